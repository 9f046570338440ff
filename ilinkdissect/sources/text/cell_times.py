"""Times as people's files write them. What a cell leaves open stays open, for the capture to settle."""

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ilinkdissect.model.intervals import DAY, HOUR, MINUTE
from ilinkdissect.model.values import BILLION, EPOCH

CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9})\d*)?)?"
    r" ?(?P<half>[AP]\.?M\.?)? ?(?P<zone>Z|UTC|GMT|[A-Z]{1,3}T)? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?$",
    re.ASCII,
)
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
EPOCH_NUMBER = re.compile(r"(\d{10})(?:[.,]?(\d{1,9}))?", re.ASCII)
SERIAL = re.compile(r"\d{5}(?:[.,]\d{1,20})?", re.ASCII)  # a spreadsheet's count of days
SERIAL_OF_EPOCH = 25569
LONGEST = 64  # characters


class CellTime(NamedTuple):
    """The earliest moment that a cell may stand for, as if its clock were UTC."""

    month_first: int | None  # None if its date can't be read that way round
    day_first: int | None
    length: int  # how much later it may be, as its last digit tells
    has_date: bool  # Without one, it counts from midnight.
    has_zone: bool


def cell_time(cell: str) -> CellTime | None:
    """Return None for what is no time."""
    text = " ".join(cell.upper().split())
    if not text or len(text) > LONGEST:
        return None
    if number := EPOCH_NUMBER.fullmatch(text):
        fraction = number[2] or ""
        moment = int(number[1]) * BILLION + int(fraction.ljust(9, "0"))
        return CellTime(moment, moment, 10 ** (9 - len(fraction)), True, True)
    if SERIAL.fullmatch(text):
        days = Decimal(text.replace(",", "."))
        length = max(BILLION // 1000, DAY // 10 ** max(0, len(text) - len("46083.")))
        moment = int((days - SERIAL_OF_EPOCH) * DAY) - (length // 2 if length < DAY else 0)
        return CellTime(moment, moment, length, True, False)
    clock = CLOCK.search(text)
    of_day, length = _time_of_day(clock) if clock else (0, DAY)
    date_text = (text[: clock.start()] if clock else text).rstrip("T-_, ")
    days_either_way = _days(date_text) if date_text else (0, 0)
    if of_day is None or days_either_way == (None, None):
        return None
    first, second = (None if day is None else day * DAY + of_day for day in days_either_way)
    has_zone = bool(clock and (clock["offset"] or clock["zone"] in ("Z", "UTC", "GMT")))
    return CellTime(first, second, length, bool(date_text), has_zone)


def _time_of_day(clock: re.Match[str]) -> tuple[int | None, int]:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    fraction = clock["fraction"] or ""
    length = 10 ** (9 - len(fraction)) if clock["second"] else MINUTE
    if hour > (12 if clock["half"] else 23) or minute > 59 or second > 60:
        return None, length
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].startswith("P") else 0)
    moment = hour * HOUR + minute * MINUTE + second * BILLION + int(fraction.ljust(9, "0"))
    if offset := clock["offset"]:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        moment -= int(f"{offset[0]}1") * (int(hours) * HOUR + int(minutes) * MINUTE)
    return moment, length


def _days(text: str) -> tuple[int | None, int | None]:
    """Return the days since the epoch, if the month comes first and if the day does."""
    if re.fullmatch(r"\d{8}", text, re.ASCII):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    numbers = [int(part) for part in re.findall(r"\d{1,4}", text, re.ASCII)]
    months = [MONTHS.index(word[:3]) + 1 for word in re.findall(r"[A-Z]+", text) if word[:3] in MONTHS]
    if ":" in text or len(numbers) + len(months) != 3 or len(months) > 1:
        return None, None
    if months:
        day = _day(max(numbers) if numbers[0] > 31 else numbers[1], months[0], numbers[numbers[0] > 31])
    elif numbers[0] > 31:
        day = _day(*numbers)
    else:
        return _day(numbers[2], numbers[0], numbers[1]), _day(numbers[2], numbers[1], numbers[0])
    return day, day


def _day(year: int, month: int, day: int) -> int | None:
    with suppress(ValueError):
        return (date(year + 2000 if year < 100 else year, month, day) - EPOCH.date()).days
    return None
