"""Apply a fill to the quote that was hit.

A quote's fill has the QuoteEntryID as its ClOrdID. Nothing in it names the mass quote, and it can come before
the acknowledgement, so during a refresh its price and quantities must tell the old quote from the new. CME
does not say whether OrderID, CumQty and OrderQty carry over a refresh, so none of them is used.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import (
    NO_MESSAGE,
    SIDE_BUY,
    SIDE_SELL,
    Action,
    Fit,
    HeldEntryCol,
    HitCol,
    PendingCol,
    QuoteCause,
    QuoteCol,
    QuoterCol,
    QuoteRequestKind,
)
from ilinkdissect.analysis.quotes.pending import PendingRequests
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE


class Hits:
    """Writes the table of hits."""

    def __init__(self, book: QuoteBook, pending: PendingRequests) -> None:
        self._book = book
        self._pending = pending
        self._sent = NO_MESSAGE  # the mass quote in flight that took the latest fill

    def _named_quote(self) -> c.i64:
        """Return the row of the current report's session, instrument and side, or 0."""
        book: QuoteBook = self._book
        side: c.i64 = book.event(EventCol.SIDE)
        if book.is_frozen or side not in (SIDE_BUY, SIDE_SELL) or book.event(EventCol.CLORDID) == NONE:
            return 0
        bid: c.i64 = book.find_bid(book.session, book.event_instrument())
        if not bid or book.is_stale_for(bid + side - SIDE_BUY):
            return 0
        return bid + side - SIDE_BUY

    def remove(self) -> None:
        """Apply a cancel or an elimination. CME is not known to send these for a quote, nor known not to."""
        book: QuoteBook = self._book
        quote: c.i64 = self._named_quote()
        if quote and book.quotes.cell[quote, QuoteCol.ENTRY_ID] == book.event(EventCol.CLORDID):
            book.advance(quote, QuoteCause.REPORTED_GONE, NONE)

    def fill(self) -> None:
        book: QuoteBook = self._book
        quote: c.i64 = self._named_quote()
        if not quote:
            return
        cells: c.Row = c.row(book.quotes.cell, quote)
        is_same_id: c.flag = cells[QuoteCol.ENTRY_ID] == book.event(EventCol.CLORDID)
        resting_fit: c.i64 = Fit.NOT_AT_ALL
        if is_same_id and book.may_rest(quote):
            resting_fit = self._fit(cells[QuoteCol.PRICE], cells[QuoteCol.LEAVES_QTY])
        in_flight_fit: c.i64 = self._visit_in_flight(quote, Fit.END, False)
        best: c.i64 = max(resting_fit, in_flight_fit)
        if best == Fit.NOT_AT_ALL:
            if is_same_id:
                book.advance(quote, QuoteCause.STRANGE_FILL, NONE)
                self._keep(quote, NO_MESSAGE)
            return
        if resting_fit < best:
            self._visit_in_flight(quote, best, True)
            self._keep(quote, self._sent)
            return
        self._visit_in_flight(quote, best, False)
        cells[QuoteCol.LEAVES_QTY] = self._leaves(cells[QuoteCol.LEAVES_QTY])
        cells[QuoteCol.VERSION] = book.version
        if cells[QuoteCol.LEAVES_QTY] == 0:
            book.advance(quote, QuoteCause.FILLED, NONE)
        elif not book.is_replay and in_flight_fit < best:
            book.advance(quote, QuoteCause.TRADED, NONE)
            cells[QuoteCol.CONFIRMED] = book.message
        cells[QuoteCol.LAST_HIT] = book.hits.count
        self._keep(quote, cells[QuoteCol.SENT] if in_flight_fit < best else NO_MESSAGE)

    def _fit(self, price: c.i64, leaves: c.i64) -> c.i64:
        """Tell how well the current fill fits a quote with this price and this much left."""
        book: QuoteBook = self._book
        if book.event(EventCol.PRICE) not in (NONE, price):
            return Fit.NOT_AT_ALL
        is_sized: c.flag = book.event(EventCol.LEAVES_QTY) >= 0 and book.event(EventCol.LAST_QTY) > 0
        if is_sized and book.event(EventCol.LEAVES_QTY) == max(leaves, 0) - book.event(EventCol.LAST_QTY):
            return Fit.PRICE_AND_SIZE
        return Fit.PRICE

    def _leaves(self, before: c.i64) -> c.i64:
        book: QuoteBook = self._book
        if book.event(EventCol.LEAVES_QTY) >= 0:
            return book.event(EventCol.LEAVES_QTY)
        if before == NONE or book.event(EventCol.LAST_QTY) < 0:
            return NONE
        return max(0, before - book.event(EventCol.LAST_QTY))

    def _visit_in_flight(self, quote: c.i64, wanted_fit: c.i64, is_first_sure: c.flag) -> c.i64:
        """Return the best fit of the quote's entries in flight, and note the fill on those of `wanted_fit`.

        Where several fit alike, the fill is the first one's or a later one's, so only the first can take it.
        """
        book: QuoteBook = self._book
        side: c.i64 = book.quotes.cell[quote, QuoteCol.SIDE]
        best: c.i64 = Fit.NOT_AT_ALL
        self._sent = NO_MESSAGE
        slot: c.i64 = book.quoter()[QuoterCol.OLDEST_OPEN]
        while slot:
            request: c.Row = c.row(self._pending.slots.cell, slot)
            slot = request[PendingCol.NEXT]
            is_newer: c.flag = request[PendingCol.MESSAGE] > book.quotes.cell[quote, QuoteCol.LAST_REQUEST]
            is_quote: c.flag = request[PendingCol.KIND] == QuoteRequestKind.QUOTE
            held: c.i64 = request[PendingCol.FIRST_ENTRY] if is_newer and is_quote else 0
            while held:
                entry: c.Row = c.row(self._pending.held.cell, held)
                held = entry[HeldEntryCol.NEXT]
                if (
                    entry[HeldEntryCol.BID] + side != quote
                    or entry[HeldEntryCol.ACTION + side] != Action.PLACE
                ):
                    continue
                if entry[HeldEntryCol.ENTRY_ID] != book.event(EventCol.CLORDID):
                    continue
                leaves: c.i64 = entry[HeldEntryCol.LEAVES_QTY + side]
                fit: c.i64 = self._fit(entry[HeldEntryCol.PRICE + side], leaves)
                best = max(best, fit)
                if fit == wanted_fit:
                    entry[HeldEntryCol.FILL + side] = book.message
                    entry[HeldEntryCol.LEAVES_QTY + side] = self._leaves(leaves) if is_first_sure else NONE
                    self._sent = request[PendingCol.MESSAGE] if is_first_sure else NO_MESSAGE
                    entry[HeldEntryCol.HIT + side] = book.hits.count if is_first_sure else 0
                    is_first_sure = False
        return best

    def _keep(self, quote: c.i64, sent: c.i64) -> None:
        book: QuoteBook = self._book
        hit: c.Row = book.hits.add_row()
        hit[HitCol.MESSAGE] = book.message
        hit[HitCol.ORDER] = book.order()
        hit[HitCol.QUOTE] = quote
        hit[HitCol.SENT] = sent
        hit[HitCol.QTY] = book.event(EventCol.LAST_QTY)
        hit[HitCol.PRICE] = book.event(EventCol.LAST_PX)
