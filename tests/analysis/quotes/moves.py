"""Shorthand for quoting scenarios. Each test states its own expected book."""

from testkit.quoter.desk import QuotingDesk
from testkit.quoter.messages import Entry, Terms
from testkit.trading import BUY, SELL, Instrument, Order

CALL = Instrument(43000004, "EWH6 C6000", "EW", "0.01")
PUT = Instrument(43000005, "EWH6 P6000", "EW", "0.01")
WEEKLY = Instrument(43100001, "E1AH6 C6000", "E1", "0.01")
GROUPS_CSV = "security_id,symbol,group\n43000004,C,EW\n43000005,P,EW\n43100001,W,E1\n"


def entry(instrument, bid=(100, 10), offer=(110, 20), entry_id=None, set_id=1):
    sides = {side: Terms(*terms) for side, terms in ((BUY, bid), (SELL, offer)) if terms}
    return Entry(instrument, entry_id or instrument.security_id % 100, set_id, sides)


def place(desk: QuotingDesk, *entries):
    desk.accept(desk.send(entries))


def hit(desk: QuotingDesk, instrument, side, price, qty, before, order_id=6400000000777, cum_qty=0):
    """Report a fill of a quote that had `before` left."""
    order = Order(str(instrument.security_id % 100), instrument, side, before, str(price), order_id=order_id)
    order.cum_qty, order.leaves_qty = cum_qty, before
    desk.session.fill(order, qty)


def statuses(capture, **options):
    """Return each instrument's status, or its bid's and its offer's if they differ."""
    found = {}
    for quote in capture.quotes(**options):
        found.setdefault(quote["security_id"], []).append(quote["status"])
    return [sides[0] if len(set(sides)) == 1 else tuple(sides) for sides in found.values()]
