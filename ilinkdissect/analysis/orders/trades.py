"""Keep each trade once, however many reports tell of it.

A trade may be reported by its own session and by a Drop Copy, under different ExecIDs. An eFix trade is
reported twice, first at a price of 0. And a bust or a correction may come before the fill that it names.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    IDENTIFIED,
    TRADE_NUMBER_DIGITS,
    TRADE_NUMBERS,
    FillCol,
    FillFlag,
    FillState,
    OrderCol,
    OrderFlag,
)
from ilinkdissect.analysis.orders.fill_search import FillSearch
from ilinkdissect.analysis.orders.packing import (
    copied_reference,
    make_references,
    own_reference,
    tier_of,
    with_leg_count,
)
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, FillKind
from ilinkdissect.decode.spans import span_end, span_length
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows


class Trades:
    """Writes the fill table from fill reports."""

    def __init__(self, tables: OrderTables) -> None:
        self._tables = tables
        self._fills = tables.fills
        self.search = FillSearch(tables)

    def fill(self, order: c.i64, fill_kind: c.i64) -> c.flag:
        """Record a fill report, and tell whether its trade is new."""
        tables: OrderTables = self._tables
        fills: Rows = self._fills
        is_unpriced: c.flag = tables.orders.cell[order, OrderCol.PRICE] == 0
        may_be_efix: c.flag = fill_kind == FillKind.OUTRIGHT and is_unpriced
        fill: c.i64 = 0
        if may_be_efix or tables.has_other_origin(order) or tables.has(order, OrderFlag.HAS_UNREPORTED_FILL):
            fill = self._earlier_report(order, fill_kind, may_be_efix)
        if not fill:
            self.add(order, fill_kind, tables.origin())
            return True
        state: c.i64 = fills.cell[fill, FillCol.STATE]
        if fills.cell[fill, FillCol.FLAGS] & FillFlag.UNREPORTED:
            if state == FillState.BUSTED:  # A correction's price would stand.
                fills.cell[fill, FillCol.PRICE] = tables.get(EventCol.LAST_PX)
            self._describe(fill, order, fill_kind, tables.origin())
            self.search.index(fill)
            return True
        if may_be_efix and tables.get(EventCol.LAST_PX) != 0 and state == FillState.GOOD:
            fills.cell[fill, FillCol.PRICE] = tables.get(EventCol.LAST_PX)
            fills.cell[fill, FillCol.FLAGS] |= FillFlag.FIXED
        self._take_origin(fill)
        self._add_reference(fill)
        return False

    def add(self, order: c.i64, fill_kind: c.i64, flags: c.i64) -> c.i64:
        """Add a row for the current report's trade."""
        fill: c.i64 = self._fills.add()
        self._fills.cell[fill, FillCol.PREVIOUS] = self._tables.orders.cell[order, OrderCol.LAST_FILL]
        self._tables.orders.cell[order, OrderCol.LAST_FILL] = fill
        self._fills.cell[fill, FillCol.PRICE] = self._tables.get(EventCol.LAST_PX)
        self._describe(fill, order, fill_kind, flags)
        return fill

    def take_account(self, order: c.i64) -> c.flag:
        """Give a copy's account to the fill that it repeats, and tell whether there is one."""
        fill: c.i64 = self._repeated(order, self._tables.get(EventCol.FILL_KIND))
        if fill:
            self._add_reference(fill)
        return fill != 0

    def take_again(self, order: c.i64, fill_kind: c.i64) -> None:
        """Take a report that has come before, but only as a Drop Copy or only on its own session."""
        fill: c.i64 = self._repeated(order, fill_kind)
        if fill:
            self._take_origin(fill)
            if self._tables.is_copy:
                self._add_reference(fill)

    def _repeated(self, order: c.i64, fill_kind: c.i64) -> c.i64:
        """Return the fill that the report repeats, or 0."""
        search: FillSearch = self.search
        exec_id: c.i64 = self._tables.get(EventCol.EXEC_ID)
        search.begin(order)
        search.gather(FillCol.EXEC_ID, exec_id)
        fill: c.i64 = 0
        place: c.i64
        for place in range(search.count):
            candidate: c.i64 = search.candidate(place)
            has_exec_id: c.flag = exec_id != NONE and self._fills.cell[candidate, FillCol.EXEC_ID] == exec_id
            if has_exec_id and self.is_comparable(candidate, fill_kind):
                fill = max(fill, candidate)
        return fill or self._earlier_report(order, fill_kind, False)

    def _take_origin(self, fill: c.i64) -> None:
        """Note where the report came from. The session's own time stands, since a copy's is coarser."""
        tables: OrderTables = self._tables
        cells: c.Row = c.row(self._fills.cell, fill)
        if not tables.is_copy and not cells[FillCol.FLAGS] & FillFlag.SESSION:
            if tables.get(EventCol.TRANSACT_TIME) > 0:
                cells[FillCol.TRANSACT_TIME] = tables.get(EventCol.TRANSACT_TIME)
            if tables.get(EventCol.IS_REPLAY):
                cells[FillCol.FLAGS] |= FillFlag.REPLAYED
        cells[FillCol.FLAGS] |= tables.origin()
        if not cells[FillCol.FLAGS] & (FillFlag.AGGRESSOR | FillFlag.PASSIVE):
            if tables.get(EventCol.IS_AGGRESSOR) == 1:
                cells[FillCol.FLAGS] |= FillFlag.AGGRESSOR
            elif tables.get(EventCol.IS_AGGRESSOR) == 0:
                cells[FillCol.FLAGS] |= FillFlag.PASSIVE

    def is_further(self, order: c.i64, fill_kind: c.i64) -> c.flag:
        """Tell whether a fill report is of another trade than those we have, whatever its ExecID."""
        tables: OrderTables = self._tables
        if fill_kind != FillKind.LEG:
            total: c.i64 = tables.orders.cell[order, OrderCol.CUM_QTY]
            total += tables.orders.cell[order, OrderCol.FORGOTTEN_QTY]
            return order != 0 and tables.get(EventCol.CUM_QTY) > total
        # A leg is, if the order's last spread fill is its own and has no such leg yet.
        fill: c.i64 = tables.orders.cell[order, OrderCol.LAST_FILL]
        while fill and self._fills.cell[fill, FillCol.KIND] == FillKind.LEG:
            if self.is_comparable(fill, fill_kind):
                return False
            fill = self._fills.cell[fill, FillCol.PREVIOUS]
        return fill != 0 and self._fills.cell[fill, FillCol.SEC_EXEC_ID] == tables.get(EventCol.SEC_EXEC_ID)

    def is_comparable(self, fill: c.i64, fill_kind: c.i64) -> c.flag:
        """Tell whether a fill and the report may be of one instrument, and are both legs or both not."""
        is_leg: c.flag = fill_kind == FillKind.LEG
        if is_leg != (self._fills.cell[fill, FillCol.KIND] == FillKind.LEG):
            return False
        known: c.i64 = self._fills.cell[fill, FillCol.SECURITY_ID]
        security: c.i64 = self._tables.get(EventCol.SECURITY_ID)
        if is_leg and tier_of(known) == tier_of(security):  # Symbols tell legs apart too.
            return known == security
        return known == security or min(known, security) < IDENTIFIED

    def trade_number(self, column: c.i64, exec_id_span_column: c.i64) -> c.i64:
        """Return a trade number's last seven digits, or 0. FIX has them only at the end of an ExecID."""
        tables: OrderTables = self._tables
        if tables.get(column) > 0:
            return tables.get(column) % TRADE_NUMBERS
        span: c.i64 = tables.get(exec_id_span_column)
        if span == NONE:
            return 0
        last: c.i64 = span_end(span) - 1
        number: c.i64 = 0
        scale: c.i64 = 1
        index: c.i64
        for index in range(min(span_length(span), TRADE_NUMBER_DIGITS)):
            digit: c.i64 = tables.data[last - index] - ord("0")
            if not 0 <= digit <= 9:
                break
            number += digit * scale
            scale *= 10
        return number

    def _describe(self, fill: c.i64, order: c.i64, fill_kind: c.i64, flags: c.i64) -> None:
        tables: OrderTables = self._tables
        cells: c.Row = c.row(self._fills.cell, fill)
        unreported: c.i64 = flags & FillFlag.UNREPORTED
        cells[FillCol.MESSAGE] = tables.message
        cells[FillCol.ORDER] = order
        cells[FillCol.SECURITY_ID] = tables.get(EventCol.SECURITY_ID)
        cells[FillCol.SIDE] = tables.get(EventCol.SIDE)
        cells[FillCol.QTY] = tables.quantity(EventCol.LAST_QTY)
        cells[FillCol.KIND] = fill_kind
        cells[FillCol.FLAGS] = with_leg_count(unreported, tables.quantity(EventCol.LEG_COUNT))
        cells[FillCol.TRADE_ID] = self.trade_number(EventCol.TRADE_ID, EventCol.EXEC_ID_SPAN)
        cells[FillCol.SEC_EXEC_ID] = tables.get(EventCol.SEC_EXEC_ID)
        cells[FillCol.EXEC_ID] = tables.get(EventCol.EXEC_ID)
        cells[FillCol.TRANSACT_TIME] = max(0, tables.get(EventCol.TRANSACT_TIME))
        cells[FillCol.REFERENCES] = 0
        self._add_reference(fill)
        if not unreported:
            self._take_origin(fill)
        cells[FillCol.EXEC_ID_TEXT] = tables.keep_excerpt(EventCol.EXEC_ID) or cells[FillCol.EXEC_ID_TEXT]
        cells[FillCol.CLORDID_TEXT] = tables.keep_excerpt(EventCol.CLORDID)
        if fill_kind != FillKind.LEG and cells[FillCol.SIDE] == NONE:
            cells[FillCol.SIDE] = tables.orders.cell[order, OrderCol.SIDE]

    def _add_reference(self, fill: c.i64) -> None:
        """Keep the report's account reference, unless an earlier report of the same origin gave one."""
        own: c.i64 = own_reference(self._fills.cell[fill, FillCol.REFERENCES])
        copied: c.i64 = copied_reference(self._fills.cell[fill, FillCol.REFERENCES])
        if self._tables.is_copy:
            copied = copied or self._tables.reference
        else:
            own = own or self._tables.reference
        self._fills.cell[fill, FillCol.REFERENCES] = make_references(own, copied)

    def _earlier_report(self, order: c.i64, fill_kind: c.i64, may_be_efix: c.flag) -> c.i64:
        """Find the same trade: from another session, from its bust, or from before its fixing."""
        tables: OrderTables = self._tables
        fills: Rows = self._fills
        trade: c.i64 = self.trade_number(EventCol.TRADE_ID, EventCol.EXEC_ID_SPAN)
        qty: c.i64 = tables.get(EventCol.LAST_QTY)
        cum: c.i64 = tables.orders.cell[order, OrderCol.CUM_QTY]
        is_efix_again: c.flag = may_be_efix and 0 <= tables.get(EventCol.CUM_QTY) <= cum
        may_fix: c.flag = is_efix_again and tables.get(EventCol.LAST_PX) != 0
        search: FillSearch = self.search
        search.begin(order)
        search.gather(FillCol.TRADE_ID, trade)
        search.gather(FillCol.SEC_EXEC_ID, tables.get(EventCol.SEC_EXEC_ID))
        if may_fix:
            search.gather(FillCol.QTY, qty)
        newest_same: c.i64 = 0
        oldest_unfixed: c.i64 = 0
        place: c.i64
        for place in range(search.count):
            fill: c.i64 = search.candidate(place)
            if fills.cell[fill, FillCol.QTY] != qty or not self.is_comparable(fill, fill_kind):
                continue
            flags: c.i64 = fills.cell[fill, FillCol.FLAGS]
            is_fixable: c.flag = not flags & (FillFlag.FIXED | FillFlag.UNREPORTED)
            if self._has_numbers(fill, trade) and (is_efix_again or not flags & tables.origin()):
                newest_same = max(newest_same, fill)
            elif may_fix and is_fixable and fills.cell[fill, FillCol.PRICE] == 0:
                oldest_unfixed = min(oldest_unfixed or fill, fill)
        return newest_same or oldest_unfixed

    def _has_numbers(self, fill: c.i64, trade: c.i64) -> c.flag:
        """Compare a fill with the report by trade number, or by SecExecID if either has none."""
        known: c.i64 = self._fills.cell[fill, FillCol.TRADE_ID]
        if known and trade:
            return known == trade
        sec_exec: c.i64 = self._tables.get(EventCol.SEC_EXEC_ID)
        return sec_exec > 0 and self._fills.cell[fill, FillCol.SEC_EXEC_ID] == sec_exec
