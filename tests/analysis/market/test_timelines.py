"""An order in its market: the prices, the queue, the public trade, and the halt or limit behind a reject."""

import pytest

from ilinkdissect import Selection
from ilinkdissect.engine.books import PriceSpan, best_prices
from ilinkdissect.engine.opening import open_capture
from testkit.ilink2 import Ilink2Session
from testkit.market.mdp import BID, HALTED, OFFER, OPEN
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.trading import BUY, ES_CALENDAR, ES_JUNE, ES_MARCH, FILL_AND_KILL, NQ_MARCH, SELL
from tests.analysis.chunks import any_chunk_size  # noqa: F401
from tests.analysis.market.scripted_feed import ES, change, delete, new

NOTHING_KNOWN = {"bid": None, "bid_qty": None, "offer": None, "offer_qty": None}
OTHER = 999  # an OrderID that is not ours
PRE_OPEN = 21


def events(capture, clordid="A"):
    (order,) = capture.orders(Selection(clordids=[clordid]))
    return order["events"]


def acting_at(session, time):
    """Make the exchange's next reports bear this TransactTime."""
    session._match = lambda: time


def reject_text(capture):
    (text,) = capture.findings(where="code == 'order-rejected'").column("text")
    assert (events(capture)[-1]["market_text"] or "").removesuffix(".") in text
    return text


# Prices.


@pytest.mark.usefixtures("any_chunk_size")
def test_the_price_that_we_saw_was_gone_before_we_arrived(tape, feed, session, market):
    feed.open()
    request = session.new("A", ES_MARCH, BUY, 5, "101")
    taken = feed.book_message(delete(OFFER, 1, 101))
    acting_at(session, feed.time + 41 * MICROSECOND)
    session.accept(request)
    feed.send(taken)  # We learn of it only after our acceptance.

    sent, accepted = events(market())

    assert sent["market"] == {"bid": "100", "bid_qty": 10, "offer": "101", "offer_qty": 10}
    assert accepted["market"] == {"bid": "100", "bid_qty": 10, "offer": "102", "offer_qty": 10}
    assert accepted["market_text"] == (
        "The offer that we saw was gone 41 µs before we arrived; the next was 102 (1.02). "
        "It was first in the queue at its price."
    )


@pytest.mark.parametrize(
    ("price", "updates", "words"),
    [
        ("100", [delete(BID, 1, 100), new(BID, 1, 100)], None),
        ("101", [delete(BID, 1, 100)], None),
        ("100", [change(BID, 1, 100, 3)], "We saw 10 at the bid, and it was down to 3 when we arrived."),
        ("100", [change(BID, 1, 100, 5)], None),
    ],
    ids=["it came back", "we did not want it", "too little was left", "enough was left"],
)
def test_a_price_is_said_to_have_gone_only_if_that_mattered(feed, session, market, price, updates, words):
    feed.open()
    request = session.new("A", ES_MARCH, SELL, 5, price, time_in_force=FILL_AND_KILL)
    for update in updates:
        feed.update(update)
    session.accept(request)

    assert events(market())[1]["market_text"] == words


def test_without_a_book_the_market_is_null_and_before_the_book_it_is_unknown(feed, session, market):
    session.place("A", ES_MARCH, BUY, 1, "100")
    session.place("B", NQ_MARCH, BUY, 1, "100")
    feed.open()

    assert [event["market"] for event in events(market())] == [NOTHING_KNOWN] * 2
    assert [event["market"] for event in events(market(), "B")] == [None] * 2
    assert "market" not in events(market(market=False))[0]


def test_a_report_may_have_met_what_was_lost_though_the_loss_shows_later(tape, feed, session, market):
    feed.open()
    request = session.new("A", ES_MARCH, BUY, 1, "100")
    with tape.losing():
        feed.update(delete(BID, 1, 100))
    session.accept(request)
    feed.update(new(BID, 1, 100, 1))

    sent, accepted = events(market())

    assert sent["market"]["bid"] == "100"
    assert (accepted["market"], accepted["ahead_qty"]) == (NOTHING_KNOWN, None)
    assert accepted["market_text"].startswith("The book was stale")


