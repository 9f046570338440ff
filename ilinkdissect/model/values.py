"""Exact text for times, prices and durations, and harmless text for wire bytes."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction

BILLION = 10**9
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
UNITS = ((3600 * BILLION, "h"), (BILLION, "s"), (10**6, "ms"), (10**3, "µs"))

# Places in what `time_text` returns, such as 2026-03-02T14:30:00.123456789Z.
MONTH_AT = len("2026-")
DATE_END = len("2026-03-02")
HOUR_AT = len("2026-03-02T")
MINUTE_END = len("2026-03-02T14:30")
SECOND_END = len("2026-03-02T14:30:00")
FRACTION_AT = len("2026-03-02T14:30:00.")
FRACTION_END = len("2026-03-02T14:30:00.123456789")


@lru_cache(64)
def _second_text(seconds: int, zone: tzinfo) -> str:
    """A date is slow to format, and the next time is often in the same second."""
    return (EPOCH + timedelta(seconds=seconds)).astimezone(zone).isoformat()


def time_text(nanoseconds: int, zone: tzinfo = UTC) -> str:
    """Return RFC 3339 with nine digits."""
    seconds, fraction = divmod(nanoseconds, BILLION)
    text = _second_text(seconds, zone)
    return f"{text[:SECOND_END]}.{fraction:09}{'Z' if zone is UTC else text[SECOND_END:]}"


def decimal_text(mantissa: int, places: int = 9) -> str:
    """Return mantissa / 10^places, with no exponent and no trailing zeros."""
    if places <= 0:
        return str(mantissa * 10**-places)
    whole, fraction = divmod(abs(mantissa), 10**places)
    return f"{'-' if mantissa < 0 else ''}{whole}.{fraction:0{places}}".rstrip("0").rstrip(".")


def duration_text(nanoseconds: int) -> str:
    """Return a duration to about three digits, rounded down."""
    if nanoseconds < 0:
        return f"-{duration_text(-nanoseconds)}"
    for size, unit in UNITS:
        if nanoseconds >= size:
            whole, hundredths = divmod(nanoseconds * 100 // size, 100)
            if whole >= 10:
                hundredths = 0 if whole >= 100 else hundredths // 10 * 10
            return f"{whole}{f'.{hundredths:02}'.rstrip('0') if hundredths else ''} {unit}"
    return f"{nanoseconds} ns"


def visible(text: str) -> str:
    """Spell out whatever a terminal would obey or hide."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str]) -> str:
    """Return such as "a, b and c"."""
    *first, last = [*words] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def money_text(amount: "Fraction", currency: str | None) -> str:
    whole, cents = divmod(abs(round(amount * 100)), 100)
    sign = "-" if amount < 0 else "+" if amount else ""
    return f"{sign}{whole:,}.{cents:02} {currency or ''}".rstrip()


def divide_up(dividend: int, divisor: int) -> int:
    """Divide and round up. `math.ceil` would go through a float, which can't hold a time exactly."""
    return -(-dividend // divisor)
