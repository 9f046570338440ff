"""A channel whose every entry a test writes by hand, on the same tape as its orders."""

from collections import Counter

from testkit.market import mdp
from testkit.market.mdp import BID, CHANGE, DELETE, END_OF_EVENT, NEW, OFFER, Level, LevelUpdate, TradeEntry
from testkit.network import MICROSECOND
from testkit.trading import ES_MARCH

ES = ES_MARCH.security_id
GROUPS = {"incremental": "224.0.31.1", "snapshots": "224.0.31.22", "definitions": "224.0.31.43"}


def new(side, number, price, qty=10):
    return NEW, side, number, price, qty


def change(side, number, price, qty):
    return CHANGE, side, number, price, qty


def delete(side, number, price):
    return DELETE, side, number, price, 1


def levels(book, side="bid", security_id=ES, implied=False):
    """Return one side of a table of books, as the price and size of each level by its number."""
    wanted = (security_id, side, implied)
    rows = [row for row in book if (row["security_id"], row["side"], row["implied"]) == wanted]
    return {row["level"]: (int(row["price"]), row["qty"]) for row in rows}


def stale(book):
    return {row["security_id"] for row in book if row["stale"]}


class ScriptedFeed:
    """One line of each of a channel's three feeds. An event happens 1 µs after the tape's time."""

    def __init__(self, tape, channel=310, version=13):
        self.tape, self.channel, self.encoder = tape, channel, mdp.Encoder(version)
        self.sequences, self.rpt_seqs = Counter(), Counter()
        self.time = tape.now  # the TransactTime of the last event

    def send(self, *messages, feed="incremental"):
        """Return the packet's number in the capture."""
        self.sequences[feed] += 1
        payload = mdp.packet(self.sequences[feed], self.tape.now, messages)
        group = f"{GROUPS[feed].rpartition('.')[0]}.{int(GROUPS[feed].split('.')[3]) + self.channel % 10}"
        return self.tape.record(mdp.multicast("10.9.0.1", group, 14000 + self.channel, payload))

    def next_event(self):
        self.tape.wait(MICROSECOND)
        self.time = self.tape.now
        return self.time

    def book_message(self, *entries, security_id=ES, is_last=True, time=None):
        updates = [
            LevelUpdate(action, side, number, Level(price, qty, 1), self._count(security_id))
            for action, side, number, price, qty in entries
        ]
        return self.encoder.book(time or self.next_event(), END_OF_EVENT * is_last, security_id, updates)

    def update(self, *entries, **options):
        return self.send(self.book_message(*entries, **options))

    def open(self, bids=(100, 99), offers=(101, 102), instrument=ES_MARCH, depth=10):
        """Define an instrument, reset the channel, and give each of these prices a size of 10."""
        self.define(instrument, depth)
        self.reset()
        sides = ((BID, bids), (OFFER, offers))
        entries = [
            new(side, number, price) for side, prices in sides for number, price in enumerate(prices, 1)
        ]
        self.update(*entries, security_id=instrument.security_id)

    def define(self, instrument=ES_MARCH, depth=10):
        listing = mdp.Listing(instrument, depth)
        self.send(self.encoder.definition(self.tape.now, listing, self.channel, 1), feed="definitions")

    def reset(self):
        self.rpt_seqs.clear()
        self.send(self.encoder.reset(self.next_event(), END_OF_EVENT, self.channel))

    def heartbeat(self):
        self.send(self.encoder.heartbeat())

    def snapshot_message(self, bids, security_id=ES, status=mdp.OPEN):
        """Return a snapshot as of now. `bids` are pairs of a price and a size."""
        sides = {BID: [Level(price, qty, 1) for price, qty in bids]}
        numbers = (self.rpt_seqs[security_id], self.sequences["incremental"], 1)
        return self.encoder.snapshot(self.time, security_id, sides, status, *numbers)

    def snapshot(self, *bids, **options):
        return self.send(self.snapshot_message(bids, **options), feed="snapshots")

    def trade_message(self, trades, orders, time=None, is_last=True, security_id=ES):
        """`trades` each have a price, a size and a count of orders; `orders` an OrderID and a size."""
        entries = [TradeEntry(*trade, BID, 1, self._count(security_id)) for trade in trades]
        indicator = (mdp.LAST_TRADE | END_OF_EVENT) * is_last
        return self.encoder.trades(time or self.next_event(), indicator, security_id, entries, orders)

    def trade(self, price, qty=1, orders=(), **options):
        return self.send(self.trade_message([(price, qty, len(orders))], orders, **options))

    def status(self, status, instrument=ES_MARCH, is_for_group=True):
        return self.send(
            self.encoder.status(self.next_event(), END_OF_EVENT, instrument, is_for_group, status)
        )

    def limits(self, high, low, band):
        self.send(
            self.encoder.limits(self.next_event(), END_OF_EVENT, ES, (high, low, band), self._count(ES))
        )

    def _count(self, security_id):
        self.rpt_seqs[security_id] += 1
        return self.rpt_seqs[security_id]
