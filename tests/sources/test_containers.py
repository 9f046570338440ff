"""Each file format, read in small and large buffers."""

import bz2
import gzip
import lzma
import random
import struct
from functools import partial

import lz4.frame
import pytest
import zstandard

from ilinkdissect import InputError
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.reader import CHUNK_SIZE, read_chunks
from ilinkdissect.wire.columns import LATEST, NO_TIME
from ilinkdissect.wire.notices import Notices
from testkit.raw import START, Blocks, erf, pcap, timed

PACKETS = timed([b"first", b"second", b"third"], step=123_456_789)
EXPECTED = [
    (1, START, 1, b"first"),
    (2, START + 123_456_789, 1, b"second"),
    (3, START + 246_913_578, 1, b"third"),
]
COMPRESSORS = {
    "gzip": gzip.compress, "bzip2": partial(bz2.compress, compresslevel=1),
    "xz": partial(lzma.compress, preset=0),
    "lz4": partial(lz4.frame.compress, content_checksum=True),
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}  # fmt: skip
compressors = pytest.mark.parametrize("compress", COMPRESSORS.values(), ids=COMPRESSORS)
ng = Blocks()


@pytest.fixture(params=[37, CHUNK_SIZE])
def read(request, tmp_path):
    """Return each packet's number, time, link type and bytes, and the notices."""

    def read(data):
        path, notices, packets = tmp_path / "misnamed.txt", Notices(), []
        path.write_bytes(data)
        size = request.param if len(data) < 10_000 else max(request.param, 4096)
        for chunk in read_chunks(Input(str(path)), 0, notices, size):
            for start, length, _, link, _, _, number, time in chunk.packets.array().tolist():
                packets.append((number, time, link, bytes(chunk.data[start : start + length])))
        return packets, [(note.code, note.stamp.number, note.size or note.detail) for note in notices.all]

    return read


@pytest.mark.parametrize("data", [pcap(PACKETS), ng.file(PACKETS), Blocks(">").file(PACKETS)])
def test_nanoseconds_are_kept(read, data):
    assert read(data) == (EXPECTED, [])


@pytest.mark.parametrize(
    "data",
    [
        "a1b2c3d4 0002 0004 0000000000000000 00000002 00000001  69a59ee8 00000007 00000003 00000003 616263",
        "34cdb2a1 0200 0400 0000000000000000 ffff0000 01000000  e89ea569 07000000 03000000 03000000"
        "0100000000080000 616263",
    ],
    ids=["big-endian, past its snap length", "modified"],
)
def test_other_forms_of_pcap(read, data):
    assert read(bytes.fromhex(data)) == ([(1, START + 7000, 1, b"abc")], [])


def test_pcap_files_may_be_joined_by_cat(read):
    assert read(pcap(PACKETS[:1]) + pcap([]) + pcap(PACKETS[1:])) == (EXPECTED, [])


def test_erf(read):
    packets, notices = read(erf(PACKETS))

    assert [(number, time, 1, data[18:]) for number, time, _, data in packets] == EXPECTED
    assert notices == []


@pytest.mark.parametrize(
    ("options", "ticks", "time"),
    [
        ({}, 1_500_000, 1_500_000_000),
        ({9: b"\x9e"}, (1_700_000_000 << 30) + (1 << 29), 1_700_000_000_500_000_000),
        ({14: struct.pack("<q", 1_700_000_000)}, 1_500_000, 1_700_000_001_500_000_000),
        ({9: b"\x0c"}, 5_000_999, 5_000),
        ({}, 2**64 - 1, LATEST),
    ],
)
def test_each_interface_has_its_own_clock_and_link(read, options, ticks, time):
    data = (
        ng.section()
        + ng.interface(1, {9: b"\x03"})
        + ng.interface(101, options)
        + ng.packet(ticks, b"abc", 1)
    )

    assert read(data) == ([(1, time, 101, b"abc")], [])


def test_sections_and_other_blocks(read):
    big = Blocks(">")
    first = (
        ng.section() + ng.interface(113, snap=3) + ng.block(3, ng.pack("I", 5) + b"abc") + ng.block(77, b"?")
    )
    second = big.section() + big.interface(101) + big.block(0xBAD, bytes(4)) + big.packet(1, b"de")

    assert read(first + second) == ([(1, NO_TIME, 113, b"abc"), (3, 1000, 101, b"de")], [])


