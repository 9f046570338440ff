"""What -o and -w may replace, and what they must not."""

import bz2
import gzip
import lzma
import os
import shutil
import struct

import lz4.frame
import pytest
import zstandard

from ilinkdissect import OutputError
from ilinkdissect.export.targets import check_target
from tests.search.running import ROOT, run

INCIDENT, ILINK2, LOG = (ROOT / "captures" / name for name in ("incident.pcap", "ilink2.pcap", "ilink2.log"))
ORDER = ("--order-id", "6400000000042")
HEARTBEAT = "8=FIX.4.2|9=5|35=0|10=161|"
ERF_RECORD = struct.pack("<II", 0, 1_772_461_800) + struct.pack(">BBHHH", 2, 4, 80, 0, 62) + bytes(64)
# A section header whose comment, not its application, names us.
FOREIGN_PCAPNG = (
    struct.pack("<IIIHHqHH", 0x0A0D0D0A, 52, 0x1A2B3C4D, 1, 0, -1, 1, 16)
    + b"ilinkdissect 1.0"
    + struct.pack("<II", 0, 52)
)
EVIDENCE = {
    "pcap": INCIDENT.read_bytes(),
    "pcap cut in its header": INCIDENT.read_bytes()[:10],
    "pcapng": FOREIGN_PCAPNG,
    "pcapng cut in its header": FOREIGN_PCAPNG[:6],
    "erf": ERF_RECORD * 3,
    "log": LOG.read_bytes(),
    "log that starts with chatter": b"starting up\n" * 50_000 + LOG.read_bytes(),
    "log in UTF-16": HEARTBEAT.encode("utf-16"),
    "log in JSON": b'{"file":"gateway.c","message":"%s"}\n' % HEARTBEAT.encode(),
    "log that lost its separators": b"09:30 out " + HEARTBEAT.replace("|", "").encode(),
    "log of an unknown version": b"8=FIX.5.0\x019=5\x0135=0\x0110=161\x01\n",
    "secdef.dat": b"35=d\x015799=00000000\x01980=A\x0148=5002\x0155=ESM6\x01\n",
    "old secdef.dat, with bars": b"1128=9|9=0|35=d|49=CME|22=8|48=5002|55=ES|107=ESM6|10=000|\n",
    "gzip": gzip.compress(INCIDENT.read_bytes()),
    "gzip that is damaged": gzip.compress(INCIDENT.read_bytes())[:10] + b"\xff" * 100,
    "zstd": zstandard.compress(INCIDENT.read_bytes()),
    "zstd cut in a skippable frame": b"\x5e\x2a\x4d\x18\xff\0\0\0notes",
    "lz4": lz4.frame.compress(LOG.read_bytes()),
    "xz": lzma.compress(LOG.read_bytes()),
    "bzip2": bz2.compress(LOG.read_bytes()),
}


@pytest.mark.parametrize("kind", EVIDENCE)
def test_evidence_is_refused_by_any_name(tmp_path, kind):
    (tmp_path / "file").write_bytes(EVIDENCE[kind])
    os.link(tmp_path / "file", tmp_path / "hard.csv")
    (tmp_path / "soft.csv").symlink_to("file")

    for name in ("file", "hard.csv", "soft.csv"):
        with pytest.raises(OutputError, match="never overwritten"):
            check_target(str(tmp_path / name), [])


def test_a_security_definition_that_we_printed_is_no_secdef_file(tmp_path):
    (tmp_path / "out.fix").write_text("35=d|9726=7|39001=1772461800000000|48=5002|\n")

    assert check_target(str(tmp_path / "out.fix"), []) is None


@pytest.mark.parametrize(
    "command",
    [
        (INCIDENT, "-o"),
        (INCIDENT, "-w"),
        ("orders", INCIDENT, "-o"),
        ("report", INCIDENT, "-o"),
        ("search", INCIDENT, *ORDER, "-o"),
        ("search", INCIDENT, *ORDER, "-w"),
        ("decode", HEARTBEAT, "-o"),
        ("fields", "-o"),
        (
            "orders",
            "missing.pcap",
            "--order-ids",
            "missing.txt",
            "-o",
        ),  # The refusal comes before any reading.
        ("search", "missing.pcap", *ORDER, "-w"),
    ],
    ids=lambda command: " ".join(word for word in command if isinstance(word, str)),
)
def test_no_command_replaces_a_log(tmp_path, command):
    log = shutil.copy(LOG, tmp_path / "monday.log")

    done = run(*command, log)

    assert (done.returncode, log.read_bytes()) == (2, LOG.read_bytes())
    assert "monday.log: it is a FIX log, which is never overwritten" in done.stderr


@pytest.mark.parametrize(
    "command",
    [
        (ILINK2, "-V", "-x", "-o"),
        (ILINK2, "-T", "jsonl", "-o"),
        (ILINK2, "-T", "csv", "-o"),
        (ILINK2, "-w"),
        (INCIDENT, "-T", "fix", "-o"),
        ("report", ILINK2, "-o"),
        # These records quote a whole FIX message.
        ("decode", f"8=FIX.4.2|9=0|35=n|212=26|213={HEARTBEAT}|10=000|", "-T", "jsonl", "-o"),
    ],
    ids=["trees", "jsonl", "csv", "pcapng", "ilink3 as fix", "report", "drop copy"],
)
def test_a_command_can_be_run_again_over_its_own_output(tmp_path, command):
    assert [run(*command, tmp_path / "out").returncode for _ in range(2)] == [0, 0]


def test_fix_messages_that_we_printed_are_a_log_like_any_other(tmp_path):
    assert [run(ILINK2, "-o", tmp_path / "out.fix").returncode for _ in range(2)] == [0, 2]


def test_what_w_wrote_is_kept_when_it_is_among_the_inputs(tmp_path):
    run(INCIDENT, *ORDER, "-w", tmp_path / "order.pcapng")

    for command in ((), ("search",)):
        done = run(*command, tmp_path, *ORDER, "-w", tmp_path / "order.pcapng")
        assert (done.returncode, "it is the input" in done.stderr) == (2, True)


def test_a_missing_file_in_a_search_is_not_blamed_on_the_output(tmp_path):
    (tmp_path / "hits.txt").write_text("old")

    assert run("search", INCIDENT, "missing.pcap", *ORDER, "-o", tmp_path / "hits.txt").returncode == 3


@pytest.mark.parametrize(
    "outputs",
    [
        ("-o", "out", "-w", "out"),
        ("-o", "out", "-w", "here/./out"),
        ("-o", "dangling", "-w", "out"),
        ("-o", "old", "-w", "hard"),
        ("-o", "/dev/stdout", "-w", "-"),
        ("-V", "-w", "-"),
    ],
    ids=" ".join,
)
def test_one_file_can_not_take_both_messages_and_packets(tmp_path, outputs):
    (tmp_path / "here").symlink_to(".")
    (tmp_path / "dangling").symlink_to("out")
    (tmp_path / "old").write_text("old")
    os.link(tmp_path / "old", tmp_path / "hard")

    done = run(INCIDENT, *outputs, cwd=tmp_path)

    assert (done.returncode, done.stdout, (tmp_path / "out").exists()) == (2, "", False)
    assert "the same file can't take both -w and" in done.stderr
