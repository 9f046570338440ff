"""Whose delay made a response slow or a cancel late, on a session whose every timestamp is chosen here."""

import pytest

from ilinkdissect import Selection
from testkit.ilink3 import Ilink3Session
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.trading import BUY, ES_MARCH
from tests.analysis.answers import rows

THERE, INSIDE, BACK = 30 * MICROSECOND, 100 * MICROSECOND, 20 * MICROSECOND
NOT_ON_BOOK = 2045


class Stamped(Ilink3Session):
    """A request leaves at the tape's time, and a report passes the tap `back` after CME sent it."""

    cme_ahead = client_ahead = before_wire = 0
    taken_at, inside, back, more = 0, INSIDE, BACK, ()

    def ask(self, name, fields, orders=(), subject=None):
        stamp = self.tape.now - self.before_wire + self.client_ahead
        super().ask(name, fields | {"SendingTimeEpoch": stamp}, orders, subject)
        self.taken_at = self.sent[-1].time + THERE

    def report(self, name, fields, orders=(), subject=None):
        sent = max(self.taken_at + self.inside, self.tape.now - self.back)
        self.tape.now = sent + self.back
        stamps = {"TransactTime": self.taken_at + self.cme_ahead, "SendingTimeEpoch": sent + self.cme_ahead}
        super().report(name, fields | stamps | dict(self.more), orders, subject)

    def _match(self):
        return self.tape.now

    def trade_as_usual(self, count=12):
        for _ in range(count):
            self.tape.wait(2 * SECOND)
            order = self.place(f"O{len(self.orders)}", ES_MARCH, BUY, 5, "100")
        return order

    def lose(self, order, lost_by, there=0, before_wire=0, inside=0, more=()):
        """Cancel an order that fills `lost_by` before CME takes the cancel. The rest are excesses."""
        self.tape.wait(2 * SECOND)
        self.before_wire = before_wire
        request = self.cancel(order)
        self.before_wire = 0
        taken_at = self.taken_at + there
        self.taken_at = taken_at - lost_by
        self.fill(order, 5)
        self.taken_at, self.inside, self.more = taken_at, INSIDE + inside, more
        self.reject(request, NOT_ON_BOOK, "Too late")
        self.inside, self.more = INSIDE, ()


@pytest.fixture
def session(tape):
    session = Stamped(tape)
    session.logon()
    return session


def refusal(capture):
    (found,) = capture.findings(where="code == cancel-rejected")
    return found


@pytest.mark.parametrize("cme_ahead", [0, -7 * SECOND, 40 * MILLISECOND])
@pytest.mark.parametrize(
    ("excess", "origin", "words"),
    [
        ({}, None, "so it lost fairly"),
        ({"before_wire": 900 * MICROSECOND}, "client", "before the wire, and without that it would have won"),
        ({"before_wire": 300 * MICROSECOND}, None, "it would have lost without that too"),
        ({"there": 900 * MICROSECOND}, "network", "on the way to CME, and without that it would have won"),
        ({"there": 400 * MICROSECOND, "before_wire": 400 * MICROSECOND}, None, "no one of these alone"),
        ({"inside": 9 * MILLISECOND}, None, "inside CME, but had lost by then"),
        ({"there": MILLISECOND, "more": {"DelayToTime": MILLISECOND}}, "exchange", "held inside CME"),
        (
            {"there": MILLISECOND, "more": {"DelayToTime": MILLISECOND, "SplitMsg": 0}},
            "client",
            "split message",
        ),
    ],
)
def test_a_late_cancel_has_an_origin_only_if_one_excess_cost_the_race(
    session, read, cme_ahead, excess, origin, words
):
    session.version = 9
    session.cme_ahead, session.client_ahead = cme_ahead, -cme_ahead // 3
    session.lose(session.trade_as_usual(), 600 * MICROSECOND, **excess)

    capture = read()

    assert refusal(capture)["origin"] == origin
    assert words in refusal(capture)["text"]
    assert rows(capture.latency(where="request == cancel"), "lost_by_ns") == [(600_000,)]


