"""Write the rows of framed messages, and report the faults in a FIX message's own length and checksum."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import Direction, MessageCol, ProtocolId
from ilinkdissect.wire.framing.fix_frames import FixRuler
from ilinkdissect.wire.framing.registry import Registry
from ilinkdissect.wire.limits import MAX_FIX_MESSAGE
from ilinkdissect.wire.notices import Notice


class MessageTable:
    """The messages of the chunk in hand. Their IDs count on from those of the chunk before."""

    def __init__(self, registry: Registry, fix: FixRuler) -> None:
        self._registry = registry
        self._fix = fix
        self.next_id = 0

    def begin(self, chunk: Chunk, capacity: c.i64) -> None:
        self.chunk = chunk
        self.rows = Rows(MessageCol.WIDTH, capacity, is_cleared=False)

    def add(self, packet: c.i64, at: c.i64, length: c.i64, stream: c.i64) -> c.Row:
        """The caller sets the PROTOCOL, the TEMPLATE and the POSITION."""
        message: c.Row = self.rows.add_row()
        message[MessageCol.ID] = self.next_id
        message[MessageCol.PACKET] = packet
        message[MessageCol.START] = at
        message[MessageCol.LENGTH] = length
        message[MessageCol.STREAM] = stream
        message[MessageCol.DIRECTION] = Direction.UNKNOWN
        message[MessageCol.LOSSES] = 0
        self.next_id += 1
        return message

    def describe_fix(self, message: c.Row, direction: c.i64) -> None:
        """Complete the row of the message that the ruler measured last. Only CME's FIX has a direction."""
        fix: FixRuler = self._fix
        is_cmes: c.flag = direction != Direction.UNKNOWN
        message[MessageCol.PROTOCOL] = ProtocolId.ILINK2 if is_cmes else ProtocolId.OTHER_FIX
        message[MessageCol.DIRECTION] = direction
        message[MessageCol.TEMPLATE] = fix.msg_type
        if fix.stated_length != fix.true_length:
            detail = f"{fix.stated_length:,}, but the body has {fix.true_length:,} bytes"
            self._report(message, "bad-length", detail)
        if fix.stated_sum != fix.true_sum:
            stated = f"{fix.stated_sum:03}" if fix.stated_sum >= 0 else "no number"
            self._report(message, "bad-checksum", f"{stated}, but the bytes add up to {fix.true_sum:03}")

    def _report(self, message: c.Row, code: str, detail: str) -> None:
        stamp = self.chunk.stamp(message[MessageCol.PACKET])
        notice = Notice(
            code, stamp, message[MessageCol.STREAM], 0, message[MessageCol.POSITION], detail=detail
        )
        self._registry.notices.add(notice)

    def add_logged(self, packet: c.i64, at: c.i64, end: c.i64) -> None:
        """Add a message from a log, whose reader has already found its ends."""
        data: bytearray = self.chunk.data
        stamp = self.chunk.stamp(packet)
        length: c.i64 = self._fix.length(data, at, end, 0, True)
        if length < 0:
            self._registry.notices.add(Notice("incomplete-message", stamp, size=end - at))
            return
        message: c.Row = self.add(packet, at, length, self._registry.logged_stream(data, at, end, stamp))
        # A log has no sequence numbers, so each message gets a range of positions that touches no other.
        message[MessageCol.POSITION] = self.next_id * 2 * MAX_FIX_MESSAGE
        self.describe_fix(message, self._registry.fix_direction(data, at, end))
