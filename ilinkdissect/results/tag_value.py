"""Write messages of any dialect as readable tag=value text."""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState, FieldCol, FieldKind
from ilinkdissect.decode.decoder import WIDE_STRIDE, Decoder
from ilinkdissect.decode.envelope import kinds, split_type_key
from ilinkdissect.decode.spelling import Speller
from ilinkdissect.model.text_column import TextColumn, column_of, consecutive, encoded
from ilinkdissect.model.values import visible
from ilinkdissect.native import c
from ilinkdissect.native.rows import view
from ilinkdissect.native.text import Text
from ilinkdissect.results.stencil_columns import NO_CHANGE
from ilinkdissect.results.stencilled import Stencilled
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import protocols
from ilinkdissect.wire.columns import SOH, MessageCol

LINE_SIZE = 400  # bytes; the buffer grows if lines are longer


@cython.final
@cython.cclass
class TagValueWriter:
    """FIX is as it was sent. SBE starts with its FIX type, or else its name, and leaves out nulls."""

    decoder: Decoder
    speller: Speller
    fields: c.Matrix
    tags: bytearray  # "11=" of each SBE field
    tag_ends: c.Vector
    tag_starts: c.Vector
    escapes: list[bytearray]  # by byte
    value: Text
    heads: dict[int, bytearray]  # by type key
    stencilled: Stencilled

    def __init__(self, decoder: Decoder) -> None:
        catalog = decoder.catalog
        self.decoder, self.speller, self.fields = decoder, decoder.speller, catalog.table.data
        tags = column_of([f"{field.tag}=" for field in catalog.fields[: catalog.fix_start]])
        self.tags, self.tag_starts, self.tag_ends = tags.data, view(tags.starts), view(tags.ends)
        self.escapes = [encoded(visible(chr(byte)).replace("|", "\\x7c")) for byte in range(256)]
        self.value = Text()
        self.heads = {}
        self.stencilled = Stencilled(decoder, np.zeros(len(catalog.fields), np.int64).data)

    def lines(self, batch: Batch) -> TextColumn:
        is_binary = np.asarray(protocols.is_sbe(batch.messages[:, MessageCol.PROTOCOL]))
        if not is_binary.any():
            return self._of_fix(batch)
        if is_binary.all():
            return self._of_sbe(batch)
        rows = np.flatnonzero(~is_binary)
        lines = self._of_sbe(batch.view(np.flatnonzero(is_binary))).take(np.cumsum(is_binary) - 1)
        return lines.replaced(rows, self._of_fix(batch.view(rows)))

    def _of_fix(self, batch: Batch) -> TextColumn:
        out: Text = Text(LINE_SIZE * len(batch))
        bounds = np.zeros(len(batch) + 1, np.int64)
        ends: c.Vector = bounds.data
        messages: c.Matrix = view(batch.messages)
        data: bytearray = self.decoder.masked_data(batch)
        row: c.i64
        for row in range(len(batch)):
            at: c.i64 = messages[row, MessageCol.START]
            self._escaped(out, data, at, at + messages[row, MessageCol.LENGTH], SOH)
            ends[row + 1] = out.size
        return consecutive(out.data, bounds)

    def _of_sbe(self, batch: Batch) -> TextColumn:
        out: Text = Text(LINE_SIZE * len(batch))
        bounds = np.zeros(len(batch) + 1, np.int64)
        types = kinds(batch)
        for first in range(0, len(batch), WIDE_STRIDE):
            rows = slice(first, first + WIDE_STRIDE)
            self.stencilled.begin(batch.view(rows))
            self._sbe_lines(out, view(types[rows]), bounds[1:][rows].data)
        return consecutive(out.data, bounds)

    def _head(self, key: int) -> bytearray:
        if key not in self.heads:
            protocol, number = split_type_key(key)
            template = self.decoder.catalog.template(protocol, number)
            self.heads[key] = encoded(f"35={(template.msg_type or template.name) if template else number}|")
        return self.heads[key]

    def _sbe_lines(self, out: Text, types: c.Vector, ends: c.Vector) -> None:
        stencilled: Stencilled = self.stencilled
        cell: c.i64
        row: c.i64
        for row in range(len(ends)):
            if stencilled.advance(out):
                while (cell := stencilled.copy_to_change(out)) != NO_CHANGE:
                    self._pair(out, stencilled.changes, cell)
            else:
                out.add(self._head(types[row]))
                for cell in range(stencilled.first, stencilled.end):
                    start: c.i64 = out.size
                    self._pair(out, stencilled.cells, cell)
                    stencilled.mark(cell, start, out.size)
                stencilled.cut(out)
            ends[row] = out.size

    @cython.cfunc
    @cython.inline
    def _pair(self, out: Text, cells: Cells, cell: c.i64) -> None:
        if cells.table.cell[cell, CellCol.STATE] >= CellState.NULL:
            return
        field: c.i64 = cells.table.cell[cell, CellCol.FIELD]
        kind: c.i64 = self.fields[field, FieldCol.KIND]
        out.copy(self.tags, self.tag_starts[field], self.tag_ends[field])
        start: c.i64 = out.size
        if kind <= FieldKind.MONTH and cells.table.cell[cell, CellCol.STATE] == CellState.SET:
            self.speller.write(out, cells, cell, False)
        else:
            self.value.size = 0
            self.speller.write(self.value, cells, cell, False)
            self._escaped(out, self.value.data, 0, self.value.size, -1)
        if kind in (FieldKind.TIME, FieldKind.DATE):
            _as_fix_time(out, start)
        out.byte(ord("|"))

    @cython.cfunc
    def _escaped(self, out: Text, data: bytearray, at: c.i64, end: c.i64, separator: c.i64) -> None:
        """Write Latin-1 bytes harmlessly, with a bar for each `separator`."""
        c.check(data, at, end)
        source: c.Raw = c.raw(data)
        start: c.i64 = out.size
        out.copy(data, at, end)
        target: c.Raw = c.raw(out.data)
        is_odd: c.u8 = 0
        index: c.i64
        for index in range(end - at):  # It has no branch, so that the compiler takes many bytes at a time.
            byte: c.u8 = source[at + index]
            is_separator: c.u8 = byte == separator
            is_odd |= ((byte < ord(" ")) | (byte > ord("~")) | (byte == ord("|"))) ^ is_separator
            target[start + index] = ord("|") if is_separator else byte
        if is_odd:
            out.size = start
            for index in range(at, end):
                if source[index] == separator:
                    out.byte(ord("|"))
                else:
                    out.add(self.escapes[source[index]])


@cython.cfunc
def _as_fix_time(out: Text, start: c.i64) -> None:
    """Turn what was written from `start` on, such as 2026-03-02T14:30:00.5Z, into 20260302-14:30:00.5."""
    text: c.Raw = c.raw(out.data)
    end: c.i64 = out.size
    out.size = start
    index: c.i64
    for index in range(start, end):
        if text[index] != ord("-") and text[index] != ord("Z"):
            text[out.size] = ord("-") if text[index] == ord("T") else text[index]
            out.size += 1
