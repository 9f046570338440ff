"""Turn TCP segments into runs of stream bytes, each byte once and in order.

A connection is its addresses and ports, whatever carries it. In-order data becomes a run that points into
the chunk, and allocates nothing; everything else goes to the waiting room.
"""

from __future__ import annotations

import cython

from ilinkdissect.model.packets import Stamp
from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, LOW_32
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.octets import be16, be32, text_hash, twos_complement
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import (
    DETOUR,
    FAR,
    LATEST,
    MAX_CONNECTIONS,
    NEAR,
    NO_TIME,
    WAIT_ACKNOWLEDGED,
    WAIT_ONE_WAY,
    WAIT_ONE_WAY_LIVE,
    WAIT_UNACKNOWLEDGED,
    PacketCol,
    RunKind,
    SegmentCol,
    TcpFlag,
)
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.fast_lanes import Lanes
from ilinkdissect.wire.tcp.attempts import Attempt, Attempts
from ilinkdissect.wire.tcp.streams import RunLog, Stream
from ilinkdissect.wire.tcp.waiting import WaitingRoom


@cython.final
@cython.cclass
class Flow:
    key: c.i64
    first_end: c.i64  # the address and port of side 0
    forward: Stream
    connection: Connection
    is_reset: c.flag
    heard: c.i64  # a bit for each side, as in `connection.is_heard`, which is slower to ask
    has_opened: c.flag  # It has carried more than SYNs and resets.
    syns: c.i64  # that wait for an answer
    first_syn: Stamp  # of them
    last_syn_time: c.i64
    early_refusal: c.i64  # what its first packet acknowledged, if that was a reset

    def __init__(self, slot: c.i64, key: c.i64, first_end: c.i64, connection: Connection) -> None:
        self.key, self.first_end, self.connection, self.is_reset = key, first_end, connection, False
        self.has_opened, self.syns, self.first_syn = False, 0, connection.first
        self.heard = 0
        self.last_syn_time = self.early_refusal = -1
        self.forward = Stream(2 * slot)
        self.forward.peer = Stream(2 * slot + 1)
        self.forward.peer.peer = self.forward


