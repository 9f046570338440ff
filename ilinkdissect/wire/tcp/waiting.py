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

import cython

from ilinkdissect.model.packets import Piece, Stamp, cut_pieces
from ilinkdissect.native import c
from ilinkdissect.wire.chunk import piece_bytes
from ilinkdissect.wire.columns import LATEST, RunKind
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

    def hold(
        self, stream: Stream, position: c.i64, end: c.i64, ack: c.i64, stamp: Stamp, pieces: list[Piece]
    ) -> None:
        """Keep those bytes of a segment that are not waiting already."""
        waiting: list[Held] = stream.waiting
        index: c.i64 = len(waiting)
        if index and position < waiting[index - 1].end:
            index = max(0, bisect_left(waiting, (position,)) - 1)
        at: c.i64 = position
        fresh = []
        differs = False
        while index < len(waiting) and waiting[index].position < end:
            old = waiting[index]
            low: c.i64 = max(at, old.position)
            high: c.i64 = min(end, old.end)
            if low < high:
                first = piece_bytes(cut_pieces(old.pieces, low - old.position, high - low))
                second = piece_bytes(cut_pieces(pieces, low - position, high - low))
                differs = differs or not (first.startswith(second) or second.startswith(first))
                fresh.append((at, low))
                at = high
            index += 1
        if differs and end - position > 1:  # A keep-alive probe's one byte is junk.
            self.log.note(RunKind.CONFLICT, stream, stamp, end - position)
        for low, high in [*fresh, (at, end)]:
            if low < high:
                part = cut_pieces(pieces, low - position, high - low)
                cost = OVERHEAD + sum([len(piece.packet.data) for piece in part])
                self._insert(stream, Held(low, high, False, ack, stamp, part, cost))

    def hold_fin(self, stream: Stream, position: c.i64, stamp: Stamp) -> None:
        if not stream.waiting or not stream.waiting[len(stream.waiting) - 1].is_last:
            self._insert(stream, Held(position, position, True, -1, stamp, [], OVERHEAD))

    def _insert(self, stream: Stream, held: Held) -> None:
        insort(stream.waiting, held)
        stream.waiting_cost += held.cost
        self._cost += held.cost
        self._streams[stream] = None

    def review(self, stream: Stream, now: c.i64) -> None:
        """Deliver whatever can go, in either direction of the stream's connection."""
        self._drain(stream, now, False)
        while stream.waiting_cost > MAX_WAITING_IN_STREAM:
            self._overflow(stream, now)
        while self._cost > MAX_WAITING:
            self._overflow(next(iter(self._streams)), now)

    def _overflow(self, stream: Stream, now: c.i64) -> None:
        head = stream.waiting[0]
        if head.position > stream.next:
            self.log.note(RunKind.OVERFLOW, stream, head.stamp, stream.waiting_cost)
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
                self.log.lose(RunKind.GAP, side, side.witness, max(side.acked, side.claimed))

    def _drain(self, stream: Stream, now: c.i64, is_final: c.flag) -> None:
        peer: Stream = stream.peer
        while stream.waiting or peer.waiting:
            first: Stream = stream
            if not stream.waiting or (peer.waiting and peer.waiting[0].stamp < stream.waiting[0].stamp):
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
                is_effect: c.flag = due.waiting[0].position <= due.next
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
        head = stream.waiting[0]
        if head.position <= stream.next:
            stream.peer.is_silent = True
            self._release(stream)
        else:
            # Beyond what the peer acknowledged, the sender may still retransmit.
            end = stream.acked if stream.next < stream.acked < head.position else head.position
            self.log.lose(RunKind.GAP, stream, head.stamp, end)

    def _release(self, stream: Stream) -> None:
        log: RunLog = self.log
        held = stream.waiting.pop(0)
        stream.waiting_cost -= held.cost
        self._cost -= held.cost
        if not stream.waiting:
            del self._streams[stream]
        if held.pieces:
            start: c.i64 = len(log.chunk.data)
            row: c.i64 = log.chunk.join(held.pieces, held.stamp)
            stream.next = held.position
            log.deliver(stream, row, start, len(log.chunk.data) - start)
        if held.is_last and not stream.is_closed:
            log.close(stream, held.stamp)
        elif stream.next < held.end:
            log.lose(RunKind.SNAPPED, stream, held.stamp, held.end)


@cython.cfunc
def _has_hole(stream: Stream) -> c.flag:
    return len(stream.waiting) > 0 and stream.waiting[0].position > stream.next


@cython.cfunc
def _is_ready(stream: Stream) -> c.flag:
    if not stream.waiting or _has_hole(stream):
        return False
    return stream.peer.is_silent or stream.waiting[0].ack <= stream.peer.next + 1


@cython.cfunc
def _deadline(stream: Stream) -> c.i64:
    if not stream.waiting:
        return LATEST
    since: c.i64 = stream.waiting[0].stamp.time
    if not _has_hole(stream):
        return since + WAIT_FOR_CAUSE
    if stream.acked > stream.next:
        return max(since, stream.acked_at) + WAIT_ACKNOWLEDGED
    return since + (WAIT_ONE_WAY if stream.acked < 0 else WAIT_UNACKNOWLEDGED)
