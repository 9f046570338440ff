"""Match responses to requests.

A response echoes its request's ClOrdID and OrderRequestID. Neither need be unique, so open requests with
one key form a list, and the one whose terms fit wins. Rejects at the session's level give a number instead.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.lists import Lists
from ilinkdissect.analysis.orders.tables import Book
from ilinkdissect.decode import columns as d
from ilinkdissect.native import c
from ilinkdissect.native import constants as n
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows, SmallRows

MESSAGE_TYPES = {d.NOTHING: "", d.NEW: "Ds", d.REPLACE: "G", d.CANCEL: "F", d.STATUS_REQUEST: "H"}


class Requests:
    def __init__(self, book: Book) -> None:
        self._book, self._rows, self._values = book, book.requests, book.request_values
        self._slots = Rows(a.S_WIDTH)
        self._slots.add()
        self._free = 0
        self._open = KeyMap()  # key -> its newest slot
        self._latest = KeyMap()  # epoch -> its last request
        self._not_applied = KeyMap()  # `_numbered` -> request
        self._by_name = Lists()  # epoch and business ID -> requests; filled when a reject first needs it
        self._indexed = KeyMap()  # epoch -> its last request there

    def _request_id(self, kind: c.i64) -> c.i64:
        if kind == d.STATUS_REQUEST:
            return self._book.get(d.E_STATUS_REQUEST)
        return self._book.get(d.E_MASS_REQUEST if kind == d.MASS_STATUS else d.E_REQUEST)

    def _key(self, kind: c.i64) -> c.i64:
        request_id: c.i64 = self._request_id(kind)
        # iLink 3's status and mass requests have no ClOrdID, though their answers may.
        clord: c.i64 = n.NONE if kind > d.CANCEL and request_id != n.NONE else self._book.get(d.E_CLORD)
        return mix(mix(self._book.session << 8 | kind, request_id), clord)

    def add(self, kind: c.i64, order: c.i64, account: c.i64) -> c.i64:
        book: Book = self._book
        rows: SmallRows = self._rows
        slots: Rows = self._slots
        request: c.i64 = rows.append()
        self._values.add()
        slot: c.i64 = self._free or slots.add()
        self._free = slots.cell[slot, a.S_OLDER]
        key: c.i64 = self._key(kind)
        rows.cell[request, a.Q_MESSAGE] = book.message
        rows.cell[request, a.Q_KIND] = kind
        rows.cell[request, a.Q_ORDER] = order
        self._values.cell[request, a.V_SEQ] = book.get(d.E_SEQ)
        rows.cell[request, a.Q_PREVIOUS] = max(0, self._latest.get(book.epoch))
        rows.cell[request, a.Q_SLOT] = slot
        rows.cell[request, a.Q_RESPONSE] = -1
        slots.cell[slot, a.S_REQUEST] = request
        slots.cell[slot, a.S_KEY] = key
        slots.cell[slot, a.S_OLDER] = max(0, self._open.get(key))
        slots.cell[slot, a.S_REQUEST_ID] = self._request_id(kind)
        slots.cell[slot, a.S_CLORD] = book.get(d.E_CLORD)
        slots.cell[slot, a.S_PRICE] = book.get(d.E_PRICE)
        slots.cell[slot, a.S_QTY] = book.get(d.E_QTY)
        slots.cell[slot, a.S_TIME] = book.time
        slots.cell[slot, a.S_ACCOUNT] = account
        self._open.put(key, slot)
        self._latest.put(book.epoch, request)
        return request

    def match(self, kind: c.i64, order: c.i64) -> c.i64:
        """Return the open request of `kind` that the event answers, or 0. `order` may be 0."""
        book: Book = self._book
        slots: Rows = self._slots
        slot: c.i64 = self._open.get(self._key(kind))
        best: c.i64 = 0
        best_score: c.i64 = -1
        best_time: c.i64 = 0
        is_settled: c.flag = False  # The best fits as well as any could, so no overdue request can win.
        while slot > 0 and not (is_settled and best_time - slots.cell[slot, a.S_TIME] >= n.BILLION):
            request: c.i64 = slots.cell[slot, a.S_REQUEST]
            asked: c.i64 = book.order_of(request)
            # A new order that has its OrderID is not the one that is given another.
            is_own: c.flag = asked == order or (
                kind == d.NEW and not order and book.orders.cell[asked, a.O_ID] == n.NONE
            )
            score: c.i64 = 4 * is_own + 2 * (self._rows.cell[request, a.Q_SLOT] > 0)
            score += self._has_terms(slot)
            # CME answers in turn, so the older of two equals wins, unless its answer is long overdue.
            if score > best_score or (
                score == best_score and best_time - slots.cell[slot, a.S_TIME] < n.BILLION
            ):
                best_time = slots.cell[slot, a.S_TIME] if score > best_score else best_time
                best, best_score = request, score
                is_settled = score == 7 or (score == 6 and slots.cell[slot, a.S_PRICE] == n.NONE)
            slot = slots.cell[slot, a.S_OLDER]
        return best or self.match_latest(kind, order)

    def _has_terms(self, slot: c.i64) -> c.flag:
        has_price: c.flag = self._slots.cell[slot, a.S_PRICE] == self._book.get(d.E_PRICE)
        return has_price and self._slots.cell[slot, a.S_QTY] == self._book.get(d.E_QTY)

    def is_asking_for_terms(self, order: c.i64) -> c.flag:
        """Tell whether the order's last request is open, and asks for the report's price and quantity."""
        slot: c.i64 = self._slot_of(self._book.orders.cell[order, a.O_LAST_REQUEST])
        return slot != 0 and self._has_terms(slot)

    def account(self, request: c.i64) -> c.i64:
        """Return an open request's reference."""
        return self._slots.cell[self._slot_of(request), a.S_ACCOUNT]

    def account_of_lost_replace(self, order: c.i64) -> c.i64:
        """Return the reference of an unanswered replace whose ID and terms a fill repeats, or 0."""
        slot: c.i64 = self._open.get(self._key(d.REPLACE)) if self._book.get(d.E_REQUEST) > 0 else 0
        if slot <= 0 or self._book.order_of(self._slots.cell[slot, a.S_REQUEST]) != order:
            return 0
        return self._slots.cell[slot, a.S_ACCOUNT] if self._has_terms(slot) else 0

    def match_latest(self, kind: c.i64, order: c.i64) -> c.i64:
        """A response may bear the order's ClOrdID rather than the request's, or an OrderRequestID of 0."""
        request: c.i64 = self._book.orders.cell[order, a.O_LAST_REQUEST]
        slot: c.i64 = self._rows.cell[request, a.Q_SLOT]
        if slot <= 0 or self._rows.cell[request, a.Q_KIND] != kind:
            return 0
        request_id: c.i64 = self._request_id(kind)
        return request if request_id in (0, self._slots.cell[slot, a.S_REQUEST_ID]) else 0

    def answer(self, request: c.i64, is_final: c.flag) -> None:
        rows: SmallRows = self._rows
        if rows.cell[request, a.Q_RESPONSE] < 0:
            transact: c.i64 = self._book.get(d.E_TRANSACT)
            sent: c.i64 = self._book.get(d.E_SENT)
            rows.cell[request, a.Q_RESPONSE] = self._book.message
            self._values.cell[request, a.V_TRANSACT] = transact
            self._values.cell[request, a.V_IN_EXCHANGE] = (
                sent - transact if min(sent, transact) > 0 else n.NONE
            )
        if is_final and rows.cell[request, a.Q_SLOT]:
            self._close(self._slot_of(request))
            rows.cell[request, a.Q_SLOT] = 0

    def _slot_of(self, request: c.i64) -> c.i64:
        return max(self._rows.cell[request, a.Q_SLOT], -self._rows.cell[request, a.Q_SLOT])

    def _close(self, slot: c.i64) -> None:
        slots: Rows = self._slots
        key: c.i64 = slots.cell[slot, a.S_KEY]
        older: c.i64 = slots.cell[slot, a.S_OLDER]
        newer: c.i64 = self._open.get(key)
        if newer != slot:
            while slots.cell[newer, a.S_OLDER] != slot:
                newer = slots.cell[newer, a.S_OLDER]
            slots.cell[newer, a.S_OLDER] = older
        elif older:
            self._open.put(key, older)
        else:
            self._open.remove(key)
        slots.cell[slot, a.S_OLDER] = self._free
        self._free = slot

    def up_to(self, seq: c.i64) -> c.i64:
        """Return the epoch's newest request whose number is at most `seq`."""
        request: c.i64 = max(0, self._latest.get(self._book.epoch))
        while request and self._values.cell[request, a.V_SEQ] > seq:
            request = self._rows.cell[request, a.Q_PREVIOUS]
        return request

    def _numbered(self, kind: c.i64, seq: c.i64, clord: c.i64) -> c.i64:
        return mix(mix(self._book.epoch << 8 | kind, seq), clord)

    def set_aside(self, request: c.i64) -> None:
        """A NotApplied covers it. It may yet be answered, or sent again under its number."""
        rows: SmallRows = self._rows
        slot: c.i64 = self._slot_of(request)
        rows.cell[request, a.Q_SLOT] = -slot
        clord: c.i64 = self._slots.cell[slot, a.S_CLORD]
        self._not_applied.put(
            self._numbered(rows.cell[request, a.Q_KIND], self._values.cell[request, a.V_SEQ], clord), request
        )

    def supersede(self, kind: c.i64) -> c.i64:
        """Close and return the request that was set aside and that the event sends again, or return 0."""
        if not self._not_applied.count:
            return 0
        key: c.i64 = self._numbered(kind, self._book.get(d.E_SEQ), self._book.get(d.E_CLORD))
        request: c.i64 = max(0, self._not_applied.get(key))
        if self._rows.cell[request, a.Q_SLOT] >= 0:
            return 0
        self._close(-self._rows.cell[request, a.Q_SLOT])
        self._rows.cell[request, a.Q_SLOT] = 0
        return request

    def original(self, kind: c.i64) -> c.i64:
        """Return the request that a flagged one repeats under its old number, or 0."""
        book: Book = self._book
        seq: c.i64 = book.get(d.E_SEQ)
        request: c.i64 = self.up_to(seq) if seq > 0 else 0
        while request and self._values.cell[request, a.V_SEQ] == seq:
            slot: c.i64 = self._slot_of(request)
            is_same: c.flag = not slot or self._slots.cell[slot, a.S_CLORD] == book.get(d.E_CLORD)
            if is_same and self._rows.cell[request, a.Q_KIND] == kind:
                return request
            request = self._rows.cell[request, a.Q_PREVIOUS]
        return 0

    def refused(self) -> c.i64:
        """Return the request that a business or session reject names, or 0."""
        book: Book = self._book
        rows: SmallRows = self._rows
        seq: c.i64 = book.get(d.E_REF_SEQ)
        named: c.i64 = book.get(d.E_REQUEST)
        if seq <= 0:  # The message took no number, so only its business ID names it.
            return 0 if named == n.NONE else self._newest_named(named)
        request: c.i64 = self.up_to(seq)
        slot: c.i64 = rows.cell[request, a.Q_SLOT]
        # The number of one that was not applied may have gone to another message.
        is_another: c.flag = slot < 0 and named != n.NONE and self._business_id(-slot) != named
        return request if self._values.cell[request, a.V_SEQ] == seq and not is_another else 0

    def _newest_named(self, named: c.i64) -> c.i64:
        self._index_open()
        key: c.i64 = mix(self._book.epoch, named)
        entry: c.i64 = self._by_name.first(key)
        while entry:
            request: c.i64 = self._by_name.row(entry)
            is_open: c.flag = self._rows.cell[request, a.Q_SLOT] > 0
            if is_open and self._is_of_type(request):
                return request
            if not is_open and entry == self._by_name.first(key):
                self._by_name.drop_first(key)
            entry = self._by_name.after(entry)
        return 0

    def _index_open(self) -> None:
        """File the epoch's open requests that came since the last time, oldest first."""
        epoch: c.i64 = self._book.epoch
        indexed: c.i64 = max(0, self._indexed.get(epoch))
        request: c.i64 = max(0, self._latest.get(epoch))
        self._indexed.put(epoch, request)
        slots = []
        while request > indexed:
            if self._rows.cell[request, a.Q_SLOT] > 0:
                slots.append(self._rows.cell[request, a.Q_SLOT])
            request = self._rows.cell[request, a.Q_PREVIOUS]
        slot: c.i64
        for slot in reversed(slots):
            self._by_name.push(mix(epoch, self._business_id(slot)), self._slots.cell[slot, a.S_REQUEST])

    def _business_id(self, slot: c.i64) -> c.i64:
        request_id: c.i64 = self._slots.cell[slot, a.S_REQUEST_ID]
        return self._slots.cell[slot, a.S_CLORD] if request_id == n.NONE else request_id

    def _is_of_type(self, request: c.i64) -> c.flag:
        """Check RefMsgType: a quote's ID can equal an order's OrderRequestID."""
        letter: c.i64 = -self._book.get(d.E_EXEC_TYPE) if self._book.get(d.E_EXEC_TYPE) != n.NONE else 0
        kind: c.i64 = self._rows.cell[request, a.Q_KIND]
        if letter == 0 or kind > d.STATUS_REQUEST:
            return letter <= 0
        return chr(min(max(letter, 0), 255)) in MESSAGE_TYPES[kind]
