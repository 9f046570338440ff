"""Put each feed's packets in order, whatever the lines do. The arbiter sends here all that is not plain.

No file says which lines are twins. Two lines are one feed once they have carried the same packet.

SendingTime rises through a feed, even where MsgSeqNum starts again. So a packet is *past* if its number and
its time fall in a run or a gap that the feed has been through: it is then a second copy, or a straggler. Any
other packet is *held*, in order of SendingTime, and the first of those goes on when

- its number is due;
- its number is 1, and no line can still bring the end of the last loop; or
- the wait for the missing packets is over, and then they are a gap.

A new feed waits too, since its twin may be behind it. A copy that is cut, or whose sizes lie, waits for a
sound one, and is a gap without it.
"""

from collections import OrderedDict
from struct import unpack_from

import numpy as np

from ilinkdissect.model.values import plural
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.wire.feeds.columns import (
    MAX_BEFORE_TWIN,
    MAX_HELD_PACKETS,
    MAX_LATE_PACKETS,
    MAX_REORDERED,
    NOT_BEGUN,
    RECENT_SLOTS,
    WAIT_FOR_LINE,
    WAIT_FOR_TWIN,
    WAIT_REORDERED,
    FeedEvent,
    FeedState,
    RecentCol,
)
from ilinkdissect.wire.feeds.directory import LineDirectory
from ilinkdissect.wire.feeds.feed import LOST, Copy, MarketFeed
from ilinkdissect.wire.feeds.outlet import Outlet
from ilinkdissect.wire.notices import Notice, Notices

MAX_LISTED = 100  # damaged or late packets; the rest are counted in with the last


