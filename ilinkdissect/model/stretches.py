"""Stretches of time, kept so that it is quick to ask whether any touches another."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate


class Stretches:
    """Stretches of time, each from its start to its end, which may overlap."""

    def __init__(self, stretches: Iterable[tuple[int, int]] = ()) -> None:
        ordered = sorted(stretches)
        self._starts = [start for start, _ in ordered]
        self._ends = list(accumulate((end for _, end in ordered), max))  # the latest so far

    def add(self, start: int, end: int) -> None:
        """Add one. It takes the place of those that lie within it."""
        place = bisect_right(self._starts, start)
        if not place or self._ends[place - 1] < end:
            within = slice(place, bisect_right(self._ends, end, place))
            self._starts[within], self._ends[within] = [start], [end]

    def touch(self, start: int, end: int) -> bool:
        """Tell whether any of them has a moment in common with this one, ends included."""
        count = bisect_right(self._starts, end)
        return count > 0 and self._ends[count - 1] >= start
