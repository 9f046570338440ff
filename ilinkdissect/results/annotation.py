"""Tell a message's tree what only the analysis knows."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from ilinkdissect.analysis.findings.capture import notice_text
from ilinkdissect.analysis.findings.checks import QUOTE_REJECTED
from ilinkdissect.analysis.findings.orders import amendment_text
from ilinkdissect.analysis.findings.outcomes import REFUSALS, Outcomes
from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.pipeline import Investigation
from ilinkdissect.analysis.venues.of_orders import OrderVenues
from ilinkdissect.decode import columns as d
from ilinkdissect.decode.envelope import kinds
from ilinkdissect.decode.rules import RuleChecker
from ilinkdissect.model.fields import Rule
from ilinkdissect.model.tree import Outcome
from ilinkdissect.results.trees import VENUES, Context, holds_at
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import columns as w
from ilinkdissect.wire.notices import Notice

FRAMING_FAULTS = ("bad-checksum", "bad-length")


class Annotator:
    """One that is made before the first batch follows a reading, and knows that answers may still come."""

    def __init__(self, investigation: Investigation, rules: Sequence[Rule]) -> None:
        self.investigation = investigation
        self.checker = RuleChecker(investigation.decoder, rules)
        self._outcomes = Outcomes(investigation, is_reading=not investigation.index.count)
        self._venues = OrderVenues(investigation)
        self._faults: dict[tuple[int, int], list[Notice]] = {}  # by stream and position
        self._notices_read = 0

    def context(self, batch: Batch, message: int) -> Context:
        """`batch` holds the one message, and `message` is its place in the investigation."""
        investigation = self.investigation
        stream, position = batch.messages[0, [w.M_STREAM, w.M_POSITION]].tolist()
        event = investigation.events.read(batch).messages[0].tolist()
        order_id, security_id = self._order(event, message)
        venue, why = self._venues.of(stream >> 1, order_id, security_id)
        context = Context(
            venue,
            self.checker.by_kind.get(int(kinds(batch)[0]), ()),
            [rule for rule, _ in self.checker.broken(batch)],
            investigation.options.instruments,
        )
        if any(venue is None or holds_at(rule, venue) for rule in context.broken):
            context.outcome = self._outcome(batch, event, message)
        if context.outcome is not Outcome.ACCEPTED and not self._venues.is_certain(order_id):
            context.rests_on_others = any(rule.venues and holds_at(rule, venue) for rule in context.broken)
        if batch.messages[0, w.M_PROTOCOL] != w.OTHER_FIX:
            context.remarks.append(f"venue {VENUES[venue] if venue else 'unknown'}: {why}")
        notes = investigation.book.notes.array()[1:]
        first, end = (bisect(notes[:, a.N_MESSAGE], message) for bisect in (bisect_left, bisect_right))
        for note in notes[first:end].tolist():
            if note[a.N_CODE] in (a.AMENDED_FILL, a.AMENDED_AGAIN):
                context.remarks.append(amendment_text(investigation, note))
            elif note[a.N_CODE] == a.DUPLICATE:
                context.remarks.append("Seen before, and counted once")
        notices = investigation.reading.notices.all
        for notice in notices[self._notices_read :]:
            if notice.code in FRAMING_FAULTS:
                self._faults.setdefault((notice.stream, notice.position), []).append(notice)
        self._notices_read = len(notices)
        context.faults += [notice_text(notice) for notice in self._faults.get((stream, position), ())]
        return context

    def _order(self, event: list[int], message: int) -> tuple[int, int]:
        """Return the OrderID and SecurityID of a request's order, or those that any other message bears."""
        if order := self._outcomes.orders_of(np.array([message])).item():
            row = self.investigation.book.orders.array()[order].tolist()
            return row[a.O_ID], row[a.O_SECURITY]
        return event[d.E_ORDER], event[d.E_SECURITY]

    def _outcome(self, batch: Batch, event: list[int], message: int) -> Outcome:
        if batch.messages[0, w.M_DIRECTION] != w.FROM_CME:
            return Outcome(self._outcomes.of(np.array([message])).item())
        kind, variant = event[d.E_KIND], event[d.E_VARIANT]
        is_refusal = kind in REFUSALS or (kind, variant) in (
            (d.MASS_REPORT, 0),
            (d.OTHER_REPORT, QUOTE_REJECTED),
        )
        return Outcome.REFUSED if is_refusal else Outcome.ACCEPTED
