"""A request breaks a rule of its venue, from the tables in schema/."""

from collections.abc import Iterator

import numpy as np

from ilinkdissect.analysis.findings.finding import Evidence, Finding
from ilinkdissect.analysis.findings.outcomes import Outcomes
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.venues.of_orders import OrderVenues
from ilinkdissect.model.tree import Outcome

TOPIC = Topic()

REQUIRED_FIELD = TOPIC.declare(
    "required-field",
    severity="error",
    origin="client",
    title="A request lacks a field that its venue requires",
    advice=(
        "CME refuses such requests, and did not accept this one. If the venue was guessed wrongly, give "
        "--venue."
    ),
)
FIELD_RULE = TOPIC.declare(
    "field-rule",
    severity="error",
    origin="client",
    title="A request has a value that its venue does not allow",
    advice=(
        "`ilinkdissect fields NAME` lists the field's rules. If the venue was guessed wrongly, give --venue."
    ),
)


@TOPIC.detector
def broken_rules(evidence: Evidence) -> Iterator[Finding]:
    analysis = evidence.analysis
    if analysis.checks is None:
        return
    suspects = analysis.checks.suspects
    outcomes = Outcomes(analysis)
    venues = OrderVenues(analysis)
    possible = venues.possible()
    for rule, parts in zip(suspects.rules, suspects.broken, strict=True):
        if not parts or (rule.venues and possible.isdisjoint(rule.venues)):
            continue
        messages = np.concatenate(parts)
        # If CME accepted the request, our table is wrong. But the gateway does not enforce regulations.
        if not rule.is_regulation:
            messages = messages[outcomes.of(messages) != Outcome.ACCEPTED]
        if rule.venues:
            messages = messages[venues.are_at(rule.venues, messages, outcomes.orders_of(messages))]
        kind = REQUIRED_FIELD if rule.check == "required" else FIELD_RULE
        text = f"Tag {rule.tag}: {rule.text}"
        for message in messages.tolist():
            yield evidence.at(kind, message, text, gist=text)
