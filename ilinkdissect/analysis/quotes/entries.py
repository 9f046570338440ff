"""Read the entries of iLink 3 mass quotes and their acknowledgements straight from the wire.

A market maker sends millions, and the walker would make a cell of each field. These messages have one group
of plain integers, so an offset for each is enough. Any other message is left to the walker, and the two ways
give the same rows.
"""

from __future__ import annotations

from collections.abc import Mapping

import cython  # noqa: F401
import numpy as np

from ilinkdissect.analysis.quotes.columns import EntryCol, EntryGroupCol, EntryLayoutCol
from ilinkdissect.decode.catalog import as_int64
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Field, Kind, Template
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, LARGEST, NONE
from ilinkdissect.native.octets import le16
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_ilink3

INTEGER_KINDS = (Kind.UNSIGNED, Kind.SIGNED, Kind.PRICE)


class DirectEntries:
    """Reads one message at a time, so that its entries never leave the processor's cache."""

    def __init__(self, templates: Mapping[int, Template], slots: Mapping[str, int]) -> None:
        """`slots` gives the column of each field that is wanted, by its name."""
        self._header_size = ILINK3.header.size
        self._block_length_at = ILINK3.header.block_length_at
        self._version_at = ILINK3.header.version_at
        self._group_header_size, self._count_at = ILINK3.group_headers["group"]
        self._layouts = Rows(EntryLayoutCol.WIDTH)
        self._data = bytearray()
        codes = ILINK3.type_codes(Role.MASS_QUOTE, Role.MASS_QUOTE_ACK)
        groups = np.zeros((max(codes) + 1, EntryGroupCol.WIDTH), np.int64)
        for code in codes:
            fields = _wanted_fields(templates.get(code), slots)
            if fields:
                first = self._layouts.count
                self._layouts.extend(np.array([_layout(field, slots) for field in fields], np.int64))
                last = fields[len(fields) - 1]
                since = max([field.since for field in fields])
                start = self._header_size + templates[code].block_length(LARGEST)
                groups[code] = (first, self._layouts.count, since, last.offset + last.size, start)
        self._groups = groups.data

    def choose(self, batch: Batch) -> Ints:
        """Take a batch for `read`, and return the messages that are left to the walker."""
        messages: c.Matrix = view(batch.messages)
        self._messages = messages
        self._data = batch.data
        left: Rows = Rows(1)
        count: c.i64 = len(batch)
        place: c.i64
        for place in range(count):
            self._prefetch_group(c.row(messages, min(place + AHEAD, count - 1)))
            if not self._group_at(c.row(messages, place)):
                left.add_row()[0] = place
        return left.array()[:, 0]

    def _prefetch_group(self, message: c.Row) -> c.flag:
        """Ask for a message's header, and for where its group starts if its block has the usual length."""
        c.prefetch(self._data, message[MessageCol.START] + self._block_length_at)
        if 0 <= message[MessageCol.TEMPLATE] < len(self._groups):
            usual_start: c.i64 = self._groups[message[MessageCol.TEMPLATE], EntryGroupCol.USUAL_START]
            c.prefetch(self._data, message[MessageCol.START] + usual_start)
        return True

    def _group_at(self, message: c.Row) -> c.i64:
        """Return where a plain message's group starts, or 0 for any other message."""
        if not is_ilink3(message[MessageCol.PROTOCOL]) or message[MessageCol.TEMPLATE] >= len(self._groups):
            return 0
        data: bytearray = self._data
        group: c.Row = c.row(self._groups, message[MessageCol.TEMPLATE])
        at: c.i64 = message[MessageCol.START]
        end: c.i64 = at + message[MessageCol.LENGTH]
        if (
            not group[EntryGroupCol.END_FIELD]
            or le16(data, at + self._version_at) < group[EntryGroupCol.SINCE]
        ):
            return 0
        at += self._header_size + le16(data, at + self._block_length_at)
        # Every integer is read as eight bytes.
        if at + self._group_header_size > end or end + 8 > c.size(data):
            return 0
        size: c.i64 = le16(data, at)
        count: c.i64 = data[at + self._count_at]
        is_whole: c.flag = (
            size >= group[EntryGroupCol.SIZE] and at + self._group_header_size + size * count <= end
        )
        return at if is_whole or not count else 0

    def read(self, place: c.i64, entries: Rows) -> None:
        """Add the entries of one of the batch's plain messages to a table of EntryCol."""
        data: bytearray = self._data
        message: c.Row = c.row(self._messages, place)
        group: c.Row = c.row(self._groups, message[MessageCol.TEMPLATE])
        at: c.i64 = message[MessageCol.START]
        at += self._header_size + le16(data, at + self._block_length_at)
        size: c.i64 = le16(data, at)
        index: c.i64
        # A message four places on has often left the cache since the events were read.
        following: c.Row = c.row(self._messages, min(place + 4, len(self._messages) - 1))
        for index in range(0, following[MessageCol.LENGTH], 64):
            c.prefetch(data, following[MessageCol.START] + index)
        for index in range(data[at + self._count_at]):
            entry: c.Row = entries.add_row()
            self._entry(entry, c.window(data, at + self._group_header_size + index * size, size + 8), group)
            entry[EntryCol.PLACE] = place

    def _entry(self, entry: c.Row, wire: c.Raw, group: c.Row) -> c.flag:
        column: c.i64
        for column in range(EntryCol.WIDTH):
            entry[column] = NONE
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
