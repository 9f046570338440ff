"""The kinds of value that the API takes as a time."""

from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING, Any, TypeAlias

from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.values import BILLION, EPOCH

if TYPE_CHECKING:
    import numpy as np

Time: TypeAlias = "int | str | datetime | date | time | np.integer[Any] | np.datetime64"
LATEST = 2**63 - 1
FORMS = "give nanoseconds since the epoch as an integer, a datetime, a numpy.datetime64 or text"


def plain_time(given: Time) -> int | str:
    """Return nanoseconds since the epoch, or text that is still to be read in the capture's zone."""
    if isinstance(given, str):
        return given
    if isinstance(given, date | time):
        return _of_calendar(given)
    import numpy as np  # The command line gives only text, and starts sooner without it.

    if isinstance(given, np.datetime64):
        if np.isnat(given):
            raise UsageError(f"NaT is not a time: {FORMS}")
        second = given.astype("datetime64[s]")  # Nanoseconds would wrap round after the year 2262.
        fraction = (given - second).astype("timedelta64[ns]")
        return _within_range(int(second.astype(np.int64)) * BILLION + int(fraction.astype(np.int64)))
    if isinstance(given, int | np.integer) and not isinstance(given, bool | np.timedelta64):
        return int(given)
    reason = ", since a float can't hold every nanosecond" if isinstance(given, float | np.floating) else ""
    raise UsageError(f"{given!r:.60} is not a time{reason}: {FORMS}")


def _within_range(nanoseconds: int) -> int:
    """No capture lies outside these, so `datetime.max` can stand for its end."""
    return min(max(0, nanoseconds), LATEST)


def _of_calendar(given: date | time) -> int | str:
    if given != given:  # The NaT of pandas is a datetime.
        raise UsageError(f"NaT is not a time: {FORMS}")
    if isinstance(given, datetime) and given.utcoffset() is not None:
        microseconds = (given - EPOCH) // timedelta(microseconds=1)
        # A Timestamp of pandas has three more digits.
        return _within_range(microseconds * 1000 + int(getattr(given, "nanosecond", 0)))
    if isinstance(given, time) and given.tzinfo is not None and given.utcoffset() is None:
        raise UsageError(f"{given} has no date, so its offset in {given.tzinfo} is unknown: give a datetime")
    if getattr(given, "fold", 0):
        raise UsageError(f"{given} has a fold but no zone: give it a tzinfo")
    return given.isoformat()
