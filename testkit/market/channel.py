"""What a channel publishes of each event, on its three feeds, and the history of the books that it shows."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from testkit.market import mdp
from testkit.market.matching import SIDES, Outcome
from testkit.market.mdp import BID, IMPLIED_BID, IMPLIED_OFFER, OFFER, Level, LevelUpdate, TradeEntry
from testkit.network import MICROSECOND

INCREMENTAL, SNAPSHOTS, DEFINITIONS = "incremental", "snapshots", "definitions"
IMPLIED_DEPTH = 2
MOST_BYTES = 1400  # of messages in a packet
MOST_ENTRIES = 20  # in a message
PUBLISHING_TIME = 190 * MICROSECOND  # From an event to its packet. A private fill is usually quicker.
SAME_PACKET = 15 * MICROSECOND  # Events this close together share a packet.
SIDE_NAMES = {BID: "bid", OFFER: "offer", IMPLIED_BID: "bid", IMPLIED_OFFER: "offer"}
EMPTY = dict.fromkeys(SIDES, ())


@dataclass(eq=False)
class Packet:
    """A packet of a feed. `sent` is a true time, and `covers` the last incremental packet that it knows."""

    feed: str
    sequence: int
    sent: int
    messages: list[bytes]
    covers: int = 0


class State(NamedTuple):
    """A book after an event, with every level however deep."""

    time: int
    last_sequence: int  # The packet that ends the event.
    sides: dict[bytes, tuple[Level, ...]]

    def best_prices(self):
        """Return them as a timeline's record does."""
        market = {}
        for side in (BID, OFFER):
            best, name = next(iter(self.sides[side]), None), SIDE_NAMES[side]
            market |= {name: best and str(best.price), f"{name}_qty": best and best.qty}
        return market


