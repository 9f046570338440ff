"""Compare fields exactly with the numbers in a rule, which are written as users write them: 5012.25."""

import math
from collections.abc import Iterator
from fractions import Fraction

from ilinkdissect.decode.columns import UNSEEN, CellCol, CellState, RuleCheck
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.fields import Field, Kind, Rule
from ilinkdissect.native.constants import BILLION, LARGEST, NONE
from ilinkdissect.schema.rules import NUMBER
from ilinkdissect.store.batch import Batch

# Each ordering, as the outcomes that it allows.
ORDERINGS = {
    "equals": RuleCheck.EQUAL,
    "below": RuleCheck.LESS,
    "above": RuleCheck.GREATER,
    "at_most": RuleCheck.LESS | RuleCheck.EQUAL,
    "at_least": RuleCheck.GREATER | RuleCheck.EQUAL,
}
# What a column holds for a value of 1. Text and decimals with their own exponent have no such unit.
UNITS = {
    **dict.fromkeys((Kind.UNSIGNED, Kind.SIGNED, Kind.BITS, Kind.GROUP, Kind.TIME, Kind.DATE), 1),
    **dict.fromkeys((Kind.FIX_INTEGER, Kind.FIX_QUANTITY, Kind.FIX_NANOSECONDS), 1),
    **dict.fromkeys((Kind.FIX_TIME, Kind.FIX_DATE), 1),
    **dict.fromkeys((Kind.PRICE, Kind.FIX_PRICE), BILLION),
}
MAY_BE_FINER = (Kind.FIX_PRICE, Kind.FIX_QUANTITY)  # A value finer than the unit is UNSEEN in its column.


def _unit(field: Field) -> int | None:
    """The upper half of a uint64 is negative in a column, and so out of order."""
    return None if field.kind is Kind.UNSIGNED and field.size == 8 else UNITS.get(field.kind)


def column_keys(field: Field, codes: tuple[str, ...]) -> Iterator[int]:
    """Yield what the field's column holds for each code that it can hold. An empty code is null."""
    for code in codes:
        if not code:
            yield NONE
        elif field.kind not in UNITS or not NUMBER.fullmatch(code):
            yield text_key(code)
        elif (key := Fraction(code) * UNITS[field.kind]).denominator == 1:
            if UNSEEN < key <= LARGEST:
                yield int(key)
            elif _unit(field) is None and 0 < key < 2**64:  # the upper half of a uint64
                yield max(int(key) - 2**64, UNSEEN + 1)


def column_limit(field: Field, bound: str) -> tuple[int, int]:
    """Return the value in the field's column that is nearest below a bound, and how it compares with it."""
    exact = Fraction(bound) * (_unit(field) or 1)
    limit = min(max(math.floor(exact), UNSEEN + 1), LARGEST)
    return limit, _compare(limit, exact)


def _compare(value: Fraction | int, limit: Fraction) -> int:
    if value == limit:
        return RuleCheck.EQUAL
    return RuleCheck.LESS if value < limit else RuleCheck.GREATER


def is_numeric(rule: Rule, field: Field) -> bool:
    """Tell whether a rule compares its field with numbers."""
    has_codes = rule.check in ("one_of", "none_of", "absent")
    return rule.check in ORDERINGS or (has_codes and field.kind in (Kind.DECIMAL, *MAY_BE_FINER))


def fits_columns(rule: Rule, field: Field, other: Field | None) -> bool:
    """Tell whether columns of integers can decide a rule."""
    if not is_numeric(rule, field):
        return True
    return _unit(field) is not None and (other is None or _unit(other) == _unit(field))


def breaking(decoder: Decoder, rule: Rule, batch: Batch, fields: dict[int, int]) -> list[int]:
    """Return the rows that break a numeric rule, by their spelling. `fields` has catalog rows' tags."""
    cells = decoder.pick(dict.fromkeys(fields, 1)).cells(batch)
    numbers: dict[tuple[int, int], Fraction] = {}  # by row and tag
    for cell, text in zip(cells.table.array().tolist(), decoder.speller.texts(cells), strict=True):
        is_root_value = cell[CellCol.STATE] <= CellState.CONSTANT and not cell[CellCol.ENTRY]
        if is_root_value and text and NUMBER.fullmatch(text):
            numbers.setdefault((cell[CellCol.ROW], fields[cell[CellCol.FIELD]]), Fraction(text))
    stated = [Fraction(value) for value in rule.values]
    rows = []
    for (row, tag), value in numbers.items():
        if tag != rule.tag:
            continue
        if rule.check in ORDERINGS:
            limit = numbers.get((row, rule.other)) if rule.other else stated[0]
            is_broken = limit is not None and not ORDERINGS[rule.check] & _compare(value, limit)
        else:
            is_broken = (value in stated) == (rule.check == "none_of")
        if is_broken:
            rows.append(row)
    return rows
