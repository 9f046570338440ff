"""Drop the samples that an earlier file of the same day has given, so that work follows days, not files."""

import numpy as np

from ilinkdissect.model.values import BILLION
from ilinkdissect.search.stitching import Ends, ends_of
from ilinkdissect.search.summary import Contents, FileSummary, Group
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.stream_numbers import connection_of, side_of

DAY = 86_400 * BILLION


class Thinner:
    """Knows which file was the first to show each type of message, on each stream and day."""

    def __init__(self) -> None:
        self._firsts: dict[tuple[Ends, int, int], dict[int, Group]] = {}

    def repeated(self, group: Group, summary: FileSummary, contents: Contents) -> set[tuple[int, int]]:
        """Return the streams and types of which its samples add nothing, and note the others as given."""
        found, day = set(), summary.span[0] // DAY
        for stream, templates in contents.samples:
            ends, is_swapped = ends_of(summary.connections[connection_of(stream)])
            firsts = self._firsts.setdefault((ends, side_of(stream) ^ is_swapped, day), {})
            for template in templates:
                if firsts.get(template, group) < group:
                    found.add((stream, template))
                else:
                    firsts[template] = group
        return found


def adds_nothing(contents: Contents, repeated: set[tuple[int, int]]) -> bool:
    return not contents.has_others and len(repeated) == sum(len(types) for _, types in contents.samples)


def thin(summary: FileSummary, repeated: set[tuple[int, int]]) -> None:
    heads = summary.messages.messages[:, [MessageCol.STREAM, MessageCol.TEMPLATE]].tolist()
    is_new = np.array([(stream, template) not in repeated for stream, template in heads], np.bool_)
    rows = np.flatnonzero(is_new | summary.is_candidate)
    summary.messages, summary.is_candidate = summary.messages.take(rows), summary.is_candidate[rows]
