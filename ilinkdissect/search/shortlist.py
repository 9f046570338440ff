"""One reading of a whole archive, in which only the shortlisted files and their neighbours are opened.

A shortlisted file gives all its messages. Its neighbours are read so that those come out right: joined where
they are split, and once where they were sent or tapped twice. Every other file is represented by the messages
of its digest, which keep sessions, sequence numbers and reused IDs as a full reading would have them.
"""

from collections.abc import Collection, Iterator

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.model.arrays import Ints
from ilinkdissect.search.outline import Outline, Stretch, restreamed
from ilinkdissect.search.part import read_part
from ilinkdissect.sources.inputs import Input
from ilinkdissect.store.batch import Batch, concatenate
from ilinkdissect.store.reading import Progress, Reading
from ilinkdissect.wire.columns import Direction, MessageCol, PacketCol, ProtocolId

STRETCH_BYTES = 1 << 46  # Positions in one stretch lie clear of those in the last. A multiple of TCP's 2**32.


class ShortlistReading(Reading):
    def __init__(
        self,
        inputs: list[Input],
        catalog: Catalog,
        hardware_time: bool,
        outline: Outline,
        shortlist: Collection[int],
    ) -> None:
        super().__init__(inputs, catalog.templates, catalog.data_tags, hardware_time)
        self.connections = outline.stitcher.connections
        self.packets = 1  # Ordinal 0 stands for the packets of every digest.
        self.has_digests = True  # Without them, the other messages still keep their MessageCol.ID.
        self._catalog, self._hardware_time, self._outline = catalog, hardware_time, outline
        self._is_listed = np.isin(np.arange(len(inputs)), list(shortlist))
        self._stretches = outline.stretches(shortlist)

    def batches(self, progress: Progress | None = None, is_live: bool = False) -> Iterator[Batch]:
        for batch in self._interleaved(progress):
            batch.messages[:, MessageCol.ID] = np.arange(self.messages, self.messages + len(batch))
            self.messages += len(batch)
            self._orient(batch.messages)
            if len(batch := batch if self.has_digests else self._own(batch)):
                yield batch
        self.is_finished = True

    def _own(self, batch: Batch) -> Batch:
        return batch.view(np.flatnonzero(self._is_listed[batch.of_packets(PacketCol.FILE)]))

    def _interleaved(self, progress: Progress | None) -> Iterator[Batch]:
        others = self._outline.messages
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

    def _read(self, inputs: list[Input], stretch: Stretch, shift: int) -> Iterator[Batch]:
        """TCP starts afresh in each stretch, so that the files between two are no gap."""
        part = Reading(inputs, self._catalog.templates, self._catalog.data_tags, self._hardware_time)
        part.links, part.packets, part.mask = self.links, self.packets, self.mask
        streams, noticed = np.zeros(0, np.int64), 0
        for batch in read_part(part, stretch.files, stretch.span[1]):
            streams = np.append(
                streams, self._outline.stitcher.streams(part.connections[len(streams) // 2 :])
            )
            for notice in part.notices.all[noticed:]:
                if notice.stream >= 0:
                    stream, position = int(streams[notice.stream]), notice.position + shift
                    self.notices.add(notice._replace(stream=stream, position=position))
            noticed, self.packets = len(part.notices.all), part.packets
            batch.messages[:, MessageCol.POSITION] += shift
            yield restreamed(batch, streams)

    def _orient(self, messages: Ints) -> None:
        """Which side is the customer may be known only from another file."""
        is_unknown = messages[:, MessageCol.DIRECTION] == Direction.UNKNOWN
        for row in np.flatnonzero(is_unknown & (messages[:, MessageCol.PROTOCOL] == ProtocolId.ILINK3)):
            index, side = divmod(int(messages[row, MessageCol.STREAM]), 2)
            if (client := self.connections[index].client_side) >= 0:
                messages[row, MessageCol.DIRECTION] = (
                    Direction.TO_CME if side == client else Direction.FROM_CME
                )
