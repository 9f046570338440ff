"""Pass over the messages that can't hold any of some keys, without listing their fields.

It may let too many through, never too few: what passes is then decoded properly.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import FieldKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.octets import digits, find, key_of, le32, le64
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SBE_HEADERS, SOH, MessageCol, ProtocolId

ALWAYS = (-1, 0, 0, 0)
END = (0, 0, 0, 0)


@cython.final
@cython.cclass
class KeyPrefilter:
    steps: c.Matrix  # a slot, an offset, a size and a kind; slot 0 ends a template's, and -1 passes it
    first_step: c.Vector
    tag_ends: bytearray  # of each wanted tag, the low halves of its last two characters
    marks: bytearray
    fix_slots: KeyMap  # tag -> slot << 8 | kind
    fix_always: KeyMap
    keys: KeyMap

    def __init__(
        self, catalog: Catalog, slots: Mapping[int, int], always: Collection[int], keys: KeyMap
    ) -> None:
        """`slots` numbers the wanted rows of the catalog from 1, and `keys` holds mix(slot, value).

        Messages whose MessageCol.TEMPLATE is in `always` all pass.
        """
        steps = [END]
        wanted_groups = {catalog.owners[row] for row in slots if row < catalog.fix_start}
        first_step = np.zeros(max(catalog.templates, default=0) + 1, np.int64)
        for template, roots in catalog.roots.items():
            first_step[template] = len(steps)
            if template in always or not wanted_groups.isdisjoint(roots):
                steps.append(ALWAYS)
            for row in roots:
                field = catalog.fields[row]
                if row in slots:
                    is_simple = field.kind == FieldKind.CHARS or (
                        field.kind == FieldKind.UNSIGNED and field.size in (4, 8)
                    )
                    step = slots[row], SBE_HEADERS + field.offset, field.size, int(field.kind)
                    steps.append(step if is_simple else ALWAYS)
            steps.append(END)
        self.steps, self.first_step, self.keys = np.array(steps, np.int64).data, first_step.data, keys
        self.fix_slots, self.fix_always, self.marks = KeyMap(1024), KeyMap(1024), bytearray()
        ends = set()
        for row in slots:
            if row >= catalog.fix_start:
                field = catalog.fields[row]
                self.fix_slots.put(field.tag, slots[row] << 8 | field.kind)
                ends.add((field.tag // 10 % 10 if field.tag > 9 else SOH) << 4 | field.tag % 10)
        self.tag_ends = bytearray(ends).ljust(8, b"\xff")
        for template in always:
            self.fix_always.put(template, 1)

    def suspects(self, batch: Batch) -> Ints:
        count: c.i64 = len(batch)
        messages: c.Matrix = view(batch.messages)
        data: bytearray = batch.data
        found: Rows = Rows(1)
        row: c.i64
        for row in range(count):
            message: c.Row = c.row(messages, row)
            soon: c.i64 = c.row(messages, min(row + AHEAD, count - 1))[MessageCol.START]
            c.prefetch(data, soon + 64)  # where the IDs are, in most templates
            c.prefetch(data, soon + 112)
            template: c.i64 = message[MessageCol.TEMPLATE]
            at: c.i64 = message[MessageCol.START]
            end: c.i64 = at + message[MessageCol.LENGTH]
            is_suspect: c.flag
            if message[MessageCol.PROTOCOL] == ProtocolId.ILINK3:
                is_suspect = template < len(self.first_step) and self._in_sbe(data, template, at, end)
            else:
                is_suspect = self.fix_always.get(template) > 0 or self._in_fix(data, at, end)
            if is_suspect:
                found.add_row()[0] = row
        return found.array()[:, 0]

    @cython.cfunc
    @cython.inline
    def _in_sbe(self, data: bytearray, template: c.i64, at: c.i64, end: c.i64) -> c.flag:
        index: c.i64 = self.first_step[template]
        step: c.Row = c.row(self.steps, index)
        while step[0] > 0:
            start: c.i64 = at + step[1]
            size: c.i64 = step[2]
            if start + size <= end:
                key: c.i64
                if step[3] == FieldKind.CHARS:
                    key = key_of(data, start, find(data, 0, start, start + size))
                else:
                    key = le64(data, start) if size == 8 else le32(data, start)
                if self.keys.get(mix(step[0], key)) >= 0:
                    return True
            index += 1
            step = c.row(self.steps, index)
        return step[0] < 0

    @cython.cfunc
    def _in_fix(self, data: bytearray, start: c.i64, end: c.i64) -> c.flag:
        """The loop has no branch, so that the compiler takes 16 bytes a step. It has room for eight tags."""
        if len(self.tag_ends) > 8:
            return True
        size: c.i64 = min(end - start + 15 & ~15, len(data) - start - 2)
        c.check(data, start, start + size + 2)
        if size > len(self.marks):
            self.marks = bytearray(size)
        raw: c.Raw = c.raw(data)
        marks: c.Raw = c.raw(self.marks)
        ends: c.Raw = c.raw(self.tag_ends)
        at: c.i64
        for at in range(size):
            code: c.u8 = (raw[start + at] << 4 | raw[start + at + 1] & 15) & 255
            is_end: c.u8 = (code == ends[0]) | (code == ends[1]) | (code == ends[2]) | (code == ends[3])
            is_end |= (code == ends[4]) | (code == ends[5]) | (code == ends[6]) | (code == ends[7])
            marks[at] = is_end & (raw[start + at + 2] == ord("="))
        size = min(size, end - start - 2)
        at = find(self.marks, 1, 0, size)
        while at < size and not self._is_known(data, start, start + at + 2, end):
            at = find(self.marks, 1, at + 1, size)
        return at < size

    @cython.cfunc
    @cython.inline
    def _is_known(self, data: bytearray, start: c.i64, equals: c.i64, end: c.i64) -> c.flag:
        raw: c.Raw = c.raw(data)  # The caller checked the range.
        at: c.i64 = equals
        tag: c.i64 = 0
        scale: c.i64 = 1
        while at > start and equals - at < 9 and 48 <= raw[at - 1] <= 57:
            at -= 1
            tag += (raw[at] - 48) * scale
            scale *= 10
        wanted: c.i64 = self.fix_slots.get(tag)
        if wanted < 0:
            return False
        stop: c.i64 = find(data, SOH, equals, end)
        key: c.i64 = (
            key_of(data, equals + 1, stop)
            if wanted & 255 == FieldKind.FIX_TEXT
            else digits(data, equals + 1, stop)
        )
        return (wanted & 255 != FieldKind.FIX_TEXT and key < 0) or self.keys.get(mix(wanted >> 8, key)) >= 0
