"""One reading of a whole archive, in which only the shortlisted files and their neighbours are opened.

A shortlisted file gives all its messages. Its neighbours are read so that those come out right: joined where
they are split, and once where they were sent or tapped twice. Every other file is represented by the messages
of its summary, which keep sessions, sequence numbers and reused IDs as a full reading would have them.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from ilinkdissect.analysis.lookup.prefilter import OrderPrefilter
from ilinkdissect.analysis.lookup.window import sift_window
from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.engine.sources import Files, MarketPass, MessageSource, Pass, SegmentWatcher
from ilinkdissect.model.arrays import Ints
from ilinkdissect.search.archive import ArchiveMap, FileStretch
from ilinkdissect.search.part import read_part
from ilinkdissect.sources.inputs import Input
from ilinkdissect.store.batch import Batch, concatenate
from ilinkdissect.store.reading import MarketUse, Progress, Reading
from ilinkdissect.wire.columns import FIRST_MARKET_ID, Direction, MessageCol, PacketCol
from ilinkdissect.wire.protocols import is_ilink3, is_market
from ilinkdissect.wire.stream_numbers import connection_of, flow_of, flow_stream, side_of

STRETCH_BYTES = 1 << 46  # Positions in one stretch lie clear of those in the last. A multiple of TCP's 2**32.


class Shortlist(MessageSource):
    """An archive as an engine's source: the shortlisted files in full, and the summaries of the others."""

    def __init__(
        self,
        files: Files,
        archive: ArchiveMap,
        listed: Collection[int],
        prefilter: OrderPrefilter | None = None,
    ) -> None:
        """With a `prefilter` that knows the IDs which the workers learnt, a look-up needs only one pass."""
        self.inputs = files.inputs
        self.files = files
        self.archive = archive
        self.listed = frozenset(listed)
        self._prefilter = prefilter

    @property
    def is_complete(self) -> bool:
        return False

    def start(self) -> int:
        return self.files.start()

    def read(
        self, decoder: Decoder, progress: Progress | None, is_live: bool, market: MarketUse = MarketUse.NONE
    ) -> Pass:
        reading = ShortlistReading(self, decoder.catalog, mask=decoder.blank_strays, market=market)
        batches = reading.batches(progress)
        if self._prefilter and not (decoder.catalog.market and market is MarketUse.MESSAGES):
            kept, _, _ = sift_window(self._prefilter, batches)
            return reading, [kept]
        return reading, batches

    def read_market(self, decoder: Decoder, progress: Progress | None) -> MarketPass:
        """Only the shortlisted files are read, so their feeds may have gaps that the archive has not."""
        listed = [self.inputs[index] for index in sorted(self.listed)] or self.inputs[:1]
        return Files(listed, self.files.hardware_time).read_market(decoder, progress)

    def read_packets(self, decoder: Decoder, progress: Progress | None, watcher: SegmentWatcher) -> Pass:
        reading = ShortlistReading(self, decoder.catalog, on_segments=watcher, market=MarketUse.MESSAGES)
        return reading, reading.listed_batches(progress)


