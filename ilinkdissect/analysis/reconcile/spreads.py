"""A spread's fill and its legs are one trade, of which a list may have either or both."""

import numpy as np

from ilinkdissect.analysis.orders.columns import FillCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.decode.columns import FillKind
from ilinkdissect.model.arrays import Ints


def heads_of(orders: Orders) -> Ints:
    """Return, by fill, the fill that stands for its trade: a leg's spread, else its first leg, or itself."""
    heads = np.arange(len(orders.fills))
    rows = np.flatnonzero(np.isin(orders.fills[:, FillCol.KIND], (FillKind.SPREAD, FillKind.LEG)))
    columns = orders.fills[rows][:, [FillCol.ORDER, FillCol.SEC_EXEC_ID, FillCol.KIND]].tolist()
    by_number: dict[tuple[int, int], int] = {}
    for fill, (order, number, kind) in zip(rows.tolist(), columns, strict=True):
        if kind == FillKind.SPREAD:
            by_number.setdefault((order, number), fill)
    latest: dict[int, int] = {}  # by order, its last spread fill so far
    for fill, (order, number, kind) in zip(rows.tolist(), columns, strict=True):
        if kind == FillKind.SPREAD:
            by_number[order, number] = latest[order] = fill
        else:  # A leg that is folded into its spread's report may have a number of its own.
            spread = latest.get(order, 0)
            is_folded = orders.fills[spread, FillCol.MESSAGE] == orders.fills[fill, FillCol.MESSAGE]
            heads[fill] = spread if spread and is_folded else by_number.setdefault((order, number), fill)
    return heads
