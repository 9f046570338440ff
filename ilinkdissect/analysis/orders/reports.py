"""Take an execution report through the engine: is it a repeat, whose is it, and what does it change."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.attribution import Attribution
from ilinkdissect.analysis.orders.columns import LEG_COLUMNS, NoteKind, OrderCol, OrderFlag, Origin
from ilinkdissect.analysis.orders.directory import Directory
from ilinkdissect.analysis.orders.history import History
from ilinkdissect.analysis.orders.ledger import Ledger
from ilinkdissect.analysis.orders.mass_actions import MassActions
from ilinkdissect.analysis.orders.packing import number_of, origin_of
from ilinkdissect.analysis.orders.parties import Parties
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.status import Lifecycle
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE


class ExecutionReports:
    """Handles every report on a single order, cancel rejects included."""

    def __init__(
        self,
        tables: OrderTables,
        requests: Requests,
        directory: Directory,
        history: History,
        parties: Parties,
        lifecycle: Lifecycle,
        mass_actions: MassActions,
    ) -> None:
        self._tables = tables
        self._requests = requests
        self._directory = directory
        self._history = history
        self._parties = parties
        self._mass_actions = mass_actions
        self._ledger = Ledger(tables, requests, lifecycle)
        self.attribution = Attribution(tables, requests, directory, parties)

    def take(self) -> None:
        """Handle the current report."""
        tables: OrderTables = self._tables
        kind: c.i64 = tables.kind
        order: c.i64 = self._directory.by_id()
        seen: c.i64 = self._history.recall(order)
        tables.reference = self._parties.reference()
        if kind == EventKind.FILL and tables.get(EventCol.PARTY_LIST) == 0 and order and not tables.is_copy:
            tables.reference = self._requests.reference_of_lost_replace(order)
        if (
            kind == EventKind.ACCEPTED
            and tables.is_over(order)
            and self._is_order_id_reused(order, seen != 0)
        ):
            self._first_telling(0)
        elif not seen or self._only_shares_ids(order, origin_of(seen)):
            self._first_telling(order)
        else:
            self._repeat(tables.resolve(number_of(seen)), origin_of(seen))

    def take_account_only(self) -> None:
        """Learn the account from the Drop Copy of a report that was applied, and change nothing else."""
        tables: OrderTables = self._tables
        order: c.i64 = self._directory.by_id()
        tables.reference = self._parties.reference()
        if not order:
            return
        is_known_fill: c.flag = tables.kind == EventKind.FILL and self._ledger.trades.take_account(order)
        if is_known_fill or self._history.recall(order):
            self._parties.report(order)

    def _is_order_id_reused(self, order: c.i64, is_repeat: c.flag) -> c.flag:
        """Tell whether a finished order's OrderID was given to another, as it may be on a later day."""
        tables: OrderTables = self._tables
        if not tables.has(order, OrderFlag.COPIED if tables.is_copy else OrderFlag.REPORTED):
            return False  # One of the session and its Drop Copy is ahead of the other.
        if tables.is_fresh():  # An ExecID may come round again too, but then a new request stands behind it.
            return not is_repeat or self._requests.match(EventKind.NEW, 0) != 0
        if is_repeat or not tables.has(order, OrderFlag.ACKNOWLEDGED):
            return False
        return not self._ledger.recency.is_stale(order)

    def _only_shares_ids(self, order: c.i64, origins: c.i64) -> c.flag:
        """Tell whether a live report with an earlier one's IDs adds to CumQty, or answers an open request."""
        tables: OrderTables = self._tables
        if not origins & Origin.SESSION or not tables.is_fresh():
            return False
        if tables.kind == EventKind.FILL:
            return self._ledger.trades.is_further(order, tables.get(EventCol.FILL_KIND))
        return self.attribution.answers_open_request(order)

    def _first_telling(self, order_by_id: c.i64) -> None:
        tables: OrderTables = self._tables
        order: c.i64 = self._find_order(order_by_id)
        self._history.remember(order, order)
        if not order:
            if tables.kind in (EventKind.CANCEL_REJECTED, EventKind.REPLACE_REJECTED):
                tables.note(NoteKind.REFUSAL, 0)
            return
        tables.is_late = self._ledger.recency.is_late(order)
        is_news: c.flag = self._ledger.apply(order)
        self._take_identity(order)
        if tables.first_entry < tables.end_entry and tables.is_trade_report():
            self._take_legs(order)
        tables.link(tables.message, order, not is_news)

    def _repeat(self, order: c.i64, origins: c.i64) -> None:
        """Handle a report that has come before, from these `origins`."""
        tables: OrderTables = self._tables
        if order and tables.kind in (EventKind.BUST, EventKind.CORRECTION):
            self._ledger.amendments.note_repeat(order, tables.get(EventCol.FILL_KIND))
        self._history.remember(order, order)
        if origins & tables.origin():
            tables.note(NoteKind.DUPLICATE, order)
        elif not tables.is_copy:  # Its Drop Copy came first, so it has yet to meet its request.
            found: c.i64 = self._find_order(order)
            if found:
                self._ledger.confirm(found)
                self._take_identity(found)
                tables.is_late = self._ledger.recency.is_late(found)
                self._take_fill_again(found)
        elif order:  # A copy adds only its account.
            if tables.reference:
                self._parties.report(order)
            self._take_fill_again(order)
        tables.link(tables.message, order, True)

    def _take_fill_again(self, order: c.i64) -> None:
        """Tell the fill, and any legs in its report's group, that its other origin has it too."""
        tables: OrderTables = self._tables
        if tables.kind != EventKind.FILL:
            return
        fill_kind: c.i64 = tables.get(EventCol.FILL_KIND)
        self._ledger.trades.take_again(order, fill_kind)
        entry: c.i64
        for entry in range(tables.first_entry, tables.end_entry):
            if fill_kind == FillKind.SPREAD and tables.entries[entry, EventCol.LAST_QTY] > 0:
                tables.take_entry(entry, LEG_COLUMNS)
                self._ledger.trades.take_again(order, FillKind.LEG)

    def _find_order(self, order_by_id: c.i64) -> c.i64:
        tables: OrderTables = self._tables
        order: c.i64 = self.attribution.find_order(order_by_id)
        if tables.kind == EventKind.STATUS and tables.get(EventCol.MASS_STATUS_REQUEST_ID) != NONE:
            self._mass_actions.status(order)
        return order

    def _take_identity(self, order: c.i64) -> None:
        """Take the report's ClOrdID, account and session."""
        tables: OrderTables = self._tables
        self._directory.take_reported_clordid(order)
        self._parties.report(order)
        if tables.is_copy:
            tables.mark(order, OrderFlag.COPIED)
            if tables.kind in (EventKind.MODIFIED, EventKind.CANCELLED):
                tables.mark(order, OrderFlag.STATE_COPIED)
        elif not tables.has(order, OrderFlag.REPORTED):
            tables.orders.cell[order, OrderCol.SESSION] = tables.session
            tables.mark(order, OrderFlag.REPORTED)

    def _take_legs(self, order: c.i64) -> None:
        """Treat each leg in a spread report's group as a report of its own."""
        tables: OrderTables = self._tables
        if tables.get(EventCol.FILL_KIND) != FillKind.SPREAD:
            return
        entry: c.i64
        for entry in range(tables.first_entry, tables.end_entry):
            if tables.entries[entry, EventCol.LAST_QTY] > 0:
                tables.take_entry(entry, LEG_COLUMNS)
                if tables.kind == EventKind.FILL:
                    self._ledger.trades.fill(order, FillKind.LEG)
                else:
                    self._ledger.amendments.apply(order, FillKind.LEG, False)
