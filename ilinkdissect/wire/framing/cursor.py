"""How far the framer has got in one stream."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.model.packets import Piece, Stamp
from ilinkdissect.native import c
from ilinkdissect.wire.columns import Direction
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.framing.constants import ANY_PROTOCOL, PIECE_OVERHEAD
from ilinkdissect.wire.notices import Notice


class StreamCursor:
    """One direction of a connection: its remainder, which is an unfinished message, and its unused bytes."""

    peer: StreamCursor
    unused_stamp: Stamp

    def __init__(self, connection: Connection, side: c.i64) -> None:
        self.connection = connection
        self.side = side
        self.stream = -1  # as MessageCol.STREAM, once it has shown a message
        self.is_lost = False  # It is not known to be at a message boundary.
        self.is_whole = False  # The scanner has a whole message, and waits only to see what follows it.
        self.protocol = ANY_PROTOCOL  # of its last message
        self.fix_direction = Direction.UNKNOWN
        self.losses = 0  # as MessageCol.LOSSES
        self.last_time = connection.first.time  # of its last run
        self.segment = 0  # the position of its last run
        self.broken_until = 0  # the end of a frame that lost its middle
        # The remainder, with the packets that it came in.
        self.buffer = bytearray()
        self.pieces: list[Piece] = []
        self.position = 0
        self.walked = 0  # as `FixRuler.walked`
        # The bytes in no message that lie just before the remainder.
        self.unused = 0
        self.unused_position = 0
        self.is_junk = False  # They began at a boundary, so no loss explains them.
        self.unused_detail = ""  # what is wrong with their SBE header, if they have one

    def cost(self) -> int:
        """Return the memory that the remainder takes."""
        return len(self.buffer) + sum([PIECE_OVERHEAD + len(piece.packet.data) for piece in self.pieces])

    def skip(self, position: c.i64, size: c.i64, stamp: Stamp) -> None:
        """Count some bytes as unused."""
        if not self.unused:
            self.unused_position = position
            self.unused_stamp = stamp
        self.unused += size

    def take_unused(self) -> Notice:
        """Return a notice of the unused bytes, which are then one more loss. Its stream is only the side."""
        code = "unframed-bytes" if self.is_junk else "incomplete-message"
        stamp = self.unused_stamp
        notice = Notice(
            code, stamp, self.side, self.unused, self.unused_position, stamp.time, self.unused_detail
        )
        self.losses += 1
        self.unused = 0
        self.is_junk = False
        self.unused_detail = ""
        return notice

    def forget_remainder(self) -> None:
        self.buffer = bytearray()
        self.pieces = []
        self.walked = 0
        self.is_whole = False

    def may_be_mid_message(self) -> c.flag:
        """Tell whether the capture missed the stream's start, and has shown no message of it yet."""
        return self.stream < 0 and self.connection.opener < 0
