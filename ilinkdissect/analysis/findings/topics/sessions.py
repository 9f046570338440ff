"""A running session moved to its backup, fell silent, was ended, or was refused a replay."""

from collections.abc import Iterator

from ilinkdissect.analysis.findings.finding import NAMES, Evidence, Finding
from ilinkdissect.analysis.findings.sessions import NO_REASON, promoted_members, promotion_text, reason_text
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.sessions import CLIENT, CME, Entry
from ilinkdissect.analysis.sessions.clues import TOGETHER
from ilinkdissect.analysis.sessions.model import (
    LOGON_REJECTS,
    PRIMARY_LOST_CODES,
    TERMINATIONS,
    confirms_logout,
)
from ilinkdissect.schema.roles import Role

TOPIC = Topic()

FAILOVER = TOPIC.declare(
    "failover",
    severity="warning",
    origin=None,
    title="A backup connection was promoted",
    advice=(
        "The session went on at another gateway. Requests in flight may or may not have arrived: see "
        "whether a sequence gap follows, and whether a replay filled it."
    ),
)
SESSION_TERMINATED = TOPIC.declare(
    "session-terminated",
    severity="error",
    origin=None,
    title="A session was ended with an error",
    advice="Working orders may have been cancelled on disconnect: see `orders --at`.",
)
FORCED_LOGOUT = TOPIC.declare(
    "forced-logout",
    severity="warning",
    origin=None,
    title="CME logged a FIX session out, unasked",
    advice="The text says why. Working orders may have been cancelled on disconnect: see `orders --at`.",
)
KEEP_ALIVE_LAPSE = TOPIC.declare(
    "keep-alive-lapse",
    severity="warning",
    origin=None,
    title="One side heard nothing for a whole keep-alive interval",
    advice="A second interval ends the session. Look for a stalled process or a broken path.",
)
RETRANSMIT_REFUSED = TOPIC.declare(
    "retransmit-refused",
    severity="error",
    origin="client",
    title="CME refused to replay messages",
    advice="The client still lacks them. Ask again within the limits, 2,500 at a time.",
)

# Terminate codes that blame nobody: unassigned, no code, keep-alive lapsed, other, primary lost.
BLAMELESS_CODES = {1, 17, 20, 24, 25, *PRIMARY_LOST_CODES}


@TOPIC.detector
def failovers(evidence: Evidence) -> Iterator[Finding]:
    for session in evidence.analysis.sessions.in_order():
        for member in promoted_members(session):
            assert member.promoted is not None
            yield evidence.at(FAILOVER, member.promoted.message, promotion_text(evidence, member))


@TOPIC.on_session_message(Role.TERMINATE)
def terminated(evidence: Evidence, entry: Entry, previous: Entry | None) -> Iterator[Finding]:
    if not _begins_the_end(entry, previous):
        return
    code = entry.facts.number("ErrorCodes")
    if not code or _follows_primary(evidence, entry):
        return
    reason = reason_text(entry) or NO_REASON
    text = f"The session was ended by {NAMES[entry.sender]}: {reason}"
    origin = None if code in BLAMELESS_CODES or entry.sender == CLIENT else "client"
    yield evidence.at(SESSION_TERMINATED, entry.place.message, text, reason, origin)


@TOPIC.on_session_message(Role.LOGOUT)
def forced_logout(evidence: Evidence, entry: Entry, previous: Entry | None) -> Iterator[Finding]:
    if entry.sender != CME or not _begins_the_end(entry, previous):
        return
    if _follows_logout(evidence, entry):
        return
    # The client's own Logout may be in another file, so CME's words must tell.
    if "Text" in entry.facts and not confirms_logout(entry):
        reason = reason_text(entry) or NO_REASON
        yield evidence.at(FORCED_LOGOUT, entry.place.message, f"CME logged the session out: {reason}", reason)


@TOPIC.on_session_message(Role.SEQUENCE)
def keep_alive_lapse(evidence: Evidence, entry: Entry, previous: Entry | None) -> Iterator[Finding]:
    """A session's log has only those Sequence messages that say KeepAliveIntervalLapsed."""
    gist = f"{NAMES[entry.sender]} heard nothing"
    text = f"A whole keep-alive interval passed in which {gist}"
    yield evidence.at(KEEP_ALIVE_LAPSE, entry.place.message, text, gist)


@TOPIC.on_session_message(Role.RETRANSMIT_REJECTED)
def retransmit_refused(evidence: Evidence, entry: Entry, previous: Entry | None) -> Iterator[Finding]:
    reason = reason_text(entry) or NO_REASON
    yield evidence.at(RETRANSMIT_REFUSED, entry.place.message, f"CME refused to replay: {reason}", reason)


def _begins_the_end(ending: Entry, previous: Entry | None) -> bool:
    """Tell whether a Terminate or a Logout ends a running session, and does not just answer an ending."""
    is_reply = previous is not None and previous.role in (*TERMINATIONS, *LOGON_REJECTS)
    return not is_reply and not ending.refuses_logon


def _follows_logout(evidence: Evidence, logout: Entry) -> bool:
    """Tell whether a FIX backup is logged out because its primary has been. Any fault is the primary's."""
    member = evidence.members[logout.place.connection]
    if member.began:
        return False
    primary = member.session.primary_before(logout.place)
    time = evidence.once(_first_logouts).get(primary.connection) if primary else None
    return time is not None and time <= logout.place.stamp.time + TOGETHER


def _first_logouts(evidence: Evidence) -> dict[int, int]:
    """Return the time of the earliest Logout, by connection."""
    logs = (session.log for session in evidence.analysis.sessions.in_order())
    places = [entry.place for log in logs for entry in log if entry.role == Role.LOGOUT]
    latest_first = sorted(places, key=lambda place: place.stamp.time, reverse=True)
    return {place.connection: place.stamp.time for place in latest_first}


def _follows_primary(evidence: Evidence, terminate: Entry) -> bool:
    """CME ends a backup whenever its primary ends, even by a normal logout. Any fault is the primary's."""
    member = evidence.members[terminate.place.connection]
    if member.began or terminate.facts.number("ErrorCodes") not in PRIMARY_LOST_CODES:
        return False
    time = terminate.place.stamp.time
    primary = member.session.primary_before(terminate.place)
    if primary is None:
        return True
    # If the capture shows no end of the primary, this Terminate is the only word that the session was lost.
    return primary.ended_at is not None and primary.ended_at <= time + TOGETHER
