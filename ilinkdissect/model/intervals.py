"""Lengths of time that a clock shows as round."""

from ilinkdissect.model.values import BILLION

MINUTE, HOUR, DAY = 60 * BILLION, 3600 * BILLION, 86400 * BILLION
ROUND_INTERVALS = (
    *(step * 10**power for power in range(3, 9) for step in (1, 2, 5)),
    *(step * unit for unit in (BILLION, MINUTE) for step in (1, 2, 5, 10, 15, 30)),
    *(step * HOUR for step in (1, 2, 3, 6, 12)),
)


def round_interval(at_least: int) -> int:
    return next((each for each in ROUND_INTERVALS if each >= at_least), -(-at_least // DAY) * DAY)
