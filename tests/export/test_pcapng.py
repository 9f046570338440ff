import io
import json
import random
import re
import shutil
import struct
import subprocess
import sys
import zlib
from collections import Counter
from itertools import pairwise
from pathlib import Path

import dpkt
import pytest
from scapy.layers.inet import IP, TCP, fragment
from scapy.layers.l2 import Ether

from ilinkdissect import Capture, Selection
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.export.pcapng import write_blocks, write_packets
from testkit.encoder import drop_copy, fix, sbe
from testkit.network import Tape

ROOT = Path(__file__).parents[2]
CASES = ROOT.parent / "shared" / "cases"
INCIDENT = ROOT / "captures" / "incident.pcap"
SECRET = "~"  # Every byte of a credential is this, and no other byte of a payload is.
PARTIES = [(49, "ABC123N"), (56, "CME")]
NEGOTIATE = sbe("Negotiate", HMACSignature=SECRET * 32, AccessKeyID=SECRET * 20, Credentials=b"~" * 9)
LOGON = fix("A", [*PARTIES, (95, 12), (96, "~~~~~\x01~~~~~~"), (554, SECRET * 8), (108, 30)])
WANTED = Selection(filter='ClOrdID == "MINE"')
HEADERS = 54  # Ethernet, IPv4 and TCP
needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")


def order(clordid):
    return sbe("NewOrderSingle", ClOrdID=clordid, Price="1", OrderQty=1, Side=1)


def fix_order(clordid):
    return fix("D", [*PARTIES, (11, clordid)])


DIALECTS = pytest.mark.parametrize(
    ("logon", "new"), [(NEGOTIATE, order), (LOGON, fix_order)], ids=["sbe", "fix"]
)


def segment(stream, start, end):
    tcp = TCP(sport=50001, dport=31000, seq=1000 + start, flags="PA")
    ether = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
    return ether / IP(src="10.1.0.5", dst="10.2.0.64", id=start) / tcp / stream[start:end]


def taped(folder, frames):
    tape = Tape()
    for frame in frames:
        tape.record(bytes(frame))
    return tape.write(folder / "in.pcap")


def cut(folder, stream, ranges):
    return taped(folder, [segment(stream, start, end) for start, end in ranges])


def export(source, folder, selection=WANTED, **options):
    target = folder / "out.pcapng"
    with target.open("wb") as file:
        _, notes = write_packets(open_capture(source, **options), selection, file)
    return target, "\n".join(notes)


def frames(path):
    with path.open("rb") as file:
        return [data for _, data in dpkt.pcap.UniversalReader(file)]


def payloads(path):
    return [frame[HEADERS : 14 + int.from_bytes(frame[16:18])] for frame in frames(path)]


def essence(messages):
    """Blanking a logon changes its checksum."""
    records = (message.record() for message in messages)
    return Counter(
        json.dumps([r["time"], r["src"], r["dst"], r["name"], r["fields"] | {"CheckSum": None}])
        for r in records
    )


def tshark(path, *fields):
    options = [word for field in fields for word in ("-e", field)]
    done = subprocess.run(["tshark", "-r", path, "-T", "fields", *options], capture_output=True, check=True)
    return [line.split("\t") for line in done.stdout.decode().splitlines()]


