"""A growing table of int64, which hot code fills row by row and numpy reads column by column."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
import numpy as np

from ilinkdissect.native import c
from ilinkdissect.native import layout as n
from ilinkdissect.native.memory import STRETCH, room_for

if TYPE_CHECKING:
    from ilinkdissect.model.arrays import Ints


class Rows:
    def __init__(self, width: c.i64, capacity: c.i64 = 16) -> None:
        self.count = 0
        self._storage = np.zeros((max(capacity, 1), width), np.int64)
        self.cell = self._storage.data

    def _reserve(self, count: c.i64) -> None:
        """`cell` ends with its stretch, so that a large table comes back for the next."""
        self._storage = room_for(count, self._storage, self.count)
        row_size = self._storage.strides[0]
        self.cell = self._storage[
            : max(count, ((count * row_size // STRETCH + 1) * STRETCH - 1) // row_size)
        ].data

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


def is_compiled() -> bool:
    return cython.compiled


def view(array: Ints) -> memoryview:
    """Return `array` as hot code reads it: interpreted, a memoryview yields Python's own integers."""
    return np.ascontiguousarray(array, np.int64).data
