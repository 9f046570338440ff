"""An analysed capture as the viewer needs it, with its findings sorted by message and by time."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.engine.analysed import AnalysedCapture
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.results.findings import pointed_at
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.wire.columns import NO_TIME
from ilinkdissect.wire.stream_numbers import connection_of


class Extent(NamedTuple):
    """How far the reading had got when its last batch was spilled."""

    messages: int = 0
    connections: int = 0
    notices: int = 0
    last_time: int = NO_TIME


class Flag(NamedTuple):
    """A finding, as a message bears it."""

    severity: str
    code: str
    text: str


class FlaggedCapture(AnalysedCapture):
    """The analysis of the first `size` messages, with all that the screen shows worked out beforehand."""

    def __init__(self, plain: AnalysedCapture, task: Task[None], extent: Extent) -> None:
        super().__init__(plain.analysis, plain.orders, plain.decoders)
        self.extent = extent
        task.step(1)
        findings = self.findings
        task.step(1)
        _ = self.annotator, self.filter_columns, self.labels  # Made now, they can't hold up the screen later.
        self.flags: dict[int, list[Flag]] = {}  # by message, worst first
        self.finding_counts: Counter[str] = Counter()  # by severity
        for finding, messages in zip(findings, pointed_at(self.orders, findings), strict=True):
            flag = Flag(finding.severity or FINDING_KINDS[finding.code].severity, finding.code, finding.text)
            self.finding_counts[flag.severity] += 1
            for message in messages:
                self.flags.setdefault(message, []).append(flag)
        for flags in self.flags.values():
            flags.sort(key=lambda flag: SEVERITIES.index(flag.severity))
        self.flagged: Ints = np.array(sorted(self.flags), np.int64)
        self._sessions = self.session_ids()
        task.step(1)
        # An incident's story waits for its tab.
        starts = [incident.findings[0].stamp.time for incident in self.day.incidents]
        self.incident_starts: Ints = np.array(sorted(starts), np.int64)

    def session_of(self, message: int) -> int | None:
        if message >= self.size:
            return None
        session = int(self._sessions[connection_of(self.index["stream"][message])])
        return session if session >= 0 else None

    @property
    def has_quotes(self) -> bool:
        quotes = self.analysis.quotes
        return quotes is not None and len(quotes.listed) > 0

    def mask_of(self, ids: Ints) -> Mask:
        """Tell for each analysed message whether it is among these, which are in order."""
        is_chosen = np.zeros(self.size, np.bool_)
        is_chosen[ids[: ids.searchsorted(self.size)]] = True
        return is_chosen
