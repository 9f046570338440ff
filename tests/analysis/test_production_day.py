"""On a production-shaped day, captured from any moment, each answer is the exchange's own or is "unknown".

MODEL_SEEDS=300 in the environment tries that many days in place of a few.
"""

import os
from collections import Counter

import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.analysis.lookup import window
from ilinkdissect.sources import merge, reader
from testkit.exchange_model import SIDES, Recording
from testkit.exchange_model.firms import ADDRESS_PLANS
from testkit.exchange_model.taps import among_other_traffic, through_proxy
from testkit.trading import ON_DEMAND
from tests.analysis.trial import (
    FEW_SEEDS,
    STARTS,
    Trial,
    answers,
    day_of,
    key_of,
    mixed_sessions,
    positions_found,
    positions_of,
    sessions_by_packet,
    without,
)
from tests.search.cutting import write

SEEDS = range(int(os.environ.get("MODEL_SEEDS", len(FEW_SEEDS))))


@pytest.fixture(
    scope="module",
    params=[(seed, start) for seed in SEEDS for start in STARTS],
    ids=lambda param: "seed{}-{}".format(*param),
)
def trial(request, tmp_path_factory):
    return Trial(*request.param, tmp_path_factory.mktemp("production"))


def test_the_seeds_reach_every_feature_of_the_day():
    days = [day_of(seed) for seed in FEW_SEEDS]
    entries = [entry for day in days for entry in day.book]

    assert {move for day in days for move in day.moves_made} >= {
        *("failover", "lost reports", "logout with a backup"),
        *("status at start-up", "mass status", "refused party list"),
        *("spread", "bust", "correct", "cancel on disconnect", "unmitigated replace", "mass cancel"),
    }
    assert {firm.address_plan for day in days for firm in day.firms} == set(ADDRESS_PLANS)
    assert {session.name[:2] for day in days for session in day.sessions} >= {"FX", "UN"}
    assert {bool(firm.drop_copy) for day in days for firm in day.firms} == {True, False}
    assert {entry.order.party.list_id == ON_DEMAND for entry in entries} == {True, False}
    assert any(len({trade.request.party.account for trade in entry.trades}) > 1 for entry in entries)
    assert any(Recording(days[0], days[0].dawn).prior_qty(entry)[0] for entry in days[0].book)


# Orders, fills and positions.


def test_each_fill_is_listed_once_as_it_stands(trial):
    keys = ("order_id", "exec_id", "security_id", "side", "qty", "kind", "price", "state")

    found = Counter(tuple(record[key] for key in keys) for record in trial.capture.fills())

    assert found == Counter(
        (
            *key_of(trade),
            fill.instrument.security_id,
            SIDES[fill.side],
            fill.qty,
            fill.kind,
            trade.price,
            trade.state,
        )
        for trade in trial.recording.trades
        for fill in [trade.fill]
    )


def test_a_fill_has_the_account_that_was_in_force_or_none(trial):
    for trade, record in trial.fills().items():
        assert record["account"] in trial.recording.accounts_of(trade), (trade.request.party, record)


def test_positions_by_account_are_those_of_the_book(trial):
    accounts = {
        trade: trade.request.party.account
        if record["account"] or trial.recording.shows_account(trade)
        else None
        for trade, record in trial.fills().items()
    }

    assert positions_found(trial.capture, "account") == positions_of(trial.recording, accounts)


def test_positions_by_session_are_those_of_the_book(trial):
    sessions = {}
    for trade, record in trial.fills().items():
        entry = trial.entries[record["order_id"]]
        allowed = trial.sessions_holding(trial.recording.own_messages_of(entry))
        if not allowed:  # Only its Drop Copy is in the capture, so that may stand in for its session.
            allowed = trial.sessions_holding([*entry.desk.session.sent, *trial.recording.messages_of(entry)])
        assert record["session"] in allowed, record
        sessions[trade] = record["session"]

    assert positions_found(trial.capture, "session") == positions_of(trial.recording, sessions)


def test_what_an_order_filled_before_the_capture_is_its_prior_qty(trial):
    seen = set(trial.recording.trades)
    for record in trial.capture.orders():
        if entry := trial.entries.get(record["order_id"]):
            least, most = trial.recording.prior_qty(entry)
            seen_qty = sum(each.fill.qty for each in entry.trades if each in seen and each.state != "busted")
            assert least <= record["prior_qty"] <= most, record
            assert record["unseen_qty"] == record["prior_qty"], record
            assert record["filled_qty"] == seen_qty + record["prior_qty"], record


def test_each_order_is_listed_once_and_ends_as_the_book_says(trial):
    records = [record for record in trial.capture.orders() if record["order_id"]]

    reported = [order_id for order_id, entry in trial.entries.items() if trial.recording.messages_of(entry)]
    assert sorted(record["order_id"] for record in records) == sorted(reported)
    for record in records:
        entry = trial.entries[record["order_id"]]
        allowed = [entry.status] if trial.recording.shows_status(entry) else [entry.status, None]
        assert record["status"] in allowed, record


def test_an_order_began_before_unless_the_capture_has_its_beginning(trial):
    for record in trial.capture.orders():
        if entry := trial.entries.get(record["order_id"]):
            assert record["began_before"] in trial.recording.began_before(entry), record


