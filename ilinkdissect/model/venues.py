"""The three markets that iLink serves. Their messages are alike, but their rules differ."""

from ilinkdissect.model.fields import Rule

# Each venue as `--venue` and the records spell it, and as a sentence does.
VENUES = {"futures": "futures", "ebs": "EBS", "brokertec": "BrokerTec"}


def holds_at(rule: Rule, venue: str | None) -> bool:
    """Tell whether a rule applies at a venue. If the venue is unknown, only the common rules do."""
    return not rule.venues or venue in rule.venues
