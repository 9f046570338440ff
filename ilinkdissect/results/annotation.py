"""Tell a message's tree what only the analysis knows."""

from collections.abc import Sequence

import numpy as np

from ilinkdissect.analysis.findings.answers import STATUS_REJECTED
from ilinkdissect.analysis.findings.capture import notice_text
from ilinkdissect.analysis.findings.outcomes import REFUSALS, Outcomes
from ilinkdissect.analysis.orders.amendments import amendment_text
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.orders.notes import Amendment, Duplicate, Notes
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
from ilinkdissect.wire.stream_numbers import connection_of

FRAMING_FAULTS = ("bad-checksum", "bad-length")  # the notices that are about one message
MASS_ACTION_REJECTED = 0  # a MassActionResponse


class Annotator:
    """Gives the `Context` of a message's tree: its venue, the rules that it breaks, and remarks on it.

    One that is made before the first batch follows a reading, and knows that answers may still come.
    """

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
        venue, why = self._venues.of(connection_of(stream), order_id, security_id)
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
        context.remarks += self._remarks(message)
        context.faults += self._framing_faults(stream, position)
        return context

    def _remarks(self, message: int) -> list[str]:
        remarks = []
        for note in Notes(self.analysis.tables, self.analysis.index).at(message):
            if isinstance(note, Amendment):
                remarks.append(amendment_text(self.analysis, note))
            elif isinstance(note, Duplicate):
                remarks.append("Seen before, and counted once")
        return remarks

    def _framing_faults(self, stream: int, position: int) -> list[str]:
        notices = self.analysis.reading.notices.all
        for notice in notices[self._notices_read :]:
            if notice.code in FRAMING_FAULTS:
                self._faults.setdefault((notice.stream, notice.position), []).append(notice)
        self._notices_read = len(notices)
        return [notice_text(notice) for notice in self._faults.get((stream, position), ())]

    def _order(self, event: list[int], message: int) -> tuple[int, int]:
        """Return the OrderID and SecurityID of a request's order, or those that any other message bears."""
        if order := self._outcomes.orders_of(np.array([message])).item():
            row = self.analysis.tables.orders.array()[order].tolist()
            return row[OrderCol.ORDER_ID], row[OrderCol.SECURITY_ID]
        return event[EventCol.ORDER_ID], event[EventCol.SECURITY_ID]

    def _outcome(self, batch: Batch, event: list[int], message: int) -> Outcome:
        if batch.messages[0, MessageCol.DIRECTION] != Direction.FROM_CME:
            return Outcome(self._outcomes.of(np.array([message])).item())
        kind = event[EventCol.KIND]
        if kind == EventKind.MASS_REPORT:
            is_refusal = event[EventCol.MASS_ACTION_RESPONSE] == MASS_ACTION_REJECTED
        elif kind == EventKind.OTHER_REPORT:
            is_refusal = event[EventCol.QUOTE_STATUS] == STATUS_REJECTED
        else:
            is_refusal = kind in REFUSALS
        return Outcome.REFUSED if is_refusal else Outcome.ACCEPTED
