"""A random stretch of a market with our orders in it, and the ways in which a tap may get it."""

import random

from testkit.market.channel import DEFINITIONS, INCREMENTAL, SNAPSHOTS
from testkit.market.desk import BOOK_SIDES, Desk
from testkit.market.matching import BETTER
from testkit.market.mdp import OPEN, Listing
from testkit.market.recording import A, B, Recording
from testkit.market.venue import Venue
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.quick_tape import QuickTape
from testkit.trading import BUY, DAY, ES_JUNE, ES_MARCH, FILL_AND_KILL, NQ_MARCH, SELL

VERSIONS = (13, 9, 13, 8)
OFFSETS = (0, -3 * MILLISECOND, 40 * MICROSECOND, 90 * SECOND, -7 * SECOND)
SAFE_PACKETS = 40  # So many at the start of a capture are not lost, since no reader could tell.

# How a tap gets the feeds. From the first two a reader can know everything.
WHOLE, ONE_LINE_LOSSES, GAPS, MID_SESSION, BARE = TAPS = (
    "whole",
    "one-line-losses",
    "gaps",
    "mid-session",
    "bare",  # Mid-session with gaps, on line A alone, with no snapshots and no definitions.
)


class MarketDay:
    """It opens with definitions and a reset, as a week does."""

    def __init__(self, seed, steps=150):
        self.seed, self.tape = seed, QuickTape(seed=seed)
        self.chance = chance = self.tape.random
        version, offset = VERSIONS[seed % len(VERSIONS)], OFFSETS[seed % len(OFFSETS)]
        crowd = chance.choice((6, 20, 40))
        self.venue = venue = Venue(chance, self.tape.now, 500 * MICROSECOND, crowd, version, offset, 0.2)
        venue.add_channel(310, {Listing(ES_MARCH): 601_200, Listing(ES_JUNE): 606_400})
        # Prices near 0 are those of a spread, and a depth of 3 is that of an option.
        venue.add_channel(318, {Listing(NQ_MARCH, depth=3): chance.choice((2_150_000, 0))})
        for channel in venue.channels:
            channel.loop_definitions(venue.now)
            venue.reset(channel)
        for book in venue.books:
            venue.fill_up(book)
        self.tape.now = venue.now + 5 * MILLISECOND
        self.is_fix = seed % 6 == 5
        self.desk = Desk(self.tape, venue, self.is_fix)
        self._trade(steps)
        self._close()

    def _trade(self, steps):
        ours = {self._new: 10, self._replace: 8, self._cancel: 4}
        moves = ours | {self._loop_snapshots: 1.5, self._halt: 0.5, self._limits: 0.5, self._reset: 0.15}
        for move in self.chance.choices(list(moves), list(moves.values()), k=steps):
            self.desk.wait(self.chance.randint(0, 4 * MILLISECOND))
            move(self.chance.choice(self.venue.books))

    def _close(self):
        """Heartbeats follow the last event, so that a loss of it shows."""
        self.venue.skip_to(self.tape.now + MILLISECOND)
        for channel in self.venue.channels:
            channel.heartbeat(self.venue.now)
        self.tape.wait(SECOND)
        self.desk.session.logout()

    # Our moves.

    def _price(self, book, side):
        """Return a price from through the market to beyond the depth, or None if we would self-match."""
        chance, better = self.chance, BETTER[BOOK_SIDES[side]]
        ticks = chance.choice((-2, -1, 0, 0, 0, 1, 1, 2, 3, chance.randint(4, 14)))
        price = book.fair_price - better * ticks * book.listing.tick
        opposite = [each for each in book.orders if each.ours and each.ours.side != side]
        return None if any((price - each.price) * better >= 0 for each in opposite) else price

    def _working(self, book):
        orders = [each.ours for each in book.orders if each.ours]
        return self.chance.choice(orders) if orders else None

    def _new(self, book):
        side, time_in_force = (
            self.chance.choice((BUY, SELL)),
            self.chance.choice((DAY, DAY, DAY, FILL_AND_KILL)),
        )
        if (price := self._price(book, side)) is not None:
            self.desk.land(self.desk.new(book, side, self.chance.randint(1, 25), price, time_in_force))

    def _replace(self, book):
        if order := self._working(book):
            price = self.chance.choice((int(order.price), self._price(book, order.side)))
            qty = order.cum_qty + self.chance.randint(1, 25)
            if price is not None and (qty, str(price)) != (order.qty, order.price):
                self.desk.land(self.desk.replace(order, price, qty))

    def _cancel(self, book):
        if order := self._working(book):
            self.desk.land(self.desk.cancel(order))

    # The exchange's.

    def _loop_snapshots(self, book):
        channel = self.venue.channel_of[book]
        channel.loop_snapshots(self.venue.now, self.chance.choice((0, 1, 3)) * MILLISECOND)
        if self.chance.random() < 0.5:
            channel.loop_definitions(self.venue.now)

    def _halt(self, book):
        is_for_group = self.chance.random() < 0.5
        halted = self.venue.halt(book, is_for_group)
        self.desk.wait(2 * MILLISECOND)
        self._new(book)
        self.desk.wait(2 * MILLISECOND)
        self.venue.set_status(halted, OPEN, is_for_group)

    def _limits(self, book):
        prices = (book.fair_price + 40_000, book.fair_price - 40_000, 600)
        self.venue.channel_of[book].announce_limits(self.venue.now, book, prices)

    def _reset(self, book):
        self.venue.reset(self.venue.channel_of[book])

    # The tap.

    def record(self, tap):
        chance = random.Random(f"{self.seed} {tap}")
        start = 0
        if tap in (MID_SESSION, BARE):
            start = chance.randint(self.tape.packets[0][0], (self.tape.packets[0][0] + self.venue.now) // 2)
        lost = set()
        for channel in self.venue.channels:
            packets = [each for each in channel.packets[INCREMENTAL] if each.sent >= start][SAFE_PACKETS:-1]
            for place, packet in enumerate(packets):
                if tap != WHOLE and chance.random() < 0.05:
                    lost.add((packet, B if tap == BARE else chance.choice((A, B))))
                if tap in (GAPS, BARE) and chance.random() < 0.008:
                    run = packets[place : place + chance.choice((1, 1, 2, 6))]
                    lost |= {(each, line) for each in run for line in (A, B)}

        def is_captured(copy):
            if tap == BARE and (copy.line == B or copy.packet.feed in (SNAPSHOTS, DEFINITIONS)):
                return False
            return copy.packet.sent >= start and (copy.packet, copy.line) not in lost

        lag_of_b = 0 if tap == WHOLE else chance.choice((0, -5, 15, 900)) * MICROSECOND
        return Recording(self.tape, self.venue, is_captured, lag_of_b, chance)
