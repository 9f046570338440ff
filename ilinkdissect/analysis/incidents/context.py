"""What the rules of incidents ask about findings: their sessions, requests, orders and outages."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_MESSAGE, Evidence, Finding
from ilinkdissect.analysis.findings.owners import Owners
from ilinkdissect.analysis.findings.table import Findings
from ilinkdissect.analysis.incidents.outages import Outage, Outages
from ilinkdissect.analysis.orders.columns import OrderCol, RequestCol
from ilinkdissect.analysis.quotes.columns import PullCol, QuoteRequestCol
from ilinkdissect.analysis.sessions.counters import Gap
from ilinkdissect.model.arrays import Ints, groups

REPORTED_LATE = ("cancel-on-disconnect", "quotes-cancelled")  # CME tells of these after the next logon.
NO_SESSION = -1


class Circumstances:
    """The evidence, with look-ups for the messages that have findings. A session is its public number."""

    def __init__(self, evidence: Evidence, findings: Findings) -> None:
        self.evidence = evidence
        self.orders = evidence.orders
        self.analysis = evidence.analysis
        self.sessions = self.analysis.sessions.in_order()
        self.outages = Outages(evidence)
        self._messages = findings.column("message")
        self._by_connection, self._by_index = self.analysis.session_ids()

    @cached_property
    def owners(self) -> Owners:
        return Owners(self.orders, self._messages)

    @cached_property
    def _requests(self) -> Ints:
        """By message: the request that it answers, or NO_MESSAGE. The last place is for NO_MESSAGE itself."""
        found = np.full(self.evidence.index.count + 1, NO_MESSAGE, np.int32)
        table = self.analysis.tables.requests.array()
        found[table[1:, RequestCol.RESPONSE]] = table[1:, RequestCol.MESSAGE]
        if quotes := self.analysis.quotes:
            found[quotes.requests[:, QuoteRequestCol.RESPONSE]] = quotes.requests[:, QuoteRequestCol.MESSAGE]
        for race in self.evidence.timing.races.values():  # A pending report may have come before the refusal.
            found[race.refusal] = table[race.request, RequestCol.MESSAGE]
        found[NO_MESSAGE] = NO_MESSAGE
        return found  # type: ignore[return-value]

    @cached_property
    def pulls(self) -> dict[int, list[int]]:
        """The quote engine's row for each unsolicited cancel, by its message."""
        quotes = self.analysis.quotes
        return {pull[PullCol.MESSAGE]: pull for pull in quotes.pulls.tolist()} if quotes else {}

    @cached_property
    def _gaps(self) -> dict[int, list[Gap]]:
        by_message = defaultdict(list)
        for epoch in (epoch for session in self.sessions for epoch in session.epochs):
            for gap in (gap for counter in epoch.counters for gap in counter.gaps):
                by_message[gap.revealed.message].append(gap)
        return dict(by_message)

    def gaps_at(self, finding: Finding) -> list[Gap]:
        """Return the sequence gaps that a finding's message revealed."""
        return self._gaps.get(finding.message, [])

    def orders_of(self, findings: Findings) -> Ints:
        return self.owners.of(findings.column("message"))[0]

    def requests_of(self, findings: Findings) -> Ints:
        """Return the request that each finding's message answers, or else that message."""
        messages = findings.column("message")
        requests = self._requests[messages]
        return np.where(requests == NO_MESSAGE, messages, requests)

    def sessions_of(self, findings: Findings) -> Ints:
        """What a Drop Copy tells of an order is the trouble of that order's own session."""
        orders = self.owners.first_of(findings.column("message"))
        own = np.where(orders > 0, self._by_index[self.orders.table[:, OrderCol.SESSION][orders]], NO_SESSION)
        return np.where(own == NO_SESSION, self._by_connection[findings.column("connection")], own)

    def outages_of(self, findings: Findings) -> list[Outage | None]:
        messages, times = findings.column("message"), findings.column("time")
        is_late = findings.has_code(*REPORTED_LATE)
        is_late[messages != NO_MESSAGE] |= (
            self.evidence.index["flagged"][messages[messages != NO_MESSAGE]] != 0
        )
        found = np.full(len(findings), None)
        for session, places in groups(self.sessions_of(findings)).items():
            if session != NO_SESSION:
                found[places] = self.outages.at(self.sessions[session], times[places], is_late[places])
        outages: list[Outage | None] = found.tolist()
        return outages
