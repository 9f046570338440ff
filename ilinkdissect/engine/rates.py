"""How many messages went each way, over time."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.engine.engine import Engine
from ilinkdissect.model.intervals import round_interval
from ilinkdissect.model.selection import Selection
from ilinkdissect.wire.columns import LATEST
from ilinkdissect.wire.stream_numbers import connection_of, side_of


class Rates(NamedTuple):
    """Counts of messages in equal intervals of time."""

    start: int  # of the first interval
    interval: int  # nanoseconds
    from_client: list[int]
    to_client: list[int]  # Where nothing shows the client, it is taken to be the side that spoke first.

    @property
    def end(self) -> int:
        return self.start + self.interval * len(self.from_client)


def message_rates(engine: Engine, selection: Selection, intervals: int) -> Rates | None:
    """Count all the messages between the selection's times, in about so many intervals or fewer."""
    analysed = engine.analysed()
    times, streams = analysed.index["time"], analysed.index["stream"]
    start = 0 if selection.start is None else engine.time(selection.start)
    end = LATEST if selection.end is None else engine.time(selection.end)
    is_counted = (times >= max(start, 0)) & (times <= end) & (times < LATEST)
    times, streams = times[is_counted], streams[is_counted]
    if not len(times):
        return None
    first, last = int(times.min()), int(times.max())
    interval = round_interval((last - first) // intervals)
    first -= first % interval
    clients = np.array([max(0, each.client_side) for each in analysed.reading.connections], np.int8)
    is_to_client = side_of(streams) != clients[connection_of(streams)]
    places = (times - first) // interval * 2 + is_to_client  # Each interval has a count for each direction.
    counts = np.bincount(places, minlength=2 * ((last - first) // interval + 1))
    return Rates(first, interval, counts[::2].tolist(), counts[1::2].tolist())
