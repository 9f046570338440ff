"""Our own orders. They go over iLink to the same matching engine as everybody else's."""

from itertools import count

from testkit.exchange_model.floor import FIRM, NOT_ON_BOOK
from testkit.exchange_model.timed_sessions import TimedFixSession, TimedSession
from testkit.market.matching import BookOrder
from testkit.market.mdp import BID, OFFER, OPEN
from testkit.session import Exchange
from testkit.trading import BUY, DAY, FILL_AND_KILL, SELL, Party

BOOK_SIDES = {BUY: BID, SELL: OFFER}
MARKET_PAUSED = 1003  # An OrdRejReason.
PARTY = Party(FIRM, "PROP1", 7001)


class InTheMarket:
    """The part of a session that ties its reports to the market's events."""

    trade_id = 0  # Of the match that is being reported.

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.event_times = {}  # By a report's place in `sent`: the true time of its event.

    def _await_report(self, subject, answers_last_request):
        acted, sent = super()._await_report(subject, answers_last_request)
        self.event_times[len(self.sent)] = acted
        return acted, sent

    def _report_fill(self, fill):
        fill.md_entry_id = self.trade_id
        super()._report_fill(fill)


class MarketSession(InTheMarket, TimedSession):
    """An iLink 3 session in the model market."""


class MarketFixSession(InTheMarket, TimedFixSession):
    """An iLink 2 session in the model market."""


class Desk:
    """One session with one request in flight at a time. `land` takes that request to the engine."""

    def __init__(self, tape, venue, is_fix=False):
        self.tape, self.venue = tape, venue
        kind = MarketFixSession if is_fix else MarketSession
        self.session = kind(tape, Exchange(64, 701), "ABC", FIRM, "10.1.0.5:40001", "10.2.0.64:31064")
        self.session.cme_ahead, self.session.operator = venue.cme_ahead, "ALGO_MAKER"
        self.book_of, self.booked = {}, {}  # By order.
        self.queued = {}  # By a report's place in `sent`: the price where it queued, and its own size there.
        self.halted = []  # The requests that a halt refused.
        self._serials = count(1)
        venue.on_fill = self._fill
        self.session.logon()
        if not is_fix:
            self.session.register(PARTY)

    def wait(self, nanoseconds):
        end = self.tape.now + nanoseconds
        self.venue.run_until(end)
        self.tape.now = max(self.tape.now, end)
        self.session.keep_alive()

    def new(self, book, side, qty, price, time_in_force=DAY, clordid=None):
        terms = (book.listing.instrument, side, qty, str(price))
        clordid = clordid or f"ORD-{next(self._serials):04d}"
        request = self.session.new(clordid, *terms, time_in_force=time_in_force, party=PARTY)
        self.book_of[request.order] = book
        return request

    def replace(self, order, price, qty=None):
        return self.session.replace(order, qty=qty, price=str(price))

    def cancel(self, order):
        return self.session.cancel(order)

    def land(self, request):
        """Let the market run until the request gets there, and answer it. Return its order."""
        session, order = self.session, request.order
        book = self.book_of[order]
        self.venue.run_until(session.arrivals[request])
        if request.kind != "new" and not order.leaves_qty:
            session.reject(request, NOT_ON_BOOK, "The order is not on the book")
        elif request.kind != "cancel" and book.status != OPEN:
            session.reject(request, MARKET_PAUSED, "Orders may not be entered now")
            self.halted.append(request)
        else:
            self._accept(book, request)
        return order

    def _accept(self, book, request):
        session, place = self.session, len(self.session.sent)
        order, price = session.accept(request), int(request.price)
        if request.kind == "new":
            self.booked[order] = BookOrder(order.order_id, BOOK_SIDES[order.side], price, order.qty, order)
        booked = self.booked[order]
        priority, own_qty = booked.priority, booked.qty if booked.priority and booked.price == price else 0
        if not order.leaves_qty:
            outcome = book.cancel(booked)
        elif request.kind == "new":
            outcome = book.enter(booked, may_rest=order.time_in_force != FILL_AND_KILL)
        else:
            outcome = book.modify(booked, price, order.leaves_qty)
        if booked.priority != priority:
            self.queued[place] = price, own_qty
        self.venue.publish(book, outcome)
        if order.leaves_qty and order.time_in_force == FILL_AND_KILL:
            with session.at(self.venue.now):
                session.eliminate(order)

    def _fill(self, booked, match, qty):
        self.session.trade_id = match.trade_id
        with self.session.at(self.venue.now, is_aggressing=booked is match.parts[0][0]):
            self.session.fill(booked.ours, qty, str(match.price))
