"""The finished quote book, with what only the whole capture can tell, and the questions asked of it."""

from functools import cached_property

import numpy as np

from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import (
    NO_MESSAGE,
    OVERDUE,
    QuoteAnswer,
    QuoteCause,
    QuoteCol,
    QuoteRequestCol,
    QuoteStatus,
)
from ilinkdissect.analysis.quotes.context import QuoteContext
from ilinkdissect.analysis.quotes.interruptions import AFTER_ANY, Interruptions
from ilinkdissect.analysis.quotes.quote_orders import QuoteOrders
from ilinkdissect.analysis.quotes.wording import QuoteWording
from ilinkdissect.analysis.sessions import CME
from ilinkdissect.model.arrays import Ints, groups
from ilinkdissect.wire.stream_numbers import connection_of


class Quotes:
    """The quote engine's tables as arrays. A quote is one side of an instrument, and is named by its row."""

    def __init__(self, analysis: QuoteContext, book: QuoteBook, wording: QuoteWording) -> None:
        self.analysis = analysis
        self.book = book
        self.wording = wording
        self.table = book.quotes.array()
        self.hits = book.hits.array()[1:]
        self.pulls = book.pulls.array()[1:]
        self.rejects = book.rejects.array()[1:]
        self.requests = book.requests.array()[1:]
        quoted = np.flatnonzero(self.table[:, QuoteCol.STATUS] != QuoteStatus.NEVER_QUOTED)
        for session, places in groups(self.table[quoted, QuoteCol.SESSION]).items():
            interruptions = Interruptions(analysis, analysis.sessions.all[session], book.until)
            self._apply_endings(quoted[places], interruptions)
            self._apply_losses(quoted[places], interruptions)
        self.orders = QuoteOrders(analysis.tables, book, wording)

    def _apply_endings(self, rows: Ints, interruptions: Interruptions) -> None:
        index = self.analysis.index
        confirmed = self.table[rows, QuoteCol.CONFIRMED]
        for connection, places in groups(connection_of(index["stream"][confirmed])).items():
            ending = interruptions.ending(self.analysis.sessions.members[connection])
            if ending is None:
                continue
            moment, cause = ending
            messages = confirmed[places]
            for quote in rows[places[moment.follows(index["time"][messages], messages)]].tolist():
                self.book.conclude(
                    quote, cause, NO_MESSAGE if moment.message == AFTER_ANY else moment.message
                )

    def _apply_losses(self, rows: Ints, interruptions: Interruptions) -> None:
        """A lost message may have been a fill, a cancel or a refresh of any quote from before it."""
        times = self.analysis.index["time"]
        sent, confirmed = self.table[rows, QuoteCol.SENT], self.table[rows, QuoteCol.CONFIRMED]
        is_working = self.table[rows, QuoteCol.STATUS] == QuoteStatus.WORKING
        is_touched = np.zeros(len(rows), np.bool_)
        for stretch in interruptions.losses():
            since = confirmed if stretch.sender == CME else sent
            is_earlier = stretch.end.follows(times[since], since)
            is_touched |= is_earlier & is_working
            if stretch.sender == CME:  # It may hold the answer to an unanswered quote.
                is_touched |= is_earlier & ~is_working & (times[sent] >= stretch.start - OVERDUE)
        for quote in rows[is_touched].tolist():
            self.book.conclude(quote, QuoteCause.CAPTURE_GAP, NO_MESSAGE)

    @cached_property
    def listed(self) -> Ints:
        """The quotes that were ever sent, by session and instrument, with the bid first."""
        rows = np.flatnonzero(self.table[:, QuoteCol.STATUS] != QuoteStatus.NEVER_QUOTED)
        instruments = sorted(range(1, self.book.groups.instruments.count), key=self._sorting_name)
        ranks = np.zeros(len(instruments) + 1, np.int64)
        ranks[instruments] = np.arange(len(instruments))
        sessions = self.analysis.session_ids()[1][self.table[rows, QuoteCol.SESSION]]
        found: Ints = rows[np.lexsort((rows, ranks[self.table[rows, QuoteCol.INSTRUMENT]], sessions))]
        return found

    def _sorting_name(self, instrument: int) -> tuple[bool, int, str]:
        """Instruments without a SecurityID come first, as they do in positions."""
        security_id = self.wording.security_id(instrument)
        if security_id is None:
            return False, 0, self.wording.symbol(instrument) or ""
        return True, security_id, ""

    def reason(self, quote: int) -> str | None:
        return self.wording.reason(
            self.table.item(quote, QuoteCol.CAUSE), self.table.item(quote, QuoteCol.DETAIL)
        )

    def answered(self) -> Ints:
        """Return the rows of `requests` that CME answered. A NotApplied is no answer."""
        answers = self.requests[:, QuoteRequestCol.ANSWER]
        return np.flatnonzero((answers == QuoteAnswer.ACCEPTED) | (answers == QuoteAnswer.REFUSED))
