"""A side's sequence numbers jumped, and not because the capture missed the messages."""

from collections.abc import Iterator

from ilinkdissect.analysis.findings.finding import NAMES, Evidence, Finding
from ilinkdissect.analysis.findings.sessions import fate_text, gap_text, was_or_were
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.sessions import CLIENT, CME, Session
from ilinkdissect.analysis.sessions.counters import Gap

TOPIC = Topic()

SEQUENCE_GAP = TOPIC.declare(
    "sequence-gap",
    severity="warning",
    origin=None,
    title="Sequence numbers jumped",
    advice=(
        "`sessions` shows whether a replay filled the gap. Until one does, the receiver has not had those "
        "messages."
    ),
)


@TOPIC.detector
def sequence_gaps(evidence: Evidence) -> Iterator[Finding]:
    for session in evidence.analysis.sessions.in_order():
        for sender in (CLIENT, CME):
            gaps = [gap for epoch in session.epochs for gap in epoch.counters[sender].gaps]
            for gap in gaps:
                if not evidence.is_capture_fault(session, sender, gap):
                    yield _gap_finding(evidence, session, sender, gap)


def _gap_finding(evidence: Evidence, session: Session, sender: int, gap: Gap) -> Finding:
    is_reconnect = gap.before.stream != gap.revealed.stream
    how = "sent or due while the line was down" if is_reconnect else "skipped"
    text = f"From {NAMES[sender]}, {gap_text(gap)} {was_or_were(gap.size)} {how}; {fate_text(session, gap)}"
    origin = None if is_reconnect else evidence.party(gap.revealed.stream)
    return evidence.at(SEQUENCE_GAP, gap.revealed.message, text, f"from {NAMES[sender]}", origin)
