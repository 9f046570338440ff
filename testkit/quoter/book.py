"""What rests at the exchange, and what a reader of the capture may say of it.

Some of CME's rules for quotes are not confirmed. There the model exchange tosses a coin, and the only right
reading is `unknown`. So each side of a quote has both the truth, `is_live`, and its allowed `readings`.
"""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from testkit.network import Tape
from testkit.trading import Instrument

WORKING, FILLED, CANCELLED, REJECTED = "working", "filled", "cancelled", "rejected"
UNANSWERED, PRESUMED_CANCELLED, UNKNOWN = "unanswered", "presumed-cancelled", "unknown"
MAY_REST = {WORKING, PRESUMED_CANCELLED, UNKNOWN}

Place = tuple[Instrument, int]  # An instrument and a side.


@dataclass(frozen=True)
class QuotedSide:
    """The last bid or offer of one session in one instrument."""

    readings: frozenset[str]
    is_live: bool = False
    price: int = 0
    qty: int = 0
    leaves_qty: int = 0
    cum_qty: int = 0
    quote_id: int = 0
    entry_id: int = 0
    set_id: int = 0
    order_id: int = 0
    # What may also be said by a reader who does not know the instrument's group.
    ungrouped_readings: frozenset[str] = frozenset()

    @property
    def is_surely_working(self) -> bool:
        return self.readings == {WORKING}


class QuoteBook:
    """One session's quotes, now and at every earlier moment.

    A change is made just before the packet that reports it, so the book at a packet's time is what CME had
    said by then.
    """

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.sides: dict[Place, QuotedSide] = {}
        self._times, self._states = [0], [self.sides]

    def at(self, time: int) -> dict[Place, QuotedSide]:
        return self._states[bisect_right(self._times, time) - 1]

    def put(self, place: Place, side: QuotedSide) -> None:
        self.sides = self.sides | {place: side}
        self._times.append(self.tape.now + 1)
        self._states.append(self.sides)

    def change(self, place: Place, **changes: Any) -> None:
        self.put(place, replace(self.sides[place], **changes))

    def allow(self, place: Place, *readings: str) -> None:
        """Add to what may be said of a side, which need not have been quoted before."""
        side = self.sides.get(place, QuotedSide(frozenset()))
        self.put(place, replace(side, readings=side.readings.union(readings)))

    def cancel(self, places: Iterable[Place], reading: str = CANCELLED) -> int:
        """Take these sides off the book, and return how many instruments had a quote on it."""
        instruments = set()
        for place in places:
            if side := self.sides.get(place):
                if side.is_live:
                    instruments.add(place[0])
                readings = frozenset(reading if each in MAY_REST else each for each in side.readings)
                self.change(place, is_live=False, readings=readings)
        return len(instruments)

    def doubt(self, place: Place, survives: bool) -> None:
        """Note that the capture can't tell what became of a side."""
        side = self.sides.get(place, QuotedSide(frozenset()))
        self.put(place, replace(side, is_live=side.is_live and survives, readings=frozenset({UNKNOWN})))

    def may_rest(self, place: Place) -> bool:
        return place in self.sides and not MAY_REST.isdisjoint(self.sides[place].readings)

    def places_in(self, group: str) -> list[Place]:
        return [place for place in self.sides if place[0].group == group]

    def note_cancel_by_group(self) -> None:
        """Without its group, any side that may rest is in doubt, or stays presumed cancelled."""
        for place in filter(self.may_rest, self.sides):
            side = self.sides[place]
            readings = side.ungrouped_readings | {UNKNOWN} | (side.readings & {PRESUMED_CANCELLED})
            self.change(place, ungrouped_readings=readings)

    def presume_cancelled(self) -> None:
        """Take everything off the book unreported. A side that was in doubt may be said to be so still."""
        before = self.sides
        self.cancel(before, PRESUMED_CANCELLED)
        for place, side in before.items():
            if UNKNOWN in side.readings:
                self.allow(place, UNKNOWN)
            if side.ungrouped_readings:
                self.change(place, ungrouped_readings=side.ungrouped_readings | {PRESUMED_CANCELLED})
