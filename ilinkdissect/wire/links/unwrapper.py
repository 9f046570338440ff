"""Unwrap link layers and tunnels down to TCP.

Each layer's method is entered with `at` on its header. It moves `at` past the header, may bring `end`
forward, and returns the next layer. IP and TCP checksums are never verified: offload leaves them wrong.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.native import c
from ilinkdissect.native.constants import BILLION
from ilinkdissect.native.octets import be16, be32
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import (
    ANY_TIME,
    DETOUR,
    LATEST,
    LINK_BAD_FCS,
    LINK_ERF,
    LINK_LOG,
    MAX_CLOCK_OFFSET,
    MAX_LAYERS,
    MAX_LISTED_BAD_FRAMES,
    NO_TIME,
    YEAR_2010,
    Layer,
    PacketCol,
    SegmentCol,
)
from ilinkdissect.wire.fast_lanes import unwrap_plain
from ilinkdissect.wire.links.fragments import Defragmenter
from ilinkdissect.wire.links.hardware import (
    arista_time,
    exablaze_likeness,
    exablaze_time,
    metamako_likeness,
    metamako_time,
    original_fcs_end,
)
from ilinkdissect.wire.notices import Notice, Notices

LINK_TYPES = {
    0: Layer.LOOPBACK, 1: Layer.ETHERNET, 12: Layer.IP, 14: Layer.IP, 101: Layer.IP, 108: Layer.LOOPBACK, 113: Layer.COOKED,
    LINK_ERF: Layer.ERF, 228: Layer.IPV4, 229: Layer.IPV6, 276: Layer.COOKED2, LINK_LOG: Layer.LOG,
    LINK_BAD_FCS: Layer.BAD_FCS,
}  # fmt: skip
ETHER_TYPES = {
    0x0800: Layer.IPV4, 0x86DD: Layer.IPV6, 0x8100: Layer.VLAN, 0x88A8: Layer.VLAN, 0x9100: Layer.VLAN,
    0x9200: Layer.VLAN, 0x8847: Layer.MPLS, 0x8848: Layer.MPLS, 0x8926: Layer.VNTAG, 0xD28B: Layer.ARISTA,
    0x6558: Layer.ETHERNET, 0x88BE: Layer.ERSPAN2, 0x22EB: Layer.ERSPAN3, 0x8864: Layer.PPPOE, 0x8905: Layer.TTAG,
}  # fmt: skip
# These never carry IP: ARP, RARP, MOP, pause frames, LACP, 802.1X, LLDP, PTP, CFM and loop detection.
HOUSEKEEPING = {0x0806, 0x8035, 0x6002, 0x8808, 0x8809, 0x888E, 0x88CC, 0x88F7, 0x8902, 0x9000}
FIRST_ETHER_TYPE = 0x0600  # A lower number is a length, as in spanning tree's frames.
IP_PROTOCOLS = {4: Layer.IPV4, 6: Layer.TCP, 17: Layer.UDP, 41: Layer.IPV6, 47: Layer.GRE, 137: Layer.MPLS}
UDP_PORTS = {4789: Layer.VXLAN, 8472: Layer.VXLAN, 4790: Layer.VXLAN_GPE, 6081: Layer.GENEVE}
ERF_TYPES = {**dict.fromkeys((2, 11, 16, 20), Layer.ETHERNET), 22: Layer.IPV4, 23: Layer.IPV6}
GPE_TYPES = {1: Layer.IPV4, 2: Layer.IPV6, 3: Layer.ETHERNET}
# The bytes that must be there before a layer is read.
HEADERS = {
    Layer.ETHERNET: 14, Layer.VLAN: 4, Layer.IPV4: 20, Layer.IPV6: 40, Layer.IP: 1, Layer.MPLS: 5, Layer.VNTAG: 6,
    Layer.ARISTA: 14, Layer.COOKED: 16, Layer.COOKED2: 20, Layer.LOOPBACK: 4, Layer.ERF: 18, Layer.GRE: 4, Layer.ERSPAN2: 8,
    Layer.ERSPAN3: 12, Layer.UDP: 8, Layer.VXLAN: 8, Layer.VXLAN_GPE: 8, Layer.GENEVE: 8, Layer.PPPOE: 8,
    Layer.TTAG: 8,
}  # fmt: skip


def _lookup(table: dict[int, int], default: int, size: int = 65536) -> bytearray:
    layers = bytearray([default]) * size
    for code, layer in table.items():
        layers[code] = layer
    return layers


@cython.final
@cython.cclass
class Unwrapper:
    by_link: bytearray
    by_ether_type: bytearray
    by_protocol: bytearray
    by_port: bytearray
    headers: bytearray
    counts: c.Vector  # of packets, by layer
    unread_types: c.Vector  # of packets, by the ethertype that ended their walk
    use_hardware_time: c.flag
    stamped: c.i64  # TCP packets that have a hardware time
    last_trailer_time: c.i64
    notices: Notices
    fragments: Defragmenter
    trace: list[tuple[int, int, int, int]]
    is_tracing: c.flag
    joins_fragments: c.flag
    # The packet in hand.
    chunk: Chunk
    data: bytearray
    row: c.i64
    frame: c.i64  # where the innermost Ethernet header is, or -1
    is_stamped: c.flag
    at: c.i64
    end: c.i64
    missing: c.i64  # bytes beyond `end` that were on the wire
    checksum: c.i64  # bytes of FCS that `end` and `missing` still include
    addresses: c.i64
    address_size: c.i64

    def __init__(self, notices: Notices, use_hardware_time: bool = False) -> None:
        self.by_link = _lookup(LINK_TYPES, Layer.UNKNOWN_LINK)
        self.by_ether_type = _lookup(ETHER_TYPES, Layer.OTHER)
        self.by_protocol = _lookup(IP_PROTOCOLS, Layer.OTHER, 256)
        self.by_port = _lookup(UDP_PORTS, Layer.DATAGRAM)
        self.headers = _lookup(HEADERS, 0, Layer.END)
        self.counts = np.zeros(Layer.END, np.int64).data
        self.unread_types = np.zeros(65536, np.int64).data
        self.use_hardware_time = use_hardware_time
        self.stamped, self.last_trailer_time = 0, NO_TIME
        self.notices = notices
        self.fragments = Defragmenter(notices)
        self.is_tracing, self.joins_fragments = False, True

    def segments(self, chunk: Chunk) -> Rows:
        self.chunk, self.data = chunk, chunk.data
        found: Rows = Rows(SegmentCol.WIDTH, chunk.packets.count)
        count: c.i64 = chunk.packets.count
        row: c.i64 = 0
        while row < count:
            first: c.i64 = unwrap_plain(chunk, row, count, found, self.counts)
            row = min(count, first + (1 if first > row else DETOUR))
            other: c.i64
            for other in range(first, row):
                self._packet(other, found)
        return found

    def layers(self, chunk: Chunk) -> list[tuple[int, int, int, int]]:
        """Return the layer, start, end and hardware time of each part of the chunk's first packet."""
        self.chunk, self.data, self.trace, self.is_tracing = chunk, chunk.data, [], True
        self.joins_fragments = False
        layer: c.i64 = self._walk(0)
        if layer == Layer.TCP and self.end - self.at >= 20:
            header_end: c.i64 = min(self.end, self.at + 4 * (self.data[self.at + 12] >> 4))
            self.trace.append((Layer.TCP, self.at, header_end, NO_TIME))
            self.at, layer = header_end, Layer.OTHER
        return sorted([*self.trace, (layer, self.at, self.end, NO_TIME)], key=lambda part: part[1])

    def restamp(self, chunk: Chunk) -> bytearray:
        """Only give the packets their hardware times. Return a byte for each, which is 1 if it has one."""
        self.chunk, self.data, self.joins_fragments = chunk, chunk.data, False
        found: bytearray = bytearray(chunk.packets.count)
        row: c.i64
        for row in range(chunk.packets.count):
            self._walk(row)
            found[row] = self.is_stamped
        return found

    def layer_counts(self) -> list[int]:
        return list(self.counts)

    def stamped_count(self) -> int:
        """Return how many TCP packets had a hardware time."""
        return self.stamped

    def unknown_ether_types(self) -> dict[int, int]:
        """Count the packets of each ethertype that we can't read and that may hide TCP, commonest first."""
        counts = np.asarray(self.unread_types)
        found = np.flatnonzero(counts)
        found = found[np.argsort(-counts[found], kind="stable")]
        return {
            code: int(counts[code])
            for code in found.tolist()
            if code >= FIRST_ETHER_TYPE and code not in HOUSEKEEPING
        }

    def finish(self) -> None:
        self.fragments.finish()

    @cython.cfunc
    def _packet(self, row: c.i64, found: Rows) -> None:
        soon: c.i64 = self.chunk.packets.ahead(row, PacketCol.START)
        c.prefetch(self.data, soon + 12)
        c.prefetch(self.data, soon + 50)
        layer: c.i64 = self._walk(row)
        if layer == Layer.TCP:
            layer = self._segment(found)
            self.stamped += self.is_stamped and layer == Layer.TCP
        elif layer == Layer.LOG:
            self.address_size = 0
            self._add(found, self.at)
        self.counts[layer] += 1
        if Layer.UNKNOWN_LINK <= layer <= Layer.TOO_DEEP:
            self._report(layer, row)
        elif layer == Layer.BAD_FCS:
            notice = Notice("bad-fcs", self.chunk.stamp(row), size=1)
            if self.counts[layer] <= MAX_LISTED_BAD_FRAMES:
                self.notices.add(notice)
            else:
                self.notices.fold(notice)

    @cython.cfunc
    def _walk(self, row: c.i64) -> c.i64:
        packets: Rows = self.chunk.packets
        link: c.i64 = packets.cell[row, PacketCol.LINK]
        self.row, self.checksum = row, link >> 16
        self.frame, self.is_stamped = -1, False
        self.at = packets.cell[row, PacketCol.START]
        self.end = self.at + packets.cell[row, PacketCol.LENGTH]
        self.missing = packets.cell[row, PacketCol.WIRE_LENGTH] - packets.cell[row, PacketCol.LENGTH]
        layer: c.i64 = self.by_link[link & 0xFFFF]
        depth: c.i64 = 0
        while layer < Layer.TCP:
            if depth == MAX_LAYERS:
                return Layer.TOO_DEEP
            if self.end - self.at < self.headers[layer]:
                return Layer.CUT if self.missing and layer != Layer.UDP else Layer.OTHER
            start: c.i64 = self.at
            self.counts[layer] += 1
            following: c.i64 = self._unwrap(layer)
            if self.is_tracing and self.at > start and layer != Layer.ARISTA:
                self.trace.append((layer, start, self.at, NO_TIME))
            layer = following
            depth += 1
        return layer

    @cython.cfunc
    def _unwrap(self, layer: c.i64) -> c.i64:
        data: bytearray = self.data
        at: c.i64 = self.at
        self.at += self.headers[layer]
        if layer == Layer.ETHERNET:
            self.frame = at
        if layer in (
            Layer.ETHERNET,
            Layer.VLAN,
            Layer.VNTAG,
            Layer.TTAG,
            Layer.COOKED,
        ):  # Each ends in an ethertype.
            return self._ether_type(self.at - 2)
        if layer == Layer.IPV4:
            return self._ipv4(at)
        if layer == Layer.UDP:
            return self.by_port[be16(data, at + 2)]
        if layer == Layer.IPV6:
            return self._ipv6(at)
        if layer == Layer.IP:
            self.at = at
            return Layer.IPV6 if data[at] >> 4 == 6 else Layer.IPV4
        if layer == Layer.COOKED2:
            return self._ether_type(at)
        if layer == Layer.LOOPBACK:  # The family's number and byte order differ by system.
            return Layer.IP
        if layer in (Layer.ERSPAN2, Layer.VXLAN):
            return Layer.ETHERNET
        if layer == Layer.ERSPAN3:
            self.at += 8 * (data[at + 11] & 1)
            return Layer.IP if data[at + 10] >> 2 & 31 == 2 else Layer.ETHERNET
        if layer == Layer.VXLAN_GPE:
            return GPE_TYPES.get(data[at + 3], Layer.OTHER)
        if layer == Layer.GENEVE:
            self.at += 4 * (data[at] & 63)
            return self._ether_type(at + 2)
        if layer == Layer.PPPOE:
            return Layer.IP if be16(data, at + 6) in (0x21, 0x57) else Layer.OTHER
        if layer == Layer.MPLS:
            return self._mpls(at)
        if layer == Layer.GRE:
            return self._gre(at)
        return self._arista(at) if layer == Layer.ARISTA else self._erf(at)

    @cython.cfunc
    def _ether_type(self, at: c.i64) -> c.i64:
        code: c.i64 = be16(self.data, at)
        layer: c.i64 = self.by_ether_type[code]
        if layer == Layer.OTHER:
            self.unread_types[code] += 1
        return layer

    @cython.cfunc
    def _mpls(self, at: c.i64) -> c.i64:
        self.at = at + 4
        if not self.data[at + 2] & 1:
            return Layer.MPLS
        # Nothing names the payload. IP shows its version, and a pseudowire's control word starts with 0,
        # but so do many MAC addresses.
        nibble: c.i64 = self.data[at + 4] >> 4
        if nibble in (4, 6):
            return Layer.IP
        if nibble == 0 and (self._is_ether_type(at + 20) or not self._is_ether_type(at + 16)):
            self.at += 4
        return Layer.ETHERNET

    @cython.cfunc
    def _is_ether_type(self, at: c.i64) -> c.flag:
        return at + 2 <= self.end and self.by_ether_type[be16(self.data, at)] != Layer.OTHER

    @cython.cfunc
    def _gre(self, at: c.i64) -> c.i64:
        flags: c.i64 = be16(self.data, at)
        if flags & 0x4007:  # source routing, or PPTP's version
            return Layer.OTHER
        self.at += 4 * ((flags >> 15) + (flags >> 13 & 1) + (flags >> 12 & 1))  # checksum, key, sequence
        layer: c.i64 = self._ether_type(at + 2)
        # ERSPAN type I has no sequence number, and no header of its own.
        return Layer.ETHERNET if layer == Layer.ERSPAN2 and not flags & 0x1000 else layer

    @cython.cfunc
    def _erf(self, at: c.i64) -> c.i64:
        data: bytearray = self.data
        more: c.i64 = data[at + 8]
        self.at = at + 16
        while more & 0x80 and self.end - self.at >= 8:
            more = data[self.at]
            self.at += 8
        layer: c.i64 = ERF_TYPES.get(data[at + 8] & 0x7F, Layer.OTHER)
        if layer == Layer.ETHERNET and data[at + 9] & 0x10:  # The card saw a receive error.
            return Layer.BAD_FCS
        self.at += 2 * (layer == Layer.ETHERNET)
        # A record is padded beyond the frame, or cut short of it.
        wire_end: c.i64 = self.at + be16(data, at + 14)
        self.missing = max(0, wire_end - self.end)
        self.end = min(self.end, wire_end)
        return layer

    @cython.cfunc
    def _arista(self, at: c.i64) -> c.i64:
        form: c.i64 = self.data[at + 3] >> 4
        if be16(self.data, at) != 1 or form not in (1, 2):
            return Layer.OTHER
        self.at = at + (14 if form == 1 else 12)
        captured: c.i64 = self.chunk.packets.cell[self.row, PacketCol.TIME]
        self._hardware_time(Layer.ARISTA, at, self.at, arista_time(self.data, at + 4, form == 2, captured))
        return self._ether_type(self.at - 2)

    @cython.cfunc
    def _trailer(self, start: c.i64) -> None:
        """One form's bytes can pass for another's time, so the nearest to the capture's own wins."""
        captured: c.i64 = self.chunk.packets.cell[self.row, PacketCol.TIME]
        best: c.i64 = NO_TIME
        best_layer: c.i64 = 0
        best_end: c.i64 = 0
        form: c.i64
        for form in range(4 if self.end - start >= 20 else 2):
            end: c.i64 = self.end - 4 * (form >> 1)  # A new FCS may follow the trailer.
            time: c.i64 = (
                exablaze_time(self.data, end, captured)
                if form & 1
                else metamako_time(self.data, end, captured)
            )
            if time != NO_TIME and (best == NO_TIME or abs(time - captured) < abs(best - captured)):
                best, best_layer, best_end = time, Layer.EXABLAZE if form & 1 else Layer.METAMAKO, end
        # A clock that is unset or far out proves nothing: a misread trailer can be just as near to it.
        is_sure: c.flag = (
            captured // BILLION >= YEAR_2010 and max(best - captured, captured - best) < MAX_CLOCK_OFFSET
        )
        if (is_sure or not self._proven_trailer(start)) and best != NO_TIME:
            self._believe(best_layer, best_end, best)

    @cython.cfunc
    def _proven_trailer(self, start: c.i64) -> c.flag:
        """Believe a trailer that follows its frame's original FCS, and return whether there is one."""
        data: bytearray = self.data
        start = original_fcs_end(data, self.frame, start, self.end) if self.frame >= 0 else -1
        best: c.i64 = -1
        best_form: c.i64 = 0
        form: c.i64
        for form in range(4 if start >= 0 else 0):
            end: c.i64 = self.end - 4 * (form >> 1)
            score: c.i64 = (
                exablaze_likeness(data, start, end, self.last_trailer_time)
                if form & 1
                else metamako_likeness(data, start, end, self.last_trailer_time)
            )
            if score > best:
                best, best_form = score, form
        if best < 0:
            return False
        end = self.end - 4 * (best_form >> 1)
        if best_form & 1:
            self._believe(Layer.EXABLAZE, end, exablaze_time(data, end, ANY_TIME))
        else:
            self._believe(Layer.METAMAKO, end, metamako_time(data, end, ANY_TIME))
        return True

    @cython.cfunc
    def _believe(self, layer: c.i64, end: c.i64, time: c.i64) -> None:
        self.counts[layer] += 1
        self.last_trailer_time = time
        self._hardware_time(layer, end - (12 if layer == Layer.METAMAKO else 16), end, time)

    @cython.cfunc
    def _hardware_time(self, layer: c.i64, start: c.i64, end: c.i64, time: c.i64) -> None:
        self.is_stamped = True
        if self.is_tracing:
            self.trace.append((layer, start, end, time))
        if self.use_hardware_time:
            self.chunk.packets.cell[self.row, PacketCol.TIME] = min(max(time, NO_TIME), LATEST)

    @cython.cfunc
    def _bound(self, end: c.i64, is_stated: c.flag) -> None:
        """Cut at the IP length. Segmentation offload leaves it 0, and then only the FCS is cut."""
        if not is_stated:
            end = self.end + self.missing - self.checksum
        elif self.end - end >= 16 and not self.missing:
            self._trailer(end)
        self.missing, self.checksum = max(0, end - self.end), 0
        self.end = min(self.end, end)

    @cython.cfunc
    def _ipv4(self, at: c.i64) -> c.i64:
        data: bytearray = self.data
        first: c.i64 = data[at]
        length: c.i64 = be16(data, at + 2)
        if first >> 4 != 4 or first & 15 < 5 or 0 < length < 4 * (first & 15):
            return Layer.OTHER
        self.at = at + 4 * (first & 15)
        self.addresses, self.address_size = at + 12, 4
        self._bound(at + length, length != 0)
        fragment: c.i64 = be16(data, at + 6) & 0x3FFF
        if fragment:
            return self._fragment(
                data[at + 9], be16(data, at + 4), 8 * (fragment & 0x1FFF), fragment >> 13 != 0
            )
        return self.by_protocol[data[at + 9]]

    @cython.cfunc
    def _ipv6(self, at: c.i64) -> c.i64:
        data: bytearray = self.data
        if data[at] >> 4 != 6:
            return Layer.OTHER
        length: c.i64 = be16(data, at + 4)
        self.addresses, self.address_size = at + 8, 16
        self._bound(at + 40 + length, length != 0)
        protocol: c.i64 = data[at + 6]
        while protocol in (0, 43, 44, 51, 60):  # hop by hop, routing, fragment, authentication, destination
            at = self.at
            if self.end - at < 8:
                return Layer.CUT if self.missing else Layer.OTHER
            if protocol == 44:
                self.at += 8
                place: c.i64 = be16(data, at + 2)
                if place & 0xFFF9:
                    return self._fragment(data[at], be32(data, at + 4), place & 0xFFF8, place & 1 != 0)
            else:
                self.at += 4 * (data[at + 1] + 2) if protocol == 51 else 8 * (data[at + 1] + 1)
            protocol = data[at]
        return self.by_protocol[protocol]

    @cython.cfunc
    def _fragment(self, protocol: c.i64, identification: c.i64, offset: c.i64, more: c.flag) -> c.i64:
        layer: c.i64 = self.by_protocol[protocol]
        if layer == Layer.OTHER or self.at > self.end:
            return Layer.OTHER
        if not self.joins_fragments:
            return layer if offset == 0 else Layer.FRAGMENT
        if self.missing:
            return Layer.CUT if layer != Layer.UDP else Layer.FRAGMENT
        addresses = bytes(self.data[self.addresses : self.addresses + 2 * self.address_size])
        key = b"%c%b%d" % (protocol, addresses, identification)
        stamp = self.chunk.stamp(self.row)
        pieces = self.chunk.pieces(self.row, self.at, self.end - self.at)
        whole = self.fragments.add(key, offset, more, pieces, stamp)
        if whole is None:
            return Layer.FRAGMENT
        self.at = len(self.data)
        self.row = self.chunk.join(whole, stamp)
        self.end = len(self.data)
        return layer

    @cython.cfunc
    def _segment(self, found: Rows) -> c.i64:
        if self.end - self.at < 16:  # The ports, numbers, flags and window are all that we need.
            return Layer.CUT if self.missing else Layer.OTHER
        start: c.i64 = self.at + 4 * (self.data[self.at + 12] >> 4)
        if start < self.at + 20 or start > self.end + self.missing:
            return Layer.OTHER
        if start > self.end:
            self.missing -= start - self.end
        self._add(found, min(start, self.end))
        return Layer.TCP

    @cython.cfunc
    def _add(self, found: Rows, start: c.i64) -> None:
        row: c.i64 = found.add()
        found.cell[row, SegmentCol.PACKET] = self.row
        found.cell[row, SegmentCol.ADDRESSES] = self.addresses if self.address_size else 0
        found.cell[row, SegmentCol.ADDRESS_SIZE] = self.address_size
        found.cell[row, SegmentCol.HEADER] = self.at
        found.cell[row, SegmentCol.START] = start
        found.cell[row, SegmentCol.LENGTH] = self.end - start
        found.cell[row, SegmentCol.MISSING] = self.missing

    def _report(self, layer: int, row: c.i64) -> None:
        link = self.chunk.packets.cell[row, PacketCol.LINK] & 0xFFFF
        detail = {
            Layer.UNKNOWN_LINK: f"link type {link} is not supported",
            Layer.CUT: "the snap length cut their headers",
            Layer.TOO_DEEP: f"they have more than the limit of {MAX_LAYERS} layers",
        }[layer]
        self.notices.fold(Notice("unreadable-packets", self.chunk.stamp(row), -layer, 1, detail=detail))
