"""Bytes that can't be delivered yet, and when to stop waiting for what they lack.

A segment waits for two things. One is the bytes before it in its own stream. The other is its cause: the
peer's bytes that it acknowledges. So a request comes out before its response, even when the request was
reordered or the two directions were captured on clocks that differ.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import OrderedDict
from heapq import heapify, heappop, heappush
from itertools import islice
from operator import attrgetter

import cython

from ilinkdissect.native import c
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import LATEST, PacketCol, RunKind
from ilinkdissect.wire.limits import (
    MAX_WAITING,
    MAX_WAITING_IN_STREAM,
    WAIT_ACKNOWLEDGED,
    WAIT_FOR_CAUSE,
    WAIT_ONE_WAY,
    WAIT_UNACKNOWLEDGED,
)
from ilinkdissect.wire.tcp.streams import Held, RunLog, Stream

OVERHEAD = 700  # what Python spends on keeping one segment
EXTENT = attrgetter("position", "end")


class WaitingRoom:
    """Holds the segments that came early, with a timer for each stream that has some."""

    def __init__(self, log: RunLog) -> None:
        self.log = log
        self.deadline = LATEST  # the earliest of all streams'
        self._timers: list[tuple[int, int, Stream]] = []
        self._timer_count = 0
        # Those with waiting bytes, longest waiting first.
        self._streams: OrderedDict[Stream, None] = OrderedDict()
        self._cost = 0
        self._in_chunk: list[Held] = []  # all that the chunk in hand has had to hold

    def hold(self, stream: Stream, segment: Held) -> None:
        """Keep those bytes of a segment that are not waiting already."""
        if stream.waiting and segment.position < _tail(stream).end:
            self._hold_new_parts(stream, segment)
        else:
            self._insert(stream, segment)

    def _hold_new_parts(self, stream: Stream, segment: Held) -> None:
        chunk: Chunk = self.log.chunk
        waiting: list[Held] = stream.waiting
        position: c.i64 = segment.position
        end: c.i64 = segment.end
        index: c.i64 = max(0, bisect_left(waiting, (position, position), key=EXTENT) - 1)
        at: c.i64 = position
        fresh = []
        differs = False
        while index < len(waiting) and waiting[index].position < end:
            old: Held = waiting[index]
            low: c.i64 = max(at, old.position)
            high: c.i64 = min(end, old.end)
            if low < high:
                first = old.captured(chunk)[low - old.position : high - old.position]
                second = segment.captured(chunk)[low - position : high - position]
                differs = differs or not (first.startswith(second) or second.startswith(first))
                fresh.append((at, low))
                at = high
            index += 1
        if differs and end - position > 1:  # A keep-alive probe's one byte is junk.
            self.log.add(RunKind.CONFLICT, stream, segment.packet, 0, end - position)
        for low, high in [*fresh, (at, end)]:
            if low < high:
                part: Held = Held(chunk, segment.packet, low, high, segment.ack)
                part.start = segment.start + low - position
                part.size = max(0, min(high, position + segment.size) - low)
                self._insert(stream, part)

    def hold_fin(self, stream: Stream, position: c.i64, packet: c.i64) -> None:
        """A FIN that has nothing to wait for closes its stream at once."""
        if position == stream.next and not stream.waiting and not stream.peer.waiting:
            self.log.close(stream, packet)
        elif not stream.waiting or not _tail(stream).is_last:
            self._insert(stream, Held(self.log.chunk, packet, position, position, -1))

    def _insert(self, stream: Stream, held: Held) -> None:
        chunk: Chunk = self.log.chunk
        held.cost = OVERHEAD
        if held.packet in chunk.joined:  # It was put together from IP fragments.
            held.copy_out(chunk)
            held.cost += sum([len(piece.packet.data) for piece in held.pieces])
        else:
            self._in_chunk.append(held)
            held.cost += chunk.packets.cell[held.packet, PacketCol.LENGTH] if held.size else 0
        if not stream.waiting:
            self._streams[stream] = None
        if stream.waiting and held.position <= _tail(stream).position:
            insort(stream.waiting, held, key=EXTENT)
        else:
            stream.waiting.append(held)
        stream.waiting_cost += held.cost
        self._cost += held.cost

    def end_chunk(self) -> None:
        """Copy out whatever still waits in the chunk in hand."""
        held: Held
        for held in self._in_chunk:
            if held.is_in_chunk:
                held.copy_out(self.log.chunk)
        self._in_chunk = []

    def review(self, stream: Stream, now: c.i64) -> None:
        """Deliver whatever can go, in either direction of the stream's connection."""
        self._drain(stream, now, False)
        while stream.waiting_cost > MAX_WAITING_IN_STREAM:
            self._overflow(stream, now)
        while self._cost > MAX_WAITING:
            self._overflow(next(iter(self._streams)), now)

    def _overflow(self, stream: Stream, now: c.i64) -> None:
        head: Held = _head(stream)
        if head.position > stream.next:
            self.log.add(RunKind.OVERFLOW, stream, head.packet_in(self.log.chunk), 0, stream.waiting_cost)
        self._give_up(stream)
        self._drain(stream, now, False)

    def expire(self, now: c.i64) -> None:
        stream: Stream
        while self._timers and self._timers[0][0] <= now:
            deadline, _, stream = heappop(self._timers)
            if deadline == stream.deadline:
                stream.deadline = LATEST
                self._drain(stream, now, False)
        self.deadline = self._timers[0][0] if self._timers else LATEST

    def has_waiting(self) -> c.flag:
        return self._cost > 0

    def longest_waiting(self, count: int) -> list[Stream]:
        return list(islice(self._streams, count))

    def hurry(self, stream: Stream) -> None:
        """Give up the holes of a connection, and deliver what waits behind them."""
        self._drain(stream, 0, True)

    def flush(self, stream: Stream) -> None:
        """End a connection: nothing more will come."""
        self.hurry(stream)
        side: Stream
        for side in (stream, stream.peer):
            # One number more than we saw is a FIN that the capture missed, and no data.
            if side.next >= 0 and not side.is_closed and max(side.acked, side.claimed) > side.next + 1:
                witness: c.i64 = self.log.chunk.join([], side.witness)
                self.log.lose(RunKind.GAP, side, witness, max(side.acked, side.claimed))

    def _drain(self, stream: Stream, now: c.i64, is_final: c.flag) -> None:
        peer: Stream = stream.peer
        while stream.waiting or peer.waiting:
            first: Stream = stream
            if not stream.waiting or (peer.waiting and _head(peer).ordinal < _head(stream).ordinal):
                first = peer
            second: Stream = first.peer
            if _is_ready(first):
                self._release(first)
            elif _is_ready(second):
                self._release(second)
            else:
                due: Stream = second if _deadline(second) < _deadline(first) else first
                if not due.waiting:
                    due = due.peer
                if not is_final and _deadline(due) > now:
                    self._schedule(due, _deadline(due))
                    return
                # If its cause is itself behind a hole, that hole is the one to give up.
                is_effect: c.flag = _head(due).position <= due.next
                self._give_up(due.peer if is_effect and _has_hole(due.peer) else due)

    def _schedule(self, stream: Stream, deadline: c.i64) -> None:
        if deadline < stream.deadline:
            stream.deadline = deadline
            self._timer_count += 1
            heappush(self._timers, (deadline, self._timer_count, stream))
            self.deadline = min(self.deadline, deadline)
            if len(self._timers) > 2 * len(self._streams) + 1024:
                self._prune_timers()

    def _prune_timers(self) -> None:
        """Forget the timers that can do nothing, which would keep finished connections in memory."""
        stream: Stream
        timers, self._timers = self._timers, []
        for deadline, count, stream in timers:
            if not stream.waiting and not stream.peer.waiting:
                stream.deadline = LATEST
            elif deadline == stream.deadline:
                self._timers.append((deadline, count, stream))
        heapify(self._timers)

    def _give_up(self, stream: Stream) -> None:
        head: Held = _head(stream)
        if head.position <= stream.next:
            stream.peer.is_silent = True
            self._release(stream)
        else:
            # Beyond what the peer acknowledged, the sender may still retransmit.
            end: c.i64 = stream.acked if stream.next < stream.acked < head.position else head.position
            self.log.lose(RunKind.GAP, stream, head.packet_in(self.log.chunk), end)

    def _release(self, stream: Stream) -> None:
        log: RunLog = self.log
        held: Held = stream.waiting.pop(0)
        stream.waiting_cost -= held.cost
        self._cost -= held.cost
        if not stream.waiting:
            del self._streams[stream]
        if held.size:
            packet: c.i64 = held.packet
            start: c.i64 = held.start
            if not held.is_in_chunk:
                start = len(log.chunk.data)
                packet = log.chunk.join(held.pieces, held.stamp)
            stream.next = held.position
            log.deliver(stream, packet, start, held.size)
        if held.is_last and not stream.is_closed:
            log.close(stream, held.packet_in(log.chunk))
        elif stream.next < held.end:
            log.lose(RunKind.SNAPPED, stream, held.packet_in(log.chunk), held.end)
        held.is_in_chunk = False  # There is nothing left to copy out.


@cython.cfunc
def _head(stream: Stream) -> Held:
    return stream.waiting[0]


@cython.cfunc
def _tail(stream: Stream) -> Held:
    return stream.waiting[len(stream.waiting) - 1]


@cython.cfunc
def _has_hole(stream: Stream) -> c.flag:
    return len(stream.waiting) > 0 and _head(stream).position > stream.next


@cython.cfunc
def _is_ready(stream: Stream) -> c.flag:
    if not stream.waiting or _has_hole(stream):
        return False
    return stream.peer.is_silent or _head(stream).ack <= stream.peer.next + 1


@cython.cfunc
def _deadline(stream: Stream) -> c.i64:
    if not stream.waiting:
        return LATEST
    since: c.i64 = _head(stream).time
    if not _has_hole(stream):
        return since + WAIT_FOR_CAUSE
    if stream.acked > stream.next:
        return max(since, stream.acked_at) + WAIT_ACKNOWLEDGED
    return since + (WAIT_ONE_WAY if stream.acked < 0 else WAIT_UNACKNOWLEDGED)
