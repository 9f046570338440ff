"""Who was sending when CME throttled a session. Its rejects hit bystanders as well, so they don't tell."""

from typing import NamedTuple

from ilinkdissect.analysis.incidents.context import NO_SESSION, Circumstances
from ilinkdissect.analysis.incidents.joining import Incident
from ilinkdissect.analysis.rates import Peak, peak_around

BYSTANDER_SHARE = 3  # Whoever sent less than a third of what the busiest operator did is a bystander.


class Throttling(NamedTuple):
    """The fullest window around CME's first reject, and the operators who filled it."""

    peak: Peak
    culprits: list[str]


def throttling_of(context: Circumstances, incident: Incident) -> Throttling | None:
    session = incident.cause.session
    if "throttled" not in incident.by_code or session == NO_SESSION:
        return None
    request = int(context.requests_of(incident.by_code["throttled"])[0])
    peak = peak_around(context.evidence, context.sessions[session], context.evidence.time(request))
    if peak is None:
        return None
    most = max(peak.operators.values(), default=0)
    return Throttling(
        peak, [name for name, count in peak.operators.items() if BYSTANDER_SHARE * count >= most]
    )
