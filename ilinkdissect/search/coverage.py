"""Lay each stream's bytes from all files side by side, and find those that no file has in a whole message.

Such a hole is either a message that is split between files, which reading them together mends, or a loss.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ilinkdissect.search.summary import REACH, FileSummary, Group, Range, Track, overlap
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol

WRAP = 1 << 32  # TCP's sequence numbers start again here.


@dataclass
class StreamHole:
    """A range of a stream's bytes that no file has in a whole message."""

    start: int
    end: int
    loose: int = 0  # how many of its bytes some file has
    files: set[int] = field(default_factory=set)  # those that may have a hand in mending it


class Placed(NamedTuple):
    """A track, with what brings its positions into line with the other files'."""

    group: Group
    span: Range
    track: Track
    shift: int

    def whole(self) -> Iterator[Range]:
        """Yield the ranges that are all whole messages."""
        if self.track.framed:
            at, end = self.track.framed
            for low, high in sorted([*self.track.loose, *self.track.gaps, (end, end)]):
                if at < min(low, end):
                    yield at + self.shift, min(low, end) + self.shift
                at = max(at, high)


def find_holes(
    summaries: dict[Group, FileSummary], streams: Mapping[Group, list[int]]
) -> Iterator[StreamHole]:
    """`streams` has the archive's number for each stream of each summary."""
    by_stream: dict[int, list[Placed]] = defaultdict(list)
    reached: dict[int, int] = {}
    for group, summary in sorted(summaries.items()):
        numbers = streams[group]
        for own, track in summary.tracks.items():
            stream, extent = numbers[own], track.extent()
            if stream >= 0 and extent:
                # Sequence numbers wrap, so a track goes where it is nearest to the one before it.
                start, end = extent
                shift = (reached.get(stream, start) - start + WRAP // 2) // WRAP * WRAP
                reached[stream] = end + shift
                by_stream[stream].append(Placed(group, summary.span, track, shift))
    for tracks in by_stream.values():
        if not _is_unbroken(tracks):
            yield from _holes(tracks)


def _is_unbroken(tracks: list[Placed]) -> bool:
    """Tell whether each track is all whole messages, and begins where the last one ended, as most do."""
    at = None
    for _, _, track, shift in tracks:
        if track.loose or track.gaps or not track.framed or at not in (None, track.framed[0] + shift):
            return False
        at = track.framed[1] + shift
    return True


def _holes(tracks: list[Placed]) -> list[StreamHole]:
    known = [(low + each.shift, high + each.shift) for each in tracks for low, high in each.track.ranges()]
    at, end = min(known)[0], max(high for _, high in known)
    holes: list[StreamHole] = []
    before: list[Placed | None] = []  # by hole: the track whose whole messages lead up to it
    last = None
    ranges: list[tuple[Range, Placed | None]] = [(whole, each) for each in tracks for whole in each.whole()]
    for (low, high), owner in sorted([*ranges, ((end, end), None)], key=lambda item: item[0]):
        if at < low:
            holes.append(StreamHole(at, low))
            before.append(last)
        if at < high:
            at, last = high, owner
    ends = [hole.end for hole in holes]
    if not holes:
        return holes
    for each in tracks:
        for is_loose, pieces in ((True, each.track.loose), (False, each.track.gaps)):
            for low, high in ((low + each.shift, high + each.shift) for low, high in pieces):
                index = bisect_left(ends, low + 1)
                while index < len(holes) and (hole := holes[index]).start < high:
                    if is_loose:
                        hole.loose += min(high, hole.end) - max(low, hole.start)
                    hole.files.update(each.group)
                    index += 1
    for hole in holes:
        if not hole.loose:
            hole.files.clear()
    # A file can't place bytes from before its own first. The file before it can.
    for each in [each for each in tracks if each.track.has_late_bytes]:
        for hole, owner in zip(holes, before, strict=True):
            if owner and overlap(each.span, (owner.span[0], owner.span[1] + REACH)):
                hole.files.update(owner.group, each.group)
    return holes


def seams(holes: Iterable[StreamHole]) -> dict[Group, tuple[Range, ...]]:
    """Return the groups of files that may have messages between them, with where those would lie."""
    found: dict[Group, set[Range]] = defaultdict(set)
    for hole in holes:
        if len(hole.files) > 1:
            start = hole.start % WRAP
            found[tuple(sorted(hole.files))].add((start, start + hole.end - hole.start))
    return {group: tuple(sorted(found[group])) for group in sorted(found)}


def in_holes(batch: Batch, holes: Iterable[Range]) -> Batch:
    """Return the messages that touch one of the holes. One of another stream may come too, by chance."""
    ranges = np.array(sorted((low + turn, high + turn) for low, high in holes for turn in (-WRAP, 0, WRAP)))
    starts = batch.messages[:, MessageCol.POSITION] % WRAP
    earlier = ranges[:, 0].searchsorted(starts + batch.messages[:, MessageCol.LENGTH])
    reached = np.append(-WRAP, np.maximum.accumulate(ranges[:, 1]))
    return batch.view(np.flatnonzero(reached[earlier] > starts))
