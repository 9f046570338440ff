"""Traffic whose IDs repeat, come late or are missing, and that still has one right reading."""

import pytest
from scapy.layers.l2 import Ether

from ilinkdissect import Selection
from testkit.encoder import sbe
from testkit.ilink2 import DropCopySession, Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND
from testkit.trading import BUY, ES_CALENDAR, ES_JUNE, ES_MARCH
from tests.analysis.answers import codes, life, rows


@pytest.fixture(params=[Ilink3Session, Ilink2Session])
def either(request, tape):
    session = request.param(tape)
    session.logon()
    return session


def sloppy(session, **fields):
    """Override these fields in every later report of an iLink 3 session."""
    report = session.report
    session.report = lambda name, own, *rest: report(name, own | fields, *rest)


def linger(session):
    session.tape.wait(5 * SECOND)
    session.heartbeat(to_cme=True)


def with_drop_copy(tape):
    source = Ilink2Session(tape)
    copies = DropCopySession(tape, name="DRP", client="10.1.0.9:50009", gateway="10.2.0.99:32000")
    source.logon()
    copies.logon()
    source.copies_to = copies
    return source, copies


@pytest.mark.parametrize(
    "fields",
    [
        {"ExecID": "64:1"},
        {"ExecID": "0", "SeqNum": 1},
        {"OrderRequestID": 0},
        {"TransactTime": 0, "SideTradeID": 0, "SecExecID": 0, "ExecRefID": ""},
        {"SideTradeID": 7, "SecExecID": 7, "ExecRefID": ""},
    ],
    ids=str,
)
def test_a_day_reads_the_same_whatever_its_incidental_fields(session, read, fields):
    sloppy(session, **fields)
    order = session.place("A", ES_MARCH, BUY, 10, "100")
    first = session.fill(order, 2, "99")
    session.fill(order, 2, "98")
    for price in ("101", "102"):
        session.accept(session.replace(order, price=price))
    session.bust(first)
    for _ in range(2):
        session.reject(session.cancel(order), 7024, "No-cancel period")
        session.reject(session.new("B", ES_MARCH, BUY, 1, "1"), 2179, "Outside bands")
        session.business_reject(session.new("C", ES_MARCH, BUY, 1, "1"), 104, "Credit")
    spread = session.place("S", ES_CALENDAR, BUY, 2, "1")
    for _ in range(2):
        session.fill(spread, 1, leg_prices=("101", "100"))
    linger(session)

    capture = read()

    assert rows(capture.orders(), "status", "price", "filled_qty", "unseen_qty", "avg_px") == [
        ("working", "102", 2, 0, "98"),
        *[("rejected", "1", 0, 0, None)] * 4,
        ("filled", "1", 2, 0, "1"),
    ]
    assert rows(capture.positions(), "bought", "sold") == [(2, 0), (2, 2)]
    assert len(capture.latency()) == 10
    assert codes(capture) == ["trade-bust", *["cancel-rejected", "order-rejected", "business-reject"] * 2]


def test_skipped_numbers_may_be_sent_before_the_request_that_was_not_applied(session, read):
    session.skip_sequence_numbers(1)
    late = session.new("LATE", ES_MARCH, BUY, 1, "100")
    session.admin("NotApplied", False, FromSeqNo=1, MsgCount=2)
    session.next_client_seq = 1
    session.place("SKIPPED", ES_MARCH, BUY, 1, "100")
    session._send_request(late, {})
    session.business_reject(late, 104, "Credit")

    assert rows(read().orders(), "clordids", "status") == [(["LATE"], "rejected"), (["SKIPPED"], "working")]


def test_a_lost_acknowledgement_does_not_take_that_of_the_next_order_of_its_name(tape, either, read):
    request = either.new("SAME", ES_MARCH, BUY, 1, "100")
    with tape.losing():
        first = either.accept(request)
    either.fill(first, 1)
    either.place("SAME", ES_MARCH, BUY, 1, "100")

    assert rows(read().orders(), "status") == [("filled",), ("working",)]


