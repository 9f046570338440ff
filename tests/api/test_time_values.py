"""The API takes datetimes and numpy's values as times, exactly."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ilinkdissect import Capture, Selection, UsageError
from testkit.encoder import fix

CHICAGO = ZoneInfo("America/Chicago")
MOMENT = 1772461801_123456000
FRACTIONS = ["123455999", "123456000", "123456001"]


@pytest.fixture
def capture(tmp_path):
    lines = [
        fix(
            "D",
            [
                (34, number),
                (49, "ABC123N"),
                (52, f"20260302-14:30:01.{fraction}"),
                (56, "CME"),
                (11, fraction),
            ],
        )
        for number, fraction in enumerate(FRACTIONS, 1)
    ]
    (tmp_path / "a.log").write_bytes(b"\n".join(lines))
    return Capture(tmp_path / "a.log", tz="America/Chicago")


@pytest.mark.parametrize(
    "time",
    [
        datetime(2026, 3, 2, 14, 30, 1, 123456, UTC),
        datetime(2026, 3, 2, 8, 30, 1, 123456, CHICAGO),
        datetime(2026, 3, 2, 8, 30, 1, 123456),
        np.int64(MOMENT),
        np.uint64(MOMENT),
        np.datetime64(MOMENT, "ns"),
        np.datetime64("2026-03-02T14:30:01.123456"),
    ],
)
def test_a_time_is_exact_to_the_nanosecond(capture, time):
    assert capture.orders(Selection(start=time, end=time)).column("clordids") == [["123456000"]]
    assert capture.orders(at=time).column("clordids") == [["123455999"], ["123456000"]]


@pytest.mark.parametrize("time", [datetime.max, datetime.max.replace(tzinfo=UTC), np.datetime64("9999")])
def test_a_time_beyond_any_capture_is_its_end(capture, time):
    assert len(capture.orders(Selection(start=datetime.min, end=time), at=time)) == 3


@pytest.mark.parametrize(
    "time",
    [1772461801.5, np.float64(1), True, np.True_, np.datetime64("NaT", "ns"), np.timedelta64(1, "s"), b"1"],
)
def test_anything_else_is_refused(capture, time):
    with pytest.raises(UsageError, match="is not a time"):
        Selection(start=time)
    with pytest.raises(UsageError, match="is not a time"):
        capture.fills(at=time)
