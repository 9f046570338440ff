"""Sort a table by any of its keys, and find the row that is nearest to a time or a packet."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ilinkdissect.model.arrays import Ints, Mask, distinct, narrow
from ilinkdissect.model.table import SLICE, Column, Table, columns_of
from ilinkdissect.native.constants import NONE
from ilinkdissect.query.row_values import amount
from ilinkdissect.ui.viewer.backend.tasks import Task

# What a value is compared by, if not by itself. An ID is a number, unless a FIX peer has sent another text.
COMPARABLE: dict[str, Callable[[Any], Any]] = {
    "price": Decimal,
    "id": lambda text: (len(text), text),
    "text": str.casefold,
    "list": lambda items: " ".join(map(str, items)).casefold(),
}


def ranks_of(values: Sequence[Any]) -> Ints:
    """Return numbers that are in the order of the values. A null is NONE."""
    ranks = {value: rank for rank, value in enumerate(sorted(set(values) - {None}))}
    return np.fromiter((ranks.get(value, NONE) for value in values), np.int64, len(values))


def _comparable(column: Column, values: Sequence[Any]) -> list[Any]:
    convert = COMPARABLE.get(column.type, lambda value: value)
    return [None if value in (None, "", [], {}) else convert(value) for value in values]


def key_ranks(table: Table, key: str, task: Task[Any]) -> Ints:
    """Return numbers that are in the order of a column. Those of a time or an integer are its own."""
    column = columns_of(table)[key]
    if column.numbers is not None:
        numbers = np.array(column.numbers(slice(None)), np.int64)
        if column.spell is not None:
            codes = distinct(numbers)
            values = [None if code == NONE else column.spell(code) for code in codes.tolist()]
            return ranks_of(_comparable(column, values))[codes.searchsorted(numbers)]
        if column.type == "time":
            numbers[numbers < 0] = NONE
        elif column.type == "id":  # They are unsigned.
            numbers[numbers != NONE] ^= np.iinfo(np.int64).min
        return numbers
    values = []
    for start in range(0, len(table), SLICE):
        task.step(start / len(table))
        values += _comparable(column, table.column(key, start, start + SLICE))
    if column.type in ("time", "integer"):
        return np.array([NONE if each is None else amount(column.type, each) for each in values], np.int64)
    return ranks_of(values)


def sorted_rows(ranks: Sequence[Ints], is_descending: bool) -> Ints:
    """Return the rows in the order of these columns. Nulls are last, and equals keep their order."""
    keys: list[Ints | Mask] = []
    for numbers in reversed(ranks):
        is_null = numbers == NONE
        keys += [np.invert(numbers, out=numbers) if is_descending else numbers, is_null]
    return narrow(np.lexsort(keys))


def row_from(table: Table, key: str, least: int, task: Task[Any]) -> tuple[int, bool] | None:
    """Return the row with the least value from `least` on, and True; or else the greatest, and False."""
    numbers = key_ranks(table, key, task)
    later = np.flatnonzero((numbers >= least) & (numbers != NONE))
    if len(later):
        return int(later[numbers[later].argmin()]), True
    known = np.flatnonzero(numbers != NONE)
    return (int(known[numbers[known].argmax()]), False) if len(known) else None


def grouped(table: Table, key: str, amounts: str) -> tuple[Iterator[tuple[str, Any]], Any]:
    """Return each value of a coded key with its sorted amounts, one at a time, and all of them sorted."""
    names, numbers = (columns_of(table)[name] for name in (key, amounts))
    assert names.numbers is not None and names.spell is not None and numbers.numbers is not None
    codes, spell = narrow(np.asarray(names.numbers(slice(None)))), names.spell
    every = numbers.numbers(slice(None))
    by_name = defaultdict(list)
    for code in distinct(codes).tolist():
        by_name[spell(code)].append(code)
    return ((name, np.sort(every[np.isin(codes, own)])) for name, own in by_name.items()), np.sort(every)
