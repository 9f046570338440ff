"""Apply the cancels that CME makes unasked, count what each removed, and see when quoting resumed."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import (
    BURST,
    CancelType,
    HeadCol,
    Membership,
    PullCol,
    PullType,
    QuoteCause,
    QuoteCol,
    QuoterCol,
    ScopeCol,
)
from ilinkdissect.analysis.quotes.scopes import CancelScopes
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE


class Pulls:
    """Writes the table of unsolicited cancels."""

    def __init__(self, book: QuoteBook, scopes: CancelScopes) -> None:
        self._book = book
        self._scopes = scopes

    def apply(self) -> None:
        """Apply the current acknowledgement, which has an UnsolicitedCancelType."""
        book: QuoteBook = self._book
        if book.is_frozen or self._is_repeat():
            return
        kind: c.i64 = book.head(HeadCol.PULL_TYPE)
        group: c.i64 = book.head(HeadCol.GROUP)
        is_sequel: c.flag = self.joins_burst(kind)
        since: c.i64 = book.message
        if kind == PullType.DISCONNECT:
            self._disconnect()
            since = book.quoter()[QuoterCol.BURST_START]
        elif kind in (PullType.RATE_LIMIT, PullType.EXCHANGE_ALL):
            self.cancel_everything(QuoteCause.PULLED, kind)
            since = book.quoter()[QuoterCol.BURST_START]
        else:
            is_known: c.flag = kind in (PullType.EXCHANGE_GROUP, PullType.CLOSE, PullType.PROTECTION)
            has_scope: c.flag = group != NONE or book.head(HeadCol.STATUS) == CancelType.ALL
            cause: c.i64 = QuoteCause.PULLED if is_known and has_scope else QuoteCause.UNCLEAR_PULL
            scope: c.Row = self._scopes.begin(cause, kind)
            scope[ScopeCol.GROUP] = group
            self._scopes.apply()
        self._keep(since, is_sequel)

    def _is_repeat(self) -> c.flag:
        book: QuoteBook = self._book
        pull: c.i64
        for pull in range(1, book.pulls.count if book.is_replay else 0):
            if book.pulls.cell[pull, PullCol.VERSION] == book.version:
                return True
        return False

    def joins_burst(self, key: c.i64) -> c.flag:
        """One cancel can draw an acknowledgement for each group. Tell whether this is a later one of them."""
        book: QuoteBook = self._book
        quoter: c.Row = book.quoter()
        is_sequel: c.flag = (
            quoter[QuoterCol.BURST_KEY] == key
            and quoter[QuoterCol.BURST_GROUP] != book.head(HeadCol.GROUP)
            and quoter[QuoterCol.BURST_TIME] >= book.time - BURST
        )
        if not is_sequel:
            quoter[QuoterCol.BURST_KEY] = key
            quoter[QuoterCol.BURST_START] = book.message
            quoter[QuoterCol.BURST_GROUP] = book.head(HeadCol.GROUP)
        quoter[QuoterCol.BURST_TIME] = book.time
        return is_sequel

    def cancel_everything(self, cause: c.i64, detail: c.i64) -> None:
        """The first acknowledgement of a burst ends every quote, and a later one just those of its group."""
        book: QuoteBook = self._book
        scope: c.Row = self._scopes.begin(cause, detail)
        if book.quoter()[QuoterCol.BURST_START] != book.message:
            scope[ScopeCol.GROUP] = book.head(HeadCol.GROUP)
        self._scopes.apply()

    def _disconnect(self) -> None:
        """This cancel is reported after the next logon, and spares what was quoted since."""
        logon: c.i64 = self._book.quoter()[QuoterCol.LOGON]
        if not logon:
            self.cancel_everything(QuoteCause.PULLED, PullType.DISCONNECT)
            return
        scope: c.Row = self._scopes.begin(QuoteCause.PULLED, PullType.DISCONNECT)
        scope[ScopeCol.SENT_BEFORE] = logon
        self._scopes.apply()

    def _keep(self, since: c.i64, is_sequel: c.flag) -> None:
        """Add the current pull, with a count of its group's quotes that messages from `since` on removed."""
        book: QuoteBook = self._book
        pull: c.Row = book.pulls.add_row()
        pull[PullCol.MESSAGE] = book.message
        pull[PullCol.VERSION] = book.version
        pull[PullCol.SESSION] = book.session
        pull[PullCol.TYPE] = book.head(HeadCol.PULL_TYPE)
        pull[PullCol.GROUP] = book.head(HeadCol.GROUP)
        pull[PullCol.TEXT] = book.head(HeadCol.TEXT)
        pull[PullCol.PROCESSED] = book.head(HeadCol.PROCESSED)
        pull[PullCol.IS_SEQUEL] = is_sequel
        counted: c.i64 = 0  # the instrument that was counted last; its two sides are neighbours
        quote: c.i64 = book.quoter()[QuoterCol.FIRST_QUOTE]
        while quote:
            cells: c.Row = c.row(book.quotes.cell, quote)
            membership: c.i64 = book.groups.membership(cells[QuoteCol.INSTRUMENT], pull[PullCol.GROUP])
            is_pulled: c.flag = (
                cells[QuoteCol.CAUSE] == QuoteCause.PULLED and cells[QuoteCol.CHANGED_BY] >= since
            )
            if is_pulled and membership == Membership.IN:
                pull[PullCol.SIDES] += 1
                if cells[QuoteCol.INSTRUMENT] != counted:
                    pull[PullCol.INSTRUMENTS] += 1
                counted = cells[QuoteCol.INSTRUMENT]
            elif membership != Membership.OUT and (is_pulled or self._is_in_doubt(quote)):
                pull[PullCol.POSSIBLE_SIDES] += 1
            quote = cells[QuoteCol.NEXT]
        if (
            pull[PullCol.SIDES]
            or pull[PullCol.POSSIBLE_SIDES]
            or pull[PullCol.PROCESSED] > 0
            or not is_sequel
        ):
            pull[PullCol.NEXT_WAITING] = book.quoter()[QuoterCol.WAITING_PULL]
            book.quoter()[QuoterCol.WAITING_PULL] = book.pulls.count - 1

    def _is_in_doubt(self, quote: c.i64) -> c.flag:
        return self._book.quotes.cell[quote, QuoteCol.CAUSE] in (
            QuoteCause.GROUP_UNKNOWN,
            QuoteCause.UNCLEAR_PULL,
        )

    def note_quoting(self, instrument: c.i64, is_reset: c.flag) -> None:
        """A quote in this instrument has been accepted, which may end the wait after a pull."""
        book: QuoteBook = self._book
        before: c.i64 = 0
        waiting: c.i64 = book.quoter()[QuoterCol.WAITING_PULL]
        while waiting:
            pull: c.Row = c.row(book.pulls.cell, waiting)
            membership: c.i64 = book.groups.membership(instrument, pull[PullCol.GROUP])
            # After protection, a group takes no quote before one with MMProtectionReset.
            is_blocked: c.flag = pull[PullCol.TYPE] == PullType.PROTECTION and not is_reset
            if membership == Membership.IN or (membership == Membership.MAYBE and not is_blocked):
                pull[PullCol.RESUMED] = book.message
                pull[PullCol.IS_RESUMED_UNSURE] = membership == Membership.MAYBE
                if before:
                    book.pulls.cell[before, PullCol.NEXT_WAITING] = pull[PullCol.NEXT_WAITING]
                else:
                    book.quoter()[QuoterCol.WAITING_PULL] = pull[PullCol.NEXT_WAITING]
            else:
                before = waiting
            waiting = pull[PullCol.NEXT_WAITING]
