"""Check a `--where` filter against the keys of a table, and apply it to the rows.

The rules are those of a display filter. A column that has numbers behind it is compared as a whole, or once
for each distinct value, so that half a million rows need no Python objects.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np

from ilinkdissect.model.arrays import Mask, distinct
from ilinkdissect.model.errors import FilterError, UsageError
from ilinkdissect.model.table import Column, Table, columns_of
from ilinkdissect.native.constants import BILLION, NONE
from ilinkdissect.query import literals
from ilinkdissect.query.logic import MIRRORED, Bound, NameTests, Predicate, joined, predicate_of
from ilinkdissect.query.parsing import parse
from ilinkdissect.query.row_values import (
    AMOUNTS,
    ValueTest,
    amount,
    comparable_text,
    limit,
    member_kind,
    members,
    value_test,
)
from ilinkdissect.query.syntax import Logic, MistakeError, Test, Word, tests_of

PART = 1 << 16  # rows that are tested at once
# The wire's names for what the tables call otherwise. They only improve the hint for an unknown key.
WIRE_NAMES = {
    "senderid": "operator", "sendersubid": "operator", "orderqty": "qty", "lastqty": "qty", "lastpx": "price",
    "ordstatus": "status", "ordtype": "order_type", "cumqty": "filled_qty", "instrument": "symbol",
    "finding": "code", "sessionid": "session", "session": "id", "latency": "nanoseconds",
}  # fmt: skip

Choices = Mapping[str, Collection[str]]  # every value that some keys can have


class RowFilter:
    """A filter on the rows of a table. A mistake in it raises FilterError."""

    def __init__(self, text: str, read_time: Callable[[str], int], choices: Choices) -> None:
        self.text = text
        self._tree = parse(text)
        self._read_time = read_time
        self._choices = choices

    def matches(self, table: Table) -> Mask:
        """Tell which rows pass. Even with no rows, the filter is checked against the table's keys."""
        try:
            predicate = self._compile(self._tree, columns_of(table))
            parts = [predicate(slice(start, start + PART)) for start in range(0, len(table), PART)]
        except MistakeError as mistake:
            raise FilterError(self.text, mistake.word.position, mistake.problem) from None
        return np.concatenate([np.zeros(0, np.bool_), *parts])

    def misses(self, table: Table) -> list[str]:
        """Name each text that the filter asks for and no row has, since it may be misspelt."""
        notes = []
        for test in tests_of(self._tree, with_negated=False):
            key = test.subject.text.lower()
            words = [
                word for word in test.values if not word.is_null and word.text.lower() not in table.types
            ]
            if table.types.get(key) != "text" or test.operator != "==" or not words or key in self._choices:
                continue
            present = sorted(_distinct_values(columns_of(table)[key]))
            spell = comparable_text(key)
            if not present:
                advice = "; --instruments gives the symbols" if key == "symbol" else ""
                notes.append(f"{key} is null in every row{advice}")
            elif set(map(spell, present)).isdisjoint(spell(word.text) for word in words):
                hint = literals.nearest(words[0].text, present) if len(present) < PART // 16 else ""
                notes.append(f"no row has the {key} {words[0].shown}{hint.replace('it can be', 'there is')}")
        return list(dict.fromkeys(notes))

    def _time(self, word: Word) -> int:
        try:
            return self._read_time(word.text)
        except UsageError as error:
            raise MistakeError(word, str(error)) from None

    def _compile(self, node: Logic | Test, columns: Mapping[str, Column]) -> Predicate:
        if isinstance(node, Test):
            return self._test(node, columns)
        parts = [self._compile(part, columns) for part in node.parts]
        return (lambda rows: ~parts[0](rows)) if node.operator == "negation" else joined(node.operator, parts)

    def _test(self, test: Test, columns: Mapping[str, Column]) -> Predicate:
        subject, sign, values, ranges = test
        other = values[0] if sign in MIRRORED and len(values) == 1 and not ranges else None
        if other and (other.is_quoted or other.text.lower() not in columns):
            other = None
        if other and literals.number(subject.text) is not None:  # as in 10 <= qty
            subject, sign, values, other = other, MIRRORED[sign], (subject,), None
        key, _, path = subject.text.lower().partition(".")
        if key not in columns or (path and columns[key].type != "list"):
            raise MistakeError(subject, f"there is no key {subject.shown}{_hint(subject.text, columns)}")
        column = columns[key]
        if other and column.type != "list":
            return _between_keys(key, column, sign, other, columns[other.text.lower()])
        if sign in ("==", "!=") and key in self._choices:
            _check_choices(key, values, self._choices[key])
        if column.type == "list":
            return predicate_of(self._list_tests(subject, column), sign, values, ranges)
        if column.type == "flag" and not sign:
            return _each_value(column, bool)
        return predicate_of(self._plain_tests(key, column), sign, values, ranges)

    def _plain_tests(self, key: str, column: Column) -> NameTests:
        is_counted = column.numbers is not None and column.spell is None
        has_value = _has_number(column) if is_counted else _each_value(column, lambda value: value != "")

        def holds(sign: str, words: Sequence[Word]) -> Predicate:
            test = value_test(key, column.type, sign, words, self._time)
            is_number = column.type in AMOUNTS or all(_is_plain_id(word.text) for word in words)
            if not (is_counted and is_number and sign in literals.ORDERINGS):
                return _each_value(column, test)
            scale = BILLION if column.type == "price" else 1
            limits = [limit(key, column.type, word, self._time) * scale for word in words]
            return lambda rows: literals.compare(_numbers(column, rows), sign, limits) & has_value(rows)

        return NameTests(
            has_value,
            lambda rows: ~has_value(rows),
            lambda bounds: joined("all", [holds(*bound) for bound in bounds]),
        )

    def _list_tests(self, subject: Word, column: Column) -> NameTests:
        key, _, path = subject.text.lower().partition(".")
        name = path.rpartition(".")[2] or key

        def any_member(holds: ValueTest, is_compared: bool = True) -> Predicate:
            def apply(rows: slice) -> Mask:
                values = column.values(rows)
                if path or is_compared:
                    _check_member(subject, values)
                return np.array([any(map(holds, members(value, path))) for value in values], np.bool_)

            return apply

        def within(bounds: Sequence[Bound]) -> Predicate:
            @cache
            def tests(kind: str) -> list[ValueTest]:
                return [value_test(name, kind, *bound, self._time) for bound in bounds]

            return any_member(lambda value: all(test(value) for test in tests(member_kind(name, value))))

        is_true = any_member(lambda value: value is not False, is_compared=False)
        is_set = any_member(lambda value: True, is_compared=False)
        return NameTests(is_set, lambda rows: ~is_set(rows), within, is_true)


