"""Decide which order each event belongs to.

OrderID and ExecID hold across sessions; ClOrdID, OrderRequestID and SeqNum only within one. A request is
placed by what it names, and moved if its response proves that wrong.
"""

from __future__ import annotations

import cython

from ilinkdissect.analysis.orders.columns import (
    UNSEEN_LIST,
    FillFlag,
    NameOrigin,
    NoteKind,
    OrderCol,
    OrderFlag,
    OrderStatus,
    RequestCol,
)
from ilinkdissect.analysis.orders.directory import Directory
from ilinkdissect.analysis.orders.history import History
from ilinkdissect.analysis.orders.ledger import Ledger
from ilinkdissect.analysis.orders.mass_actions import MassActions
from ilinkdissect.analysis.orders.parties import Parties
from ilinkdissect.analysis.orders.refusals import Refusals
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.decode.events import Events
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, LARGEST, NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows, view

# The kind of request that each kind of report can answer.
ANSWERS = {
    EventKind.ACCEPTED: EventKind.NEW, EventKind.REJECTED: EventKind.NEW, EventKind.STATUS: EventKind.STATUS_REQUEST,
    EventKind.MODIFIED: EventKind.REPLACE, EventKind.REPLACE_REJECTED: EventKind.REPLACE, EventKind.PENDING_REPLACE: EventKind.REPLACE,
    EventKind.CANCELLED: EventKind.CANCEL, EventKind.CANCEL_REJECTED: EventKind.CANCEL, EventKind.PENDING_CANCEL: EventKind.CANCEL,
}  # fmt: skip


