"""A growing table of int64, which hot code fills row by row and numpy reads column by column."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import cython
import numpy as np

from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, NEVER_SET
from ilinkdissect.native.memory import room_for

if TYPE_CHECKING:
    from ilinkdissect.model.arrays import Ints


class Rows:
    """Hot code reads and writes `cell[row, column]`, and other code takes `array()`."""

    def __init__(self, width: c.i64, capacity: c.i64 = 16, is_cleared: c.flag = True) -> None:
        """The tables of each chunk save the time of clearing, so their writers set every column of a row."""
        self.count = 0
        self._storage = (np.zeros if is_cleared else uncleared)((max(capacity, 1), width), np.int64)
        self.cell = self._storage.data

    def _reserve(self, count: c.i64) -> None:
        self._storage = room_for(count, self._storage, self.count)
        self.cell = self._storage.data

    def add(self) -> c.i64:
        """Append a row, of zeros if the table is cleared, and return its index. It may replace `cell`."""
        if self.count == self.cell.shape[0]:  # type: ignore[index]
            self._reserve(self.count + 1)
        self.count += 1
        return self.count - 1

    def add_row(self) -> c.Row:
        index: c.i64 = self.add()
        return c.row(self.cell, index)

    def ahead(self, row: c.i64, column: c.i64) -> c.i64:
        """Return a value from a few rows on, for prefetching."""
        return self.cell[min(row + AHEAD, self.count - 1), column]

    def extend(self, rows: Ints) -> None:
        self._reserve(self.count + len(rows))
        self._storage[self.count : self.count + len(rows)] = rows
        self.count += len(rows)

    def array(self) -> Ints:
        return self._storage[: self.count]


class SmallRows:
    """Like `Rows`, of int32: for a long table of row numbers and codes."""

    def __init__(self, width: c.i64) -> None:
        self.count = 0
        self._storage = np.zeros((16, width), np.int32)
        self.cell = self._storage.data

    def _reserve(self, count: c.i64) -> None:
        self._storage = room_for(count, self._storage, self.count)
        self.cell = self._storage.data

    def append(self) -> c.i64:
        if self.count == len(self.cell):
            self._reserve(self.count + 1)
        self.count += 1
        return self.count - 1

    def array(self) -> Any:
        return self._storage[: self.count]


def uncleared(shape: tuple[int, int], kind: type) -> Any:
    """Interpreted, the cells hold an impossible value, so that the tests notice one that is never set."""
    return np.empty(shape, kind) if cython.compiled else np.full(shape, NEVER_SET, kind)


def is_compiled() -> bool:
    return cython.compiled


def view(array: Ints) -> memoryview:
    """Return `array` as hot code reads it: interpreted, a memoryview yields Python's own integers."""
    return np.ascontiguousarray(array, np.int64).data
