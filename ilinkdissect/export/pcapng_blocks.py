"""The blocks of a pcapng file, for one packet or for many at once."""

import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ilinkdissect import __version__
from ilinkdissect.export.splicing import Texts, from_records
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.packets import Packet
from ilinkdissect.wire.columns import PacketCol
from ilinkdissect.wire.links.link_types import LINK_ETHERNET

SECTION, INTERFACE, ENHANCED_PACKET = 0x0A0D0D0A, 1, 6
BYTE_ORDER = 0x1A2B3C4D
COMMENT, APPLICATION, RESOLUTION, FCS_LENGTH = 1, 4, 9, 13
END_OF_OPTIONS = bytes(4)
MAX_OPTION = 0xFFFF
NANOSECONDS = b"\x09"  # A resolution is a negative power of ten.
PACKET_OVERHEAD = 40  # the bytes of a block besides its packet and its comment


class BlockWriter:
    """Writes one section, which has an interface for each link type."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._numbers: dict[int, int] = {}  # of the interfaces, by link
        application = _option(APPLICATION, f"ilinkdissect {__version__}".encode())
        self._unwritten = _block(SECTION, struct.pack("<IHHq", BYTE_ORDER, 1, 0, -1) + application)

    def interface(self, link: int) -> int:
        if link not in self._numbers:
            self._numbers[link] = len(self._numbers)
            fcs_size, link_type = divmod(link, 1 << 16)  # A link has its FCS's size above the 16-bit type.
            check_sequence = _option(FCS_LENGTH, bytes([8 * fcs_size])) if fcs_size else b""  # in bits
            head = struct.pack("<HHI", link_type, 0, 0)
            self._unwritten += _block(INTERFACE, head + _option(RESOLUTION, NANOSECONDS) + check_sequence)
        return self._numbers[link]

    def interfaces(self, links: Ints) -> Ints:
        """They are numbered as they first appear."""
        known = distinct(links)
        for link in sorted(known.tolist(), key=lambda link: int((links == link).argmax())):
            self.interface(link)
        return np.array([self._numbers[link] for link in known.tolist()])[known.searchsorted(links)]

    def write_blocks(self, blocks: bytes | memoryview) -> None:
        if self._unwritten:
            self._file.write(self._unwritten)
            self._unwritten = b""
        self._file.write(blocks)

    def write_packet(self, packet: Packet, comment: str) -> None:
        high, low = divmod(max(packet.stamp.time, 0), 1 << 32)
        head = struct.pack(
            "<5I", self.interface(packet.link), high, low, len(packet.data), packet.wire_length
        )
        text = comment.encode(errors="backslashreplace")
        if len(text) > MAX_OPTION:
            text = text[: MAX_OPTION - 3].decode(errors="ignore").encode() + b"..."
        options = _option(COMMENT, text) if text else b""
        self.write_blocks(_block(ENHANCED_PACKET, head + _padded(packet.data) + options))

    def finish(self) -> None:
        if not self._numbers:  # libpcap refuses a file without an interface.
            self.interface(LINK_ETHERNET)
        self.write_blocks(b"")


def packet_blocks(data: bytearray, packets: Ints, interfaces: Ints, comment: Sequence[Texts]) -> list[Texts]:
    """Return the columns that, spliced, are what `write_packet` writes. So is `comment` in columns."""
    sizes, times = packets[:, PacketCol.LENGTH], np.maximum(packets[:, PacketCol.TIME], 0)
    comment_sizes = np.sum([column.lengths for column in comment], axis=0)
    totals = PACKET_OVERHEAD + sizes + (-sizes & 3) + comment_sizes + (-comment_sizes & 3)

    def words(*values: Ints | int, padding: Ints | None = None) -> Texts:
        """Padding is taken from the end of a first word of zeros."""
        records = np.empty((len(packets), len(values)), "<u4")
        for place, value in enumerate(values):
            records[:, place] = value
        texts = from_records(records)
        unused = 0 if padding is None else 4 - padding
        return texts._replace(starts=texts.starts + unused, lengths=texts.lengths - unused)

    return [
        words(
            ENHANCED_PACKET, totals, interfaces, times >> 32, times, sizes, packets[:, PacketCol.WIRE_LENGTH]
        ),
        Texts(data, packets[:, PacketCol.START], sizes),
        words(0, comment_sizes << 16 | COMMENT, padding=-sizes & 3),
        *comment,
        words(0, 0, totals, padding=-comment_sizes & 3),
    ]


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) & 3)


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + _padded(value)


def _block(kind: int, body: bytes) -> bytes:
    length = len(body) + 16
    return struct.pack("<II", kind, length) + body + END_OF_OPTIONS + struct.pack("<I", length)
