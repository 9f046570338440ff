"""Find the fields of a FIX message, its groups, and the message inside a Drop Copy.

A group's entries start with whichever tag follows its count, or with a member that comes a second time.
A tag that is no member ends the group, unless the group plainly goes on after it.
"""

from __future__ import annotations

import cython  # noqa: F401
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import MAX_GROUP_DEPTH, CellCol, CellState, FieldCol, FieldKind
from ilinkdissect.decode.plan import Plan
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import digits, find
from ilinkdissect.wire.columns import SOH


class Group:
    def __init__(
        self, outer: Group | None, field: c.i64, definition: c.i64, count: c.i64, entry: c.i64
    ) -> None:
        self.outer, self.field, self.definition, self.count = outer, field, definition, count
        self.outer_entry = entry
        self.depth: c.i64 = 1 if outer is None else outer.depth + 1
        self.seen = 0
        self.delimiter = -1
        self.goes_on_to = 0  # where a later member starts, once one was looked for


class FixWalker:
    def __init__(self, catalog: Catalog, plan: Plan, masks: bool) -> None:
        self._fields, self._slots = catalog.table.data, plan.slots.data
        self._unknown = catalog.fix_start
        self._inner_shift = catalog.inner_shift
        self._by_tag = catalog.by_tag
        self._definitions, self._members = catalog.fix_groups
        self._is_everything, self._masks = plan.is_everything, masks
        self._by_small_tag = np.array([max(self._by_tag.get(tag), self._unknown) for tag in range(2048)]).data
        self._seen = KeyMap()  # tag and depth -> scope and how often
        self._scope = 0
        self._has_secret = False

    def begin(self) -> None:
        self._seen, self._scope = KeyMap(), 0

    def walk(self, cells: Cells, at: c.i64, end: c.i64, shift: c.i64) -> None:
        """`shift` is 0, or what moves a field's row to its twin for inner messages."""
        data: bytearray = cells.data
        raw: c.Raw = c.raw(data)
        c.check(data, at, end)
        group: Group | None = None
        self._scope += 2
        scope: c.i64 = self._scope
        msg_type: c.i64 = 0
        last_tag: c.i64 = -1
        last_start: c.i64 = at
        while at < end:
            start: c.i64 = at
            tag: c.i64 = 0
            while start < end and 48 <= raw[start] <= 57 and start - at < 9:
                tag = tag * 10 + raw[start] - 48
                start += 1
            if not at < start < end or raw[start] != ord("="):  # No tag: it is kept as tag 0.
                tag, start = 0, at - 1
            start += 1
            stop: c.i64 = start
            while stop < end and raw[stop] != SOH:
                stop += 1
            field: c.i64 = (
                self._by_small_tag[tag] if tag < 2048 else max(self._by_tag.get(tag), self._unknown)
            )
            kind: c.i64 = self._fields[field, FieldCol.KIND]
            if kind == FieldKind.FIX_DATA and self._fields[field, FieldCol.LENGTH_TAG] == last_tag:
                size: c.i64 = digits(data, last_start, at - 1)
                if 0 <= size < end - start and raw[start + size] == SOH:
                    stop = start + size
            if kind in (FieldKind.FIX_DATA, FieldKind.FIX_TEXT) and self._fields[field, FieldCol.IS_SECRET]:
                # Without its true length, a credential that holds the separator runs on to the next tag.
                while stop + 1 < end and self._tag_at(data, stop + 1, end) < 0:
                    stop = find(data, SOH, stop + 1, end)
            if group is not None:
                group = self._place(cells, group, tag, field == self._unknown, at, stop, end)
            cell: c.i64 = -1
            if self._slots[field + shift] >= 0:
                cell = cells.add(field + shift, CellState.SET, start, stop - start)
                cells.table.cell[cell, CellCol.TAG] = tag
            if self._is_everything or group is not None:
                repeats: c.i64 = self._count(
                    tag, group, shift, scope if group is None else 2 * cells.entry + 1
                )
                if cell >= 0:
                    cells.table.cell[cell, CellCol.TAG] = repeats << 32 | tag
            if kind == FieldKind.GROUP and start == stop:
                if cell >= 0:
                    cells.table.cell[cell, CellCol.STATE] = CellState.NULL
            elif kind == FieldKind.GROUP:
                group = self._open(
                    cells, group, field + shift, tag, msg_type, digits(data, start, stop), cell
                )
            elif tag == 35 and not msg_type:
                index: c.i64
                for index in range(start, min(stop, start + 3)):
                    msg_type = msg_type << 8 | raw[index]
            elif tag == 213 and not shift and group is None:
                self._inner(cells, start, stop, cell)
            elif shift and self._fields[field, FieldCol.IS_SECRET]:
                self._has_secret = True
            last_tag, last_start, at = tag, start, stop + 1
        while group is not None:
            group = self._close(cells, group, end)

    def _tag_at(self, data: bytearray, at: c.i64, end: c.i64) -> c.i64:
        """Return the tag that starts at `at`, or -1."""
        equals: c.i64 = find(data, ord("="), at, min(end, at + 10))
        return digits(data, at, equals) if equals < min(end, at + 10) else -1

    def _inner(self, cells: Cells, at: c.i64, end: c.i64, cell: c.i64) -> None:
        data: bytearray = cells.data
        if data.startswith(b"<RTRF>", at, end):
            at += 6
            end -= 7 * data.endswith(b"</RTRF>", at, end)
        if not data.startswith(b"8=FIX", at, end):
            return
        if self._is_everything:
            cells.add(0, CellState.INNER, at, end - at)
        self._has_secret = False
        self.walk(cells, at, end, self._inner_shift)
        if self._is_everything:
            cells.add(0, CellState.INNER_END, end, 0)
        if self._has_secret and self._masks and cell >= 0:
            cells.table.cell[cell, CellCol.STATE] = CellState.MASKED

    def _count(self, tag: c.i64, group: Group | None, shift: c.i64, scope: c.i64) -> c.i64:
        """Note that the message or entry has `tag`, and return how often it had it before."""
        key: c.i64 = tag << 4 | (shift > 0) << 3 | (0 if group is None else group.depth)
        last: c.i64 = self._seen.get(key)
        repeats: c.i64 = (last & 0xFFFFF) + 1 if last >> 20 == scope else 0
        self._seen.put(key, scope << 20 | repeats)
        return repeats

    def _is_in_entry(self, cells: Cells, group: Group, tag: c.i64) -> c.flag:
        key: c.i64 = tag << 4 | (group.field >= self._unknown + self._inner_shift) << 3 | group.depth
        return self._seen.get(key) >> 20 == 2 * cells.entry + 1

    def _is_member(self, group: Group, tag: c.i64) -> c.flag:
        return tag == group.delimiter or self._members.get(group.definition << 32 | tag) >= 0

    def _open(
        self,
        cells: Cells,
        outer: Group | None,
        field: c.i64,
        tag: c.i64,
        msg_type: c.i64,
        count: c.i64,
        cell: c.i64,
    ) -> Group | None:
        if count < 0 or (outer is not None and outer.depth == MAX_GROUP_DEPTH):
            if cell >= 0:
                cells.table.cell[cell, CellCol.STATE] = CellState.MALFORMED
            return outer
        if cell >= 0:
            cells.table.cell[cell, CellCol.NUMBER] = count
        definition: c.i64 = self._definitions.get(msg_type << 32 | tag)
        return Group(
            outer, field, definition if definition >= 0 else self._definitions.get(tag), count, cells.entry
        )

    def _close(self, cells: Cells, group: Group, at: c.i64) -> Group | None:
        cells.entry = group.outer_entry
        if self._is_everything:
            cells.add(group.field, CellState.GROUP_END, at, 0)
        return group.outer

    def _place(
        self,
        cells: Cells,
        group: Group | None,
        tag: c.i64,
        is_unknown: c.flag,
        at: c.i64,
        stop: c.i64,
        end: c.i64,
    ) -> Group | None:
        """Close groups and start entries as `tag` demands, and return the group that it is in."""
        while group is not None:
            is_member: c.flag = self._is_member(group, tag)
            if group.seen == 0 or (is_member and self._is_in_entry(cells, group, tag)):
                if group.seen < group.count and (is_member or is_unknown):
                    if group.seen == 0 and is_member:
                        group.delimiter = tag
                    group.seen += 1
                    cells.entries += 1
                    cells.entry = cells.entries
                    if self._is_everything:
                        cells.add(group.field, CellState.ENTRY, at, 0)
                    return group
            elif is_member or self._goes_on(cells, group, tag, is_unknown, stop, end):
                return group
            group = self._close(cells, group, at)
        return None

    def _goes_on(
        self, cells: Cells, group: Group, tag: c.i64, is_unknown: c.flag, stop: c.i64, end: c.i64
    ) -> c.flag:
        """Tell whether a tag that is no member is inside the group all the same."""
        outer: Group | None = group.outer
        while outer is not None:
            if self._is_member(outer, tag):
                return False
            outer = outer.outer
        if tag == 10:
            return False
        if group.seen < group.count:
            # A count that is too high must not swallow the rest of the message.
            if group.goes_on_to <= stop and not is_unknown:
                group.goes_on_to = cells.data.find(b"\x01%d=" % group.delimiter, stop, end) + 1
            return is_unknown or group.goes_on_to > stop
        if is_unknown and group.goes_on_to <= stop:
            # In the last entry, unknown tags belong to it only if more of its members follow them.
            following: c.i64 = self._tag_at(cells.data, min(stop + 1, end), end)
            at: c.i64 = stop
            while following > 0 and self._by_tag.get(following) < 0:
                at = find(cells.data, SOH, at + 1, end)
                following = self._tag_at(cells.data, min(at + 1, end), end)
            if (
                following > 0
                and self._is_member(group, following)
                and not self._is_in_entry(cells, group, following)
            ):
                group.goes_on_to = at + 1
        return is_unknown and group.goes_on_to > stop
