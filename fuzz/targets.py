"""Each target takes any bytes, and returns all that was made of them, so that two modes can be compared."""

import struct
from collections.abc import Callable

from fuzz import market
from fuzz.common import MOST_PARTS, SEPARATOR, chunk_of, decoders, folder, new_reading, stored
from fuzz.conversations import FIX, SBE
from fuzz.fills import fills_file
from fuzz.index import index
from ilinkdissect import Error
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.reader import read_chunks
from ilinkdissect.wire.columns import PacketCol
from ilinkdissect.wire.notices import Notices
from testkit import raw
from testkit.encoder import drop_copy, fix, sbe

STEP = struct.Struct("<BBHBHB")  # The TCP target's segment: options, flags, offset, size, ack, delay.
FAR_AWAY = (0, 0, 0, 0, 0, 2**20, 2**27, 2**31)

_inner = fix("8", [(49, "CME"), (56, "ABC123N"), (34, 1), (37, 7)])
SENT = (  # by connection, then by side
    [[sbe(506, UUID=to, NextSeqNo=n) if n % 3 else sbe(514, SeqNum=n) for n in range(12)] for to in (0, 1)],
    [
        [fix("0", [(49, "ABC123N"), (56, "CME"), (34, n)]) for n in range(12)],
        [drop_copy(_inner, [(49, "CME"), (56, "ABC123N"), (34, n)]) for n in range(6)],
    ],
)  # fmt: skip


def container(data: bytes) -> object:
    """A file, perhaps compressed."""
    notices, packets = Notices(), []
    try:
        for chunk in read_chunks(Input(stored(data)), 0, notices, 200):
            for start, length, *rest in chunk.packets.array().tolist():
                assert 0 <= start <= start + length <= len(chunk.data)
                packets.append((bytes(chunk.data[start : start + length]), rest))
            if len(packets) > 500:
                break
    except Error as error:
        return str(error).replace(folder().name, "")
    return packets, notices.all


def link(data: bytes) -> object:
    """The link type, the FCS length and the bytes cut off; then packets."""
    link_type, checksum, cut = struct.unpack("<HBB", data[:4].ljust(4, b"\0"))
    frames = data[4:].split(SEPARATOR)[:MOST_PARTS]
    chunk, reading = (
        chunk_of(raw.timed(frames), link_type | (checksum & 15) << 16, cut),
        new_reading(cut == 0),
    )
    first = chunk.pieces(0, 0, 0)
    batches = [(batch.messages.tolist(), batch.packets.tolist()) for batch in reading.dissect([chunk])]
    return batches, reading.notices.all, decoders().layers.nodes(first, ["input"])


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
            chunks += [chunk_of(packets), *[None] * (options >> 6 & 1)]
            packets = []
            if options & 32:  # The snap length cuts the chunk's last packet.
                chunks[-1 - (options >> 6 & 1)].packets.array()[-1, PacketCol.LENGTH] -= len(payload) // 2
    reading = new_reading()
    found = [
        batch.wire(row)
        for batch in reading.dissect([*chunks, chunk_of(packets)])
        for row in range(len(batch))
    ]
    # Cut out exactly, an inner message can't be told from one that was sent alone.
    sent = {_inner, *(message for sides in SENT for messages in sides for message in messages)}
    assert not is_honest or sent.issuperset(found)
    return found, reading.notices.all


TARGETS: dict[str, Callable[[bytes], object]] = {
    "container": container,
    "link": link,
    "tcp": tcp,
    "sbe": SBE.alone,
    "fix": FIX.alone,
    "feeds": market.feeds,
    "mdp": market.messages,
    "fills": fills_file,
    "index": index,
}
