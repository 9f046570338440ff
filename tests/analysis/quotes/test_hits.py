import pytest

from testkit.quoter import messages
from testkit.trading import BUY, SELL
from tests.analysis.answers import codes, rows
from tests.analysis.quotes.moves import CALL, WEEKLY, entry, hit, place, statuses


def offer(capture):
    return rows(capture.quotes(), "status", "leaves_qty")[1]


@pytest.mark.parametrize(
    ("price", "before", "qty", "expected"),
    [
        (110, 20, 5, ("working", 30)),
        (120, 30, 5, ("working", 25)),
        (120, 30, 30, ("filled", 0)),
    ],
    ids=["old", "new", "all of the new"],
)
def test_a_fill_during_a_refresh_goes_by_its_price(any_desk, captured, price, before, qty, expected):
    place(any_desk, entry(CALL))
    refresh = any_desk.send([entry(CALL, offer=(120, 30))])
    hit(any_desk, CALL, SELL, price, qty, before)
    any_desk.accept(refresh)

    assert offer(captured()) == expected


def test_a_fill_that_fits_both_quotes_leaves_the_new_one_unknown(desk, captured):
    place(desk, entry(CALL))
    refresh = desk.send([entry(CALL)])
    hit(desk, CALL, SELL, 110, 5, 20)
    desk.accept(refresh)

    assert offer(captured()) == ("unknown", None)


def test_a_message_may_trade_and_then_be_rejected_by_protection(desk, captured):
    quote = desk.send([entry(CALL)])
    hit(desk, CALL, SELL, 110, 5, 20)
    desk.pull(messages.PROTECTION, "EW")
    desk.reject(quote, messages.PROTECTED)

    capture = captured()

    assert statuses(capture) == [("rejected", "cancelled")]
    assert rows(capture.orders(), "is_quote", "status", "filled_qty") == [(True, "cancelled", 5)]


def test_an_order_with_the_entry_id_as_its_clordid_does_not_hit_the_quote(any_desk, captured):
    place(any_desk, entry(CALL))
    any_desk.session.fill(any_desk.session.place("4", CALL, SELL, 20, "110"), 5)

    capture = captured()

    assert offer(capture) == ("working", 20)
    assert rows(capture.orders(), "is_quote", "status") == [(False, "working")]


def test_a_quotes_order_ends_with_its_quote_and_its_cum_qty_proves_nothing(any_desk, captured):
    place(any_desk, entry(CALL))
    hit(any_desk, CALL, SELL, 110, 5, 20, order_id=1001)
    any_desk.pull(messages.OPERATIONS_GROUP, "EW")
    place(any_desk, entry(CALL))
    hit(any_desk, CALL, SELL, 110, 1, 20, order_id=1002, cum_qty=5)

    capture = captured()

    assert rows(capture.orders(), "status", "leaves_qty", "unseen_qty", "reason") == [
        ("cancelled", 0, 0, "pulled by CME: its operations desk cancelled the group"),
        ("working", 19, 0, None),
    ]
    assert codes(capture) == ["quotes-cancelled"]


def test_an_order_that_keeps_its_id_over_a_refresh_works_again(desk, captured):
    place(desk, entry(CALL))
    hit(desk, CALL, SELL, 110, 20, 20)
    place(desk, entry(CALL))
    hit(desk, CALL, SELL, 110, 1, 20, cum_qty=20)

    assert rows(captured().orders(), "status", "filled_qty") == [("working", 21)]


def test_a_quote_from_before_the_capture_is_known_by_its_entry_id(desk, captured):
    hit(desk, CALL, SELL, 108, 5, 20, order_id=1001)
    place(desk, entry(CALL))
    hit(desk, WEEKLY, SELL, 108, 5, 20, order_id=1002)

    assert rows(captured().orders(), "is_quote", "status") == [(True, "cancelled"), (True, None)]


def test_an_order_from_before_the_capture_is_no_quote_for_trading_beside_one(desk, captured):
    with desk.tape.losing():
        order = desk.session.place("HEDGE1", CALL, BUY, 9, "90")
    place(desk, entry(CALL))
    desk.session.fill(order, 2)

    assert rows(captured().orders(), "is_quote", "status") == [(False, "working")]
