"""Numbers in rules are written as users write them, and compared exactly."""

import pytest

from ilinkdissect.decode.rules import RuleChecker
from ilinkdissect.schema import rules, sections
from ilinkdissect.schema.sections import TableError
from testkit.encoder import fix, sbe
from tests.decode.traffic import HEADER, opened

PRICES = ["-1.5", "0", "5012.249999999", "5012.25", "5012.250000001"]


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(text):
        rules.load_rules()  # The other tables are read from their own folder first.
        (tmp_path / "rules.txt").write_text(f"[A rule]\n{text}\n")
        with monkeypatch.context() as patch:
            patch.setattr(sections, "TABLES", tmp_path)
            return rules.load_rules.__wrapped__()

    return load


@pytest.fixture
def breaking(tmp_path, load):
    def breaking(text, messages):
        engine = opened(tmp_path, *messages)._engine
        checker = RuleChecker(engine.decoder, load(text))
        return [
            row for batch in engine.read()[1] for _, rows in checker.broken(batch) for row in rows.tolist()
        ]

    return breaking


@pytest.mark.parametrize(
    ("check", "broken"),
    [
        ("at_most 5012.25", [4]),
        ("at_most 5013", []),
        ("at_least 5012.25", [0, 1, 2]),
        ("at_least -1.25", [0]),
        ("above 0", [0, 1]),
        ("below 5012.25", [3, 4]),
        ("equals 5012.250", [0, 1, 2, 4]),
        ("at_least 5012.2500000001", [0, 1, 2, 3]),
        ("at_most 99999999999999999999", []),
        ("none_of 5012.25 -1.5", [0, 3]),
        ("one_of 0 5012.25", [0, 2, 4]),
    ],
)
def test_a_price_bound_is_a_price_in_both_dialects(breaking, check, broken):
    assert breaking(f"44 Price {check}\nin 514", [sbe(514, Price=price) for price in PRICES]) == broken
    assert breaking(f"44 Price {check}\nin 35=D", [fix("D", [*HEADER, (44, p)]) for p in PRICES]) == broken


def test_a_condition_on_a_price_is_a_price(breaking):
    orders = [sbe(514, Price=price) for price in PRICES]

    assert breaking("99 StopPx required\nin 514\nwhen 44=5012.25", orders) == [3]
    assert breaking("99 StopPx required\nin 514\nunless 44=0,-1.5", orders) == [2, 3, 4]


@pytest.mark.parametrize(
    ("template", "tag", "name", "bound", "within", "beyond"),
    [
        (514, 38, "OrderQty", "2.5", 2, 3),
        (514, 48, "SecurityID", "-5", -5, -4),
        (514, 2422, "OrderRequestID", str(2**63 + 5), 2**63 + 5, 2**63 + 6),
        (514, 11, "ClOrdID", "10", "009", "10.5"),
        (525, 1056, "CalculatedCcyLastQty", "1000.5", "1000.500", "1001"),
    ],
)
def test_every_kind_of_field_takes_a_bound(breaking, template, tag, name, bound, within, beyond):
    messages = [sbe(template, **{name: value}) for value in (within, beyond)]

    assert breaking(f"{tag} {name} at_most {bound}\nin {template}", messages) == [1]


def test_a_fix_value_that_is_finer_than_its_column_is_still_compared(breaking):
    orders = [fix("D", [*HEADER, (38, qty), (44, "2.0000000001")]) for qty in ("2.25", "2.75", "2")]

    assert breaking("38 OrderQty at_most 2.5\nin 35=D", orders) == [1]
    assert breaking("44 Price below tag.38\nin 35=D", orders) == [2]


@pytest.mark.parametrize(
    "check", ["at_most high", "at_least 1,000", "above 1e3", "one_of nan", "below tag.x"]
)
def test_a_bound_that_is_no_number_is_named(load, check):
    with pytest.raises(TableError, match=r"rules.txt: 'A rule': tag 44 is compared with .* no number"):
        load(f"44 Price {check}\nin 514")
