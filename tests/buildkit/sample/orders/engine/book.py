from __future__ import annotations

import cython  # noqa: F401
import numpy as np

from sample.native import c
from sample.orders.tables import Mark, Order, Status
from sample.wire.tcp.packing import is_final


class Book:
    def __init__(self, count: c.i64) -> None:
        self.cell = np.zeros((count, Order.WIDTH), np.int64).data

    def is_over(self, order: c.i64) -> c.flag:
        return is_final(self.cell[order, Order.STATUS]) and self.cell[order, Order.FLAGS] & Mark.HIGH != 0

    def cancel(self, order: c.i64) -> None:
        self.cell[order, Order.STATUS] = Status.CANCELLED


class Never:
    def is_over(self, order: c.i64) -> c.flag:
        return False
