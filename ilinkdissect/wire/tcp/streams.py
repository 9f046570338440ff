"""The state of one direction of a TCP connection, and the table of runs that streams deliver into."""

from __future__ import annotations

from collections import deque

import cython  # noqa: F401

from ilinkdissect.model.packets import Piece, Stamp
from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk, piece_bytes
from ilinkdissect.wire.columns import LATEST, PacketCol, RunCol, RunKind
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.limits import MAX_HISTORY, SOONEST_RESEND

REMEMBERED_HOLES = 64
COMPARED_RUNS = 1024
REMEMBERED_CHUNKS = 4096

Ordinals = tuple[int, int]


class Held:
    """Bytes that wait for earlier ones.

    Most are delivered within their own chunk, so they point into it. The rest are copied out at its end.
    """

    # Once it is copied out, these stand for `packet`.
    stamp: Stamp
    pieces: list[Piece]

    def __init__(self, chunk: Chunk, packet: c.i64, position: c.i64, end: c.i64, ack: c.i64) -> None:
        self.position = position
        self.end = end  # Past the captured bytes come those that the snap length cut.
        self.is_last = position == end  # a FIN, which has no bytes
        self.ack = ack  # a position in the peer's stream, or -1
        self.ordinal = chunk.packets.cell[packet, PacketCol.ORDINAL]
        self.time = chunk.packets.cell[packet, PacketCol.TIME]
        self.is_in_chunk = True
        self.packet = packet
        self.start = self.size = 0  # of the captured bytes
        self.cost = 0

    def copy_out(self, chunk: Chunk) -> None:
        self.stamp = chunk.stamp(self.packet)
        self.pieces = chunk.pieces(self.packet, self.start, self.size) if self.size else []
        self.is_in_chunk = False

    def captured(self, chunk: Chunk) -> bytes:
        if self.is_in_chunk:
            return bytes(chunk.data[self.start : self.start + self.size])
        return piece_bytes(self.pieces)

    def packet_in(self, chunk: Chunk) -> c.i64:
        """Return a packet of the chunk in hand that has its stamp."""
        return self.packet if self.is_in_chunk else chunk.join([], self.stamp)


class Stream:
    """One direction of a connection. Its positions are sequence numbers, unwrapped to 64 bits."""

    peer: Stream
    witness: Stamp  # the packet that first showed bytes beyond `next`

    def __init__(self, identity: c.i64) -> None:
        self.identity = identity  # as RunCol.STREAM
        self.next = -1  # the first byte not yet delivered; -1 until the stream starts
        self.origin = -1  # where it started
        self.first_number = -1  # of its SYN
        self.expected = -1  # the number that its data should start at, if no SYN was seen
        self.acked = -1  # how far the peer has acknowledged
        self.acked_at = 0  # when that passed `next`
        self.acked_then = -1  # how far it went then
        self.claimed = -1  # how far its own empty segments say that it has sent
        self.last_run = -1
        self.copies = 0  # segments that repeated old bytes, and too late to be a mirror port's
        self.copied_bytes = 0
        self.deadline = LATEST  # when its waiting bytes need another look
        self.waiting: list[Held] = []  # sorted and disjoint
        self.waiting_cost = 0
        self.holes: list[tuple[int, int]] = []  # given up for lost
        self.is_heard = False  # as in `Connection.is_heard`, which is slower to ask
        self.is_closed = False
        self.is_silent = False  # The peer need not wait for it: the capture seems to have lost sight of it.
        self.is_stalled = False  # It advertises a zero window.

    def start(self, number: c.i64) -> None:
        """Positions start one wrap up, so that bytes from before the start are never negative."""
        self.next = self.origin = number + 2**32
        self.holes.append((0, self.next))


