"""Turn TCP segments into runs of stream bytes, each byte once and in order.

A connection is its addresses and ports, whatever carries it. In-order data becomes a run that points into
the chunk, and allocates nothing; everything else goes to the waiting room.
"""

from __future__ import annotations

import cython

from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, LOW_32
from ilinkdissect.native.keymap import mix
from ilinkdissect.native.octets import be16, be32, text_hash, twos_complement
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import LATEST, NO_TIME, PacketCol, RunKind, SegmentCol
from ilinkdissect.wire.connection import Connection, Resend
from ilinkdissect.wire.fast_lanes import StreamCache
from ilinkdissect.wire.limits import (
    MAX_RESENDS,
    SOONEST_RESEND,
    WAIT_ACKNOWLEDGED,
    WAIT_ONE_WAY,
    WAIT_ONE_WAY_LIVE,
    WAIT_UNACKNOWLEDGED,
)
from ilinkdissect.wire.stream_numbers import other_side, side_of
from ilinkdissect.wire.tcp.attempts import Attempts
from ilinkdissect.wire.tcp.constants import (
    FAR,
    FEWEST_DOUBLED,
    FOREIGN_RESENDS,
    FURTHEST_AHEAD,
    NEAR,
    START_LOOK_AHEAD,
    TcpFlag,
    TcpHeader,
)
from ilinkdissect.wire.tcp.flows import Flow, FlowTable
from ilinkdissect.wire.tcp.streams import Held, RunLog, Stream
from ilinkdissect.wire.tcp.waiting import WaitingRoom
from ilinkdissect.wire.tuning import SLOW_ROWS


