"""Backups, failover, and connections whose session shows only late."""

import pytest

import ilinkdissect
from testkit.encoder import fix
from testkit.ilink2 import utc_timestamp
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND, Connection, Tape
from testkit.session import Exchange
from testkit.trading import BUY, ES_MARCH, SELL
from tests.analysis.answers import codes, rows
from tests.analysis.chunks import any_chunk_size  # noqa: F401

GOOD_TILL_CANCEL = 1


def segment(tape, number, uuid=None, name="ABC"):
    """Log a Session ID on to one segment, under a UUID that its other segments use too."""
    gateway = f"10.2.0.{number}:310{number}"
    session = Ilink3Session(tape, Exchange(number), name, f"10.1.0.5:50{number}0", gateway)
    session._connect()
    session.uuid = uuid or 77
    session.admin("Negotiate", True, Session=name, Firm="123")
    session.admin("NegotiationResponse", False, FaultToleranceIndicator=1)
    session._establish()
    return session


def backup_of(primary, gateway):
    backup = Ilink3Session(primary.tape, name=primary.name, client=primary.client[:-1] + "1", gateway=gateway)
    backup._connect()
    backup.uuid = primary.uuid
    backup.admin("Establish", True, Session=primary.name, Firm="123", NextSeqNo=1)
    backup.admin("EstablishmentAck", False, NextSeqNo=0, FaultToleranceIndicator=0)
    return backup


def idle(backup):
    backup.admin("Sequence", True, NextSeqNo=1)
    backup.admin("Sequence", False, NextSeqNo=0, FaultToleranceIndicator=0)


def gateway_fails(session):
    session.connection.reset(session.connection.server)
    session.connection = None


