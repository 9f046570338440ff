"""Write a cell's value as text. Every view and export gets its values from here."""

from __future__ import annotations

from struct import unpack

import cython  # noqa: F401

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import MAX_EXACT_BITS, CellCol, CellState, FieldCol, FieldKind
from ilinkdissect.native import c
from ilinkdissect.native.text import Text


class Speller:
    """Turns cells into the text that records show."""

    def __init__(self, catalog: Catalog) -> None:
        self._fields = catalog.table.data
        self._constants = [
            bytearray((field.constant or "").encode("latin-1", "replace")) for field in catalog.fields
        ]
        self._mask = bytearray(b"***")

    def is_number(self, cells: Cells, cell: c.i64) -> c.flag:
        """Tell whether a record holds the cell's value as a number. JSON readers round 64-bit ones."""
        found: c.Row = c.row(cells.table.cell, cell)
        field: c.Row = c.row(self._fields, found[CellCol.FIELD])
        kind: c.i64 = field[FieldCol.KIND]
        if found[CellCol.STATE] > CellState.CONSTANT:
            return False
        if kind <= FieldKind.BITS:
            return field[FieldCol.SIZE] < 8
        is_whole: c.flag = (
            kind in (FieldKind.FIX_INTEGER, FieldKind.FIX_QUANTITY) and found[CellCol.SCALE] == 0
        )
        number: c.i64 = found[CellCol.NUMBER]
        return kind == FieldKind.GROUP or (is_whole and max(number, -number) >> MAX_EXACT_BITS == 0)

    def write(self, out: Text, cells: Cells, cell: c.i64, escapes: c.flag) -> None:
        """Write a cell that has a value; if `escapes`, as the inside of a JSON string."""
        found: c.Row = c.row(cells.table.cell, cell)
        field: c.i64 = found[CellCol.FIELD]
        state: c.i64 = found[CellCol.STATE]
        kind: c.i64 = (
            FieldKind.FIX_TEXT if state == CellState.MALFORMED else self._fields[field, FieldCol.KIND]
        )
        number: c.i64 = found[CellCol.NUMBER]
        at: c.i64 = found[CellCol.START]
        end: c.i64 = at + found[CellCol.LENGTH]
        source: bytearray = cells.data
        if state == CellState.CONSTANT:
            source = self._constants[field]
            kind = FieldKind.CHARS
            at = 0
            end = len(source)
        if state == CellState.MASKED:
            out.add(self._mask)
        elif kind in (FieldKind.UNSIGNED, FieldKind.BITS, FieldKind.GROUP):
            out.unsigned_integer(number)
        elif kind in (
            FieldKind.SIGNED,
            FieldKind.PRICE,
            FieldKind.DECIMAL,
            FieldKind.FIX_INTEGER,
            FieldKind.FIX_QUANTITY,
            FieldKind.FIX_PRICE,
        ):
            out.decimal(number, found[CellCol.SCALE])
        elif kind in (FieldKind.TIME, FieldKind.FIX_TIME, FieldKind.FIX_NANOSECONDS):
            out.time(number)
        elif kind in (FieldKind.DATE, FieldKind.FIX_DATE):
            out.date(number)
        elif kind == FieldKind.MONTH:
            out.add(bytearray(_month(number), "ascii"))
        elif kind == FieldKind.BINARY:
            out.add(bytearray(source[at:end].hex(), "ascii"))
        elif escapes:
            out.escaped(source, at, end)
        else:
            out.copy(source, at, end)

    def texts(self, cells: Cells) -> list[str | None]:
        """Return the text of every cell, or None where it has no value."""
        out: Text = Text()
        texts: list[str | None] = []
        cell: c.i64
        for cell in range(cells.table.count):
            if cells.table.cell[cell, CellCol.STATE] < CellState.NULL:
                self.write(out, cells, cell, False)
                texts.append(out.take())
            else:
                texts.append(None)
        return texts

    def numbers(self, cells: Cells) -> list[bool]:
        return [self.is_number(cells, cell) for cell in range(cells.table.count)]


def _month(packed: int) -> str:
    """Spell a MaturityMonthYear: a uint16 year, then a byte each for the month, day and week. 255 is null."""
    year, month, day, week = unpack("<HBBB", packed.to_bytes(5, "little"))
    if month == 255:
        return f"{year:04}"
    if day not in (0, 255):
        return f"{year:04}{month:02}{day:02}"
    if week not in (0, 255):
        return f"{year:04}{month:02}w{week}"
    return f"{year:04}{month:02}"
