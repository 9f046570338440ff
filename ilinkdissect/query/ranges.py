"""What a test asks of the raw numbers of iLink 3 fields, so that most messages need no decoding."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ilinkdissect.decode.catalog import as_int64
from ilinkdissect.decode.prefilter.by_range import Clause
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.fields import Field, Kind
from ilinkdissect.native.constants import BILLION, LARGEST, NONE
from ilinkdissect.query.field_tests import UNSIGNED, NamedField, Operand
from ilinkdissect.query.literals import ORDERINGS
from ilinkdissect.query.syntax import Word

ANYTHING = (NONE, LARGEST)
UNITS = {Kind.UNSIGNED: 1, Kind.SIGNED: 1, Kind.TIME: 1, Kind.DATE: 1, Kind.PRICE: BILLION}


def clause_of(subject: NamedField, sign: str, words: Sequence[Word]) -> Clause:
    """Return ranges of which one holds if the test does. Any other sign asks only for the field."""
    is_bounded = sign in ORDERINGS and not any(word.is_null for word in words)
    clause = []
    for sort, rows in subject.rows_by_sort():
        operands = None
        if is_bounded:
            operands = [found for word in words for found in subject.operands(sort, word)]
        for row in rows:
            field = subject.decoder.catalog.fields[row]
            clause += [(row, low, high) for low, high in _ranges(field, sign, operands)]
    return clause


def _ranges(field: Field, sign: str, operands: list[Operand] | None) -> Iterator[tuple[int, int]]:
    if operands is not None and not operands:
        return
    if operands and field.kind is Kind.CHARS and sign == "==" and not field.secret:
        keys = [text_key(str(operand)) for operand in operands]
        yield min(keys), max(keys)
    elif operands and field.kind in UNITS:
        limits = [Fraction(operand) * UNITS[field.kind] for operand in operands]
        lowest, highest = (0, 2**64 - 1) if field.kind in UNSIGNED else ANYTHING
        low = lowest if sign[0] == "<" else max(lowest, math.floor(min(limits)))
        high = highest if sign[0] == ">" else min(highest, math.ceil(max(limits)))
        # A null value matches nothing, so it is cut out of the range.
        null = high + 1 if field.null is None or field.constant else field.null
        for first, last in ((low, min(high, null - 1)), (max(low, null + 1), high)):
            # A uint64 keeps its bits, so its upper half is negative.
            for bounds in ((first, min(last, LARGEST)), (max(first, 2**63), last)):
                if bounds[0] <= bounds[1]:
                    yield as_int64(bounds[0]), as_int64(bounds[1])
    else:
        yield ANYTHING
