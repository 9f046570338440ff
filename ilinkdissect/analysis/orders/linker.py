"""Decide which order each event belongs to.

OrderID and ExecID hold across sessions; ClOrdID, OrderRequestID and SeqNum only within one. A request is
placed by what it names, and moved if its response proves that wrong.
"""

from __future__ import annotations

import cython

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.directory import Directory
from ilinkdissect.analysis.orders.history import History
from ilinkdissect.analysis.orders.ledger import Ledger
from ilinkdissect.analysis.orders.mass_actions import MassActions
from ilinkdissect.analysis.orders.parties import Parties
from ilinkdissect.analysis.orders.refusals import Refusals
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.tables import Book
from ilinkdissect.decode import columns as d
from ilinkdissect.decode.events import Events
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native import constants as n
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows, view

# The kind of request that each kind of report can answer.
ANSWERS = {
    d.ACCEPTED: d.NEW, d.REJECTED: d.NEW, d.STATUS: d.STATUS_REQUEST,
    d.MODIFIED: d.REPLACE, d.REPLACE_REJECTED: d.REPLACE, d.PENDING_REPLACE: d.REPLACE,
    d.CANCELLED: d.CANCEL, d.CANCEL_REJECTED: d.CANCEL, d.PENDING_CANCEL: d.CANCEL,
}  # fmt: skip


