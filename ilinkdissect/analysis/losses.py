"""When each session's capture was incomplete. Nothing that may lie in such a time is blamed on anyone."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.analysis.sessions import CLIENT, CME
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.stretches import Stretches
from ilinkdissect.wire.columns import LATEST, NO_TIME
from ilinkdissect.wire.notices import Notice
from ilinkdissect.wire.stream_numbers import connection_of, side_of


class Losses:
    """The stretches of time in which the capture may lack bytes, by session and sender."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        windows: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        by_stream: dict[int, list[Notice]] = defaultdict(list)
        for notice in analysis.reading.notices.all:
            if notice.stream >= 0 and notice.since != NO_TIME:
                by_stream[notice.stream].append(notice)
        for stream, notices in by_stream.items():
            member = analysis.sessions.members.get(connection_of(stream))
            if member is None:
                continue
            sender = CLIENT if side_of(stream) == member.client_side else CME
            found, last_heard = windows[member.session.index, sender], int(self.last_heard[stream])
            closed = analysis.reading.connections[member.connection].ended
            for notice in notices:
                end = notice.stamp.time
                if end > last_heard and notice.code == "tcp-gap":
                    # Nothing of that stream follows the gap, so more may be missing until the line ends.
                    end = max(end, closed.time) if closed else LATEST
                found.append((notice.since, end))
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