class Sequencer:
    """Decides on every packet that the arbiter's fast lane does not take."""

    def __init__(self, directory: LineDirectory, outlet: Outlet, notices: Notices) -> None:
        self.directory = directory
        self.outlet = outlet
        self.notices = notices
        self.recent = np.zeros((RECENT_SLOTS, RecentCol.WIDTH), np.int64).data
        self.deadline = LARGEST  # the capture time at which the first feed stops waiting
        self.seeks_twin = False  # A feed with a single line is waiting.
        self.waiting: dict[int, MarketFeed] = {}  # the feeds that hold packets, by number
        self._late: set[tuple[int, int, int]] = set()
        self._open_gaps: dict[int, tuple[range, Copy]] = {}  # by feed: no sound packet has followed them yet
        self._listed = 0

    def take(
        self, packet: int, start: int, end: int, missing: int, flow: int, content: int, fingerprint: int
    ) -> None:
        """Take a datagram of the chunk in hand."""
        chunk, line = self.outlet.chunk, self.directory.line_of(flow)
        sequence, sent = unpack_from("<Iq", chunk.data, start)
        stamp = chunk.stamp(packet)
        copy = Copy(sent, sequence, chunk, packet, start, end, missing, flow, content, fingerprint, stamp, [])
        if copy.is_sound:
            copy.lines.append(line)
        line.reached, line.is_awaited = max(line.reached, copy.key), True
        feed = self._paired(self.directory.feed_of(line), copy)
        if self._place(feed, copy) and copy.is_sound:
            self.outlet.list_messages(copy)
        self._drain(feed, stamp.time)
        self._take_stock()

    def expire(self, now: int) -> None:
        """End the waits that are over at this capture time."""
        for feed in [feed for feed in self.waiting.values() if feed.deadline <= now]:
            self._drain(feed, now)
        self._take_stock()

    def give_up(self, before: int) -> None:
        """Stop waiting with the packets whose ordinal is below this."""
        for feed in list(self.waiting.values()):
            while feed.held and feed.oldest.stamp.ordinal < before:
                self._pass_on(feed)
            self._drain(feed, -1)
        self._take_stock()

    def first_held(self) -> int:
        """Return the lowest ordinal of a held packet."""
        return min((feed.oldest.stamp.ordinal for feed in self.waiting.values()), default=LARGEST)

    def finish(self, last_time: int) -> None:
        """Pass everything on, and say what each line lacks. `last_time` is where the capture ends."""
        self.give_up(LARGEST)
        for feed in self.directory.feeds:
            if feed.number in self._open_gaps:
                self._report_gap(feed, *self._open_gaps.pop(feed.number))
            for line in feed.lines:
                # A capture may well end between the two copies of a packet.
                is_behind = NOT_BEGUN < line.index < feed.count - 1
                if is_behind and line.next_stamp(feed.stamp_of).time + WAIT_REORDERED < last_time:
                    line.pass_over(feed.count, feed.stamp_of)
                if len(feed.lines) > 1 and (lacking := line.lacking()):
                    count, stamp = lacking
                    detail = f"{line.name} of channel {feed.channel}"
                    self.notices.add(Notice("feed-line-gap", stamp, size=count, detail=detail))

    def _take_stock(self) -> None:
        self.deadline = min((feed.deadline for feed in self.waiting.values()), default=LARGEST)
        self.seeks_twin = any(len(feed.lines) == 1 for feed in self.waiting.values())

    def _paired(self, feed: MarketFeed, copy: Copy) -> MarketFeed:
        """Return a copy's feed, after merging it with any other that has had the same packet."""
        slot, twin = copy.fingerprint % RECENT_SLOTS, None
        if self.recent[slot, RecentCol.FINGERPRINT] == copy.fingerprint:
            twin = self.directory.successor(self.recent[slot, RecentCol.FEED])
        elif len(feed.lines) == 1 and not (feed.held and copy.is_sound):
            # The others' packets are noted as recent only while this line waits, and never match a damaged
            # copy. So look among those that they have had.
            first = feed.head if feed.held else copy
            others = (other for other in self.directory.feeds if other.lines and other is not feed)
            twin = next((other for other in others if other.has_had(first, feed.channel)), None)
        if twin and twin is not feed:
            feed = self._merge(twin, feed)
        self.recent[slot, RecentCol.FINGERPRINT] = copy.fingerprint
        self.recent[slot, RecentCol.FEED] = feed.number
        return feed

    def _place(self, feed: MarketFeed, copy: Copy) -> bool:
        """Hold a packet or count it as past. Return whether it is the first copy, or the first sound one."""
        if rival := feed.held.get(copy.key):
            if rival.is_sound or not copy.is_sound:
                rival.lines += [line for line in copy.lines if line not in rival.lines]
                return False
        elif stretch := feed.stretch_of(copy):
            if stretch.index < 0:
                return self._take_straggler(feed, copy, stretch.index == LOST)
            for line in copy.lines:
                line.bring(stretch.index + copy.sequence - stretch.first, feed.stamp_of)
            return False
        feed.hold(copy)
        return True

    def _take_straggler(self, feed: MarketFeed, copy: Copy, was_lost: bool) -> bool:
        """Its messages can still be listed, but it is too late for the books."""
        if not copy.is_sound or (feed.number, *copy.key) in self._late:
            return False
        if len(self._late) == MAX_LATE_PACKETS:
            self._late.clear()
        self._late.add((feed.number, *copy.key))
        if was_lost:
            self._report("feed-late-packet", copy, f"Packet {copy.sequence} of {_title(feed)}")
        return True

    def _merge(self, one: MarketFeed, other: MarketFeed) -> MarketFeed:
        """Make one feed of two that have carried the same packet. The one that has got further goes on."""
        if other.has_begun and other.state[FeedState.LAST_SENT] > one.state[FeedState.LAST_SENT]:
            one, other = other, one
        for line in other.lines:
            one.adopt(line)
        other.lines = []
        while other.held:
            self._place(one, other.pop_head())
        one.held = OrderedDict(sorted(one.held.items(), key=lambda item: item[1].stamp))
        self.waiting.pop(other.number, None)
        return one

    def _drain(self, feed: MarketFeed, now: int) -> None:
        """Pass on the held packets that have nothing left to wait for."""
        while feed.held:
            head = feed.head
            if not (feed.has_begun and head.is_sound and head.sequence == feed.due):
                wait = _wait(feed, head)
                feed.deadline = feed.oldest.stamp.time + wait
                if wait and now < feed.deadline and len(feed.held) * len(self.waiting) <= MAX_HELD_PACKETS:
                    break
                for line in feed.lines:
                    line.is_awaited &= line.reached >= head.key
            self._pass_on(feed)
        feed.state[FeedState.IS_WAITING] = bool(feed.held) or feed.number in self._open_gaps
        if feed.held:
            self.waiting[feed.number] = feed
        else:
            self.waiting.pop(feed.number, None)

    def _pass_on(self, feed: MarketFeed) -> None:
        copy = feed.pop_head()
        feed.make_ready(copy)
        first_lost = feed.due if feed.has_begun else copy.sequence
        if copy.sequence < first_lost:
            self.outlet.add_event(FeedEvent.RESTART, feed, copy, copy.sequence)
            first_lost = min(1, copy.sequence)
        lost = range(first_lost, copy.sequence if copy.is_sound else copy.sequence + 1)
        if lost or not feed.has_begun or copy.sequence != feed.due:
            feed.begin_run(copy, lost.stop, lost)
        if lost:
            self.outlet.add_event(FeedEvent.LOSS, feed, copy, lost.start)
        self._note_gap(feed, lost, copy)
        if copy.is_sound:
            feed.advance(copy)
            self.outlet.add_event(FeedEvent.PACKET, feed, copy, copy.sequence)
        else:
            self.outlet.list_messages(copy)
            fault = f"lacks {plural(copy.missing, 'byte')}" if copy.missing else "has a wrong size or header"
            self._report("feed-bad-packet", copy, f"Packet {copy.sequence} of {_title(feed)} {fault}")

    def _note_gap(self, feed: MarketFeed, lost: range, copy: Copy) -> None:
        """Damaged packets and the missing ones around them are one gap, up to the next sound packet."""
        if earlier := self._open_gaps.pop(feed.number, None):
            if earlier[0].stop == lost.start:
                lost = range(earlier[0].start, lost.stop)
            else:
                self._report_gap(feed, *earlier)
        if not copy.is_sound:
            self._open_gaps[feed.number] = lost, copy
        elif lost:
            self._report_gap(feed, lost, copy)

    def _report_gap(self, feed: MarketFeed, lost: range, copy: Copy) -> None:
        numbers = f"number {lost[0]}" if len(lost) == 1 else f"numbers {lost[0]} to {lost[-1]}"
        detail = f"{_title(feed)}: {numbers}"
        if len(feed.lines) == 1:
            detail += "; the capture has only one of its lines"
        self.notices.add(Notice("feed-gap", copy.stamp, size=len(lost), detail=detail))

    def _report(self, code: str, copy: Copy, detail: str) -> None:
        self._listed += 1
        notice = Notice(code, copy.stamp, size=1, detail=detail)
        if self._listed <= MAX_LISTED:
            self.notices.add(notice)
        else:
            self.notices.fold(notice)


def _wait(feed: MarketFeed, head: Copy) -> int:
    """Return how long a feed waits with a packet that is not simply the one that is due."""
    if not feed.has_begun and len(feed.lines) == 1:
        return WAIT_FOR_TWIN if len(feed.held) <= MAX_BEFORE_TWIN else 0
    if any(line.is_awaited and line.reached < head.key for line in feed.lines):
        return WAIT_FOR_LINE
    if head.is_sound and (not feed.has_begun or head.sequence == 1):
        return 0
    return WAIT_REORDERED if len(feed.held) <= MAX_REORDERED else 0


def _title(feed: MarketFeed) -> str:
    return f"channel {feed.channel} ({feed.name})"
