"""An answer carries its own warnings, whatever was asked before or after it."""

import subprocess
import sys
from pathlib import Path

import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.engine.sources import StoredMessages
from ilinkdissect.engine.tables import ask

CAPTURES = Path(__file__).parents[2] / "captures"
INCIDENT, LOG = CAPTURES / "incident.pcap", CAPTURES / "ilink2.log"


def mentions(lines, words):
    return any(words in line for line in lines)


def test_a_later_question_does_not_change_an_earlier_answers_warnings():
    engine = open_capture(LOG)

    latency, orders = ask(engine, "latency", Selection()), ask(engine, "orders", Selection())

    assert mentions(latency.warnings.lines(), "two clocks")
    assert not mentions(orders.warnings.lines(), "two clocks")


def test_a_streams_warnings_come_with_its_reading():
    capture = Capture(INCIDENT)

    messages = capture.messages()
    assert capture.warnings() == []
    list(messages)

    assert mentions(capture.warnings(), "damaged (tcp-gap)")
    assert capture.warnings(damage=False) == []


def test_an_answer_from_the_kept_analysis_still_warns():
    capture = Capture(INCIDENT)
    capture.orders()
    capture.messages()  # It is never read, so it knows of no damage.

    capture.fills()

    assert mentions(capture.warnings(), "damaged (tcp-gap)")


def test_the_whole_capture_is_analysed_once_for_all_tables():
    reads = []
    files = open_capture(INCIDENT)
    reading, batches = files.read()
    stored = list(batches)
    engine = files.with_source(StoredMessages(reading, lambda: reads.append(1) or stored))

    for name in ("findings", "sessions", "positions", "latency"):
        assert ask(engine, name, Selection()).has_matched

    assert len(reads) == 1


def test_a_selection_that_matched_is_told_from_one_that_did_not_though_neither_has_findings():
    engine = open_capture(INCIDENT)

    clean = ask(engine, "findings", Selection(filter="name == Negotiate"))
    missed = ask(engine, "findings", Selection(order_ids=[1]))

    assert (len(clean.table), clean.has_matched) == (0, True)
    assert (len(missed.table), missed.has_matched) == (0, False)


@pytest.mark.parametrize(
    ("end", "at", "expected"),
    [(None, None, None), (None, 5, 5), (7, None, 7), (7, 5, 5), (5, 7, 5)],
)
def test_the_earlier_of_at_and_the_selections_end_holds(end, at, expected):
    assert open_capture(INCIDENT).ending_by(Selection(end=end), at).end == expected


@pytest.mark.parametrize(
    ("options", "unneeded"),
    [
        (["--order-id", "6400000000042"], ["engine.tables", "results.findings", "cli.tables", "ui.report"]),
        (["-Y", "Side == Buy"], ["engine.analysed", "engine.tables", "cli.tables", "search"]),
    ],
)
def test_a_command_imports_only_what_it_needs(options, unneeded):
    command = [sys.executable, "-X", "importtime", "-m", "ilinkdissect", INCIDENT, *options, "-T", "jsonl"]

    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr

    assert "ilinkdissect.engine.engine" in imported
    assert [name for name in unneeded if f"ilinkdissect.{name}" in imported] == []
