"""Which order an OrderID or a ClOrdID names now."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import NameOrigin, OrderCol
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, mix


class Directory:
    def __init__(self, tables: OrderTables) -> None:
        self._tables, self._orders = tables, tables.orders
        self._by_id = KeyMap()
        self._bearers = KeyMap()  # session and ClOrdID -> order

    def prefetch_keys(self, row: c.i64, session: c.i64) -> None:
        self._by_id.prefetch(self._tables.events[EventCol.ORDER_ID, row])
        self._bearers.prefetch(mix(session, self._tables.events[EventCol.CLORDID, row]))

    def prefetch_order(self, row: c.i64) -> None:
        order: c.i64 = self._by_id.get(self._tables.events[EventCol.ORDER_ID, row])
        column: c.i64
        for column in range(0, OrderCol.WIDTH + 7, 8):
            c.prefetch_cell(self._orders.cell, order, column)

    def by_id(self) -> c.i64:
        order_id: c.i64 = self._tables.get(EventCol.ORDER_ID)
        return 0 if order_id == NONE else self._tables.resolve(self._by_id.get(order_id))

    def bearer(self, column: c.i64) -> c.i64:
        clord: c.i64 = self._tables.get(column)
        return (
            0 if clord == NONE else self._tables.resolve(self._bearers.get(mix(self._tables.session, clord)))
        )

    def stand_in(self, column: c.i64) -> c.i64:
        """Return the bearer of a ClOrdID, for an event whose OrderID is absent or not yet known."""
        order: c.i64 = self.bearer(column)
        is_another: c.flag = self._orders.cell[order, OrderCol.ORDER_ID] != NONE or self._tables.is_over(
            order
        )
        return 0 if is_another and self._tables.get(EventCol.ORDER_ID) != NONE else order

    def identify(self, order: c.i64) -> None:
        order_id: c.i64 = self._tables.get(EventCol.ORDER_ID)
        if order_id != NONE and self._orders.cell[order, OrderCol.ORDER_ID] == NONE:
            self._orders.cell[order, OrderCol.ORDER_ID] = order_id
            self._by_id.put(order_id, order)

    def bear(self, order: c.i64, column: c.i64, takes_over: c.flag) -> None:
        """Give the order the ClOrdID in `column`. If it `takes_over`, the ID names it from now on."""
        tables: OrderTables = self._tables
        clord: c.i64 = tables.get(column)
        if clord == NONE:
            return
        if clord != self._orders.cell[order, OrderCol.CLORDID]:
            is_unnamed: c.flag = self._orders.cell[order, OrderCol.CLORDID] == NONE
            is_first: c.flag = is_unnamed and tables.kind in (
                EventKind.NEW,
                EventKind.CROSS,
                EventKind.ACCEPTED,
            )
            self._orders.cell[order, OrderCol.CLORDID] = clord
            tables.name(
                order, tables.get(column + 1), NameOrigin.BORNE_FIRST if is_first else NameOrigin.BORNE
            )
        if takes_over and not tables.is_copy:
            self._bearers.put(mix(tables.session, clord), order)
