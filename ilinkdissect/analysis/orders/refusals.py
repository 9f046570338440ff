"""Find the orders of a BusinessReject or a NotApplied, which name requests by their numbers."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.history import History
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.tables import Book
from ilinkdissect.decode import columns as d
from ilinkdissect.native import c
from ilinkdissect.native import constants as n
from ilinkdissect.native.rows import SmallRows


class Refusals:
    def __init__(self, book: Book, requests: Requests, history: History) -> None:
        self._book, self._requests, self._history = book, requests, history

    def business_reject(self) -> None:
        book: Book = self._book
        rows: SmallRows = book.requests
        known: c.i64 = self._history.recall(0)
        request: c.i64 = self._requests.refused() if book.is_fresh() or not known else 0
        if rows.cell[request, a.Q_SLOT]:
            known = 0  # Whatever its own number, it refuses a request that is still open.
        elif known:
            request = known >> 2
        self._history.remember(0, request)
        book.note(a.DUPLICATE if known else a.REFUSAL, book.order_of(request), 0, 0)
        message: c.i64 = rows.cell[request, a.Q_MESSAGE]
        while request and rows.cell[request, a.Q_MESSAGE] == message:  # A cross is two requests.
            order: c.i64 = book.order_of(request)
            if rows.cell[request, a.Q_KIND] == d.NEW and book.orders.cell[order, a.O_STATUS] < a.WORKING:
                book.end(order, a.REJECTED)
            self._requests.answer(request, True)
            if book.get(d.E_REF_SEQ) == n.NONE:  # It was not counted, and its number goes to the next one.
                book.request_values.cell[request, a.V_SEQ] = n.LARGEST
            book.link(book.message, order, known != 0)
            request = rows.cell[request, a.Q_PREVIOUS]

    def not_applied(self) -> None:
        book: Book = self._book
        rows: SmallRows = book.requests
        first: c.i64 = max(0, book.get(d.E_REF_SEQ))
        book.note(a.REFUSAL, 0, first, book.get(d.E_COUNT))
        request: c.i64 = self._requests.up_to(first + max(0, book.get(d.E_COUNT)) - 1)
        while request and book.request_values.cell[request, a.V_SEQ] >= first:
            order: c.i64 = book.order_of(request)
            if rows.cell[request, a.Q_RESPONSE] < 0 and rows.cell[request, a.Q_SLOT]:
                self._requests.set_aside(request)
                if rows.cell[request, a.Q_KIND] == d.NEW and book.orders.cell[order, a.O_STATUS] < a.WORKING:
                    book.end(order, a.NOT_APPLIED)
                book.link(book.message, order, False)
            request = rows.cell[request, a.Q_PREVIOUS]
