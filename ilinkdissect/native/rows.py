"""A growing table of int64, which hot code fills row by row and numpy reads column by column."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
import numpy as np

from ilinkdissect.native import c
from ilinkdissect.native import layout as n

if TYPE_CHECKING:
    from ilinkdissect.model.arrays import Ints


class Rows:
    def __init__(self, width: c.i64, capacity: c.i64 = 16) -> None:
        self.count = 0
        self._hold(np.zeros((max(capacity, 1), width), np.int64))

    def _hold(self, storage: Ints) -> None:
        self._storage = storage
        self.cell = storage.data

    def _reserve(self, count: c.i64) -> None:
        if count > len(self._storage):
            # Untouched pages of the larger table take no memory.
            larger = np.zeros((growth(count), self._storage.shape[1]), np.int64)
            larger[: self.count] = self._storage[: self.count]
            self._hold(larger)

    def add(self) -> c.i64:
        """Append a row of zeros, and return its index. It may replace `cell`."""
        if self.count == self.cell.shape[0]:  # type: ignore[index]
            self._reserve(self.count + 1)
        self.count += 1
        return self.count - 1

    def ahead(self, row: c.i64, column: c.i64) -> c.i64:
        """Return a value from a few rows on, for prefetching."""
        return self.cell[min(row + n.AHEAD, self.count - 1), column]

    def extend(self, rows: Ints) -> None:
        self._reserve(self.count + len(rows))
        self._storage[self.count : self.count + len(rows)] = rows
        self.count += len(rows)

    def array(self) -> Ints:
        return self._storage[: self.count]


def growth(count: int) -> int:
    """Return room for `count` rows and more. A copy holds a table twice, so large ones move seldom."""
    return count * (2 if count < 1 << 14 else 16 if count < 1 << 20 else 3)


def is_compiled() -> bool:
    return cython.compiled


def view(array: Ints) -> memoryview:
    """Return `array` as hot code reads it: interpreted, a memoryview yields Python's own integers."""
    return np.ascontiguousarray(array, np.int64).data
