from __future__ import annotations

from typing import Any

import cython

from sample.native import c
from sample.orders import tables
from sample.orders.engine.book import Book, Never
from sample.orders.tables import NONE, Mark, Order, Side
from sample.orders.tables import Status as State
from sample.wire.tcp import packing
from sample.wire.tcp.packing import (
    byte_at,
    connection_of,
    mark,
)


def is_compiled() -> bool:
    return cython.compiled


def cancel(book: Book, order: c.i64) -> list[bool]:
    never: Never = Never()
    before: c.flag = book.is_over(order)
    book.cancel(order)
    mark(c.row(book.cell, order))
    return [before, book.is_over(order), never.is_over(order)]


def numbers(stream: c.i64, status: c.i64) -> list[int]:
    total: c.i64 = 0
    index: c.i64
    for index in range(Order.STATUS, 3 * Order.WIDTH, Order.WIDTH):
        total += index
    if status in (State.WORKING, tables.Status.FILLED):
        total += tables.LIMIT
    return [total, connection_of(stream), Mark.LOW | Mark.HIGH, NONE, Side.SELL**2, len("é") + Order.FLAGS]


def connections(streams: Any) -> Any:
    return packing.connection_of(streams)


def shadowed(Order: Any) -> Any:
    return Order.STATUS


def first_byte(data: bytearray) -> int:
    return byte_at(data, 0)
