"""One sequence of packets: how far it has got, what it has had, and what waits behind a hole."""

import heapq
from collections import OrderedDict, deque
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from ilinkdissect.model.packets import Stamp
from ilinkdissect.model.values import plural
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.feeds.columns import (
    BEFORE_START,
    KEPT_PACKETS,
    LAST_SEQUENCE,
    MAX_STRETCHES,
    NOT_BEGUN,
    SAVE_STAMPS_EVERY,
    UNSOUND,
    FeedContent,
    FeedState,
    LineState,
    PassedCol,
)
from ilinkdissect.wire.feeds.line import FeedLine

KINDS = {  # An incremental feed carries some definitions too, so it comes first.
    FeedContent.INCREMENTAL: "incremental",
    FeedContent.SNAPSHOTS: "snapshots",
    FeedContent.ORDER_SNAPSHOTS: "order snapshots",
    FeedContent.DEFINITIONS: "definitions",
}

# In place of a stretch's index.
LOST = -1  # It was reported as a gap.
UNSEEN = -2  # It came before the capture began, or at the end of a loop, where nothing shows what is missing.


@dataclass(slots=True, eq=False)
class Copy:
    """One captured copy of a packet."""

    sent: int  # SendingTime
    sequence: int
    chunk: Chunk
    packet: int  # its row in the chunk
    start: int  # of the packet's header
    end: int
    missing: int  # bytes that were cut
    flow: int
    content: int
    fingerprint: int
    stamp: Stamp
    lines: list[FeedLine]  # that have brought it whole

    @property
    def key(self) -> tuple[int, int]:
        """Packets are in the order of their keys, even across a restart of the numbers."""
        return self.sent, self.sequence

    @property
    def is_sound(self) -> bool:
        return self.content != UNSOUND


class Stretch(NamedTuple):
    """A run or a gap: a range of numbers, and the range of SendingTime in which they fall."""

    first: int
    last: int
    earliest: int
    latest: int
    index: int  # type: ignore[assignment]  # of its first packet, or LOST or UNSEEN


