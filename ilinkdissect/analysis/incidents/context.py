"""What the rules of incidents ask about a finding: its session, its request, its orders and its outage."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_CONNECTION, NO_MESSAGE, Evidence, Finding
from ilinkdissect.analysis.incidents.outages import Outage, Outages
from ilinkdissect.analysis.orders.columns import OrderCol, RequestCol
from ilinkdissect.analysis.quotes.columns import PullCol, QuoteRequestCol
from ilinkdissect.analysis.sessions import Session
from ilinkdissect.analysis.sessions.counters import Gap

REPORTED_LATE = ("cancel-on-disconnect", "quotes-cancelled")  # CME tells of these after the next logon.


class Circumstances:
    """The evidence, with look-ups for the messages that have findings."""

    def __init__(self, evidence: Evidence, findings: list[Finding]) -> None:
        self.evidence = evidence
        self.orders = evidence.orders
        self.analysis = evidence.analysis
        self.outages = Outages(evidence)
        self._has_finding = np.zeros(evidence.index.count + 1, np.bool_)  # The last place is for NO_MESSAGE.
        self._has_finding[[finding.message for finding in findings]] = True
        self._has_finding[NO_MESSAGE] = False

    @cached_property
    def _owners(self) -> dict[int, list[int]]:
        by_message = defaultdict(list)
        for message, order in np.stack(self.orders.links(self._has_finding), 1).tolist():
            by_message[message].append(order)
        return dict(by_message)

    @cached_property
    def _requests(self) -> dict[int, int]:
        """By response: the message of the request that it answers."""
        table = self.analysis.tables.requests.array()[1:]
        pairs = [(table[:, RequestCol.RESPONSE], table[:, RequestCol.MESSAGE])]
        if quotes := self.analysis.quotes:
            pairs.append(
                (quotes.requests[:, QuoteRequestCol.RESPONSE], quotes.requests[:, QuoteRequestCol.MESSAGE])
            )
        found: dict[int, int] = {}
        for responses, requests in pairs:
            is_wanted = self._has_finding[responses]
            found.update(zip(responses[is_wanted].tolist(), requests[is_wanted].tolist(), strict=True))
        for race in self.evidence.timing.races.values():  # A pending report may have come before the refusal.
            found[race.refusal] = table.item(race.request - 1, RequestCol.MESSAGE)
        return found

    @cached_property
    def pulls(self) -> dict[int, list[int]]:
        """The quote engine's row for each unsolicited cancel, by its message."""
        quotes = self.analysis.quotes
        return {pull[PullCol.MESSAGE]: pull for pull in quotes.pulls.tolist()} if quotes else {}

    @cached_property
    def _gaps(self) -> dict[int, list[Gap]]:
        by_message = defaultdict(list)
        for epoch in (epoch for session in self.analysis.ordered_sessions() for epoch in session.epochs):
            for gap in (gap for counter in epoch.counters for gap in counter.gaps):
                by_message[gap.revealed.message].append(gap)
        return dict(by_message)

    def gaps_at(self, finding: Finding) -> list[Gap]:
        """Return the sequence gaps that a finding's message revealed."""
        return self._gaps.get(finding.message, [])

    def orders_of(self, finding: Finding) -> list[int]:
        return self._owners.get(finding.message, [])

    def request_of(self, finding: Finding) -> int:
        """Return the request that a finding's message answers, or else that message."""
        return self._requests.get(finding.message, finding.message)

    def session_of(self, finding: Finding) -> Session | None:
        """What a Drop Copy tells of an order is the trouble of that order's own session."""
        if orders := self.orders_of(finding):
            session: Session = self.analysis.sessions.all[self.orders.table[orders[0], OrderCol.SESSION]]
            if session.members:
                return session
        member = (
            None if finding.connection == NO_CONNECTION else self.evidence.members.get(finding.connection)
        )
        return member.session if member else None

    def outage_of(self, finding: Finding) -> Outage | None:
        session = self.session_of(finding)
        if session is None:
            return None
        is_replay = finding.message != NO_MESSAGE and bool(self.evidence.index["flagged"][finding.message])
        return self.outages.at(session, finding.stamp.time, is_replay or finding.code in REPORTED_LATE)