class Channel:
    """`split_rate` is how often a message starts a new packet though it would fit in the last."""

    def __init__(self, number, books, encoder, chance, cme_ahead, split_rate):
        self.number, self.books, self.encoder = number, books, encoder
        self.chance, self.cme_ahead, self.split_rate = chance, cme_ahead, split_rate
        self.packets = {INCREMENTAL: [], SNAPSHOTS: [], DEFINITIONS: []}
        self.history = {book: [State(0, 0, EMPTY)] for book in books}
        self.trade_packets = {}  # By trade ID and OrderID: the packet that lists that order.
        self._rpt_seqs = dict.fromkeys(books, 0)
        self._open_until = 0  # An event up to this time joins the last packet.

    # The history.

    def before(self, book, time):
        """Return the place in a book's history of its state after the events before a time."""
        return bisect_left(self.history[book], time, key=attrgetter("time")) - 1

    def through(self, book, sequence):
        """Return the place of its state after the events that end by a packet."""
        return bisect_right(self.history[book], sequence, key=attrgetter("last_sequence")) - 1

    @staticmethod
    def shown(book, sides):
        """Cut a book to the depth that the feed has."""
        return {side: levels[: _depth(book, side)] for side, levels in sides.items()}

    def level_records(self, book, state):
        """Return the levels that the feed shows of a state, as the records of `book` have them."""
        return [
            {"security_id": book.security_id, "implied": side in book.implied, "side": SIDE_NAMES[side]}
            | {"level": number, "price": str(price), "qty": qty, "orders": orders}
            for side, levels in self.shown(book, state.sides).items()
            for number, (price, qty, orders) in enumerate(levels, 1)
        ]

    # Events.

    def publish(self, time, book, outcome):
        """Publish whatever has changed in a book, in CME's order: trades, volume, orders, real, implied."""
        encoder, security_id = self.encoder, book.security_id
        sides = {side: book.levels(side) for side in SIDES}
        summary, listed = self._trade_summary(book, outcome.matches)
        parts = list(summary)
        if outcome.matches:
            volume = {"qty": book.volume, "rpt_seq": self._next_rpt_seq(book)}
            parts.append((partial(encoder.volume, security_id=security_id, **volume), mdp.LAST_VOLUME))
        parts += self._real_book(book, sides, outcome)
        implied = [each for side in (IMPLIED_BID, IMPLIED_OFFER) for each in self._updates(book, side, sides)]
        parts += _in_messages(encoder.book, security_id, "updates", implied, mdp.LAST_IMPLIED)
        if not parts:
            return
        if self.chance.random() < self.split_rate:  # CME often ends an event with a message of no entries.
            parts.append((partial(encoder.book, security_id=security_id), 0))
        packets = self._send_event(time, parts, breaks=range(1, len(summary)))
        for packet, keys in zip(packets, listed, strict=False):
            self.trade_packets |= dict.fromkeys(keys, packet)
        self.history[book].append(State(time, packets[-1].sequence, sides))

    def announce_status(self, time, book, is_for_group):
        subject = {"instrument": book.listing.instrument, "is_for_group": is_for_group, "status": book.status}
        self._send_event(time, [(partial(self.encoder.status, **subject), 0)])

    def announce_limits(self, time, book, prices):
        subject = {"security_id": book.security_id, "prices": prices, "rpt_seq": self._next_rpt_seq(book)}
        self._send_event(time, [(partial(self.encoder.limits, **subject), 0)])

    def reset(self, time):
        """Empty every book and send it again, a nanosecond apart. Return the time of the last of that."""
        (packet,) = self._send_event(time, [(partial(self.encoder.reset, channel=self.number), 0)])
        for book in self.books:
            self._rpt_seqs[book] = 0
            self.history[book].append(State(time, packet.sequence, EMPTY))
        for book in self.books:
            time += 1
            self.publish(time, book, Outcome(orders=[order.update(mdp.NEW) for order in book.orders]))
        return time

    def heartbeat(self, time):
        self._start_packet(INCREMENTAL, time + PUBLISHING_TIME).messages.append(self.encoder.heartbeat())
        self._open_until = 0

    # The feeds that loop, and start again at 1 each time.

    def loop_snapshots(self, time, lag=0):
        """The books are those of now, but leave `lag` later, when the incremental feed may have moved on."""
        last_sequence, self._open_until = len(self.packets[INCREMENTAL]), 0
        for number, book in enumerate(self.books, 1):
            state = self.history[book][-1]
            subject = (book.security_id, self.shown(book, state.sides), book.status, self._rpt_seqs[book])
            packet = self._start_packet(SNAPSHOTS, time + lag, number)
            packet.covers = last_sequence
            stamp = (state.time or time) + self.cme_ahead
            packet.messages.append(self.encoder.snapshot(stamp, *subject, last_sequence, len(self.books)))

    def loop_definitions(self, time):
        for number, book in enumerate(self.books, 1):
            message = self.encoder.definition(
                time + self.cme_ahead, book.listing, self.number, len(self.books)
            )
            self._start_packet(DEFINITIONS, time, number).messages.append(message)

    # Entries. A part of an event is a message that awaits its time and indicator, with its own bit of that.

    def _next_rpt_seq(self, book):
        self._rpt_seqs[book] += 1
        return self._rpt_seqs[book]

    def _trade_summary(self, book, matches):
        """Return the parts of a summary, and the trade ID and OrderID of the orders that each lists."""
        trades, orders, keys = [], [], []
        for match in matches:
            aggressor, qty = match.parts[0]
            numbers = (match.trade_id, self._next_rpt_seq(book))
            trades.append(TradeEntry(match.price, qty, len(match.parts), aggressor.side, *numbers))
            orders += [(order.order_id, qty) for order, qty in match.parts]
            keys += [(match.trade_id, order.order_id) for order, _ in match.parts]
        size = self.chance.randint(1, 4) if self.chance.random() < self.split_rate else 2 * MOST_ENTRIES
        parts, starts = [], range(0, len(orders), size)
        for start in starts:
            entries = {"trades": [] if start else trades, "orders": orders[start : start + size]}
            bit = mdp.LAST_TRADE if start == starts[-1] else 0
            parts.append((partial(self.encoder.trades, security_id=book.security_id, **entries), bit))
        return parts, [keys[start : start + size] for start in starts]

    def _real_book(self, book, sides, outcome):
        """A lone order rides with the update of its level. Any others go in order book messages."""
        encoder, security_id, orders = self.encoder, book.security_id, outcome.orders
        updates = [each for side in (BID, OFFER) for each in self._updates(book, side, sides)]
        if len(orders) == len(updates) == 1 and orders[0].price == updates[0].level.price:
            return [
                (
                    partial(encoder.book, security_id=security_id, updates=updates, orders=orders),
                    mdp.LAST_QUOTE,
                )
            ]
        return [
            *_in_messages(encoder.order_book, security_id, "orders", orders, mdp.LAST_QUOTE),
            *_in_messages(encoder.book, security_id, "updates", updates, mdp.LAST_QUOTE),
        ]

    def _updates(self, book, side, sides):
        """Return the entries that bring a reader's list of a side up to date."""
        depth, levels = _depth(book, side), sides[side]
        held, steps = list(self.history[book][-1].sides[side][:depth]), []
        prices = {level.price for level in levels}
        for level in [each for each in held if each.price not in prices]:
            steps.append((mdp.DELETE, 1 + held.index(level), level))
            held.remove(level)
        for place, level in enumerate(levels[:depth]):
            if place == len(held) or held[place].price != level.price:
                steps.append((mdp.NEW, place + 1, level))
                held.insert(place, level)
                del held[depth:]  # What is pushed past the depth gets no delete.
            elif held[place] != level:
                steps.append((mdp.CHANGE, place + 1, level))
        return [LevelUpdate(action, side, *rest, self._next_rpt_seq(book)) for action, *rest in steps]

    # Packets.

    def _start_packet(self, feed, sent, sequence=None):
        packets = self.packets[feed]
        sent = max(sent, packets[-1].sent + self.chance.randint(2, 9) * MICROSECOND) if packets else sent
        packets.append(Packet(feed, sequence or len(packets) + 1, sent, []))
        if feed == INCREMENTAL:
            packets[-1].covers = packets[-1].sequence
        return packets[-1]

    def _send_event(self, time, parts, breaks=()):
        """Return the packet of each part. Those whose places are in `breaks` start a packet."""
        packets, homes = self.packets[INCREMENTAL], []
        sent = time + self.chance.randint(PUBLISHING_TIME // 2, PUBLISHING_TIME * 3 // 2)
        for place, (encode, bit) in enumerate(parts):
            message = encode(
                time + self.cme_ahead, bit | (mdp.END_OF_EVENT if place == len(parts) - 1 else 0)
            )
            if (
                (self.chance.random() < self.split_rate if place else time > self._open_until)
                or place in breaks
                or sum(map(len, packets[-1].messages)) + len(message) > MOST_BYTES
            ):
                self._start_packet(INCREMENTAL, sent)
                self._open_until = time + SAME_PACKET
            packets[-1].messages.append(message)
            homes.append(packets[-1])
        return homes


def _depth(book, side):
    return book.listing.depth if side in (BID, OFFER) else IMPLIED_DEPTH


def _in_messages(encode, security_id, keyword, entries, last_bit):
    starts = range(0, len(entries), MOST_ENTRIES)
    return [
        (
            partial(encode, security_id=security_id, **{keyword: entries[start : start + MOST_ENTRIES]}),
            last_bit if start == starts[-1] else 0,
        )
        for start in starts
    ]
