"""What a value in a filter means as a number, a date or a text."""

import math
import operator
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import numpy as np

from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.values import EPOCH

ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq, ">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le,
}  # fmt: skip
DECIMAL = re.compile(r"[+-]?(\d{1,200}(\.\d{0,200})?|\.\d{1,200})([eE][+-]?\d{1,3})?", re.ASCII)
HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,16}")

TextTest = Callable[[str], object]


def number(text: str) -> Fraction | None:
    if HEXADECIMAL.fullmatch(text):
        return Fraction(int(text, 16))
    return Fraction(text) if DECIMAL.fullmatch(text) else None


def days(text: str) -> Fraction | None:
    try:
        return Fraction((date.fromisoformat(text) - EPOCH.date()).days)
    except ValueError:
        return None


def compare(values: Ints, sign: str, limits: Sequence[Fraction]) -> Mask:
    """Compare integers with exact numbers, of which any may hold."""
    if sign == "==":
        bounds = np.iinfo(values.dtype)
        low, high = bounds.min, bounds.max
        whole = [x.numerator for x in limits if x.denominator == 1 and low <= x.numerator <= high]
        wanted = np.array(whole, values.dtype)
        return np.equal(values, wanted[0]) if len(wanted) == 1 else np.isin(values, wanted)
    limit = min(limits) if sign[0] == ">" else max(limits)
    # numpy compares exactly with a Python integer of any size.
    found: Mask = ORDERINGS[sign](values, math.floor(limit) if sign in (">", "<=") else math.ceil(limit))
    return found


def pattern(text: str) -> TextTest:
    """Return the test of `matches`, or raise ValueError."""
    from ilinkdissect.query.patterns import TimedPattern

    return TimedPattern(text).is_in


def text_test(sign: str, texts: Sequence[str], orders_numbers: bool = True) -> TextTest:
    """Any of `texts` may hold. Two texts that are both numbers are in the order of numbers."""
    if sign == "==":
        return set(texts).__contains__
    if sign == "matches":
        return pattern(texts[0])
    if sign == "contains":
        needle = texts[0]
        return lambda value: needle in value
    holds = ORDERINGS[sign]
    limits = [(text, number(text) if orders_numbers else None) for text in texts]

    def test(value: str) -> bool:
        amount = int(value) if value.isdecimal() and len(value) < 40 else number(value)
        return any(
            holds(value, text) if amount is None or limit is None else holds(amount, limit)
            for text, limit in limits
        )

    return test


def plain(text: str) -> str:
    """Case, spaces and punctuation don't matter in a name."""
    return re.sub(r"[\W_]", "", text).lower()


def nearest(text: str, names: Iterable[str]) -> str:
    """Return a hint for the end of an error message."""
    wanted = plain(text)
    by_plain = {plain(name): name for name in names}
    close = get_close_matches(wanted, by_plain, 4, 0.6)
    close += [name for name in by_plain if len(wanted) > 2 and wanted in name and name not in close][:3]
    if close:
        return f"; did you mean {', '.join(by_plain[name] for name in close)}?"
    return f"; it can be {', '.join(by_plain.values())}" if len(by_plain) <= 20 else ""
