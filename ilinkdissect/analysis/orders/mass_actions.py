"""Tie a mass cancel or a mass status request to each order that its answers name."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.directory import Directory
from ilinkdissect.analysis.orders.history import History
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.tables import Book
from ilinkdissect.decode import columns as d
from ilinkdissect.native import c
from ilinkdissect.native import constants as n


class MassActions:
    def __init__(self, book: Book, requests: Requests, directory: Directory, history: History) -> None:
        self._book, self._requests, self._directory, self._history = book, requests, directory, history

    def status(self, order: c.i64) -> None:
        request: c.i64 = self._requests.match(d.MASS_STATUS, 0)
        self._link(request, order)
        self._answer(request)

    def report(self) -> None:
        book: Book = self._book
        is_first: c.flag = self._is_first_copy()
        request: c.i64 = 0 if book.is_copy or not is_first else self._requests.match(d.MASS_CANCEL, 0)
        is_refusal: c.flag = book.get(d.E_VARIANT) == 0 and book.first_entry == book.end_entry
        if is_first and is_refusal and not book.is_copy:
            book.note(a.REFUSAL, 0, 0, 0)
        entry: c.i64
        for entry in range(book.first_entry, book.end_entry):
            book.enter(entry, (d.E_ORDER, d.E_ORIG_CLORD, d.E_ORIG_CLORD_SPAN))
            order: c.i64 = self._directory.by_id()
            if not order and not book.is_copy:
                order = self._directory.stand_in(d.E_ORIG_CLORD)
            if not order and book.get(d.E_ORDER) == n.NONE:
                continue
            order = order or book.add_order()
            self._directory.identify(order)
            self._directory.bear(order, d.E_ORIG_CLORD, False)
            is_repeat: c.flag = book.is_over(order)
            book.end(order, a.CANCELLED)
            book.mark(
                order,
                a.COPIED | a.STATE_COPIED
                if book.is_copy
                else a.REPORTED | a.LACKS_REQUEST * (is_first and not request),
            )
            self._link(request, order)
            book.link(book.message, order, is_repeat)
        self._answer(request)

    def _is_first_copy(self) -> c.flag:
        is_first: c.flag = not self._history.recall(0) or (
            self._book.is_fresh() and self._requests.match(d.MASS_CANCEL, 0) != 0
        )
        self._history.remember(0, 0)
        if not is_first:
            self._book.note(a.DUPLICATE, 0, 0, 0)
        return is_first

    def _link(self, request: c.i64, order: c.i64) -> None:
        if request:
            self._book.link(self._book.requests.cell[request, a.Q_MESSAGE], order, False)

    def _answer(self, request: c.i64) -> None:
        """It stays open until a fragment says that it is the last."""
        if request:
            self._requests.answer(request, self._book.get(d.E_IS_LAST) in (1, -ord("Y")))
