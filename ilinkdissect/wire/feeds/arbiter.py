"""The loop over every datagram. It settles the two common cases itself, and leaves the rest to the sequencer.

Those cases are the packet that is due on its feed, and the other line's copy of one that was passed on.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython

from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.octets import le16, le32, le64, text_hash
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import PacketCol, SegmentCol
from ilinkdissect.wire.feeds.columns import (
    FIRST_ENTRY_AT,
    FIRST_SECURITY_ID_AT,
    HEARTBEAT_SIZE,
    KEPT_PACKETS,
    PACKET_HEADER_SIZE,
    RECENT_SLOTS,
    SAVE_STAMPS_EVERY,
    SENDING_TIME_AT,
    TEMPLATE_AT,
    TEMPLATE_SLOTS,
    UNSOUND,
    CopyCol,
    FeedCol,
    FeedState,
    LineState,
    PassedCol,
    RecentCol,
)
from ilinkdissect.wire.feeds.recognition import is_sending_time, message_size, starts_like_market_data

if TYPE_CHECKING:
    from ilinkdissect.wire.feeds.sequencer import Sequencer


@cython.final
@cython.cclass
class Arbiter:
    """Takes each packet's first copy. It shares its tables with the sequencer and the directory of lines."""

    sequencer: object
    contents: bytearray  # the `FeedContent` of each template
    flows: KeyMap  # by addresses and ports
    lines_of_flows: c.Vector
    lines: c.Matrix
    feeds: c.Matrix
    recent: c.Matrix
    passed: c.Matrix
    takes_all: c.flag

    def __init__(self, sequencer: Sequencer, contents: bytearray, has_fast_lane: bool = True) -> None:
        self.sequencer = sequencer
        self.contents = contents
        self.flows = KeyMap(256)
        self.lines_of_flows = sequencer.directory.lines_of_flows
        self.lines = sequencer.directory.line_states
        self.feeds = sequencer.directory.feed_states
        self.passed = sequencer.directory.passed
        self.recent = sequencer.recent
        self.takes_all = not has_fast_lane

    def take(self, chunk: Chunk, found: Rows, copies: Rows | None, events: Rows | None) -> None:
        """Add each first copy to `copies`, and each packet that is due to `events`, if those are wanted."""
        sequencer: Sequencer = self.sequencer  # type: ignore[assignment]
        data: bytearray = chunk.data
        datagrams: c.Matrix = found.cell
        deadline: c.i64 = sequencer.deadline
        seeks_twin: c.flag = sequencer.seeks_twin
        row: c.i64
        for row in range(found.count):
            soon: c.i64 = c.row(datagrams, min(row + AHEAD, found.count - 1))[SegmentCol.START]
            c.prefetch(data, soon - 16)
            c.prefetch(data, soon + 48)
            c.prefetch(data, soon + 112)
            datagram: c.Row = c.row(datagrams, row)
            start: c.i64 = datagram[SegmentCol.START]
            end: c.i64 = start + datagram[SegmentCol.LENGTH]
            if end - start < PACKET_HEADER_SIZE:
                continue
            sent: c.i64 = le64(data, start + SENDING_TIME_AT)
            if not is_sending_time(sent):
                continue
            missing: c.i64 = datagram[SegmentCol.MISSING]
            content: c.i64 = UNSOUND if missing else self._content(data, start + PACKET_HEADER_SIZE, end)
            key: c.i64 = _flow_key(data, datagram)
            flow: c.i64 = self.flows.get(key)
            packet: c.i64 = datagram[SegmentCol.PACKET]
            if flow < 0:
                # Only a sound packet shows a new line, or one that is sound as far as it was captured.
                if content == UNSOUND and not (
                    missing and starts_like_market_data(data, start, end, missing)
                ):
                    continue
                flow = sequencer.directory.add_flow(chunk, found.array()[row].tolist())
                if flow < 0:
                    continue
                self.flows.put(key, flow)
            time: c.i64 = c.row(chunk.packets.cell, packet)[PacketCol.TIME]
            if time >= deadline:
                sequencer.expire(time)
                deadline, seeks_twin = sequencer.deadline, sequencer.seeks_twin
            line: c.Row = c.row(self.lines, self.lines_of_flows[flow])
            feed: c.Row = c.row(self.feeds, line[LineState.FEED])
            sequence: c.i64 = le32(data, start)
            ahead: c.i64 = sequence - feed[FeedState.NEXT]
            step: c.i64 = (
                feed[FeedState.COUNT] + ahead - line[LineState.INDEX]
            )  # 1 if the line goes on in order
            is_plain: c.flag = content != UNSOUND and not feed[FeedState.IS_WAITING] and not self.takes_all

            if is_plain and ahead < 0 and 0 <= step <= 1 and _is_in_run(feed, sequence, sent):
                line[LineState.INDEX] += step
                continue

            fingerprint: c.i64 = _fingerprint(data, start, end, content, feed[FeedState.CHANNEL])
            is_plain = is_plain and ahead == 0 and step == 1
            if is_plain and seeks_twin:  # The table is too large for the cache, so it is used only then.
                recent: c.Row = c.row(self.recent, fingerprint & (RECENT_SLOTS - 1))
                is_plain = recent[RecentCol.FINGERPRINT] != fingerprint
                if is_plain:
                    recent[RecentCol.FINGERPRINT] = fingerprint
                    recent[RecentCol.FEED] = line[LineState.FEED]
            if not is_plain:
                sequencer.take(packet, start, end, missing, flow, content, fingerprint)
                deadline, seeks_twin = sequencer.deadline, sequencer.seeks_twin
                continue

            source: c.Row = c.row(chunk.packets.cell, packet)
            self._remember(line[LineState.FEED], feed[FeedState.COUNT], source, fingerprint)
            line[LineState.INDEX] += 1
            feed[FeedState.COUNT] += 1
            feed[FeedState.NEXT] += 1
            feed[FeedState.LAST_SENT] = sent
            feed[FeedState.RUN_EARLIEST] = min(feed[FeedState.RUN_EARLIEST], sent)
            feed[FeedState.CONTENT] |= content
            if feed[FeedState.COUNT] & (SAVE_STAMPS_EVERY - 1) == 0:
                sequencer.directory.feeds[line[LineState.FEED]].save_stamps()
            if copies is not None:
                copy: c.Row = copies.add_row()
                copy[CopyCol.PACKET] = packet
                copy[CopyCol.START] = start + PACKET_HEADER_SIZE
                copy[CopyCol.STOP] = end
                copy[CopyCol.FLOW] = flow
            if events is not None:
                event: c.Row = events.add_row()  # Its KIND is PACKET, which is 0.
                event[FeedCol.FEED] = line[LineState.FEED]
                event[FeedCol.CHANNEL] = feed[FeedState.CHANNEL]
                event[FeedCol.PACKET] = packet
                event[FeedCol.START] = start + PACKET_HEADER_SIZE
                event[FeedCol.STOP] = end
                event[FeedCol.SEQUENCE] = sequence
                event[FeedCol.READY_ORDINAL] = source[PacketCol.ORDINAL]
                event[FeedCol.READY_TIME] = time

    @cython.cfunc
    @cython.inline
    def _content(self, data: bytearray, at: c.i64, end: c.i64) -> c.i64:
        """Return what the messages are about, or UNSOUND unless they end just where the datagram does."""
        content: c.i64 = 0
        while True:
            size: c.i64 = message_size(data, at, end)
            if size == 0 or at + size > end:
                return UNSOUND
            content |= self.contents[min(le16(data, at + TEMPLATE_AT), TEMPLATE_SLOTS - 1)]
            at += size
            if at == end:
                return content

    @cython.cfunc
    @cython.inline
    def _remember(self, feed: c.i64, index: c.i64, packet: c.Row, fingerprint: c.i64) -> c.flag:
        passed: c.Row = c.row(self.passed, feed * KEPT_PACKETS + (index & (KEPT_PACKETS - 1)))
        passed[PassedCol.ORDINAL] = packet[PacketCol.ORDINAL]
        passed[PassedCol.FILE] = packet[PacketCol.FILE]
        passed[PassedCol.NUMBER] = packet[PacketCol.NUMBER]
        passed[PassedCol.TIME] = packet[PacketCol.TIME]
        passed[PassedCol.FINGERPRINT] = fingerprint
        return True


