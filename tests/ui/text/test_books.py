"""The text of books and of timelines with their market."""

import subprocess
import sys
from pathlib import Path

import pytest

from testkit import raw
from testkit.ilink3 import Ilink3Session
from testkit.market.mdp import BID, IMPLIED_OFFER, OFFER
from testkit.network import Tape
from testkit.trading import BUY, ES_MARCH, SELL
from tests.analysis.market.scripted_feed import ScriptedFeed, change, new

SAMPLE = Path(__file__).parents[3] / "captures/market.pcap"


@pytest.fixture
def tape():
    return Tape()


def words(*arguments, tape=None):
    """Run a command, on the tape if there is one, and return the words of each line."""
    command = [sys.executable, "-m", "ilinkdissect", *map(str, arguments)]
    run = subprocess.run(command, input=tape and raw.pcap(tape.packets), capture_output=True, check=True)
    return [" ".join(line.split()) for line in run.stdout.decode().splitlines()]


def test_a_ladder_shows_our_orders_and_says_which_levels_are_unknown(tape):
    feed, session = ScriptedFeed(tape), Ilink3Session(tape)
    session.logon()
    feed.update(change(BID, 1, 100, 7), change(BID, 4, 96, 5), change(IMPLIED_OFFER, 1, 103, 2))
    session.place("JOIN", ES_MARCH, BUY, 3, "100")
    session.place("FAR\x1b", ES_MARCH, SELL, 1, "120")
    session.accept(session.cancel(session.place("GONE", ES_MARCH, BUY, 1, "96")))

    assert words("book", "-", tape=tape)[1:] == [
        "Level Orders Bid Price Implied Ours",
        r"120 < sell 1 (FAR\x1b)",
        "103 2",
        "offers unknown",
        "1 1 7 100 < buy 3 (JOIN)",
        "2-3 unknown",
        "4 1 5 96",
    ]


def test_a_ladder_says_that_it_is_stale_and_that_a_side_is_empty(tape):
    feed = ScriptedFeed(tape)
    feed.open(bids=(100,), offers=())
    with tape.losing():
        feed.update(new(OFFER, 1, 101))
    feed.heartbeat()

    stale, _, *rungs = words("book", "-", tape=tape)[1:]

    assert stale.startswith("Stale: ")
    assert rungs == ["no offers", "1 1 10 100 (1)"]


def test_many_books_take_a_line_each(tape):
    feed = ScriptedFeed(tape)
    for security_id in range(1, 8):
        feed.update(change(BID, 1, 100 + security_id, 5), security_id=security_id)

    lines = words("book", "-", tape=tape)

    assert lines[1:8] == [f"#{security_id} 5 {100 + security_id} ?" for security_id in range(1, 8)]
    assert lines[8].endswith("add --where 'security_id == 1'.")


def test_a_timeline_has_the_market_under_each_event_where_it_changed():
    lines = words("orders", SAMPLE, "--market", "--clordid", "MISSED-1")

    assert [line for line in lines[4:-2] if not line.startswith("14:30")] == [
        "We saw 2 bid at 601150 (6011.5) and 9 offered at 601175 (6011.75).",
        "It met 2 bid at 601150 (6011.5) and 12 offered at 601200 (6012).",
        "The offer that we saw was gone 41 µs before we arrived; the next was 601200 (6012).",
    ]
