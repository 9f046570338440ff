"""What went wrong on the session layer."""

from collections.abc import Iterator

from ilinkdissect.analysis.findings.connections import from_connections
from ilinkdissect.analysis.findings.finding import NAMES, PARTIES, Evidence, Finding
from ilinkdissect.analysis.findings.requests import ANSWER_DUE
from ilinkdissect.analysis.sessions import CLIENT, CME, Entry, Member, Session
from ilinkdissect.analysis.sessions import model as layer
from ilinkdissect.analysis.sessions.clues import TOGETHER
from ilinkdissect.analysis.sessions.counters import Gap
from ilinkdissect.model.values import duration_text, plural
from ilinkdissect.wire.columns import ProtocolId

THROTTLING_CODES: dict[int | str, int] = {
    layer.NEGOTIATE_REFUSED: 15,
    layer.ESTABLISH_REFUSED: 15,
    layer.TERMINATE: 9,
}
# Terminate codes that blame nobody: unassigned, no code, keep-alive lapsed, other, primary lost.
BLAMELESS_CODES = {1, 17, 20, 24, 25, *layer.PRIMARY_LOST_CODES}
LOGON_NAMES = {layer.NEGOTIATE: "Negotiate", layer.ESTABLISH: "Establish", layer.LOGON: "Logon"}
CONFIRMS_LOGOUT = "logout confirmed"  # CME's answer to the client's own Logout begins so.


def gap_text(gap: Gap) -> str:
    return f"number {gap.first}" if gap.size == 1 else f"numbers {gap.first} to {gap.end - 1}"


def fate_text(session: Session, gap: Gap) -> str:
    """Say what became of a gap's messages. A gap fill is no replay: it brings nothing."""
    if not gap.unfilled:
        return "it came later" if gap.size == 1 else "all came later"
    skipper = "a Sequence" if session.protocol == ProtocolId.ILINK3 else "a gap fill"
    parts = []
    if gap.unfilled < gap.size:
        parts.append(f"{gap.size - gap.unfilled:,} came later")
    if gap.skipped:
        parts.append(f"{skipper} passed over {gap.skipped:,} that {_were(gap.skipped)} not sent again")
    if gap.skipped < gap.unfilled:
        parts.append(f"{plural(gap.unfilled - gap.skipped, 'message')} never came")
    return ", and ".join(parts)


def reason_text(entry: Entry) -> str:
    """Return the reason that a message gives. Code 0 is a normal end only if there was a session to end."""
    if entry.template == layer.TERMINATE and entry.refuses_logon and entry.facts.number("ErrorCodes") == 0:
        words = entry.facts.get("Reason")
        return f'Terminate code 0 "{words}"' if words else "Terminate code 0"
    return entry.facts.reason()


def promotion_text(evidence: Evidence, member: Member) -> str:
    """Say where the session went on, and what had become of its primary."""
    assert member.promoted is not None
    time, connections = member.promoted.stamp.time, evidence.connections
    text = f"The backup at {connections[member.connection].endpoint(member.client_side ^ 1)} was promoted"
    earlier = [other for other in member.session.members if other.began and other.began < member.promoted]
    if not earlier:
        return f"{text}; nothing in the capture shows its primary"
    primary = max(earlier, key=lambda other: other.began or ())
    old = connections[primary.connection]
    gateway = old.endpoint(primary.client_side ^ 1)
    if old.ended is None or old.ended.time > time:
        return f"{text}, in place of {gateway}"
    how = "reset" if old.was_reset else "closed"
    return f"{text}, {duration_text(time - old.ended.time)} after the connection to {gateway} was {how}"


def promoted_members(session: Session) -> list[Member]:
    """In FIX, a backup's letter alone proves nothing: a client may have only that connection."""
    if session.protocol != ProtocolId.ILINK3 and all(member.was_backup for member in session.members):
        return []
    return [member for member in session.members if member.promoted]


def from_sessions(evidence: Evidence) -> Iterator[Finding]:
    yield from from_connections(evidence)
    for session in evidence.analysis.ordered_sessions():
        for member in promoted_members(session):
            assert member.promoted is not None
            yield evidence.at("failover", member.promoted.message, promotion_text(evidence, member))
        yield from _gaps(evidence, session)
        yield from _layer(evidence, session)
        for member in session.members:
            yield from _unanswered_logons(evidence, member)


def _were(count: int) -> str:
    return "was" if count == 1 else "were"