@pytest.mark.parametrize("is_resumed", [False, True], ids=["the feed's capture ends", "it has a hole"])
def test_a_book_is_not_believed_long_after_its_feed_fell_silent(tape, feed, session, market, is_resumed):
    feed.open()
    tape.wait(60 * SECOND)
    with tape.losing():
        feed.heartbeat()
    session.place("A", ES_MARCH, BUY, 1, "100")
    if is_resumed:
        feed.heartbeat()

    assert [event["market"] for event in events(market())] == [NOTHING_KNOWN] * 2


def test_a_report_after_an_event_whose_end_is_not_captured_has_no_market(feed, session, market):
    feed.open()
    feed.update(delete(BID, 1, 100), is_last=False)
    session.place("A", ES_MARCH, BUY, 1, "99")

    assert [event["market"]["bid"] for event in events(market())] == ["100", None]


def test_a_snapshot_that_skips_entries_does_not_hide_them_from_a_report(tape, feed, session, market):
    feed.open()
    request = session.new("A", ES_MARCH, BUY, 1, "100")
    with tape.losing():
        feed.update(change(BID, 1, 100, 50))
    session.accept(request)
    with tape.losing():
        feed.update(change(BID, 1, 100, 51))
    feed.snapshot((100, 51))

    assert events(market())[1]["ahead_qty"] is None


