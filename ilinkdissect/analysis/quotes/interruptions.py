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
        self._own_ends: dict[int, Moment] = {}  # by connection, the last message that ended its line
        self._logons: list[tuple[Moment, int]] = []  # as the primary, each with its connection
        self._read_log()
        self._promotions = sorted(
            (Moment(member.promoted.stamp.time, member.promoted.message), member.connection)
            for member in session.members
            if member.promoted and member.promoted.stamp.time <= until
        )

    def _read_log(self) -> None:
        for entry in self._session.log:
            place = entry.place
            moment = Moment(place.stamp.time, place.message)
            if entry.is_void or moment.time > self._until:
                continue
            is_logon = entry.role in LOGON_ANSWERS
            # A log has one connection for the whole day, so each logon in it is a new line.
            is_logged = self._analysis.reading.connections[place.connection].is_logged
            if entry.role in TERMINATIONS or (is_logon and is_logged):
                self._own_ends[place.connection] = max(moment, self._own_ends.get(place.connection, moment))
            if is_logon and not self._analysis.sessions.members[place.connection].was_backup:
                self._logons.append((moment, place.connection))
        self._logons.sort()

    def ending(self, member: Member) -> tuple[Moment, int] | None:
        """Return the last moment at which a connection stopped being the session's line, and the cause."""
        if failover := _last_elsewhere(self._promotions, member):
            return failover, QuoteCause.FAILOVER
        ended = self._analysis.reading.connections[member.connection].ended
        moments = [
            Moment(ended.time, AFTER_ANY) if ended and ended.time <= self._until else None,
            self._own_ends.get(member.connection),
            _last_elsewhere(self._logons, member),
        ]
        last = max(filter(None, moments), default=None)
        return (last, QuoteCause.LINE_DROPPED) if last else None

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


def _last_elsewhere(events: list[tuple[Moment, int]], member: Member) -> Moment | None:
    """Return the last of some sorted events on other connections, unless this one was heard after it."""
    last = next((moment for moment, connection in reversed(events) if connection != member.connection), None)
    last_heard = member.latest.stamp.time if member.latest else NO_TIME
    return last if last and last.time >= last_heard else None
