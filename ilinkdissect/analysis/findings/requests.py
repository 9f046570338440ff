"""Find the requests that were answered late, or never."""

from collections.abc import Iterator

import numpy as np

from ilinkdissect.analysis.findings.finding import Evidence, Finding
from ilinkdissect.analysis.orders.columns import (
    NoteCol,
    NoteKind,
    OrderCol,
    OrderFlag,
    RequestCol,
    RequestValueCol,
)
from ilinkdissect.analysis.orders.latency import REQUEST_NAMES, answered, latencies
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.sessions import CME
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, Mask, groups, narrow
from ilinkdissect.model.values import duration_text
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.wire.columns import LATEST

SLOW_FACTOR, SLOW_FLOOR, SLOW_SAMPLES = 20, 10**6, 5
ANSWER_DUE = 10**9
OVERTAKING = 10**7  # Answers from different market segments can pass each other by so many nanoseconds.


def slow_responses(evidence: Evidence) -> Iterator[Finding]:
    orders, index = evidence.orders, evidence.index
    table, rows = orders.tables.requests.array(), answered(orders)
    # A replayed response is late because the line was down, which has findings of its own.
    rows = rows[~index["flagged"][table[:, RequestCol.RESPONSE][rows]]]
    sessions, every_time = evidence.analysis.session_ids()[0], latencies(orders, rows)
    for places in groups(narrow(sessions)[index["stream"][table[:, RequestCol.MESSAGE][rows]] >> 1]).values():
        if len(places) < SLOW_SAMPLES:
            continue
        times = every_time[places]
        median = int(np.partition(times, len(times) // 2)[len(times) // 2])
        # A log's times are whole milliseconds, so its median may be 0.
        limit = min(SLOW_FACTOR * (median if median > 0 else SLOW_FLOOR), LARGEST)
        for place in np.flatnonzero(times > max(limit, SLOW_FLOOR)).tolist():
            message, kind = table[rows[places[place]], [RequestCol.MESSAGE, RequestCol.KIND]].tolist()
            text = f"The {REQUEST_NAMES[kind]} request was answered in {duration_text(int(times[place]))}"
            yield evidence.at(
                "slow-response", message, f"{text}; the session's median is {duration_text(median)}"
            )


def _open_requests(orders: Orders) -> Ints:
    """Return their rows. A new order whose fills are here was answered, though the answer is not."""
    table = orders.tables.requests.array()
    rows = np.flatnonzero((table[:, RequestCol.SLOT] > 0) & (table[:, RequestCol.RESPONSE] < 0))
    kinds, flags = (
        table[rows, RequestCol.KIND],
        orders.table[orders.resolved[table[rows, RequestCol.ORDER]], OrderCol.FLAGS],
    )
    is_reported = (kinds == EventKind.NEW) & (flags & (OrderFlag.REPORTED | OrderFlag.COPIED) != 0)
    rows = rows[np.flatnonzero(~is_reported & (kinds != EventKind.MASS_STATUS))]
    return rows[~_is_refused_unnamed(orders, rows)] if len(rows) else rows


def _is_refused_unnamed(orders: Orders, rows: Ints) -> Mask:
    """A BusinessReject may name nothing. The client's reuse of a number then shows which request it was."""
    table = orders.tables.requests.array()
    notes = orders.tables.notes.array()[1:]
    index = orders.analysis.index
    rejects = notes[
        (notes[:, NoteCol.CODE] == NoteKind.REFUSAL) & (notes[:, NoteCol.ORDER] == 0), NoteCol.MESSAGE
    ]
    rejects = rejects[index["kind"][rejects] == EventKind.BUSINESS_REJECT]
    found = np.zeros(len(rows), np.bool_)
    if not len(rejects):
        return found
    following = np.zeros(len(table), np.int64)
    following[table[:, RequestCol.PREVIOUS]] = np.arange(len(table))
    numbers = orders.tables.request_values.array()[:, RequestValueCol.SEQ]
    for place in np.flatnonzero(numbers[following[rows]] == numbers[rows]).tolist():
        sent, reused = table[[rows[place], following[rows[place]]], RequestCol.MESSAGE]
        between = rejects[rejects.searchsorted(sent) : rejects.searchsorted(reused)]
        found[place] = np.any(index["stream"][between] == index["stream"][sent] ^ 1)
    return found


def unanswered(evidence: Evidence) -> Iterator[Finding]:
    table, rows = evidence.orders.tables.requests.array(), _open_requests(evidence.orders)
    if not len(rows):
        return
    streams, times = evidence.index["stream"], evidence.index["time"]
    pairs = table[1:, [RequestCol.MESSAGE, RequestCol.RESPONSE]][table[1:, RequestCol.RESPONSE] >= 0]
    by_stream = {key: pairs[places].T.copy() for key, places in groups(streams[pairs[:, 0]]).items()}
    is_heard = np.bincount(streams, minlength=2 * len(evidence.connections)) > 0
    for message, kind in table[rows][:, [RequestCol.MESSAGE, RequestCol.KIND]].tolist():
        stream, asked = int(streams[message]), int(times[message])
        requests, responses = by_stream.get(stream, np.zeros((2, 0), np.int64))
        later = int(requests.searchsorted(requests.dtype.type(message)))
        due = last_chance = asked + ANSWER_DUE
        cause = ""
        if later < len(requests):
            cause, last_chance = "later requests were answered", max(asked, int(times[responses[later]]))
            last_chance -= last_chance > due  # It was overdue by then, so it is not just behind that answer.
            due = min(due, last_chance + OVERTAKING)
        elif evidence.connections[stream >> 1].ended:
            cause = "the connection ended"
            if evidence.losses.last_heard[stream ^ 1] <= due:  # A replay could bring it at any time.
                last_chance = LATEST
        is_lost = evidence.losses.between(evidence.session(message).index, CME, asked, last_chance)
        if is_heard[stream ^ 1] and due <= evidence.analysis.reading.last_time and not is_lost:
            text = f"The {REQUEST_NAMES[kind]} request has no answer" + f"; {cause}" * bool(cause)
            yield evidence.at("unanswered-request", message, text, cause, None)
