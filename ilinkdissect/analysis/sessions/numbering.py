"""Follow runs through their sessions' epochs, and keep count of their sequence numbers."""

from __future__ import annotations

import cython

from ilinkdissect.analysis.sessions.columns import CLIENT, CME
from ilinkdissect.analysis.sessions.counters import Counter, Epoch
from ilinkdissect.analysis.sessions.model import LOGON_ANSWERS, Member, Session
from ilinkdissect.analysis.sessions.runs import Entry, Run
from ilinkdissect.analysis.sessions.traces import Trace
from ilinkdissect.native import c
from ilinkdissect.schema.roles import Role
from ilinkdissect.wire.protocols import is_ilink3

Scope = tuple[int, int]  # the numbers of a session and of an epoch, as the order engine is given them

# The messages of the session layer whose UUID is the one in force.
UUID_BEARERS = {*LOGON_ANSWERS, Role.SEQUENCE}


@cython.final
@cython.cclass
class Numbering:
    """Takes the runs in the order of their first messages, and fills in the sessions' epochs and logs."""

    _members: dict[int, Member]
    _traces: dict[int, Trace]
    _count: c.i64
    _current: dict[Session, Epoch]
    _by_uuid: dict[tuple[Session, int], Epoch]  # the latest of that UUID
    _of_connection: dict[int, Epoch]  # An iLink 3 request bears no UUID, so its line tells.
    _replays: dict[Session, list[tuple[Counter, int, int]]]  # those that CME has begun
    _guessed: dict[tuple[int, int | None, bool], Scope]  # by stream, UUID and replay flag

    def __init__(self, members: dict[int, Member], traces: dict[int, Trace]) -> None:
        self._members, self._traces = members, traces
        self._count = 0
        self._current, self._by_uuid, self._of_connection, self._replays, self._guessed = {}, {}, {}, {}, {}

    def follow(self, runs: list[Run]) -> list[Scope]:
        return [self._scope(run) for run in runs]

    def guess(self, runs: list[Run]) -> list[Scope]:
        """Only the session layer or a new UUID changes a stream's epoch, so a guess need not count gaps."""
        scopes = []
        run: Run
        for run in runs:
            if run.entry:
                self._guessed.clear()
            key = run.start.stream, run.uuid, run.is_replay
            scope = self._guessed.get(key) or self._scope(run)
            if not run.entry and not run.is_refusal:
                self._guessed[key] = scope
            scopes.append(scope)
        return scopes

    @cython.cfunc
    def _scope(self, run: Run) -> Scope:
        session = self._members[run.connection].session
        return session.index, self._follow(session, self._traces[run.connection], run).number

    @cython.cfunc
    def _follow(self, session: Session, trace: Trace, run: Run) -> Epoch:
        entry: Entry | None = run.entry
        if entry and (entry.role != Role.SEQUENCE or entry.facts.is_true("KeepAliveIntervalLapsed")):
            session.log.append(entry)
        if session not in self._current:
            self._current[session] = self._add_epoch(session, None)
        if trace.is_standby(run.start):  # A backup has no numbers of its own.
            self._name_epoch(session, trace)
            return self._current[session]
        if is_ilink3(trace.protocol):
            return self._follow_ilink3(session, trace, run)
        self._follow_fix(session, run)
        return self._current[session]

    @cython.cfunc
    def _add_epoch(self, session: Session, uuid: int | None) -> Epoch:
        self._count += 1
        session.epochs.append(epoch := Epoch(self._count, uuid))
        if uuid is not None:
            self._by_uuid[session, uuid] = epoch
        return epoch

    @cython.cfunc
    def _name_epoch(self, session: Session, trace: Trace) -> None:
        if self._current[session].uuid is None and trace.uuids and not trace.begins_anew:
            self._enter(session, trace.uuids[0], False)

    @cython.cfunc
    def _epoch_of(self, session: Session, uuid: int) -> Epoch:
        return self._by_uuid.get((session, uuid)) or self._add_epoch(session, uuid)

    @cython.cfunc
    def _enter(self, session: Session, uuid: int, is_negotiated: c.flag) -> Epoch:
        """Make a UUID's epoch the session's current one. A Negotiate starts its numbers again."""
        current: Epoch = self._current[session]
        can_go_on = not is_negotiated or current.is_unused
        if current.uuid is None and can_go_on:
            current.uuid, self._by_uuid[session, uuid] = uuid, current
        elif current.uuid != uuid or not can_go_on:
            self._current[session] = (
                self._add_epoch(session, uuid) if is_negotiated else self._epoch_of(session, uuid)
            )
        return self._current[session]

    @cython.cfunc
    def _follow_ilink3(self, session: Session, trace: Trace, run: Run) -> Epoch:
        entry: Entry | None = run.entry
        epoch: Epoch
        connection = run.connection
        if connection not in self._of_connection:
            # The UUID may show only long after the first request.
            is_shown = trace.uuids and not trace.begins_anew
            self._of_connection[connection] = (
                self._enter(session, trace.uuids[0], False) if is_shown else self._current[session]
            )
        if run.uuid is not None and not entry and (run.is_replay or run.uuid == 0):
            epoch = self._epoch_of(session, run.uuid)
        else:
            if run.uuid and (not entry or entry.role in UUID_BEARERS):
                is_negotiated = entry is not None and entry.role == Role.NEGOTIATE_ACCEPTED
                self._of_connection[connection] = self._enter(session, run.uuid, is_negotiated)
            epoch = self._of_connection[connection]
        if entry:
            self._session_layer(session, epoch, run, entry)
        elif run.number > 0:
            counter: Counter = epoch.counters[run.sender]
            counter.see(run)
        return epoch

    @cython.cfunc
    def _session_layer(self, session: Session, epoch: Epoch, run: Run, entry: Entry) -> None:
        facts = entry.facts
        if entry.role == Role.SEQUENCE:
            self._sequence(session, epoch.counters[run.sender], run, facts.number("NextSeqNo"))
        elif entry.role == Role.RETRANSMIT_ACCEPTED:
            older = facts.number("LastUUID")
            replayed = epoch if older is None else self._by_uuid.get((session, older))
            first, count = facts.number("FromSeqNo"), facts.number("MsgCount")
            if replayed and first and count:
                self._replays.setdefault(session, []).append((replayed.counters[CME], first, first + count))
        elif entry.role == Role.ESTABLISH_ACCEPTED:
            # The client's number counts only now that CME has accepted its logon.
            if entry.request and (number := entry.request.facts.number("NextSeqNo")):
                epoch.counters[CLIENT].expect(number, entry.request.place)
            if number := facts.number("NextSeqNo"):
                epoch.counters[CME].expect(number, entry.place)
        if previous := facts.number("PreviousUUID"):
            old = self._by_uuid.get((session, previous))
            if old and old is not epoch:
                old.counters[CME].expect((facts.number("PreviousSeqNo") or 0) + 1, entry.place)

    @cython.cfunc
    def _sequence(self, session: Session, counter: Counter, run: Run, number: int | None) -> None:
        if not number:
            return
        counter.expect(number, run.start)
        counter.advance(number, run.stop)
        if run.sender == CLIENT:  # It is how a client goes on without sending the missing requests.
            counter.skip(counter.gaps[len(counter.gaps) - 1].first if counter.gaps else number, number)
        else:  # After a Retransmission, it stands in for whatever that did not bring.
            for replayed, first, end in self._replays.pop(session, ()):
                replayed.skip(first, end)

    @cython.cfunc
    def _follow_fix(self, session: Session, run: Run) -> None:
        entry, number = run.entry, run.number
        counter: Counter = self._current[session].counters[run.sender]
        if entry and (entry.is_void or entry.refuses_logon):
            # A refused logon proves nothing about the numbers, as when it tries 1 in mid-week. The Logout
            # that refuses it counts if it can be one of this epoch's.
            is_in_turn = counter.next is not None and number >= counter.next
            if not is_in_turn or (entry.is_void and number != counter.next):
                return
        elif entry and entry.role == Role.LOGON and number == 1 and (counter.next or 0) > 1:
            self._current[session] = self._add_epoch(session, None)
            counter = self._current[session].counters[run.sender]
        elif entry and entry.role == Role.SEQUENCE_RESET and number > 0 and "NewSeqNo" in entry.facts:
            # It stands in for the message of its own number too, so that one was not sent again.
            target = entry.facts.number("NewSeqNo") or 0
            counter.skip(number if entry.facts.is_true("GapFillFlag") else 0, target)
            counter.advance(max(target, number + 1), entry.place)
            counter.note_seen(number, number + 1)
            return
        if number > 0:
            counter.see(run)