@cython.final
@cython.cclass
class Linker:
    book: Book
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

    def __init__(self, book: Book, until: int | None = None) -> None:
        """Events after `until` change no order. They may still tell whose account an earlier fill was for."""
        self.book, self.orders, self.requests = book, book.orders, Requests(book)
        self.ledger = Ledger(book, self.requests)
        self.answers = bytearray([ANSWERS.get(kind, d.NOTHING) for kind in range(d.SESSION + 1)])
        self.directory, self.history, self.quoting = Directory(book), History(book), KeyMap()
        self.mass_actions = MassActions(book, self.requests, self.directory, self.history)
        self.refusals = Refusals(book, self.requests, self.history)
        self.parties = Parties(book)
        self.until = n.LARGEST if until is None else max(-n.LARGEST, min(until, n.LARGEST))

    def feed(self, data: bytearray, events: Events, first: c.i64, scopes: Ints) -> None:
        """`scopes` has rows of sessions, epochs and times. A message whose session is -1 is passed over."""
        book: Book = self.book
        scope: c.Matrix = view(scopes)
        book.take_events(data, events.messages, events.entries)
        count: c.i64 = len(events.messages)
        entry_count: c.i64 = len(events.entries)
        book.end_entry = 0
        row: c.i64
        for row in range(count):
            self._prefetch(row, count - 1, scope[0, min(row + n.AHEAD, count - 1)])
            book.first_entry = book.end_entry
            while book.end_entry < entry_count and book.entries[book.end_entry, d.E_ROW] == row:
                book.end_entry += 1
            book.row, book.message = row, first + row
            book.session, book.epoch, book.time = scope[0, row], scope[1, row], scope[2, row]
            book.kind, book.is_copy = book.get(d.E_KIND), book.get(d.E_COPIED_TYPE) != n.NONE
            book.is_late = False
            if book.session < 0:
                continue
            if book.time <= self.until:
                self._event(book.kind)
            else:
                self._afterwards(book.kind)

    @cython.cfunc
    def _prefetch(self, row: c.i64, last_row: c.i64, session: c.i64) -> None:
        """Waiting for memory is most of the engine's time. Each step needs what the one before fetched."""
        column: c.i64
        for column in range(row & 7, d.E_WIDTH, 8):  # A cache line holds eight events of a column.
            c.prefetch_cell(self.book.events, column, row + 2 * n.AHEAD)
        self.directory.prefetch_keys(min(row + n.AHEAD, last_row), session)
        self.directory.prefetch_order(min(row + n.AHEAD // 2, last_row))

    @cython.cfunc
    def _event(self, kind: c.i64) -> None:
        book: Book = self.book
        if d.ACCEPTED <= kind <= d.PENDING_REPLACE:
            self._report()
        elif d.NEW <= kind <= d.MASS_STATUS:
            self._request(kind)
        elif kind == d.CROSS:
            for entry in range(book.first_entry, book.end_entry):
                book.enter(entry, (d.E_CLORD, d.E_CLORD_SPAN, d.E_QTY, d.E_SIDE, d.E_PARTY))
                self._request(d.NEW)
        elif kind == d.MASS_REPORT:
            self.mass_actions.report()
        elif kind == d.BUSINESS_REJECT:
            self.refusals.business_reject()
            self.parties.business_reject()
        elif kind == d.NOT_APPLIED:
            self.refusals.not_applied()
            self.parties.not_applied()
        elif kind in (d.PARTY, d.PARTY_REPORT):
            self.parties.define()
        elif kind == d.QUOTE:
            self.quoting.put(book.session, 1)

    @cython.cfunc
    def _afterwards(self, kind: c.i64) -> None:
        """Learn accounts from party lists, and from the copies of reports that were applied."""
        book: Book = self.book
        if kind in (d.PARTY, d.PARTY_REPORT):
            self.parties.define()
        elif kind == d.BUSINESS_REJECT:
            self.parties.business_reject()
        elif kind == d.NOT_APPLIED:
            self.parties.not_applied()
        elif book.is_copy and d.ACCEPTED <= kind <= d.FILL:
            order: c.i64 = self.directory.by_id()
            book.account = self.parties.reference()
            is_known: c.flag = order != 0 and kind == d.FILL and self.ledger.trades.take_account(order)
            if is_known or (order and self.history.recall(order)):
                self.parties.report(order)

    @cython.cfunc
    def _request(self, kind: c.i64) -> None:
        book: Book = self.book
        order: c.i64 = 0
        earlier: c.i64 = self.requests.original(kind) if book.get(d.E_FLAGGED) else 0
        if earlier:
            book.link(book.message, book.order_of(earlier), True)
            return
        earlier = self.requests.supersede(kind)
        if earlier:
            order = book.order_of(earlier)
            if kind == d.NEW and self.orders.cell[order, a.O_STATUS] == a.NOT_APPLIED:
                self.orders.cell[order, a.O_STATUS] = a.UNANSWERED
        elif kind == d.NEW:
            order = self._new_order()
        elif kind <= d.STATUS_REQUEST:
            order = self._named_order()
        account: c.i64 = self.parties.reference() if order else 0
        if kind == d.NEW and not book.has(order, a.REPORTED):
            self.orders.cell[order, a.O_ACCOUNT] = account
        elif kind != d.REPLACE:
            self.parties.suggest(order, account)
        if account == a.UNSEEN_LIST and kind <= d.CANCEL:
            book.mark(order, a.LACKS_REQUEST)
        request: c.i64 = self.requests.add(kind, order, account)
        last: c.i64 = self.orders.cell[order, a.O_LAST_REQUEST]
        if kind <= d.CANCEL or (kind == d.STATUS_REQUEST and not book.requests.cell[last, a.Q_SLOT]):
            self.orders.cell[order, a.O_LAST_REQUEST] = request

    @cython.cfunc
    def _new_order(self) -> c.i64:
        book: Book = self.book
        order: c.i64 = book.add_order()
        book.mark(order, a.ASKED)
        self.orders.cell[order, a.O_STATUS] = a.UNANSWERED
        self.orders.cell[order, a.O_PRICE] = book.get(d.E_PRICE)
        self.orders.cell[order, a.O_QTY] = book.get(d.E_QTY)
        # A ClOrdID that a working order bears stays with it: CME will refuse this one.
        rival: c.i64 = self.directory.bearer(d.E_CLORD)
        is_borne: c.flag = self.orders.cell[rival, a.O_CLORD] == book.get(d.E_CLORD)
        is_taken: c.flag = is_borne and self.orders.cell[rival, a.O_STATUS] == a.WORKING
        self.directory.bear(order, d.E_CLORD, not is_taken)
        self._describe(order)
        return order

    @cython.cfunc
    def _named_order(self) -> c.i64:
        book: Book = self.book
        column: c.i64 = d.E_CLORD if book.get(d.E_ORIG_CLORD) == n.NONE else d.E_ORIG_CLORD
        order: c.i64 = self.directory.by_id() or self.directory.stand_in(column)
        if not order:
            order = book.add_order()
            if column == d.E_ORIG_CLORD or book.get(d.E_ORDER) == n.NONE:
                self.directory.bear(order, column, not self.directory.bearer(column))
        self.directory.identify(order)
        self._describe(order)
        if book.get(d.E_CLORD) not in (n.NONE, self.orders.cell[order, a.O_CLORD]):
            book.name(order, book.get(d.E_CLORD_SPAN), a.REQUESTED)
        return order

    @cython.cfunc
    def _describe(self, order: c.i64) -> None:
        """Take what a request tells of its order."""
        self.book.learn_instrument(order)
        self.book.learn(order, a.O_SIDE, self.book.get(d.E_SIDE))

    @cython.cfunc
    def _report(self) -> None:
        book: Book = self.book
        kind: c.i64 = book.kind
        order: c.i64 = self.directory.by_id()
        known: c.i64 = self.history.recall(order)
        book.account = self.parties.reference()
        if kind == d.FILL and book.get(d.E_PARTY) == 0 and order and not book.is_copy:
            book.account = self.requests.account_of_lost_replace(order)
        if kind == d.ACCEPTED and book.is_over(order) and self._is_reborn(order, known != 0):
            order = known = 0
        elif known & a.FROM_SOURCE and book.is_fresh() and self._is_another(order):
            known = 0
        if known:
            self._repeat(book.resolve(known >> 2), known & 3)
            return
        order = self._place(order)
        self.history.remember(order, order)
        is_news: c.flag = True
        if order:
            book.is_late = self.ledger.is_late(order)
            is_news = self.ledger.apply(order)
            self._finish(order)
            if kind in (d.FILL, d.BUST, d.CORRECTION) and book.first_entry < book.end_entry:
                self._folded_legs(order)
        elif kind in (d.CANCEL_REJECTED, d.REPLACE_REJECTED):
            book.note(a.REFUSAL, 0, 0, 0)
        book.link(book.message, order, not is_news)

    @cython.cfunc
    def _is_another(self, order: c.i64) -> c.flag:
        """Tell whether a report with an earlier one's IDs answers an open request, or adds to CumQty."""
        book: Book = self.book
        if book.kind == d.FILL:
            return self.ledger.trades.is_further(order, book.get(d.E_LEVEL))
        wanted: c.i64 = self.answers[book.kind]
        if not wanted or book.kind == d.ACCEPTED:
            return False
        request: c.i64 = self.requests.match(wanted, order)
        is_pending: c.flag = book.kind in (d.PENDING_CANCEL, d.PENDING_REPLACE)
        return request != 0 and not (is_pending and book.requests.cell[request, a.Q_RESPONSE] >= 0)

    @cython.cfunc
    def _repeat(self, order: c.i64, origins: c.i64) -> None:
        book: Book = self.book
        if order and book.kind in (d.BUST, d.CORRECTION):
            self.ledger.trades.note_repeat(order, book.get(d.E_LEVEL))
        self.history.remember(order, order)
        if origins & (a.FROM_COPY if book.is_copy else a.FROM_SOURCE):
            book.note(a.DUPLICATE, order, 0, 0)
        elif not book.is_copy:  # Its Drop Copy came first, so it has yet to meet its request.
            placed: c.i64 = self._place(order)
            if placed:
                self.ledger.confirm(placed)
                self._finish(placed)
                book.is_late = self.ledger.is_late(placed)
        elif order and book.account:
            self.parties.report(order)
            if book.kind == d.FILL:
                self.ledger.trades.take_account(order)
        book.link(book.message, order, True)

    @cython.cfunc
    def _is_reborn(self, order: c.i64, is_repeat: c.flag) -> c.flag:
        """Tell whether a finished order's OrderID was given to another, as it may be on a later day."""
        book: Book = self.book
        if not book.has(order, a.COPIED if book.is_copy else a.REPORTED):
            return False  # One of the session and its Drop Copy is ahead of the other.
        if book.is_copy or book.get(d.E_FLAGGED):
            return not is_repeat and book.has(order, a.ACKNOWLEDGED) and not self.ledger.is_stale(order)
        # An ExecID may come round again too, but then a new request stands behind it.
        return not is_repeat or self.requests.match(d.NEW, 0) != 0

    @cython.cfunc
    def _place(self, order: c.i64) -> c.i64:
        """Return the report's order, and settle the request that it answers. `order` is its OrderID's."""
        book: Book = self.book
        kind: c.i64 = book.kind
        request: c.i64 = 0 if book.is_copy else self._answered(order)
        asked: c.i64 = book.order_of(request) or self._by_clordid(order)
        order = self._choose(order, asked) or self._stranger()
        if order and (
            kind != d.REJECTED or self.orders.cell[self.directory.by_id(), a.O_STATUS] != a.WORKING
        ):
            self.directory.identify(order)
        if request:
            book.requests.cell[request, a.Q_ORDER] = order
            book.mark(order, a.ON_REQUEST * (kind == d.CANCELLED))
        elif self.answers[kind] and kind != d.ACCEPTED and book.get(d.E_RESTATEMENT) == n.NONE:
            book.mark(order, a.LACKS_REQUEST)
        if kind == d.STATUS and book.get(d.E_MASS_REQUEST) != n.NONE:
            self.mass_actions.status(order)
        return order

    @cython.cfunc
    def _by_clordid(self, order: c.i64) -> c.i64:
        """Return the order that the report's ClOrdID names, if its session has not shown the OrderID yet."""
        if self.book.is_copy:
            return 0
        if order:
            is_unplaced: c.flag = self.book.has(order, a.COPIED) and not self.book.has(
                order, a.ASKED | a.REPORTED
            )
        else:
            is_unplaced = self.book.kind not in (d.REJECTED, d.STATUS)
        return self.directory.stand_in(d.E_CLORD) if is_unplaced else 0

    @cython.cfunc
    def _choose(self, order: c.i64, asked: c.i64) -> c.i64:
        """Decide between the order of the report's OrderID and that of its request. Either may be 0."""
        book: Book = self.book
        if not asked or asked == order:
            return order
        is_nameless: c.flag = self.orders.cell[asked, a.O_ID] == n.NONE
        if not order:
            return asked if is_nameless or book.get(d.E_ORDER) == n.NONE else 0
        if not is_nameless or book.has(asked, a.REPORTED):
            return order
        if book.has(asked, a.ASKED) and book.has(order, a.ASKED):  # Two new orders are never one.
            return asked if book.kind == d.REJECTED else order
        self._merge(asked, order)
        return order

    @cython.cfunc
    def _stranger(self) -> c.i64:
        """Add the order of a report that nothing before it explains. A reject or a fill needs no OrderID."""
        book: Book = self.book
        if book.get(d.E_ORDER) == n.NONE and book.kind not in (d.REJECTED, d.FILL):
            return 0
        order: c.i64 = book.add_order()
        book.mark(order, a.IS_QUOTE * (book.kind == d.FILL and self.quoting.get(book.session) > 0))
        return order

    @cython.cfunc
    def _answered(self, order: c.i64) -> c.i64:
        book: Book = self.book
        kind: c.i64 = book.kind
        wanted: c.i64 = self.answers[kind]
        # An unsolicited cancel repeats the IDs of the last accepted request, and so does a triggered stop.
        is_unsolicited: c.flag = kind == d.CANCELLED and book.get(d.E_RESTATEMENT) > 0
        is_trigger: c.flag = (
            kind == d.ACCEPTED and book.has(order, a.ASKED) and book.has(order, a.ACKNOWLEDGED)
        )
        if not wanted or is_unsolicited or is_trigger:
            return 0
        request: c.i64 = self.requests.match(wanted, order)
        if not request and not order:
            request = self.requests.match_latest(wanted, self.directory.stand_in(d.E_CLORD))
        # In-flight mitigation can end a replace in a cancel.
        if not request and kind in (d.CANCELLED, d.CANCEL_REJECTED):
            request = self.requests.match(d.REPLACE, order)
        if kind == d.MODIFIED and not book.account:  # Only the request has on-demand details.
            book.account = self.requests.account(request)
            if not book.account and book.get(d.E_PARTY) == 0:
                book.account = a.UNSEEN_LIST
        if request:
            self.requests.answer(request, kind not in (d.PENDING_CANCEL, d.PENDING_REPLACE))
        return request

    @cython.cfunc
    def _finish(self, order: c.i64) -> None:
        book: Book = self.book
        if self._shows_name(order):
            self._take_name(order)
        self.parties.report(order)
        if book.is_copy and book.kind in (d.MODIFIED, d.CANCELLED):
            book.mark(order, a.STATE_COPIED)
        if not book.is_copy and not book.has(order, a.REPORTED):
            self.orders.cell[order, a.O_SESSION] = book.session
        book.mark(order, a.COPIED if book.is_copy else a.REPORTED)

    @cython.cfunc
    def _take_name(self, order: c.i64) -> None:
        book: Book = self.book
        name: c.i64 = self.orders.cell[order, a.O_CLORD]
        if name == n.NONE:
            self.directory.bear(order, d.E_ORIG_CLORD, False)
        elif book.is_late and book.kind != d.CANCELLED and book.get(d.E_CLORD) not in (n.NONE, name):
            how: c.i64 = a.BORNE_FIRST if book.kind == d.ACCEPTED else a.BORNE_EARLIER
            book.name(order, book.get(d.E_CLORD_SPAN), how)
            return
        takes_over: c.flag = book.kind in (d.ACCEPTED, d.MODIFIED) or not self.directory.bearer(d.E_CLORD)
        self.directory.bear(order, d.E_CLORD, takes_over)

    @cython.cfunc
    def _shows_name(self, order: c.i64) -> c.flag:
        """Tell whether the report's ClOrdID is the order's, and not just the echo of a request's."""
        book: Book = self.book
        if book.kind == d.STATUS and book.get(d.E_STATUS_REQUEST) == n.NONE:  # In FIX, the request has one.
            request: c.i64 = self.orders.cell[order, a.O_LAST_REQUEST]
            is_answer: c.flag = book.requests.cell[request, a.Q_RESPONSE] == book.message
            return not (request and is_answer and book.has(order, a.REPORTED))
        return book.kind not in (d.CANCEL_REJECTED, d.REPLACE_REJECTED, d.PENDING_REPLACE, d.PENDING_CANCEL)

    @cython.cfunc
    def _merge(self, asked: c.i64, order: c.i64) -> None:
        """An order that is only a request turns out to be one that reports already tell of."""
        orders: Rows = self.orders
        orders.cell[asked, a.O_ALIAS] = order
        orders.cell[order, a.O_FIRST] = min(orders.cell[order, a.O_FIRST], orders.cell[asked, a.O_FIRST])
        self.parties.merge(asked, order)
        self.book.mark(order, orders.cell[asked, a.O_FLAGS])

    @cython.cfunc
    def _folded_legs(self, order: c.i64) -> None:
        book: Book = self.book
        sec_exec: c.i64 = book.get(d.E_SEC_EXEC)
        entry: c.i64
        for entry in range(book.first_entry, book.end_entry):
            if book.entries[entry, d.E_LAST_QTY] > 0 and book.get(d.E_LEVEL) == d.SPREAD:
                book.enter(
                    entry, (d.E_SECURITY, d.E_SIDE, d.E_LAST_PX, d.E_LAST_QTY, d.E_TRADE, d.E_REF_TRADE)
                )
                book.enter(entry, (d.E_EXEC_SPAN, d.E_REF_EXEC, d.E_REF_EXEC_SPAN, d.E_COUNT))
                book.events[d.E_SEC_EXEC, book.row] = sec_exec
                if book.kind == d.FILL:
                    self.ledger.trades.fill(order, d.LEG)
                else:
                    self.ledger.trades.amend(order, d.LEG, book.kind == d.BUST, False)