@cython.final
@cython.cclass
class Reassembler:
    log: RunLog
    room: WaitingRoom
    lanes: Lanes
    failed: Attempts
    flows: list[Flow]  # by slot
    slots: KeyMap
    opened: c.i64
    victim: c.i64  # the slot that is next in turn for eviction
    now: c.i64
    # The segment in hand.
    chunk: Chunk
    data: bytearray
    segments: Rows
    row: c.i64
    packet: c.i64

    def __init__(self) -> None:
        self.log = RunLog()
        self.room = WaitingRoom(self.log)
        self.flows, self.slots, self.lanes = [], KeyMap(), Lanes()
        self.opened = self.victim = self.now = 0
        self.failed = Attempts()

    @property
    def attempts(self) -> Attempts:
        """The attempts to connect that were refused or ignored."""
        return self.failed

    def connection_count(self) -> int:
        return self.opened

    def runs(self, chunk: Chunk, segments: Rows, last_time: c.i64) -> RunLog:
        self.chunk, self.data, self.segments = chunk, chunk.data, segments
        self.log.begin(chunk, segments.count)
        logged: Stream = Stream(-1)
        row: c.i64 = 0
        while row < segments.count:
            first: c.i64 = self.lanes.deliver_plain(self.log, segments, row, self.room.deadline)
            row = min(segments.count, first + (1 if first > row else DETOUR))
            other: c.i64
            for other in range(first, row):
                self._take(other, logged)
        if segments.count:
            self.now = chunk.packets.cell[
                segments.cell[segments.count - 1, SegmentCol.PACKET], PacketCol.TIME
            ]
        if NO_TIME < last_time < LATEST:  # Time passes on a link that carries only UDP, too.
            self.now = last_time
            self.room.expire(last_time)
        return self.log

    def idle(self, chunk: Chunk, waited: c.i64) -> RunLog:
        """Let time pass on a live link that has been quiet for `waited` nanoseconds."""
        self.log.begin(chunk, 0)
        if waited >= WAIT_ONE_WAY_LIVE:
            waited = max(waited, WAIT_ONE_WAY)
        self.room.expire(self.now + min(waited, 2 * WAIT_UNACKNOWLEDGED))
        return self.log

    def finish(self, chunk: Chunk) -> RunLog:
        self.log.begin(chunk, 0)
        self.room.expire(LARGEST)
        flow: Flow
        for flow in self.flows:
            self._drop(flow, False)
        self.log.forget()
        return self.log

    @cython.cfunc
    def _take(self, row: c.i64, logged: Stream) -> None:
        segments: Rows = self.segments
        c.prefetch(self.data, segments.ahead(row, SegmentCol.HEADER))
        self.row = row
        self.packet = segments.cell[row, SegmentCol.PACKET]
        self.now = self.chunk.packets.cell[self.packet, PacketCol.TIME]
        if self.now >= self.room.deadline:
            self.room.expire(self.now)
        if segments.cell[row, SegmentCol.ADDRESS_SIZE]:
            self._segment(segments.cell[row, SegmentCol.HEADER])
        else:
            start: c.i64 = segments.cell[row, SegmentCol.START]
            self.log.add(RunKind.LOGGED, logged, self.packet, start, segments.cell[row, SegmentCol.LENGTH])

    @cython.cfunc
    def _end(self, row: c.i64, side: c.i64) -> c.i64:
        """Return one number for the source (0) or destination (1) address and port of a segment."""
        size: c.i64 = self.segments.cell[row, SegmentCol.ADDRESS_SIZE]
        at: c.i64 = self.segments.cell[row, SegmentCol.ADDRESSES] + side * size
        port: c.i64 = be16(self.data, self.segments.cell[row, SegmentCol.HEADER] + 2 * side)
        return (
            be32(self.data, at) << 16 | port if size == 4 else mix(text_hash(self.data, at, at + size), port)
        )

    @cython.cfunc
    def _segment(self, header: c.i64) -> None:
        source: c.i64 = self._end(self.row, 0)
        target: c.i64 = self._end(self.row, 1)
        key: c.i64 = mix(min(source, target), max(source, target))
        slot: c.i64 = self.slots.get(key)
        flow: Flow = self.flows[slot] if slot >= 0 else self._open(key, source)
        stream: Stream = flow.forward if source == flow.first_end else flow.forward.peer
        flags: c.i64 = self.data[header + 13]
        number: c.i64 = be32(self.data, header + 4)
        size: c.i64 = (
            self.segments.cell[self.row, SegmentCol.LENGTH] + self.segments.cell[self.row, SegmentCol.MISSING]
        )
        if flags & TcpFlag.RST:
            if slot < 0 and flags & TcpFlag.ACK:
                flow.early_refusal = be32(self.data, header + 8)
            _hear(flow, stream)
            self._reset(flow, stream)
            return
        if self._is_another(flow, stream, flags, number, size):
            if not flags & TcpFlag.SYN and not flow.is_reset and not stream.is_closed:
                self.room.flush(stream)
                self.log.add(RunKind.JUMPED, stream, self.packet, 0, 0)
            self._drop(flow, False)
            flow = self._open(key, source)
            stream = flow.forward
        _hear(flow, stream)
        flow.has_opened = flow.has_opened or flags & (TcpFlag.SYN | TcpFlag.ACK) != TcpFlag.SYN
        if flags & TcpFlag.SYN:
            self._syn(flow, stream, number, be32(self.data, header + 8) if flags & TcpFlag.ACK else -1)
            number = (number + 1) & LOW_32
        elif stream.next < 0 and (size or flags & TcpFlag.FIN or _unseen(stream, number)):
            stream.start(self._origin(stream, number, source, target))
        elif stream.next < 0 and stream.expected < 0:
            stream.expected = number
        if (be16(self.data, header + 14) == 0) != stream.is_stalled and not flags & (
            TcpFlag.SYN | TcpFlag.FIN
        ):
            stream.is_stalled = not stream.is_stalled
            if stream.is_stalled:
                self.log.add(RunKind.ZERO_WINDOW, stream, self.packet, 0, 0)
        ack: c.i64 = (
            self._acknowledge(stream.peer, be32(self.data, header + 8)) if flags & TcpFlag.ACK else -1
        )
        if stream.next >= 0:
            position: c.i64 = stream.next + twos_complement(number - stream.next, 32)
            if size:
                self._payload(stream, position, ack)
            if (
                flags & TcpFlag.FIN
                and not stream.is_closed
                and stream.next <= position + size < stream.next + FAR
            ):
                self.room.hold_fin(stream, position + size, self.chunk.stamp(self.packet))
            elif not size and max(stream.claimed, stream.next) < position < stream.next + FAR:
                self._witness(stream)
                stream.claimed = position
        if stream.waiting_cost or stream.peer.waiting_cost:
            self.room.review(stream, self.now)
        if (
            self.segments.cell[self.row, SegmentCol.ADDRESS_SIZE] == 4
            and flow.has_opened
            and not flow.is_reset
        ):
            self.lanes.admit(stream, self.data, self.segments.cell[self.row, SegmentCol.ADDRESSES], header)

    @cython.cfunc
    def _payload(self, stream: Stream, position: c.i64, ack: c.i64) -> None:
        start: c.i64 = self.segments.cell[self.row, SegmentCol.START]
        size: c.i64 = self.segments.cell[self.row, SegmentCol.LENGTH]
        end: c.i64 = position + size + self.segments.cell[self.row, SegmentCol.MISSING]
        if position < stream.next:
            old: c.i64 = min(size, stream.next - position)
            if size > 1:  # A keep-alive probe's one byte is junk.
                self.log.check_copy(stream, self.packet, start, position, old)
            if end <= stream.next:
                return
            start, size, position = start + old, size - old, stream.next
        if stream.acked_then >= end and self.now > stream.acked_at:
            self.log.add(RunKind.SKEWED, stream, self.packet, 0, self.now - stream.acked_at)
        has_cause: c.flag = ack <= stream.peer.next + 1 or stream.peer.is_silent
        if position == stream.next and has_cause and not stream.waiting_cost:
            if size:
                self.log.deliver(stream, self.packet, start, size)
            if stream.next < end:
                self.log.lose(RunKind.SNAPPED, stream, self.chunk.stamp(self.packet), end)
        else:
            pieces = self.chunk.pieces(self.packet, start, size)
            self.room.hold(stream, position, end, ack, self.chunk.stamp(self.packet), pieces)

    @cython.cfunc
    def _acknowledge(self, stream: Stream, number: c.i64) -> c.i64:
        """Note how far the peer has received `stream`, and return that position, or -1 if it is absurd."""
        ahead: c.i64 = twos_complement(number - stream.next, 32)
        if stream.next < 0 or not -FAR <= ahead <= FAR:
            return -1
        if stream.next + ahead > stream.acked:
            if ahead > 0 and stream.acked <= stream.next:
                self._witness(stream)
                stream.acked_at, stream.acked_then = self.now, stream.next + ahead
            stream.acked = stream.next + ahead
        return stream.next + ahead

    @cython.cfunc
    def _witness(self, stream: Stream) -> None:
        if max(stream.acked, stream.claimed) <= stream.next:
            stream.witness = self.chunk.stamp(self.packet)

    @cython.cfunc
    def _is_another(self, flow: Flow, stream: Stream, flags: c.i64, number: c.i64, size: c.i64) -> c.flag:
        """Tell whether the segment belongs to a new connection on the same ports."""
        if not flags & TcpFlag.SYN:
            if not size or stream.next < 0:
                return False
            # Its handshake may be missing, but its numbers can't be the old connection's.
            ahead: c.i64 = twos_complement(number - stream.next, 32)
            if stream.is_closed or flow.is_reset:
                is_earlier: c.flag = stream.next + ahead < stream.origin - NEAR
                return is_earlier or ahead < -FAR or ahead >= (0 if stream.is_closed else NEAR)
            return ahead < -FAR or ahead > 8 * FAR
        is_over: c.flag = flow.is_reset or (stream.is_closed and stream.peer.is_closed)
        if stream.first_number == number:
            is_copy: c.flag = self.now <= flow.connection.first.time + WAIT_ACKNOWLEDGED
            return is_over and stream.last_run >= 0 and not is_copy
        if stream.next >= 0:  # Unless it is this connection's own SYN, captured after its data.
            return stream.first_number >= 0 or twos_complement(stream.origin - number, 32) != 1
        return not flags & TcpFlag.ACK and stream.peer.next >= 0 and stream.peer.first_number < 0

    @cython.cfunc
    def _syn(self, flow: Flow, stream: Stream, number: c.i64, ack: c.i64) -> None:
        if stream.next < 0:
            stream.start((number + 1) & LOW_32)
            if ack < 0:
                self._supersede(flow.connection, stream.identity & 1)
        stream.first_number = number
        flow.connection.opener = (stream.identity & 1) ^ (ack >= 0)
        if ack >= 0:
            stream.peer.expected = ack
        # A mirror port's copy comes at once, and a retransmission much later.
        is_copy: c.flag = flow.last_syn_time >= 0 and 0 <= self.now - flow.last_syn_time < WAIT_ACKNOWLEDGED
        if flow.has_opened or is_copy:
            return
        if not flow.syns:
            flow.first_syn = self.chunk.stamp(self.packet)
        flow.syns += 1
        flow.last_syn_time = self.now
        if flow.early_refusal == (number + 1) & LOW_32:  # Two taps' clocks put the answer first.
            flow.early_refusal = -1
            self._fail(flow, flow.connection.first)

    def _fail(self, flow: Flow, reset: Stamp | None) -> None:
        """Record that the flow's SYNs were refused by `reset`, or else ignored."""
        connection = flow.connection
        client, server = connection.addresses[connection.opener], connection.addresses[connection.opener ^ 1]
        port = connection.ports[connection.opener ^ 1]
        self.failed.add(Attempt(client, server, port, flow.first_syn, reset, flow.syns, flow.last_syn_time))
        flow.syns = 0

    @cython.cfunc
    def _supersede(self, connection: Connection, side: c.i64) -> None:
        """A client that connects again is done with its old line, whose messages must come out first."""
        client = connection.addresses[side]
        server = connection.addresses[side ^ 1], connection.ports[side ^ 1]
        stream: Stream
        for stream in self.room.longest_waiting(64):
            old: Flow = self.flows[stream.identity >> 1]
            if stream.waiting and client in old.connection.addresses:
                is_ending = stream.peer.is_closed or stream.waiting[len(stream.waiting) - 1].is_last
                is_same_line = server in zip(old.connection.addresses, old.connection.ports, strict=True)
                if old.is_reset or (is_same_line and (is_ending or stream.acked > stream.next)):
                    self.room.hurry(stream)

    @cython.cfunc
    def _origin(self, stream: Stream, number: c.i64, source: c.i64, target: c.i64) -> c.i64:
        """Find where a stream with no SYN starts: its first segments may be out of order too."""
        behind: c.i64 = _unseen(stream, number)
        row: c.i64
        for row in range(self.row + 1, min(self.row + 64, self.segments.count)):
            if not self.segments.cell[row, SegmentCol.ADDRESS_SIZE]:
                continue
            ends: c.i64 = mix(self._end(row, 0), self._end(row, 1))
            header: c.i64 = self.segments.cell[row, SegmentCol.HEADER]
            time: c.i64 = self.chunk.packets.cell[self.segments.cell[row, SegmentCol.PACKET], PacketCol.TIME]
            is_late_syn: c.flag = (
                self.data[header + 13] & TcpFlag.SYN != 0 and time > self.now + WAIT_ACKNOWLEDGED
            )
            if is_late_syn and ends in (mix(source, target), mix(target, source)):
                break  # The ports are used again.
            ahead: c.i64 = twos_complement(number - be32(self.data, header + 4), 32)
            if (
                self.segments.cell[row, SegmentCol.LENGTH]
                and ends == mix(source, target)
                and behind < ahead < NEAR
            ):
                behind = ahead
        return (number - behind) & LOW_32

    @cython.cfunc
    def _reset(self, flow: Flow, stream: Stream) -> None:
        if not flow.is_reset and not (stream.is_closed and stream.peer.is_closed):
            self.log.add(RunKind.RESET, stream, self.packet, 0, 0)
        if flow.syns and not flow.has_opened and stream.identity & 1 != flow.connection.opener:
            self._fail(flow, self.chunk.stamp(self.packet))
        flow.syns = 0  # A client that resets has had an answer which the capture lacks, or has given up.
        flow.is_reset = True
        self.lanes.generation += 1

    @cython.cfunc
    def _open(self, key: c.i64, source: c.i64) -> Flow:
        slot: c.i64 = self.slots.get(key)
        if slot < 0:
            slot = len(self.flows) if len(self.flows) < MAX_CONNECTIONS else self._evict()
            self.slots.put(key, slot)
        at: c.i64 = self.segments.cell[self.row, SegmentCol.ADDRESSES]
        size: c.i64 = self.segments.cell[self.row, SegmentCol.ADDRESS_SIZE]
        header: c.i64 = self.segments.cell[self.row, SegmentCol.HEADER]
        addresses = bytes(self.data[at : at + size]), bytes(self.data[at + size : at + 2 * size])
        ports = be16(self.data, header), be16(self.data, header + 2)
        flow: Flow = Flow(
            slot, key, source, Connection(self.opened, addresses, ports, self.chunk.stamp(self.packet))
        )
        if slot < len(self.flows):  # The old pair is a cycle, which only the collector would free.
            old: Flow = self.flows[slot]
            old.forward.deadline = old.forward.peer.deadline = LATEST
            old.forward.peer = Stream(-1)
        self.flows[slot : slot + 1] = [flow]
        self.opened += 1
        self.log.opened.append(flow.connection)
        self.log.add(RunKind.OPENED, flow.forward, self.packet, 0, 0)
        return flow

    @cython.cfunc
    def _evict(self) -> c.i64:
        """Free a slot, in turn, passing over open connections that carry messages."""
        flow: Flow = self.flows[0]
        for _ in range(256):
            slot: c.i64 = self.victim
            self.victim = (slot + 1) % MAX_CONNECTIONS
            flow = self.flows[slot]
            if flow.connection.index < 0 or flow.connection.ended:
                break
        self._drop(flow, True)
        self.slots.remove(flow.key)
        return flow.forward.identity // 2

    @cython.cfunc
    def _drop(self, flow: Flow, is_evicted: c.flag) -> None:
        if flow.syns and not flow.has_opened:
            self._fail(flow, None)
        self.room.flush(flow.forward)
        self.lanes.generation += 1
        self.log.add(RunKind.DROPPED, flow.forward, self.packet if is_evicted else -1, 0, is_evicted)


@cython.cfunc
def _hear(flow: Flow, stream: Stream) -> None:
    side: c.i64 = stream.identity & 1
    if not flow.heard >> side & 1:
        flow.heard |= 1 << side
        flow.connection.is_heard[side] = True


@cython.cfunc
def _unseen(stream: Stream, number: c.i64) -> c.i64:
    """Return how many bytes a stream with no data yet has sent since its first packet."""
    ahead: c.i64 = twos_complement(number - stream.expected, 32)
    # A keep-alive probe is numbered one short.
    return ahead if stream.expected >= 0 and 1 < ahead < NEAR else 0