class ShortlistReading(Reading):
    """One pass over a shortlist, in which connections and messages are numbered as in the whole archive."""

    def __init__(
        self,
        shortlist: Shortlist,
        catalog: Catalog,
        mask: Callable[[Batch], Batch] | None = None,
        on_segments: SegmentWatcher | None = None,
        market: MarketUse = MarketUse.NONE,
    ) -> None:
        hardware_time = shortlist.files.hardware_time
        # Ordinal 0 stands for the packets of every summary.
        super().__init__(
            shortlist.inputs, catalog.templates, catalog.data_tags, hardware_time, first_packet=1
        )
        self.connections = shortlist.archive.stitcher.connections
        self._catalog = catalog
        self._archive = shortlist.archive
        self._part_mask = mask
        self._part_market = market if market is MarketUse.MESSAGES else MarketUse.NONE
        self._part_watcher = on_segments
        self._is_listed = np.isin(np.arange(len(shortlist.inputs)), list(shortlist.listed))
        self._stretches = shortlist.archive.stretches(shortlist.listed)

    def batches(self, progress: Progress | None = None, is_live: bool = False) -> Iterator[Batch]:
        next_market_id = FIRST_MARKET_ID
        for batch in self._interleaved(progress):
            is_mdp = is_market(batch.messages[:, MessageCol.PROTOCOL])
            own_ids, market_ids = (
                self.messages + np.cumsum(~is_mdp) - 1,
                next_market_id + np.cumsum(is_mdp) - 1,
            )
            batch.messages[:, MessageCol.ID] = np.where(is_mdp, market_ids, own_ids)
            self.messages += int((~is_mdp).sum())
            next_market_id += int(is_mdp.sum())
            self._orient(batch.messages)
            if len(batch):
                yield batch
        self.is_finished = True

    def listed_batches(self, progress: Progress | None) -> Iterator[Batch]:
        """Leave out the summaries' messages, which have no packets. The others keep their numbers."""
        for batch in self.batches(progress):
            if len(own := self._own(batch)):
                yield own

    def _own(self, batch: Batch) -> Batch:
        return batch.view(np.flatnonzero(self._is_listed[batch.of_packets(PacketCol.FILE)]))

    def _interleaved(self, progress: Progress | None) -> Iterator[Batch]:
        others = self._archive.messages
        others = others.view(np.flatnonzero(~self._is_listed[others.of_packets(PacketCol.FILE)]))
        times, at = np.maximum.accumulate(others.of_packets(PacketCol.TIME)), 0
        for batch in self._listed(progress):
            own = np.maximum.accumulate(batch.of_packets(PacketCol.TIME))
            end = max(at, int(times.searchsorted(own[-1], "right")))
            if end > at:
                order = np.argsort(np.concatenate([times[at:end], own]), kind="stable")
                batch, at = concatenate([others.take(slice(at, end)), batch]).view(order), end
            yield batch
        if at < len(others):
            yield others.take(slice(at, None))

    def _listed(self, progress: Progress | None) -> Iterator[Batch]:
        """Yield the messages of the shortlisted files."""
        done, total = 0, sum(self.inputs[index].size for each in self._stretches for index in each.files)
        for number, stretch in enumerate(self._stretches):
            inputs = [self.inputs[index] for index in stretch.files]
            for file in inputs:
                file.position = 0
            for batch in self._read(inputs, stretch, number * STRETCH_BYTES):
                if progress:
                    progress(done + sum(file.position for file in inputs), total)
                if len(batch := self._own(batch)):
                    yield batch
            done += sum(file.size for file in inputs)

    def _read(self, inputs: list[Input], stretch: FileStretch, shift: int) -> Iterator[Batch]:
        """TCP starts afresh in each stretch, so that the files between two are no gap."""
        part = Reading(
            inputs,
            self._catalog.templates,
            self._catalog.data_tags,
            self.hardware_time,
            mask=self._part_mask,
            links=self.links,
            first_packet=self.packets,
            on_segments=self._part_watcher,
        )
        part.read_market(self._catalog.market, self._part_market)
        streams, noticed, first_flow = np.zeros(0, np.int64), 0, len(self.flows)
        for batch in read_part(part, stretch.files, stretch.span[1]):
            streams = np.append(
                streams,
                np.array(self._archive.stitcher.streams(part.connections[len(streams) // 2 :]), np.int64),
            )
            for notice in part.notices.all[noticed:]:
                if notice.stream >= 0:
                    stream, position = int(streams[notice.stream]), notice.position + shift
                    self.notices.add(notice._replace(stream=stream, position=position))
            noticed, self.packets = len(part.notices.all), part.packets
            self.flows[first_flow:] = part.flows
            messages, is_mdp = batch.messages.copy(), is_market(batch.messages[:, MessageCol.PROTOCOL])
            messages[~is_mdp, MessageCol.POSITION] += shift
            messages[~is_mdp, MessageCol.STREAM] = streams[messages[~is_mdp, MessageCol.STREAM]]
            messages[is_mdp, MessageCol.STREAM] = flow_stream(
                first_flow + flow_of(messages[is_mdp, MessageCol.STREAM])
            )
            yield replace(batch, messages=messages)

    def _orient(self, messages: Ints) -> None:
        """Which side is the customer may be known only from another file."""
        is_unknown = messages[:, MessageCol.DIRECTION] == Direction.UNKNOWN
        for row in np.flatnonzero(is_unknown & is_ilink3(messages[:, MessageCol.PROTOCOL])):
            stream = int(messages[row, MessageCol.STREAM])
            if (client := self.connections[connection_of(stream)].client_side) >= 0:
                messages[row, MessageCol.DIRECTION] = (
                    Direction.TO_CME if side_of(stream) == client else Direction.FROM_CME
                )
