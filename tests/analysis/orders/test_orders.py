"""Lives of orders that the model of an exchange does not make."""

import pytest

from ilinkdissect import Selection
from ilinkdissect.model.values import time_text
from testkit.encoder import fix
from testkit.ilink2 import DropCopySession, Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND
from testkit.trading import BUY, ES_CALENDAR, ES_JUNE, ES_MARCH, SELL
from tests.analysis.answers import codes, life, rows

ES = ES_MARCH.security_id


def trade(order_id, clordid, qty, price, cum, leaves, number, **more):
    return {
        "OrderID": order_id,
        "ClOrdID": clordid,
        "SecurityID": ES,
        "Side": BUY,
        "LastQty": qty,
        "LastPx": price,
        "CumQty": cum,
        "LeavesQty": leaves,
        "OrderQty": cum + leaves,
        "OrdStatus": 1 if leaves else 2,
        "SideTradeID": number,
        "SecExecID": number,
        **more,
    }


def test_the_average_price_rounds_half_to_even(session, read):
    for clordid, prices in (("A", ("0.000000001", "0.000000002")), ("B", ("-0.000000002", "-0.000000003"))):
        order = session.place(clordid, ES_MARCH, BUY, 2, "1")
        for price in prices:
            session.fill(order, 1, price)

    assert rows(read().orders(), "avg_px") == [("0.000000002",), ("-0.000000002",)]


def test_the_average_of_huge_trades_is_exact(session, read):
    order = session.place("A", ES_MARCH, BUY, 4_000_000_000, "9000000000")
    session.fill(order, 3_000_000_000, "9000000000")
    session.fill(order, 1_000_000_000, "8000000000")

    assert rows(read().orders(), "filled_qty", "avg_px") == [(4_000_000_000, "8750000000")]


def test_a_cancel_by_clordid_alone_finds_the_order_that_bears_it_now(session, read):
    first = session.place("SAME", ES_MARCH, BUY, 1, "100")
    session.fill(first, 1)
    second = session.place("SAME", ES_MARCH, BUY, 2, "100")
    session.business_reject(session.cancel(second, OrderID=None), 8, "Throttled")

    capture = read()

    assert life(capture, second)[2:] == ["OrderCancelRequest", "BusinessReject"]
    assert len(life(capture, first)) == 3


def test_a_duplicate_clordid_is_refused_and_leaves_the_working_order_its_name(session, read):
    order = session.place("SAME", ES_MARCH, BUY, 5, "100")
    session.business_reject(session.new("SAME", ES_MARCH, SELL, 7, "101"), 133, "Duplicate")
    session.accept(session.cancel(order, OrderID=None))

    assert rows(read().orders(), "qty", "status") == [(5, "cancelled"), (7, "rejected")]


def test_requests_with_no_request_id_are_answered_in_turn(session, read):
    order = session.accept(session.new("A", ES_MARCH, BUY, 5, "100"))
    requests = [session.replace(order, price=price, OrderRequestID=0) for price in ("101", "102")]
    for request in requests:
        request.request_id = 0
        session.accept(request)

    asked, answered = (
        [each.packet for each in session.sent if each.name.endswith(end)] for end in ("Request", "Modify")
    )
    assert rows(read().latency(), "packet", "response_packet")[1:] == list(zip(asked, answered, strict=True))


def test_a_business_reject_without_a_number_goes_by_the_request_id(session, read):
    refused, waiting = (session.new(clordid, ES_MARCH, BUY, 1, "100") for clordid in "AB")
    fields = {"BusinessRejectRefID": refused.request_id, "RefMsgType": "D", "BusinessRejectReason": 109}
    session.report("BusinessReject", fields)
    session.accept(waiting)

    assert rows(read().orders(), "clordids", "status") == [(["A"], "rejected"), (["B"], "working")]


def test_a_request_that_is_sent_again_after_not_applied_is_the_same_order(session, read):
    session.skip_sequence_numbers(1)
    request = session.new("A", ES_MARCH, BUY, 1, "100")
    wire = session.sent[-1].wire
    session.not_applied(request, 1)
    session.transmit("NewOrderSingle", wire, True)
    order = session.accept(request)

    capture = read()

    assert rows(capture.orders(), "status") == [("working",)]
    assert life(capture, order) == ["NewOrderSingle", "NotApplied", "NewOrderSingle", "ExecutionReportNew"]


def test_an_order_id_that_comes_round_again_is_another_order(session, read):
    first = session.place("MON", ES_MARCH, BUY, 1, "100")
    session.fill(first, 1)
    session.accept(session.new("TUE", ES_MARCH, SELL, 2, "101"), order_id=first.order_id)

    assert rows(read().orders(), "clordids", "status") == [(["MON"], "filled"), (["TUE"], "working")]


