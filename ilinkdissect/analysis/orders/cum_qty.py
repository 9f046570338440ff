"""Check each report's CumQty against the fills that were seen, and note the quantity that is unseen.

If CumQty is higher than our own total, the capture lacks a fill. That becomes a note, and a replay or a Drop
Copy that brings the fill later takes its quantity out of the note again.

If CumQty is lower, a replace without in-flight mitigation has started it again from 0. What had filled until
then is kept as the order's FORGOTTEN_QTY, because a later report may go back to the running total.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    MILLISECOND,
    NoteKind,
    OrderCol,
    OrderFlag,
    Trigger,
    UnseenCol,
)
from ilinkdissect.analysis.orders.packing import version_epoch
from ilinkdissect.analysis.orders.status import Lifecycle
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows


class CumQtyCheck:
    """Keeps each order's CumQty. In every method, `size` is what the current report itself fills."""

    def __init__(self, tables: OrderTables, lifecycle: Lifecycle) -> None:
        self._tables = tables
        self._lifecycle = lifecycle
        self._orders = tables.orders
        self._newest_unseen = KeyMap()  # order -> its newest note of unseen quantity

    def check(self, order: c.i64, size: c.i64, is_stale: c.flag) -> None:
        """Compare the report's CumQty with ours, and go on from the report's."""
        tables: OrderTables = self._tables
        orders: Rows = self._orders
        ours: c.i64 = orders.cell[order, OrderCol.CUM_QTY] + size
        if is_stale and tables.get(EventCol.CUM_QTY) < ours:
            return
        if tables.get(EventCol.CUM_QTY) < size:  # It is absent, or can't be right.
            orders.cell[order, OrderCol.CUM_QTY] = ours
            return
        theirs: c.i64 = tables.quantity(EventCol.CUM_QTY)
        if theirs < ours:
            orders.cell[order, OrderCol.FORGOTTEN_QTY] += ours - theirs
        elif theirs > ours:
            if is_stale and not size:
                return
            self._explain_excess(order, size, theirs - ours)
        elif size:  # A fill has gone on from the new start, so the old total won't return.
            orders.cell[order, OrderCol.FORGOTTEN_QTY] = 0
        is_start_known: c.flag = tables.has(
            order, OrderFlag.HAS_CUM | OrderFlag.ASKED | OrderFlag.ACKNOWLEDGED
        )
        if size or theirs:
            tables.unmark(order, OrderFlag.CUM_RESTARTED)
        elif tables.kind == EventKind.MODIFIED and not is_start_known:
            tables.mark(order, OrderFlag.CUM_RESTARTED)
        tables.mark(order, OrderFlag.HAS_CUM)
        orders.cell[order, OrderCol.CUM_QTY] = theirs

    def add_forgotten(self, order: c.i64, size: c.i64) -> None:
        """Take a fill that a newer CumQty left out, so it is from before a replace started CumQty again."""
        forgotten: c.i64 = self._orders.cell[order, OrderCol.FORGOTTEN_QTY] + size
        cum: c.i64 = self._tables.quantity(EventCol.CUM_QTY)
        if self._tables.has(order, OrderFlag.CUM_RESTARTED) and cum > forgotten:
            self._note_unseen(order, NoteKind.UNSEEN_EARLIER, cum - forgotten, cum - size)
            forgotten = cum
        self._orders.cell[order, OrderCol.FORGOTTEN_QTY] = forgotten

    def take_from_unseen(self, order: c.i64, size: c.i64) -> c.flag:
        """Tell whether a later report's CumQty had already proved this fill. If so, it is unseen no more."""
        tables: OrderTables = self._tables
        notes: Rows = tables.notes
        if tables.is_fresh() and not tables.has(order, OrderFlag.COPIED):
            return False
        note: c.i64 = max(0, self._newest_unseen.get(order))
        found: c.i64 = 0
        newer: c.i64 = 0
        while note:
            older: c.i64 = notes.cell[note, UnseenCol.OLDER]
            if notes.cell[note, UnseenCol.QTY]:
                if self._may_hold_fill(note):
                    found = note  # The chain runs backwards, and the earliest that fits is the fill's own.
                newer = note
            elif newer:  # All of it has been seen, so it leaves the chain.
                notes.cell[newer, UnseenCol.OLDER] = older
            else:
                self._newest_unseen.put(order, older)
            note = older
        if found:
            notes.cell[found, UnseenCol.QTY] -= min(size, notes.cell[found, UnseenCol.QTY])
        return found != 0

    def _may_hold_fill(self, note: c.i64) -> c.flag:
        """Tell whether the fill's CumQty fits a note, and it was sent before the note's report."""
        tables: OrderTables = self._tables
        if not 0 < tables.get(EventCol.CUM_QTY) <= tables.notes.cell[note, UnseenCol.UP_TO_CUM_QTY]:
            return False
        version: c.i64 = tables.notes.cell[note, UnseenCol.VERSION]
        if version_epoch(version) == tables.epoch and not tables.is_copy:
            return tables.version() < version
        transact: c.i64 = tables.notes.cell[note, UnseenCol.TRANSACT_TIME]
        return transact <= 0 or tables.get(EventCol.TRANSACT_TIME) // MILLISECOND <= transact // MILLISECOND

    def _explain_excess(self, order: c.i64, size: c.i64, excess: c.i64) -> None:
        """Divide an excess into forgotten fills, fills before the order's first report, and fills since."""
        missed: c.i64 = excess
        if self._is_running_total(order, size, excess):
            missed -= self._orders.cell[order, OrderCol.FORGOTTEN_QTY]
            self._orders.cell[order, OrderCol.FORGOTTEN_QTY] = 0
        earlier: c.i64 = self._filled_earlier(order, size, missed)
        since: c.i64 = missed - earlier
        cum_before: c.i64 = self._tables.quantity(EventCol.CUM_QTY) - size
        self._note_unseen(order, NoteKind.UNSEEN_EARLIER, earlier, cum_before - since)
        self._note_unseen(order, NoteKind.UNSEEN, since, cum_before)

    def _is_running_total(self, order: c.i64, size: c.i64, excess: c.i64) -> c.flag:
        """Tell whether a CumQty that is too high includes the fills from before it started again.

        CME's fill reports may. Any other kind is taken to only if that explains the excess exactly.
        """
        forgotten: c.i64 = self._orders.cell[order, OrderCol.FORGOTTEN_QTY]
        leaves: c.i64 = self._orders.cell[order, OrderCol.LEAVES_QTY]
        if excess < forgotten or not forgotten:
            return False
        if leaves >= 0 and self._shows_leaves():
            return leaves - size - self._tables.get(EventCol.LEAVES_QTY) < excess
        return size > 0 or excess == forgotten

    def _filled_earlier(self, order: c.i64, size: c.i64, missed: c.i64) -> c.i64:
        """Return how much of what CumQty proves had filled before the order's first report."""
        tables: OrderTables = self._tables
        if not tables.has(order, OrderFlag.HAS_CUM):
            return missed
        leaves: c.i64 = self._orders.cell[order, OrderCol.LEAVES_QTY]
        if not tables.has(order, OrderFlag.CUM_RESTARTED) or leaves < 0:
            return 0
        # CumQty may have gone back to the running total. Only what LeavesQty has lost traded since.
        if self._shows_leaves():
            traded_since: c.i64 = max(0, leaves - size - tables.get(EventCol.LEAVES_QTY))
            return missed - min(missed, traded_since)
        return missed if missed > leaves else 0

    def _shows_leaves(self) -> c.flag:
        """Tell whether the report's LeavesQty falls by fills alone."""
        tables: OrderTables = self._tables
        if tables.get(EventCol.LEAVES_QTY) < 0:
            return False
        if tables.kind == EventKind.STATUS:
            trigger: c.i64 = self._lifecycle.status_report_trigger()
            return trigger in (Trigger.SAID_WORKING, Trigger.SAID_FILLED)
        return tables.kind == EventKind.FILL

    def _note_unseen(self, order: c.i64, kind: c.i64, qty: c.i64, up_to_cum_qty: c.i64) -> None:
        tables: OrderTables = self._tables
        if not qty:
            return
        note: c.i64 = tables.note(kind, order)
        tables.notes.cell[note, UnseenCol.QTY] = qty
        tables.notes.cell[note, UnseenCol.UP_TO_CUM_QTY] = up_to_cum_qty
        tables.notes.cell[note, UnseenCol.OLDER] = max(0, self._newest_unseen.get(order))
        tables.notes.cell[note, UnseenCol.VERSION] = tables.version()
        tables.notes.cell[note, UnseenCol.TRANSACT_TIME] = tables.get(EventCol.TRANSACT_TIME)
        self._newest_unseen.put(order, note)
