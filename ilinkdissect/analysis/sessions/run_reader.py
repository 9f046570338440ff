"""Turn batches into runs and traces. A run that a batch cuts in two is put together again."""

import numpy as np

from ilinkdissect.analysis.sessions.columns import Part, Sort
from ilinkdissect.analysis.sessions.comp_ids import CompIds
from ilinkdissect.analysis.sessions.counters import Place
from ilinkdissect.analysis.sessions.model import SEQUENCE, TERMINATE, Entry, Run
from ilinkdissect.analysis.sessions.recordings import Recordings
from ilinkdissect.analysis.sessions.runs import RunFinder
from ilinkdissect.analysis.sessions.sides import client_side
from ilinkdissect.analysis.sessions.traces import Trace
from ilinkdissect.decode.catalog import type_text
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.decode.summary import FactReader
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.packets import Stamp
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol, PacketCol, ProtocolId
from ilinkdissect.wire.connection import Connection


class RunReader:
    """Keeps every run of the capture, in the order of their first messages, and every connection's trace."""

    def __init__(self, connections: list[Connection], facts: FactReader, recordings: Recordings) -> None:
        self.runs: list[Run] = []
        self.traces: dict[int, Trace] = {}  # by connection
        self.order: list[int] = []  # the connections, as they came
        self._connections, self._facts, self._finder = connections, facts, RunFinder()
        self._comp_ids = CompIds()
        self._latest: dict[int, int] = {}  # by stream, the number of its latest run
        self._lapses = facts.decoder.pick(facts.decoder.slots({"KeepAliveIntervalLapsed": 1}))
        self._repeats = np.unique(
            np.concatenate([np.zeros(0, np.int64), *(own.repeats for own in recordings.copies)])
        )

    def read(self, batch: Batch, events: Ints, first: int) -> tuple[list[int], Ints]:
        """Return the numbers of the runs in a batch, and each message's place in that list.

        The number is -1 for messages that a better recording has too.
        """
        parts, place_of = self._finder.find(batch, events, self._marks(batch, first))
        heads, sorts = parts[:, Part.FIRST_ROW], parts[:, Part.SORT]
        self._add_traces(batch, heads)
        is_entry = np.isin(sorts, (Sort.SEQUENCE, Sort.OTHER_LAYER)) & (parts[:, Part.GOES_ON] == 0)
        said = iter(self._facts.read(batch.view(heads[is_entry])) if is_entry.any() else ())
        numbers = []
        for (size, sort, goes_on), (number, uuid, flag), (protocol, template, direction), start, stop in zip(
            parts[:, [Part.SIZE, Part.SORT, Part.GOES_ON]].tolist(),
            events[heads][:, [EventCol.SEQ, EventCol.UUID, EventCol.IS_REPLAY]].tolist(),
            batch.messages[heads][
                :, [MessageCol.PROTOCOL, MessageCol.TEMPLATE, MessageCol.DIRECTION]
            ].tolist(),
            _places(batch, heads, first),
            _places(batch, parts[:, Part.LAST_ROW], first),
            strict=True,
        ):
            trace = self.traces[start.stream >> 1]
            if sort == Sort.REPEAT:
                numbers.append(-1)
                continue
            if goes_on:
                run = self.runs[self._latest[start.stream]]
                run.size, run.stop = run.size + size, stop
                trace.extend(run)
            else:
                sender = (
                    direction - Direction.TO_CME if direction else int(start.stream & 1 != trace.client_side)
                )
                entry = None
                if sort in (Sort.SEQUENCE, Sort.OTHER_LAYER):
                    entry = Entry(
                        start,
                        sender,
                        template if protocol == ProtocolId.ILINK3 else type_text(template),
                        next(said),
                    )
                is_refusal = sort == Sort.REFUSALS
                is_business = is_refusal or sort == Sort.BUSINESS
                uuid = None if uuid == NONE else uuid % 2**64
                run = Run(sender, start, stop, size, number, uuid, bool(flag), is_business, is_refusal, entry)
                self._latest[start.stream] = len(self.runs)
                self.runs.append(run)
                trace.add(run)
            numbers.append(self._latest[start.stream])
        return numbers, place_of

    def settle_senders(self) -> None:
        """Make a trace afresh if its first heartbeats were taken for the other side's."""
        traces = [trace for trace in self.traces.values() if not trace.fix]
        known = [trace.connection for trace in traces if trace.connection.client_side >= 0]
        doubtful = {trace.connection.index: list[Run]() for trace in traces if trace.connection.opener < 0}
        for run in self.runs if doubtful else ():
            if run.connection in doubtful:
                doubtful[run.connection].append(run)
        clients = {connection.addresses[connection.client_side] for connection in known}
        gateways = {connection.addresses[connection.client_side ^ 1] for connection in known}
        for index, runs in doubtful.items():
            old = self.traces[index]
            client = client_side(old.connection, runs, clients, gateways)
            if client != old.client_side:
                self.traces[index] = _retraced(Trace(old.connection, old.protocol, client, None), runs)

    def _marks(self, batch: Batch, first: int) -> Ints:
        """Return, by message, the sort that its type alone does not tell, or 0."""
        marks = np.zeros(len(batch), np.int64)
        sequences = np.flatnonzero(batch.messages[:, MessageCol.TEMPLATE] == SEQUENCE)
        if len(sequences):  # Each lapse is an event, however like the last one it is.
            is_lapsed = self._lapses.columns(batch.view(sequences), 2)[0][:, 1] == 1
            marks[sequences] = np.where(is_lapsed, Sort.OTHER_LAYER, Sort.SEQUENCE)
        start, end = self._repeats.searchsorted([first, first + len(batch)])
        marks[self._repeats[start:end] - first] = Sort.REPEAT
        return marks

    def _add_traces(self, batch: Batch, heads: Ints) -> None:
        for row, stream in zip(
            heads.tolist(), batch.messages[heads, MessageCol.STREAM].tolist(), strict=True
        ):
            connection, side = divmod(stream, 2)
            if connection not in self.traces:
                protocol = int(batch.messages[row, MessageCol.PROTOCOL])
                own, fix = self._connections[connection], None
                if protocol != ProtocolId.ILINK3:
                    (facts,) = self._facts.read(batch.view(slice(row, row + 1)))
                    fix = self._comp_ids.read(own, protocol, side, facts.outer)
                client = fix.client_side if fix else own.client_side if own.client_side >= 0 else side
                self.traces[connection] = Trace(own, protocol, client, fix)
                self.order.append(connection)


def _retraced(trace: Trace, runs: list[Run]) -> Trace:
    for run in runs:
        if run.entry:
            if run.entry.template in (SEQUENCE, TERMINATE):
                run.sender = int(run.start.stream & 1 != trace.client_side)
            run.entry = Entry(run.entry.place, run.sender, run.entry.template, run.entry.facts)
        trace.add(run)
    return trace


def _places(batch: Batch, rows: Ints, first: int) -> list[Place]:
    messages = batch.messages[rows]
    stamps = batch.packets[messages[:, MessageCol.PACKET], PacketCol.ORDINAL : PacketCol.TIME + 1].tolist()
    rest = messages[
        :, [MessageCol.STREAM, MessageCol.LOSSES, MessageCol.POSITION, MessageCol.LENGTH]
    ].tolist()
    return [
        Place(message, Stamp(*stamp), *own)
        for message, stamp, own in zip((rows + first).tolist(), stamps, rest, strict=True)
    ]
