"""The order engine's main loop, which hands each event to the part that deals with its kind.

Requests are simple enough to be handled here. docs/order-engine.md follows one order through all the parts.
"""

from __future__ import annotations

import cython

from ilinkdissect.analysis.orders.columns import (
    SIDE_COLUMNS,
    UNSEEN_LIST,
    NameOrigin,
    OrderCol,
    OrderFlag,
    OrderStatus,
    ScopeRow,
    Trigger,
)
from ilinkdissect.analysis.orders.directory import Directory
from ilinkdissect.analysis.orders.history import History
from ilinkdissect.analysis.orders.mass_actions import MassActions
from ilinkdissect.analysis.orders.packing import make_references
from ilinkdissect.analysis.orders.parties import Parties
from ilinkdissect.analysis.orders.refusals import Refusals
from ilinkdissect.analysis.orders.reports import ExecutionReports
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.status import Lifecycle
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.events import Events
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, CACHE_LINE_CELLS, LARGEST, NONE
from ilinkdissect.native.rows import view


class Linker:
    """Fills the order tables from events. It holds the indexes, which are freed when it is dropped."""

    def __init__(self, tables: OrderTables, until: int | None = None) -> None:
        """Events after `until` change no order. They may still tell whose account an earlier fill was for."""
        history = History(tables)
        self.tables = tables
        self.orders = tables.orders
        self.requests = Requests(tables)
        self.directory = Directory(tables)
        self.lifecycle = Lifecycle(tables)
        self.parties = Parties(tables)
        self.mass_actions = MassActions(tables, self.requests, self.directory, history, self.lifecycle)
        self.refusals = Refusals(tables, self.requests, history, self.lifecycle)
        self.reports = ExecutionReports(
            tables, self.requests, self.directory, history, self.parties, self.lifecycle, self.mass_actions
        )
        self.until = LARGEST if until is None else max(-LARGEST, min(until, LARGEST))

    def feed(self, data: bytearray, events: Events, first: c.i64, scopes: Ints) -> None:
        """Take a batch whose first message has the number `first`. `ScopeRow` describes `scopes`."""
        self.tables.take_events(data, events.messages, events.entries)
        scope: c.Matrix = view(scopes)
        with memoryview(data), cython.nogil:  # While the view is held, no thread can move the bytes.
            self._link(first, scope)

    def _link(self, first: c.i64, scope: c.Matrix) -> None:
        tables: OrderTables = self.tables
        count: c.i64 = tables.event_count
        entry_count: c.i64 = len(tables.entries)
        if count and not first:
            tables.start_time = scope[ScopeRow.TIME, 0]
        tables.end_entry = 0
        row: c.i64
        for row in range(count):
            self._prefetch(row, count - 1, scope[ScopeRow.SESSION, min(row + AHEAD, count - 1)])
            tables.first_entry = tables.end_entry
            while tables.end_entry < entry_count and tables.entries[tables.end_entry, EventCol.ROW] == row:
                tables.end_entry += 1
            tables.row = row
            tables.message = first + row
            tables.session = scope[ScopeRow.SESSION, row]
            tables.epoch = scope[ScopeRow.EPOCH, row]
            tables.time = scope[ScopeRow.TIME, row]
            tables.kind = tables.get(EventCol.KIND)
            tables.is_copy = tables.get(EventCol.COPIED_TYPE) != NONE
            tables.is_late = False
            if tables.session < 0:
                continue
            if tables.time <= self.until:
                self._event(tables.kind)
            else:
                self._event_after_until(tables.kind)

    def _prefetch(self, row: c.i64, last_row: c.i64, session: c.i64) -> None:
        """Waiting for memory is most of the engine's time. Each step needs what the one before fetched."""
        kind: c.i64 = self.tables.events[EventCol.KIND, min(row + AHEAD, last_row)]
        # A quoting day has little else, and the order engine reads few columns of these.
        if kind in (EventKind.QUOTE, EventKind.OTHER_REPORT):
            return
        # One fetch serves eight events of a column, so the columns take turns.
        column: c.i64 = row % CACHE_LINE_CELLS
        while column < EventCol.WIDTH:
            c.prefetch_cell(self.tables.events, column, row + 2 * AHEAD)
            column += CACHE_LINE_CELLS
        self.directory.prefetch_keys(min(row + AHEAD, last_row), session)
        self.directory.prefetch_order(min(row + AHEAD // 2, last_row))

    def _event(self, kind: c.i64) -> None:
        if EventKind.ACCEPTED <= kind <= EventKind.PENDING_REPLACE:
            self.reports.take()
        elif EventKind.NEW <= kind <= EventKind.MASS_STATUS:
            self._request(kind)
        elif kind == EventKind.CROSS:
            self._cross()
        elif kind == EventKind.MASS_REPORT:
            self.mass_actions.report()
        elif kind == EventKind.BUSINESS_REJECT:
            self.refusals.business_reject()
            self.parties.business_reject()
        elif kind == EventKind.NOT_APPLIED:
            self.refusals.not_applied()
            self.parties.not_applied()
        elif kind in (EventKind.PARTY, EventKind.PARTY_REPORT):
            self.parties.define()
        elif kind == EventKind.QUOTE:
            self.reports.attribution.note_quote()

    def _event_after_until(self, kind: c.i64) -> None:
        """Learn accounts from party lists, and from the copies of reports that were applied."""
        if kind in (EventKind.PARTY, EventKind.PARTY_REPORT):
            self.parties.define()
        elif kind == EventKind.BUSINESS_REJECT:
            self.parties.business_reject()
        elif kind == EventKind.NOT_APPLIED:
            self.parties.not_applied()
        elif self.tables.is_copy and EventKind.ACCEPTED <= kind <= EventKind.FILL:
            self.reports.take_account_only()

    def _cross(self) -> None:
        entry: c.i64
        for entry in range(self.tables.first_entry, self.tables.end_entry):
            self.tables.take_entry(entry, SIDE_COLUMNS)
            self._request(EventKind.NEW)

    def _request(self, kind: c.i64) -> None:
        tables: OrderTables = self.tables
        if tables.get(EventCol.IS_REPLAY):
            original: c.i64 = self.requests.original(kind)
            if original:
                tables.link(tables.message, tables.order_of(original), True)
                return
        order: c.i64 = self._requested_order(kind)
        reference: c.i64 = self.parties.reference() if order else 0
        if kind == EventKind.NEW and not tables.has(order, OrderFlag.REPORTED):
            self.orders.cell[order, OrderCol.REFERENCES] = make_references(reference, 0)
        elif kind != EventKind.REPLACE:  # A replace moves the order only when it is accepted.
            self.parties.suggest(order, reference)
        changes_order: c.flag = kind in (EventKind.NEW, EventKind.REPLACE, EventKind.CANCEL)
        if changes_order and reference == UNSEEN_LIST:
            tables.mark(order, OrderFlag.LACKS_REQUEST)
        request: c.i64 = self.requests.add(kind, order, reference)
        last: c.i64 = self.orders.cell[order, OrderCol.LAST_REQUEST]
        if changes_order or (kind == EventKind.STATUS_REQUEST and not self.requests.slot_of(last)):
            self.orders.cell[order, OrderCol.LAST_REQUEST] = request

    def _requested_order(self, kind: c.i64) -> c.i64:
        """Return the order that a request is about, or 0 for a mass request."""
        not_applied: c.i64 = self.requests.supersede(kind)
        if not_applied:
            order: c.i64 = self.tables.order_of(not_applied)
            if kind == EventKind.NEW:
                self.lifecycle.advance(order, Trigger.SENT_AGAIN)
            return order
        if kind == EventKind.NEW:
            return self._new_order()
        if kind in (EventKind.MASS_CANCEL, EventKind.MASS_STATUS):
            return 0
        return self._named_order()

    def _new_order(self) -> c.i64:
        tables: OrderTables = self.tables
        order: c.i64 = tables.add_order()
        tables.mark(order, OrderFlag.ASKED)
        self.lifecycle.advance(order, Trigger.SENT)
        self.orders.cell[order, OrderCol.PRICE] = tables.get(EventCol.PRICE)
        self.orders.cell[order, OrderCol.QTY] = tables.get(EventCol.QTY)
        tables.take_style(order)
        # A ClOrdID that a working order has stays with it: CME will refuse this one.
        rival: c.i64 = self.directory.by_clordid(EventCol.CLORDID)
        is_current: c.flag = self.orders.cell[rival, OrderCol.CLORDID] == tables.get(EventCol.CLORDID)
        is_taken: c.flag = is_current and self.orders.cell[rival, OrderCol.STATUS] == OrderStatus.WORKING
        self.directory.give_clordid(order, EventCol.CLORDID, not is_taken)
        tables.learn_instrument_and_side(order)
        return order

    def _named_order(self) -> c.i64:
        """Return the order that a replace, cancel or status request names. It is added if it is unknown."""
        tables: OrderTables = self.tables
        has_original: c.flag = tables.get(EventCol.ORIG_CLORDID) != NONE
        column: c.i64 = EventCol.ORIG_CLORDID if has_original else EventCol.CLORDID
        order: c.i64 = self.directory.by_id() or self.directory.by_clordid_alone(column)
        if not order:
            order = tables.add_order()
            if has_original or tables.get(EventCol.ORDER_ID) == NONE:
                self.directory.give_clordid(order, column, not self.directory.by_clordid(column))
        self.directory.identify(order)
        tables.learn_instrument_and_side(order)
        if tables.get(EventCol.CLORDID) not in (NONE, self.orders.cell[order, OrderCol.CLORDID]):
            tables.add_name(order, tables.get(EventCol.CLORDID_SPAN), NameOrigin.REQUESTED)
        return order
