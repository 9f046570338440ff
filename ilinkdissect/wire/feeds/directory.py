"""The flows, lines and feeds of one reading. A flow is one sender's datagrams to one line."""

import numpy as np

from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import SegmentCol
from ilinkdissect.wire.connection import Connection, ConnectionKind
from ilinkdissect.wire.feeds.columns import (
    KEPT_PACKETS,
    MAX_FLOWS,
    MAX_LINES,
    FeedState,
    LineState,
    PassedCol,
)
from ilinkdissect.wire.feeds.feed import MarketFeed
from ilinkdissect.wire.feeds.line import FeedLine
from ilinkdissect.wire.notices import Notice, Notices

CHANNELS = 1000  # The last three digits of a line's port are its channel.
OVER_LIMIT = -2  # Notices fold by code and stream, so these have a negative stream of their own.


class LineDirectory:
    """Numbers the flows and lines as they appear. Each line starts as a feed of its own."""

    def __init__(self, notices: Notices) -> None:
        self.notices = notices
        self.flows: list[Connection] = []
        self.lines: list[FeedLine] = []
        self.feeds: list[MarketFeed] = []
        # The arbiter works on these tables too. Pages that are never touched take no memory.
        self.lines_of_flows = np.zeros(MAX_FLOWS, np.int64).data
        self.line_states = np.zeros((MAX_LINES, LineState.WIDTH), np.int64).data
        self.feed_states = np.zeros((MAX_LINES, FeedState.WIDTH), np.int64).data
        self.passed = np.zeros((MAX_LINES * KEPT_PACKETS, PassedCol.WIDTH), np.int64).data
        self._by_address: dict[tuple[bytes, int], int] = {}

    def add_flow(self, chunk: Chunk, datagram: list[int]) -> int:
        """Return the number of the flow that a row of `SegmentCol` begins, or -1 past the limits."""
        at, size = datagram[SegmentCol.ADDRESSES], datagram[SegmentCol.ADDRESS_SIZE]
        source, group = bytes(chunk.data[at : at + size]), bytes(chunk.data[at + size : at + 2 * size])
        at = datagram[SegmentCol.HEADER]
        ports = int.from_bytes(chunk.data[at : at + 2]), int.from_bytes(chunk.data[at + 2 : at + 4])
        stamp = chunk.stamp(datagram[SegmentCol.PACKET])
        number = self._by_address.get((group, ports[1]), len(self.lines))
        if number == MAX_LINES or len(self.flows) == MAX_FLOWS:
            detail = f"{MAX_LINES:,} lines and {MAX_FLOWS:,} senders to them"
            self.notices.fold(Notice("feed-limit", stamp, OVER_LIMIT, 1, detail=detail))
            return -1
        flow = Connection(-1, (source, group), ports, stamp, client=1, kind=ConnectionKind.DATAGRAM)
        if number == len(self.lines):
            self._by_address[group, ports[1]] = number
            self._add_line(number, flow.endpoint(1) or "", ports[1] % CHANNELS)
        self.lines_of_flows[len(self.flows)] = number
        self.flows.append(flow)
        return len(self.flows) - 1

    def _add_line(self, number: int, name: str, channel: int) -> None:
        line = FeedLine(name, _rows(self.line_states, number, 1))
        passed = _rows(self.passed, number * KEPT_PACKETS, KEPT_PACKETS)
        feed = MarketFeed(number, channel, name, _rows(self.feed_states, number, 1), passed)
        feed.adopt(line)
        self.lines.append(line)
        self.feeds.append(feed)

    def line_of(self, flow: int) -> FeedLine:
        return self.lines[self.lines_of_flows[flow]]

    def feed_of(self, line: FeedLine) -> MarketFeed:
        return self.feeds[line.state[LineState.FEED]]

    def successor(self, feed: int) -> MarketFeed:
        """Return the feed that another has since been merged into, or else that feed itself."""
        return self.feed_of(self.lines[feed])


def _rows(table: memoryview, first: int, count: int) -> memoryview:
    """Return some rows of a table as one flat run of integers, which shares the table's memory."""
    return table[first : first + count].cast("B").cast("q")
