"""Find the fields of a FIX message, its groups, and the message inside a Drop Copy.

A group's entries start with whichever tag follows its count, or with a member that comes a second time.
A tag that is no member ends the group, unless the group plainly goes on after it.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import (
    MAX_GROUP_DEPTH,
    REPEAT_BITS,
    SMALL_TAGS,
    CellCol,
    CellState,
    FieldCol,
    FieldKind,
)
from ilinkdissect.decode.fix.tags import MAX_TAG_DIGITS, FixTag, numbered_tag, tag_within
from ilinkdissect.decode.plan import Plan
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import digits, find
from ilinkdissect.wire.columns import SOH


class OpenGroup:
    """A repeating group whose entries are being walked."""

    def __init__(
        self, outer: OpenGroup | None, field: c.i64, definition: c.i64, count: c.i64, entry: c.i64
    ) -> None:
        self.outer = outer
        self.field = field
        self.definition = definition
        self.count = count  # the entries that it claims
        self.outer_entry = entry
        self.depth: c.i64 = 1 if outer is None else outer.depth + 1
        self.seen = 0  # the entries so far
        self.delimiter = -1  # the tag that opened its first entry
        self.goes_on_to = 0  # where a later member starts, once one was looked for


class FixWalker:
    """Lists the fields of one message after another.

    To tell when a tag repeats, it remembers the scope in which each was last seen. A scope is one message,
    which has an even number, or one group entry, which has an odd one.
    """

    def __init__(self, catalog: Catalog, plan: Plan, masks: bool) -> None:
        self._fields = catalog.table.data
        self._slots = plan.slots.data
        self._unknown = catalog.fix_start
        self._inner_shift = catalog.inner_shift
        self._by_tag = catalog.by_tag
        self._definitions, self._members = catalog.fix_groups
        self._is_everything = plan.is_everything
        self._masks = masks
        self._by_small_tag = np.array(
            [max(self._by_tag.get(tag), self._unknown) for tag in range(SMALL_TAGS)]
        ).data
        self._seen = KeyMap()  # tag and depth -> scope and how often
        self._scope = 0
        self._has_secret = False

    def begin(self) -> None:
        """Start a batch, whose entries are numbered from 1 again."""
        self._seen = KeyMap()
        self._scope = 0

    def walk(self, cells: Cells, at: c.i64, end: c.i64, shift: c.i64) -> None:
        """`shift` is 0, or what moves a field's row to its twin for inner messages."""
        data: bytearray = cells.data
        raw: c.Raw = c.raw(data)
        c.check(data, at, end)
        group: OpenGroup | None = None
        self._scope += 2
        scope: c.i64 = self._scope
        msg_type: c.i64 = 0
        last_tag: c.i64 = -1
        last_start: c.i64 = at
        while at < end:
            start: c.i64 = at
            tag: c.i64 = 0
            while start < end and ord("0") <= raw[start] <= ord("9") and start - at < MAX_TAG_DIGITS:
                tag = tag * 10 + raw[start] - ord("0")
                start += 1
            if not at < start < end or raw[start] != ord("="):  # No tag: it is kept as tag 0.
                tag = 0
                start = at - 1
            start += 1
            stop: c.i64 = start
            while stop < end and raw[stop] != SOH:
                stop += 1
            field: c.i64 = (
                self._by_small_tag[tag] if tag < SMALL_TAGS else max(self._by_tag.get(tag), self._unknown)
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
                    tag, group, shift, scope if group is None else _entry_scope(cells.entry)
                )
                if cell >= 0:
                    cells.table.cell[cell, CellCol.TAG] = numbered_tag(tag, repeats)
            if kind == FieldKind.GROUP and start == stop:
                if cell >= 0:
                    cells.table.cell[cell, CellCol.STATE] = CellState.NULL
            elif kind == FieldKind.GROUP:
                group = self._open(
                    cells, group, field + shift, tag, msg_type, digits(data, start, stop), cell
                )
            elif tag == FixTag.MSG_TYPE and not msg_type:
                index: c.i64
                for index in range(start, min(stop, start + 3)):
                    msg_type = msg_type << 8 | raw[index]
            elif tag == FixTag.XML_DATA and not shift and group is None:
                self._inner(cells, start, stop, cell)
            elif shift and self._fields[field, FieldCol.IS_SECRET]:
                self._has_secret = True
            last_tag = tag
            last_start = start
            at = stop + 1
        while group is not None:
            group = self._close(cells, group, end)

    def _tag_at(self, data: bytearray, at: c.i64, end: c.i64) -> c.i64:
        """Return the tag that starts at `at`, or -1."""
        limit: c.i64 = min(end, at + MAX_TAG_DIGITS + 1)
        equals: c.i64 = find(data, ord("="), at, limit)
        return digits(data, at, equals) if equals < limit else -1

    def _inner(self, cells: Cells, at: c.i64, end: c.i64, cell: c.i64) -> None:
        """Walk the message in XmlData, if that holds one. `cell` is XmlData's own, or -1."""
        data: bytearray = cells.data
        if data.startswith(b"<RTRF>", at, end):
            at += len(b"<RTRF>")
            if data.endswith(b"</RTRF>", at, end):
                end -= len(b"</RTRF>")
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

    def _count(self, tag: c.i64, group: OpenGroup | None, shift: c.i64, scope: c.i64) -> c.i64:
        """Note that the message or entry has `tag`, and return how often it had it before."""
        key: c.i64 = _seen_key(tag, shift > 0, 0 if group is None else group.depth)
        last: c.i64 = self._seen.get(key)
        repeats: c.i64 = 0
        if last >> REPEAT_BITS == scope:
            repeats = (last & ((1 << REPEAT_BITS) - 1)) + 1
        self._seen.put(key, scope << REPEAT_BITS | repeats)
        return repeats

    def _is_in_entry(self, cells: Cells, group: OpenGroup, tag: c.i64) -> c.flag:
        """Tell whether the group's current entry has had `tag` already."""
        is_inner: c.flag = group.field >= self._unknown + self._inner_shift
        last: c.i64 = self._seen.get(_seen_key(tag, is_inner, group.depth))
        return last >> REPEAT_BITS == _entry_scope(cells.entry)

    def _is_member(self, group: OpenGroup, tag: c.i64) -> c.flag:
        return tag == group.delimiter or self._members.get(tag_within(group.definition, tag)) >= 0

    def _open(
        self,
        cells: Cells,
        outer: OpenGroup | None,
        field: c.i64,
        tag: c.i64,
        msg_type: c.i64,
        count: c.i64,
        cell: c.i64,
    ) -> OpenGroup | None:
        if count < 0 or (outer is not None and outer.depth == MAX_GROUP_DEPTH):
            if cell >= 0:
                cells.table.cell[cell, CellCol.STATE] = CellState.MALFORMED
            return outer
        if cell >= 0:
            cells.table.cell[cell, CellCol.NUMBER] = count
        definition: c.i64 = self._definitions.get(tag_within(msg_type, tag))
        if definition < 0:
            definition = self._definitions.get(tag_within(0, tag))
        return OpenGroup(outer, field, definition, count, cells.entry)

    def _close(self, cells: Cells, group: OpenGroup, at: c.i64) -> OpenGroup | None:
        cells.entry = group.outer_entry
        if self._is_everything:
            cells.add(group.field, CellState.GROUP_END, at, 0)
        return group.outer

    def _place(
        self,
        cells: Cells,
        group: OpenGroup | None,
        tag: c.i64,
        is_unknown: c.flag,
        at: c.i64,
        stop: c.i64,
        end: c.i64,
    ) -> OpenGroup | None:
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
        self, cells: Cells, group: OpenGroup, tag: c.i64, is_unknown: c.flag, stop: c.i64, end: c.i64
    ) -> c.flag:
        """Tell whether a tag that is no member is inside the group all the same."""
        outer: OpenGroup | None = group.outer
        while outer is not None:
            if self._is_member(outer, tag):
                return False
            outer = outer.outer
        if tag == FixTag.CHECKSUM:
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


@cython.cfunc
@cython.inline
def _entry_scope(entry: c.i64) -> c.i64:
    return 2 * entry + 1


@cython.cfunc
@cython.inline
def _seen_key(tag: c.i64, is_inner: c.flag, depth: c.i64) -> c.i64:
    """A tag is counted apart at each depth of groups, and apart again inside a Drop Copy."""
    depths: c.i64 = MAX_GROUP_DEPTH + 1
    level: c.i64 = depths + depth if is_inner else depth
    return tag * 2 * depths + level