@pytest.mark.parametrize("slice_size", [window.SLICE, 2], ids=["whole", "in-slices"])
def test_a_look_up_agrees_with_the_whole_analysis(trial, slice_size, monkeypatch):
    monkeypatch.setattr(window, "SLICE", slice_size)
    monkeypatch.setattr(window, "FEWEST_SLICED", 2 * slice_size)

    def shared(records):
        """Only a look-up has a timeline, and a symbol may come from another order's messages."""
        left_out = {"events", "has_capture_gap", "symbol"}
        return [{key: each[key] for key in each.keys() - left_out} for each in records]

    orders, fills = trial.capture.orders().records(), trial.capture.fills().records()
    traded = sorted({fill["order_id"] for fill in fills})

    for order_id in trial.dice().sample(traded, min(4, len(traded))):
        capture, selection = Capture(trial.path), Selection(order_ids=[order_id])
        assert shared(capture.orders(selection)) == shared(
            each for each in orders if each["order_id"] == order_id
        )
        assert shared(capture.fills(selection)) == shared(
            each for each in fills if each["order_id"] == order_id
        )


# Sessions and findings.


def test_no_session_mixes_two_of_the_exchanges(trial):
    placed = [
        (number, trial.recording.session_of[packet]) for packet, number in trial.session_of_packet.items()
    ]

    assert mixed_sessions(placed) == []


def test_a_segment_is_one_session_with_its_own_label(trial):
    records = trial.capture.sessions().records()
    for desk in trial.day.desks:
        session, segment = desk.session, desk.session.exchange.segment
        reports = [each for each in session.sent if each.name.startswith("ExecutionReport")]
        for number in trial.sessions_holding(session.sent):
            assert records[number]["segment"] in (segment, None)
            assert records[number]["name"] in (session.name, None)
        if trading := trial.sessions_holding(reports):
            assert trial.sessions_holding(trial.recording.business_of(session)) == trading
            (record,) = [records[number] for number in trading]
            assert record["segment"] == segment
            if trial.recording.has_logon(session):
                assert record["label"] == f"{session.name}/{segment}"


def test_a_failover_is_found_once_where_it_happened(trial):
    recording = trial.recording

    found = [each for each in trial.capture.findings() if each["code"] == "failover"]

    captured = [each for each in trial.day.failovers if each.promotion_packet > recording.start]
    # Unless the capture shows the connection as a backup first, it looks like any other primary.
    proved = [each for each in captured if each.last_standby_packet > recording.start]
    assert len(proved) <= len(found) <= len(captured)
    for finding, failover in zip(found, captured, strict=False):
        assert failover.first_packet <= recording.on_tape(finding["packet"]) <= failover.last_packet
        assert finding["session"] == trial.session_of_packet[failover.promotion_packet]


def test_every_warning_and_error_is_earned(trial):
    day, recording = trial.day, trial.recording
    alarms = [each for each in trial.capture.findings() if each["severity"] != "info"]

    for alarm in alarms:
        desks = [desk for desk in day.desks if alarm["session"] in trial.sessions_holding(desk.session.sent)]
        assert alarm["code"] in recording.earned(desks or day.desks), alarm
        assert alarm["severity"] == "warning" or not day.is_healthy, alarm


# The same day, seen otherwise.


def test_the_size_of_a_chunk_changes_no_answer(trial, monkeypatch):
    expected = answers(trial.capture)
    size = trial.dice().choice([300, 1000, 5000, 20_000])
    monkeypatch.setattr(merge, "read_chunks", lambda *given: reader.read_chunks(*given[:3], size))

    assert answers(Capture(trial.path)) == expected


def test_unrelated_traffic_changes_no_answer(trial, tmp_path):
    size = trial.dice().choice([10_000, 3 * reader.CHUNK_SIZE])
    path = write(tmp_path / "busy.pcap", among_other_traffic(trial.recording.packets, trial.dice(), size))

    assert answers(Capture(path)) == answers(trial.capture)
    path.unlink()


@pytest.fixture(scope="module")
def proxied(trial):
    return Capture(write(trial.path.with_name("proxy.pcap"), through_proxy(trial.recording.packets)))


def test_a_trade_on_both_legs_of_a_proxy_counts_once(trial, proxied):
    once, twice = answers(trial.capture), answers(proxied)

    # An idle backup may be listed for each leg, and so change the numbers of the sessions after it.
    for table in ("orders", "fills", "positions"):
        judged_apart = {"time", "session", "account", "began_before"}
        expected, found = (without(judged_apart, each[table]) for each in (once, twice))
        assert sorted(found, key=str) == sorted(expected, key=str)
    for record in twice["orders"]:
        if entry := trial.entries.get(record["order_id"]):
            assert record["began_before"] in trial.recording.began_before(entry), record
    # The addresses differ, and so may what can be told of a session's firm and its party lists.
    accounts = {(each["order_id"], each["exec_id"]): each["account"] for each in twice["fills"]}
    for trade in trial.recording.trades:
        assert accounts[key_of(trade)] in trial.recording.accounts_of(trade), key_of(trade)


def test_both_legs_of_a_proxy_are_one_session(trial, proxied):
    recording, found = trial.recording, sessions_by_packet(proxied)

    def sessions_holding(messages):
        return {found[2 * (each.packet - recording.start) - leg] for each in messages for leg in (0, 1)}

    placed = []
    for session in trial.day.sessions:
        captured = list(filter(recording.has, session.sent))
        placed += [(number, session) for number in sessions_holding(captured)]
        # Logons and heartbeats may be alike on two sessions, but no two get the same report.
        if reports := [each for each in captured if each.subject and not each.to_cme]:
            assert len(sessions_holding(reports)) == len(trial.sessions_holding(reports)), session.name
    assert mixed_sessions(placed) == []


def test_a_proxy_adds_no_finding_but_its_own(trial, proxied):
    once, twice = (Counter(capture.findings().column("code")) for capture in (trial.capture, proxied))

    assert twice.pop("recorded-twice")
    # The proxy takes its time, and each of its legs is a connection that can be reset.
    for codes in (once, twice):
        del codes["slow-response"], codes["tcp-reset"]
    assert twice == once
