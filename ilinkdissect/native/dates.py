"""Read FIX's dates and timestamps."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.native import c
from ilinkdissect.native.constants import BILLION
from ilinkdissect.native.octets import digits


def fix_days(date: c.i64) -> c.i64:
    """Return the days from 1970 to YYYYMMDD, or -1 if there is no such day."""
    year: c.i64 = date // 10000
    month: c.i64 = date // 100 % 100
    day: c.i64 = date % 100
    is_leap: c.flag = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    last: c.i64 = 28 + is_leap if month == 2 else 30 if month in (4, 6, 9, 11) else 31
    if year < 1970 or not 1 <= month <= 12 or not 1 <= day <= last:
        return -1
    year -= month <= 2  # Count from March, so that a leap day ends its year.
    return (
        365 * year
        + year // 4
        - year // 100
        + year // 400
        + (153 * ((month + 9) % 12) + 2) // 5
        + day
        - 719469
    )


def fix_time(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    """Read YYYYMMDD-HH:MM:SS, with up to nine decimals, or return -1."""
    places: c.i64 = end - at - 18
    if (
        not -1 <= places <= 9
        or data[at + 8] != ord("-")
        or data[at + 11] != ord(":")
        or data[at + 14] != ord(":")
    ):
        return -1
    days: c.i64 = fix_days(digits(data, at, at + 8))
    hour: c.i64 = digits(data, at + 9, at + 11)
    minute: c.i64 = digits(data, at + 12, at + 14)
    second: c.i64 = digits(data, at + 15, at + 17)
    fraction: c.i64 = 0 if places < 0 else digits(data, at + 18, end) if data[at + 17] == ord(".") else -1
    # int64 nanoseconds end in 2262, and second 60 is a leap second.
    if not (
        0 <= days < 106_000 and 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60 and fraction >= 0
    ):
        return -1
    for _ in range(places, 9):
        fraction *= 10
    return (days * 86400 + hour * 3600 + minute * 60 + second) * BILLION + fraction