@pytest.mark.parametrize("blocks", [ng, Blocks(">")])
def test_drops_and_fcs_lengths_are_read_from_options(read, blocks):
    def statistics(count):
        return blocks.block(5, bytes(12), {5: blocks.pack("Q", count), 7: b"\xff" * 8})

    options = {1: b"a comment", 2: blocks.pack("I", 4 << 5), 4: blocks.pack("Q", 3)}
    data = blocks.file(PACKETS[:1]) + statistics(7) + blocks.packet(START, b"x", 0, options) + statistics(9)

    packets, notices = read(data)

    assert packets[1] == (2, START, 1 | 4 << 16, b"x")
    assert notices == [("capture-drops", 1, 7), ("capture-drops", 2, 3), ("capture-drops", 2, 2)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pcap(PACKETS) + b"\x01" * 9, "ends in the middle of a record"),
        (pcap(PACKETS) + bytes(4096), "zeros follow"),
        (pcap(PACKETS) + struct.pack("<4I", 1, 1, 2**32 - 1, 60), "above the limit of 16 MiB"),
        (ng.file(PACKETS) + ng.pack("3I", 6, 2**31, 0), "above the limit of 16 MiB"),
        (ng.file(PACKETS) + ng.packet(1, b"x")[:-4] + bytes(4), "lengths of the next block differ"),
        (ng.file(PACKETS) + ng.packet(1, b"x", 5), "interface 5, which was never described"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_keeps_the_packets_before_it(read, data, cause):
    packets, [(code, number, detail)] = read(data)

    assert (packets, code, number) == (EXPECTED, "capture-truncated", 3)
    assert cause in detail


def test_a_block_may_be_larger_than_any_buffer(read):
    huge = random.Random(0).randbytes(5_000_000)

    packets, notices = read(ng.file(timed([b"a", huge, b"b"])))

    assert ([data for *_, data in packets], notices) == ([b"a", huge, b"b"], [])


@compressors
def test_compression_in_one_member_several_or_nested(read, compress):
    data = pcap(PACKETS)
    for packed in (compress(data), compress(data[:5]) + compress(data[5:]), gzip.compress(compress(data))):
        assert read(packed) == (EXPECTED, [])


def test_a_cut_in_an_outer_compression_keeps_what_the_inner_gave(read):
    packets, [(code, _, detail)] = read(lzma.compress(gzip.compress(pcap(PACKETS)))[:-4])

    assert (packets, code, detail) == (EXPECTED, "capture-truncated", "its xz data ends early")


@pytest.mark.parametrize(
    "rest",
    [b"9=5\x0135=0\x0110=1" + b"\x01" * 20, b"9=28\x0135=0\x0149=ABC123N\x0156=CME\x0134=2\x0110=128\x01"],
)
def test_a_log_with_mixed_separators_comes_to_an_end(read, rest):
    packets, _ = read(b"8=FIX.4.2\x01" + b"\xb7" * 9 + rest)

    assert len(packets) == 1


@pytest.fixture(scope="module")
def noise():
    rng = random.Random(0)
    return [rng.randbytes(1000) for _ in range(600)]  # Several blocks of every format.


@compressors
def test_cut_or_corrupt_compression_keeps_what_came_before(read, compress, noise):
    packed = compress(pcap(timed(noise)))
    for damaged in (packed[:-100_000], packed[:-3], packed[:-6] + b"\xaa" * 6, packed + b"trailing junk"):
        packets, [(code, _, _)] = read(damaged)

        assert code == "capture-truncated"
        assert len(packets) > 350
        assert [data for *_, data in packets] == noise[: len(packets)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "it is empty"),
        (b"dear diary\n", "text with no FIX message"),
        (b"PK\x03\x04" + bytes(99), "a zip archive"),
        (gzip.compress(bytes(99), mtime=0), "gzip data that holds binary data"),
        (b"\x1f\x8b\x08\0", "gzip data ends early"),
    ],
)
def test_what_is_no_capture_is_named(read, data, cause):
    with pytest.raises(InputError, match=rf"misnamed\.txt: .*{cause}"):
        read(data)
