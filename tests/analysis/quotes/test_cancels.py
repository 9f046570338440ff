import pytest

from testkit.quoter import messages
from testkit.quoter.dialects import Ilink2Quoting
from testkit.quoter.messages import CancelAck, QuoteCancel
from testkit.trading import SELL
from tests.analysis.answers import codes, rows
from tests.analysis.quotes.moves import CALL, PUT, WEEKLY, entry, place, statuses


@pytest.fixture
def book(any_desk):
    place(any_desk, entry(CALL), entry(PUT, set_id=2))
    place(any_desk, entry(WEEKLY, set_id=3))
    return any_desk


@pytest.mark.parametrize(
    ("cancel", "expected"),
    [
        (QuoteCancel(messages.BY_INSTRUMENT, ["EW"], [PUT]), ["working", "cancelled", "working"]),
        (QuoteCancel(messages.BY_GROUP, ["EW"]), ["cancelled", "cancelled", "working"]),
        (QuoteCancel(messages.BY_SET, ["EW"], set_ids=[1]), ["cancelled", "working", "working"]),
        (QuoteCancel(messages.EVERYTHING), ["cancelled"] * 3),
    ],
    ids=["instrument", "group", "set", "all"],
)
def test_a_cancel_removes_what_its_scope_covers(book, captured, cancel, expected):
    book.cancel(cancel)

    capture = captured()

    assert statuses(capture) == expected
    assert codes(capture) == []


def test_a_cancel_by_set_may_take_one_side_and_spares_other_groups(desk, captured):
    place(desk, entry(CALL))
    place(desk, entry(WEEKLY))
    desk.cancel(QuoteCancel(messages.BY_SET, ["EW"], set_ids=[1], side=SELL))

    assert statuses(captured()) == [("working", "cancelled"), "working"]


def test_a_rejected_cancel_by_set_can_be_a_partial_success(desk, captured):
    place(desk, entry(CALL), entry(PUT, set_id=2))
    desk.cancel(QuoteCancel(messages.BY_SET, ["EW"], set_ids=[1, 2]), failed_set_ids=[2])

    assert statuses(captured()) == ["cancelled", "unknown"]


def test_a_refused_cancel_changes_nothing_and_an_unanswered_one_leaves_doubt(book, captured):
    book.refuse_cancel(QuoteCancel(messages.BY_GROUP, ["EW"]), messages.NOT_AUTHORISED)
    book.ask_to_cancel(QuoteCancel(messages.BY_GROUP, ["E1"]))

    assert statuses(captured()) == ["working", "working", "unknown"]


def test_a_group_that_shows_later_settles_an_earlier_pull(desk, captured, tape):
    place(desk, entry(CALL), entry(PUT))
    place(desk, entry(WEEKLY))
    desk.pull(messages.PROTECTION, "EW")
    moment = tape.now
    assert statuses(captured(groups=False)) == ["unknown"] * 3

    desk.accept(desk.send([entry(PUT)], resets_protection=True))
    desk.cancel(QuoteCancel(messages.BY_INSTRUMENT, ["EW"], [PUT]))
    desk.cancel(QuoteCancel(messages.BY_INSTRUMENT, ["E1"], [WEEKLY]))

    assert statuses(captured(groups=False), at=moment) == ["cancelled", "cancelled", "working"]


def test_ilink2_names_the_group_in_each_entry(open_desk, captured):
    desk = open_desk(Ilink2Quoting)
    place(desk, entry(CALL))
    place(desk, entry(WEEKLY))
    desk.pull(messages.OPERATIONS_GROUP, "E1")

    assert statuses(captured(groups=False)) == ["working", "cancelled"]


@pytest.mark.parametrize("cause", "GHZ")
def test_a_pull_of_unconfirmed_scope_leaves_its_group_unknown(book, captured, cause):
    book.session.answer_cancel(CancelAck(messages.BY_GROUP, "EW", 1, cause=cause))

    assert statuses(captured()) == ["unknown", "unknown", "working"]


def test_a_disconnect_is_presumed_to_cancel_until_cme_says_so(book, captured, tape):
    book.drop()
    moment = tape.now
    book.session.reconnect()
    place(book, entry(PUT))
    book.session.answer_cancel(CancelAck(messages.EVERYTHING, "EW", 4, cause=messages.DISCONNECT))

    assert statuses(captured(), at=moment) == ["presumed-cancelled"] * 3
    assert statuses(captured()) == ["cancelled", "working", "cancelled"]


@pytest.mark.parametrize("is_owner_first", [True, False])
def test_a_cancel_on_behalf_takes_the_owners_instruments_from_the_cancellers_request(
    desk, open_desk, captured, is_owner_first
):
    risk = open_desk(name="RSK", client="10.1.0.6:50002")
    for each in (desk, risk):
        place(each, entry(CALL), entry(PUT))
    quote_id = risk.ask_to_cancel(QuoteCancel(messages.BY_INSTRUMENT, ["EW"], [PUT], owner=desk.user))
    ack = CancelAck(messages.BY_INSTRUMENT, "EW", 2, quote_id, owner=desk.user, canceller=risk.user)
    for each in (desk, risk) if is_owner_first else (risk, desk):
        each.session.answer_cancel(ack)

    assert rows(captured().quotes(status="cancelled"), "session", "security_id", "reason") == 2 * [
        (0, 43000005, "cancelled on this session's behalf by RSK123")
    ]
    assert len(captured().quotes(status="working")) == 6
