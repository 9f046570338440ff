"""Findings on orders, and when they must keep quiet."""

import pytest

from testkit.ilink3 import Ilink3Session
from testkit.network import MILLISECOND, SECOND
from testkit.trading import BUY, ES_CALENDAR, ES_MARCH
from tests.analysis.answers import codes, rows


def carry_on(tape, session):
    tape.wait(5 * SECOND)
    session.heartbeat(to_cme=False)
    session.heartbeat(to_cme=True)


def test_a_request_is_unanswered_once_its_answer_is_overdue(tape, session, read):
    session.new("A", ES_MARCH, BUY, 1, "100")
    assert codes(read()) == []

    carry_on(tape, session)
    assert codes(read()) == ["unanswered-request"]


def test_an_answer_that_the_capture_lost_is_not_unanswered(tape, session, read):
    request = session.new("A", ES_MARCH, BUY, 1, "100")
    with tape.losing():
        session.accept(request)
    carry_on(tape, session)

    assert codes(read()) == ["tcp-gap"]


def test_requests_after_one_direction_fell_out_of_the_capture_are_not_unanswered(tape, session, read):
    tape.pure_acks = False
    for clordid in "ABC":
        request = session.new(clordid, ES_MARCH, BUY, 1, "100")
        with tape.losing():
            session.accept(request)
        tape.wait(5 * SECOND)
    session.heartbeat(to_cme=True)

    assert codes(read()) == ["tcp-gap"]


def test_a_capture_of_one_direction_has_no_unanswered_requests(tape, read):
    tape.pure_acks = False
    session = Ilink3Session(tape)
    with tape.losing():
        session.logon()
    for clordid in "AB":
        request = session.new(clordid, ES_MARCH, BUY, 1, "100")
        with tape.losing():
            session.accept(request)
        tape.wait(5 * SECOND)

    assert codes(read()) == ["one-way-capture"]


def test_a_response_far_outside_the_usual_time_is_slow(tape, session, read):
    for number in range(8):
        request = session.new(f"A{number}", ES_MARCH, BUY, 1, "100")
        asked = session.sent[-1].packet
        tape.wait({3: MILLISECOND, 7: 30 * MILLISECOND}.get(number, 0))
        session.accept(request)

    assert rows(read().findings(), "code", "packet") == [("slow-response", asked)]


def test_a_fill_beyond_what_was_left_is_an_overfill(session, read):
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    session.fill(order, 4)
    order.leaves_qty = 3
    session.fill(order, 3)

    assert rows(read().findings(), "code", "order_ids") == [("overfill", [str(order.order_id)])]


def test_fills_above_the_quantity_are_no_overfill_without_mitigation(session, read):
    order = session.place("A", ES_MARCH, BUY, 15, "100")
    session.fill(order, 2)
    session.accept(session.replace(order, qty=10, mitigate=False))
    session.fill(order, 10)

    capture = read()

    assert rows(capture.orders(), "qty", "filled_qty", "status") == [(10, 12, "filled")]
    assert codes(capture) == []


@pytest.mark.parametrize(
    ("reason", "expected"), [(103, ["self-match-cancel"]), (104, ["unsolicited-cancel"]), (110, [])]
)
def test_a_cancel_that_nobody_asked_for(session, read, reason, expected):
    session.cancel_unsolicited(session.place("A", ES_MARCH, BUY, 5, "100"), reason)

    assert codes(read()) == expected


def test_a_status_report_that_disagrees_is_believed(session, read):
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    session.report("ExecutionReportStatus", {"OrderID": order.order_id, "ClOrdID": "A", "OrdStatus": "4"})

    capture = read()

    assert codes(capture) == ["status-mismatch"]
    assert rows(capture.orders(), "status") == [("cancelled",)]


def test_mass_cancel_fragments_must_add_up(tape, session, read):
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    victims = [{"OrigClOrdID": "A", "AffectedOrderID": order.order_id, "CxlQuantity": 5}]
    fields = {
        "TotalAffectedOrders": 2,
        "LastFragment": 1,
        "MassActionResponse": 1,
        "NoAffectedOrders": victims,
    }
    session.report("OrderMassActionReport", fields)

    assert codes(read()) == ["mass-action-mismatch"]


def test_legs_that_the_capture_lost_are_its_own_fault(tape, session, read):
    order = session.place("SP", ES_CALENDAR, BUY, 2, "5")
    lose_from = len(session.sent) + 2
    transmit = session.transmit

    def losing_the_last_leg(*message):
        with tape.losing(len(session.sent) == lose_from):
            return transmit(*message)

    session.transmit = losing_the_last_leg
    session.fill(order, 2, leg_prices=("100", "95"))
    carry_on(tape, session)

    assert rows(read().findings(), "code", "origin") == [("missing-legs", "capture"), ("tcp-gap", "capture")]


@pytest.mark.parametrize(
    ("fields", "code"),
    [({"SplitMsg": 0}, "split-message"), ({"DelayToTime": 1_772_461_800 * SECOND}, "delayed-request")],
)
def test_a_delay_that_cme_admits(session, read, fields, code):
    session.report("ExecutionReportNew", {"OrderID": 6400000000001, "ClOrdID": "A"} | fields)

    assert rows(read().findings(), "code", "severity") == [(code, "info")]


def test_latency_is_split_only_where_the_clocks_agree(tape, session, read):
    for clordid, skew in (("A", 0), ("B", SECOND)):
        request = session.new(clordid, ES_MARCH, BUY, 1, "100")
        transact = session.sent[-1].time + 50_000 + skew
        fields = {"ClOrdID": clordid, "OrderRequestID": request.request_id, "OrderID": request.request_id}
        session.report(
            "ExecutionReportNew", fields | {"TransactTime": transact, "SendingTimeEpoch": transact + 7000}
        )

    agreeing, skewed = read().latency()

    assert agreeing["to_exchange_ns"] + 7000 + agreeing["from_exchange_ns"] == agreeing["nanoseconds"]
    assert (skewed["to_exchange_ns"], skewed["in_exchange_ns"]) == (None, 7000)
