"""Find the fields of an SBE message. It moves by the lengths on the wire, so that blocks can grow."""

from __future__ import annotations

import cython

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import DATA_HEADER_SIZE, VERSIONS, CellCol, CellState, FieldCol, FieldKind
from ilinkdissect.decode.plan import Plan
from ilinkdissect.native import c
from ilinkdissect.native.octets import le16
from ilinkdissect.schema.dialects import ILINK3, MDP3


class SbeWalker:
    """Follows a plan through one message: the root block, then the groups, then the variable data."""

    def __init__(self, catalog: Catalog, plan: Plan, is_market: bool = False) -> None:
        header = (MDP3 if is_market else ILINK3).header
        self._first_layout = catalog.market_base if is_market else 0
        self._end_layout = catalog.layout_count if is_market else catalog.market_base
        self._may_be_blanked = not is_market
        self._fields = catalog.table.data
        self._slots = plan.slots.data
        self._steps = plan.steps.data
        self._first_step = plan.first_step.data
        self._is_everything = plan.is_everything
        self._checks = plan.checks_lengths
        self._header_size = header.size
        self._block_length_at = header.block_length_at
        self._version_at = header.version_at
        self._template_rows = catalog.fix_start
        self._version = 0
        self._is_short = False
        if plan.checks_lengths:
            self._block_lengths = catalog.block_lengths.data

    def walk(self, cells: Cells, template: c.i64, at: c.i64, end: c.i64) -> None:
        layout: c.i64 = self._first_layout + template
        step: c.i64 = self._first_step[layout] if layout < self._end_layout else 0
        block: c.i64 = le16(cells.data, at + self._block_length_at)
        self._version = le16(cells.data, at + self._version_at)
        self._is_short = False
        at += self._header_size
        first_cell: c.i64 = cells.table.count
        # A malformed logon has stars in place of its 32 bytes of signature.
        is_blanked: c.flag = (
            at < end and cells.data[at] == ord("*") and cells.data.startswith(b"*" * 32, at, end)
        )
        if step:
            step = self._block(cells, step, self._template_rows + layout, at, min(at + block, end))
            at += block
            while self._steps[step] >= 0:
                if self._fields[self._steps[step], FieldCol.KIND] == FieldKind.GROUP:
                    at = self._group(cells, step, at, end)
                    while self._steps[step] >= 0:
                        step += 1
                else:
                    at = self._variable(cells, self._steps[step], at, end)
                step += 1
        if self._is_everything and at < end:
            cells.add(0, CellState.LEFT_OVER, at, end - at)
        if is_blanked and self._may_be_blanked:
            _mask_blanked(cells, first_cell, self._fields)
        if self._is_short:
            cells.short_rows.append(cells.row)

    def _block(self, cells: Cells, step: c.i64, owner: c.i64, at: c.i64, end: c.i64) -> c.i64:
        """List the fixed fields from `step` on, and return the step after them."""
        if self._checks and end - at < self._block_lengths[owner, min(self._version, VERSIONS - 1)]:
            self._is_short = True
        known_end: c.i64 = at
        while self._steps[step] >= 0:
            field: c.i64 = self._steps[step]
            layout: c.Row = c.row(self._fields, field)
            if layout[FieldCol.KIND] in (FieldKind.GROUP, FieldKind.VARIABLE):
                break
            start: c.i64 = at + layout[FieldCol.OFFSET]
            size: c.i64 = layout[FieldCol.SIZE]
            if layout[FieldCol.SINCE] > self._version:
                cells.add(field, CellState.NOT_IN_VERSION, at, 0)
            elif layout[FieldCol.IS_CONSTANT]:
                cells.add(field, CellState.CONSTANT, at, 0)
            elif start + size > end:
                cells.add(field, CellState.CUT_OFF, min(start, end), max(0, end - start))
                known_end = end
            else:
                cells.add(field, CellState.SET, start, size)
                known_end = max(known_end, start + size)
            step += 1
        if self._is_everything and known_end < end:
            cells.add(0, CellState.LEFT_OVER, known_end, end - known_end)
        return step

    def _is_there(self, cells: Cells, field: c.i64, has_room: c.flag, end: c.i64) -> c.flag:
        """Tell whether the message has a group or variable data. If not, and it is wanted, list why."""
        if self._fields[field, FieldCol.SINCE] <= self._version and has_room:
            return True
        is_cut: c.flag = self._fields[field, FieldCol.SINCE] <= self._version
        self._is_short = self._is_short or is_cut
        if self._slots[field] >= 0:
            cells.add(field, CellState.CUT_OFF if is_cut else CellState.NOT_IN_VERSION, end, 0)
        return False

    def _group(self, cells: Cells, step: c.i64, at: c.i64, end: c.i64) -> c.i64:
        """List a group and its entries, and return where it ends."""
        field: c.i64 = self._steps[step]
        header_size: c.i64 = self._fields[field, FieldCol.HEADER_SIZE]
        if not self._is_there(cells, field, at + header_size <= end, end):
            return at if self._fields[field, FieldCol.SINCE] > self._version else max(at, end)
        size: c.i64 = le16(cells.data, at)
        count: c.i64 = cells.data[at + self._fields[field, FieldCol.COUNT_AT]]
        if self._slots[field] >= 0:
            cell: c.i64 = cells.add(field, CellState.SET, at, min(header_size + size * count, end - at))
            cells.table.cell[cell, CellCol.NUMBER] = count
        at += header_size
        self._is_short = self._is_short or at + size * count > end
        start: c.i64 = at
        for _ in range(count):
            if start >= end and size:
                break
            cells.entries += 1
            cells.entry = cells.entries
            if self._is_everything:
                cells.add(field, CellState.ENTRY, start, min(size, end - start))
            self._block(cells, step + 1, field, start, min(start + size, end))
            start += size
        cells.entry = 0
        if self._is_everything:
            cells.add(field, CellState.GROUP_END, end, 0)
        return at + size * count

    def _variable(self, cells: Cells, field: c.i64, at: c.i64, end: c.i64) -> c.i64:
        if not self._is_there(cells, field, at + DATA_HEADER_SIZE <= end, end):
            return at
        size: c.i64 = le16(cells.data, at)
        at += DATA_HEADER_SIZE
        self._is_short = self._is_short or at + size > end
        if self._slots[field] >= 0:
            cells.add(
                field, CellState.SET if at + size <= end else CellState.CUT_OFF, at, min(size, end - at)
            )
        return at + size


@cython.cfunc
def _mask_blanked(cells: Cells, first: c.i64, fields: c.Matrix) -> None:
    """A malformed logon was blanked as it was read. Read as a price or a time, its stars would mislead."""
    cell: c.i64
    for cell in range(first, cells.table.count):
        field: c.i64 = cells.table.cell[cell, CellCol.FIELD]
        at: c.i64 = cells.table.cell[cell, CellCol.START]
        is_number: c.flag = (
            cells.table.cell[cell, CellCol.STATE] == CellState.SET
            and fields[field, FieldCol.KIND] <= FieldKind.MONTH
        )
        if is_number and cells.data.startswith(b"*" * min(2, fields[field, FieldCol.SIZE]), at):
            cells.table.cell[cell, CellCol.STATE] = CellState.MASKED
