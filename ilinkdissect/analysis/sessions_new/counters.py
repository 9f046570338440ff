"""Sequence numbers of one direction: how far they have come, and which never did."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ilinkdissect.model.packets import Stamp


class Place(NamedTuple):
    """A message, and how whole its stream was by then."""

    message: int
    stamp: Stamp
    stream: int
    losses: int
    position: int  # of its bytes in the stream
    length: int


@dataclass
class Gap:
    first: int
    end: int
    before: Place
    revealed: Place
    missing: list[tuple[int, int]]  # what no replay or skip has covered since

    @property
    def unfilled(self) -> int:
        return sum(end - first for first, end in self.missing)


@dataclass
class Counter:
    first: int | None = None  # the lowest and highest numbers that were seen
    last: int | None = None
    next: int | None = None
    place: Place | None = None  # of the message that last moved `next`
    gaps: list[Gap] = field(default_factory=list)

    def expect(self, number: int, place: Place) -> None:
        """Take word that `number` comes next."""
        if self.next is not None and self.place and number > self.next:
            self.gaps.append(Gap(self.next, number, self.place, place, [(self.next, number)]))
        if self.next is None or number >= self.next:
            self.next, self.place = number, place

    def see(self, first: int, end: int, is_replay: bool, start: Place, stop: Place) -> None:
        """Take a run of messages. A replay may begin wherever the client asked, so it reveals no gap."""
        if self.next is not None and first < self.next:
            self.cover(first, end)
        if not is_replay:
            self.expect(first, start)
        if self.next is None or end >= self.next:
            self.next, self.place = end, stop
        self.first = first if self.first is None else min(first, self.first)
        self.last = end - 1 if self.last is None else max(end - 1, self.last)

    def cover(self, first: int, end: int) -> None:
        for gap in reversed(self.gaps):  # They are in order, and replays are of recent ones.
            if gap.end <= first:
                break
            parts = [
                part for low, high in gap.missing for part in ((low, min(high, first)), (max(low, end), high))
            ]
            gap.missing = [(low, high) for low, high in parts if low < high]
