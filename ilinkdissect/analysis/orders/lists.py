"""An index for long chains: the rows that share a key, newest first."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import ListEntryCol
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows


class Lists:
    """One linked list of rows for each key. Entry 0 ends a list."""

    def __init__(self) -> None:
        self._heads = KeyMap()
        self._entries = Rows(ListEntryCol.WIDTH)
        self._entries.add()

    def push(self, key: c.i64, row: c.i64) -> None:
        entry: c.i64 = self._entries.add()
        self._entries.cell[entry, ListEntryCol.ROW] = row
        self._entries.cell[entry, ListEntryCol.NEXT] = self.first(key)
        self._heads.put(key, entry)

    def prefetch(self, key: c.i64) -> None:
        self._heads.prefetch(key)

    def drop_first(self, key: c.i64) -> None:
        self._heads.put(key, self.after(self.first(key)))

    def first(self, key: c.i64) -> c.i64:
        return max(0, self._heads.get(key))

    def after(self, entry: c.i64) -> c.i64:
        return self._entries.cell[entry, ListEntryCol.NEXT]

    def row(self, entry: c.i64) -> c.i64:
        return self._entries.cell[entry, ListEntryCol.ROW]
