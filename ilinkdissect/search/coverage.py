"""Lay each stream's bytes from all files side by side, and find those that no file has in a whole message.

Such a hole is either a message that is split between files, which reading them together mends, or a loss.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ilinkdissect.search.stitching import Stitcher
from ilinkdissect.search.summary import REACH, FileSummary, Range, Track, overlap

WRAP = 1 << 32  # TCP's sequence numbers start again here.

Group = tuple[int, ...]  # files that are read together


@dataclass
class Hole:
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


def find_holes(summaries: dict[Group, FileSummary], stitcher: Stitcher) -> Iterator[Hole]:
    by_stream: dict[int, list[Placed]] = defaultdict(list)
    reached: dict[int, int] = {}
    for group, summary in sorted(summaries.items()):
        streams = stitcher.streams(summary.connections).tolist()
        for own, track in summary.tracks.items():
            stream, ranges = streams[own], track.ranges()
            if stream >= 0 and ranges:
                # Sequence numbers wrap, so a track goes where it is nearest to the one before it.
                start = min(ranges)[0]
                shift = (reached.get(stream, start) - start + WRAP // 2) // WRAP * WRAP
                reached[stream] = max(high for _, high in ranges) + shift
                by_stream[stream].append(Placed(group, summary.span, track, shift))
    for tracks in by_stream.values():
        yield from _holes(tracks)


def _holes(tracks: list[Placed]) -> list[Hole]:
    known = [(low + each.shift, high + each.shift) for each in tracks for low, high in each.track.ranges()]
    at, end = min(known)[0], max(high for _, high in known)
    holes: list[Hole] = []
    before: list[Placed | None] = []  # by hole: the track whose whole messages lead up to it
    last = None
    ranges: list[tuple[Range, Placed | None]] = [(whole, each) for each in tracks for whole in each.whole()]
    for (low, high), owner in sorted([*ranges, ((end, end), None)], key=lambda item: item[0]):
        if at < low:
            holes.append(Hole(at, low))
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


def seams(holes: Iterable[Hole]) -> list[Group]:
    """Return the groups of files that may have a message between them which none has alone."""
    return sorted({tuple(sorted(hole.files)) for hole in holes if len(hole.files) > 1})
