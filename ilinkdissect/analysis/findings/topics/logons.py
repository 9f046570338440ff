"""A session could not begin: its connection or its logon was refused, or got no answer."""

from collections.abc import Iterator
from ipaddress import ip_address, ip_network

from ilinkdissect.analysis.findings.finding import ANSWER_DUE, NO_CONNECTION, Evidence, Finding
from ilinkdissect.analysis.findings.logon_causes import (
    LogonBytes,
    clock_text,
    read_logons,
    refuses_timestamp,
    signature_verdict,
    wrong_signature_text,
)
from ilinkdissect.analysis.findings.sessions import NO_REASON, reason_text
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.sessions import CME, Entry, Member
from ilinkdissect.analysis.sessions.model import LOGON_REJECTS, TERMINATIONS
from ilinkdissect.analysis.venues.evidence import GATEWAYS
from ilinkdissect.model.values import duration_text, plural
from ilinkdissect.schema.roles import Role
from ilinkdissect.wire.columns import ProtocolId
from ilinkdissect.wire.stream_numbers import other_side, stream_of
from ilinkdissect.wire.tcp.attempts import Attempt

TOPIC = Topic()

LOGON_FAILED = TOPIC.declare(
    "logon-failed",
    severity="error",
    origin="client",
    title="CME refused a logon",
    advice="The code names the cause. Repeated failures can close the port.",
)
BAD_SIGNATURE = TOPIC.declare(
    "bad-signature",
    severity="error",
    origin="client",
    title="No key of --secret-key makes the signature of a refused logon",
    advice=(
        "The signature is HMAC-SHA256 of the logon's values, joined by newlines, under the base64url-decoded "
        "key. Check that the client has this session's current key."
    ),
)
LOGON_UNANSWERED = TOPIC.declare(
    "logon-unanswered",
    severity="error",
    origin=None,
    title="CME's side of TCP is there, but it never answered a logon",
    advice=(
        "Check that the port is this session's, and that the gateway is open. A firewall or a proxy can "
        "take a connection in CME's place."
    ),
)
CONNECTION_REFUSED = TOPIC.declare(
    "connection-refused",
    severity="error",
    origin=None,
    title="A gateway refused or ignored a connection",
    advice=(
        "No logon could be sent. Check the address and the port against CME's configuration, and any "
        "firewall between. CME closes a port after too many failed logons."
    ),
)

LOGON_NAMES = {Role.NEGOTIATE: "Negotiate", Role.ESTABLISH: "Establish", Role.LOGON: "Logon"}
CERTIFICATION = "69.50.112 69.50.113 69.50.114"  # the /24 networks of CME's test gateways


logon_bytes = TOPIC.scan(roles=[*LOGON_NAMES, Role.LOGOUT], fields=["RequestTimestamp", "SendingTime"])(
    read_logons
)


def _logons(evidence: Evidence) -> dict[int, LogonBytes]:
    return dict(evidence.scanned(logon_bytes))


@TOPIC.on_session_message(*LOGON_REJECTS, *TERMINATIONS)
def failed_logon(evidence: Evidence, entry: Entry, previous: Entry | None) -> Iterator[Finding]:
    if not entry.refuses_logon:
        return
    reason = reason_text(entry) or NO_REASON
    text, logons = f"The logon was refused: {reason}", evidence.once(_logons)
    if refuses_timestamp(entry) and (clock := clock_text(evidence, entry, logons)):
        text += f"; {clock}"
    verdict = signature_verdict(evidence, entry.request, logons)
    if verdict and verdict.is_right:
        text += f". Its signature is right for the key on line {verdict.line}"
    elif verdict is None and evidence.analysis.options.secret_keys:
        text += ". The capture has no signature of it that can be checked"
    yield evidence.at(LOGON_FAILED, entry.place.message, text, reason)
    if verdict and entry.request and not verdict.is_right:
        gist = " and ".join(verdict.mistakes)
        text = f"No key makes the {LOGON_NAMES[entry.request.role]}'s signature"
        text += wrong_signature_text(evidence, entry.request, verdict, logons)
        yield evidence.at(BAD_SIGNATURE, entry.request.place.message, text, gist)