def test_a_reject_that_bears_a_working_orders_id_leaves_it_working(either, read):
    working = either.place("A", ES_MARCH, BUY, 1, "100")
    request = either.new("A", ES_MARCH, BUY, 2, "100")
    request.order.order_id = working.order_id
    either.reject(request, 7000, "Duplicate")

    assert rows(read().orders(), "qty", "status") == [(1, "working"), (2, "rejected")]


def test_a_clordid_is_free_once_its_order_is_renamed(session, read):
    renamed = session.place("A", ES_MARCH, BUY, 1, "100")
    session.accept(session.replace(renamed, "B"))
    request = session.new("A", ES_MARCH, BUY, 2, "100")
    session.business_reject(session.cancel(request.order), 8, "Throttled")

    assert life(read(), renamed)[-1] == "ExecutionReportModify"


def test_an_order_that_cme_does_not_know_is_listed_only_if_asked_for(session, read):
    session.ask("OrderStatusRequest", {"OrdStatusReqID": 5, "OrderID": 777})
    session.report("ExecutionReportStatus", {"OrdStatusReqID": 5, "OrdStatus": "U", "ExecID": "0", "Side": 1})
    linger(session)

    capture = read()

    assert len(capture.orders()) == 0
    assert len(list(capture.messages(Selection(order_ids=[777])))) == 2
    assert codes(capture) == []


def test_a_cancel_report_after_a_mass_cancel_is_no_surprise(either, read):
    order = either.place("A", ES_MARCH, BUY, 1, "100")
    either.mass_cancel("ES")
    either.cancel_unsolicited(order, 8)

    capture = read()

    assert rows(capture.orders(), "status", "reason") == [("cancelled", "mass cancel")]
    assert codes(capture) == []


def test_a_mass_report_repeated_under_another_number_still_adds_up(session, read):
    order = session.place("A", ES_MARCH, BUY, 1, "100")
    victims = [{"OrigClOrdID": "A", "AffectedOrderID": order.order_id, "CxlQuantity": 1}]
    for number in (2, 3):
        fields = {"MassActionResponse": 1, "TotalAffectedOrders": 1, "LastFragment": 1, "UUID": session.uuid}
        wire = sbe(562, SeqNum=number, PossRetransFlag=number == 3, NoAffectedOrders=victims, **fields)
        session.transmit("OrderMassActionReport", wire, False)

    assert "mass-action-mismatch" not in codes(read())


def test_a_replayed_cancel_tells_why_an_order_ended_that_a_status_report_ended_first(session, read):
    order = session.place("A", ES_MARCH, BUY, 1, "100")
    session.drop()
    session._connect()
    session._establish()
    session.report("ExecutionReportStatus", session._accepted(order) | {"OrdStatus": "4"})
    session.retransmit(2, 1)

    capture = read()

    assert "disconnect" in capture.orders().records()[0]["reason"].lower()
    assert codes(capture).count("cancel-on-disconnect") == 1
    assert "status-mismatch" not in codes(capture)


def test_a_fill_missed_after_cumqty_restarted_is_counted_whole(tape, session, read):
    order = session.place("A", ES_MARCH, BUY, 10, "100")
    session.fill(order, 2)
    session.accept(session.replace(order, qty=10, mitigate=False))
    session.fill(order, 1)
    with tape.losing():
        session.fill(order, 3)
    session.accept(session.cancel(order))

    assert rows(read().orders(), "filled_qty", "unseen_qty") == [(6, 3)]


def test_fills_of_an_order_priced_at_zero_are_not_taken_for_a_fixing(session, read):
    sloppy(session, SideTradeID=7)
    order = session.place("A", ES_MARCH, BUY, 2, "0")
    for price in ("100", "101"):
        session.fill(order, 1, price)

    assert rows(read().fills(), "price") == [("100",), ("101",)]


