"""When each session's capture was incomplete. Nothing that may lie in such a time is blamed on anyone."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.model.arrays import Ints
from ilinkdissect.wire.columns import LATEST, NO_TIME


class Losses:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        windows: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for notice in analysis.reading.notices.all:
            member = analysis.sessions.members.get(notice.stream >> 1) if notice.stream >= 0 else None
            if member and notice.since != NO_TIME:
                sender = int(notice.stream & 1 != member.client_side)
                end = notice.stamp.time
                if notice.code == "tcp-gap" and end > self.last_heard[notice.stream]:
                    closed = analysis.reading.connections[notice.stream >> 1].ended
                    end = max(end, closed.time) if closed else LATEST
                windows[member.session.index, sender].append((notice.since, end))
        self._windows = {}
        for key, found in windows.items():
            starts, ends = np.array(sorted(found), np.int64).T
            self._windows[key] = starts.copy(), np.maximum.accumulate(ends)

    @cached_property
    def last_heard(self) -> Ints:
        """By stream, the time of its latest message."""
        index = self._analysis.index
        times = np.full(2 * len(self._analysis.reading.connections), NO_TIME)
        np.maximum.at(times, index["stream"], index["time"])
        return times

    def between(self, session: int, sender: int, start: int, end: int) -> bool:
        """Tell whether bytes that `sender` sent in this time, ends included, may be missing."""
        if (session, sender) not in self._windows:
            return False
        starts, ends = self._windows[session, sender]
        count = int(starts.searchsorted(end, "right"))
        return count > 0 and bool(ends[count - 1] >= start)
