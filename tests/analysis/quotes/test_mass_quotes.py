import pytest

import ilinkdissect
from testkit.encoder import sbe
from testkit.network import SECOND
from testkit.quoter import messages
from testkit.quoter.messages import QuoteAck, QuoteCancel
from testkit.trading import BUY
from tests.analysis.answers import codes, rows
from tests.analysis.quotes.moves import CALL, PUT, WEEKLY, entry, place, statuses


def test_a_record_has_the_latest_terms_of_its_side(any_desk, captured):
    place(any_desk, entry(PUT, set_id=2), entry(CALL))
    place(any_desk, entry(CALL, None, (111, 5)))

    keys = ("security_id", "side", "price", "qty", "leaves_qty", "status", "quote_id", "entry_id", "set_id")
    assert rows(captured().quotes(), *keys) == [
        (43000004, "buy", "100", 10, 10, "working", "1", "4", 1),
        (43000004, "sell", "111", 5, 5, "working", "2", "4", 1),
        (43000005, "buy", "100", 10, 10, "working", "1", "5", 2),
        (43000005, "sell", "110", 20, 20, "working", "1", "5", 2),
    ]


@pytest.mark.parametrize(
    ("bid", "offer", "expected"),
    [
        ((0, 0), None, ("cancelled", "working")),
        (None, None, "cancelled"),
        ((100, 0), None, ("unknown", "working")),
    ],
)
def test_an_entry_can_withdraw_a_quote(desk, captured, bid, offer, expected):
    place(desk, entry(CALL))
    place(desk, entry(CALL, bid, offer))

    assert statuses(captured()) == [expected]


@pytest.mark.parametrize(
    ("refresh", "expected"),
    [
        (entry(CALL, (101, 1)), "unknown"),
        (entry(CALL, entry_id=9), "cancelled"),
        (entry(CALL, (0, 5)), "cancelled"),
    ],
)
def test_a_rejected_refresh_cancels_the_old_quote_in_two_cases_only(desk, captured, refresh, expected):
    place(desk, entry(CALL))
    desk.accept(desk.send([refresh, entry(PUT)]), {refresh: messages.BAD_PRICE})

    assert statuses(captured()) == [expected, "working"]


def test_a_business_reject_rejects_new_quotes_and_leaves_old_ones_unknown(any_desk, captured):
    place(any_desk, entry(CALL))
    any_desk.business_reject(any_desk.send([entry(CALL), entry(PUT)]), 0, "no")

    assert statuses(captured()) == ["unknown", "rejected"]


def test_what_was_not_applied_leaves_the_old_quote_working(desk, captured):
    place(desk, entry(CALL))
    quote = desk.send([entry(CALL, (99, 1)), entry(PUT)])
    desk.session.admin("NotApplied", False, FromSeqNo=quote.seq, MsgCount=1)

    capture = captured()

    assert statuses(capture) == ["working", "rejected"]
    assert capture.quotes().column("price")[0] == "100"
    assert len(capture.latency()) == 1


def test_too_many_rejects_cancel_the_group(desk, captured):
    place(desk, entry(CALL), entry(PUT))
    place(desk, entry(WEEKLY))
    desk.reject(desk.send([entry(CALL)]), 20)

    assert statuses(captured()) == ["cancelled", "cancelled", "working"]
    assert statuses(captured(groups=False)) == ["cancelled", "cancelled", "unknown"]


def test_a_count_that_disagrees_costs_only_that_message(any_desk, captured):
    place(any_desk, entry(WEEKLY))
    any_desk.accept_miscounted(any_desk.send([entry(CALL), entry(PUT)]))

    assert statuses(captured()) == ["unknown", "unknown", "working"]


def test_an_acknowledgement_without_its_quote_holds_until_the_next_refresh(desk, captured):
    place(desk, entry(CALL), entry(PUT))
    desk.session.answer_quote(QuoteAck(messages.MassQuote(77, 0, [entry(CALL)]), {}, {}))
    place(desk, entry(PUT))

    capture = captured()

    assert statuses(capture) == ["unknown", "working"]
    assert "mass quote 77" in capture.quotes().column("reason")[0]


def test_a_refresh_in_flight_is_unanswered_at_that_time(any_desk, captured, tape):
    place(any_desk, entry(CALL))
    refresh = any_desk.send([entry(CALL, (99, 1), None)])
    moment = tape.now
    any_desk.accept(refresh)

    assert statuses(captured(), at=moment) == [("unanswered", "working")]
    assert statuses(captured()) == ["working"]


def test_an_unanswered_quote_does_not_undo_a_later_one(desk, captured):
    desk.send([entry(CALL, (1, 1)), entry(PUT)])
    place(desk, entry(CALL))

    assert statuses(captured()) == ["working", "unanswered"]


def test_an_answer_after_its_entries_were_let_go_leaves_them_unknown(desk, captured, tape):
    slow = desk.send([entry(CALL)])
    tape.wait(2 * SECOND)
    place(desk, entry(PUT))
    desk.accept(slow)

    capture = captured()

    assert statuses(capture) == ["unknown", "working"]
    assert "unanswered-request" not in codes(capture)


def test_latency_has_quotes_and_their_cancels_among_the_orders(any_desk, captured):
    place(any_desk, entry(CALL))
    order = any_desk.session.place("A", CALL, BUY, 1, "5")
    any_desk.cancel(QuoteCancel(messages.EVERYTHING))

    capture = captured()

    assert rows(capture.latency(), "request", "order_id") == [
        ("quote", None),
        ("new", str(order.order_id)),
        ("quote-cancel", None),
    ]
    assert capture.latency(ilinkdissect.Selection(clordids=["A"])).column("request") == ["new"]


def test_a_capture_without_quotes_has_an_empty_table_with_the_same_keys(desk, captured):
    empty = captured().quotes()
    place(desk, entry(CALL))

    assert len(empty) == 0
    assert empty.types == captured().quotes().types


def test_a_status_that_quotes_lack_is_a_mistake(desk, captured):
    with pytest.raises(ilinkdissect.Error, match="presumed-cancelled"):
        captured().quotes(status="eliminated")


def test_a_message_that_is_cut_short_leaves_the_sessions_quotes_unknown(desk, captured):
    place(desk, entry(CALL))
    whole = sbe(
        "MassQuote",
        desk.session.version,
        NoQuoteEntries=[{"SecurityID": 1}] * 2,
        QuoteID=2,
        SeqNum=desk.session.next_client_seq,
    )
    cut = (len(whole) - 10).to_bytes(2, "little") + whole[2:-10]
    desk.session.transmit("MassQuote", cut, True)

    capture = captured()

    assert statuses(capture) == ["unknown"]
    assert "cut short" in capture.quotes().column("reason")[0]
