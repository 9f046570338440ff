"""Tell trouble from what happens on any healthy day, and from flaws of the recording."""

from collections.abc import Callable

import numpy as np

from ilinkdissect.analysis.findings.table import ANY_ORIGIN, Findings
from ilinkdissect.analysis.incidents.context import Circumstances
from ilinkdissect.analysis.orders.columns import OrderCol, OrderStatus
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.findings import SEVERITIES


def _lost_fairly(context: Circumstances, refusals: Findings) -> Mask:
    """A refusal is trouble if a delay cost the race, or if it left an order on the book."""
    evidence, messages = context.evidence, refusals.column("message")
    orders = context.owners.first_of(messages)
    statuses, ended_by = context.orders.table[orders][:, [OrderCol.STATUS, OrderCol.ENDED_BY]].T
    was_there = (statuses == OrderStatus.WORKING) | ((statuses > OrderStatus.WORKING) & (ended_by > messages))
    was_there &= ~np.isin(messages, list(evidence.timing.races))
    for place in np.flatnonzero(was_there).tolist():  # The report that ended it may be missing.
        was_there[place] = not evidence.may_lack_history(int(orders[place]), int(messages[place]))
    is_of_many = evidence.index["kind"][messages] == EventKind.MASS_REPORT
    is_fair: Mask = (refusals.column("origin") == ANY_ORIGIN.index(None)) & ~was_there & ~is_of_many
    return is_fair


def _follows_logout(context: Circumstances, findings: Findings) -> Mask:
    outages = context.outages_of(findings)
    return np.array([bool(outage and outage.is_orderly and outage.start >= 0) for outage in outages])


def _was_made_good(context: Circumstances, gaps: Findings) -> Mask:
    """Good-till orders trade while a session is logged out, and the next logon fetches their reports."""
    return np.array(
        [
            bool(outage and outage.is_orderly and finding.origin is None)
            and all(gap.unfilled == gap.skipped for gap in context.gaps_at(finding))
            for finding, outage in zip(gaps, context.outages_of(gaps), strict=True)
        ]
    )


# The warnings that can be routine, each with its test. Whatever is only info always is.
ROUTINE_IF: dict[str, Callable[[Circumstances, Findings], Mask]] = {
    "self-match-cancel": lambda context, findings: np.ones(len(findings), np.bool_),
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
    "feed-line-gap": ("gap", " on one line of market data"),
    "quotes-cancelled": ("cancel", " of quotes at the close"),
}
SPOILT_BY_LOGGERS = ("bad-checksum", "bad-length", "short-block", "unframed-bytes")
# UDP has no acknowledgements, so nothing shows that the trading program missed what the capture did.
OF_THE_RECORDING = ("feed-gap",)


def are_flaws(context: Circumstances, findings: Findings) -> Mask:
    """Tell which findings are of the recording, and show no fault of the client or of CME."""
    # The last place is for a finding without a connection.
    is_logged = np.array([*(connection.is_logged for connection in context.evidence.connections), True])
    is_spoilt = findings.has_code(*SPOILT_BY_LOGGERS) & is_logged[findings.column("connection")]
    is_of_capture = findings.column("origin") == ANY_ORIGIN.index("capture")
    are: Mask = is_of_capture | is_spoilt | findings.has_code(*OF_THE_RECORDING)
    return are


def are_routine(context: Circumstances, findings: Findings) -> Mask:
    """Tell which findings are part of an incident only if trouble explains them."""
    are: Mask = findings.column("severity") == SEVERITIES.index("info")
    for code, test in ROUTINE_IF.items():
        if (has_code := findings.has_code(code)).any():
            are[has_code] = test(context, findings.take(has_code))
    return are
