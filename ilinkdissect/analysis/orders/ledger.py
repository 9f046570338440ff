"""Apply a report to its order: status, terms, and the fills that CumQty proves.

Reports can come late, as replays. A stale one still adds its trade, but changes nothing else.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    MILLISECOND,
    NoteCol,
    NoteKind,
    OrderCol,
    OrderFlag,
    OrderStatus,
    RequestCol,
)
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.analysis.orders.trades import Trades, quantity
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.decode.values import text_key
from ilinkdissect.native import c
from ilinkdissect.native.constants import LOW_32, NONE
from ilinkdissect.native.rows import Rows

# A status report's OrdStatus. Others (undefined, busted, corrected) say nothing of the order's state.
STATUSES = {
    text_key(code): status
    for codes, status in (
        ("0156E", OrderStatus.WORKING), ("2", OrderStatus.FILLED), ("4", OrderStatus.CANCELLED), ("C", OrderStatus.ELIMINATED), ("8", OrderStatus.REJECTED),
    )
    for code in codes
}  # fmt: skip


class Ledger:
    """Brings an order up to date with each report on it."""

    def __init__(self, tables: OrderTables, requests: Requests) -> None:
        self._tables, self._orders, self._requests = tables, tables.orders, requests
        self.trades = Trades(tables)

    def is_stale(self, order: c.i64) -> c.flag:
        tables: OrderTables = self._tables
        if tables.is_copy and tables.has(order, OrderFlag.REPORTED):  # Its own session is the better witness.
            return tables.kind != EventKind.MODIFIED or not self._is_copy_ahead(order)
        version: c.i64 = self._orders.cell[order, OrderCol.VERSION]
        if not tables.is_copy and version >> 32 == tables.epoch:
            return tables.get(EventCol.IS_REPLAY) != 0 and tables.get(EventCol.SEQ) < version & LOW_32
        if not tables.is_copy and tables.get(EventCol.IS_REPLAY) and tables.epoch < version >> 32:
            return True
        is_older: c.flag = (
            0 < tables.get(EventCol.TRANSACT_TIME) < self._orders.cell[order, OrderCol.TRANSACT_TIME]
        )
        # While only copies were seen, the session's own reports may lag them.
        return is_older and (tables.get(EventCol.IS_REPLAY) != 0 or tables.has(order, OrderFlag.COPIED))

    def is_late(self, order: c.i64) -> c.flag:
        """Tell whether a newer report on the order came before this one."""
        tables: OrderTables = self._tables
        if tables.is_copy and tables.has(order, OrderFlag.REPORTED):
            return not self._is_copy_ahead(order)
        return (tables.get(EventCol.IS_REPLAY) != 0 or tables.has(order, OrderFlag.COPIED)) and self.is_stale(
            order
        )

    def _lead(self, order: c.i64) -> c.i64:
        """Return by how many milliseconds the report follows the order's newest, or 0 if it has no time."""
        transact: c.i64 = self._tables.get(EventCol.TRANSACT_TIME)
        latest: c.i64 = self._orders.cell[order, OrderCol.TRANSACT_TIME]
        return transact // MILLISECOND - latest // MILLISECOND if min(transact, latest) > 0 else 0

    def _is_copy_ahead(self, order: c.i64) -> c.flag:
        """A Drop Copy has only milliseconds. Within one, an open replace's terms or the copy before tell."""
        lead: c.i64 = self._lead(order)
        if lead:
            return lead > 0
        return self._tables.has(order, OrderFlag.COPY_LEADS) or self._requests.is_asking_for_terms(order)

    def confirm(self, order: c.i64) -> None:
        """Take a replace from its own session, if its copy came first and seemed late."""
        tables: OrderTables = self._tables
        if tables.kind in (EventKind.ACCEPTED, EventKind.MODIFIED, EventKind.FILL):
            self._note_leaves_source(order)
        if (
            tables.kind == EventKind.MODIFIED
            and tables.has(order, OrderFlag.COPY_PASSED_OVER)
            and not self.is_stale(order)
        ):
            self._take_terms(order)
            if tables.get(EventCol.CUM_QTY) == self._orders.cell[order, OrderCol.CUM_QTY]:
                self._take_leaves(order)

    def _is_asking(self, order: c.i64) -> c.flag:
        return (
            self._tables.requests.cell[self._orders.cell[order, OrderCol.LAST_REQUEST], RequestCol.SLOT] != 0
        )

    def apply(self, order: c.i64) -> c.flag:
        """Tell whether the report was news."""
        tables: OrderTables = self._tables
        kind: c.i64 = tables.kind
        level: c.i64 = tables.get(EventCol.FILL_KIND)
        if kind in (EventKind.CANCEL_REJECTED, EventKind.REPLACE_REJECTED):
            tables.note(NoteKind.REFUSAL, order, 0, 0)
            return True
        if level != FillKind.LEG or kind not in (EventKind.FILL, EventKind.BUST, EventKind.CORRECTION):
            if kind == EventKind.STATUS and tables.get(EventCol.ORD_STATUS) not in STATUSES:
                return True
            tables.learn_instrument(order)
            tables.learn(order, OrderCol.SIDE, tables.get(EventCol.SIDE))
        if kind in (EventKind.BUST, EventKind.CORRECTION):
            return self.trades.amend(order, level, kind == EventKind.BUST, True)
        if kind == EventKind.FILL and level == FillKind.LEG:
            return self.trades.fill(order, level)
        is_stale: c.flag = self.is_stale(order)
        if not is_stale:
            self._take_terms(order)
        if kind == EventKind.FILL:
            return self._fill(order, level, is_stale)
        if kind == EventKind.REJECTED:
            if not tables.is_over(order):
                tables.note(NoteKind.REFUSAL, order, 0, 0)
            tables.end(order, OrderStatus.REJECTED)
        elif kind in (EventKind.CANCELLED, EventKind.ELIMINATED):
            self._check_cum(order, 0, is_stale)
            if tables.is_over(order) and self._orders.cell[order, OrderCol.CAUSE] == EventKind.STATUS:
                self._orders.cell[order, OrderCol.STATUS] = (
                    OrderStatus.WORKING
                )  # Its own report tells why it ended.
            if tables.get(EventCol.RESTATEMENT) > 0 and not tables.is_over(order):
                tables.note(NoteKind.RESTATED, order, tables.get(EventCol.RESTATEMENT), 0)
            tables.end(
                order, OrderStatus.CANCELLED if kind == EventKind.CANCELLED else OrderStatus.ELIMINATED
            )
        elif kind == EventKind.STATUS and not is_stale:
            self._status(order)
        else:
            if kind == EventKind.MODIFIED:
                self._check_cum(order, 0, is_stale)
            if kind == EventKind.MODIFIED and not is_stale:
                self._take_leaves(order)
            elif kind == EventKind.MODIFIED:
                tables.mark(order, OrderFlag.COPY_PASSED_OVER)
            elif kind == EventKind.ACCEPTED:  # A stop gets a second one when it triggers.
                self._take_first_leaves(order)
                tables.mark(order, OrderFlag.ACKNOWLEDGED)
            self._work(order)
        return True

    def _work(self, order: c.i64) -> None:
        self._orders.cell[order, OrderCol.STATUS] = max(
            OrderStatus.WORKING, self._orders.cell[order, OrderCol.STATUS]
        )

    def _take_terms(self, order: c.i64) -> None:
        tables: OrderTables = self._tables
        orders: Rows = self._orders
        if tables.is_copy:
            tables.mark(order, OrderFlag.COPY_LEADS)
        else:
            orders.cell[order, OrderCol.FLAGS] &= ~OrderFlag.COPY_LEADS
            orders.cell[order, OrderCol.VERSION] = self._version()
        if tables.kind not in (
            EventKind.PENDING_CANCEL,
            EventKind.PENDING_REPLACE,
        ):  # These don't account for earlier fills.
            orders.cell[order, OrderCol.TRANSACT_TIME] = max(0, tables.get(EventCol.TRANSACT_TIME))
        # Any report repeats the terms, which mends a replace that the capture missed.
        if tables.kind in (EventKind.PENDING_REPLACE, EventKind.REJECTED):
            tables.learn(order, OrderCol.PRICE, tables.get(EventCol.PRICE))
            tables.learn(order, OrderCol.QTY, tables.get(EventCol.QTY))
        elif tables.get(EventCol.QTY) > 0:
            orders.cell[order, OrderCol.QTY] = tables.get(EventCol.QTY)
            if tables.get(EventCol.PRICE) != NONE:
                orders.cell[order, OrderCol.PRICE] = tables.get(EventCol.PRICE)

    def _take_leaves(self, order: c.i64) -> None:
        if not self._tables.is_over(order):
            self._orders.cell[order, OrderCol.LEAVES_QTY] = self._tables.get(EventCol.LEAVES_QTY)
            self._note_leaves_source(order)

    def _take_first_leaves(self, order: c.i64) -> None:
        """An acknowledgement leaves the whole quantity, unless another report has said more."""
        leaves: c.i64 = self._orders.cell[order, OrderCol.LEAVES_QTY]
        qty: c.i64 = self._tables.get(EventCol.QTY)
        if leaves == NONE or (leaves == qty and not self._tables.is_copy):
            self._orders.cell[order, OrderCol.LEAVES_QTY] = qty
            self._note_leaves_source(order)

    def _note_leaves_source(self, order: c.i64) -> None:
        if self._tables.is_copy:
            self._tables.mark(order, OrderFlag.LEAVES_COPIED)
        else:
            self._orders.cell[order, OrderCol.FLAGS] &= ~OrderFlag.LEAVES_COPIED

    def _fill(self, order: c.i64, level: c.i64, is_stale: c.flag) -> c.flag:
        tables: OrderTables = self._tables
        is_new: c.flag = self.trades.fill(order, level)
        if is_new:
            size: c.i64 = quantity(tables.get(EventCol.LAST_QTY))
            leaves: c.i64 = self._orders.cell[order, OrderCol.LEAVES_QTY]
            is_late: c.flag = self._mend_hole(order, size)
            is_overtaken: c.flag = is_stale and self._lead(order) < 0
            if is_overtaken and not is_late and tables.has(order, OrderFlag.HAS_CUM):
                self._add_forgotten(order, size)
            elif not is_late:
                self._check_cum(order, size, is_stale)
            # An order that works with nothing left had a LeavesQty that can't be trusted.
            is_excess: c.flag = 0 < leaves < size or (leaves == 0 < size and tables.is_over(order))
            # A Drop Copy may lag behind a replace that the session accepted before the capture began.
            if leaves > 0 and tables.has(order, OrderFlag.LEAVES_COPIED) and not tables.is_copy:
                is_excess = False
            if (
                is_excess
                and tables.has(order, OrderFlag.ACKNOWLEDGED)
                and not (is_stale or is_late or self._is_asking(order))
            ):
                tables.note(NoteKind.OVERFILL, order, size, leaves)
            is_outdated: c.flag = leaves >= 0 and (
                is_overtaken or (is_stale and leaves <= tables.get(EventCol.LEAVES_QTY))
            )
            if not is_late and not is_outdated:
                self._take_leaves(order)
        if tables.get(EventCol.ORD_STATUS) == 2 or (
            tables.get(EventCol.LEAVES_QTY) == 0 and tables.get(EventCol.ORD_STATUS) != 1
        ):
            tables.end(order, OrderStatus.FILLED)
        self._work(order)
        return is_new

    def _add_forgotten(self, order: c.i64, size: c.i64) -> None:
        """Take a fill that a newer CumQty left out, so it is from before a replace started CumQty again."""
        forgotten: c.i64 = self._orders.cell[order, OrderCol.FORGOTTEN_QTY] + size
        cum: c.i64 = quantity(self._tables.get(EventCol.CUM_QTY))
        if self._tables.has(order, OrderFlag.CUM_RESTARTED) and cum > forgotten:
            self._add_hole(order, NoteKind.FIRST_HOLE, cum - forgotten, cum - size)
            forgotten = cum
        self._orders.cell[order, OrderCol.FORGOTTEN_QTY] = forgotten

    def _version(self) -> c.i64:
        return (
            0 if self._tables.is_copy else self._tables.epoch << 32 | self._tables.get(EventCol.SEQ) & LOW_32
        )

    def _precedes(self, hole: c.i64) -> c.flag:
        """Tell whether the event was sent before the report that revealed a hole."""
        notes: Rows = self._tables.notes
        version: c.i64 = notes.cell[hole, NoteCol.VERSION]
        if version >> 32 == self._tables.epoch and not self._tables.is_copy:
            return self._version() < version
        # A Drop Copy has only milliseconds.
        transact: c.i64 = notes.cell[hole, NoteCol.TRANSACT_TIME]
        return (
            transact <= 0
            or self._tables.get(EventCol.TRANSACT_TIME) // MILLISECOND <= transact // MILLISECOND
        )

    def _mend_hole(self, order: c.i64, size: c.i64) -> c.flag:
        """Tell whether the fill is one that a later report's CumQty had already proved."""
        notes: Rows = self._tables.notes
        if not (
            self._tables.get(EventCol.IS_REPLAY)
            or self._tables.has(order, OrderFlag.COPIED)
            or self._tables.is_copy
        ):
            return False
        hole: c.i64 = self._orders.cell[order, OrderCol.LAST_HOLE]
        found: c.i64 = 0
        newer: c.i64 = 0
        while hole:
            older: c.i64 = notes.cell[hole, NoteCol.THIRD]
            if notes.cell[hole, NoteCol.AMOUNT]:
                if 0 < self._tables.get(EventCol.CUM_QTY) <= notes.cell[
                    hole, NoteCol.OTHER
                ] and self._precedes(hole):
                    found = hole  # The chain runs backwards, and the earliest hole is the fill's own.
                newer = hole
            elif newer:  # It is mended, so it leaves the chain.
                notes.cell[newer, NoteCol.THIRD] = older
            else:
                self._orders.cell[order, OrderCol.LAST_HOLE] = older
            hole = older
        if found:
            size = min(size, notes.cell[found, NoteCol.AMOUNT])
            notes.cell[found, NoteCol.AMOUNT] -= size
            self._orders.cell[order, OrderCol.UNSEEN_QTY] -= size
        return found != 0

    def _check_cum(self, order: c.i64, size: c.i64, is_stale: c.flag) -> None:
        """Compare the report's CumQty with ours. `size` is what the report itself adds."""
        tables: OrderTables = self._tables
        orders: Rows = self._orders
        ours: c.i64 = orders.cell[order, OrderCol.CUM_QTY] + size
        if tables.get(EventCol.CUM_QTY) < size or (is_stale and tables.get(EventCol.CUM_QTY) < ours):
            orders.cell[order, OrderCol.CUM_QTY] += size * (not is_stale)
            return
        theirs: c.i64 = quantity(tables.get(EventCol.CUM_QTY))
        if theirs < ours:  # Without in-flight mitigation a replace starts CumQty again.
            orders.cell[order, OrderCol.FORGOTTEN_QTY] += ours - theirs
        elif theirs == ours and size:  # A fill has gone on from the new start, so the old total won't return.
            orders.cell[order, OrderCol.FORGOTTEN_QTY] = 0
        elif theirs > ours and is_stale and not size:
            return
        elif theirs > ours:
            missed: c.i64 = theirs - ours
            if self._is_running_total(order, size, missed):
                missed -= orders.cell[order, OrderCol.FORGOTTEN_QTY]
                orders.cell[order, OrderCol.FORGOTTEN_QTY] = 0
            earlier: c.i64 = self._filled_earlier(order, size, missed)
            self._add_hole(order, NoteKind.FIRST_HOLE, earlier, theirs - size - missed + earlier)
            self._add_hole(order, NoteKind.HOLE, missed - earlier, theirs - size)
        if size or theirs:
            orders.cell[order, OrderCol.FLAGS] &= ~OrderFlag.CUM_RESTARTED
        elif tables.kind == EventKind.MODIFIED and not tables.has(
            order, OrderFlag.HAS_CUM | OrderFlag.ASKED | OrderFlag.ACKNOWLEDGED
        ):
            tables.mark(order, OrderFlag.CUM_RESTARTED)
        tables.mark(order, OrderFlag.HAS_CUM)
        orders.cell[order, OrderCol.CUM_QTY] = theirs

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
            return missed - min(missed, max(0, leaves - size - tables.get(EventCol.LEAVES_QTY)))
        return missed if missed > leaves else 0

    def _shows_leaves(self) -> c.flag:
        """Tell whether the report's LeavesQty falls by fills alone."""
        tables: OrderTables = self._tables
        if tables.get(EventCol.LEAVES_QTY) < 0:
            return False
        return tables.kind == EventKind.FILL or (
            tables.kind == EventKind.STATUS
            and STATUSES[tables.get(EventCol.ORD_STATUS)] <= OrderStatus.FILLED
        )

    def _add_hole(self, order: c.i64, code: c.i64, size: c.i64, cum: c.i64) -> None:
        tables: OrderTables = self._tables
        if size:
            hole: c.i64 = tables.note(code, order, size, cum)
            tables.notes.cell[hole, NoteCol.THIRD] = self._orders.cell[order, OrderCol.LAST_HOLE]
            tables.notes.cell[hole, NoteCol.VERSION] = self._version()
            tables.notes.cell[hole, NoteCol.TRANSACT_TIME] = tables.get(EventCol.TRANSACT_TIME)
            self._orders.cell[order, OrderCol.LAST_HOLE] = hole
            self._orders.cell[order, OrderCol.UNSEEN_QTY] += size

    def _is_running_total(self, order: c.i64, size: c.i64, excess: c.i64) -> c.flag:
        """Tell whether a CumQty that is too high includes the fills from before it started again.

        CME's fill reports may. Any other kind is taken to only if that explains the excess exactly.
        """
        tables: OrderTables = self._tables
        forgotten: c.i64 = self._orders.cell[order, OrderCol.FORGOTTEN_QTY]
        leaves: c.i64 = self._orders.cell[order, OrderCol.LEAVES_QTY]
        if excess < forgotten or not forgotten:
            return False
        if leaves >= 0 and self._shows_leaves():
            return leaves - size - tables.get(EventCol.LEAVES_QTY) < excess
        return size > 0 or excess == forgotten

    def _status(self, order: c.i64) -> None:
        tables: OrderTables = self._tables
        ours: c.i64 = self._orders.cell[order, OrderCol.STATUS]
        theirs: c.i64 = STATUSES[tables.get(EventCol.ORD_STATUS)]
        self._check_cum(order, 0, False)
        if ours >= OrderStatus.WORKING and ours != theirs:
            tables.note(NoteKind.STATUS_DIFFERS, order, ours, theirs)
        if ours != theirs:  # The exchange knows best.
            self._orders.cell[order, OrderCol.STATUS] = OrderStatus.WORKING
            if theirs != OrderStatus.WORKING:
                tables.end(order, theirs)
        self._take_leaves(order)
