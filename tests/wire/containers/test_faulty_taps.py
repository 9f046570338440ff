"""Frames that fail their FCS, clocks that can't be right, and hardware times, read from files."""

import struct
from io import BytesIO
from pathlib import Path
from zlib import crc32

import pytest
from scapy.utils import RawPcapReader

from ilinkdissect import Capture, Selection
from ilinkdissect.export.pcapng import write_packets
from ilinkdissect.results.info import contents
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.reader import CHUNK_SIZE, read_chunks
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.containers.fcs import TRIAL_PACKETS, resealed
from testkit.raw import START, Blocks, erf, pcap, timed
from tests.wire.harness import MILLISECOND, SECOND, Talk, catalog
from tests.wire.links.test_links import MESSAGE

WITH_FCS = 0x24000001  # Ethernet, with an FCS of two 16-bit words
FRAME = Talk().client(MESSAGE).frame()
ng = Blocks()


def sealed(frame):
    return frame + struct.pack("<I", crc32(frame))


def flipped(frame, at=-5, bit=0):
    changed = bytearray(frame)
    changed[at] ^= 1 << bit
    return bytes(changed)


def orders(count):
    talk = Talk()
    return [talk.client(MESSAGE).frame() for _ in range(count)]


@pytest.fixture(params=[100, CHUNK_SIZE])
def read(request, tmp_path):
    """Return a file's messages, its notices and the reading."""

    def read(data, hardware_time=False):
        (tmp_path / "tap").write_bytes(data)
        file = Input(str(tmp_path / "tap"))
        file.hardware_time = hardware_time
        reading = Reading([file], catalog().templates, catalog().data_tags, hardware_time)
        batches = reading.dissect(read_chunks(file, 0, reading.notices, request.param))
        wires = [batch.wire(row) for batch in batches for row in range(len(batch))]
        return wires, [(notice.code, notice.stamp.number) for notice in reading.notices.all], reading

    return read


def pcapng(frames, interface=None, packet=None):
    blocks = [ng.packet(time, frame, 0, packet) for time, frame in timed(frames)]
    return ng.section() + ng.interface(1, {9: b"\x09"} | (interface or {})) + b"".join(blocks)


DECLARATIONS = {
    "pcap": lambda frames: pcap(timed(frames), WITH_FCS),
    "if_fcslen": lambda frames: pcapng(frames, interface={13: b"\x20"}),
    "epb_flags": lambda frames: pcapng(frames, packet={2: ng.pack("I", 4 << 5)}),
}


@pytest.mark.parametrize("declare", DECLARATIONS.values(), ids=DECLARATIONS)
@pytest.mark.parametrize("place", [0, 1])
def test_a_sound_copy_wins_whichever_comes_first(read, declare, place):
    frames = [sealed(FRAME)]
    frames.insert(place, flipped(sealed(FRAME)))

    assert read(declare(frames))[:2] == ([MESSAGE], [("bad-fcs", place + 1)])


def test_without_a_sound_copy_the_bytes_are_a_gap(read):
    first, second, third = map(sealed, orders(3))

    wires, notices, _ = read(pcap(timed([first, flipped(second), third]), WITH_FCS))

    assert (wires, notices) == ([MESSAGE] * 2, [("bad-fcs", 2), ("tcp-gap", 3)])


def test_no_flipped_bit_of_the_headers_passes_and_the_findings_are_folded(read):
    frame = sealed(Talk().client(MESSAGE + bytes(-len(MESSAGE) % 8)).frame())  # One bit adds 4 to its length.
    damaged = [flipped(frame, at, bit) for at in range(54) for bit in range(8)]

    wires, notices, reading = read(pcap(timed([sealed(Talk().server().frame()), *damaged]), WITH_FCS))

    assert (wires, len(notices)) == ([], 100)
    assert sum(notice.size for notice in reading.notices.all) == len(damaged)


def test_a_card_s_own_verdict_is_taken(read):
    record = erf(timed([flipped(FRAME, -1)]))
    as_erf = record[:9] + b"\x10" + record[10:] + erf(timed([FRAME]))
    as_pcapng = pcapng([flipped(FRAME, -1)], packet={2: ng.pack("I", 1 << 24)}) + ng.packet(START, FRAME)

    assert read(as_erf)[:2] == read(as_pcapng)[:2] == ([MESSAGE], [("bad-fcs", 1)])