def test_a_replace_counts_when_its_drop_copy_comes_first(tape, read):
    source, _ = with_drop_copy(tape)
    order = source.place("A", ES_MARCH, BUY, 1, "100")
    request = source.replace(order, "B", qty=5, price="101")
    line, source.connection = source.connection, None
    source.accept(request)
    source.connection = line
    source.transmit("ExecutionReport", source.outbound[-1].encode(False), False)

    capture = read()

    assert rows(capture.orders(), "clordids", "price", "qty", "leaves_qty") == [(["A", "B"], "101", 5, 5)]
    assert len(capture.latency()) == 2


def test_each_telling_of_a_correction_names_its_fill(tape, read):
    source, _ = with_drop_copy(tape)
    order = source.place("A", ES_MARCH, BUY, 2, "100")
    source.correct(source.fill(order, 2), "99")
    source._replay(len(source.outbound), len(source.outbound))

    capture = read()

    events = capture.orders(Selection(order_ids=[order.order_id])).records()[0]["events"][-3:]
    assert len({event["text"].split(" [")[0] for event in events}) == 1
    assert events[-1]["text"].endswith("price 100 -> 99 [replay, seen before]")
    assert codes(capture).count("trade-correction") == 1
    trees = [str(message.tree()) for message in capture.messages()]
    assert sum("Corrects the fill of 2" in tree for tree in trees) == 3


@pytest.mark.parametrize("client", ["10.1.0.5:50002", "10.1.0.6:50001"])
@pytest.mark.parametrize("takes_turns", [True, False])
def test_two_customers_with_one_gateway_and_uuid_and_no_logon_are_two_sessions(
    tape, read, client, takes_turns
):
    one = Ilink3Session(tape)
    two = Ilink3Session(tape, one.exchange, client=client)
    for session in (one, two):
        session.uuid = 7
        session._connect()
    orders = [session.place("A", ES_MARCH, BUY, 1, "100") for session in (one, two)]
    if takes_turns:
        one.fill(orders[0], 1)

    assert rows(read().orders(), "session") == [(0,), (1,)]


def test_a_reconnect_with_no_logon_that_only_replays_joins_its_session(session, read):
    session.place("A", ES_MARCH, BUY, 1, "100")
    session.drop()
    session._connect()
    session._replay(2, 2)

    assert rows(read().sessions(), "connections") == [(2,)]


def test_replays_under_the_old_uuid_join_a_session_whose_first_logon_is_missing(tape, read):
    session = Ilink3Session(tape)
    session.uuid = 7
    session._connect()
    order = session.place("A", ES_MARCH, BUY, 2, "100")
    session.connection.reset(session.connection.client)
    session.connection = None
    session.fill(order, 1)
    missed = session.outbound[-1]
    session.logon()
    session.transmit(missed.name, missed.encode(True), False)
    session.accept(session.replace(order, price="101"))

    capture = read()

    assert rows(capture.sessions(), "name", "connections") == [("ABC", 2)]
    assert rows(capture.orders(), "price", "filled_qty", "unseen_qty") == [("101", 1, 0)]


def test_a_late_replay_under_the_old_uuid_changes_no_terms(session, read):
    sloppy(session, TransactTime=0)
    order = session.place("A", ES_MARCH, BUY, 2, "100")
    session.connection = None
    session.fill(order, 1)
    missed = session.outbound[-1]
    session.logon()
    session.accept(session.replace(order, price="101"))
    session.transmit(missed.name, missed.encode(True), False)

    assert rows(read().orders(), "price", "filled_qty", "unseen_qty") == [("101", 1, 0)]


def test_a_stop_that_triggers_after_a_replace_is_one_order(either, read):
    order = either.place("A", ES_MARCH, BUY, 2, "100", stop_px="99")
    either.accept(either.replace(order, "B", price="101"))
    either.trigger(order)
    either.accept(either.cancel(order, "C"))
    linger(either)

    capture = read()

    assert rows(capture.orders(), "clordids", "price", "status") == [(["A", "B", "C"], "101", "cancelled")]
    assert len(capture.latency()) == 3
    assert codes(capture) == []


