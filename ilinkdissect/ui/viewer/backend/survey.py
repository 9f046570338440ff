"""What the viewer asks of the analysis: findings by message, requests and responses, and tables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.columns import RequestCol
from ilinkdissect.engine.context import in_context
from ilinkdissect.engine.study import Study
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.findings import FINDING_KINDS, SEVERITIES
from ilinkdissect.model.table import Table
from ilinkdissect.results.columns import Chosen
from ilinkdissect.results.findings import findings_table, pointed_at
from ilinkdissect.results.orders import fills_table, latency_table, orders_table
from ilinkdissect.results.sessions import sessions_table
from ilinkdissect.ui.viewer.backend.tasks import Task

TABLES: dict[str, Callable[[Study, Chosen], Table]] = {
    "orders": lambda study, chosen: orders_table(study.orders, chosen, ()),
    "fills": lambda study, chosen: fills_table(study.orders, chosen),
    "sessions": lambda study, chosen: sessions_table(study.orders, chosen),
    "findings": lambda study, chosen: findings_table(study.orders, study.findings, chosen),
    "latency": lambda study, chosen: latency_table(study.orders, chosen),
}


class Flag(NamedTuple):
    """A finding, as a message bears it."""

    severity: str
    code: str
    text: str


class Survey:
    """The analysis of the first `size` messages."""

    def __init__(self, study: Study, task: Task[None]) -> None:
        self.study, self.size = study, study.analysis.index.count
        task.step(1)
        findings = study.findings
        task.step(1)
        self.annotator, self.analysed = study.annotator, study.analysed
        self.labels = study.analysis.session_labels()
        self.flags: dict[int, list[Flag]] = {}  # by message, worst first
        times: dict[str, list[int]] = {severity: [] for severity in SEVERITIES}
        for finding, messages in zip(findings, pointed_at(study.orders, findings), strict=True):
            flag = Flag(FINDING_KINDS[finding.code].severity, finding.code, finding.text)
            times[flag.severity].append(finding.stamp.time)
            for message in messages:
                self.flags.setdefault(message, []).append(flag)
        for flags in self.flags.values():
            flags.sort(key=lambda flag: SEVERITIES.index(flag.severity))
        self.flagged: Ints = np.array(sorted(self.flags), np.int64)
        self.finding_times: dict[str, Ints] = {
            name: np.array(sorted(times[name]), np.int64) for name in times
        }

    def counterpart(self, message: int) -> int | None:
        """Return a request's first response, or the request that a message was first to answer."""
        requests = self.study.orders.tables.requests.array()[1:]
        for ours, theirs in (
            (RequestCol.MESSAGE, RequestCol.RESPONSE),
            (RequestCol.RESPONSE, RequestCol.MESSAGE),
        ):
            others = requests[:, theirs][requests[:, ours] == message]
            if np.any(others >= 0):
                return int(others[others >= 0].min())
        return None

    def chosen(self, ids: Ints | None) -> Chosen:
        if ids is None:
            return Chosen()
        is_chosen = np.zeros(self.size, np.bool_)
        is_chosen[ids[: ids.searchsorted(self.size)]] = True
        return Chosen(messages=is_chosen)

    def table(self, name: str, ids: Ints | None) -> Table:
        """Return one of TABLES, with the rows that any of these messages has a part in."""
        table = in_context(TABLES[name](self.study, self.chosen(ids)), self.study.orders)
        table.records(0, 1)  # The first row works out what all of them share.
        return table
