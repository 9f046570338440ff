"""Turn batches into runs and traces. A run that a batch cuts in two is put together again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.sessions.columns import PartCol, RunSort
from ilinkdissect.analysis.sessions.comp_ids import CompIds, is_backup_id
from ilinkdissect.analysis.sessions.counters import Place
from ilinkdissect.analysis.sessions.model import CLIENT, CME, Entry, Run
from ilinkdissect.analysis.sessions.recordings import Recordings
from ilinkdissect.analysis.sessions.runs import RunFinder
from ilinkdissect.analysis.sessions.sides import client_side
from ilinkdissect.analysis.sessions.traces import Trace
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.facts import EVERY_FACT, FactReader, Facts
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.named_tuples import from_columns
from ilinkdissect.model.packets import Stamp
from ilinkdissect.native.constants import NONE
from ilinkdissect.schema.role_table import roles_of
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol, PacketCol
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.protocols import is_fix
from ilinkdissect.wire.stream_numbers import connection_of, other_side, side_of

SENDERS = {Direction.TO_CME: CLIENT, Direction.FROM_CME: CME}
HEARTBEAT_SORTS = {
    Role.SEQUENCE: RunSort.SEQUENCE,
    Role.HEARTBEAT: RunSort.HEARTBEATS,
    Role.TEST_REQUEST: RunSort.HEARTBEATS,
}
LAYER_SORTS = (RunSort.SEQUENCE, RunSort.OTHER_LAYER)
REPEATED = -1  # in place of a run's number, for messages that a better recording has too
LAPSED, TARGET = 1, 2  # the columns that are picked from heartbeats
SORT_OF_ROLE = np.array([HEARTBEAT_SORTS.get(role, RunSort.OTHER_LAYER) for role in range(Role.END)])


class RunPart(NamedTuple):
    """What one batch holds of a run, and what its first message there says."""

    row: int
    size: int
    sort: int
    goes_on: int
    number: int
    uuid: int  # of a FIX heartbeat, a key for its TargetCompID
    is_replay: int
    protocol: int
    role: int
    connection: int
    direction: int
    start: Place
    stop: Place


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

    def read(self, batch: Batch, events: Ints, first: int) -> tuple[list[int], Ints]:
        """Return the numbers of the runs in a batch, and each message's place in that list."""
        sorts, uuids = self._sort_session_layer(batch, events)
        start, end = self._repeats.searchsorted([first, first + len(batch)])
        sorts[self._repeats[start:end] - first] = RunSort.REPEAT
        table, place_of = self._finder.find(batch, events, sorts, uuids)
        parts = list(_parts(batch, events, uuids, table, first))
        rows = [part.row for part in parts if part.sort in LAYER_SORTS and not part.goes_on]
        facts = dict(zip(rows, self._facts.read(batch.view(np.array(rows))), strict=True)) if rows else {}
        return [self._take(batch, part, facts.get(part.row)) for part in parts], place_of

    def _sort_session_layer(self, batch: Batch, events: Ints) -> tuple[Ints, Ints]:
        """Return each message's sort, or 0 for a business message, and what its run must share as a UUID."""
        sorts, uuids = np.zeros(len(batch), np.int64), events[:, EventCol.UUID]
        rows = np.flatnonzero(events[:, EventCol.KIND] == EventKind.SESSION)
        if not len(rows):
            return sorts, uuids
        sorts[rows] = SORT_OF_ROLE[_roles(batch.messages[rows])]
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

    def _take(self, batch: Batch, part: RunPart, facts: Facts | None) -> int:
        """Begin a run with a part, or add it to one. Return the run's number."""
        stream = part.start.stream
        trace = self.traces.get(part.connection) or self._add_trace(batch, part)
        if part.sort == RunSort.REPEAT:
            return REPEATED
        if part.goes_on:
            run = self.runs[self._latest[stream]]
            run.size += part.size
            run.stop = part.stop
            trace.extend(run)
            return self._latest[stream]
        sender = SENDERS[part.direction] if part.direction in SENDERS else _sender(trace, stream)
        run = Run(part.connection, sender, part.start, part.stop, part.size, part.number, part.is_replay != 0)
        run.is_refusal = part.sort == RunSort.REFUSALS
        run.is_business = run.is_refusal or part.sort == RunSort.BUSINESS
        if facts is not None:
            run.entry = Entry(part.start, sender, part.role, facts)
        if part.sort == RunSort.HEARTBEATS:
            run.names_backup = self._is_to_backup(batch, part)
        elif part.uuid != NONE:
            run.uuid = part.uuid % 2**64
        self._latest[stream] = len(self.runs)
        self.runs.append(run)
        trace.add(run)
        return self._latest[stream]

    def _is_to_backup(self, batch: Batch, part: RunPart) -> bool:
        if part.uuid not in self._names_backup:
            self._names_backup[part.uuid] = is_backup_id(
                self._first_facts(batch, part).get("TargetCompID", "")
            )
        return self._names_backup[part.uuid]

    def _first_facts(self, batch: Batch, part: RunPart) -> Facts:
        return self._facts.read(batch.view(slice(part.row, part.row + 1)))[0]

    def _add_trace(self, batch: Batch, part: RunPart) -> Trace:
        connection, side = self._connections[part.connection], side_of(part.start.stream)
        if is_fix(part.protocol):
            fix = self._comp_ids.read(connection, part.protocol, side, self._first_facts(batch, part).outer)
            trace = Trace(connection, part.protocol, fix.client_side, fix)
        else:  # If nothing shows which side is the client yet, `settle_senders` corrects this guess.
            client = connection.client_side if connection.client_side >= 0 else side
            trace = Trace(connection, part.protocol, client, None)
        self.traces[part.connection] = trace
        self.order.append(part.connection)
        return trace

    def settle_senders(self) -> bool:
        """Make a trace afresh if its first heartbeats were taken for the other side's. Tell if any was."""
        traces = [trace for trace in self.traces.values() if not trace.fix]
        doubtful = {trace.connection.index: list[Run]() for trace in traces if trace.connection.opener < 0}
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


