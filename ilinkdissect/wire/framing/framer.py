"""Cut each stream's runs into messages, and account for every byte that ends in none.

A stream is either at a boundary, where a lenient header check is enough, or lost, and then the scanner
looks for the next boundary. Whole messages in a run become rows that point into the chunk; a remainder
is kept, with the packets behind it, until the next run.
"""

from __future__ import annotations

import cython

from ilinkdissect.model.packets import Stamp, cut_pieces
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.octets import find, le16
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk, latest
from ilinkdissect.wire.columns import (
    NO_TIME,
    SOH,
    Direction,
    MessageCol,
    PacketCol,
    ProtocolId,
    RunCol,
    RunKind,
)
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.framing.constants import (
    HOPELESS,
    NEED_MORE,
    NO_PACKET,
    NOT_A_FRAME,
    PIECE_OVERHEAD,
    SBE_MARKER,
)
from ilinkdissect.wire.framing.cursor import StreamCursor
from ilinkdissect.wire.framing.fix_frames import FixRuler
from ilinkdissect.wire.framing.message_table import MessageTable
from ilinkdissect.wire.framing.registry import Registry
from ilinkdissect.wire.framing.sbe_frames import SbeRuler, Shapes
from ilinkdissect.wire.framing.scanner import LOOK_BACK, NESTED_SUFFIX, Scanner
from ilinkdissect.wire.limits import MAX_FIX_MESSAGE, MAX_UNFINISHED
from ilinkdissect.wire.notices import Notice
from ilinkdissect.wire.protocols import is_fix, is_ilink3
from ilinkdissect.wire.stream_numbers import stream_of
from ilinkdissect.wire.tcp.streams import RunLog
from ilinkdissect.wire.tuning import SLOW_ROWS, TABLE_AHEAD

NOTICE_CODES = {
    RunKind.GAP: "tcp-gap",
    RunKind.SNAPPED: "snaplen",
    RunKind.RESET: "tcp-reset",
    RunKind.ZERO_WINDOW: "zero-window",
    RunKind.CONFLICT: "retransmission-conflict",
    RunKind.LATE: "late-bytes",
    RunKind.SKEWED: "clock-skew",
    RunKind.OVERFLOW: "waiting-limit",
    RunKind.JUMPED: "tcp-jump",
}


