"""CME slowed the client down: for its message rate, or for how it wrote a request."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ilinkdissect.analysis.buckets import BUCKET_OF_ROLE
from ilinkdissect.analysis.findings.finding import Alike, Evidence, Finding
from ilinkdissect.analysis.findings.picked import EventBatch
from ilinkdissect.analysis.findings.sessions import NO_REASON, reason_text
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.orders.notes import Refusal
from ilinkdissect.analysis.sessions import CME, Entry
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.schema.roles import Role

TOPIC = Topic()

THROTTLED = TOPIC.declare(
    "throttled",
    severity="error",
    origin="client",
    title="The session went over CME's message rate limit",
    advice="`rates` shows which operators sent the burst, and how close the other sessions came.",
)
SPLIT_MESSAGE = TOPIC.declare(
    "split-message",
    severity="info",
    origin="client",
    title="CME delayed a request that was split across packets or came out of order",
    advice="Write each message in one packet of at most 1,420 bytes.",
)
DELAYED_REQUEST = TOPIC.declare(
    "delayed-request",
    severity="info",
    origin="exchange",
    title="CME held a request back, as DelayToTime shows",
    advice="It queued behind a delayed one, or waited for a latency floor.",
)

# The codes that speak of the message rate: by the field of a reject, and the ErrorCodes of a session message.
THROTTLING_REASONS = {
    ("BusinessRejectReason", "8"),
    *(("SessionRejectReason", code) for code in ("70", "71", "72", "73")),
}
THROTTLING_ERRORS = {
    Role.NEGOTIATE_REJECTED: 15,
    Role.ESTABLISH_REJECTED: 15,
    Role.TERMINATE: 9,
}


@TOPIC.on_notes(Refusal)
def throttled_requests(evidence: Evidence, messages: Ints) -> Iterator[Alike]:
    said = evidence.analysis.said

    def texts(some: Ints) -> list[str]:
        return [f"CME refused a message for the session's rate: {reason}" for reason in said.reasons(some)]

    yield Alike(THROTTLED, messages[said.has_any_code(messages, THROTTLING_REASONS)], texts)


@TOPIC.on_session_message(*THROTTLING_ERRORS)
def throttled_session(evidence: Evidence, entry: Entry, previous: Entry | None) -> Iterator[Finding]:
    if entry.facts.number("ErrorCodes") == THROTTLING_ERRORS[entry.role]:
        text = f"The session was shut out for its rate: {reason_text(entry) or NO_REASON}"
        yield evidence.at(THROTTLED, entry.place.message, text)


@TOPIC.scan_events
def buckets_by_type(decoded: EventBatch) -> list[NDArray[np.int8]]:
    """Keep a byte for each message, from which `analysis/rates.py` tells who was too fast."""
    return [BUCKET_OF_ROLE.take(decoded.roles)]


@TOPIC.scan_events
def marked_split(decoded: EventBatch) -> list[int]:
    """SplitMsg is null unless the request was delayed, so 0 is a reason like any other."""
    return decoded.numbers(np.flatnonzero(decoded.events[:, EventCol.SPLIT] >= 0))


@TOPIC.scan_events
def marked_delayed(decoded: EventBatch) -> list[int]:
    rows = np.flatnonzero(decoded.events[:, EventCol.DELAY] > 0)
    return decoded.numbers(rows[decoded.events[rows, EventCol.SPLIT] < 0])


@TOPIC.detector
def split_messages(evidence: Evidence) -> Iterator[Finding]:
    for message in _from_cme(evidence, evidence.scanned(marked_split)):
        yield evidence.at(SPLIT_MESSAGE, message, "SplitMsg says that CME delayed the request")


@TOPIC.detector
def delayed_requests(evidence: Evidence) -> Iterator[Finding]:
    for message in _from_cme(evidence, evidence.scanned(marked_delayed)):
        yield evidence.at(DELAYED_REQUEST, message, "DelayToTime says that CME held the request back")


def _from_cme(evidence: Evidence, messages: list[int]) -> list[int]:
    """Only CME can say that it delayed a request. Clients leave 0 in the SplitMsg of their own Terminate."""
    return [message for message in messages if evidence.sender(evidence.stream(message)) == CME]