def test_a_leg_is_corrected_alone(either, read):
    order = either.place("S", ES_CALENDAR, BUY, 1, "1")
    either.correct(either.fill(order, 1, leg_prices=("101", "100")).legs[0], "102")

    capture = read()

    assert rows(capture.fills(), "price", "state") == [("1", "good"), ("102", "corrected"), ("100", "good")]
    assert rows(capture.positions(), "security_id", "net")[0] == (ES_JUNE.security_id, 1)


def test_a_fix_sequence_reset_closes_the_gap_before_it(tape, read):
    session = Ilink2Session(tape)
    session.logon()
    session.next_client_seq += 3
    session.heartbeat(to_cme=True)
    session.ask("4", [(36, 20), (123, "N")])
    session.next_client_seq = 20
    session.heartbeat(to_cme=True)

    (finding,) = read().findings()

    assert finding["text"].endswith("a gap fill passed over 3 that were not sent again")


def test_a_request_whose_number_is_reused_after_a_nameless_reject_was_answered(session, read):
    session.new("A", ES_MARCH, BUY, 1, "100")
    session.report("BusinessReject", {"BusinessRejectReason": 109})
    session.next_client_seq -= 1
    session.place("A", ES_MARCH, BUY, 2, "100")
    session.new("LONELY", ES_MARCH, BUY, 1, "100")
    linger(session)

    assert rows(read().findings(), "code", "clordids") == [
        ("business-reject", []),
        ("unanswered-request", ["LONELY"]),
    ]


def test_a_fill_with_no_order_id_is_still_a_trade(session, read):
    fill = {"ClOrdID": "7", "SecurityID": 1, "Side": BUY, "LastQty": 2, "LastPx": "100", "OrdStatus": 1}
    for cum in (2, 4):
        session.report("ExecutionReportTradeOutright", fill | {"CumQty": cum})
    session.retransmit(1, 2)

    assert rows(read().orders(), "order_id", "filled_qty") == [(None, 4)]


def test_a_missed_spread_fill_whose_legs_were_seen_is_held_once(tape, either, read):
    order = either.place("S", ES_CALENDAR, BUY, 5, "1")
    report_fill = either._report_fill

    def lose_the_spread(fill):
        with tape.losing(fill.kind == "spread"):
            report_fill(fill)

    either._report_fill = lose_the_spread
    either.fill(order, 2, leg_prices=("101", "100"))
    either._report_fill = report_fill
    either.fill(order, 1, leg_prices=("101", "100"))

    capture = read()

    assert rows(capture.orders(), "filled_qty", "unseen_qty") == [(3, 2)]
    assert rows(capture.positions(), "net") == [(3,), (-3,)]


def test_cme_s_side_alone_gives_the_same_orders_and_no_false_alarm(tape, either, read):
    order = either.place("A", ES_MARCH, BUY, 5, "100")
    either.accept(either.replace(order, "B", qty=6))
    either.fill(order, 2)
    either.status(order)
    either.reject(either.new("C", ES_MARCH, BUY, 1, "1"), 2179, "Outside bands")
    either.mass_cancel("ES")
    either.place("A", ES_MARCH, BUY, 1, "100")
    linger(either)
    gateway = either.connection.server.address
    tape.packets = [(time, frame) for time, frame in tape.packets if Ether(frame).payload.src == gateway]

    capture = read()

    assert rows(capture.orders(), "clordids", "status", "filled_qty") == [
        (["A", "B"], "cancelled", 2),
        (["C"], "rejected", 0),
        (["A"], "working", 0),
    ]
    assert [found["code"] for found in capture.findings() if found["origin"] != "capture"] == [
        "order-rejected"
    ]


