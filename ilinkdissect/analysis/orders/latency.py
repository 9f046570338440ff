"""The time from each request to its first response, as captured."""

import numpy as np

from ilinkdissect.analysis.orders.columns import RequestCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.wire.columns import NO_TIME

REQUEST_NAMES = {
    EventKind.NEW: "new",
    EventKind.REPLACE: "replace",
    EventKind.CANCEL: "cancel",
    EventKind.STATUS_REQUEST: "status",
    EventKind.MASS_CANCEL: "mass cancel",
    EventKind.MASS_STATUS: "mass status",
}


def answered(orders: Orders) -> Ints:
    """Return the rows of the new, replace and cancel requests that were answered, in request order."""
    table, times = orders.tables.requests.array(), orders.analysis.index["time"]
    kinds, requests, responses = (
        table[:, column] for column in (RequestCol.KIND, RequestCol.MESSAGE, RequestCol.RESPONSE)
    )
    is_answered = (kinds >= EventKind.NEW) & (kinds <= EventKind.CANCEL) & (responses >= 0)
    if times.min(initial=0) == NO_TIME:
        is_answered &= (times[requests] != NO_TIME) & (times[responses] != NO_TIME)
    rows = np.flatnonzero(is_answered)
    return orders.in_capture_order(rows, requests[rows])


def latencies(orders: Orders, rows: Ints) -> Ints:
    table, times = orders.tables.requests.array(), orders.analysis.index["time"]
    found: Ints = times[table[:, RequestCol.RESPONSE][rows]]
    found -= times[table[:, RequestCol.MESSAGE][rows]]
    return found
