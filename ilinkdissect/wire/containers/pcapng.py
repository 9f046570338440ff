"""pcapng: sections in either byte order, each with its own interfaces and their clocks."""

from __future__ import annotations

from collections.abc import Iterator

import cython

from ilinkdissect.native import c
from ilinkdissect.native.constants import BILLION, LARGEST
from ilinkdissect.native.octets import be16, le16, prefetch_packet, word
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.clocks import MAX_STEP_BACK
from ilinkdissect.wire.columns import LATEST, NO_TIME, PacketCol
from ilinkdissect.wire.containers.container import Container, CorruptError, impossible_length
from ilinkdissect.wire.limits import MAX_BLOCK
from ilinkdissect.wire.links.link_types import LINK_BAD_FCS, LINK_ETHERNET, link_type_of, make_link
from ilinkdissect.wire.tuning import LOOK_AHEAD

SECTION, BYTE_ORDER = 0x0A0D0D0A, 0x1A2B3C4D
INTERFACE, OBSOLETE_PACKET, SIMPLE_PACKET, STATISTICS, ENHANCED_PACKET = 1, 2, 3, 5, 6
SMALLEST = {SECTION: 28, INTERFACE: 20, OBSOLETE_PACKET: 32, SIMPLE_PACKET: 16, STATISTICS: 24}
# Wireshark gives these a packet number: custom blocks, journal entries and Sysdig events.
NUMBERED = {0x00000BAD, 0x40000BAD, 0x9, 0x204, 0x216, 0x221}
DROP_COUNTERS = {5: "the interface", 7: "the operating system"}
IF_TSRESOL, IF_FCSLEN, IF_TSOFFSET = 9, 13, 14  # options of an interface
MAX_INTERFACES = 65536