def test_frames_that_have_no_fcs_to_check_are_believed(read):
    first, stripped, trailed, snapped = orders(4)
    data = pcap(timed([sealed(first), stripped, sealed(trailed) + bytes(12)]), WITH_FCS)
    data += pcap(timed([sealed(snapped)]), snap_length=len(snapped) + 2)[24:]

    assert read(data)[:2] == ([MESSAGE] * 4, [])


@pytest.mark.parametrize("count", [1, TRIAL_PACKETS + 9])
def test_a_false_declaration_costs_no_message(read, count):
    frames = [frame + b"tick" for frame in orders(count)]

    wires, notices, reading = read(pcap(timed(frames), WITH_FCS))

    assert (wires, notices) == ([MESSAGE] * count, [("bad-fcs", 1)])
    assert "none passed" in reading.notices.all[0].detail


def test_each_interface_answers_for_its_own_declaration(read):
    first, second = orders(2)
    data = pcapng([sealed(first)], {13: b"\x04"}) + ng.interface(1, {9: b"\x09", 13: b"\x04"})

    assert read(data + ng.packet(START, second + b"tick", 1))[0] == [MESSAGE] * 2


@pytest.mark.parametrize("wrap", [sealed, lambda frame: sealed(sealed(frame) + bytes(12)), bytes])
def test_a_changed_frame_is_sealed_as_it_was(wrap):
    blanked = FRAME[:60] + bytes(len(FRAME) - 60)

    assert resealed(wrap(FRAME), blanked + wrap(FRAME)[len(FRAME) :]) == wrap(blanked)


@pytest.mark.parametrize("write", [pcap, ng.file, erf])
@pytest.mark.parametrize(("step", "expected"), [(99, []), (101, [("bad-packet-time", 3)])])
def test_a_clock_that_steps_back_is_reported_once(read, write, step, expected):
    times = [START, START + SECOND, *[START + SECOND - step * MILLISECOND] * 2]

    assert read(write(zip(times, orders(4), strict=True)))[:2] == ([MESSAGE] * 4, expected)


def test_a_clock_that_keeps_stepping_back_gives_a_few_findings(read):
    _, notices, reading = read(pcap(timed(orders(50), step=-SECOND)))

    assert notices == [("bad-packet-time", number) for number in range(2, 7)]
    assert "not listed" in reading.notices.all[-1].detail


def test_interfaces_and_joined_files_have_their_own_clocks(read):
    first, second = orders(2)
    interfaces = pcapng([first]) + ng.interface(1, {9: b"\x09"}) + ng.packet(START - SECOND, second, 1)
    joined = pcap([(START, first)]) + pcap([(START - SECOND, second)])

    assert read(interfaces)[1] == read(joined)[1] == []


def test_nanoseconds_under_a_header_of_microseconds_are_one_finding(read):
    data = struct.pack("<I", 0xA1B2C3D4) + pcap(timed(orders(20), step=300 * MILLISECOND))[4:]

    _, notices, reading = read(data)

    assert notices == [("bad-packet-time", 2)]
    assert "300,000,000 microseconds" in reading.notices.all[0].detail