def _gaps(evidence: Evidence, session: Session) -> Iterator[Finding]:
    for sender in (CLIENT, CME):
        for gap in (gap for epoch in session.epochs for gap in epoch.counters[sender].gaps):
            if not evidence.is_capture_fault(session, sender, gap):
                is_reconnect = gap.before.stream != gap.revealed.stream
                how = "sent or due while the line was down" if is_reconnect else "skipped"
                text = f"From {NAMES[sender]}, {gap_text(gap)} {_were(gap.size)} {how}"
                text += f"; {fate_text(session, gap)}"
                origin = None if is_reconnect else evidence.party(gap.revealed.stream)
                yield evidence.at("sequence-gap", gap.revealed.message, text, f"from {NAMES[sender]}", origin)


def _layer(evidence: Evidence, session: Session) -> Iterator[Finding]:
    last: dict[int, Entry] = {}  # by connection
    for entry in session.log:
        before = last.get(entry.place.stream >> 1)
        last[entry.place.stream >> 1] = entry
        template, message, code = entry.template, entry.place.message, entry.facts.number("ErrorCodes")
        reason = reason_text(entry) or "no reason was given"
        is_reply = before is not None and before.template in (*layer.TERMINATIONS, *layer.LOGON_REJECTS)
        if entry.refuses_logon:
            yield evidence.at("logon-failed", message, f"The logon was refused: {reason}", reason)
        elif template == layer.TERMINATE and code and not is_reply and not _follows_primary(evidence, entry):
            origin = None if code in BLAMELESS_CODES or entry.sender == CLIENT else PARTIES[CLIENT]
            text = f"The session was ended by {NAMES[entry.sender]}: {reason}"
            yield evidence.at("session-terminated", message, text, reason, origin)
        elif template == layer.LOGOUT and entry.sender == CME and not is_reply and _is_unasked(entry):
            yield evidence.at("forced-logout", message, f"CME logged the session out: {reason}", reason)
        elif template == layer.SEQUENCE:
            text = f"A whole keep-alive interval passed in which {NAMES[entry.sender]} heard nothing"
            yield evidence.at("keep-alive-lapse", message, text, f"{NAMES[entry.sender]} heard nothing")
        elif template == layer.REPLAY_REFUSED:
            yield evidence.at("retransmit-refused", message, f"CME refused to replay: {reason}", reason)
        if code is not None and THROTTLING_CODES.get(template) == code:
            yield evidence.at("throttled", message, f"The session was shut out for its rate: {reason}")


def _is_unasked(logout: Entry) -> bool:
    """The client's own Logout may be in another file, so CME's words must tell."""
    return "Text" in logout.facts and not logout.facts["Text"].lower().startswith(CONFIRMS_LOGOUT)


def _follows_primary(evidence: Evidence, terminate: Entry) -> bool:
    """CME ends a backup whenever its primary ends, even by a normal logout. Any fault is the primary's."""
    member = evidence.members[terminate.place.stream >> 1]
    if member.began or terminate.facts.number("ErrorCodes") not in layer.PRIMARY_LOST_CODES:
        return False
    time = terminate.place.stamp.time
    primaries = [other for other in member.session.members if other.began and other.began < terminate.place]
    if not primaries:
        return True
    # If the capture shows no end of the primary, this Terminate is the only word that the session was lost.
    ended_at = max(primaries, key=lambda other: other.began or ()).ended_at
    return ended_at is not None and ended_at <= time + TOGETHER


def _unanswered_logons(evidence: Evidence, member: Member) -> Iterator[Finding]:
    connection, cme_side = evidence.connections[member.connection], member.client_side ^ 1
    if connection.number < 0 or not connection.is_heard[cme_side]:
        return
    for logon in member.unanswered_logons:
        asked = logon.place.stamp.time
        if not logon.is_void and evidence.losses.last_heard[2 * member.connection + cme_side] >= asked:
            continue  # The session went on, so the capture lacks the answer.
        end = connection.ended.time if connection.ended else evidence.analysis.reading.last_time
        is_overdue = connection.ended is not None or end - asked >= ANSWER_DUE
        if is_overdue and not evidence.losses.between(member.session.index, CME, asked, end):
            text = f"The {LOGON_NAMES[logon.template]} to {connection.endpoint(cme_side)} has no answer"
            if connection.ended:
                who = evidence.who(2 * member.connection + connection.ended_by)
                how = "reset from the side of" if connection.was_reset else "closed by"
                text += f"; {duration_text(end - asked)} later the connection was {how} {who}"
            yield evidence.at("logon-unanswered", logon.place.message, text, "", None)
