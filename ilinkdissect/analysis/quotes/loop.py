"""Go through a batch's quote messages, and match each answer to its request."""

from __future__ import annotations

import cython

from ilinkdissect.analysis.orders.packing import make_version, version_epoch, version_seq
from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.cancels import QuoteCancels
from ilinkdissect.analysis.quotes.columns import (
    ACK_ACCEPTED,
    ACK_REJECTED,
    MAX_OPEN,
    HeadCol,
    PendingCol,
    QuoteAnswer,
    QuoteCause,
    QuoterCol,
    QuoteRequestCol,
    QuoteRequestKind,
)
from ilinkdissect.analysis.quotes.entries import DirectEntries
from ilinkdissect.analysis.quotes.failures import Failures
from ilinkdissect.analysis.quotes.hits import Hits
from ilinkdissect.analysis.quotes.mass_quotes import MassQuotes
from ilinkdissect.analysis.quotes.pending import PendingRequests
from ilinkdissect.analysis.quotes.pulls import Pulls
from ilinkdissect.analysis.quotes.scopes import CancelScopes
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, keymap_of, mix
from ilinkdissect.schema.roles import Role

REF_MSG_TYPES = {text_key("i"): QuoteRequestKind.QUOTE, text_key("Z"): QuoteRequestKind.CANCEL}


