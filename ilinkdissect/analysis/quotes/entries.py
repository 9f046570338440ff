"""Read the entries of iLink 3 mass quotes and their acknowledgements straight from the wire.

A market maker sends millions, and the walker would make a cell of each field. These messages have one group
of plain integers, so an offset for each is enough. Any other message is left to the walker, and the two ways
give the same rows.
"""

from __future__ import annotations

from collections.abc import Mapping

import cython
import numpy as np

from ilinkdissect.analysis.quotes.columns import EntryCol, EntryGroupCol, EntryLayoutCol, HeadCol
from ilinkdissect.decode.catalog import as_int64
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Field, Kind, Template
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.octets import le16
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_ilink3

INTEGER_KINDS = (Kind.UNSIGNED, Kind.SIGNED, Kind.PRICE)


@cython.final
@cython.cclass
class DirectEntries:
    """Fills a table of EntryCol, batch after batch."""

    _groups: c.Matrix  # by template
    _layouts: Rows
    _entries: Rows
    _header_size: c.i64
    _block_length_at: c.i64
    _version_at: c.i64
    _group_header_size: c.i64
    _count_at: c.i64

    def __init__(self, templates: Mapping[int, Template], slots: Mapping[str, int]) -> None:
        """`slots` gives the column of each field that is wanted, by its name."""
        self._header_size = ILINK3.header.size
        self._block_length_at = ILINK3.header.block_length_at
        self._version_at = ILINK3.header.version_at
        self._group_header_size, self._count_at = ILINK3.group_headers["group"]
        self._layouts = Rows(EntryLayoutCol.WIDTH)
        self._entries = Rows(EntryCol.WIDTH)
        codes = ILINK3.type_codes(Role.MASS_QUOTE, Role.MASS_QUOTE_ACK)
        groups = np.zeros((max(codes) + 1, EntryGroupCol.WIDTH), np.int64)
        for code in codes:
            fields = _wanted_fields(templates.get(code), slots)
            if fields:
                first = self._layouts.count
                self._layouts.extend(np.array([_layout(field, slots) for field in fields], np.int64))
                groups[code] = (first, self._layouts.count, max([field.since for field in fields]))
        self._groups = groups.data

    def read(self, batch: Batch, heads: Ints) -> tuple[Ints, Ints]:
        """Return the entries, which last until the next call, and the messages that are left to the walker.

        `heads` is stored column by column, and gets the range of each message's entries.
        """
        messages: c.Matrix = view(batch.messages)
        columns: c.Matrix = heads.data
        left: Rows = Rows(1)
        self._entries.count = 0
        place: c.i64
        for place in range(len(batch)):
            columns[HeadCol.FIRST_ENTRY, place] = self._entries.count
            if not self._message(batch.data, c.row(messages, place), place):
                left.add_row()[0] = place
            columns[HeadCol.END_ENTRY, place] = self._entries.count
        return self._entries.array(), left.array()[:, 0]

    @cython.cfunc
    def _message(self, data: bytearray, message: c.Row, place: c.i64) -> c.flag:
        """Add a message's entries, and tell whether it was plain."""
        if not is_ilink3(message[MessageCol.PROTOCOL]) or message[MessageCol.TEMPLATE] >= len(self._groups):
            return False
        group: c.Row = c.row(self._groups, message[MessageCol.TEMPLATE])
        at: c.i64 = message[MessageCol.START]
        end: c.i64 = at + message[MessageCol.LENGTH]
        if (
            not group[EntryGroupCol.END_FIELD]
            or le16(data, at + self._version_at) < group[EntryGroupCol.SINCE]
        ):
            return False
        at += self._header_size + le16(data, at + self._block_length_at)
        if at + self._group_header_size > end or end + 8 > len(data):  # Every integer is read as eight bytes.
            return False
        size: c.i64 = le16(data, at)
        count: c.i64 = data[at + self._count_at]
        at += self._group_header_size
        last_offset: c.i64 = self._layouts.cell[group[EntryGroupCol.END_FIELD] - 1, EntryLayoutCol.OFFSET]
        if count and (size <= last_offset or at + size * count > end):
            return False
        index: c.i64
        for index in range(count):
            self._entry(c.window(data, at + index * size, size + 8), group, place)
        return True

    @cython.cfunc
    @cython.inline
    def _entry(self, wire: c.Raw, group: c.Row, place: c.i64) -> c.flag:
        entry: c.Row = self._entries.add_row()
        column: c.i64
        for column in range(EntryCol.WIDTH):
            entry[column] = NONE
        entry[EntryCol.PLACE] = place
        field: c.i64
        for field in range(group[EntryGroupCol.FIRST_FIELD], group[EntryGroupCol.END_FIELD]):
            layout: c.Row = c.row(self._layouts.cell, field)
            bits: c.i64 = c.little(wire, layout[EntryLayoutCol.OFFSET], 8) & layout[EntryLayoutCol.MASK]
            value: c.i64 = (bits ^ layout[EntryLayoutCol.SIGN]) - layout[EntryLayoutCol.SIGN]
            if value != layout[EntryLayoutCol.NULL]:
                entry[layout[EntryLayoutCol.SLOT]] = value
        return True


def _wanted_fields(template: Template | None, slots: Mapping[str, int]) -> list[Field]:
    """Return those of the template's one group, or none unless all of them are plain integers."""
    groups = [field for field in template.fields if field.kind == Kind.GROUP] if template else []
    if len(groups) != 1:
        return []
    fields = [field for field in groups[0].members if field.name in slots]
    others = [field for field in fields if field.kind not in INTEGER_KINDS or not field.size]
    return [] if others else fields


def _layout(field: Field, slots: Mapping[str, int]) -> list[int]:
    mask = as_int64(2 ** (8 * field.size) - 1)
    sign = (mask + 1) // 2 if field.kind == Kind.SIGNED else 0
    null = NONE if field.null is None else as_int64(field.null)
    return [slots[field.name], field.offset, mask, sign, null]
