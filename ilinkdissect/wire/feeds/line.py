"""One of a feed's two lines, and which of the feed's packets it lacks."""

from collections.abc import Callable
from typing import NamedTuple

from ilinkdissect.model.packets import Stamp
from ilinkdissect.wire.feeds.columns import NOT_BEGUN, LineState

OPEN_HOLES = 64  # that a reordered packet may still fill


class LineHole(NamedTuple):
    """Packets that a line passed over, by their indexes in its feed."""

    first: int
    end: int
    stamp: Stamp  # of the other line's copy of the first


class FeedLine:
    """A group address and a port. What came before its first packet is no hole."""

    def __init__(self, name: str, state: memoryview) -> None:
        self.name = name
        self.state = state  # its row of LineState
        self.reached = 0, 0  # SendingTime and MsgSeqNum of the latest packet that the sequencer saw on it
        self.is_awaited = (
            True  # Once it has kept its feed waiting in vain, it is not, until it is heard again.
        )
        self.owed: tuple[int, Stamp] | None = None  # the next packet that it lacks, if it is far behind
        self._holes: list[LineHole] = []

    @property
    def index(self) -> int:
        return self.state[LineState.INDEX]

    def bring(self, index: int, stamp_of: Callable[[int], Stamp]) -> None:
        """Note that it has brought this one of its feed's packets."""
        latest = self.index
        if latest != NOT_BEGUN and index <= latest:
            self._fill(index, stamp_of)
            return
        if latest != NOT_BEGUN and index > latest + 1:
            self.pass_over(index, stamp_of)
        self.state[LineState.INDEX] = index

    def next_stamp(self, stamp_of: Callable[[int], Stamp]) -> Stamp:
        """Return where the other line had the packet that is due on this one."""
        due = self.index + 1
        return self.owed[1] if self.owed and self.owed[0] == due else stamp_of(due)

    def pass_over(self, end: int, stamp_of: Callable[[int], Stamp]) -> None:
        self._holes.append(LineHole(self.index + 1, end, self.next_stamp(stamp_of)))
        if len(self._holes) > OPEN_HOLES:
            # Only the count and the first stamp of the old ones matter. Below 0, no packet can fill them.
            first, second = self._holes[:2]
            size = first.end - first.first + second.end - second.first
            self._holes[:2] = [LineHole(-size, 0, first.stamp)]

    def _fill(self, index: int, stamp_of: Callable[[int], Stamp]) -> None:
        for place, hole in enumerate(self._holes):
            if hole.first <= index < hole.end:
                parts = [hole._replace(end=index), LineHole(index + 1, hole.end, stamp_of(index + 1))]
                self._holes[place : place + 1] = [part for part in parts if part.first < part.end]
                return

    def lacking(self) -> tuple[int, Stamp] | None:
        """Return how many packets it lacks that its feed has, and where the first of them is."""
        if not self._holes:
            return None
        return sum(hole.end - hole.first for hole in self._holes), self._holes[0].stamp
