"""The tabs, the progress bar, and the strip of message rate."""

from bisect import bisect_right
from collections.abc import Mapping

from rich.text import Text
from textual import events
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from ilinkdissect.model.values import BILLION, time_text
from ilinkdissect.ui.text.terminal import SEVERITY_STYLES
from ilinkdissect.ui.viewer.backend.browser import Browser, Rate
from ilinkdissect.ui.viewer.clock import Clock
from ilinkdissect.ui.viewer.keys import TABS
from ilinkdissect.ui.viewer.rows import SEVERITY_MARKS, strip_of

LEVELS = " ▁▂▃▄▅▆▇█"
MARGIN = 10  # cells at each end of the strip
DATED_MARGIN = len(" 03-02 14:30 ")
BAR_WIDTH = 10


def tab_bar(current: str, badges: Mapping[str, Text], name: str, width: int) -> Text:
    line = Text()
    for number, tab in enumerate(TABS, 1):
        label = Text.assemble((f" {number} ", "dim"), tab.title(), badges.get(tab, ""), " ")
        label = Text.assemble((label.plain, "bold reverse")) if tab == current else label
        label.apply_meta({"@click": f"app.tab('{tab}')"})
        line += label
    room = width - len(line) - 1
    return line.append(name.rjust(room), "dim") if len(name) < room else line


def progress_bar(label: str, fraction: float | None) -> Text:
    if fraction is None:
        return Text(f"{label}…", "cyan")
    done = round(BAR_WIDTH * min(1, fraction))
    return Text.assemble(
        (f"{label} {'━' * done}", "cyan"), ("╌" * (BAR_WIDTH - done), "dim"), f"{fraction:5.0%}"
    )


class RateStrip(Widget):
    """Messages over the capture's time. Below them are the findings, and where the cursor is."""

    ALLOW_SELECT = False

    class Picked(Message):
        def __init__(self, time: int) -> None:
            super().__init__()
            self.nanoseconds = time

    def __init__(self, browser: Browser, clock: Clock) -> None:
        super().__init__(id="rate")
        self.browser, self.clock = browser, clock
        self._rate: Rate | None = None
        self._here: int | None = None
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
        edges, counts, severities = self._rate
        most = max(*counts, 1)
        if y == 0:
            part = slice(5, 16) if self._margin == DATED_MARGIN else slice(11, 19)
            first, last = (
                time_text(edge, self.clock.zone)[part].replace("T", " ") for edge in (edges[0], edges[-1] - 1)
            )
            bars = "".join(LEVELS[-(-8 * count // most)] for count in counts)
            return strip_of(self, Text.assemble((f" {first} ", "dim"), (bars, "cyan"), (f" {last}", "dim")))
        line = Text.assemble((" findings".ljust(self._margin), "dim"))
        for place, severity in enumerate(severities):
            is_here = place == self._here
            if severity:
                line.append(SEVERITY_MARKS[severity], f"{SEVERITY_STYLES[severity]}{' reverse' * is_here}")
            else:
                line.append(*(("^", "bold") if is_here else ("·", "dim")))
        peak = most * len(counts) * BILLION / (edges[-1] - edges[0])
        words = f"{peak / 1000:.0f}k" if peak >= 10_000 else f"{peak:.0f}" if peak >= 10 else f"{peak:.2g}"
        return strip_of(self, line.append(f" █={words}/s" if edges[-1] - edges[0] > 10**6 else "", "dim"))

    def on_click(self, event: events.Click) -> None:
        if self._rate:
            self.post_message(
                self.Picked(self._rate.edges[max(0, min(event.x - self._margin, len(self._rate.counts) - 1))])
            )
