"""Which reports were seen before.

An order's first few are chained to it. A hash table of every report of the day would miss the processor's
cache each time.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import CHAINED_REPORTS, FillFlag, OrderCol
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import LOW_32, NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows


class History:
    def __init__(self, tables: OrderTables) -> None:
        self._tables = tables
        self._chains = Rows(2)  # an identity; then the previous row << 2 | origins
        self._chains.add()
        self._others = KeyMap()  # identity -> value << 2 | origins

    def _identity(self, order: c.i64) -> c.i64:
        """Return what the report shares with its replays and copies, and with no other."""
        tables: OrderTables = self._tables
        key: c.i64 = mix(
            order if tables.get(EventCol.ORDER_ID) != NONE else tables.get(EventCol.CLORDID), tables.kind
        )
        # Legs and status reports can repeat another report's ExecID.
        if tables.get(EventCol.EXEC_ID) == NONE or tables.kind == EventKind.STATUS:
            number: c.i64 = tables.get(EventCol.SEQ) if tables.get(EventCol.SEQ) > 0 else ~tables.message
            return mix(mix(key, tables.epoch), number)
        if tables.get(EventCol.FILL_KIND) == FillKind.LEG:
            key = mix(key, tables.get(EventCol.SECURITY_ID))
        return mix(key, tables.get(EventCol.EXEC_ID))

    def _row(self, order: c.i64, identity: c.i64) -> c.i64:
        """Return the report's row in the order's chain; else 0, or -1 if it is one for the hash table."""
        if not order or self._tables.get(EventCol.ORDER_ID) == NONE:
            return -1
        head: c.i64 = self._tables.orders.cell[order, OrderCol.LAST_REPORT]
        row: c.i64 = head & LOW_32 if head & self._bit(identity) else 0
        while row and self._chains.cell[row, 0] != identity:
            row = self._chains.cell[row, 1] >> 2
        return row or -(head >> 32 & 31 == CHAINED_REPORTS)

    def _bit(self, identity: c.i64) -> c.i64:
        """Return the report's bit in its order's summary, which spares most reports the walk."""
        bit: c.i64 = 1
        return bit << 37 + ((identity & 0xFFFF) * 26 >> 16)

    def recall(self, order: c.i64) -> c.i64:
        """Return what was remembered of the event << 2 | where it came from, or 0 if it is new."""
        identity: c.i64 = self._identity(order)
        row: c.i64 = self._row(order, identity)
        if row < 0:
            return max(0, self._others.get(identity))
        return order << 2 | self._chains.cell[row, 1] & 3 if row else 0

    def remember(self, order: c.i64, value: c.i64) -> None:
        """`value` must be the order, for a report that has an OrderID."""
        identity: c.i64 = self._identity(order)
        origin: c.i64 = FillFlag.FROM_COPY if self._tables.is_copy else FillFlag.FROM_SOURCE
        row: c.i64 = self._row(order, identity)
        if row < 0:
            self._others.put(identity, value << 2 | max(0, self._others.get(identity)) & 3 | origin)
            return
        if not row:
            row = self._chains.add()
            self._chains.cell[row, 0] = identity
            head: c.i64 = self._tables.orders.cell[order, OrderCol.LAST_REPORT]
            self._chains.cell[row, 1] = (head & LOW_32) << 2
            self._tables.orders.cell[order, OrderCol.LAST_REPORT] = (
                (head >> 32) + 1 << 32 | self._bit(identity) | row
            )
        self._chains.cell[row, 1] |= origin
