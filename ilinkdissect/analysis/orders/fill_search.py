"""Narrow an order's fills to those that a report could be about.

Nearly every order has few fills, and all of them are offered. A longer chain is indexed when it is first
searched, so ordinary traffic pays for no index.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import CHAINED_FILLS, FillCol, OrderCol
from ilinkdissect.analysis.orders.lists import Lists
from ilinkdissect.analysis.orders.packing import scoped
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows


class FillSearch:
    """After `begin` and any `gather`, there are `count` candidates, in no order."""

    def __init__(self, tables: OrderTables) -> None:
        self._tables = tables
        self._fills = tables.fills
        self._lists = Lists()
        self._newest = KeyMap()  # order -> its newest fill in the index
        self._order = 0  # the one that is being searched, if it is indexed
        self._found = Rows(1)
        self.count = 0

    def begin(self, order: c.i64) -> None:
        self.count = self._order = 0
        newest: c.i64 = max(0, self._newest.get(order))
        fill: c.i64 = self._tables.orders.cell[order, OrderCol.LAST_FILL]
        while fill > newest:
            self._offer(fill)
            fill = self._fills.cell[fill, FillCol.PREVIOUS]
        if newest or self.count > CHAINED_FILLS:
            self._order = order
            self._newest.put(order, self._tables.orders.cell[order, OrderCol.LAST_FILL])
            place: c.i64
            for place in range(min(self.count, AHEAD)):
                self._prefetch(self.candidate(place))
            for place in range(self.count):
                self.index(self.candidate(place))
            self.count = 0

    def gather(self, column: c.i64, value: c.i64) -> None:
        """Offer the fills with this TRADE_ID, SEC_EXEC_ID or EXEC_ID, or the unpriced ones with this QTY."""
        entry: c.i64 = self._lists.first(self._key(column, value)) if self._order else 0
        while entry:
            self._offer(self._lists.row(entry))
            entry = self._lists.after(entry)

    def candidate(self, place: c.i64) -> c.i64:
        return self._found.cell[place, 0]

    def index(self, fill: c.i64) -> None:
        """File a fill of the order that is being searched under the numbers that it has now."""
        if not self._order:
            return
        column: c.i64
        for column in range(FillCol.TRADE_ID, FillCol.EXEC_ID + 1):
            value: c.i64 = self._fills.cell[fill, column]
            if value not in (0, NONE):
                self._lists.push(self._key(column, value), fill)
        if self._fills.cell[fill, FillCol.PRICE] == 0:
            self._lists.push(self._key(FillCol.QTY, self._fills.cell[fill, FillCol.QTY]), fill)

    def _prefetch(self, fill: c.i64) -> None:
        column: c.i64
        for column in range(FillCol.TRADE_ID, FillCol.EXEC_ID + 1):
            self._lists.prefetch(self._key(column, self._fills.cell[fill, column]))

    def _key(self, column: c.i64, value: c.i64) -> c.i64:
        return mix(scoped(self._order, column), value)

    def _offer(self, fill: c.i64) -> None:
        if self.count == self._found.count:
            self._found.add()
        self._found.cell[self.count, 0] = fill
        self.count += 1