def run(*arguments):
    command = [sys.executable, "-m", "ilinkdissect", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


@needs_tshark
def test_tshark_sees_the_original_packets_of_an_order_with_comments(tmp_path):
    target = tmp_path / "order.pcapng"
    for _ in range(2):  # Our own file may be replaced.
        assert run(INCIDENT, "--order-id", 6400000000042, "-w", target).returncode == 0

    fields = "frame.time_epoch", "frame.len", "tcp.seq_raw", "tcp.payload"
    original, written = tshark(INCIDENT, *fields), tshark(target, "frame.comment", *fields)
    numbers = [int(re.match(r"incident.pcap packet (\d+): ", row[0])[1]) for row in written]
    assert len(numbers) == 9
    assert numbers == sorted(set(numbers))
    assert [row[1:] for row in written] == [original[number - 1] for number in numbers]
    assert written[0][0].endswith(": NewOrderSingle ClOrdID=ALGO-0042")
    assert written[1][0].endswith(": ExecutionReportNew OrderID=6400000000042 ClOrdID=ALGO-0042")


@needs_tshark
def test_each_link_type_gets_an_interface_and_keeps_its_lengths(tmp_path):
    stream, size = order("MINE") * 3, len(order("MINE"))
    first, second, third = (bytes(segment(stream, at, at + size)) for at in (0, size, 2 * size))
    no_length = first[:16] + b"\0\0" + first[18:]  # With no IP length, only the FCS length ends it.
    with_fcs = no_length + zlib.crc32(no_length).to_bytes(4, "little")
    sources = []
    for link, nanoseconds, frame, wire in ((1 | 0x24000000, 1, with_fcs, 0), (101, 2, second[14:], 6)):
        head = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 65535, link)
        record = struct.pack("<4I", 1772461800, nanoseconds, len(frame), len(frame) + wire)
        sources.append(tmp_path / f"{nanoseconds}.pcap")
        sources[-1].write_bytes(head + record + frame)
    sources.append(tmp_path / "3.erf")
    erf = struct.pack("<Q", 1772461801 << 32) + struct.pack(">BBHHH", 2, 4, 18 + len(third), 0, len(third))
    sources[-1].write_bytes(erf + b"\0\0" + third)
    target = tmp_path / "out.pcapng"

    assert run(*sources, "-w", target).returncode == 0

    assert tshark(target, "frame.interface_id", "frame.time_epoch", "frame.len", "tcp.srcport") == [
        ["0", "1772461800.000000001", str(len(with_fcs)), "50001"],
        ["1", "1772461800.000000002", str(len(second) - 8), "50001"],
        ["2", "1772461801.000000000", str(len(third)), "50001"],
    ]
    again = Capture(target)
    assert [message.wire for message in again.messages()] == [order("MINE")] * 3
    assert [warning for warning in again.warnings() if "only one side" not in warning] == []


def case_files():
    paths = sorted(path for name in ("transport", "ilink2") for path in (CASES / name).glob("*"))
    return [path for path in paths if path.suffix not in (".json", ".jsonl") and path.stem != "snaplen"]


@pytest.mark.parametrize(
    "source", [INCIDENT, ROOT / "captures/ilink2.pcap", *case_files()], ids=lambda p: p.name
)
def test_the_same_messages_are_read_again(source, tmp_path):
    capture, target = Capture(source), tmp_path / "out.pcapng"
    blocks, chance = list(capture.blocks()), random.Random(1)
    everything = essence(message for block in blocks for message in block)
    for share in (1, 0.5, 0.1):
        chosen = [
            type(block)(block.context, block.batch.view(slice(row, row + 1)))
            for block in blocks
            for row in range(len(block))
            if chance.random() < share
        ]
        with target.open("wb") as file:
            count, _ = write_blocks(capture._engine, chosen, file)
        again = essence(Capture(target).messages())

        assert count == len(chosen)
        assert not essence(block[0] for block in chosen) - again
        assert not again - everything


@DIALECTS
@pytest.mark.parametrize("seed", range(12))
def test_no_credential_survives_any_cutting_and_nothing_else_changes(logon, new, seed, tmp_path):
    chance = random.Random(seed)
    stream = b"".join(
        [new("A"), logon, new("MINE"), logon, new("B"), new("MINE"), new("C"), logon, new("MINE")]
    )
    cuts = sorted({0, len(stream), *chance.sample(range(len(stream)), chance.choice([3, 10, 60]))})
    ranges = [(max(0, start - chance.choice([0, 0, 40, 300])), end) for start, end in pairwise(cuts)]
    for place in chance.sample(range(1, len(ranges) - 1), 2):
        ranges[place : place + 2] = ranges[place + 1], ranges[place]
    source = cut(tmp_path, stream, ranges)
    shown = payloads(export(source, tmp_path, show_secrets=True)[0])

    target, _ = export(source, tmp_path)

    assert set(shown) <= set(payloads(source))
    assert len(list(Capture(target).messages(WANTED))) == 3
    for before, after in zip(shown, payloads(target), strict=True):
        assert SECRET.encode() not in after
        changed = {old for old, byte in zip(before, after, strict=True) if old != byte}
        assert changed <= (set(b"~\x010123456789") if logon is LOGON else set(b"~"))


@DIALECTS
def test_a_logon_that_never_became_whole_is_blanked(logon, new, tmp_path):
    stream = logon + new("MINE") + logon
    start, end = logon.index(b"~") + 2, len(stream) - len(logon) + logon.rindex(b"~")
    source = cut(tmp_path, stream, [(start, end)])

    target, notes = export(source, tmp_path)

    assert b"~" not in payloads(target)[0]
    assert [message.wire for message in Capture(target).messages()] == [new("MINE")]
    assert "in no whole message" in notes


