"""Hold a mass quote's entries, and apply them to the book when CME answers, or when it fails to."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import (
    ACK_ACCEPTED,
    BID,
    NO_MESSAGE,
    OFFER,
    PROTECTION_TRIGGERED,
    SIDE_BUY,
    SIDE_SELL,
    TOO_MANY_REJECTS,
    Action,
    EntryCol,
    HeadCol,
    HeldEntryCol,
    HitCol,
    Membership,
    PendingCol,
    PullType,
    QuoteCause,
    QuoteCol,
    QuoterCol,
    QuoteRequestKind,
    QuoteStatus,
    ScopeCol,
)
from ilinkdissect.analysis.quotes.failures import Failures
from ilinkdissect.analysis.quotes.pending import PendingRequests
from ilinkdissect.analysis.quotes.pulls import Pulls
from ilinkdissect.analysis.quotes.scopes import CancelScopes
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.schema.roles import Role


class MassQuotes:
    """In its methods, `request` is a row of PendingCol, and `entry` one of HeldEntryCol."""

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

    def send(self) -> None:
        """Hold the entries of the current mass quote."""
        book: QuoteBook = self._book
        slot: c.i64 = self._pending.open(QuoteRequestKind.QUOTE)
        if book.head(HeadCol.IS_SHORT):
            return
        book.prefetch_bids()
        row: c.i64
        for row in range(book.first_entry, book.end_entry):
            bid: c.i64 = book.enter_bid(row)
            line: c.i64
            for line in range(0, 2 * QuoteCol.WIDTH, 8):  # The answer will soon write both sides.
                c.prefetch_cell(book.quotes.cell, bid, line)
            entry: c.Row = self._pending.hold(slot, row, book.quotes.cell[bid, QuoteCol.INSTRUMENT])
            entry[HeldEntryCol.BID] = bid
            if book.entries.cell[row, EntryCol.SIDE] == NONE:
                self._read_both_sides(entry)
            else:
                self._read_one_side(entry, book.entries.cell[row, EntryCol.SIDE])

    def _read_both_sides(self, entry: c.Row) -> c.flag:
        """A null side stays as it was, and zeros cancel a side. If all four fields are null, both go."""
        side: c.i64
        for side in range(2):
            price: c.i64 = entry[HeldEntryCol.PRICE + side]
            qty: c.i64 = entry[HeldEntryCol.QTY + side]
            if qty > 0 and price != NONE:
                entry[HeldEntryCol.ACTION + side] = Action.PLACE
            elif price == qty == NONE:
                entry[HeldEntryCol.ACTION + side] = Action.KEEP
            elif price == qty == 0:
                entry[HeldEntryCol.ACTION + side] = Action.WITHDRAW
            else:
                entry[HeldEntryCol.ACTION + side] = Action.UNCLEAR
        if entry[HeldEntryCol.ACTION + BID] == entry[HeldEntryCol.ACTION + OFFER] == Action.KEEP:
            entry[HeldEntryCol.ACTION + BID] = entry[HeldEntryCol.ACTION + OFFER] = Action.WITHDRAW
        return True

    def _read_one_side(self, entry: c.Row, wire_side: c.i64) -> None:
        """A MassQuoteRequest has one side an entry. That quantity 0 cancels it is not confirmed."""
        price: c.i64 = entry[HeldEntryCol.PRICE]
        qty: c.i64 = entry[HeldEntryCol.QTY]
        is_known: c.flag = wire_side in (SIDE_BUY, SIDE_SELL)
        if is_known:
            entry[HeldEntryCol.SIDE] = wire_side - SIDE_BUY
        side: c.i64
        for side in range(2):
            is_given: c.flag = entry[HeldEntryCol.SIDE] in (NONE, side)
            entry[HeldEntryCol.PRICE + side] = price if is_given else NONE
            entry[HeldEntryCol.QTY + side] = entry[HeldEntryCol.LEAVES_QTY + side] = qty if is_given else NONE
            if not is_given:
                entry[HeldEntryCol.ACTION + side] = Action.KEEP
            elif is_known and qty > 0 and price != NONE:
                entry[HeldEntryCol.ACTION + side] = Action.PLACE
            else:
                entry[HeldEntryCol.ACTION + side] = Action.UNCLEAR

    def acknowledge(self, slot: c.i64) -> None:
        """Apply the current acknowledgement to its request."""
        book: QuoteBook = self._book
        failures: Failures = self._failures
        failures.read(slot, Role.MASS_QUOTE)
        request: c.Row = c.row(self._pending.slots.cell, slot)
        is_accepted: c.flag = book.head(HeadCol.STATUS) == ACK_ACCEPTED or failures.listed > 0
        is_sound: c.flag = is_accepted and not failures.has_stranger and not book.head(HeadCol.IS_SHORT)
        agrees: c.flag = (
            is_sound and book.head(HeadCol.PROCESSED) == request[PendingCol.ENTRY_COUNT] - failures.listed
        )
        if request[PendingCol.IS_SHORT]:
            self._scopes.doubt_all(QuoteCause.UNREADABLE, NONE)
        last_cancel: c.i64 = book.scopes.cell[book.quoter()[QuoterCol.LAST_SCOPE], ScopeCol.MESSAGE]
        was_overtaken: c.flag = last_cancel > request[PendingCol.MESSAGE]
        first_accepted: c.i64 = 0  # its bid
        has_placed: c.flag = False
        held: c.i64 = request[PendingCol.FIRST_ENTRY]
        while held:
            entry: c.Row = c.row(self._pending.held.cell, held)
            held = entry[HeldEntryCol.NEXT]
            instrument: c.i64 = entry[HeldEntryCol.INSTRUMENT]
            if not instrument:
                continue
            if entry[HeldEntryCol.IS_LISTED]:
                self._reject(request, entry, QuoteCause.ENTRY_REJECTED, entry[HeldEntryCol.REASON])
            elif failures.is_whole:
                self._reject(request, entry, QuoteCause.MESSAGE_REJECTED, book.head(HeadCol.REASON))
            elif agrees:
                first_accepted = first_accepted or entry[HeldEntryCol.BID]
                self._learn_group(entry, first_accepted)
                has_placed |= self._accept(request, entry, was_overtaken)
            else:
                self._leave_open(request, entry, QuoteCause.COUNT_DISAGREES, QuoteCause.COUNT_DISAGREES)
        if has_placed and book.quoter()[QuoterCol.WAITING_PULL]:
            instrument = book.quotes.cell[first_accepted, QuoteCol.INSTRUMENT]
            self._pulls.note_quoting(instrument, request[PendingCol.IS_RESET] != 0)
        if book.head(HeadCol.REASON) == TOO_MANY_REJECTS:
            self._cancel_group_of(
                self._pending.held.cell[request[PendingCol.FIRST_ENTRY], HeldEntryCol.INSTRUMENT]
            )

    def _learn_group(self, entry: c.Row, first_bid: c.i64) -> c.flag:
        """Entries that are accepted together share a group. After the first few messages, that is no news."""
        book: QuoteBook = self._book
        if entry[HeldEntryCol.GROUP] != NONE:
            book.groups.name(entry[HeldEntryCol.INSTRUMENT], entry[HeldEntryCol.GROUP])
        first: c.Row = c.row(book.quotes.cell, first_bid)
        own: c.Row = c.row(book.quotes.cell, entry[HeldEntryCol.BID])
        if not own[QuoteCol.JOINED] or own[QuoteCol.JOINED] != first[QuoteCol.JOINED]:
            book.groups.join(first[QuoteCol.INSTRUMENT], own[QuoteCol.INSTRUMENT])
            first[QuoteCol.JOINED] = book.groups.root(first[QuoteCol.INSTRUMENT])
            own[QuoteCol.JOINED] = book.groups.root(own[QuoteCol.INSTRUMENT])
        return True

    def acknowledge_late(self, sent: c.i64) -> None:
        """Apply an acknowledgement of a mass quote whose entries are no longer held."""
        book: QuoteBook = self._book
        quote: c.i64 = book.quoter()[QuoterCol.FIRST_QUOTE]
        while quote:
            if book.quotes.cell[quote, QuoteCol.SENT] == sent:
                book.advance(quote, QuoteCause.LATE_ANSWER, NONE)
            quote = book.quotes.cell[quote, QuoteCol.NEXT]

    def acknowledge_stranger(self) -> None:
        """Apply an acknowledgement whose mass quote is not in the capture."""
        book: QuoteBook = self._book
        self._failures.read(0, Role.MASS_QUOTE)
        quote_id: c.i64 = book.head(HeadCol.QUOTE_ID)
        named: c.i64 = 0  # accepted entries that it names, as only a MassQuoteResponse does
        row: c.i64
        for row in range(book.first_entry, book.end_entry):
            bid: c.i64 = book.find_bid(book.session, book.entry_instrument(row))
            if book.entries.cell[row, EntryCol.SIDE] != NONE and not self._failures.is_failure(row):
                named += 1
            if bid:
                book.advance(bid + BID, QuoteCause.ACK_WITHOUT_QUOTE, quote_id)
                book.advance(bid + OFFER, QuoteCause.ACK_WITHOUT_QUOTE, quote_id)
        if self._failures.is_whole or named != book.head(HeadCol.PROCESSED) or book.head(HeadCol.IS_SHORT):
            self._scopes.doubt_all(QuoteCause.ACK_WITHOUT_QUOTE, quote_id)

    def refuse(self, slot: c.i64, cause: c.i64) -> None:
        """Apply a business reject or a NotApplied. What CME did not apply leaves old quotes alone."""
        request: c.Row = c.row(self._pending.slots.cell, slot)
        held: c.i64 = request[PendingCol.FIRST_ENTRY]
        while held:
            entry: c.Row = c.row(self._pending.held.cell, held)
            held = entry[HeldEntryCol.NEXT]
            if entry[HeldEntryCol.INSTRUMENT]:
                self._reject(request, entry, cause, NONE)

    def give_up(self, slot: c.i64) -> None:
        """Apply a request that has no answer."""
        request: c.Row = c.row(self._pending.slots.cell, slot)
        if request[PendingCol.IS_SHORT]:
            scope: c.Row = self._scopes.begin(QuoteCause.UNREADABLE, NONE)
            scope[ScopeCol.SENT_BEFORE] = request[PendingCol.MESSAGE]
            self._scopes.apply()
        held: c.i64 = request[PendingCol.FIRST_ENTRY]
        while held:
            entry: c.Row = c.row(self._pending.held.cell, held)
            held = entry[HeldEntryCol.NEXT]
            if entry[HeldEntryCol.INSTRUMENT]:
                self._leave_open(request, entry, QuoteCause.NO_ANSWER, QuoteCause.CANCEL_UNANSWERED)

    def _claim(self, quote: c.i64, request: c.Row) -> c.flag:
        """Tell whether a request may change a quote, which it can't if a later one has."""
        book: QuoteBook = self._book
        if book.is_frozen or request[PendingCol.MESSAGE] < book.quotes.cell[quote, QuoteCol.LAST_REQUEST]:
            return False
        book.quotes.cell[quote, QuoteCol.LAST_REQUEST] = request[PendingCol.MESSAGE]
        return True

    def _take_terms(self, quote: c.i64, request: c.Row, entry: c.Row, side: c.i64) -> c.flag:
        cells: c.Row = c.row(self._book.quotes.cell, quote)
        if cells[QuoteCol.LAST_HIT]:
            self._end_hit(quote, request[PendingCol.MESSAGE])
        cells[QuoteCol.LAST_HIT] = entry[HeldEntryCol.HIT + side]
        if not self._book.may_rest(quote):
            cells[QuoteCol.FIRST_SET_ID] = entry[HeldEntryCol.SET_ID]
        cells[QuoteCol.PRICE] = entry[HeldEntryCol.PRICE + side]
        cells[QuoteCol.QTY] = entry[HeldEntryCol.QTY + side]
        cells[QuoteCol.LEAVES_QTY] = entry[HeldEntryCol.LEAVES_QTY + side]
        cells[QuoteCol.QUOTE_ID] = request[PendingCol.QUOTE_ID]
        cells[QuoteCol.ENTRY_ID] = entry[HeldEntryCol.ENTRY_ID]
        cells[QuoteCol.SET_ID] = entry[HeldEntryCol.SET_ID]
        cells[QuoteCol.SENT] = cells[QuoteCol.CONFIRMED] = request[PendingCol.MESSAGE]
        cells[QuoteCol.ACK] = self._book.message
        return True

    def _end_hit(self, quote: c.i64, refresh: c.i64) -> None:
        """Keep what became of a quote that traded, before other terms take its row."""
        cells: c.Row = c.row(self._book.quotes.cell, quote)
        hit: c.Row = c.row(self._book.hits.cell, cells[QuoteCol.LAST_HIT])
        is_replaced: c.flag = self._book.may_rest(quote)
        hit[HitCol.END_CAUSE] = QuoteCause.REPLACED if is_replaced else cells[QuoteCol.CAUSE]
        hit[HitCol.END_DETAIL] = cells[QuoteCol.DETAIL]
        hit[HitCol.ENDED_BY] = refresh if is_replaced else cells[QuoteCol.CHANGED_BY]

    def _accept(self, request: c.Row, entry: c.Row, was_overtaken: c.flag) -> c.flag:
        """Apply an accepted entry, and tell whether it put anything on the book."""
        book: QuoteBook = self._book
        has_placed: c.flag = False
        side: c.i64
        for side in range(2):
            quote: c.i64 = entry[HeldEntryCol.BID] + side
            action: c.i64 = entry[HeldEntryCol.ACTION + side]
            if action == Action.KEEP or not self._claim(quote, request):
                continue
            if action == Action.WITHDRAW:
                book.advance(quote, QuoteCause.WITHDRAWN, NONE)
                continue
            self._take_terms(quote, request, entry, side)
            book.quotes.cell[quote, QuoteCol.VERSION] = book.version
            if action == Action.UNCLEAR:
                book.advance(quote, QuoteCause.UNCLEAR_ENTRY, NONE)
                continue
            has_placed = True
            book.advance(quote, QuoteCause.ACCEPTED, NONE)
            if entry[HeldEntryCol.FILL + side]:
                self._take_early_fill(quote, entry, side)
            if was_overtaken and self._overlaps_cancel(request, entry, side):
                book.advance(quote, QuoteCause.OVERLAPPING_CANCEL, NONE)
        return has_placed

    def _take_early_fill(self, quote: c.i64, entry: c.Row, side: c.i64) -> None:
        book: QuoteBook = self._book
        if entry[HeldEntryCol.LEAVES_QTY + side] == NONE:
            book.advance(quote, QuoteCause.AMBIGUOUS_FILL, NONE)
        elif entry[HeldEntryCol.LEAVES_QTY + side] <= 0:
            book.advance(quote, QuoteCause.FILLED, NONE)
            book.quotes.cell[quote, QuoteCol.CHANGED_BY] = entry[HeldEntryCol.FILL + side]

    def _overlaps_cancel(self, request: c.Row, entry: c.Row, side: c.i64) -> c.flag:
        """Tell whether a cancel that came while the entry was in flight may have found it on the book."""
        book: QuoteBook = self._book
        scope: c.Row = c.row(book.scopes.cell, book.quoter()[QuoterCol.LAST_SCOPE])
        if book.is_replay and book.version < scope[ScopeCol.VERSION]:
            return True
        membership: c.i64 = book.groups.membership(entry[HeldEntryCol.INSTRUMENT], scope[ScopeCol.GROUP])
        if 0 < entry[HeldEntryCol.FILL + side] < scope[ScopeCol.MESSAGE]:
            return membership != Membership.OUT
        # Protection blocks its group, so a quote that is accepted without a reset was there before it.
        is_protection: c.flag = scope[ScopeCol.DETAIL] == PullType.PROTECTION
        return is_protection and membership == Membership.IN and not request[PendingCol.IS_RESET]

    def _reject(self, request: c.Row, entry: c.Row, cause: c.i64, reason: c.i64) -> None:
        """One invalid side rejects the whole entry, so even a null side's old quote is at stake."""
        book: QuoteBook = self._book
        effect: c.i64 = self._effect_on_resting(request, entry, cause, reason)
        side: c.i64
        for side in range(2):
            quote: c.i64 = entry[HeldEntryCol.BID] + side
            action: c.i64 = entry[HeldEntryCol.ACTION + side]
            if effect == QuoteCause.REFRESH_REJECTED and entry[HeldEntryCol.SIDE] not in (NONE, side):
                continue
            if not self._claim(quote, request):
                continue
            if entry[HeldEntryCol.FILL + side]:  # A rejected message may have traded first.
                self._take_terms(quote, request, entry, side)
                book.advance(quote, QuoteCause.ACCEPTED, NONE)
                self._take_early_fill(quote, entry, side)
            if book.may_rest(quote):
                book.advance(quote, effect, reason)
            elif action in (Action.PLACE, Action.UNCLEAR) and not entry[HeldEntryCol.FILL + side]:
                self._take_terms(quote, request, entry, side)
                book.advance(quote, cause, reason)

    def _effect_on_resting(self, request: c.Row, entry: c.Row, cause: c.i64, reason: c.i64) -> c.i64:
        """Return the cause that a rejected entry is for the quote that it was to replace."""
        if cause == QuoteCause.NOT_APPLIED:
            return QuoteCause.NOTHING
        if self._book.head(HeadCol.REASON) in (TOO_MANY_REJECTS, PROTECTION_TRIGGERED):
            return QuoteCause.REJECT_CANCELLED
        side: c.i64
        for side in range(2 if cause == QuoteCause.ENTRY_REJECTED else 0):
            resting: c.Row = c.row(self._book.quotes.cell, entry[HeldEntryCol.BID] + side)
            if (
                resting[QuoteCol.STATUS] != QuoteStatus.WORKING
                or resting[QuoteCol.SENT] == request[PendingCol.MESSAGE]
            ):
                continue
            if entry[HeldEntryCol.SIDE] != NONE:  # These two rules are known only of two-sided entries.
                continue
            if resting[QuoteCol.ENTRY_ID] != entry[HeldEntryCol.ENTRY_ID]:
                return QuoteCause.OTHER_ENTRY_ID
            is_zero: c.flag = entry[HeldEntryCol.PRICE + side] == 0 and entry[HeldEntryCol.QTY + side] > 0
            if is_zero and resting[QuoteCol.PRICE] != 0:
                return QuoteCause.PRICE_ZEROED
        return QuoteCause.REFRESH_REJECTED

    def _leave_open(self, request: c.Row, entry: c.Row, if_placed: c.i64, if_withdrawn: c.i64) -> None:
        """Apply an entry that CME may or may not have accepted."""
        book: QuoteBook = self._book
        side: c.i64
        for side in range(2):
            quote: c.i64 = entry[HeldEntryCol.BID] + side
            action: c.i64 = entry[HeldEntryCol.ACTION + side]
            if action == Action.KEEP and if_placed == QuoteCause.NO_ANSWER:
                continue
            if not self._claim(quote, request):
                continue
            if action in (Action.PLACE, Action.UNCLEAR):
                self._take_terms(quote, request, entry, side)
                book.advance(quote, if_placed, NONE)
                if if_placed == QuoteCause.NO_ANSWER:
                    book.quotes.cell[quote, QuoteCol.ACK] = NO_MESSAGE
                    book.quotes.cell[quote, QuoteCol.CHANGED_BY] = request[PendingCol.MESSAGE]
                    self._scopes.apply_later_requests(quote)
                if entry[HeldEntryCol.FILL + side] and entry[HeldEntryCol.LEAVES_QTY + side] == 0:
                    self._take_early_fill(quote, entry, side)
            elif book.may_rest(quote):
                book.advance(quote, if_withdrawn, NONE)

    def _cancel_group_of(self, instrument: c.i64) -> None:
        """After too many rejects, CME cancels the group of the message that it rejects."""
        book: QuoteBook = self._book
        quote: c.i64 = book.quoter()[QuoterCol.FIRST_QUOTE]
        while quote:
            membership: c.i64 = Membership.MAYBE
            if instrument:
                membership = book.groups.membership_beside(
                    book.quotes.cell[quote, QuoteCol.INSTRUMENT], instrument
                )
            if membership != Membership.OUT and not book.is_stale_for(quote):
                cause: c.i64 = QuoteCause.SIBLING_REJECTED
                if membership == Membership.IN:
                    cause = QuoteCause.REJECT_CANCELLED
                book.advance(quote, cause, TOO_MANY_REJECTS)
            quote = book.quotes.cell[quote, QuoteCol.NEXT]
