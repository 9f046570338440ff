"""A stretch of a capture: its bytes, and a table of the packets in them."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.model.packets import Packet, Piece, Stamp, cut_pieces
from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire import columns as w


class Chunk:
    def __init__(self, data: bytearray, capacity: c.i64 = 16) -> None:
        self.data = data
        self.packets = Rows(w.P_WIDTH, capacity)
        self.joined: dict[int, list[Piece]] = {}  # by packet row

    def add(self, start: c.i64, length: c.i64, wire: c.i64, link: c.i64, number: c.i64, time: c.i64) -> c.i64:
        packet: c.Row = self.packets.add_row()
        packet[w.P_START] = start
        packet[w.P_LENGTH] = length
        packet[w.P_WIRE] = max(wire, length)
        packet[w.P_LINK] = link
        packet[w.P_NUMBER] = number
        packet[w.P_TIME] = min(max(time, w.NO_TIME), w.LATEST)
        return self.packets.count - 1

    def count_from(self, ordinal: c.i64) -> None:
        packets: c.Matrix = self.packets.cell
        row: c.i64
        for row in range(self.packets.count):
            c.row(packets, row)[w.P_ORDINAL] = ordinal + row

    def time_span(self, count: c.i64) -> tuple[int, int]:
        """Return the earliest and latest real time of the first packets, or else LATEST and NO_TIME."""
        packets: c.Matrix = self.packets.cell
        earliest: c.i64 = w.LATEST
        last: c.i64 = w.NO_TIME
        row: c.i64
        for row in range(count):
            time: c.i64 = c.row(packets, row)[w.P_TIME]
            if w.NO_TIME < time < w.LATEST:
                earliest, last = min(earliest, time), max(last, time)
        return earliest, last

    def stamp(self, row: c.i64) -> Stamp:
        packets: Rows = self.packets
        return Stamp(
            packets.cell[row, w.P_ORDINAL],
            packets.cell[row, w.P_FILE],
            packets.cell[row, w.P_NUMBER],
            packets.cell[row, w.P_TIME],
        )

    def pieces(self, row: c.i64, start: c.i64, size: c.i64) -> list[Piece]:
        """Copy out the real packets behind some bytes of a packet row, so that they outlive the chunk."""
        packets: Rows = self.packets
        first: c.i64 = packets.cell[row, w.P_START]
        if row in self.joined:
            return cut_pieces(self.joined[row], start - first, size)
        data = bytes(self.data[first : first + packets.cell[row, w.P_LENGTH]])
        packet = Packet(self.stamp(row), packets.cell[row, w.P_LINK], packets.cell[row, w.P_WIRE], data)
        return [Piece(packet, start - first, size)]

    def join(self, pieces: list[Piece], stamp: Stamp) -> c.i64:
        """Append the bytes of `pieces` as a packet of their own, and return its row."""
        start: c.i64 = len(self.data)
        self.data += piece_bytes(pieces)
        row: c.i64 = self.add(start, len(self.data) - start, 0, 0, stamp.number, stamp.time)
        self.packets.cell[row, w.P_ORDINAL] = stamp.ordinal
        self.packets.cell[row, w.P_FILE] = stamp.file
        self.joined[row] = pieces
        return row


def piece_bytes(pieces: list[Piece]) -> bytes:
    return b"".join([packet.data[start : start + size] for packet, start, size in pieces])


def latest(pieces: list[Piece]) -> Stamp:
    return max([piece.packet.stamp for piece in pieces])