def exablaze(frame, time, port=3):
    seconds, nanoseconds = divmod(time, SECOND)
    fraction = -(-(nanoseconds << 40) // SECOND)
    return sealed(frame) + struct.pack(">BBI", 0, port, seconds) + fraction.to_bytes(5) + b"\0"


def metamako(frame, time, extension=b""):
    base = struct.pack(">IIBHB", *divmod(time, SECOND), 3 if extension else 1, 7, 46)
    return sealed(frame) + extension + base


TRAILERS = {
    "exablaze": exablaze,
    "exablaze-fcs": lambda frame, time: sealed(exablaze(frame, time)),
    "exablaze-padded": lambda frame, time: exablaze(frame + bytes(6), time),
    "metamako": metamako,
    "metamako-fcs": lambda frame, time: sealed(metamako(frame, time)),
    "metamako-extension": lambda frame, time: metamako(frame, time, bytes.fromhex("00000720")),
}


@pytest.mark.parametrize("trailer", TRAILERS.values(), ids=TRAILERS)
@pytest.mark.parametrize("clock", [0, 3 * 86400 * SECOND, START - 400 * 86400 * SECOND, START])
def test_a_trailer_behind_a_right_fcs_is_believed_whatever_the_clock(read, trailer, clock):
    times = [START + index * 1_234_567_891_234 for index in range(60)]
    frames = [trailer(frame, time) for frame, time in zip(orders(60), times, strict=True)]

    _, notices, reading = read(pcap(timed(frames, start=clock)), hardware_time=True)

    assert (reading.first_time, reading.last_time) == (times[0], times[-1])
    assert (notices, reading.warnings()) == ([], [])


def test_packets_without_a_hardware_time_are_announced(read):
    first, second = orders(2)
    unproven = flipped(exablaze(second, START), -13)

    assert "no TCP packet has a hardware time" in read(pcap([(0, unproven)]), True)[2].warnings()[0]
    assert "1 of 2" in read(pcap(timed([exablaze(first, START), second])), True)[2].warnings()[0]
    assert read(pcap(timed([first])))[2].warnings() == []


def test_the_clock_that_is_used_is_the_one_that_is_judged(read):
    times = [(9 * SECOND, START), (0, START + SECOND), (1, START)]
    packets = [(own, exablaze(frame, time)) for (own, time), frame in zip(times, orders(3), strict=True)]

    assert read(pcap(packets))[1] == [("bad-packet-time", 2)]
    assert read(pcap(packets), hardware_time=True)[1] == [("bad-packet-time", 3)]


def test_hardware_times_order_the_files_and_give_the_date(tmp_path):
    for name, port, own, time in (("late", 50001, 0, START + SECOND), ("early", 50002, 5 * SECOND, START)):
        frame = exablaze(Talk(port=port).client(MESSAGE).frame(), time)
        (tmp_path / name).write_bytes(pcap([(own, bytes(60)), (own, frame)]))

    capture = Capture(tmp_path / "late", tmp_path / "early", hardware_time=True)

    assert [message.file for message in capture.messages()] == [
        str(tmp_path / "early"),
        str(tmp_path / "late"),
    ]
    assert [message.file for message in capture.messages(Selection(start="14:30:00.5"))] == [
        str(tmp_path / "late")
    ]


def test_an_unknown_ethertype_is_named_but_arp_is_not(read, tmp_path):
    types = ["88b5", "8100 0005 88b5", "0806", "0026", "88e5"]
    reading = read(pcap(timed([FRAME[:12] + bytes.fromhex(code) + FRAME[14:] for code in types])))[2]
    [info] = Capture(tmp_path / "tap").info()

    assert info["unknown_ethertypes"] == {"0x88b5": 2, "0x88e5": 1}
    assert "3 with the unknown ethertype 0x88b5, 0x88e5" in contents(reading)


@pytest.mark.parametrize(
    "tags", ["8905 0000075bcd15", "8100 0005 8905 0000075bcd15", "8905 0000075bcd15 8100 0005"]
)
def test_a_cisco_ttag_is_read_on_either_side_of_a_vlan(read, tmp_path, tags):
    wires, notices, _ = read(pcap(timed([FRAME[:12] + bytes.fromhex(tags) + FRAME[12:]])))
    [info] = Capture(tmp_path / "tap").info()

    assert (wires, notices, info["layers"]["Cisco ttag"]) == ([MESSAGE], [], 1)


def test_a_file_that_we_write_passes_its_own_fcs(read, tmp_path):
    sample = Path(__file__).parents[3] / "captures" / "futures.pcap"
    with RawPcapReader(str(sample)) as packets:
        wires = read(pcap(timed([sealed(frame) for frame, _ in packets]), WITH_FCS))[0]
    written = BytesIO()

    _, notes = write_packets(Capture(tmp_path / "tap")._engine, Selection(), written)
    rewritten, notices, _ = read(written.getvalue())

    assert "credentials are blanked" in notes[-1]
    assert (len(rewritten), notices) == (len(wires), [])
