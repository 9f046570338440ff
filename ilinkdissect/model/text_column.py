"""A text for each of many rows, without a Python object for each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ilinkdissect.model.arrays import Ints, distinct


class TextColumn(NamedTuple):
    """Each row's text is a range of `data`, in UTF-8. Rows may share a range."""

    data: bytearray
    starts: Ints
    ends: Ints

    def strings(self) -> list[str]:
        data, ranges = self.data, zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [data[start:end].decode("utf-8", "surrogatepass") for start, end in ranges]

    def take(self, rows: Ints | slice) -> "TextColumn":
        return TextColumn(self.data, self.starts[rows], self.ends[rows])

    def replaced(self, rows: Ints, texts: "TextColumn") -> "TextColumn":
        """Return a column that has other texts in some rows."""
        if not len(rows):
            return self
        starts, ends = self.starts.copy(), self.ends.copy()
        starts[rows], ends[rows] = texts.starts + len(self.data), texts.ends + len(self.data)
        return TextColumn(self.data + texts.data, starts, ends)


def encoded(text: str) -> bytearray:
    return bytearray(text, "utf-8", "surrogatepass")


def consecutive(data: bytearray, bounds: Ints) -> TextColumn:
    """Each text starts where the one before it ends."""
    return TextColumn(data, bounds[:-1], bounds[1:])


def column_of(texts: Sequence[str]) -> TextColumn:
    parts = list(map(encoded, texts))
    return consecutive(bytearray().join(parts), np.cumsum([0, *map(len, parts)]))


def empty_column(count: int) -> TextColumn:
    return TextColumn(bytearray(), np.zeros(count, np.int64), np.zeros(count, np.int64))


def coded_column(codes: Ints, spell: Callable[[int], str]) -> TextColumn:
    """Spell each distinct code once."""
    known = distinct(codes)
    return column_of(list(map(spell, known.tolist()))).take(known.searchsorted(codes))
