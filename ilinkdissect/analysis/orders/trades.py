"""Keep each trade once, and apply its bust or correction, whichever of them comes first."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.fill_search import FillSearch
from ilinkdissect.analysis.orders.tables import Book
from ilinkdissect.decode import columns as d
from ilinkdissect.native import c
from ilinkdissect.native import constants as n
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows


class Trades:
    def __init__(self, book: Book) -> None:
        self._book, self._fills, self._search = book, book.fills, FillSearch(book)
        self._renamed = KeyMap()  # A correction gives its trade new numbers, which a later one may use.
        self._corrected = KeyMap()  # fill -> the millisecond of its newest correction

    def _number(self, column: c.i64, span_column: c.i64) -> c.i64:
        """Return a trade number's last seven digits. FIX has it only at the end of an ExecID."""
        book: Book = self._book
        if book.get(column) > 0:
            return book.get(column) % 10_000_000
        span: c.i64 = book.get(span_column)
        if span == n.NONE:
            return 0
        size: c.i64 = span >> 2 & (1 << d.SPAN_BITS) - 1
        end: c.i64 = (span >> (d.SPAN_BITS + 2)) + size
        number: c.i64 = 0
        scale: c.i64 = 1
        index: c.i64
        for index in range(min(size, 7)):
            digit: c.i64 = book.data[end - 1 - index] - 48
            if not 0 <= digit <= 9:
                break
            number += digit * scale
            scale *= 10
        return number

    def _is_comparable(self, fill: c.i64, level: c.i64) -> c.flag:
        known: c.i64 = self._fills.cell[fill, a.T_SECURITY]
        security: c.i64 = self._book.get(d.E_SECURITY)
        is_same: c.flag = known == security or min(known, security) < a.IDENTIFIED
        if level == d.LEG and known >> a.TIER_BITS == security >> a.TIER_BITS:  # Symbols tell legs apart too.
            is_same = known == security
        return is_same and (self._fills.cell[fill, a.T_LEVEL] == d.LEG) == (level == d.LEG)

    def _add(self, order: c.i64, level: c.i64, flags: c.i64) -> c.i64:
        fill: c.i64 = self._fills.add()
        self._fills.cell[fill, a.T_PREVIOUS] = self._book.orders.cell[order, a.O_LAST_FILL]
        self._book.orders.cell[order, a.O_LAST_FILL] = fill
        self._fills.cell[fill, a.T_PRICE] = self._book.get(d.E_LAST_PX)
        self._describe(fill, order, level, flags)
        return fill

    def _describe(self, fill: c.i64, order: c.i64, level: c.i64, flags: c.i64) -> None:
        book: Book = self._book
        fills: Rows = self._fills
        fills.cell[fill, a.T_MESSAGE] = book.message
        fills.cell[fill, a.T_ORDER] = order
        fills.cell[fill, a.T_SECURITY] = book.get(d.E_SECURITY)
        fills.cell[fill, a.T_SIDE] = book.get(d.E_SIDE)
        fills.cell[fill, a.T_QTY] = quantity(book.get(d.E_LAST_QTY))
        fills.cell[fill, a.T_LEVEL] = level
        fills.cell[fill, a.T_FLAGS] = quantity(book.get(d.E_COUNT)) << a.LEGS_SHIFT | flags
        fills.cell[fill, a.T_TRADE] = self._number(d.E_TRADE, d.E_EXEC_SPAN)
        fills.cell[fill, a.T_SEC_EXEC] = book.get(d.E_SEC_EXEC)
        fills.cell[fill, a.T_EXEC] = book.get(d.E_EXEC)
        fills.cell[fill, a.T_TRANSACT] = max(0, book.get(d.E_TRANSACT))
        fills.cell[fill, a.T_ACCOUNT] = book.account << 32 if book.is_copy else book.account
        if book.get(d.E_EXEC) != n.NONE and book.get(d.E_EXEC_SPAN) != n.NONE:
            start: c.i64 = book.get(d.E_EXEC_SPAN) >> (d.SPAN_BITS + 2)
            size: c.i64 = min(255, book.get(d.E_EXEC_SPAN) >> 2 & (1 << d.SPAN_BITS) - 1)
            fills.cell[fill, a.T_EXEC_TEXT] = book.exec_ids.size << 8 | size
            book.exec_ids.copy(book.data, start, start + size)
        if level != d.LEG and fills.cell[fill, a.T_SIDE] == n.NONE:
            fills.cell[fill, a.T_SIDE] = book.orders.cell[order, a.O_SIDE]

    def _add_account(self, fill: c.i64) -> None:
        """Keep the reference of a fill's report from the other side, its session's or its Drop Copy's."""
        shift: c.i64 = 32 if self._book.is_copy else 0
        if not self._fills.cell[fill, a.T_ACCOUNT] >> shift & n.LOW_32:
            self._fills.cell[fill, a.T_ACCOUNT] |= self._book.account << shift

    def take_account(self, order: c.i64) -> c.flag:
        """Give a copy's account to the fill that it repeats, and tell whether there is one."""
        search: FillSearch = self._search
        level: c.i64 = self._book.get(d.E_LEVEL)
        exec_id: c.i64 = self._book.get(d.E_EXEC)
        search.begin(order)
        search.gather(a.T_EXEC, exec_id)
        fill: c.i64 = 0
        place: c.i64
        for place in range(search.count):
            found: c.i64 = search.found.cell[place, 0]
            if self._fills.cell[found, a.T_EXEC] == exec_id != n.NONE and self._is_comparable(found, level):
                fill = max(fill, found)
        fill = fill or self._earlier_report(order, level, a.FROM_COPY, False)
        if fill:
            self._add_account(fill)
        return fill != 0

    def fill(self, order: c.i64, level: c.i64) -> c.flag:
        """Record a fill report, and tell whether its trade is new."""
        book: Book = self._book
        fills: Rows = self._fills
        origin: c.i64 = a.FROM_COPY if book.is_copy else a.FROM_SOURCE
        has_twins: c.flag = book.has(order, a.REPORTED if book.is_copy else a.COPIED)
        may_be_efix: c.flag = level == d.OUTRIGHT and book.orders.cell[order, a.O_PRICE] == 0
        if has_twins or may_be_efix or book.has(order, a.HAS_PHANTOM):
            fill: c.i64 = self._earlier_report(order, level, origin, may_be_efix)
            if fill and fills.cell[fill, a.T_FLAGS] & a.PHANTOM:
                if fills.cell[fill, a.T_STATE] == a.BUSTED:
                    fills.cell[fill, a.T_PRICE] = book.get(d.E_LAST_PX)
                self._describe(fill, order, level, origin)
                self._search.index(fill)
                return True
            if fill:
                if may_be_efix and book.get(d.E_LAST_PX) != 0 and fills.cell[fill, a.T_STATE] == a.GOOD:
                    fills.cell[fill, a.T_PRICE] = book.get(d.E_LAST_PX)
                    fills.cell[fill, a.T_FLAGS] |= a.FIXED
                fills.cell[fill, a.T_FLAGS] |= origin
                self._add_account(fill)
                return False
        self._add(order, level, origin)
        return True

    def is_further(self, order: c.i64, level: c.i64) -> c.flag:
        """Tell whether a fill report is of another trade than those we have, whatever its ExecID."""
        book: Book = self._book
        if level != d.LEG:
            return (
                order != 0
                and book.get(d.E_CUM)
                > book.orders.cell[order, a.O_CUM] + book.orders.cell[order, a.O_FORGOTTEN]
            )
        # A leg is, if the order's last spread fill is its own and has no such leg yet.
        fill: c.i64 = book.orders.cell[order, a.O_LAST_FILL]
        while fill and self._fills.cell[fill, a.T_LEVEL] == d.LEG:
            if self._is_comparable(fill, level):
                return False
            fill = self._fills.cell[fill, a.T_PREVIOUS]
        return fill != 0 and self._fills.cell[fill, a.T_SEC_EXEC] == book.get(d.E_SEC_EXEC)

    def _earlier_report(self, order: c.i64, level: c.i64, origin: c.i64, may_be_efix: c.flag) -> c.i64:
        """Find the same trade: from another session, from its bust, or from before its fixing."""
        book: Book = self._book
        fills: Rows = self._fills
        trade: c.i64 = self._number(d.E_TRADE, d.E_EXEC_SPAN)
        sec_exec: c.i64 = book.get(d.E_SEC_EXEC)
        adds_nothing: c.flag = 0 <= book.get(d.E_CUM) <= book.orders.cell[order, a.O_CUM]
        may_fix: c.flag = may_be_efix and adds_nothing and book.get(d.E_LAST_PX) != 0
        search: FillSearch = self._search
        search.begin(order)
        search.gather(a.T_TRADE, trade)
        search.gather(a.T_SEC_EXEC, sec_exec)
        if may_fix:
            search.gather(a.T_QTY, book.get(d.E_LAST_QTY))
        same: c.i64 = 0  # the newest
        unfixed: c.i64 = 0  # the oldest
        place: c.i64
        for place in range(search.count):
            fill: c.i64 = search.found.cell[place, 0]
            flags: c.i64 = fills.cell[fill, a.T_FLAGS]
            if self._is_comparable(fill, level) and fills.cell[fill, a.T_QTY] == book.get(d.E_LAST_QTY):
                known: c.i64 = fills.cell[fill, a.T_TRADE]
                is_same: c.flag = (
                    known == trade if known and trade else fills.cell[fill, a.T_SEC_EXEC] == sec_exec > 0
                )
                if is_same and ((may_be_efix and adds_nothing) or not flags & origin):
                    same = max(same, fill)
                elif may_fix and fills.cell[fill, a.T_PRICE] == 0 and not flags & (a.FIXED | a.PHANTOM):
                    unfixed = min(unfixed or fill, fill)
        return same or unfixed

    def amend(self, order: c.i64, level: c.i64, is_bust: c.flag, is_noted: c.flag) -> c.flag:
        """Apply a bust or a correction, and tell whether it was news."""
        book: Book = self._book
        fills: Rows = self._fills
        fill: c.i64 = self._find(order, level)
        old_price: c.i64 = fills.cell[fill, a.T_PRICE] if fill else n.NONE
        state: c.i64 = a.BUSTED if is_bust else a.CORRECTED
        if not fill:
            fill = self._add(order, level, a.PHANTOM)
            fills.cell[fill, a.T_TRADE] = self._old_trade()
            fills.cell[fill, a.T_SEC_EXEC] = self._old_sec_exec()
            book.mark(order, a.HAS_PHANTOM)
        elif fills.cell[fill, a.T_STATE] == state and (is_bust or old_price == book.get(d.E_LAST_PX)):
            is_expected: c.flag = fills.cell[fill, a.T_FLAGS] & a.WITH_SPREAD != 0
            if book.has(order, a.REPORTED if book.is_copy else a.COPIED) and not is_expected:
                if is_noted:
                    self.note_repeat(order, level)
                return False
        fills.cell[fill, a.T_FLAGS] &= ~a.WITH_SPREAD
        fills.cell[fill, a.T_STATE] = max(state, fills.cell[fill, a.T_STATE])
        if is_bust and level == d.SPREAD:
            self._bust_legs(order, fills.cell[fill, a.T_SEC_EXEC])
        elif not is_bust:
            time: c.i64 = max(0, book.get(d.E_TRANSACT)) // a.MILLISECOND
            is_outdated: c.flag = not book.is_fresh() and 0 < time < self._corrected.get(fill)
            if book.get(d.E_LAST_PX) != n.NONE and not is_outdated:
                fills.cell[fill, a.T_PRICE] = book.get(d.E_LAST_PX)
                self._corrected.put(fill, time)
            old_price = n.NONE if is_outdated else old_price
            self._renamed.put(self._name(order, self._number(d.E_TRADE, d.E_EXEC_SPAN)), fill)
        if is_noted:
            self._note(a.AMENDED_FILL, order, old_price, fill)
        return True

    def note_repeat(self, order: c.i64, level: c.i64) -> None:
        """Name the fill of a bust or correction that was applied before."""
        self._note(a.AMENDED_AGAIN, order, n.NONE, self._find(order, level))

    def _note(self, code: c.i64, order: c.i64, old_price: c.i64, fill: c.i64) -> None:
        note: c.i64 = self._book.note(code, order, old_price, fill)
        self._book.notes.cell[note, a.N_THIRD] = self._book.get(d.E_LAST_PX)

    def _old_trade(self) -> c.i64:
        """A correction points back in fields of its own. An iLink 3 bust repeats the trade's numbers."""
        own: c.i64 = max(0, self._book.get(d.E_TRADE)) % 10_000_000
        return self._number(d.E_REF_TRADE, d.E_REF_EXEC_SPAN) or own

    def _old_sec_exec(self) -> c.i64:
        return self._book.get(d.E_REF_SEC_EXEC if self._book.get(d.E_REF_SEC_EXEC) > 0 else d.E_SEC_EXEC)

    def _name(self, order: c.i64, trade: c.i64) -> c.i64:
        return mix(mix(order, trade), self._book.get(d.E_SECURITY))

    def _find(self, order: c.i64, level: c.i64) -> c.i64:
        """Return the fill that a bust or correction names. Quantity and price decide where numbers don't."""
        book: Book = self._book
        fills: Rows = self._fills
        trade: c.i64 = self._old_trade()
        sec_exec: c.i64 = self._old_sec_exec()
        exec_id: c.i64 = book.get(d.E_REF_EXEC)
        if not trade and sec_exec <= 0 and exec_id == n.NONE:
            return self._find_by_terms(order, level)
        best: c.i64 = max(0, self._renamed.get(self._name(order, trade))) if trade else 0
        best_score: c.i64 = 16 if best else 7
        newest: c.i64 = n.LARGEST  # Of two fills that fit alike, the newer wins.
        search: FillSearch = self._search
        search.begin(order)
        search.gather(a.T_EXEC, exec_id)
        search.gather(a.T_TRADE, trade)
        search.gather(a.T_SEC_EXEC, sec_exec)
        place: c.i64
        for place in range(search.count):
            fill: c.i64 = search.found.cell[place, 0]
            if self._is_comparable(fill, level):
                is_as_large: c.flag = fills.cell[fill, a.T_QTY] == book.get(d.E_LAST_QTY)
                score: c.i64 = 32 * (exec_id == fills.cell[fill, a.T_EXEC] != n.NONE)
                score += 16 * (fills.cell[fill, a.T_TRADE] == trade > 0) + 4 * is_as_large
                score += 8 * (fills.cell[fill, a.T_SEC_EXEC] == sec_exec > 0 and (is_as_large or score >= 16))
                score += 2 * self._fits_price(fill) + (fills.cell[fill, a.T_STATE] != a.BUSTED)
                if score > best_score or (score == best_score and fill > newest):
                    best, best_score, newest = fill, score, fill
        return best

    def _fits_price(self, fill: c.i64) -> c.flag:
        return self._book.kind != d.BUST or self._fills.cell[fill, a.T_PRICE] == self._book.get(d.E_LAST_PX)

    def _find_by_terms(self, order: c.i64, level: c.i64) -> c.i64:
        """Return the newest fill of that quantity and price, and one that stands if there is any."""
        busted: c.i64 = 0
        fill: c.i64 = self._book.orders.cell[order, a.O_LAST_FILL]
        while fill:
            is_as_large: c.flag = self._fills.cell[fill, a.T_QTY] == self._book.get(d.E_LAST_QTY)
            if is_as_large and self._fits_price(fill) and self._is_comparable(fill, level):
                if self._fills.cell[fill, a.T_STATE] != a.BUSTED:
                    return fill
                busted = busted or fill
            fill = self._fills.cell[fill, a.T_PREVIOUS]
        return busted

    def _bust_legs(self, order: c.i64, sec_exec: c.i64) -> None:
        fills: Rows = self._fills
        search: FillSearch = self._search
        search.begin(order)
        search.gather(a.T_SEC_EXEC, sec_exec)
        place: c.i64
        for place in range(search.count):
            fill: c.i64 = search.found.cell[place, 0]
            is_leg: c.flag = fills.cell[fill, a.T_LEVEL] == d.LEG
            is_own: c.flag = is_leg and fills.cell[fill, a.T_SEC_EXEC] == sec_exec > 0
            if is_own and fills.cell[fill, a.T_STATE] != a.BUSTED:
                fills.cell[fill, a.T_FLAGS] |= a.WITH_SPREAD
                fills.cell[fill, a.T_STATE] = a.BUSTED


def quantity(value: c.i64) -> c.i64:
    """Return 0 for none, and keep sums of absurd quantities from overflowing."""
    return min(max(value, 0), 256 * n.LOW_32)
