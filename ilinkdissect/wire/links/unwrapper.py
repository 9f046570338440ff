"""Turn a chunk's packets into a table of TCP segments and one of datagrams, and account for the rest."""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import NO_TIME, UDP_HEADER_SIZE, PacketCol, SegmentCol
from ilinkdissect.wire.fast_lanes import unwrap_plain
from ilinkdissect.wire.limits import MAX_LAYERS, MAX_LISTED_BAD_FRAMES
from ilinkdissect.wire.links.datagrams import Datagrams
from ilinkdissect.wire.links.layers import Layer
from ilinkdissect.wire.links.link_types import link_type_of
from ilinkdissect.wire.links.walker import LayerWalker
from ilinkdissect.wire.notices import Notice, Notices
from ilinkdissect.wire.tcp.constants import TcpHeader
from ilinkdissect.wire.tuning import SLOW_ROWS

# These never carry IP: ARP, RARP, MOP, pause frames, LACP, 802.1X, LLDP, PTP, CFM and loop detection.
HOUSEKEEPING = {0x0806, 0x8035, 0x6002, 0x8808, 0x8809, 0x888E, 0x88CC, 0x88F7, 0x8902, 0x9000}
FIRST_ETHER_TYPE = 0x0600  # A lower number is a length, as in spanning tree's frames.


@cython.final
@cython.cclass
class Unwrapper:
    """The link stage of a reading. It takes plain packets by the fast lane, and walks the others."""

    walker: LayerWalker
    notices: Notices
    udp: Datagrams
    stamped: c.i64  # TCP packets that have a hardware time, and datagrams too if they are kept

    def __init__(self, notices: Notices, use_hardware_time: bool = False) -> None:
        self.walker = LayerWalker(notices, use_hardware_time)
        self.notices = notices
        self.udp = Datagrams()
        self.stamped = 0

    def datagrams(self) -> Datagrams:
        """Return what `segments` found of UDP."""
        return self.udp

    def segments(self, chunk: Chunk) -> Rows:
        self.walker.begin(chunk, True)
        self.udp.begin(chunk)
        count: c.i64 = chunk.packets.count
        found: Rows = Rows(SegmentCol.WIDTH, count, is_cleared=False)
        row: c.i64 = 0
        while row < count:
            first: c.i64 = unwrap_plain(chunk, row, count, found, self.udp, self.walker)
            row = min(count, first + (1 if first > row else SLOW_ROWS))
            other: c.i64
            for other in range(first, row):
                self._packet(other, found)
        return found

    def layers(self, chunk: Chunk) -> list[tuple[int, int, int, int]]:
        """Return the layer, start, end and hardware time of each part of the chunk's first packet."""
        walker: LayerWalker = self.walker
        parts: list[tuple[int, int, int, int]] = []
        walker.begin(chunk, False)
        walker.trace = parts
        layer: c.i64 = walker.walk(0)
        walker.trace = None
        at: c.i64 = walker.at
        if layer == Layer.TCP and walker.end - at >= TcpHeader.SMALLEST_SIZE:
            at = min(walker.end, _tcp_header_end(walker))
            parts.append((Layer.TCP, walker.at, at, NO_TIME))
            layer = Layer.OTHER
        parts.append((layer, at, walker.end, NO_TIME))
        return sorted(parts, key=lambda part: part[1])

    def restamp(self, chunk: Chunk) -> bytearray:
        """Only give the packets their hardware times. Return a byte for each, which is 1 if it has one."""
        self.walker.begin(chunk, False)
        found: bytearray = bytearray(chunk.packets.count)
        row: c.i64
        for row in range(chunk.packets.count):
            self.walker.walk(row)
            found[row] = self.walker.has_hardware_time
        return found

    def layer_counts(self) -> list[int]:
        """Return how often each `Layer` was seen."""
        return list(self.walker.counts)

    def stamped_count(self) -> int:
        """Return how many TCP packets had a hardware time."""
        return self.stamped

    def unknown_ether_types(self) -> dict[int, int]:
        """Count the packets of each ethertype that we can't read and that may hide TCP, commonest first."""
        counts = np.asarray(self.walker.unread_ether_types)
        found = np.flatnonzero(counts)
        found = found[np.argsort(-counts[found], kind="stable")]
        return {
            code: int(counts[code])
            for code in found.tolist()
            if code >= FIRST_ETHER_TYPE and code not in HOUSEKEEPING
        }

    def finish(self) -> None:
        self.walker.fragments.finish()

    @cython.cfunc
    def _packet(self, row: c.i64, found: Rows) -> None:
        walker: LayerWalker = self.walker
        # In most packets, the ethertype and the end of the TCP header are at these offsets.
        soon: c.i64 = walker.chunk.packets.ahead(row, PacketCol.START)
        c.prefetch(walker.data, soon + 12)
        c.prefetch(walker.data, soon + 50)
        layer: c.i64 = walker.walk(row)
        if layer == Layer.TCP:
            layer = _add_tcp(walker, found)
            if layer == Layer.TCP and walker.has_hardware_time:
                self.stamped += 1
        elif layer == Layer.DATAGRAM:
            header: c.i64 = walker.at - UDP_HEADER_SIZE
            is_kept: c.flag = self.udp.add(
                walker.row, walker.addresses, walker.address_size, header, walker.end
            )
            if is_kept and walker.has_hardware_time:
                self.stamped += 1
        elif layer == Layer.LOG:
            walker.addresses = walker.address_size = 0
            _add_segment(walker, found, walker.at)
        walker.counts[layer] += 1
        if layer in (Layer.UNKNOWN_LINK, Layer.CUT, Layer.TOO_DEEP):
            self._report_unreadable(layer, row)
        elif layer == Layer.BAD_FCS:
            notice = Notice("bad-fcs", walker.chunk.stamp(row), size=1)
            if walker.counts[layer] <= MAX_LISTED_BAD_FRAMES:
                self.notices.add(notice)
            else:
                self.notices.fold(notice)

    def _report_unreadable(self, layer: int, row: c.i64) -> None:
        chunk: Chunk = self.walker.chunk
        link_type = link_type_of(chunk.packets.cell[row, PacketCol.LINK])
        detail = {
            Layer.UNKNOWN_LINK: f"link type {link_type} is not supported",
            Layer.CUT: "the snap length cut their headers",
            Layer.TOO_DEEP: f"they have more than the limit of {MAX_LAYERS} layers",
        }[layer]
        # Notices fold by code and stream, so each cause has a negative stream of its own.
        self.notices.fold(Notice("unreadable-packets", chunk.stamp(row), -layer, 1, detail=detail))


