"""Cut each stream's runs into messages, and account for every byte that ends in none.

A stream is either at a boundary, where a lenient header check is enough, or lost, and then the scanner
looks for the next boundary. Whole messages in a run become rows that point into the chunk; a remainder
is kept, with the packets behind it, until the next run.
"""

from __future__ import annotations

import cython

from ilinkdissect.model.packets import Piece, Stamp, cut_pieces
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.octets import find, le16
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk, latest
from ilinkdissect.wire.columns import (
    ANY_PROTOCOL,
    DETOUR,
    MAX_FIX_MESSAGE,
    MAX_UNFINISHED,
    NEED_MORE,
    NO_TIME,
    NOT_A_FRAME,
    SBE_HEADERS,
    SCHEMA_ID,
    SOH,
    Direction,
    MessageCol,
    PacketCol,
    ProtocolId,
    RunCol,
    RunKind,
)
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.framing.fix_frames import FixRuler
from ilinkdissect.wire.framing.registry import Registry
from ilinkdissect.wire.framing.sbe_frames import Shapes, sbe_length
from ilinkdissect.wire.framing.scanner import LOOK_BACK, NESTED_SUFFIX, Scanner
from ilinkdissect.wire.notices import Notice
from ilinkdissect.wire.tcp.streams import RunLog

NOTICE_CODES = {
    RunKind.GAP: "tcp-gap", RunKind.SNAPPED: "snaplen", RunKind.RESET: "tcp-reset", RunKind.ZERO_WINDOW: "zero-window",
    RunKind.CONFLICT: "retransmission-conflict", RunKind.LATE: "late-bytes", RunKind.SKEWED: "clock-skew",
    RunKind.OVERFLOW: "waiting-limit", RunKind.JUMPED: "tcp-jump",
}  # fmt: skip
PIECE_OVERHEAD = 500  # what Python spends on keeping one packet
HOPELESS = 1 << 17  # bytes without a message, after which a stream is taken for another protocol's


@cython.final
@cython.cclass
class Reader:
    """One direction of a connection."""

    connection: Connection
    side: c.i64
    stream: c.i64  # as MessageCol.STREAM; -1 until it has shown a message
    peer: Reader
    is_lost: c.flag
    is_whole: c.flag  # The scanner has a whole message, and waits only to see what follows it.
    protocol: c.i64  # of its last message
    fix_direction: c.i64
    losses: c.i64
    last_time: c.i64
    # The remainder.
    buffer: bytearray
    pieces: list[Piece]
    position: c.i64
    segment: c.i64  # the position of the last run
    walked: c.i64
    broken_until: c.i64  # the end of a frame that lost its middle
    # The bytes in no message that lie just before the remainder.
    unused: c.i64
    unused_position: c.i64
    unused_stamp: Stamp
    is_junk: c.flag  # They began at a boundary, so no loss explains them.
    unused_detail: str  # what is wrong with their SBE header, if they have one

    def __init__(self, connection: Connection, side: c.i64, time: c.i64) -> None:
        self.connection, self.side, self.stream, self.last_time = connection, side, -1, time
        self.is_lost = self.is_whole = self.is_junk = False
        self.unused_detail = ""
        self.protocol, self.fix_direction = ANY_PROTOCOL, Direction.UNKNOWN
        self.buffer, self.pieces = bytearray(), []
        self.losses = self.position = self.segment = self.walked = self.broken_until = self.unused = 0

    def cost(self) -> int:
        return len(self.buffer) + sum([PIECE_OVERHEAD + len(piece.packet.data) for piece in self.pieces])


