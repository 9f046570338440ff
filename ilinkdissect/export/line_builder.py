"""Lines of text that are put together column by column."""

from __future__ import annotations

from collections.abc import Callable

import cython
import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.text_column import TextColumn, coded_column, column_of, consecutive
from ilinkdissect.native import c
from ilinkdissect.native.octets import is_printable
from ilinkdissect.native.rows import view
from ilinkdissect.native.text import Text


@cython.final
@cython.cclass
class LinePart:
    """A TextColumn as hot code reads it."""

    data: bytearray
    starts: c.Vector
    ends: c.Vector

    def __init__(self, column: TextColumn) -> None:
        self.data, self.starts, self.ends = column.data, view(column.starts), view(column.ends)


class LineBuilder:
    """Each call adds one part to every line."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._parts: list[LinePart] = []
        self._size = count  # with a newline for each

    def add(self, column: TextColumn) -> None:
        self._parts.append(LinePart(column))
        self._size += int((column.ends - column.starts).sum())

    def add_coded(self, codes: Ints, spell: Callable[[int], str]) -> None:
        self.add(coded_column(codes, spell))

    def add_digits(self, numbers: Ints, width: int, fill: str = " ") -> None:
        """Add numbers, filled to `width` on the left, or on the right if that is negative.

        A negative number is left out.
        """
        self.add(_digits(numbers, width, ord(fill)))

    def lines(self) -> bytearray:
        """Return the lines in UTF-8, each with its newline."""
        out: Text = Text(self._size)
        parts: list[LinePart] = self._parts
        count: c.i64 = self._count
        part: LinePart
        row: c.i64
        for row in range(count):
            for part in parts:
                out.copy(part.data, part.starts[row], part.ends[row])
            out.byte(ord("\n"))
        return out.data


def _digits(values: Ints, width: c.i64, fill: c.i64) -> TextColumn:
    bounds = np.zeros(len(values) + 1, np.int64)
    ends: c.Vector = bounds.data
    numbers: c.Vector = view(values)
    out: Text = Text(10 * len(values))
    row: c.i64
    for row in range(len(numbers)):
        number: c.i64 = numbers[row]
        if number >= 0:
            size: c.i64 = 1
            bound: c.i64 = 10
            while size < 19 and number >= bound:
                size += 1
                bound *= 10
            for _ in range(width - size):
                out.byte(fill)
            out.padded(number, size)
            for _ in range(-width - size):
                out.byte(fill)
        ends[row + 1] = out.size
    return consecutive(out.data, bounds)


def tidied(column: TextColumn, tidy: Callable[[str], str]) -> TextColumn:
    """Pass the texts through `tidy`, which must leave printable ASCII alone unless it ends with a space."""
    part: LinePart = LinePart(column)
    odd: list[int] = []
    row: c.i64
    for row in range(len(part.starts)):
        start: c.i64 = part.starts[row]
        end: c.i64 = part.ends[row]
        if start < end and (part.data[end - 1] == ord(" ") or not is_printable(part.data, start, end)):
            odd.append(row)
    rows = np.array(odd, np.int64)
    return column.replaced(rows, column_of(list(map(tidy, column.take(rows).strings()))))


def right_stripped(column: TextColumn) -> TextColumn:
    """Leave out the spaces that end each text."""
    part: LinePart = LinePart(column._replace(ends=column.ends.copy()))
    row: c.i64
    for row in range(len(part.starts)):
        while part.starts[row] < part.ends[row] and part.data[part.ends[row] - 1] == ord(" "):
            part.ends[row] -= 1
    return column._replace(ends=np.asarray(part.ends))
