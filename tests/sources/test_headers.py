"""The optional parts of compressed files, and the words for text that is nearly FIX."""

import gzip
import struct
import zlib
from itertools import combinations

import lz4.frame
import pytest
import zstandard

from ilinkdissect import InputError
from ilinkdissect.sources.formats import identify
from ilinkdissect.sources.inputs import Input
from ilinkdissect.wire.containers.container import CorruptError
from testkit.raw import pcap, timed

CAPTURE = pcap(timed([b"first", b"second", b"third"]))
EXTRA, NAME, COMMENT, HEADER_CRC = 4, 8, 16, 2
FLAGS = [sum(some) for count in range(5) for some in combinations((EXTRA, NAME, COMMENT, HEADER_CRC), count)]
FRAMERS = {"zstd": zstandard.compress, "lz4": lz4.frame.compress}


class Trickle:
    """A pipe that gives a few bytes at a time, and is quiet in between."""

    def __init__(self, data, step):
        self.data, self.step, self.is_quiet = memoryview(data), step, False

    def readinto(self, target):
        self.is_quiet = not self.is_quiet
        if self.is_quiet:
            return None
        size = min(self.step, len(target), len(self.data))
        target[:size], self.data = self.data[:size], self.data[size:]
        return size


def unpacked(data, step=1 << 20):
    file = Input(__file__)
    source, _ = identify(file, Trickle(data, step))
    found, buffer = b"", memoryview(bytearray(100))
    while (count := source.readinto(buffer)) != 0:
        found += buffer[: count or 0]
    return found, file.format


def gzip_member(data, flags, size):
    header = b"\x1f\x8b\x08" + bytes([flags]) + bytes(6)
    for flag, field in (
        (EXTRA, struct.pack("<H", min(size, 65535)) + bytes(min(size, 65535))),
        (NAME, b"n" * size + b"\0"),
        (COMMENT, b"c" * size + b"\0"),
    ):
        header += field if flags & flag else b""
    if flags & HEADER_CRC:
        header += struct.pack("<H", zlib.crc32(header) & 0xFFFF)
    return header + gzip.compress(data)[10:]


def skippable(size, low=0):
    return struct.pack("<II", 0x184D2A50 + low, size) + bytes(size)


@pytest.mark.parametrize("flags", FLAGS)
@pytest.mark.parametrize(("size", "step"), [(0, 1), (9, 1), (9, 1 << 20), (300_000, 1 << 20)])
def test_any_gzip_header(flags, size, step):
    data = b"".join(gzip_member(part, flags, size) for part in (CAPTURE[:5], b"", CAPTURE[5:]))
    assert gzip.decompress(data) == CAPTURE

    assert unpacked(data, step) == (CAPTURE, "pcap, gzip")


@pytest.mark.parametrize("name", FRAMERS)
@pytest.mark.parametrize(("size", "step"), [(0, 1), (3, 1), (0, 1 << 20), (3, 1 << 20), (300_000, 1 << 20)])
def test_skippable_frames_first_between_and_last(name, size, step):
    first, empty, second = map(FRAMERS[name], (CAPTURE[:30], b"", CAPTURE[30:]))
    data = (
        skippable(size, 15) + skippable(size) + first + skippable(size, 7) + empty + second + skippable(size)
    )

    assert unpacked(data, step) == (CAPTURE, f"pcap, {name}")


def test_a_cut_skippable_frame_is_named():
    with pytest.raises(InputError, match="ends within a skippable frame"):
        unpacked(skippable(100)[:50])
    with pytest.raises(CorruptError, match="zstd data ends early"):
        unpacked(zstandard.compress(CAPTURE) + skippable(100)[:50])


def test_damaged_zstd_data_is_named_with_its_cause():
    with pytest.raises(
        CorruptError, match=r"is damaged \(zstd decompressor error: Unknown frame descriptor\)"
    ):
        unpacked(zstandard.compress(CAPTURE) + b"no frame at all")


def test_a_large_zstd_window_is_no_corruption():
    # A frame with a window of 2 GiB, and one raw block, which is its last.
    frame = bytes.fromhex("28b52ffd 00 a8") + (len(CAPTURE) << 3 | 1).to_bytes(3, "little") + CAPTURE

    with pytest.raises(InputError, match=r"py: its zstd data needs a window above the limit of 256 MiB"):
        unpacked(frame)
    with pytest.raises(CorruptError, match="needs a window above the limit"):
        unpacked(zstandard.compress(CAPTURE) + frame)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b"09:30 out 8=FIX.4.29=535=010=161\n", "lost the separators"),
        ("8=FIXT.1.19=535=010=161\n".encode("utf-16"), "lost the separators"),
        (b"1128=9\x019=30\x0135=X\x0149=CME\x01268=1\x01279=0\x0110=001\x01\n", "market data as FIX text"),
        (b"35=d\x015799=00000000\x0148=7\x0155=ESH6\x01\n", "give it to --instruments"),
        (b"35=D|11=A1|55=ES|\n", "without the BeginString"),
        (b"8=FIX.4.2|35=D|11=A1|\n", "tags 8, 9 and 35 in that order"),
        (b"8=FIX.5.0|9=5|35=0|10=000|\n", "a version that can't be read"),
        (b"\x1b[31mno orders today\x1b[0m\n", "text with no FIX message"),
        (b"\x00\x02\x03 35=D|11=A1|", "binary data"),
    ],
)
def test_text_that_is_nearly_fix_is_called_what_it_is(text, words):
    with pytest.raises(InputError, match=words):
        unpacked(text)
