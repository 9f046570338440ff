"""The orders that are really quotes, and the status that their quotes give them.

A quote's fill has an OrderID, so the order engine makes an order of it. No report ever ends such an order,
and its CumQty may or may not run on from earlier quotes. So once both engines are done, the quote book
overrules the order's status, and its CumQty proves nothing.
"""

import numpy as np

from ilinkdissect.analysis.orders.columns import (
    IDENTIFIED,
    NoteCol,
    NoteKind,
    OrderCol,
    OrderFlag,
    OrderStatus,
    UnseenCol,
)
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import (
    NO_MESSAGE,
    SIDE_BUY,
    SIDE_SELL,
    HitCol,
    QuoteCause,
    QuoteCol,
    QuoteStatus,
)
from ilinkdissect.analysis.quotes.status import TRANSITIONS
from ilinkdissect.analysis.quotes.wording import QuoteWording
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.constants import LOW_32, NONE

# A quote in any other status leaves its order's status unknown.
ORDER_STATUSES = {
    QuoteStatus.WORKING: OrderStatus.WORKING,
    QuoteStatus.FILLED: OrderStatus.FILLED,
    QuoteStatus.CANCELLED: OrderStatus.CANCELLED,
}
BY_CAUSE = np.array(
    [
        ORDER_STATUSES.get(TRANSITIONS[cause].following, OrderStatus.UNKNOWN)
        if cause
        else OrderStatus.UNKNOWN
        for cause in range(QuoteCause.END)
    ]
)


