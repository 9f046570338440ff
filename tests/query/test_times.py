from datetime import UTC

import pytest

from ilinkdissect import UsageError
from ilinkdissect.query.times import parse_time, parse_zone

OPEN = 1772461800 * 10**9  # 2026-03-02T14:30:00Z
HOUR = 3600 * 10**9


@pytest.mark.parametrize(
    ("text", "after"),
    [
        ("2026-03-02T14:30:00Z", 0),
        ("2026-03-02t14:30:00.000000001z", 1),
        ("2026-03-02 08:30:00.5-06:00", 500_000_000),
        ("2026-03-02T14:29:60Z", 0),
        ("20260302-14:30:00.123", 123_000_000),
        ("2026-03-02", -29 * HOUR // 2),
        ("20260302", -29 * HOUR // 2),
        ("1772461800.000000007", 7),
        ("1772461800001", 1_000_000),
        ("1772461800000000007", 7),
        ("15:30", HOUR),
        ("8:30:00 -06", 0),
    ],
)
def test_a_time_is_read_to_the_nanosecond(text, after):
    assert parse_time(text, UTC, lambda: OPEN) == OPEN + after


def test_a_time_of_day_is_on_the_date_that_the_capture_has_in_its_zone():
    chicago, late = parse_zone("America/Chicago"), OPEN + 11 * HOUR  # 3 March in UTC, but not yet in Chicago
    assert parse_time("08:30", chicago, lambda: late) == OPEN
    assert parse_time("14:30Z", chicago, lambda: late) == OPEN + 24 * HOUR


def test_the_local_zone_knows_its_clock_changes(monkeypatch):
    monkeypatch.setenv("TZ", "America/Chicago")
    winter, summer = (parse_time(day, parse_zone("local"), int) for day in ("2026-03-08", "2026-03-09"))
    assert summer - winter == 23 * HOUR


@pytest.mark.parametrize(
    "text", ["", "Z", "noon", "25:00", "14:30:61", "2026-02-30", "14:30+99", "1.0000000001"]
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(UsageError):
        parse_time(text, UTC, lambda: OPEN)


@pytest.mark.parametrize("name", ["Chicago", "America", "../zone", "", "a\0b"])
def test_what_is_no_zone_is_refused(name):
    with pytest.raises(UsageError, match="no time zone"):
        parse_zone(name)