def _hint(name: str, keys: Collection[str]) -> str:
    meant = name.lower().removeprefix("order.")
    meant = WIRE_NAMES.get(literals.plain(meant), meant)
    if meant in keys:
        return f"; did you mean {meant}?"
    hint = literals.nearest(meant, keys)
    return hint if hint.endswith("?") else f"; it can be {', '.join(keys)}"


def _check_choices(key: str, words: Sequence[Word], choices: Collection[str]) -> None:
    for word in words:
        if not word.is_null and word.text.lower() not in choices:
            raise MistakeError(word, f"there is no {key} {word.shown}{literals.nearest(word.text, choices)}")


def _check_member(subject: Word, values: Sequence[Any]) -> None:
    """A list of objects is tested by a member that they have, and a list of plain values by none."""
    key, _, path = subject.text.lower().partition(".")
    items = [item for value in values if isinstance(value, list) for item in value]
    names = dict.fromkeys(name for item in items if isinstance(item, dict) for name in item)
    if names and path.partition(".")[0] not in names:
        raise MistakeError(subject, f"{key} holds objects; test a member: {key}.{f', {key}.'.join(names)}")
    if items and path and not names:
        raise MistakeError(subject, f"{key} holds plain values, which have no {path!r}")


def _is_plain_id(text: str) -> bool:
    """As an ID, 007 is not 7."""
    return text.isascii() and text.isdecimal() and len(text) <= 20 and text == str(int(text))


def _numbers(column: Column, rows: slice) -> Any:
    assert column.numbers is not None
    numbers = np.asarray(column.numbers(rows), np.int64)
    return numbers.view(np.uint64) if column.type == "id" else numbers


def _has_number(column: Column) -> Predicate:
    if column.type == "time":
        return lambda rows: _numbers(column, rows) >= 0
    return lambda rows: _numbers(column, rows).view(np.int64) != NONE


def _distinct_values(column: Column) -> set[Any]:
    if column.numbers is None or column.spell is None:
        return set(column.values(slice(None))) - {None}
    return {column.spell(code) for code in distinct(column.numbers(slice(None))).tolist() if code != NONE} - {
        None
    }


def _each_value(column: Column, holds: ValueTest) -> Predicate:
    """Test each distinct value once. A null fails."""

    def passes(value: Any) -> bool:
        return value is not None and bool(holds(value))

    def apply(rows: slice) -> Mask:
        if column.numbers is not None and column.spell is not None:
            codes, spell = np.asarray(column.numbers(rows), np.int64), column.spell
            known = distinct(codes[codes != NONE]).tolist()
            return np.isin(codes, [code for code in known if passes(spell(code))])
        values = column.values(rows)
        passing = set(filter(passes, set(values)))
        return np.fromiter(map(passing.__contains__, values), np.bool_, len(values))

    return apply


def _between_keys(key: str, left: Column, sign: str, other: Word, right: Column) -> Predicate:
    if left.type != right.type and {left.type, right.type} != {"integer", "price"}:
        raise MistakeError(other, f"{other.shown} is a key of another type; quote it if it is a value")
    holds = literals.ORDERINGS.get(sign, lambda first, second: first != second)
    spell = comparable_text(key)

    def by_numbers(rows: slice) -> Mask:
        tests = (
            holds(_numbers(left, rows), _numbers(right, rows)),
            _has_number(left)(rows),
            _has_number(right)(rows),
        )
        found: Mask = reduce(np.logical_and, tests)
        return found

    def by_values(rows: slice) -> Mask:
        def comparable(value: Any) -> Any:
            return amount(left.type, value) if left.type in AMOUNTS else spell(str(value))

        pairs = zip(left.values(rows), right.values(rows), strict=True)
        return np.array([None not in pair and holds(*map(comparable, pair)) for pair in pairs], np.bool_)

    are_counted = all(column.numbers is not None and column.spell is None for column in (left, right))
    return by_numbers if are_counted and left.type == right.type else by_values
