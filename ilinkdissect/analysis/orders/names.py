"""The ClOrdIDs of orders, read from the table of names."""

from __future__ import annotations

from collections.abc import Collection

import cython
import numpy as np

from ilinkdissect.analysis.orders.columns import NameCol, NameOrigin
from ilinkdissect.analysis.orders.packing import number_of, origin_of
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import text_hash
from ilinkdissect.native.rows import Rows, view


@cython.final
@cython.cclass
class Names:
    """Chains each order's names together, and makes text of them only when it is asked."""

    names: Rows
    text: bytearray
    resolved: c.Vector
    last: c.Vector  # by order: its last name plus one
    previous: c.Vector  # by name: the same order's name before it, plus one

    def __init__(self, tables: OrderTables, resolved: Ints) -> None:
        self.names = tables.names
        self.text = tables.text.data
        self.resolved = resolved.data
        self.last = np.zeros(len(resolved), np.int64).data
        self.previous = np.zeros(self.names.count, np.int64).data
        name: c.i64
        for name in range(self.names.count):
            order: c.i64 = self.resolved[self.names.cell[name, NameCol.ORDER]]
            self.previous[name] = self.last[order]
            self.last[order] = name + 1

    @cython.cfunc
    def _start(self, name: c.i64) -> c.i64:
        return number_of(self.names.cell[name - 1, NameCol.TEXT_END]) if name else 0

    def of(self, orders: Ints) -> list[list[str]]:
        """Return each order's, in order of use. One that was only asked for counts if none was borne."""
        rows: c.Vector = view(orders)
        found = []
        row: c.i64
        for row in range(len(orders)):
            name: c.i64 = self.last[rows[row]] - 1
            is_only: c.flag = name >= 0 and not self.previous[name]
            found.append([self._text(name)] if is_only else self._in_order(name))
        return found

    @cython.cfunc
    def _text(self, name: c.i64) -> str:
        return self.text[self._start(name) : self._start(name + 1)].decode("latin-1")

    @cython.cfunc
    def _in_order(self, name: c.i64) -> list[str]:
        chain = []
        while name >= 0:
            chain.append(name)
            name = self.previous[name] - 1
        requested: list[str] = []
        first: list[str] = []
        borne: list[str] = []
        for name in reversed(chain):
            how: c.i64 = origin_of(self.names.cell[name, NameCol.TEXT_END])
            if how == NameOrigin.REQUESTED:
                requested.append(self._text(name))
            elif how == NameOrigin.BORNE:
                borne.append(self._text(name))
            elif how == NameOrigin.BORNE_FIRST:
                first.append(self._text(name))
            else:
                borne.insert(-1, self._text(name))
        return list(dict.fromkeys((first + borne) or requested))

    def orders_named(self, wanted: Collection[bytes]) -> list[int]:
        """Return the orders that a message gave any of these."""
        hashes: KeyMap = KeyMap(1024)
        for text in wanted:
            hashes.put(text_hash(bytearray(text), 0, len(text)), 1)
        found = []
        name: c.i64
        for name in range(self.names.count):
            start: c.i64 = self._start(name)
            end: c.i64 = self._start(name + 1)
            if hashes.get(text_hash(self.text, start, end)) > 0 and bytes(self.text[start:end]) in wanted:
                found.append(self.resolved[self.names.cell[name, NameCol.ORDER]])
        return found
