"""What a value in a filter means for one field: a number, a time, a code or a text."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from datetime import date
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import numpy as np

from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.fields import Field

ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq, ">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le,
}  # fmt: skip
NUMBER = re.compile(r"[+-]?(\d{1,60}\.?\d{0,60}|\.\d{1,60})([eE][+-]?\d{1,2})?", re.ASCII)
BOOLEANS = ({"true", "y", "1"}, {"false", "n", "0"})


def number(text: str) -> Fraction | None:
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,16}", text):
        return Fraction(int(text, 16))
    return Fraction(text) if NUMBER.fullmatch(text) else None


def days(text: str) -> Fraction | None:
    try:
        return Fraction((date.fromisoformat(text) - date(1970, 1, 1)).days)
    except ValueError:
        return None


def compare(values: Ints, sign: str, limits: list[Fraction]) -> Mask:
    """Compare integers with exact numbers, of which any may hold. numpy takes a Python integer of any size."""
    if sign == "==":
        bounds = np.iinfo(values.dtype)
        whole = [
            int(limit) for limit in limits if limit.denominator == 1 and bounds.min <= limit <= bounds.max
        ]
        return (
            np.equal(values, whole[0]) if len(whole) == 1 else np.isin(values, np.array(whole, values.dtype))
        )
    found: Mask = ORDERINGS[sign](
        values, math.floor(limits[0]) if sign in (">", "<=") else math.ceil(limits[0])
    )
    return found


def plain(text: str) -> str:
    """Case, spaces and punctuation don't matter in a name."""
    return re.sub(r"[\W_]", "", text).lower()


def meanings_of(fields: Iterable[Field], text: str) -> set[str]:
    """Return the meanings that `text` names in any of the fields, by meaning or by the schema's name."""
    wanted = plain(text)
    codes = {code for field in fields for code in field.codes.values()}
    return {code.meaning for code in codes if wanted and wanted in (plain(code.meaning), plain(code.name))}


def codes_of(field: Field, text: str, meanings: set[str]) -> list[str]:
    """Return the field's own codes for `text`, which has these meanings."""
    if field.codes and field.codes.keys() <= {
        "0",
        "1",
        "Y",
        "N",
    }:  # iLink 3 and FIX spell a boolean differently.
        for spellings in BOOLEANS:
            if text.lower() in spellings:
                return [code for code in field.codes if code.lower() in spellings]
    return [key for key, code in field.codes.items() if code.meaning in meanings]


def nearest(text: str, names: Iterable[str]) -> str:
    """Return a hint for the end of an error message."""
    by_plain = {plain(name): name for name in names}
    close = get_close_matches(plain(text), by_plain, 4, 0.6)
    close += [
        name for name in by_plain if len(plain(text)) > 2 and plain(text) in name and name not in close
    ][:3]
    if close:
        return f"; did you mean {', '.join(by_plain[name] for name in close)}?"
    return f"; it can be {', '.join(by_plain.values())}" if len(by_plain) <= 16 else ""
