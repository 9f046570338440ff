"""Apply a bust or a correction to the fill that it names, whichever of the two comes first."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    MILLISECOND,
    TRADE_NUMBERS,
    AmendmentCol,
    FillCol,
    FillFlag,
    FillScore,
    FillState,
    NoteKind,
    OrderCol,
    OrderFlag,
)
from ilinkdissect.analysis.orders.fill_search import FillSearch
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.analysis.orders.trades import Trades
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows


class BustsAndCorrections:
    """Changes the state and price of fills. A fill that the capture lacks gets a row marked UNREPORTED."""

    def __init__(self, tables: OrderTables, trades: Trades) -> None:
        self._tables = tables
        self._fills = tables.fills
        self._trades = trades
        self._search = trades.search
        self._renumbered = KeyMap()  # A correction gives its trade a new number, which a later one may use.
        self._corrected_at = KeyMap()  # fill -> the millisecond of its newest correction

    def apply(self, order: c.i64, fill_kind: c.i64, is_noted: c.flag) -> c.flag:
        """Apply the current bust or correction, and tell whether it was news."""
        tables: OrderTables = self._tables
        fills: Rows = self._fills
        fill: c.i64 = self._find(order, fill_kind)
        old_price: c.i64 = NONE
        if not fill:
            fill = self._add_unreported(order, fill_kind)
        elif self._is_applied(fill) and tables.has_other_origin(order):
            if is_noted:
                self.note_repeat(order, fill_kind)
            return False
        else:
            old_price = fills.cell[fill, FillCol.PRICE]
        fills.cell[fill, FillCol.FLAGS] &= ~FillFlag.BUSTED_WITH_SPREAD
        if tables.kind == EventKind.BUST:
            fills.cell[fill, FillCol.STATE] = FillState.BUSTED
            if fill_kind == FillKind.SPREAD:
                self._bust_legs(order, fills.cell[fill, FillCol.SEC_EXEC_ID])
        elif not self._correct(order, fill):
            old_price = NONE
        if is_noted:
            self._note(NoteKind.AMENDED_FILL, order, fill, old_price)
        return True

    def note_repeat(self, order: c.i64, fill_kind: c.i64) -> None:
        """Name the fill of a bust or correction that was applied before."""
        self._note(NoteKind.AMENDED_AGAIN, order, self._find(order, fill_kind), NONE)

    def _note(self, kind: c.i64, order: c.i64, fill: c.i64, old_price: c.i64) -> None:
        tables: OrderTables = self._tables
        note: c.i64 = tables.note(kind, order)
        tables.notes.cell[note, AmendmentCol.FILL] = fill
        tables.notes.cell[note, AmendmentCol.OLD_PRICE] = old_price
        tables.notes.cell[note, AmendmentCol.NEW_PRICE] = tables.get(EventCol.LAST_PX)

    def _add_unreported(self, order: c.i64, fill_kind: c.i64) -> c.i64:
        fill: c.i64 = self._trades.add(order, fill_kind, FillFlag.UNREPORTED)
        self._fills.cell[fill, FillCol.TRADE_ID] = self._named_trade()
        self._fills.cell[fill, FillCol.SEC_EXEC_ID] = self._named_sec_exec()
        self._tables.mark(order, OrderFlag.HAS_UNREPORTED_FILL)
        return fill

    def _is_applied(self, fill: c.i64) -> c.flag:
        """Tell whether a report of its own has already left the fill as this one would."""
        if self._fills.cell[fill, FillCol.FLAGS] & FillFlag.BUSTED_WITH_SPREAD:
            return False
        state: c.i64 = self._fills.cell[fill, FillCol.STATE]
        if self._tables.kind == EventKind.BUST:
            return state == FillState.BUSTED
        return state == FillState.CORRECTED and self._has_price(fill)

    def _correct(self, order: c.i64, fill: c.i64) -> c.flag:
        """Apply a correction, and tell whether it is the fill's newest."""
        tables: OrderTables = self._tables
        if self._fills.cell[fill, FillCol.STATE] != FillState.BUSTED:
            self._fills.cell[fill, FillCol.STATE] = FillState.CORRECTED
        time: c.i64 = max(0, tables.get(EventCol.TRANSACT_TIME)) // MILLISECOND
        is_outdated: c.flag = not tables.is_fresh() and 0 < time < self._corrected_at.get(fill)
        if tables.get(EventCol.LAST_PX) != NONE and not is_outdated:
            self._fills.cell[fill, FillCol.PRICE] = tables.get(EventCol.LAST_PX)
            self._corrected_at.put(fill, time)
        new_number: c.i64 = self._trades.trade_number(EventCol.TRADE_ID, EventCol.EXEC_ID_SPAN)
        self._renumbered.put(self._trade_key(order, new_number), fill)
        return not is_outdated

    def _bust_legs(self, order: c.i64, sec_exec: c.i64) -> None:
        fills: Rows = self._fills
        search: FillSearch = self._search
        search.begin(order)
        search.gather(FillCol.SEC_EXEC_ID, sec_exec)
        place: c.i64
        for place in range(search.count):
            fill: c.i64 = search.candidate(place)
            is_leg: c.flag = fills.cell[fill, FillCol.KIND] == FillKind.LEG
            is_own: c.flag = sec_exec > 0 and fills.cell[fill, FillCol.SEC_EXEC_ID] == sec_exec
            if is_leg and is_own and fills.cell[fill, FillCol.STATE] != FillState.BUSTED:
                fills.cell[fill, FillCol.FLAGS] |= FillFlag.BUSTED_WITH_SPREAD
                fills.cell[fill, FillCol.STATE] = FillState.BUSTED

    def _named_trade(self) -> c.i64:
        """A correction points back in fields of its own. An iLink 3 bust repeats the trade's numbers."""
        own: c.i64 = max(0, self._tables.get(EventCol.TRADE_ID)) % TRADE_NUMBERS
        return self._trades.trade_number(EventCol.REF_TRADE_ID, EventCol.REF_EXEC_ID_SPAN) or own

    def _named_sec_exec(self) -> c.i64:
        if self._tables.get(EventCol.REF_SEC_EXEC_ID) > 0:
            return self._tables.get(EventCol.REF_SEC_EXEC_ID)
        return self._tables.get(EventCol.SEC_EXEC_ID)

    def _trade_key(self, order: c.i64, trade: c.i64) -> c.i64:
        return mix(mix(order, trade), self._tables.get(EventCol.SECURITY_ID))

    def _find(self, order: c.i64, fill_kind: c.i64) -> c.i64:
        """Return the fill that the report names, or 0. `FillScore` explains how fills are ranked."""
        trade: c.i64 = self._named_trade()
        sec_exec: c.i64 = self._named_sec_exec()
        exec_id: c.i64 = self._tables.get(EventCol.REF_EXEC_ID)
        if not trade and sec_exec <= 0 and exec_id == NONE:
            return self._find_by_terms(order, fill_kind)
        best: c.i64 = max(0, self._renumbered.get(self._trade_key(order, trade))) if trade else 0
        best_score: c.i64 = FillScore.TRADE_NUMBER if best else FillScore.TERMS_ALONE
        newest: c.i64 = LARGEST  # Of two candidates that score alike, the newer wins.
        search: FillSearch = self._search
        search.begin(order)
        search.gather(FillCol.EXEC_ID, exec_id)
        search.gather(FillCol.TRADE_ID, trade)
        search.gather(FillCol.SEC_EXEC_ID, sec_exec)
        place: c.i64
        for place in range(search.count):
            fill: c.i64 = search.candidate(place)
            if self._trades.is_comparable(fill, fill_kind):
                score: c.i64 = self._score(fill, exec_id, trade, sec_exec)
                if score > best_score or (score == best_score and fill > newest):
                    best = newest = fill
                    best_score = score
        return best

    def _score(self, fill: c.i64, exec_id: c.i64, trade: c.i64, sec_exec: c.i64) -> c.i64:
        fills: Rows = self._fills
        score: c.i64 = 0
        if exec_id != NONE and fills.cell[fill, FillCol.EXEC_ID] == exec_id:
            score += FillScore.EXEC_ID
        if trade > 0 and fills.cell[fill, FillCol.TRADE_ID] == trade:
            score += FillScore.TRADE_NUMBER
        if fills.cell[fill, FillCol.QTY] == self._tables.get(EventCol.LAST_QTY):
            score += FillScore.QTY
        if score and sec_exec > 0 and fills.cell[fill, FillCol.SEC_EXEC_ID] == sec_exec:
            score += FillScore.SEC_EXEC_ID
        if self._fits_price(fill):
            score += FillScore.PRICE
        if fills.cell[fill, FillCol.STATE] != FillState.BUSTED:
            score += FillScore.STANDING
        return score

    def _has_price(self, fill: c.i64) -> c.flag:
        return self._fills.cell[fill, FillCol.PRICE] == self._tables.get(EventCol.LAST_PX)

    def _fits_price(self, fill: c.i64) -> c.flag:
        """A bust repeats its fill's price. A correction gives a new one, so any fill fits."""
        return self._tables.kind != EventKind.BUST or self._has_price(fill)

    def _find_by_terms(self, order: c.i64, fill_kind: c.i64) -> c.i64:
        """Return the newest fill of that quantity and price, and one that stands if there is any."""
        busted: c.i64 = 0
        fill: c.i64 = self._tables.orders.cell[order, OrderCol.LAST_FILL]
        while fill:
            has_qty: c.flag = self._fills.cell[fill, FillCol.QTY] == self._tables.get(EventCol.LAST_QTY)
            if has_qty and self._fits_price(fill) and self._trades.is_comparable(fill, fill_kind):
                if self._fills.cell[fill, FillCol.STATE] != FillState.BUSTED:
                    return fill
                busted = busted or fill
            fill = self._fills.cell[fill, FillCol.PREVIOUS]
        return busted
