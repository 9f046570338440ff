"""The times in which a session had no primary connection that was logged on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.sessions import CLIENT, CME, Entry, Member, Session
from ilinkdissect.analysis.sessions.model import TERMINATIONS, confirms_logout
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native.constants import BILLION, LARGEST
from ilinkdissect.schema.roles import Role
from ilinkdissect.wire.columns import LATEST, NO_TIME

LEAD = BILLION  # The signs of an outage, on two connections or two taps, may come this far out of order.
RECOVERY = 10 * BILLION  # For so long after a logon, gaps and replays are still those of the outage.


@dataclass(eq=False)
class Outage:
    """It has no start if it lasts from the capture's, and no length if a backup took over at once."""

    start: int
    end: int | None  # None if the session does not come back in the capture
    is_orderly: bool  # It began with a normal logout.


class Change(NamedTuple):
    """A primary connection logs on, or ends."""

    time: int
    connection: int
    is_up: bool
    is_orderly: bool = False


class Outages:
    """Finds each session's outages when it is first asked about."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._by_session: dict[Session, tuple[Ints, Ints, Ints]] = {}  # outages, their starts and their ends

    def at(self, session: Session, times: Ints, is_late: Mask) -> list[Outage | None]:
        """Return the outage that each time lies in or just after. What `is_late` may come any time after."""
        if session not in self._by_session:
            found = _outages(sorted(self._changes(session), key=lambda change: change.time))
            beginnings = [outage.start for outage in found]
            recoveries = [LATEST if outage.end is None else outage.end + RECOVERY for outage in found]
            self._by_session[session] = (
                np.array([*found, None]),
                np.array([*beginnings, LARGEST]),
                np.array(recoveries),
            )
        outages, starts, ends = self._by_session[session]
        latest = starts.searchsorted(times, "right") - 1
        is_within = is_late | (times <= ends[latest])
        is_just_before = starts[latest + 1] - LEAD <= times
        within: list[Outage | None] = outages[
            np.select([is_within, is_just_before], [latest, latest + 1], -1)
        ].tolist()
        return within

    def _changes(self, session: Session) -> Iterator[Change]:
        evidence = self._evidence
        for entry in session.log:
            time, connection = entry.place.stamp.time, entry.place.connection
            if not _is_primary(evidence.members[connection], time):
                continue
            if entry.role == Role.ESTABLISH_ACCEPTED or (entry.role == Role.LOGON and entry.sender == CME):
                yield Change(time, connection, is_up=True)
            elif entry.role in TERMINATIONS and not entry.refuses_logon:
                yield Change(time, connection, is_up=False, is_orderly=_is_orderly(entry))
        for member in session.members:
            if member.promoted:
                yield Change(member.promoted.stamp.time, member.connection, is_up=True)
            elif member.began and not member.logon:  # Its logon is not in the capture.
                yield Change(member.began.stamp.time, member.connection, is_up=True)
            ended = evidence.connections[member.connection].ended
            if ended and _is_primary(member, ended.time):
                yield Change(ended.time, member.connection, is_up=False)


def _is_primary(member: Member, time: int) -> bool:
    return not member.was_backup or (member.promoted is not None and member.promoted.stamp.time <= time)


def _is_orderly(ending: Entry) -> bool:
    if ending.role == Role.TERMINATE:
        return not ending.facts.number("ErrorCodes")
    return ending.sender == CLIENT or confirms_logout(ending) or "Text" not in ending.facts


def _outages(changes: list[Change]) -> list[Outage]:
    outages = [Outage(NO_TIME, None, is_orderly=True)]
    current = None  # the connection that is logged on
    for change in changes:
        if change.is_up and current is None:
            outages[-1].end = change.time
        elif change.is_up and current != change.connection:
            outages.append(Outage(change.time, change.time, is_orderly=False))
        elif not change.is_up and current == change.connection:
            outages.append(Outage(change.time, None, change.is_orderly))
            current = None
        if change.is_up:
            current = change.connection
    return outages