@cython.final
@cython.cclass
class Interface:
    """What a section says of one interface: its link type, its clock, and its drops so far."""

    link: c.i64
    snap_length: c.i64
    tick: c.i64  # nanoseconds, if that is a whole number and there is no offset; else 0
    most_high_ticks: c.i64  # Up to here, the upper half of a time can't overflow.
    per_second: object
    offset: object
    drops: dict[int, int]
    last_time: c.i64  # A writer may empty its interfaces' buffers in turn, so each has its own.

    def __init__(
        self, index: int, link: int, snap_length: int, options: dict[int, bytes], order: str
    ) -> None:
        resolution = (options.get(IF_TSRESOL) or b"\x06")[0]
        per_second = int.__pow__(2 if resolution & 0x80 else 10, resolution & 0x7F)
        offset = int.from_bytes(options.get(IF_TSOFFSET, b""), order, signed=True)  # type: ignore[arg-type]
        fcs_size = (options.get(IF_FCSLEN) or b"\0")[0]
        if fcs_size >= 8:  # Writers give bits or bytes.
            fcs_size //= 8
        self.link = make_link(link, fcs_size, index) if fcs_size else link
        self.last_time = 0
        self.snap_length = snap_length
        self.per_second = per_second
        self.offset = offset
        self.drops = {}
        self.tick = BILLION // per_second if not offset and BILLION % per_second == 0 else 0
        self.most_high_ticks = (LATEST // self.tick >> 32) - 1 if self.tick else -1

    @cython.cfunc
    def time(self, high: c.i64, low: c.i64) -> c.i64:
        if high <= self.most_high_ticks:
            return (high << 32 | low) * self.tick
        return _exact_time(high, low, self.per_second, self.offset)  # type: ignore[arg-type]


@cython.cfunc
@cython.inline
def _padded(size: c.i64) -> c.i64:
    """Blocks, packets and options all fill whole 32-bit words."""
    return (size + 3) & ~3


def _exact_time(high: int, low: int, per_second: int, offset: int) -> int:
    time = (high << 32 | low) * BILLION // per_second + offset * BILLION
    return min(max(time, NO_TIME), LATEST)


class Pcapng(Container):
    """Reads the blocks of a pcapng file."""

    name = "pcapng"

    def __init__(self) -> None:
        super().__init__()
        self.big = False
        self.interfaces: list[Interface] = []

    @staticmethod
    def recognises(head: bytes) -> bool:
        return head[:4] == b"\n\r\r\n" and head[8:12] in (b"\x1a\x2b\x3c\x4d", b"\x4d\x3c\x2b\x1a")

    def read(self, chunk: Chunk, at: c.i64) -> c.i64:
        data: bytearray = chunk.data
        end: c.i64 = len(data)
        big: c.flag = self.big
        interfaces: list[Interface] = self.interfaces
        number: c.i64 = self.number
        section: c.i64 = SECTION
        enhanced: c.i64 = ENHANCED_PACKET
        try:
            while end - at >= 12:
                kind: c.i64 = word(data, at, big)
                if kind == section:
                    big = self.big = word(data, at + 8, True) == BYTE_ORDER
                length: c.i64 = word(data, at + 4, big)
                if length < 12 or length > MAX_BLOCK or (kind == enhanced and length < 32):
                    raise impossible_length(length)
                length = _padded(length)  # Some writers leave the padding out of the count.
                if length > end - at:
                    break
                if _padded(word(data, at + length - 4, big)) != length:
                    raise CorruptError("the two lengths of the next block differ")
                prefetch_packet(data, at + LOOK_AHEAD)
                if kind != enhanced:
                    self.number = number
                    self._other_block(chunk, kind, at, length)
                    number = self.number
                else:
                    index: c.i64 = word(data, at + 8, big)
                    _packet(self, chunk, _interface(interfaces, index), at, length, big, number + 1)
                    number += 1
                    options: c.i64 = at + 28 + _padded(word(data, at + 20, big))
                    dropped: c.i64 = _packet_options(self, chunk, index, options, at + length - 4, big)
                    if dropped:
                        self.notes.append(("capture-drops", number, dropped, "the capturing host"))
                at += length
        finally:
            self.number = number
        return at

    def has_one_interface(self) -> bool:
        return len(self.interfaces) == 1

    def _options(self, data: bytearray, at: int, end: int) -> Iterator[tuple[int, bytes]]:
        while end - at >= 4:
            code, size = self._number(data[at : at + 2]), self._number(data[at + 2 : at + 4])
            if code == 0 or size > end - at - 4:
                return
            yield code, bytes(data[at + 4 : at + 4 + size])
            at += 4 + _padded(size)

    def _number(self, data: bytes | bytearray) -> int:
        return int.from_bytes(data, "big" if self.big else "little")

    def _other_block(self, chunk: Chunk, kind: int, at: int, length: int) -> None:
        data, big, end = chunk.data, self.big, at + length - 4
        interface: Interface
        if length < SMALLEST.get(kind, 12):
            raise impossible_length(length)
        if kind == SECTION:
            self.interfaces.clear()
        elif kind == INTERFACE:
            if len(self.interfaces) >= MAX_INTERFACES:
                raise CorruptError(f"it describes more than the limit of {MAX_INTERFACES:,} interfaces")
            link, options = self._number(data[at + 8 : at + 10]), dict(self._options(data, at + 16, end))
            order = "big" if big else "little"
            interface = Interface(len(self.interfaces), link, word(data, at + 12, big), options, order)
            self.interfaces.append(interface)
            self.declares_fcs |= interface.link != link
        elif kind == OBSOLETE_PACKET:
            interface = _interface(self.interfaces, self._number(data[at + 8 : at + 10]))
            _packet(self, chunk, interface, at, length, big, self.number + 1)
            self.number += 1
        elif kind == SIMPLE_PACKET:
            interface = _interface(self.interfaces, 0)
            wire = word(data, at + 8, big)
            captured = min(wire, interface.snap_length or wire, length - 16)
            self.number += 1
            chunk.add(at + 12, captured, wire, interface.link, self.number, NO_TIME)
        elif kind == STATISTICS and word(data, at + 8, big) < len(self.interfaces):
            self._statistics(
                self.interfaces[word(data, at + 8, big)], dict(self._options(data, at + 20, end))
            )
        elif kind in NUMBERED:
            self.number += 1

    def _statistics(self, interface: Interface, options: dict[int, bytes]) -> None:
        for code, who in DROP_COUNTERS.items():
            # The counters run from the start of the capture; all ones means unknown.
            total, before = self._number(options.get(code, b"")), interface.drops.get(code, 0)
            if before < total < LARGEST:
                self.notes.append(("capture-drops", self.number, total - before, who))
                interface.drops[code] = total


@cython.cfunc
def _interface(interfaces: list[Interface], index: c.i64) -> Interface:
    if index >= len(interfaces):
        raise CorruptError(f"the next packet belongs to interface {index}, which was never described")
    return interfaces[index]


@cython.cfunc
def _packet_options(file: Pcapng, chunk: Chunk, index: c.i64, at: c.i64, end: c.i64, big: c.flag) -> c.i64:
    """Apply what the last packet's flags say of its FCS, and return how many were dropped before it.

    Some writers put options on every packet, so these are read without Python objects.
    """
    data: bytearray = chunk.data
    dropped: c.i64 = 0
    while end - at >= 8:
        code: c.i64 = be16(data, at) if big else le16(data, at)
        size: c.i64 = be16(data, at + 2) if big else le16(data, at + 2)
        if code == 0 or size > end - at - 4:
            break
        if code == 2 and size == 4:  # epb_flags
            row: c.i64 = chunk.packets.count - 1
            link_type: c.i64 = link_type_of(chunk.packets.cell[row, PacketCol.LINK])
            flags: c.i64 = word(data, at + 4, big)
            has_crc_error: c.flag = flags >> 24 & 1 != 0
            fcs_size: c.i64 = flags >> 5 & 15
            if has_crc_error and link_type == LINK_ETHERNET:
                chunk.packets.cell[row, PacketCol.LINK] = LINK_BAD_FCS
            elif fcs_size:
                chunk.packets.cell[row, PacketCol.LINK] = make_link(link_type, fcs_size, index)
                file.declares_fcs = True
        elif code == 4 and size == 8:  # epb_dropcount, in which all ones means unknown
            upper_half: c.i64 = word(data, at + (4 if big else 8), big)
            if not upper_half:
                dropped = word(data, at + (8 if big else 4), big)
        at += 4 + _padded(size)
    return dropped


@cython.cfunc
def _packet(
    file: Pcapng, chunk: Chunk, interface: Interface, at: c.i64, length: c.i64, big: c.flag, number: c.i64
) -> None:
    data: bytearray = chunk.data
    captured: c.i64 = word(data, at + 20, big)
    if captured > length - 32:
        raise impossible_length(captured)
    time: c.i64 = interface.time(word(data, at + 12, big), word(data, at + 16, big))
    if NO_TIME < time < LATEST:
        if interface.last_time - time > MAX_STEP_BACK:
            file.clock.stepped_back(number, interface.last_time - time)
        interface.last_time = time
    chunk.add(at + 28, captured, word(data, at + 24, big), interface.link, number, time)