@cython.final
@cython.cclass
class Framer:
    """The framing stage of a reading. It keeps a cursor for each stream."""

    registry: Registry
    sbe: SbeRuler
    fix: FixRuler
    shapes: Shapes
    block_length_at: c.i64
    scanner: Scanner
    table: MessageTable
    cursors: list[StreamCursor]  # by RunCol.STREAM
    kept: c.i64  # the cost of what was added to remainders since they were last weighed
    chunk: Chunk

    def __init__(self, registry: Registry, shapes: Shapes, fix: FixRuler) -> None:
        self.registry = registry
        self.sbe = SbeRuler(shapes.dialect)
        self.fix = fix
        self.shapes = shapes
        self.block_length_at = shapes.dialect.header.block_length_at
        self.scanner = Scanner(shapes, self.sbe, fix)
        self.table = MessageTable(registry, fix)
        self.cursors = []
        self.kept = 0

    def frame(self, log: RunLog, is_idle: bool = False) -> Rows:
        """If `is_idle`, the live input is quiet, so no whole message waits to see what follows it."""
        runs: Rows = log.runs
        self.chunk = log.chunk
        self.table.begin(log.chunk, runs.count)
        cursor: StreamCursor
        row: c.i64 = 0
        while row < runs.count:
            first: c.i64 = self._frame_plain(runs, row)
            row = min(runs.count, first + (1 if first > row else SLOW_ROWS))
            other: c.i64
            for other in range(first, row):
                self._take(log, other)
        if is_idle:
            for cursor in self.cursors:
                if cursor.is_whole:
                    self._cut_remainder(cursor, True)
        if self.kept > MAX_UNFINISHED // 2:
            self._shed()
        return self.table.rows

    @cython.cfunc
    def _frame_plain(self, log_runs: Rows, row: c.i64) -> c.i64:
        """The fast lane, as in fast_lanes.py: runs that are one sound message, on streams at a boundary."""
        runs: c.Matrix = log_runs.cell
        packets: c.Matrix = self.chunk.packets.cell
        messages: c.Matrix = self.table.rows.cell
        data: bytearray = self.chunk.data
        sbe: SbeRuler = self.sbe
        out: c.i64 = self.table.rows.count
        end_row: c.i64 = min(log_runs.count, row + len(messages) - out)
        while row < end_row:
            run: c.Row = c.row(runs, row)
            c.prefetch(data, c.row(runs, min(row + AHEAD, end_row - 1))[RunCol.START] + 4)
            c.prefetch_cell(runs, row + TABLE_AHEAD, 0)
            c.prefetch_cell(packets, run[RunCol.PACKET] + AHEAD, PacketCol.TIME)
            c.prefetch_cell(messages, out + AHEAD, 0)
            at: c.i64 = run[RunCol.START]
            size: c.i64 = run[RunCol.LENGTH]
            if run[RunCol.KIND] != RunKind.DATA:
                break
            cursor: StreamCursor = self.cursors[run[RunCol.STREAM]]
            position: c.i64 = run[RunCol.POSITION]
            if cursor.stream < 0 or cursor.is_lost or cursor.unused or len(cursor.buffer):
                break
            if cursor.peer.is_whole or position < cursor.broken_until:
                break
            template: c.i64 = -1
            direction: c.i64 = Direction.UNKNOWN  # `Registry.orient` gives iLink 3 its direction later.
            if is_ilink3(cursor.protocol):
                template = sbe.whole_template(data, at, size)
            elif cursor.protocol == ProtocolId.ILINK2:
                template = self.fix.sound_type(data, at, at + size)
                direction = cursor.fix_direction
            if template < 0:
                break
            cursor.last_time = c.row(packets, run[RunCol.PACKET])[PacketCol.TIME]
            cursor.segment = position
            message: c.Row = c.row(messages, out)
            message[MessageCol.ID] = self.table.next_id
            message[MessageCol.PACKET] = run[RunCol.PACKET]
            message[MessageCol.START] = at
            message[MessageCol.LENGTH] = size
            message[MessageCol.STREAM] = cursor.stream
            message[MessageCol.PROTOCOL] = cursor.protocol
            message[MessageCol.TEMPLATE] = template
            message[MessageCol.DIRECTION] = direction
            message[MessageCol.POSITION] = position
            message[MessageCol.LOSSES] = cursor.losses
            self.table.next_id += 1
            out += 1
            row += 1
        self.table.rows.count = out
        return row

    @cython.cfunc
    def _take(self, log: RunLog, row: c.i64) -> None:
        runs: Rows = log.runs
        c.prefetch(self.chunk.data, runs.ahead(row, RunCol.START))
        kind: c.i64 = runs.cell[row, RunCol.KIND]
        stream: c.i64 = runs.cell[row, RunCol.STREAM]
        packet: c.i64 = runs.cell[row, RunCol.PACKET]
        start: c.i64 = runs.cell[row, RunCol.START]
        size: c.i64 = runs.cell[row, RunCol.LENGTH]
        if kind == RunKind.DATA:
            self._data(self.cursors[stream], packet, start, start + size, runs.cell[row, RunCol.POSITION])
        elif kind == RunKind.LOGGED:
            self.table.add_logged(packet, start, start + size)
        elif kind == RunKind.OPENED:
            self._open(stream, log.opened.popleft())
        else:
            self._event(self.cursors[stream], kind, packet, size, runs.cell[row, RunCol.POSITION])

    def _shed(self) -> None:
        """Give up the largest remainders, until the rest take half of the limit."""
        cursor: StreamCursor
        costs = [(cursor.cost(), index) for index, cursor in enumerate(self.cursors) if cursor.pieces]
        total = self.kept = 0
        for cost, index in sorted(costs):
            total += cost
            if total > MAX_UNFINISHED // 2:
                cursor = self.cursors[index]
                self._interrupt(cursor, cursor.position + len(cursor.buffer))

    @cython.cfunc
    def _open(self, stream: c.i64, connection: Connection) -> None:
        first: StreamCursor = StreamCursor(connection, 0)
        first.peer = StreamCursor(connection, 1)
        first.peer.peer = first
        if stream < len(self.cursors):  # The old pair is a cycle, which only the collector would free.
            old: StreamCursor = self.cursors[stream]
            old.peer = first
        self.cursors[stream : stream + 2] = [first, first.peer]

    @cython.cfunc
    def _data(self, cursor: StreamCursor, packet: c.i64, at: c.i64, end: c.i64, position: c.i64) -> None:
        if cursor.peer.is_whole:  # Its message was answered, so nothing follows it yet.
            self._cut_remainder(cursor.peer, True)
        cursor.last_time = self.chunk.packets.cell[packet, PacketCol.TIME]
        cursor.segment = position
        shift: c.i64 = position - at
        if position < cursor.broken_until:
            skipped: c.i64 = min(end - at, cursor.broken_until - position)
            cursor.skip(position, skipped, self.chunk.stamp(packet))
            at += skipped
        if len(cursor.buffer) and at < end:
            self._keep(cursor, packet, at, end)
            # Only a separator can end a FIX message, so a long field is not read over and over.
            is_in_field: c.flag = cursor.walked > 0 and find(self.chunk.data, SOH, at, end) == end
            if not is_in_field or len(cursor.buffer) > MAX_FIX_MESSAGE:
                self._cut_remainder(cursor, False)
            return
        at = self._cut(cursor, self.chunk.data, at, end, packet, shift, False)
        if cursor.stream < 0 and cursor.unused > HOPELESS and end - at <= LOOK_BACK:
            cursor.unused += end - at  # Spare it the copy of every packet.
        elif at < end:
            cursor.position = at + shift
            self._keep(cursor, packet, at, end)

    @cython.cfunc
    def _keep(self, cursor: StreamCursor, packet: c.i64, at: c.i64, end: c.i64) -> None:
        cursor.buffer += self.chunk.data[at:end]
        cursor.pieces += self.chunk.pieces(packet, at, end - at)
        self.kept += PIECE_OVERHEAD + end - at + self.chunk.packets.cell[packet, PacketCol.LENGTH]

    @cython.cfunc
    def _cut_remainder(self, cursor: StreamCursor, is_final: c.flag) -> None:
        size: c.i64 = len(cursor.buffer)
        used: c.i64 = self._cut(cursor, cursor.buffer, 0, size, NO_PACKET, cursor.position, is_final)
        if used:
            del cursor.buffer[:used]
            cursor.pieces = cut_pieces(cursor.pieces, used, size - used)
            cursor.position += used

    @cython.cfunc
    def _cut(
        self,
        cursor: StreamCursor,
        data: bytearray,
        at: c.i64,
        end: c.i64,
        packet: c.i64,
        shift: c.i64,
        is_final: c.flag,
    ) -> c.i64:
        """Emit the messages of a run or of the remainder, and return where the rest starts.

        An offset in `data`, plus `shift`, is a position in the stream.
        """
        while at < end:
            if cursor.is_lost and at + shift == cursor.segment and self._fills_segment(cursor, data, at, end):
                cursor.is_lost = cursor.is_whole = False
                cursor.walked = 0
            if cursor.is_lost:
                protocol: c.i64 = max(cursor.protocol, cursor.peer.protocol)
                segment: c.i64 = cursor.segment - shift
                found = self.scanner.scan(data, at, end, segment, protocol, cursor.walked, is_final)
                if found.at > at:
                    cursor.skip(at + shift, found.at - at, self._stamp(cursor, packet, at))
                at, cursor.walked = found.at, found.walked
                cursor.is_lost = not found.is_sure
                cursor.is_whole = found.is_whole and not found.is_sure
                if cursor.is_lost:
                    break
            # An SBE frame's length may start with the byte "8" too, but its marker follows.
            is_text: c.flag = data[at] == ord("8") and (end - at < 3 or data[at + 2] != SBE_MARKER & 0xFF)
            length: c.i64 = (
                self._fix_length(cursor, data, at, end) if is_text else self.sbe.length(data, at, end)
            )
            if length == NOT_A_FRAME:
                cursor.is_lost = True
                if not cursor.unused:
                    is_cut: c.flag = is_text and self.fix.body(data, at, end) > 0
                    cursor.is_junk = not is_cut and not cursor.may_be_mid_message()
                    cursor.unused_detail = self.sbe.wrong_schema(data, at, end)
                cursor.skip(at + shift, 1, self._stamp(cursor, packet, at))
                at += 1
            elif length == NEED_MORE or length > end - at:
                break
            else:
                self._emit(cursor, packet, at, length, at + shift, is_text)
                at += length
        return at

    @cython.cfunc
    def _fills_segment(self, cursor: StreamCursor, data: bytearray, at: c.i64, end: c.i64) -> c.flag:
        """Tell whether a segment is just one message. The scanner would say so too, but it is interpreted.

        That is how most segments after a loss are.
        """
        protocol: c.i64 = max(cursor.protocol, cursor.peer.protocol)
        if is_ilink3(protocol):
            is_frame: c.flag = self.sbe.whole_template(data, at, end - at) >= 0
            return is_frame and le16(data, at + self.block_length_at) < end - at
        return protocol == ProtocolId.ILINK2 and self.fix.sound_type(data, at, end) >= 0

    @cython.cfunc
    def _fix_length(self, cursor: StreamCursor, data: bytearray, at: c.i64, end: c.i64) -> c.i64:
        length: c.i64 = self.fix.length(data, at, end, cursor.walked, False)
        if length == NOT_A_FRAME and end - at < 3:  # It may yet be the length of an SBE frame.
            length = NEED_MORE
        elif length > 0 and cursor.may_be_mid_message() and NESTED_SUFFIX.match(data, at + length, end):
            length = NOT_A_FRAME
        cursor.walked = self.fix.walked if length == NEED_MORE else 0
        return length

    @cython.cfunc
    def _stamp(self, cursor: StreamCursor, packet: c.i64, at: c.i64) -> Stamp:
        if packet == NO_PACKET:
            return cut_pieces(cursor.pieces, at, 1)[0].packet.stamp
        return self.chunk.stamp(packet)

    @cython.cfunc
    def _emit(
        self, cursor: StreamCursor, packet: c.i64, at: c.i64, length: c.i64, position: c.i64, is_text: c.flag
    ) -> None:
        chunk: Chunk = self.chunk
        if packet == NO_PACKET:
            pieces = cut_pieces(cursor.pieces, at, length)
            at = len(chunk.data)
            packet = chunk.join(pieces, latest(pieces))
        if cursor.stream < 0:
            self._recognise(cursor)
        if cursor.unused:
            self.registry.report(cursor.connection, cursor.take_unused())
        message: c.Row = self.table.add(packet, at, length, cursor.stream)
        message[MessageCol.POSITION] = position
        message[MessageCol.LOSSES] = cursor.losses
        if is_text:
            if cursor.protocol != ProtocolId.ILINK2:
                cursor.fix_direction = self.registry.fix_direction(chunk.data, at, at + length)
                is_cmes: c.flag = cursor.fix_direction != Direction.UNKNOWN
                cursor.protocol = ProtocolId.ILINK2 if is_cmes else ProtocolId.OTHER_FIX
            self.table.describe_fix(message, cursor.fix_direction)
        else:
            cursor.protocol = ProtocolId.ILINK3
            message[MessageCol.PROTOCOL] = ProtocolId.ILINK3
            message[MessageCol.TEMPLATE] = le16(chunk.data, at + self.sbe.template_at)

    @cython.cfunc
    def _recognise(self, cursor: StreamCursor) -> None:
        cursor.stream = stream_of(self.registry.recognise(cursor.connection), cursor.side)

    @cython.cfunc
    def _interrupt(self, cursor: StreamCursor, resumes_at: c.i64) -> None:
        """Give up the remainder. The stream goes on at `resumes_at`, or ends here if that is 0."""
        fix_end: c.i64 = 0
        if len(cursor.buffer):
            end: c.i64 = len(cursor.buffer)
            body: c.i64 = -1 if cursor.is_lost else self.fix.body(cursor.buffer, 0, end)
            if body > 0:
                self._recognise(cursor)  # With a short snap length no message is whole, and a header must do.
                if self.fix.stated_length < MAX_FIX_MESSAGE:
                    fix_end = cursor.position + body + self.fix.stated_length
            is_sbe_frame: c.flag = self.sbe.length(cursor.buffer, 0, end) > 0
            is_odd: c.flag = is_sbe_frame and not self.shapes.is_plausible(cursor.buffer, 0, end)
            if not resumes_at and (body > 0 or is_odd):  # A wrong length must not cost the messages after it.
                cursor.is_lost = True
            self._cut_remainder(cursor, True)
        size: c.i64 = len(cursor.buffer)
        if size:
            length: c.i64 = self.sbe.length(cursor.buffer, 0, size)
            if length > 0:
                cursor.broken_until = cursor.position + length
                if self.shapes.is_plausible(cursor.buffer, 0, size):
                    self._recognise(cursor)
            cursor.skip(cursor.position, size, latest(cursor.pieces))
        if cursor.unused:
            self.registry.report(cursor.connection, cursor.take_unused())
        cursor.forget_remainder()
        # Nothing inside a cut FIX message is one, but only a scan can tell that its BodyLength was right.
        cursor.is_lost = resumes_at > cursor.broken_until or is_fix(cursor.protocol) != 0 or fix_end > 0
        cursor.broken_until = max(cursor.broken_until, fix_end)

    @cython.cfunc
    def _event(self, cursor: StreamCursor, kind: c.i64, packet: c.i64, size: c.i64, position: c.i64) -> None:
        connection = cursor.connection
        if kind in (RunKind.DROPPED, RunKind.EVICTED):
            self._interrupt(cursor, 0)
            self._interrupt(cursor.peer, 0)
            self.registry.drop(connection, self.chunk.stamp(packet) if kind == RunKind.EVICTED else None)
            return
        stamp = self.chunk.stamp(packet)
        since: c.i64 = NO_TIME
        if kind in (RunKind.GAP, RunKind.SNAPPED, RunKind.JUMPED):
            self._interrupt(cursor, position + size)
            cursor.losses += 1
            since = max(0, min(cursor.last_time, stamp.time))
        elif kind == RunKind.CLOSED:
            self._interrupt(cursor, 0)
        if kind in (RunKind.CLOSED, RunKind.RESET) and (connection.ended is None or stamp < connection.ended):
            connection.ended = stamp
            connection.ended_by = cursor.side
            connection.was_reset = kind == RunKind.RESET
        if kind == RunKind.CLOSED:
            return
        stream: c.i64 = cursor.stream if cursor.stream >= 0 else cursor.side
        # A day of losses has very many, and a named tuple's own constructor is interpreted.
        notice = tuple.__new__(Notice, (NOTICE_CODES[kind], stamp, stream, size, position, since, "", 1))
        if cursor.stream >= 0:
            self.registry.publish(notice)
        else:
            self.registry.report(connection, notice)
