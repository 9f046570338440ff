"""Fast lanes for the commonest case of the link and TCP stages, which skip their general code.

Each takes rows for as long as they are plain, writes just what the general code would, and returns the first
row that it did not take. With the framer's own lane, they make the wire stages three times as fast.
"""

from __future__ import annotations

import cython  # noqa: F401
import numpy as np

from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, LARGEST, LOW_32, SPREAD_1
from ilinkdissect.native.octets import le32, le64, twos_complement
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import UDP_HEADER_SIZE, PacketCol, RunCol, RunKind, SegmentCol
from ilinkdissect.wire.links.datagrams import Datagrams
from ilinkdissect.wire.links.layers import Layer
from ilinkdissect.wire.links.link_types import LINK_ETHERNET
from ilinkdissect.wire.links.walker import LayerWalker
from ilinkdissect.wire.tcp.constants import FAR, TcpFlag, TcpHeader
from ilinkdissect.wire.tcp.streams import RunLog, Stream
from ilinkdissect.wire.tuning import CACHED_STREAMS, TABLE_AHEAD


def unwrap_plain(
    chunk: Chunk, row: c.i64, end_row: c.i64, found: Rows, datagrams: Datagrams, walker: LayerWalker
) -> c.i64:
    """Take whole packets of Ethernet, at most one VLAN tag, IPv4 without options, and TCP or UDP."""
    packets: c.Matrix = chunk.packets.cell
    segments: c.Matrix = found.cell
    data: bytearray = chunk.data
    first: c.i64 = row
    out: c.i64 = found.count
    tagged: c.i64 = 0
    udp: c.i64 = 0
    while row < end_row:
        packet: c.Row = c.row(packets, row)
        soon: c.i64 = c.row(packets, min(row + AHEAD, end_row - 1))[PacketCol.START]
        c.prefetch(data, soon + 12)
        c.prefetch(data, soon + 50)
        c.prefetch_cell(packets, row + TABLE_AHEAD, 0)
        c.prefetch_cell(segments, out + AHEAD, 0)
        size: c.i64 = packet[PacketCol.LENGTH]
        if packet[PacketCol.LINK] != LINK_ETHERNET or size < 54 or size != packet[PacketCol.WIRE_LENGTH]:
            break
        start: c.i64 = packet[PacketCol.START]
        headers: c.Raw = c.window(data, start, 54)  # 14 of Ethernet, 20 of IP and 20 of TCP
        tags: c.i64 = 1 if c.big(headers, 12, 2) == 0x8100 else 0
        ip: c.i64 = 14 + 4 * tags
        if c.big(headers, ip - 2, 4) >> 8 != 0x080045:  # the ethertype and IP's first byte
            break
        protocol: c.i64 = c.big(headers, ip + 6, 4) & 0x3FFF00FF  # A fragment makes it no protocol's number.
        end: c.i64 = ip + c.big(headers, ip + 2, 2)
        if protocol != 6:
            if protocol != 17 or end < ip + 20 + UDP_HEADER_SIZE or not 0 <= size - end < 16:
                break
            if walker.by_udp_port[c.big(headers, ip + 22, 2)] != Layer.DATAGRAM:  # It is a tunnel.
                break
            datagrams.add(row, start + ip + 12, 4, start + ip + 20, start + end)
            tagged += tags
            udp += 1
            row += 1
            continue
        payload: c.i64 = ip + 20 + 4 * (headers[ip + 20 + TcpHeader.DATA_OFFSET] >> 4)
        if payload < ip + 40 or payload > end or not 0 <= size - end < 16:  # More may be a trailer.
            break
        segment: c.Row = c.row(segments, out)
        segment[SegmentCol.PACKET] = row
        segment[SegmentCol.ADDRESSES] = start + ip + 12
        segment[SegmentCol.ADDRESS_SIZE] = 4
        segment[SegmentCol.HEADER] = start + ip + 20
        segment[SegmentCol.START] = start + payload
        segment[SegmentCol.LENGTH] = end - payload
        segment[SegmentCol.MISSING] = 0
        tagged += tags
        out += 1
        row += 1
    found.count = out
    counts: c.Vector = walker.counts
    counts[Layer.ETHERNET] += row - first
    counts[Layer.VLAN] += tagged
    counts[Layer.IPV4] += row - first
    counts[Layer.TCP] += row - first - udp
    counts[Layer.UDP] += udp
    counts[Layer.DATAGRAM] += udp
    return row


