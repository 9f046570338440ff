"""Word what the checks on single messages found."""

from collections.abc import Iterator

import numpy as np

from ilinkdissect.analysis.findings.checks import Checks
from ilinkdissect.analysis.findings.finding import DEFAULT, Evidence, Finding
from ilinkdissect.analysis.findings.outcomes import Outcomes
from ilinkdissect.analysis.sessions import CME
from ilinkdissect.analysis.venues.of_orders import OrderVenues
from ilinkdissect.model.tree import Outcome

TEXTS = {
    "short-block": "A message from {who} is too short for its version, and lacks its last fields",
    "timestamp-unit": "{detail}, where the schema says nanoseconds",
    "split-message": "SplitMsg says that CME delayed the request",
    "delayed-request": "DelayToTime says that CME held the request back",
    "quote-rejected": "CME rejected a quote message",
}
BLAMES_SENDER = {"short-block", "timestamp-unit"}
# Only CME can say that it delayed a request. Clients leave 0 in the SplitMsg of their own Terminate.
SAID_BY_CME = {"split-message", "delayed-request"}


def from_checks(evidence: Evidence) -> Iterator[Finding]:
    analysis, streams = evidence.analysis, evidence.index["stream"]
    checks = analysis.checks
    if checks is None:
        return
    for (code, detail), found in checks.marked.items():
        for message in np.concatenate(found).tolist():
            stream = int(streams[message])
            if code in SAID_BY_CME and evidence.sender(stream) != CME:
                continue
            text = TEXTS[code].format(detail=detail, who=evidence.who(stream))
            yield evidence.at(
                code, message, text, detail, evidence.party(stream) if code in BLAMES_SENDER else DEFAULT
            )
    yield from _broken_rules(evidence, checks)


def _broken_rules(evidence: Evidence, checks: Checks) -> Iterator[Finding]:
    analysis = evidence.analysis
    outcomes, venues = Outcomes(analysis), OrderVenues(analysis)
    possible = venues.possible()
    for rule, parts in zip(checks.confirmed, checks.broken, strict=True):
        if not parts or (rule.venues and possible.isdisjoint(rule.venues)):
            continue
        messages = np.concatenate(parts)
        if not rule.is_regulation:
            messages = messages[outcomes.of(messages) != Outcome.ACCEPTED]
        if rule.venues:
            messages = messages[venues.are_at(rule.venues, messages, outcomes.orders_of(messages))]
        code = "required-field" if rule.check == "required" else "field-rule"
        text = f"Tag {rule.tag}: {rule.text}"
        for message in messages.tolist():
            yield evidence.at(code, message, text, text)
