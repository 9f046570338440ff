import json
import random
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from ilinkdissect import Capture, InputError
from ilinkdissect.sources.inputs import find_inputs
from ilinkdissect.sources.merge import MAX_OVERLAPPING, merged_chunks
from ilinkdissect.wire.columns import PacketCol
from ilinkdissect.wire.notices import Notices
from testkit.encoder import sbe
from testkit.raw import START, pcap, timed
from tests.wire.harness import Talk


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def merged(files, size=0):
    """Write files of packets with these times, and return each packet's name as they are merged."""
    for name, times in files.items():
        frames = [f"{name}:{number}".encode().ljust(size) for number in range(1, len(times) + 1)]
        Path(name).write_bytes(pcap(zip([START + time for time in times], frames, strict=True)))
    return [
        chunk.data[start : start + length].decode().strip()
        for chunk in merged_chunks(find_inputs(files), Notices())
        for start, length in chunk.packets.array()[:, [PacketCol.START, PacketCol.LENGTH]].tolist()
    ]


@pytest.mark.parametrize(
    ("files", "order"),
    [
        ({"a": [1, 4], "b": [2, 3], "none": []}, "a:1 b:1 b:2 a:2"),
        ({"new": [2, 2, 3], "old": [1, 2, 2]}, "old:1 old:2 old:3 new:1 new:2 new:3"),
        ({"r10": [1, 1], "r9": [1, 1]}, "r9:1 r9:2 r10:1 r10:2"),
        ({"a": [1, 5, 2], "b": [3]}, "a:1 b:1 a:2 a:3"),
    ],
    ids=["interleaved", "a tie across a rotation", "all tied", "a clock that steps back"],
)
def test_files_are_merged_by_time_and_keep_their_own_order(files, order):
    assert merged(files) == order.split()


def test_files_of_many_chunks_merge_as_a_sort_would():
    rng = random.Random(0)
    files = {
        name: [first, *sorted(rng.choices(range(9, 999), k=500))] for first, name in enumerate("abcdefg")
    }
    packets = [(time, name, number) for name, times in files.items() for number, time in enumerate(times, 1)]

    assert merged(files, size=5000) == [f"{name}:{number}" for _, name, number in sorted(packets)]


def test_too_many_overlapping_files_are_refused():
    with pytest.raises(InputError, match="more than the limit of 200 files overlap"):
        merged({f"f{index}": [index, 1000] for index in range(MAX_OVERLAPPING + 1)})


def write_ring(count):
    """Each message is split between two files, and the ring has wrapped."""
    talk, data = Talk(), b"".join(sbe(506, NextSeqNo=number) for number in range(count - 1))
    parts = [talk.client(data[max(0, at) : at + 26]) for at in range(-13, len(data), 26)]
    Path("ring").mkdir()
    for index, packet in enumerate(timed(parts)):
        Path(f"ring/day.pcap{(index + 2) % count}").write_bytes(pcap([packet]))


def test_a_ring_of_2000_files_needs_few_descriptors():
    write_ring(2000)

    run = subprocess.run(
        [sys.executable, "-m", "ilinkdissect", "ring", "-T", "jsonl"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24)),
        capture_output=True,
        check=True,
    )

    assert [json.loads(line)["fields"]["NextSeqNo"] for line in run.stdout.splitlines()] == list(range(1999))


@pytest.mark.parametrize(
    "names", [["ring"], ["ring/day.*"], ["**/*.pcap?"], ["ring/day.pcap1", "ring", "ring"]]
)
def test_directories_and_globs_read_each_file_once(names):
    write_ring(4)
    capture = Capture(*names)

    assert [Path(message.file).name for message in capture.messages()] == [
        "day.pcap3",
        "day.pcap0",
        "day.pcap1",
    ]
    assert len(capture.files) == 4


def test_another_file_is_left_out_of_a_directory_but_refused_by_name():
    write_ring(3)
    Path("ring/notes").write_text("dear diary")

    assert [(found["code"], found["file"]) for found in Capture("ring").findings()] == [
        ("skipped-file", "ring/notes"),
        ("one-way-capture", "ring/day.pcap2"),
    ]
    with pytest.raises(InputError, match="ring/notes: not a capture"):
        list(Capture("ring/day.pcap0", "ring/notes").messages())


def test_a_file_that_changes_between_readings_gives_one_answer_or_a_warning():
    talk = Talk()
    packets = timed([talk.client(sbe(506)) for _ in range(3)])
    Path("day").write_bytes(pcap(packets[:2]))
    capture = Capture("day")
    assert len(list(capture.messages())) == 2

    Path("day").write_bytes(pcap(packets))
    assert len(list(capture.messages())) == 2

    Path("day").write_bytes(pcap(packets[:1]))
    assert len(list(capture.messages())) == 1
    assert "capture-truncated" in capture.warnings()[-1]
