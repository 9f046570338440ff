"""Sort cells into the buffers of Arrow's columns, which nest as groups do.

One walk serves twice: to survey which columns there are and what they must hold, and then to fill them.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState, FieldCol, FieldKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.fix.tags import repeats_of, tag_of
from ilinkdissect.decode.spelling import Speller
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.native.text import Text

INNER_NAME, OTHERS_NAME = "inner", "other_tags"


class ColumnBuffer:
    """The values of one field, or the entries of one group, on their way to an Arrow array."""

    def __init__(self) -> None:
        # Of a group, a Drop Copy's inner message or the root: its members, by name and by being a list.
        self.children: dict[tuple[str, bool], ColumnBuffer] = {}
        self.by_field: list[ColumnBuffer | None] = []
        self.is_list = False
        # What the survey found.
        self.fields: set[int] = set()  # rows of the catalog
        self.last_field = -1
        self.is_text = False
        self.has_top_bit = False  # A number is negative, or a uint64 is 2^63 or more.
        self.places = 0  # the most that a decimal has
        self.exponent = 0  # likewise, of zeros after its mantissa
        self._empty(0)

    def child(self, name: str, is_list: bool = False) -> ColumnBuffer:
        key = name, is_list
        if key not in self.children:
            self.children[key] = ColumnBuffer()
            self.children[key].is_list = is_list
        found: ColumnBuffer = self.children[key]
        return found

    def is_empty(self) -> bool:
        return 1 not in self.is_set

    def take(self, count: int) -> tuple[bytearray, Ints, Any, bytearray, int]:
        """Return which rows are set, their numbers, scales and text, and how many entries they have."""
        self._reserve(count)
        del self.text.data[self.text.size :]
        numbers, scales = np.asarray(self.numbers)[:count], np.frombuffer(self.scales, np.int8, count)
        taken = self.is_set[:count], numbers, scales, self.text.data, self.entries
        self._empty(count + count // 4)
        return taken

    def survey_all(self, cells: Cells) -> None:
        cell: c.i64
        for cell in range(cells.table.count):
            self.survey(cells.table, cell)

    def put_all(self, rows: Ints, speller: Speller, cells: Cells) -> None:
        row: c.Vector = view(rows)
        cell: c.i64
        for cell in range(cells.table.count):
            self.put(row[cell], speller, cells, cell)

    def survey(self, table: Rows, cell: c.i64) -> None:
        if table.cell[cell, CellCol.FIELD] != self.last_field:
            self.last_field = table.cell[cell, CellCol.FIELD]
            self.fields.add(self.last_field)
        if table.cell[cell, CellCol.STATE] in (CellState.MALFORMED, CellState.MASKED):
            self.is_text = True
        elif table.cell[cell, CellCol.STATE] == CellState.SET:
            self.places = max(self.places, table.cell[cell, CellCol.SCALE])
            self.exponent = max(self.exponent, -table.cell[cell, CellCol.SCALE])
            self.has_top_bit = self.has_top_bit or table.cell[cell, CellCol.NUMBER] < 0

    def put(self, row: c.i64, speller: Speller, cells: Cells, cell: c.i64) -> None:
        """Rows must come in order."""
        self.mark(row)
        found: c.Row = c.row(cells.table.cell, cell)
        if self.is_text:
            before: c.i64 = self.text.size
            speller.write(self.text, cells, cell, False)
            self.numbers[row] += self.text.size - before
        else:
            self.numbers[row] = found[CellCol.NUMBER]
            if found[CellCol.SCALE]:
                self.scales[row] = found[CellCol.SCALE] & 255  # It is read back as an int8.

    def mark(self, row: c.i64) -> None:
        if row >= len(self.is_set):
            self._reserve(2 * row + 1024)
        self.is_set[row] = 1
        # Over a hundred columns are filled by turns, which is more than the processor can foresee.
        c.prefetch_item(self.numbers, row + AHEAD)
        c.prefetch(self.is_set, row + 4 * AHEAD)

    def add_entry(self, row: c.i64) -> c.i64:
        """Lengthen the list in `row`, and return the entry's row in the children."""
        self.mark(row)
        self.numbers[row] += 1
        self.entries += 1
        return self.entries - 1

    def _empty(self, capacity: int) -> None:
        # By row, `numbers` holds a value, the length of a text, or a count of entries.
        self.numbers = np.zeros(capacity, np.int64).data
        self.scales = bytearray(capacity)
        self.is_set = bytearray(capacity)
        self.text = Text()
        self.entries = 0

    def _reserve(self, count: c.i64) -> None:
        more = count - len(self.is_set)
        if more > 0:
            self.numbers = np.append(self.numbers, np.zeros(more, np.int64)).data
            self.scales += bytes(more)
            self.is_set += bytes(more)


