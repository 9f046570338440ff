# cython: wraparound=True
"""Weigh the evidence that an iLink 3 connection belongs to a session, where no name settles it."""

from __future__ import annotations

from bisect import bisect_right, insort
from enum import Enum

import cython

from ilinkdissect.analysis.sessions.columns import CLIENT, CME
from ilinkdissect.analysis.sessions.model import PRIMARY_LOST_CODES, Session
from ilinkdissect.analysis.sessions.traces import Mark, Trace
from ilinkdissect.model.stretches import Stretches
from ilinkdissect.native import c
from ilinkdissect.wire.columns import LATEST, NO_TIME

Score = tuple[int, int]  # the weight of the clues; then, to break a tie, minus the numbers that were missed
TOGETHER = 10**9  # CME ends a backup within so many nanoseconds of its primary.


class Clue(Enum):
    """Something that a connection has in common with a session."""

    SAME_GATEWAY = "CME gives each session a port of its own"
    SAME_SEGMENT = "their OrderIDs begin with the same market segment"
    ENDED_TOGETHER = "CME ended the backup for the loss of its primary, just as the session's primary ended"
    CLIENT_NUMBERS_GO_ON = "the client's first number is the one that the session had reached"
    CME_NUMBERS_GO_ON = "CME's first number is the one that the session had reached"
    PRIMARY_IS_DOWN = "the session's last primary connection had ended"
    SAME_CLIENT = "they come from one host"
    SAME_PORT = "a backup's port may match its primary's"
    SAME_LAST_BYTE = "so may the last byte of its address"


# What a connection carries outweighs where it goes: CME promises nothing about a backup's address.
WEIGHTS = {
    Clue.SAME_GATEWAY: 32,
    Clue.SAME_SEGMENT: 16,
    Clue.ENDED_TOGETHER: 8,
    Clue.CLIENT_NUMBERS_GO_ON: 4,
    Clue.CME_NUMBERS_GO_ON: 4,
    Clue.PRIMARY_IS_DOWN: 4,
    Clue.SAME_CLIENT: 2,
    Clue.SAME_PORT: 2,
    Clue.SAME_LAST_BYTE: 1,
}
NUMBERS_GO_ON = {CLIENT: Clue.CLIENT_NUMBERS_GO_ON, CME: Clue.CME_NUMBERS_GO_ON}
ADDRESS_HINTS = {Clue.SAME_PORT, Clue.SAME_LAST_BYTE}


class Candidate:
    """A session while it is put together, with what its connections have shown."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.primaries: list[Trace] = []  # in the order in which they began
        self.primary_times, self.standby_times = Stretches(), Stretches()
        self.primary_ends: list[int] = []  # in order
        self._earlier_marks: list[Mark | None] = [None, None]  # by sender, from before its last primary
        self.gateways: set[tuple[bytes, int]] = set()
        self.clients: set[bytes] = set()
        self.segments: set[int] = set()
        self.has_uuid = False

    def add(self, trace: Trace) -> None:
        if trace.began:
            self._earlier_marks = [self.last_mark(CLIENT), self.last_mark(CME)]
            self.primaries.append(trace)
            self.primary_times.add(*_lifetime(trace))
            if (ended_at := trace.ended_at) is not None:
                insort(self.primary_ends, ended_at)
        if trace.was_backup:
            self.standby_times.add(*_standby_time(trace))
        self.gateways.add(trace.gateway)
        self.clients.add(trace.client)
        self.segments |= trace.segments
        self.has_uuid |= bool(trace.uuids)

    def may_be_named(self, trace: Trace) -> bool:
        session = self.session
        return not (trace.name and session.name) or (trace.name, trace.firm) == (session.name, session.firm)

    def has_ended_by(self, trace: Trace) -> bool:
        """Tell whether its last primary had ended when a connection began to act as one."""
        ended_at = self.primaries[-1].ended_at if self.primaries else None
        return bool(trace.began and ended_at is not None and ended_at <= trace.began.time + TOGETHER)

    def last_mark(self, sender: c.i64) -> Mark | None:
        return (self.primaries[-1].lasts[sender] or self._earlier_marks[sender]) if self.primaries else None


def carries_on(trace: Trace, candidate: Candidate) -> Score | None:
    """Score a connection as the session's next primary, or return None if it can't be."""
    if _is_rival(trace, candidate):
        return None
    found, missed = _address_clues(trace, candidate), 0
    for sender, clue in NUMBERS_GO_ON.items():
        step = _step(candidate.last_mark(sender), trace.firsts[sender])
        missed += abs(step or 0)
        first = trace.firsts[sender]
        if step == 0 and first and first.next > 1:  # Every session that has not traded yet is at 1.
            found.add(clue)
    if candidate.has_ended_by(trace):
        found.add(Clue.PRIMARY_IS_DOWN)
    if trace.segments & candidate.segments:
        found.add(Clue.SAME_SEGMENT)
    if Clue.SAME_GATEWAY in found:
        is_enough = bool(found & {Clue.SAME_CLIENT, Clue.PRIMARY_IS_DOWN}) or trace.firsts[CME] is not None
    else:
        is_enough = _has_moved(trace, candidate, found)
    return (_weight(found), -missed) if is_enough else None


def _is_rival(trace: Trace, candidate: Candidate) -> bool:
    """Sessions can share a gateway and a UUID. Then both work at once, or their numbers clash."""
    # A client may write to a dead line for a while, so its side tells only where CME's is missing.
    sender = CME if trace.firsts[CME] and candidate.last_mark(CME) else CLIENT
    last, first = candidate.last_mark(sender), trace.firsts[sender]
    if last is None or first is None:
        return False
    step = _step(last, first)
    return last.place.stamp > first.place.stamp or (step is not None and step < 0 and not trace.begins_anew)


def _has_moved(trace: Trace, candidate: Candidate, found: set[Clue]) -> bool:
    """Tell whether the clues are enough to say that the session went on at another gateway."""
    if len(trace.segments) == len(candidate.segments) == 1 and Clue.SAME_SEGMENT not in found:
        return False
    if trace.was_backup:  # It took over from some primary, though that one may not be on the tap.
        return bool(found - {Clue.SAME_CLIENT})
    goes_on = bool(found & set(NUMBERS_GO_ON.values()))
    if Clue.PRIMARY_IS_DOWN not in found:  # A gateway can die with no FIN or RST, so much else must agree.
        is_alike = Clue.SAME_SEGMENT in found or found >= ADDRESS_HINTS
        return goes_on and is_alike and Clue.SAME_CLIENT in found and trace.logon is None
    is_named = bool(trace.name and candidate.session.name)
    if trace.begins_anew:  # Then only PreviousUUID led here, and every segment may have had that one.
        return Clue.SAME_SEGMENT in found and (is_named or Clue.SAME_PORT in found)
    if goes_on:
        return is_named or bool(found & {Clue.SAME_CLIENT, Clue.SAME_SEGMENT})
    if is_named:
        return Clue.SAME_SEGMENT in found or found >= ADDRESS_HINTS
    return found >= {Clue.SAME_SEGMENT, Clue.SAME_PORT}


def stands_by(trace: Trace, candidates: list[Candidate]) -> dict[Candidate, Score | None]:
    """Score a connection that never was the primary as one of each session's. None is no fit."""
    ended_with = _ended_with(trace, candidates)
    scores: dict[Candidate, Score | None] = {}
    doubt = -1  # the weight of the best session that it may belong to, though too little says so
    for candidate in candidates:
        if (found := _standby_clues(trace, candidate)) is None:
            continue
        if candidate is ended_with:
            found.add(Clue.ENDED_TOGETHER)
        if _is_enough_for_standby(trace, candidate, found, is_only=len(candidates) == 1):
            scores[candidate] = _weight(found), 0
        else:
            doubt = max(doubt, _weight(found))
    return {candidate: score for candidate, score in scores.items() if score and score[0] > doubt}


