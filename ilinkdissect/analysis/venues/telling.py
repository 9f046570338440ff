"""Find the few messages of a batch that may tell something new of a venue."""

from __future__ import annotations

import cython

from ilinkdissect.analysis.venues.constants import LIKE_IDS, MAX_REMEMBERED, SHORTEST_ID, SignsSeen
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.wire.columns import MessageCol, ProtocolId
from ilinkdissect.wire.protocols import is_ilink3
from ilinkdissect.wire.stream_numbers import connection_of


@cython.final
@cython.cclass
class NewReports:
    """Most reports are like an earlier one in all that bears on venues, and so need not be read."""

    known: KeyMap  # the hashes of reports that showed their segment

    def __init__(self) -> None:
        self.known = KeyMap(4096)

    def find(self, messages: Ints, events: Ints) -> Ints:
        """Return the row and the hash of each report with an OrderID that is unlike the remembered ones."""
        found: Rows = Rows(2)
        table: c.Matrix = view(messages)
        columns: c.Matrix = view(events.T)
        if len(events) != len(messages):
            raise IndexError("each message must have one event")
        kinds: c.Row = c.row(columns, EventCol.KIND)
        order_ids: c.Row = c.row(columns, EventCol.ORDER_ID)
        securities: c.Row = c.row(columns, EventCol.SECURITY_ID)
        copied_types: c.Row = c.row(columns, EventCol.COPIED_TYPE)
        fill_kinds: c.Row = c.row(columns, EventCol.FILL_KIND)
        row: c.i64
        for row in range(len(table)):
            is_report: c.flag = EventKind.ACCEPTED <= kinds[row] <= EventKind.PENDING_REPLACE
            if is_report and order_ids[row] >= SHORTEST_ID:
                connection: c.i64 = connection_of(table[row, MessageCol.STREAM])
                subject: c.i64 = mix(order_ids[row] // LIKE_IDS, securities[row])
                form: c.i64 = mix(copied_types[row], fill_kinds[row] * EventKind.END + kinds[row])
                likeness: c.i64 = mix(subject, form ^ connection)
                if self.known.get(likeness) < 0:
                    added: c.Row = found.add_row()
                    added[0] = row
                    added[1] = likeness
        return found.array()

    def remember(self, hashes: Ints) -> None:
        values: c.Vector = view(hashes)
        row: c.i64
        for row in range(len(values)):
            if self.known.count < MAX_REMEMBERED:
                self.known.put(values[row], 1)


def rows_with_other_signs(messages: Ints, events: Ints, shown: Ints) -> Ints:
    """Return the rows that may tell by something other than an OrderID. `shown` is by connection."""
    found: Rows = Rows(1)
    table: c.Matrix = view(messages)
    columns: c.Matrix = view(events.T)
    flags: c.Vector = view(shown)
    row: c.i64
    for row in range(len(table)):
        kind: c.i64 = columns[EventCol.KIND, row]
        if not EventKind.NEW <= kind <= EventKind.MASS_REPORT:
            continue
        message: c.Row = c.row(table, row)
        known: c.i64 = flags[connection_of(message[MessageCol.STREAM])]
        if is_ilink3(message[MessageCol.PROTOCOL]):
            if kind == EventKind.MASS_REPORT or not known & SignsSeen.SEGMENT:
                found.add_row()[0] = row
        elif message[MessageCol.PROTOCOL] == ProtocolId.ILINK2:
            is_own: c.flag = columns[EventCol.COPIED_TYPE, row] == NONE
            if is_own and not known & SignsSeen.ILINK2_ORDERS:
                found.add_row()[0] = row
    return found.array()[:, 0]
