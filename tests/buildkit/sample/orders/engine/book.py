from __future__ import annotations

import cython
import numpy as np

from sample.native import c
from sample.orders.tables import Mark, Order, Status
from sample.wire.tcp.packing import is_final


class Book:
    def __init__(self, count: c.i64) -> None:
        self.cell = np.zeros((count, Order.WIDTH), np.int64).data
        self.never = Never()

    def is_over(self, order: c.i64) -> c.flag:
        return is_final(self.cell[order, Order.STATUS]) and self.cell[order, Order.FLAGS] & Mark.HIGH != 0

    def cancel(self, order: c.i64) -> None:
        self.cell[order, Order.STATUS] = Status.CANCELLED

    def cancel_first(self, count: c.i64) -> list[bool]:
        with cython.nogil:
            self._cancel_each(count)
        return [self.cell[order, Order.STATUS] == Status.CANCELLED for order in range(len(self.cell))]

    def _cancel_each(self, count: c.i64) -> None:
        never: Never = self.never
        order: c.i64
        for order in range(count):
            if never.is_over(order):
                return
            c.row(self.cell, order)[Order.FLAGS] = 0
            self.cancel(order)


class Never:
    def is_over(self, order: c.i64) -> c.flag:
        return False
