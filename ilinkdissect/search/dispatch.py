"""Have the workers read every file, and again those that they read before the IDs were known.

A task carries the clues that have come back so far, so most files are read once. Like the look-up itself,
the dispatcher goes back a window's length from where an ID was learnt, and further only when it is asked to.
Where the index shows that a reading could find nothing, the file's entry is taken in its place.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ilinkdissect.analysis.lookup import window as lookup
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.model.packets import Stamp
from ilinkdissect.search.coverage import StreamHole, find_holes, seams
from ilinkdissect.search.files import File
from ilinkdissect.search.index.folder import ArchiveIndex
from ilinkdissect.search.index.picker import EntryPicker
from ilinkdissect.search.stitching import Stitcher
from ilinkdissect.search.summary import (
    NO_MESSAGES,
    REACH,
    FileSummary,
    FileTask,
    Group,
    Range,
    SearchQuery,
)
from ilinkdissect.search.task import run_with, teach
from ilinkdissect.search.thinning import Thinner
from ilinkdissect.search.workers import Workers
from ilinkdissect.store.batch import concatenate
from ilinkdissect.wire.columns import LATEST, NO_TIME
from ilinkdissect.wire.notices import Notice

ATTEMPTS = 2  # A worker's death, or a hiccup of shared storage, need not be the file's fault.


class Layout(NamedTuple):
    """How the summaries' streams fit together."""

    stitcher: Stitcher
    streams: dict[Group, list[int]]  # the archive's number for each stream of each summary
    holes: list[StreamHole]


