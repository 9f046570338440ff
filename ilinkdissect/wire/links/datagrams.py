"""Collect a chunk's UDP datagrams for the feed stage, or only count those that look like market data."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.native import c
from ilinkdissect.native.octets import be16
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import UDP_HEADER_SIZE, SegmentCol
from ilinkdissect.wire.feeds.recognition import starts_like_market_data


class Datagrams:
    """The datagrams of the chunk in hand, as rows of `SegmentCol` whose HEADER is UDP's."""

    def __init__(self) -> None:
        self.are_kept = False
        self.market_count = 0  # in all chunks, while they are not kept
        self.rows = Rows(SegmentCol.WIDTH)

    def begin(self, chunk: Chunk) -> None:
        self.data = chunk.data
        if self.are_kept:
            self.rows = Rows(SegmentCol.WIDTH, chunk.packets.count)

    def add(self, packet: c.i64, addresses: c.i64, size: c.i64, header: c.i64, end: c.i64) -> c.flag:
        """Take the datagram whose captured bytes end at `end`. `size` is that of one address."""
        start: c.i64 = header + UDP_HEADER_SIZE
        stated_end: c.i64 = max(start, header + be16(self.data, header + 4))
        end = min(end, stated_end)
        if not self.are_kept:
            if starts_like_market_data(self.data, start, end, stated_end - end):
                self.market_count += 1
            return False
        datagram: c.Row = self.rows.add_row()
        datagram[SegmentCol.PACKET] = packet
        datagram[SegmentCol.ADDRESSES] = addresses
        datagram[SegmentCol.ADDRESS_SIZE] = size
        datagram[SegmentCol.HEADER] = header
        datagram[SegmentCol.START] = start
        datagram[SegmentCol.LENGTH] = end - start
        datagram[SegmentCol.MISSING] = stated_end - end
        return True
