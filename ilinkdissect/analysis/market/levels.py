"""The price levels of every book, and what an entry does to them.

A capture seldom has a book's beginning, so a place is known, unknown or empty, and all three shift alike.

A level that is pushed past the book's depth drops off without a delete, but the depth may be learnt late or
never. So every side has MAX_DEPTH places, and each level remembers the deepest that it has had. Whoever reads
a book believes only the levels that never left the depth that is proved by then.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.market.columns import (
    MAX_DEPTH,
    BookCol,
    BookFlag,
    BookSide,
    LevelCol,
    NoLevel,
    UpdateAction,
    UpdateCol,
)
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows


class Levels:
    """A side gets its row with its first entry, since most instruments have no implied book."""

    def __init__(self) -> None:
        self.sides = Rows(MAX_DEPTH * LevelCol.WIDTH)
        self.sides.add()

    def apply(self, book: c.Row, update: c.Row) -> None:
        level: c.i64 = update[UpdateCol.LEVEL]
        action: c.i64 = update[UpdateCol.ACTION]
        if level < 1 or level > MAX_DEPTH:
            self.forget(book)
            return
        side: c.Row = self._side(book, update[UpdateCol.SIDE], level)
        at: c.i64 = (level - 1) * LevelCol.WIDTH
        # A stale book is known to be out of step, and keeps its levels all the same.
        if not book[BookCol.FLAGS] & BookFlag.STALE and self._contradicts(side, at, update):
            self.forget(book)

        if action == UpdateAction.DELETE:
            self._shift_up(side, at)
            return
        if action == UpdateAction.NEW:
            self._shift_down(side, level)
        self.put(book, update)

    def put(self, book: c.Row, update: c.Row) -> None:
        """Write an update's level in its place, which is within MAX_DEPTH."""
        level: c.i64 = update[UpdateCol.LEVEL]
        side: c.Row = self._side(book, update[UpdateCol.SIDE], level)
        at: c.i64 = (level - 1) * LevelCol.WIDTH
        is_known: c.flag = update[UpdateCol.PRICE] != NONE and update[UpdateCol.QTY] != NONE
        side[at + LevelCol.PRICE] = update[UpdateCol.PRICE]
        side[at + LevelCol.QTY] = update[UpdateCol.QTY]
        side[at + LevelCol.ORDERS] = update[UpdateCol.ORDERS]
        side[at + LevelCol.REACH] = level if is_known else NoLevel.UNKNOWN

    def empty(self, book: c.Row) -> None:
        """Make a book empty, which is all there is to know of it."""
        book[BookCol.FLAGS] = book[BookCol.FLAGS] & ~BookFlag.STALE | BookFlag.WHOLE | BookFlag.EMPTIED
        self._fill_book(book, NoLevel.EMPTY)

    def forget(self, book: c.Row) -> None:
        book[BookCol.FLAGS] &= ~(BookFlag.WHOLE | BookFlag.EMPTIED)
        self._fill_book(book, NoLevel.UNKNOWN)

    def _side(self, book: c.Row, side: c.i64, level: c.i64) -> c.Row:
        """Return a side's places, and note that the feed has named this level of it."""
        depth_column: c.i64 = BookCol.NAMED_DEPTH + (side >= BookSide.IMPLIED_BID)
        book[depth_column] = max(book[depth_column], level)
        if book[BookCol.SIDES + side] == 0:
            book[BookCol.SIDES + side] = self.sides.add()
            if book[BookCol.FLAGS] & BookFlag.EMPTIED:
                self._fill(book[BookCol.SIDES + side], NoLevel.EMPTY)
        return c.row(self.sides.cell, book[BookCol.SIDES + side])

    def _contradicts(self, side: c.Row, at: c.i64, update: c.Row) -> c.flag:
        """A change or a delete repeats its level's price, and no level follows an empty place."""
        if at and side[at - LevelCol.WIDTH + LevelCol.REACH] == NoLevel.EMPTY:
            return True
        if update[UpdateCol.ACTION] in (UpdateAction.NEW, UpdateAction.OVERLAY):
            return False
        reach: c.i64 = side[at + LevelCol.REACH]
        price: c.i64 = update[UpdateCol.PRICE]
        return reach == NoLevel.EMPTY or (reach > 0 and price != NONE and price != side[at + LevelCol.PRICE])

    def _shift_down(self, side: c.Row, level: c.i64) -> None:
        place: c.i64
        for place in range(MAX_DEPTH, level, -1):
            to: c.i64 = (place - 1) * LevelCol.WIDTH
            at: c.i64 = to - LevelCol.WIDTH
            reach: c.i64 = side[at + LevelCol.REACH]
            side[to + LevelCol.PRICE] = side[at + LevelCol.PRICE]
            side[to + LevelCol.QTY] = side[at + LevelCol.QTY]
            side[to + LevelCol.ORDERS] = side[at + LevelCol.ORDERS]
            side[to + LevelCol.REACH] = max(reach, place) if reach > 0 else reach

    def _shift_up(self, side: c.Row, at: c.i64) -> None:
        """The last place is left empty. If there is a level for it, the same event brings that."""
        last: c.i64 = (MAX_DEPTH - 1) * LevelCol.WIDTH
        cell: c.i64
        for cell in range(at, last):
            side[cell] = side[cell + LevelCol.WIDTH]
        side[last + LevelCol.REACH] = NoLevel.EMPTY

    def _fill_book(self, book: c.Row, reach: c.i64) -> None:
        side: c.i64
        for side in range(BookSide.END):
            if book[BookCol.SIDES + side]:
                self._fill(book[BookCol.SIDES + side], reach)

    def _fill(self, row: c.i64, reach: c.i64) -> None:
        side: c.Row = c.row(self.sides.cell, row)
        place: c.i64
        for place in range(MAX_DEPTH):
            side[place * LevelCol.WIDTH + LevelCol.REACH] = reach
