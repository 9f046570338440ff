"""Read times as people type them, to the nanosecond."""

import os
import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.values import BILLION, EPOCH

TIME = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d|\d{8}(?=[-T ]))(?:[-T_ ]|$))?"
    r"(?:(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    r" ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
EPOCH_SECONDS = re.compile(r"(\d{1,10})(?:\.(\d{0,9}))?", re.ASCII)
FORMS = "give RFC 3339 (2026-03-02T14:30:00.5Z), epoch seconds, or a time of day (14:30:00.5)"


def parse_zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "Z"):
        return UTC
    if offset := re.fullmatch(r"([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?", name):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    from zoneinfo import ZoneInfo

    try:
        if name.lower() == "local":
            with open("/etc/localtime", "rb") as file:  # noqa: PTH123
                return (
                    ZoneInfo(os.environ["TZ"].lstrip(":"))
                    if os.environ.get("TZ")
                    else ZoneInfo.from_file(file, "local")
                )
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if name.lower() == "local":
            return datetime.now().astimezone().tzinfo or UTC
        raise UsageError(f"there is no time zone {name!r}; try America/Chicago, local or -06:00") from None


def parse_time(text: str, zone: tzinfo, capture_start: Callable[[], int]) -> int:
    """A time of day is on the date, in its zone, of the capture's first packet."""
    if seconds := EPOCH_SECONDS.fullmatch(text.strip()):
        return int(seconds[1]) * BILLION + int((seconds[2] or "").ljust(9, "0"))
    found = TIME.fullmatch(text.strip())
    if not found or not (found["date"] or found["hour"]):
        raise UsageError(f"{text!r} is not a time: {FORMS}")
    zone = parse_zone(found["zone"]) if found["zone"] else zone
    try:
        clock = time(*(int(found[part] or 0) for part in ("hour", "minute", "second")))  # type: ignore[arg-type]
        day = date.fromisoformat(found["date"]) if found["date"] else None
    except ValueError as error:
        raise UsageError(f"{text!r} is not a time: {error}") from None
    day = day or (EPOCH + timedelta(seconds=capture_start() // BILLION)).astimezone(zone).date()
    whole = (datetime.combine(day, clock, zone) - EPOCH) // timedelta(seconds=1)
    return whole * BILLION + int((found["fraction"] or "").ljust(9, "0"))