def test_an_order_from_before_the_capture_is_listed_and_marked(tape, read):
    tape.pure_acks = False
    with tape.losing():
        session = Ilink3Session(tape)
        session.logon()
        order = session.place("OLD", ES_MARCH, BUY, 10, "100")
        session.fill(order, 3)
    session.fill(order, 2, "99")

    capture = read()

    keys = "began_before", "status", "filled_qty", "unseen_qty", "avg_px"
    assert rows(capture.orders(), *keys) == [(True, "working", 5, 3, "99")]
    assert set(codes(capture)) <= {"one-way-capture"}  # The capture holds one packet, which is CME's.


def test_an_efix_trade_counts_once_at_its_fixing_price(session, read):
    order = session.place("FIX", ES_MARCH, BUY, 5, "0")
    for price in ("0", "1.0842"):
        session.report(
            "ExecutionReportTradeOutright", trade(order.order_id, "FIX", 5, price, 5, 0, 77, Price="0")
        )

    capture = read()

    assert rows(capture.fills(), "qty", "price") == [(5, "1.0842")]
    assert rows(capture.orders(), "filled_qty", "avg_px") == [(5, "1.0842")]


def test_a_cross_is_two_orders(session, read):
    sides = [{"ClOrdID": name, "OrderQty": 3, "Side": side} for name, side in (("B", BUY), ("S", SELL))]
    session.ask(
        "NewOrderCross",
        {"CrossID": 9, "OrderRequestID": 4, "Price": "100", "SecurityID": ES, "NoSides": sides},
    )
    for order_id, side in enumerate(sides, 6400000000901):
        session.report(
            "ExecutionReportNew",
            side | {"OrderID": order_id, "OrderRequestID": 4, "Price": "100", "SecurityID": ES},
        )

    capture = read()

    assert rows(capture.orders(), "side", "status", "began_before") == [
        ("buy", "working", False),
        ("sell", "working", False),
    ]
    assert [message.name for message in capture.messages(Selection(clordids="S"))] == [
        "NewOrderCross",
        "ExecutionReportNew",
    ]


def test_a_quote_fill_is_an_order_of_its_own(session, read):
    session.ask("MassQuote", {"QuoteID": 1, "NoQuoteEntries": [{"QuoteEntryID": 55, "SecurityID": ES}]})
    session.report("ExecutionReportTradeOutright", trade(6400000000777, "55", 2, "100", 2, 8, 1))

    capture = read()

    assert rows(capture.orders(), "clordids", "filled_qty", "began_before") == [(["55"], 2, False)]
    assert codes(capture) == []


def test_legs_that_are_folded_into_the_spread_replace_it_in_positions(session, read):
    order = session.place("SP", ES_CALENDAR, BUY, 2, "5")
    legs = [
        {
            "LegSecurityID": leg.security_id,
            "LegSide": side,
            "LegLastQty": 2,
            "LegLastPx": "100",
            "LegTradeID": side,
        }
        for leg, side in ((ES_JUNE, BUY), (ES_MARCH, SELL))
    ]
    fields = trade(order.order_id, "SP", 2, "5", 2, 0, 9, SecurityID=ES_CALENDAR.security_id, NoLegs=legs)
    session.report("ExecutionReportTradeSpread", fields)

    capture = read()

    assert dict(rows(capture.positions(), "security_id", "net")) == {ES_JUNE.security_id: 2, ES: -2}
    assert rows(capture.orders(), "filled_qty") == [(2,)]


def test_a_bust_that_overtakes_its_replayed_fill_still_applies(session, read):
    order = session.place("A", ES_MARCH, BUY, 10, "100", time_in_force=1)
    session.drop()
    fill = session.fill(order, 4)
    missed = session.outbound[-1]
    session.delivered = len(session.outbound)
    session.reconnect()
    session.bust(fill)
    session.transmit(missed.name, missed.encode(True), False)

    capture = read()

    assert rows(capture.fills(), "qty", "state") == [(4, "busted")]
    assert rows(capture.orders(), "filled_qty", "unseen_qty") == [(0, 0)]


def test_a_replay_that_brings_a_fill_withdraws_the_missing_fill(session, read):
    order = session.place("A", ES_MARCH, BUY, 10, "100", time_in_force=1)
    session.drop()
    session.fill(order, 4, "99")
    missed = session.outbound[-1]
    session.delivered = len(session.outbound)
    session.reconnect()
    session.fill(order, 1, "104")
    session.transmit(missed.name, missed.encode(True), False)

    capture = read()

    assert rows(capture.orders(), "filled_qty", "unseen_qty", "avg_px", "leaves_qty") == [(5, 0, "100", 5)]
    assert "missing-fill" not in codes(capture)


