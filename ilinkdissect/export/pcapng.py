"""The packets behind a selection, as pcapng."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

from ilinkdissect import __version__
from ilinkdissect.engine.blocks import Block
from ilinkdissect.engine.engine import Engine
from ilinkdissect.export.packets import extract
from ilinkdissect.model.packets import Packet
from ilinkdissect.model.selection import Selection

SECTION, INTERFACE, ENHANCED_PACKET = 0x0A0D0D0A, 1, 6
BYTE_ORDER = 0x1A2B3C4D
COMMENT, APPLICATION, RESOLUTION, FCS_LENGTH = 1, 4, 9, 13
END_OF_OPTIONS = bytes(4)
MAX_OPTION = 0xFFFF
ETHERNET = 1
NANOSECONDS = b"\x09"  # A resolution is a negative power of ten.


def write_packets(engine: Engine, selection: Selection, file: BinaryIO) -> tuple[int, list[str]]:
    """Return how many messages were selected, and what must be known before the file is passed on."""
    return write_blocks(engine, engine.messages(selection), file)


def write_blocks(engine: Engine, blocks: Iterable[Block], file: BinaryIO) -> tuple[int, list[str]]:
    """Likewise, for any blocks of the engine's source. That is read once more, to its end."""
    with extract(engine, blocks) as extracted:
        application = _option(APPLICATION, f"ilinkdissect {__version__}".encode())
        file.write(_block(SECTION, struct.pack("<IHHq", BYTE_ORDER, 1, 0, -1) + application))
        interfaces: dict[int, int] = {}
        for packet, comment in extracted.packets():
            if packet.link not in interfaces:
                interfaces[packet.link] = len(interfaces)
                file.write(_interface(packet.link))
            file.write(_packet(packet, interfaces[packet.link], comment))
        if not interfaces:  # libpcap refuses a file without one.
            file.write(_interface(ETHERNET))
        return extracted.count, extracted.notes()


def _interface(link: int) -> bytes:
    fcs_size, link_type = divmod(link, 1 << 16)  # A packet's link has its FCS's size above the 16-bit type.
    check_sequence = _option(FCS_LENGTH, bytes([8 * fcs_size])) if fcs_size else b""  # in bits
    head = struct.pack("<HHI", link_type, 0, 0)
    return _block(INTERFACE, head + _option(RESOLUTION, NANOSECONDS) + check_sequence)


def _packet(packet: Packet, interface: int, comment: str) -> bytes:
    high, low = divmod(max(packet.stamp.time, 0), 1 << 32)
    head = struct.pack("<5I", interface, high, low, len(packet.data), packet.wire_length)
    text = comment.encode(errors="backslashreplace")
    if len(text) > MAX_OPTION:
        text = text[: MAX_OPTION - 3].decode(errors="ignore").encode() + b"..."
    return _block(ENHANCED_PACKET, head + _padded(packet.data) + _option(COMMENT, text))


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) & 3)


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + _padded(value)


def _block(kind: int, body: bytes) -> bytes:
    length = len(body) + 16
    return struct.pack("<II", kind, length) + body + END_OF_OPTIONS + struct.pack("<I", length)
