"""CME refused a business message."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np

from ilinkdissect.analysis.findings.causes import likely_causes
from ilinkdissect.analysis.findings.finding import Alike, Evidence, Finding
from ilinkdissect.analysis.findings.sessions import NO_REASON
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.orders.notes import NotAppliedRange, Refusal
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, groups
from ilinkdissect.model.findings import FindingKind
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

REFUSAL_WORDS: dict[int, tuple[FindingKind, Callable[[str, str], str]]] = {
    EventKind.REJECTED: (ORDER_REJECTED, lambda trade, why: f"{trade or 'An order'} was rejected: {why}"),
    EventKind.BUSINESS_REJECT: (BUSINESS_REJECT, lambda _, why: f"CME refused a message: {why}"),
    EventKind.CANCEL_REJECTED: (CANCEL_REJECTED, lambda _, why: f"A cancel was refused: {why}"),
    EventKind.REPLACE_REJECTED: (CANCEL_REJECTED, lambda _, why: f"A replace was refused: {why}"),
    EventKind.MASS_REPORT: (CANCEL_REJECTED, lambda _, why: f"A mass cancel was refused: {why}"),
}


def _market_causes(evidence: Evidence) -> dict[int, str]:
    if evidence.analysis.options.market is None:
        return {}
    from ilinkdissect.analysis.market.refusals import causes_of_rejects

    return causes_of_rejects(evidence.analysis.options.market, evidence.orders)


@TOPIC.on_notes(Refusal)
def refusals(evidence: Evidence, messages: Ints) -> Iterator[Finding | Alike]:
    said = evidence.analysis.said
    explained = [*evidence.once(likely_causes), *evidence.once(_market_causes), *evidence.timing.races]

    @lru_cache(1)  # A table asks for the texts of some findings, and then for their gists.
    def reasons(packed: bytes) -> list[str]:
        return [reason or NO_REASON for reason in said.reasons(np.frombuffer(packed, np.int64))]

    def gists(some: Ints) -> list[str]:
        return reasons(some.astype(np.int64).tobytes())

    def texts(words: Callable[[str, str], str], some: Ints) -> list[str]:
        return list(map(words, said.trades(some), gists(some)))

    for event_kind, places in groups(evidence.index["kind"][messages]).items():
        kind, words = REFUSAL_WORDS[event_kind]
        own = messages[places]
        is_explained = np.isin(own, explained)
        yield Alike(kind, own[~is_explained], partial(texts, words), gists)
        own = own[is_explained]
        for message, text, gist in zip(own.tolist(), texts(words, own), gists(own), strict=True):
            yield _with_cause(evidence, evidence.at(kind, message, text, gist))


def _with_cause(evidence: Evidence, refusal: Finding) -> Finding:
    """Add what the capture shows beyond CME's own words."""
    message, text, gist, origin = refusal.message, refusal.text, refusal.gist, refusal.origin
    # When CME calls a message undecodable it does not say why, so the request's own bytes must tell.
    cause = evidence.once(likely_causes).get(message)
    if cause is not None and cause.fault:
        text += f"; the likely cause, in packet {cause.packet}, is {cause.fault}"
        gist += f"; likely {cause.fault}"
    elif cause is not None:
        text += "; the capture shows no likely cause"
    if stood := evidence.once(_market_causes).get(message):
        text += f". {stood.removesuffix('.')}"
    if race := evidence.timing.races.get(message):
        verdict = evidence.timing.verdicts[message]
        text += f". {evidence.timing.margin_text(race)}. {verdict.text}. {verdict.split}"
        origin = verdict.origin
    return refusal._replace(text=text, gist=gist, origin=origin)


@TOPIC.on_note(NotAppliedRange)
def not_applied(evidence: Evidence, note: NotAppliedRange) -> Iterator[Finding]:
    text = f"CME did not apply {plural(note.message_count, 'message')} from number {note.first_seq}"
    yield evidence.at(NOT_APPLIED, note.message, text)