@TOPIC.detector
def unanswered_logons(evidence: Evidence) -> Iterator[Finding]:
    for session in evidence.analysis.sessions.in_order():
        for member in session.members:
            yield from _unanswered_on(evidence, member)


def _unanswered_on(evidence: Evidence, member: Member) -> Iterator[Finding]:
    connection = evidence.connections[member.connection]
    cme_side = other_side(member.client_side)
    if connection.is_logged or not connection.is_heard[cme_side]:
        return
    end = connection.ended.time if connection.ended else evidence.analysis.reading.last_time
    for logon in member.unanswered_logons:
        asked = logon.place.stamp.time
        if not logon.is_void and evidence.losses.last_heard[stream_of(member.connection, cme_side)] >= asked:
            continue  # The session went on, so the capture lacks the answer.
        is_overdue = connection.ended is not None or end - asked >= ANSWER_DUE
        if not is_overdue or evidence.losses.between(member.session.index, CME, asked, end):
            continue
        text = f"The {LOGON_NAMES[logon.role]} to {connection.endpoint(cme_side)} has no answer"
        if connection.ended:
            who = evidence.who(stream_of(member.connection, connection.ended_by))
            how = "reset from the side of" if connection.was_reset else "closed by"
            text += f"; {duration_text(end - asked)} later the connection was {how} {who}"
        yield evidence.at(LOGON_UNANSWERED, logon.place.message, text)


@TOPIC.detector
def refused_connections(evidence: Evidence) -> Iterator[Finding]:
    reading = evidence.analysis.reading
    gateways = _members_by_gateway(evidence)
    addresses = {address for address, _ in gateways}
    prefixes = " ".join([*GATEWAYS.values(), CERTIFICATION]).split()
    networks = [ip_network(f"{prefix}.0/24") for prefix in prefixes]
    for attempt in reading.tcp.attempts:
        is_gateway = attempt.server in addresses or any(ip_address(attempt.server) in net for net in networks)
        is_overdue = attempt.syns > 1 or reading.last_time - attempt.first.time >= ANSWER_DUE
        if not is_gateway or not (attempt.reset or is_overdue):
            continue
        # The attempt belongs to a session only if no other session uses that port.
        members = gateways.get((attempt.server, attempt.port), [])
        is_one_session = len({member.session for member in members}) == 1
        connection = members[0].connection if is_one_session else NO_CONNECTION
        text, gist = _attempt_words(attempt)
        stamp = attempt.reset or attempt.first
        yield evidence.at_packet(CONNECTION_REFUSED, stamp, connection, text, gist, repeats=attempt.tries)


def _members_by_gateway(evidence: Evidence) -> dict[tuple[bytes, int], list[Member]]:
    """Return the connections to each address and port of CME's."""
    gateways: dict[tuple[bytes, int], list[Member]] = {}
    for member in evidence.members.values():
        if member.session.protocol != ProtocolId.OTHER_FIX:
            connection = evidence.connections[member.connection]
            side = other_side(member.client_side)
            gateways.setdefault((connection.addresses[side], connection.ports[side]), []).append(member)
    return gateways


def _attempt_words(attempt: Attempt) -> tuple[str, str]:
    """Return a finding's text and its gist."""
    host = ip_address(attempt.server)
    server = f"[{host}]:{attempt.port}" if host.version == 6 else f"{host}:{attempt.port}"
    tries = f"{plural(attempt.tries, 'connection')} from {ip_address(attempt.client)}"
    if attempt.syns > 1:
        tries += f" in {duration_text(attempt.last_time - attempt.first.time)}"
    if attempt.reset:
        return f"{server} refused {tries}: it answered the SYN with a reset", f"{server} refused"
    return f"{server} ignored {tries}: nothing answered {plural(attempt.syns, 'SYN')}", f"{server} ignored"
