"""The decoder's one product: a table of the fields that were found in a batch."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.decode.columns import CellCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows


class Cells:
    """The fields that a walk found, one CellCol row for each, and the bytes that they point into."""

    def __init__(self, data: bytearray, capacity: c.i64) -> None:
        self.data = data
        self.table = Rows(CellCol.WIDTH, capacity, is_cleared=False)
        self.row = 0  # the message being walked
        self.entry = 0  # the group entry being walked, or 0
        self.entries = 0  # how many there have been
        self.short_rows: list[int] = []  # messages with a block too short for their version

    def add(self, field: c.i64, state: c.i64, start: c.i64, length: c.i64) -> c.i64:
        cell: c.Row = self.table.add_row()
        cell[CellCol.ROW] = self.row
        cell[CellCol.FIELD] = field
        cell[CellCol.STATE] = state
        cell[CellCol.START] = start
        cell[CellCol.LENGTH] = length
        cell[CellCol.ENTRY] = self.entry
        cell[CellCol.NUMBER] = cell[CellCol.SCALE] = cell[CellCol.TAG] = 0
        return self.table.count - 1

    def subset(self, places: Ints) -> Cells:
        chosen: Cells = Cells(self.data, len(places))
        chosen.table.extend(self.table.array()[places])
        return chosen
