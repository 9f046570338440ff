"""A request was answered late or never, or TCP had to send a message again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.finding import ANSWER_DUE, Evidence, Finding
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.orders.columns import OrderCol, OrderFlag, RequestCol, RequestValueCol
from ilinkdissect.analysis.orders.latency import REQUEST_NAMES, latencies
from ilinkdissect.analysis.orders.notes import Refusal
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.sessions import CME
from ilinkdissect.analysis.timing.delays import FEWEST_SAMPLES
from ilinkdissect.analysis.timing.verdicts import slow_verdict
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.values import duration_text
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.wire.columns import LATEST
from ilinkdissect.wire.limits import MAX_RESENDS
from ilinkdissect.wire.stream_numbers import connection_of, peer_of

TOPIC = Topic()

UNANSWERED_REQUEST = TOPIC.declare(
    "unanswered-request",
    severity="error",
    origin=None,
    title="A request was never answered",
    advice="Its effect is unknown. Ask for the order's status or look in Drop Copy; send a quote again.",
)
SLOW_RESPONSE = TOPIC.declare(
    "slow-response",
    severity="warning",
    origin=None,
    title="A response took over 20 times its session's median",
    advice="Its origin is that of the part which holds most of the excess. `latency` shows the usual times.",
)
TCP_RETRANSMISSION = TOPIC.declare(
    "tcp-retransmission",
    severity="info",
    origin="network",
    title="TCP had to send a message again",
    advice="The message or its acknowledgement was lost on the way. Look for drops on the path to CME.",
)

SLOW_FACTOR = 20  # times the session's median
SLOW_FLOOR = 10**6  # No response within so many nanoseconds is slow.
OVERTAKING = 10**7  # Answers from different market segments can pass each other by so many nanoseconds.
CAUSES = ("", "the connection ended", "later requests were answered")  # why no answer is still to come


@TOPIC.detector
def slow_responses(evidence: Evidence) -> Iterator[Finding]:
    timing, table = evidence.timing, evidence.orders.tables.requests.array()
    for rows in timing.delays.by_session.values():
        if len(rows) < FEWEST_SAMPLES:
            continue
        times = latencies(evidence.orders, rows)
        median = int(np.partition(times, len(times) // 2)[len(times) // 2])
        # A log's times are whole milliseconds, so its median may be 0.
        limit = min(SLOW_FACTOR * (median if median > 0 else SLOW_FLOOR), LARGEST)
        slow = rows[times > max(limit, SLOW_FLOOR)]
        for request, delay in zip(slow.tolist(), timing.delays.of(slow), strict=True):
            verdict = slow_verdict(delay, timing.was_resent(request))
            text = f"The {timing.name(request)} request was answered in {duration_text(delay.round_trip)}"
            text += f"; the session's median is {duration_text(median)}. {verdict.text}"
            yield evidence.at(
                SLOW_RESPONSE, table.item(request, RequestCol.MESSAGE), text, "", verdict.origin
            )


@TOPIC.detector
def retransmissions(evidence: Evidence) -> Iterator[Finding]:
    resends = evidence.timing.resends
    for message, resent in resends.by_message.items():
        who, stamp = evidence.who(evidence.stream(message)), resent.last.stamp
        text = f"TCP had to send this message from {who} again"
        if stamp.time > evidence.time(message):
            wait = duration_text(stamp.time - evidence.time(message))
            how = "" if resent.times == 1 else f"{resent.times} times, the last "
            text += f", {how}{wait} later, in packet {stamp.number}"
        else:
            text += "; its first copy is not in the capture"
        yield evidence.at(TCP_RETRANSMISSION, message, text, f"from {who}")
    for stream, resend in resends.untraced:
        who = evidence.who(stream)
        text = f"TCP had to send bytes from {who} again"
        yield evidence.at_packet(TCP_RETRANSMISSION, resend.stamp, connection_of(stream), text, f"from {who}")
    for connection in evidence.connections:
        if len(connection.resends) == MAX_RESENDS:
            text = f"TCP sent {MAX_RESENDS:,} segments of this connection again; later ones are not listed"
            stamp = connection.resends[-1].stamp
            yield evidence.at_packet(TCP_RETRANSMISSION, stamp, connection.index, text, "too many to list")


class Deadlines(NamedTuple):
    """When each of some requests' answers should have come."""

    due: Ints  # A capture that ends before this time proves nothing.
    last_chance: Ints  # If the capture lost bytes of CME's up to this time, the answer may be in them.
    cause: Ints  # a place in CAUSES


