"""What `==`, `!=`, sets, `null` and the logical operators mean, to messages and to rows alike."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.values import visible
from ilinkdissect.query import literals
from ilinkdissect.query.syntax import MistakeError, Word

JOINS = {"all": np.logical_and, "any": np.logical_or, "odd": np.logical_xor}
MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

Predicate = Callable[[Any], Mask]  # of some messages, or of some rows
Bound = tuple[str, Sequence[Word]]  # a sign, and values of which any may hold


class NameTests(NamedTuple):
    """What can be asked of one name."""

    has_value: Predicate
    is_null: Predicate
    within: Callable[[Sequence[Bound]], Predicate]  # One and the same value must be within all the bounds.
    is_true: Predicate | None = None  # what the bare name means, if that is not `has_value`


def predicate_of(
    tests: NameTests, sign: str, words: Sequence[Word], ranges: Sequence[tuple[Word, Word]]
) -> Predicate:
    if not sign:
        return tests.is_true or tests.has_value
    values = [word for word in words if not word.is_null]
    if sign in ("==", "!="):
        options = [tests.within([("==", values)])] if values else []
        if any(word.is_null for word in words):
            options.append(tests.is_null)
        options += [tests.within([(">=", [low]), ("<=", [high])]) for low, high in ranges]
        is_equal = joined("any", options)
        return is_equal if sign == "==" else lambda tested: tests.has_value(tested) & ~is_equal(tested)
    if not values:
        raise MistakeError(words[0], "null can only be compared with == or !=")
    if sign == "matches":
        try:
            literals.pattern(values[0].text)
        except ValueError as error:
            raise MistakeError(values[0], f"this is no regular expression: {visible(str(error))}") from None
    return tests.within([(sign, values)])


def joined(operator: str, parts: list[Predicate]) -> Predicate:
    return lambda tested: reduce(JOINS[operator], (part(tested) for part in parts))
