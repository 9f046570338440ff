"""Times, prices and durations as exact text."""

from datetime import timedelta, timezone
from decimal import Decimal

import pytest

from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.intervals import round_interval
from ilinkdissect.model.values import decimal_text, divide_up, duration_text, time_text, visible

SECOND = 10**9


def test_a_time_keeps_its_nanoseconds_in_any_zone():
    time = 1_772_461_800 * SECOND + 7

    assert time_text(time) == "2026-03-02T14:30:00.000000007Z"
    assert time_text(time, timezone(timedelta(hours=-6))) == "2026-03-02T08:30:00.000000007-06:00"


@pytest.mark.parametrize(
    ("mantissa", "places", "text"),
    [
        (601_200 * 10**9, 9, "601200"),
        (-250_000_000, 9, "-0.25"),
        (0, 9, "0"),
        (1, 9, "0.000000001"),
        (12, -2, "1200"),
    ],
)
def test_a_price_has_no_exponent_and_no_trailing_zeros(mantissa, places, text):
    assert decimal_text(mantissa, places) == text


@pytest.mark.parametrize(
    ("nanoseconds", "text"),
    [
        (999, "999 ns"),
        (1000, "1 µs"),
        (48_299_999, "48.2 ms"),
        (-1_999_999_999, "-1.99 s"),
        (5400 * SECOND, "1.5 h"),
    ],
)
def test_a_duration_is_rounded_down_to_three_digits(nanoseconds, text):
    assert duration_text(nanoseconds) == text


def test_what_a_terminal_would_obey_or_hide_is_spelt_out():
    assert visible("é\x1b[2J\n\u202e") == r"é\x1b[2J\n\u202e"


def test_division_rounds_up_exactly_beyond_a_floats_precision():
    assert [divide_up(dividend, 10) for dividend in (0, 10, 11, 10**18 + 1)] == [0, 1, 2, 10**17 + 1]


@pytest.mark.parametrize(
    ("at_least", "rounded"), [(15, 15), (16, 30), (31, 60), (13 * 3600, 86400), (86401, 2 * 86400)]
)
def test_an_interval_is_rounded_up_to_one_that_a_clock_shows(at_least, rounded):
    assert round_interval(at_least * SECOND) == rounded * SECOND


def test_a_display_price_is_exact_however_long():
    instrument = Instrument("ESH6", Decimal("0.01"))

    assert instrument.display_price("601200") == "6012"
    assert instrument.display_price("1" * 40) == "1" * 38 + ".11"
