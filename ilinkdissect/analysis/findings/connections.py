"""Connections that never opened, that can be read on one side only, or that were recorded twice."""

from collections.abc import Iterator
from ipaddress import ip_address, ip_network

import numpy as np

from ilinkdissect.analysis.findings.finding import Evidence, Finding
from ilinkdissect.analysis.findings.requests import ANSWER_DUE
from ilinkdissect.analysis.one_way import lacking_words, one_way_connections
from ilinkdissect.analysis.sessions import Member
from ilinkdissect.analysis.venues.evidence import GATEWAYS
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.values import duration_text, plural
from ilinkdissect.wire.columns import ProtocolId
from ilinkdissect.wire.tcp.attempts import Attempt

MANY_MESSAGES = 8  # TCP acknowledges every second segment, however soon the connection ends.
CERTIFICATION = "69.50.112 69.50.113 69.50.114"
CME_NETWORKS = [
    ip_network(f"{prefix}.0/24") for own in (*GATEWAYS.values(), CERTIFICATION) for prefix in own.split()
]


def from_connections(evidence: Evidence) -> Iterator[Finding]:
    yield from _refused(evidence)
    yield from _one_way(evidence)
    yield from _recorded_twice(evidence)


def _refused(evidence: Evidence) -> Iterator[Finding]:
    reading = evidence.analysis.reading
    gateways: dict[tuple[bytes, int], list[Member]] = {}  # the connections to each address and port
    for member in evidence.members.values():
        connection, side = evidence.connections[member.connection], member.client_side ^ 1
        if member.session.protocol != ProtocolId.OTHER_FIX:
            gateways.setdefault((connection.addresses[side], connection.ports[side]), []).append(member)
    addresses = {address for address, _ in gateways}
    for attempt in reading.tcp.attempts:
        is_gateway = attempt.server in addresses or any(
            ip_address(attempt.server) in net for net in CME_NETWORKS
        )
        is_overdue = attempt.syns > 1 or reading.last_time - attempt.first.time >= ANSWER_DUE
        if is_gateway and (attempt.reset or is_overdue):
            members = gateways.get((attempt.server, attempt.port), [])
            connection_index = members[0].connection if len({each.session for each in members}) == 1 else -1
            text, gist = _attempt_words(attempt)
            stamp = attempt.reset or attempt.first
            yield Finding("connection-refused", stamp, -1, connection_index, text, gist, None, attempt.tries)


def _attempt_words(attempt: Attempt) -> tuple[str, str]:
    host = ip_address(attempt.server)
    server = f"[{host}]:{attempt.port}" if host.version == 6 else f"{host}:{attempt.port}"
    tries = f"{plural(attempt.tries, 'connection')} from {ip_address(attempt.client)}"
    if attempt.syns > 1:
        tries += f" in {duration_text(attempt.last_time - attempt.first.time)}"
    if attempt.reset:
        return f"{server} refused {tries}: it answered the SYN with a reset", f"{server} refused"
    return f"{server} ignored {tries}: nothing answered {plural(attempt.syns, 'SYN')}", f"{server} ignored"


def _one_way(evidence: Evidence) -> Iterator[Finding]:
    reading, index = evidence.analysis.reading, evidence.index
    if all(all(connection.is_heard) for connection in reading.connections):
        return
    # Either side acknowledges a business message at once, if only in TCP.
    ends = np.array([own.ended.time if own.ended else reading.last_time for own in reading.connections])
    is_old = (index["kind"] != EventKind.SESSION) & (index["time"] <= ends[index["stream"] >> 1] - ANSWER_DUE)
    busy = set(np.flatnonzero(np.bincount(index["stream"][is_old] >> 1)).tolist())
    busy |= set(np.flatnonzero(np.bincount(index["stream"] >> 1) >= MANY_MESSAGES).tolist())
    hidden = [f"{ether_type:#06x}" for ether_type in reading.links.unknown_ether_types()]
    told, twins = set(), evidence.analysis.sessions.recordings.twins
    for connection in one_way_connections(reading, busy):
        member, lacking = evidence.members.get(connection.index), lacking_words(connection)
        is_made_good = any(
            all(reading.connections[twin].is_heard) for twin in twins.get(connection.index, ())
        )
        if member is None or is_made_good or (member.session, lacking) in told:
            continue
        told.add((member.session, lacking))
        if connection.number < 0:
            text = f"The log has no message from {lacking} on this session"
        else:
            text = f"The capture has no packet from {lacking} on this connection"
            text += f"; they may be those with the unknown ethertype {hidden[0]}" if hidden else ""
        yield Finding(
            "one-way-capture", connection.first, -1, connection.index, text, f"nothing from {lacking}"
        )


def _recorded_twice(evidence: Evidence) -> Iterator[Finding]:
    """Point at the packet and not the message, which counts for nothing and so has no findings."""
    analysis, index = evidence.analysis, evidence.index
    for repeats, originals in analysis.sessions.recordings.copies:
        places = [_place_words(evidence, int(messages[0])) for messages in (repeats, originals)]
        verb = "is" if len(repeats) == 1 else "are"
        text = f"{plural(len(repeats), 'message')} {places[0]} {verb} also {places[1]}; only that copy counts"
        if places[0] == places[1]:
            text = f"{plural(len(repeats), 'message')} {verb} {places[0]} twice; only the first copy counts"
        first = int(repeats[0])
        yield Finding("recorded-twice", index.stamp(first), -1, int(index["stream"][first]) >> 1, text, "")


def _place_words(evidence: Evidence, message: int) -> str:
    index = evidence.index
    connection = evidence.connections[int(index["stream"][message]) >> 1]
    if connection.number < 0:
        return f"in {evidence.analysis.reading.inputs[index['file'][message]].name}"
    client = evidence.members[connection.index].client_side
    return f"on {connection.endpoint(client)} -> {connection.endpoint(client ^ 1)}"
