"""The tabs, the progress bar, and the strip of message rate."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

from rich.text import Text
from textual import events
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from ilinkdissect.model.values import BILLION, HOUR_AT, MINUTE_END, MONTH_AT, SECOND_END, time_text
from ilinkdissect.ui.text.latency import spark
from ilinkdissect.ui.viewer.backend.browser import Browser, Rate
from ilinkdissect.ui.viewer.clock import ViewerClock
from ilinkdissect.ui.viewer.keys import TABS
from ilinkdissect.ui.viewer.panes import strip_of

MARGIN = 11  # cells at each end of the strip
DATED_MARGIN = len(" 03-02 14:30 ")
BAR_WIDTH = 10
INCIDENT_MARKS = "!23456789+"  # by how many began in one cell
MILLISECOND = 10**6  # A rate for each second would mislead over a shorter capture than this.


def tab_bar(
    tabs: Sequence[str], current: str, badges: Mapping[str, Text], name: str, width: int
) -> list[Text]:
    """Return one line, or two if the tabs need them."""
    lines = [Text()]
    for tab in tabs:
        label = Text.assemble((f" {TABS[tab]} ", "dim"), tab.title(), badges.get(tab, ""), " ")
        if tab == current:
            label = Text.assemble((label.plain, "bold reverse"))
        label.apply_meta({"@click": f"app.tab('{tab}')"})
        if len(lines[-1]) + len(label) > width:
            lines.append(Text())
        lines[-1] += label
    room = width - len(lines[-1]) - 1
    if len(name) < room:
        lines[-1].append(name.rjust(room), "dim")
    return lines


def progress_bar(label: str, fraction: float | None) -> Text:
    if fraction is None:
        return Text(f"{label}…", "cyan")
    done = round(BAR_WIDTH * min(1, fraction))
    return Text.assemble(
        (f"{label} {'━' * done}", "cyan"), ("╌" * (BAR_WIDTH - done), "dim"), f"{fraction:5.0%}"
    )


def _rate_text(per_second: float) -> str:
    if per_second >= 10_000:
        return f"{per_second / 1000:.0f}k"
    return f"{per_second:.0f}" if per_second >= 10 else f"{per_second:.2g}"


class RateStrip(Widget):
    """Messages over the capture's time. Below them are the incidents, and where the cursor is."""

    ALLOW_SELECT = False

    class TimeClicked(Message):
        """The user clicked this time on the strip."""

        def __init__(self, time: int) -> None:
            super().__init__()
            self.nanoseconds = time

    def __init__(self, browser: Browser, clock: ViewerClock) -> None:
        super().__init__(id="rate")
        self.browser = browser
        self.clock = clock
        self._rate: Rate | None = None
        self._here: int | None = None  # the cell that the cursor's message falls in
        self._margin = MARGIN

    def on_resize(self) -> None:
        self._margin = DATED_MARGIN if self.clock.has_dates else MARGIN
        self._rate = self.browser.rate(self.size.width - 2 * self._margin)
        self.refresh()

    def point_at(self, time: int | None) -> None:
        here = None if time is None or self._rate is None else bisect_right(self._rate.edges, time) - 1
        if here != self._here:
            self._here = here
            self.refresh()

    def render_line(self, y: int) -> Strip:
        if self._rate is None:
            return strip_of(self, Text())
        return strip_of(self, self._rate_line(self._rate) if y == 0 else self._incidents_line(self._rate))

    def _edge_time(self, time: int) -> str:
        text = time_text(time, self.clock.zone)
        if self._margin == DATED_MARGIN:
            return text[MONTH_AT:MINUTE_END].replace("T", " ")
        return text[HOUR_AT:SECOND_END]

    def _rate_line(self, rate: Rate) -> Text:
        first, last = self._edge_time(rate.edges[0]), self._edge_time(rate.edges[-1] - 1)
        most = max(*rate.counts, 1)
        bars = "".join(spark(count, most, " ") for count in rate.counts)
        return Text.assemble((f" {first}".ljust(self._margin), "dim"), (bars, "cyan"), (f" {last}", "dim"))

    def _incidents_line(self, rate: Rate) -> Text:
        edges, counts, incidents = rate
        line = Text.assemble((" incidents".ljust(self._margin), "dim"))
        for place, count in enumerate(incidents):
            is_here = place == self._here
            if count:
                mark = INCIDENT_MARKS[min(count, len(INCIDENT_MARKS)) - 1]
                line.append(mark, "bold red reverse" if is_here else "bold red")
            elif is_here:
                line.append("^", "bold")
            else:
                line.append("·", "dim")
        span = edges[-1] - edges[0]
        if span > MILLISECOND:
            peak = max(*counts, 1) * len(counts) * BILLION / span
            line.append(f" █={_rate_text(peak)}/s", "dim")
        return line

    def on_click(self, event: events.Click) -> None:
        if self._rate:
            cell = max(0, min(event.x - self._margin, len(self._rate.counts) - 1))
            self.post_message(self.TimeClicked(self._rate.edges[cell]))
