"""Write a cell's value as text. Every view and export gets its values from here."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.decode import columns as d
from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows
from ilinkdissect.native.text import Text


class Speller:
    def __init__(self, catalog: Catalog) -> None:
        self._fields = catalog.table.data
        self._constants = [
            bytearray((field.constant or "").encode("latin-1", "replace")) for field in catalog.fields
        ]
        self._mask = bytearray(b"***")

    def is_number(self, cells: Cells, cell: c.i64) -> c.flag:
        """Tell whether a record holds the cell's value as a number. JSON readers round 64-bit ones."""
        field: c.i64 = cells.table.cell[cell, d.C_FIELD]
        kind: c.i64 = self._fields[field, d.F_KIND]
        if cells.table.cell[cell, d.C_STATE] > d.CONSTANT:
            return False
        if kind <= d.BITS:
            return self._fields[field, d.F_SIZE] < 8
        is_whole: c.flag = kind in (d.FIX_INTEGER, d.FIX_QUANTITY) and cells.table.cell[cell, d.C_SCALE] == 0
        number: c.i64 = cells.table.cell[cell, d.C_NUMBER]
        return kind == d.GROUP or (is_whole and max(number, -number) >> 53 == 0)

    def write(self, out: Text, cells: Cells, cell: c.i64, escapes: c.flag) -> None:
        """Write a cell that has a value; if `escapes`, as the inside of a JSON string."""
        table: Rows = cells.table
        field: c.i64 = table.cell[cell, d.C_FIELD]
        state: c.i64 = table.cell[cell, d.C_STATE]
        kind: c.i64 = d.FIX_TEXT if state == d.MALFORMED else self._fields[field, d.F_KIND]
        number: c.i64 = table.cell[cell, d.C_NUMBER]
        at: c.i64 = table.cell[cell, d.C_START]
        end: c.i64 = at + table.cell[cell, d.C_LENGTH]
        source: bytearray = cells.data
        if state == d.CONSTANT:
            source = self._constants[field]
            kind, at, end = d.CHARS, 0, len(source)
        if state == d.MASKED:
            out.add(self._mask)
        elif kind in (d.UNSIGNED, d.BITS, d.GROUP):
            out.unsigned_integer(number)
        elif kind in (d.SIGNED, d.PRICE, d.DECIMAL, d.FIX_INTEGER, d.FIX_QUANTITY, d.FIX_PRICE):
            out.decimal(number, table.cell[cell, d.C_SCALE])
        elif kind in (d.TIME, d.FIX_TIME, d.FIX_NANOSECONDS):
            out.time(number)
        elif kind in (d.DATE, d.FIX_DATE):
            out.date(number)
        elif kind == d.MONTH:
            out.add(bytearray(_month(number), "ascii"))
        elif kind == d.BINARY:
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
            if cells.table.cell[cell, d.C_STATE] < d.NULL:
                self.write(out, cells, cell, False)
                texts.append(out.take())
            else:
                texts.append(None)
        return texts

    def numbers(self, cells: Cells) -> list[bool]:
        return [self.is_number(cells, cell) for cell in range(cells.table.count)]


def _month(packed: int) -> str:
    year, month, day, week = packed & 0xFFFF, packed >> 16 & 255, packed >> 24 & 255, packed >> 32
    finer = f"{day:02}" if day not in (0, 255) else f"w{week}" if week not in (0, 255) else ""
    return f"{year:04}" if month == 255 else f"{year:04}{month:02}{finer}"
