"""The quote engine's tables, and the message that it has in hand."""

from __future__ import annotations

from collections.abc import Mapping

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import IDENTIFIED, ScopeRow
from ilinkdissect.analysis.orders.packing import make_version
from ilinkdissect.analysis.quotes.columns import (
    BID,
    NO_MESSAGE,
    OFFER,
    EntryCol,
    HeadCol,
    HitCol,
    PullCol,
    QuoteCause,
    QuoteCol,
    QuoterCol,
    QuoteRequestCol,
    QuoteStatus,
    RejectCol,
    ScopeCol,
)
from ilinkdissect.analysis.quotes.groups import ProductGroups
from ilinkdissect.analysis.quotes.status import TRANSITIONS
from ilinkdissect.decode.columns import FIX_YES, EventCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, CACHE_LINE_CELLS, LARGEST, LOW_32, NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows, SmallRows, view


class QuoteBook:
    """Holds every session's quotes, and moves them from status to status by TRANSITIONS."""

    def __init__(self, instruments: Mapping[int, Instrument], until: int | None) -> None:
        """Messages after `until` change no quote. They may still tell an instrument's group."""
        self.groups = ProductGroups(instruments)
        self.quotes = _with_unused_row(QuoteCol.WIDTH)
        self.scopes = _with_unused_row(ScopeCol.WIDTH)
        self.pulls = _with_unused_row(PullCol.WIDTH)
        self.rejects = _with_unused_row(RejectCol.WIDTH)
        self.hits = _with_unused_row(HitCol.WIDTH)
        self.entries = Rows(EntryCol.WIDTH)  # The current message's are from `first_entry` up to `end_entry`.
        self.first_entry = self.end_entry = 0
        self.quoters = Rows(QuoterCol.WIDTH)
        self.requests = SmallRows(QuoteRequestCol.WIDTH)
        self.requests.append()
        self.until = LARGEST if until is None else max(-LARGEST, min(until, LARGEST))
        self._bids = KeyMap()  # by session and instrument
        # By session and SecurityID, which saves most entries a look-up. A sparse map has few collisions.
        self._bids_by_id = KeyMap(1 << 14)
        # By status and cause. Nothing leads to NEVER_QUOTED, so that value stands for no change.
        self._following = Rows(QuoteCause.END)
        cause: c.i64
        status: c.i64
        for _ in range(QuoteStatus.END):
            self._following.add()
        for cause, transition in TRANSITIONS.items():
            for status in transition.statuses:
                self._following.cell[status, cause] = transition.following
        self.place = self.row = self.message = self.session = self.time = self.version = 0
        self.is_replay = self.is_frozen = False

    def take_batch(self, heads: Ints, events: Ints, scopes: Ints, orders: Ints) -> None:
        """The tables are stored column by column. `orders` has each message's row in the order engine."""
        self.heads, self.events = view(heads), view(events)
        self._scopes_by_row, self._orders = view(scopes), view(orders)

    def take_message(self, place: c.i64, first: c.i64) -> None:
        self.place = place
        self.row = self.head(HeadCol.ROW)
        self._prefetch()
        self.message = first + self.row
        self.session = self._scopes_by_row[ScopeRow.SESSION, self.row]
        self.time = self._scopes_by_row[ScopeRow.TIME, self.row]
        self.version = make_version(self._scopes_by_row[ScopeRow.EPOCH, self.row], self.event(EventCol.SEQ))
        self.is_replay = self.event(EventCol.IS_REPLAY) != 0
        self.is_frozen = self.time > self.until
        while self.quoters.count <= self.session:
            self.quoters.add()

    def _prefetch(self) -> None:
        """Another core wrote the tables. One fetch serves eight messages of a column, so they take turns."""
        turn: c.i64 = self.place % CACHE_LINE_CELLS
        column: c.i64 = turn
        while column < HeadCol.WIDTH:
            c.prefetch_cell(self.heads, column, self.place + AHEAD)
            column += CACHE_LINE_CELLS
        c.prefetch_cell(self.events, turn, self.row + AHEAD)  # The first columns are those that all need.
        if turn < ScopeRow.WIDTH:
            c.prefetch_cell(self._scopes_by_row, turn, self.row + AHEAD)

    def head(self, column: c.i64) -> c.i64:
        return self.heads[column, self.place]

    def is_set(self, column: c.i64) -> c.flag:
        return self.head(column) in (1, FIX_YES)

    def order(self) -> c.i64:
        """Return the current report's row in the order engine."""
        return self._orders[self.row]

    def event(self, column: c.i64) -> c.i64:
        return self.events[column, self.row]

    def quoter(self) -> c.Row:
        """Return the row of the current session. It lasts until the next message."""
        return c.row(self.quoters.cell, self.session)

    def entry_instrument(self, entry: c.i64) -> c.i64:
        """Return the instrument that an entry of the current message names, or 0 if it names none."""
        return self.groups.enter(
            self.entries.cell[entry, EntryCol.SECURITY_ID], self.entries.cell[entry, EntryCol.SYMBOL]
        )

    def event_instrument(self) -> c.i64:
        """Return the instrument of the current report, or 0 if it was never quoted."""
        security: c.i64 = self.event(EventCol.SECURITY_ID)
        return self.groups.find(security if security >= IDENTIFIED else NONE, self.event(EventCol.SYMBOL))

    def find_bid(self, session: c.i64, instrument: c.i64) -> c.i64:
        """Return the first of a session's two rows for an instrument, or 0."""
        return max(self._bids.get(mix(session, instrument)), 0)

    def prefetch_bids(self) -> None:
        """Ask for what `enter_bid` will need for each entry of the current message."""
        entry: c.i64
        for entry in range(self.first_entry, self.end_entry):
            self._bids_by_id.prefetch(self._id_key(entry))

    def _id_key(self, entry: c.i64) -> c.i64:
        """An iLink 3 SecurityID has 32 bits, and needs no hashing."""
        security: c.i64 = c.row(self.entries.cell, entry)[EntryCol.SECURITY_ID]
        return self.session << 32 | security if 0 <= security <= LOW_32 else ~mix(self.session, security)

    def enter_bid(self, entry: c.i64) -> c.i64:
        """Like `find_bid` for an entry of the current message, but add the rows if they are new."""
        key: c.i64 = self._id_key(entry)
        bid: c.i64 = self._bids_by_id.get(key)
        if bid > 0 and self.entries.cell[entry, EntryCol.SYMBOL] == NONE:
            return bid
        instrument: c.i64 = self.entry_instrument(entry)
        if not instrument:
            return 0
        bid = self.find_bid(self.session, instrument)
        if not bid:
            bid = self._add_quote(instrument, BID)
            self._add_quote(instrument, OFFER)
            self._bids.put(mix(self.session, instrument), bid)
        if self.entries.cell[entry, EntryCol.SECURITY_ID] != NONE:
            self._bids_by_id.put(key, bid)
        return bid

    def _add_quote(self, instrument: c.i64, side: c.i64) -> c.i64:
        quote: c.i64 = self.quotes.add()
        cells: c.Row = c.row(self.quotes.cell, quote)
        cells[QuoteCol.SESSION] = self.session
        cells[QuoteCol.INSTRUMENT] = instrument
        cells[QuoteCol.SIDE] = side
        cells[QuoteCol.ENTRY_ID] = NONE
        cells[QuoteCol.SENT] = cells[QuoteCol.ACK] = cells[QuoteCol.LAST_REQUEST] = NO_MESSAGE
        cells[QuoteCol.NEXT] = self.quoter()[QuoterCol.FIRST_QUOTE]
        self.quoter()[QuoterCol.FIRST_QUOTE] = quote
        return quote

    def may_rest(self, quote: c.i64) -> c.flag:
        status: c.i64 = self.quotes.cell[quote, QuoteCol.STATUS]
        return QuoteStatus.NEVER_QUOTED < status < QuoteStatus.FIRST_FINAL

    def is_stale_for(self, quote: c.i64) -> c.flag:
        """Tell whether the current message is a replay from before the quote was last seen on the book."""
        return self.is_replay and self.version <= self.quotes.cell[quote, QuoteCol.VERSION]

    def advance(self, quote: c.i64, cause: c.i64, detail: c.i64) -> c.flag:
        """Apply a cause of the current message, and tell whether it had an effect."""
        cells: c.Row = c.row(self.quotes.cell, quote)
        status: c.i64 = self._following.cell[cells[QuoteCol.STATUS], cause]
        if status == QuoteStatus.NEVER_QUOTED or self.is_frozen:
            return False
        cells[QuoteCol.STATUS] = status
        cells[QuoteCol.CAUSE] = cause
        cells[QuoteCol.DETAIL] = detail
        cells[QuoteCol.CHANGED_BY] = self.message
        return True

    def conclude(self, quote: c.i64, cause: c.i64, message: c.i64) -> None:
        """Apply a cause that shows only when the whole capture has been read."""
        self.message = message
        self.is_frozen = False
        self.advance(quote, cause, NONE)


def _with_unused_row(width: int) -> Rows:
    table: Rows = Rows(width)
    table.add()
    return table
