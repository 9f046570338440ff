"""Have the workers read every file, and again those that they read before the IDs were known.

A task carries the clues that have come back so far, so most files are read once. Like the look-up itself,
the dispatcher goes back a window's length from where an ID was learnt, and further only when it is asked to.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ilinkdissect.analysis.lookup import window as lookup
from ilinkdissect.analysis.lookup.columns import SAMPLES_OF_A_TYPE
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.model.packets import Stamp
from ilinkdissect.model.values import BILLION
from ilinkdissect.schema.dialects import type_codes
from ilinkdissect.schema.roles import Role
from ilinkdissect.search.coverage import Group, find_holes, seams
from ilinkdissect.search.files import File
from ilinkdissect.search.stitching import Stitcher, ends_of
from ilinkdissect.search.summary import REACH, FileSummary, FileTask, SearchQuery
from ilinkdissect.search.task import teach
from ilinkdissect.search.workers import Workers
from ilinkdissect.store.batch import concatenate
from ilinkdissect.wire.columns import LATEST, NO_TIME, MessageCol
from ilinkdissect.wire.notices import Notice
from ilinkdissect.wire.stream_numbers import connection_of, side_of

DAY = 86_400 * BILLION
# Every one of these is kept, since it may begin or end a session.
LOGONS_AND_LOGOUTS = type_codes(
    Role.NEGOTIATE,
    Role.NEGOTIATE_ACCEPTED,
    Role.NEGOTIATE_REJECTED,
    Role.ESTABLISH,
    Role.ESTABLISH_ACCEPTED,
    Role.ESTABLISH_REJECTED,
    Role.TERMINATE,
    Role.LOGON,
    Role.LOGOUT,
)
ATTEMPTS = 2  # A worker's death, or a hiccup of shared storage, need not be the file's fault.


class Dispatcher:
    """Hands an archive's files to the workers, and collects their summaries."""

    def __init__(
        self,
        files: list[File],
        question: SearchQuery,
        decoder: Decoder,
        workers: Workers,
        progress: Callable[[int, int], None],
    ) -> None:
        self.files, self.question, self.workers, self.progress = files, question, workers, progress
        self.summaries: dict[Group, FileSummary] = {}
        self.failures: dict[int, str] = {}  # by file
        self._decoder = decoder
        self._prefilter = question.prefilter(decoder)
        self.clues = concatenate([])
        self._teachers: list[Group] = []  # those that added clues, in turn
        self._taught: dict[Group, int] = {}  # how many of those each group had heard when it was last read
        self._sampled: dict[tuple[object, ...], Group] = {}
        self._done = self._due = 0  # bytes

    def run(self) -> None:
        self._read((index,) for index in range(len(self.files)))
        self._read(seams(find_holes(self.summaries, self.stitcher())))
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

    def stitcher(self) -> Stitcher:
        return Stitcher(part for summary in self.summaries.values() for part in summary.connections)

    def damage(self) -> list[Notice]:
        """Return what the archive as a whole lacks. Files' edges, and one tap's losses, are not that."""
        nowhere = Stamp(-1, 0, 0, NO_TIME)
        return [
            *(
                notice
                for group, summary in self.summaries.items()
                if len(group) == 1
                for notice in summary.notices
            ),
            *(
                Notice("tcp-gap" if hole.loose < hole.end - hole.start else "incomplete-message", nowhere)
                for hole in find_holes(self.summaries, self.stitcher())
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
        running: dict[Any, tuple[Group, int, int]] = {}
        while waiting or running:
            # Held back until a worker is free, a task gets the latest clues.
            for _ in range(min(len(waiting), self.workers.slots() - len(running))):
                group, attempt = waiting.popleft()
                running[self.workers.submit(self._task(group))] = group, attempt, len(self._teachers)
            for future in self.workers.wait(running):
                group, attempt, heard = running.pop(future)
                result = self.workers.result(future)
                if isinstance(result, FileSummary):
                    self._take(group, result, heard)
                elif attempt < ATTEMPTS:
                    waiting.append((group, attempt + 1))
                    continue
                else:
                    self.failures |= dict.fromkeys(group, result)
                    self._taught.pop(group, None)
                self._done += self._size(group)
            self.progress(self._done, self._due)

    def _task(self, group: Group) -> FileTask:
        until = LATEST
        if len(group) > 1:  # Only the time in which they meet is of interest.
            starts, ends = zip(*(self.summaries[index,].span for index in group), strict=True)
            until = max(*starts, sorted(ends)[-2]) + REACH
        return FileTask(self.question, {index: self.files[index] for index in group}, self.clues, until)

    def _take(self, group: Group, summary: FileSummary, heard: int) -> None:
        self.summaries[group], self._taught[group] = summary, heard
        for notice in summary.notices if len(group) == 1 else ():
            if notice.code == "capture-truncated":
                self.failures[group[0]] = (
                    f"only {notice.stamp.number:,} packets could be read: {notice.detail}"
                )
        clues = summary.messages.take(np.flatnonzero(summary.is_candidate))
        if teach(self._prefilter, clues):
            self.clues = concatenate([self.clues, clues])
            if heard == len(self._teachers) and not summary.learnt_late:  # It has used what it taught.
                self._taught[group] += 1
            self._teachers.append(group)
        self._thin(group, summary)

    def _thin(self, group: Group, summary: FileSummary) -> None:
        """Drop the samples of which an earlier file of that day gave enough, so that memory follows days."""
        ends = [ends_of(connection) for connection in summary.connections]
        rows: dict[tuple[object, ...], list[int]] = {}
        day = summary.span[0] // DAY
        heads = summary.messages.messages[:, [MessageCol.STREAM, MessageCol.TEMPLATE]].tolist()
        for row, (stream, template) in enumerate(heads):
            connection = summary.connections[connection_of(stream)]
            pair, is_swapped = ends[connection_of(stream)]
            if template not in LOGONS_AND_LOGOUTS and connection.is_tcp and connection.opener < 0:
                side = side_of(stream) ^ is_swapped
                rows.setdefault((pair, side, template, day), []).append(row)
        is_kept = np.ones(len(summary.messages), np.bool_)
        for key, found in rows.items():
            if self._sampled.get(key, group) < group:
                is_kept[found] = summary.is_candidate[found]
            elif len(found) >= SAMPLES_OF_A_TYPE:
                self._sampled[key] = group
        summary.messages = summary.messages.take(np.flatnonzero(is_kept))
        summary.is_candidate = summary.is_candidate[is_kept]