class RunLog:
    """The runs of the chunk in hand, and of recent chunks, against which retransmissions are compared."""

    def __init__(self) -> None:
        self.first = 0  # the number of this chunk's first run
        self.runs = Rows(RunCol.WIDTH)
        self.opened: deque[Connection] = deque()  # one for each OPENED run
        self._history: deque[tuple[int, Rows, bytearray, Rows]] = deque()  # newest first, with its packets
        self._history_size = 0

    def begin(self, chunk: Chunk, capacity: c.i64) -> None:
        self.first += self.runs.count
        self.chunk = chunk
        capacity += capacity // 8 + 16  # Each loss takes a row too.
        self.runs = Rows(RunCol.WIDTH, capacity, is_cleared=False)
        if self._history and not self._history[0][1].count:
            self._history.popleft()
        elif self._history:
            self._history_size += len(self._history[0][2])
        while len(self._history) > 1 and (
            self._history_size > MAX_HISTORY or len(self._history) > REMEMBERED_CHUNKS
        ):
            self._history_size -= len(self._history.pop()[2])
        self._history.appendleft((self.first, self.runs, chunk.data, chunk.packets))

    def forget(self) -> None:
        self._history.clear()

    def add(self, kind: c.i64, stream: Stream, packet: c.i64, start: c.i64, size: c.i64) -> c.i64:
        runs: Rows = self.runs
        row: c.i64 = runs.add()
        runs.cell[row, RunCol.KIND] = kind
        runs.cell[row, RunCol.STREAM] = stream.identity
        runs.cell[row, RunCol.PACKET] = packet
        runs.cell[row, RunCol.START] = start
        runs.cell[row, RunCol.LENGTH] = size
        runs.cell[row, RunCol.POSITION] = stream.next
        runs.cell[row, RunCol.PREVIOUS] = stream.last_run
        return row

    def deliver(self, stream: Stream, packet: c.i64, start: c.i64, size: c.i64) -> None:
        row: c.i64 = self.add(RunKind.DATA, stream, packet, start, size)
        stream.last_run = self.first + row
        stream.next += size
        stream.is_silent = False

    def lose(self, kind: c.i64, stream: Stream, packet: c.i64, end: c.i64) -> None:
        """Give up the bytes before `end`."""
        self.add(kind, stream, packet, 0, end - stream.next)
        if kind == RunKind.GAP:
            stream.holes.append((stream.next, end))
            del stream.holes[:-REMEMBERED_HOLES]
        stream.next = end

    def close(self, stream: Stream, packet: c.i64) -> None:
        self.add(RunKind.CLOSED, stream, packet, 0, 0)
        stream.is_closed = True
        stream.next += 1  # A FIN takes a number.

    def check_copy(self, stream: Stream, packet: c.i64, start: c.i64, position: c.i64, size: c.i64) -> None:
        """Look at bytes from before `stream.next`: they should repeat what was delivered."""
        late: c.i64 = 0
        low: c.i64
        high: c.i64
        for low, high in stream.holes:
            late += max(0, min(high, position + size) - max(low, position))
        if late:
            self.add(RunKind.LATE, stream, packet, start, late)
        if self._differs(stream.last_run, start - position, position, position + size):
            self.add(RunKind.CONFLICT, stream, packet, start, size)

    def first_copy(self, stream: Stream, packet: c.i64, position: c.i64, end: c.i64) -> Ordinals | None:
        """If TCP is sending these bytes again, return the first and last packet that had them.

        Each is an ordinal, or -1 if the packets are no longer remembered.
        """
        again: c.Row = c.row(self.chunk.packets.cell, packet)
        first: c.i64
        runs: Rows
        packets: Rows
        run: c.i64 = stream.last_run
        earliest: c.i64 = -1
        latest: c.i64 = -1
        budget: c.i64 = COMPARED_RUNS
        for first, runs, _, packets in self._history:
            while run >= first and budget:
                row: c.i64 = run - first
                old: c.i64 = runs.cell[row, RunCol.POSITION]
                if old < end and position < old + runs.cell[row, RunCol.LENGTH]:
                    original: c.Row = c.row(packets.cell, runs.cell[row, RunCol.PACKET])
                    is_soon: c.flag = again[PacketCol.TIME] - original[PacketCol.TIME] < SOONEST_RESEND
                    if is_soon and latest < 0:
                        return None
                    earliest = original[PacketCol.ORDINAL]
                    latest = max(latest, earliest)
                budget -= 1
                run = runs.cell[row, RunCol.PREVIOUS] if old > position else -1
        if latest < 0 and run < 0:  # These bytes were never delivered, so this is their first copy.
            return None
        return earliest, latest

    def _differs(self, run: c.i64, shift: c.i64, position: c.i64, end: c.i64) -> c.flag:
        """Compare a range of positions, at `shift` in this chunk, with `run` and the runs before it."""
        first: c.i64
        runs: Rows
        data: bytearray
        budget: c.i64 = COMPARED_RUNS
        for first, runs, data, _ in self._history:
            while run >= first:
                row: c.i64 = run - first
                old: c.i64 = runs.cell[row, RunCol.POSITION]
                low: c.i64 = max(old, position)
                high: c.i64 = min(old + runs.cell[row, RunCol.LENGTH], end)
                at: c.i64 = runs.cell[row, RunCol.START] - old
                if low < high and data[at + low : at + high] != self.chunk.data[shift + low : shift + high]:
                    return True
                budget -= 1
                if old <= position or not budget:
                    return False
                run = runs.cell[row, RunCol.PREVIOUS]
        return False
