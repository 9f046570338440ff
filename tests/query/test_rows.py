"""`--where` on rows, against what the records themselves say."""

import random
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from ilinkdissect import Capture, FilterError, Selection
from ilinkdissect.model.table import table_of
from ilinkdissect.query import rows
from ilinkdissect.query.rows import RowFilter
from ilinkdissect.results import subsets

CAPTURES = Path(__file__).parents[2] / "captures"
TYPES = {
    "account": "text", "clordid": "text", "order_id": "id", "qty": "integer", "wait_ns": "integer",
    "price": "price", "aggressor": "flag", "clordids": "list", "operators": "list", "gaps": "list",
}  # fmt: skip
RECORDS = [
    ("ABC", "a1", "7", 10, 5_000_000, "100.25", True, ["a1", "a2"], {"ALGO": 3}, [{"missing": 2}]),
    ("xyz", "A1", "007", 100, 900, "-0.000000001", False, ["A1"], {"ALGO": 1, "J.S": 9}, [{"missing": 0}]),
    (None, None, None, None, None, None, None, [], {}, []),
]
TABLE = table_of([dict(zip(TYPES, record, strict=True)) for record in RECORDS], TYPES)


def passing(text):
    return np.flatnonzero(RowFilter(text, int, {}).matches(TABLE)).tolist()


@pytest.fixture(scope="module")
def afternoon():
    return Capture(CAPTURES / "bad-afternoon.pcap.gz", instruments=CAPTURES / "contracts.csv")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ACCOUNT == abc", [0]),
        ("account in {abc, XYZ}", [0, 1]),
        ("account != abc", [1]),
        ("not account == abc", [1, 2]),
        ("account == null", [2]),
        ("account", [0, 1]),
        ("account contains b", []),
        ('account matches "^a"', [0]),
        ("clordid == A1", [1]),
        ("order_id == 7", [0]),
        ("order_id == 007", [1]),
        ("qty in {1..10}", [0]),
        ("11 <= qty", [1]),
        ("qty < price", [0]),
        ("wait_ns >= 5ms", [0]),
        ("wait_ns == 0.9us", [1]),
        ("price == 100.250", [0]),
        ("price < 0", [1]),
        ("aggressor", [0]),
        ("aggressor == false", [1]),
        ("aggressor != null", [0, 1]),
        ("clordids == a2", [0]),
        ("clordids == A2", []),
        ("clordids != a2", [1]),
        ("clordids == null", [2]),
        ("operators == algo", [0, 1]),
        ("operators.algo > 1", [0]),
        ("operators.j.s == 9", [1]),
        ("gaps", [0, 1]),
        ("gaps.missing > 0", [0]),
        ("qty == 10 xor account", [1]),
    ],
)
def test_each_kind_of_key_compares_as_documented(text, expected):
    assert passing(text) == expected


@pytest.mark.parametrize(
    ("text", "position", "words"),
    [
        ("qty > 1 && acount == x", 11, "did you mean account"),
        ("order.account == x", 0, "did you mean account"),
        ("zzz", 0, "it can be account, clordid"),
        ("qty == many", 7, "needs a number"),
        ("qty == 5ms", 7, "needs a number"),
        ("aggressor == maybe", 13, "true or false"),
        ("qty == account", 7, "another type"),
        ("qty.x == 1", 0, "no key"),
        ("gaps == 1", 0, "gaps.missing"),
        ("gaps.mising == 1", 0, "gaps.missing"),
        ("clordids.x == 1", 0, "plain values"),
        ('account matches "("', 16, "regular expression"),
    ],
)
def test_a_mistake_is_pointed_at(text, position, words):
    with pytest.raises(FilterError, match=words) as raised:
        passing(text)

    assert raised.value.position == position


@pytest.mark.parametrize("name", ["info", "orders", "fills", "positions", "quotes", "sessions", "findings"])
def test_an_unknown_key_is_refused_before_anything_is_read(name):
    read = []
    capture = Capture(CAPTURES / "incident.pcap", progress=lambda done, total: read.append(done))

    with pytest.raises(FilterError, match="no key 'nonsense'"):
        getattr(capture, name)(where="nonsense == 1")
    assert not read
    getattr(capture, name)()
    assert read


@pytest.mark.parametrize("name", ["orders", "fills", "latency", "findings", "sessions"])
def test_any_plain_key_keeps_the_records_that_python_would(afternoon, monkeypatch, name):
    """Small parts and slices put a boundary between most rows."""
    monkeypatch.setattr(rows, "PART", 333)
    monkeypatch.setattr(subsets, "SLICE", 500)
    monkeypatch.setattr(subsets, "WIDEST_GAP", 40)
    ask, chance = getattr(afternoon, name), random.Random(name)
    everything = ask().records()
    for key, kind in ask().types.items():
        values = [record[key] for record in everything if record[key] is not None]
        if kind == "list" or not values:
            continue
        value = chance.choice(values)
        ordered = Decimal if kind in ("integer", "price", "id") else str
        sign = "==" if kind in ("text", "flag") else chance.choice(["==", ">=", "<"])
        holds = {"==": ordered(value).__eq__, ">=": ordered(value).__le__, "<": ordered(value).__gt__}[sign]
        expected = [each for each in everything if each[key] is not None and holds(ordered(each[key]))]
        quoted = str(value).replace("\\", "\\\\").replace('"', '\\"')

        assert ask(where=f'{key} {sign} "{quoted}"').records() == expected, (key, sign, value)


def test_a_kept_row_still_leads_to_its_own_messages(afternoon):
    everything = afternoon.fills()
    place = everything.column("state").index("busted")

    assert afternoon.fills(where="state == busted").message_indexes(0) == everything.message_indexes(place)


def test_a_time_of_day_is_in_the_zone():
    """The good-till order's 40 lots are replayed in the minute after 19:07 UTC."""
    capture = Capture(CAPTURES / "bad-afternoon.pcap.gz", tz="America/Chicago")

    assert capture.fills(where="time in {13:07 .. 13:08} && source == replay").column("qty") == [40]


def test_named_orders_can_be_tested_by_their_timelines(afternoon):
    both = Selection(order_ids=[6400000001032, 6400000001046])

    assert afternoon.orders(both, where="events.event == cancel-rejected").column("order_id") == [
        "6400000001032"
    ]


def test_an_empty_answer_names_the_nearest_value(afternoon):
    assert not len(afternoon.fills(where="account == fund8"))
    assert "did you mean FUND7" in afternoon.warnings()[0]
    assert len(afternoon.fills(where="account in {fund7, fund8}"))
    assert afternoon.warnings() == []
