"""A fast lane: pass over the SBE messages whose root fields are outside some ranges, without listing them.

The promise is that every message passes in which each clause holds for the walker's cells. Others may pass
too, as all of FIX does. tests/decode/prefilter/ holds it against the walker.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import FieldKind, RangeStepCol
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, LARGEST, NONE
from ilinkdissect.native.octets import find, integer, key_of
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_ilink3

FieldRange = tuple[int, int, int]  # a row of the catalog, and the lowest and highest CellCol.NUMBER
Clause = Sequence[FieldRange]  # of which one must hold


@cython.final
@cython.cclass
class RangePrefilter:
    """Finds the messages that may match a display filter."""

    steps: c.Matrix  # RangeStepCol
    first_step: c.Vector  # by template; 0 if it never passes

    def __init__(self, catalog: Catalog, clauses: Sequence[Clause]) -> None:
        """A message passes if every clause may hold."""
        last_step = [0] * RangeStepCol.WIDTH
        steps = [last_step]
        first_step = np.zeros(max(catalog.templates, default=0) + 1, np.int64)
        own = [_by_template(catalog, clause) for clause in clauses]
        for template in catalog.templates:
            if all(template in ranges for ranges in own):
                first_step[template] = len(steps)
                for ranges in own:
                    tests = list(_tests(catalog, ranges[template]))
                    if None not in tests:
                        next_clause = len(steps) + len(tests)
                        steps += [[*test, next_clause] for test in tests if test]
                steps.append(last_step)
        self.steps = np.array(steps, np.int64).data
        self.first_step = first_step.data

    def passing(self, batch: Batch) -> Ints:
        count: c.i64 = len(batch)
        messages: c.Matrix = view(batch.messages)
        data: bytearray = batch.data
        found: Rows = Rows(1)
        row: c.i64
        for row in range(count):
            soon: c.Row = c.row(messages, min(row + 2 * AHEAD, count - 1))
            soon_step: c.Row = c.row(self.steps, self._first(soon[MessageCol.TEMPLATE]))
            c.prefetch(data, soon[MessageCol.START] + soon_step[RangeStepCol.OFFSET])
            message: c.Row = c.row(messages, row)
            at: c.i64 = message[MessageCol.START]
            step: c.i64 = self._first(message[MessageCol.TEMPLATE])
            if not is_ilink3(message[MessageCol.PROTOCOL]) or (
                step and self._holds(data, step, at, at + message[MessageCol.LENGTH])
            ):
                found.add_row()[0] = row
        return found.array()[:, 0]

    @cython.cfunc
    @cython.inline
    def _first(self, template: c.i64) -> c.i64:
        return self.first_step[template] if template < len(self.first_step) else 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def _holds(self, data: bytearray, index: c.i64, at: c.i64, end: c.i64) -> c.flag:
        while True:
            step: c.Row = c.row(self.steps, index)
            start: c.i64 = at + step[RangeStepCol.OFFSET]
            size: c.i64 = step[RangeStepCol.SIZE]
            key: c.i64
            if not size or start + size > end:
                return True
            if step[RangeStepCol.KIND] == FieldKind.CHARS:
                key = key_of(data, start, find(data, 0, start, start + size))
            else:
                key = integer(data, start, size, step[RangeStepCol.KIND] == FieldKind.SIGNED)
            if step[RangeStepCol.LOW] <= key <= step[RangeStepCol.HIGH]:
                index = step[RangeStepCol.NEXT_CLAUSE]
            elif index + 1 == step[RangeStepCol.NEXT_CLAUSE]:
                return False
            else:
                index += 1


def _by_template(catalog: Catalog, clause: Clause) -> dict[int, list[FieldRange]]:
    found: dict[int, list[FieldRange]] = {}
    for row, low, high in clause:
        constant = catalog.fields[row].constant
        if row < catalog.market_start and (constant is None or low <= text_key(constant) <= high):
            found.setdefault(catalog.layout_of(row), []).append((row, low, high))
    return found


def _tests(catalog: Catalog, ranges: Clause) -> Iterator[tuple[int, ...] | None]:
    """Yield None for a range that only the decoder can judge."""
    for row, low, high in ranges:
        field = catalog.fields[row]
        is_simple = (
            field.kind <= FieldKind.CHARS
            and field.kind not in (FieldKind.DECIMAL, FieldKind.MONTH)
            and catalog.group_of(row) is None
        )
        if is_simple and field.size and (low, high) != (NONE, LARGEST):
            yield ILINK3.header.size + field.offset, field.size, int(field.kind), low, high
        else:
            yield None
