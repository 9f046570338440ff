"""Read FIX's dates and timestamps."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.native import c
from ilinkdissect.native.constants import BILLION, DAY_SECONDS, DAYS_BEFORE_1970, DAYS_IN_5_MONTHS, MAX_DAYS
from ilinkdissect.native.octets import digits


def fix_days(date: c.i64) -> c.i64:
    """Return the days from 1970 to YYYYMMDD, or -1 if there is no such day."""
    year: c.i64 = date // 10000
    month: c.i64 = date // 100 % 100
    day: c.i64 = date % 100
    is_leap: c.flag = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    last_day: c.i64 = 31
    if month == 2:
        last_day = 29 if is_leap else 28
    elif month in (4, 6, 9, 11):
        last_day = 30
    if year < 1970 or not 1 <= month <= 12 or not 1 <= day <= last_day:
        return -1
    # Count from March, so that a leap day ends its year.
    if month <= 2:
        year -= 1
    months_since_march: c.i64 = (month + 9) % 12
    day_of_year: c.i64 = (DAYS_IN_5_MONTHS * months_since_march + 2) // 5 + day - 1
    leap_days: c.i64 = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + day_of_year - DAYS_BEFORE_1970


def fix_time(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    """Read YYYYMMDD-HH:MM:SS, with up to nine decimals, or return -1."""
    places: c.i64 = end - at - 18  # -1 if there is no decimal point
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
    fraction: c.i64 = 0
    if places >= 0:
        fraction = digits(data, at + 18, end) if data[at + 17] == ord(".") else -1
    if not 0 <= days < MAX_DAYS or fraction < 0:
        return -1
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):  # Second 60 is a leap second.
        return -1
    for _ in range(places, 9):
        fraction *= 10
    return (days * DAY_SECONDS + hour * 3600 + minute * 60 + second) * BILLION + fraction
