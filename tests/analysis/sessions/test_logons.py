"""Logons that fail, the numbers that they use, and gaps that are filled without a replay."""

import pytest

import ilinkdissect
from testkit.encoder import fix
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND, Connection
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import codes, rows


def negotiate(tape):
    session = Ilink3Session(tape)
    session._connect()
    session.admin("Negotiate", True, Session="ABC", Firm="123")
    return session


def test_a_logon_that_cme_acknowledges_but_never_answers_is_an_error(tape, read):
    session = negotiate(tape)
    tape.wait(5 * SECOND)
    session._disconnect()

    assert rows(read().findings(), "code", "severity", "packet") == [("logon-unanswered", "error", 4)]


def test_a_fix_logon_can_go_unanswered_too(tape, read):
    session = Ilink2Session(tape)
    session._connect()
    session.ask("A", [(108, 30)])
    tape.wait(5 * SECOND)
    session._disconnect()

    assert codes(read()) == ["logon-unanswered"]


def test_a_logon_at_the_very_end_of_the_capture_is_not_yet_unanswered(tape, read):
    negotiate(tape)

    assert codes(read()) == []


@pytest.mark.parametrize("goes_on", [True, False])
def test_an_answer_that_only_the_capture_lost_is_not_missed(tape, read, goes_on):
    session = negotiate(tape)
    with tape.losing():
        session.admin("NegotiationResponse", False)
    if goes_on:
        session._establish()
    tape.wait(5 * SECOND)
    session._disconnect()

    assert codes(read()) == ["tcp-gap"]


def test_a_terminate_that_refuses_a_logon_is_no_normal_end(tape, read):
    negotiate(tape).admin("Terminate", False, ErrorCodes=0, Reason="Bad key")

    capture = read()

    assert rows(capture.findings(), "text") == [('The logon was refused: Terminate code 0 "Bad key"',)]
    assert rows(capture.sessions(), "ended") == [('Logon refused: Terminate code 0 "Bad key"',)]


def test_a_refused_establish_does_not_move_the_numbers(session, read):
    session.place("A", ES_MARCH, BUY, 1, "100", time_in_force=1)
    session.logout()
    session._connect()
    session.admin("Establish", True, Session="ABC", Firm="123", NextSeqNo=900)
    session.admin("EstablishmentReject", False, ErrorCodes=3, NextSeqNo=2)
    session._disconnect()
    session.reconnect()
    session.place("B", ES_MARCH, BUY, 1, "100")

    capture = read()

    assert codes(capture) == ["logon-failed"]
    assert rows(capture.sessions(), "connections", "ended") == [(3, "Still open when the capture ends")]


def knock(tape, server, is_refused):
    """Try to connect, and be refused or ignored."""
    with tape.losing():
        line = Connection(tape, "10.1.0.5:41000", server)
    line._segment(line.client, "S")
    if is_refused:
        line.reset(line.server)
    else:
        tape.wait(SECOND)
        line.client.next_seq -= 1
        line._segment(line.client, "S")


@pytest.mark.parametrize("is_refused", [True, False])
@pytest.mark.parametrize(
    ("server", "is_gateway"),
    [("205.209.201.64:31064", True), ("10.2.0.64:31999", True), ("10.8.8.8:443", False)],
    ids=["cme-address", "carries-ilink", "stranger"],
)
def test_only_a_gateway_that_takes_no_connection_is_a_finding(
    tape, session, read, server, is_gateway, is_refused
):
    knock(tape, server, is_refused)

    found = rows(read().findings(), "code", "cause")

    cause = f"{server} {'refused' if is_refused else 'ignored'}"
    assert found == ([("connection-refused", cause)] if is_gateway else [])


def log_of(path, *messages):
    """Write a log of messages, each a sender, a type, a number, and any more pairs."""
    lines = []
    for second, (sender, msg_type, number, *pairs) in enumerate(messages):
        ends = [(49, "CME"), (56, "ABC123N")] if sender == "CME" else [(49, "ABC123N"), (56, "CME")]
        lines.append(fix(msg_type, [(34, number), *ends, (52, f"20260304-14:30:{second:02}.000"), *pairs]))
    path.write_bytes(b"\n".join(lines))
    return ilinkdissect.Capture(path)


