"""A stretch of a capture: its bytes, and a table of the packets in them."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.model.packets import Packet, Piece, Stamp, cut_pieces
from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.columns import LATEST, NO_TIME, PacketCol


class Chunk:
    """The unit of work of every wire stage. A stage may append bytes and packets, but never moves any."""

    def __init__(self, data: bytearray, capacity: c.i64 = 16) -> None:
        self.data = data
        self.packets = Rows(PacketCol.WIDTH, capacity, is_cleared=False)
        self.joined: dict[int, list[Piece]] = {}  # by packet row: the real packets behind a joined one

    def add(self, start: c.i64, length: c.i64, wire: c.i64, link: c.i64, number: c.i64, time: c.i64) -> c.i64:
        """Add a packet, of which `length` bytes were captured and `wire` were sent, and return its row."""
        packet: c.Row = self.packets.add_row()
        packet[PacketCol.START] = start
        packet[PacketCol.LENGTH] = length
        packet[PacketCol.WIRE_LENGTH] = max(wire, length)
        packet[PacketCol.LINK] = link
        packet[PacketCol.ORDINAL] = packet[PacketCol.FILE] = 0
        packet[PacketCol.NUMBER] = number
        packet[PacketCol.TIME] = min(max(time, NO_TIME), LATEST)
        return self.packets.count - 1

    def count_from(self, ordinal: c.i64) -> None:
        """Give the packets their places in the merged capture."""
        packets: c.Matrix = self.packets.cell
        row: c.i64
        for row in range(self.packets.count):
            c.row(packets, row)[PacketCol.ORDINAL] = ordinal + row

    def time_span(self, count: c.i64) -> tuple[int, int]:
        """Return the earliest and latest real time of the first packets, or else LATEST and NO_TIME."""
        packets: c.Matrix = self.packets.cell
        earliest: c.i64 = LATEST
        last: c.i64 = NO_TIME
        row: c.i64
        for row in range(count):
            time: c.i64 = c.row(packets, row)[PacketCol.TIME]
            if NO_TIME < time < LATEST:
                earliest, last = min(earliest, time), max(last, time)
        return earliest, last

    def stamp(self, row: c.i64) -> Stamp:
        packet: c.Row = c.row(self.packets.cell, row)
        fields = (
            packet[PacketCol.ORDINAL],
            packet[PacketCol.FILE],
            packet[PacketCol.NUMBER],
            packet[PacketCol.TIME],
        )
        return tuple.__new__(Stamp, fields)  # A named tuple's own constructor is interpreted, and slower.

    def pieces(self, row: c.i64, start: c.i64, size: c.i64) -> list[Piece]:
        """Copy out the real packets behind some bytes of a packet row, so that they outlive the chunk."""
        packets: Rows = self.packets
        first: c.i64 = packets.cell[row, PacketCol.START]
        if row in self.joined:
            return cut_pieces(self.joined[row], start - first, size)
        data = bytes(self.data[first : first + packets.cell[row, PacketCol.LENGTH]])
        packet = Packet(
            self.stamp(row), packets.cell[row, PacketCol.LINK], packets.cell[row, PacketCol.WIRE_LENGTH], data
        )
        return [Piece(packet, start - first, size)]

    def join(self, pieces: list[Piece], stamp: Stamp) -> c.i64:
        """Append the bytes of `pieces` as a packet of their own, and return its row."""
        start: c.i64 = len(self.data)
        self.data += piece_bytes(pieces)
        row: c.i64 = self.add(start, len(self.data) - start, 0, 0, stamp.number, stamp.time)
        self.packets.cell[row, PacketCol.ORDINAL] = stamp.ordinal
        self.packets.cell[row, PacketCol.FILE] = stamp.file
        self.joined[row] = pieces
        return row


def piece_bytes(pieces: list[Piece]) -> bytes:
    return b"".join([packet.data[start : start + size] for packet, start, size in pieces])


def latest(pieces: list[Piece]) -> Stamp:
    return max([piece.packet.stamp for piece in pieces])
