"""Packets, and where in them a message's bytes were."""

from typing import NamedTuple


class Stamp(NamedTuple):
    """Which packet. Stamps sort in capture order."""

    ordinal: int  # its place in the merged capture
    file: int  # index into the capture's inputs
    number: int  # in that file, from 1; of a log, the line
    time: int  # nanoseconds since the epoch; negative if the file gives none


class Packet(NamedTuple):
    """One captured packet. `data` is shorter than `wire_length` if the snap length cut it."""

    stamp: Stamp
    link: int  # pcap's link type, with the length of the frame check sequence above bit 16
    wire_length: int
    data: bytes


class Piece(NamedTuple):
    """A run of one packet's bytes that belongs to a message."""

    packet: Packet
    start: int
    size: int


def cut_pieces(pieces: list[Piece], start: int, size: int) -> list[Piece]:
    """Return the pieces that hold `size` bytes from `start` of the run that `pieces` make."""
    found = []
    for packet, offset, length in pieces:
        if start < length and size > 0:
            taken = min(size, length - start)
            found.append(Piece(packet, offset + start, taken))
            size -= taken
        start = max(0, start - length)
    return found
