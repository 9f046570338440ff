"""A day of millions of market data packets, with the benchmark's order flow among them.

The model market trades one round that begins and ends with empty books. numpy then writes that round again
and again with later times and numbers, and stops in the middle of the last. The orders are on the same
instruments, but the market knows nothing of them.
"""

import math
import random
import struct
import tempfile
from operator import itemgetter
from pathlib import Path

import numpy as np

from testkit.bulk.day import FIRST_SECURITY_ID, write_day
from testkit.bulk.model import SECOND, Shape
from testkit.bulk.packets import FILE_HEADER, RECORD_HEADER, TCP_PACKET
from testkit.encoder import layouts
from testkit.market import mdp
from testkit.market.bulk_model import MarketShape, MarketTruth
from testkit.market.channel import INCREMENTAL
from testkit.market.matching import Outcome
from testkit.market.recording import arrivals
from testkit.market.venue import Venue
from testkit.network import MICROSECOND, MILLISECOND
from testkit.trading import Instrument

CHANNELS = (310, 312, 314, 318)
INSTRUMENTS, CROWD = 60, 40
PACKETS_AN_ORDER = 100
PACKETS_A_PACE = 3  # About what both lines carry in the time of a venue's `pace`.
LONGEST_ROUND = 20_000  # paces
DATAGRAM_AT = RECORD_HEADER.size + 42  # After the Ethernet, IP and UDP headers.
FIRST_ENTRY_AT = mdp.MESSAGE_HEADER.size + mdp.EVENT_ROOT.size + 3
RPT_SEQ_AT = {mdp.BOOK: 16, mdp.TRADES: 16, mdp.VOLUME: 8}  # In an entry. Its SecurityID comes just before.


