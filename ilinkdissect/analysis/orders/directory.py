"""Which order an OrderID or a ClOrdID names now."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import NameOrigin, OrderCol, OrderFlag, RequestCol
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import CACHE_LINE_CELLS, NONE
from ilinkdissect.native.keymap import KeyMap, mix


class Directory:
    """Finds orders by the IDs in the current event. A `column` is EventCol.CLORDID or ORIG_CLORDID."""

    def __init__(self, tables: OrderTables) -> None:
        self._tables = tables
        self._orders = tables.orders
        self._by_id = KeyMap()
        self._by_clordid = KeyMap()  # session and ClOrdID -> order

    def prefetch_keys(self, row: c.i64, session: c.i64) -> None:
        self._by_id.prefetch(self._tables.events[EventCol.ORDER_ID, row])
        self._by_clordid.prefetch(mix(session, self._tables.events[EventCol.CLORDID, row]))

    def prefetch_order(self, row: c.i64) -> None:
        order: c.i64 = self._by_id.get(self._tables.events[EventCol.ORDER_ID, row])
        column: c.i64 = 0
        while column < OrderCol.WIDTH:
            c.prefetch_cell(self._orders.cell, order, column)
            column += CACHE_LINE_CELLS
        c.prefetch_cell(self._orders.cell, order, OrderCol.WIDTH - 1)  # A row need not begin a cache line.

    def by_id(self) -> c.i64:
        order_id: c.i64 = self._tables.get(EventCol.ORDER_ID)
        return 0 if order_id == NONE else self._tables.resolve(self._by_id.get(order_id))

    def by_clordid(self, column: c.i64) -> c.i64:
        clord: c.i64 = self._tables.get(column)
        if clord == NONE:
            return 0
        return self._tables.resolve(self._by_clordid.get(mix(self._tables.session, clord)))

    def by_clordid_alone(self, column: c.i64) -> c.i64:
        """Return the order that has a ClOrdID, for an event whose OrderID is absent or not yet known."""
        order: c.i64 = self.by_clordid(column)
        has_order_id: c.flag = self._orders.cell[order, OrderCol.ORDER_ID] != NONE
        is_another: c.flag = has_order_id or self._tables.is_over(order)
        return 0 if is_another and self._tables.get(EventCol.ORDER_ID) != NONE else order

    def identify(self, order: c.i64) -> None:
        """Give the order the event's OrderID, if it has none."""
        order_id: c.i64 = self._tables.get(EventCol.ORDER_ID)
        if order_id != NONE and self._orders.cell[order, OrderCol.ORDER_ID] == NONE:
            self._orders.cell[order, OrderCol.ORDER_ID] = order_id
            self._by_id.put(order_id, order)

    def give_clordid(self, order: c.i64, column: c.i64, takes_over: c.flag) -> None:
        """Give the order the ClOrdID in `column`. If it `takes_over`, the ID names it from now on."""
        tables: OrderTables = self._tables
        clord: c.i64 = tables.get(column)
        if clord == NONE:
            return
        if clord != self._orders.cell[order, OrderCol.CLORDID]:
            is_unnamed: c.flag = self._orders.cell[order, OrderCol.CLORDID] == NONE
            is_opening: c.flag = tables.kind in (EventKind.NEW, EventKind.CROSS, EventKind.ACCEPTED)
            origin: c.i64 = NameOrigin.BORNE_FIRST if is_unnamed and is_opening else NameOrigin.BORNE
            span: c.i64 = EventCol.CLORDID_SPAN if column == EventCol.CLORDID else EventCol.ORIG_CLORDID_SPAN
            self._orders.cell[order, OrderCol.CLORDID] = clord
            tables.add_name(order, tables.get(span), origin)
        if takes_over and not tables.is_copy:
            self._by_clordid.put(mix(tables.session, clord), order)

    def take_reported_clordid(self, order: c.i64) -> None:
        """Give the order the ClOrdID of a report on it. A late report's is only listed as an earlier one."""
        tables: OrderTables = self._tables
        if self._only_echoes_request(order):
            return
        current: c.i64 = self._orders.cell[order, OrderCol.CLORDID]
        is_different: c.flag = tables.get(EventCol.CLORDID) not in (NONE, current)
        if current == NONE:
            self.give_clordid(order, EventCol.ORIG_CLORDID, False)
        elif tables.is_late and is_different and tables.kind != EventKind.CANCELLED:
            is_first: c.flag = tables.kind == EventKind.ACCEPTED
            origin: c.i64 = NameOrigin.BORNE_FIRST if is_first else NameOrigin.BORNE_EARLIER
            tables.add_name(order, tables.get(EventCol.CLORDID_SPAN), origin)
            return
        is_granted: c.flag = tables.kind in (EventKind.ACCEPTED, EventKind.MODIFIED)
        self.give_clordid(order, EventCol.CLORDID, is_granted or not self.by_clordid(EventCol.CLORDID))

    def _only_echoes_request(self, order: c.i64) -> c.flag:
        """Tell whether the report's ClOrdID is that of a request, which the order does not take."""
        tables: OrderTables = self._tables
        if tables.kind == EventKind.STATUS and tables.get(EventCol.STATUS_REQUEST_ID) == NONE:
            # In FIX, a status request has a ClOrdID of its own.
            request: c.i64 = self._orders.cell[order, OrderCol.LAST_REQUEST]
            is_answer: c.flag = tables.requests.cell[request, RequestCol.RESPONSE] == tables.message
            return request != 0 and is_answer and tables.has(order, OrderFlag.REPORTED)
        is_refusal: c.flag = tables.kind in (EventKind.CANCEL_REJECTED, EventKind.REPLACE_REJECTED)
        return is_refusal or tables.is_pending_report()
