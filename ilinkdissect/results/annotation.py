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
from ilinkdissect.model.arrays import Ints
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


def broken_rules(checker: RuleChecker, batch: Batch) -> list[list[Rule]]:
    """Return the rules that each message breaks."""
    broken: list[list[Rule]] = [[] for _ in range(len(batch))]
    for rule, rows in checker.broken(batch):
        for row in rows.tolist():
            broken[row].append(rule)
    return broken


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

    def contexts(self, batch: Batch, messages: Ints) -> list[Context]:
        """`messages` has the place in the analysis of each message of the batch."""
        analysis = self.analysis
        streams, positions, protocols = batch.messages[
            :, [MessageCol.STREAM, MessageCol.POSITION, MessageCol.PROTOCOL]
        ].T
        events = analysis.events.read(batch).messages
        order_ids, security_ids = self._orders(events, messages)
        venues = self._venues.of_each(connection_of(streams).tolist(), order_ids, security_ids.tolist())
        rules = zip(kinds(batch).tolist(), broken_rules(self.checker, batch), strict=True)
        contexts = [
            Context(venue, self.checker.by_kind.get(kind, ()), broken, analysis.options.instruments)
            for (venue, _), (kind, broken) in zip(venues, rules, strict=True)
        ]
        self._add_outcomes(contexts, batch, events, messages)
        for row in np.flatnonzero(~self._venues.are_certain(order_ids)).tolist():
            told = contexts[row]
            if told.outcome is not Outcome.ACCEPTED:
                told.rests_on_others = any(rule.venues and holds_at(rule, told.venue) for rule in told.broken)
        for row in np.flatnonzero(protocols != ProtocolId.OTHER_FIX).tolist():
            venue, why = venues[row]
            contexts[row].remarks.append(f"venue {VENUES[venue] if venue else 'unknown'}: {why}")
        places = zip(contexts, messages.tolist(), streams.tolist(), positions.tolist(), strict=True)
        for told, message, stream, position in places:
            told.remarks += self._remarks(message)
            told.faults += self._framing_faults(stream, position)
        return contexts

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

    def _orders(self, events: Ints, messages: Ints) -> tuple[Ints, Ints]:
        """Return the OrderID and SecurityID of a request's order, or those that any other message bears."""
        orders = self._outcomes.orders_of(messages)
        table = self.analysis.tables.orders.array()
        return (
            np.where(orders, table[orders, OrderCol.ORDER_ID], events[:, EventCol.ORDER_ID]),
            np.where(orders, table[orders, OrderCol.SECURITY_ID], events[:, EventCol.SECURITY_ID]),
        )

    def _add_outcomes(self, contexts: list[Context], batch: Batch, events: Ints, messages: Ints) -> None:
        """An outcome matters only to a message that may break a rule at its venue."""
        requests = []
        for row, told in enumerate(contexts):
            if any(told.venue is None or holds_at(rule, told.venue) for rule in told.broken):
                if batch.messages[row, MessageCol.DIRECTION] == Direction.FROM_CME:
                    told.outcome = _outcome_told_by(events[row].tolist())
                else:
                    requests.append(row)
        if requests:
            for row, outcome in zip(requests, self._outcomes.of(messages[requests]).tolist(), strict=True):
                contexts[row].outcome = Outcome(outcome)


def _outcome_told_by(event: list[int]) -> Outcome:
    kind = event[EventCol.KIND]
    if kind == EventKind.MASS_REPORT:
        is_refusal = event[EventCol.MASS_ACTION_RESPONSE] == MASS_ACTION_REJECTED
    elif kind == EventKind.OTHER_REPORT:
        is_refusal = event[EventCol.QUOTE_STATUS] == STATUS_REJECTED
    else:
        is_refusal = kind in REFUSALS
    return Outcome.REFUSED if is_refusal else Outcome.ACCEPTED
