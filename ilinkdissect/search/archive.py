"""Put the summaries together: what the archive holds, and which files are neighbours."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.constants import LOW_32
from ilinkdissect.search.dispatch import Dispatcher
from ilinkdissect.search.summary import REACH, Range, overlap
from ilinkdissect.store.batch import Batch, concatenate
from ilinkdissect.wire.columns import MessageCol, PacketCol
from ilinkdissect.wire.limits import WAIT_FOR_CAUSE
from ilinkdissect.wire.stream_numbers import connection_of

ANY_FEED = -1  # Market data counts as one connection, since a nearby file may hold a packet's first copy.


class FileStretch(NamedTuple):
    """Files that are read together."""

    span: Range
    files: list[int]


class ArchiveMap:
    """A dispatcher's summaries, put together as one capture."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self.stitcher = dispatcher.layout().stitcher
        self.seams = [group for group in dispatcher.summaries if len(group) > 1]
        self.spans: dict[int, Range] = {}  # by file
        self.carried: dict[int, set[int]] = {}  # by file: its connections
        self.ragged: set[int] = set()  # files with bytes that they could not frame alone
        parts = []
        for group, summary in sorted(dispatcher.summaries.items()):
            streams = dispatcher.layout().streams[group]
            if len(summary.messages):
                parts.append(restreamed(summary.messages, np.array(streams)))
            if len(group) == 1:
                self.spans[group[0]] = summary.span
                tracks = (track for stream, track in summary.tracks.items() if streams[stream] >= 0)
                if any(track.loose or track.has_late_bytes for track in tracks):
                    self.ragged.add(group[0])
                self.carried[group[0]] = {connection_of(stream) for stream in streams[::2] if stream >= 0}
                if summary.has_market:
                    self.carried[group[0]].add(ANY_FEED)
        whole = concatenate(parts)
        whole.packets[:, PacketCol.ORDINAL] = 0
        whole = whole.view(np.argsort(_clock(parts), kind="stable"))
        self._holders: dict[tuple[int, int, bytes], set[int]] = {}
        firsts = []
        for row, file in enumerate(whole.of_packets(PacketCol.FILE).tolist()):
            holders = self._holders.setdefault(self._identity(whole, row), set())
            if not holders:
                firsts.append(row)
            holders.add(file)
        self.messages = whole.view(np.array(firsts, np.int64))  # each once, in order of time

    def _identity(self, batch: Batch, row: int) -> tuple[int, int, bytes]:
        stream, position = batch.messages[row, [MessageCol.STREAM, MessageCol.POSITION]].tolist()
        is_logged = self.stitcher.connections[connection_of(stream)].is_logged
        return stream, batch.stamp(row).number if is_logged else position & LOW_32, batch.wire(row)

    def holders(self, batch: Batch) -> set[int]:
        """Return the files that have a copy of any of the messages."""
        copies = (self._holders.get(self._identity(batch, row), ()) for row in range(len(batch)))
        return set(batch.of_packets(PacketCol.FILE).tolist()).union(*copies)

    def alongside(self, batch: Batch) -> set[int]:
        """Return the files that captured a message's connection at its time.

        With a tap for each direction, only TCP can tell whether a request came before an answer.
        """
        connections, times = (
            connection_of(batch.messages[:, MessageCol.STREAM]),
            batch.of_packets(PacketCol.TIME),
        )
        return {
            index
            for index, (start, end) in self.spans.items()
            if not self.carried[index].isdisjoint(
                connections[(times >= start - WAIT_FOR_CAUSE) & (times <= end + WAIT_FOR_CAUSE)].tolist()
            )
        }

    def with_seams(self, files: set[int]) -> set[int]:
        """Add the files that may hold a part of these files' messages, or an earlier, unseen copy."""
        near = {index for stretch in self.stretches(files) for index in stretch.files}
        return files.union(near & self.ragged, *(seam for seam in self.seams if not files.isdisjoint(seam)))

    def stretches(self, shortlist: Collection[int]) -> list[FileStretch]:
        """A neighbour is near a shortlisted file in time, and has one of its connections."""
        spans = {index: self.spans[index] for index in shortlist}
        for seam in self.seams:  # However long the pause in a split message, its parts are neighbours.
            starts, ends = zip(*(self.spans[index] for index in seam), strict=True)
            for index in spans.keys() & seam:
                spans[index] = min(spans[index][0], *ends), max(spans[index][1], *starts)
        joined: list[FileStretch] = []
        for index, (start, end) in sorted(spans.items(), key=lambda item: item[1]):
            if not joined or start - REACH > joined[-1].span[1]:
                joined.append(FileStretch((start - REACH, end + REACH), []))
            (first, last), files = joined[-1]
            files.append(index)
            joined[-1] = FileStretch((first, max(last, end + REACH)), files)
        return [FileStretch(span, self._with_neighbours(span, files)) for span, files in joined]

    def _with_neighbours(self, span: Range, files: list[int]) -> list[int]:
        carried = set().union(*(self.carried[index] for index in files))
        near = (index for index, own in self.spans.items() if overlap(own, span))
        return sorted({*files, *(index for index in near if not carried.isdisjoint(self.carried[index]))})


def _clock(parts: list[Batch]) -> Ints:
    """Return the messages' times, raised where needed to keep each part in its own order."""
    return np.concatenate(
        [np.zeros(0, np.int64), *(np.maximum.accumulate(part.of_packets(PacketCol.TIME)) for part in parts)]
    )


def restreamed(batch: Batch, streams: Ints) -> Batch:
    messages = batch.messages.copy()
    messages[:, MessageCol.STREAM] = streams[messages[:, MessageCol.STREAM]]
    return replace(batch, messages=messages)
