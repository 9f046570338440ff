"""Drop the samples that an earlier file of the same day has given, so that work follows days, not files."""

import numpy as np

from ilinkdissect.model.values import BILLION
from ilinkdissect.search.summary import FileSummary, Group, Range, SummaryContents, contents_of
from ilinkdissect.wire.columns import MessageCol

DAY = 86_400 * BILLION


class Thinner:
    """Knows which file was the first to show each type of message, on each stream and day."""

    def __init__(self) -> None:
        self._firsts: dict[tuple[str, int], dict[int, Group]] = {}

    def adds_nothing(self, group: Group, span: Range, contents: SummaryContents) -> bool:
        day = span[0] // DAY
        for _, name, templates in contents.samples:
            firsts = self._firsts.get((name, day), {})
            for template in templates:
                if firsts.get(template, group) >= group:
                    return False
        return not contents.has_others

    def thin(self, group: Group, summary: FileSummary) -> None:
        """Drop its samples that add nothing, and note the others as given."""
        repeated = set()
        for stream, name, templates in contents_of(summary).samples:
            firsts = self._firsts.setdefault((name, summary.span[0] // DAY), {})
            for template in templates:
                if firsts.get(template, group) < group:
                    repeated.add((stream, template))
                else:
                    firsts[template] = group
        heads = summary.messages.messages[:, [MessageCol.STREAM, MessageCol.TEMPLATE]].tolist()
        is_new = np.array([(stream, template) not in repeated for stream, template in heads], np.bool_)
        rows = np.flatnonzero(is_new | summary.is_candidate)
        summary.messages, summary.is_candidate = summary.messages.take(rows), summary.is_candidate[rows]
