"""The input has only one side of a session, or has a session twice."""

from collections.abc import Iterator

import numpy as np

from ilinkdissect.analysis.findings.finding import ANSWER_DUE, Evidence, Finding
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.one_way import lacking_words, one_way_connections
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.values import plural
from ilinkdissect.wire.stream_numbers import connection_of, other_side

TOPIC = Topic()

ONE_WAY_CAPTURE = TOPIC.declare(
    "one-way-capture",
    severity="warning",
    origin="capture",
    title="Only one side of a session can be read",
    advice=(
        "Every answer lacks the other side's messages. Mirror both directions of the port, or add the file "
        "that has the other; `info` names any ethertype that hid it."
    ),
)
RECORDED_TWICE = TOPIC.declare(
    "recorded-twice",
    severity="info",
    origin="capture",
    title="One session is in the input twice",
    advice=(
        "Each of its messages counts once in orders, fills, positions and sessions. The list of messages "
        "shows both copies."
    ),
)

MANY_MESSAGES = 8  # TCP acknowledges every second segment, however soon the connection ends.


@TOPIC.detector
def one_way_captures(evidence: Evidence) -> Iterator[Finding]:
    reading = evidence.analysis.reading
    if all(all(connection.is_heard) for connection in reading.connections):
        return
    hidden = [f"{ether_type:#06x}" for ether_type in reading.links.unknown_ether_types()]
    twins = evidence.analysis.sessions.recordings.twins
    told = set()
    for connection in one_way_connections(reading, _busy_connections(evidence)):
        member = evidence.members.get(connection.index)
        lacking = lacking_words(connection)
        copies = [reading.connections[twin] for twin in twins.get(connection.index, ())]
        if member is None or any(all(copy.is_heard) for copy in copies) or (member.session, lacking) in told:
            continue
        told.add((member.session, lacking))
        if connection.is_logged:
            text = f"The log has no message from {lacking} on this session"
        else:
            text = f"The capture has no packet from {lacking} on this connection"
            if hidden:
                text += f"; they may be those with the unknown ethertype {hidden[0]}"
        gist = f"nothing from {lacking}"
        yield evidence.at_packet(ONE_WAY_CAPTURE, connection.first, connection.index, text, gist)


def _busy_connections(evidence: Evidence) -> set[int]:
    """Return those whose other side must have spoken: it acknowledges a business message, if only in TCP."""
    reading, index = evidence.analysis.reading, evidence.index
    connections = connection_of(index["stream"])
    ends = np.array([own.ended.time if own.ended else reading.last_time for own in reading.connections])
    is_overdue = (index["kind"] != EventKind.SESSION) & (index["time"] <= ends[connections] - ANSWER_DUE)
    with_overdue = np.flatnonzero(np.bincount(connections[is_overdue]))
    with_many = np.flatnonzero(np.bincount(connections) >= MANY_MESSAGES)
    return {*with_overdue.tolist(), *with_many.tolist()}


@TOPIC.detector
def recorded_twice(evidence: Evidence) -> Iterator[Finding]:
    """Point at the packet and not the message, which counts for nothing and so has no findings."""
    for repeats, originals in evidence.analysis.sessions.recordings.copies:
        first = int(repeats[0])
        here = _place_words(evidence, first)
        there = _place_words(evidence, int(originals[0]))
        count = plural(len(repeats), "message")
        verb = "is" if len(repeats) == 1 else "are"
        if here == there:
            text = f"{count} {verb} {here} twice; only the first copy counts"
        else:
            text = f"{count} {here} {verb} also {there}; only that copy counts"
        connection = connection_of(evidence.stream(first))
        yield evidence.at_packet(RECORDED_TWICE, evidence.index.stamp(first), connection, text)


def _place_words(evidence: Evidence, message: int) -> str:
    connection = evidence.connections[connection_of(evidence.stream(message))]
    if connection.is_logged:
        return f"in {evidence.analysis.reading.inputs[evidence.index['file'][message]].name}"
    client = evidence.members[connection.index].client_side
    return f"on {connection.endpoint(client)} -> {connection.endpoint(other_side(client))}"
