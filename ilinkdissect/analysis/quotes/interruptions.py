"""What may have ended a session's quotes with no message to say so: a dropped line, or lost packets."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.quotes.columns import QuoteCause
from ilinkdissect.analysis.quotes.context import QuoteContext
from ilinkdissect.analysis.sessions import CLIENT, CME, Session
from ilinkdissect.analysis.sessions.counters import Gap
from ilinkdissect.analysis.sessions.model import LOGON_ANSWERS, TERMINATIONS, Member
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.wire.columns import NO_TIME
from ilinkdissect.wire.notices import Notice
from ilinkdissect.wire.protocols import is_ilink3
from ilinkdissect.wire.stream_numbers import connection_of, side_of

SEQUENCE_LENGTH = 26  # bytes of an iLink 3 heartbeat; every business message is longer
BEFORE_ANY = -1  # in place of a message: the moment comes before any message of its time
AFTER_ANY = LARGEST


class Moment(NamedTuple):
    """A time, and a message to break ties, since a log's times are coarse."""

    time: int
    message: int

    def follows(self, times: Ints, messages: Ints) -> Mask:
        found: Mask = (times < self.time) | ((times == self.time) & (messages < self.message))
        return found


class LostStretch(NamedTuple):
    """Messages are missing that were sent after `start`, and before `end`."""

    sender: int
    start: int
    end: Moment


class Interruptions:
    """Those of one session, up to a time."""

    def __init__(self, analysis: QuoteContext, session: Session, until: int) -> None:
        self._analysis = analysis
        self._index = analysis.index
        self._session = session
        self._until = until
        self._notices: dict[int, list[Notice]] = {}  # of lost bytes, by stream
        connections = {member.connection for member in session.members}
        for notice in analysis.reading.notices.all:
            if notice.stream >= 0 and notice.since != NO_TIME and connection_of(notice.stream) in connections:
                self._notices.setdefault(notice.stream, []).append(notice)

    def ending(self, member: Member) -> tuple[Moment, int] | None:
        """Return the last moment at which a connection stopped being the session's line, and the cause."""
        connection = self._analysis.reading.connections[member.connection]
        moments = [Moment(connection.ended.time, AFTER_ANY)] if connection.ended else []
        last_heard = member.latest.stamp.time if member.latest else NO_TIME
        for entry in self._session.log:
            place = entry.place
            if place.connection == member.connection:
                # A log has one connection for the whole day, so each logon in it is a new line.
                is_end = entry.role in TERMINATIONS or (entry.role in LOGON_ANSWERS and connection.is_logged)
            else:
                is_backup = self._analysis.sessions.members[place.connection].was_backup
                is_end = entry.role in LOGON_ANSWERS and not is_backup and place.stamp.time >= last_heard
            if is_end and not entry.is_void:
                moments.append(Moment(place.stamp.time, place.message))
        failovers = [
            Moment(other.promoted.stamp.time, other.promoted.message)
            for other in self._session.members
            if other is not member
            and other.promoted
            and last_heard <= other.promoted.stamp.time <= self._until
        ]
        if failovers:
            return max(failovers), QuoteCause.FAILOVER
        moments = [moment for moment in moments if moment.time <= self._until]
        return (max(moments), QuoteCause.LINE_DROPPED) if moments else None

    def losses(self) -> list[LostStretch]:
        """A loss counts from the last thing that was heard before it, even if it came to light after `until`.

        Its size can't tell what was lost: a fill may be exactly as long as an acknowledgement.
        """
        found = self._at_the_ends()
        for sender in (CLIENT, CME):
            gaps = [gap for epoch in self._session.epochs for gap in epoch.counters[sender].gaps]
            found += [self._stretch(sender, gap) for gap in gaps if self._is_loss(sender, gap)]
        return [stretch for stretch in found if stretch.start <= self._until]

    def _at_the_ends(self) -> list[LostStretch]:
        """Return losses before a stream's first message or after its last. They leave no sequence gap."""
        found = []
        for stream, notices in self._notices.items():
            member = self._analysis.sessions.members[connection_of(stream)]
            sender = CLIENT if side_of(stream) == member.client_side else CME
            times = self._index["time"][self._index["stream"] == stream]
            for notice in notices:
                if is_ilink3(self._session.protocol) and notice.size == SEQUENCE_LENGTH:
                    continue
                if not len(times) or notice.since >= times.max():
                    closed = self._analysis.reading.connections[member.connection].ended
                    end = max(closed.time, notice.stamp.time) if closed else LARGEST
                    found.append(LostStretch(sender, notice.since, Moment(end, AFTER_ANY)))
                elif notice.stamp.time <= times.min():
                    found.append(LostStretch(sender, notice.since, Moment(notice.stamp.time, BEFORE_ANY)))
        return found

    def _is_loss(self, sender: int, gap: Gap) -> bool:
        is_whole = gap.before.stream == gap.revealed.stream and gap.before.losses == gap.revealed.losses
        if sender == CLIENT and is_whole and self._analysis.reading.connections[gap.before.connection].is_tcp:
            return False  # The client skipped the numbers, and sent nothing under them.
        if gap.unfilled:
            return True
        if self._until == LARGEST:
            return False
        # A replay filled the gap, but perhaps only after `until`.
        replays = gap.revealed.message + np.flatnonzero(self._index["flagged"][gap.revealed.message :])
        replays = replays[self._index["stream"][replays] == gap.revealed.stream][: gap.size]
        return bool(np.any(self._index["time"][replays] > self._until))

    def _stretch(self, sender: int, gap: Gap) -> LostStretch:
        """TCP may bound a loss more closely than the messages around it do."""
        before, revealed = gap.before, gap.revealed
        notices = self._notices.get(revealed.stream, []) if before.stream == revealed.stream else []
        times = [
            notice.stamp.time for notice in notices if before.position <= notice.position < revealed.position
        ]
        end = Moment(revealed.stamp.time, revealed.message)
        if times:
            end = min(end, Moment(max(times), BEFORE_ANY))
        return LostStretch(sender, before.stamp.time, end)
