"""Sequence numbers of one direction: how far they have come, and which never did."""

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

from ilinkdissect.model.packets import Stamp
from ilinkdissect.wire.stream_numbers import connection_of

Ranges = list[tuple[int, int]]  # each from a first number up to, but not including, an end


class Place(NamedTuple):
    """A message, and how whole its stream was by then."""

    message: int
    stamp: Stamp
    stream: int
    losses: int
    position: int  # of its bytes in the stream
    length: int

    @property
    def connection(self) -> int:
        return connection_of(self.stream)


@dataclass(slots=True)
class Gap:
    """Numbers that were passed over, from `first` up to `end`, and what became of them."""

    first: int
    end: int
    before: Place
    revealed: Place
    absent: Ranges  # No message has brought these since.
    unexplained: Ranges  # Nor has their sender said that it will not send them.
    was_replayed: bool = False  # Some of them came flagged as replays.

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


@dataclass(slots=True)
class Counter:
    """The numbers of one sender in one epoch."""

    first: int | None = None  # the lowest and highest numbers that were seen
    last: int | None = None
    next: int | None = None
    place: Place | None = None  # of the message that last moved `next`
    gaps: list[Gap] = field(default_factory=list)

    def expect(self, number: int, place: Place) -> None:
        """Take word that `number` comes next."""
        if self.next is None or number >= self.next:
            if self.next is not None and self.place and number > self.next:
                whole = [(self.next, number)]
                self.gaps.append(Gap(self.next, number, self.place, place, whole, whole))
            self.next, self.place = number, place

    def advance(self, number: int, place: Place) -> None:
        """Move on to `number`, with no gap."""
        if self.next is None or number >= self.next:
            self.next, self.place = number, place

    def see(self, first: int, end: int, is_replay: bool, start: Place, stop: Place) -> None:
        """Take a run of messages. A replay may begin wherever the client asked, so it reveals no gap."""
        for gap in self._gaps_within(first, end):
            gap.absent = _without(gap.absent, first, end)
            gap.unexplained = _without(gap.unexplained, first, end)
            gap.was_replayed |= is_replay
        if not is_replay:
            self.expect(first, start)
        self.advance(end, stop)
        self.note_seen(first, end)

    def note_seen(self, first: int, end: int) -> None:
        if self.first is None or first < self.first:
            self.first = first
        if self.last is None or end > self.last:
            self.last = end - 1

    def skip(self, first: int, end: int) -> None:
        """Take word that the missing messages among these numbers will not be sent."""
        for gap in self._gaps_within(first, end):
            gap.unexplained = _without(gap.unexplained, first, end)

    def _gaps_within(self, first: int, end: int) -> list[Gap]:
        """The gaps are in order, and do not overlap."""
        gaps = self.gaps
        if not gaps or gaps[-1].end <= first:
            return []
        low = high = bisect_right(gaps, first, key=lambda gap: gap.end)
        while high < len(gaps) and gaps[high].first < end:
            high += 1
        return gaps[low:high]


def _count(ranges: Ranges) -> int:
    return sum(end - first for first, end in ranges)


def _without(ranges: Ranges, first: int, end: int) -> Ranges:
    parts = [part for low, high in ranges for part in ((low, min(high, first)), (max(low, end), high))]
    return [(low, high) for low, high in parts if low < high]
