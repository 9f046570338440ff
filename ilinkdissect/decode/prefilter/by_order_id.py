"""Pass the market data messages that bear one of some OrderIDs, without decoding the others.

An OrderID is always in a group's entries, so the groups before that one are stepped over by their headers.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import FieldCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import le16, le64
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId
from ilinkdissect.wire.feeds.columns import BLOCK_LENGTH_AT, MESSAGE_HEADER_SIZE, VERSION_AT


@cython.final
@cython.cclass
class OrderIdPrefilter:
    """It passes just the messages in which the decoder would find one of the IDs."""

    wanted: KeyMap
    fields: c.Matrix
    # For each template that has OrderIDs, a row for each group: its row of the catalog, and that of its
    # OrderID or -1. A group of -1 ends them.
    steps: c.Matrix
    first_step: c.Vector  # by template; 0 if it has none

    def __init__(self, catalog: Catalog, order_ids: list[int]) -> None:
        self.wanted = KeyMap(1024)
        for order_id in order_ids:
            self.wanted.put(order_id, 1)
        self.fields = catalog.table.data
        id_rows = [row for row in catalog.by_name.get("orderid", ()) if catalog.fields[row].size == 8]
        by_group = {catalog.group_of(row): row for row in id_rows if catalog.is_market(row)}
        steps = [(-1, -1)]
        first_step = np.zeros(max(catalog.market, default=0) + 1, np.int64)
        for template in catalog.market:
            groups = [row for row in catalog.root_rows(ProtocolId.MDP3, template) if row in catalog.members]
            if not by_group.keys().isdisjoint(groups):
                first_step[template] = len(steps)
                steps += [*((group, by_group.get(group, -1)) for group in groups), (-1, -1)]
        self.steps = np.array(steps, np.int64).data
        self.first_step = first_step.data

    def passing(self, batch: Batch) -> Ints:
        """Return the rows of the messages that pass."""
        count: c.i64 = len(batch)
        messages: c.Matrix = view(batch.messages)
        data: bytearray = batch.data
        found: Rows = Rows(1)
        row: c.i64
        for row in range(count):
            c.prefetch(data, c.row(messages, min(row + AHEAD, count - 1))[MessageCol.START])
            message: c.Row = c.row(messages, row)
            template: c.i64 = message[MessageCol.TEMPLATE]
            if message[MessageCol.PROTOCOL] != ProtocolId.MDP3 or template >= len(self.first_step):
                continue
            at: c.i64 = message[MessageCol.START]
            if self._bears(data, self.first_step[template], at, at + message[MessageCol.LENGTH]):
                found.add_row()[0] = row
        return found.array()[:, 0]

    @cython.cfunc
    @cython.inline
    def _bears(self, data: bytearray, step: c.i64, at: c.i64, end: c.i64) -> c.flag:
        version: c.i64 = le16(data, at + VERSION_AT)
        at += MESSAGE_HEADER_SIZE + le16(data, at + BLOCK_LENGTH_AT)
        while self.steps[step, 0] >= 0:
            group: c.Row = c.row(self.fields, self.steps[step, 0])
            field: c.i64 = self.steps[step, 1]
            step += 1
            if group[FieldCol.SINCE] > version:
                continue
            if at + group[FieldCol.HEADER_SIZE] > end:
                return False
            size: c.i64 = le16(data, at)
            count: c.i64 = data[at + group[FieldCol.COUNT_AT]]
            at += group[FieldCol.HEADER_SIZE]
            if field >= 0 and self.fields[field, FieldCol.SINCE] <= version:
                offset: c.i64 = self.fields[field, FieldCol.OFFSET]
                entry: c.i64
                for entry in range(count if offset + 8 <= size else 0):
                    start: c.i64 = at + entry * size + offset
                    if start + 8 <= end and self.wanted.get(le64(data, start)) >= 0:
                        return True
            at += size * count
        return False