def _sender(trace: Trace, stream: int) -> int:
    return CLIENT if side_of(stream) == trace.client_side else CME


def _retraced(trace: Trace, runs: list[Run]) -> Trace:
    for run in runs:
        if run.entry:
            if run.entry.role in (Role.SEQUENCE, Role.TERMINATE):  # Either side sends these.
                run.sender = _sender(trace, run.start.stream)
            run.entry = Entry(run.entry.place, run.sender, run.entry.role, run.entry.facts)
        trace.add(run)
    return trace


def _parts(batch: Batch, events: Ints, uuids: Ints, table: Ints, first: int) -> Iterator[RunPart]:
    heads = table[:, PartCol.FIRST_ROW]
    messages = batch.messages[heads]
    columns = [
        heads,
        table[:, PartCol.SIZE],
        table[:, PartCol.SORT],
        table[:, PartCol.GOES_ON],
        events[heads, EventCol.SEQ],
        uuids[heads],
        events[heads, EventCol.IS_REPLAY],
        messages[:, MessageCol.PROTOCOL],
        _roles(messages),
        connection_of(messages[:, MessageCol.STREAM]),
        messages[:, MessageCol.DIRECTION],
    ]
    starts = _places(batch, heads, first)
    stops = starts.copy()
    longer = np.flatnonzero(table[:, PartCol.SIZE] > 1)
    for part, stop in zip(
        longer.tolist(), _places(batch, table[longer, PartCol.LAST_ROW], first), strict=True
    ):
        stops[part] = stop
    return from_columns(RunPart, *(column.tolist() for column in columns), starts, stops)


def _roles(messages: Ints) -> Ints:
    return roles_of(messages[:, MessageCol.PROTOCOL], messages[:, MessageCol.TEMPLATE])


def _places(batch: Batch, rows: Ints, first: int) -> list[Place]:
    messages = batch.messages[rows]
    stamps = batch.packets[messages[:, MessageCol.PACKET], PacketCol.ORDINAL : PacketCol.TIME + 1]
    rest = messages[:, [MessageCol.STREAM, MessageCol.LOSSES, MessageCol.POSITION, MessageCol.LENGTH]]
    return list(
        from_columns(
            Place, (rows + first).tolist(), from_columns(Stamp, *stamps.T.tolist()), *rest.T.tolist()
        )
    )
