"""When a session was listening to CME, and whether the capture would show all that it heard."""

from functools import cached_property

import numpy as np

from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.sessions import CME, Session
from ilinkdissect.analysis.sessions.model import TERMINATIONS
from ilinkdissect.model.stretches import Stretches
from ilinkdissect.wire.columns import LATEST
from ilinkdissect.wire.stream_numbers import connection_of, other_side, stream_of


class Listener:
    """CME's messages to one session, less those on a backup that stood by. Times are the capture's."""

    def __init__(self, evidence: Evidence, session: Session) -> None:
        self._evidence = evidence
        self.session = session
        index = evidence.index
        firsts = np.full(2 * len(evidence.connections), index.count)  # by stream
        carriers = [member for member in session.members if not member.was_backup or member.promoted]
        for member in carriers or session.members:  # A FIX client may have only its backup.
            first = member.promoted.message if member.promoted else 0
            firsts[stream_of(member.connection, other_side(member.client_side))] = first
        messages = np.flatnonzero((firsts < index.count)[index["stream"]])
        messages = messages[messages >= firsts[index["stream"][messages]]]
        messages = messages[np.argsort(index["time"][messages], kind="stable")]
        self.times = index["time"][messages]
        self._connections = connection_of(index["stream"][messages])
        replays = self.times[index["flagged"][messages]]
        self.last_replay = int(replays[-1]) if len(replays) else 0
        gaps = [gap for epoch in session.epochs for gap in epoch.counters[CME].gaps if gap.unfilled]
        lost = [gap for gap in gaps if evidence.is_capture_fault(session, CME, gap)]
        self._gaps, self._lost = (
            Stretches([(gap.before.stamp.time, gap.revealed.stamp.time) for gap in each])
            for each in (gaps, lost)
        )

    def heard_before(self, time: int) -> int | None:
        place = int(self.times.searchsorted(time, "right"))
        return int(self.times[place - 1]) if place else None

    def heard_after(self, time: int) -> int | None:
        place = int(self.times.searchsorted(time, "right"))
        return int(self.times[place]) if place < len(self.times) else None

    def is_unbroken(self, start: int, end: int) -> bool:
        """Tell whether one connection carried the session through this time, and no number is missing."""
        first = max(0, int(self.times.searchsorted(start, "right")) - 1)
        last = min(int(self.times.searchsorted(end)), len(self.times) - 1)
        return bool(self._connections[first] == self._connections[last]) and not self._gaps.touch(start, end)

    def may_lack(self, start: int, end: int = LATEST) -> bool:
        """Tell whether the capture may have lost something that CME sent in this time."""
        return self._lost.touch(start, end) or self._evidence.losses.between(
            self.session.index, CME, start, end
        )

    @cached_property
    def last_logon(self) -> int:
        """The time at which its last connection began to carry it."""
        return int(self.times[(self._connections == self._connections[-1]).argmax()])

    @cached_property
    def has_ended(self) -> bool:
        """Tell whether the capture shows the end of its last connection."""
        return self._evidence.members[int(self._connections[-1])].ended_at is not None

    @cached_property
    def has_logged_out(self) -> bool:
        last = int(self._connections[-1])
        return any(
            entry.role in TERMINATIONS and entry.place.connection == last and not entry.refuses_logon
            for entry in self.session.log
        )
