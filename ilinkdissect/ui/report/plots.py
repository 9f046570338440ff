"""The geometry of the plots. Those over time share one axis, so that a moment lines up down the page."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ilinkdissect.engine.rates import Rates
from ilinkdissect.model.intervals import round_interval
from ilinkdissect.model.table import SLICE, Record, Table
from ilinkdissect.model.values import BILLION, divide_up, duration_text
from ilinkdissect.ui.report.clock import Clock
from ilinkdissect.ui.text.latency import histogram, percentile
from ilinkdissect.ui.text.terminal import nanoseconds, session_name

# In SVG units: the width of a plot, and the edges of the area inside its axes.
WIDTH = 900
LEFT, RIGHT = 96, 864
TOP, BOTTOM = 22, 168
LANE = 30  # the height of one session's row
NUMBER_WIDTH = 24  # Incidents that are closer share a label.
TIME_TICKS = 7
COUNT_TICKS = 4
MIN_BUCKETS = 8  # Fewer bars than this do not get wider.
MAX_BUCKET_TICKS = 14
MARKS = {
    "logged-on": "logon", "terminated": "end", "reset": "fault", "refused": "fault",
    "gap": "doubt", "lapse": "doubt", "failover": "failover",
}  # fmt: skip

Ticks = list[tuple[float, str]]


class Plot(NamedTuple):
    """What the template needs to draw one plot as SVG."""

    x_ticks: Ticks
    y_ticks: Ticks
    paths: dict[str, str]  # by CSS class
    bottom: int = BOTTOM
    marks: Sequence[tuple[float, float, str]] = ()
    labels: Sequence[tuple[float, float, str]] = ()


class TimeSpan(NamedTuple):
    """The times of a plot that has an axis of its own."""

    start: int
    end: int
    interval: int = 1


class TimeAxis:
    """The horizontal axis that the plots over time share, with ticks at round times."""

    def __init__(self, span: Rates | TimeSpan, clock: Clock) -> None:
        self.start, self.end, self.interval = span.start, span.end, span.interval
        step = round_interval((self.end - self.start) // TIME_TICKS)
        if step >= BILLION:
            places = 0
        elif step >= BILLION // 1000:
            places = 3
        else:
            places = 6
        times = range(divide_up(self.start, step) * step, self.end + 1, step)
        self.ticks = [(self.x(time), clock.brief(time, places)) for time in times]

    def x(self, time: int) -> float:
        share = min(max(time - self.start, 0) / (self.end - self.start), 1)
        return round(LEFT + (RIGHT - LEFT) * share, 1)


def _count_axis(most: int) -> tuple[Callable[[int], float], Ticks]:
    """Return a vertical axis for counts up to `most`: the height of a count, and the ticks."""
    round_steps = (digit * 10**power for power in range(19) for digit in (1, 2, 5))
    step: int = next(step for step in round_steps if COUNT_TICKS * step >= most)
    top = max(1, divide_up(most, step)) * step

    def y(count: int) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * count / top, 1)

    return y, [(y(count), f"{count:,}") for count in range(0, top + 1, step)]


def rate_plot(rates: Rates, axis: TimeAxis) -> Plot:
    y, ticks = _count_axis(max(rates.from_client + rates.to_client))

    def steps(counts: list[int]) -> str:
        edges = (axis.x(rates.start + rates.interval * place) for place in range(1, len(counts) + 1))
        path = "".join(f"V{y(count)}H{edge}" for count, edge in zip(counts, edges, strict=True))
        return f"M{LEFT} {BOTTOM}{path}V{BOTTOM}"

    return Plot(axis.ticks, ticks, {"area": steps(rates.to_client), "line": steps(rates.from_client)})


def latency_plot(table: Table, axis: TimeAxis) -> Plot | None:
    """Draw each interval's median and slowest response, on a scale of powers of ten."""
    times = np.concatenate(
        [
            np.array([(text or "NaTZ")[:-1] for text in table.column("time", start, start + SLICE)], "M8[ns]")
            for start in range(0, len(table), SLICE)
        ]
    ).astype(np.int64)
    waits = np.array(table.column("nanoseconds"), np.int64)
    is_drawn = (times >= axis.start) & (times < axis.end) & (waits > 0)
    places, waits = (times[is_drawn] - axis.start) // axis.interval, waits[is_drawn]
    if not len(waits):
        return None
    # The powers of ten that enclose the times.
    low, high = len(str(waits.min())) - 1, len(str(waits.max()))

    def y(wait: int) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (math.log10(wait) - low) / (high - low), 1)

    order = np.lexsort((waits, places))
    used, firsts = np.unique(places[order], return_index=True)
    medians, slowest = "", ""
    for place, own in zip(used.tolist(), np.split(waits[order], firsts[1:]), strict=True):
        x = axis.x(axis.start + axis.interval * place + axis.interval // 2)
        median = percentile(own.tolist(), 500)
        medians += f"M{x} {y(median)}h0"
        slowest += f"M{x} {y(median)}V{y(own[-1])}"
    ticks = [(y(10**power), duration_text(10**power)) for power in range(low, high + 1)]
    return Plot(axis.ticks, ticks, {"whisker": slowest, "dots": medians})


def histogram_plot(ordered: Sequence[int]) -> Plot | None:
    buckets = histogram(ordered)
    if not buckets:
        return None
    y, ticks = _count_axis(max(count for _, count in buckets))
    width = (RIGHT - LEFT) / max(len(buckets), MIN_BUCKETS)
    bars = ""
    labels = []
    edges = []
    for place, (edge, count) in enumerate(buckets):
        left = LEFT + width * place
        top = y(count)
        if count:
            top = min(top, BOTTOM - 1)  # One slow response among millions must still show.
            labels.append((round(left + width / 2, 1), top - 4, f"{count:,}"))
        bars += f"M{left + 1:.1f} {BOTTOM}V{top}h{width - 2:.1f}V{BOTTOM}z"
        edges.append((round(left + width, 1), duration_text(edge)))
    return Plot(edges[:: divide_up(len(edges), MAX_BUCKET_TICKS)], ticks, {"area": bars}, labels=labels)


def session_plot(
    sessions: Sequence[Record], labels: Mapping[int, str], axis: TimeAxis, incidents: Sequence[Record] = ()
) -> Plot:
    """Each incident's number stands above its session's lane."""
    numbers: dict[tuple[float, float], list[str]] = {}
    lanes: Ticks = []
    bars: dict[str, None] = {}  # What falls on one spot is drawn once.
    marks: dict[tuple[float, float, str], None] = {}
    for place, session in enumerate(sessions):
        y = TOP + LANE * place
        lanes.append((float(y), session_name(session["id"], labels)[:12]))
        for start, end in _connected(session):
            if start < axis.end and end >= axis.start:
                bars[f"M{axis.x(start):.0f} {y}H{axis.x(end):.0f}"] = None
        for event in session["events"]:
            time = nanoseconds(event["time"]) if event["time"] else -1
            if event["event"] in MARKS and axis.start <= time <= axis.end:
                marks[round(axis.x(time) / 2) * 2, y, MARKS[event["event"]]] = None
        for number, incident in enumerate(incidents, 1):
            if incident["session"] == session["id"] and incident["start"]:
                x = axis.x(nanoseconds(incident["start"]))
                spot = next((at for at in numbers if at[1] == y and abs(at[0] - x) < NUMBER_WIDTH), (x, y))
                numbers.setdefault(spot, []).append(str(number))
    return Plot(
        axis.ticks,
        lanes,
        {"lane": "".join(bars), "whisker": "".join(f"M{x} {y - 8}v12" for x, y in numbers)},
        TOP + LANE * len(sessions) - LANE // 2,
        sorted(marks, key=lambda mark: mark[2] == "failover"),  # It is drawn over the reset that led to it.
        [(x, y - 10, ", ".join(own)) for (x, y), own in numbers.items()],
    )


def _connected(session: Record) -> list[tuple[int, int]]:
    """Return when it had a connection open. A log shows none, so its messages must do."""
    spans = []
    open_count = 0
    since = session["first_time"]
    for event in session["events"]:
        if event["event"] == "connected":
            if not open_count:
                since = event["time"]
            open_count += 1
        elif event["event"] in ("closed", "reset") and open_count:
            open_count -= 1
            if not open_count:
                spans.append((since, event["time"]))
    if open_count or not spans:
        spans.append((since, session["last_time"]))
    return [(nanoseconds(start), nanoseconds(end)) for start, end in spans if start and end]