class Dispatcher:
    """Hands an archive's files to the workers, and collects their summaries."""

    def __init__(
        self,
        files: list[File],
        question: SearchQuery,
        decoder: Decoder,
        workers: Callable[[], Workers],
        progress: Callable[[int, int], None],
        index: ArchiveIndex | None = None,
    ) -> None:
        self.files, self.question, self.workers, self.progress = files, question, workers, progress
        self.summaries: dict[Group, FileSummary] = {}
        self.failures: dict[int, str] = {}  # by file
        self._decoder = decoder
        self._prefilter = question.prefilter(decoder)
        self.clues = NO_MESSAGES
        self._teachers: list[Group] = []  # those that added clues, in turn
        self._taught: dict[Group, int] = {}  # how many of those each group had heard when it was last read
        self._known = [self._prefilter.known()]  # how many keys there were, after each number of teachers
        self._seams: dict[Group, tuple[Range, ...]] = {}
        self._thinner = Thinner()
        self._picker = (
            EntryPicker(index, files, question, self._prefilter, self._thinner, self._seams)
            if index
            else None
        )
        self._layout: Layout | None = None
        self._done = self._due = self._read_here = 0  # bytes

    def run(self) -> None:
        self._read((index,) for index in range(len(self.files)))
        self._seams.update(seams(self.layout().holes))
        self._read(self._seams)
        self.go_back(LATEST)

    def go_back(self, since: int) -> bool:
        """See that every file from this time on is read with all the IDs. Return whether any had to be."""
        did_read = False
        while stale := self._stale(since):
            self._read(stale)
            did_read = True
        return did_read

    def matching(self, question: SearchQuery, files: Iterable[int]) -> set[int]:
        """Ask another question of some files, and return those in which its matcher accepts a message."""
        other = Dispatcher(self.files, question, self._decoder, self.workers, self.progress)
        other._done, other._due = self._done, self._due
        other._read((index,) for index in files)
        self.failures |= other.failures
        return set[int]().union(*(summary.matched for summary in other.summaries.values()))

    def layout(self) -> Layout:
        if self._layout is None:
            summaries = self.summaries
            stitcher = Stitcher(part for group in sorted(summaries) for part in summaries[group].connections)
            streams = {group: stitcher.streams(summary.connections) for group, summary in summaries.items()}
            self._layout = Layout(stitcher, streams, list(find_holes(summaries, streams)))
        return self._layout

    def damage(self) -> list[Notice]:
        """Return what the archive as a whole lacks. Files' edges, and one tap's losses, are not that."""
        nowhere = Stamp(-1, 0, 0, NO_TIME)
        return [
            *(
                notice
                for group, summary in sorted(self.summaries.items())
                if len(group) == 1
                for notice in summary.notices
            ),
            *(
                Notice("tcp-gap" if hole.loose < hole.end - hole.start else "incomplete-message", nowhere)
                for hole in self.layout().holes
            ),
        ]

    def warnings(self) -> list[str]:
        """Return each of the workers' warnings once, with the first file that it is about."""
        about: dict[str, list[str]] = {}
        for index, file in enumerate(self.files):
            if summary := self.summaries.get((index,)):
                for warning in summary.warnings:
                    about.setdefault(warning, []).append(file.name)
        return [
            f"{first} and {len(others):,} more: {warning}" if others else f"{first}: {warning}"
            for warning, (first, *others) in about.items()
        ]

    def _stale(self, since: int) -> list[Group]:
        # By how many teachers a group had heard: the earliest time on which the later ones have a bearing.
        horizons = [LATEST]
        for teacher in reversed(self._teachers):
            horizons.append(min(since, horizons[-1], self._window_start(teacher)))
        horizons.reverse()
        return sorted(
            group for group, heard in self._taught.items() if self.summaries[group].span[1] >= horizons[heard]
        )

    def _window_start(self, group: Group) -> int:
        start = time = self.summaries[group].span[0]
        size = 0
        for index in range(group[0] - 1, -1, -1):
            if size >= lookup.WINDOW:
                break
            if (summary := self.summaries.get((index,))) and summary.span[1] <= start:
                size, time = size + self.files[index].size, summary.span[0]
        return time

    def _size(self, group: Group) -> int:
        return sum(self.files[index].size for index in group)

    def _read(self, groups: Iterable[Group]) -> None:
        waiting = deque((group, 1) for group in groups)
        self._due += sum(self._size(group) for group, _ in waiting)
        running: dict[Any, tuple[Group, int, int, FileTask]] = {}
        while waiting or running:
            # Held back until a worker is free, a task gets the latest clues.
            slots = self.workers().slots() if running else 1
            while waiting and len(running) < slots:
                group, attempt = waiting.popleft()
                if self._is_answered_without_workers(group):
                    self._done += self._size(group)
                else:
                    task, slots = self._task(group), self.workers().slots()
                    running[self.workers().submit(task)] = group, attempt, len(self._teachers), task
            for future in self.workers().wait(running) if running else ():
                group, attempt, heard, task = running.pop(future)
                result = self.workers().result(future)
                if self._picker and task.label:
                    self._picker.store(group, result)
                    waiting.appendleft((group, attempt))
                    continue
                if isinstance(result, FileSummary):
                    self._take(group, result, heard)
                elif attempt < ATTEMPTS:
                    waiting.append((group, attempt + 1))
                    continue
                else:
                    self.failures |= dict.fromkeys(group, str(result))
                    self._taught.pop(group, None)
                self._done += self._size(group)
            self.progress(self._done, self._due)

    def _task(self, group: Group) -> FileTask:
        until = LATEST
        if len(group) > 1:  # Only the time in which they meet is of interest.
            starts, ends = zip(*(self.summaries[index,].span for index in group), strict=True)
            until = max(*starts, sorted(ends)[-2]) + REACH
        files, holes = {index: self.files[index] for index in group}, self._seams.get(group, ())
        if self._picker and (label := self._picker.label_to_make(group)):
            return FileTask(self.question.for_indexing(), files, NO_MESSAGES, until, holes, label)
        return FileTask(self.question, files, self.clues, until, holes)

    def _note(self, group: Group, summary: FileSummary) -> None:
        old = self.summaries.get(group)
        # They are the same in every reading, and the layout has placed the first.
        if old and len(old.connections) == len(summary.connections):
            summary.connections = old.connections
        else:
            self._layout = None
        self.summaries[group] = summary
        for notice in summary.notices if len(group) == 1 else ():
            if notice.code == "capture-truncated":
                self.failures[group[0]] = (
                    f"only {notice.stamp.number:,} packets could be read: {notice.detail}"
                )

    def _take(self, group: Group, summary: FileSummary, heard: int) -> None:
        self._note(group, summary)
        self._taught[group] = heard
        clues = summary.messages.take(np.flatnonzero(summary.is_candidate))
        if teach(self._prefilter, clues):
            self.clues = concatenate([self.clues, clues])
            if heard == len(self._teachers) and not summary.learnt_late:  # It has used what it taught.
                self._taught[group] += 1
            self._teachers.append(group)
            self._known.append(self._prefilter.known())
        self._thinner.thin(group, summary)

    def _is_answered_without_workers(self, group: Group) -> bool:
        """Take the group's entry if that tells all. If not, read it here, as long as that has been little.

        Workers take longer to start than a few small files to read.
        """
        if not self._picker or not self._picker.entry(group):
            return False
        known = self._known[self._taught[group]] if group in self._taught else 0
        if summary := self._picker.summary(group, self.summaries.get(group), known):
            self._note(group, summary)
            self._taught[group] = len(self._teachers)
            return True
        if self._read_here + self._size(group) > lookup.WINDOW // 2 or not self._picker.entry(group):
            return False
        self._read_here += self._size(group)
        result = run_with(self._decoder, self._task(group))
        if isinstance(result, FileSummary):
            self._take(group, result, len(self._teachers))
        return isinstance(result, FileSummary)
