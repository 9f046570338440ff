"""An order's fills do not add up, or CME took one back."""

from collections.abc import Iterator

import numpy as np

from ilinkdissect.analysis.findings.finding import NEARBY, Alike, Evidence, Finding, always
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.orders.amendments import amendment_text
from ilinkdissect.analysis.orders.columns import FillCol, OrderCol, OrderFlag
from ilinkdissect.analysis.orders.notes import Amendment, Duplicate, Overfill, UnseenQuantity
from ilinkdissect.analysis.sessions import CLIENT, CME
from ilinkdissect.decode.columns import FillKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.values import plural

TOPIC = Topic()

MISSING_FILL = TOPIC.declare(
    "missing-fill",
    severity="warning",
    origin=None,
    title="CumQty proves a fill that is not in the capture",
    advice=(
        "It counts in filled_qty and in positions, as unseen, but its price is unknown. Check it against "
        "Drop Copy or clearing."
    ),
)
MISSING_LEGS = TOPIC.declare(
    "missing-legs",
    severity="warning",
    origin=None,
    title="A spread fill lacks some of its leg reports",
    advice="Positions hold only the legs that were seen, or the spread itself if none was.",
)
OVERFILL = TOPIC.declare(
    "overfill",
    severity="error",
    origin="exchange",
    title="A fill is larger than what was left of its order",
    advice="Compare the order's timeline with Drop Copy.",
)
TRADE_BUST = TOPIC.declare(
    "trade-bust",
    severity="warning",
    origin="exchange",
    title="CME cancelled a trade",
    advice=(
        "It no longer counts in filled_qty or in positions, and its quantity is not working again. Check "
        "any hedge of it."
    ),
)
TRADE_CORRECTION = TOPIC.declare(
    "trade-correction",
    severity="warning",
    origin="exchange",
    title="CME corrected a trade's price",
    advice="Fills and average prices use the new price. Check that the firm's books do.",
)
DUPLICATE_REPORT = TOPIC.declare(
    "duplicate-report",
    severity="info",
    origin="exchange",
    title="A report came again",
    advice="It counts once. Check that the client did not count it twice.",
)


@TOPIC.on_note(UnseenQuantity)
def missing_fill(evidence: Evidence, note: UnseenQuantity) -> Iterator[Finding]:
    # An order that began before the capture did is expected to have fills that are not in it.
    flags = evidence.orders.table[note.order, OrderCol.FLAGS]
    if not note.qty or not flags & (OrderFlag.ASKED | OrderFlag.ACKNOWLEDGED):
        return
    text = f"CumQty shows {note.qty} more filled than the reports in the capture add up to"
    origin = None
    if evidence.may_lack_history(note.order, note.message):
        text += "; the capture has a gap there"
        session = evidence.session(note.message)
        if not evidence.never_came(session, evidence.order_began(note.order), evidence.time(note.message)):
            origin = "capture"
    yield evidence.at(MISSING_FILL, note.message, text, origin=origin)


@TOPIC.detector
def missing_legs(evidence: Evidence) -> Iterator[Finding]:
    orders = evidence.orders
    reported = orders.reported_legs()
    announced = orders.announced_legs()
    is_spread = orders.is_standing & (orders.fills[:, FillCol.KIND] == FillKind.SPREAD)
    for fill in np.flatnonzero(is_spread & (reported < announced)).tolist():
        message = int(orders.fills[fill, FillCol.MESSAGE])
        time = evidence.time(message)
        is_lost = evidence.losses.between(evidence.session(message).index, CME, time, time + NEARBY)
        is_cut_off = message + announced[fill] >= evidence.index.count  # The capture ends among its legs.
        text = f"The capture has {reported[fill]} of the spread fill's {plural(announced[fill], 'leg')}"
        yield evidence.at(MISSING_LEGS, message, text, origin="capture" if is_lost or is_cut_off else None)


@TOPIC.on_note(Overfill)
def overfill(evidence: Evidence, note: Overfill) -> Iterator[Finding]:
    # A replace that we did not see would explain it.
    if any(epoch.counters[CME].gaps for epoch in evidence.session(note.message).epochs):
        return
    if any(evidence.may_lack_history(note.order, note.message, sender) for sender in (CLIENT, CME)):
        return
    yield evidence.at(OVERFILL, note.message, f"A fill of {note.qty} came when {note.leaves_qty} was left")


@TOPIC.on_note(Amendment)
def bust_or_correction(evidence: Evidence, note: Amendment) -> Iterator[Finding]:
    if not note.is_repeat:
        kind = TRADE_BUST if note.is_bust else TRADE_CORRECTION
        yield evidence.at(kind, note.message, amendment_text(evidence.analysis, note))


@TOPIC.on_notes(Duplicate)
def duplicate_reports(evidence: Evidence, messages: Ints) -> Iterator[Alike]:
    is_flagged = evidence.index["flagged"][messages].astype(np.bool_)
    for how, is_so in (("flagged as a replay", is_flagged), ("not flagged as a replay", ~is_flagged)):
        text = f"This report was seen before; it is {how}"
        yield Alike(DUPLICATE_REPORT, messages[is_so], always(text), always(how))