class QuoteLoop:
    """Feeds a `QuoteBook`. Call `feed` with each batch, and then `finish`."""

    def __init__(self, book: QuoteBook, direct: DirectEntries) -> None:
        self._book = book
        self._direct = direct
        self._pending = PendingRequests(book)
        self._failures = Failures(book, self._pending)
        self._scopes = CancelScopes(book)
        self._pulls = Pulls(book, self._scopes)
        self._mass_quotes = MassQuotes(book, self._pending, self._failures, self._scopes, self._pulls)
        self._cancels = QuoteCancels(book, self._pending, self._failures, self._scopes, self._pulls)
        self._hits = Hits(book, self._pending)
        self._given_up = KeyMap()  # session, kind and QuoteID -> a request whose entries are no longer held
        self._refused_kinds = keymap_of(REF_MSG_TYPES)

    def feed(self, data: bytearray, count: c.i64, walked: Ints, first: c.i64) -> None:
        """Apply the batch that the book has taken. It has `count` heads.

        `walked` has the entries that the walker read, and `first` is the number of the batch's first message.
        """
        self._book.entries.count = 0
        self._book.entries.extend(walked)
        with memoryview(data), cython.nogil:  # While the view is held, no thread can move the bytes.
            self._apply(count, first)

    def _apply(self, count: c.i64, first: c.i64) -> None:
        book: QuoteBook = self._book
        walked_count: c.i64 = book.entries.count
        place: c.i64
        for place in range(count):
            book.take_message(place, first)
            book.first_entry = book.head(HeadCol.FIRST_ENTRY)
            book.end_entry = book.head(HeadCol.END_ENTRY)
            if book.first_entry == NONE:
                book.entries.count = book.first_entry = walked_count
                self._direct.read(place, book.entries)
                book.end_entry = book.entries.count
            role: c.i64 = book.head(HeadCol.ROLE)
            if role in (Role.MASS_QUOTE, Role.QUOTE_CANCEL):
                self._request(role)
            elif role in (Role.MASS_QUOTE_ACK, Role.QUOTE_CANCEL_ACK, Role.QUOTE_ACK):
                self._acknowledgement(role)
            elif role == Role.QUOTE_REQUEST_ACK:
                self._failures.read(0, Role.QUOTE_REQUEST)
            elif book.quoter()[QuoterCol.HAS_QUOTED]:
                self._other(book.event(EventCol.KIND))

    def finish(self) -> None:
        """Give up the requests that are still open, and use the groups that were learnt late."""
        book: QuoteBook = self._book
        session: c.i64
        for session in range(book.quoters.count):
            book.session = session
            while book.quoter()[QuoterCol.OLDEST_OPEN]:
                self._give_up(book.quoter()[QuoterCol.OLDEST_OPEN])
        self._scopes.apply_with_hindsight()

    def _request(self, role: c.i64) -> None:
        book: QuoteBook = self._book
        if book.is_replay and book.version <= book.quoter()[QuoterCol.REQUEST_VERSION]:
            return
        if book.quoter()[QuoterCol.OPEN_COUNT] >= MAX_OPEN:
            self._give_up(book.quoter()[QuoterCol.OLDEST_OPEN])
        if role == Role.MASS_QUOTE:
            self._mass_quotes.send()
        else:
            self._cancels.send()

    def _acknowledgement(self, role: c.i64) -> None:
        book: QuoteBook = self._book
        if book.head(HeadCol.PULL_TYPE) not in (NONE, 0):  # The QuoteID of a pull names no request.
            self._give_up_overdue(0)
            self._pulls.apply()
            return
        kind: c.i64 = self._answered_kind(role)
        is_rfq_answer: c.flag = role == Role.QUOTE_ACK and book.head(HeadCol.QUOTE_ID) == NONE
        if is_rfq_answer and kind != QuoteRequestKind.CANCEL:
            self._failures.read(0, Role.QUOTE_REQUEST)
            return
        is_old: c.flag = book.is_replay and book.version <= book.quoter()[QuoterCol.ACK_VERSION]
        if not is_old:
            book.quoter()[QuoterCol.ACK_VERSION] = book.version
        is_owners_copy: c.flag = kind == QuoteRequestKind.CANCEL and self._cancels.is_owners_copy()
        slot: c.i64 = 0 if is_owners_copy else self._pending.match(kind)
        if slot:
            self._answer(slot)
        elif not is_owners_copy and self._answer_late(kind):
            self._failures.read(0, Role.MASS_QUOTE if kind == QuoteRequestKind.QUOTE else NONE)
        elif is_old:  # It is a second copy, or else the capture lost its request, which is judged later.
            return
        elif kind == QuoteRequestKind.CANCEL:
            self._cancels.acknowledge_stranger()
        else:
            self._mass_quotes.acknowledge_stranger()

    def _answered_kind(self, role: c.i64) -> c.i64:
        """FIX has one answer for both kinds of request. Return NONE for its rejects, which fit either."""
        status: c.i64 = self._book.head(HeadCol.STATUS)
        if role == Role.MASS_QUOTE_ACK or (role == Role.QUOTE_ACK and status == ACK_ACCEPTED):
            return QuoteRequestKind.QUOTE
        if role == Role.QUOTE_ACK and status in (ACK_REJECTED, NONE):
            return NONE
        return QuoteRequestKind.CANCEL

    def _give_up_overdue(self, slot: c.i64) -> None:
        """Give up the overdue requests before a slot, or with 0 all of them. A replay is late by nature."""
        book: QuoteBook = self._book
        oldest: c.i64 = book.quoter()[QuoterCol.OLDEST_OPEN]
        while oldest != slot and not book.is_replay and self._pending.is_overdue(oldest):
            self._give_up(oldest)
            oldest = book.quoter()[QuoterCol.OLDEST_OPEN]

    def _answer(self, slot: c.i64) -> None:
        self._give_up_overdue(slot)
        self._close(slot)
        if self._pending.slots.cell[slot, PendingCol.KIND] == QuoteRequestKind.QUOTE:
            self._mass_quotes.acknowledge(slot)
        else:
            self._cancels.acknowledge(slot)
        self._pending.release(slot)

    def _close(self, slot: c.i64) -> None:
        """Take the current message as a slot's answer. If that is after `until`, it was in flight by then."""
        book: QuoteBook = self._book
        self._pending.take_out(slot)
        request: c.i64 = self._pending.slots.cell[slot, PendingCol.REQUEST]
        self._note_answer(request)
        if book.is_frozen:
            self._apply_unanswered(slot)

    def _note_answer(self, request: c.i64) -> None:
        book: QuoteBook = self._book
        answer: c.i64 = QuoteAnswer.ACCEPTED
        if book.event(EventCol.KIND) == EventKind.NOT_APPLIED:
            answer = QuoteAnswer.NOT_APPLIED
        elif (
            book.event(EventCol.KIND) == EventKind.BUSINESS_REJECT
            or book.head(HeadCol.STATUS) == ACK_REJECTED
        ):
            answer = QuoteAnswer.REFUSED
        book.requests.cell[request, QuoteRequestCol.RESPONSE] = book.message
        book.requests.cell[request, QuoteRequestCol.ANSWER] = answer

    def _answer_late(self, kind: c.i64) -> c.flag:
        """Tell whether this answers a request that was given up."""
        book: QuoteBook = self._book
        candidate: c.i64
        for candidate in range(QuoteRequestKind.END):
            key: c.i64 = mix(mix(book.session, candidate), book.head(HeadCol.QUOTE_ID))
            request: c.i64 = self._given_up.get(key)
            if request > 0 and kind in (NONE, candidate):
                self._note_answer(request)
                self._mass_quotes.acknowledge_late(book.requests.cell[request, QuoteRequestCol.MESSAGE])
                self._given_up.remove(key)
                return True
        return False

    def _give_up(self, slot: c.i64) -> None:
        self._pending.take_out(slot)
        self._apply_unanswered(slot)
        cells: c.Row = c.row(self._pending.slots.cell, slot)
        key: c.i64 = mix(mix(cells[PendingCol.SESSION], cells[PendingCol.KIND]), cells[PendingCol.QUOTE_ID])
        self._given_up.put(key, cells[PendingCol.REQUEST])
        self._pending.release(slot)

    def _apply_unanswered(self, slot: c.i64) -> None:
        """This goes by the time of the request, whatever message is in hand."""
        book: QuoteBook = self._book
        was_frozen: c.flag = book.is_frozen
        was_replay: c.flag = book.is_replay
        book.is_frozen = self._pending.slots.cell[slot, PendingCol.TIME] > book.until
        book.is_replay = False
        if self._pending.slots.cell[slot, PendingCol.KIND] == QuoteRequestKind.QUOTE:
            self._mass_quotes.give_up(slot)
        else:
            self._cancels.give_up(slot)
        book.is_frozen = was_frozen
        book.is_replay = was_replay

    def _other(self, kind: c.i64) -> None:
        if kind == EventKind.FILL:
            self._hits.fill()
        elif kind in (EventKind.CANCELLED, EventKind.ELIMINATED):
            self._hits.remove()
        elif kind == EventKind.BUSINESS_REJECT:
            self._business_reject()
        elif kind == EventKind.NOT_APPLIED:
            self._not_applied()
        elif kind == EventKind.SESSION and not self._book.is_replay:
            self._book.quoter()[QuoterCol.LOGON] = self._book.message

    def _business_reject(self) -> None:
        """It names its request by sequence number, or failing that by type and QuoteID."""
        book: QuoteBook = self._book
        ref_seq: c.i64 = book.event(EventCol.REF_SEQ)
        kind: c.i64 = self._refused_kinds.get(book.event(EventCol.REF_MSG_TYPE))
        slot: c.i64 = book.quoter()[QuoterCol.OLDEST_OPEN]
        while slot:
            cells: c.Row = c.row(self._pending.slots.cell, slot)
            is_named: c.flag = cells[PendingCol.VERSION] == make_version(version_epoch(book.version), ref_seq)
            if ref_seq <= 0:
                is_same_id: c.flag = book.event(EventCol.REJECTED_REQUEST_ID) == cells[PendingCol.QUOTE_ID]
                is_named = is_same_id and kind == cells[PendingCol.KIND]
            if is_named:
                self._refuse(slot, QuoteCause.REFUSED)
                return
            slot = cells[PendingCol.NEXT]

    def _not_applied(self) -> None:
        book: QuoteBook = self._book
        first: c.i64 = book.event(EventCol.FROM_SEQ)
        count: c.i64 = book.event(EventCol.MSG_COUNT)
        slot: c.i64 = book.quoter()[QuoterCol.OLDEST_OPEN] if first >= 0 else 0
        while slot:
            cells: c.Row = c.row(self._pending.slots.cell, slot)
            following: c.i64 = cells[PendingCol.NEXT]
            is_same_epoch: c.flag = version_epoch(cells[PendingCol.VERSION]) == version_epoch(book.version)
            if is_same_epoch and 0 <= version_seq(cells[PendingCol.VERSION]) - first < count:
                self._refuse(slot, QuoteCause.NOT_APPLIED)
            slot = following

    def _refuse(self, slot: c.i64, cause: c.i64) -> None:
        self._close(slot)
        if self._pending.slots.cell[slot, PendingCol.KIND] == QuoteRequestKind.QUOTE:
            self._mass_quotes.refuse(slot, cause)
        self._pending.release(slot)
