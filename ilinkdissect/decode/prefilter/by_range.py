"""Pass over the iLink 3 messages whose root fields are outside some ranges, without listing their fields.

Like a glance, it may let too many through, never too few.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import FieldKind
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, LARGEST, NONE
from ilinkdissect.native.octets import find, integer, key_of
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SBE_HEADERS, MessageCol, ProtocolId

Span = tuple[int, int, int]  # a row of the catalog, and the lowest and highest CellCol.NUMBER
Clause = Sequence[Span]  # of which one must hold


@cython.final
@cython.cclass
class RangePrefilter:
    # An offset, a size, a kind, a low, a high, and the step after the clause. Size 0 ends a template's.
    steps: c.Matrix
    first_step: c.Vector  # by template; 0 if it never passes

    def __init__(self, catalog: Catalog, clauses: Sequence[Clause]) -> None:
        """A message passes if every clause may hold."""
        steps, first_step = [[0] * 6], np.zeros(max(catalog.templates, default=0) + 1, np.int64)
        own = [_by_template(catalog, clause) for clause in clauses]
        for template in catalog.templates:
            if all(template in spans for spans in own):
                first_step[template] = len(steps)
                for spans in own:
                    tests = list(_tests(catalog, spans[template]))
                    if None not in tests:
                        steps += [[*test, len(steps) + len(tests)] for test in tests if test]
                steps.append([0] * 6)
        self.steps, self.first_step = np.array(steps, np.int64).data, first_step.data

    def passing(self, batch: Batch) -> Ints:
        count: c.i64 = len(batch)
        messages: c.Matrix = view(batch.messages)
        data: bytearray = batch.data
        found: Rows = Rows(1)
        row: c.i64
        for row in range(count):
            soon: c.Row = c.row(messages, min(row + 2 * AHEAD, count - 1))
            c.prefetch(
                data, soon[MessageCol.START] + c.row(self.steps, self._first(soon[MessageCol.TEMPLATE]))[0]
            )
            message: c.Row = c.row(messages, row)
            at: c.i64 = message[MessageCol.START]
            step: c.i64 = self._first(message[MessageCol.TEMPLATE])
            if message[MessageCol.PROTOCOL] != ProtocolId.ILINK3 or (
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
    def _holds(self, data: bytearray, index: c.i64, at: c.i64, end: c.i64) -> c.flag:
        while True:
            step: c.Row = c.row(self.steps, index)
            start: c.i64 = at + step[0]
            size: c.i64 = step[1]
            key: c.i64
            if not size or start + size > end:
                return True
            if step[2] == FieldKind.CHARS:
                key = key_of(data, start, find(data, 0, start, start + size))
            else:
                key = integer(data, start, size, step[2] == FieldKind.SIGNED)
            if step[3] <= key <= step[4]:
                index = step[5]
            elif index + 1 == step[5]:
                return False
            else:
                index += 1


def _by_template(catalog: Catalog, clause: Clause) -> dict[int, list[Span]]:
    found: dict[int, list[Span]] = {}
    for row, low, high in clause:
        constant = catalog.fields[row].constant
        if row < catalog.fix_start and (constant is None or low <= text_key(constant) <= high):
            owner = catalog.owners[row]
            found.setdefault(~(owner if owner < 0 else catalog.owners[owner]), []).append((row, low, high))
    return found


def _tests(catalog: Catalog, spans: Clause) -> Iterator[tuple[int, ...] | None]:
    """Yield None for a span that only the decoder can judge."""
    for row, low, high in spans:
        field = catalog.fields[row]
        is_simple = (
            field.kind <= FieldKind.CHARS
            and field.kind not in (FieldKind.DECIMAL, FieldKind.MONTH)
            and catalog.owners[row] < 0
        )
        is_read = is_simple and field.size and (low, high) != (NONE, LARGEST)
        yield (SBE_HEADERS + field.offset, field.size, int(field.kind), low, high) if is_read else None