def _ended_with(backup: Trace, candidates: list[Candidate]) -> Candidate | None:
    """Return the session whose primary ended last before CME ended this backup for that reason."""
    if not backup.termination or backup.termination.facts.number("ErrorCodes") not in PRIMARY_LOST_CODES:
        return None
    time = backup.termination.place.time
    delays = []
    for candidate in candidates:
        count = bisect_right(candidate.primary_ends, time)
        if count and (delay := time - candidate.primary_ends[count - 1]) <= TOGETHER:
            delays.append((delay, candidate))
    return min(delays, key=lambda pair: pair[0])[1] if delays else None


def _standby_clues(trace: Trace, candidate: Candidate) -> set[Clue] | None:
    """Return None if it can't be this session's. The primary logs on first, and has one backup at a time."""
    found, lifetime = _address_clues(trace, candidate), _lifetime(trace)
    if Clue.SAME_GATEWAY in found:
        return found
    has_primary = candidate.primary_times.touch(*lifetime)
    has_backup = candidate.standby_times.touch(*lifetime)
    return found if has_primary and not has_backup else None


def _is_enough_for_standby(trace: Trace, candidate: Candidate, found: set[Clue], is_only: bool) -> bool:
    """`is_only` says that no other session has its UUID."""
    if Clue.SAME_GATEWAY in found:
        return bool(trace.name) or Clue.SAME_CLIENT in found
    is_named = bool(trace.name and candidate.session.name)
    if not trace.was_backup:  # A logon that failed may as well have been meant for another segment.
        return is_named and found >= ADDRESS_HINTS
    if is_named or found >= ADDRESS_HINTS:
        return True
    return Clue.SAME_CLIENT in found and (is_only or len(found) > 1)


def _address_clues(trace: Trace, candidate: Candidate) -> set[Clue]:
    address, port = trace.gateway
    holds = {
        Clue.SAME_GATEWAY: trace.gateway in candidate.gateways,
        Clue.SAME_CLIENT: trace.client in candidate.clients,
        Clue.SAME_PORT: any(port == known for _, known in candidate.gateways),
        # Behind a proxy every gateway has the one address, which tells nothing.
        Clue.SAME_LAST_BYTE: any(
            address[-1:] == known[-1:] and address != known for known, _ in candidate.gateways
        ),
    }
    return {clue for clue, is_true in holds.items() if is_true}


def _step(last: Mark | None, first: Mark | None) -> int | None:
    """Return how many numbers lie between two marks, if they are of one epoch."""
    if last is None or first is None or (last.uuid and first.uuid and last.uuid != first.uuid):
        return None
    return first.next - last.next


@cython.cfunc
def _lifetime(trace: Trace) -> tuple[int, int]:
    """A connection with no handshake in the capture was there from before its start."""
    start = trace.connection.first.time if trace.connection.opener >= 0 else NO_TIME
    return start, LATEST if trace.ended_at is None else trace.ended_at


def _standby_time(backup: Trace) -> tuple[int, int]:
    """Its last message bounds it, since a backup that died silently is replaced like any other."""
    last = backup.promoted or backup.latest
    start, end = _lifetime(backup)
    return start, min(end, last.time) if last else end


def _weight(found: set[Clue]) -> int:
    return sum(WEIGHTS[clue] for clue in found)
