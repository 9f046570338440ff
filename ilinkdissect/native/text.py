# cython: cdivision=True
"""Build text a few bytes at a time, without a Python object for each part."""

from __future__ import annotations

import cython

from ilinkdissect.native import c
from ilinkdissect.native.constants import (
    BILLION,
    DAY_SECONDS,
    DAYS_BEFORE_1970,
    DAYS_IN_5_MONTHS,
    DAYS_IN_100_YEARS,
    DAYS_IN_400_YEARS,
    LARGEST,
    NONE,
    SHORT_COPY,
)


class Text:
    """A growing buffer of ASCII, with writers for numbers, prices, times and JSON strings."""

    def __init__(self, capacity: c.i64 = 256) -> None:
        self.data = bytearray(capacity)
        self.size = 0
        # The last time that was written, up to its decimal point. The next is often in the same second.
        self._second = -1
        self._second_text = bytearray(20)

    def _grow(self) -> c.flag:
        self.data += bytes(self.size)
        return True

    def _claim(self, count: c.i64) -> c.i64:
        """Make room for `count` more bytes, and return where they go."""
        at: c.i64 = self.size
        self.size += count
        if self.size > c.size(self.data):
            self._grow()
        return at

    def byte(self, value: c.i64) -> None:
        at: c.i64 = self._claim(1)
        c.raw(self.data)[at] = value

    def copy(self, source: bytearray, start: c.i64, end: c.i64) -> None:
        c.check(source, min(start, end - start), end)
        at: c.i64 = self._claim(end - start)
        # A copy of one size has no branch to mispredict. What it puts past `size` is never read.
        if (
            (end - start <= SHORT_COPY)
            & (start + SHORT_COPY <= c.size(source))
            & (at + SHORT_COPY <= c.size(self.data))
        ):
            c.copy(self.data, at, source, start, SHORT_COPY)
        else:
            c.copy(self.data, at, source, start, end - start)

    def add(self, source: bytearray) -> None:
        self.copy(source, 0, len(source))

    def padded(self, value: c.i64, width: c.i64) -> None:
        """Write the last `width` digits of a value that is not negative."""
        at: c.i64 = self._claim(width)
        target: c.Raw = c.raw(self.data)
        while width > 3:  # Each division waits for the last, so one serves two pairs.
            width -= 4
            four: c.i64 = value % 10_000
            value //= 10_000
            hundreds: c.i64 = four * 5243 >> 19  # This is four // 100 for any number under 10,000.
            _put_pair(target, at + width, hundreds)
            _put_pair(target, at + width + 2, four - 100 * hundreds)
        if width > 1:
            width -= 2
            _put_pair(target, at + width, value % 100)
            value //= 100
        if width > 0:
            target[at] = ord("0") + value % 10

    def integer(self, value: c.i64) -> None:
        if value == NONE:  # Negating it would overflow.
            self.add(bytearray(b"%d" % value))
            return
        if value < 0:
            self.byte(ord("-"))
            value = -value
        if value < 10:
            self.byte(ord("0") + value)
            return
        width: c.i64 = 2
        bound: c.i64 = 100
        if value >= BILLION:  # An ID has many digits.
            width = 10
            bound *= BILLION // 10
        while width < 19 and value >= bound:
            width += 1
            bound *= 10
        self.padded(value, width)

    def unsigned_integer(self, bits: c.i64) -> None:
        if bits >= 0:
            self.integer(bits)
        else:
            whole: object = bits
            self.add(bytearray(b"%d" % (whole + 2**64)))  # type: ignore[operator]

    def decimal(self, mantissa: c.i64, places: c.i64) -> None:
        """Write mantissa / 10^places exactly, with no exponent and no trailing zeros."""
        while places >= 3 and mantissa % 1000 == 0:
            mantissa //= 1000
            places -= 3
        while places > 0 and mantissa % 10 == 0:
            mantissa //= 10
            places -= 1
        first: c.i64 = self.size + 1 if mantissa < 0 else self.size  # the first digit, after any sign
        self.integer(mantissa)
        if places <= 0:
            if places and mantissa:
                self.padded(0, -places)
            return
        # Move the fraction's digits right, to make room for the point and for any leading zeros.
        count: c.i64 = self.size - first
        end: c.i64 = self.size
        self.padded(0, max(0, places + 1 - count) + 1)
        index: c.i64
        for index in range(1, min(places, count) + 1):
            self.data[self.size - index] = self.data[end - index]
            self.data[end - index] = ord("0")
        self.data[self.size - places - 1] = ord(".")

    def date(self, days: c.i64) -> None:
        # Count from 0000-03-01, so that a leap day ends its year and 400 years repeat.
        days += DAYS_BEFORE_1970
        era: c.i64 = days // DAYS_IN_400_YEARS
        day_of_era: c.i64 = days - era * DAYS_IN_400_YEARS
        leap_days: c.i64 = (
            day_of_era // (4 * 365) - day_of_era // DAYS_IN_100_YEARS + day_of_era // (DAYS_IN_400_YEARS - 1)
        )
        year: c.i64 = (day_of_era - leap_days) // 365
        day: c.i64 = day_of_era - (365 * year + year // 4 - year // 100)
        month: c.i64 = (5 * day + 2) // DAYS_IN_5_MONTHS
        if month >= 10:  # January and February belong to the next calendar year.
            year += 1
        self.padded(era * 400 + year, 4)
        self.byte(ord("-"))
        self.padded(month + 3 if month < 10 else month - 9, 2)
        self.byte(ord("-"))
        self.padded(day - (DAYS_IN_5_MONTHS * month + 2) // 5 + 1, 2)

    def time(self, nanoseconds: c.i64) -> None:
        """Write the bits of a uint64 as RFC 3339, in UTC, with nine digits."""
        # Halving makes the value fit int64. Its lowest bit is added back to the fraction.
        half: c.i64 = nanoseconds >> 1 & LARGEST
        seconds: c.i64 = half // (BILLION // 2)
        if seconds == self._second:
            self.add(self._second_text)
        else:
            self.date(seconds // DAY_SECONDS)
            self._time_of_day(seconds)
            self._second = seconds
            c.copy(self._second_text, 0, self.data, self.size - 20, 20)
        self.padded(half % (BILLION // 2) * 2 + (nanoseconds & 1), 9)
        self.byte(ord("Z"))

    def _time_of_day(self, seconds: c.i64) -> None:
        self.byte(ord("T"))
        self.padded(seconds // 3600 % 24, 2)
        self.byte(ord(":"))
        self.padded(seconds // 60 % 60, 2)
        self.byte(ord(":"))
        self.padded(seconds % 60, 2)
        self.byte(ord("."))

    def escaped(self, source: bytearray, start: c.i64, end: c.i64) -> None:
        """Write Latin-1 bytes as the inside of a JSON string, in printable ASCII."""
        index: c.i64
        for index in range(start, end):
            value: c.i64 = source[index]
            if value < ord(" ") or value > ord("~") or value == ord('"') or value == ord("\\"):
                self.copy(source, start, index)
                self.add(bytearray((b"\\%c" if ord(" ") <= value <= ord("~") else b"\\u%04x") % value))
                start = index + 1
        self.copy(source, start, end)

    def take(self) -> str:
        """Return what was written, and start again."""
        size: c.i64 = self.size
        self.size = 0
        return self.data[:size].decode("latin-1")


@cython.cfunc
@cython.inline
def _put_pair(target: c.Raw, at: c.i64, pair: c.i64) -> c.i64:
    tens: c.i64 = pair * 103 >> 10  # This is pair // 10 for any pair under 100, and cheaper.
    target[at] = ord("0") + tens
    target[at + 1] = ord("0") + pair - 10 * tens
    return 0


def rfc_3339(times: c.Vector) -> list[str]:
    out: Text = Text()
    texts = []
    index: c.i64
    for index in range(len(times)):
        out.time(times[index])
        texts.append(out.take())
    return texts