def promote(session, backup):
    session.tape.wait(SECOND // 5)
    session.connection = backup.connection
    session.heartbeat(to_cme=False)


@pytest.mark.usefixtures("any_chunk_size")
@pytest.mark.parametrize("has_logons", [True, False])
@pytest.mark.parametrize(
    "gateways",
    [
        ("10.2.1.68:31068", "10.2.1.54:31054"),
        ("10.9.9.1:4000", "10.9.9.2:4001"),
        ("10.2.1.54:31054", "10.2.1.68:31068"),
    ],
    ids=["alike", "unlike", "misleading"],
)
def test_a_promoted_backup_joins_the_segment_whose_traffic_it_carries(tape, read, gateways, has_logons):
    failing, other = segment(tape, 68), segment(tape, 54)
    backups = backup_of(failing, gateways[0]), backup_of(other, gateways[1])
    if not has_logons:
        tape.packets.clear()
    order = failing.place("K", ES_MARCH, BUY, 5, "100", time_in_force=GOOD_TILL_CANCEL)
    other.fill(other.place("K", ES_MARCH, SELL, 2, "100"), 2)
    for backup in backups:
        idle(backup)
    gateway_fails(failing)
    failing.fill(order, 3)
    promote(failing, backups[0])
    failing.retransmit(2, 1)
    failing.accept(failing.cancel(order, OrderID=None))
    other.heartbeat(to_cme=False)

    capture = read()

    assert rows(capture.positions(), "session", "net") == [(0, 3), (1, -2)]
    assert rows(capture.orders(), "session", "status") == [(0, "cancelled"), (1, "filled")]
    assert codes(capture) == ["tcp-reset", "failover", "sequence-gap"]
    first = capture.sessions().records()[0]
    assert (first["segment"], first["label"]) == (68, "ABC/68" if has_logons else "?/68")
    assert (first["missing_messages"], first["ended"]) == (0, "Still open when the capture ends")
    assert [event["event"] for event in first["events"]].count("failover") == 1


@pytest.mark.parametrize("is_reset", [True, False], ids=["reset", "silent"])
def test_a_backup_whose_first_captured_message_is_its_promotion_carries_the_session_on(tape, read, is_reset):
    session = segment(tape, 68)
    backup = backup_of(session, "10.9.9.1:4000")
    tape.packets.clear()
    order = session.place("K", ES_MARCH, BUY, 5, "100", time_in_force=GOOD_TILL_CANCEL)
    session.fill(order, 1)
    if is_reset:
        gateway_fails(session)
    promote(session, backup)
    session.fill(order, 2)

    capture = read()

    assert rows(capture.positions(), "session", "net") == [(0, 3)]
    assert codes(capture) == (["tcp-reset", "failover"] if is_reset else ["failover"])


def test_a_fix_backup_is_promoted_by_a_heartbeat_with_the_primarys_letter(tape, read):
    def send(line, letter, msg_type, number):
        header = [(34, number), (49, "CME"), (56, f"ABC123{letter}"), (52, utc_timestamp(tape.now))]
        tape.wait(SECOND // 10)
        return line.send(line.server, fix(msg_type, header))

    primary = Connection(tape, "10.1.0.5:50001", "10.2.0.9:31000")
    backup = Connection(tape, "10.1.0.5:50002", "10.2.1.9:31000")
    send(primary, "P", "A", 1)
    send(backup, "B", "A", 0)
    send(primary, "P", "0", 2)
    send(backup, "B", "0", 0)
    primary.reset(primary.server)
    promotion = send(backup, "P", "0", 3)
    send(backup, "P", "0", 4)

    capture = read()

    assert rows(capture.findings(), "code", "packet")[1:] == [("failover", promotion)]
    assert rows(capture.sessions(), "gaps", "ended") == [([], "Still open when the capture ends")]


def test_an_idle_backup_goes_by_its_address_and_not_by_who_logged_on_last(tape, read):
    first, _, _ = (segment(tape, number) for number in (64, 68, 54))
    idle(backup_of(first, "10.2.1.64:31064"))

    assert rows(read().sessions(), "gateway", "connections") == [
        ("10.2.0.64:31064", 2),
        ("10.2.0.68:31068", 1),
        ("10.2.0.54:31054", 1),
    ]


def test_a_backup_that_fits_two_segments_alike_joins_neither(tape, read):
    first, _ = segment(tape, 64), segment(tape, 68)
    idle(backup_of(first, "10.9.9.9:4000"))

    capture = read()

    assert rows(capture.sessions(), "connections", "segment") == [(1, None)] * 3
    assert codes(capture) == []


@pytest.mark.parametrize("code", [26, 27])
def test_a_backup_that_ends_with_its_primary_is_that_ones_and_is_no_fault(tape, read, code):
    _, second = segment(tape, 64), segment(tape, 68)
    backup = backup_of(second, "10.9.9.9:4000")
    tape.wait(5 * SECOND)
    second.logout()
    backup.admin("Terminate", False, ErrorCodes=code)

    capture = read()

    assert rows(capture.sessions(), "connections", "ended") == [
        (1, "Still open when the capture ends"),
        (2, "Terminated by the client: Finished normally (0)"),
    ]
    assert codes(capture) == []


def test_a_backup_that_is_ended_while_its_primary_shows_no_end_is_reported(tape, read):
    backup_of(segment(tape, 64), "10.2.1.64:31064").admin("Terminate", False, ErrorCodes=26)

    assert codes(read()) == ["session-terminated"]


def test_a_refusal_on_a_backup_is_no_promotion(tape, read):
    backup = backup_of(segment(tape, 64), "10.2.1.64:31064")
    backup.business_reject(backup.new("A", ES_MARCH, BUY, 1, "100"), 131, "Not on a backup")

    assert codes(read()) == ["business-reject"]


def test_another_session_that_speaks_up_after_a_logout_is_not_its_sequel(tape, read):
    one, other = segment(tape, 64), segment(tape, 64, name="XYZ")
    other.gateway = "10.2.0.64:32064"
    other._connect()
    other._establish()
    for _ in range(5):
        other.place("B", ES_MARCH, BUY, 1, "100")
    tape.packets.clear()
    one.place("A", ES_MARCH, BUY, 1, "100")
    one.logout()
    other.place("B", ES_MARCH, BUY, 1, "100")

    assert rows(read().orders(), "session") == [(0,), (1,)]


@pytest.mark.usefixtures("any_chunk_size")
@pytest.mark.parametrize("is_answered", [True, False])
def test_a_connection_is_placed_by_what_it_shows_after_its_first_request(tape, session, read, is_answered):
    tape.packets.clear()
    request = session.new("A", ES_MARCH, BUY, 5, "100", time_in_force=GOOD_TILL_CANCEL)
    if is_answered:
        session.fill(session.accept(request), 2)
    session.drop()
    if not is_answered:
        session.fill(session.accept(request), 2)
    session.reconnect()
    session.fill(request.order, 3)

    capture = read()

    assert rows(capture.positions(), "session", "net") == [(0, 5)]
    assert rows(capture.sessions(), "name", "connections") == [("ABC", 2)]


def test_a_new_uuid_at_the_same_port_goes_on_from_a_session_whose_logon_is_missing(tape, session, read):
    tape.packets.clear()
    session.fill(session.place("A", ES_MARCH, BUY, 1, "100"), 1)
    session.logout()
    tape.wait(5 * SECOND)
    session.logon()
    session.fill(session.place("B", ES_MARCH, BUY, 1, "100"), 1)

    assert rows(read().positions(), "session", "net") == [(0, 2)]


def test_other_traffic_between_a_request_and_its_answer_changes_nothing(tmp_path):
    def answers(megabytes):
        tape = Tape()
        session = Ilink3Session(tape)
        session.logon()
        other = Connection(tape, "10.7.7.7:40000", "10.8.8.8:443")
        tape.packets.clear()
        request = session.new("A", ES_MARCH, BUY, 5, "100", time_in_force=GOOD_TILL_CANCEL)
        other.send(other.client, b"\x17" * 1300)
        tape.packets += tape.packets[-1:] * (800 * megabytes)
        session.fill(session.accept(request), 2)
        session.drop()
        session.reconnect()
        session.fill(request.order, 3)
        capture = ilinkdissect.Capture(tape.write(tmp_path / f"{megabytes}.pcap"))
        return rows(capture.positions(), "session", "net"), codes(capture)

    assert answers(3) == answers(0) == ([(0, 5)], ["tcp-reset"])
