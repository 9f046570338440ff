"""Sequence numbers of one direction: how far they have come, and which never did."""

from __future__ import annotations

from bisect import bisect_right
from operator import attrgetter

import cython  # noqa: F401

from ilinkdissect.analysis.sessions.columns import CLIENT, CME
from ilinkdissect.analysis.sessions.runs import Place, Run

Ranges = list[tuple[int, int]]  # each from a first number up to, but not including, an end


class Gap:
    """Numbers that were passed over, from `first` up to `end`, and what became of them."""

    def __init__(self, first: int, end: int, before: Place, revealed: Place) -> None:
        self.first = first
        self.end = end
        self.before = before
        self.revealed = revealed
        self.absent = [(first, end)]  # No message has brought these since.
        self.unexplained = self.absent  # Nor has their sender said that it will not send them.
        self.was_replayed = False  # Some of them came flagged as replays.

    @property
    def size(self) -> int:
        return self.end - self.first

    @property
    def unfilled(self) -> int:
        return _count(self.absent)

    @property
    def skipped(self) -> int:
        """How many of its numbers a gap fill or a Sequence passed over, and did not send again."""
        return _count(self.absent) - _count(self.unexplained)


class Counter:
    """The numbers of one sender in one epoch."""

    def __init__(self) -> None:
        self.first: int | None = None  # the lowest and highest numbers that were seen
        self.last: int | None = None
        self.next: int | None = None
        self.place: Place | None = None  # of the message that last moved `next`
        self.gaps: list[Gap] = []

    def expect(self, number: int, place: Place) -> None:
        """Take word that `number` comes next."""
        if self.next is None or number >= self.next:
            if self.next is not None and self.place and number > self.next:
                self.gaps.append(Gap(self.next, number, self.place, place))
            self.next, self.place = number, place

    def advance(self, number: int, place: Place) -> None:
        """Move on to `number`, with no gap."""
        if self.next is None or number >= self.next:
            self.next, self.place = number, place

    def see(self, run: Run) -> None:
        """Take a run of messages. A replay may begin wherever the client asked, so it reveals no gap."""
        first, end = run.number, run.number + run.size
        gap: Gap
        for gap in self._gaps_within(first, end):
            gap.absent = _without(gap.absent, first, end)
            gap.unexplained = _without(gap.unexplained, first, end)
            gap.was_replayed |= run.is_replay
        if not run.is_replay:
            self.expect(first, run.start)
        self.advance(end, run.stop)
        self.note_seen(first, end)

    def note_seen(self, first: int, end: int) -> None:
        if self.first is None or first < self.first:
            self.first = first
        if self.last is None or end > self.last:
            self.last = end - 1

    def skip(self, first: int, end: int) -> None:
        """Take word that the missing messages among these numbers will not be sent."""
        gap: Gap
        for gap in self._gaps_within(first, end):
            gap.unexplained = _without(gap.unexplained, first, end)

    def _gaps_within(self, first: int, end: int) -> list[Gap]:
        """The gaps are in order, and do not overlap."""
        gaps = self.gaps
        if not gaps or gaps[-1].end <= first:
            return []
        low = high = bisect_right(gaps, first, key=attrgetter("end"))
        while high < len(gaps) and gaps[high].first < end:
            high += 1
        return gaps[low:high]


class Epoch:
    """One run of a session's sequence numbers."""

    def __init__(self, number: int, uuid: int | None) -> None:
        self.number = number  # A later epoch of a session has a higher one.
        self.uuid = uuid
        self.counters = Counter(), Counter()  # by sender

    @property
    def is_unused(self) -> bool:
        return not (self.counters[CLIENT].next or self.counters[CME].next)


def _count(ranges: Ranges) -> int:
    return sum([end - first for first, end in ranges])


def _without(ranges: Ranges, first: int, end: int) -> Ranges:
    parts = [part for low, high in ranges for part in ((low, min(high, first)), (max(low, end), high))]
    return [(low, high) for low, high in parts if low < high]