MID_WEEK = [
    ("us", "A", 1),
    ("CME", "5", 200, (58, "Too low"), (789, 120)),
    ("us", "A", 120),
    ("CME", "A", 201),
    ("us", "5", 121),
    ("CME", "5", 202, (58, "Logout confirmed.")),
]
EARLIER = [("us", "0", 119), ("CME", "0", 199)]


@pytest.mark.parametrize("before", [[], EARLIER], ids=["alone", "after-earlier-traffic"])
def test_the_number_of_a_refused_fix_logon_makes_no_gap_and_no_new_epoch(tmp_path, before):
    capture = log_of(tmp_path / "both.log", *before, *MID_WEEK)

    assert codes(capture) == ["logon-failed"]
    (sequences,) = capture.sessions().column("sequences")
    assert [run["last"] for run in sequences] == [121, 202]


@pytest.mark.parametrize("sender", ["us", "CME"])
def test_a_log_of_one_direction_says_so_and_blames_nobody(tmp_path, sender):
    messages = [message for message in MID_WEEK if message[0] == sender and message[2] != 200]

    capture = log_of(tmp_path / "one.log", *messages)

    assert rows(capture.findings(), "code", "origin") == [("one-way-capture", "capture")]
    assert any("only one side" in warning for warning in capture.warnings())


def test_cmes_side_alone_shows_that_a_logon_was_refused(tmp_path):
    capture = log_of(tmp_path / "day.in", *(message for message in MID_WEEK if message[0] == "CME"))

    assert sorted(codes(capture)) == ["logon-failed", "one-way-capture"]


def test_a_gap_fill_brings_nothing_though_it_closes_the_gap(tmp_path):
    capture = log_of(
        tmp_path / "day.log",
        ("us", "0", 1),
        ("CME", "0", 1),
        ("CME", "0", 8),
        ("CME", "0", 2, (43, "Y")),
        ("CME", "4", 3, (43, "Y"), (123, "Y"), (36, 7)),
    )

    ((gap,),) = capture.sessions().column("gaps")
    assert (gap["first"], gap["last"], gap["skipped"], gap["missing"]) == (2, 7, 4, 1)
    assert rows(capture.findings(), "text") == [
        (
            "From CME, numbers 2 to 7 were skipped; 1 came later, and a gap fill passed over 4 that were not"
            " sent again, and 1 message never came",
        )
    ]


@pytest.mark.parametrize(("is_asked", "skipped"), [(True, 2), (False, 0)])
def test_a_sequence_passes_over_only_what_a_replay_was_to_bring(session, read, is_asked, skipped):
    for name in "ABC":
        session.place(name, ES_MARCH, BUY, 1, "100")
    session.drop()
    session._connect()
    session._establish()
    if is_asked:
        session.admin("Retransmission", False, FromSeqNo=4, MsgCount=3)
    session._replay(4, 4)
    session.heartbeat(to_cme=False)

    ((gap,),) = read().sessions().column("gaps")

    assert (gap["first"], gap["last"], gap["missing"], gap["skipped"]) == (4, 6, 2, skipped)


def test_each_lapse_is_a_finding_however_alike_they_are(session, read):
    for is_lapsed in (False, False, True, True):
        session.heartbeat(to_cme=False, lapsed=is_lapsed)

    assert codes(read()) == ["keep-alive-lapse"] * 2


def test_one_side_of_a_session_beside_a_whole_one_is_announced(tape, session, read):
    other = Ilink3Session(tape, name="XYZ", client="10.1.0.6:50001", gateway="10.2.0.82:31000")
    other.logon()
    other.place("A", ES_MARCH, BUY, 1, "100")
    tape.wait(2 * SECOND)
    session.heartbeat(to_cme=True)
    gateway = bytes([10, 2, 0, 82])
    tape.packets = [(time, frame) for time, frame in tape.packets if frame[26:30] != gateway]

    assert rows(read().findings(), "code", "session") == [("one-way-capture", 1)]
