"""Walk one packet's link layers and tunnels, down to TCP or to whatever ends the walk.

The table in layers.py is enough to step over most headers. The others have a function here, which is given
the header's offset, `at`, while `walker.at` is already past its fixed part. It may move `walker.at`, may
bring `walker.end` forward, and returns the next layer.

IP and TCP checksums are never verified: offload leaves them wrong.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.native import c
from ilinkdissect.native.constants import BILLION
from ilinkdissect.native.octets import be16, be32, twos_complement
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import LATEST, NO_TIME, PacketCol
from ilinkdissect.wire.limits import MAX_LAYERS
from ilinkdissect.wire.links.fragments import Defragmenter
from ilinkdissect.wire.links.layers import ABSENT, LAYERS, Layer
from ilinkdissect.wire.links.link_types import fcs_size_of, link_type_of
from ilinkdissect.wire.links.trailers import TrailerFinder
from ilinkdissect.wire.notices import Notices


def _layers_by(field: str, default: int) -> bytearray:
    """Return the layer that each 16-bit number announces, by one field of the table."""
    layers = bytearray([default]) * 65536
    for layer, spec in enumerate(LAYERS):
        for number in getattr(spec, field):
            if layers[number] != default:
                raise ValueError(f"two layers have {number} among their {field}")
            layers[number] = layer
    return layers


def _byte_table(values: list[int | None]) -> bytearray:
    return bytearray([ABSENT if value is None else value for value in values])


class LayerWalker:
    """A cursor in the packet in hand, with counts of the layers that it has passed in all packets."""

    def __init__(self, notices: Notices, uses_hardware_time: bool) -> None:
        self.by_link_type = _layers_by("link_types", Layer.UNKNOWN_LINK)
        self.by_ether_type = _layers_by("ether_types", Layer.OTHER)
        self.by_ip_protocol = _layers_by("ip_protocols", Layer.OTHER)
        self.by_udp_port = _layers_by("udp_ports", Layer.DATAGRAM)
        self.sizes = bytearray([spec.size for spec in LAYERS])
        # A row that has a Python function is left out of these two, and so goes to `_by_functions`.
        self.ether_types_at = _byte_table([None if spec.full_size else spec.ether_type_at for spec in LAYERS])
        self.payloads = _byte_table([None if spec.full_size else spec.payload for spec in LAYERS])
        self.counts = np.zeros(len(LAYERS), np.int64).data
        self.unread_ether_types = np.zeros(65536, np.int64).data  # packets, by the one that ended their walk
        self.uses_hardware_time = uses_hardware_time
        self.trailers = TrailerFinder()
        self.fragments = Defragmenter(notices)
        # If it is a list, each header's layer, start, end and hardware time are added to it.
        self.trace: list[tuple[int, int, int, int]] | None = None
        self.addresses = self.address_size = 0  # of the innermost IP header, as in `SegmentCol`

    def begin(self, chunk: Chunk, joins_fragments: c.flag) -> None:
        self.chunk = chunk
        self.data = chunk.data
        self.joins_fragments = joins_fragments

    def walk(self, row: c.i64) -> c.i64:
        """Return the layer at which the packet's walk ends. Its bytes are then from `at` to `end`."""
        packet: c.Row = c.row(self.chunk.packets.cell, row)
        self.row = row  # It becomes that of a joined packet if this is a datagram's last fragment.
        self.frame = -1  # where the innermost Ethernet header is
        self.has_hardware_time = False
        self.at = packet[PacketCol.START]
        self.end = self.at + packet[PacketCol.LENGTH]
        self.missing = packet[PacketCol.WIRE_LENGTH] - packet[PacketCol.LENGTH]  # on the wire, beyond `end`
        self.fcs_size = fcs_size_of(packet[PacketCol.LINK])  # as long as `end` and `missing` include it
        layer: c.i64 = self.by_link_type[link_type_of(packet[PacketCol.LINK])]
        size: c.i64 = self.sizes[layer]
        depth: c.i64 = 0
        while size:
            if depth == MAX_LAYERS:
                return Layer.TOO_DEEP
            if self.end - self.at < size:
                return Layer.CUT if self.missing and layer != Layer.UDP else Layer.OTHER
            start: c.i64 = self.at
            self.at += size
            self.counts[layer] += 1
            following: c.i64 = _step(self, layer, start)
            # Arista's header is traced with its time.
            if self.trace is not None and self.at > start and layer != Layer.ARISTA:
                self.trace.append((layer, start, self.at, NO_TIME))
            layer = following
            size = self.sizes[layer]
            depth += 1
        return layer