@cython.final
@cython.cclass
class Reassembler:
    """The TCP stage of a reading. It gives each segment to its stream, and keeps the time."""

    log: RunLog
    room: WaitingRoom
    lane: StreamCache
    flows: FlowTable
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
        self.lane = StreamCache()
        self.flows = FlowTable(self.log, self.room, self.lane)
        self.now = 0

    @property
    def attempts(self) -> Attempts:
        """The attempts to connect that were refused or ignored."""
        return self.flows.failed

    def connection_count(self) -> int:
        return self.flows.opened

    def runs(self, chunk: Chunk, segments: Rows, last_time: c.i64) -> RunLog:
        """`last_time` is that of the chunk's last packet, of any kind."""
        self.chunk = chunk
        self.data = chunk.data
        self.segments = segments
        self.log.begin(chunk, segments.count)
        logged: Stream = Stream(-1)
        row: c.i64 = 0
        while row < segments.count:
            first: c.i64 = self.lane.deliver_plain(self.log, segments, row, self.room.deadline)
            row = min(segments.count, first + (1 if first > row else SLOW_ROWS))
            other: c.i64
            for other in range(first, row):
                self._take(other, logged)
        if segments.count:
            last_packet: c.i64 = segments.cell[segments.count - 1, SegmentCol.PACKET]
            self.now = chunk.packets.cell[last_packet, PacketCol.TIME]
        if NO_TIME < last_time < LATEST:  # Time passes on a link that carries only UDP, too.
            self.now = last_time
            self.room.expire(last_time)
        self.room.end_chunk()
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
        for flow in self.flows.by_slot:
            self.flows.drop(flow)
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
    def _endpoint(self, row: c.i64, side: c.i64) -> c.i64:
        """Return one number for the source (0) or destination (1) address and port of a segment."""
        segment: c.Row = c.row(self.segments.cell, row)
        size: c.i64 = segment[SegmentCol.ADDRESS_SIZE]
        at: c.i64 = segment[SegmentCol.ADDRESSES] + side * size
        port: c.i64 = be16(self.data, segment[SegmentCol.HEADER] + 2 * side)
        if size == 4:
            return be32(self.data, at) << 16 | port
        return mix(text_hash(self.data, at, at + size), port)

    @cython.cfunc
    def _segment(self, header: c.i64) -> None:
        segment: c.Row = c.row(self.segments.cell, self.row)
        size: c.i64 = segment[SegmentCol.LENGTH] + segment[SegmentCol.MISSING]
        flags: c.i64 = self.data[header + TcpHeader.FLAGS]
        number: c.i64 = be32(self.data, header + TcpHeader.SEQUENCE)
        ack_number: c.i64 = be32(self.data, header + TcpHeader.ACK) if flags & TcpFlag.ACK else -1
        source: c.i64 = self._endpoint(self.row, 0)
        target: c.i64 = self._endpoint(self.row, 1)
        key: c.i64 = mix(min(source, target), max(source, target))
        slot: c.i64 = self.flows.slots.get(key)
        flow: Flow = self.flows.by_slot[slot] if slot >= 0 else self._open(key, source)
        stream: Stream = flow.forward if source == flow.first_endpoint else flow.forward.peer
        if flags & TcpFlag.RST:
            if slot < 0:
                flow.early_refusal = ack_number
            _hear(flow, stream)
            self._reset(flow, stream)
            return

        if self._is_another(flow, stream, flags, number, size):
            if not flags & TcpFlag.SYN and not flow.is_reset and not stream.is_closed:
                self.room.flush(stream)
                self.log.add(RunKind.JUMPED, stream, self.packet, 0, 0)
            self.flows.drop(flow)
            flow = self._open(key, source)
            stream = flow.forward
        _hear(flow, stream)
        if flags & (TcpFlag.SYN | TcpFlag.ACK) != TcpFlag.SYN:
            flow.has_opened = True

        if flags & TcpFlag.SYN:
            self._syn(flow, stream, number, ack_number)
            number = (number + 1) & LOW_32
        elif stream.next < 0 and (size or flags & TcpFlag.FIN or _unseen(stream, number)):
            stream.start(self._origin(stream, number, source, target))
        elif stream.next < 0 and stream.expected < 0:
            stream.expected = number
        if not flags & (TcpFlag.SYN | TcpFlag.FIN):
            self._window(stream, be16(self.data, header + TcpHeader.WINDOW))
        ack: c.i64 = self._acknowledge(stream.peer, ack_number) if ack_number >= 0 else -1
        if stream.next >= 0:
            position: c.i64 = stream.next + twos_complement(number - stream.next, 32)
            if size > 1 and (position < stream.next or stream.waiting_cost):  # A probe has one byte.
                self._note_resend(flow.connection, stream, position, size)
            self._advance(stream, flags, position, size, ack)

        if stream.waiting_cost or stream.peer.waiting_cost:
            self.room.review(stream, self.now)
        if segment[SegmentCol.ADDRESS_SIZE] == 4 and flow.has_opened and not flow.is_reset:
            self.lane.admit(stream, self.data, segment[SegmentCol.ADDRESSES], header)

    @cython.cfunc
    def _note_resend(self, connection: Connection, stream: Stream, position: c.i64, size: c.i64) -> None:
        """Remember a segment that is not the next of its stream, if TCP is sending it again."""
        if position >= stream.next and not self._fills_old_hole(stream, position):
            return
        # A connection is recognised only after its chunk has been through this stage.
        is_older = connection.first.ordinal < self.chunk.packets.cell[0, PacketCol.ORDINAL]
        is_foreign = is_older and connection.index < 0 and len(connection.resends) >= FOREIGN_RESENDS
        if is_foreign or connection.is_doubled:
            return
        if position < stream.next:
            ordinals = self.log.first_copy(stream, self.packet, position, position + size)
            if ordinals is None:
                return
            stream.copies += 1
            stream.copied_bytes += size
            if stream.copies >= FEWEST_DOUBLED and 2 * stream.copied_bytes > stream.next - stream.origin:
                connection.is_doubled = True
                connection.resends.clear()
                return
        else:
            ordinals = (self.chunk.packets.cell[self.packet, PacketCol.ORDINAL],) * 2
        if len(connection.resends) < MAX_RESENDS:
            stamp = self.chunk.stamp(self.packet)
            connection.resends.append(Resend(side_of(stream.identity), stamp, *ordinals))

    @cython.cfunc
    def _fills_old_hole(self, stream: Stream, position: c.i64) -> c.flag:
        """Tell whether it fills a hole that the receiver has too, and too late to have been reordered."""
        later: Held = stream.waiting[0]
        return 0 <= stream.acked <= position < later.position and self.now - later.time >= SOONEST_RESEND

    @cython.cfunc
    def _window(self, stream: Stream, window: c.i64) -> None:
        if window == 0 and not stream.is_stalled:
            self.log.add(RunKind.ZERO_WINDOW, stream, self.packet, 0, 0)
        stream.is_stalled = window == 0

    @cython.cfunc
    def _advance(self, stream: Stream, flags: c.i64, position: c.i64, size: c.i64, ack: c.i64) -> None:
        """Take a segment's payload and FIN. One with neither still shows how far its stream has got."""
        if size:
            self._payload(stream, position, ack)
        end: c.i64 = position + size
        if flags & TcpFlag.FIN and not stream.is_closed and stream.next <= end < stream.next + FAR:
            self.room.hold_fin(stream, end, self.packet)
        elif not size and max(stream.claimed, stream.next) < position < stream.next + FAR:
            self._witness(stream)
            stream.claimed = position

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
            start += old
            size -= old
            position = stream.next
        if stream.acked_then >= end and self.now > stream.acked_at:
            self.log.add(RunKind.SKEWED, stream, self.packet, 0, self.now - stream.acked_at)
        has_cause: c.flag = ack <= stream.peer.next + 1 or stream.peer.is_silent
        if position == stream.next and has_cause and not stream.waiting_cost:
            if size:
                self.log.deliver(stream, self.packet, start, size)
            if stream.next < end:
                self.log.lose(RunKind.SNAPPED, stream, self.packet, end)
        else:
            held: Held = Held(self.chunk, self.packet, position, end, ack)
            held.start, held.size = start, size
            self.room.hold(stream, held)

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
        """Remember this packet, if it is the first to show that the stream has bytes which we lack."""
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
            return ahead < -FAR or ahead > FURTHEST_AHEAD
        is_over: c.flag = flow.is_reset or (stream.is_closed and stream.peer.is_closed)
        if stream.first_number == number:
            is_copy: c.flag = self.now <= flow.connection.first.time + WAIT_ACKNOWLEDGED
            return is_over and stream.last_run >= 0 and not is_copy
        if stream.next >= 0:  # Unless it is this connection's own SYN, captured after its data.
            return stream.first_number >= 0 or twos_complement(stream.origin - number, 32) != 1
        return not flags & TcpFlag.ACK and stream.peer.next >= 0 and stream.peer.first_number < 0

    @cython.cfunc
    def _syn(self, flow: Flow, stream: Stream, number: c.i64, ack: c.i64) -> None:
        """`ack` is -1 in the client's SYN, which acknowledges nothing."""
        side: c.i64 = side_of(stream.identity)
        if stream.next < 0:
            stream.start((number + 1) & LOW_32)
            if ack < 0:
                self.flows.supersede(flow.connection, side)
        stream.first_number = number
        flow.connection.opener = side if ack < 0 else other_side(side)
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
            self.flows.fail(flow, flow.connection.first)

    @cython.cfunc
    def _origin(self, stream: Stream, number: c.i64, source: c.i64, target: c.i64) -> c.i64:
        """Find where a stream with no SYN starts: its first segments may be out of order too."""
        behind: c.i64 = _unseen(stream, number)
        row: c.i64
        for row in range(self.row + 1, min(self.row + START_LOOK_AHEAD, self.segments.count)):
            later: c.Row = c.row(self.segments.cell, row)
            if not later[SegmentCol.ADDRESS_SIZE]:
                continue
            endpoints: c.i64 = mix(self._endpoint(row, 0), self._endpoint(row, 1))
            header: c.i64 = later[SegmentCol.HEADER]
            time: c.i64 = self.chunk.packets.cell[later[SegmentCol.PACKET], PacketCol.TIME]
            is_syn: c.flag = self.data[header + TcpHeader.FLAGS] & TcpFlag.SYN != 0
            is_same_way: c.flag = endpoints == mix(source, target)
            is_same_flow: c.flag = is_same_way or endpoints == mix(target, source)
            if is_syn and is_same_flow and time > self.now + WAIT_ACKNOWLEDGED:
                break  # The ports are used again.
            ahead: c.i64 = twos_complement(number - be32(self.data, header + TcpHeader.SEQUENCE), 32)
            if later[SegmentCol.LENGTH] and is_same_way and behind < ahead < NEAR:
                behind = ahead
        return (number - behind) & LOW_32

    @cython.cfunc
    def _reset(self, flow: Flow, stream: Stream) -> None:
        if not flow.is_reset and not (stream.is_closed and stream.peer.is_closed):
            self.log.add(RunKind.RESET, stream, self.packet, 0, 0)
        if flow.syns and not flow.has_opened and side_of(stream.identity) != flow.connection.opener:
            self.flows.fail(flow, self.chunk.stamp(self.packet))
        flow.syns = 0  # A client that resets has had an answer which the capture lacks, or has given up.
        flow.is_reset = True
        self.lane.clear()

    @cython.cfunc
    def _open(self, key: c.i64, source: c.i64) -> Flow:
        segment: c.Row = c.row(self.segments.cell, self.row)
        at: c.i64 = segment[SegmentCol.ADDRESSES]
        size: c.i64 = segment[SegmentCol.ADDRESS_SIZE]
        header: c.i64 = segment[SegmentCol.HEADER]
        addresses = bytes(self.data[at : at + size]), bytes(self.data[at + size : at + 2 * size])
        ports = (
            be16(self.data, header + TcpHeader.SOURCE_PORT),
            be16(self.data, header + TcpHeader.TARGET_PORT),
        )
        connection = Connection(self.flows.opened, addresses, ports, self.chunk.stamp(self.packet))
        return self.flows.open(key, source, connection, self.packet)


@cython.cfunc
def _hear(flow: Flow, stream: Stream) -> None:
    if not stream.is_heard:
        stream.is_heard = True
        flow.connection.is_heard[side_of(stream.identity)] = True


@cython.cfunc
def _unseen(stream: Stream, number: c.i64) -> c.i64:
    """Return how many bytes a stream with no data yet has sent since its first packet."""
    ahead: c.i64 = twos_complement(number - stream.expected, 32)
    # A keep-alive probe is numbered one short.
    return ahead if stream.expected >= 0 and 1 < ahead < NEAR else 0
