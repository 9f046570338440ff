"""When each session's capture was incomplete. Nothing that may lie in such a time is blamed on anyone."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.analysis.sessions import CLIENT, CME
from ilinkdissect.model.arrays import Ints
from ilinkdissect.wire.columns import LATEST, NO_TIME
from ilinkdissect.wire.stream_numbers import connection_of, side_of


class Stretches:
    """Stretches of time, each from its start to its end, which may overlap."""

    def __init__(self, stretches: list[tuple[int, int]]) -> None:
        starts, ends = np.array(sorted(stretches), np.int64).reshape(-1, 2).T
        self._starts, self._ends = starts.copy(), np.maximum.accumulate(ends)

    def touch(self, start: int, end: int) -> bool:
        """Tell whether any of them has a moment in common with this one, ends included."""
        count = int(self._starts.searchsorted(end, "right"))
        return count > 0 and bool(self._ends[count - 1] >= start)


class Losses:
    """The stretches of time in which the capture may lack bytes, by session and sender."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        windows: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for notice in analysis.reading.notices.all:
            if notice.stream < 0 or notice.since == NO_TIME:
                continue
            member = analysis.sessions.members.get(connection_of(notice.stream))
            if member is None:
                continue
            sender = CLIENT if side_of(notice.stream) == member.client_side else CME
            end = notice.stamp.time
            if notice.code == "tcp-gap" and end > self.last_heard[notice.stream]:
                # Nothing of that stream follows the gap, so more may be missing until the connection's end.
                closed = analysis.reading.connections[member.connection].ended
                end = max(end, closed.time) if closed else LATEST
            windows[member.session.index, sender].append((notice.since, end))
        self._windows = {key: Stretches(found) for key, found in windows.items()}

    @cached_property
    def last_heard(self) -> Ints:
        """By stream, the time of its latest message."""
        index = self._analysis.index
        times = np.full(2 * len(self._analysis.reading.connections), NO_TIME)
        np.maximum.at(times, index["stream"], index["time"])
        return times

    def between(self, session: int, sender: int, start: int, end: int) -> bool:
        """Tell whether bytes that `sender` sent in this time, ends included, may be missing."""
        return (session, sender) in self._windows and self._windows[session, sender].touch(start, end)
