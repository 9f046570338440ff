"""Tie a mass cancel or a mass status request to each order that its answers name."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    AFFECTED_COLUMNS,
    MASS_ACTION_REJECTED,
    NoteKind,
    OrderFlag,
    RequestCol,
    Trigger,
)
from ilinkdissect.analysis.orders.directory import Directory
from ilinkdissect.analysis.orders.history import History
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.status import Lifecycle
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import FIX_YES, EventCol, EventKind
from ilinkdissect.decode.values import text_key
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import keymap_of

# In another order's entry, `--redact` leaves 0 in iLink 3, and stars in FIX.
NO_ORDER_IDS = {NONE, 0, *(text_key("*" * size) for size in range(1, 33))}


class MassActions:
    """Handles the answers to mass requests, which may come in many messages."""

    def __init__(
        self,
        tables: OrderTables,
        requests: Requests,
        directory: Directory,
        history: History,
        lifecycle: Lifecycle,
    ) -> None:
        self._tables = tables
        self._requests = requests
        self._directory = directory
        self._history = history
        self._lifecycle = lifecycle
        self._no_order_ids = keymap_of(dict.fromkeys(NO_ORDER_IDS, 1))

    def status(self, order: c.i64) -> None:
        """Take a status report that answers a mass status request."""
        request: c.i64 = self._requests.match(EventKind.MASS_STATUS, 0)
        self._link(request, order)
        self._answer(request, EventCol.IS_LAST_REPORT)

    def report(self) -> None:
        """Take a fragment of a mass cancel's report."""
        tables: OrderTables = self._tables
        is_first: c.flag = self._is_first_telling()
        request: c.i64 = 0
        if is_first and not tables.is_copy:
            request = self._requests.match(EventKind.MASS_CANCEL, 0)
            is_rejected: c.flag = tables.get(EventCol.MASS_ACTION_RESPONSE) == MASS_ACTION_REJECTED
            if is_rejected and tables.first_entry == tables.end_entry:
                tables.note(NoteKind.REFUSAL, 0)
        entry: c.i64
        for entry in range(tables.first_entry, tables.end_entry):
            tables.take_entry(entry, AFFECTED_COLUMNS)
            self._cancel_affected(request, is_first)
        self._answer(request, EventCol.IS_LAST_FRAGMENT)

    def _cancel_affected(self, request: c.i64, is_first: c.flag) -> None:
        tables: OrderTables = self._tables
        order: c.i64 = self._directory.by_id()
        if not order and not tables.is_copy:
            order = self._directory.by_clordid_alone(EventCol.ORIG_CLORDID)
        if not order and self._no_order_ids.get(tables.get(EventCol.ORDER_ID)) > 0:
            return
        order = order or tables.add_order()
        self._directory.identify(order)
        self._directory.give_clordid(order, EventCol.ORIG_CLORDID, False)
        is_repeat: c.flag = tables.is_over(order)
        self._lifecycle.advance(order, Trigger.CANCELLED)
        if tables.is_copy:
            tables.mark(order, OrderFlag.COPIED | OrderFlag.STATE_COPIED)
        else:
            tables.mark(order, OrderFlag.REPORTED)
            if is_first and not request:
                tables.mark(order, OrderFlag.LACKS_REQUEST)
        self._link(request, order)
        tables.link(tables.message, order, is_repeat)

    def _is_first_telling(self) -> c.flag:
        is_first: c.flag = not self._history.recall(0) or (
            self._tables.is_fresh() and self._requests.match(EventKind.MASS_CANCEL, 0) != 0
        )
        self._history.remember(0, 0)
        if not is_first:
            self._tables.note(NoteKind.DUPLICATE, 0)
        return is_first

    def _link(self, request: c.i64, order: c.i64) -> None:
        if request:
            self._tables.link(self._tables.requests.cell[request, RequestCol.MESSAGE], order, False)

    def _answer(self, request: c.i64, is_last_column: c.i64) -> None:
        """It stays open until a fragment says that it is the last."""
        if request:
            self._requests.answer(request, self._tables.get(is_last_column) in (1, FIX_YES))
