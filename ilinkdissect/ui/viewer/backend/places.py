"""The viewer names a message by its place in the spill, and the analysis by its MessageCol.ID.

They are the same number unless market data is among the messages, since that is counted apart.
"""

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.memory import room_for
from ilinkdissect.wire.columns import FIRST_MARKET_ID


class Places:
    """Turns IDs into places and back. One thread adds messages while others ask."""

    def __init__(self, has_market: bool) -> None:
        self._has_market = has_market
        self._market_count = 0
        self._rooms: list[Ints] = [np.zeros(1024, np.int64), np.zeros(1024, np.int64)]
        # For each iLink message: its place, and how many market data messages came before it.
        self._own = [room[:0] for room in self._rooms]

    def add(self, ids: Ints) -> None:
        if not self._has_market:
            return
        known = len(self._own[0])
        places = known + self._market_count + np.flatnonzero(ids < FIRST_MARKET_ID)
        end = known + len(places)
        self._rooms = [room_for(end, room, known) for room in self._rooms]
        self._rooms[0][known:end] = places
        self._rooms[1][known:end] = places - np.arange(known, end)
        self._own = [room[:end] for room in self._rooms]
        self._market_count += len(ids) - len(places)

    def of(self, ids: Ints) -> Ints:
        """Return the places of some messages."""
        if not self._has_market:
            return ids
        (own_places, market_before), is_own = self._own, ids < FIRST_MARKET_ID
        places = ids - FIRST_MARKET_ID
        places += market_before.searchsorted(places, "right")
        places[is_own] = own_places[ids[is_own]]
        return places

    def of_one(self, message: int) -> int:
        return int(self.of(np.array([message]))[0])

    def ids_at(self, places: Ints) -> Ints:
        if not self._has_market:
            return places
        own = self._own[0]
        before = own.searchsorted(places)
        is_own = own.searchsorted(places, "right") > before
        return np.where(is_own, before, FIRST_MARKET_ID + places - before)
