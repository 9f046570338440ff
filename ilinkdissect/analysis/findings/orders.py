"""Word what the order engine noted."""

from collections.abc import Iterator

import numpy as np

from ilinkdissect.analysis.findings.finding import Evidence, Finding
from ilinkdissect.analysis.orders.columns import (
    LEGS_SHIFT,
    FillCol,
    FillFlag,
    NoteCol,
    NoteKind,
    OrderCol,
    OrderFlag,
    OrderStatus,
)
from ilinkdissect.analysis.orders.orders import STATUS_NAMES
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.analysis.sessions import CLIENT, CME
from ilinkdissect.decode.columns import EventKind, FillKind
from ilinkdissect.model.values import decimal_text, plural
from ilinkdissect.native.constants import NONE

REFUSALS = {
    EventKind.REJECTED: ("order-rejected", "{trade} was rejected: {reason}"),
    EventKind.BUSINESS_REJECT: ("business-reject", "CME refused a message: {reason}"),
    EventKind.CANCEL_REJECTED: ("cancel-rejected", "A cancel was refused: {reason}"),
    EventKind.REPLACE_REJECTED: ("cancel-rejected", "A replace was refused: {reason}"),
    EventKind.MASS_REPORT: ("cancel-rejected", "A mass cancel was refused: {reason}"),
}
RESTATEMENTS = {100: "cancel-on-disconnect", 103: "self-match-cancel", 107: "self-match-cancel"}
RESTATEMENTS |= dict.fromkeys((8, 104, 105, 106, 111), "unsolicited-cancel")
NEARBY = 10**9  # A loss within so many nanoseconds may have taken the rest of a report.


def _first_telling(analysis: Analysis, repeat: list[int]) -> list[int]:
    """Return the note of the bust or correction that `repeat` repeats, for that has the old price."""
    notes, kinds = analysis.tables.notes.array(), analysis.index["kind"]
    same = [NoteCol.ORDER, NoteCol.OTHER, NoteCol.THIRD]
    notes = notes[
        (notes[:, NoteCol.CODE] == NoteKind.AMENDED_FILL)
        & (notes[:, NoteCol.MESSAGE] < repeat[NoteCol.MESSAGE])
    ]
    is_same = (notes[:, same] == [repeat[column] for column in same]).all(axis=1)
    is_same &= kinds[notes[:, NoteCol.MESSAGE]] == kinds[repeat[NoteCol.MESSAGE]]
    found: list[int] = notes[is_same][-1].tolist() if is_same.any() else repeat
    return found


def amendment_text(analysis: Analysis, note: list[int]) -> str:
    """Name the fill that a bust or a correction is of, with its old and new price."""
    index, message = analysis.index, note[NoteCol.MESSAGE]
    if note[NoteCol.CODE] == NoteKind.AMENDED_AGAIN:
        note = _first_telling(analysis, note)
    fill = analysis.tables.fills.array()[note[NoteCol.OTHER]].tolist()
    is_bust = index["kind"][message] == EventKind.BUST
    named = f"a fill of {fill[FillCol.QTY]} that is not in the capture"
    if not note[NoteCol.OTHER]:
        named = "a fill that is not in the capture"
    elif not fill[FillCol.FLAGS] & FillFlag.PHANTOM:
        place = "line" if analysis.reading.connections[index["stream"][message] >> 1].number < 0 else "packet"
        exec_id = analysis.spellings.exec_id(fill[FillCol.EXEC_ID_TEXT])
        named = f"the fill of {fill[FillCol.QTY]} in {place} {index.packet_numbers(fill[FillCol.MESSAGE])}"
        named += f" (ExecID {exec_id})" if exec_id else ""
    old = "unknown" if note[NoteCol.AMOUNT] == NONE else decimal_text(note[NoteCol.AMOUNT])
    new = "unknown" if note[NoteCol.THIRD] == NONE else decimal_text(note[NoteCol.THIRD])
    return f"Busts {named}, price {old}" if is_bust else f"Corrects {named}: price {old} -> {new}"


def from_notes(evidence: Evidence) -> Iterator[Finding]:
    for note in evidence.orders.tables.notes.array()[1:].tolist():
        if reader := NOTE_READERS.get(note[NoteCol.CODE]):
            yield from reader(evidence, note, note[NoteCol.MESSAGE])


def _refusal(evidence: Evidence, note: list[int], message: int) -> Iterator[Finding]:
    kind, said = int(evidence.index["kind"][message]), evidence.analysis.said[message]
    if kind == EventKind.NOT_APPLIED:
        text = f"CME did not apply {plural(max(0, note[NoteCol.OTHER]), 'message')} from number {note[NoteCol.AMOUNT]}"
        yield evidence.at("not-applied", message, text)
        return
    code, words = REFUSALS[kind]
    reason = said.reason or "no reason was given"
    yield evidence.at(code, message, words.format(trade=said.trade or "An order", reason=reason), reason)
    if said.is_throttling:
        yield evidence.at("throttled", message, f"CME refused a message for the session's rate: {reason}")


def _duplicate(evidence: Evidence, note: list[int], message: int) -> Iterator[Finding]:
    how = "flagged as a replay" if evidence.index["flagged"][message] else "not flagged as a replay"
    yield evidence.at("duplicate-report", message, f"This report was seen before; it is {how}", how)


