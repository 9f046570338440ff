"""Apply whole events to the books, and know for each book whether it can be believed.

RptSeq counts an instrument's entries. When a channel loses a packet, all its books are *in doubt*. A book
whose next RptSeq follows on has lost nothing, and one whose RptSeq jumps is *broken* until a snapshot or a
reset. Either is stale, and goes on taking entries.

No history is kept. Whoever wants a book as it was at some time sets that book's alarm, and is called just
before the first change at that time or later.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython  # noqa: F401
import numpy as np

from ilinkdissect.analysis.market.channels import Channel
from ilinkdissect.analysis.market.columns import (
    JOURNAL_SIZE,
    MAX_BOOKS,
    BookCol,
    BookFlag,
    BreakCol,
    BreakKind,
    MarketClock,
    UpdateCol,
    UpdateKind,
)
from ilinkdissect.analysis.market.levels import Levels
from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable


class Books:
    """The books of some instruments, or of all. A book is named by its row of `table`."""

    def __init__(self, securities: Iterable[int] | None) -> None:
        self.table = Rows(BookCol.WIDTH)
        self.levels = Levels()
        self.channels: list[Channel] = []  # by the feed's index
        self.on_alarm: Callable[[int, tuple[int, int, int]], None] | None = None  # a book, and MarketClocks
        self.is_full = False
        self._by_security = KeyMap(1024)
        self._events = 0
        # The latest entries of the books that are not whole, for a snapshot that trails them.
        self.journal = np.zeros((JOURNAL_SIZE, UpdateCol.WIDTH), np.int64).data
        self.journal_count = 0
        self._takes_more = True
        for security in securities or ():
            self.enter(security)
        self._takes_more = securities is None

    def find(self, security: c.i64) -> c.i64:
        """Return an instrument's book, or -1."""
        return self._by_security.get(security)

    def enter(self, security: c.i64) -> c.i64:
        """Like `find`, but add the book if all are wanted."""
        row: c.i64 = self._by_security.get(security)
        if row >= 0 or not self._takes_more or security == NONE:
            return row
        if self.table.count == MAX_BOOKS:
            self.is_full = True
            return -1
        row = self.table.add()
        self._by_security.put(security, row)
        book: c.Row = c.row(self.table.cell, row)
        book[BookCol.SECURITY_ID] = security
        book[BookCol.CHANNEL] = -1
        book[BookCol.RPT_SEQ] = NONE
        book[BookCol.LAST_TRADE] = NONE
        book[BookCol.SNAPSHOT_PLACE] = NONE
        book[BookCol.SNAPSHOT_TIME] = NONE
        clock: c.i64
        for clock in range(MarketClock.END):
            book[BookCol.CHANGED + clock] = NONE
            book[BookCol.ALARM + clock] = LARGEST
        return row

    def end_event(self, channel: Channel) -> None:
        """Apply the entries that have waited for this."""
        self._events += 1
        index: c.i64
        for index in range(channel.pending.count):
            update: c.Row = c.row(channel.pending.cell, index)
            row: c.i64 = update[UpdateCol.BOOK]
            book: c.Row = c.row(self.table.cell, row)
            if self._is_in_snapshot(book, update, channel):
                continue
            if book[BookCol.EVENT] != self._events:
                book[BookCol.EVENT] = self._events
                if book[BookCol.CHANNEL] != channel.index or book[BookCol.BREAKS] != channel.breaks.count:
                    self._go_through_breaks(row, channel)
                self.change(row, channel.ordinal, channel.time, channel.transact_time)
            self._count(book, update)
            if not book[BookCol.FLAGS] & BookFlag.WHOLE:
                self._record(book, update)
            self.apply(book, update)
        channel.pending.count = 0

    def _is_in_snapshot(self, book: c.Row, update: c.Row, channel: Channel) -> c.flag:
        """A snapshot can be captured before the entries that it covers."""
        return (
            channel.transact_time <= book[BookCol.SNAPSHOT_TIME]
            and 0 < update[UpdateCol.RPT_SEQ] <= book[BookCol.SNAPSHOT_RPT_SEQ]
        )

    def _count(self, book: c.Row, update: c.Row) -> None:
        number: c.i64 = update[UpdateCol.RPT_SEQ]
        last: c.i64 = book[BookCol.RPT_SEQ]
        book[BookCol.RPT_SEQ] = number
        if last == NONE or number == last + 1:
            book[BookCol.FLAGS] &= ~BookFlag.IN_DOUBT
        elif number or last:  # A feed whose RptSeq is always 0 tells nothing by it.
            book[BookCol.FLAGS] = book[BookCol.FLAGS] & ~BookFlag.WHOLE | BookFlag.BROKEN

    def _record(self, book: c.Row, update: c.Row) -> None:
        self.journal_count += 1
        kept: c.Row = c.row(self.journal, self.journal_count & JOURNAL_SIZE - 1)
        column: c.i64
        for column in range(UpdateCol.PREVIOUS):
            kept[column] = update[column]
        kept[UpdateCol.PREVIOUS] = book[BookCol.JOURNAL]
        book[BookCol.JOURNAL] = self.journal_count

    def apply(self, book: c.Row, update: c.Row) -> None:
        kind: c.i64 = update[UpdateCol.KIND]
        if kind == UpdateKind.LEVEL:
            book[BookCol.FLAGS] |= BookFlag.HAS_BOOK
            self.levels.apply(book, update)
        elif kind == UpdateKind.TRADE:
            book[BookCol.LAST_TRADE] = update[UpdateCol.PRICE]
        elif kind == UpdateKind.TRADE_AMENDED:  # It may be of the last trade, and the one before is not kept.
            book[BookCol.LAST_TRADE] = NONE
        elif kind == UpdateKind.LIMITS:
            book[BookCol.FLAGS] |= BookFlag.HAS_LIMITS
            book[BookCol.HIGH_LIMIT] = update[UpdateCol.HIGH_LIMIT]
            book[BookCol.LOW_LIMIT] = update[UpdateCol.LOW_LIMIT]
            book[BookCol.BAND] = update[UpdateCol.BAND]
        elif kind == UpdateKind.EMPTY:
            book[BookCol.FLAGS] |= BookFlag.HAS_BOOK
            self.levels.empty(book)
        elif kind == UpdateKind.FORGET:
            book[BookCol.FLAGS] |= BookFlag.HAS_BOOK
            self.levels.forget(book)

    def change(self, row: c.i64, ordinal: c.i64, time: c.i64, transact_time: c.i64) -> None:
        """Call this before a book changes."""
        self.ring(row, ordinal, time, transact_time)
        book: c.Row = c.row(self.table.cell, row)
        book[BookCol.CHANGED + MarketClock.ORDINAL] = ordinal
        book[BookCol.CHANGED + MarketClock.CAPTURE] = time
        book[BookCol.CHANGED + MarketClock.EXCHANGE] = transact_time

    def ring(self, row: c.i64, ordinal: c.i64, time: c.i64, transact_time: c.i64) -> None:
        """Call the watcher if a book's alarm is due at these times."""
        book: c.Row = c.row(self.table.cell, row)
        is_due: c.flag = (
            ordinal >= book[BookCol.ALARM + MarketClock.ORDINAL]
            or time >= book[BookCol.ALARM + MarketClock.CAPTURE]
            or transact_time >= book[BookCol.ALARM + MarketClock.EXCHANGE]
        )
        if is_due and self.on_alarm is not None:
            self.on_alarm(row, (ordinal, time, transact_time))

    def catch_up(self, row: c.i64) -> None:
        """Take a book through the breaks that its channel has had since its last entry."""
        book: c.Row = c.row(self.table.cell, row)
        if book[BookCol.CHANNEL] >= 0:
            self._go_through_breaks(row, self.channels[book[BookCol.CHANNEL]])
            return
        if book[BookCol.SNAPSHOT_PLACE] == NONE:
            return
        # It is known only from a snapshot, so its incremental feed is the one with the same channel number.
        feeds = [channel for channel in self.channels if channel.is_incremental]
        number: c.i64 = book[BookCol.SNAPSHOT_CHANNEL]
        fitting = [channel for channel in feeds if channel.number == number]
        if len(fitting) == 1:
            self._go_through_breaks(row, fitting[0])
            return
        for channel in fitting or feeds:
            self._doubt_since_snapshot(row, channel)

    def _doubt_since_snapshot(self, row: c.i64, channel: Channel) -> None:
        """The book may be this channel's, so a break in that after the snapshot puts it in doubt."""
        book: c.Row = c.row(self.table.cell, row)
        ordinals = channel.breaks.array()[:, BreakCol.WHEN + MarketClock.ORDINAL]
        index: c.i64
        for index in range(ordinals.searchsorted(book[BookCol.CHANGED + MarketClock.ORDINAL]), len(ordinals)):
            if channel.breaks.cell[index, BreakCol.KIND] != BreakKind.START:
                self._ring_at(row, c.row(channel.breaks.cell, index))
                book[BookCol.FLAGS] |= BookFlag.IN_DOUBT
                return

    def _go_through_breaks(self, row: c.i64, channel: Channel) -> None:
        book: c.Row = c.row(self.table.cell, row)
        count: c.i64 = channel.breaks.count
        if book[BookCol.CHANNEL] != channel.index:
            # If it has moved, this channel's past is not its own, and its RptSeq must tell.
            book[BookCol.BREAKS] = count if book[BookCol.CHANNEL] >= 0 else 0
            book[BookCol.CHANNEL] = channel.index
        index: c.i64 = book[BookCol.BREAKS]
        book[BookCol.BREAKS] = count
        while index < count:
            if self.on_alarm is None:  # Only the outcome counts, which the last reset and last break give.
                index = channel.last_reset if index <= channel.last_reset else count - 1
            self._go_through(row, c.row(channel.breaks.cell, index))
            index += 1

    def _go_through(self, row: c.i64, a_break: c.Row) -> None:
        book: c.Row = c.row(self.table.cell, row)
        if a_break[BreakCol.PLACE] <= book[BookCol.SNAPSHOT_PLACE]:
            return
        self._ring_at(row, a_break)
        if a_break[BreakCol.KIND] == BreakKind.RESET:
            self.levels.empty(book)
            book[BookCol.RPT_SEQ] = 0
            book[BookCol.SNAPSHOT_RPT_SEQ] = 0
        elif book[BookCol.RPT_SEQ] != NONE:  # Otherwise nothing is known of it that could be out of date.
            book[BookCol.FLAGS] |= BookFlag.IN_DOUBT

    def _ring_at(self, row: c.i64, a_break: c.Row) -> None:
        self.ring(
            row,
            a_break[BreakCol.WHEN + MarketClock.ORDINAL],
            a_break[BreakCol.WHEN + MarketClock.CAPTURE],
            a_break[BreakCol.WHEN + MarketClock.EXCHANGE],
        )
