"""Where an engine gets its messages: from files, or from something that has read them before.

An archive's shortlist is a third kind of source; see `search/shortlist.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from typing import TYPE_CHECKING

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.merge import first_time
from ilinkdissect.store.batch import Batch, without_market
from ilinkdissect.store.reading import MarketUse, Progress, Reading
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import NO_TIME

if TYPE_CHECKING:
    from ilinkdissect.store.feed_batch import FeedBatch

# One pass over a source. The reading describes the batches that have been taken so far.
Pass = tuple[Reading, Iterable[Batch]]
MarketPass = tuple[Reading, Iterator["FeedBatch"]]
SegmentWatcher = Callable[[Chunk, Ints], None]


class MessageSource(ABC):
    """A capture's messages, which can be read from the beginning as often as a question needs."""

    inputs: list[Input]

    @property
    def is_complete(self) -> bool:
        """Tell whether a pass gives every message of the capture."""
        return True

    @property
    def has_pipe(self) -> bool:
        return any(file.pipe for file in self.inputs)

    @property
    def has_two_clocks(self) -> bool:
        """Tell whether a log that was read is timed by tag 52, which each side takes from its own clock."""
        return any(file.is_log and not file.log_time for file in self.inputs)

    @abstractmethod
    def start(self) -> int:
        """Return the time of the first packet, which gives a time of day its date."""

    @abstractmethod
    def read(
        self, decoder: Decoder, progress: Progress | None, is_live: bool, market: MarketUse = MarketUse.NONE
    ) -> Pass:
        """Begin a pass. If `is_live`, a pipe's messages come as they arrive, and it can't be read again.

        `market` counts only if the decoder has the market data templates.
        """

    def read_market(self, decoder: Decoder, progress: Progress | None) -> MarketPass:
        """Begin a pass that reads nothing but market data, in the order in which books take it."""
        raise UsageError("these messages have no market data feeds")

    def read_unmasked(self, decoder: Decoder, progress: Progress | None) -> Pass:
        """Begin a pass for a reader that keeps few messages, and masks those itself."""
        return self.read(decoder, progress, False)

    def read_packets(self, decoder: Decoder, progress: Progress | None, watcher: SegmentWatcher) -> Pass:
        """Begin a pass that masks nothing, and shows the watcher every chunk's TCP segments."""
        raise UsageError("these messages have no packets to write")

    def keep_pipes(self) -> None:
        """Have pipes copied as they are read, so that they can be read again."""
        for file in self.inputs:
            if file.pipe:
                file.pipe.keep()

    def stop(self) -> None:
        """Treat pipes as ended. It is safe in a signal handler or another thread."""
        for file in self.inputs:
            if file.pipe:
                file.pipe.is_over = True


class Files(MessageSource):
    """Files and pipes, merged by time into one capture."""

    def __init__(self, inputs: list[Input], hardware_time: bool, start: int | None = None) -> None:
        """Give `start` if it is known already, which saves opening every file for it."""
        self.inputs = inputs
        self.hardware_time = hardware_time
        self._start = start

    def start(self) -> int:
        if self._start is None:
            self._start = self._earliest_time()
        return self._start

    def _earliest_time(self) -> int:
        self.keep_pipes()
        times = []
        for file in self.inputs:
            try:
                times.append(first_time(file))
            except InputError:
                if len(self.inputs) == 1:  # Otherwise the reading itself deals with it.
                    raise
        return min((time for time in times if time is not None and time != NO_TIME), default=0)

    def read(
        self, decoder: Decoder, progress: Progress | None, is_live: bool, market: MarketUse = MarketUse.NONE
    ) -> Pass:
        if not is_live:
            self.keep_pipes()
        catalog = decoder.catalog
        reading = Reading(
            self.inputs, catalog.templates, catalog.data_tags, self.hardware_time, mask=decoder.blank_strays
        )
        reading.read_market(catalog.market, market)
        return reading, reading.batches(progress, is_live)

    def read_market(self, decoder: Decoder, progress: Progress | None) -> MarketPass:
        self.keep_pipes()
        catalog = decoder.catalog
        reading = Reading(self.inputs, catalog.templates, catalog.data_tags, self.hardware_time)
        reading.read_market(catalog.market, MarketUse.EVENTS)
        return reading, reading.feed_batches(progress)

    def read_unmasked(self, decoder: Decoder, progress: Progress | None) -> Pass:
        self.keep_pipes()
        reading = Reading(
            self.inputs, decoder.catalog.templates, decoder.catalog.data_tags, self.hardware_time
        )
        return reading, reading.batches(progress)

    def read_packets(self, decoder: Decoder, progress: Progress | None, watcher: SegmentWatcher) -> Pass:
        catalog = decoder.catalog
        reading = Reading(
            self.inputs, catalog.templates, catalog.data_tags, self.hardware_time, on_segments=watcher
        )
        reading.read_market(catalog.market, MarketUse.MESSAGES)
        return reading, reading.batches(progress)

    def as_they_stand(self) -> "Files":
        """Return the same files for another thread. A pipe is read from its copy, as far as that goes now."""
        inputs = [copy(file) for file in self.inputs]
        for file in inputs:
            if file.pipe:
                file.pipe = copy(file.pipe)
                file.pipe.is_over = True
        return Files(inputs, self.hardware_time)


class StoredMessages(MessageSource):
    """Messages that were framed before, such as the viewer's spill or a paste."""

    def __init__(
        self, reading: Reading, batches: Callable[[], Iterable[Batch]], files: MessageSource | None = None
    ) -> None:
        """`reading` is the one that framed them from `files`, and `batches` is called once for each pass."""
        self._files = files
        self.inputs = reading.inputs
        self._reading = reading
        self._batches = batches

    def start(self) -> int:
        return max(0, self._reading.first_time)

    def read(
        self, decoder: Decoder, progress: Progress | None, is_live: bool, market: MarketUse = MarketUse.NONE
    ) -> Pass:
        if market is MarketUse.MESSAGES or not decoder.catalog.market:
            return self._reading, self._batches()
        return self._reading, filter(len, map(without_market, self._batches()))

    def read_market(self, decoder: Decoder, progress: Progress | None) -> MarketPass:
        if isinstance(self._files, StoredMessages):
            return self._files.read_market(decoder, progress)
        if not isinstance(self._files, Files):
            return super().read_market(decoder, progress)
        return self._files.as_they_stand().read_market(decoder, progress)
