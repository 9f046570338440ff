"""A fast lane: write an iLink 3 message by changing a few values in the words of an earlier one.

Most of a record is names, nulls, meanings, and values that seldom change. So what was written for one message
is kept as a stencil, whose blanks are its fields of fixed size. Its shape is all its other bytes: headers,
the counts of groups, and variable data. A later message with just those bytes has the same fields in the same
places. Only its blanks that differ are decoded and written.

The promise is that such a message gets exactly the line that its cells would give it.
tests/results/test_wire_stencils.py holds the two ways against each other.
"""

from __future__ import annotations

import cython

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import FOUR_STARS, CellCol, CellState, FieldCol, FieldKind
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows
from ilinkdissect.native.text import Text
from ilinkdissect.results.stencil_columns import (
    NO_STENCIL,
    BlankCol,
    ShapeCol,
    StretchCol,
    WireStencilCol,
)
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_ilink3

MAX_KEPT = 1 << 22  # bytes of stencils; beyond that, they are forgotten and cut again


class WireStencils:
    """The stencils of one writer. A message is given as its batch's bytes and its row of MessageCol."""

    def __init__(self, catalog: Catalog, steering: c.Vector) -> None:
        """`steering` is not 0 for a field that decides other words, such as a meaning. It joins the shape."""
        self._fields = catalog.table.data
        self._steering = steering
        self._header_size = ILINK3.header.size
        self._forget()

    def _forget(self) -> None:
        self.words = Text()  # those of every stencil
        self._wires = Text()  # the messages that they were cut from
        self._stencils = Rows(WireStencilCol.WIDTH)
        self._shapes = Rows(ShapeCol.WIDTH)
        self._blanks = Rows(BlankCol.WIDTH)
        self._by_layout = KeyMap()  # a template and a length -> its first stencil
        self._by_shape = KeyMap()

    def make_room(self) -> None:
        """Forget every stencil if there are too many. Call it while none is in use."""
        table_cells = self._shapes.count * ShapeCol.WIDTH + self._blanks.count * BlankCol.WIDTH
        if self.words.size + self._wires.size + 8 * table_cells > MAX_KEPT:
            self._forget()

    def find(self, data: bytearray, message: c.Row) -> c.i64:
        """Return the stencil that has the message's shape, or NO_STENCIL."""
        first: c.i64 = self._by_layout.get(_layout(message)) if self._may_fit(data, message) else NO_STENCIL
        stencil: c.i64 = self._by_shape.get(self._shape_key(first, data, message)) if first >= 0 else first
        if stencil < 0:
            return NO_STENCIL
        found: c.Row = c.row(self._stencils.cell, stencil)
        if found[WireStencilCol.LAYOUT] != _layout(message):
            return NO_STENCIL
        wire: c.Raw = _wire(data, message)
        index: c.i64
        for index in range(found[WireStencilCol.FIRST_SHAPE], found[WireStencilCol.END_SHAPE]):
            part: c.Row = c.row(self._shapes.cell, index)
            if c.little(wire, part[ShapeCol.OFFSET], 8) & part[ShapeCol.MASK] != part[ShapeCol.BITS]:
                return NO_STENCIL
        return stencil

    def _may_fit(self, data: bytearray, message: c.Row) -> c.flag:
        """Bytes are read eight at a time. In a blanked logon, stars change how other fields are read."""
        end: c.i64 = message[MessageCol.START] + message[MessageCol.LENGTH]
        return (
            is_ilink3(message[MessageCol.PROTOCOL]) != 0
            and end + 8 <= len(data)
            and message[MessageCol.LENGTH] >= self._header_size
            and c.little(_wire(data, message), self._header_size, 4) != FOUR_STARS
        )

    def _shape_key(self, first: c.i64, data: bytearray, message: c.Row) -> c.i64:
        """Hash the bytes that are the shape in the first stencil of the message's layout."""
        found: c.Row = c.row(self._stencils.cell, first)
        wire: c.Raw = _wire(data, message)
        key: c.i64 = found[WireStencilCol.LAYOUT]
        index: c.i64
        for index in range(found[WireStencilCol.FIRST_SHAPE], found[WireStencilCol.END_SHAPE]):
            part: c.Row = c.row(self._shapes.cell, index)
            key = mix(key, c.little(wire, part[ShapeCol.OFFSET], 8) & part[ShapeCol.MASK])
        return key

    def add_changes(self, stencil: c.i64, message: c.Row, changes: Cells, kept: Rows) -> None:
        """Add a cell for each blank that differs, and to `kept` the words before each and after the last."""
        found: c.Row = c.row(self._stencils.cell, stencil)
        wire: c.Raw = _wire(changes.data, message)
        old: c.Raw = c.window(self._wires.data, found[WireStencilCol.WIRE], message[MessageCol.LENGTH] + 8)
        start: c.i64 = found[WireStencilCol.START]
        index: c.i64
        for index in range(found[WireStencilCol.FIRST_BLANK], found[WireStencilCol.END_BLANK]):
            blank: c.Row = c.row(self._blanks.cell, index)
            at: c.i64 = blank[BlankCol.OFFSET]
            if _differ(wire, old, at, blank[BlankCol.SIZE]):
                at += message[MessageCol.START]
                changes.add(blank[BlankCol.FIELD], CellState.SET, at, blank[BlankCol.SIZE])
                _add_words(kept, start, blank[BlankCol.START])
                start = blank[BlankCol.STOP]
        _add_words(kept, start, found[WireStencilCol.STOP])

    def cut(
        self, message: c.Row, cells: Cells, first: c.i64, end: c.i64, out: Text, start: c.i64, values: Rows
    ) -> None:
        """Keep the words that end `out`, from `start`. `values` tells where each cell's value is."""
        data: bytearray = cells.data
        if not self._may_fit(data, message) or self.find(data, message) >= 0:
            return
        stencil: c.i64 = self._stencils.add()
        found: c.Row = c.row(self._stencils.cell, stencil)
        found[WireStencilCol.LAYOUT] = _layout(message)
        found[WireStencilCol.WIRE] = self._wires.size
        at: c.i64 = message[MessageCol.START]
        self._wires.copy(data, at, at + message[MessageCol.LENGTH] + 8)
        found[WireStencilCol.START] = self.words.size
        shift: c.i64 = self.words.size - start
        self.words.copy(out.data, start, out.size)
        found[WireStencilCol.STOP] = self.words.size
        found[WireStencilCol.FIRST_SHAPE] = self._shapes.count
        found[WireStencilCol.FIRST_BLANK] = self._blanks.count
        self._add_blanks(message, cells, first, end, values, shift)
        found[WireStencilCol.END_SHAPE] = self._shapes.count
        found[WireStencilCol.END_BLANK] = self._blanks.count
        if self._by_layout.get(_layout(message)) < 0:
            self._by_layout.put(_layout(message), stencil)
        self._by_shape.put(self._shape_key(self._by_layout.get(_layout(message)), data, message), stencil)

    def _add_blanks(
        self, message: c.Row, cells: Cells, first: c.i64, end: c.i64, values: Rows, shift: c.i64
    ) -> None:
        """Whatever lies between the blanks is added to the shape. Fields are in order, and never overlap."""
        wire: c.Raw = _wire(cells.data, message)
        done: c.i64 = 0  # Every byte before this is in the shape or in a blank.
        index: c.i64
        for index in range(first, end):
            cell: c.Row = c.row(cells.table.cell, index)
            field: c.Row = c.row(self._fields, cell[CellCol.FIELD])
            is_on_wire: c.flag = cell[CellCol.STATE] in (CellState.SET, CellState.MASKED, CellState.NULL)
            is_fixed: c.flag = field[FieldCol.KIND] not in (FieldKind.GROUP, FieldKind.VARIABLE)
            if not (is_on_wire and is_fixed) or self._steering[cell[CellCol.FIELD]]:
                continue
            at: c.i64 = cell[CellCol.START] - message[MessageCol.START]
            self._add_shape(wire, done, at)
            done = at + field[FieldCol.SIZE]
            blank: c.Row = self._blanks.add_row()
            blank[BlankCol.FIELD] = cell[CellCol.FIELD]
            blank[BlankCol.OFFSET] = at
            blank[BlankCol.SIZE] = field[FieldCol.SIZE]
            blank[BlankCol.START] = values.cell[index, StretchCol.START] + shift
            blank[BlankCol.STOP] = values.cell[index, StretchCol.STOP] + shift
        self._add_shape(wire, done, message[MessageCol.LENGTH])

    def _add_shape(self, wire: c.Raw, at: c.i64, end: c.i64) -> None:
        while at < end:
            part: c.Row = self._shapes.add_row()
            part[ShapeCol.OFFSET] = at
            part[ShapeCol.MASK] = _mask(end - at)
            part[ShapeCol.BITS] = c.little(wire, at, 8) & part[ShapeCol.MASK]
            at += 8


@cython.cfunc
@cython.inline
def _layout(message: c.Row) -> c.i64:
    return message[MessageCol.LENGTH] << 16 | message[MessageCol.TEMPLATE]


@cython.cfunc
@cython.inline
def _wire(data: bytearray, message: c.Row) -> c.Raw:
    return c.window(data, message[MessageCol.START], message[MessageCol.LENGTH] + 8)


@cython.cfunc
@cython.inline
def _mask(size: c.i64) -> c.i64:
    """Return the bits of the first `size` of eight bytes."""
    one: c.i64 = 1
    return -1 if size >= 8 else (one << 8 * size) - 1


@cython.cfunc
@cython.inline
def _differ(wire: c.Raw, old: c.Raw, at: c.i64, size: c.i64) -> c.flag:
    while size > 8 and c.little(wire, at, 8) == c.little(old, at, 8):
        at += 8
        size -= 8
    return (c.little(wire, at, 8) ^ c.little(old, at, 8)) & _mask(size) != 0


@cython.cfunc
@cython.inline
def _add_words(kept: Rows, start: c.i64, stop: c.i64) -> c.i64:
    words: c.Row = kept.add_row()
    words[StretchCol.START] = start
    words[StretchCol.STOP] = stop
    return 0
