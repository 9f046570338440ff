"""The geometry of the report's plots."""

from datetime import UTC
from types import SimpleNamespace

from ilinkdissect.ui.report.clock import Clock
from ilinkdissect.ui.report.plots import BOTTOM, LEFT, RIGHT, TOP, TimeAxis, histogram_plot, session_plot

SECOND = 10**9


def at(second):
    return f"1970-01-01T00:00:{second:02}.000000000Z"


def test_a_session_is_drawn_while_any_of_its_connections_is_open():
    span = {"first_time": at(0), "last_time": at(48)}
    axis = TimeAxis(SimpleNamespace(start=0, end=48 * SECOND, interval=SECOND), Clock(UTC, span))
    story = [(0, "connected"), (6, "connected"), (12, "reset"), (24, "closed"), (36, "connected")]
    session = {"id": 0, **span, "events": [{"time": at(second), "event": name} for second, name in story]}

    plot = session_plot([session], {}, axis)

    quarter = (RIGHT - LEFT) // 4
    assert plot.paths["lane"] == f"M{LEFT} {TOP}H{LEFT + 2 * quarter}M{RIGHT - quarter} {TOP}H{RIGHT}"
    assert plot.marks == [(LEFT + quarter, TOP, "fault")]


def test_one_slow_response_among_many_still_has_a_bar():
    plot = histogram_plot([1500] * 100_000 + [7000])

    assert [label for _, _, label in plot.labels] == ["100,000", "1"]
    assert f"V{BOTTOM - 1}h" in plot.paths["area"]
