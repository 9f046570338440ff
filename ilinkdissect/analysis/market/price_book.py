"""One instrument's book at one moment, as plain values, and what can be proved from it."""

from typing import NamedTuple

from ilinkdissect.analysis.market.books import Books
from ilinkdissect.analysis.market.columns import (
    MAX_DEPTH,
    BookCol,
    BookFlag,
    BookSide,
    DefinedCol,
    LevelCol,
    MarketClock,
    NoLevel,
)
from ilinkdissect.analysis.market.definitions import Definitions
from ilinkdissect.native.constants import NONE


class Level(NamedTuple):
    """A known price level."""

    price: int
    qty: int
    orders: int  # or NONE


class SideLevels(NamedTuple):
    """One side of a book, best first. None is a level that may be there, and is not known."""

    places: list[Level | None]
    is_all: bool  # No level lies beyond these, not even beyond the depth that CME publishes.


class PriceLimits(NamedTuple):
    """Each is NONE if there is none."""

    high: int
    low: int
    band: int


def is_better(side: int, price: int, other: int) -> bool:
    return price > other if side in (BookSide.BID, BookSide.IMPLIED_BID) else price < other


class PriceBook:
    """A copy of a book. Its definition is looked at only when it is read, since that may come later."""

    __slots__ = ("_cells", "_definitions", "_sides", "is_stale")

    def __init__(self, books: Books, row: int, definitions: Definitions) -> None:
        self._cells: list[int] = books.table.array()[row].tolist()
        # Row 0 stands in for a side that has had no entry.
        self._sides = books.levels.sides.array()[self._cells[BookCol.SIDES : BookCol.SIDES + BookSide.END]]
        self._definitions = definitions
        self.is_stale = bool(self._cells[BookCol.FLAGS] & BookFlag.STALE)

    @property
    def security(self) -> int:
        return self._cells[BookCol.SECURITY_ID]

    @property
    def last_trade(self) -> int | None:
        return None if self._cells[BookCol.LAST_TRADE] == NONE else self._cells[BookCol.LAST_TRADE]

    def changed(self, clock: int) -> int:
        """Return when its last event was, or NONE."""
        return self._cells[BookCol.CHANGED + clock]

    def side(self, side: int) -> SideLevels:
        is_implied = side >= BookSide.IMPLIED_BID
        defined = self._definitions.of(self.security)
        defined_depth = 0 if defined is None else int(defined[DefinedCol.DEPTH + is_implied])
        depth = max(1, defined_depth, self._cells[BookCol.NAMED_DEPTH + is_implied])
        if not self._cells[BookCol.SIDES + side]:
            is_empty = self._cells[BookCol.FLAGS] & BookFlag.EMPTIED
            return SideLevels([], True) if is_empty else SideLevels([None] * depth, False)

        places: list[Level | None] = []
        is_all = False
        for price, qty, orders, reach in (
            self._sides[side].reshape(MAX_DEPTH, LevelCol.WIDTH)[:depth].tolist()
        ):
            # A level that left a depth that is known for certain has dropped off.
            is_all = reach == NoLevel.EMPTY or reach > depth == defined_depth
            if is_all and not self.is_stale:
                break
            places.append(Level(price, qty, orders) if 0 < reach <= depth else None)
        while is_all and places and places[-1] is None and self.is_stale:
            places.pop()
        return SideLevels(places, is_all)

    def best(self, side: int) -> Level | None:
        """Return the best level of a side, unless that is empty, unknown or stale."""
        places = [] if self.is_stale else self.side(side).places
        return places[0] if places else None

    def is_empty(self, side: int) -> bool:
        return not self.is_stale and not self.side(side).places

    def size_at(self, side: int, price: int) -> int | None:
        """Return the size at a price: 0 if the book proves that there is none, and None if it can't tell."""
        if self.is_stale:
            return None
        places, is_all = self.side(side)
        is_proved = True  # that no level lies between the last place and this one at an unknown price
        for level in places:
            if level is not None and level.price == price:
                return level.qty
            if level is not None and is_better(side, price, level.price):
                return 0 if is_proved else None
            is_proved = level is not None
        return 0 if is_proved and is_all else None

    def limits(self, transact_time: int) -> PriceLimits | None:
        """Return the limits that the feed last gave, or else those of a definition from before this time."""
        if self._cells[BookCol.FLAGS] & BookFlag.HAS_LIMITS:
            return PriceLimits(*self._cells[BookCol.HIGH_LIMIT : BookCol.BAND + 1])
        defined = self._definitions.of(self.security)
        if defined is None or defined[DefinedCol.UPDATE_TIME] >= transact_time:
            return None
        return PriceLimits(*defined[DefinedCol.HIGH_LIMIT : DefinedCol.BAND + 1].tolist())

    @property
    def transact_time(self) -> int:
        return self.changed(MarketClock.EXCHANGE)