def test_a_drop_copy_of_an_ilink_3_fill_counts_once_whichever_comes_first(tape, session, read):
    copies = DropCopySession(tape, session.exchange, "DC1", "10.1.0.20:50020", "10.2.0.90:9400")
    copies.logon()
    order = session.place("A", ES_MARCH, BUY, 10, "100")

    def copy(number, qty, cum):
        tags = {
            34: number,
            49: "CME",
            56: "ABC123N",
            11: "A",
            14: cum,
            17: f"64999:M:1TN{number:07}",
            31: 100,
        }
        tags |= {32: qty, 37: order.order_id, 38: 10, 39: 1, 41: 0, 48: ES, 54: 1, 150: 1, 151: 10 - cum}
        inner = b"<RTRF>" + fix("8", list(tags.items())) + b"</RTRF>"
        copies.report("n", [(212, len(inner)), (213, inner)])

    copy(session.fill(order, 4).trade_number, 4, 4)
    copy(4502, 3, 7)
    session.fill(order, 3)

    capture = read()

    assert rows(capture.fills(), "qty") == [(4,), (3,)]
    assert rows(capture.positions(), "session", "net", "unseen_qty") == [(0, 7, 0)]
    assert life(capture, order).count("XMLnonFIX") == 2


@pytest.mark.parametrize("fate", ["replayed", "lost"])
def test_an_order_that_its_drop_copy_acknowledges_first_is_one_order(tape, read, fate):
    session = Ilink2Session(tape)
    session.copies_to = DropCopySession(tape, session.exchange, "DC1", "10.1.0.20:50020", "10.2.0.90:9400")
    for each in (session, session.copies_to):
        each.logon()
    request = session.new("A", ES_MARCH, BUY, 5, "100")
    session.drop()
    order = session.accept(request)
    session.delivered += fate == "lost"
    session.reconnect()
    session.fill(order, 5)

    capture = read()

    assert rows(capture.orders(), "session", "status", "filled_qty") == [(0, "filled", 5)]
    assert {"duplicate-report", "unanswered-request"}.isdisjoint(codes(capture))


def test_a_replay_of_an_order_with_many_reports_counts_each_once(session, read):
    order = session.place("A", ES_MARCH, BUY, 50, "100", time_in_force=1)
    for _ in range(40):
        session.fill(order, 1)
    session.drop()
    session.reconnect(overlap=41)

    capture = read()

    assert rows(capture.orders(), "filled_qty") == [(40,)]
    assert codes(capture).count("duplicate-report") == 41


def test_a_session_level_reject_refuses_a_fix_order(tape, read):
    session = Ilink2Session(tape)
    session.logon()
    request = session.new("BIG", ES_MARCH, BUY, 100_000, "100")
    session.report("3", [(45, request.seq), (58, "Quantity is too large")])

    assert rows(read().orders(), "status", "reason") == [("rejected", '"Quantity is too large"')]


def test_a_mass_status_request_belongs_to_each_order_that_it_reports(session, read):
    orders = [session.place(clordid, ES_MARCH, BUY, 1, "100") for clordid in "AB"]
    session.ask("OrderMassStatusRequest", {"MassStatusReqID": 5, "MassStatusReqType": 100})
    for order in orders:
        fields = {"OrderID": order.order_id, "ClOrdID": order.clordid, "MassStatusReqID": 5, "OrdStatus": "0"}
        session.report(
            "ExecutionReportStatus", fields | {"LeavesQty": 1, "LastRptRequested": order is orders[-1]}
        )

    capture = read()

    assert [life(capture, order)[2:] for order in orders] == [
        ["OrderMassStatusRequest", "ExecutionReportStatus"]
    ] * 2


@pytest.mark.parametrize("party_id", [7001, 0], ids=["registered", "on-demand"])
def test_positions_by_account_follow_the_party_details(session, read, party_id):
    for number, (account, qty) in enumerate((("SOUTH", 2), ("NORTH", 3))):
        session.account = account
        session.define_parties(party_id and party_id + number)
        session.fill(session.place(account, ES_MARCH, BUY, qty, "100"), qty)

    assert rows(read().positions(by="account"), "account", "net") == [("NORTH", 3), ("SOUTH", 2)]


def test_at_winds_back_fills_and_busts(tape, session, read):
    order = session.place("A", ES_MARCH, BUY, 10, "100")
    fill = session.fill(order, 4)
    then = tape.now
    tape.wait(SECOND)
    session.bust(fill)
    session.fill(order, 6)

    capture = read()

    assert rows(capture.orders(at=then), "status", "filled_qty") == [("working", 4)]
    assert rows(capture.positions(at=time_text(then)), "net") == [(4,)]
    assert rows(capture.orders(Selection(start=then + 1)), "status", "filled_qty") == [("filled", 6)]


def test_a_timeline_says_what_changed_and_what_the_capture_lost(tape, session, read):
    order = session.place("A", ES_MARCH, BUY, 10, "100")
    session.accept(session.replace(order, "B", qty=12))
    with tape.losing():
        session.fill(order, 3)
    session.fill(order, 4)

    (found,) = read().orders(Selection(clordids="A"))

    assert [event["text"] for event in found["events"]][2:] == [
        "Asked to replace: quantity 10 -> 12, ClOrdID A -> B",
        "Replaced: quantity 10 -> 12, ClOrdID A -> B; 12 left",
        f"Filled: Buy 4 #{ES} @ 100; 5 left. CumQty shows 3 more filled, in reports that the capture lacks",
    ]
    assert found["has_capture_gap"]
