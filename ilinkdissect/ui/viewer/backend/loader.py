"""Read a capture into a spill, and analyse it from there."""

import copy
import time
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.sources import StoredMessages
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.memory import release_freed_memory, use_small_pages
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import MarketUse, Reading
from ilinkdissect.store.spill import Spill
from ilinkdissect.ui.viewer.backend.analysed import Extent, FlaggedCapture
from ilinkdissect.ui.viewer.backend.places import Places
from ilinkdissect.ui.viewer.backend.tasks import Task, TaskPool, Urgency
from ilinkdissect.wire.columns import MessageCol, PacketCol

CHUNK_SIZE = 2 << 20  # Half the usual: a key may have to wait for one batch, and memory is short.
RUN = 16  # The rate is drawn from the time of one message in so many, once there are enough of them.
ENOUGH = 50_000
TIDY_EVERY = 8  # batches
LIVE_PAUSE = 0.5  # seconds between analyses of a pipe, at the least
LIVE_SHARE = 0.25  # of the time, at the most


class Loader:
    """Runs the two tasks that the viewer starts with: reading into the spill, and analysing that."""

    def __init__(self, engine: Engine, pool: TaskPool) -> None:
        use_small_pages()  # The screen's own memory comes on top of the analysis.
        self.engine = engine
        self.spill = Spill()
        self.places = Places(engine.has_market)
        self.extent = Extent()
        self.is_live = engine.source.has_pipe
        engine.source.keep_pipes()  # An export of packets reads the capture again.
        self._reader: Task[None] | None = None  # `loading`, as its own thread knows it
        self.reading, batches = engine.source.read(
            engine.decoder, self._note_progress, self.is_live, MarketUse.MESSAGES
        )
        self.reading.chunk_size = CHUNK_SIZE
        if engine.market:  # The screen can't wait for a pass that reads them all first.
            batches = engine.market.learning(batches)
        self.analysed: FlaggedCapture | None = None
        self._samples: list[tuple[Ints, int]] = []  # times, and how many messages each stands for
        self.loading = pool.start(lambda task: self._load(task, batches), Urgency.READING)
        self.analysing = pool.start(self._analyse, Urgency.ANALYSIS)

    def _note_progress(self, done: int, total: int | None) -> None:
        assert self._reader is not None
        self._reader.step(done / total if total else None)

    def _load(self, task: Task[None], batches: Iterable[Batch]) -> None:
        self._reader = task
        for batch in batches:
            run = RUN if len(self.spill) > ENOUGH else 1
            if len(times := batch.of_packets(PacketCol.TIME)[-len(self.spill) % run :: run].copy()):
                self._samples.append((times, run))
            self.places.add(batch.messages[:, MessageCol.ID])
            try:
                self.spill.append(batch)
            finally:
                self._note_extent()
        self._note_extent()

    def _note_extent(self) -> None:
        reading = self.reading
        self.extent = Extent(
            len(self.spill), len(reading.connections), len(reading.notices.all), reading.last_time
        )

    def _reading_at(self, extent: Extent) -> Reading:
        """Leave out the connections and the losses of messages that are not in the spill yet."""
        reading = copy.copy(self.reading)
        reading.notices = copy.copy(reading.notices)
        reading.notices.all = reading.notices.all[: extent.notices]
        reading.connections, reading.last_time = reading.connections[: extent.connections], extent.last_time
        return reading

    def _analyse(self, task: Task[None]) -> None:
        """A file is analysed once it is read. A pipe is analysed afresh as it grows."""
        due, covered = time.monotonic() + LIVE_PAUSE, Extent()

        def is_due() -> bool:
            return self.loading.is_done or (
                self.is_live and self.extent != covered and time.monotonic() > due
            )

        while True:
            task.wait_until(is_due)
            is_last, began = self.loading.is_done, time.monotonic()
            if self.analysed is None or self.extent != covered:
                covered = self.extent
                self.analysed = self._analyse_extent(task, covered)
                release_freed_memory()
            if is_last:
                return
            due = time.monotonic() + max(LIVE_PAUSE, (time.monotonic() - began) * (1 / LIVE_SHARE - 1))

    def _analyse_extent(self, task: Task[None], extent: Extent) -> FlaggedCapture:
        plain = self.spilled(task, extent).analysed(checks=True)
        release_freed_memory()
        return FlaggedCapture(plain, task, self.places, extent, partial(self._batches, task, extent))

    def spilled(self, task: Task[Any], extent: Extent) -> Engine:
        """Return an engine that reads the spill, and tells the task how far it has got."""
        batches = partial(self._batches, task, extent)
        return self.engine.with_source(StoredMessages(self._reading_at(extent), batches, self.engine.source))

    def _batches(self, task: Task[Any], extent: Extent) -> Iterator[Batch]:
        """They are not fleeting, because the analysis works on one while it takes the next."""
        done = 0
        for count, batch in enumerate(self.spill.batches(0, extent.messages)):
            task.step(done / extent.messages)
            done += len(batch)
            yield batch
            if count % TIDY_EVERY == 0:
                release_freed_memory()

    def follow(self, task: Task[None], is_fleeting: bool) -> Iterator[Batch]:
        """Yield every message, waiting for those that are still to be read."""
        done = 0
        while True:
            task.wait_until(lambda: self.loading.is_done or len(self.spill) > done)  # noqa: B023
            is_last, end = self.loading.is_done, len(self.spill)
            for batch in self.spill.batches(done, end, is_fleeting):
                task.step(done / end * (1 if is_last else self.loading.fraction or 1))
                yield batch
                done += len(batch)
            if is_last:
                return

    def rate(self, edges: Ints) -> Ints:
        """Return about how many messages were captured from each of these times to the next."""
        counts = np.zeros(len(edges) - 1, np.int64)
        samples = self._samples[:]
        for run in (1, RUN):
            times = np.concatenate([edges[:0], *(times for times, own in samples if own == run)])
            counts += run * np.diff(np.sort(times, kind="stable").searchsorted(edges))
        return counts
