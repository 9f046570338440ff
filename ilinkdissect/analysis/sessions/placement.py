"""Decide which connections are one session.

A FIX connection names its session in every message. An iLink 3 connection names it only in its logon, and
even then not whole: one Session ID and one UUID may be live on every market segment at once. At the same
gateway, the name settles it. At another gateway, as after a failover, `clues.py` weighs the evidence. A
connection that fits two sessions equally well joins neither.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from operator import itemgetter

import cython  # noqa: F401

from ilinkdissect.analysis.sessions import clues
from ilinkdissect.analysis.sessions.clues import Candidate
from ilinkdissect.analysis.sessions.comp_ids import FixName
from ilinkdissect.analysis.sessions.model import Member, Session
from ilinkdissect.analysis.sessions.traces import Trace
from ilinkdissect.wire.columns import ProtocolId


class Placement:
    """The sessions of the connections that it has been given so far."""

    def __init__(self, twins: Mapping[int, Sequence[int]]) -> None:
        """`twins` gives, by connection, the others that are recordings of the same traffic."""
        self.sessions: list[Session] = []
        self.members: dict[int, Member] = {}  # by connection
        self._twins = twins
        self._candidates_by_session: dict[Session, Candidate] = {}
        self._named: dict[Hashable, Candidate] = {}  # by CompIDs, or by gateway, Session ID and firm
        self._by_uuid: dict[int, dict[Candidate, None]] = {}
        self._by_ends: dict[Hashable, Candidate] = {}  # the latest between a client and a gateway

    def place(self, traces: Iterable[Trace]) -> None:
        """Connections that carry a session go first, in the order in which they began to."""
        primaries, idle, repeated = [], [], []
        trace: Trace
        for trace in traces:
            if trace.fix:
                self._place_fix(trace, trace.fix)
            elif began := trace.began:
                primaries.append((began.message, trace))
            elif trace.connection.index in self._twins and not trace.uuids:
                repeated.append(trace)  # All that tells of it is in a better recording.
            else:
                idle.append(trace)
        for _, trace in sorted(primaries, key=itemgetter(0)):
            self._join(trace, self._known(trace) or self._carried_on(trace))
        self._place_idle(idle)
        self._place_idle(repeated)

    def _place_fix(self, trace: Trace, fix: FixName) -> None:
        if fix.key not in self._named:
            self._named[fix.key] = self._add_session(trace.protocol)
            session = self._named[fix.key].session
            session.name, session.firm, session.segment = fix.name, fix.firm, fix.segment
        self._add_member(trace, self._named[fix.key])

    def _known(self, trace: Trace) -> Candidate | None:
        """Return the session that needs no weighing: that of a twin, or of this name at this gateway."""
        for twin in self._twins.get(trace.connection.index, ()):
            if twin in self.members:
                return self._candidates_by_session[self.members[twin].session]
        return self._named.get((trace.gateway, trace.name, trace.firm)) if trace.name else None

    def _candidates(self, trace: Trace) -> list[Candidate]:
        """Return the sessions that share a UUID with the connection, and bear no other name."""
        uuids = [*trace.uuids[:1], *trace.older_uuids, *filter(None, [trace.asked_uuid])]
        found = {candidate: None for uuid in uuids for candidate in self._by_uuid.get(uuid, ())}
        # Only CME's side and the session layer carry the UUID, so a short or one-way connection may lack it.
        latest = self._by_ends.get((trace.client, trace.gateway))
        # CME gives each session a port of its own, so a new UUID there goes on from one that has ended.
        if latest and (not (uuids and latest.has_uuid) or (trace.begins_anew and latest.has_ended_by(trace))):
            found[latest] = None
        return [candidate for candidate in found if candidate.may_be_named(trace)]

    def _carried_on(self, trace: Trace) -> Candidate | None:
        return _best({candidate: clues.carries_on(trace, candidate) for candidate in self._candidates(trace)})

    def _place_idle(self, traces: list[Trace]) -> None:
        """Place backups that were never promoted, and connections that never logged on."""
        doubtful = []
        for trace in traces:
            if candidate := self._known(trace):
                self._join(trace, candidate)
            else:
                doubtful.append(trace)
        # A session has one backup at a time, so the surest go first, and the rest choose among what is left.
        doubtful.sort(
            key=lambda trace: max(filter(None, self._fits(trace).values()), default=()), reverse=True
        )
        left_over = []
        for trace in doubtful:
            if candidate := self._known(trace) or _best(self._fits(trace)):
                self._join(trace, candidate)
            else:
                left_over.append(trace)
        for trace in left_over:
            self._join(trace, self._known(trace) or _best(self._fits(trace)))

    def _fits(self, trace: Trace) -> dict[Candidate, clues.Score | None]:
        return clues.stands_by(trace, self._candidates(trace))

    def _add_session(self, protocol: int) -> Candidate:
        session = Session(len(self.sessions), protocol)
        self.sessions.append(session)
        self._candidates_by_session[session] = Candidate(session)
        return self._candidates_by_session[session]

    def _join(self, trace: Trace, candidate: Candidate | None) -> None:
        """Put an iLink 3 connection in a session, or else in a new one."""
        candidate = candidate or self._add_session(ProtocolId.ILINK3)
        session, gateway = candidate.session, trace.gateway
        if trace.name:
            session.name, session.firm = session.name or trace.name, session.firm or trace.firm
            self._named.setdefault((gateway, trace.name, trace.firm), candidate)
        for uuid in trace.uuids:
            self._by_uuid.setdefault(uuid, {})[candidate] = None
        self._by_ends[trace.client, gateway] = candidate
        is_twin = not self.members.keys().isdisjoint(self._twins.get(trace.connection.index, ()))
        has_moved = bool(candidate.primaries) and gateway not in candidate.gateways and not is_twin
        self._add_member(trace, candidate)
        if has_moved and trace.may_be_promoted:
            member = self.members[trace.connection.index]
            member.was_backup, member.promoted = True, trace.began

    def _add_member(self, trace: Trace, candidate: Candidate) -> None:
        member = self.members[trace.connection.index] = trace.as_member(candidate.session)
        candidate.session.members.append(member)
        candidate.add(trace)

    def name_segments(self) -> None:
        """A session is on the one segment that its reports show. A convenience gateway mixes several."""
        for session, candidate in self._candidates_by_session.items():
            if session.segment is None and len(candidate.segments) == 1:
                (session.segment,) = candidate.segments


def _best(scores: Mapping[Candidate, clues.Score | None]) -> Candidate | None:
    """Return the session with the highest score, unless another has it too."""
    highest = max((score for score in scores.values() if score is not None), default=None)
    winners = [candidate for candidate, score in scores.items() if score is not None and score == highest]
    return winners[0] if len(winners) == 1 else None
