"""Spread cells into columns: one row for each message, and one for each group entry."""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import (
    HASHED,
    PRICE_SCALE,
    UNPRINTABLE,
    UNSEEN,
    CellCol,
    CellState,
    FieldCol,
    FieldKind,
)
from ilinkdissect.decode.plan import Plan
from ilinkdissect.decode.spans import SpanMark, make_span, span_end, span_start
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, NONE
from ilinkdissect.native.rows import Rows, view


def pivot(cells: Cells, plan: Plan, catalog_table: Ints, columns: Ints, rows: Ints) -> list[Ints]:
    """Write root fields into `columns`, at their messages' `rows`. Return a table of the entries, if any.

    Prices are in billionths. The first value for a slot stands.
    """
    found: Rows = cells.table
    places: c.Vector = view(rows)
    roots: c.Matrix = columns.data
    members: c.Matrix = roots
    entries: list[Ints] = []
    slots: c.Vector = plan.slots.data
    has_span: c.Vector = plan.has_span.data
    fields: c.Matrix = catalog_table.data
    checks: c.flag = plan.checks_text
    cell: c.i64
    for cell in range(found.count):
        state: c.i64 = found.cell[cell, CellCol.STATE]
        if state == CellState.NULL or (state > CellState.NULL and not checks):
            continue
        field: c.i64 = found.cell[cell, CellCol.FIELD]
        slot: c.i64 = slots[field]
        value: c.i64 = found.cell[cell, CellCol.NUMBER]
        scale: c.i64 = found.cell[cell, CellCol.SCALE]
        kind: c.i64 = fields[field, FieldCol.KIND]
        if state > CellState.CONSTANT:
            value = UNSEEN if checks else NONE
        elif kind in (FieldKind.FIX_PRICE, FieldKind.FIX_QUANTITY):
            wanted_scale: c.i64 = PRICE_SCALE if kind == FieldKind.FIX_PRICE else 0
            value = _rescale(value, wanted_scale - scale, UNSEEN if checks else NONE)
        elif checks and value <= UNSEEN:  # A uint64 of 2^63 has the bits of NONE, but is a value.
            value = UNSEEN + 1
        span: c.i64 = make_span(found.cell[cell, CellCol.START], found.cell[cell, CellCol.LENGTH])
        if scale == HASHED:
            span |= SpanMark.HASHED
        elif scale == UNPRINTABLE:
            span |= SpanMark.HASHED | SpanMark.UNPRINTABLE
        row: c.i64 = found.cell[cell, CellCol.ENTRY] - 1
        if row >= 0:
            if not entries:
                entries.append(np.full((cells.entries, len(columns)), NONE, np.int64))
                members = entries[0].data
            members[row, 0] = places[found.cell[cell, CellCol.ROW]]
            members[row, slot] = value
            if has_span[slot]:
                members[row, slot + 1] = span
        else:
            row = places[found.cell[cell, CellCol.ROW]]
            if roots[slot, row] == NONE:
                roots[slot, row] = value
                if has_span[slot]:
                    roots[slot + 1, row] = span
    return [table[table[:, 0] != NONE] for table in entries]


@cython.cfunc
def _rescale(value: c.i64, places: c.i64, inexact: c.i64) -> c.i64:
    """Add decimal places to a mantissa. Return `inexact` if it has too many already, or would overflow."""
    for _ in range(places):
        if max(value, -value) > LARGEST // 10:
            return inexact
        value *= 10
    return value if places >= 0 else inexact


def span_text(data: bytearray, span: c.i64) -> str:
    return data[span_start(span) : span_end(span)].decode("latin-1")