@cython.final
@cython.cclass
class Framer:
    registry: Registry
    ruler: FixRuler
    shapes: Shapes
    scanner: Scanner
    readers: list[Reader]  # by RunCol.STREAM
    count: c.i64
    kept: c.i64  # the cost of what was added to remainders since they were last weighed
    chunk: Chunk
    messages: Rows

    def __init__(self, registry: Registry, shapes: Shapes, ruler: FixRuler) -> None:
        self.registry, self.shapes, self.ruler, self.scanner = registry, shapes, ruler, Scanner(shapes, ruler)
        self.readers, self.count, self.kept = [], 0, 0

    def frame(self, log: RunLog, is_idle: bool = False) -> Rows:
        runs: Rows = log.runs
        self.chunk, self.messages = log.chunk, Rows(MessageCol.WIDTH, runs.count)
        reader: Reader
        row: c.i64 = 0
        while row < runs.count:
            first: c.i64 = self._frame_plain(runs, row)
            row = min(runs.count, first + (1 if first > row else DETOUR))
            other: c.i64
            for other in range(first, row):
                self._take(log, other)
        if is_idle:
            for reader in self.readers:
                if reader.is_whole:
                    self._cut_remainder(reader, True)
        if self.kept > MAX_UNFINISHED // 2:
            self._shed()
        return self.messages

    @cython.cfunc
    def _frame_plain(self, log_runs: Rows, row: c.i64) -> c.i64:
        """The express lane, as in express.py: runs that are one sound message, on streams at a boundary."""
        runs: c.Matrix = log_runs.cell
        packets: c.Matrix = self.chunk.packets.cell
        messages: c.Matrix = self.messages.cell
        data: bytearray = self.chunk.data
        out: c.i64 = self.messages.count
        end_row: c.i64 = min(log_runs.count, row + len(messages) - out)
        while row < end_row:
            run: c.Row = c.row(runs, row)
            c.prefetch(data, c.row(runs, min(row + AHEAD, end_row - 1))[RunCol.START] + 4)
            at: c.i64 = run[RunCol.START]
            size: c.i64 = run[RunCol.LENGTH]
            if run[RunCol.KIND] != RunKind.DATA or size < SBE_HEADERS:
                break
            reader: Reader = self.readers[run[RunCol.STREAM]]
            position: c.i64 = run[RunCol.POSITION]
            if reader.stream < 0 or reader.is_lost or reader.unused or len(reader.buffer):
                break
            if reader.peer.is_whole or position < reader.broken_until:
                break
            template: c.i64 = -1
            if reader.protocol == ProtocolId.ILINK3:
                template = _whole_frame(data, at, size)
            elif reader.protocol == ProtocolId.ILINK2:
                template = self.ruler.sound_type(data, at, at + size)
            if template < 0:
                break
            reader.last_time, reader.segment = c.row(packets, run[RunCol.PACKET])[PacketCol.TIME], position
            message: c.Row = c.row(messages, out)
            message[MessageCol.ID] = self.count
            message[MessageCol.PACKET] = run[RunCol.PACKET]
            message[MessageCol.START] = at
            message[MessageCol.LENGTH] = size
            message[MessageCol.STREAM] = reader.stream
            message[MessageCol.PROTOCOL] = reader.protocol
            message[MessageCol.TEMPLATE] = template
            message[MessageCol.DIRECTION] = reader.fix_direction if reader.protocol else Direction.UNKNOWN
            message[MessageCol.POSITION] = position
            message[MessageCol.LOSSES] = reader.losses
            self.count += 1
            out += 1
            row += 1
        self.messages.count = out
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
            self._data(self.readers[stream], packet, start, start + size, runs.cell[row, RunCol.POSITION])
        elif kind == RunKind.LOGGED:
            self._logged(packet, start, start + size)
        elif kind == RunKind.OPENED:
            self._open(stream, log.opened.popleft())
        else:
            self._event(self.readers[stream], kind, packet, size, runs.cell[row, RunCol.POSITION])

    def _shed(self) -> None:
        """Give up the largest remainders, until the rest take half of the limit."""
        reader: Reader
        costs = [(reader.cost(), index) for index, reader in enumerate(self.readers) if reader.pieces]
        total = self.kept = 0
        for cost, index in sorted(costs):
            total += cost
            if total > MAX_UNFINISHED // 2:
                reader = self.readers[index]
                self._interrupt(reader, reader.position + len(reader.buffer))

    @cython.cfunc
    def _open(self, stream: c.i64, connection: Connection) -> None:
        first: Reader = Reader(connection, 0, connection.first.time)
        first.peer = Reader(connection, 1, connection.first.time)
        first.peer.peer = first
        if stream < len(self.readers):  # The old pair is a cycle, which only the collector would free.
            old: Reader = self.readers[stream]
            old.peer = first
        self.readers[stream : stream + 2] = [first, first.peer]

    @cython.cfunc
    def _data(self, reader: Reader, packet: c.i64, at: c.i64, end: c.i64, position: c.i64) -> None:
        if reader.peer.is_whole:  # Its message was answered, so nothing follows it yet.
            self._cut_remainder(reader.peer, True)
        reader.last_time = self.chunk.packets.cell[packet, PacketCol.TIME]
        reader.segment = position
        shift: c.i64 = position - at
        if position < reader.broken_until:
            skipped: c.i64 = min(end - at, reader.broken_until - position)
            self._waste(reader, position, skipped, self.chunk.stamp(packet))
            at += skipped
        if len(reader.buffer) and at < end:
            self._keep(reader, packet, at, end)
            # Only a separator can end a FIX message, so a long field is not read over and over.
            is_in_field: c.flag = reader.walked > 0 and find(self.chunk.data, SOH, at, end) == end
            if not is_in_field or len(reader.buffer) > MAX_FIX_MESSAGE:
                self._cut_remainder(reader, False)
            return
        at = self._cut(reader, self.chunk.data, at, end, packet, shift, False)
        if reader.stream < 0 and reader.unused > HOPELESS and end - at <= LOOK_BACK:
            reader.unused += end - at  # Spare it the copy of every packet.
        elif at < end:
            reader.position = at + shift
            self._keep(reader, packet, at, end)

    @cython.cfunc
    def _keep(self, reader: Reader, packet: c.i64, at: c.i64, end: c.i64) -> None:
        reader.buffer += self.chunk.data[at:end]
        reader.pieces += self.chunk.pieces(packet, at, end - at)
        self.kept += PIECE_OVERHEAD + end - at + self.chunk.packets.cell[packet, PacketCol.LENGTH]

    @cython.cfunc
    def _cut_remainder(self, reader: Reader, is_final: c.flag) -> None:
        size: c.i64 = len(reader.buffer)
        used: c.i64 = self._cut(reader, reader.buffer, 0, size, -1, reader.position, is_final)
        if used:
            del reader.buffer[:used]
            reader.pieces = cut_pieces(reader.pieces, used, size - used)
            reader.position += used

    @cython.cfunc
    def _cut(
        self,
        reader: Reader,
        data: bytearray,
        at: c.i64,
        end: c.i64,
        packet: c.i64,
        shift: c.i64,
        is_final: c.flag,
    ) -> c.i64:
        """Emit the messages of a run, or of the remainder if `packet` is -1. Return where the rest starts."""
        while at < end:
            if reader.is_lost:
                protocol: c.i64 = max(reader.protocol, reader.peer.protocol)
                segment: c.i64 = reader.segment - shift
                found = self.scanner.scan(data, at, end, segment, protocol, reader.walked, is_final)
                if found.at > at:
                    self._waste(reader, at + shift, found.at - at, self._stamp(reader, packet, at))
                at, reader.walked = found.at, found.walked
                reader.is_lost = not found.is_sure
                reader.is_whole = found.is_whole and not found.is_sure
                if reader.is_lost:
                    break
            is_fix: c.flag = data[at] == ord("8") and (end - at < 3 or data[at + 2] != 0xFE)
            length: c.i64
            if is_fix:
                length = self.ruler.length(data, at, end, reader.walked, False)
                if length == NOT_A_FRAME and end - at < 3:  # It may yet be the length of an SBE frame.
                    length = NEED_MORE
                elif (
                    length > 0 and _may_be_mid_message(reader) and NESTED_SUFFIX.match(data, at + length, end)
                ):
                    length = NOT_A_FRAME
                reader.walked = self.ruler.walked if length == NEED_MORE else 0
            else:
                length = sbe_length(data, at, end)
            if length == NOT_A_FRAME:
                reader.is_lost = True
                if not reader.unused:
                    is_cut: c.flag = is_fix and self.ruler.body(data, at, end) > 0
                    reader.is_junk = not is_cut and not _may_be_mid_message(reader)
                    reader.unused_detail = wrong_schema(data, at, end)
                self._waste(reader, at + shift, 1, self._stamp(reader, packet, at))
                at += 1
            elif length == NEED_MORE or length > end - at:
                break
            else:
                self._emit(reader, packet, at, length, at + shift, is_fix)
                at += length
        return at

    @cython.cfunc
    def _stamp(self, reader: Reader, packet: c.i64, at: c.i64) -> Stamp:
        return self.chunk.stamp(packet) if packet >= 0 else cut_pieces(reader.pieces, at, 1)[0].packet.stamp

    @cython.cfunc
    def _emit(
        self, reader: Reader, packet: c.i64, at: c.i64, length: c.i64, position: c.i64, is_fix: c.flag
    ) -> None:
        chunk: Chunk = self.chunk
        if packet < 0:
            pieces = cut_pieces(reader.pieces, at, length)
            at = len(chunk.data)
            packet = chunk.join(pieces, latest(pieces))
        if reader.stream < 0:
            self._recognise(reader)
        if reader.unused:
            self._report_unused(reader)
        row: c.i64 = self._add(packet, at, length, reader.stream)
        self.messages.cell[row, MessageCol.POSITION] = position
        self.messages.cell[row, MessageCol.LOSSES] = reader.losses
        if is_fix:
            if reader.protocol != ProtocolId.ILINK2:
                reader.fix_direction = self.registry.fix_direction(chunk.data, at, at + length)
                reader.protocol = ProtocolId.ILINK2 if reader.fix_direction else ProtocolId.OTHER_FIX
            self._describe_fix(row, reader.fix_direction)
        else:
            reader.protocol = ProtocolId.ILINK3
            self.messages.cell[row, MessageCol.TEMPLATE] = le16(chunk.data, at + 6)

    @cython.cfunc
    def _add(self, packet: c.i64, at: c.i64, length: c.i64, stream: c.i64) -> c.i64:
        messages: Rows = self.messages
        row: c.i64 = messages.add()
        messages.cell[row, MessageCol.ID] = self.count
        messages.cell[row, MessageCol.PACKET] = packet
        messages.cell[row, MessageCol.START] = at
        messages.cell[row, MessageCol.LENGTH] = length
        messages.cell[row, MessageCol.STREAM] = stream
        self.count += 1
        return row

    @cython.cfunc
    def _describe_fix(self, row: c.i64, direction: c.i64) -> None:
        ruler: FixRuler = self.ruler
        self.messages.cell[row, MessageCol.PROTOCOL] = (
            ProtocolId.ILINK2 if direction else ProtocolId.OTHER_FIX
        )
        self.messages.cell[row, MessageCol.DIRECTION] = direction
        self.messages.cell[row, MessageCol.TEMPLATE] = ruler.msg_type
        if ruler.stated_length != ruler.true_length:
            self._fault(
                row, "bad-length", f"{ruler.stated_length:,}, but the body has {ruler.true_length:,} bytes"
            )
        if ruler.stated_sum != ruler.true_sum:
            stated = f"{ruler.stated_sum:03}" if ruler.stated_sum >= 0 else "no number"
            self._fault(row, "bad-checksum", f"{stated}, but the bytes add up to {ruler.true_sum:03}")

    @cython.cfunc
    def _fault(self, row: c.i64, code: str, detail: str) -> None:
        stamp = self.chunk.stamp(self.messages.cell[row, MessageCol.PACKET])
        stream, position = (
            self.messages.cell[row, MessageCol.STREAM],
            self.messages.cell[row, MessageCol.POSITION],
        )
        self.registry.notices.add(Notice(code, stamp, stream, 0, position, detail=detail))

    @cython.cfunc
    def _logged(self, packet: c.i64, at: c.i64, end: c.i64) -> None:
        data: bytearray = self.chunk.data
        length: c.i64 = self.ruler.length(data, at, end, 0, True)
        if length < 0:
            self.registry.notices.add(Notice("incomplete-message", self.chunk.stamp(packet), size=end - at))
            return
        stream = self.registry.logged_stream(data, at, end, self.chunk.stamp(packet))
        row: c.i64 = self._add(packet, at, length, stream)
        # Each has a range of its own.
        self.messages.cell[row, MessageCol.POSITION] = self.count * 2 * MAX_FIX_MESSAGE
        self._describe_fix(row, self.registry.fix_direction(data, at, end))

    @cython.cfunc
    def _recognise(self, reader: Reader) -> None:
        reader.stream = 2 * self.registry.recognise(reader.connection) + reader.side

    @cython.cfunc
    def _waste(self, reader: Reader, position: c.i64, size: c.i64, stamp: Stamp) -> None:
        if not reader.unused:
            reader.unused_position, reader.unused_stamp = position, stamp
        reader.unused += size

    @cython.cfunc
    def _report_unused(self, reader: Reader) -> None:
        code = "unframed-bytes" if reader.is_junk else "incomplete-message"
        stamp = reader.unused_stamp
        notice = Notice(code, stamp, reader.side, reader.unused, reader.unused_position, stamp.time)
        self.registry.report(reader.connection, notice._replace(detail=reader.unused_detail))
        reader.losses += 1
        reader.unused, reader.is_junk, reader.unused_detail = 0, False, ""

    @cython.cfunc
    def _interrupt(self, reader: Reader, resumes_at: c.i64) -> None:
        """Give up the remainder: the stream ends here, or goes on only at `resumes_at`."""
        fix_end: c.i64 = 0
        if len(reader.buffer):
            end: c.i64 = len(reader.buffer)
            body: c.i64 = -1 if reader.is_lost else self.ruler.body(reader.buffer, 0, end)
            if body > 0:
                self._recognise(reader)  # With a short snap length no message is whole, and a header must do.
                if self.ruler.stated_length < MAX_FIX_MESSAGE:
                    fix_end = reader.position + body + self.ruler.stated_length
            is_odd = sbe_length(reader.buffer, 0, end) > 0 and not self.shapes.is_plausible(
                reader.buffer, 0, end
            )
            if not resumes_at and (body > 0 or is_odd):  # A wrong length must not cost the messages after it.
                reader.is_lost = True
            self._cut_remainder(reader, True)
        size: c.i64 = len(reader.buffer)
        if size:
            length: c.i64 = sbe_length(reader.buffer, 0, size)
            if length > 0:
                reader.broken_until = reader.position + length
                if self.shapes.is_plausible(reader.buffer, 0, size):
                    self._recognise(reader)
            self._waste(reader, reader.position, size, latest(reader.pieces))
        if reader.unused:
            self._report_unused(reader)
        reader.buffer, reader.pieces, reader.walked, reader.is_whole = bytearray(), [], 0, False
        # Nothing inside a cut FIX message is one, but only a scan can tell that its BodyLength was right.
        reader.is_lost = (
            resumes_at > reader.broken_until or reader.protocol > ProtocolId.ILINK3 or fix_end > 0
        )
        reader.broken_until = max(reader.broken_until, fix_end)

    @cython.cfunc
    def _event(self, reader: Reader, kind: c.i64, packet: c.i64, size: c.i64, position: c.i64) -> None:
        connection = reader.connection
        if kind == RunKind.DROPPED:
            self._interrupt(reader, 0)
            self._interrupt(reader.peer, 0)
            self.registry.drop(connection, self.chunk.stamp(packet) if size else None)
            return
        stamp = self.chunk.stamp(packet)
        since: c.i64 = NO_TIME
        if kind in (RunKind.GAP, RunKind.SNAPPED, RunKind.JUMPED):
            self._interrupt(reader, position + size)
            reader.losses += 1
            since = max(0, min(reader.last_time, stamp.time))
        elif kind == RunKind.CLOSED:
            self._interrupt(reader, 0)
        if kind in (RunKind.CLOSED, RunKind.RESET) and (connection.ended is None or stamp < connection.ended):
            connection.ended, connection.ended_by, connection.was_reset = (
                stamp,
                reader.side,
                kind == RunKind.RESET,
            )
        if kind != RunKind.CLOSED:
            self.registry.report(
                connection, Notice(NOTICE_CODES[kind], stamp, reader.side, size, position, since)
            )


@cython.cfunc
@cython.inline
def _whole_frame(data: bytearray, at: c.i64, size: c.i64) -> c.i64:
    """Return the template if the range is just one iLink 3 frame, and otherwise -1."""
    headers: c.Raw = c.window(data, at, SBE_HEADERS)
    is_whole: c.flag = c.little(headers, 0, 2) == size and c.little(headers, 2, 2) == 0xCAFE
    return c.little(headers, 6, 2) if is_whole and c.little(headers, 8, 2) == SCHEMA_ID else -1


def wrong_schema(data: bytearray, at: c.i64, end: c.i64) -> str:
    """Say so if these bytes are an SBE frame of another schema, which CME answers only as undecodable."""
    if end - at < SBE_HEADERS or le16(data, at + 2) != 0xCAFE or le16(data, at + 8) == SCHEMA_ID:
        return ""
    return f"schema ID {le16(data, at + 8)}, where iLink 3 has {SCHEMA_ID}"


@cython.cfunc
def _may_be_mid_message(reader: Reader) -> c.flag:
    """Tell whether the capture missed the stream's start, and has shown no message of it yet."""
    return reader.stream < 0 and reader.connection.opener < 0
