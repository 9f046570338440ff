"""Which order an OrderID or a ClOrdID names now."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.tables import Book
from ilinkdissect.decode import columns as d
from ilinkdissect.native import c
from ilinkdissect.native import constants as n
from ilinkdissect.native.keymap import KeyMap, mix


class Directory:
    def __init__(self, book: Book) -> None:
        self._book, self._orders = book, book.orders
        self._by_id = KeyMap()
        self._bearers = KeyMap()  # session and ClOrdID -> order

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
            is_unnamed: c.flag = self._orders.cell[order, a.O_CLORD] == n.NONE
            is_first: c.flag = is_unnamed and book.kind in (d.NEW, d.CROSS, d.ACCEPTED)
            self._orders.cell[order, a.O_CLORD] = clord
            book.name(order, book.get(column + 1), a.BORNE_FIRST if is_first else a.BORNE)
        if takes_over and not book.is_copy:
            self._bearers.put(mix(book.session, clord), order)
