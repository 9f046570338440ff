"""An analysed capture as the viewer needs it, with its findings sorted by message and by time."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.engine.analysed import AnalysedCapture
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.results.findings import pointed_at
from ilinkdissect.store.batch import Batch
from ilinkdissect.ui.viewer.backend.places import Places
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.wire.columns import NO_TIME, MessageCol, PacketCol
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

    def __init__(
        self,
        plain: AnalysedCapture,
        task: Task[None],
        places: Places,
        extent: Extent,
        read: Callable[[], Iterable[Batch]],
    ) -> None:
        """`read` gives the messages again. Here, as all over the viewer, a message is named by its place."""
        super().__init__(plain.analysis, plain.orders, plain.decoders)
        self.places = places
        self.extent = extent
        self.size = extent.messages
        task.step(1)
        findings = self.findings
        task.step(1)
        _ = self.annotator, self.filter_columns, self.labels  # Made now, they can't hold up the screen later.
        self.flags: dict[int, list[Flag]] = {}  # by message, worst first
        self.finding_counts: Counter[str] = Counter()  # by severity
        in_packets = self._market_messages(read)
        for finding, own in zip(findings, pointed_at(self.orders, findings), strict=True):
            messages = places.of(
                np.array(own or in_packets.get(finding.stamp.ordinal, []), np.int64)
            ).tolist()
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
        own = int(self.places.ids_at(np.array([message]))[0])
        if own >= self.index.count:  # It is market data, or not analysed yet.
            return None
        session = int(self._sessions[connection_of(self.index["stream"][own])])
        return session if session >= 0 else None

    def _market_messages(self, read: Callable[[], Iterable[Batch]]) -> dict[int, list[int]]:
        """Return the IDs of the messages in each market data packet that has a finding, by its ordinal."""
        found: dict[int, list[int]] = {}
        if marked := self.filter_columns.feed_findings:
            wanted = np.concatenate(list(marked.values()))
            for batch in read():
                ordinals = batch.of_packets(PacketCol.ORDINAL)
                for row in np.flatnonzero(np.isin(ordinals, wanted)).tolist():
                    found.setdefault(int(ordinals[row]), []).append(int(batch.messages[row, MessageCol.ID]))
        return found

    def counterpart(self, message: int) -> int | None:
        other = super().counterpart(int(self.places.ids_at(np.array([message]))[0]))
        return None if other is None else self.places.of_one(other)

    @property
    def has_quotes(self) -> bool:
        quotes = self.analysis.quotes
        return quotes is not None and len(quotes.listed) > 0

    def mask_of(self, ids: Ints) -> Mask:
        """Tell for each analysed message whether it is at one of these places."""
        is_chosen = np.zeros(self.index.count, np.bool_)
        own = self.places.ids_at(ids)
        is_chosen[own[own < len(is_chosen)]] = True
        return is_chosen
