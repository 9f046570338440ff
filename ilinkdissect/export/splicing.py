"""Build many short runs of bytes at once, a column at a time, without a Python object for any of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.store.gather import gather

POWERS_OF_TEN = 10 ** np.arange(1, 20, dtype=np.uint64)


class Texts(NamedTuple):
    """A run of bytes for each row."""

    data: bytes | bytearray
    starts: Ints
    lengths: Ints

    def decoded(self, rows: Ints) -> list[str]:
        ranges = zip(self.starts[rows].tolist(), self.lengths[rows].tolist(), strict=True)
        return [self.data[start : start + length].decode() for start, length in ranges]


def from_list(texts: Sequence[bytes], places: Ints) -> Texts:
    """Give each row the text at its place in the list."""
    lengths = np.array([len(text) for text in texts], np.int64)
    return Texts(b"".join(texts), (np.cumsum(lengths) - lengths).take(places), lengths.take(places))


def from_records(records: np.ndarray[tuple[int, ...], np.dtype[np.generic]]) -> Texts:
    """Give each row the bytes of its row of a matrix."""
    size = records.shape[1] * records.itemsize
    return Texts(records.tobytes(), np.arange(len(records)) * size, np.full(len(records), size))


def decimals(values: Ints) -> Texts:
    """The values are read as unsigned."""
    left = values.astype(np.uint64)
    lengths = POWERS_OF_TEN.searchsorted(left, "right") + 1
    width = int(lengths.max(initial=1))
    digits = np.empty((width, len(values)), np.uint8)
    for place in reversed(range(width)):
        tens = left // np.uint64(10)
        digits[place], left = left - tens * np.uint64(10), tens
    return Texts(
        (digits.T + np.uint8(ord("0"))).tobytes(), np.arange(1, len(values) + 1) * width - lengths, lengths
    )


def spliced(columns: Sequence[Texts]) -> Texts:
    """Join each row's texts, and lay the rows end to end."""
    starts, lengths = np.empty((2, len(columns[0].starts), len(columns)), np.int64)
    offset, totals = 0, np.zeros(len(starts), np.int64)
    for place, column in enumerate(columns):
        starts[:, place], lengths[:, place] = column.starts + offset, column.lengths
        offset += len(column.data)
        totals += column.lengths
    data = gather(bytearray().join([column.data for column in columns]), starts.ravel(), lengths.ravel())
    return Texts(data, np.cumsum(totals) - totals, totals)
