"""The price at which each instrument last traded, by the firm's own fills."""

import numpy as np

from ilinkdissect.analysis.orders.columns import FillCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.constants import NONE


def last_fills(orders: Orders) -> dict[int, int]:
    """Return the price of each instrument's last fill. A replay comes late, so TransactTime tells which."""
    fills = orders.fills
    rows: Ints = np.flatnonzero(orders.is_standing & (fills[:, FillCol.PRICE] != NONE))
    rows = orders.in_capture_order(rows, fills[rows, FillCol.MESSAGE])
    times = fills[rows, FillCol.TRANSACT_TIME]
    times = np.where(times > 0, times, orders.analysis.index["time"][fills[rows, FillCol.MESSAGE]])
    latest_first = rows[np.argsort(times, kind="stable")[::-1]]
    securities, places = np.unique(orders.fill_securities[latest_first], return_index=True)
    return dict(zip(securities.tolist(), fills[latest_first[places], FillCol.PRICE].tolist(), strict=True))
