"""Tell whether a report is the newest on its order.

Reports come out of order in two ways: a replay follows newer live reports, and a Drop Copy runs behind or
ahead of the order's own session. Within one epoch of a session, sequence numbers decide. Otherwise
TransactTime does, of which a Drop Copy has only the milliseconds.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import MILLISECOND, OrderCol, OrderFlag
from ilinkdissect.analysis.orders.packing import version_epoch, version_seq
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.native import c


class Recency:
    """Compares the current report with the newest that an order has had."""

    def __init__(self, tables: OrderTables, requests: Requests) -> None:
        self._tables = tables
        self._orders = tables.orders
        self._requests = requests

    def is_stale(self, order: c.i64) -> c.flag:
        """Tell whether the report must leave the order's terms alone."""
        tables: OrderTables = self._tables
        if tables.is_copy and tables.has(order, OrderFlag.REPORTED):  # Its own session is the better witness.
            return tables.kind != EventKind.MODIFIED or not self._is_copy_ahead(order)
        is_replay: c.flag = tables.get(EventCol.IS_REPLAY) != 0
        if not tables.is_copy:
            version: c.i64 = self._orders.cell[order, OrderCol.VERSION]
            if version_epoch(version) == tables.epoch:
                return is_replay and tables.get(EventCol.SEQ) < version_seq(version)
            if is_replay and tables.epoch < version_epoch(version):
                return True
        newest: c.i64 = self._orders.cell[order, OrderCol.TRANSACT_TIME]
        is_older: c.flag = 0 < tables.get(EventCol.TRANSACT_TIME) < newest
        # While only copies were seen, the session's own reports may lag them.
        return is_older and (is_replay or tables.has(order, OrderFlag.COPIED))

    def is_late(self, order: c.i64) -> c.flag:
        """Tell whether a newer report on the order came before this one."""
        tables: OrderTables = self._tables
        if tables.is_copy and tables.has(order, OrderFlag.REPORTED):
            return not self._is_copy_ahead(order)
        if not tables.get(EventCol.IS_REPLAY) and not tables.has(order, OrderFlag.COPIED):
            return False
        return self.is_stale(order)

    def milliseconds_ahead(self, order: c.i64) -> c.i64:
        """Return by how much the report follows the order's newest, or 0 if either has no time."""
        transact: c.i64 = self._tables.get(EventCol.TRANSACT_TIME)
        newest: c.i64 = self._orders.cell[order, OrderCol.TRANSACT_TIME]
        if transact <= 0 or newest <= 0:
            return 0
        return transact // MILLISECOND - newest // MILLISECOND

    def has_only_old_copies(self, order: c.i64) -> c.flag:
        """At its session's first live report, tell whether an order's copies tell of an earlier time.

        That is a time before the capture began. CME's clock and the capture's may disagree, so this compares
        two durations, one by each clock.
        """
        tables: OrderTables = self._tables
        if tables.has(order, OrderFlag.ASKED | OrderFlag.REPORTED) or not tables.is_fresh():
            return False
        if tables.start_time <= 0 or tables.time <= 0:
            return False
        # Each duration is rounded to a millisecond.
        return self.milliseconds_ahead(order) > (tables.time - tables.start_time) // MILLISECOND + 1

    def _is_copy_ahead(self, order: c.i64) -> c.flag:
        """Within one millisecond, a copy is ahead if the last one was, or if it answers an open replace."""
        ahead: c.i64 = self.milliseconds_ahead(order)
        if ahead:
            return ahead > 0
        return self._tables.has(order, OrderFlag.COPY_LEADS) or self._requests.is_asking_for_terms(order)
