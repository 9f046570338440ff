from __future__ import annotations

from sample.native import c
from sample.native.numbers import IntOrArray
from sample.orders.tables import Mark, Order, Status


class Stream:
    SIDE_BITS = 1


def connection_of(stream: IntOrArray) -> IntOrArray:
    """A connection has two streams."""
    return stream >> Stream.SIDE_BITS


def is_final(status: c.i64) -> c.flag:
    return status in (Status.FILLED, Status.CANCELLED)


def mark(row: c.Row) -> None:
    row[Order.FLAGS] |= Mark.HIGH


def byte_at(data: bytearray, at: c.i64) -> c.i64:
    return data[at]