class StreamCache:
    """A cache of IPv4 streams by their addresses and ports, for segments that are just what comes next."""

    def __init__(self) -> None:
        self._keys = np.zeros((CACHED_STREAMS, 3), np.int64).data  # addresses, ports, generation
        self._streams = [Stream(-1)] * CACHED_STREAMS
        self._generation = 1  # Only the keys of this generation count.

    def clear(self) -> None:
        """Forget every stream, as a reset or a dropped connection requires."""
        self._generation += 1

    def _slot(self, addresses: c.i64, ports: c.i64) -> c.i64:
        """Hash by multiplying, and keep some of the upper bits, which are the best mixed."""
        return (((addresses + ports * 31) * SPREAD_1 & LARGEST) >> 40) & (CACHED_STREAMS - 1)

    def admit(self, stream: Stream, data: bytearray, addresses_at: c.i64, header: c.i64) -> None:
        addresses: c.i64 = le64(data, addresses_at)
        slot: c.i64 = self._slot(addresses, le32(data, header))
        self._keys[slot, 0] = addresses
        self._keys[slot, 1] = le32(data, header)
        self._keys[slot, 2] = self._generation
        self._streams[slot] = stream

    def deliver_plain(self, log: RunLog, found: Rows, row: c.i64, deadline: c.i64) -> c.i64:
        """Take segments that are next in a cached stream, with only ACK set and nothing waiting."""
        segments: c.Matrix = found.cell
        packets: c.Matrix = log.chunk.packets.cell
        runs: c.Matrix = log.runs.cell
        data: bytearray = log.chunk.data
        out: c.i64 = log.runs.count
        end_row: c.i64 = min(found.count, row + len(runs) - out)
        while row < end_row:
            segment: c.Row = c.row(segments, row)
            soon: c.i64 = c.row(segments, min(row + AHEAD, end_row - 1))[SegmentCol.HEADER]
            c.prefetch(data, soon - 8)
            c.prefetch(data, soon + 15)
            c.prefetch_cell(segments, row + TABLE_AHEAD, 0)
            c.prefetch_cell(packets, segment[SegmentCol.PACKET] + AHEAD, PacketCol.TIME)
            c.prefetch_cell(runs, out + AHEAD, 0)
            time: c.i64 = c.row(packets, segment[SegmentCol.PACKET])[PacketCol.TIME]
            if segment[SegmentCol.ADDRESS_SIZE] != 4 or segment[SegmentCol.MISSING] or time >= deadline:
                break
            header: c.Raw = c.window(data, segment[SegmentCol.HEADER], TcpHeader.NEEDED_SIZE)
            addresses: c.i64 = le64(data, segment[SegmentCol.ADDRESSES])
            ports: c.i64 = c.little(header, 0, 4)
            slot: c.i64 = self._slot(addresses, ports)
            key: c.Row = c.row(self._keys, slot)
            if key[0] != addresses or key[1] != ports or key[2] != self._generation:
                break
            stream: Stream = self._streams[slot]
            flags: c.i64 = header[TcpHeader.FLAGS] & (TcpFlag.FIN | TcpFlag.SYN | TcpFlag.RST | TcpFlag.ACK)
            if flags != TcpFlag.ACK or c.big(header, TcpHeader.WINDOW, 2) == 0:
                break
            sequence: c.i64 = c.big(header, TcpHeader.SEQUENCE, 4)
            if stream.next < 0 or sequence != stream.next & LOW_32 or stream.acked > stream.next:
                break
            if stream.is_closed or stream.is_stalled or stream.waiting_cost or stream.peer.waiting_cost:
                break
            if stream.peer.next >= 0:
                ahead: c.i64 = twos_complement(c.big(header, TcpHeader.ACK, 4) - stream.peer.next, 32)
                if not -FAR <= ahead <= 0:
                    break
                stream.peer.acked = max(stream.peer.acked, stream.peer.next + ahead)
            size: c.i64 = segment[SegmentCol.LENGTH]
            if size:
                run: c.Row = c.row(runs, out)
                run[RunCol.KIND] = RunKind.DATA
                run[RunCol.STREAM] = stream.identity
                run[RunCol.PACKET] = segment[SegmentCol.PACKET]
                run[RunCol.START] = segment[SegmentCol.START]
                run[RunCol.LENGTH] = size
                run[RunCol.POSITION] = stream.next
                run[RunCol.PREVIOUS] = stream.last_run
                stream.last_run = log.first + out
                stream.next += size
                stream.is_silent = False
                out += 1
            row += 1
        log.runs.count = out
        return row
