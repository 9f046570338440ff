"""Each target takes any bytes, and returns all that was made of them, so that two modes can be compared."""

import struct
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from unittest.mock import patch

from ilinkdissect import Capture, Error, Selection
from ilinkdissect.engine.decoders import Decoders, load_decoder
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.reader import read_chunks
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import PacketCol
from ilinkdissect.wire.notices import Notices
from testkit import raw
from testkit.encoder import drop_copy, fix, sbe

SEPARATOR = b"\xa5NEXT"  # between the packets or messages of one input
STEP = struct.Struct("<BBHBHB")  # The TCP target's segment: options, flags, offset, size, ack, delay.
FAR_AWAY = (0, 0, 0, 0, 0, 2**20, 2**27, 2**31)
MOST_PARTS = 64

_inner = fix("8", [(49, "CME"), (56, "ABC123N"), (34, 1), (37, 7)])
SENT = (  # by connection, then by side
    [[sbe(506, UUID=to, NextSeqNo=n) if n % 3 else sbe(514, SeqNum=n) for n in range(12)] for to in (0, 1)],
    [
        [fix("0", [(49, "ABC123N"), (56, "CME"), (34, n)]) for n in range(12)],
        [drop_copy(_inner, [(49, "CME"), (56, "ABC123N"), (34, n)]) for n in range(6)],
    ],
)  # fmt: skip


@cache
def _decoders() -> Decoders:
    return Decoders(load_decoder(None, False), {})


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def _stored(data: bytes) -> str:
    path = Path(_folder().name, "input")
    path.write_bytes(data)
    return str(path)


def _reading(hardware_time: bool = False) -> Reading:
    catalog = _decoders().decoder.catalog
    return Reading([], catalog.templates, catalog.data_tags, hardware_time)


def _chunk(packets: list[tuple[int, bytes]], link: int = 1, cut: int = 0) -> Chunk:
    chunk = Chunk(bytearray())
    for number, (time, frame) in enumerate(packets, 1):
        chunk.add(len(chunk.data), len(frame), len(frame) + cut, link, number, time)
        chunk.data.extend(frame)
    return chunk


def container(data: bytes) -> object:
    """A file, perhaps compressed."""
    notices, packets = Notices(), []
    try:
        for chunk in read_chunks(Input(_stored(data)), 0, notices, 200):
            for start, length, *rest in chunk.packets.array().tolist():
                assert 0 <= start <= start + length <= len(chunk.data)
                packets.append((bytes(chunk.data[start : start + length]), rest))
            if len(packets) > 500:
                break
    except Error as error:
        return str(error).replace(_folder().name, "")
    return packets, notices.all


def link(data: bytes) -> object:
    """The link type, the FCS length and the bytes cut off; then packets."""
    link_type, checksum, cut = struct.unpack("<HBB", data[:4].ljust(4, b"\0"))
    frames = data[4:].split(SEPARATOR)[:MOST_PARTS]
    chunk, reading = _chunk(raw.timed(frames), link_type | (checksum & 15) << 16, cut), _reading(cut == 0)
    first = chunk.pieces(0, 0, 0)
    batches = [(batch.messages.tolist(), batch.packets.tolist()) for batch in reading.dissect([chunk])]
    return batches, reading.notices.all, _decoders().layers.nodes(first, ["input"])


def tcp(data: bytes) -> object:
    """A script of segments, cut from the streams in SENT. No script may yield a message that was not sent."""
    chunks, packets, time, is_honest = [], [], raw.START, True
    steps = STEP.iter_unpack(data[: min(len(data) // STEP.size, MOST_PARTS) * STEP.size])
    for options, flags, offset, size, ack, delay in steps:
        side, connection = options & 1, options >> 1 & 1
        payload = b"".join(SENT[connection][side])[offset : offset + size]
        if options & 4:
            payload, is_honest = payload[::-1], False
        base = 2**32 - 300 + FAR_AWAY[flags >> 5]
        segment = raw.Segment(
            side, base + offset - bool(flags & raw.SYN), payload, base + ack if flags & raw.ACK else None,
            flags & 7, 0 if flags & 8 else 1000, 50001 + connection,
        )  # fmt: skip
        is_honest &= not FAR_AWAY[flags >> 5]
        time += (-1 if options & 8 else 1) * 2 ** (delay % 40)
        packets.append((time, segment.frame()))
        if options & 48:
            chunks += [_chunk(packets), *[None] * (options >> 6 & 1)]
            packets = []
            if options & 32:  # The snap length cuts the chunk's last packet.
                chunks[-1 - (options >> 6 & 1)].packets.array()[-1, PacketCol.LENGTH] -= len(payload) // 2
    reading = _reading()
    found = [
        batch.wire(row) for batch in reading.dissect([*chunks, _chunk(packets)]) for row in range(len(batch))
    ]
    # Cut out exactly, an inner message can't be told from one that was sent alone.
    sent = {_inner, *(message for sides in SENT for messages in sides for message in messages)}
    assert not is_honest or sent.issuperset(found)
    return found, reading.notices.all


def _answers(messages: list[tuple[int, bytes]]) -> object:
    """Send messages over one connection, and ask the capture everything."""
    sent, segments = [0, 0], []
    for side, message in messages:
        segments.append(raw.Segment(side, sent[side], message, sent[1 - side]))
        sent[side] += len(message)
    path = _stored(raw.pcap(raw.timed(segments)))
    with patch("ilinkdissect.engine.opening.load_decoder", lambda *_: _decoders().decoder):  # It is slow.
        capture = Capture(path)
    answers: list[object] = []
    try:
        for block in capture.blocks(trees=True):
            answers += [block.lines(), block.tag_value_lines(), list(block.table())]
            answers += [(message.record(), message.tree()) for message in block]
        for question in (
            capture.findings,
            capture.fills,
            capture.positions,
            capture.sessions,
            capture.latency,
        ):
            answers.append(list(question()))
        answers.append(orders := list(capture.orders()))
        for order in [order for order in orders if order["order_id"]][:1]:
            answers.append(list(capture.orders(Selection([order["order_id"]]))))
    except Error as error:
        answers.append(str(error))
    return repr(answers).replace(_folder().name, "")


def _parts(data: bytes) -> list[tuple[int, bytes]]:
    return [(part[0], part[1:60_000]) for part in data.split(SEPARATOR)[:MOST_PARTS] if part]


def sbe_messages(data: bytes) -> object:
    """Messages, each after a byte: bit 0 is its side, and bit 1 leaves its length as the fuzzer made it."""
    return _answers(
        [
            (how & 1, part if how & 2 else struct.pack("<H", len(part)) + part[2:])
            for how, part in _parts(data)
        ]
    )


def fix_messages(data: bytes) -> object:
    """As for SBE. A wrong length or checksum needs no mending, since it costs no message."""
    return _answers([(how & 1, part) for how, part in _parts(data)])


TARGETS: dict[str, Callable[[bytes], object]] = {
    "container": container,
    "link": link,
    "tcp": tcp,
    "sbe": sbe_messages,
    "fix": fix_messages,
}
