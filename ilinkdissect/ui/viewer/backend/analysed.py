"""An analysed capture as the viewer needs it, with its findings sorted by message and by time."""

from collections.abc import Callable, Iterable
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
from ilinkdissect.store.batch import Batch
from ilinkdissect.ui.viewer.backend.places import Places
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.wire.columns import MessageCol, PacketCol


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
        size: int,
        read: Callable[[], Iterable[Batch]],
    ) -> None:
        """`read` gives the messages again. Here, as all over the viewer, a message is named by its place."""
        super().__init__(plain.analysis, plain.orders, plain.decoders)
        self.places = places
        self.size = size
        task.step(1)
        findings = self.findings
        task.step(1)
        _ = self.annotator, self.filter_columns, self.labels  # Made now, they can't hold up the screen later.
        self.flags: dict[int, list[Flag]] = {}  # by message, worst first
        times: dict[str, list[int]] = {severity: [] for severity in SEVERITIES}
        in_packets = self._market_messages(read)
        for finding, own in zip(findings, pointed_at(self.orders, findings), strict=True):
            messages = places.of(
                np.array(own or in_packets.get(finding.stamp.ordinal, []), np.int64)
            ).tolist()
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

    def table(self, name: str, ids: Ints | None) -> Table:
        """Return one of the engine's tables, with the rows that any of these messages has a part in."""
        chosen = Chosen(messages=None if ids is None else self.mask_of(ids))
        table = make_table(name, Scope(self, chosen))
        table.records(0, 1)  # The first row works out what all of them share.
        return table