def test_a_session_with_few_requests_has_a_margin_but_no_verdict(session, read):
    session.lose(session.trade_as_usual(2), 600 * MICROSECOND, there=9 * MILLISECOND)

    found = refusal(read())

    assert found["origin"] is None
    assert "filled 600 µs before" in found["text"] and "too little to compare" in found["text"]


def test_a_step_of_the_clients_clock_is_no_wait_before_the_wire(session, read):
    order = session.trade_as_usual(30)
    session.client_ahead = -5 * MILLISECOND
    session.lose(order, 600 * MICROSECOND)
    session.trade_as_usual(4)

    assert refusal(read())["origin"] is None


def test_a_refusal_of_an_order_that_still_works_is_no_race_but_an_incident(session, read):
    order = session.trade_as_usual()
    session.reject(session.cancel(order), 1003, "The market is paused")

    capture = read()

    assert rows(capture.latency(where="request == cancel"), "lost_by_ns") == [(None,)]
    assert rows(capture.explain(), "cause", "origin") == [("cancel-rejected", None)]


def test_the_timeline_has_the_verdict_of_the_whole_session(session, read):
    order = session.trade_as_usual(40)
    session.lose(order, 600 * MICROSECOND, before_wire=2 * MILLISECOND)

    (told,) = read().orders(Selection(order_ids=[order.order_id]))

    assert [event["event"] for event in told["events"] if event["race"]] == ["cancel-rejected"]
    assert "before the wire, and without that it would have won" in told["events"][-1]["race"]


@pytest.mark.parametrize(
    ("there", "inside", "before_wire", "origin"),
    [(9, 1, 0, "network"), (1, 9, 0, "exchange"), (5, 0, 20, "client"), (5, 5, 5, None)],
)
def test_a_slow_response_has_the_origin_of_most_of_its_excess(
    session, read, there, inside, before_wire, origin
):
    session.trade_as_usual()
    session.before_wire, session.inside = before_wire * MILLISECOND, INSIDE + inside * MILLISECOND
    request = session.new("SLOW", ES_MARCH, BUY, 1, "100")
    session.taken_at += there * MILLISECOND
    session.accept(request)

    assert rows(read().findings(), "code", "origin") == [("slow-response", origin)]


def test_a_wait_before_the_wire_alone_makes_no_response_slow(session, read):
    session.trade_as_usual()
    session.before_wire = SECOND
    session.place("STALLED", ES_MARCH, BUY, 1, "100")

    capture = read()

    assert capture.findings().records() == []
    assert capture.latency().column("before_wire_ns")[-1] == pytest.approx(SECOND, abs=MILLISECOND)


def test_days_stand_side_by_side_in_the_users_zone(session, read):
    """The tape begins at 14:30 UTC, which is half an hour before midnight in Tokyo."""
    session.trade_as_usual(3)
    session.tape.wait(3600 * SECOND)
    session.inside = 3 * INSIDE
    session.trade_as_usual(5)

    days = read(tz="Asia/Tokyo").latency(by="day")

    assert rows(read().latency(by="day"), "day", "count") == [("2026-03-02", 8)]
    assert rows(days, "day", "count", "median_in_exchange_ns") == [
        ("2026-03-02", 3, 100_000),
        ("2026-03-03", 5, 300_000),
    ]
    assert days.column("median_ns") == pytest.approx([150_000, 350_000], abs=15_000)


def test_where_chooses_the_requests_that_are_grouped(session, read):
    for operator, count in (("bob", 2), ("ALICE", 3)):
        session.operator = operator
        session.accept(session.cancel(session.trade_as_usual(count)))

    groups = read().latency(by="operator,instrument", where="request == new")

    assert rows(groups, "operator", "security_id", "count") == [("ALICE", 42140878, 3), ("BOB", 42140878, 2)]
