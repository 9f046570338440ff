"""The time from each request to its first response, as captured."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis import layout as a
from ilinkdissect.analysis.orders import Orders
from ilinkdissect.dialects import layout as d
from ilinkdissect.model.arrays import Ints
from ilinkdissect.wire import layout as w

REQUEST_NAMES = {
    d.NEW: "new",
    d.REPLACE: "replace",
    d.CANCEL: "cancel",
    d.STATUS_REQUEST: "status",
    d.MASS_CANCEL: "mass cancel",
    d.MASS_STATUS: "mass status",
}


class Latencies(NamedTuple):
    """One element for each answered new, replace or cancel request, in request order."""

    rows: Ints  # in the book's requests
    requests: Ints  # messages
    responses: Ints
    nanoseconds: Ints


def latencies(orders: Orders) -> Latencies:
    table, times = orders.book.requests.array(), orders.investigation.index["time"]
    rows = np.flatnonzero(
        (table[:, a.Q_KIND] >= d.NEW) & (table[:, a.Q_KIND] <= d.CANCEL) & (table[:, a.Q_RESPONSE] >= 0)
    )
    rows = rows[
        (times[table[rows, a.Q_MESSAGE]] != w.NO_TIME) & (times[table[rows, a.Q_RESPONSE]] != w.NO_TIME)
    ]
    rows = rows[orders.in_capture_order(table[rows, a.Q_MESSAGE])]
    requests, responses = table[rows, a.Q_MESSAGE], table[rows, a.Q_RESPONSE]
    return Latencies(rows, requests, responses, times[responses] - times[requests])


def groups(keys: Ints) -> dict[int, Ints]:
    """Return the places of each key, in order."""
    order = np.argsort(keys, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return {int(keys[part[0]]): part for part in parts if len(part)}