def test_the_best_prices_of_a_span_are_steps(tape, feed, market):
    feed.open()
    start = tape.now
    times = []
    for update in (delete(BID, 1, 100), change(BID, 1, 99, 1), delete(OFFER, 1, 101)):
        tape.wait(MILLISECOND)
        feed.update(update)
        times.append(tape.now)
    engine = open_capture(*market().files, market=True)

    own, other = best_prices(engine, [PriceSpan(ES, start, tape.now), PriceSpan(7, start, tape.now)])

    steps = [(time, bid // 10**9, offer // 10**9) for time, bid, offer in own]
    assert (steps, other) == ([(start, 100, 101), (times[0], 99, 101), (times[2], 99, 102)], [])


# The queue.


@pytest.mark.parametrize(
    ("price", "depth", "ahead"),
    [("98", 10, 10), ("101", 10, 0), ("99", 10, 0), ("97", 10, 0), ("97", 2, None)],
)
def test_the_size_ahead_is_that_of_the_level_or_proved_to_be_none(feed, session, market, price, depth, ahead):
    feed.open(bids=(100, 98), offers=(105,), depth=depth)
    session.place("A", ES_MARCH, BUY, 1, price)

    assert events(market())[1]["ahead_qty"] == ahead


@pytest.mark.parametrize(
    ("price", "ahead"), [("101", None), ("100", 4), ("99", 0), ("97", None), ("95", None)]
)
def test_an_unknown_level_may_be_at_any_price_between_its_neighbours(feed, session, market, price, ahead):
    feed.update(change(BID, 2, 100, 4), change(BID, 3, 98, 5), change(BID, 5, 96, 6))
    session.place("A", ES_MARCH, BUY, 1, price)

    assert events(market())[1]["ahead_qty"] == ahead


@pytest.mark.parametrize("dialect", ["ilink3", "ilink2"])
@pytest.mark.parametrize(
    ("terms", "ahead"), [({"qty": 3}, None), ({"qty": 8}, 17), ({"price": "99"}, 10)], ids=str
)
def test_a_larger_size_or_a_new_price_joins_the_queue_again(
    tape, feed, session, market, dialect, terms, ahead
):
    if dialect == "ilink2":
        session = Ilink2Session(tape, client="10.1.0.5:50002", name="DEF")
        session.logon()
    feed.open()
    tape.wait(2 * MILLISECOND)
    order = session.place("A", ES_MARCH, BUY, 5, "100")
    feed.update(change(BID, 1, 100, 22))  # Our 5 have joined the 10, and another 7 have joined behind.
    tape.wait(2 * MILLISECOND)
    session.accept(session.replace(order, **terms))

    assert [event["ahead_qty"] for event in events(market()) if "ahead_qty" in event] == [10, ahead]


def test_an_order_that_does_not_rest_has_no_queue(tape, feed, session, market):
    feed.open()
    session.eliminate(session.place("A", ES_MARCH, BUY, 1, "100", time_in_force=FILL_AND_KILL))
    acting_at(session, tape.now + MILLISECOND + 1)
    session.fill(session.place("B", ES_MARCH, BUY, 1, "101"), 1)
    session.fill(session.place("C", ES_MARCH, BUY, 15, "101"), 10)
    capture = market()

    assert ["ahead_qty" in events(capture, name)[1] for name in "ABC"] == [False, False, True]


def test_a_stop_joins_the_queue_when_it_is_triggered(feed, session, market):
    feed.open()
    session.trigger(session.place("A", ES_MARCH, SELL, 1, "101", stop_px="103"))

    assert [event.get("ahead_qty", "none") for event in events(market())] == ["none", "none", 10]


# Public trades.


def test_each_fill_of_a_sweep_has_the_packet_that_lists_it(tape, feed, session, market):
    feed.open()
    order = session.place("A", ES_MARCH, BUY, 9, "102")
    acting_at(session, feed.next_event())
    for qty, price in ((2, "101"), (3, "101"), (4, "102")):  # CME splits a fill by the source of liquidity.
        session.fill(order, qty, price)
    trades = [(101, 5, 2), (102, 4, 2)]
    first = feed.send(feed.trade_message(trades, [(order.order_id, 5), (OTHER, 5)], feed.time, is_last=False))
    second = feed.send(feed.trade_message([], [(order.order_id, 4), (OTHER, 4)], feed.time))
    capture = market()

    fills = capture.fills().records()

    assert [fill["public_packet"] for fill in fills] == [first, first, second]
    assert fills[2]["lead_ns"] == tape.packets[second - 1][0] - tape.packets[fills[2]["packet"] - 1][0]
    assert events(capture)[-1]["market_text"].startswith(
        "The public trade, 4 at 102 (1.02) with us as the aggr"
    )


def test_like_fills_of_one_millisecond_take_their_summaries_in_turn(tape, feed, market):
    session = Ilink2Session(tape)
    session.logon()
    feed.open()
    order = session.place("A", ES_MARCH, BUY, 2, "100")
    tape.wait(MILLISECOND - tape.now % MILLISECOND)
    acting_at(session, tape.now + 1)
    packets = []
    for _ in range(2):
        packets.append(feed.trade(100, 1, [(OTHER, 1), (order.order_id, 1)]))
        session.fill(order, 1)

    fills = market().fills()

    assert fills.column("public_packet") == packets
    assert all(lead < 0 for lead in fills.column("lead_ns"))


def test_a_fill_is_found_in_a_summary_whose_beginning_was_lost(tape, feed, session, market):
    feed.open()
    order = session.place("A", ES_MARCH, BUY, 1, "100")
    acting_at(session, feed.next_event())
    session.fill(order, 1)
    with tape.losing():
        feed.send(feed.trade_message([(100, 1, 2)], [(OTHER, 1)], feed.time, is_last=False))
    packet = feed.send(feed.trade_message([], [(order.order_id, 1)], feed.time))

    assert market().fills().column("public_packet") == [packet]


def test_legs_and_fills_whose_summary_is_missing_have_no_public_trade(feed, session, market):
    order = session.place("A", ES_CALENDAR, BUY, 2, "5")
    session.fill(order, 1, leg_prices=("105", "100"))
    acting_at(session, feed.next_event())
    session.fill(order, 1, leg_prices=("105", "100"))
    packet = feed.trade(5, 1, [(order.order_id, 1)], time=feed.time, security_id=ES_CALENDAR.security_id)

    assert market().fills().column("public_packet") == [None, None, None, packet, None, None]
    assert "public_packet" not in market(market=False).fills().types


def test_a_position_is_marked_at_the_last_public_trade(tape, feed, session, market):
    session.fill(session.place("A", ES_MARCH, BUY, 2, "100"), 2)
    session.fill(session.place("B", ES_JUNE, BUY, 1, "50"), 1)
    feed.trade(103)
    then = tape.now
    feed.trade(104)

    def marks(**options):
        positions = market().positions(**options)
        return {row["security_id"]: (row["mark_px"], row["pnl"]) for row in positions}

    assert marks() == {ES: ("104", "8"), ES_JUNE.security_id: ("50", "0")}
    assert marks(at=then)[ES] == ("103", "6")


def test_a_public_trade_from_long_before_our_last_fill_is_no_mark(tape, feed, session, market):
    feed.trade(90)
    tape.wait(10 * SECOND)
    session.fill(session.place("A", ES_MARCH, BUY, 2, "100"), 2)

    assert market().positions().column("mark_px") == ["100"]


# Rejects.


@pytest.mark.parametrize(("is_for_group", "subject"), [(True, "Its group ES"), (False, "The instrument")])
def test_a_reject_names_the_halt_that_stood(feed, session, market, is_for_group, subject):
    feed.open()
    packet = feed.status(HALTED, is_for_group=is_for_group)
    acting_at(session, feed.time + 5 * MILLISECOND)
    session.reject(session.new("A", ES_MARCH, BUY, 1, "100"), 1003, "Paused")
    session.tape.wait(10 * MILLISECOND)
    feed.status(OPEN, is_for_group=is_for_group)

    assert reject_text(market()).endswith(
        f". {subject} was halted for a market event, as CME said 5 ms before, in packet {packet}"
    )


@pytest.mark.parametrize(
    "statuses",
    [[(HALTED, ES_MARCH), (OPEN, ES_MARCH)], [(HALTED, NQ_MARCH)], [(PRE_OPEN, ES_MARCH)]],
    ids=["it had ended", "another group's", "pre-open takes orders"],
)
def test_a_status_that_explains_nothing_is_not_named(feed, session, market, statuses):
    feed.open()
    for status, instrument in statuses:
        feed.status(status, instrument)
    session.reject(session.new("A", ES_MARCH, BUY, 1, "100"), 2115, "Too large")

    assert reject_text(market()).endswith('"Too large"')


def test_a_groups_halt_is_only_suggested_if_the_instruments_group_is_unknown(feed, session, market):
    feed.update(new(BID, 1, 100))
    feed.status(HALTED)
    session.reject(session.new("A", ES_MARCH, BUY, 1, "100"), 1003, "Paused")

    text = reject_text(market())

    assert ". Group ES was halted" in text
    assert text.endswith("does not show whether this instrument belongs to it")


def test_a_halt_that_began_before_the_capture_is_known_from_a_snapshot(feed, session, market):
    packet = feed.snapshot((100, 10), status=HALTED)
    session.reject(session.new("A", ES_MARCH, BUY, 1, "100"), 1003, "Paused")
    feed.snapshot((100, 10), status=OPEN)

    assert reject_text(market()).endswith(f"The instrument was halted, by the snapshot in packet {packet}")


@pytest.mark.parametrize(
    ("price", "code", "words"),
    [
        ("111", 2137, "Its price was above the high limit of 110 (1.1)"),
        ("89", 2137, "Its price was below the low limit of 90 (0.9)"),
        (
            "100",
            2137,
            "The limits that the feed last gave were 90 (0.9) and 110 (1.1), which do not explain it",
        ),
        ("108", 2179, "The band was 6 (0.06) either side of a price that CME does not publish"),
    ],
)
def test_a_reject_names_the_limit_that_stood(feed, session, market, price, code, words):
    feed.open()
    feed.limits(110, 90, 6)
    session.reject(session.new("A", ES_MARCH, BUY, 1, price), code, "No")
    feed.limits(120, 80, 9)

    assert reject_text(market()).endswith(f". {words}")
