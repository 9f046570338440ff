"""Findings that the sample captures and the model exchange do not raise."""

import struct

import pytest

from ilinkdissect.wire.limits import MAX_CONNECTIONS
from ilinkdissect.wire.tcp import reassembler
from testkit.encoder import FRAME_HEADER, fix, sbe
from testkit.ilink2 import NAMES, Ilink2Session
from testkit.network import SECOND, Connection
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import codes, rows

MONDAY = 1_772_461_800  # in seconds
REPORT = {"OrderID": 6400000000001, "ClOrdID": "A"}


@pytest.fixture
def fix_session(tape):
    session = Ilink2Session(tape)
    session.logon()
    return session


@pytest.mark.parametrize(
    ("time", "unit"),
    [(MONDAY, "seconds"), (MONDAY * 10**3, "milliseconds"), (MONDAY * 10**6, "microseconds")],
)
def test_a_timestamp_in_a_coarser_unit(session, read, time, unit):
    session.report("ExecutionReportNew", REPORT | {"TransactTime": time})

    assert rows(read().findings(), "code", "origin", "cause") == [
        ("timestamp-unit", "exchange", f"TransactTime is in {unit}")
    ]


@pytest.mark.parametrize("time", [0, 1, MONDAY * 10, MONDAY * SECOND])
def test_a_timestamp_that_fits_no_coarser_unit(session, read, time):
    session.report("ExecutionReportNew", REPORT | {"TransactTime": time})

    assert codes(read()) == []


def test_a_message_that_lacks_its_last_fields(session, read):
    whole = sbe("Sequence", session.version, UUID=session.uuid, NextSeqNo=1)
    length, marker, block, *rest = FRAME_HEADER.unpack_from(whole)
    header = FRAME_HEADER.pack(length - 1, marker, block - 1, *rest)
    session.transmit("Sequence", header + whole[FRAME_HEADER.size : -1], True)

    assert rows(read().findings(), "code", "origin") == [("short-block", "client")]


@pytest.mark.parametrize(("status", "found"), [(5, ["quote-rejected"]), (0, [])])
def test_a_quote_acknowledgement(fix_session, read, monkeypatch, status, found):
    monkeypatch.setitem(NAMES, "b", "QuoteAcknowledgement")
    fix_session.report("b", [(117, "Q1"), (297, status)])

    assert codes(read()) == found


def test_a_logout_that_the_client_did_not_ask_for(fix_session, read):
    fix_session.report("5", [(58, "Port closed by the operator")])

    assert rows(read().findings(), "code", "text") == [
        ("forced-logout", 'CME logged the session out: "Port closed by the operator"')
    ]


def test_cmes_answer_to_a_logout_is_not_forced_whatever_it_says(fix_session, read):
    fix_session.ask("5", [])
    fix_session.report("5", [(58, "Goodbye")])

    assert codes(read()) == []


def test_a_confirmed_logout_is_not_forced_though_the_request_is_missing(fix_session, read):
    fix_session.report("5", [(58, "Logout confirmed.")])

    assert codes(read()) == []


@pytest.mark.parametrize(("has_logged_out", "found"), [(True, []), (False, ["forced-logout"])])
def test_a_fix_backup_may_be_logged_out_only_after_its_primary(tape, read, has_logged_out, found):
    def say(connection, name, to_cme, msg_type, seq, *body):
        sender, target = (name, "CME") if to_cme else ("CME", name)
        header = [(34, seq), (49, sender), (52, "20260302-14:30:00.000"), (56, target)]
        connection.send(connection.client if to_cme else connection.server, fix(msg_type, [*header, *body]))

    primary = Connection(tape, "10.1.0.5:50001", "10.2.0.64:31000"), "ABC007P"
    backup = Connection(tape, "10.1.0.5:50002", "10.2.1.64:31000"), "ABC007B"
    for line, seq in (primary, 1), (backup, 0):
        say(*line, True, "A", seq, (108, 30))
        say(*line, False, "A", seq, (108, 30))
    if has_logged_out:
        say(*primary, True, "5", 2)
        say(*primary, False, "5", 2, (58, "Logout confirmed."))
    say(*backup, False, "5", 0, (58, "Backup closed"))

    assert codes(read()) == found


def test_a_refused_value_breaks_a_rule(fix_session, read):
    fix_session.reject(fix_session.new("A", ES_MARCH, BUY, 100_000, "100"), 2115, "Too large")

    assert rows(read().findings(), "code", "text")[0] == ("field-rule", "Tag 38: OrderQty is at most 99999")


def segment(client, payload):
    """Return an Ethernet frame with one TCP segment from the client of this number."""
    tcp = struct.pack(">HHIIBBHHH", 40000, 31000, 1, 1, 0x50, 0x18, 65535, 0, 0) + payload
    ip = struct.pack(">BBHHHBBHII", 0x45, 0, 20 + len(tcp), 0, 0, 64, 6, 0, 0x0A100000 + client, 0x0A020040)
    return bytes(12) + b"\x08\x00" + ip + tcp


@pytest.mark.skipif(reassembler.__file__.endswith(".py"), reason="interpreted, it takes two minutes")
def test_a_session_is_forgotten_only_when_no_other_connection_is_near_to_go(tape, read):
    """Eviction looks at 256 connections in turn, and takes the last if all of them carry messages."""
    for client in range(MAX_CONNECTIONS + 1):
        heartbeat = sbe("Sequence", 9, UUID=client + 1, NextSeqNo=1) if client < 256 else b"other traffic"
        tape.record(segment(client, heartbeat))

    found = rows(read().findings(), "code", "packet")

    assert [packet for code, packet in found if code == "connection-limit"] == [MAX_CONNECTIONS + 1]