class MarketFeed:
    """The lines that carry one sequence. Its packets are passed on in order, each once."""

    def __init__(self, number: int, channel: int, name: str, state: memoryview, passed: memoryview) -> None:
        self.number = number
        self.channel = channel
        self.name = name  # of its first line
        self.state = state  # its row of FeedState
        self.lines: list[FeedLine] = []
        self.has_begun = False  # It has passed a packet on.
        self.ready = Stamp(-1, 0, 0, 0)
        self.deadline = LARGEST  # the capture time at which it stops waiting
        self.held: OrderedDict[tuple[int, int], Copy] = OrderedDict()  # by key, in capture order
        self._keys: list[tuple[int, int]] = []  # of `held`, as a heap
        self._past: deque[Stretch] = deque(maxlen=MAX_STRETCHES)
        self._passed = passed  # its rows of PassedCol
        state[FeedState.CHANNEL] = channel
        state[FeedState.IS_WAITING] = True

    @property
    def content(self) -> int:
        """The `FeedContent` of what it has carried so far."""
        return self.state[FeedState.CONTENT]

    @property
    def count(self) -> int:
        return self.state[FeedState.COUNT]

    @property
    def due(self) -> int:
        """The MsgSeqNum that should come next."""
        return self.state[FeedState.NEXT]

    def description(self) -> str:
        """Say which feed it is, how many packets it has had, and on which lines."""
        kind = next((words for content, words in KINDS.items() if self.content & content), "idle")
        lines = " and ".join(sorted(line.name for line in self.lines))
        return f"channel {self.channel} {kind}: {plural(self.count, 'packet')} on {lines}"

    def adopt(self, line: FeedLine) -> None:
        self.lines.append(line)
        line.state[LineState.FEED] = self.number
        line.state[LineState.INDEX] = NOT_BEGUN
        line.owed = None

    # The packets that wait.

    def hold(self, copy: Copy) -> None:
        if self.held.pop(copy.key, None) is None:
            heapq.heappush(self._keys, copy.key)
        self.held[copy.key] = copy

    @property
    def head(self) -> Copy:
        """The held packet that was sent first."""
        return self.held[self._keys[0]]

    @property
    def oldest(self) -> Copy:
        """The held packet that was captured first."""
        return next(iter(self.held.values()))

    def pop_head(self) -> Copy:
        return self.held.pop(heapq.heappop(self._keys))

    def make_ready(self, copy: Copy) -> None:
        """Note when the next packet to go on could be applied: once it and all before it were captured."""
        self.ready = max(copy.stamp, self.ready, self.stamp_of(self.count - 1) if self.count else copy.stamp)

    # The packets that have passed.

    def stretch_of(self, copy: Copy) -> Stretch | None:
        """Return the run or the gap that a packet belongs in, or None if its turn is still to come."""
        sent, sequence = copy.key
        index = self.count - self.due + sequence
        if self._has_passed(index, copy):  # It holds even if CME's clock has stepped back since.
            return Stretch(sequence, sequence, sent, sent, index)
        if not self.has_begun or (sequence >= self.due and sent >= self.state[FeedState.RUN_EARLIEST]):
            return None
        if sent > self.state[FeedState.LAST_SENT]:
            return None
        for stretch in chain([self._run()], reversed(self._past)):
            if stretch.first <= sequence <= stretch.last and stretch.earliest <= sent <= stretch.latest:
                return stretch
        return None

    def _has_passed(self, index: int, copy: Copy) -> bool:
        is_kept = max(0, self.count - KEPT_PACKETS) <= index < self.count
        return is_kept and self._passed[_row_start(index) + PassedCol.FINGERPRINT] == copy.fingerprint

    def has_had(self, copy: Copy, channel: int) -> bool:
        """Tell whether this feed has had a packet that came on another feed's line, of that channel."""
        if not copy.is_sound and channel != self.channel:
            return False
        if not copy.is_sound and copy.key in self.held:
            return True
        stretch = self.stretch_of(copy)
        if stretch is None or stretch.index < 0:
            return False
        # A damaged copy has nothing to compare but its header.
        return not copy.is_sound or self._has_passed(stretch.index + copy.sequence - stretch.first, copy)

    def _run(self) -> Stretch:
        state = self.state
        first = state[FeedState.RUN_FIRST]
        index = self.count - (self.due - first)
        return Stretch(first, self.due - 1, state[FeedState.RUN_EARLIEST], state[FeedState.LAST_SENT], index)

    def begin_run(self, copy: Copy, sequence: int, lost: range) -> None:
        """End the run in hand. The next starts at `sequence`, after the packets in `lost`."""
        state, last_sent = self.state, self.state[FeedState.LAST_SENT]
        if not self.has_begun:
            last_sent = copy.sent - BEFORE_START
        run = self._run()
        if not self.has_begun or copy.sequence < self.due:
            self._past.append(Stretch(0, LAST_SEQUENCE, last_sent, copy.sent, UNSEEN))
        if lost:
            self._past.append(Stretch(lost[0], lost[-1], last_sent, copy.sent, LOST))
        if self.has_begun and run.first <= run.last:  # Where their ends touch, it is found before those two.
            self._past.append(run)
        self.has_begun = True
        state[FeedState.RUN_FIRST] = state[FeedState.NEXT] = sequence
        state[FeedState.RUN_EARLIEST] = state[FeedState.LAST_SENT] = copy.sent

    def advance(self, copy: Copy) -> None:
        """Count the packet that is due, as the arbiter does."""
        state, index = self.state, self.count
        for place, value in enumerate((*copy.stamp, copy.fingerprint), _row_start(index)):
            self._passed[place] = value
        state[FeedState.COUNT] += 1
        state[FeedState.NEXT] += 1
        state[FeedState.LAST_SENT] = copy.sent
        state[FeedState.RUN_EARLIEST] = min(state[FeedState.RUN_EARLIEST], copy.sent)
        state[FeedState.CONTENT] |= copy.content
        for line in copy.lines:
            line.bring(index, self.stamp_of)
        if self.count % SAVE_STAMPS_EVERY == 0:
            self.save_stamps()

    def save_stamps(self) -> None:
        """Give each line that is far behind the stamp of its next packet, before that is overwritten."""
        for line in self.lines:
            if NOT_BEGUN < line.index < self.count - SAVE_STAMPS_EVERY:
                line.owed = line.index + 1, line.next_stamp(self.stamp_of)

    def stamp_of(self, index: int) -> Stamp:
        """Return where a packet's first copy is. For one that is long past, the earliest kept stands in."""
        at = _row_start(max(index, self.count - KEPT_PACKETS))
        return Stamp(*self._passed[at + PassedCol.ORDINAL : at + PassedCol.TIME + 1])


def _row_start(index: int) -> int:
    return index % KEPT_PACKETS * PassedCol.WIDTH
