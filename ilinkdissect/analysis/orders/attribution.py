"""Decide which order a report belongs to, and which request it answers.

OrderID and ExecID hold across sessions; ClOrdID, OrderRequestID and SeqNum only within one. A request is
given to the order that it names, and moved if its response proves that wrong.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import UNSEEN_LIST, OrderCol, OrderFlag, OrderStatus, RequestCol
from ilinkdissect.analysis.orders.directory import Directory
from ilinkdissect.analysis.orders.parties import Parties
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows

# The kind of request that each kind of report can answer.
ANSWERS = {
    EventKind.ACCEPTED: EventKind.NEW,
    EventKind.REJECTED: EventKind.NEW,
    EventKind.MODIFIED: EventKind.REPLACE,
    EventKind.REPLACE_REJECTED: EventKind.REPLACE,
    EventKind.PENDING_REPLACE: EventKind.REPLACE,
    EventKind.CANCELLED: EventKind.CANCEL,
    EventKind.CANCEL_REJECTED: EventKind.CANCEL,
    EventKind.PENDING_CANCEL: EventKind.CANCEL,
    EventKind.STATUS: EventKind.STATUS_REQUEST,
}


class Attribution:
    """Finds the current report's order. In its methods, `order` is that of the report's OrderID, or 0."""

    def __init__(
        self, tables: OrderTables, requests: Requests, directory: Directory, parties: Parties
    ) -> None:
        self._tables = tables
        self._orders = tables.orders
        self._requests = requests
        self._directory = directory
        self._parties = parties
        self._answers = bytearray([ANSWERS.get(kind, EventKind.NOTHING) for kind in range(EventKind.END)])
        self._quoting = KeyMap()  # the sessions that have sent quotes

    def note_quote(self) -> None:
        """From now on, a fill of this session that no order explains is taken to be a quote's."""
        self._quoting.put(self._tables.session, 1)

    def find_order(self, order: c.i64) -> c.i64:
        """Return the report's order, which may be new or 0, and settle the request that it answers."""
        tables: OrderTables = self._tables
        kind: c.i64 = tables.kind
        request: c.i64 = 0
        asked: c.i64 = 0
        if not tables.is_copy:
            request = self._answer_request(order)
            asked = tables.order_of(request) or self._by_clordid(order)
        tables.request = request
        found: c.i64 = self._choose(order, asked) or self._add_unexplained()
        # The reject of a duplicate may bear the OrderID of the working order, which keeps it.
        is_taken: c.flag = kind == EventKind.REJECTED and self._is_order_id_working()
        if found and not is_taken:
            self._directory.identify(found)
        if request:
            tables.requests.cell[request, RequestCol.ORDER] = found
            if kind == EventKind.CANCELLED:
                tables.mark(found, OrderFlag.ON_REQUEST)
        elif self._answers[kind] and kind != EventKind.ACCEPTED and tables.get(EventCol.RESTATEMENT) == NONE:
            tables.mark(found, OrderFlag.LACKS_REQUEST)
        return found

    def answers_open_request(self, order: c.i64) -> c.flag:
        """Tell whether a request is waiting for a report like this one, other than an acknowledgement."""
        tables: OrderTables = self._tables
        wanted: c.i64 = self._answers[tables.kind]
        if not wanted or tables.kind == EventKind.ACCEPTED:
            return False
        request: c.i64 = self._requests.match(wanted, order)
        if request and tables.is_pending_report():
            return tables.requests.cell[request, RequestCol.RESPONSE] < 0
        return request != 0

    def _is_order_id_working(self) -> c.flag:
        return self._orders.cell[self._directory.by_id(), OrderCol.STATUS] == OrderStatus.WORKING

    def _answer_request(self, order: c.i64) -> c.i64:
        """Record the report as the answer to its request, and return that request or 0."""
        tables: OrderTables = self._tables
        kind: c.i64 = tables.kind
        wanted: c.i64 = self._answers[kind]
        # An unsolicited cancel repeats the IDs of the last accepted request, and so does a triggered stop.
        is_unsolicited: c.flag = kind == EventKind.CANCELLED and tables.get(EventCol.RESTATEMENT) > 0
        is_triggered_stop: c.flag = (
            kind == EventKind.ACCEPTED
            and tables.has(order, OrderFlag.ASKED)
            and tables.has(order, OrderFlag.ACKNOWLEDGED)
        )
        if not wanted or is_unsolicited or is_triggered_stop:
            return 0
        request: c.i64 = self._requests.match(wanted, order)
        if not request and not order:
            request = self._requests.match_latest(wanted, self._directory.by_clordid_alone(EventCol.CLORDID))
        # In-flight mitigation can end a replace in a cancel.
        if not request and kind in (EventKind.CANCELLED, EventKind.CANCEL_REJECTED):
            request = self._requests.match(EventKind.REPLACE, order)
        if kind == EventKind.MODIFIED and not tables.reference:  # Only the request has on-demand details.
            tables.reference = self._requests.reference(request)
            if not tables.reference and tables.get(EventCol.PARTY_LIST) == 0:
                tables.reference = UNSEEN_LIST
        if request:
            self._requests.answer(request, not tables.is_pending_report())
        return request

    def _by_clordid(self, order: c.i64) -> c.i64:
        """Return the order that the report's ClOrdID names, if its session has not shown the OrderID yet."""
        tables: OrderTables = self._tables
        if order:
            is_on_session: c.flag = tables.has(order, OrderFlag.ASKED | OrderFlag.REPORTED)
            if is_on_session or not tables.has(order, OrderFlag.COPIED):
                return 0
        elif tables.kind in (EventKind.REJECTED, EventKind.STATUS):
            return 0
        return self._directory.by_clordid_alone(EventCol.CLORDID)

    def _choose(self, order: c.i64, asked: c.i64) -> c.i64:
        """Decide between the order of the report's OrderID and that of its request. Either may be 0."""
        tables: OrderTables = self._tables
        if not asked or asked == order:
            return order
        lacks_id: c.flag = self._orders.cell[asked, OrderCol.ORDER_ID] == NONE
        if not order:
            return asked if lacks_id or tables.get(EventCol.ORDER_ID) == NONE else 0
        if not lacks_id or tables.has(asked, OrderFlag.REPORTED):
            return order
        # Two new orders are never one.
        if tables.has(asked, OrderFlag.ASKED) and tables.has(order, OrderFlag.ASKED):
            return asked if tables.kind == EventKind.REJECTED else order
        self._merge(asked, order)
        return order

    def _merge(self, asked: c.i64, order: c.i64) -> None:
        """An order that is only a request turns out to be one that reports already tell of."""
        orders: Rows = self._orders
        orders.cell[asked, OrderCol.ALIAS] = order
        orders.cell[order, OrderCol.FIRST_MESSAGE] = min(
            orders.cell[order, OrderCol.FIRST_MESSAGE], orders.cell[asked, OrderCol.FIRST_MESSAGE]
        )
        self._parties.merge(asked, order)
        self._tables.mark(order, orders.cell[asked, OrderCol.FLAGS])

    def _add_unexplained(self) -> c.i64:
        """Add the order of a report that nothing before it explains. A reject or a fill needs no OrderID."""
        tables: OrderTables = self._tables
        if tables.get(EventCol.ORDER_ID) == NONE and tables.kind not in (EventKind.REJECTED, EventKind.FILL):
            return 0
        order: c.i64 = tables.add_order()
        if tables.kind == EventKind.FILL and self._quoting.get(tables.session) > 0:
            tables.mark(order, OrderFlag.IS_QUOTE)
        return order
