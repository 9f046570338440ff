"""Apply a cancel, or a doubt, to all of a session's quotes that its scope covers."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import (
    Membership,
    QuoteCause,
    QuoteCol,
    QuoterCol,
    QuoteStatus,
    ScopeCol,
)
from ilinkdissect.analysis.quotes.status import TRANSITIONS
from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, NONE


class CancelScopes:
    """Call `begin`, narrow the row that it returns, and call `apply`."""

    def __init__(self, book: QuoteBook) -> None:
        self._book = book
        self._is_cancel = bytearray(QuoteCause.END)
        for cause, transition in TRANSITIONS.items():
            self._is_cancel[cause] = transition.following == QuoteStatus.CANCELLED

    def begin(self, cause: c.i64, detail: c.i64) -> c.Row:
        """Return a scope of the current message that covers every quote of its session."""
        book: QuoteBook = self._book
        scope: c.Row = book.scopes.add_row()
        scope[ScopeCol.MESSAGE] = book.message
        scope[ScopeCol.VERSION] = book.version
        scope[ScopeCol.IS_REPLAY] = book.is_replay
        scope[ScopeCol.SESSION] = book.session
        scope[ScopeCol.GROUP] = scope[ScopeCol.SET_ID] = scope[ScopeCol.SIDE] = NONE
        scope[ScopeCol.SENT_BEFORE] = LARGEST
        scope[ScopeCol.CAUSE] = cause
        scope[ScopeCol.DETAIL] = detail
        return scope

    def apply(self) -> None:
        """Apply the scope that was begun last."""
        book: QuoteBook = self._book
        if book.is_frozen:
            book.scopes.count -= 1
            return
        scope: c.Row = c.row(book.scopes.cell, book.scopes.count - 1)
        quoter: c.Row = c.row(book.quoters.cell, scope[ScopeCol.SESSION])
        if self._is_cancel[scope[ScopeCol.CAUSE]] or scope[ScopeCol.CAUSE] == QuoteCause.UNCLEAR_PULL:
            quoter[QuoterCol.LAST_SCOPE] = book.scopes.count - 1
        quote: c.i64 = quoter[QuoterCol.FIRST_QUOTE]
        while quote:
            if book.may_rest(quote):
                self._apply_to(quote, scope)
            quote = book.quotes.cell[quote, QuoteCol.NEXT]

    def doubt_all(self, cause: c.i64, detail: c.i64) -> None:
        self.begin(cause, detail)
        self.apply()

    def _apply_to(self, quote: c.i64, scope: c.Row) -> c.flag:
        book: QuoteBook = self._book
        cells: c.Row = c.row(book.quotes.cell, quote)
        if cells[QuoteCol.SENT] >= scope[ScopeCol.SENT_BEFORE]:
            return False
        if scope[ScopeCol.IS_REPLAY] and scope[ScopeCol.VERSION] <= cells[QuoteCol.VERSION]:
            return False
        if scope[ScopeCol.SIDE] not in (NONE, cells[QuoteCol.SIDE]):
            return False
        set_id: c.i64 = scope[ScopeCol.SET_ID]
        if set_id not in (NONE, cells[QuoteCol.SET_ID], cells[QuoteCol.FIRST_SET_ID]):
            return False
        membership: c.i64 = book.groups.membership(cells[QuoteCol.INSTRUMENT], scope[ScopeCol.GROUP])
        if membership == Membership.OUT:
            return False
        if membership == Membership.MAYBE:
            return book.advance(quote, QuoteCause.GROUP_UNKNOWN, scope[ScopeCol.GROUP])
        if set_id != NONE and cells[QuoteCol.SET_ID] != cells[QuoteCol.FIRST_SET_ID]:
            return book.advance(quote, QuoteCause.SET_CHANGED, set_id)
        return book.advance(quote, scope[ScopeCol.CAUSE], scope[ScopeCol.DETAIL])

    def apply_later_requests(self, quote: c.i64) -> None:
        """Apply to a quote that was given up the cancels that were asked for, and made, while it waited."""
        book: QuoteBook = self._book
        cells: c.Row = c.row(book.quotes.cell, quote)
        message: c.i64 = book.message
        row: c.i64 = book.scopes.count - 1
        while row and book.scopes.cell[row, ScopeCol.MESSAGE] > cells[QuoteCol.SENT]:
            scope: c.Row = c.row(book.scopes.cell, row)
            is_asked: c.flag = (
                scope[ScopeCol.SENT_BEFORE] != LARGEST and self._is_cancel[scope[ScopeCol.CAUSE]] != 0
            )
            if is_asked and scope[ScopeCol.SESSION] == cells[QuoteCol.SESSION]:
                book.message = scope[ScopeCol.MESSAGE]
                self._apply_to(quote, scope)
            row -= 1
        book.message = message

    def apply_with_hindsight(self) -> None:
        """Judge again each quote that was in doubt for want of its group, if the group has shown since."""
        book: QuoteBook = self._book
        book.is_frozen = False
        messages = book.scopes.array()[1:, ScopeCol.MESSAGE].copy()
        quote: c.i64
        for quote in range(1, book.quotes.count):
            cells: c.Row = c.row(book.quotes.cell, quote)
            if cells[QuoteCol.CAUSE] != QuoteCause.GROUP_UNKNOWN:
                continue
            if book.groups.group_of(cells[QuoteCol.INSTRUMENT]) == NONE:
                continue
            first: c.i64 = 1 + int(messages.searchsorted(cells[QuoteCol.CHANGED_BY]))
            book.message = cells[QuoteCol.ACK]
            book.advance(quote, QuoteCause.ACCEPTED, NONE)
            row: c.i64
            for row in range(first, book.scopes.count):
                scope: c.Row = c.row(book.scopes.cell, row)
                if scope[ScopeCol.SESSION] == cells[QuoteCol.SESSION] and book.may_rest(quote):
                    book.message = scope[ScopeCol.MESSAGE]
                    self._apply_to(quote, scope)