@cython.cfunc
@cython.inline
def _flow_key(data: bytearray, datagram: c.Row) -> c.i64:
    at: c.i64 = datagram[SegmentCol.ADDRESSES]
    size: c.i64 = datagram[SegmentCol.ADDRESS_SIZE]
    addresses: c.i64 = le64(data, at) if size == 4 else text_hash(data, at, at + 2 * size)
    return mix(mix(0, addresses) ^ addresses >> 63 & 1, le32(data, datagram[SegmentCol.HEADER]))


@cython.cfunc
@cython.inline
def _is_in_run(feed: c.Row, sequence: c.i64, sent: c.i64) -> c.flag:
    """A packet of the next loop has a number that was passed on, but it was sent later."""
    return (
        sequence >= feed[FeedState.RUN_FIRST]
        and feed[FeedState.RUN_EARLIEST] <= sent <= feed[FeedState.LAST_SENT]
    )


@cython.cfunc
@cython.inline
def _fingerprint(data: bytearray, start: c.i64, end: c.i64, content: c.i64, channel: c.i64) -> c.i64:
    """Hash the header and a sample of the rest. The copies on lines A and B are the same to the byte."""
    sample: c.i64 = channel  # All channels' heartbeats are alike, and two copies may be cut differently.
    if content != UNSOUND and end - start > HEARTBEAT_SIZE:
        first: c.i64 = le64(data, min(start + FIRST_ENTRY_AT, end - 8))
        sample = mix(first, le64(data, min(start + FIRST_SECURITY_ID_AT, end - 8))) ^ end - start
    return mix(mix(le64(data, start + SENDING_TIME_AT), le32(data, start)), sample)
