"""A capture's market data, which is read again for each set of questions.

The order analysis comes first and never sees market data. It tells which instruments, moments and OrderIDs
matter, so a pass keeps books for those alone, and its memory does not grow with the number of packets.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ilinkdissect.analysis.market.books import Books
from ilinkdissect.analysis.market.columns import (
    MAX_BOOKS,
    MAX_DEFINITIONS,
    MAX_STATUSES,
    LayoutCol,
    TemplateUse,
)
from ilinkdissect.analysis.market.instruments import WireInstruments
from ilinkdissect.analysis.market.layouts import layout_table, newest_version
from ilinkdissect.analysis.market.reader import MarketReader
from ilinkdissect.analysis.market.watcher import BookMoment, Flight, Watcher
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Template
from ilinkdissect.model.values import plural
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.columns import MessageCol, ProtocolId

if TYPE_CHECKING:
    from ilinkdissect.store.feed_batch import FeedBatch


class Watched(NamedTuple):
    """What one pass over the market data found."""

    reading: Reading
    reader: MarketReader
    watcher: Watcher

    def packet_words(self, file: int, number: int) -> str:
        """Name a packet for a sentence, with its file if there are several."""
        inputs = self.reading.inputs
        return f"packet {number}" + (f" of {Path(inputs[file].name).name}" if len(inputs) > 1 else "")


class MarketData:
    """Makes the passes. Each also brings the instruments' definitions."""

    def __init__(
        self,
        read: Callable[[], tuple[Reading, Iterable["FeedBatch"]]],
        templates: Mapping[int, Template],
        instruments: Mapping[int, object],
    ) -> None:
        self.warnings: list[str] = []  # of the latest pass
        self._read = read
        self._templates = templates
        self._instruments = instruments if isinstance(instruments, WireInstruments) else None

    @cached_property
    def _layouts(self) -> Ints:
        return layout_table(self._templates)

    def _reader(self, books: Books, order_ids: Iterable[int] = (), until: int | None = None) -> MarketReader:
        return MarketReader(self._layouts, newest_version(self._templates), books, order_ids, until)

    def books(self, securities: Iterable[int] | None, until: int | None) -> tuple[Reading, MarketReader]:
        """Return the books of some instruments, or of all, after the last event that was whole by `until`."""
        reader = self._reader(Books(securities), until=until)
        return self._run(reader), reader

    def watch(
        self,
        moments: Sequence[BookMoment] = (),
        flights: Sequence[Flight] = (),
        order_ids: Iterable[int] = (),
    ) -> Watched:
        """Answer the questions, and find the trade summaries that name these orders.

        With questions, the pass may end soon after the last, so ask one at each fill that is sought.
        """
        securities = {moment.security for moment in (*moments, *(flight.seen for flight in flights))}
        reader = self._reader(Books(sorted(securities)), order_ids)
        watcher = Watcher(reader.books, reader.definitions, moments, flights)
        reading = self._run(reader, watcher.has_seen_enough)
        watcher.finish()
        return Watched(reading, reader, watcher)

    def supply_definitions(self) -> None:
        """Have the instruments completed from this market data, when they are first looked at."""
        if self._instruments is not None:
            self._instruments.fetch = lambda: self._run(self._reader(Books(())))

    def learning(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """Take the definitions from a stream of messages as they pass, where they can't be read ahead."""
        reader = self._reader(Books(()))
        if self._instruments is not None:
            self._instruments.adopt(reader.definitions, is_all=True)
        templates = np.flatnonzero(self._layouts[:, LayoutCol.USE] == TemplateUse.DEFINITION)

        def passed_on() -> Iterator[Batch]:
            for batch in batches:
                rows = batch.messages[np.isin(batch.messages[:, MessageCol.TEMPLATE], templates)]
                rows = rows[rows[:, MessageCol.PROTOCOL] == ProtocolId.MDP3]
                for start, length in rows[:, [MessageCol.START, MessageCol.LENGTH]].tolist():
                    reader.read_definitions(batch.data, start, start + length)
                yield batch

        return passed_on()

    def _run(self, reader: MarketReader, is_enough: Callable[[], bool] | None = None) -> Reading:
        reading, batches = self._read()
        for batch in batches:
            reader.feed(batch)
            if is_enough and is_enough():
                break
        reader.finish()
        if self._instruments is not None and self._instruments.fetch:
            self._instruments.adopt(reader.definitions, is_all=reading.is_finished)
        self.warnings[:] = _warnings(reader)
        return reading


def _warnings(reader: MarketReader) -> Iterator[str]:
    if not reader.books.channels:
        yield "no market data: it holds no MDP 3.0 over UDP"
    if reader.damaged:
        yield (
            f"{plural(reader.damaged, 'market data message')} could not be read, "
            "which makes books stale as a lost packet does"
        )
    if reader.books.is_full:
        yield f"only the first {MAX_BOOKS:,} instruments have books, which is the limit"
    if reader.definitions.is_full:
        yield f"only the first {MAX_DEFINITIONS:,} instruments' definitions were kept, which is the limit"
    if reader.statuses.is_full:
        yield f"there are more trading statuses than the limit of {MAX_STATUSES:,}, so no halt is named"
    if renamed := reader.definitions.renamed:
        more = f" and {len(renamed) - 1:,} more" if len(renamed) > 1 else ""
        yield f"SecurityID {min(renamed)}{more} is defined with more than one symbol; the newest is shown"
