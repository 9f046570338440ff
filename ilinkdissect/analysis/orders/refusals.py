"""Find the orders of a BusinessReject or a NotApplied, which name requests by their numbers."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    NotAppliedCol,
    NoteKind,
    RequestCol,
    RequestValueCol,
    Trigger,
)
from ilinkdissect.analysis.orders.history import History
from ilinkdissect.analysis.orders.packing import number_of
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.status import Lifecycle
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, NONE
from ilinkdissect.native.rows import SmallRows


class Refusals:
    """Closes or sets aside the requests that CME refused before they reached the matching engine."""

    def __init__(
        self, tables: OrderTables, requests: Requests, history: History, lifecycle: Lifecycle
    ) -> None:
        self._tables = tables
        self._requests = requests
        self._history = history
        self._lifecycle = lifecycle

    def business_reject(self) -> None:
        tables: OrderTables = self._tables
        rows: SmallRows = tables.requests
        known: c.i64 = self._history.recall(0)
        request: c.i64 = self._requests.refused() if tables.is_fresh() or not known else 0
        if rows.cell[request, RequestCol.SLOT]:
            known = 0  # Whatever its own number, it refuses a request that is still open.
        elif known:
            request = number_of(known)
        elif not request and tables.get(EventCol.REF_SEQ) <= 0:
            self._requests.note_nameless_reject()
        self._history.remember(0, request)
        tables.note(NoteKind.DUPLICATE if known else NoteKind.REFUSAL, tables.order_of(request))
        message: c.i64 = rows.cell[request, RequestCol.MESSAGE]
        while request and rows.cell[request, RequestCol.MESSAGE] == message:  # A cross is two requests.
            order: c.i64 = tables.order_of(request)
            if rows.cell[request, RequestCol.KIND] == EventKind.NEW:
                self._lifecycle.advance(order, Trigger.BUSINESS_REJECTED)
            self._requests.answer(request, True)
            # Without a RefSeqNum it was not counted, and its number goes to the next message.
            if tables.get(EventCol.REF_SEQ) == NONE:
                tables.request_values.cell[request, RequestValueCol.SEQ] = LARGEST
            tables.link(tables.message, order, known != 0)
            request = rows.cell[request, RequestCol.PREVIOUS]

    def not_applied(self) -> None:
        tables: OrderTables = self._tables
        rows: SmallRows = tables.requests
        first: c.i64 = max(0, tables.get(EventCol.FROM_SEQ))
        count: c.i64 = max(0, tables.get(EventCol.MSG_COUNT))
        note: c.i64 = tables.note(NoteKind.REFUSAL, 0)
        tables.notes.cell[note, NotAppliedCol.FIRST_SEQ] = first
        tables.notes.cell[note, NotAppliedCol.MESSAGE_COUNT] = count
        request: c.i64 = self._requests.up_to(first + count - 1)
        while request and tables.request_values.cell[request, RequestValueCol.SEQ] >= first:
            order: c.i64 = tables.order_of(request)
            if rows.cell[request, RequestCol.RESPONSE] < 0 and rows.cell[request, RequestCol.SLOT]:
                self._requests.set_aside(request)
                if rows.cell[request, RequestCol.KIND] == EventKind.NEW:
                    self._lifecycle.advance(order, Trigger.NOT_APPLIED)
                tables.link(tables.message, order, False)
            request = rows.cell[request, RequestCol.PREVIOUS]
