"""Lengths of time that a clock shows as round, and counts within a length of time."""

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.values import BILLION, divide_up

MINUTE = 60 * BILLION
HOUR = 60 * MINUTE
DAY = 24 * HOUR
ROUND_INTERVALS = (
    *(step * 10**power for power in range(3, 9) for step in (1, 2, 5)),
    *(step * unit for unit in (BILLION, MINUTE) for step in (1, 2, 5, 10, 15, 30)),
    *(step * HOUR for step in (1, 2, 3, 6, 12)),
)


def round_interval(at_least: int) -> int:
    """Return the shortest round interval that is long enough. Past twelve hours, whole days are round."""
    for interval in ROUND_INTERVALS:
        if interval >= at_least:
            return interval
    return divide_up(at_least, DAY) * DAY


def window_counts(times: Ints, window: int, starts: slice = slice(None)) -> Ints:
    """Return how many of these sorted times fall within a window that opens at each of `starts`."""
    counts: Ints = times.searchsorted(times[starts] + window) - np.arange(*starts.indices(len(times)))
    return counts
