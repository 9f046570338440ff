"""Most messages only count on from the one before them on their stream, so sessions take them in runs."""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.analysis.sessions.columns import Latest, Part, Sort
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import LOW_32
from ilinkdissect.native.octets import text_hash
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId


@cython.final
@cython.cclass
class RunFinder:
    """Remembers each stream's latest run from one batch to the next."""

    streams: Rows  # two rows for each stream: for its messages that count, and for its repeats
    part_count: c.i64

    def __init__(self) -> None:
        self.streams, self.part_count = Rows(Latest.WIDTH), 1

    def find(self, batch: Batch, events: Ints, sorts: Ints) -> tuple[Ints, Ints]:
        """Return the batch's parts of runs, in the order of their first messages, and each message's part.

        `sorts` has a message's sort where the caller knows it, and otherwise 0.
        """
        data: bytearray = batch.data
        messages: c.Matrix = view(batch.messages)
        given: c.Vector = view(sorts)
        kinds: c.Vector = view(events[:, EventCol.KIND])
        numbers: c.Vector = view(events[:, EventCol.SEQ])
        uuids: c.Vector = view(events[:, EventCol.UUID])
        flags: c.Vector = view(events[:, EventCol.IS_REPLAY])
        places = np.empty(len(batch), np.int64)
        place: c.Vector = places.data
        parts: Rows = Rows(Part.WIDTH)
        row: c.i64
        for row in range(len(messages)):
            message: c.Row = c.row(messages, row)
            slot: c.i64 = 2 * message[MessageCol.STREAM] + (given[row] == Sort.REPEAT)
            while self.streams.count <= slot:
                self.streams.add()
            latest: c.Row = c.row(self.streams.cell, slot)
            sort: c.i64 = given[row] or _sort_of(message, kinds[row], latest[Latest.HAS_BUSINESS])
            key: c.i64 = max(numbers[row], 0) & LOW_32
            if sort == Sort.SEQUENCE:
                key = text_hash(
                    data, message[MessageCol.START], message[MessageCol.START] + message[MessageCol.LENGTH]
                )
            goes_on: c.flag = sort == latest[Latest.SORT] and (
                sort == Sort.REPEAT
                or (
                    sort != Sort.OTHER_LAYER
                    and key == latest[Latest.KEY]
                    and uuids[row] == latest[Latest.UUID]
                    and flags[row] == latest[Latest.FLAG]
                    and message[MessageCol.LOSSES] == latest[Latest.LOSSES]
                )
            )
            index: c.i64 = latest[Latest.PART] - self.part_count
            if index < 0 or not goes_on:
                index = parts.add()
                parts.cell[index, Part.FIRST_ROW] = row
                parts.cell[index, Part.SORT] = sort
                parts.cell[index, Part.GOES_ON] = 1 if goes_on else 0
                latest[Latest.PART] = self.part_count + index
                latest[Latest.SORT] = sort
                latest[Latest.UUID] = uuids[row]
                latest[Latest.FLAG] = flags[row]
                latest[Latest.LOSSES] = message[MessageCol.LOSSES]
                latest[Latest.HAS_BUSINESS] |= sort == Sort.BUSINESS
            latest[Latest.KEY] = key + 1 if numbers[row] > 0 and sort != Sort.SEQUENCE else key
            part: c.Row = c.row(parts.cell, index)
            part[Part.LAST_ROW] = row
            part[Part.SIZE] += 1
            place[row] = index
        self.part_count += parts.count
        return parts.array(), places


@cython.cfunc
@cython.inline
def _sort_of(message: c.Row, kind: c.i64, has_business: c.i64) -> c.i64:
    if kind != EventKind.SESSION:
        return Sort.REFUSALS if kind == EventKind.BUSINESS_REJECT and not has_business else Sort.BUSINESS
    if message[MessageCol.PROTOCOL] != ProtocolId.ILINK3 and message[MessageCol.TEMPLATE] in (
        ord("0"),
        ord("1"),
    ):
        return Sort.HEARTBEATS
    return Sort.OTHER_LAYER
