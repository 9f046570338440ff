"""What went wrong on the session layer."""

from collections.abc import Iterator

from ilinkdissect.analysis.counters import Gap
from ilinkdissect.analysis.finding import NAMES, PARTIES, Evidence, Finding
from ilinkdissect.analysis.sessions import CLIENT, CME, Entry, Session
from ilinkdissect.model.values import plural

LOGONS, LOGON_REJECTS, TERMINATIONS = (500, 503), (502, 505), (507, "5")
THROTTLING_CODES = {502: 15, 505: 15, 507: 9}
# Terminate codes that blame nobody: unassigned, no code, keep-alive lapsed, other, primary lost.
BLAMELESS_CODES = {1, 17, 20, 24, 25, 26, 27}


def gap_text(gap: Gap) -> str:
    return f"number {gap.first}" if gap.end - gap.first == 1 else f"numbers {gap.first} to {gap.end - 1}"


def from_sessions(evidence: Evidence) -> Iterator[Finding]:
    for session in evidence.investigation.ordered_sessions():
        yield from _gaps(evidence, session)
        yield from _layer(evidence, session)


def _gaps(evidence: Evidence, session: Session) -> Iterator[Finding]:
    for sender in (CLIENT, CME):
        for gap in (gap for epoch in session.epochs for gap in epoch.counters[sender].gaps):
            if not evidence.is_capture_fault(session, sender, gap):
                fate = f"{plural(gap.unfilled, 'message')} never came" if gap.unfilled else "all came later"
                is_reconnect = gap.before.stream != gap.revealed.stream
                where = "were sent or due while the line was down" if is_reconnect else "were skipped"
                text = f"From {NAMES[sender]}, {gap_text(gap)} {where}; {fate}"
                text = text.replace(" were ", " was ") if gap.end - gap.first == 1 else text
                origin = None if is_reconnect else evidence.party(gap.revealed.stream)
                yield evidence.at("sequence-gap", gap.revealed.message, text, f"from {NAMES[sender]}", origin)


def _layer(evidence: Evidence, session: Session) -> Iterator[Finding]:
    last: dict[int, Entry] = {}  # by connection
    for entry in sorted(session.log, key=lambda entry: entry.place.message):
        before = last.get(entry.place.stream >> 1)
        last[entry.place.stream >> 1] = entry
        template, message, code = entry.template, entry.place.message, entry.facts.number("ErrorCodes")
        reason = entry.facts.reason() or "no reason was given"
        is_logging_on = before is not None and before.sender == CLIENT and before.template in (*LOGONS, "A")
        is_reply = before is not None and before.template in (*TERMINATIONS, *LOGON_REJECTS)
        if template in LOGON_REJECTS or (template in TERMINATIONS and is_logging_on and entry.sender == CME):
            yield evidence.at("logon-failed", message, f"The logon was refused: {reason}", reason)
        elif template == 507 and code and not is_reply:
            origin = None if code in BLAMELESS_CODES or entry.sender == CLIENT else PARTIES[CLIENT]
            text = f"The session was ended by {NAMES[entry.sender]}: {reason}"
            yield evidence.at("session-terminated", message, text, reason, origin)
        elif template == "5" and entry.sender == CME and not is_reply and "Text" in entry.facts:
            yield evidence.at("forced-logout", message, f"CME logged the session out: {reason}", reason)
        elif template == 506:
            text = f"A whole keep-alive interval passed in which {NAMES[entry.sender]} heard nothing"
            yield evidence.at("keep-alive-lapse", message, text, f"{NAMES[entry.sender]} heard nothing")
        elif template == 510:
            yield evidence.at("retransmit-refused", message, f"CME refused to replay: {reason}", reason)
        if code is not None and THROTTLING_CODES.get(template) == code:  # type: ignore[arg-type]
            yield evidence.at("throttled", message, f"The session was shut out for its rate: {reason}")