@cython.cfunc
def _step(walker: LayerWalker, layer: c.i64, at: c.i64) -> c.i64:
    """Pass one header, and return the layer that follows it."""
    if layer == Layer.ETHERNET:
        walker.frame = at
        return _ether_type(walker, at + 12)
    if layer == Layer.IPV4:
        return _ipv4(walker, at)
    if layer == Layer.UDP:
        return walker.by_udp_port[be16(walker.data, at + 2)]
    if walker.ether_types_at[layer] != ABSENT:
        return _ether_type(walker, at + walker.ether_types_at[layer])
    if walker.payloads[layer] != ABSENT:
        return walker.payloads[layer]
    if layer == Layer.IPV6:
        return _ipv6(walker, at)
    if layer == Layer.IP:
        walker.at = at
        return Layer.IPV6 if walker.data[at] >> 4 == 6 else Layer.IPV4
    if layer == Layer.GRE:
        return _gre(walker, at)
    if layer == Layer.ERSPAN3:
        return _erspan3(walker, at)
    if layer == Layer.GENEVE:
        return _geneve(walker, at)
    if layer == Layer.MPLS:
        return _mpls(walker, at)
    if layer == Layer.ARISTA:
        return _arista(walker, at)
    if layer == Layer.ERF:
        return _erf(walker, at)
    return _by_functions(walker, layer, at)


@cython.cfunc
def _by_functions(walker: LayerWalker, layer: c.i64, at: c.i64) -> c.i64:
    """Pass a header by the Python functions of its row."""
    spec = LAYERS[layer]
    header = bytes(walker.data[at : walker.at])
    if spec.full_size:
        size: c.i64 = spec.full_size(header)
        if size < spec.size:
            return Layer.OTHER
        walker.at = at + size
    if spec.choose_payload:
        return spec.choose_payload(header)
    if spec.ether_type_at is not None:
        return _ether_type(walker, at + spec.ether_type_at)
    if spec.payload is None:
        raise ValueError(f"the row of {spec.name} does not say what follows its header")
    return spec.payload


@cython.cfunc
def _ether_type(walker: LayerWalker, at: c.i64) -> c.i64:
    ether_type: c.i64 = be16(walker.data, at)
    layer: c.i64 = walker.by_ether_type[ether_type]
    if layer == Layer.OTHER:
        walker.unread_ether_types[ether_type] += 1
    return layer


@cython.cfunc
def _is_ether_type(walker: LayerWalker, at: c.i64) -> c.flag:
    return at + 2 <= walker.end and walker.by_ether_type[be16(walker.data, at)] != Layer.OTHER


@cython.cfunc
def _mpls(walker: LayerWalker, at: c.i64) -> c.i64:
    walker.at = at + 4
    is_last_label: c.flag = walker.data[at + 2] & 1 != 0
    if not is_last_label:
        return Layer.MPLS
    # Nothing names the payload. IP shows its version, and a pseudowire's control word starts with 0,
    # but so do many MAC addresses.
    nibble: c.i64 = walker.data[at + 4] >> 4
    if nibble in (4, 6):
        return Layer.IP
    if nibble == 0 and (_is_ether_type(walker, at + 20) or not _is_ether_type(walker, at + 16)):
        walker.at += 4
    return Layer.ETHERNET


