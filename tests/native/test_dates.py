"""FIX's dates and timestamps, against the standard library's calendar."""

from datetime import date, timedelta

import pytest

from ilinkdissect.native.dates import fix_days, fix_time


def test_each_day_of_leap_and_common_years_is_counted():
    for year in (1970, 2000, 2024, 2026, 2100):
        for offset in range(366):
            day = date(year, 1, 1) + timedelta(offset)

            assert fix_days(int(f"{day:%Y%m%d}")) == (day - date(1970, 1, 1)).days


@pytest.mark.parametrize("day", [20260229, 21000229, 20260431, 20261301, 20260100, 19691231])
def test_a_day_that_does_not_exist_is_refused(day):
    assert fix_days(day) == -1


@pytest.mark.parametrize(
    ("text", "nanoseconds"),
    [
        (b"20260302-14:30:00", 1_772_461_800_000_000_000),
        (b"20260302-14:30:00.25", 1_772_461_800_250_000_000),
        (b"20260302-14:30:00.000000007", 1_772_461_800_000_000_007),
        (b"20260302-14:29:60", 1_772_461_800_000_000_000),
        (b"20260302-24:00:00", -1),
        (b"20260302-14:30:00,25", -1),
        (b"20260302-14:30:00.", -1),
        (b"20260302-14:30:00.0000000001", -1),
        (b"22630101-00:00:00", -1),
    ],
)
def test_a_timestamp_is_read_exactly_or_refused(text, nanoseconds):
    assert fix_time(bytearray(b"52=" + text), 3, 3 + len(text)) == nanoseconds
