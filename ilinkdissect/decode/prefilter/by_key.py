"""A fast lane: pass over the messages that can't hold any of some keys, without listing their fields.

The promise is that every message in which the walker would find one of the keys passes. Others may pass too,
since what passes is then decoded properly. tests/decode/prefilter/ holds it against the walker.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import (
    ALWAYS_PASS,
    KIND_BITS,
    LAST_STEP,
    MAX_PREFILTER_TAGS,
    FieldKind,
    KeyStepCol,
)
from ilinkdissect.decode.fix.tags import MAX_TAG_DIGITS
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import digits, find, key_of, le32, le64, slotted
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SOH, MessageCol
from ilinkdissect.wire.protocols import is_fix, is_ilink3, is_market

# The two KeyStepCol rows that read no field.
ALWAYS = (ALWAYS_PASS, 0, 0, 0)
END = (LAST_STEP, 0, 0, 0)


@cython.final
@cython.cclass
class KeyPrefilter:
    """Finds the messages that may hold a known OrderID, ClOrdID or other key."""

    steps: c.Matrix  # KeyStepCol
    first_step: c.Vector  # by template
    tag_ends: bytearray  # of each wanted tag, as `_tag_end` gives it
    tag_end_count: c.i64
    marks: bytearray  # 1 at each byte of a FIX message where a wanted tag may end
    fix_slots: KeyMap  # by tag: its slot, above its kind
    fix_always: KeyMap  # the type codes that always pass
    keys: KeyMap
    asked: Rows | None

    def __init__(
        self,
        catalog: Catalog,
        slots: Mapping[int, int],
        always: Collection[int],
        keys: KeyMap,
        asked: Rows | None = None,
    ) -> None:
        """`slots` numbers the wanted rows of the catalog from 1, and `keys` holds slotted(slot, value).

        Messages whose MessageCol.TEMPLATE is in `always` all pass. Every slot and value that is looked
        for in `keys` is added to `asked`, if that is given.
        """
        steps = [END]
        wanted_groups = {catalog.group_of(row) for row in slots if row < catalog.fix_start}
        first_step = np.zeros(max(catalog.templates, default=0) + 1, np.int64)
        for template in catalog.templates:
            roots = catalog.roots[template]
            first_step[template] = len(steps)
            if template in always or not wanted_groups.isdisjoint(roots):
                steps.append(ALWAYS)
            for row in roots:
                field = catalog.fields[row]
                if row in slots:
                    is_simple = field.kind == FieldKind.CHARS or (
                        field.kind == FieldKind.UNSIGNED and field.size in (4, 8)
                    )
                    step = slots[row], ILINK3.header.size + field.offset, field.size, int(field.kind)
                    steps.append(step if is_simple else ALWAYS)
            steps.append(END)
        self.steps = np.array(steps, np.int64).data
        self.first_step = first_step.data
        self.keys = keys
        self.asked = asked
        self.fix_slots = KeyMap(1024)
        self.fix_always = KeyMap(1024)
        self.marks = bytearray()
        ends = set()
        for row in slots:
            if row >= catalog.fix_start:
                field = catalog.fields[row]
                self.fix_slots.put(field.tag, slots[row] << KIND_BITS | field.kind)
                ends.add(_tag_end(field.tag))
        self.tag_ends = bytearray(ends).ljust(MAX_PREFILTER_TAGS, b"\xff")
        self.tag_end_count = len(ends)
        for template in always:
            self.fix_always.put(template, 1)

    def passing(self, batch: Batch) -> Ints:
        """Return the rows of the messages that pass."""
        count: c.i64 = len(batch)
        messages: c.Matrix = view(batch.messages)
        data: bytearray = batch.data
        found: Rows = Rows(1)
        row: c.i64
        for row in range(count):
            message: c.Row = c.row(messages, row)
            soon: c.i64 = c.row(messages, min(row + AHEAD, count - 1))[MessageCol.START]
            c.prefetch(data, soon + 24)  # In most templates, the IDs lie between these offsets.
            c.prefetch(data, soon + 88)
            c.prefetch(data, soon + 136)
            template: c.i64 = message[MessageCol.TEMPLATE]
            at: c.i64 = message[MessageCol.START]
            end: c.i64 = at + message[MessageCol.LENGTH]
            is_suspect: c.flag = False
            if is_ilink3(message[MessageCol.PROTOCOL]):
                is_suspect = template < len(self.first_step) and self._in_sbe(data, template, at, end)
            elif is_fix(message[MessageCol.PROTOCOL]):
                is_suspect = self.fix_always.get(template) > 0 or self._in_fix(data, at, end)
            elif is_market(message[MessageCol.PROTOCOL]):
                is_suspect = True
            if is_suspect:
                found.add_row()[0] = row
        return found.array()[:, 0]

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def _in_sbe(self, data: bytearray, template: c.i64, at: c.i64, end: c.i64) -> c.flag:
        index: c.i64 = self.first_step[template]
        step: c.Row = c.row(self.steps, index)
        while step[KeyStepCol.SLOT] > LAST_STEP:
            start: c.i64 = at + step[KeyStepCol.OFFSET]
            size: c.i64 = step[KeyStepCol.SIZE]
            if start + size <= end:
                key: c.i64
                if step[KeyStepCol.KIND] == FieldKind.CHARS:
                    key = key_of(data, start, find(data, 0, start, start + size))
                else:
                    key = le64(data, start) if size == 8 else le32(data, start)
                if self._holds(step[KeyStepCol.SLOT], key):
                    return True
            index += 1
            step = c.row(self.steps, index)
        return step[KeyStepCol.SLOT] == ALWAYS_PASS

    @cython.cfunc
    @cython.exceptval(-1)
    def _in_fix(self, data: bytearray, start: c.i64, end: c.i64) -> c.flag:
        """Mark where wanted tags may end, and then look at the value after each mark."""
        if self.tag_end_count > MAX_PREFILTER_TAGS:
            return True
        # The loops have no branch and run to a multiple of 16, so that the compiler takes 16 bytes a step.
        size: c.i64 = min((end - start + 15) & ~15, len(data) - start - 2)
        c.check(data, start, start + size + 2)
        if size > len(self.marks):
            self.marks = bytearray(size)
        raw: c.Raw = c.raw(data)
        marks: c.Raw = c.raw(self.marks)
        ends: c.Raw = c.raw(self.tag_ends)
        at: c.i64
        code: c.u8
        is_end: c.u8
        if self.tag_end_count <= 2:  # So it is until a look-up by OrderID has met its order.
            for at in range(size):
                code = (raw[start + at] << 4 | raw[start + at + 1] & 15) & 255
                is_end = (code == ends[0]) | (code == ends[1])
                marks[at] = is_end & (raw[start + at + 2] == ord("="))
        else:
            for at in range(size):
                code = (raw[start + at] << 4 | raw[start + at + 1] & 15) & 255
                is_end = (code == ends[0]) | (code == ends[1]) | (code == ends[2]) | (code == ends[3])
                is_end |= (code == ends[4]) | (code == ends[5]) | (code == ends[6]) | (code == ends[7])
                marks[at] = is_end & (raw[start + at + 2] == ord("="))
        size = min(size, end - start - 2)
        at = find(self.marks, 1, 0, size)
        while at < size and not self._is_known(data, start, start + at + 2, end):
            at = find(self.marks, 1, at + 1, size)
        return at < size

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def _is_known(self, data: bytearray, start: c.i64, equals: c.i64, end: c.i64) -> c.flag:
        """Tell whether the field whose "=" is at `equals` is wanted, and may hold a known key."""
        raw: c.Raw = c.raw(data)  # The caller checked the range.
        at: c.i64 = equals
        tag: c.i64 = 0
        scale: c.i64 = 1
        while at > start and equals - at < MAX_TAG_DIGITS and ord("0") <= raw[at - 1] <= ord("9"):
            at -= 1
            tag += (raw[at] - ord("0")) * scale
            scale *= 10
        wanted: c.i64 = self.fix_slots.get(tag)
        if wanted < 0:
            return False
        stop: c.i64 = find(data, SOH, equals, end)
        slot: c.i64 = wanted >> KIND_BITS
        kind: c.i64 = wanted & ((1 << KIND_BITS) - 1)
        key: c.i64
        if kind == FieldKind.FIX_TEXT:
            key = key_of(data, equals + 1, stop)
        else:
            key = digits(data, equals + 1, stop)
            if key < 0:  # Only the decoder can read a number with a sign or a point.
                return True
        return self._holds(slot, key)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def _holds(self, slot: c.i64, key: c.i64) -> c.flag:
        if self.asked is not None:
            row: c.Row = self.asked.add_row()
            row[0] = slot
            row[1] = key
        return self.keys.get(slotted(slot, key)) >= 0


def _tag_end(tag: int) -> int:
    """Return one byte for the two characters before a tag's "=": the low four bits of each."""
    text = b"\x01%d" % tag
    before, last = text[len(text) - 2], text[len(text) - 1]
    return (before & 15) << 4 | last & 15
