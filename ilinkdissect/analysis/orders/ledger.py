"""Apply a report to its order: its status, its terms and its quantities.

Reports can come late, as replays or copies. A stale one still adds its trade, but changes no terms.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.busts import BustsAndCorrections
from ilinkdissect.analysis.orders.columns import (
    FILLED_IN_FULL,
    FILLED_IN_PART,
    CancelRejectCol,
    MismatchCol,
    NoteKind,
    OrderCol,
    OrderFlag,
    OrderStatus,
    OverfillCol,
    RequestCol,
    RestatementCol,
    Trigger,
)
from ilinkdissect.analysis.orders.cum_qty import CumQtyCheck
from ilinkdissect.analysis.orders.recency import Recency
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.status import Lifecycle
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.analysis.orders.trades import Trades
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows


class Ledger:
    """Brings an order up to date with each report on it."""

    def __init__(self, tables: OrderTables, requests: Requests, lifecycle: Lifecycle) -> None:
        self._tables = tables
        self._orders = tables.orders
        self._lifecycle = lifecycle
        self._cum_qty = CumQtyCheck(tables, lifecycle)
        self.recency = Recency(tables, requests)
        self.trades = Trades(tables)
        self.amendments = BustsAndCorrections(tables, self.trades)

    def apply(self, order: c.i64) -> c.flag:
        """Apply the current report, and tell whether it was news."""
        tables: OrderTables = self._tables
        kind: c.i64 = tables.kind
        if kind in (EventKind.CANCEL_REJECTED, EventKind.REPLACE_REJECTED):
            note: c.i64 = tables.note(NoteKind.REFUSAL, order)
            tables.notes.cell[note, CancelRejectCol.REQUEST] = tables.request
            tables.notes.cell[note, CancelRejectCol.TRANSACT_TIME] = tables.get(EventCol.TRANSACT_TIME)
            return True
        if kind == EventKind.STATUS and self._lifecycle.status_report_trigger() < 0:
            return True
        if tables.has(order, OrderFlag.COPIED) and self.recency.has_only_old_copies(order):
            # The order began before the capture, and so did whatever filled between those copies and now.
            tables.unmark(order, OrderFlag.ACKNOWLEDGED | OrderFlag.HAS_CUM)
        fill_kind: c.i64 = tables.get(EventCol.FILL_KIND)
        is_leg: c.flag = fill_kind == FillKind.LEG and tables.is_trade_report()
        if not is_leg:  # A leg has an instrument and a side of its own.
            tables.learn_instrument_and_side(order)
        if kind in (EventKind.BUST, EventKind.CORRECTION):
            return self.amendments.apply(order, fill_kind, True)
        if is_leg:
            return self.trades.fill(order, fill_kind)

        is_stale: c.flag = self.recency.is_stale(order)
        if not is_stale:
            self._take_terms(order)
        if kind == EventKind.FILL:
            return self._fill(order, fill_kind, is_stale)
        if kind == EventKind.ACCEPTED:
            self._accepted(order)
        elif kind == EventKind.MODIFIED:
            self._replaced(order, is_stale)
        elif kind in (EventKind.CANCELLED, EventKind.ELIMINATED):
            self._removed(order, is_stale)
        elif kind == EventKind.REJECTED:
            self._rejected(order)
        elif kind == EventKind.STATUS and not is_stale:
            self._status(order)
        else:
            self._lifecycle.advance(order, Trigger.ON_THE_BOOK)
        return True

    def confirm(self, order: c.i64) -> None:
        """Take the session's own report, whose Drop Copy came first and was applied."""
        tables: OrderTables = self._tables
        if tables.kind in (EventKind.ACCEPTED, EventKind.MODIFIED, EventKind.FILL):
            tables.unmark(order, OrderFlag.LEAVES_COPIED)
        if tables.kind != EventKind.MODIFIED or not tables.has(order, OrderFlag.COPY_PASSED_OVER):
            return
        if not self.recency.is_stale(order):  # The copy of this replace only seemed to be late.
            self._take_terms(order)
            if tables.get(EventCol.CUM_QTY) == self._orders.cell[order, OrderCol.CUM_QTY]:
                self._take_leaves(order)

    def _accepted(self, order: c.i64) -> None:
        """A stop is accepted again when it triggers, so a LeavesQty that is already known stands."""
        tables: OrderTables = self._tables
        leaves: c.i64 = self._orders.cell[order, OrderCol.LEAVES_QTY]
        qty: c.i64 = tables.get(EventCol.QTY)
        if leaves == NONE or (leaves == qty and not tables.is_copy):
            self._orders.cell[order, OrderCol.LEAVES_QTY] = qty
            tables.set_flag(order, OrderFlag.LEAVES_COPIED, tables.is_copy)
        tables.mark(order, OrderFlag.ACKNOWLEDGED)
        self._lifecycle.advance(order, Trigger.ON_THE_BOOK)

    def _replaced(self, order: c.i64, is_stale: c.flag) -> None:
        self._cum_qty.check(order, 0, is_stale)
        if is_stale:
            self._tables.mark(order, OrderFlag.COPY_PASSED_OVER)
        else:
            self._take_leaves(order)
        self._lifecycle.advance(order, Trigger.ON_THE_BOOK)

    def _removed(self, order: c.i64, is_stale: c.flag) -> None:
        """Apply a cancel or an elimination."""
        tables: OrderTables = self._tables
        self._cum_qty.check(order, 0, is_stale)
        if tables.has(order, OrderFlag.ENDED_BY_STATUS):
            self._lifecycle.advance(order, Trigger.REOPENED)
        if tables.get(EventCol.RESTATEMENT) > 0 and not tables.is_over(order):
            note: c.i64 = tables.note(NoteKind.RESTATED, order)
            tables.notes.cell[note, RestatementCol.REASON] = tables.get(EventCol.RESTATEMENT)
        trigger: c.i64 = Trigger.CANCELLED if tables.kind == EventKind.CANCELLED else Trigger.ELIMINATED
        self._lifecycle.advance(order, trigger)

    def _rejected(self, order: c.i64) -> None:
        if not self._tables.is_over(order):
            self._tables.note(NoteKind.REFUSAL, order)
        self._lifecycle.advance(order, Trigger.REJECTED)

    def _status(self, order: c.i64) -> None:
        tables: OrderTables = self._tables
        self._cum_qty.check(order, 0, False)
        ours: c.i64 = self._orders.cell[order, OrderCol.STATUS]
        self._lifecycle.advance(order, self._lifecycle.status_report_trigger())
        theirs: c.i64 = self._orders.cell[order, OrderCol.STATUS]
        if ours >= OrderStatus.WORKING and ours != theirs:
            note: c.i64 = tables.note(NoteKind.STATUS_DIFFERS, order)
            tables.notes.cell[note, MismatchCol.OURS] = ours
            tables.notes.cell[note, MismatchCol.THEIRS] = theirs
        self._take_leaves(order)

    def _fill(self, order: c.i64, fill_kind: c.i64, is_stale: c.flag) -> c.flag:
        tables: OrderTables = self._tables
        is_new: c.flag = self.trades.fill(order, fill_kind)
        if is_new:
            self._count_fill(order, is_stale)
        said: c.i64 = tables.get(EventCol.ORD_STATUS)
        if said == FILLED_IN_FULL or (tables.get(EventCol.LEAVES_QTY) == 0 and said != FILLED_IN_PART):
            self._lifecycle.advance(order, Trigger.FILLED)
        else:
            self._lifecycle.advance(order, Trigger.ON_THE_BOOK)
        return is_new

    def _count_fill(self, order: c.i64, is_stale: c.flag) -> None:
        """Bring CumQty and LeavesQty up to date with a new trade."""
        tables: OrderTables = self._tables
        size: c.i64 = tables.quantity(EventCol.LAST_QTY)
        if self._cum_qty.take_from_unseen(order, size):
            return
        is_overtaken: c.flag = is_stale and self.recency.milliseconds_ahead(order) < 0
        if is_overtaken and tables.has(order, OrderFlag.HAS_CUM):
            self._cum_qty.add_forgotten(order, size)
        else:
            self._cum_qty.check(order, size, is_stale)
        leaves: c.i64 = self._orders.cell[order, OrderCol.LEAVES_QTY]
        if 0 <= leaves < size and not is_stale and self._is_leaves_certain(order):
            note: c.i64 = tables.note(NoteKind.OVERFILL, order)
            tables.notes.cell[note, OverfillCol.QTY] = size
            tables.notes.cell[note, OverfillCol.LEAVES_QTY] = leaves
        is_outdated: c.flag = is_overtaken or (is_stale and leaves <= tables.get(EventCol.LEAVES_QTY))
        if leaves < 0 or not is_outdated:
            self._take_leaves(order)

    def _is_leaves_certain(self, order: c.i64) -> c.flag:
        """Tell whether the order's LeavesQty is sure enough to blame the exchange for a larger fill."""
        tables: OrderTables = self._tables
        last_request: c.i64 = self._orders.cell[order, OrderCol.LAST_REQUEST]
        is_asking: c.flag = tables.requests.cell[last_request, RequestCol.SLOT] != 0
        if is_asking or not tables.has(order, OrderFlag.ACKNOWLEDGED):
            return False
        if self._orders.cell[order, OrderCol.LEAVES_QTY] == 0:
            return tables.is_over(order)  # An order can't work with nothing left.
        # A Drop Copy may lag behind a replace that the session accepted before the capture began.
        return tables.is_copy or not tables.has(order, OrderFlag.LEAVES_COPIED)

    def _take_terms(self, order: c.i64) -> None:
        """Any report repeats the price and quantity, which makes up for a replace that the capture missed."""
        tables: OrderTables = self._tables
        orders: Rows = self._orders
        tables.set_flag(order, OrderFlag.COPY_LEADS, tables.is_copy)
        if not tables.is_copy:
            orders.cell[order, OrderCol.VERSION] = tables.version()
        if not tables.is_pending_report():  # A pending report doesn't account for earlier fills.
            orders.cell[order, OrderCol.TRANSACT_TIME] = max(0, tables.get(EventCol.TRANSACT_TIME))
        if tables.kind in (EventKind.PENDING_REPLACE, EventKind.REJECTED):  # These echo what was asked for.
            tables.learn(order, OrderCol.PRICE, tables.get(EventCol.PRICE))
            tables.learn(order, OrderCol.QTY, tables.get(EventCol.QTY))
        elif tables.get(EventCol.QTY) > 0:
            orders.cell[order, OrderCol.QTY] = tables.get(EventCol.QTY)
            if tables.get(EventCol.PRICE) != NONE:
                orders.cell[order, OrderCol.PRICE] = tables.get(EventCol.PRICE)
        # Reports call a market order or a triggered stop a limit order, so the request's own word stands.
        is_news: c.flag = not tables.has(order, OrderFlag.ASKED) and not tables.is_pending_report()
        if tables.kind == EventKind.MODIFIED or is_news:
            tables.take_style(order)

    def _take_leaves(self, order: c.i64) -> None:
        tables: OrderTables = self._tables
        if not tables.is_over(order):
            self._orders.cell[order, OrderCol.LEAVES_QTY] = tables.get(EventCol.LEAVES_QTY)
            tables.set_flag(order, OrderFlag.LEAVES_COPIED, tables.is_copy)
