"""The first inputs of each target, made by the project's own encoder."""

import bz2
import gzip
import lzma
import struct
from collections.abc import Iterator

import lz4.frame
import zstandard

from fuzz import fills, index, market
from fuzz.common import SEPARATOR
from fuzz.targets import SENT, STEP
from testkit import raw, stories
from testkit.encoder import layouts, sbe
from testkit.network import Tape
from testkit.wrappings import wrappings

SEGMENT = raw.Segment(raw.CLIENT, 1000, sbe(506, UUID=42), 2000)


def container() -> Iterator[bytes]:
    packets = raw.timed([SEGMENT] * 3)
    yield from (raw.pcap(packets), raw.erf(packets), b"x " + b"\n".join(SENT[1][0][:3]))
    yield bytes.fromhex("34cdb2a1") + raw.pcap(packets)[4:]
    for ng in (raw.Blocks("<"), raw.Blocks(">")):
        yield b"".join(
            [
                ng.file(packets[:1]),
                ng.interface(101, {9: b"\x9e", 13: b"\x04", 14: ng.pack("q", 1_700_000_000)}, 64),
                ng.packet(2**30, b"abc", 1, {2: ng.pack("I", 4 << 5), 4: ng.pack("Q", 3)}),
                ng.block(3, ng.pack("I", 4) + b"abcd"),
                ng.block(2, ng.pack("HH4I", 0, 0, 1, 2, 4, 4) + b"abcd"),
                ng.block(5, bytes(12), {5: ng.pack("Q", 7)}),
                ng.block(0xBAD, bytes(4)),
            ]
        )
    for compress in (gzip.compress, bz2.compress, lzma.compress, lz4.frame.compress, zstandard.compress):
        yield compress(raw.pcap(packets)[:70]) + compress(raw.pcap(packets)[70:])
        yield compress(gzip.compress(raw.Blocks().file(packets)))


def link() -> Iterator[bytes]:
    for link_type, packet in wrappings(SEGMENT).values():
        yield struct.pack("<I", link_type) + packet
    halves = raw.ipv4(SEGMENT.tcp()[:24], fragment=0x2000), raw.ipv4(SEGMENT.tcp()[24:], fragment=3)
    yield struct.pack("<I", 101) + SEPARATOR.join(halves)


def tcp() -> Iterator[bytes]:
    for connection in (0, 2):
        opening = [STEP.pack(connection, raw.SYN, 0, 0, 0, 1), STEP.pack(connection + 1, 18, 0, 0, 0, 1)]
        steps = [
            STEP.pack(connection + side, raw.ACK, offset, 90, offset, 10)
            for offset in range(0, 540, 90)
            for side in (0, 1)
        ]
        yield from map(
            b"".join, (opening + steps, steps[::-1], opening + steps[:4] + steps[6:], steps[3:] * 2)
        )


def _conversations(tape: Tape) -> Iterator[bytes]:
    """Yield a sample's payloads, four at a time."""
    parts = [
        bytes([frame[27] != raw.ADDRESSES[raw.CLIENT][1]]) + frame[54:]
        for _, frame in tape.packets
        if len(frame) > 60
    ]
    return (SEPARATOR.join(parts[at : at + 4]) for at in range(0, len(parts), 3))


def sbe_messages() -> Iterator[bytes]:
    for tape in (stories.futures(), stories.ebs(), stories.incident()):
        yield from _conversations(tape)
    for key, layout in layouts().items():
        if key == layout.template:
            yield b"\0" + sbe(key, **{group: [{}, {}] for group in layout.groups})


def fix_messages() -> Iterator[bytes]:
    return _conversations(stories.ilink2().tape)


SEEDS = {
    "container": container,
    "link": link,
    "tcp": tcp,
    "sbe": sbe_messages,
    "fix": fix_messages,
    "feeds": market.feed_seeds,
    "mdp": market.message_seeds,
    "fills": fills.seeds,
    "index": index.seeds,
}