@cython.final
@cython.cclass
class CellSorter:
    """Puts every cell in its column. A FIX tag that is unknown or repeated goes in a list of others."""

    root: ColumnBuffer
    decoder: Decoder
    speller: Speller
    fields: c.Matrix
    is_unknown: bytearray
    # The walk in progress.
    cells: Cells
    is_survey: c.flag

    def __init__(self, decoder: Decoder, root: ColumnBuffer) -> None:
        self.decoder = decoder
        self.speller = decoder.speller
        self.fields = decoder.catalog.table.data
        self.is_unknown = bytearray([not field.name for field in decoder.catalog.fields])
        self.root = root

    def survey(self, cells: Cells) -> None:
        self._walk(cells, 0, True)

    def fill(self, cells: Cells, first_row: int) -> None:
        self._walk(cells, first_row, False)

    @cython.cfunc
    def _walk(self, cells: Cells, first_row: c.i64, is_survey: c.flag) -> None:
        self.cells = cells
        self.is_survey = is_survey
        cell: c.i64 = 0
        while cell < cells.table.count:
            cell = self._object(self.root, first_row + cells.table.cell[cell, CellCol.ROW], cell)

    @cython.cfunc
    def _object(self, owner: ColumnBuffer, row: c.i64, cell: c.i64) -> c.i64:
        """Take the cells of one message or entry, and return the cell after them."""
        cells: Cells = self.cells
        table: Rows = cells.table
        speller: Speller = self.speller
        message: c.i64 = table.cell[cell, CellCol.ROW]
        has_inner: c.flag = False
        while cell < table.count:
            current: c.Row = c.row(table.cell, cell)
            if current[CellCol.ROW] != message:
                break
            state: c.i64 = current[CellCol.STATE]
            field: c.i64 = current[CellCol.FIELD]
            if state <= CellState.NULL:
                is_group: c.flag = self.fields[field, FieldCol.KIND] == FieldKind.GROUP
                if is_group and state == CellState.SET:
                    cell = self._group(self._column(owner, field), row, cell + 1)
                elif is_group or self.is_unknown[field] or repeats_of(current[CellCol.TAG]):
                    self._other(owner.child(OTHERS_NAME, True), row, cell)
                elif self.is_survey:
                    self._column(owner, field).survey(table, cell)
                elif state != CellState.NULL:
                    self._column(owner, field).put(row, speller, cells, cell)
            elif state == CellState.INNER:
                cell = self._inner(owner.child(INNER_NAME), row, cell + 1, has_inner)
                has_inner = True
            elif state in (CellState.ENTRY, CellState.GROUP_END, CellState.INNER_END):
                break
            cell += 1
        return cell

    @cython.cfunc
    def _group(self, group: ColumnBuffer, row: c.i64, cell: c.i64) -> c.i64:
        if not self.is_survey:
            group.mark(row)
        while self.cells.table.cell[cell, CellCol.STATE] == CellState.ENTRY:
            cell = self._object(group, 0 if self.is_survey else group.add_entry(row), cell + 1)
        return cell

    @cython.cfunc
    def _inner(self, inner: ColumnBuffer, row: c.i64, cell: c.i64, is_second: c.flag) -> c.i64:
        if is_second:  # Its text is among the other tags.
            while self.cells.table.cell[cell, CellCol.STATE] != CellState.INNER_END:
                cell += 1
            return cell
        if not self.is_survey:
            inner.mark(row)
        return self._object(inner, row, cell)

    @cython.cfunc
    def _other(self, others: ColumnBuffer, row: c.i64, cell: c.i64) -> None:
        tags: ColumnBuffer = others.child("tag")
        values: ColumnBuffer = others.child("value")
        if self.is_survey:
            values.is_text = True
            return
        entry: c.i64 = others.add_entry(row)
        tags.mark(entry)
        tags.numbers[entry] = tag_of(self.cells.table.cell[cell, CellCol.TAG])
        if self.cells.table.cell[cell, CellCol.STATE] != CellState.NULL:
            values.put(entry, self.speller, self.cells, cell)

    @cython.cfunc
    @cython.inline
    def _column(self, owner: ColumnBuffer, field: c.i64) -> ColumnBuffer:
        found: ColumnBuffer | None = owner.by_field[field] if len(owner.by_field) else None
        if found is None:
            fields = self.decoder.catalog.fields
            owner.by_field = owner.by_field or [None] * len(fields)
            found = owner.child(fields[field].name, self.fields[field, FieldCol.KIND] == FieldKind.GROUP)
            owner.by_field[field] = found
        return found
