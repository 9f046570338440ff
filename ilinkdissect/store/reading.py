"""One pass over a capture: chunks go through the wire stages, and come out as batches."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Template
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.merge import merged_chunks
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import NO_TIME, PacketCol
from ilinkdissect.wire.framing.fix_frames import FixRuler
from ilinkdissect.wire.framing.framer import Framer
from ilinkdissect.wire.framing.registry import Registry
from ilinkdissect.wire.framing.sbe_frames import Shapes
from ilinkdissect.wire.links.layers import Layer
from ilinkdissect.wire.links.unwrapper import Unwrapper
from ilinkdissect.wire.notices import Notices
from ilinkdissect.wire.tcp.reassembler import Reassembler
from ilinkdissect.wire.tcp.streams import RunLog

Progress = Callable[[int, int | None], None]  # bytes read, and their total if it is known


def _unmasked(batch: Batch) -> Batch:
    return batch


class Reading:
    """One pass over some inputs. Its attributes describe what has been read so far.

    Every batch goes through `mask`, so that no reader sees a malformed logon's credentials. `on_segments` is
    shown each chunk with its table of TCP segments. Readings of the parts of one archive can share a
    `registry` or `links`, and go on counting from `first_packet`.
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
        self.packets = first_packet
        self.messages = 0
        self.first_time = self.last_time = NO_TIME
        self.is_finished = False
        self._on_segments = on_segments

    def batches(self, progress: Progress | None = None, is_live: bool = False) -> Iterator[Batch]:
        """If `is_live`, a quiet pipe lets time pass, so that no message waits for the next packet."""
        total = None if any(file.pipe for file in self.inputs) else sum(file.size for file in self.inputs)
        for file in self.inputs:
            file.position = 0
        for batch in self.dissect(merged_chunks(self.inputs, self.notices), is_live):
            if progress:
                progress(sum(file.pipe.seen if file.pipe else file.position for file in self.inputs), total)
            if len(batch):
                yield batch

    def dissect(self, chunks: Iterable[Chunk | None], is_live: bool = False) -> Iterator[Batch]:
        busy_at = time.monotonic_ns()
        for chunk in chunks:
            if chunk is not None:
                count = chunk.packets.count
                chunk.count_from(self.packets)
                segments = self.links.segments(chunk)
                if self._on_segments:
                    self._on_segments(chunk, segments.array())
                self._count(chunk, count)  # Only now are hardware times in place.
                last_time = int(chunk.packets.array()[count - 1, PacketCol.TIME]) if count else NO_TIME
                yield self._frame(self.tcp.runs(chunk, segments, last_time))
                busy_at = time.monotonic_ns()
            else:
                waited = time.monotonic_ns() - busy_at if is_live else 0
                yield self._frame(self.tcp.idle(Chunk(bytearray()), waited), is_live)
        self.links.finish()
        last = self._frame(self.tcp.finish(Chunk(bytearray())))
        if not self.connections and self.registry.first_snapped:  # It may be why nothing was found.
            self.notices.add(self.registry.first_snapped)
        self.is_finished = True
        yield last

    def warnings(self) -> list[str]:
        """Say, without naming the files, where the reading could not do as it was asked."""
        if not self.hardware_time or not self.packets:
            return []
        stamped, total = self.links.stamped_count(), self.links.layer_counts()[Layer.TCP]
        if not stamped:
            return ["no TCP packet has a hardware time, so the times are the capture's own"]
        if stamped < total:
            return [
                f"hardware time is missing from {total - stamped:,} of {total:,} TCP packets,"
                " which keep the capture's own, so two clocks are mixed"
            ]
        return []

    def _count(self, chunk: Chunk, count: int) -> None:
        self.packets += count
        earliest, latest = chunk.time_span(count)
        if latest != NO_TIME:
            self.first_time = earliest if self.first_time == NO_TIME else min(self.first_time, earliest)
            self.last_time = max(self.last_time, latest)

    def _frame(self, log: RunLog, is_idle: bool = False) -> Batch:
        messages = self.framer.frame(log, is_idle).array()
        self.registry.orient(messages)
        self.messages += len(messages)
        return self.mask(Batch(log.chunk.data, log.chunk.packets.array(), messages, log.chunk.joined))
