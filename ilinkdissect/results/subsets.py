"""Some rows of a table, as a table whose values are still worked out a slice at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.table import SLICE, Column, Table, columns_of, with_rows
from ilinkdissect.model.values import decimal_text
from ilinkdissect.results.columns import coded, time_texts

WIDEST_GAP = 256  # To work out this many unwanted values costs about as much as to begin another slice.
SPELLINGS: dict[str, Callable[[int], Any]] = {
    "integer": int,
    "price": decimal_text,
    "id": lambda key: str(key % 2**64),
}


def subset(table: Table, rows: Ints) -> Table:
    """`rows` are in order."""
    if len(rows) == len(table):
        return table
    columns = {name: _picked(column, rows) for name, column in columns_of(table).items()}
    return with_rows(table, len(rows), columns, lambda row: table.message_indexes(int(rows[row])))


def _runs(rows: Ints, widest_gap: int) -> Iterator[tuple[slice, Ints]]:
    """Yield slices that cover the rows, each with their places in it."""
    is_apart = (np.diff(rows) > widest_gap) | (np.diff(rows // SLICE) > 0)
    for run in np.split(rows, np.flatnonzero(is_apart) + 1):
        if len(run):
            yield slice(int(run[0]), int(run[-1]) + 1), run - run[0]


def _picked(column: Column, rows: Ints) -> Column:
    def values(part: slice) -> list[Any]:
        found: list[Any] = []
        for run, places in _runs(rows[part], WIDEST_GAP):
            found += map(column.values(run).__getitem__, places.tolist())
        return found

    def numbers(part: slice) -> Ints:
        assert column.numbers is not None
        found = [column.numbers(run)[places] for run, places in _runs(rows[part], SLICE)]
        return np.concatenate([np.zeros(0, np.int64), *found], dtype=np.int64)

    if column.numbers is None:
        return Column(column.type, values)
    if column.type == "time" and column.spell is None:
        return Column("time", lambda part: time_texts(numbers(part)), numbers)
    return coded(column.type, numbers, column.spell or SPELLINGS[column.type])._replace(spell=column.spell)
