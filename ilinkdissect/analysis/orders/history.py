"""Which reports were seen before.

An order's first few are chained to it. A hash table of every report of the day would miss the processor's
cache each time.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import CHAINED_REPORTS, HistoryCol, OrderCol
from ilinkdissect.analysis.orders.packing import (
    chain_length,
    chain_newest,
    extend_chain,
    number_of,
    origin_of,
    summary_bit,
    with_origin,
)
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows


class History:
    """Remembers each report with its `Origin` flags, and with the order or request that it was about."""

    def __init__(self, tables: OrderTables) -> None:
        self._tables = tables
        self._chains = Rows(HistoryCol.WIDTH)
        self._chains.add()
        self._others = KeyMap()  # identity -> what `recall` returns

    def _identity(self, order: c.i64) -> c.i64:
        """Return what the report shares with its replays and copies, and with no other."""
        tables: OrderTables = self._tables
        owner: c.i64 = order if tables.get(EventCol.ORDER_ID) != NONE else tables.get(EventCol.CLORDID)
        key: c.i64 = mix(owner, tables.kind)
        # Legs and status reports can repeat another report's ExecID.
        if tables.get(EventCol.EXEC_ID) == NONE or tables.kind == EventKind.STATUS:
            # One with no SeqNum gets a negative number of its own, so that it repeats nothing.
            number: c.i64 = tables.get(EventCol.SEQ) if tables.get(EventCol.SEQ) > 0 else ~tables.message
            return mix(mix(key, tables.epoch), number)
        if tables.get(EventCol.FILL_KIND) == FillKind.LEG:
            key = mix(key, tables.get(EventCol.SECURITY_ID))
        return mix(key, tables.get(EventCol.EXEC_ID))

    def _row(self, order: c.i64, identity: c.i64) -> c.i64:
        """Return the report's row in the order's chain; else 0, or -1 if it is one for the hash table."""
        if not order or self._tables.get(EventCol.ORDER_ID) == NONE:
            return -1
        chain: c.i64 = self._tables.orders.cell[order, OrderCol.REPORTS]
        row: c.i64 = chain_newest(chain) if chain & summary_bit(identity) else 0
        while row and self._chains.cell[row, HistoryCol.IDENTITY] != identity:
            row = number_of(self._chains.cell[row, HistoryCol.PREVIOUS])
        if not row and chain_length(chain) == CHAINED_REPORTS:
            return -1
        return row

    def recall(self, order: c.i64) -> c.i64:
        """Return the event's subject and origins, as `with_origin` joins them, or 0 if it is new."""
        identity: c.i64 = self._identity(order)
        row: c.i64 = self._row(order, identity)
        if row < 0:
            return max(0, self._others.get(identity))
        if not row:
            return 0
        return with_origin(order, origin_of(self._chains.cell[row, HistoryCol.PREVIOUS]))

    def remember(self, order: c.i64, subject: c.i64) -> None:
        """`subject` is what `recall` will give back. For a report with an OrderID, it must be the order."""
        tables: OrderTables = self._tables
        identity: c.i64 = self._identity(order)
        row: c.i64 = self._row(order, identity)
        if row < 0:
            origins: c.i64 = origin_of(max(0, self._others.get(identity))) | tables.origin()
            self._others.put(identity, with_origin(subject, origins))
        elif row:
            self._chains.cell[row, HistoryCol.PREVIOUS] |= tables.origin()
        else:
            chain: c.i64 = tables.orders.cell[order, OrderCol.REPORTS]
            row = self._chains.add()
            self._chains.cell[row, HistoryCol.IDENTITY] = identity
            self._chains.cell[row, HistoryCol.PREVIOUS] = with_origin(chain_newest(chain), tables.origin())
            tables.orders.cell[order, OrderCol.REPORTS] = extend_chain(chain, row, identity)
