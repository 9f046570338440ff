"""The firm's own table of fills, as it was read."""

from decimal import Decimal
from typing import NamedTuple


class FileRow(NamedTuple):
    """One row. A value is None, or empty, if its column is absent or its cell can't be read."""

    line: int
    exec_id: str
    order_id: str
    instrument: str
    side: str | None  # "buy" or "sell"
    qty: int | None
    prices: tuple[Decimal, ...]  # more than one if the file does not show what the marks in its cell mean
    time: str  # as it was written
    is_busted: bool  # The row itself says that the trade was cancelled.


class FillsFile(NamedTuple):
    """The rows of a file, and what was wrong with it."""

    name: str
    rows: list[FileRow]
    spoilt: list[FileRow]  # rows that can't be matched, with what could be read of each
    notes: list[str]
