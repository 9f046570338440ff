"""The time from each request to its first response, as captured."""

import numpy as np

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.decode import columns as d
from ilinkdissect.model.arrays import Ints
from ilinkdissect.wire import columns as w

REQUEST_NAMES = {
    d.NEW: "new",
    d.REPLACE: "replace",
    d.CANCEL: "cancel",
    d.STATUS_REQUEST: "status",
    d.MASS_CANCEL: "mass cancel",
    d.MASS_STATUS: "mass status",
}


def answered(orders: Orders) -> Ints:
    """Return the rows of the new, replace and cancel requests that were answered, in request order."""
    table, times = orders.book.requests.array(), orders.investigation.index["time"]
    kinds, requests, responses = (table[:, column] for column in (a.Q_KIND, a.Q_MESSAGE, a.Q_RESPONSE))
    is_answered = (kinds >= d.NEW) & (kinds <= d.CANCEL) & (responses >= 0)
    if times.min(initial=0) == w.NO_TIME:
        is_answered &= (times[requests] != w.NO_TIME) & (times[responses] != w.NO_TIME)
    rows = np.flatnonzero(is_answered)
    return orders.in_capture_order(rows, requests[rows])


def latencies(orders: Orders, rows: Ints) -> Ints:
    table, times = orders.book.requests.array(), orders.investigation.index["time"]
    found: Ints = times[table[:, a.Q_RESPONSE][rows]]
    found -= times[table[:, a.Q_MESSAGE][rows]]
    return found
