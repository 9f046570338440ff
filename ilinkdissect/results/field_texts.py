"""The values of chosen fields as flat text, for many messages at once."""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.decoder import STRIDE, Picker
from ilinkdissect.decode.spelling import Speller
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.table import SEPARATOR
from ilinkdissect.model.text_column import TextColumn
from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows
from ilinkdissect.native.text import Text
from ilinkdissect.store.batch import Batch

ROW_SIZE = 96  # bytes; the buffer grows if rows are longer
# A block has 4,096 messages. Columns that lay a multiple of that apart would fight for one set of the cache.
SPARE_ROWS = 24


@cython.final
@cython.cclass
class FieldTexts:
    """Spells the fields of one batch, in Latin-1. Values that share a slot and a message make a list."""

    speller: Speller
    slots: c.Vector  # by row of the catalog; -1 for a field that is not wanted
    is_signed: c.Vector  # likewise
    separator: c.i64
    count: c.i64  # of messages
    out: Text
    starts: c.Matrix  # by slot and message
    ends: c.Matrix
    has_text: c.Vector  # by slot

    def __init__(self, picker: Picker, batch: Batch, slots: Ints, is_signed: Ints) -> None:
        count = int(slots.max(initial=0)) + 1
        self.speller, self.slots, self.is_signed = picker.decoder.speller, slots.data, is_signed.data
        self.separator, self.count = ord(SEPARATOR), len(batch)
        self.out = Text(ROW_SIZE * len(batch))
        self.starts = np.zeros((count, len(batch) + SPARE_ROWS), np.int64).data
        self.ends = np.zeros((count, len(batch) + SPARE_ROWS), np.int64).data
        self.has_text = np.zeros(count, np.int64).data
        for first in range(0, len(batch), STRIDE):
            self._spell(picker.cells(batch.view(slice(first, first + STRIDE))), first)
        del self.out.data[self.out.size :]

    def column(self, slot: int) -> TextColumn:
        rows = slot, slice(self.count)
        return TextColumn(self.out.data, np.asarray(self.starts)[rows], np.asarray(self.ends)[rows])

    def is_all_signed(self, slot: c.i64) -> bool:
        """Tell whether every value of a slot is a sound number of a type that has a sign."""
        return not self.has_text[slot]

    def _spell(self, cells: Cells, first_row: c.i64) -> None:
        table: Rows = cells.table
        out: Text = self.out
        # Each cell leads to the next of its slot and message, or to 0.
        following: c.Vector = np.zeros(table.count + 1, np.int64).data
        heads: c.Vector = np.zeros(table.count + 1, np.int64).data  # 1 + the slot, for the first of a list
        latest: c.Vector = np.full(len(self.has_text), -1, np.int64).data
        cell: c.i64
        slot: c.i64
        for cell in range(table.count):
            found: c.Row = c.row(table.cell, cell)
            slot = self.slots[found[CellCol.FIELD]]
            if slot < 0 or found[CellCol.STATE] >= CellState.NULL:
                continue
            if found[CellCol.STATE] == CellState.MALFORMED or not self.is_signed[found[CellCol.FIELD]]:
                self.has_text[slot] = 1
            if latest[slot] >= 0 and table.cell[latest[slot], CellCol.ROW] == found[CellCol.ROW]:
                following[latest[slot]] = cell
            else:
                heads[cell] = slot + 1
            latest[slot] = cell
        for cell in range(table.count):
            slot = heads[cell] - 1
            if slot < 0:
                continue
            row: c.i64 = first_row + table.cell[cell, CellCol.ROW]
            self.starts[slot, row] = out.size
            self.speller.write(out, cells, cell, False)
            member: c.i64 = following[cell]
            while member:
                out.byte(self.separator)
                self.speller.write(out, cells, member, False)
                member = following[member]
            self.ends[slot, row] = out.size
