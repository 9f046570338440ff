"""Find the root block and the groups of a market data message, and check their lengths."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.market.columns import LayoutCol
from ilinkdissect.native import c
from ilinkdissect.native.octets import le16
from ilinkdissect.wire.feeds.columns import BLOCK_LENGTH_AT, MESSAGE_HEADER_SIZE, VERSION_AT


class MessageParts:
    """The message that is being read. "Entries" are those of its first group, and "extras" of its second."""

    def __init__(self, newest_version: c.i64) -> None:
        self.newest_version = newest_version
        self.data = bytearray()

    def measure(self, at: c.i64, end: c.i64, layout: c.Row) -> c.flag:
        """Move to the message in this range of `data`, and tell whether its lengths and counts fit it."""
        header: c.Raw = c.window(self.data, at, MESSAGE_HEADER_SIZE)
        version: c.i64 = c.little(header, VERSION_AT, 2)
        self._root_at = at + MESSAGE_HEADER_SIZE
        self._root_size = c.little(header, BLOCK_LENGTH_AT, 2)
        self.entry_count = 0
        self.extra_count = 0
        at = self._root_at + self._root_size
        if self._root_size < layout[LayoutCol.ROOT_SIZE] or at > end:
            return False

        group: c.i64
        for group in range(min(2, layout[LayoutCol.GROUPS])):
            if version < layout[LayoutCol.SINCE + group]:
                continue
            if at + layout[LayoutCol.HEADER_SIZE + group] > end:
                return False
            size: c.i64 = le16(self.data, at)
            count: c.i64 = c.window(self.data, at + layout[LayoutCol.COUNT_AT + group], 1)[0]
            at += layout[LayoutCol.HEADER_SIZE + group]
            if count and size < layout[LayoutCol.ENTRY_SIZE + group]:
                return False
            if group == 0:
                self._entries_at, self._entry_size, self.entry_count = at, size, count
            else:
                self._extras_at, self._extra_size, self.extra_count = at, size, count
            at += size * count
        # Bytes that are left over show a count that is too low, unless they can be further groups.
        may_go_on: c.flag = layout[LayoutCol.GROUPS] > 2 or version > self.newest_version
        return at == end or (at < end and may_go_on)

    def root(self) -> c.Raw:
        return c.window(self.data, self._root_at, self._root_size)

    def entry(self, index: c.i64) -> c.Raw:
        return c.window(self.data, self._entries_at + index * self._entry_size, self._entry_size)

    def extra(self, index: c.i64) -> c.Raw:
        return c.window(self.data, self._extras_at + index * self._extra_size, self._extra_size)
