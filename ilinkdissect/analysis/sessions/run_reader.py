"""Turn batches into runs and traces. A run that a batch cuts in two is put together again."""

from __future__ import annotations

from collections.abc import Iterator

import cython
import numpy as np

from ilinkdissect.analysis.sessions.columns import CLIENT, CME, REPEATED, PartCol, RunSort
from ilinkdissect.analysis.sessions.comp_ids import CompIds, is_backup_id
from ilinkdissect.analysis.sessions.recordings import Recordings
from ilinkdissect.analysis.sessions.run_finder import RunFinder
from ilinkdissect.analysis.sessions.runs import Entry, Place, Run
from ilinkdissect.analysis.sessions.sides import client_side
from ilinkdissect.analysis.sessions.traces import Trace
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.facts import EVERY_FACT, FactReader, Facts
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import view
from ilinkdissect.schema.role_lookup import role_at
from ilinkdissect.schema.role_table import role_table, roles_of
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.protocols import is_fix
from ilinkdissect.wire.stream_numbers import connection_of, other_side, side_of

HEARTBEAT_SORTS = {
    Role.SEQUENCE: RunSort.SEQUENCE,
    Role.HEARTBEAT: RunSort.HEARTBEATS,
    Role.TEST_REQUEST: RunSort.HEARTBEATS,
}
LAYER_SORTS = (RunSort.SEQUENCE, RunSort.OTHER_LAYER)
LAPSED, TARGET = 1, 2  # the columns that are picked from heartbeats
SORT_OF_ROLE = np.array([HEARTBEAT_SORTS.get(role, RunSort.OTHER_LAYER) for role in range(Role.END)])


