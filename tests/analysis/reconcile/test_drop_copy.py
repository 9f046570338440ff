"""A fill is missing from a session or from Drop Copy only where the capture proves it."""

import pytest

from ilinkdissect import Capture
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND
from testkit.session import idle
from testkit.trading import BUY, ES_MARCH, GOOD_TILL_CANCEL
from tests.analysis.answers import rows
from tests.analysis.copies import Copier
from tests.search.cutting import write


class Desk:
    """A session with a resting order that has traded once, and a Drop Copy that brought that fill."""

    def __init__(self, dialect, tape, folder):
        self.tape, self.folder = tape, folder
        self.session, self.copier = dialect(tape), Copier(tape, has_own_exec_ids=True)
        self.session.logon()
        self.idle(2)
        self.order = self.session.place("A", ES_MARCH, BUY, 9, "100", time_in_force=GOOD_TILL_CANCEL)
        self.trade(1)
        self.idle(2)

    def idle(self, seconds):
        idle([self.session, self.copier.session], seconds * SECOND)

    def trade(self, qty):
        self.copier.send(self.copier.of_fill(self.session.fill(self.order, qty)))

    def trade_while_down(self):
        self.session.drop()
        self.idle(2)
        self.trade(2)
        self.idle(2)

    def return_without_replay(self):
        self.session.delivered = len(self.session.outbound)
        self.session.reconnect()

    def go_on(self):
        self.idle(3)
        self.session.place("B", ES_MARCH, BUY, 1, "99")

    def read(self, start=0, offset=0):
        packets = [(time + offset, frame) for time, frame in self.tape.packets[start:]]
        self.capture = Capture(write(self.folder / "day.pcap", packets))
        return rows(self.capture.reconcile(), "problem", "qty")

    @property
    def unjudged(self):
        return " ".join(self.capture.warnings(damage=False))


@pytest.fixture(params=[Ilink3Session, Ilink2Session])
def desk(request, tape, tmp_path):
    return Desk(request.param, tape, tmp_path)


@pytest.mark.parametrize("offset", [0, -3600 * SECOND, 40 * SECOND])
def test_a_fill_that_was_never_replayed_is_missing_whatever_the_clock(desk, offset):
    desk.trade_while_down()
    desk.return_without_replay()
    desk.go_on()

    assert desk.read(offset=offset) == [("missing-in-session", 2)]
    found = [each for each in desk.capture.findings() if each["code"] == "drop-copy-only"]
    assert rows(found, "session", "order_ids") == [(1, [str(desk.order.order_id)])]


def test_a_fill_that_was_replayed_is_no_difference(desk):
    desk.trade_while_down()
    desk.session.reconnect()
    desk.go_on()

    assert (desk.read(), desk.unjudged) == ([], "")


@pytest.mark.parametrize("has_returned", [False, True])
def test_a_capture_that_ends_before_the_replay_is_due_proves_nothing(desk, has_returned):
    desk.trade_while_down()
    if has_returned:
        desk.return_without_replay()

    assert desk.read() == []
    assert "the capture ends before the session could have got it" in desk.unjudged


def test_a_session_that_stays_down_never_got_the_fill(desk):
    desk.trade_while_down()
    desk.idle(320)

    assert desk.read() == [("missing-in-session", 2)]


def test_a_session_that_went_on_out_of_sight_is_not_blamed(desk):
    desk.trade_while_down()
    desk.copier.send(desk.copier.of_state(desk.order, "5"))
    desk.idle(320)

    assert desk.read() == []
    assert "a connection that is not in the capture" in desk.unjudged


def test_a_fill_that_the_capture_lost_is_no_difference(desk):
    with desk.tape.losing():
        fill = desk.session.fill(desk.order, 2)
    desk.copier.send(desk.copier.of_fill(fill))
    desk.go_on()

    assert desk.read() == []
    assert "the capture of the session has a gap" in desk.unjudged


def test_a_late_copy_of_a_fill_from_before_the_capture_is_no_difference(desk):
    copy = desk.copier.of_fill(desk.session.fill(desk.order, 2))
    start = len(desk.tape.packets)
    desk.go_on()
    desk.copier.send(copy)
    desk.trade(1)
    desk.go_on()

    assert desk.read(start) == []
    assert "from before the session's capture began" in desk.unjudged


def test_a_fill_that_later_copies_passed_is_missing_in_drop_copy(desk):
    desk.session.fill(desk.order, 2)
    desk.idle(1)
    desk.trade(3)

    assert desk.read() == [("missing-in-drop-copy", 2)]


@pytest.mark.parametrize(("seconds", "expected"), [(100, []), (340, [("missing-in-drop-copy", 2)])])
def test_drop_copy_is_given_time_to_catch_up(desk, seconds, expected):
    desk.session.fill(desk.order, 2)
    desk.idle(seconds)

    assert desk.read() == expected


def test_drop_copy_misses_nothing_while_it_is_away_or_lost(desk):
    fill = desk.session.fill(desk.order, 2)
    with desk.tape.losing():
        desk.copier.send(desk.copier.of_fill(fill))
    desk.idle(2)
    desk.copier.session.logout()
    desk.session.fill(desk.order, 3)
    desk.idle(2)
    desk.copier.session.reconnect()
    desk.trade(1)

    assert desk.read() == []
    assert "2 fills from a time when Drop Copy was not connected" in desk.unjudged


def test_a_session_that_drop_copy_does_not_cover_is_only_counted(desk):
    other = Ilink3Session(desk.tape, desk.session.exchange, "XYZ", "10.1.0.7:50007")
    other.logon()
    other.fill(other.place("X", ES_MARCH, BUY, 2, "100"), 2)
    desk.idle(1)
    desk.trade(1)

    assert desk.read() == []
    assert "1 fill of a session that no Drop Copy in the capture covers" in desk.unjudged
