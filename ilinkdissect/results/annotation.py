"""Tell a message's tree what only the analysis knows."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from ilinkdissect.analysis.findings.capture import notice_text
from ilinkdissect.analysis.findings.checks import QUOTE_REJECTED
from ilinkdissect.analysis.findings.orders import amendment_text
from ilinkdissect.analysis.findings.outcomes import REFUSALS, Outcomes
from ilinkdissect.analysis.orders.columns import NoteCol, NoteKind, OrderCol
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.analysis.venues.of_orders import OrderVenues
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.envelope import kinds
from ilinkdissect.decode.rules import RuleChecker
from ilinkdissect.model.fields import Rule
from ilinkdissect.model.tree import Outcome
from ilinkdissect.model.venues import VENUES, holds_at
from ilinkdissect.results.trees import Context
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol, ProtocolId
from ilinkdissect.wire.notices import Notice

FRAMING_FAULTS = ("bad-checksum", "bad-length")


class Annotator:
    """One that is made before the first batch follows a reading, and knows that answers may still come."""

    def __init__(self, analysis: Analysis, rules: Sequence[Rule]) -> None:
        self.analysis = analysis
        self.checker = RuleChecker(analysis.decoder, rules)
        self._outcomes = Outcomes(analysis, is_reading=not analysis.index.count)
        self._venues = OrderVenues(analysis)
        self._faults: dict[tuple[int, int], list[Notice]] = {}  # by stream and position
        self._notices_read = 0

    def context(self, batch: Batch, message: int) -> Context:
        """`batch` holds the one message, and `message` is its place in the analysis."""
        analysis = self.analysis
        stream, position = batch.messages[0, [MessageCol.STREAM, MessageCol.POSITION]].tolist()
        event = analysis.events.read(batch).messages[0].tolist()
        order_id, security_id = self._order(event, message)
        venue, why = self._venues.of(stream >> 1, order_id, security_id)
        context = Context(
            venue,
            self.checker.by_kind.get(int(kinds(batch)[0]), ()),
            [rule for rule, _ in self.checker.broken(batch)],
            analysis.options.instruments,
        )
        if any(venue is None or holds_at(rule, venue) for rule in context.broken):
            context.outcome = self._outcome(batch, event, message)
        if context.outcome is not Outcome.ACCEPTED and not self._venues.is_certain(order_id):
            context.rests_on_others = any(rule.venues and holds_at(rule, venue) for rule in context.broken)
        if batch.messages[0, MessageCol.PROTOCOL] != ProtocolId.OTHER_FIX:
            context.remarks.append(f"venue {VENUES[venue] if venue else 'unknown'}: {why}")
        notes = analysis.tables.notes.array()[1:]
        first, end = (bisect(notes[:, NoteCol.MESSAGE], message) for bisect in (bisect_left, bisect_right))
        for note in notes[first:end].tolist():
            if note[NoteCol.CODE] in (NoteKind.AMENDED_FILL, NoteKind.AMENDED_AGAIN):
                context.remarks.append(amendment_text(analysis, note))
            elif note[NoteCol.CODE] == NoteKind.DUPLICATE:
                context.remarks.append("Seen before, and counted once")
        notices = analysis.reading.notices.all
        for notice in notices[self._notices_read :]:
            if notice.code in FRAMING_FAULTS:
                self._faults.setdefault((notice.stream, notice.position), []).append(notice)
        self._notices_read = len(notices)
        context.faults += [notice_text(notice) for notice in self._faults.get((stream, position), ())]
        return context

    def _order(self, event: list[int], message: int) -> tuple[int, int]:
        """Return the OrderID and SecurityID of a request's order, or those that any other message bears."""
        if order := self._outcomes.orders_of(np.array([message])).item():
            row = self.analysis.tables.orders.array()[order].tolist()
            return row[OrderCol.ORDER_ID], row[OrderCol.SECURITY_ID]
        return event[EventCol.ORDER_ID], event[EventCol.SECURITY_ID]

    def _outcome(self, batch: Batch, event: list[int], message: int) -> Outcome:
        if batch.messages[0, MessageCol.DIRECTION] != Direction.FROM_CME:
            return Outcome(self._outcomes.of(np.array([message])).item())
        kind, variant = event[EventCol.KIND], event[EventCol.VARIANT]
        is_refusal = kind in REFUSALS or (kind, variant) in (
            (EventKind.MASS_REPORT, 0),
            (EventKind.OTHER_REPORT, QUOTE_REJECTED),
        )
        return Outcome.REFUSED if is_refusal else Outcome.ACCEPTED
