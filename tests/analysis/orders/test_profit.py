"""What positions cost and are worth, and whose they are."""

from decimal import Decimal

import pytest

from ilinkdissect import UsageError
from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import SECOND
from testkit.trading import BUY, ES_CALENDAR, ES_JUNE, ES_MARCH, SELL
from tests.analysis.answers import rows

PRICES = "net", "avg_buy_px", "avg_sell_px", "mark_px", "pnl"
ES = ES_MARCH.security_id


@pytest.fixture(params=[Ilink3Session, Ilink2Session])
def desk(request, tape):
    session = request.param(tape)
    session.logon()
    return session


def trade(session, side, qty, price, operator="ANN", instrument=ES_MARCH):
    session.operator = operator
    return session.fill(session.place(f"O{len(session.orders)}", instrument, side, qty, price), qty)


def test_profit_is_sales_less_purchases_plus_what_is_held(desk, read):
    trade(desk, BUY, 1, "100")
    trade(desk, BUY, 2, "101")
    trade(desk, SELL, 1, "103.5")

    assert rows(read().positions(), *PRICES) == [(2, "100.666666667", "103.5", "103.5", "8.5")]
    assert rows(read().positions(mark={ES: Decimal("-0.25")}), "pnl", "mark_source") == [("-199", "given")]


def test_a_bust_leaves_the_mark_and_a_correction_moves_it(desk, read):
    desk.correct(trade(desk, BUY, 2, "100"), "99")
    desk.bust(trade(desk, BUY, 5, "200"))

    assert rows(read().positions(), *PRICES) == [(2, "99", None, "99", "0")]


def test_a_replayed_fill_is_not_the_last_for_coming_last(desk, tape, read):
    with tape.losing():
        early = trade(desk, BUY, 1, "100")
    tape.wait(SECOND)
    trade(desk, BUY, 1, "105")
    missed = next(each for each in desk.outbound if each.subject is early)
    desk.transmit(missed.name, missed.encode(True), False)

    assert rows(read().positions(), "net", "mark_px") == [(2, "105")]


@pytest.mark.parametrize("qty", [3_000_000, 2_000_000_000])
def test_sums_beyond_64_bits_are_exact(desk, read, qty):
    trade(desk, BUY, qty, "9000000.000000001")
    trade(desk, BUY, qty, "9000000.000000002")

    ((average, pnl),) = rows(read().positions(mark={ES: 0}), "avg_buy_px", "pnl")

    assert average == "9000000.000000002"  # Half goes to the even digit.
    assert Decimal(pnl) == -qty * Decimal("18000000.000000003")


def test_holders_combine_and_share_one_mark(desk, read):
    trade(desk, BUY, 3, "100", "BOB")
    trade(desk, SELL, 1, "102", "ANN")
    capture = read()

    assert rows(capture.positions(by="operator,session"), "operator", "session", "net", "pnl") == [
        ("ANN", 0, -1, "0"),
        ("BOB", 0, 3, "6"),
    ]
    assert list(capture.positions(by=["account", "operator"]).types)[:3] == [
        "account",
        "operator",
        "security_id",
    ]
    assert rows(capture.positions(by="instrument"), "net", "pnl") == [(2, "6")]
    assert rows(capture.positions(where="operator == bob"), *PRICES) == [(3, "100", None, "102", "6")]


def test_unseen_quantity_goes_with_its_order_and_has_no_profit(desk, tape, read):
    trade(desk, BUY, 1, "100", "BOB")
    desk.operator = "ANN"
    order = desk.place("A", ES_MARCH, BUY, 10, "101")
    with tape.losing():
        desk.fill(order, 2)
    desk.fill(order, 3)
    capture, keys = read(), ("net", "unseen_qty", "avg_buy_px", "pnl")

    assert rows(capture.positions(where="operator == ann"), *keys) == [(5, 2, "101", None)]
    assert rows(capture.positions(where="operator == bob"), *keys) == [(1, 0, "100", "1")]


def test_a_filter_is_tested_on_the_legs_of_a_spread(session, read):
    session.fill(session.place("S", ES_CALENDAR, BUY, 4, "5"), 4, leg_prices=("105", "100"))

    assert rows(read().positions(where="side == buy"), "security_id", "net") == [(ES_JUNE.security_id, 4)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "account,desk"}, "not by 'desk'"),
        ({"by": ""}, "not by ''"),
        ({"mark": {ES: 100.25}}, "float"),
        ({"mark": {ES: "1,5"}}, "no wire price"),
        ({"mark": {ES: "0.0000000001"}}, "no wire price"),
        ({"mark": {ES: "1e30"}}, "no wire price"),
        ({"mark": {"ESH7": "1"}}, "no instrument has the symbol"),
        ({"mark": {ES: "100", str(ES): "101"}}, "two marks"),
    ],
)
def test_a_mistake_in_the_options_is_named(session, read, options, words):
    trade(session, BUY, 1, "100")

    with pytest.raises(UsageError, match=words):
        read().positions(**options)


@pytest.mark.parametrize(("mark", "words"), [({ES: "6012"}, "not a display price"), ({1: "1"}, "not used")])
def test_a_doubtful_mark_gets_a_warning(session, read, mark, words):
    trade(session, BUY, 1, "601200")
    capture = read()

    capture.positions(mark=mark)

    assert words in capture.warnings()[0]
