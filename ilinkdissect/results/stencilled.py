"""Take a writer through some messages, each of which comes from a wire stencil or else from its cells."""

from __future__ import annotations

import cython  # noqa: F401
import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.octets import prefetch_packet
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.native.text import Text
from ilinkdissect.results.stencil_columns import CHANGES_A_MESSAGE, NO_CHANGE, NO_STENCIL, StretchCol
from ilinkdissect.results.wire_stencils import WireStencils
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol


class Stencilled:
    """A writer calls `begin`, and then `advance` for each message in turn.

    If that finds a stencil, the writer spells each cell of `changes` that `copy_to_change` gives it. If not,
    it writes the `cells` from `first` to `end`, calls `mark` after each value, and ends with `cut`.
    """

    def __init__(self, decoder: Decoder, steering: c.Vector) -> None:
        """`WireStencils` explains `steering`."""
        self._picker = decoder.everything
        self._stencils = WireStencils(decoder.catalog, steering)

    def begin(self, batch: Batch) -> None:
        """Decode the blanks that differ from their stencils', and the whole of each message that has none."""
        stencils: WireStencils = self._stencils
        stencils.make_room()
        data: bytearray = batch.data
        count: c.i64 = len(batch)
        messages: c.Matrix = view(batch.messages)
        changes: Cells = Cells(data, CHANGES_A_MESSAGE * count)
        self._messages = messages
        self._kept = Rows(StretchCol.WIDTH, CHANGES_A_MESSAGE * count, is_cleared=False)
        self._has_stencil = bytearray(count)
        others: list[int] = []
        row: c.i64
        for row in range(count):
            prefetch_packet(data, messages[min(row + AHEAD, count - 1), MessageCol.START])
            stencil: c.i64 = stencils.find(data, c.row(messages, row))
            if stencil == NO_STENCIL:
                others.append(row)
            else:
                self._has_stencil[row] = 1
                changes.row = row
                stencils.add_changes(stencil, c.row(messages, row), changes, self._kept)
        self.changes = self._picker.with_values(changes)
        if others:
            self.cells = self._picker.cells(batch.view(np.array(others, np.int64)))
            self._values = Rows(StretchCol.WIDTH, self.cells.table.count, is_cleared=False)
        self._row = self._cells_row = -1
        self._next_change = self._next_kept = self.first = self.end = 0

    def advance(self, out: Text) -> c.flag:
        """Go on to the next message, whose words will follow in `out`, and tell whether it has a stencil."""
        self._row += 1
        if self._has_stencil[self._row]:
            return True
        table: Rows = self.cells.table
        self._cells_row += 1
        self._start = out.size
        self.first = self.end
        while self.end < table.count and table.cell[self.end, CellCol.ROW] == self._cells_row:
            self.end += 1
        return False

    def copy_to_change(self, out: Text) -> c.i64:
        """Copy the stencil's words up to its next blank that differs, and return that cell or NO_CHANGE."""
        kept: c.Row = c.row(self._kept.cell, self._next_kept)
        self._next_kept += 1
        out.copy(self._stencils.words.data, kept[StretchCol.START], kept[StretchCol.STOP])
        cell: c.i64 = self._next_change
        if cell == self.changes.table.count or self.changes.table.cell[cell, CellCol.ROW] != self._row:
            return NO_CHANGE
        self._next_change += 1
        return cell

    def mark(self, cell: c.i64, start: c.i64, stop: c.i64) -> c.flag:
        """Note which stretch of the output depends on a cell's value. That of a null may be empty."""
        value: c.Row = c.row(self._values.cell, cell)
        value[StretchCol.START] = start
        value[StretchCol.STOP] = stop
        return True

    def cut(self, out: Text) -> None:
        """Keep what was written of the message as the stencil of its shape."""
        message: c.Row = c.row(self._messages, self._row)
        self._stencils.cut(message, self.cells, self.first, self.end, out, self._start, self._values)