@cython.cfunc
def _gre(walker: LayerWalker, at: c.i64) -> c.i64:
    flags: c.i64 = be16(walker.data, at)
    if flags & 0x4007:  # source routing, or PPTP's version
        return Layer.OTHER
    if flags & 0x8000:  # a checksum
        walker.at += 4
    if flags & 0x2000:  # a key
        walker.at += 4
    has_sequence_number: c.flag = flags & 0x1000 != 0
    if has_sequence_number:
        walker.at += 4
    layer: c.i64 = _ether_type(walker, at + 2)
    # ERSPAN type I has no sequence number, and no header of its own.
    return Layer.ETHERNET if layer == Layer.ERSPAN2 and not has_sequence_number else layer


@cython.cfunc
def _erspan3(walker: LayerWalker, at: c.i64) -> c.i64:
    if walker.data[at + 11] & 1:  # The platform's own sub-header follows.
        walker.at += 8
    frame_type: c.i64 = walker.data[at + 10] >> 2 & 31
    return Layer.IP if frame_type == 2 else Layer.ETHERNET


@cython.cfunc
def _geneve(walker: LayerWalker, at: c.i64) -> c.i64:
    option_words: c.i64 = walker.data[at] & 63
    walker.at += 4 * option_words
    return _ether_type(walker, at + 2)


@cython.cfunc
def _erf(walker: LayerWalker, at: c.i64) -> c.i64:
    data: bytearray = walker.data
    walker.at = at + 16
    type_byte: c.i64 = data[at + 8]  # Its top bit says that an extension header follows.
    while type_byte & 0x80 and walker.end - walker.at >= 8:
        type_byte = data[walker.at]
        walker.at += 8
    record_type: c.i64 = data[at + 8] & 0x7F
    layer: c.i64 = Layer.OTHER
    if record_type in (2, 11, 16, 20):  # plain, or with a colour or a hash
        if data[at + 9] & 0x10:  # The card saw a receive error.
            return Layer.BAD_FCS
        layer = Layer.ETHERNET
        walker.at += 2  # padding
    elif record_type == 22:
        layer = Layer.IPV4
    elif record_type == 23:
        layer = Layer.IPV6
    # A record is padded beyond the frame, or cut short of it.
    wire_end: c.i64 = walker.at + be16(data, at + 14)
    walker.missing = max(0, wire_end - walker.end)
    walker.end = min(walker.end, wire_end)
    return layer


