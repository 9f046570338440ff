"""Read times as people type them, to the nanosecond."""

import os
import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from pathlib import Path

from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.values import BILLION, EPOCH

# Every command imports this module and few read a time, so these patterns are compiled on first use.
TIME = (
    r"(?:(?P<date>\d{4}-\d\d-\d\d|\d{8})(?:[-T_ ]|$))?"
    r"(?:(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    r" ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?"
)
# Eight digits that start with 20 are a date as FIX writes it, not a moment in August 1970.
EPOCH_SECONDS = r"(?!20\d{6}$)(\d{1,10})(?:\.(\d{0,9}))?"
EPOCH_FRACTIONS = r"\d{13}|\d{16}|\d{19}"  # milli-, micro- and nanoseconds
FORMS = "give RFC 3339 (2026-03-02T14:30:00.5Z), epoch seconds, or a time of day (14:30:00.5)"


def parse_zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "Z"):
        return UTC
    if offset := re.fullmatch(r"([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?", name):
        delta = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-delta if offset[1] == "-" else delta)
    if name.lower() == "local":
        return _local_zone()
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise UsageError(f"there is no time zone {name!r}; try America/Chicago, local or -06:00") from None


def _local_zone() -> tzinfo:
    """Today's offset is the last resort, since the capture may be from the other side of a clock change."""
    from zoneinfo import ZoneInfo

    try:
        if name := os.environ.get("TZ"):
            return ZoneInfo(name.lstrip(":"))
        with Path("/etc/localtime").open("rb") as file:
            return ZoneInfo.from_file(file, "local")
    except (KeyError, ValueError, OSError):
        return datetime.now().astimezone().tzinfo or UTC


def parse_time(text: str, zone: tzinfo, capture_start: Callable[[], int]) -> int:
    """A time of day is on the date, in its zone, of the capture's first packet."""
    if seconds := re.fullmatch(EPOCH_SECONDS, text.strip(), re.ASCII):
        return int(seconds[1]) * BILLION + int((seconds[2] or "").ljust(9, "0"))
    if re.fullmatch(EPOCH_FRACTIONS, text.strip(), re.ASCII):
        return int(text.strip().ljust(19, "0"))
    found = re.fullmatch(TIME, text.strip(), re.IGNORECASE | re.ASCII)
    if not found or not (found["date"] or found["hour"]):
        raise UsageError(f"{text[:60]!r} is not a time: {FORMS}")
    zone = parse_zone(found["zone"]) if found["zone"] else zone
    try:
        hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
        leap_seconds = 1 if second == 60 else 0  # Python's clock has no 23:59:60.
        clock = time(hour, minute, second - leap_seconds)
        day = date.fromisoformat(found["date"]) if found["date"] else None
    except ValueError as error:
        raise UsageError(f"{text!r} is not a time: {error}") from None
    day = day or (EPOCH + timedelta(seconds=capture_start() // BILLION)).astimezone(zone).date()
    whole = (datetime.combine(day, clock, zone) - EPOCH) // timedelta(seconds=1) + leap_seconds
    return whole * BILLION + int((found["fraction"] or "").ljust(9, "0"))
