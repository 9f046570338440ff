"""Keep each trade once, and apply its bust or correction, whichever of them comes first."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    IDENTIFIED,
    LEGS_SHIFT,
    MILLISECOND,
    TIER_BITS,
    FillCol,
    FillFlag,
    FillState,
    NoteCol,
    NoteKind,
    OrderCol,
    OrderFlag,
)
from ilinkdissect.analysis.orders.fill_search import FillSearch
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import SPAN_BITS, EventCol, EventKind, FillKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, LOW_32, NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows


class Trades:
    def __init__(self, tables: OrderTables) -> None:
        self._tables, self._fills, self._search = tables, tables.fills, FillSearch(tables)
        self._renamed = KeyMap()  # A correction gives its trade new numbers, which a later one may use.
        self._corrected = KeyMap()  # fill -> the millisecond of its newest correction

    def _number(self, column: c.i64, span_column: c.i64) -> c.i64:
        """Return a trade number's last seven digits. FIX has it only at the end of an ExecID."""
        tables: OrderTables = self._tables
        if tables.get(column) > 0:
            return tables.get(column) % 10_000_000
        span: c.i64 = tables.get(span_column)
        if span == NONE:
            return 0
        size: c.i64 = span >> 2 & (1 << SPAN_BITS) - 1
        end: c.i64 = (span >> (SPAN_BITS + 2)) + size
        number: c.i64 = 0
        scale: c.i64 = 1
        index: c.i64
        for index in range(min(size, 7)):
            digit: c.i64 = tables.data[end - 1 - index] - 48
            if not 0 <= digit <= 9:
                break
            number += digit * scale
            scale *= 10
        return number

    def _is_comparable(self, fill: c.i64, level: c.i64) -> c.flag:
        known: c.i64 = self._fills.cell[fill, FillCol.SECURITY_ID]
        security: c.i64 = self._tables.get(EventCol.SECURITY_ID)
        is_same: c.flag = known == security or min(known, security) < IDENTIFIED
        if (
            level == FillKind.LEG and known >> TIER_BITS == security >> TIER_BITS
        ):  # Symbols tell legs apart too.
            is_same = known == security
        return is_same and (self._fills.cell[fill, FillCol.KIND] == FillKind.LEG) == (level == FillKind.LEG)

    def _add(self, order: c.i64, level: c.i64, flags: c.i64) -> c.i64:
        fill: c.i64 = self._fills.add()
        self._fills.cell[fill, FillCol.PREVIOUS] = self._tables.orders.cell[order, OrderCol.LAST_FILL]
        self._tables.orders.cell[order, OrderCol.LAST_FILL] = fill
        self._fills.cell[fill, FillCol.PRICE] = self._tables.get(EventCol.LAST_PX)
        self._describe(fill, order, level, flags)
        return fill

    def _describe(self, fill: c.i64, order: c.i64, level: c.i64, flags: c.i64) -> None:
        tables: OrderTables = self._tables
        fills: Rows = self._fills
        fills.cell[fill, FillCol.MESSAGE] = tables.message
        fills.cell[fill, FillCol.ORDER] = order
        fills.cell[fill, FillCol.SECURITY_ID] = tables.get(EventCol.SECURITY_ID)
        fills.cell[fill, FillCol.SIDE] = tables.get(EventCol.SIDE)
        fills.cell[fill, FillCol.QTY] = quantity(tables.get(EventCol.LAST_QTY))
        fills.cell[fill, FillCol.KIND] = level
        fills.cell[fill, FillCol.FLAGS] = quantity(tables.get(EventCol.COUNT)) << LEGS_SHIFT | flags
        fills.cell[fill, FillCol.TRADE_ID] = self._number(EventCol.TRADE_ID, EventCol.EXEC_ID_SPAN)
        fills.cell[fill, FillCol.SEC_EXEC_ID] = tables.get(EventCol.SEC_EXEC_ID)
        fills.cell[fill, FillCol.EXEC_ID] = tables.get(EventCol.EXEC_ID)
        fills.cell[fill, FillCol.TRANSACT_TIME] = max(0, tables.get(EventCol.TRANSACT_TIME))
        fills.cell[fill, FillCol.ACCOUNT] = tables.account << 32 if tables.is_copy else tables.account
        if tables.get(EventCol.EXEC_ID) != NONE and tables.get(EventCol.EXEC_ID_SPAN) != NONE:
            start: c.i64 = tables.get(EventCol.EXEC_ID_SPAN) >> (SPAN_BITS + 2)
            size: c.i64 = min(255, tables.get(EventCol.EXEC_ID_SPAN) >> 2 & (1 << SPAN_BITS) - 1)
            fills.cell[fill, FillCol.EXEC_ID_TEXT] = tables.exec_ids.size << 8 | size
            tables.exec_ids.copy(tables.data, start, start + size)
        if level != FillKind.LEG and fills.cell[fill, FillCol.SIDE] == NONE:
            fills.cell[fill, FillCol.SIDE] = tables.orders.cell[order, OrderCol.SIDE]

    def _add_account(self, fill: c.i64) -> None:
        """Keep the reference of a fill's report from the other side, its session's or its Drop Copy's."""
        shift: c.i64 = 32 if self._tables.is_copy else 0
        if not self._fills.cell[fill, FillCol.ACCOUNT] >> shift & LOW_32:
            self._fills.cell[fill, FillCol.ACCOUNT] |= self._tables.account << shift

    def take_account(self, order: c.i64) -> c.flag:
        """Give a copy's account to the fill that it repeats, and tell whether there is one."""
        search: FillSearch = self._search
        level: c.i64 = self._tables.get(EventCol.FILL_KIND)
        exec_id: c.i64 = self._tables.get(EventCol.EXEC_ID)
        search.begin(order)
        search.gather(FillCol.EXEC_ID, exec_id)
        fill: c.i64 = 0
        place: c.i64
        for place in range(search.count):
            found: c.i64 = search.found.cell[place, 0]
            if self._fills.cell[found, FillCol.EXEC_ID] == exec_id != NONE and self._is_comparable(
                found, level
            ):
                fill = max(fill, found)
        fill = fill or self._earlier_report(order, level, FillFlag.FROM_COPY, False)
        if fill:
            self._add_account(fill)
        return fill != 0

    def fill(self, order: c.i64, level: c.i64) -> c.flag:
        """Record a fill report, and tell whether its trade is new."""
        tables: OrderTables = self._tables
        fills: Rows = self._fills
        origin: c.i64 = FillFlag.FROM_COPY if tables.is_copy else FillFlag.FROM_SOURCE
        has_twins: c.flag = tables.has(order, OrderFlag.REPORTED if tables.is_copy else OrderFlag.COPIED)
        may_be_efix: c.flag = level == FillKind.OUTRIGHT and tables.orders.cell[order, OrderCol.PRICE] == 0
        if has_twins or may_be_efix or tables.has(order, OrderFlag.HAS_PHANTOM):
            fill: c.i64 = self._earlier_report(order, level, origin, may_be_efix)
            if fill and fills.cell[fill, FillCol.FLAGS] & FillFlag.PHANTOM:
                if fills.cell[fill, FillCol.STATE] == FillState.BUSTED:
                    fills.cell[fill, FillCol.PRICE] = tables.get(EventCol.LAST_PX)
                self._describe(fill, order, level, origin)
                self._search.index(fill)
                return True
            if fill:
                if (
                    may_be_efix
                    and tables.get(EventCol.LAST_PX) != 0
                    and fills.cell[fill, FillCol.STATE] == FillState.GOOD
                ):
                    fills.cell[fill, FillCol.PRICE] = tables.get(EventCol.LAST_PX)
                    fills.cell[fill, FillCol.FLAGS] |= FillFlag.FIXED
                fills.cell[fill, FillCol.FLAGS] |= origin
                self._add_account(fill)
                return False
        self._add(order, level, origin)
        return True

    def is_further(self, order: c.i64, level: c.i64) -> c.flag:
        """Tell whether a fill report is of another trade than those we have, whatever its ExecID."""
        tables: OrderTables = self._tables
        if level != FillKind.LEG:
            return (
                order != 0
                and tables.get(EventCol.CUM_QTY)
                > tables.orders.cell[order, OrderCol.CUM_QTY]
                + tables.orders.cell[order, OrderCol.FORGOTTEN_QTY]
            )
        # A leg is, if the order's last spread fill is its own and has no such leg yet.
        fill: c.i64 = tables.orders.cell[order, OrderCol.LAST_FILL]
        while fill and self._fills.cell[fill, FillCol.KIND] == FillKind.LEG:
            if self._is_comparable(fill, level):
                return False
            fill = self._fills.cell[fill, FillCol.PREVIOUS]
        return fill != 0 and self._fills.cell[fill, FillCol.SEC_EXEC_ID] == tables.get(EventCol.SEC_EXEC_ID)

    def _earlier_report(self, order: c.i64, level: c.i64, origin: c.i64, may_be_efix: c.flag) -> c.i64:
        """Find the same trade: from another session, from its bust, or from before its fixing."""
        tables: OrderTables = self._tables
        fills: Rows = self._fills
        trade: c.i64 = self._number(EventCol.TRADE_ID, EventCol.EXEC_ID_SPAN)
        sec_exec: c.i64 = tables.get(EventCol.SEC_EXEC_ID)
        adds_nothing: c.flag = (
            0 <= tables.get(EventCol.CUM_QTY) <= tables.orders.cell[order, OrderCol.CUM_QTY]
        )
        may_fix: c.flag = may_be_efix and adds_nothing and tables.get(EventCol.LAST_PX) != 0
        search: FillSearch = self._search
        search.begin(order)
        search.gather(FillCol.TRADE_ID, trade)
        search.gather(FillCol.SEC_EXEC_ID, sec_exec)
        if may_fix:
            search.gather(FillCol.QTY, tables.get(EventCol.LAST_QTY))
        same: c.i64 = 0  # the newest
        unfixed: c.i64 = 0  # the oldest
        place: c.i64
        for place in range(search.count):
            fill: c.i64 = search.found.cell[place, 0]
            flags: c.i64 = fills.cell[fill, FillCol.FLAGS]
            if self._is_comparable(fill, level) and fills.cell[fill, FillCol.QTY] == tables.get(
                EventCol.LAST_QTY
            ):
                known: c.i64 = fills.cell[fill, FillCol.TRADE_ID]
                is_same: c.flag = (
                    known == trade
                    if known and trade
                    else fills.cell[fill, FillCol.SEC_EXEC_ID] == sec_exec > 0
                )
                if is_same and ((may_be_efix and adds_nothing) or not flags & origin):
                    same = max(same, fill)
                elif (
                    may_fix
                    and fills.cell[fill, FillCol.PRICE] == 0
                    and not flags & (FillFlag.FIXED | FillFlag.PHANTOM)
                ):
                    unfixed = min(unfixed or fill, fill)
        return same or unfixed

    def amend(self, order: c.i64, level: c.i64, is_bust: c.flag, is_noted: c.flag) -> c.flag:
        """Apply a bust or a correction, and tell whether it was news."""
        tables: OrderTables = self._tables
        fills: Rows = self._fills
        fill: c.i64 = self._find(order, level)
        old_price: c.i64 = fills.cell[fill, FillCol.PRICE] if fill else NONE
        state: c.i64 = FillState.BUSTED if is_bust else FillState.CORRECTED
        if not fill:
            fill = self._add(order, level, FillFlag.PHANTOM)
            fills.cell[fill, FillCol.TRADE_ID] = self._old_trade()
            fills.cell[fill, FillCol.SEC_EXEC_ID] = self._old_sec_exec()
            tables.mark(order, OrderFlag.HAS_PHANTOM)
        elif fills.cell[fill, FillCol.STATE] == state and (
            is_bust or old_price == tables.get(EventCol.LAST_PX)
        ):
            is_expected: c.flag = fills.cell[fill, FillCol.FLAGS] & FillFlag.WITH_SPREAD != 0
            if (
                tables.has(order, OrderFlag.REPORTED if tables.is_copy else OrderFlag.COPIED)
                and not is_expected
            ):
                if is_noted:
                    self.note_repeat(order, level)
                return False
        fills.cell[fill, FillCol.FLAGS] &= ~FillFlag.WITH_SPREAD
        fills.cell[fill, FillCol.STATE] = max(state, fills.cell[fill, FillCol.STATE])
        if is_bust and level == FillKind.SPREAD:
            self._bust_legs(order, fills.cell[fill, FillCol.SEC_EXEC_ID])
        elif not is_bust:
            time: c.i64 = max(0, tables.get(EventCol.TRANSACT_TIME)) // MILLISECOND
            is_outdated: c.flag = not tables.is_fresh() and 0 < time < self._corrected.get(fill)
            if tables.get(EventCol.LAST_PX) != NONE and not is_outdated:
                fills.cell[fill, FillCol.PRICE] = tables.get(EventCol.LAST_PX)
                self._corrected.put(fill, time)
            old_price = NONE if is_outdated else old_price
            self._renamed.put(self._name(order, self._number(EventCol.TRADE_ID, EventCol.EXEC_ID_SPAN)), fill)
        if is_noted:
            self._note(NoteKind.AMENDED_FILL, order, old_price, fill)
        return True

    def note_repeat(self, order: c.i64, level: c.i64) -> None:
        """Name the fill of a bust or correction that was applied before."""
        self._note(NoteKind.AMENDED_AGAIN, order, NONE, self._find(order, level))

    def _note(self, code: c.i64, order: c.i64, old_price: c.i64, fill: c.i64) -> None:
        note: c.i64 = self._tables.note(code, order, old_price, fill)
        self._tables.notes.cell[note, NoteCol.THIRD] = self._tables.get(EventCol.LAST_PX)

    def _old_trade(self) -> c.i64:
        """A correction points back in fields of its own. An iLink 3 bust repeats the trade's numbers."""
        own: c.i64 = max(0, self._tables.get(EventCol.TRADE_ID)) % 10_000_000
        return self._number(EventCol.REF_TRADE_ID, EventCol.REF_EXEC_ID_SPAN) or own

    def _old_sec_exec(self) -> c.i64:
        return self._tables.get(
            EventCol.REF_SEC_EXEC_ID
            if self._tables.get(EventCol.REF_SEC_EXEC_ID) > 0
            else EventCol.SEC_EXEC_ID
        )

    def _name(self, order: c.i64, trade: c.i64) -> c.i64:
        return mix(mix(order, trade), self._tables.get(EventCol.SECURITY_ID))

    def _find(self, order: c.i64, level: c.i64) -> c.i64:
        """Return the fill that a bust or correction names. Quantity and price decide where numbers don't."""
        tables: OrderTables = self._tables
        fills: Rows = self._fills
        trade: c.i64 = self._old_trade()
        sec_exec: c.i64 = self._old_sec_exec()
        exec_id: c.i64 = tables.get(EventCol.REF_EXEC_ID)
        if not trade and sec_exec <= 0 and exec_id == NONE:
            return self._find_by_terms(order, level)
        best: c.i64 = max(0, self._renamed.get(self._name(order, trade))) if trade else 0
        best_score: c.i64 = 16 if best else 7
        newest: c.i64 = LARGEST  # Of two fills that fit alike, the newer wins.
        search: FillSearch = self._search
        search.begin(order)
        search.gather(FillCol.EXEC_ID, exec_id)
        search.gather(FillCol.TRADE_ID, trade)
        search.gather(FillCol.SEC_EXEC_ID, sec_exec)
        place: c.i64
        for place in range(search.count):
            fill: c.i64 = search.found.cell[place, 0]
            if self._is_comparable(fill, level):
                is_as_large: c.flag = fills.cell[fill, FillCol.QTY] == tables.get(EventCol.LAST_QTY)
                score: c.i64 = 32 * (exec_id == fills.cell[fill, FillCol.EXEC_ID] != NONE)
                score += 16 * (fills.cell[fill, FillCol.TRADE_ID] == trade > 0) + 4 * is_as_large
                score += 8 * (
                    fills.cell[fill, FillCol.SEC_EXEC_ID] == sec_exec > 0 and (is_as_large or score >= 16)
                )
                score += 2 * self._fits_price(fill) + (fills.cell[fill, FillCol.STATE] != FillState.BUSTED)
                if score > best_score or (score == best_score and fill > newest):
                    best, best_score, newest = fill, score, fill
        return best

    def _fits_price(self, fill: c.i64) -> c.flag:
        return self._tables.kind != EventKind.BUST or self._fills.cell[
            fill, FillCol.PRICE
        ] == self._tables.get(EventCol.LAST_PX)

    def _find_by_terms(self, order: c.i64, level: c.i64) -> c.i64:
        """Return the newest fill of that quantity and price, and one that stands if there is any."""
        busted: c.i64 = 0
        fill: c.i64 = self._tables.orders.cell[order, OrderCol.LAST_FILL]
        while fill:
            is_as_large: c.flag = self._fills.cell[fill, FillCol.QTY] == self._tables.get(EventCol.LAST_QTY)
            if is_as_large and self._fits_price(fill) and self._is_comparable(fill, level):
                if self._fills.cell[fill, FillCol.STATE] != FillState.BUSTED:
                    return fill
                busted = busted or fill
            fill = self._fills.cell[fill, FillCol.PREVIOUS]
        return busted

    def _bust_legs(self, order: c.i64, sec_exec: c.i64) -> None:
        fills: Rows = self._fills
        search: FillSearch = self._search
        search.begin(order)
        search.gather(FillCol.SEC_EXEC_ID, sec_exec)
        place: c.i64
        for place in range(search.count):
            fill: c.i64 = search.found.cell[place, 0]
            is_leg: c.flag = fills.cell[fill, FillCol.KIND] == FillKind.LEG
            is_own: c.flag = is_leg and fills.cell[fill, FillCol.SEC_EXEC_ID] == sec_exec > 0
            if is_own and fills.cell[fill, FillCol.STATE] != FillState.BUSTED:
                fills.cell[fill, FillCol.FLAGS] |= FillFlag.WITH_SPREAD
                fills.cell[fill, FillCol.STATE] = FillState.BUSTED


def quantity(value: c.i64) -> c.i64:
    """Return 0 for none, and keep sums of absurd quantities from overflowing."""
    return min(max(value, 0), 256 * LOW_32)
