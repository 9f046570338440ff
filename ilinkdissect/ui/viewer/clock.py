"""How times are shown: in a zone, or from a chosen message."""

import io
from collections.abc import Callable, Iterable
from datetime import tzinfo
from typing import NamedTuple

from rich.text import Text

from ilinkdissect.model.values import BILLION, FRACTION_END, HOUR_AT, MONTH_AT, time_text
from ilinkdissect.ui.text.terminal import Terminal, spans_days

TIME_WIDTH = len("14:30:00.123456789")
DATED_WIDTH = len("03-02 14:30:00.123456789")


class AsOf(NamedTuple):
    """The moment at which orders, positions and the like are shown."""

    time: int
    name: str  # such as "packet 15"


class ViewerClock:
    """The way of showing times that `t` has chosen.

    `span` gives the first and last time of what has been read so far.
    """

    def __init__(self, zones: list[tzinfo], span: Callable[[], tuple[int, int]]) -> None:
        self._zones = zones
        self._span = span
        self.zone = zones[0]
        self.reference: tuple[int, int] | None = None  # a packet's number and time
        self.is_relative = False

    @property
    def name(self) -> str:
        return f"from {self.reference[0]}" if self.is_relative and self.reference else str(self.zone)

    @property
    def has_dates(self) -> bool:
        return spans_days(*self._span(), self.zone)

    def width(self, is_wide: bool) -> int:
        """Return how much of `text` to show: a narrow list cuts the fraction short."""
        if self.has_dates and not self.is_relative:
            return DATED_WIDTH if is_wide else len("03-02 14:30:00.123")
        return TIME_WIDTH if is_wide else len("14:30:00.123456")

    def turn(self, fallback: tuple[int, int] | None) -> None:
        """Go to the next way of showing times. `fallback` is the reference if none was chosen."""
        if self.is_relative:
            self.is_relative = False
            self.zone = self._zones[0]
        elif (following := self._zones.index(self.zone) + 1) < len(self._zones):
            self.zone = self._zones[following]
        else:
            self.reference = self.reference or fallback
            self.is_relative = self.reference is not None
            self.zone = self._zones[0]

    def text(self, time: int | None) -> str:
        """Return a time of full width, in which the last nine characters are the fraction."""
        if time is None:
            return " " * TIME_WIDTH
        if not (self.is_relative and self.reference):
            return self.moment(time)
        seconds, fraction = divmod(abs(time - self.reference[1]), BILLION)
        return f"{'-' if time < self.reference[1] else '+'}{seconds}.{fraction:09}".rjust(TIME_WIDTH)

    def moment(self, time: int) -> str:
        """Return a time of day in the zone, even while messages have relative times."""
        start = MONTH_AT if self.has_dates else HOUR_AT
        return time_text(time, self.zone)[start:FRACTION_END].replace("T", " ")

    def terminal(self, width: int | None = None) -> Terminal:
        """Return one for the command line's views. `styled` reads what they write."""
        terminal = Terminal(io.BytesIO(), self.zone)
        terminal.has_colour = True
        terminal.width = width
        return terminal


def styled(lines: Iterable[str]) -> list[Text]:
    """The only escapes in these lines are ours: a Terminal has spelt out the wire's."""
    return [Text.from_ansi(line, no_wrap=True) for line in lines]