@TOPIC.detector
def unanswered_requests(evidence: Evidence) -> Iterator[Finding]:
    rows = _open_requests(evidence.orders)
    if not len(rows):
        return
    table = evidence.orders.tables.requests.array()
    pairs = table[1:, [RequestCol.MESSAGE, RequestCol.RESPONSE]][table[1:, RequestCol.RESPONSE] >= 0]
    asked = table[rows][:, [RequestCol.MESSAGE, RequestCol.KIND]].tolist()
    yield from unanswered(
        evidence, [(message, f"{REQUEST_NAMES[kind]} request") for message, kind in asked], pairs
    )


def unanswered(evidence: Evidence, asked: list[tuple[int, str]], pairs: Ints) -> Iterator[Finding]:
    """Judge open requests, each a message and a name. `pairs` has the answered ones and their answers."""
    if not asked:
        return
    index = evidence.index
    messages = np.array([message for message, _ in asked], np.int64)
    streams = index["stream"][messages].astype(np.int64)
    deadlines = _deadlines(evidence, messages, pairs)
    is_heard = np.bincount(index["stream"], minlength=2 * len(evidence.connections)) > 0  # by stream
    is_due = is_heard[peer_of(streams)] & (deadlines.due <= evidence.analysis.reading.last_time)
    places = np.flatnonzero(is_due)
    columns = connection_of(streams), index["time"][messages], deadlines.last_chance, deadlines.cause
    for place, connection, time, last_chance, cause in zip(
        places.tolist(), *(column[places].tolist() for column in columns), strict=True
    ):
        if not evidence.losses.between(evidence.members[connection].session.index, CME, time, last_chance):
            message, name = asked[place]
            text = f"The {name} has no answer" + (f"; {CAUSES[cause]}" if cause else "")
            yield evidence.at(UNANSWERED_REQUEST, message, text, CAUSES[cause])


def _deadlines(evidence: Evidence, messages: Ints, pairs: Ints) -> Deadlines:
    times, streams = evidence.index["time"], evidence.index["stream"][messages].astype(np.int64)
    asked = times[messages]
    due = asked + ANSWER_DUE
    has_ended = np.array([bool(each.ended) for each in evidence.connections])[connection_of(streams)]
    # If CME fell silent before the answer was due, a replay could bring it at any time.
    fell_silent = has_ended & (evidence.losses.last_heard[peer_of(streams)] <= due)

    answers = _next_answers(evidence, messages, pairs)
    is_passed = answers >= 0
    passed_at = np.maximum(asked, times[answers])
    passed_at -= passed_at > due  # It was overdue by then, so it is not just behind that answer.
    return Deadlines(
        np.where(is_passed, np.minimum(due, passed_at + OVERTAKING), due),
        np.where(is_passed, passed_at, np.where(fell_silent, LATEST, due)),
        np.where(is_passed, len(CAUSES) - 1, has_ended),
    )


def _next_answers(evidence: Evidence, messages: Ints, pairs: Ints) -> Ints:
    """Return the answer to the next request on each message's stream that had one, or else -1."""
    if not len(pairs):
        return np.full(len(messages), -1)
    streams, count = evidence.index["stream"], np.int64(evidence.index.count)
    keys = streams[pairs[:, 0]] * count + pairs[:, 0]  # They sort by stream, and then by message.
    order = np.argsort(keys, kind="stable")
    places = keys[order].searchsorted(streams[messages] * count + messages)
    later = pairs[order[np.minimum(places, len(pairs) - 1)]]
    return np.where((places < len(pairs)) & (streams[later[:, 0]] == streams[messages]), later[:, 1], -1)


def _open_requests(orders: Orders) -> Ints:
    """Return their rows. A new order whose fills are here was answered, though the answer is not."""
    table = orders.tables.requests.array()
    rows: Ints = np.flatnonzero((table[:, RequestCol.SLOT] > 0) & (table[:, RequestCol.RESPONSE] < 0))
    kinds = table[rows, RequestCol.KIND]
    flags = orders.table[orders.resolved[table[rows, RequestCol.ORDER]], OrderCol.FLAGS]
    is_reported = (kinds == EventKind.NEW) & (flags & (OrderFlag.REPORTED | OrderFlag.COPIED) != 0)
    waiting: Ints = rows[~is_reported & (kinds != EventKind.MASS_STATUS)]
    if len(waiting):
        waiting = waiting[~_is_refused_unnamed(orders, waiting)]
    return waiting


def _is_refused_unnamed(orders: Orders, rows: Ints) -> Mask:
    """A BusinessReject may name nothing. The client's reuse of a number then shows which request it was."""
    table = orders.tables.requests.array()
    index = orders.analysis.index
    rejects = np.array([note.message for note in orders.notes.of_type(Refusal) if not note.order], np.int64)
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
        found[place] = np.any(index["stream"][between] == peer_of(index["stream"][sent]))
    return found
