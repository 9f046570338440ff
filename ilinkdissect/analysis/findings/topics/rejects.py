"""CME refused a business message."""

from collections.abc import Iterator

from ilinkdissect.analysis.findings.causes import likely_causes
from ilinkdissect.analysis.findings.finding import Evidence, Finding
from ilinkdissect.analysis.findings.sessions import NO_REASON
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.orders.notes import NotAppliedRange, Refusal
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.values import plural

TOPIC = Topic()

ORDER_REJECTED = TOPIC.declare(
    "order-rejected",
    severity="error",
    origin="client",
    title="CME rejected an order",
    advice="It never reached the book. The reason and text say what to change.",
)
BUSINESS_REJECT = TOPIC.declare(
    "business-reject",
    severity="error",
    origin="client",
    title="CME refused a message",
    advice="It had no effect: a new order does not exist, and a replaced or cancelled one stands as it was.",
)
CANCEL_REJECTED = TOPIC.declare(
    "cancel-rejected",
    severity="warning",
    origin=None,
    title="CME refused a cancel or a replace",
    advice="The order stands as it was. Usually it had just filled, and then the origin says whose delay, "
    "if anybody's, cost the race.",
)
NOT_APPLIED = TOPIC.declare(
    "not-applied",
    severity="error",
    origin="client",
    title="CME did not apply requests, because their sequence numbers jumped",
    advice="They had no effect unless they were sent again. Find where the client skipped a number.",
)

REFUSAL_WORDS = {
    EventKind.REJECTED: (ORDER_REJECTED, "{trade} was rejected: {reason}"),
    EventKind.BUSINESS_REJECT: (BUSINESS_REJECT, "CME refused a message: {reason}"),
    EventKind.CANCEL_REJECTED: (CANCEL_REJECTED, "A cancel was refused: {reason}"),
    EventKind.REPLACE_REJECTED: (CANCEL_REJECTED, "A replace was refused: {reason}"),
    EventKind.MASS_REPORT: (CANCEL_REJECTED, "A mass cancel was refused: {reason}"),
}


def _market_causes(evidence: Evidence) -> dict[int, str]:
    if evidence.analysis.options.market is None:
        return {}
    from ilinkdissect.analysis.market.refusals import causes_of_rejects

    return causes_of_rejects(evidence.analysis.options.market, evidence.orders)


@TOPIC.on_note(Refusal)
def refusal(evidence: Evidence, note: Refusal) -> Iterator[Finding]:
    kind, words = REFUSAL_WORDS[int(evidence.index["kind"][note.message])]
    said = evidence.analysis.said[note.message]
    gist = said.reason or NO_REASON
    text = words.format(trade=said.trade or "An order", reason=gist)
    # When CME calls a message undecodable it does not say why, so the request's own bytes must tell.
    cause = evidence.once(likely_causes).get(note.message)
    if cause is not None and cause.fault:
        text += f"; the likely cause, in packet {cause.packet}, is {cause.fault}"
        gist += f"; likely {cause.fault}"
    elif cause is not None:
        text += "; the capture shows no likely cause"
    if kind is ORDER_REJECTED and (stood := evidence.once(_market_causes).get(note.message)):
        text += f". {stood.removesuffix('.')}"
    origin = kind.origin
    if kind is CANCEL_REJECTED and (race := evidence.timing.races.get(note.message)):
        verdict = evidence.timing.verdicts[note.message]
        text += f". {evidence.timing.margin_text(race)}. {verdict.text}. {verdict.split}"
        origin = verdict.origin
    yield evidence.at(kind, note.message, text, gist, origin)


@TOPIC.on_note(NotAppliedRange)
def not_applied(evidence: Evidence, note: NotAppliedRange) -> Iterator[Finding]:
    text = f"CME did not apply {plural(note.message_count, 'message')} from number {note.first_seq}"
    yield evidence.at(NOT_APPLIED, note.message, text)
