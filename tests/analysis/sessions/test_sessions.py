"""Sessions, their venues, and the findings of the session layer."""

import pytest

from testkit.encoder import sbe
from testkit.ilink3 import Ilink3Session
from testkit.network import MILLISECOND, SECOND
from testkit.session import Exchange
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import codes, rows


def test_one_name_and_uuid_on_two_segments_is_two_sessions(tape, session, read):
    other = Ilink3Session(tape, Exchange(82), client="10.1.0.5:50002", gateway="10.2.0.82:31000")
    other._connect()
    other.uuid = session.uuid
    other._establish()
    for each in (session, other):
        each.place("SAME", ES_MARCH, BUY, 1, "100")

    capture = read()

    assert rows(capture.sessions(), "name", "connections") == [("ABC", 1), ("ABC", 1)]
    assert rows(capture.orders(), "session", "status") == [(0, "working"), (1, "working")]


def test_a_session_carries_on_at_its_backup_gateway(session, read):
    order = session.place("A", ES_MARCH, BUY, 5, "100", time_in_force=1)
    session.fill(order, 1)
    session.drop(by_client=False)
    session.gateway = "10.2.1.64:31000"
    session.reconnect()
    session.accept(session.cancel(order, OrderID=None))

    capture = read()

    assert rows(capture.sessions(), "connections", "logons", "missing_messages") == [(2, 2, 0)]
    assert rows(capture.orders(), "status") == [("cancelled",)]


def test_a_backup_connection_joins_its_session_and_its_numbers_raise_nothing(tape, session, read):
    session.place("A", ES_MARCH, BUY, 5, "100")
    backup = Ilink3Session(tape, client="10.1.0.5:50002", gateway="10.2.1.64:31000")
    backup._connect()
    backup.uuid = session.uuid
    backup.admin("Establish", True, Session="ABC", Firm="123", NextSeqNo=1)
    backup.admin("EstablishmentAck", False, NextSeqNo=90, FaultToleranceIndicator=0)
    backup.admin("Sequence", False, NextSeqNo=99, FaultToleranceIndicator=0)

    capture = read()

    assert rows(capture.sessions(), "connections") == [(2,)]
    assert codes(capture) == []


def test_a_new_uuid_starts_the_numbers_again(session, read):
    session.place("A", ES_MARCH, BUY, 1, "100")
    session.logout()
    session.logon()
    session.place("B", ES_MARCH, BUY, 1, "100")

    capture = read()

    assert [len(uuids) for (uuids,) in rows(capture.sessions(), "uuids")] == [2]
    assert codes(capture) == []


def test_a_gap_that_is_never_filled_is_counted(session, read):
    session.place("A", ES_MARCH, BUY, 1, "100")
    session.drop()
    session.delivered = len(session.outbound)
    session.reconnect()

    capture = read()

    assert rows(capture.sessions(), "missing_messages") == [(1,)]
    assert codes(capture) == ["tcp-reset", "sequence-gap"]


def test_numbers_that_only_the_capture_missed_blame_nobody(tape, session, read):
    with tape.losing():
        session.place("A", ES_MARCH, BUY, 1, "100")
    session.place("B", ES_MARCH, BUY, 1, "100")

    capture = read()

    assert rows(capture.findings(), "code", "origin") == [("tcp-gap", "capture")] * 2
    assert rows(capture.sessions(), "missing_messages") == [(0,)]


def test_peak_rates_count_requests_in_a_sliding_window(tape, session, read):
    for pause in (0, 0, 0, 900 * MILLISECOND, SECOND, 5 * SECOND):
        tape.wait(pause)
        session.ask("OrderStatusRequest", {"OrderID": 1})

    assert rows(read().sessions(), "peak_1ms", "peak_1s", "peak_3s") == [(3, 4, 5)]


@pytest.mark.parametrize(
    ("name", "fields", "expected"),
    [
        ("Terminate", {"ErrorCodes": 0}, []),
        ("Terminate", {"ErrorCodes": 11}, [("session-terminated", "client")]),
        ("Terminate", {"ErrorCodes": 20}, [("session-terminated", None)]),
        ("Terminate", {"ErrorCodes": 9}, [("session-terminated", "client"), ("throttled", "client")]),
        ("Sequence", {"NextSeqNo": 1, "KeepAliveIntervalLapsed": 1}, [("keep-alive-lapse", None)]),
        ("RetransmitReject", {"ErrorCodes": 2}, [("retransmit-refused", "client")]),
    ],
)
def test_what_cme_says_on_the_session_layer(session, read, name, fields, expected):
    session.admin(name, False, **fields)

    assert rows(read().findings(), "code", "origin") == expected


@pytest.mark.parametrize("answer", ["NegotiationReject", "Terminate"])
def test_a_refused_logon_is_one_finding(tape, read, answer):
    session = Ilink3Session(tape)
    session._connect()
    session.transmit("Negotiate", sbe("Negotiate", UUID=7, Session="ABC", Firm="123"), True)
    session.admin(answer, False, ErrorCodes=2)

    capture = read()

    assert codes(capture) == ["logon-failed"]
    assert rows(capture.sessions(), "name", "logons") == [("ABC", 0)]


@pytest.mark.parametrize(
    ("segment", "terms", "venue"),
    [
        (64, {}, "futures"),
        (36, {}, "ebs"),
        (40, {}, "brokertec"),
        (11, {}, None),
        (11, {"time_in_force": 99}, "ebs"),
    ],
)
def test_an_empty_location_is_a_fault_only_at_a_venue_that_needs_one(tape, read, segment, terms, venue):
    session = Ilink3Session(tape, Exchange(segment), operator="ABC", location="")
    session.logon()
    session.place("A", ES_MARCH, BUY, 1, "100", **terms)
    session.reject(session.new("B", ES_MARCH, BUY, 1, "100", **terms), 1011, "Bad field")

    capture = read()

    assert rows(capture.sessions(), "venue") == [(venue,)]
    assert codes(capture).count("required-field") == (venue in ("futures", "brokertec"))
    assert "required-field" in codes(read(venue="futures"))


@pytest.mark.parametrize(("is_announced", "origin"), [(True, "exchange"), (False, None)])
def test_a_reset_is_blamed_only_on_a_side_that_had_ended_the_session(session, read, is_announced, origin):
    if is_announced:
        session.terminate_for_silence()
    session.drop(by_client=False)

    assert ("tcp-reset", origin) in rows(read().findings(), "code", "origin")
