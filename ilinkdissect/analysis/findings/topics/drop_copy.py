"""A session and its Drop Copy disagree."""

from collections.abc import Iterator

from ilinkdissect.analysis.findings.finding import Evidence, Finding
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.orders.columns import FillCol

TOPIC = Topic()

DROP_COPY_ONLY = TOPIC.declare(
    "drop-copy-only",
    severity="error",
    origin=None,
    title="Drop Copy has a fill that its own session, though captured whole, never got",
    advice=(
        "The trade stands, and it counts in positions, but the trading program does not know of it. Book it, "
        "and check that the client asks for a replay after every gap. `reconcile` lists such fills."
    ),
)


@TOPIC.detector
def drop_copy_only(evidence: Evidence) -> Iterator[Finding]:
    if not len(evidence.analysis.copies.array()):
        return
    from ilinkdissect.analysis.reconcile.drop_copy import DropCopyCheck

    for difference, session in evidence.once(DropCopyCheck).missing_in_sessions:
        message = int(evidence.orders.fills[difference.fill, FillCol.MESSAGE])
        found = evidence.at(DROP_COPY_ONLY, message, difference.text)
        # It points at the copy, but it is the source session that has the trouble.
        yield found._replace(connection=evidence.analysis.sessions.all[session].members[-1].connection)
