"""The market data targets: `feeds` scripts the lines, and `mdp` sends messages through every command."""

import struct
from collections.abc import Iterator
from functools import cache
from unittest.mock import patch

from fuzz.common import MOST_PARTS, SEPARATOR, chunk_of, folder, stored
from ilinkdissect import Capture, Error, Selection
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.engine.decoders import load_decoder
from ilinkdissect.store.reading import MarketUse, Reading
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import MessageCol, PacketCol
from ilinkdissect.wire.feeds.columns import FeedCol, FeedEvent
from testkit import raw
from testkit.market import mdp
from testkit.trading import ES_MARCH

STEP = struct.Struct("<BBBB")  # The feeds target's datagram: options, MsgSeqNum, SendingTime, delay.
LINES = (("224.0.31.1", 14310), ("224.0.32.1", 15310), ("224.0.33.1", 16310), ("224.0.31.2", 14311))
LINE_BITS, CUT, LYING, HEARTBEAT, ENDS_CHUNK, STEPS_BACK = 3, 4, 8, 16, 32, 64  # of the options


@cache
def _decoder() -> Decoder:
    return load_decoder(None, False, market=True)


def _chunks(data: bytes) -> Iterator[Chunk]:
    packets, cuts, time = [], [], raw.START
    steps = list(STEP.iter_unpack(data[: min(len(data) // STEP.size, MOST_PARTS) * STEP.size]))
    for place, (options, sequence, sent, delay) in enumerate(steps, 1):
        group, port = LINES[options & LINE_BITS]
        encoder = mdp.Encoder()
        message = encoder.heartbeat() if options & HEARTBEAT else encoder.volume(0, 0, port % 1000, 1, 1)
        payload = mdp.packet(
            sequence, raw.START + sent**5, [message, message, b"?" if options & LYING else b""]
        )
        time += (-1 if options & STEPS_BACK else 1) * 2 ** (delay % 36)
        packets.append((time, mdp.multicast("10.3.0.70", group, port, payload)))
        cuts.append(3 if options & CUT else 0)
        if options & ENDS_CHUNK or place == len(steps):
            chunk = chunk_of(packets)
            chunk.packets.array()[:, PacketCol.LENGTH] -= cuts
            yield chunk
            packets, cuts = [], []


def _reading(use: MarketUse) -> Reading:
    catalog = _decoder().catalog
    reading = Reading([], catalog.templates, catalog.data_tags, False)
    reading.read_market(catalog.market, use)
    return reading


def feeds(data: bytes) -> object:
    """A script of datagrams. No script may make a feed skip or repeat a number without saying so."""
    listing, ordering = _reading(MarketUse.MESSAGES), _reading(MarketUse.EVENTS)
    listed = [
        row
        for batch in listing.dissect(_chunks(data))
        for row in batch.messages[:, MessageCol.SEQUENCE].tolist()
    ]
    events = [row for batch in ordering.dissect_feeds(_chunks(data)) for row in batch.rows.tolist()]
    due: dict[int, int] = {}
    for event in events:
        feed, sequence = event[FeedCol.FEED], event[FeedCol.SEQUENCE]
        expected = due.pop(feed, sequence)
        if event[FeedCol.KIND] == FeedEvent.PACKET:
            assert sequence == expected
            assert sequence in listed
            due[feed] = sequence + 1
    readies = [event[FeedCol.READY_ORDINAL] for event in events]
    assert readies == sorted(readies)
    assert listing.notices.all == ordering.notices.all
    return listed, events, listing.notices.all


def messages(data: bytes) -> object:
    """Messages, each after a byte: bit 0 begins a packet, and bit 1 leaves its size as the fuzzer made it."""
    packets: list[list[bytes]] = [[]]
    for part in filter(None, data.split(SEPARATOR)[:MOST_PARTS]):
        how, message = part[0], part[1:1000]
        if how & 1:
            packets.append([])
        packets[-1].append(message if how & 2 else struct.pack("<H", len(message)) + message[2:])
    frames = [
        mdp.multicast("10.3.0.70", *LINES[0], mdp.packet(number, raw.START + number, own))
        for number, own in enumerate(packets, 1)
    ]
    with patch("ilinkdissect.engine.opening.load_decoder", lambda *_: _decoder()):  # It is slow.
        capture = Capture(stored(raw.pcap(raw.timed(frames))), market=True)
    found: list[object] = []
    try:
        for block in capture.blocks():
            found += [block.lines(), block.tag_value_lines(), list(block.table())]
            found += [(message.record(), message.tree()) for message in block]
        found += [list(capture.book()), list(capture.info())]
        found.append([message.wire for message in capture.messages(Selection(["42"]))])
    except Error as error:
        found.append(str(error))
    return repr(found).replace(folder().name, "")


def feed_seeds() -> Iterator[bytes]:
    both = [STEP.pack(line, number, number, 10) for number in range(1, 7) for line in (0, 1)]
    loops = [STEP.pack(line, number % 3 + 1, number, 28) for number in range(9) for line in (0, 1)]
    for steps in (
        both,
        both[::-1],
        both[:4] + both[6:],
        both[::2] + both[1::2],
        loops,
        loops[:5] + loops[8:],
    ):
        yield b"".join(steps)
        yield b"".join(
            bytes([step[0] | (ENDS_CHUNK, CUT, 0)[at % 3]]) + step[1:] for at, step in enumerate(steps)
        )


def message_seeds() -> Iterator[bytes]:
    time, security, end = raw.START, ES_MARCH.security_id, mdp.END_OF_EVENT
    level, order = mdp.Level(501225, 5, 2), mdp.OrderUpdate(mdp.NEW, mdp.BID, 501225, 42, 1, 5)
    for encoder in (mdp.Encoder(13), mdp.Encoder(8)):
        book = encoder.book(time, end, security, [mdp.LevelUpdate(mdp.NEW, mdp.BID, 1, level, 2)], [order])
        for message in (
            encoder.reset(time, end, 310),
            encoder.definition(time, mdp.Listing(ES_MARCH), 310, 1),
            encoder.snapshot(time, security, {mdp.OFFER: [level]}, mdp.OPEN, 1, 1, 1),
            encoder.status(time, end, ES_MARCH, True, mdp.HALTED),
            encoder.limits(time, end, security, (9, 1, 2), 1),
            encoder.order_book(time, end, security, [order]),
            encoder.trades(time, end, security, [mdp.TradeEntry(9, 5, 1, mdp.BID, 1, 1)], [(42, 5)]),
        ):
            yield SEPARATOR.join((b"\0" + message, b"\1" + book))
    for number in _decoder().catalog.market:  # A root block of ones, and then groups of one entry.
        groups = struct.pack("<HB", 40, 1) + b"\1" * 40
        yield b"\0" + mdp.MESSAGE_HEADER.pack(0, 400, number, mdp.SCHEMA_ID, 13) + b"\1" * 400 + groups * 3
