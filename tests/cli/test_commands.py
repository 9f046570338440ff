"""The command line as scripts see it: statuses, streams and files."""

import csv
import io
import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from testkit.ilink3 import Ilink3Session
from testkit.network import Tape
from testkit.trading import BUY, ES_CALENDAR, ES_MARCH

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "ilinkdissect"]
INCIDENT, FUTURES = str(ROOT / "captures/incident.pcap"), str(ROOT / "captures/futures.pcap")
TABLES = ["info", "orders", "fills", "positions", "sessions", "findings", "latency"]
HOSTILE = "=1+1\x1b[2J,[/b]"


def run(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    tape = Tape()
    session = Ilink3Session(tape, account=HOSTILE)
    session.logon()
    session.define_parties(7001)
    session.fill(session.place(HOSTILE, ES_CALENDAR, BUY, 1, "-12.5"), 1, leg_prices=("100", "112.5"))
    session.reject(session.new("B", ES_MARCH, BUY, 1, "100"), 1003, HOSTILE)
    return tape.write(tmp_path_factory.mktemp("hostile") / "day.pcap")


def test_version_names_the_mode():
    assert "(interpreted" in run("--version", env=os.environ | {"ILINKDISSECT_INTERPRETED": "1"}).stdout


def test_options_may_come_before_the_capture():
    assert len(run("--order-id", 6400000000042, INCIDENT).stdout.splitlines()) == 9


def test_a_misspelt_command_is_named_unless_a_file_has_that_name(tmp_path):
    done = run("ordrs", INCIDENT, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "did you mean orders?" in done.stderr

    shutil.copy(FUTURES, tmp_path / "ordrs")
    assert "NewOrderSingle" in run("ordrs", cwd=tmp_path).stdout


def test_a_look_up_reads_standard_input():
    done = subprocess.run(
        [*COMMAND, "-", "--clordid", "ALGO-0042-R1", "-e", "packet"],
        input=Path(INCIDENT).read_bytes(),
        capture_output=True,
    )

    assert done.stdout.split() == b"312 313 315 316 318 320 322 323 430".split()


@pytest.mark.parametrize("command", [[], ["orders"], ["findings"], ["sessions"]], ids=str)
def test_an_id_that_selects_nothing_exits_1_and_says_so(command):
    done = run(*command, FUTURES, "--order-id", 5)

    assert (done.returncode, done.stdout) == (1, "")
    assert "matches OrderID 5" in done.stderr


def test_an_order_without_findings_is_a_good_answer():
    done = run("findings", FUTURES, "--order-id", 6400000000101, "--fail-on", "info")

    assert (done.returncode, done.stdout) == (0, "No findings\n")


@pytest.mark.parametrize(
    ("capture", "severity", "status"),
    [("ilink2", "error", 0), ("ilink2", "warning", 1), ("incident", "info", 1)],
)
def test_fail_on_counts_that_severity_and_worse(capture, severity, status):
    assert run("findings", ROOT / f"captures/{capture}.pcap", "--fail-on", severity).returncode == status


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["orders", FUTURES, "--status", "open"], "there is no status 'open'"),
        (["orders", FUTURES, "-e", "ordr_id"], "order_id"),
        (["orders", FUTURES, "--at", "noon"], "'noon' is not a time"),
        (["orders", FUTURES, "-T", "fix"], "-T fix is for messages"),
        ([FUTURES, "-e", "Pric"], "did you mean Price"),
        ([FUTURES, "-V", "-T", "csv"], "-V and -x are text"),
        ([FUTURES, "--tz", "Mars/Olympus"], "there is no time zone"),
        ([FUTURES, "--from", "15:00", "--to", "14:00"], "before it starts"),
        (["nowhere.pcap"], "nowhere.pcap: no such file"),
    ],
)
def test_bad_usage_exits_2_with_one_line(arguments, words):
    done = run(*arguments)

    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert words in done.stderr


