"""Definitions on the wire serve as `--instruments` does, and the file wins."""

import subprocess
import sys
from dataclasses import replace
from decimal import Decimal

import pytest

from ilinkdissect import Selection
from ilinkdissect.model.instruments import listed_group
from testkit import raw
from testkit.market.mdp import BID
from testkit.trading import BUY, ES_JUNE, ES_MARCH
from tests.analysis.chunks import any_chunk_size  # noqa: F401
from tests.analysis.market.scripted_feed import ES, ScriptedFeed, change


@pytest.mark.parametrize("version", [8, 13])
def test_a_definition_gives_the_symbol_the_display_factor_and_the_group(tape, market, version):
    ScriptedFeed(tape, version=version).define(replace(ES_MARCH, symbol="A SYMBOL OF 20 BYTES"))

    instruments = market().instruments

    assert dict(instruments) == {ES: ("A SYMBOL OF 20 BYTES", Decimal("0.01"))}
    assert listed_group(instruments[ES]) == "ES"


@pytest.mark.usefixtures("any_chunk_size")
def test_a_definition_names_what_came_before_it(feed, session, market):
    session.reject(session.new("A", ES_MARCH, BUY, 1, "100"), 2115, "Too large")
    feed.define()

    assert market().orders().column("symbol") == ["ESH6"]
    assert "Buy 1 ESH6 @ 100 (1)" in market().findings(where="code == 'order-rejected'").column("text")[0]
    assert "ESH6" in market().orders(Selection(clordids=["A"])).column("events")[0][0]["text"]


def test_the_file_wins_and_the_wire_adds_what_it_lacks(feed, market, tmp_path):
    feed.define()
    feed.define(ES_JUNE)
    listing = tmp_path / "instruments.csv"
    listing.write_text(f"security_id,symbol\n{ES},FRONT\n7,OTHER\n")

    assert dict(market(instruments=listing).instruments) == {
        ES: ("FRONT", Decimal("0.01")),
        7: ("OTHER", None),
        ES_JUNE.security_id: ("ESM6", Decimal("0.01")),
    }


def test_a_security_id_with_two_symbols_has_the_newer_and_a_warning(feed, session, market):
    feed.define()
    session.place("A", ES_MARCH, BUY, 1, "100")
    feed.define(replace(ES_MARCH, symbol="ESH7"))
    capture = market()

    assert capture.orders().column("symbol") == ["ESH7"]
    assert any(f"SecurityID {ES} is defined with more than one symbol" in line for line in capture.warnings())


@pytest.mark.usefixtures("any_chunk_size")
def test_a_timeline_that_ends_its_pass_early_loses_no_later_definition(tape, feed, session, market):
    feed.open()
    session.place("A", ES_MARCH, BUY, 1, "100")
    for qty in (1, 2, 3):
        tape.wait(2 * 10**9)
        feed.update(change(BID, 1, 100, qty))
    feed.define(ES_JUNE)
    capture = market()

    capture.orders(Selection(clordids=["A"])).records()

    assert capture.instruments[ES_JUNE.security_id].symbol == "ESM6"


@pytest.mark.parametrize("command", ["messages", "orders"])
def test_a_pipe_gives_its_definitions_too(tape, feed, session, command):
    feed.define()
    session.place("A", ES_MARCH, BUY, 1, "100")

    arguments = [sys.executable, "-m", "ilinkdissect", command, "-", "--market"]
    run = subprocess.run(arguments, input=raw.pcap(tape.packets), capture_output=True, check=True)

    assert any("ESH6" in line and "100 (1)" in line for line in run.stdout.decode().splitlines())