@cython.final
@cython.cclass
class Linker:
    tables: OrderTables
    orders: Rows
    requests: Requests
    ledger: Ledger
    answers: bytearray
    directory: Directory
    history: History
    mass_actions: MassActions
    refusals: Refusals
    parties: Parties
    quoting: KeyMap  # sessions that sent quotes
    until: c.i64

    def __init__(self, tables: OrderTables, until: int | None = None) -> None:
        """Events after `until` change no order. They may still tell whose account an earlier fill was for."""
        self.tables, self.orders, self.requests = tables, tables.orders, Requests(tables)
        self.ledger = Ledger(tables, self.requests)
        self.answers = bytearray(
            [ANSWERS.get(kind, EventKind.NOTHING) for kind in range(EventKind.SESSION + 1)]
        )
        self.directory, self.history, self.quoting = Directory(tables), History(tables), KeyMap()
        self.mass_actions = MassActions(tables, self.requests, self.directory, self.history)
        self.refusals = Refusals(tables, self.requests, self.history)
        self.parties = Parties(tables)
        self.until = LARGEST if until is None else max(-LARGEST, min(until, LARGEST))

    def feed(self, data: bytearray, events: Events, first: c.i64, scopes: Ints) -> None:
        """`scopes` has rows of sessions, epochs and times. A message whose session is -1 is passed over."""
        tables: OrderTables = self.tables
        scope: c.Matrix = view(scopes)
        tables.take_events(data, events.messages, events.entries)
        count: c.i64 = len(events.messages)
        entry_count: c.i64 = len(events.entries)
        tables.end_entry = 0
        row: c.i64
        for row in range(count):
            self._prefetch(row, count - 1, scope[0, min(row + AHEAD, count - 1)])
            tables.first_entry = tables.end_entry
            while tables.end_entry < entry_count and tables.entries[tables.end_entry, EventCol.ROW] == row:
                tables.end_entry += 1
            tables.row, tables.message = row, first + row
            tables.session, tables.epoch, tables.time = scope[0, row], scope[1, row], scope[2, row]
            tables.kind, tables.is_copy = tables.get(EventCol.KIND), tables.get(EventCol.COPIED_TYPE) != NONE
            tables.is_late = False
            if tables.session < 0:
                continue
            if tables.time <= self.until:
                self._event(tables.kind)
            else:
                self._afterwards(tables.kind)

    @cython.cfunc
    def _prefetch(self, row: c.i64, last_row: c.i64, session: c.i64) -> None:
        """Waiting for memory is most of the engine's time. Each step needs what the one before fetched."""
        column: c.i64
        for column in range(row & 7, EventCol.WIDTH, 8):  # A cache line holds eight events of a column.
            c.prefetch_cell(self.tables.events, column, row + 2 * AHEAD)
        self.directory.prefetch_keys(min(row + AHEAD, last_row), session)
        self.directory.prefetch_order(min(row + AHEAD // 2, last_row))

    @cython.cfunc
    def _event(self, kind: c.i64) -> None:
        tables: OrderTables = self.tables
        if EventKind.ACCEPTED <= kind <= EventKind.PENDING_REPLACE:
            self._report()
        elif EventKind.NEW <= kind <= EventKind.MASS_STATUS:
            self._request(kind)
        elif kind == EventKind.CROSS:
            for entry in range(tables.first_entry, tables.end_entry):
                tables.enter(
                    entry,
                    (
                        EventCol.CLORDID,
                        EventCol.CLORDID_SPAN,
                        EventCol.QTY,
                        EventCol.SIDE,
                        EventCol.PARTY_LIST,
                    ),
                )
                self._request(EventKind.NEW)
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
            self.quoting.put(tables.session, 1)

    @cython.cfunc
    def _afterwards(self, kind: c.i64) -> None:
        """Learn accounts from party lists, and from the copies of reports that were applied."""
        tables: OrderTables = self.tables
        if kind in (EventKind.PARTY, EventKind.PARTY_REPORT):
            self.parties.define()
        elif kind == EventKind.BUSINESS_REJECT:
            self.parties.business_reject()
        elif kind == EventKind.NOT_APPLIED:
            self.parties.not_applied()
        elif tables.is_copy and EventKind.ACCEPTED <= kind <= EventKind.FILL:
            order: c.i64 = self.directory.by_id()
            tables.account = self.parties.reference()
            is_known: c.flag = (
                order != 0 and kind == EventKind.FILL and self.ledger.trades.take_account(order)
            )
            if is_known or (order and self.history.recall(order)):
                self.parties.report(order)

    @cython.cfunc
    def _request(self, kind: c.i64) -> None:
        tables: OrderTables = self.tables
        order: c.i64 = 0
        earlier: c.i64 = self.requests.original(kind) if tables.get(EventCol.IS_REPLAY) else 0
        if earlier:
            tables.link(tables.message, tables.order_of(earlier), True)
            return
        earlier = self.requests.supersede(kind)
        if earlier:
            order = tables.order_of(earlier)
            if kind == EventKind.NEW and self.orders.cell[order, OrderCol.STATUS] == OrderStatus.NOT_APPLIED:
                self.orders.cell[order, OrderCol.STATUS] = OrderStatus.UNANSWERED
        elif kind == EventKind.NEW:
            order = self._new_order()
        elif kind <= EventKind.STATUS_REQUEST:
            order = self._named_order()
        account: c.i64 = self.parties.reference() if order else 0
        if kind == EventKind.NEW and not tables.has(order, OrderFlag.REPORTED):
            self.orders.cell[order, OrderCol.ACCOUNT] = account
        elif kind != EventKind.REPLACE:
            self.parties.suggest(order, account)
        if account == UNSEEN_LIST and kind <= EventKind.CANCEL:
            tables.mark(order, OrderFlag.LACKS_REQUEST)
        request: c.i64 = self.requests.add(kind, order, account)
        last: c.i64 = self.orders.cell[order, OrderCol.LAST_REQUEST]
        if kind <= EventKind.CANCEL or (
            kind == EventKind.STATUS_REQUEST and not tables.requests.cell[last, RequestCol.SLOT]
        ):
            self.orders.cell[order, OrderCol.LAST_REQUEST] = request

    @cython.cfunc
    def _new_order(self) -> c.i64:
        tables: OrderTables = self.tables
        order: c.i64 = tables.add_order()
        tables.mark(order, OrderFlag.ASKED)
        self.orders.cell[order, OrderCol.STATUS] = OrderStatus.UNANSWERED
        self.orders.cell[order, OrderCol.PRICE] = tables.get(EventCol.PRICE)
        self.orders.cell[order, OrderCol.QTY] = tables.get(EventCol.QTY)
        # A ClOrdID that a working order bears stays with it: CME will refuse this one.
        rival: c.i64 = self.directory.bearer(EventCol.CLORDID)
        is_borne: c.flag = self.orders.cell[rival, OrderCol.CLORDID] == tables.get(EventCol.CLORDID)
        is_taken: c.flag = is_borne and self.orders.cell[rival, OrderCol.STATUS] == OrderStatus.WORKING
        self.directory.bear(order, EventCol.CLORDID, not is_taken)
        self._describe(order)
        return order

    @cython.cfunc
    def _named_order(self) -> c.i64:
        tables: OrderTables = self.tables
        column: c.i64 = (
            EventCol.CLORDID if tables.get(EventCol.ORIG_CLORDID) == NONE else EventCol.ORIG_CLORDID
        )
        order: c.i64 = self.directory.by_id() or self.directory.stand_in(column)
        if not order:
            order = tables.add_order()
            if column == EventCol.ORIG_CLORDID or tables.get(EventCol.ORDER_ID) == NONE:
                self.directory.bear(order, column, not self.directory.bearer(column))
        self.directory.identify(order)
        self._describe(order)
        if tables.get(EventCol.CLORDID) not in (NONE, self.orders.cell[order, OrderCol.CLORDID]):
            tables.name(order, tables.get(EventCol.CLORDID_SPAN), NameOrigin.REQUESTED)
        return order

    @cython.cfunc
    def _describe(self, order: c.i64) -> None:
        """Take what a request tells of its order."""
        self.tables.learn_instrument(order)
        self.tables.learn(order, OrderCol.SIDE, self.tables.get(EventCol.SIDE))

    @cython.cfunc
    def _report(self) -> None:
        tables: OrderTables = self.tables
        kind: c.i64 = tables.kind
        order: c.i64 = self.directory.by_id()
        known: c.i64 = self.history.recall(order)
        tables.account = self.parties.reference()
        if kind == EventKind.FILL and tables.get(EventCol.PARTY_LIST) == 0 and order and not tables.is_copy:
            tables.account = self.requests.account_of_lost_replace(order)
        if kind == EventKind.ACCEPTED and tables.is_over(order) and self._is_reborn(order, known != 0):
            order = known = 0
        elif known & FillFlag.FROM_SOURCE and tables.is_fresh() and self._is_another(order):
            known = 0
        if known:
            self._repeat(tables.resolve(known >> 2), known & 3)
            return
        order = self._place(order)
        self.history.remember(order, order)
        is_news: c.flag = True
        if order:
            tables.is_late = self.ledger.is_late(order)
            is_news = self.ledger.apply(order)
            self._finish(order)
            if (
                kind in (EventKind.FILL, EventKind.BUST, EventKind.CORRECTION)
                and tables.first_entry < tables.end_entry
            ):
                self._folded_legs(order)
        elif kind in (EventKind.CANCEL_REJECTED, EventKind.REPLACE_REJECTED):
            tables.note(NoteKind.REFUSAL, 0, 0, 0)
        tables.link(tables.message, order, not is_news)

    @cython.cfunc
    def _is_another(self, order: c.i64) -> c.flag:
        """Tell whether a report with an earlier one's IDs answers an open request, or adds to CumQty."""
        tables: OrderTables = self.tables
        if tables.kind == EventKind.FILL:
            return self.ledger.trades.is_further(order, tables.get(EventCol.FILL_KIND))
        wanted: c.i64 = self.answers[tables.kind]
        if not wanted or tables.kind == EventKind.ACCEPTED:
            return False
        request: c.i64 = self.requests.match(wanted, order)
        is_pending: c.flag = tables.kind in (EventKind.PENDING_CANCEL, EventKind.PENDING_REPLACE)
        return request != 0 and not (is_pending and tables.requests.cell[request, RequestCol.RESPONSE] >= 0)

    @cython.cfunc
    def _repeat(self, order: c.i64, origins: c.i64) -> None:
        tables: OrderTables = self.tables
        if order and tables.kind in (EventKind.BUST, EventKind.CORRECTION):
            self.ledger.trades.note_repeat(order, tables.get(EventCol.FILL_KIND))
        self.history.remember(order, order)
        if origins & (FillFlag.FROM_COPY if tables.is_copy else FillFlag.FROM_SOURCE):
            tables.note(NoteKind.DUPLICATE, order, 0, 0)
        elif not tables.is_copy:  # Its Drop Copy came first, so it has yet to meet its request.
            placed: c.i64 = self._place(order)
            if placed:
                self.ledger.confirm(placed)
                self._finish(placed)
                tables.is_late = self.ledger.is_late(placed)
        elif order and tables.account:
            self.parties.report(order)
            if tables.kind == EventKind.FILL:
                self.ledger.trades.take_account(order)
        tables.link(tables.message, order, True)

    @cython.cfunc
    def _is_reborn(self, order: c.i64, is_repeat: c.flag) -> c.flag:
        """Tell whether a finished order's OrderID was given to another, as it may be on a later day."""
        tables: OrderTables = self.tables
        if not tables.has(order, OrderFlag.COPIED if tables.is_copy else OrderFlag.REPORTED):
            return False  # One of the session and its Drop Copy is ahead of the other.
        if tables.is_copy or tables.get(EventCol.IS_REPLAY):
            return (
                not is_repeat
                and tables.has(order, OrderFlag.ACKNOWLEDGED)
                and not self.ledger.is_stale(order)
            )
        # An ExecID may come round again too, but then a new request stands behind it.
        return not is_repeat or self.requests.match(EventKind.NEW, 0) != 0

    @cython.cfunc
    def _place(self, order: c.i64) -> c.i64:
        """Return the report's order, and settle the request that it answers. `order` is its OrderID's."""
        tables: OrderTables = self.tables
        kind: c.i64 = tables.kind
        request: c.i64 = 0 if tables.is_copy else self._answered(order)
        asked: c.i64 = tables.order_of(request) or self._by_clordid(order)
        order = self._choose(order, asked) or self._stranger()
        if order and (
            kind != EventKind.REJECTED
            or self.orders.cell[self.directory.by_id(), OrderCol.STATUS] != OrderStatus.WORKING
        ):
            self.directory.identify(order)
        if request:
            tables.requests.cell[request, RequestCol.ORDER] = order
            tables.mark(order, OrderFlag.ON_REQUEST * (kind == EventKind.CANCELLED))
        elif self.answers[kind] and kind != EventKind.ACCEPTED and tables.get(EventCol.RESTATEMENT) == NONE:
            tables.mark(order, OrderFlag.LACKS_REQUEST)
        if kind == EventKind.STATUS and tables.get(EventCol.MASS_REQUEST_ID) != NONE:
            self.mass_actions.status(order)
        return order

    @cython.cfunc
    def _by_clordid(self, order: c.i64) -> c.i64:
        """Return the order that the report's ClOrdID names, if its session has not shown the OrderID yet."""
        if self.tables.is_copy:
            return 0
        if order:
            is_unplaced: c.flag = self.tables.has(order, OrderFlag.COPIED) and not self.tables.has(
                order, OrderFlag.ASKED | OrderFlag.REPORTED
            )
        else:
            is_unplaced = self.tables.kind not in (EventKind.REJECTED, EventKind.STATUS)
        return self.directory.stand_in(EventCol.CLORDID) if is_unplaced else 0

    @cython.cfunc
    def _choose(self, order: c.i64, asked: c.i64) -> c.i64:
        """Decide between the order of the report's OrderID and that of its request. Either may be 0."""
        tables: OrderTables = self.tables
        if not asked or asked == order:
            return order
        is_nameless: c.flag = self.orders.cell[asked, OrderCol.ORDER_ID] == NONE
        if not order:
            return asked if is_nameless or tables.get(EventCol.ORDER_ID) == NONE else 0
        if not is_nameless or tables.has(asked, OrderFlag.REPORTED):
            return order
        if tables.has(asked, OrderFlag.ASKED) and tables.has(
            order, OrderFlag.ASKED
        ):  # Two new orders are never one.
            return asked if tables.kind == EventKind.REJECTED else order
        self._merge(asked, order)
        return order

    @cython.cfunc
    def _stranger(self) -> c.i64:
        """Add the order of a report that nothing before it explains. A reject or a fill needs no OrderID."""
        tables: OrderTables = self.tables
        if tables.get(EventCol.ORDER_ID) == NONE and tables.kind not in (EventKind.REJECTED, EventKind.FILL):
            return 0
        order: c.i64 = tables.add_order()
        tables.mark(
            order,
            OrderFlag.IS_QUOTE * (tables.kind == EventKind.FILL and self.quoting.get(tables.session) > 0),
        )
        return order

    @cython.cfunc
    def _answered(self, order: c.i64) -> c.i64:
        tables: OrderTables = self.tables
        kind: c.i64 = tables.kind
        wanted: c.i64 = self.answers[kind]
        # An unsolicited cancel repeats the IDs of the last accepted request, and so does a triggered stop.
        is_unsolicited: c.flag = kind == EventKind.CANCELLED and tables.get(EventCol.RESTATEMENT) > 0
        is_trigger: c.flag = (
            kind == EventKind.ACCEPTED
            and tables.has(order, OrderFlag.ASKED)
            and tables.has(order, OrderFlag.ACKNOWLEDGED)
        )
        if not wanted or is_unsolicited or is_trigger:
            return 0
        request: c.i64 = self.requests.match(wanted, order)
        if not request and not order:
            request = self.requests.match_latest(wanted, self.directory.stand_in(EventCol.CLORDID))
        # In-flight mitigation can end a replace in a cancel.
        if not request and kind in (EventKind.CANCELLED, EventKind.CANCEL_REJECTED):
            request = self.requests.match(EventKind.REPLACE, order)
        if kind == EventKind.MODIFIED and not tables.account:  # Only the request has on-demand details.
            tables.account = self.requests.account(request)
            if not tables.account and tables.get(EventCol.PARTY_LIST) == 0:
                tables.account = UNSEEN_LIST
        if request:
            self.requests.answer(request, kind not in (EventKind.PENDING_CANCEL, EventKind.PENDING_REPLACE))
        return request

    @cython.cfunc
    def _finish(self, order: c.i64) -> None:
        tables: OrderTables = self.tables
        if self._shows_name(order):
            self._take_name(order)
        self.parties.report(order)
        if tables.is_copy and tables.kind in (EventKind.MODIFIED, EventKind.CANCELLED):
            tables.mark(order, OrderFlag.STATE_COPIED)
        if not tables.is_copy and not tables.has(order, OrderFlag.REPORTED):
            self.orders.cell[order, OrderCol.SESSION] = tables.session
        tables.mark(order, OrderFlag.COPIED if tables.is_copy else OrderFlag.REPORTED)

    @cython.cfunc
    def _take_name(self, order: c.i64) -> None:
        tables: OrderTables = self.tables
        name: c.i64 = self.orders.cell[order, OrderCol.CLORDID]
        if name == NONE:
            self.directory.bear(order, EventCol.ORIG_CLORDID, False)
        elif (
            tables.is_late
            and tables.kind != EventKind.CANCELLED
            and tables.get(EventCol.CLORDID) not in (NONE, name)
        ):
            how: c.i64 = (
                NameOrigin.BORNE_FIRST if tables.kind == EventKind.ACCEPTED else NameOrigin.BORNE_EARLIER
            )
            tables.name(order, tables.get(EventCol.CLORDID_SPAN), how)
            return
        takes_over: c.flag = tables.kind in (
            EventKind.ACCEPTED,
            EventKind.MODIFIED,
        ) or not self.directory.bearer(EventCol.CLORDID)
        self.directory.bear(order, EventCol.CLORDID, takes_over)

    @cython.cfunc
    def _shows_name(self, order: c.i64) -> c.flag:
        """Tell whether the report's ClOrdID is the order's, and not just the echo of a request's."""
        tables: OrderTables = self.tables
        if (
            tables.kind == EventKind.STATUS and tables.get(EventCol.STATUS_REQUEST_ID) == NONE
        ):  # In FIX, the request has one.
            request: c.i64 = self.orders.cell[order, OrderCol.LAST_REQUEST]
            is_answer: c.flag = tables.requests.cell[request, RequestCol.RESPONSE] == tables.message
            return not (request and is_answer and tables.has(order, OrderFlag.REPORTED))
        return tables.kind not in (
            EventKind.CANCEL_REJECTED,
            EventKind.REPLACE_REJECTED,
            EventKind.PENDING_REPLACE,
            EventKind.PENDING_CANCEL,
        )

    @cython.cfunc
    def _merge(self, asked: c.i64, order: c.i64) -> None:
        """An order that is only a request turns out to be one that reports already tell of."""
        orders: Rows = self.orders
        orders.cell[asked, OrderCol.ALIAS] = order
        orders.cell[order, OrderCol.FIRST_MESSAGE] = min(
            orders.cell[order, OrderCol.FIRST_MESSAGE], orders.cell[asked, OrderCol.FIRST_MESSAGE]
        )
        self.parties.merge(asked, order)
        self.tables.mark(order, orders.cell[asked, OrderCol.FLAGS])

    @cython.cfunc
    def _folded_legs(self, order: c.i64) -> None:
        tables: OrderTables = self.tables
        sec_exec: c.i64 = tables.get(EventCol.SEC_EXEC_ID)
        entry: c.i64
        for entry in range(tables.first_entry, tables.end_entry):
            if (
                tables.entries[entry, EventCol.LAST_QTY] > 0
                and tables.get(EventCol.FILL_KIND) == FillKind.SPREAD
            ):
                tables.enter(
                    entry,
                    (
                        EventCol.SECURITY_ID,
                        EventCol.SIDE,
                        EventCol.LAST_PX,
                        EventCol.LAST_QTY,
                        EventCol.TRADE_ID,
                        EventCol.REF_TRADE_ID,
                    ),
                )
                tables.enter(
                    entry,
                    (EventCol.EXEC_ID_SPAN, EventCol.REF_EXEC_ID, EventCol.REF_EXEC_ID_SPAN, EventCol.COUNT),
                )
                tables.events[EventCol.SEC_EXEC_ID, tables.row] = sec_exec
                if tables.kind == EventKind.FILL:
                    self.ledger.trades.fill(order, FillKind.LEG)
                else:
                    self.ledger.trades.amend(order, FillKind.LEG, tables.kind == EventKind.BUST, False)