class RunReader:
    """Keeps every run of the capture, in the order of their first messages, and every connection's trace."""

    def __init__(self, connections: list[Connection], facts: FactReader, recordings: Recordings) -> None:
        decoder = facts.decoder
        self.runs: list[Run] = []
        self.traces: dict[int, Trace] = {}  # by connection
        self.order: list[int] = []  # the connections, as they came
        self._connections = connections
        self._facts = FactReader(decoder, (*EVERY_FACT, "NextExpectedMsgSeqNum"))
        self._heartbeats = decoder.pick(
            decoder.slots({"KeepAliveIntervalLapsed": LAPSED, "TargetCompID": TARGET})
        )
        self._finder = RunFinder()
        self._comp_ids = CompIds()
        self._latest: dict[int, int] = {}  # by stream, the number of its latest run
        self._names_backup: dict[int, bool] = {}  # by the key of a TargetCompID
        self._repeats = recordings.repeats()
        self._roles = role_table().data

    def read(self, batch: Batch, events: Ints, first: int) -> tuple[list[int], Ints]:
        """Return the numbers of the runs in a batch, and each message's place in that list."""
        sorts, uuids = self._sort_session_layer(batch, events)
        start, end = self._repeats.searchsorted([first, first + len(batch)])
        sorts[self._repeats[start:end] - first] = RunSort.REPEAT
        table, part_of = self._finder.find(batch, events, sorts, uuids)
        heads = table[:, PartCol.FIRST_ROW]
        is_entry = np.isin(table[:, PartCol.SORT], LAYER_SORTS) & (table[:, PartCol.GOES_ON] == 0)
        facts = iter(self._facts.read(batch.view(heads[is_entry])) if is_entry.any() else ())
        self._batch, self._first = batch, first
        self._messages, self._packets = view(batch.messages), view(batch.packets)
        self._events, self._uuids = view(events.T), view(uuids)
        parts: c.Matrix = view(table)
        numbers = []
        part: c.i64
        for part in range(len(parts)):
            numbers.append(self._take(c.row(parts, part), facts))
        return numbers, part_of

    def senders(self, numbers: list[int]) -> Ints:
        """Return the sender of each of some runs."""
        found = np.empty(len(numbers), np.int64)
        sender: c.Vector = found.data
        place: c.i64
        for place in range(len(numbers)):
            run: Run = self.runs[numbers[place]]
            sender[place] = run.sender
        return found

    def _sort_session_layer(self, batch: Batch, events: Ints) -> tuple[Ints, Ints]:
        """Return each message's sort, or 0 for a business message, and what its run must share as a UUID."""
        sorts, uuids = np.zeros(len(batch), np.int64), events[:, EventCol.UUID]
        rows = np.flatnonzero(events[:, EventCol.KIND] == EventKind.SESSION)
        if not len(rows):
            return sorts, uuids
        layer = batch.messages[rows]
        sorts[rows] = SORT_OF_ROLE[roles_of(layer[:, MessageCol.PROTOCOL], layer[:, MessageCol.TEMPLATE])]
        rows = rows[sorts[rows] != RunSort.OTHER_LAYER]
        if len(rows):
            picked = self._heartbeats.columns(batch.view(rows), TARGET + 1)[0]
            # Each lapse is an event, however like the last one it is.
            sorts[rows[picked[:, LAPSED] == 1]] = RunSort.OTHER_LAYER
            # FIX has no UUID. The last letter of the CompID changes at a promotion, which must end the run.
            is_named = picked[:, TARGET] != NONE
            uuids = uuids.copy()
            uuids[rows[is_named]] = picked[is_named, TARGET]
        return sorts, uuids

    def _take(self, part: c.Row, facts: Iterator[Facts]) -> int:
        """Begin a run with a part, or add it to one. Return the run's number."""
        row: c.i64 = part[PartCol.FIRST_ROW]
        stream: c.i64 = self._messages[row, MessageCol.STREAM]
        trace: Trace | None = self.traces.get(connection_of(stream))
        if trace is None:
            trace = self._add_trace(row)
        if part[PartCol.SORT] == RunSort.REPEAT:
            return REPEATED
        if part[PartCol.GOES_ON]:
            number = self._latest[stream]
        else:
            number = self._latest[stream] = len(self.runs)
            self.runs.append(self._begin(trace, row, part[PartCol.SORT], facts))
        run: Run = self.runs[number]
        run.size += part[PartCol.SIZE]
        if run.size > 1:
            run.stop = self._place(part[PartCol.LAST_ROW])
        if part[PartCol.GOES_ON]:
            trace.extend(run)
        else:
            trace.add(run)
        return number

    def _begin(self, trace: Trace, row: c.i64, sort: c.i64, facts: Iterator[Facts]) -> Run:
        """Return a run with no size yet. If it is of the session layer, it takes the next of `facts`."""
        message: c.Row = c.row(self._messages, row)
        direction: c.i64 = message[MessageCol.DIRECTION]
        sender: c.i64 = CLIENT if direction == Direction.TO_CME else CME
        if direction not in (Direction.TO_CME, Direction.FROM_CME):
            sender = _sender(trace, message[MessageCol.STREAM])
        run: Run = Run(self._place(row), sender)
        run.number = self._events[EventCol.SEQ, row]
        run.is_replay = self._events[EventCol.IS_REPLAY, row] != 0
        run.is_refusal = sort == RunSort.REFUSALS
        run.is_business = run.is_refusal or sort == RunSort.BUSINESS
        if sort in (RunSort.SEQUENCE, RunSort.OTHER_LAYER):
            role: c.i64 = role_at(self._roles, message[MessageCol.PROTOCOL], message[MessageCol.TEMPLATE])
            run.entry = Entry(run.start, sender, role, next(facts))
        if sort == RunSort.HEARTBEATS:
            run.names_backup = self._is_to_backup(row)
        elif self._uuids[row] != NONE:
            run.uuid = _unsigned(self._uuids[row])
        return run

    def _place(self, row: c.i64) -> Place:
        message: c.Row = c.row(self._messages, row)
        place: Place = Place.__new__(Place)
        place.point_at(self._first + row, message, c.row(self._packets, message[MessageCol.PACKET]))
        return place

    def _is_to_backup(self, row: c.i64) -> bool:
        key = self._uuids[row]  # Of a FIX heartbeat, that column has a key for its TargetCompID.
        if key not in self._names_backup:
            self._names_backup[key] = is_backup_id(self._facts_of(row).get("TargetCompID", ""))
        return self._names_backup[key]

    def _facts_of(self, row: c.i64) -> Facts:
        return self._facts.read(self._batch.view(slice(row, row + 1)))[0]

    def _add_trace(self, row: c.i64) -> Trace:
        stream: c.i64 = self._messages[row, MessageCol.STREAM]
        protocol: c.i64 = self._messages[row, MessageCol.PROTOCOL]
        connection, side = self._connections[connection_of(stream)], side_of(stream)
        if is_fix(protocol):
            fix = self._comp_ids.read(connection, protocol, side, self._facts_of(row).outer)
            trace = Trace(connection, protocol, fix.client_side, fix)
        else:  # If nothing shows which side is the client yet, `settle_senders` corrects this guess.
            client = connection.client_side if connection.client_side >= 0 else side
            trace = Trace(connection, protocol, client, None)
        self.traces[connection_of(stream)] = trace
        self.order.append(connection_of(stream))
        return trace

    def settle_senders(self) -> bool:
        """Make a trace afresh if its first heartbeats were taken for the other side's. Tell if any was."""
        traces = [trace for trace in self.traces.values() if not trace.fix]
        doubtful: dict[int, list[Run]] = {
            trace.connection.index: [] for trace in traces if trace.connection.opener < 0
        }
        if not doubtful:
            return False
        for run in self.runs:
            if run.connection in doubtful:
                doubtful[run.connection].append(run)
        known = [trace.connection for trace in traces if trace.connection.client_side >= 0]
        clients = {connection.addresses[connection.client_side] for connection in known}
        gateways = {connection.addresses[other_side(connection.client_side)] for connection in known}
        has_changed = False
        for index, runs in doubtful.items():
            old = self.traces[index]
            client = client_side(old.connection, runs, clients, gateways)
            if client != old.client_side:
                self.traces[index] = _retraced(Trace(old.connection, old.protocol, client, None), runs)
                has_changed = True
        return has_changed


@cython.cfunc
def _sender(trace: Trace, stream: c.i64) -> c.i64:
    return CLIENT if side_of(stream) == trace.client_side else CME


def _retraced(trace: Trace, runs: list[Run]) -> Trace:
    run: Run
    for run in runs:
        if run.entry:
            if run.entry.role in (Role.SEQUENCE, Role.TERMINATE):  # Either side sends these.
                run.sender = _sender(trace, run.start.stream)
            run.entry = Entry(run.entry.place, run.sender, run.entry.role, run.entry.facts)
        trace.add(run)
    return trace


@cython.cfunc
def _unsigned(bits: int) -> int:
    return bits if bits >= 0 else bits + 2**64
