"""How many messages went each way, over time."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.api.capture import Capture
from ilinkdissect.model.intervals import round_interval
from ilinkdissect.model.selection import Selection
from ilinkdissect.wire.columns import LATEST


class Rates(NamedTuple):
    start: int  # of the first interval
    interval: int  # nanoseconds
    from_client: list[int]
    to_client: list[int]  # Where nothing shows the client, it is taken to be the side that spoke first.

    @property
    def end(self) -> int:
        return self.start + self.interval * len(self.from_client)


def message_rates(capture: Capture, selection: Selection, intervals: int) -> Rates | None:
    """Count all the messages between the selection's times, in about so many intervals or fewer."""
    engine = capture._engine
    analysis = engine.study().analysis
    times, streams = analysis.index["time"], analysis.index["stream"]
    start = 0 if selection.start is None else engine.time(selection.start)
    end = LATEST if selection.end is None else engine.time(selection.end)
    is_counted = (times >= max(start, 0)) & (times <= end) & (times < LATEST)
    times, streams = times[is_counted], streams[is_counted]
    if not len(times):
        return None
    first, last = int(times.min()), int(times.max())
    interval = round_interval((last - first) // intervals)
    first -= first % interval
    clients = np.array([max(0, each.client_side) for each in analysis.reading.connections], np.int8)
    places = (times - first) // interval * 2 + (streams & 1 != clients[streams >> 1])
    counts = np.bincount(places, minlength=2 * ((last - first) // interval + 1))
    return Rates(first, interval, counts[::2].tolist(), counts[1::2].tolist())
