"""Datagrams on lines A and B, and a way to read them with the feed stage alone."""

from typing import NamedTuple

from ilinkdissect.schema import load_with_market
from ilinkdissect.store.reading import MarketUse, Reading
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import MessageCol, PacketCol
from ilinkdissect.wire.feeds.columns import FeedCol, FeedEvent
from ilinkdissect.wire.feeds.reader import FeedReader
from testkit.market import mdp
from testkit.raw import START

MILLISECOND, SECOND = 10**6, 10**9
A, B = ("224.0.31.1", 14310), ("224.0.32.1", 15310)
ENCODER = mdp.Encoder()
KINDS = {FeedEvent.LOSS: "loss", FeedEvent.RESTART: "restart"}


class Datagram(NamedTuple):
    """A captured frame. `cut` bytes of it are beyond the snap length."""

    time: int
    frame: bytes
    cut: int = 0


def payload(sequence, sent=None, security=7):
    """Return a packet with one message. By default, packet n is sent n microseconds after START."""
    sent = START + 1000 * sequence if sent is None else sent
    return mdp.packet(sequence, sent, [ENCODER.volume(sent, mdp.END_OF_EVENT, security, 1, sequence)])


def on(line, data, time=0, cut=0):
    """`data` is a payload, or the number of a packet. `time` counts from START."""
    data = payload(data) if isinstance(data, int) else data
    return Datagram(START + time, mdp.multicast("10.3.0.70", *line, data), cut)


def script(text):
    """Return the datagrams of a text such as "A1 B1 A2"."""
    return [on({"A": A, "B": B}[word[0]], int(word[1:]), 1000 * at) for at, word in enumerate(text.split())]


def chunks(datagrams, size, link=1):
    for first in range(0, len(datagrams), size):
        chunk = Chunk(bytearray())
        for number, (time, frame, cut) in enumerate(datagrams[first : first + size], first + 1):
            chunk.add(len(chunk.data), len(frame) - cut, len(frame), link, number, time)
            chunk.data.extend(frame[: len(frame) - cut])
        yield chunk


def _reading(use, has_fast_lane):
    templates, market = load_with_market()
    reading = Reading([], templates, {}, False)
    reading.read_market(market, use)
    if not has_fast_lane:
        wants = use is MarketUse.MESSAGES, use is MarketUse.EVENTS
        reading.feeds = FeedReader(market, reading.notices, *wants, has_fast_lane=False)
        reading.flows = reading.feeds.directory.flows
    return reading


class Heard(NamedTuple):
    """What the two kinds of pass made of some datagrams."""

    listed: list[tuple[int, int]]  # the packet number and the MsgSeqNum of each message
    events: list[
        tuple[int, object, int, int]
    ]  # the channel, what happened, its packet, and when it was ready
    notices: list[tuple[str, int, int]]  # the code, the packet number and the size
    feeds: list[list[str]]  # the lines of each

    @property
    def order(self):
        return [event[1] for event in self.events]


def hear(datagrams, chunk_size=1000, has_fast_lane=True, link=1):
    listing, listed = _reading(MarketUse.MESSAGES, has_fast_lane), []
    for batch in listing.dissect(chunks(datagrams, chunk_size, link)):
        numbers = batch.of_packets(PacketCol.NUMBER).tolist()
        listed += zip(numbers, batch.messages[:, MessageCol.SEQUENCE].tolist(), strict=True)
    ordering, events = _reading(MarketUse.EVENTS, has_fast_lane), []
    for batch in ordering.dissect_feeds(chunks(datagrams, chunk_size, link)):
        for row in batch.rows.tolist():
            what = row[FeedCol.SEQUENCE]
            if row[FeedCol.KIND] == FeedEvent.PACKET:
                header = batch.data[row[FeedCol.START] - 12 : row[FeedCol.START]]
                assert mdp.PACKET_HEADER.unpack(header)[0] == what
            else:
                what = f"{KINDS[row[FeedCol.KIND]]} {what}"
            packet = int(batch.packets[row[FeedCol.PACKET], PacketCol.NUMBER])
            events.append((row[FeedCol.CHANNEL], what, packet, row[FeedCol.READY_ORDINAL] + 1))
    assert ordering.notices.all == listing.notices.all
    notices = sorted((notice.code, notice.stamp.number, notice.size) for notice in listing.notices.all)
    feeds = [sorted(line.name for line in feed.lines) for feed in listing.feeds.directory.feeds if feed.lines]
    return Heard(listed, events, notices, sorted(feeds))
