"""Tie a mass cancel or a mass status request to each order that its answers name."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import NoteKind, OrderFlag, OrderStatus, RequestCol
from ilinkdissect.analysis.orders.directory import Directory
from ilinkdissect.analysis.orders.history import History
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE


class MassActions:
    def __init__(
        self, tables: OrderTables, requests: Requests, directory: Directory, history: History
    ) -> None:
        self._tables, self._requests, self._directory, self._history = tables, requests, directory, history

    def status(self, order: c.i64) -> None:
        request: c.i64 = self._requests.match(EventKind.MASS_STATUS, 0)
        self._link(request, order)
        self._answer(request)

    def report(self) -> None:
        tables: OrderTables = self._tables
        is_first: c.flag = self._is_first_copy()
        request: c.i64 = (
            0 if tables.is_copy or not is_first else self._requests.match(EventKind.MASS_CANCEL, 0)
        )
        is_refusal: c.flag = tables.get(EventCol.VARIANT) == 0 and tables.first_entry == tables.end_entry
        if is_first and is_refusal and not tables.is_copy:
            tables.note(NoteKind.REFUSAL, 0, 0, 0)
        entry: c.i64
        for entry in range(tables.first_entry, tables.end_entry):
            tables.enter(entry, (EventCol.ORDER_ID, EventCol.ORIG_CLORDID, EventCol.ORIG_CLORDID_SPAN))
            order: c.i64 = self._directory.by_id()
            if not order and not tables.is_copy:
                order = self._directory.stand_in(EventCol.ORIG_CLORDID)
            if not order and tables.get(EventCol.ORDER_ID) == NONE:
                continue
            order = order or tables.add_order()
            self._directory.identify(order)
            self._directory.bear(order, EventCol.ORIG_CLORDID, False)
            is_repeat: c.flag = tables.is_over(order)
            tables.end(order, OrderStatus.CANCELLED)
            tables.mark(
                order,
                OrderFlag.COPIED | OrderFlag.STATE_COPIED
                if tables.is_copy
                else OrderFlag.REPORTED | OrderFlag.LACKS_REQUEST * (is_first and not request),
            )
            self._link(request, order)
            tables.link(tables.message, order, is_repeat)
        self._answer(request)

    def _is_first_copy(self) -> c.flag:
        is_first: c.flag = not self._history.recall(0) or (
            self._tables.is_fresh() and self._requests.match(EventKind.MASS_CANCEL, 0) != 0
        )
        self._history.remember(0, 0)
        if not is_first:
            self._tables.note(NoteKind.DUPLICATE, 0, 0, 0)
        return is_first

    def _link(self, request: c.i64, order: c.i64) -> None:
        if request:
            self._tables.link(self._tables.requests.cell[request, RequestCol.MESSAGE], order, False)

    def _answer(self, request: c.i64) -> None:
        """It stays open until a fragment says that it is the last."""
        if request:
            self._requests.answer(request, self._tables.get(EventCol.IS_LAST) in (1, -ord("Y")))