def _was_lost(evidence: Evidence, order: int, message: int, senders: tuple[int, ...] = (CME,)) -> bool:
    """Tell whether the capture may lack a message of the order's life so far."""
    times, session = evidence.index["time"], evidence.session(message).index
    start, end = int(times[evidence.orders.table[order, OrderCol.FIRST_MESSAGE]]), int(times[message])
    return any(evidence.losses.between(session, sender, start, end) for sender in senders)


def _hole(evidence: Evidence, note: list[int], message: int) -> Iterator[Finding]:
    order = note[NoteCol.ORDER]
    if note[NoteCol.AMOUNT] and evidence.orders.table[order, OrderCol.FLAGS] & (
        OrderFlag.ASKED | OrderFlag.ACKNOWLEDGED
    ):
        is_lost = _was_lost(evidence, order, message)
        text = f"CumQty shows {note[NoteCol.AMOUNT]} more filled than the reports in the capture add up to"
        cause = "; the capture has a gap there" if is_lost else ""
        times = evidence.index["time"][
            [evidence.orders.table[order, OrderCol.FIRST_MESSAGE], message]
        ].tolist()
        is_ours = is_lost and not evidence.never_came(evidence.session(message), *times)
        yield evidence.at("missing-fill", message, text + cause, "", "capture" if is_ours else None)


def _amendment(evidence: Evidence, note: list[int], message: int) -> Iterator[Finding]:
    code = "trade-bust" if evidence.index["kind"][message] == EventKind.BUST else "trade-correction"
    yield evidence.at(code, message, amendment_text(evidence.analysis, note))


def _overfill(evidence: Evidence, note: list[int], message: int) -> Iterator[Finding]:
    # A replace that we did not see would explain it.
    has_gaps = any(epoch.counters[CME].gaps for epoch in evidence.session(message).epochs)
    if not has_gaps and not _was_lost(evidence, note[NoteCol.ORDER], message, (CLIENT, CME)):
        yield evidence.at(
            "overfill", message, f"A fill of {note[NoteCol.AMOUNT]} came when {note[NoteCol.OTHER]} was left"
        )


def _status(evidence: Evidence, note: list[int], message: int) -> Iterator[Finding]:
    if (
        note[NoteCol.AMOUNT] == OrderStatus.WORKING
        and evidence.orders.last_replays[note[NoteCol.ORDER]] > message
    ):
        return  # It overtook the replay of the report that ended the order.
    ours, theirs = STATUS_NAMES[note[NoteCol.AMOUNT]], STATUS_NAMES[note[NoteCol.OTHER]]
    text = f"CME says that the order is {theirs}; its reports left it {ours}"
    yield evidence.at(
        "status-mismatch",
        message,
        text,
        "",
        "capture" if _was_lost(evidence, note[NoteCol.ORDER], message) else None,
    )


def _restated(evidence: Evidence, note: list[int], message: int) -> Iterator[Finding]:
    if code := RESTATEMENTS.get(note[NoteCol.AMOUNT]):
        said = evidence.analysis.said[message]
        yield evidence.at(
            code, message, f"{said.trade or 'An order'} was cancelled: {said.reason}", said.reason
        )


NOTE_READERS = {
    NoteKind.REFUSAL: _refusal,
    NoteKind.DUPLICATE: _duplicate,
    NoteKind.HOLE: _hole,
    NoteKind.FIRST_HOLE: _hole,
    NoteKind.AMENDED_FILL: _amendment,
    NoteKind.OVERFILL: _overfill,
    NoteKind.STATUS_DIFFERS: _status,
    NoteKind.RESTATED: _restated,
}


def from_fills(evidence: Evidence) -> Iterator[Finding]:
    fills, legs, times = evidence.orders.fills, evidence.orders.reported_legs(), evidence.index["time"]
    announced = fills[:, FillCol.FLAGS] >> LEGS_SHIFT
    is_short = evidence.orders.is_standing & (fills[:, FillCol.KIND] == FillKind.SPREAD) & (legs < announced)
    for fill in np.flatnonzero(is_short).tolist():
        message = int(fills[fill, FillCol.MESSAGE])
        time = int(times[message])
        is_lost = evidence.losses.between(evidence.session(message).index, CME, time, time + NEARBY)
        is_lost |= message + announced[fill] >= evidence.index.count
        text = f"The capture has {legs[fill]} of the spread fill's {plural(announced[fill], 'leg')}"
        yield evidence.at("missing-legs", message, text, "", "capture" if is_lost else None)


def from_mass_reports(evidence: Evidence) -> Iterator[Finding]:
    checks = evidence.analysis.checks
    for report in checks.mass_reports.values() if checks else ():
        listed, time = sum(report.listed.values()), int(evidence.index["time"][report.message])
        if report.total >= 0 and listed != report.total:
            session = evidence.session(report.message).index
            is_lost = evidence.losses.between(session, CME, time - NEARBY, time + NEARBY)
            is_lost |= not report.is_ended and evidence.analysis.reading.last_time - time < NEARBY
            text = (
                f"The mass cancel affected {plural(report.total, 'order')}, but its fragments list {listed}"
            )
            yield evidence.at(
                "mass-action-mismatch", report.message, text, "", "capture" if is_lost else None
            )
