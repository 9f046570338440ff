"""Match responses to requests.

A response echoes its request's ClOrdID and OrderRequestID. Neither need be unique, so open requests with
one key form a list, and the one whose terms fit wins. Rejects at the session's level give a number instead.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    ANSWER_OVERDUE,
    OpenRequestCol,
    OrderCol,
    RequestCol,
    RequestScore,
    RequestValueCol,
)
from ilinkdissect.analysis.orders.lists import Lists
from ilinkdissect.analysis.orders.packing import scoped
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.values import text_key
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, keymap_of, mix
from ilinkdissect.native.rows import Rows, SmallRows
from ilinkdissect.schema.dialects import ILINK2, type_text
from ilinkdissect.schema.roles import Role


def _type_key(role: int) -> int:
    (code,) = ILINK2.type_codes(role)
    return text_key(type_text(code))


# The key of a RefMsgType -> the kind of the refused request. A cross is two new orders.
REFUSED_KINDS = {
    _type_key(Role.NEW_ORDER): EventKind.NEW,
    _type_key(Role.CROSS): EventKind.NEW,
    _type_key(Role.REPLACE): EventKind.REPLACE,
    _type_key(Role.CANCEL): EventKind.CANCEL,
    _type_key(Role.STATUS_REQUEST): EventKind.STATUS_REQUEST,
}


class Requests:
    """Writes the request table, and keeps the requests that are waiting for an answer."""

    def __init__(self, tables: OrderTables) -> None:
        self._tables = tables
        self._rows = tables.requests
        self._values = tables.request_values
        self._slots = Rows(OpenRequestCol.WIDTH)
        self._slots.add()
        self._free = 0  # the first free slot
        self._open = KeyMap()  # key -> its newest slot
        self._latest = KeyMap()  # epoch -> its last request
        self._not_applied = KeyMap()  # `_numbered` -> request
        self._by_name = Lists()  # epoch and business ID -> requests; filled when a reject first needs it
        self._indexed = KeyMap()  # epoch -> its last request there
        self._unfiled = Rows(1)  # slots, while `_index_open` works
        self._refused_kinds = keymap_of(REFUSED_KINDS)
        self._before_reject = KeyMap()  # epoch -> its last request before a reject that named none

    def _request_id(self, kind: c.i64) -> c.i64:
        if kind == EventKind.STATUS_REQUEST:
            return self._tables.get(EventCol.STATUS_REQUEST_ID)
        if kind == EventKind.MASS_STATUS:
            return self._tables.get(EventCol.MASS_STATUS_REQUEST_ID)
        return self._tables.get(EventCol.REQUEST_ID)

    def _key(self, kind: c.i64) -> c.i64:
        request_id: c.i64 = self._request_id(kind)
        clord: c.i64 = self._tables.get(EventCol.CLORDID)
        # iLink 3's status and mass requests have no ClOrdID, though their answers may.
        if kind > EventKind.CANCEL and request_id != NONE:
            clord = NONE
        return mix(mix(scoped(self._tables.session, kind), request_id), clord)

    def add(self, kind: c.i64, order: c.i64, reference: c.i64) -> c.i64:
        """Record the current event as an open request."""
        tables: OrderTables = self._tables
        rows: SmallRows = self._rows
        slots: Rows = self._slots
        if self._before_reject.count:
            self._close_refused()
        request: c.i64 = rows.append()
        self._values.add()
        slot: c.i64 = self._free or slots.add()
        self._free = slots.cell[slot, OpenRequestCol.NEXT]
        key: c.i64 = self._key(kind)
        rows.cell[request, RequestCol.MESSAGE] = tables.message
        rows.cell[request, RequestCol.KIND] = kind
        rows.cell[request, RequestCol.ORDER] = order
        self._values.cell[request, RequestValueCol.SEQ] = tables.get(EventCol.SEQ)
        self._values.cell[request, RequestValueCol.SENDING_TIME] = tables.get(EventCol.SENDING_TIME)
        rows.cell[request, RequestCol.PREVIOUS] = max(0, self._latest.get(tables.epoch))
        rows.cell[request, RequestCol.SLOT] = slot
        rows.cell[request, RequestCol.RESPONSE] = -1
        slots.cell[slot, OpenRequestCol.REQUEST] = request
        slots.cell[slot, OpenRequestCol.KEY] = key
        slots.cell[slot, OpenRequestCol.NEXT] = max(0, self._open.get(key))
        slots.cell[slot, OpenRequestCol.REQUEST_ID] = self._request_id(kind)
        slots.cell[slot, OpenRequestCol.CLORDID] = tables.get(EventCol.CLORDID)
        slots.cell[slot, OpenRequestCol.PRICE] = tables.get(EventCol.PRICE)
        slots.cell[slot, OpenRequestCol.QTY] = tables.get(EventCol.QTY)
        slots.cell[slot, OpenRequestCol.TIME] = tables.time
        slots.cell[slot, OpenRequestCol.REFERENCE] = reference
        self._open.put(key, slot)
        self._latest.put(tables.epoch, request)
        return request

    def match(self, kind: c.i64, order: c.i64) -> c.i64:
        """Return the open request of `kind` that the event answers, or 0. `order` may be 0."""
        slots: Rows = self._slots
        slot: c.i64 = self._open.get(self._key(kind))
        best: c.i64 = 0
        best_score: c.i64 = -1
        best_time: c.i64 = 0  # of the newest request with that score
        is_unbeatable: c.flag = False
        while slot > 0:  # from the newest to the oldest
            time: c.i64 = slots.cell[slot, OpenRequestCol.TIME]
            is_overdue: c.flag = best_time - time >= ANSWER_OVERDUE
            if is_unbeatable and is_overdue:
                break
            score: c.i64 = self._score(slot, kind, order)
            # CME answers in turn, so the older of two equals wins, unless its answer is long overdue.
            if score > best_score or (score == best_score and not is_overdue):
                if score > best_score:
                    best_time = time
                best = slots.cell[slot, OpenRequestCol.REQUEST]
                best_score = score
                has_price: c.flag = slots.cell[slot, OpenRequestCol.PRICE] != NONE
                is_unbeatable = score >= (RequestScore.BEST if has_price else RequestScore.BEST_WITHOUT_PRICE)
            slot = slots.cell[slot, OpenRequestCol.NEXT]
        return best or self.match_latest(kind, order)

    def _score(self, slot: c.i64, kind: c.i64, order: c.i64) -> c.i64:
        request: c.i64 = self._slots.cell[slot, OpenRequestCol.REQUEST]
        asked: c.i64 = self._tables.order_of(request)
        # An OrderID that we have not met belongs to a new order that has none yet.
        is_first_id: c.flag = (
            kind == EventKind.NEW and not order and self._tables.orders.cell[asked, OrderCol.ORDER_ID] == NONE
        )
        score: c.i64 = 0
        if asked == order or is_first_id:
            score += RequestScore.SAME_ORDER
        if self._rows.cell[request, RequestCol.SLOT] > 0:
            score += RequestScore.APPLIED
        if self._has_terms(slot):
            score += RequestScore.SAME_TERMS
        return score

    def _has_terms(self, slot: c.i64) -> c.flag:
        has_price: c.flag = self._slots.cell[slot, OpenRequestCol.PRICE] == self._tables.get(EventCol.PRICE)
        return has_price and self._slots.cell[slot, OpenRequestCol.QTY] == self._tables.get(EventCol.QTY)

    def is_asking_for_terms(self, order: c.i64) -> c.flag:
        """Tell whether the order's last request is open, and asks for the report's price and quantity."""
        slot: c.i64 = self.slot_of(self._tables.orders.cell[order, OrderCol.LAST_REQUEST])
        return slot != 0 and self._has_terms(slot)

    def reference(self, request: c.i64) -> c.i64:
        """Return an open request's reference."""
        return self._slots.cell[self.slot_of(request), OpenRequestCol.REFERENCE]

    def reference_of_lost_replace(self, order: c.i64) -> c.i64:
        """Return the reference of an unanswered replace whose ID and terms a fill repeats, or 0."""
        if self._tables.get(EventCol.REQUEST_ID) <= 0:
            return 0
        slot: c.i64 = self._open.get(self._key(EventKind.REPLACE))
        if slot <= 0 or self._tables.order_of(self._slots.cell[slot, OpenRequestCol.REQUEST]) != order:
            return 0
        return self._slots.cell[slot, OpenRequestCol.REFERENCE] if self._has_terms(slot) else 0

    def match_latest(self, kind: c.i64, order: c.i64) -> c.i64:
        """A response may bear the order's ClOrdID rather than the request's, or an OrderRequestID of 0."""
        request: c.i64 = self._tables.orders.cell[order, OrderCol.LAST_REQUEST]
        slot: c.i64 = self._rows.cell[request, RequestCol.SLOT]
        if slot <= 0 or self._rows.cell[request, RequestCol.KIND] != kind:
            return 0
        request_id: c.i64 = self._request_id(kind)
        return request if request_id in (0, self._slots.cell[slot, OpenRequestCol.REQUEST_ID]) else 0

    def answer(self, request: c.i64, is_final: c.flag) -> None:
        """Record the current event as a response. Only a final one closes the request."""
        rows: SmallRows = self._rows
        if rows.cell[request, RequestCol.RESPONSE] < 0:
            transact: c.i64 = self._tables.get(EventCol.TRANSACT_TIME)
            sent: c.i64 = self._tables.get(EventCol.SENDING_TIME)
            rows.cell[request, RequestCol.RESPONSE] = self._tables.message
            self._values.cell[request, RequestValueCol.TRANSACT_TIME] = transact
            self._values.cell[request, RequestValueCol.IN_EXCHANGE] = (
                sent - transact if min(sent, transact) > 0 else NONE
            )
        if is_final and rows.cell[request, RequestCol.SLOT]:
            self._close(request)

    def slot_of(self, request: c.i64) -> c.i64:
        """Return the request's slot, whether or not a NotApplied covers it, or 0 if it is closed."""
        slot: c.i64 = self._rows.cell[request, RequestCol.SLOT]
        return max(slot, -slot)

    def _close(self, request: c.i64) -> None:
        """Move the request's slot from the list of its key to the free list."""
        slots: Rows = self._slots
        slot: c.i64 = self.slot_of(request)
        self._rows.cell[request, RequestCol.SLOT] = 0
        key: c.i64 = slots.cell[slot, OpenRequestCol.KEY]
        older: c.i64 = slots.cell[slot, OpenRequestCol.NEXT]
        newer: c.i64 = self._open.get(key)
        if newer != slot:
            while slots.cell[newer, OpenRequestCol.NEXT] != slot:
                newer = slots.cell[newer, OpenRequestCol.NEXT]
            slots.cell[newer, OpenRequestCol.NEXT] = older
        elif older:
            self._open.put(key, older)
        else:
            self._open.remove(key)
        slots.cell[slot, OpenRequestCol.NEXT] = self._free
        self._free = slot

    def up_to(self, seq: c.i64) -> c.i64:
        """Return the epoch's newest request whose number is at most `seq`."""
        request: c.i64 = max(0, self._latest.get(self._tables.epoch))
        while request and self._values.cell[request, RequestValueCol.SEQ] > seq:
            request = self._rows.cell[request, RequestCol.PREVIOUS]
        return request

    def _numbered(self, kind: c.i64, seq: c.i64, clord: c.i64) -> c.i64:
        return mix(mix(scoped(self._tables.epoch, kind), seq), clord)

    def note_nameless_reject(self) -> None:
        """Remember that CME refused one of the epoch's messages so far, and did not count its number."""
        self._before_reject.put(self._tables.epoch, max(0, self._latest.get(self._tables.epoch)))

    def _close_refused(self) -> None:
        """Close the unanswered request whose number the event uses again after a reject that named none.

        It is the one that CME could not read, so it must not take the answer to a retry with the same IDs.
        """
        rows: SmallRows = self._rows
        seq: c.i64 = self._tables.get(EventCol.SEQ)
        request: c.i64 = self._before_reject.get(self._tables.epoch)
        if seq <= 0 or request <= 0:
            return
        while request and self._values.cell[request, RequestValueCol.SEQ] >= seq:
            is_waiting: c.flag = (
                rows.cell[request, RequestCol.SLOT] > 0 and rows.cell[request, RequestCol.RESPONSE] < 0
            )
            if is_waiting and self._values.cell[request, RequestValueCol.SEQ] == seq:
                self._close(request)
            request = rows.cell[request, RequestCol.PREVIOUS]
        # The client may send on before it reads the reject, so only a number that goes back ends the watch.
        if request != self._before_reject.get(self._tables.epoch):
            self._before_reject.remove(self._tables.epoch)

    def set_aside(self, request: c.i64) -> None:
        """A NotApplied covers it. It may yet be answered, or sent again under its number."""
        rows: SmallRows = self._rows
        slot: c.i64 = self.slot_of(request)
        rows.cell[request, RequestCol.SLOT] = -slot
        clord: c.i64 = self._slots.cell[slot, OpenRequestCol.CLORDID]
        seq: c.i64 = self._values.cell[request, RequestValueCol.SEQ]
        self._not_applied.put(self._numbered(rows.cell[request, RequestCol.KIND], seq, clord), request)

    def supersede(self, kind: c.i64) -> c.i64:
        """Close and return the request that was set aside and that the event sends again, or return 0."""
        if not self._not_applied.count:
            return 0
        key: c.i64 = self._numbered(kind, self._tables.get(EventCol.SEQ), self._tables.get(EventCol.CLORDID))
        request: c.i64 = max(0, self._not_applied.get(key))
        if self._rows.cell[request, RequestCol.SLOT] >= 0:
            return 0
        self._close(request)
        return request

    def original(self, kind: c.i64) -> c.i64:
        """Return the request that a flagged one repeats under its old number, or 0."""
        tables: OrderTables = self._tables
        seq: c.i64 = tables.get(EventCol.SEQ)
        request: c.i64 = self.up_to(seq) if seq > 0 else 0
        while request and self._values.cell[request, RequestValueCol.SEQ] == seq:
            slot: c.i64 = self.slot_of(request)
            clord: c.i64 = self._slots.cell[slot, OpenRequestCol.CLORDID]
            is_same: c.flag = not slot or clord == tables.get(EventCol.CLORDID)
            if is_same and self._rows.cell[request, RequestCol.KIND] == kind:
                return request
            request = self._rows.cell[request, RequestCol.PREVIOUS]
        return 0

    def refused(self) -> c.i64:
        """Return the request that a business or session reject names, or 0."""
        tables: OrderTables = self._tables
        rows: SmallRows = self._rows
        seq: c.i64 = tables.get(EventCol.REF_SEQ)
        named: c.i64 = tables.get(EventCol.REJECTED_REQUEST_ID)
        if seq <= 0:  # The message took no number, so only its business ID names it.
            return 0 if named == NONE else self._newest_named(named)
        request: c.i64 = self.up_to(seq)
        slot: c.i64 = rows.cell[request, RequestCol.SLOT]
        # The number of one that was not applied may have gone to another message.
        is_another: c.flag = slot < 0 and named != NONE and self._business_id(-slot) != named
        return request if self._values.cell[request, RequestValueCol.SEQ] == seq and not is_another else 0

    def _newest_named(self, named: c.i64) -> c.i64:
        self._index_open()
        key: c.i64 = mix(self._tables.epoch, named)
        entry: c.i64 = self._by_name.first(key)
        while entry:
            request: c.i64 = self._by_name.row(entry)
            is_open: c.flag = self._rows.cell[request, RequestCol.SLOT] > 0
            if is_open and self._is_of_type(request):
                return request
            if not is_open and entry == self._by_name.first(key):
                self._by_name.drop_first(key)
            entry = self._by_name.after(entry)
        return 0

    def _index_open(self) -> None:
        """File the epoch's open requests that came since the last time, oldest first."""
        epoch: c.i64 = self._tables.epoch
        indexed: c.i64 = max(0, self._indexed.get(epoch))
        request: c.i64 = max(0, self._latest.get(epoch))
        self._indexed.put(epoch, request)
        unfiled: Rows = self._unfiled
        unfiled.count = 0
        while request > indexed:
            if self._rows.cell[request, RequestCol.SLOT] > 0:
                unfiled.add_row()[0] = self._rows.cell[request, RequestCol.SLOT]
            request = self._rows.cell[request, RequestCol.PREVIOUS]
        place: c.i64
        for place in range(unfiled.count - 1, -1, -1):
            slot: c.i64 = unfiled.cell[place, 0]
            self._by_name.push(
                mix(epoch, self._business_id(slot)), self._slots.cell[slot, OpenRequestCol.REQUEST]
            )

    def _business_id(self, slot: c.i64) -> c.i64:
        request_id: c.i64 = self._slots.cell[slot, OpenRequestCol.REQUEST_ID]
        return self._slots.cell[slot, OpenRequestCol.CLORDID] if request_id == NONE else request_id

    def _is_of_type(self, request: c.i64) -> c.flag:
        """Check RefMsgType: a quote's ID can equal an order's OrderRequestID."""
        key: c.i64 = self._tables.get(EventCol.REF_MSG_TYPE)
        if key in (0, NONE):
            return True
        kind: c.i64 = self._rows.cell[request, RequestCol.KIND]
        if kind in (EventKind.MASS_CANCEL, EventKind.MASS_STATUS):  # Their types have two letters.
            return key > 0
        return self._refused_kinds.get(key) == kind