@pytest.mark.parametrize("command", TABLES)
def test_a_table_is_the_same_in_csv_and_json_and_warns_of_damage(command):
    as_json, as_csv = (run(command, INCIDENT, "-T", name) for name in ("jsonl", "csv"))

    records = map(json.loads, as_json.stdout.splitlines())
    rows = list(csv.DictReader(io.StringIO(as_csv.stdout)))
    for record, row in zip(records, rows, strict=True):
        plain = {key: str(value) for key, value in record.items() if type(value) in (str, int)}
        assert plain.items() <= row.items()
    assert rows
    assert ("damaged (tcp-gap)" in as_csv.stderr) == (command != "findings")


@pytest.mark.parametrize("command", ["messages", *TABLES])
def test_a_capture_without_packets_is_no_error(tmp_path, command):
    empty = tmp_path / "empty.pcap"
    empty.write_bytes(Path(FUTURES).read_bytes()[:24])

    done = run(command, empty)

    assert done.returncode == 0
    assert "no iLink or FIX messages; it holds 0 packets" in done.stderr


@pytest.mark.parametrize(
    "command",
    [
        ["messages"],
        ["orders"],
        ["orders", "--clordid", HOSTILE],
        ["positions", "--by", "account"],
        ["findings"],
        ["fills", "-e", "account"],
    ],
    ids=str,
)
def test_wire_text_is_shown_and_never_obeyed(hostile, command):
    printed = run(*command, hostile).stdout

    assert "\x1b" not in printed
    assert "=1+1\\x1b[2J,[/b]" in printed


def test_csv_disarms_formulas_and_keeps_negative_prices(hostile):
    printed = run("orders", hostile, "-T", "csv", "-e", "clordids", "-e", "price").stdout

    assert printed.splitlines()[:2] == ["clordids,price", '"\'=1+1\\x1b[2J,[/b]",-12.5']


def test_times_are_typed_and_shown_in_the_users_zone():
    done = run("orders", INCIDENT, "--tz", "America/Chicago", "--at", "08:30:11", "--from", "08:30:10")

    assert done.stdout.splitlines()[1].startswith("08:30:10.000447")
    assert done.stdout.splitlines()[2] == "1 order: 1 working"


def test_a_closed_pipe_is_no_error():
    with subprocess.Popen(
        [*COMMAND, FUTURES, "-V"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()

        assert (b"Traceback" in process.stderr.read(), process.wait()) == (False, 0)


@pytest.mark.parametrize("link", [os.link, os.symlink, shutil.copy])
def test_a_capture_is_never_overwritten(tmp_path, link):
    capture, other_name = shutil.copy(FUTURES, tmp_path / "day.pcap"), tmp_path / "out.csv"
    link(capture, other_name)

    done = run(capture, "-o", other_name)

    assert (done.returncode, other_name.read_bytes()) == (2, Path(FUTURES).read_bytes())
    assert "never overwritten" in done.stderr


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    output = tmp_path / "out.jsonl"
    output.write_text("old")

    done = run(
        INCIDENT, "-o", output, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
    )

    assert (done.returncode, list(tmp_path.iterdir()), output.read_text()) == (2, [output], "old")
    assert "out.jsonl: file too large" in done.stderr


def test_the_shell_completes_commands():
    asked = {"_ILINKDISSECT_COMPLETE": "complete_bash", "COMP_WORDS": "ilinkdissect fi", "COMP_CWORD": "1"}

    assert run(env=os.environ | asked).stdout.split() == ["findings", "fills", "fields"]


@pytest.mark.parametrize("command", ["info", "findings", "latency"])
def test_at_and_to_both_hold(command):
    early, late = "14:30:10", "2026-03-02T15:00:00Z"

    alone, whole, *both = (
        run(command, INCIDENT, "-T", "jsonl", *times).stdout
        for times in (
            ("--to", early),
            ("--to", late),
            ("--to", early, "--at", late),
            ("--to", late, "--at", early),
        )
    )

    assert both == [alone, alone]
    assert alone != whole