@DIALECTS
def test_the_cut_off_start_of_a_harmless_message_is_kept(logon, new, tmp_path):
    stream = new("MINE") + new("NEXT")
    source = cut(tmp_path, stream, [(0, len(stream) - 9)])

    assert frames(export(source, tmp_path)[0]) == frames(source)


def test_a_copy_that_differs_from_the_first_is_blanked(tmp_path):
    first = order("A") + order("B")
    second = NEGOTIATE.ljust(len(first), b"\0") + order("MINE")
    source = taped(tmp_path, [segment(first, 0, len(first)), segment(second, 0, len(second))])

    assert payloads(export(source, tmp_path)[0]) == [b"*" * len(first) + order("MINE")]


@pytest.mark.parametrize("size", [8, 24, 160])
def test_a_datagram_keeps_all_its_fragments(size, tmp_path):
    stream = NEGOTIATE + order("MINE") + order("OTHER") + NEGOTIATE
    source = taped(tmp_path, reversed(fragment(segment(stream, 0, len(stream)), size)))

    target, notes = export(source, tmp_path)

    assert len(frames(target)) == len(frames(source))
    wires = [message.wire for message in Capture(target, show_secrets=True).messages()]
    assert b"".join(wires) == stream.replace(b"~", b"*")
    assert "1 of other orders (ClOrdID OTHER)" in notes


def test_blanked_fix_keeps_true_checksums_and_false_ones(tmp_path):
    def logon(password):
        return fix("A", [*PARTIES, (554, password)])

    def stream(password):
        wrong = logon(password)[:-4] + b"%03d\x01" % ((int(logon(password)[-4:-1]) + 1) % 256)
        return logon(password) + drop_copy(logon(password), PARTIES) + wrong

    source = cut(tmp_path, stream("hunter2"), [(0, 50), (50, 1000)])

    assert b"".join(payloads(export(source, tmp_path, Selection())[0])) == stream("*******")


def test_other_orders_in_the_same_packets_are_named(tmp_path):
    stream = order("MINE") + sbe("Sequence") + order("THEIRS") + order("FAR")
    end = len(stream) - len(order("FAR"))
    source = cut(tmp_path, stream, [(0, end - 5), (end - 5, len(stream))])

    done = run(source, "--clordid", "MINE", "-w", tmp_path / "out.pcapng")

    assert "2 messages outside the selection, 1 of other orders (ClOrdID THEIRS)" in done.stderr
    assert export(source, tmp_path, Selection())[1] == ""


def test_a_resent_copy_of_another_order_is_mentioned(tmp_path):
    stream = order("THEIRS") + order("MINE")
    source = cut(tmp_path, stream, [(0, len(stream) // 2), (0, len(stream))])

    assert "resent bytes" in export(source, tmp_path)[1]


@pytest.mark.parametrize("name", ["incident.pcap", "ilink2.pcap", "market.pcap"])
@pytest.mark.parametrize("selection", [Selection(), Selection(filter="Side == 1")])
def test_the_fast_lane_writes_the_same_file(name, selection, tmp_path, monkeypatch):
    def written():
        target, notes = export(ROOT / "captures" / name, tmp_path, selection, market=name == "market.pcap")
        return target.read_bytes(), notes

    fast = written()
    monkeypatch.setattr("ilinkdissect.export.packets.LONGEST_LABELS", 0)

    assert written() == fast


def test_a_pipe_can_be_written(tmp_path):
    command = [sys.executable, "-m", "ilinkdissect", "-", "--show-secrets", "-w", "-"]
    source = cut(tmp_path, NEGOTIATE, [(0, 30), (30, 1000)])

    done = subprocess.run(command, input=source.read_bytes(), capture_output=True, check=True)

    assert [data for _, data in dpkt.pcapng.Reader(io.BytesIO(done.stdout))] == frames(source)


def test_a_log_is_refused_and_leaves_no_file(tmp_path):
    done = run(ROOT / "captures/ilink2.log", "-w", tmp_path / "out.pcapng")

    assert done.returncode == 2
    assert "ilink2.log: a FIX log has no packets" in done.stderr
    assert not list(tmp_path.iterdir())
