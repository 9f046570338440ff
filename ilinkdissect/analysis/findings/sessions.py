"""Words for what happened to a session, which its findings and its history in `sessions` share."""

from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.sessions import Entry, Member, Session
from ilinkdissect.analysis.sessions.counters import Gap
from ilinkdissect.model.values import duration_text, plural
from ilinkdissect.schema.roles import Role
from ilinkdissect.wire.protocols import is_fix, is_ilink3
from ilinkdissect.wire.stream_numbers import other_side

NO_REASON = "no reason was given"


def was_or_were(count: int) -> str:
    return "was" if count == 1 else "were"


def gap_text(gap: Gap) -> str:
    return f"number {gap.first}" if gap.size == 1 else f"numbers {gap.first} to {gap.end - 1}"


def fate_text(session: Session, gap: Gap) -> str:
    """Say what became of a gap's messages. A gap fill is no replay: it brings nothing."""
    if not gap.unfilled:
        return "it came later" if gap.size == 1 else "all came later"
    skipper = "a Sequence" if is_ilink3(session.protocol) else "a gap fill"
    parts = []
    if gap.unfilled < gap.size:
        parts.append(f"{gap.size - gap.unfilled:,} came later")
    if gap.skipped:
        parts.append(f"{skipper} passed over {gap.skipped:,} that {was_or_were(gap.skipped)} not sent again")
    if gap.skipped < gap.unfilled:
        parts.append(f"{plural(gap.unfilled - gap.skipped, 'message')} never came")
    return ", and ".join(parts)


def reason_text(entry: Entry) -> str:
    """Return the reason that a message gives. Code 0 is a normal end only if there was a session to end."""
    if entry.role == Role.TERMINATE and entry.refuses_logon and entry.facts.number("ErrorCodes") == 0:
        words = entry.facts.get("Reason")
        return f'Terminate code 0 "{words}"' if words else "Terminate code 0"
    return entry.facts.reason()


def promotion_text(evidence: Evidence, member: Member) -> str:
    """Say where the session went on, and what had become of its primary."""
    assert member.promoted is not None
    time = member.promoted.stamp.time
    connections = evidence.connections
    backup = connections[member.connection].endpoint(other_side(member.client_side))
    text = f"The backup at {backup} was promoted"
    primary = member.session.primary_before(member.promoted)
    if primary is None:
        return f"{text}; nothing in the capture shows its primary"
    old = connections[primary.connection]
    gateway = old.endpoint(other_side(primary.client_side))
    if old.ended is None or old.ended.time > time:
        return f"{text}, in place of {gateway}"
    how = "reset" if old.was_reset else "closed"
    return f"{text}, {duration_text(time - old.ended.time)} after the connection to {gateway} was {how}"


def promoted_members(session: Session) -> list[Member]:
    """In FIX, a backup's letter alone proves nothing: a client may have only that connection."""
    if is_fix(session.protocol) and all(member.was_backup for member in session.members):
        return []
    return [member for member in session.members if member.promoted]
