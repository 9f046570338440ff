"""Tests on one value of a record, by what sort of value it is."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ilinkdissect.model.values import BILLION, FRACTION_END
from ilinkdissect.query import literals
from ilinkdissect.query.syntax import MistakeError, Word

# Two of these that differ in case are two IDs. Any other text is equal in either case.
CASED_KEYS = ("clordid", "clordids", "exec_id", "exec_ids")
TRUTHS = {
    "true": True,
    "yes": True,
    "y": True,
    "1": True,
    "false": False,
    "no": False,
    "n": False,
    "0": False,
}
DURATION = re.compile(r"(.*\d)(ns|us|µs|ms|s)")
NANOSECONDS_IN = {"ns": 1, "us": 10**3, "µs": 10**3, "ms": 10**6, "s": BILLION}
AMOUNTS = ("integer", "price", "time")  # the types of column that are ordered by number

ValueTest = Callable[[Any], object]
TimeReader = Callable[[Word], int]


def amount(kind: str, value: Any) -> Fraction | int:
    """Return the number that a record's integer, price or time stands for."""
    if kind == "time":
        return int(np.datetime64(value[:FRACTION_END], "ns").astype(np.int64))
    return Fraction(value) if isinstance(value, str) else int(value)


def limit(key: str, kind: str, word: Word, read_time: TimeReader) -> Fraction:
    """Return the number that a word stands for, beside a key of one of `AMOUNTS`."""
    if kind == "time":
        return Fraction(read_time(word))
    text, unit = word.text, 1
    is_duration = key == "nanoseconds" or key.endswith("_ns")
    if is_duration and (found := DURATION.fullmatch(text)):
        text, unit = found[1], NANOSECONDS_IN[found[2]]
    number = literals.number(text)
    if number is None:
        wanted = "nanoseconds, or a duration such as 5ms" if is_duration else "a number"
        raise MistakeError(word, f"{key} needs {wanted}, not {word.shown}")
    return number * unit


def comparable_text(key: str) -> Callable[[str], str]:
    return str if key in CASED_KEYS else str.casefold


def value_test(key: str, kind: str, sign: str, words: Sequence[Word], read_time: TimeReader) -> ValueTest:
    """Return a test of a value that is not null. Any of `words` may hold."""
    if kind == "flag":
        return _flag_test(key, sign, words)
    if kind in AMOUNTS and sign in literals.ORDERINGS:
        limits = [limit(key, kind, word, read_time) for word in words]
        if sign == "==":
            wanted = set(limits)
            return lambda value: amount(kind, value) in wanted
        return lambda value: literals.ORDERINGS[sign](amount(kind, value), limits[0])
    if kind == "time":
        raise MistakeError(words[0], f"{key} is no text; compare it with ==, < or >")
    spell = comparable_text(key) if sign in literals.ORDERINGS else str
    holds = literals.text_test(sign, [spell(word.text) for word in words])
    return lambda value: holds(spell(str(value)))


def _flag_test(key: str, sign: str, words: Sequence[Word]) -> ValueTest:
    for word in words:
        if sign != "==" or word.text.lower() not in TRUTHS:
            raise MistakeError(word, f"{key} is true or false; write `{key}` or `{key} == false`")
    return {TRUTHS[word.text.lower()] for word in words}.__contains__


def members(value: Any, path: str) -> list[Any]:
    """Return the values in a list or an object that `path` names, less the nulls.

    Without a path, they are a list's items, or the names in an object of counts.
    """
    if isinstance(value, list):
        return [found for item in value for found in members(item, path)]
    if not isinstance(value, dict):
        return [] if value is None or path else [value]
    if not path:
        return list(value)
    by_name = {name.lower(): member for name, member in value.items()}
    if path in by_name:  # A name may itself have dots, as FIX.4.2 has.
        return members(by_name[path], "")
    name, _, rest = path.partition(".")
    return members(by_name.get(name), rest)


def member_kind(name: str, value: Any) -> str:
    """A member has no declared type, so its name and its value tell."""
    if isinstance(value, int):
        return "flag" if isinstance(value, bool) else "integer"
    return "time" if name == "time" or name.endswith("_time") else "text"
