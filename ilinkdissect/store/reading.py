"""One pass over a capture: chunks go through the wire stages, and come out as batches."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum
from typing import TYPE_CHECKING

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Template
from ilinkdissect.native.rows import Rows
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.merge import merged_chunks
from ilinkdissect.sources.reader import CHUNK_SIZE
from ilinkdissect.store.batch import Batch, interleaved
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import NO_TIME, PacketCol
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.framing.fix_frames import FixRuler
from ilinkdissect.wire.framing.framer import Framer
from ilinkdissect.wire.framing.registry import Registry
from ilinkdissect.wire.framing.sbe_frames import Shapes
from ilinkdissect.wire.links.layers import Layer
from ilinkdissect.wire.links.unwrapper import Unwrapper
from ilinkdissect.wire.notices import Notices
from ilinkdissect.wire.tcp.reassembler import Reassembler
from ilinkdissect.wire.tcp.streams import RunLog

if TYPE_CHECKING:
    from ilinkdissect.store.feed_batch import FeedBatch
    from ilinkdissect.wire.feeds.reader import FeedReader

Progress = Callable[[int, int | None], None]  # bytes read, and their total if it is known


class MarketUse(Enum):
    """What a pass does with market data."""

    NONE = "none"
    GAPS = "gaps"  # It only reports what the feeds lack.
    MESSAGES = "messages"  # Its batches have the market data messages too.
    EVENTS = "events"  # It is read through `feed_batches`, for the books.


def _unmasked(batch: Batch) -> Batch:
    return batch


class Reading:
    """One pass over some inputs. Its attributes describe what has been read so far.

    Every batch goes through `mask`, so that no reader sees a malformed logon's credentials. `on_segments` is
    shown each chunk with its table of TCP segments, and again with its datagrams if market data is read.
    Readings of the parts of one archive can share a `registry` or `links`, and go on counting from
    `first_packet`.
    """

    def __init__(
        self,
        inputs: list[Input],
        templates: Mapping[int, Template],
        data_tags: dict[int, int],
        hardware_time: bool,
        *,
        mask: Callable[[Batch], Batch] | None = None,
        registry: Registry | None = None,
        links: Unwrapper | None = None,
        first_packet: int = 0,
        on_segments: Callable[[Chunk, Ints], None] | None = None,
    ) -> None:
        self.inputs = inputs
        self.hardware_time = hardware_time
        self.mask = mask or _unmasked
        self.registry = registry or Registry(templates, Notices())
        self.notices = self.registry.notices
        self.connections = self.registry.connections
        self.links = links or Unwrapper(self.notices, hardware_time)
        self.tcp = Reassembler()
        self.framer = Framer(self.registry, Shapes(templates), FixRuler(data_tags))
        self.chunk_size = CHUNK_SIZE  # It can be changed until the pass begins.
        self.packets = first_packet
        self.messages = 0
        self.first_time = self.last_time = NO_TIME
        self.is_finished = False
        self.feeds: FeedReader | None = None
        self.flows: list[Connection] = []  # of market data
        self._on_segments = on_segments

    def read_market(self, templates: Mapping[int, Template], use: MarketUse) -> None:
        """Have the pass, which has not begun, read the feeds too. Without their templates it does not."""
        if templates and use is not MarketUse.NONE:
            from ilinkdissect.wire.feeds.reader import FeedReader

            self.feeds = FeedReader(
                templates, self.notices, use is MarketUse.MESSAGES, use is MarketUse.EVENTS
            )
            self.flows = self.feeds.directory.flows
            self.links.datagrams().are_kept = True

    def batches(self, progress: Progress | None = None, is_live: bool = False) -> Iterator[Batch]:
        """If `is_live`, a quiet pipe lets time pass, so that no message waits for the next packet."""
        for batch in self.dissect(self._chunks(progress), is_live):
            if len(batch):
                yield batch

    def feed_batches(self, progress: Progress | None = None) -> "Iterator[FeedBatch]":
        """Read nothing but market data, as the feeds' events. TCP is passed over."""
        return self.dissect_feeds(self._chunks(progress))

    def _chunks(self, progress: Progress | None) -> Iterator[Chunk | None]:
        total = None if any(file.pipe for file in self.inputs) else sum(file.size for file in self.inputs)
        for file in self.inputs:
            file.position = 0
        for chunk in merged_chunks(self.inputs, self.notices, self.chunk_size):
            if progress:
                progress(sum(file.pipe.seen if file.pipe else file.position for file in self.inputs), total)
            yield chunk

    def dissect_feeds(self, chunks: Iterable[Chunk | None]) -> "Iterator[FeedBatch]":
        from ilinkdissect.store.feed_batch import FeedBatch

        feeds = self.feeds
        assert feeds is not None

        def batches(complete: list[tuple[Chunk, Ints]]) -> Iterator[FeedBatch]:
            for chunk, events in complete:
                yield FeedBatch(
                    chunk.data, chunk.packets.array(), events, feeds.directory.feeds, chunk.joined
                )

        for chunk in chunks:
            if chunk is not None:
                _, last_time = self._unwrap(chunk)
                yield from batches(feeds.take(chunk, self.links.datagrams().rows, self.packets, last_time))
        last = feeds.finish(Chunk(bytearray()), self.last_time)
        self.is_finished = True
        yield from batches(last)

    def _unwrap(self, chunk: Chunk) -> tuple[Rows, int]:
        """Return a chunk's TCP segments, and the time of its last packet."""
        count = chunk.packets.count
        chunk.count_from(self.packets)
        segments = self.links.segments(chunk)
        if self._on_segments:
            self._on_segments(chunk, segments.array())
            if self.feeds:
                self._on_segments(chunk, self.links.datagrams().rows.array())
        self._count(chunk, count)  # Only now are hardware times in place.
        return segments, int(chunk.packets.array()[count - 1, PacketCol.TIME]) if count else NO_TIME

    def dissect(self, chunks: Iterable[Chunk | None], is_live: bool = False) -> Iterator[Batch]:
        busy_at = time.monotonic_ns()
        for chunk in chunks:
            if chunk is not None:
                segments, last_time = self._unwrap(chunk)
                if self.feeds:
                    self.feeds.take(chunk, self.links.datagrams().rows, self.packets, last_time)
                yield self._with_market(self._frame(self.tcp.runs(chunk, segments, last_time)))
                busy_at = time.monotonic_ns()
            else:
                waited = time.monotonic_ns() - busy_at if is_live else 0
                yield self._frame(self.tcp.idle(Chunk(bytearray()), waited), is_live)
        self.links.finish()
        chunk = Chunk(bytearray())
        if self.feeds:
            self.feeds.finish(chunk, self.last_time)
        last = self._with_market(self._frame(self.tcp.finish(chunk)))
        if (
            not self.connections and not self.flows and self.registry.first_snapped
        ):  # It may be why nothing was found.
            self.notices.add(self.registry.first_snapped)
        self.is_finished = True
        yield last

    def warnings(self) -> list[str]:
        """Say, without naming the files, where the reading could not do as it was asked."""
        if not self.hardware_time or not self.packets:
            return []
        stamped, counts = self.links.stamped_count(), self.links.layer_counts()
        total = counts[Layer.TCP] + (counts[Layer.DATAGRAM] if self.feeds else 0)
        kind = "TCP or UDP" if self.feeds else "TCP"
        if not stamped:
            return [f"no {kind} packet has a hardware time, so the times are the capture's own"]
        if stamped < total:
            return [
                f"hardware time is missing from {total - stamped:,} of {total:,} {kind} packets,"
                " which keep the capture's own, so two clocks are mixed"
            ]
        return []

    def _count(self, chunk: Chunk, count: int) -> None:
        self.packets += count
        earliest, latest = chunk.time_span(count)
        if latest != NO_TIME:
            self.first_time = earliest if self.first_time == NO_TIME else min(self.first_time, earliest)
            self.last_time = max(self.last_time, latest)

    def _with_market(self, batch: Batch) -> Batch:
        if not self.feeds or not self.feeds.wants_messages:
            return batch
        return interleaved(batch, self.feeds.messages())

    def _frame(self, log: RunLog, is_idle: bool = False) -> Batch:
        messages = self.framer.frame(log, is_idle).array()
        self.registry.orient(messages)
        self.messages += len(messages)
        return self.mask(Batch(log.chunk.data, log.chunk.packets.array(), messages, log.chunk.joined))