def write_market_day(shape: MarketShape, path: Path) -> MarketTruth:
    with tempfile.TemporaryDirectory() as scratch:
        flow_path = Path(scratch, "orders.pcap")
        orders = max(shape.packets // PACKETS_AN_ORDER, 10)
        truth = MarketTruth(**vars(write_day(Shape(orders), flow_path)))
        flow = _Flow(flow_path.read_bytes())
    start = int(flow.times[0])
    # The market takes about as long as the orders do.
    pace = (int(flow.times[-1]) - start) * PACKETS_A_PACE // shape.packets
    market = _Round(start, pace, min(LONGEST_ROUND, shape.packets // 12))
    rounds = math.ceil((shape.packets - market.half) / len(market.times))
    with path.open("wb", buffering=1 << 22) as file:
        file.write(FILE_HEADER + market.opening)
        for number in range(rounds + 1):
            count = len(market.times) if number < rounds else market.half
            flow.write_among(file, *market.again(number, count))
            truth.market_packets += count
        flow.write_rest(file)
    truth.packets += truth.market_packets
    truth.levels = market.levels_at_half()
    truth.midday_markets = [market.market_at(*each) for each in flow.moments(truth.midday.clordid)]
    return truth


class _Flow:
    """The records of a capture of orders, and how many of them have been written."""

    def __init__(self, data: bytes) -> None:
        self.data, self.written = data, 0
        self.starts, times = [len(FILE_HEADER)], []
        while self.starts[-1] < len(data):
            seconds, nanoseconds, size, _ = RECORD_HEADER.unpack_from(data, self.starts[-1])
            times.append(seconds * SECOND + nanoseconds)
            self.starts.append(self.starts[-1] + RECORD_HEADER.size + size)
        self.times = np.array(times)

    def write_among(self, file, records, starts, times) -> None:
        """Write the market's records, and before each the orders' records that are not later."""
        last = int(self.times.searchsorted(times[-1], "right"))
        cuts, done = starts[times.searchsorted(self.times[self.written : last])].tolist(), 0
        for number, cut in enumerate(cuts, self.written):
            file.write(records[done:cut])
            file.write(self.data[self.starts[number] : self.starts[number + 1]])
            done = cut
        file.write(records[done:])
        self.written = last

    def write_rest(self, file) -> None:
        file.write(self.data[self.starts[self.written] :])

    def moments(self, clordid: str):
        """Yield the SecurityID, capture time and TransactTime (None in a request) of an order's messages."""
        at = 0
        while (at := self.data.find(clordid.encode(), at + 1)) > 0:
            number = int(np.searchsorted(self.starts, at)) - 1
            frame = self.starts[number] + RECORD_HEADER.size + TCP_PACKET.size
            layout = layouts()[struct.unpack_from("<H", self.data, frame + 6)[0]]
            (security_id,) = struct.unpack_from("<i", self.data, frame + layout.locate("SecurityID")[0])
            transact_time = None
            if "TransactTime" in layout.names:
                (transact_time,) = struct.unpack_from(
                    "<Q", self.data, frame + layout.locate("TransactTime")[0]
                )
            yield security_id, int(self.times[number]), transact_time


def _record(time: int, frame: bytes) -> bytes:
    return RECORD_HEADER.pack(*divmod(time, SECOND), len(frame), len(frame)) + frame


class _Round:
    """One round of the model market as pcap records, with the places of its times and numbers."""

    def __init__(self, start: int, pace: int, paces: int) -> None:
        self.start, chance = start, random.Random(0)
        self.venue = venue = Venue(chance, start, pace, CROWD)
        for place, number in enumerate(CHANNELS):
            ids = range(FIRST_SECURITY_ID + place, FIRST_SECURITY_ID + INSTRUMENTS, len(CHANNELS))
            instruments = [Instrument(each, f"F{each % 1000}H6", f"G{place}", "0.01") for each in ids]
            venue.add_channel(number, {mdp.Listing(each): 601_200 for each in instruments})
        self.books = {book.security_id: book for book in venue.books}
        self._trade(paces * pace)
        copies = sorted(arrivals(venue, chance), key=itemgetter(0))
        self.opening = b"".join(_record(time, copy.frame()) for time, copy in copies if time < start)
        copies = [(time, copy) for time, copy in copies if time >= start]
        self.length = copies[-1][0] + MILLISECOND - start
        self.times = np.array([time for time, _ in copies])
        self.half = int(self.times.searchsorted(self.half_time))
        self.ready = {}  # When each packet is first captured.
        for time, copy in copies:
            self.ready.setdefault(copy.packet, time)
        records = [_record(time, copy.frame()) for time, copy in copies]
        self.records = b"".join(records)
        self.starts = np.cumsum([0, *map(len, records)])
        self._find_numbers([copy for _, copy in copies])

    def _trade(self, duration: int) -> None:
        venue = self.venue
        for channel in venue.channels:
            channel.loop_definitions(self.start - SECOND)
            channel.reset(self.start - SECOND)
        for book in venue.books:
            venue.fill_up(book)
        venue.run_until(venue.now + duration // 2)
        self.half_time = venue.now + 2 * MILLISECOND  # No event is in mid-flight then.
        venue.skip_to(venue.now + 4 * MILLISECOND)
        venue.run_until(venue.now + duration // 2)
        for book in venue.books:
            venue.skip_to(venue.now + 100 * MICROSECOND)
            for sizes in book.implied.values():
                sizes.clear()
            venue.publish(book, Outcome(orders=[book.cancel(order).orders[0] for order in book.orders]))

    def _find_numbers(self, copies) -> None:
        """Note where each time, MsgSeqNum and RptSeq is, and how far a round moves each number on."""
        stamps, numbers, steps, rpt_seqs, last_rpt_seq = [], [], [], [], {}
        for start, (channel, packet, _) in zip(self.starts.tolist(), copies, strict=False):
            at = start + DATAGRAM_AT
            numbers.append(at)
            steps.append(len(channel.packets[INCREMENTAL]) - 1)  # The reset is not repeated.
            stamps.append(at + 4)
            at += mdp.PACKET_HEADER.size
            for message in packet.messages:
                stamps.append(at + mdp.MESSAGE_HEADER.size)
                template = mdp.MESSAGE_HEADER.unpack_from(message)[2]
                length, count = struct.unpack_from(mdp.GROUP_HEADER, message, FIRST_ENTRY_AT - 3)
                for entry in range(count if template in RPT_SEQ_AT else 0):
                    place = FIRST_ENTRY_AT + entry * length + RPT_SEQ_AT[template]
                    security_id, rpt_seq = struct.unpack_from("<iI", message, place - 4)
                    last_rpt_seq[security_id] = max(rpt_seq, last_rpt_seq.get(security_id, 0))
                    rpt_seqs.append((at + place, security_id))
                at += len(message)
        self.stamps = np.array(stamps)
        self.numbers = np.array(numbers + [place for place, _ in rpt_seqs])
        self.steps = np.array(steps + [last_rpt_seq[each] for _, each in rpt_seqs], np.uint32)

    def again(self, number: int, count: int):
        """Return the first `count` records of a later round, with their starts and capture times."""
        records = bytearray(self.records)
        # Views with a number at every byte, since the fields are not aligned.
        words = np.ndarray(len(records) - 3, "<u4", records, strides=(1,))
        longs = np.ndarray(len(records) - 7, "<i8", records, strides=(1,))
        times = self.times + number * self.length
        words[self.starts[:-1]], words[self.starts[:-1] + 4] = np.divmod(times, SECOND)
        words[self.numbers] += self.steps * np.uint32(number)
        longs[self.stamps] += number * self.length
        return memoryview(records)[: self.starts[count]], self.starts, times[:count]

    def levels_at_half(self) -> list[dict]:
        records = []
        for _, book in sorted(self.books.items()):
            channel = self.venue.channel_of[book]
            state = channel.history[book][channel.before(book, self.half_time)]
            records += channel.level_records(book, state)
        return records

    def market_at(self, security_id: int, captured: int, transact_time: int | None) -> dict:
        book = self.books[security_id]
        channel = self.venue.channel_of[book]
        time = self.start + ((transact_time or captured) - self.start) % self.length
        if transact_time:
            place = channel.before(book, time)
        else:
            seen = [each for each in channel.packets[INCREMENTAL] if self.ready.get(each, 0) < time]
            place = channel.through(book, seen[-1].sequence)
        return channel.history[book][place].best_prices()
