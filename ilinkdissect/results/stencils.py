"""Word many messages by wording only the first of each shape.

The wording is ordinary Python. It is given a mark in place of each value that it would only copy, such as an
OrderID, and what it returns is a *stencil*: a line with blanks. A message's *shape* is all else that the
wording can see: its type, the fields that it has, and their other values. Later messages of that shape get
the stencil, with their own values in its blanks.

A value stays part of the shape if it is 0, is not printable ASCII, or has a space at either end.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

import cython
import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import HASHED, CellCol, CellState
from ilinkdissect.decode.decoder import STRIDE, Picker
from ilinkdissect.decode.envelope import kinds
from ilinkdissect.decode.spelling import Speller
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.text_column import TextColumn, consecutive, encoded
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.octets import is_printable
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.native.text import Text
from ilinkdissect.results.stencil_columns import FIRST_MARK, MAX_CELLS, NO_BLANK, StencilCol, Use
from ilinkdissect.store.batch import Batch

MARK = re.compile(f"([{chr(FIRST_MARK)}-{chr(FIRST_MARK + MAX_CELLS - 1)}])")
MAX_KEPT = 1 << 22  # bytes of stencils; beyond that, they are forgotten and cut again
LINE_SIZE = 80  # bytes; the buffer grows if lines are longer

# Returns a line for each message of a batch, given its cells and the text of each.
Wording = Callable[[Batch, Cells, list[str | None]], list[str]]


@cython.final
@cython.cclass
class Stencils:
    """The stencils of one wording."""

    picker: Picker
    wording: object
    speller: Speller
    uses: c.Vector  # a Use for each row of the catalog
    by_shape: KeyMap  # a shape -> the number of its stencil
    first_steps: list[int]  # by that number
    steps: Rows
    words: Text  # what the steps copy
    blanks: c.Vector  # for each cell in hand, its blank or NO_BLANK

    def __init__(
        self, picker: Picker, wording: Wording, copied: Iterable[str], compared: Iterable[str] = ()
    ) -> None:
        """The wording only copies the fields in `copied`. It may also ask if two of `compared` are equal."""
        catalog = picker.decoder.catalog
        self.picker, self.wording, self.speller = picker, wording, picker.decoder.speller
        uses = np.full(len(catalog.fields), Use.READ, np.int64)
        wanted = {**dict.fromkeys(copied, Use.COPIED), **dict.fromkeys(compared, Use.COMPARED)}
        for row, use in picker.decoder.slots(wanted).items():
            if not catalog.fields[row].codes:  # A meaning is looked up by the value.
                uses[row] = use
        self.uses = uses.data
        self.forget()

    def forget(self) -> None:
        self.by_shape, self.first_steps, self.steps, self.words = KeyMap(), [], Rows(StencilCol.WIDTH), Text()

    def lines(self, batch: Batch) -> TextColumn:
        out: Text = Text(LINE_SIZE * len(batch))
        bounds = np.zeros(len(batch) + 1, np.int64)
        types = kinds(batch)
        for first in range(0, len(batch), STRIDE):
            if self.words.size + 8 * StencilCol.WIDTH * self.steps.count > MAX_KEPT:
                self.forget()
            rows = slice(first, first + STRIDE)
            self._write(out, batch.view(rows), view(types[rows]), bounds[1:][rows].data)
        del out.data[out.size :]
        return consecutive(out.data, bounds)

    def _write(self, out: Text, batch: Batch, types: c.Vector, ends: c.Vector) -> None:
        cells: Cells = self.picker.cells(batch)
        table: Rows = cells.table
        count: c.i64 = len(batch)
        self.blanks = np.empty(table.count + 1, np.int64).data
        firsts: c.Vector = np.zeros(count + 1, np.int64).data  # of each message's cells
        stencils: c.Vector = np.zeros(count, np.int64).data
        new_rows: list[int] = []
        new_cells: list[int] = []
        end: c.i64 = 0
        row: c.i64
        for row in range(count):
            while end < table.count and table.cell[end, CellCol.ROW] == row:
                end += 1
            firsts[row + 1] = end
            shape: c.i64 = self._shape(cells, firsts[row], end, types[row])
            if self.by_shape.get(shape) < 0:
                self.by_shape.put(shape, len(self.first_steps) + len(new_rows))
                new_rows.append(row)
                new_cells.extend(range(firsts[row], end))
            stencils[row] = self.by_shape.get(shape)
        if new_rows:
            self._cut(batch, cells, np.array(new_rows, np.int64), np.array(new_cells, np.int64))
        for row in range(count):
            self._fill(out, cells, firsts[row], self.first_steps[stencils[row]])
            ends[row] = out.size

    @cython.cfunc
    def _shape(self, cells: Cells, first: c.i64, end: c.i64, shape: c.i64) -> c.i64:
        """Number the blanks of one message's cells, and return its shape as a hash."""
        entry: c.i64 = 0
        cell: c.i64
        for cell in range(first, end):
            found: c.Row = c.row(cells.table.cell, cell)
            blank: c.i64 = self._blank(cells, first, cell) if end - first <= MAX_CELLS else NO_BLANK
            self.blanks[cell] = blank
            place: c.i64 = 0 if found[CellCol.ENTRY] == 0 else 1 if found[CellCol.ENTRY] == entry else 2
            entry = found[CellCol.ENTRY]
            traits: c.i64 = (found[CellCol.FIELD] * CellState.END + found[CellCol.STATE]) * 3 + place
            shape = mix(shape, traits * (MAX_CELLS + 1) + blank - NO_BLANK)
            if blank == NO_BLANK and found[CellCol.STATE] < CellState.MASKED:
                shape = mix(mix(shape, found[CellCol.NUMBER]), found[CellCol.SCALE])
        return shape

    @cython.cfunc
    @cython.inline
    def _blank(self, cells: Cells, first: c.i64, cell: c.i64) -> c.i64:
        """A blank has the place of its cell in the message. Compared values that are equal share one."""
        found: c.Row = c.row(cells.table.cell, cell)
        use: c.i64 = self.uses[found[CellCol.FIELD]]
        if use == Use.READ or found[CellCol.STATE] != CellState.SET or found[CellCol.NUMBER] == 0:
            return NO_BLANK
        if found[CellCol.SCALE] == HASHED:
            at: c.i64 = found[CellCol.START]
            end: c.i64 = at + found[CellCol.LENGTH]
            is_padded: c.flag = cells.data[at] == ord(" ") or cells.data[end - 1] == ord(" ")
            if is_padded or not is_printable(cells.data, at, end):
                return NO_BLANK
        earlier: c.i64
        for earlier in range(first, cell if use == Use.COMPARED else first):
            other: c.Row = c.row(cells.table.cell, earlier)
            if (
                other[CellCol.NUMBER] == found[CellCol.NUMBER]
                and other[CellCol.SCALE] == found[CellCol.SCALE]
                and self.uses[other[CellCol.FIELD]] == Use.COMPARED
                and self.blanks[earlier] != NO_BLANK
            ):
                return earlier - first
        return cell - first

    def _cut(self, batch: Batch, cells: Cells, rows: Ints, places: Ints) -> None:
        """Add a stencil for each of some messages, whose cells are at `places`."""
        own: Cells = cells.subset(places)
        table = own.table.array()
        table[:, CellCol.ROW] = rows.searchsorted(table[:, CellCol.ROW])
        texts = self.speller.texts(own)
        cells_at: c.Vector = places.data
        index: c.i64
        for index in range(len(texts)):
            if self.blanks[cells_at[index]] != NO_BLANK:
                texts[index] = chr(FIRST_MARK + self.blanks[cells_at[index]])
        for line in self.wording(batch.view(rows), own, texts):  # type: ignore[operator]
            self.first_steps.append(self.steps.count)
            parts = MARK.split(line)  # Words and marks take turns.
            for index in range(0, len(parts), 2):
                step: c.Row = self.steps.add_row()
                step[StencilCol.START] = self.words.size
                self.words.add(encoded(parts[index]))
                step[StencilCol.STOP] = self.words.size
                is_last: c.flag = index + 1 == len(parts)
                step[StencilCol.BLANK] = NO_BLANK if is_last else ord(parts[index + 1]) - FIRST_MARK

    @cython.cfunc
    def _fill(self, out: Text, cells: Cells, first: c.i64, step: c.i64) -> None:
        while True:
            found: c.Row = c.row(self.steps.cell, step)
            out.copy(self.words.data, found[StencilCol.START], found[StencilCol.STOP])
            if found[StencilCol.BLANK] == NO_BLANK:
                return
            self.speller.write(out, cells, first + found[StencilCol.BLANK], False)
            step += 1
