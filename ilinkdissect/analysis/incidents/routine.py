"""Tell trouble from what happens on any healthy day, and from flaws of the recording."""

from collections.abc import Callable
from enum import Enum

from ilinkdissect.analysis.findings.finding import NO_CONNECTION, Finding
from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.analysis.incidents.context import Circumstances
from ilinkdissect.analysis.orders.columns import OrderCol, OrderStatus
from ilinkdissect.decode.columns import EventKind


class Nature(Enum):
    """What a finding means for the day."""

    TROUBLE = "trouble"  # It is part of an incident.
    ROUTINE = "routine"  # It is part of one only if trouble explains it.
    FLAW = "flaw"  # It is of the recording, and shows no fault of the client or of CME.


def _lost_fairly(context: Circumstances, finding: Finding) -> bool:
    """A refusal is trouble if a delay cost the race, or if it left an order on the book."""
    if finding.origin is not None:
        return False
    if finding.message in context.evidence.timing.races:
        return True
    if context.evidence.index["kind"][finding.message] == EventKind.MASS_REPORT:
        return False
    return all(_was_gone(context, order, finding.message) for order in context.orders_of(finding))


def _was_gone(context: Circumstances, order: int, refusal: int) -> bool:
    status, ended_by = context.orders.table[order, [OrderCol.STATUS, OrderCol.ENDED_BY]].tolist()
    if status < OrderStatus.WORKING or context.evidence.may_lack_history(order, refusal):
        return True  # The capture can't show that it was there.
    return bool(status != OrderStatus.WORKING and ended_by <= refusal)


def _follows_logout(context: Circumstances, finding: Finding) -> bool:
    outage = context.outage_of(finding)
    return outage is not None and outage.is_orderly and outage.start >= 0


def _was_made_good(context: Circumstances, finding: Finding) -> bool:
    """Good-till orders trade while a session is logged out, and the next logon fetches their reports."""
    outage = context.outage_of(finding)
    is_whole = all(gap.unfilled == gap.skipped for gap in context.gaps_at(finding))
    return outage is not None and outage.is_orderly and finding.origin is None and is_whole


# The warnings that can be routine, each with its test. Whatever is only info always is.
ROUTINE_IF: dict[str, Callable[[Circumstances, Finding], bool]] = {
    "self-match-cancel": lambda context, finding: True,
    "cancel-rejected": _lost_fairly,
    "tcp-reset": _follows_logout,
    "sequence-gap": _was_made_good,
}
# How the summary counts routine findings: a noun, and what follows it. Any other is counted by its code.
ROUTINE_WORDS = {
    "cancel-rejected": ("cancel", " that lost fairly"),
    "self-match-cancel": ("self-match cancel", ""),
    "tcp-reset": ("reset", " after a logout"),
    "sequence-gap": ("gap", " made good after a logout"),
    "tcp-retransmission": ("message", " that TCP sent again"),
    "duplicate-report": ("report", " that came twice"),
    "quotes-cancelled": ("cancel", " of quotes at the close"),
}
SPOILT_BY_LOGGERS = ("bad-checksum", "bad-length", "short-block", "unframed-bytes")


def nature_of(context: Circumstances, finding: Finding) -> Nature:
    if finding.origin == "capture":
        return Nature.FLAW
    if finding.code in SPOILT_BY_LOGGERS and _is_logged(context, finding):
        return Nature.FLAW
    if (finding.severity or FINDING_KINDS[finding.code].severity) == "info":
        return Nature.ROUTINE
    is_routine = ROUTINE_IF.get(finding.code)
    return Nature.ROUTINE if is_routine and is_routine(context, finding) else Nature.TROUBLE


def _is_logged(context: Circumstances, finding: Finding) -> bool:
    return finding.connection == NO_CONNECTION or context.evidence.connections[finding.connection].is_logged
