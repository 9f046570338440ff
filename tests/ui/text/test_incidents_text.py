"""Incidents, and findings that are one event, as text."""

import shlex
import subprocess
import sys
from io import BytesIO
from pathlib import Path

import pytest

from ilinkdissect import Capture
from ilinkdissect.ui.text.findings import findings_text
from ilinkdissect.ui.text.incidents import incidents_text
from ilinkdissect.ui.text.terminal import Terminal
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND, Tape
from testkit.trading import BUY, ES_MARCH

CAPTURES = Path(__file__).parents[3] / "captures"


@pytest.fixture
def session():
    session = Ilink3Session(Tape())
    session.logon()
    return session


def opened(session, tmp_path):
    return Capture(session.tape.write(tmp_path / "day.pcap"))


def text_of(table, **options):
    return "\n".join(incidents_text(Terminal(BytesIO()), table, **options))


def run(*arguments):
    return subprocess.run([sys.executable, "-m", "ilinkdissect", *map(str, arguments)], capture_output=True)


def test_throttles_count_once_whatever_numbers_their_texts_have(session, tmp_path):
    for number in range(9):
        request = session.new(f"O{number}", ES_MARCH, BUY, 1, "100")
        session.business_reject(request, 8, f"{1501 + number} messages in 3 seconds")
    session.business_reject(session.new("X", ES_MARCH, BUY, 1, "100"), 100, "Out of range")

    lines = list(findings_text(Terminal(BytesIO()), opened(session, tmp_path).findings()))

    assert [line.split("  [")[0] for line in lines if not line.startswith(" ")] == [
        "error    throttled x9 (also business-reject)",
        "error    business-reject",
        "10 errors",
    ]


def test_many_incidents_of_a_kind_are_told_once_after_a_weightier_one(session, tmp_path):
    for number in range(12):
        session.tape.wait(100 * SECOND)
        session.reject(session.new(f"O{number}", ES_MARCH, BUY, 1, "100"), 2179, "Outside the band")
    session.bust(session.fill(session.place("B", ES_MARCH, BUY, 1, "100"), 1))
    table = opened(session, tmp_path).explain()

    text = text_of(table)

    assert text.index("1. CME cancelled a trade") < text.index("2. CME rejected an order")
    assert "There were 11 more like it" in text and "3. " not in text
    assert text_of(table, tells_all=True).count("CME rejected an order") == 12


def test_a_day_is_healthy_only_if_its_recording_is_whole(session, tmp_path):
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    assert "healthy" in text_of(opened(session, tmp_path).explain())

    with session.tape.losing():
        session.fill(order, 2)
    session.fill(order, 1)
    text = text_of(opened(session, tmp_path).explain())

    assert "healthy" not in text and "flaws of its own (tcp-gap, missing-fill)" in text


@pytest.mark.parametrize(("name", "status"), [("futures.pcap", 0), ("bad-afternoon.pcap.gz", 1)])
def test_fail_tells_whether_there_was_an_incident(name, status):
    assert run("explain", CAPTURES / name, "--fail").returncode == status


@pytest.mark.parametrize("name", ["bad-afternoon.pcap.gz", "market-maker.pcap"])
def test_each_command_for_the_evidence_shows_some(name):
    commands = Capture(CAPTURES / name).explain().column("evidence")

    assert commands
    for command in commands:
        shown = run(*shlex.split(command)[1:], "-T", "jsonl")
        assert (shown.returncode, bool(shown.stdout)) == (0, True), command
