"""Match the failures that an acknowledgement lists to its request's entries, and keep them for findings."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import (
    ACK_REJECTED,
    NAMED_REJECTS,
    SIDE_BUY,
    EntryCol,
    HeadCol,
    HeldEntryCol,
    PendingCol,
    QuoteRequestKind,
    RejectCol,
)
from ilinkdissect.analysis.quotes.pending import PendingRequests
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.schema.roles import Role


class Failures:
    """After `read`, its attributes describe the current acknowledgement."""

    def __init__(self, book: QuoteBook, pending: PendingRequests) -> None:
        self._book = book
        self._pending = pending
        self.listed = 0
        self.is_whole = False  # Nothing of the request was done.
        self.has_stranger = False  # A failure fits no entry of the request.

    def read(self, slot: c.i64, role: c.i64) -> None:
        """Mark the slot's entries that failed. `slot` is 0 if the capture lacks the request."""
        book: QuoteBook = self._book
        is_rejected: c.flag = book.head(HeadCol.STATUS) == ACK_REJECTED
        if role == Role.MASS_QUOTE and book.head(HeadCol.REASON) > 0:
            self.is_whole = True
        else:
            self.is_whole = is_rejected and book.head(HeadCol.PROCESSED) <= 0
        self.listed = 0
        self.has_stranger = False
        first_reject: c.i64 = book.rejects.count
        entry: c.i64
        for entry in range(book.first_entry, book.end_entry):
            if not self.is_failure(entry):
                continue
            held: c.i64 = self._mark(slot, entry)
            self.has_stranger = self.has_stranger or not held
            self.listed += 1
            if self.listed <= NAMED_REJECTS:
                self._keep_entry(self._keep(slot, role, held), entry)
        if not self.listed and (self.is_whole or is_rejected):
            self._keep(slot, role, self._pending.first_entry(slot))
        reject: c.i64
        for reject in range(first_reject, book.rejects.count):
            book.rejects.cell[reject, RejectCol.LISTED] = self.listed

    def is_failure(self, entry: c.i64) -> c.flag:
        """A MassQuoteResponse also lists the sides that were accepted. Other answers list only failures."""
        wire: c.Row = c.row(self._book.entries.cell, entry)
        if wire[EntryCol.SIDE] != NONE:
            return wire[EntryCol.REASON] > 0
        is_bare_set: c.flag = (
            wire[EntryCol.ENTRY_ID] == NONE
            and wire[EntryCol.SECURITY_ID] == NONE
            and wire[EntryCol.SYMBOL] == NONE
        )
        # In FIX, the row of a set may only head the entries that follow it.
        return not (
            is_bare_set and self._book.head(HeadCol.ROLE) == Role.QUOTE_ACK and self._heads_entries(entry)
        )

    def _heads_entries(self, entry: c.i64) -> c.flag:
        book: QuoteBook = self._book
        if book.head(HeadCol.STATUS) != ACK_REJECTED and book.head(HeadCol.STATUS) <= 0:
            return True
        return entry + 1 < book.end_entry and book.entries.cell[entry + 1, EntryCol.SET_ID] == NONE

    def _mark(self, slot: c.i64, entry: c.i64) -> c.i64:
        """Mark the last entry that fits, since it is the repeat of an instrument that CME rejects."""
        instrument: c.i64 = self._book.entry_instrument(entry)
        wire: c.Row = c.row(self._book.entries.cell, entry)
        is_cancel: c.flag = self._pending.slots.cell[slot, PendingCol.KIND] == QuoteRequestKind.CANCEL
        found: c.i64 = 0
        held: c.i64 = self._pending.first_entry(slot)
        while held:
            cells: c.Row = c.row(self._pending.held.cell, held)
            fits: c.flag = not cells[HeldEntryCol.IS_LISTED] and instrument in (
                0,
                cells[HeldEntryCol.INSTRUMENT],
            )
            if is_cancel:
                is_its_set: c.flag = (
                    wire[EntryCol.SET_ID] != NONE and wire[EntryCol.SET_ID] == cells[HeldEntryCol.SET_ID]
                )
                fits = fits and (instrument != 0 or is_its_set)
            else:
                fits = fits and wire[EntryCol.ENTRY_ID] == cells[HeldEntryCol.ENTRY_ID]
                if wire[EntryCol.SIDE] != NONE and cells[HeldEntryCol.SIDE] != NONE:
                    fits = fits and wire[EntryCol.SIDE] - SIDE_BUY == cells[HeldEntryCol.SIDE]
            if fits:
                found = held
            held = cells[HeldEntryCol.NEXT]
        if found:
            self._pending.held.cell[found, HeldEntryCol.IS_LISTED] = 1
            self._pending.held.cell[found, HeldEntryCol.REASON] = wire[EntryCol.REASON]
        return found

    def _keep(self, slot: c.i64, role: c.i64, held: c.i64) -> c.Row:
        """Add a reject of the current message, with the terms of an entry of its request, if there is one."""
        book: QuoteBook = self._book
        reject: c.Row = book.rejects.add_row()
        reject[RejectCol.MESSAGE] = book.message
        reject[RejectCol.SESSION] = book.session
        reject[RejectCol.ROLE] = role
        reject[RejectCol.QUOTE_ID] = book.head(HeadCol.QUOTE_ID)
        reject[RejectCol.TEXT] = book.head(HeadCol.TEXT)
        reject[RejectCol.REASON] = book.head(HeadCol.REASON)
        reject[RejectCol.IS_WHOLE] = self.is_whole
        reject[RejectCol.ENTRY_COUNT] = self._pending.slots.cell[slot, PendingCol.ENTRY_COUNT]
        asked: c.Row = c.row(self._pending.held.cell, held)
        reject[RejectCol.INSTRUMENT] = asked[HeldEntryCol.INSTRUMENT]
        reject[RejectCol.ENTRY_ID] = asked[HeldEntryCol.ENTRY_ID] if held else NONE
        reject[RejectCol.SET_ID] = asked[HeldEntryCol.SET_ID] if held else NONE
        side: c.i64
        for side in range(2):
            reject[RejectCol.PRICE + side] = asked[HeldEntryCol.PRICE + side] if held else NONE
            reject[RejectCol.QTY + side] = asked[HeldEntryCol.QTY + side] if held else NONE
        return reject

    def _keep_entry(self, reject: c.Row, entry: c.i64) -> None:
        """Add what the acknowledgement itself says of a failure."""
        wire: c.Row = c.row(self._book.entries.cell, entry)
        if not reject[RejectCol.INSTRUMENT]:
            reject[RejectCol.INSTRUMENT] = self._book.entry_instrument(entry)
        reject[RejectCol.ENTRY_ID] = wire[EntryCol.ENTRY_ID]
        if wire[EntryCol.SET_ID] != NONE:
            reject[RejectCol.SET_ID] = wire[EntryCol.SET_ID]
        if wire[EntryCol.REASON] != NONE:
            reject[RejectCol.REASON] = wire[EntryCol.REASON]