class QuoteOrders:
    """Rewrites those orders in the order engine's table. Its arrays are by order."""

    def __init__(self, tables: OrderTables, book: QuoteBook, wording: QuoteWording) -> None:
        self._tables = tables
        self._book = book
        self._wording = wording
        self._quotes = book.quotes.array()
        self._orders = tables.orders.array()
        self.quote_rows = np.zeros(len(self._orders), np.int64)  # 0 if the book has no row for it
        self._causes = np.zeros(len(self._orders), np.int64)  # NOTHING for a real order
        self._details = np.zeros(len(self._orders), np.int64)
        self._take_hits()
        self._take_strays()
        self._rewrite()

    def reason(self, order: int) -> str | None:
        """Return why a quote's order has its status, or None for a real order."""
        cause = self._causes.item(order)
        return self._wording.reason(cause, self._details.item(order)) if cause else None

    def _take_hits(self) -> None:
        """An order's last fill tells which quote it is."""
        hits, table = self._book.hits.array()[1:], self._quotes
        last = np.full(len(self._orders), -1)
        np.maximum.at(last, hits[:, HitCol.ORDER], np.arange(len(hits)))
        orders = np.flatnonzero(last[1:] >= 0) + 1
        own = hits[last[orders]]
        rows = table[own[:, HitCol.QUOTE]]
        self.quote_rows[orders] = own[:, HitCol.QUOTE]

        is_current = rows[:, QuoteCol.LAST_HIT] == last[orders] + 1
        causes = np.where(is_current, rows[:, QuoteCol.CAUSE], own[:, HitCol.END_CAUSE])
        ended_by = np.where(is_current, rows[:, QuoteCol.CHANGED_BY], own[:, HitCol.ENDED_BY])
        self._details[orders] = np.where(is_current, rows[:, QuoteCol.DETAIL], own[:, HitCol.END_DETAIL])
        # The quote may still rest if the refresh that was to replace it has come to nothing certain.
        is_doubtful = np.isin(rows[:, QuoteCol.CAUSE], (QuoteCause.NO_ANSWER, QuoteCause.COUNT_DISAGREES))
        is_doubtful &= (causes == QuoteCause.REPLACED) & (ended_by == rows[:, QuoteCol.SENT])
        causes[is_doubtful] = QuoteCause.REFRESH_UNSETTLED
        self._causes[orders] = causes
        self._orders[orders, OrderCol.ENDED_BY] = np.maximum(ended_by, 0)
        is_working = BY_CAUSE[causes] == OrderStatus.WORKING
        self._orders[orders[is_working], OrderCol.LEAVES_QTY] = rows[is_working, QuoteCol.LEAVES_QTY]
        for order, message in zip(
            orders[causes == 0].tolist(), own[causes == 0, HitCol.MESSAGE].tolist(), strict=True
        ):
            self._judge_untied(order, message)

    def _take_strays(self) -> None:
        """Judge the orders that only fills tell of, and that hit no quote in the capture.

        One with the entry ID of its session's quote in that instrument is a quote from before the capture.
        One whose ClOrdID can't be an entry ID, or that trades beside a quote with another, is a real order.
        """
        orders = self._orders
        is_stray = orders[:, OrderCol.FLAGS] & (OrderFlag.ASKED | OrderFlag.ACKNOWLEDGED) == 0
        is_stray &= (orders[:, OrderCol.LAST_FILL] > 0) & (self.quote_rows == 0)
        for order in np.flatnonzero(is_stray).tolist():
            cells = orders[order].tolist()
            quote = 0 if cells[OrderCol.LAST_REQUEST] else self._row_of(cells)
            entry_id = self._quotes.item(quote, QuoteCol.ENTRY_ID) if quote else NONE
            if entry_id != NONE and entry_id == cells[OrderCol.CLORDID]:
                self.quote_rows[order] = quote
                self._judge_untied(order, cells[OrderCol.FIRST_MESSAGE])
            elif (
                entry_id != NONE or cells[OrderCol.LAST_REQUEST] or not 0 <= cells[OrderCol.CLORDID] <= LOW_32
            ):
                orders[order, OrderCol.FLAGS] &= ~OrderFlag.IS_QUOTE
            elif cells[OrderCol.FLAGS] & OrderFlag.IS_QUOTE:
                self._judge_untied(order, cells[OrderCol.FIRST_MESSAGE])

    def _row_of(self, order: list[int]) -> int:
        book = self._book
        if order[OrderCol.SIDE] not in (SIDE_BUY, SIDE_SELL) or order[OrderCol.SECURITY_ID] < IDENTIFIED:
            return 0
        bid = book.find_bid(order[OrderCol.SESSION], book.groups.find(order[OrderCol.SECURITY_ID], NONE))
        return bid + order[OrderCol.SIDE] - SIDE_BUY if bid else 0

    def _judge_untied(self, order: int, message: int) -> None:
        """Judge a quote's order whose fill, which is `message`, can't be tied to one mass quote."""
        cells = self._quotes[self.quote_rows[order]].tolist()
        status = self._orders.item(order, OrderCol.STATUS)
        if status == OrderStatus.FILLED:
            self._causes[order] = QuoteCause.FILLED
        elif status >= OrderStatus.FIRST_FINAL:
            self._causes[order] = QuoteCause.REPORTED_GONE
        elif cells[QuoteCol.SENT] > message and cells[QuoteCol.ACK] != NO_MESSAGE and _was_accepted(cells):
            self._causes[order] = QuoteCause.REPLACED
            self._orders[order, OrderCol.ENDED_BY] = cells[QuoteCol.SENT]
        elif cells[QuoteCol.STATUS] == QuoteStatus.CANCELLED and cells[QuoteCol.CHANGED_BY] > message:
            self._causes[order] = cells[QuoteCol.CAUSE]
            self._details[order] = cells[QuoteCol.DETAIL]
            self._orders[order, OrderCol.ENDED_BY] = cells[QuoteCol.CHANGED_BY]
        else:
            self._causes[order] = QuoteCause.UNTIED_FILL

    def _rewrite(self) -> None:
        orders = np.flatnonzero(self._causes)
        statuses: Ints = BY_CAUSE[self._causes[orders]]
        self._orders[orders, OrderCol.FLAGS] |= OrderFlag.IS_QUOTE
        # An elimination is the order engine's to tell apart from a cancel.
        is_eliminated = self._orders[orders, OrderCol.STATUS] == OrderStatus.ELIMINATED
        self._orders[orders[~is_eliminated], OrderCol.STATUS] = statuses[~is_eliminated]
        self._orders[orders[statuses == OrderStatus.UNKNOWN], OrderCol.LEAVES_QTY] = NONE
        self._orders[orders[statuses >= OrderStatus.FIRST_FINAL], OrderCol.LEAVES_QTY] = 0
        notes = self._tables.notes.array()
        is_jump = np.isin(notes[:, NoteCol.KIND], (NoteKind.UNSEEN, NoteKind.UNSEEN_EARLIER))
        notes[is_jump & (self._causes[notes[:, NoteCol.ORDER]] > 0), UnseenCol.QTY] = 0


def _was_accepted(quote: list[int]) -> bool:
    return quote[QuoteCol.VERSION] > 0 and quote[QuoteCol.STATUS] != QuoteStatus.REJECTED
