"""An order ended without the client's asking, or the reports disagree on whether it has ended."""

from collections.abc import Iterator
from typing import NamedTuple

from ilinkdissect.analysis.findings.finding import NEARBY, Evidence, Finding
from ilinkdissect.analysis.findings.picked import EventBatch
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.orders.columns import OrderStatus
from ilinkdissect.analysis.orders.notes import Restatement, StatusMismatch
from ilinkdissect.analysis.orders.orders import STATUS_NAMES
from ilinkdissect.analysis.sessions import CME
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.events import NO
from ilinkdissect.model.values import plural
from ilinkdissect.native.constants import NONE

TOPIC = Topic()

CANCEL_ON_DISCONNECT = TOPIC.declare(
    "cancel-on-disconnect",
    severity="warning",
    origin=None,
    title="CME cancelled an order because its session dropped",
    advice="The client learns of it only after it reconnects. `sessions` shows why the line dropped.",
)
SELF_MATCH_CANCEL = TOPIC.declare(
    "self-match-cancel",
    severity="warning",
    origin="client",
    title="CME cancelled an order to prevent a self-match",
    advice="Another order with the same self-match ID would have traded with it.",
)
UNSOLICITED_CANCEL = TOPIC.declare(
    "unsolicited-cancel",
    severity="warning",
    origin="exchange",
    title="An order was cancelled by the exchange or by a risk control",
    advice="The client did not ask for it. The reason says who did.",
)
STATUS_MISMATCH = TOPIC.declare(
    "status-mismatch",
    severity="warning",
    origin=None,
    title="A status report disagrees with the reports before it",
    advice=(
        "The order is shown as the status report has it. Some report did not reach the capture, or the "
        "client."
    ),
)
MASS_ACTION_MISMATCH = TOPIC.declare(
    "mass-action-mismatch",
    severity="warning",
    origin=None,
    title="A mass cancel's fragments don't add up",
    advice="Orders in a missing fragment still show as working.",
)

# By ExecRestatementReason. `ilinkdissect fields ExecRestatementReason` says what each code means.
RESTATEMENTS = {
    100: CANCEL_ON_DISCONNECT,
    **dict.fromkeys((103, 107), SELF_MATCH_CANCEL),
    **dict.fromkeys((8, 104, 105, 106, 111), UNSOLICITED_CANCEL),
}


@TOPIC.on_note(Restatement)
def unasked_cancel(evidence: Evidence, note: Restatement) -> Iterator[Finding]:
    if note.reason in RESTATEMENTS:
        said = evidence.analysis.said[note.message]
        text = f"{said.trade or 'An order'} was cancelled: {said.reason}"
        yield evidence.at(RESTATEMENTS[note.reason], note.message, text, said.reason)


@TOPIC.on_note(StatusMismatch)
def status_mismatch(evidence: Evidence, note: StatusMismatch) -> Iterator[Finding]:
    if note.ours == OrderStatus.WORKING and evidence.orders.last_replays[note.order] > note.message:
        return  # It overtook the replay of the report that ended the order.
    ours, theirs = STATUS_NAMES[note.ours], STATUS_NAMES[note.theirs]
    text = f"CME says that the order is {theirs}; its reports left it {ours}"
    origin = "capture" if evidence.may_lack_history(note.order, note.message) else None
    yield evidence.at(STATUS_MISMATCH, note.message, text, origin=origin)


class MassFragment(NamedTuple):
    """One message of the report on a mass cancel."""

    message: int
    report: tuple[int, int]  # its epoch and its MassActionReportID
    total: int  # TotalAffectedOrders
    order_ids: list[int]
    is_last: bool
    is_replay: bool


@TOPIC.scan_events
def mass_fragments(decoded: EventBatch) -> Iterator[MassFragment]:
    for row in decoded.rows_of_kind(EventKind.MASS_REPORT).tolist():
        event = decoded.events[row].tolist()
        if event[EventCol.COPIED_TYPE] != NONE:  # It is a Drop Copy.
            continue
        start, end = decoded.entries[:, EventCol.ROW].searchsorted([row, row + 1]).tolist()
        yield MassFragment(
            message=decoded.first + row,
            report=(int(decoded.epochs[row]), event[EventCol.MASS_REPORT_ID]),
            total=event[EventCol.AFFECTED_ORDERS],
            order_ids=decoded.entries[start:end, EventCol.ORDER_ID].tolist(),
            is_last=event[EventCol.IS_LAST_FRAGMENT] not in (0, NO),
            is_replay=bool(event[EventCol.IS_REPLAY]),
        )


def _mass_reports(fragments: list[MassFragment]) -> list[list[MassFragment]]:
    """Group the fragments by report. Once a report has ended, its ID may be used again."""
    reports: list[list[MassFragment]] = []
    current: dict[tuple[int, int], list[MassFragment]] = {}
    ended: set[tuple[int, int]] = set()
    for fragment in fragments:
        key = fragment.report
        if key not in current or (key in ended and not fragment.is_replay):
            current[key] = []
            reports.append(current[key])
            ended.discard(key)
        current[key].append(fragment)
        if fragment.is_last:
            ended.add(key)
    return reports


@TOPIC.detector
def mass_action_mismatches(evidence: Evidence) -> Iterator[Finding]:
    for report in _mass_reports(evidence.scanned(mass_fragments)):
        # A fragment is known by its first OrderID, so that a repeat counts once.
        sizes = {fragment.order_ids[0]: len(fragment.order_ids) for fragment in report if fragment.order_ids}
        listed = sum(sizes.values())
        total = report[0].total
        if total < 0 or listed == total:
            continue
        message = report[-1].message
        time = evidence.time(message)
        is_lost = evidence.losses.between(evidence.session(message).index, CME, time - NEARBY, time + NEARBY)
        has_ended = any(fragment.is_last for fragment in report)
        is_cut_off = not has_ended and evidence.analysis.reading.last_time - time < NEARBY
        text = f"The mass cancel affected {plural(total, 'order')}, but its fragments list {listed}"
        origin = "capture" if is_lost or is_cut_off else None
        yield evidence.at(MASS_ACTION_MISMATCH, message, text, origin=origin)
