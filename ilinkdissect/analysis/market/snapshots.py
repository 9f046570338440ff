"""Replace a book by its snapshot, which may be ahead of the incremental feed or behind it."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.market.books import Books
from ilinkdissect.analysis.market.channels import Channel
from ilinkdissect.analysis.market.columns import (
    JOURNAL_SIZE,
    MAX_DEPTH,
    BookCol,
    BookFlag,
    EntryType,
    LayoutCol,
    MarketClock,
    UpdateCol,
)
from ilinkdissect.analysis.market.fields import int32_in, price_in, qty_in, side_of_entry
from ilinkdissect.analysis.market.levels import Levels  # noqa: F401 Compiled, `books.levels` needs its type.
from ilinkdissect.analysis.market.parts import MessageParts
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows


class Snapshots:
    """Applies the snapshots of the price book."""

    def __init__(self, books: Books, message: MessageParts) -> None:
        self._books = books
        self._message = message
        self._update = Rows(UpdateCol.WIDTH)
        self._update.add()
        self._later = Rows(1)  # the journal's rows of the entries that came after the snapshot, last first

    def apply(self, layout: c.Row, feed: Channel) -> None:
        """Apply the current message, which came on `feed`."""
        books: Books = self._books
        root: c.Raw = self._message.root()
        row: c.i64 = books.enter(int32_in(root, layout[LayoutCol.SECURITY_ID_AT]))
        if row < 0 or not self._has_sound_levels(layout):
            return
        books.catch_up(row)
        book: c.Row = c.row(books.table.cell, row)
        number: c.i64 = c.little(root, layout[LayoutCol.RPT_SEQ_AT], 4)
        place: c.i64 = c.little(root, layout[LayoutCol.LAST_SEQUENCE_AT], 4)
        transact_time: c.i64 = c.little(root, layout[LayoutCol.TRANSACT_TIME_AT], 8)
        heard_until: c.i64 = book[BookCol.CHANGED + MarketClock.EXCHANGE]
        is_in_doubt: c.flag = False
        if book[BookCol.CHANNEL] >= 0:
            channel: Channel = books.channels[book[BookCol.CHANNEL]]
            place = channel.place(place)
            if channel.is_break_after(channel.last_reset, place):
                return
            heard_until = channel.transact_time
            is_in_doubt = channel.is_break_after(channel.breaks.count - 1, place)
        if not self._find_later_entries(book, number):
            return

        if self._later.count:  # The book ends up as new as it is now, and as doubtful.
            is_in_doubt = book[BookCol.FLAGS] & BookFlag.IN_DOUBT != 0
            books.ring(row, feed.ordinal, feed.time, NONE)
        else:
            if book[BookCol.RPT_SEQ] != NONE and number > book[BookCol.RPT_SEQ]:
                # It skips entries, so the book is not known between the last event that came and its own.
                books.ring(row, feed.ordinal, feed.time, heard_until)
                book[BookCol.FLAGS] |= BookFlag.IN_DOUBT
            books.change(row, feed.ordinal, feed.time, transact_time)
            book[BookCol.RPT_SEQ] = number
        book[BookCol.SNAPSHOT_CHANNEL] = feed.number
        book[BookCol.SNAPSHOT_PLACE] = place
        book[BookCol.SNAPSHOT_RPT_SEQ] = number
        book[BookCol.SNAPSHOT_TIME] = transact_time
        self._replace(book, layout)
        index: c.i64
        for index in range(self._later.count - 1, -1, -1):
            books.apply(book, c.row(books.journal, self._later.cell[index, 0]))
        if is_in_doubt:
            book[BookCol.FLAGS] |= BookFlag.IN_DOUBT

    def _has_sound_levels(self, layout: c.Row) -> c.flag:
        index: c.i64
        for index in range(self._message.entry_count):
            entry: c.Raw = self._message.entry(index)
            level: c.i64 = entry[layout[LayoutCol.LEVEL_AT]]
            if side_of_entry(entry[layout[LayoutCol.ENTRY_TYPE_AT]]) >= 0 and not 1 <= level <= MAX_DEPTH:
                return False
        return True

    def _find_later_entries(self, book: c.Row, number: c.i64) -> c.flag:
        """List the book's entries after RptSeq `number`, and tell whether the journal has them all.

        It has none of a whole book, which has no need of an older snapshot.
        """
        books: Books = self._books
        self._later.count = 0
        expected: c.i64 = book[BookCol.RPT_SEQ]
        if expected > number and book[BookCol.FLAGS] & BookFlag.WHOLE:
            return False
        entry: c.i64 = book[BookCol.JOURNAL]
        while expected > number:
            kept: c.Row = c.row(books.journal, entry & JOURNAL_SIZE - 1)
            is_overwritten: c.flag = entry <= books.journal_count - JOURNAL_SIZE
            if entry == 0 or is_overwritten or kept[UpdateCol.RPT_SEQ] != expected:
                return False
            self._later.add_row()[0] = entry & JOURNAL_SIZE - 1
            entry = kept[UpdateCol.PREVIOUS]
            expected -= 1
        return True

    def _replace(self, book: c.Row, layout: c.Row) -> None:
        root: c.Raw = self._message.root()
        self._books.levels.empty(book)
        book[BookCol.FLAGS] |= BookFlag.HAS_BOOK | BookFlag.HAS_LIMITS
        book[BookCol.HIGH_LIMIT] = price_in(root, layout[LayoutCol.HIGH_LIMIT_AT], layout)
        book[BookCol.LOW_LIMIT] = price_in(root, layout[LayoutCol.LOW_LIMIT_AT], layout)
        book[BookCol.BAND] = price_in(root, layout[LayoutCol.BAND_AT], layout)

        update: c.Row = c.row(self._update.cell, 0)
        index: c.i64
        for index in range(self._message.entry_count):
            entry: c.Raw = self._message.entry(index)
            entry_type: c.i64 = entry[layout[LayoutCol.ENTRY_TYPE_AT]]
            update[UpdateCol.PRICE] = price_in(entry, layout[LayoutCol.PRICE_AT], layout)
            update[UpdateCol.SIDE] = side_of_entry(entry_type)
            if entry_type == EntryType.TRADE:
                book[BookCol.LAST_TRADE] = update[UpdateCol.PRICE]
            elif update[UpdateCol.SIDE] >= 0:
                update[UpdateCol.LEVEL] = entry[layout[LayoutCol.LEVEL_AT]]
                update[UpdateCol.QTY] = qty_in(entry, layout)
                update[UpdateCol.ORDERS] = int32_in(entry, layout[LayoutCol.ORDERS_AT])
                self._books.levels.put(book, update)
