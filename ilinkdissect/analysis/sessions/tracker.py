"""Give each message its session and epoch as the capture is read, and settle them from all the evidence."""

from collections.abc import Callable, Collection
from itertools import chain, compress, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.index import Index
from ilinkdissect.analysis.sessions.columns import REPEATED
from ilinkdissect.analysis.sessions.model import Member, Session
from ilinkdissect.analysis.sessions.numbering import Numbering, Scope
from ilinkdissect.analysis.sessions.placement import Placement
from ilinkdissect.analysis.sessions.recordings import Recordings, find_recordings
from ilinkdissect.analysis.sessions.repeats import RepeatWatch, fingerprints
from ilinkdissect.analysis.sessions.run_reader import RunReader
from ilinkdissect.analysis.sessions.runs import Run
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.decode.facts import FactReader
from ilinkdissect.model.arrays import Ints, groups
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.stream_numbers import connection_of

NO_SCOPE = (-1, 0)


class Hindsight(NamedTuple):
    """What earlier readings of a capture learnt too late to use."""

    suspects_repeats: bool = False  # Some message may be there twice, so this reading must find out which.
    recordings: Recordings | None = None
    scopes: list[Scope] | None = None  # by run


class Sessions:
    """Until `settle`, its sessions are a guess from what has been read so far."""

    def __init__(
        self,
        connections: list[Connection],
        facts: FactReader,
        segments_of: Callable[[int], Collection[int]],
        hindsight: Hindsight,
    ) -> None:
        self.recordings = hindsight.recordings or Recordings()
        self._connections, self._segments_of, self._hindsight = connections, segments_of, hindsight
        self._reader = RunReader(connections, facts, self.recordings)
        self._placement = Placement(self.recordings.twins)
        self._numbering = Numbering(self._placement.members, self._reader.traces)
        self._scopes: list[Scope] = []  # by run
        self._has_all_evidence = False  # The guess had it, and so is the answer.
        self._highest: dict[int, int] = {}  # by epoch, CME's highest number so far, where it has twins
        self._watch = RepeatWatch()
        self._is_suspicious = False
        self._fingerprints: list[Ints] = [np.zeros(0, np.int64)]
        # A file that grew since the last reading has runs that it never saw. They get numbers beyond its own.
        self._offset = max((max(scope) + 1 for scope in hindsight.scopes or ()), default=0)
        self.all: list[Session] = self._placement.sessions  # by the order engine's number for each
        self.members: dict[int, Member] = self._placement.members  # by connection
        self._changes = 0  # to the members
        self._in_order: tuple[int, list[Session]] = 0, []  # as of so many changes

    def in_order(self) -> list[Session]:
        """Return the sessions by the first packet of any of their connections. This gives their IDs."""
        if (changes := self._changes) != self._in_order[0]:
            connections = sorted(self.members, key=lambda connection: self._connections[connection].first)
            self._in_order = changes, list(dict.fromkeys(self.members[each].session for each in connections))
        return list(self._in_order[1])

    def feed(self, batch: Batch, events: Ints, first: int, is_last: bool) -> tuple[Ints, Ints]:
        """Return each message's session and epoch. The session of a message that was recorded twice is -1.

        `is_last` says that the wire stages have finished, and that no batch follows.
        """
        self._has_all_evidence = is_last and first == 0
        reader, known = self._reader, len(self._reader.traces)
        numbers, place_of = reader.read(batch, events, first)
        if len(reader.traces) > known:
            self._place(self._placement, reader.order[known:])
        self._add_scopes(reader.runs[len(self._scopes) :])
        scopes = [self._scopes[number] if number != REPEATED else NO_SCOPE for number in numbers]
        pairs = np.fromiter(chain.from_iterable(scopes), np.int64, 2 * len(scopes)).reshape(-1, 2)
        sessions, epochs = pairs.T.take(place_of, axis=1)
        if self.recordings.twins:
            self._flag_late_reports(batch, events, epochs)
        if self._hindsight.recordings is None and not self._is_suspicious:
            senders = 2 * sessions + reader.senders(numbers).take(place_of)
            if self._hindsight.suspects_repeats:
                self._fingerprints.append(fingerprints(batch, events, senders))
            else:
                self._is_suspicious = self._watch.has_repeat(batch, events, senders, self._connections)
        return sessions, epochs

    def _flag_late_reports(self, batch: Batch, events: Ints, epochs: Ints) -> None:
        """A report that only one recording has may come out of turn. Have the engine take it as a replay."""
        is_report = (batch.messages[:, MessageCol.DIRECTION] == Direction.FROM_CME) & (epochs != NO_SCOPE[1])
        connections = connection_of(batch.messages[:, MessageCol.STREAM])
        rows = np.flatnonzero(is_report & np.isin(connections, list(self.recordings.twins)))
        for epoch, places in groups(epochs[rows]).items():
            numbers = events[rows[places], EventCol.SEQ]
            highest = np.maximum(np.maximum.accumulate(numbers), self._highest.get(epoch, 0))
            events[rows[places[(numbers > 0) & (numbers < highest)]], EventCol.IS_REPLAY] = 1
            self._highest[epoch] = int(highest[-1])

    def _place(self, placement: Placement, connections: list[int]) -> None:
        traces = [self._reader.traces[connection] for connection in connections]
        for connection, trace in zip(connections, traces, strict=True):
            trace.segments = set(self._segments_of(connection))
        placement.place(traces)
        self._changes += 1

    def _add_scopes(self, runs: list[Run]) -> None:
        scopes = self._numbering.follow(runs) if self._has_all_evidence else self._numbering.guess(runs)
        if self._hindsight.scopes:
            known = self._hindsight.scopes[len(self._scopes) : len(self._scopes) + len(runs)]
            scopes = known + [
                (session + self._offset, epoch + self._offset) for session, epoch in scopes[len(known) :]
            ]
        self._scopes += scopes

    def settle(self, index: Index) -> Hindsight | None:
        """Work the sessions out from all the evidence. Return what a new reading needs, if one is needed."""
        runs, has_changed = self._reader.runs, self._reader.settle_senders()
        if self._has_all_evidence and not has_changed and self._hindsight.scopes is None:
            placement, scopes = self._placement, self._scopes
        else:
            placement = Placement(self.recordings.twins)
            self._place(placement, self._reader.order)
            scopes = Numbering(placement.members, self._reader.traces).follow(runs)
        placement.name_segments()
        both = zip(self._scopes, scopes, strict=True)
        pairs = sorted(dict.fromkeys(compress(both, map(attrgetter("is_business"), runs))))
        self._adopt(placement, pairs)
        if self._is_suspicious:
            return Hindsight(suspects_repeats=True)
        recordings = self.recordings
        if self._hindsight.suspects_repeats:
            recordings = find_recordings(np.concatenate(self._fingerprints), index, self._connections)
            if recordings.copies:
                return Hindsight(recordings=recordings)
        if self._hindsight.scopes is None and not _is_same_grouping(pairs):
            return Hindsight(recordings=recordings, scopes=scopes)
        return None

    def _adopt(self, placement: Placement, pairs: list[tuple[Scope, Scope]]) -> None:
        """Take the settled sessions, under the numbers that the order engine has used for them."""
        by_used = {used[0]: placement.sessions[right[0]] for used, right in reversed(pairs)}
        taken = set(by_used.values())
        spare = [session for session in placement.sessions if session not in taken]
        count = max(len(placement.sessions), max(by_used, default=0) + 1, len(by_used) + len(spare))
        self.members, self.all = placement.members, []
        self._changes += 1
        for number in range(count):
            session = by_used.get(number) or (spare.pop() if spare else Session(number, 0))
            session.index = number
            self.all.append(session)
            if any(member.connection in self.recordings.twins for member in session.members):
                _forget_reordering(session)


def _is_same_grouping(pairs: list[tuple[Scope, Scope]]) -> bool:
    """Tell whether two numberings differ only in names, and keep each session's epochs in the same order.

    The pairs are sorted.
    """
    sessions = {(used[0], right[0]) for used, right in pairs}
    is_one_to_one = all(len({pair[side] for pair in sessions}) == len(sessions) for side in (0, 1))
    return is_one_to_one and all(
        used < next_used and right < next_right
        for (used, right), (next_used, next_right) in pairwise(pairs)
        if used[0] == next_used[0]
    )


def _forget_reordering(session: Session) -> None:
    """Two recordings have two clocks, so a message that only one has may seem to come out of turn."""
    for epoch in session.epochs:
        for counter in epoch.counters:
            counter.gaps = [gap for gap in counter.gaps if gap.unfilled or gap.was_replayed]
