"""Fill columns straight from plain iLink 3 messages, without cells in between: that is four times as fast.

A message is plain if its blocks are whole and all that is wanted of it is root integers and text. Any other
is left to the walker and the pivot, and the two ways give the same columns.
"""

from __future__ import annotations

import cython

from ilinkdissect.dialects import layout as d
from ilinkdissect.dialects.catalog import Catalog
from ilinkdissect.dialects.plan import Plan
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native import layout as n
from ilinkdissect.native.octets import find, integer, is_printable, le16, other_key, plain_number
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w


@cython.final
@cython.cclass
class Shortcut:
    fields: c.Matrix
    block_lengths: c.Matrix
    constant_keys: c.Vector
    slots: c.Vector
    has_span: c.Vector
    steps: c.Vector
    first_step: c.Vector
    template_rows: c.i64
    checks: c.flag
    # The batch in hand.
    data: bytearray
    columns: c.Matrix

    def __init__(self, catalog: Catalog, plan: Plan, constant_keys: Ints) -> None:
        self.fields, self.block_lengths = catalog.table.data, catalog.block_lengths.data
        self.constant_keys, self.slots, self.has_span = (
            constant_keys.data,
            plan.slots.data,
            plan.has_span.data,
        )
        self.steps, self.first_step = plan.steps.data, plan.first_step.data
        self.template_rows, self.checks = catalog.fix_start, plan.checks_text

    def fill(self, batch: Batch, columns: Ints) -> Ints:
        """Return the rows that are not plain."""
        self.data, self.columns = batch.data, columns.data
        messages: c.Matrix = view(batch.messages)
        count: c.i64 = len(batch)
        left: Rows = Rows(1)
        row: c.i64
        for row in range(count):
            soon: c.i64 = messages[min(row + n.AHEAD, count - 1), w.M_START]
            line: c.i64
            for line in range(5):
                c.prefetch(self.data, soon + 64 * line)
            template: c.i64 = messages[row, w.M_TEMPLATE]
            at: c.i64 = messages[row, w.M_START]
            is_known: c.flag = messages[row, w.M_PROTOCOL] == w.ILINK3 and template < len(self.first_step)
            if not (is_known and self._message(row, template, at, at + messages[row, w.M_LENGTH])):
                place: c.i64 = left.add()
                left.cell[place, 0] = row
        self.data = bytearray()
        return left.array()[:, 0]

    @cython.cfunc
    def _message(self, row: c.i64, template: c.i64, at: c.i64, end: c.i64) -> c.flag:
        data: bytearray = self.data
        block: c.i64 = le16(data, at + 4)
        version: c.i64 = le16(data, at + 10)
        at += w.SBE_HEADERS
        if (
            version >= d.VERSIONS
            or not self.block_lengths[self.template_rows + template, version] <= block <= end - at
        ):
            return False
        step: c.i64 = self.first_step[template]
        while self.steps[step] >= 0:
            field: c.i64 = self.steps[step]
            kind: c.i64 = self.fields[field, d.F_KIND]
            if kind == d.GROUP:
                return self._groups(step, version, at + block, end)
            if kind in (d.DECIMAL, d.MONTH) or kind > d.CHARS or self.fields[field, d.F_IS_SECRET]:
                return False
            slot: c.i64 = self.slots[field]
            start: c.i64 = at + self.fields[field, d.F_OFFSET]
            size: c.i64 = self.fields[field, d.F_SIZE]
            step += 1
            if self.fields[field, d.F_SINCE] > version and not self.checks:
                continue
            if not size or self.fields[field, d.F_SINCE] > version or self.columns[slot, row] != n.NONE:
                if size or self.has_span[slot] or self.fields[field, d.F_SINCE] > version:
                    return False
                self.columns[slot, row] = self.constant_keys[field]
                continue
            value: c.i64
            marks: c.i64 = 0
            if kind == d.CHARS:
                size = find(data, 0, start, start + size) - start
                if not size:
                    continue
                value = plain_number(data, start, start + size)
                if value < 0:
                    value = other_key(data, start, start + size)
                    marks = 3 if self.checks and not is_printable(data, start, start + size) else 1
            else:
                value = integer(data, start, size, kind == d.SIGNED)
                if value == self.fields[field, d.F_NULL] and self.fields[field, d.F_HAS_NULL]:
                    continue
                if value <= d.UNSEEN:
                    return False
            self.columns[slot, row] = value
            if self.has_span[slot]:
                self.columns[slot + 1, row] = (start << d.SPAN_BITS | size) << 2 | marks
        return True

    @cython.cfunc
    def _groups(self, step: c.i64, version: c.i64, at: c.i64, end: c.i64) -> c.flag:
        """Tell whether the groups are whole, and hold nothing that is wanted."""
        while self.steps[step] >= 0:
            field: c.i64 = self.steps[step]
            if self.fields[field, d.F_KIND] != d.GROUP or self.slots[field] >= 0:
                return False
            if self.fields[field, d.F_SINCE] <= version:
                if at + 3 > end:
                    return False
                size: c.i64 = le16(self.data, at)
                count: c.i64 = self.data[at + 2]
                if count and (self.steps[step + 1] >= 0 or size < self.block_lengths[field, version]):
                    return False
                at += 3 + size * count
            while self.steps[step] >= 0:
                step += 1
            step += 1
        return at <= end
