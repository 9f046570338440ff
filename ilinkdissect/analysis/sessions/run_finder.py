"""Most messages only count on from the one before them on their stream, so sessions take them in runs."""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.analysis.sessions.columns import LatestCol, PartCol, RunSort
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import LOW_32
from ilinkdissect.native.octets import text_hash
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol


@cython.final
@cython.cclass
class RunFinder:
    """Remembers each stream's latest run from one batch to the next."""

    streams: Rows  # two rows for each stream: for its messages that count, and for its repeats
    part_count: c.i64

    def __init__(self) -> None:
        self.streams, self.part_count = Rows(LatestCol.WIDTH), 1

    def find(self, batch: Batch, events: Ints, sorts: Ints, uuid_column: Ints) -> tuple[Ints, Ints]:
        """Return the batch's parts of runs, in the order of their first messages, and each message's part.

        `sorts` has a message's sort if it is of the session layer or a repeat, and otherwise 0.
        """
        data: bytearray = batch.data
        messages: c.Matrix = view(batch.messages)
        given: c.Vector = view(sorts)
        kinds: c.Vector = view(events[:, EventCol.KIND])
        numbers: c.Vector = view(events[:, EventCol.SEQ])
        uuids: c.Vector = view(uuid_column)
        flags: c.Vector = view(events[:, EventCol.IS_REPLAY])
        places = np.empty(len(batch), np.int64)
        place: c.Vector = places.data
        parts: Rows = Rows(PartCol.WIDTH)
        row: c.i64
        for row in range(len(messages)):
            message: c.Row = c.row(messages, row)
            slot: c.i64 = 2 * message[MessageCol.STREAM]
            if given[row] == RunSort.REPEAT:
                slot += 1
            while self.streams.count <= slot:
                self.streams.add()
            latest: c.Row = c.row(self.streams.cell, slot)
            sort: c.i64 = given[row]
            if not sort:
                is_refusal: c.flag = kinds[row] == EventKind.BUSINESS_REJECT
                sort = (
                    RunSort.REFUSALS
                    if is_refusal and not latest[LatestCol.HAS_BUSINESS]
                    else RunSort.BUSINESS
                )
            key: c.i64 = max(numbers[row], 0) & LOW_32
            if sort == RunSort.SEQUENCE:
                key = text_hash(
                    data, message[MessageCol.START], message[MessageCol.START] + message[MessageCol.LENGTH]
                )
            goes_on: c.flag = sort == latest[LatestCol.SORT] and (
                sort == RunSort.REPEAT
                or (
                    sort != RunSort.OTHER_LAYER
                    and key == latest[LatestCol.KEY]
                    and uuids[row] == latest[LatestCol.UUID]
                    and flags[row] == latest[LatestCol.FLAG]
                    and message[MessageCol.LOSSES] == latest[LatestCol.LOSSES]
                )
            )
            index: c.i64 = latest[LatestCol.PART] - self.part_count
            if index < 0 or not goes_on:
                index = parts.add()
                parts.cell[index, PartCol.FIRST_ROW] = row
                parts.cell[index, PartCol.SORT] = sort
                parts.cell[index, PartCol.GOES_ON] = 1 if goes_on else 0
                latest[LatestCol.PART] = self.part_count + index
                latest[LatestCol.SORT] = sort
                latest[LatestCol.UUID] = uuids[row]
                latest[LatestCol.FLAG] = flags[row]
                latest[LatestCol.LOSSES] = message[MessageCol.LOSSES]
                if sort == RunSort.BUSINESS:
                    latest[LatestCol.HAS_BUSINESS] = 1
            latest[LatestCol.KEY] = key + 1 if numbers[row] > 0 and sort != RunSort.SEQUENCE else key
            part: c.Row = c.row(parts.cell, index)
            part[PartCol.LAST_ROW] = row
            part[PartCol.SIZE] += 1
            place[row] = index
        self.part_count += parts.count
        return parts.array(), places