@pytest.mark.parametrize("echoed", ["ASK", "A"])
def test_a_fix_status_request_with_a_clordid_of_its_own_renames_nothing(tape, read, echoed):
    session = Ilink2Session(tape)
    session.logon()
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    terms = session._terms(order) | {11: "ASK"}
    session.ask("H", [(tag, terms[tag]) for tag in (11, 37, 54, 55, 60, 107, 1028)])
    session.report("8", (session._accepted(order) | {11: echoed, 17: 0, 20: 3, 39: "0", 150: "I"}).items())
    linger(session)

    capture = read()

    assert rows(capture.orders(), "clordids") == [(["A"],)]
    assert codes(capture) == []


@pytest.mark.parametrize(
    ("refusal", "status"), [("BusinessReject", "rejected"), ("NotApplied", "not-applied")]
)
def test_a_look_up_leaves_out_the_reject_of_the_next_message_with_the_same_number(
    session, read, refusal, status
):
    first = session.new("A", ES_MARCH, BUY, 1, "100")
    if refusal == "NotApplied":
        session.admin(refusal, False, FromSeqNo=first.seq, MsgCount=1)
    else:
        session.report(refusal, {"BusinessRejectReason": 109, "BusinessRejectRefID": first.request_id})
    session.next_client_seq = first.seq
    session.business_reject(session.new("B", ES_MARCH, BUY, 1, "100"), 104, "Credit")

    capture, selection = read(), Selection(clordids=["A"])

    assert [message.name for message in capture.messages(selection)] == ["NewOrderSingle", refusal]
    assert rows(capture.orders(selection), "status") == [(status,)]
    assert rows(capture.orders(), "status") == [(status,), ("rejected",)]


def unsent(session, *fills):
    """CME numbers these fills, but they never reach the wire."""
    connection, session.connection = session.connection, None
    for order, size in fills:
        session.fill(order, size)
    session.connection = connection


@pytest.mark.parametrize(("lost", "ending"), [(3, "cancel"), (5, "cancel"), (4, "status"), (5, "status")])
def test_a_fill_lost_after_cumqty_started_again_counts_in_full(session, read, lost, ending):
    order = session.place("A", ES_MARCH, BUY, 15, "100")
    session.fill(order, 4)
    session.accept(session.replace(order, "B", 10, mitigate=False))
    with session.tape.losing():
        session.fill(order, lost)
    session.status(order) if ending == "status" else session.accept(session.cancel(order))

    assert rows(read().orders(), "filled_qty", "unseen_qty") == [(4 + lost, lost)]


def test_a_lost_heartbeat_is_too_small_to_explain_two_missing_fills(session, read):
    order = session.place("A", ES_MARCH, BUY, 15, "100")
    with session.tape.losing():
        session.heartbeat(to_cme=False)
    unsent(session, (order, 2), (order, 2))
    session.fill(order, 1)

    assert sorted(rows(read().findings(), "code", "origin")) == [
        ("missing-fill", None),
        ("sequence-gap", "exchange"),
        ("tcp-gap", "capture"),
    ]


@pytest.mark.parametrize("has_later_answer", [False, True])
def test_a_gap_long_after_the_answer_was_due_does_not_excuse_it(session, read, has_later_answer):
    session.new("A", ES_MARCH, BUY, 15, "100")
    session.tape.wait(5 * SECOND)
    session.place("B", ES_MARCH, BUY, 1, "100") if has_later_answer else session.heartbeat(to_cme=False)
    session.tape.wait(5 * SECOND)
    with session.tape.losing():
        session.heartbeat(to_cme=False)
    session.logout()

    assert codes(read()) == ["unanswered-request", "tcp-gap"]


def test_an_order_id_may_be_beyond_int64(either, read):
    order = either.accept(either.new("A", ES_MARCH, BUY, 15, "100"), order_id=2**63 + 5)

    assert life(read(), order)[0] == "NewOrderSingle"


def test_a_trade_number_alone_tells_which_of_two_like_fills_is_busted(session, read):
    sloppy(session, SecExecID=0, ExecRefID="")
    order = session.place("A", ES_MARCH, BUY, 10, "100")
    first = session.fill(order, 2)
    session.fill(order, 2)
    session.bust(first)

    assert rows(read().fills(), "state") == [("busted",), ("good",)]
