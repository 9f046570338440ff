"""Collect what the feed stage makes of each chunk: the copies to list, or the feeds' events in order.

A packet that was held back belongs among the events of the chunk in which it became ready. So a chunk's
events are given out only when none of its packets is held, nor any of an earlier chunk.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.feeds.columns import MAX_HELD_BYTES, PACKET_HEADER_SIZE, CopyCol, FeedCol, FeedEvent
from ilinkdissect.wire.feeds.feed import Copy, MarketFeed

CHUNK_OVERHEAD = 1024  # bytes, so that the tiny chunks of a live capture count too


@dataclass(slots=True)
class OpenChunk:
    """A chunk to whose events more may be added."""

    chunk: Chunk
    end: int  # the ordinal after its last packet's
    size: int
    plain: Rows | None  # the events from the arbiter
    delayed: list[tuple[int, ...]] = field(default_factory=list)  # and those from the sequencer

    def events(self) -> Ints:
        assert self.plain is not None
        if not self.delayed:
            return self.plain.array()
        plain, delayed = self.plain.array(), np.array(self.delayed, np.int64)
        delayed = delayed[np.argsort(delayed[:, FeedCol.READY_ORDINAL], kind="stable")]
        places = plain[:, FeedCol.READY_ORDINAL].searchsorted(delayed[:, FeedCol.READY_ORDINAL], "right")
        return np.insert(plain, places, delayed, axis=0)


class Outlet:
    """Where the arbiter and the sequencer put their results. It keeps only those that were asked for."""

    def __init__(self, wants_copies: bool, wants_events: bool) -> None:
        self.chunk = Chunk(bytearray())  # in hand
        self.copies: Rows | None = None
        self.events: Rows | None = None
        self._wants_copies = wants_copies
        self._wants_events = wants_events
        self._open: deque[OpenChunk] = deque()
        self._size = 0  # of the open chunks

    def begin(self, chunk: Chunk, end: int, datagrams: int) -> None:
        self.chunk = chunk
        expected = datagrams * 9 // 16  # With two lines, half are first copies. The tables grow if they must.
        self.copies = Rows(CopyCol.WIDTH, expected) if self._wants_copies else None
        self.events = Rows(FeedCol.WIDTH, expected) if self._wants_events else None
        self._open.append(OpenChunk(chunk, end, len(chunk.data) + CHUNK_OVERHEAD, self.events))
        self._size += self._open[-1].size

    def list_messages(self, copy: Copy) -> None:
        if self.copies is not None:
            self.copies.extend(np.array([[*_within(self.chunk, copy), copy.flow]]))

    def add_event(self, kind: int, feed: MarketFeed, copy: Copy, sequence: int) -> None:
        if not self._wants_events:
            return
        ready = feed.ready
        home = self._open[bisect_right(self._open, ready.ordinal, key=lambda each: each.end)]
        packet, start, end = _within(home.chunk, copy)
        if kind != FeedEvent.PACKET:
            end = start
        home.delayed.append(
            (kind, feed.number, feed.channel, packet, start, end, sequence, ready.ordinal, ready.time)
        )

    def overdue(self) -> int:
        """Return the ordinal below which no packet may stay held, if memory is to stay within its limit."""
        size, before = self._size, 0
        for each in self._open:
            if size <= MAX_HELD_BYTES:
                break
            size, before = size - each.size, each.end
        return before

    def close(self, first_held: int) -> Iterator[tuple[Chunk, Ints]]:
        """Let go of the chunks before this ordinal, and yield those that have events."""
        while self._open and self._open[0].end <= first_held:
            done = self._open.popleft()
            self._size -= done.size
            if self._wants_events and len(events := done.events()):
                yield done.chunk, events


def _within(chunk: Chunk, copy: Copy) -> tuple[int, int, int]:
    """Return a copy's packet row, and the range of its messages. From an earlier chunk, it is appended."""
    if copy.chunk is chunk:
        return copy.packet, copy.start + PACKET_HEADER_SIZE, copy.end
    start = len(chunk.data)
    packet = chunk.join(copy.chunk.pieces(copy.packet, copy.start, copy.end - copy.start), copy.stamp)
    return packet, start + PACKET_HEADER_SIZE, len(chunk.data)