@cython.cfunc
def _arista(walker: LayerWalker, at: c.i64) -> c.i64:
    """A time that is labelled TAI is left as it is, since real switches label UTC so."""
    data: bytearray = walker.data
    form: c.i64 = data[at + 3] >> 4
    if be16(data, at) != 1 or form not in (1, 2):
        return Layer.OTHER
    seconds: c.i64
    if form == 1:
        seconds = be32(data, at + 4)
    else:  # The 48-bit form has only 16 bits of seconds: take the nearest time to the capture's own.
        walker.at = at + 12
        seconds = _capture_time(walker) // BILLION
        seconds = min(seconds + twos_complement(be16(data, at + 4) - seconds, 16), LATEST // BILLION)
    # Both forms end in the nanoseconds and an ethertype.
    _note_hardware_time(walker, Layer.ARISTA, at, walker.at, seconds * BILLION + be32(data, walker.at - 6))
    return _ether_type(walker, walker.at - 2)


@cython.cfunc
def _capture_time(walker: LayerWalker) -> c.i64:
    return walker.chunk.packets.cell[walker.row, PacketCol.TIME]


@cython.cfunc
def _note_hardware_time(walker: LayerWalker, layer: c.i64, start: c.i64, end: c.i64, time: c.i64) -> None:
    walker.has_hardware_time = True
    if walker.trace is not None:
        walker.trace.append((layer, start, end, time))
    if walker.uses_hardware_time:
        walker.chunk.packets.cell[walker.row, PacketCol.TIME] = min(max(time, NO_TIME), LATEST)


@cython.cfunc
def _end_at_ip_length(walker: LayerWalker, end: c.i64, is_stated: c.flag) -> None:
    """Segmentation offload leaves the length 0, and then only the FCS is cut."""
    if not is_stated:
        end = walker.end + walker.missing - walker.fcs_size
    elif walker.end - end >= 16 and not walker.missing:  # There is room for a timestamp trailer.
        trailer: TrailerFinder = walker.trailers
        if trailer.find(walker.data, walker.frame, end, walker.end, _capture_time(walker)):
            walker.counts[trailer.layer] += 1
            _note_hardware_time(walker, trailer.layer, trailer.start, trailer.end, trailer.time)
    walker.missing = max(0, end - walker.end)
    walker.fcs_size = 0
    walker.end = min(walker.end, end)


@cython.cfunc
def _ipv4(walker: LayerWalker, at: c.i64) -> c.i64:
    header: c.Raw = c.window(walker.data, at, 20)
    header_size: c.i64 = 4 * (header[0] & 15)
    length: c.i64 = c.big(header, 2, 2)
    if header[0] >> 4 != 4 or header_size < 20 or 0 < length < header_size:
        return Layer.OTHER
    protocol: c.i64 = header[9]
    identification: c.i64 = c.big(header, 4, 2)
    has_more: c.flag = header[6] & 0x20 != 0
    offset: c.i64 = 8 * (c.big(header, 6, 2) & 0x1FFF)
    walker.at = at + header_size
    walker.addresses = at + 12
    walker.address_size = 4
    _end_at_ip_length(walker, at + length, length != 0)
    if offset or has_more:
        return _fragment(walker, protocol, identification, offset, has_more)
    return walker.by_ip_protocol[protocol]


@cython.cfunc
def _ipv6(walker: LayerWalker, at: c.i64) -> c.i64:
    data: bytearray = walker.data
    if data[at] >> 4 != 6:
        return Layer.OTHER
    length: c.i64 = be16(data, at + 4)
    walker.addresses = at + 8
    walker.address_size = 16
    _end_at_ip_length(walker, at + 40 + length, length != 0)
    protocol: c.i64 = data[at + 6]
    while protocol in (0, 43, 44, 51, 60):  # hop by hop, routing, fragment, authentication, destination
        at = walker.at
        if walker.end - at < 8:
            return Layer.CUT if walker.missing else Layer.OTHER
        if protocol == 44:
            walker.at += 8
            offset: c.i64 = be16(data, at + 2) & 0xFFF8
            has_more: c.flag = data[at + 3] & 1 != 0
            if offset or has_more:
                return _fragment(walker, data[at], be32(data, at + 4), offset, has_more)
        elif protocol == 51:  # It alone counts its length in 32-bit words.
            walker.at += 4 * (data[at + 1] + 2)
        else:
            walker.at += 8 * (data[at + 1] + 1)
        protocol = data[at]
    return walker.by_ip_protocol[protocol]


@cython.cfunc
def _fragment(
    walker: LayerWalker, protocol: c.i64, identification: c.i64, offset: c.i64, has_more: c.flag
) -> c.i64:
    """Keep a fragment. If it completes its datagram, the walk goes on in the joined bytes."""
    layer: c.i64 = walker.by_ip_protocol[protocol]
    if layer == Layer.OTHER or walker.at > walker.end:
        return Layer.OTHER
    if not walker.joins_fragments:
        return layer if offset == 0 else Layer.FRAGMENT
    if walker.missing:
        return Layer.CUT if layer != Layer.UDP else Layer.FRAGMENT
    addresses = bytes(walker.data[walker.addresses : walker.addresses + 2 * walker.address_size])
    key = b"%c%b%d" % (protocol, addresses, identification)
    stamp = walker.chunk.stamp(walker.row)
    pieces = walker.chunk.pieces(walker.row, walker.at, walker.end - walker.at)
    whole = walker.fragments.add(key, offset, has_more, pieces, stamp)
    if whole is None:
        return Layer.FRAGMENT
    walker.at = len(walker.data)
    walker.row = walker.chunk.join(whole, stamp)
    walker.end = len(walker.data)
    return layer
