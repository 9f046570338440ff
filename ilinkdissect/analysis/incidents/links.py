"""What follows from what. An incident is all the findings that these links join."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_MESSAGE, Finding
from ilinkdissect.analysis.incidents.context import Circumstances
from ilinkdissect.analysis.quotes.columns import PROTECTION_TRIGGERED, PullCol, PullType, RejectCol
from ilinkdissect.native.constants import BILLION, LARGEST
from ilinkdissect.wire.stream_numbers import peer_of

SECOND = BILLION
MINUTE = 60 * SECOND
ANY_TIME = LARGEST


class Tie(Enum):
    """What a cause and its effect must have in common, besides their session."""

    REQUEST = "one request, or its answer"
    PACKET = "the packet of one request, or of its answer"
    ORDER = "one order"
    OUTAGE = "one outage"
    SEQUEL = "nothing, but that the effect comes after the cause"


class Link(NamedTuple):
    """Any of the causes explains any of the effects. Each is codes with spaces between them."""

    causes: str
    effects: str
    tie: Tie
    within: int = ANY_TIME  # from the last of a burst of the cause to the first of the effect
    only_if: Callable[[Circumstances, Finding, Finding], bool] | None = None  # of those two findings


def _stayed_silent(context: Circumstances, lapse: Finding, effect: Finding) -> bool:
    """Tell whether the side that was not heard sent nothing more until the effect."""
    index = context.evidence.index
    after = slice(lapse.message, None if effect.message == NO_MESSAGE else effect.message)
    is_heard = index["stream"][after] == peer_of(context.evidence.stream(lapse.message))
    return not np.any(index["time"][after][is_heard] < effect.stamp.time)


def _is_pulled_for(*types: int) -> Callable[[Circumstances, Finding, Finding], bool]:
    return lambda context, cause, effect: context.pulls[effect.message][PullCol.TYPE] in types


def _is_protected(context: Circumstances, pull: Finding, reject: Finding) -> bool:
    assert context.analysis.quotes is not None
    rejects = context.analysis.quotes.rejects
    first, end = rejects[:, RejectCol.MESSAGE].searchsorted([reject.message, reject.message + 1])
    is_protection = context.pulls[pull.message][PullCol.TYPE] == PullType.PROTECTION
    return is_protection and PROTECTION_TRIGGERED in rejects[first:end, RejectCol.REASON]


ENDINGS = "session-terminated forced-logout"
DROPS = f"{ENDINGS} failover tcp-reset"
NO_LOGON = "logon-failed logon-unanswered connection-refused"
AFTERMATH = """cancel-on-disconnect sequence-gap retransmit-refused duplicate-report unanswered-request
    drop-copy-only missing-fill status-mismatch not-applied"""
BAD_BYTES = "unframed-bytes short-block bad-checksum bad-length retransmission-conflict"
REFUSALS = "order-rejected business-reject cancel-rejected quote-rejected"

LINKS = (
    # One request.
    Link("throttled", f"{REFUSALS} {ENDINGS} logon-failed", Tie.REQUEST),
    Link("bad-signature", "logon-failed", Tie.REQUEST),
    Link(f"required-field field-rule {BAD_BYTES}", f"{REFUSALS} unanswered-request", Tie.REQUEST),
    Link("slow-response", "cancel-rejected tcp-retransmission split-message delayed-request", Tie.REQUEST),
    Link("cancel-rejected", "tcp-retransmission split-message delayed-request", Tie.REQUEST),
    Link("slow-response cancel-rejected", "tcp-retransmission", Tie.PACKET),
    # One order.
    Link("drop-copy-only", "missing-fill status-mismatch cancel-rejected", Tie.ORDER),
    Link("missing-fill", "status-mismatch", Tie.ORDER),
    Link("unsolicited-cancel", "cancel-rejected", Tie.ORDER),
    # What leads to the end of a session.
    Link("throttled", f"{ENDINGS} tcp-reset unanswered-request", Tie.SEQUEL, 5 * SECOND),
    Link("throttled", "quotes-cancelled", Tie.SEQUEL, 5 * SECOND, _is_pulled_for(PullType.RATE_LIMIT)),
    Link("keep-alive-lapse", DROPS, Tie.SEQUEL, 2 * MINUTE, _stayed_silent),
    Link("zero-window", f"slow-response keep-alive-lapse {DROPS}", Tie.SEQUEL, SECOND),
    Link(BAD_BYTES, f"business-reject {ENDINGS}", Tie.SEQUEL, SECOND),
    Link("sequence-gap", f"not-applied retransmit-refused duplicate-report {ENDINGS}", Tie.SEQUEL, SECOND),
    Link("not-applied", ENDINGS, Tie.SEQUEL, SECOND),
    # What follows from it.
    Link(ENDINGS, "failover tcp-reset", Tie.OUTAGE),
    Link("failover", "tcp-reset", Tie.OUTAGE),
    Link(DROPS, NO_LOGON, Tie.OUTAGE, 5 * MINUTE),
    Link(DROPS, AFTERMATH, Tie.OUTAGE),
    Link(DROPS, "quotes-cancelled", Tie.OUTAGE, ANY_TIME, _is_pulled_for(PullType.DISCONNECT)),
    Link(NO_LOGON, f"{NO_LOGON} {AFTERMATH}", Tie.OUTAGE),
    Link(NO_LOGON, "tcp-reset", Tie.SEQUEL, 5 * SECOND),
    # A connection that is closed without a logout has no finding of its own.
    Link("cancel-on-disconnect", AFTERMATH, Tie.OUTAGE),
    Link(
        "cancel-on-disconnect", "quotes-cancelled", Tie.OUTAGE, ANY_TIME, _is_pulled_for(PullType.DISCONNECT)
    ),
    Link("sequence-gap", "retransmit-refused drop-copy-only missing-fill status-mismatch", Tie.OUTAGE),
    # Quotes.
    Link("quotes-cancelled", "quote-rejected", Tie.SEQUEL, ANY_TIME, _is_protected),
)


class Trait(NamedTuple):
    """How much a kind of trouble matters, and when its findings are repeats."""

    weight: int  # up to 100
    pause: int = MINUTE  # After so long without one, the next begins another burst.


USUAL_TRAIT = Trait(30)
TRAITS = {
    "overfill": Trait(90),
    "drop-copy-only": Trait(85),
    "throttled": Trait(70, 10 * SECOND),
    "session-terminated": Trait(70, 10 * SECOND),
    "forced-logout": Trait(70, 10 * SECOND),
    "quotes-cancelled": Trait(65, SECOND),
    "trade-bust": Trait(60),
    "missing-fill": Trait(60),
    "unanswered-request": Trait(60, 10 * SECOND),
    "cancel-on-disconnect": Trait(60, 10 * SECOND),
    "logon-failed": Trait(55, 10 * SECOND),
    "bad-signature": Trait(55, 10 * SECOND),
    "logon-unanswered": Trait(55, 10 * SECOND),
    "connection-refused": Trait(55),
    "unsolicited-cancel": Trait(55, 10 * SECOND),
    "not-applied": Trait(55, 10 * SECOND),
    "retransmit-refused": Trait(55, 10 * SECOND),
    "failover": Trait(50, 10 * SECOND),
    "trade-correction": Trait(50),
    "cancel-rejected": Trait(45, SECOND),
    "order-rejected": Trait(40),
    "business-reject": Trait(40, 10 * SECOND),
    "tcp-reset": Trait(35, 10 * SECOND),
    "sequence-gap": Trait(35, 10 * SECOND),
    "duplicate-report": Trait(0, 10 * SECOND),
    "quote-rejected": Trait(25, 10 * SECOND),
    "keep-alive-lapse": Trait(20),
    "zero-window": Trait(20, 10 * SECOND),
    "slow-response": Trait(10, SECOND),
    # A fault in how a program writes its messages is one incident, however long it goes on.
    **dict.fromkeys(("required-field", "field-rule"), Trait(35, ANY_TIME)),
    **dict.fromkeys(("short-block", "bad-checksum", "bad-length"), Trait(25, ANY_TIME)),
}