@cython.cfunc
def _tcp_header_end(walker: LayerWalker) -> c.i64:
    return walker.at + 4 * (walker.data[walker.at + TcpHeader.DATA_OFFSET] >> 4)


@cython.cfunc
def _add_tcp(walker: LayerWalker, found: Rows) -> c.i64:
    """Add the segment at the walker's cursor and return Layer.TCP, or else return why it can't be used."""
    if walker.end - walker.at < TcpHeader.NEEDED_SIZE:
        return Layer.CUT if walker.missing else Layer.OTHER
    start: c.i64 = _tcp_header_end(walker)
    if start < walker.at + TcpHeader.SMALLEST_SIZE or start > walker.end + walker.missing:
        return Layer.OTHER
    if start > walker.end:
        walker.missing -= start - walker.end
    _add_segment(walker, found, min(start, walker.end))
    return Layer.TCP


@cython.cfunc
def _add_segment(walker: LayerWalker, found: Rows, start: c.i64) -> None:
    segment: c.Row = found.add_row()
    segment[SegmentCol.PACKET] = walker.row
    segment[SegmentCol.ADDRESSES] = walker.addresses
    segment[SegmentCol.ADDRESS_SIZE] = walker.address_size
    segment[SegmentCol.HEADER] = walker.at
    segment[SegmentCol.START] = start
    segment[SegmentCol.LENGTH] = walker.end - start
    segment[SegmentCol.MISSING] = walker.missing
