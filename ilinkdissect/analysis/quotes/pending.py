"""The requests that wait for an answer, with their entries.

CME answers a session's requests in order, so each session has a queue, and an answer is as a rule for its
head. The rows of a request that was answered are used again, which is why memory does not follow entries.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import (
    NO_MESSAGE,
    OVERDUE,
    EntryCol,
    HeadCol,
    HeldEntryCol,
    PendingCol,
    QuoterCol,
    QuoteRequestCol,
)
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows


class PendingRequests:
    """A slot is a row of `slots`, and its entries are a chain of rows of `held`."""

    def __init__(self, book: QuoteBook) -> None:
        self._book = book
        self.slots = Rows(PendingCol.WIDTH)
        self.held = Rows(HeldEntryCol.WIDTH)
        self.slots.add()
        self.held.add()
        self._free_slot = 0
        self._free_held = 0

    def open(self, kind: c.i64) -> c.i64:
        """Put the current message at the end of its session's queue, without entries, and return its slot."""
        book: QuoteBook = self._book
        request: c.i64 = book.requests.append()
        book.requests.cell[request, QuoteRequestCol.MESSAGE] = book.message
        book.requests.cell[request, QuoteRequestCol.RESPONSE] = NO_MESSAGE
        book.requests.cell[request, QuoteRequestCol.KIND] = kind

        slot: c.i64 = self.describe(kind)
        self.slots.cell[slot, PendingCol.REQUEST] = request

        quoter: c.Row = book.quoter()
        if quoter[QuoterCol.NEWEST_OPEN]:
            self.slots.cell[quoter[QuoterCol.NEWEST_OPEN], PendingCol.NEXT] = slot
        else:
            quoter[QuoterCol.OLDEST_OPEN] = slot
        quoter[QuoterCol.NEWEST_OPEN] = slot
        quoter[QuoterCol.OPEN_COUNT] += 1
        quoter[QuoterCol.HAS_QUOTED] = 1
        quoter[QuoterCol.REQUEST_VERSION] = book.version
        return slot

    def describe(self, kind: c.i64) -> c.i64:
        """Return a slot for the current message that is in no queue."""
        book: QuoteBook = self._book
        slot: c.i64 = self._free_slot or self.slots.add()
        cells: c.Row = c.row(self.slots.cell, slot)
        self._free_slot = cells[PendingCol.NEXT]
        cells[PendingCol.NEXT] = 0
        cells[PendingCol.MESSAGE] = book.message
        cells[PendingCol.SESSION] = book.session
        cells[PendingCol.KIND] = kind
        cells[PendingCol.QUOTE_ID] = book.head(HeadCol.QUOTE_ID)
        cells[PendingCol.VERSION] = book.version
        cells[PendingCol.TIME] = book.time
        cells[PendingCol.IS_RESET] = book.is_set(HeadCol.IS_RESET)
        cells[PendingCol.IS_SHORT] = book.head(HeadCol.IS_SHORT)
        cells[PendingCol.CANCEL_TYPE] = book.head(HeadCol.CANCEL_TYPE)
        cells[PendingCol.OWNER] = book.head(HeadCol.OWNER)
        cells[PendingCol.WHOSE] = book.head(HeadCol.WHOSE)
        cells[PendingCol.IS_LINKED] = book.is_set(HeadCol.IS_LINKED)
        cells[PendingCol.FIRST_ENTRY] = cells[PendingCol.LAST_ENTRY] = cells[PendingCol.ENTRY_COUNT] = 0
        return slot

    def hold(self, slot: c.i64, entry: c.i64, instrument: c.i64) -> c.Row:
        """Copy an entry of the current message to the end of a slot's. The row lasts until the next call."""
        held: c.i64 = self._free_held or self.held.add()
        cells: c.Row = c.row(self.held.cell, held)
        wire: c.Row = c.row(self._book.entries.cell, entry)
        self._free_held = cells[HeldEntryCol.NEXT]
        cells[HeldEntryCol.NEXT] = cells[HeldEntryCol.BID] = cells[HeldEntryCol.IS_LISTED] = 0
        cells[HeldEntryCol.INSTRUMENT] = instrument
        cells[HeldEntryCol.GROUP] = wire[EntryCol.GROUP]
        cells[HeldEntryCol.ENTRY_ID] = wire[EntryCol.ENTRY_ID]
        cells[HeldEntryCol.SET_ID] = wire[EntryCol.SET_ID]
        cells[HeldEntryCol.SIDE] = cells[HeldEntryCol.REASON] = NONE
        side: c.i64
        for side in range(2):
            cells[HeldEntryCol.PRICE + side] = wire[EntryCol.PRICE + side]
            cells[HeldEntryCol.QTY + side] = cells[HeldEntryCol.LEAVES_QTY + side] = wire[EntryCol.QTY + side]
            cells[HeldEntryCol.FILL + side] = cells[HeldEntryCol.HIT + side] = 0

        request: c.Row = c.row(self.slots.cell, slot)
        if request[PendingCol.LAST_ENTRY]:
            self.held.cell[request[PendingCol.LAST_ENTRY], HeldEntryCol.NEXT] = held
        else:
            request[PendingCol.FIRST_ENTRY] = held
        request[PendingCol.LAST_ENTRY] = held
        request[PendingCol.ENTRY_COUNT] += 1
        return cells

    def first_entry(self, slot: c.i64) -> c.i64:
        return self.slots.cell[slot, PendingCol.FIRST_ENTRY]

    def next_entry(self, held: c.i64) -> c.i64:
        return self.held.cell[held, HeldEntryCol.NEXT]

    def match(self, kind: c.i64) -> c.i64:
        """Return the slot that the current acknowledgement answers, or 0. A `kind` of NONE is either.

        A client may use a QuoteID again. Then the oldest request has the answer, unless it is overdue.
        """
        book: QuoteBook = self._book
        quote_id: c.i64 = book.head(HeadCol.QUOTE_ID)
        found: c.i64 = 0
        slot: c.i64 = book.quoter()[QuoterCol.OLDEST_OPEN]
        while slot:
            cells: c.Row = c.row(self.slots.cell, slot)
            if cells[PendingCol.QUOTE_ID] == quote_id and kind in (NONE, cells[PendingCol.KIND]):
                if book.is_replay or not self.is_overdue(slot):
                    return slot
                found = slot
            slot = cells[PendingCol.NEXT]
        return found

    def is_overdue(self, slot: c.i64) -> c.flag:
        return self.slots.cell[slot, PendingCol.TIME] < self._book.time - OVERDUE

    def take_out(self, slot: c.i64) -> None:
        """Take a slot out of its queue. It can be read until `release`."""
        quoter: c.Row = c.row(self._book.quoters.cell, self.slots.cell[slot, PendingCol.SESSION])
        before: c.i64 = 0
        other: c.i64 = quoter[QuoterCol.OLDEST_OPEN]
        while other != slot:
            before = other
            other = self.slots.cell[other, PendingCol.NEXT]
        if before:
            self.slots.cell[before, PendingCol.NEXT] = self.slots.cell[slot, PendingCol.NEXT]
        else:
            quoter[QuoterCol.OLDEST_OPEN] = self.slots.cell[slot, PendingCol.NEXT]
        if quoter[QuoterCol.NEWEST_OPEN] == slot:
            quoter[QuoterCol.NEWEST_OPEN] = before
        quoter[QuoterCol.OPEN_COUNT] -= 1

    def release(self, slot: c.i64) -> None:
        cells: c.Row = c.row(self.slots.cell, slot)
        if cells[PendingCol.LAST_ENTRY]:
            self.held.cell[cells[PendingCol.LAST_ENTRY], HeldEntryCol.NEXT] = self._free_held
            self._free_held = cells[PendingCol.FIRST_ENTRY]
        cells[PendingCol.NEXT] = self._free_slot
        self._free_slot = slot
