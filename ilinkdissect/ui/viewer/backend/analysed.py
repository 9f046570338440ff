"""An analysed capture as the viewer needs it, with its findings sorted by message and by time."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.engine.analysed import AnalysedCapture, Scope
from ilinkdissect.engine.tables import make_table
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.table import Table
from ilinkdissect.results.columns import Chosen
from ilinkdissect.results.findings import pointed_at
from ilinkdissect.ui.viewer.backend.tasks import Task


class Flag(NamedTuple):
    """A finding, as a message bears it."""

    severity: str
    code: str
    text: str


class FlaggedCapture(AnalysedCapture):
    """The analysis of the first `size` messages, with all that the screen shows worked out beforehand."""

    def __init__(self, plain: AnalysedCapture, task: Task[None]) -> None:
        super().__init__(plain.analysis, plain.orders, plain.decoders)
        task.step(1)
        findings = self.findings
        task.step(1)
        _ = self.annotator, self.filter_columns, self.labels  # Made now, they can't hold up the screen later.
        self.flags: dict[int, list[Flag]] = {}  # by message, worst first
        times: dict[str, list[int]] = {severity: [] for severity in SEVERITIES}
        for finding, messages in zip(findings, pointed_at(self.orders, findings), strict=True):
            flag = Flag(finding.severity or FINDING_KINDS[finding.code].severity, finding.code, finding.text)
            times[flag.severity].append(finding.stamp.time)
            for message in messages:
                self.flags.setdefault(message, []).append(flag)
        for flags in self.flags.values():
            flags.sort(key=lambda flag: SEVERITIES.index(flag.severity))
        self.flagged: Ints = np.array(sorted(self.flags), np.int64)
        self.finding_times: dict[str, Ints] = {
            name: np.array(sorted(times[name]), np.int64) for name in times
        }

    @property
    def has_quotes(self) -> bool:
        quotes = self.analysis.quotes
        return quotes is not None and len(quotes.listed) > 0

    def mask_of(self, ids: Ints) -> Mask:
        """Tell for each analysed message whether it is among these, which are in order."""
        is_chosen = np.zeros(self.size, np.bool_)
        is_chosen[ids[: ids.searchsorted(self.size)]] = True
        return is_chosen

    def table(self, name: str, ids: Ints | None) -> Table:
        """Return one of the engine's tables, with the rows that any of these messages has a part in."""
        chosen = Chosen(messages=None if ids is None else self.mask_of(ids))
        table = make_table(name, Scope(self, chosen))
        table.records(0, 1)  # The first row works out what all of them share.
        return table
