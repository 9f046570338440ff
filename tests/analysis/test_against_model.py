"""The analysis of a capture agrees with the book of the exchange that made it."""

from collections import Counter
from fractions import Fraction
from functools import cache

import pytest

import ilinkdissect
from testkit.exchange_model import SIDES, ExchangeModel

DIALECTS = ("ilink3", "ilink2")
SEEDS = range(6)
LOSS_RATE = 0.08
BLAMED = ("client", "exchange")

each_day = pytest.mark.parametrize(
    ("dialect", "seed"), [(dialect, seed) for dialect in DIALECTS for seed in SEEDS]
)
whole_or_with_hidden_fills = pytest.mark.parametrize(
    "hides_fills", [False, True], ids=["whole", "hidden-fills"]
)


@cache
def model_of(seed, dialect, hides_fills, loss_rate):
    return ExchangeModel(seed, dialect, hides_fills, loss_rate)


@pytest.fixture
def day(tmp_path, seed, dialect):
    def model_and_capture(hides_fills=False, loss_rate=0):
        model = model_of(seed, dialect, hides_fills, loss_rate)
        path = model.tape.write(tmp_path / f"{hides_fills}-{loss_rate}.pcap")
        return model, ilinkdissect.Capture(path)

    return model_and_capture


def order_id_of(order):
    return order.order_id and str(order.order_id)


def identity_of_trade(trade):
    fill = trade.fill
    return order_id_of(fill.order), fill.instrument.security_id, SIDES[fill.side], fill.qty, fill.kind


def identity_of_record(record):
    return tuple(record[key] for key in ("order_id", "security_id", "side", "qty", "kind"))


def packets_selected(capture, **selection):
    return sorted(message.packet for message in capture.messages(ilinkdissect.Selection(**selection)))


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_seeds_reach_every_move_of_the_model(dialect):
    made = {move for seed in SEEDS for move in model_of(seed, dialect, True, 0).moves_made}

    assert made >= {
        *("order-rejected", "cancel-rejected", "business-reject", "reuse", "cancel", "eliminate", "trigger"),
        *("mitigated replace", "unmitigated replace", "replace to less than has filled"),
        *("outright", "spread", "last fill", "hidden fill", "bust", "correct"),
        *("mass cancel in fragments", "cancel on disconnect", "reconnect"),
    }
    assert ("not-applied" in made) == (dialect == "ilink3")


@each_day
@whole_or_with_hidden_fills
def test_each_order_ends_as_the_book_says(day, hides_fills):
    model, capture = day(hides_fills)

    records = capture.orders().records()

    assert [record["order_id"] for record in records] == [order_id_of(entry.order) for entry in model.book]
    for record, entry in zip(records, model.book, strict=True):
        avg_px = record["avg_px"] and Fraction(record["avg_px"])
        assert (record["session"], record["side"]) == (entry.desk.number, SIDES[entry.order.side]), record
        assert record["status"] == entry.status, record
        assert (record["filled_qty"], record["unseen_qty"], avg_px) == model.quantities(entry), record
        assert entry.terms in (None, (record["qty"], record["price"])), record
        # Whether the ID on a refused request counts as used is left open.
        assert [each for each in record["clordids"] if each in entry.clordids] == entry.clordids, record


@each_day
@whole_or_with_hidden_fills
def test_each_fill_is_listed_once_with_its_last_price_and_state(day, hides_fills):
    model, capture = day(hides_fills)

    found = Counter(
        (*identity_of_record(each), each["price"], each["state"]) for each in capture.fills().records()
    )

    seen = filter(model.is_seen, model.trades)
    assert found == Counter((*identity_of_trade(trade), trade.price, trade.state) for trade in seen)


@each_day
@whole_or_with_hidden_fills
def test_positions_are_those_of_the_book(day, hides_fills):
    model, capture = day(hides_fills)

    found = {
        (each["session"], each["security_id"]): {
            key: each[key] for key in ("bought", "sold", "net", "unseen_qty")
        }
        for each in capture.positions().records()
        if each["bought"] or each["sold"]
    }

    assert found == model.positions()


@each_day
@whole_or_with_hidden_fills
def test_an_order_id_selects_exactly_that_orders_messages(day, hides_fills):
    model, capture = day(hides_fills)

    for entry in [entry for entry in model.book if entry.order.order_id][::2]:
        order_id = entry.order.order_id
        assert packets_selected(capture, order_ids=[order_id]) == model.packets_of([entry]), order_id


@each_day
def test_a_clordid_selects_every_order_that_bore_it(day):
    model, capture = day()
    borne = {clordid for entry in model.book for clordid in entry.clordids}
    # An ID that one session had refused may be borne on another. Whether it selects both is left open.
    accepted = {entry.order: entry.clordids for entry in model.book}
    refused = {each.clordid for each in model.requests if each.clordid not in accepted[each.order]}

    for clordid in sorted(borne - refused)[::2]:
        bearers = [entry for entry in model.book if clordid in entry.clordids]
        assert packets_selected(capture, clordids=[clordid]) == model.packets_of(bearers), clordid


@each_day
def test_each_request_is_timed_to_its_first_response(day):
    model, capture = day()

    found = [(each["packet"], each["response_packet"]) for each in capture.latency().records()]

    exchanges = [[each.packet for each in model.messages_on(request)] for request in model.requests]
    assert found == [(packets[0], packets[1]) for packets in exchanges if len(packets) > 1]


@each_day
def test_a_whole_capture_has_one_finding_for_each_refusal_and_none_for_loss(day):
    model, capture = day()

    found = Counter(finding["code"] for finding in capture.findings().records())

    refusals = ("order-rejected", "cancel-rejected", "business-reject", "not-applied")
    assert {code: found[code] for code in refusals} == {code: model.refusals[code] for code in refusals}
    assert not found.keys() & {
        "tcp-gap",
        "missing-fill",
        "unanswered-request",
        "required-field",
        "field-rule",
    }


@each_day
def test_what_the_capture_lost_is_blamed_on_neither_client_nor_exchange(day):
    def blame(findings):
        # Loss changes a session's usual response time, and so which of its responses look slow.
        return Counter(
            (each["code"], each["origin"])
            for each in findings
            if each["origin"] in BLAMED and each["code"] != "slow-response"
        )

    (_, whole), (_, lossy) = day(), day(loss_rate=LOSS_RATE)

    findings = lossy.findings().records()

    assert "tcp-gap" in {finding["code"] for finding in findings}
    assert blame(findings) - blame(whole.findings().records()) == Counter()


@each_day
def test_a_lossy_capture_keeps_the_fills_that_it_has_and_invents_none(day):
    model, capture = day(loss_rate=LOSS_RATE)

    found = Counter(map(identity_of_record, capture.fills().records()))

    captured = [trade for trade in model.trades if model.messages_on(trade.fill)[0].packet]
    assert Counter(map(identity_of_trade, captured)) <= found <= Counter(map(identity_of_trade, model.trades))
