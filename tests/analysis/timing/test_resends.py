"""A segment that TCP sent again is told from a copy that the capture made."""

import pytest

from ilinkdissect import Capture
from testkit import raw
from testkit.network import MICROSECOND, MILLISECOND
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import rows


def send_twice(session, clordid, pause):
    request = session.new(clordid, ES_MARCH, BUY, 1, "100")
    session.connection.client.undelivered = session.sent[-1].wire
    session.tape.wait(pause)
    session.connection.send_again(session.connection.client)
    return session.accept(request)


@pytest.mark.parametrize(("pause", "is_resent"), [(200 * MILLISECOND, True), (5 * MICROSECOND, False)])
def test_only_a_late_copy_is_a_retransmission(session, read, pause, is_resent):
    session.place("FIRST", ES_MARCH, BUY, 1, "100")
    send_twice(session, "AGAIN", pause)

    capture = read()

    expected = [("tcp-retransmission", "network", ["AGAIN"])] if is_resent else []
    assert rows(capture.findings(), "code", "origin", "clordids") == expected
    assert capture.latency().column("retransmitted") == [False, is_resent]


def test_a_response_whose_first_copy_was_lost_before_the_tap(session, tape, read):
    line = session.connection
    requests = [session.new(name, ES_MARCH, BUY, 1, "100") for name in ("LOST", "NEXT")]
    tape.pure_acks = False
    with tape.losing():
        session.accept(requests[0])
    lost = session.sent[-1].wire
    session.accept(requests[1])
    behind = session.sent[-1].wire
    tape.wait(200 * MILLISECOND)
    line.server.next_seq -= len(lost) + len(behind)
    line.send(line.server, lost)

    capture = read()

    assert rows(capture.findings(), "code", "clordids") == [("tcp-retransmission", ["LOST"])]
    assert capture.latency().column("retransmitted") == [True, False]


def test_a_capture_that_has_everything_twice_shows_no_retransmission(session, tape, tmp_path):
    for number in range(20):
        tape.wait(10 * MILLISECOND)
        session.place(f"O{number}", ES_MARCH, BUY, 1, "100")
    late_copies = [(time + 3 * MILLISECOND, frame) for time, frame in tape.packets]
    (tmp_path / "twice.pcap").write_bytes(raw.pcap(sorted([*tape.packets, *late_copies])))

    capture = Capture(tmp_path / "twice.pcap")

    assert len(capture.orders()) == 20
    assert capture.findings(where="code == tcp-retransmission").records() == []
