"""Which order an OrderID or a ClOrdID names now, and whose account an order is for."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis import layout as a
from ilinkdissect.analysis.book import Book
from ilinkdissect.dialects import layout as d
from ilinkdissect.native import c
from ilinkdissect.native import layout as n
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows


class Directory:
    def __init__(self, book: Book) -> None:
        self._book, self._orders = book, book.orders
        self._by_id = KeyMap()
        self._bearers = KeyMap()  # session and ClOrdID -> order
        self._parties = KeyMap()  # a party details list -> its row in `_accounts`
        self._accounts = Rows(1)

    def prefetch_keys(self, row: c.i64, session: c.i64) -> None:
        self._by_id.prefetch(self._book.events[d.E_ORDER, row])
        self._bearers.prefetch(mix(session, self._book.events[d.E_CLORD, row]))

    def prefetch_order(self, row: c.i64) -> None:
        order: c.i64 = self._by_id.get(self._book.events[d.E_ORDER, row])
        column: c.i64
        for column in range(0, a.O_WIDTH + 7, 8):
            c.prefetch_cell(self._orders.cell, order, column)

    def by_id(self) -> c.i64:
        order_id: c.i64 = self._book.get(d.E_ORDER)
        return 0 if order_id == n.NONE else self._book.resolve(self._by_id.get(order_id))

    def bearer(self, column: c.i64) -> c.i64:
        clord: c.i64 = self._book.get(column)
        return 0 if clord == n.NONE else self._book.resolve(self._bearers.get(mix(self._book.session, clord)))

    def stand_in(self, column: c.i64) -> c.i64:
        """Return the bearer of a ClOrdID, for an event whose OrderID is absent or not yet known."""
        order: c.i64 = self.bearer(column)
        is_another: c.flag = self._orders.cell[order, a.O_ID] != n.NONE or self._book.is_over(order)
        return 0 if is_another and self._book.get(d.E_ORDER) != n.NONE else order

    def identify(self, order: c.i64) -> None:
        order_id: c.i64 = self._book.get(d.E_ORDER)
        if order_id != n.NONE and self._orders.cell[order, a.O_ID] == n.NONE:
            self._orders.cell[order, a.O_ID] = order_id
            self._by_id.put(order_id, order)

    def bear(self, order: c.i64, column: c.i64, takes_over: c.flag) -> None:
        """Give the order the ClOrdID in `column`. If it `takes_over`, the ID names it from now on."""
        book: Book = self._book
        clord: c.i64 = book.get(column)
        if clord == n.NONE:
            return
        if clord != self._orders.cell[order, a.O_CLORD]:
            self._orders.cell[order, a.O_CLORD] = clord
            book.name(order, book.get(column + 1), True)
        if takes_over and not book.is_copy:
            self._bearers.put(mix(book.session, clord), order)

    def define_party(self, account: c.i64) -> None:
        book: Book = self._book
        party: c.i64 = book.get(d.E_PARTY)
        row: c.i64 = self._accounts.add()
        self._accounts.cell[row, 0] = account
        if party:  # It may be used on another gateway than the one that registered it.
            self._parties.put(mix(book.session + 1, party), row)
            self._parties.put(mix(0, party), row)
        elif book.kind == d.PARTY:  # An on-demand list serves only the next message.
            self._parties.put(mix(~book.epoch, (book.get(d.E_SEQ) + 1) & n.LOW_32), row)

    def assign_account(self, order: c.i64) -> None:
        book: Book = self._book
        if self._orders.cell[order, a.O_ACCOUNT] != n.NONE:
            return
        party: c.i64 = book.get(d.E_PARTY) if self._parties.count else n.NONE
        row: c.i64 = -1
        if party == 0 and book.kind < d.ACCEPTED:
            row = self._parties.get(mix(~book.epoch, book.get(d.E_SEQ)))
        elif party not in (0, n.NONE):
            row = self._parties.get(mix(book.session + 1, party))
            row = row if row >= 0 else self._parties.get(mix(0, party))
        self._orders.cell[order, a.O_ACCOUNT] = (
            self._accounts.cell[row, 0] if row >= 0 else book.get(d.E_ACCOUNT)
        )
