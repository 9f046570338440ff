"""Apply the cancels that a client asks for, of its own quotes or on another session's behalf.

An acknowledgement names at most a group, so the instruments, sets and sides come from the request.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import (
    ACK_REJECTED,
    CancelType,
    EntryCol,
    HeadCol,
    HeldEntryCol,
    Owner,
    PendingCol,
    QuoteCause,
    QuoteCol,
    QuoterCol,
    QuoteRequestKind,
    ScopeCol,
)
from ilinkdissect.analysis.quotes.failures import Failures
from ilinkdissect.analysis.quotes.pending import PendingRequests
from ilinkdissect.analysis.quotes.pulls import Pulls
from ilinkdissect.analysis.quotes.scopes import CancelScopes
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.schema.roles import Role


class QuoteCancels:
    """In its methods, `request` is a row of PendingCol, and `entry` one of HeldEntryCol.

    `verdict` is NOTHING for a cancel that succeeded, and otherwise the doubt that its scope is left in.
    """

    def __init__(
        self,
        book: QuoteBook,
        pending: PendingRequests,
        failures: Failures,
        scopes: CancelScopes,
        pulls: Pulls,
    ) -> None:
        self._book = book
        self._pending = pending
        self._failures = failures
        self._scopes = scopes
        self._pulls = pulls
        self._on_behalf = KeyMap()  # owner -> the slot of the latest request for it, which is never released
        self._canceller = NONE  # of the cancel in hand, if it is another session
        self._sent = 0  # the message of the request in hand

    def send(self) -> None:
        """Hold the entries of the current quote cancel."""
        book: QuoteBook = self._book
        slot: c.i64 = self._pending.open(QuoteRequestKind.CANCEL)
        self._hold_entries(slot)
        if book.head(HeadCol.OWNER) != NONE and book.head(HeadCol.WHOSE) != Owner.THIS_SESSION:
            book.quoter()[QuoterCol.NAMED_OWNER] = book.head(HeadCol.OWNER)
            self._keep_for_owner(book.head(HeadCol.OWNER))

    def _hold_entries(self, slot: c.i64) -> None:
        row: c.i64
        for row in range(self._book.first_entry, self._book.end_entry):
            self._pending.hold(slot, row, self._book.entry_instrument(row))

    def _keep_for_owner(self, owner: c.i64) -> None:
        """The owner's acknowledgement may come before or after the canceller's, so it gets its own copy."""
        older: c.i64 = self._on_behalf.get(owner)
        if older > 0:
            self._pending.release(older)
        slot: c.i64 = self._pending.describe(QuoteRequestKind.CANCEL)
        self._hold_entries(slot)
        self._on_behalf.put(owner, slot)

    def is_owners_copy(self) -> c.flag:
        """Tell whether the current acknowledgement is of another session's cancel of this one's quotes."""
        book: QuoteBook = self._book
        owner: c.i64 = book.head(HeadCol.OWNER)
        if (
            owner == NONE
            or owner == book.head(HeadCol.CANCELLER)
            or book.head(HeadCol.WHOSE) == Owner.ANOTHER
        ):
            return False
        if book.head(HeadCol.WHOSE) == Owner.THIS_SESSION:
            return book.head(HeadCol.CANCELLER) != NONE
        return owner != book.quoter()[QuoterCol.NAMED_OWNER]

    def _is_for_another(self) -> c.flag:
        book: QuoteBook = self._book
        owner: c.i64 = book.head(HeadCol.OWNER)
        is_own: c.flag = book.head(HeadCol.WHOSE) == Owner.THIS_SESSION or owner == book.head(
            HeadCol.CANCELLER
        )
        return owner != NONE and not is_own and not self.is_owners_copy()

    def acknowledge(self, slot: c.i64) -> None:
        """Apply the current acknowledgement to its request."""
        book: QuoteBook = self._book
        self._failures.read(slot, Role.QUOTE_CANCEL)
        request: c.Row = c.row(self._pending.slots.cell, slot)
        book.quoter()[QuoterCol.CANCEL_ID] = book.head(HeadCol.QUOTE_ID)
        names_another: c.flag = request[PendingCol.OWNER] not in (NONE, book.head(HeadCol.CANCELLER))
        if names_another and request[PendingCol.WHOSE] != Owner.THIS_SESSION:
            return  # The canceller's own quotes stay.
        self._canceller = NONE
        self._apply_answer(request)
        if request[PendingCol.IS_LINKED] and not self._failures.is_whole:
            self._doubt_other_sessions(request)

    def acknowledge_stranger(self) -> None:
        """Apply an acknowledgement that answers no open request of its session."""
        book: QuoteBook = self._book
        status: c.i64 = book.head(HeadCol.STATUS)
        self._canceller = NONE
        if self.is_owners_copy():
            self._canceller = book.head(HeadCol.CANCELLER)
            slot: c.i64 = max(self._on_behalf.get(book.head(HeadCol.OWNER)), 0)
            request: c.Row = c.row(self._pending.slots.cell, slot)
            is_same: c.flag = slot != 0 and request[PendingCol.QUOTE_ID] == book.head(HeadCol.QUOTE_ID)
            if (
                is_same
                and status in (ACK_REJECTED, request[PendingCol.CANCEL_TYPE])
                and status != CancelType.ALL
            ):
                self._failures.read(slot, Role.QUOTE_CANCEL)
                self._apply_answer(request)
                return
        elif self._is_for_another():
            return
        self._failures.read(0, Role.QUOTE_CANCEL)
        group: c.i64 = book.head(HeadCol.GROUP)
        self._sent = book.message
        is_sequel: c.flag = (
            self._canceller == NONE and book.head(HeadCol.QUOTE_ID) == book.quoter()[QuoterCol.CANCEL_ID]
        )
        if status == CancelType.ALL:
            self._pulls.joins_burst(mix(CancelType.ALL, book.head(HeadCol.QUOTE_ID)))
            if self._canceller == NONE:
                self._pulls.cancel_everything(QuoteCause.ALL_CANCELLED, NONE)
            else:
                self._pulls.cancel_everything(QuoteCause.ON_BEHALF, self._canceller)
        elif status == CancelType.GROUP and group != NONE:
            self._sweep(QuoteCause.BY_GROUP, group, NONE, NONE, QuoteCause.NOTHING)
        elif is_sequel and status in (ACK_REJECTED, CancelType.SET):
            self._doubt_failed_sets(group)
        elif not self._failures.is_whole:
            self._sweep(QuoteCause.NOTHING, group, NONE, NONE, QuoteCause.CANCEL_WITHOUT_REQUEST)

    def _doubt_failed_sets(self, group: c.i64) -> None:
        """A cancel by set may be acknowledged for each group. The first acknowledgement has applied it."""
        book: QuoteBook = self._book
        entry: c.i64
        for entry in range(book.first_entry, book.end_entry):
            set_id: c.i64 = book.entries.cell[entry, EntryCol.SET_ID]
            self._sweep(QuoteCause.NOTHING, group, set_id, NONE, QuoteCause.CANCEL_FAILED)

    def give_up(self, slot: c.i64) -> None:
        """Apply a request that has no answer."""
        request: c.Row = c.row(self._pending.slots.cell, slot)
        if request[PendingCol.OWNER] == NONE or request[PendingCol.WHOSE] != Owner.ANOTHER:
            self._canceller = NONE
            self._apply(request, QuoteCause.CANCEL_UNANSWERED, NONE)

    def _apply_answer(self, request: c.Row) -> None:
        """A total refusal changes nothing. Short of that, status 5 can be a partial success."""
        book: QuoteBook = self._book
        failures: Failures = self._failures
        status: c.i64 = book.head(HeadCol.STATUS)
        if failures.is_whole and not failures.listed:
            return
        verdict: c.i64 = QuoteCause.NOTHING
        if failures.is_whole or failures.has_stranger or (status == ACK_REJECTED and not failures.listed):
            verdict = QuoteCause.CANCEL_FAILED
        elif status not in (ACK_REJECTED, request[PendingCol.CANCEL_TYPE]) or book.head(HeadCol.IS_SHORT):
            verdict = QuoteCause.CANCEL_UNCLEAR
        if request[PendingCol.CANCEL_TYPE] == CancelType.ALL:
            self._pulls.joins_burst(mix(CancelType.ALL, request[PendingCol.QUOTE_ID]))
        self._apply(request, verdict, book.head(HeadCol.GROUP))

    def _apply(self, request: c.Row, verdict: c.i64, acked_group: c.i64) -> None:
        kind: c.i64 = request[PendingCol.CANCEL_TYPE]
        # Two sessions' messages may pass each other, so the owner's acknowledgement sets the time.
        self._sent = request[PendingCol.MESSAGE] if self._canceller == NONE else self._book.message
        covered: c.i64 = 0
        if kind == CancelType.ALL:
            covered = self._sweep(QuoteCause.ALL_CANCELLED, NONE, NONE, NONE, verdict)
        elif not request[PendingCol.IS_SHORT]:
            group: c.i64 = NONE  # A cancel by set names its group in an entry before the sets.
            held: c.i64 = request[PendingCol.FIRST_ENTRY]
            while held:
                entry: c.Row = c.row(self._pending.held.cell, held)
                held = entry[HeldEntryCol.NEXT]
                if entry[HeldEntryCol.GROUP] != NONE:
                    group = entry[HeldEntryCol.GROUP]
                own_verdict: c.i64 = QuoteCause.CANCEL_FAILED if entry[HeldEntryCol.IS_LISTED] else verdict
                if kind == CancelType.INSTRUMENT and entry[HeldEntryCol.INSTRUMENT]:
                    covered += self._by_instrument(entry, own_verdict, acked_group)
                elif kind == CancelType.GROUP and entry[HeldEntryCol.GROUP] != NONE:
                    covered += self._sweep(QuoteCause.BY_GROUP, group, NONE, NONE, own_verdict)
                elif kind == CancelType.SET and entry[HeldEntryCol.SET_ID] != NONE:
                    covered += self._by_set(entry, group, own_verdict)
        if covered:
            return
        if kind == CancelType.GROUP and acked_group != NONE:
            self._sweep(QuoteCause.BY_GROUP, acked_group, NONE, NONE, verdict)
        else:
            self._sweep(QuoteCause.NOTHING, acked_group, NONE, NONE, verdict or QuoteCause.CANCEL_UNCLEAR)

    def _by_instrument(self, entry: c.Row, verdict: c.i64, acked_group: c.i64) -> c.flag:
        book: QuoteBook = self._book
        instrument: c.i64 = entry[HeldEntryCol.INSTRUMENT]
        if not verdict:
            book.groups.name(instrument, acked_group if acked_group != NONE else entry[HeldEntryCol.GROUP])
        bid: c.i64 = book.find_bid(book.session, instrument)
        cause: c.i64 = QuoteCause.BY_INSTRUMENT if self._canceller == NONE else QuoteCause.ON_BEHALF
        quote: c.i64
        for quote in range(bid, bid + 2 if bid else 0):
            if book.quotes.cell[quote, QuoteCol.SENT] < self._sent and not book.is_stale_for(quote):
                book.advance(quote, verdict or cause, self._canceller)
        # In FIX, a cancel has only tag 107, which the quotes may have lacked.
        quote = book.quoter()[QuoterCol.FIRST_QUOTE] if not bid else 0
        while quote:
            if book.groups.may_be_same(instrument, book.quotes.cell[quote, QuoteCol.INSTRUMENT]):
                book.advance(quote, QuoteCause.CANCEL_UNCLEAR, NONE)
            quote = book.quotes.cell[quote, QuoteCol.NEXT]
        return True

    def _by_set(self, entry: c.Row, group: c.i64, verdict: c.i64) -> c.flag:
        """A size of 0 cancels that side, and no size at all cancels both."""
        set_id: c.i64 = entry[HeldEntryCol.SET_ID]
        if entry[HeldEntryCol.QTY] == NONE and entry[HeldEntryCol.QTY + 1] == NONE:
            return self._sweep(QuoteCause.BY_SET, group, set_id, NONE, verdict)
        side: c.i64
        for side in range(2):
            size: c.i64 = entry[HeldEntryCol.QTY + side]
            if size == 0:
                self._sweep(QuoteCause.BY_SET, group, set_id, side, verdict)
            elif size != NONE:
                self._sweep(QuoteCause.BY_SET, group, set_id, side, verdict or QuoteCause.CANCEL_UNCLEAR)
        return True

    def _sweep(self, cause: c.i64, group: c.i64, set_id: c.i64, side: c.i64, verdict: c.i64) -> c.flag:
        detail: c.i64 = group if set_id == NONE else set_id
        if self._canceller != NONE:
            cause = QuoteCause.ON_BEHALF
            detail = self._canceller
        scope: c.Row = self._scopes.begin(verdict or cause, detail)
        scope[ScopeCol.GROUP] = group
        scope[ScopeCol.SET_ID] = set_id
        scope[ScopeCol.SIDE] = side
        scope[ScopeCol.SENT_BEFORE] = self._sent
        self._scopes.apply()
        return True

    def _doubt_other_sessions(self, request: c.Row) -> None:
        """CxlLinkedSessions extends a cancel to sessions that only CME knows to be linked."""
        book: QuoteBook = self._book
        own: c.i64 = book.session
        was_replay: c.flag = book.is_replay
        book.is_replay = False  # Its sequence number means nothing to another session.
        session: c.i64
        for session in range(book.quoters.count):
            if session != own:
                book.session = session
                self._apply(request, QuoteCause.LINKED_CANCEL, NONE)
        book.session = own
        book.is_replay = was_replay
