"""Word what the checks on single messages found."""

from collections.abc import Iterator

import numpy as np

from ilinkdissect.analysis.finding import DEFAULT, Evidence, Finding

TEXTS = {
    "short-block": "A message from {who} is too short for its version, and lacks its last fields",
    "timestamp-unit": "{detail}, where the schema says nanoseconds",
    "split-message": "SplitMsg says that CME delayed the request",
    "delayed-request": "DelayToTime says that CME held the request back",
    "quote-rejected": "CME rejected a quote message",
}
BLAMES_SENDER = {"short-block", "timestamp-unit"}


def from_checks(evidence: Evidence) -> Iterator[Finding]:
    investigation, streams = evidence.investigation, evidence.index["stream"]
    checks = investigation.checks
    if checks is None:
        return
    for (code, detail), found in checks.marked.items():
        for message in np.concatenate(found).tolist():
            stream = int(streams[message])
            text = TEXTS[code].format(detail=detail, who=evidence.who(stream))
            yield evidence.at(
                code, message, text, detail, evidence.party(stream) if code in BLAMES_SENDER else DEFAULT
            )
    venues = {connection: investigation.venue(connection)[0] for connection in evidence.members}
    for rule, messages in checks.broken:
        code = "required-field" if rule.check == "required" else "field-rule"
        text = f"Tag {rule.tag}: {rule.text}"
        holds = [
            connection for connection, venue in venues.items() if not rule.venues or venue in rule.venues
        ]
        for message in messages[np.isin(streams[messages] >> 1, holds)].tolist():
            yield evidence.at(code, message, text, text)
