"""How times are shown: in a zone, or from a chosen message."""

import io
from collections.abc import Callable, Iterable
from datetime import tzinfo

from rich.text import Text

from ilinkdissect.model.values import BILLION, time_text
from ilinkdissect.ui.text.terminal import Terminal, spans_days


class Clock:
    """`span` gives the first and last time of what has been read so far."""

    def __init__(self, zones: list[tzinfo], span: Callable[[], tuple[int, int]]) -> None:
        self._zones, self.zone, self._span = zones, zones[0], span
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
            return 24 if is_wide else 18
        return 18 if is_wide else 15

    def turn(self, fallback: tuple[int, int] | None) -> None:
        """Go to the next way of showing times. `fallback` is the reference if none was chosen."""
        place = 0 if self.is_relative else self._zones.index(self.zone) + 1
        self.reference = self.reference or (fallback if place == len(self._zones) else None)
        self.is_relative = place == len(self._zones) and self.reference is not None
        self.zone = self._zones[place % len(self._zones)]

    def text(self, time: int | None) -> str:
        """Return 18 characters, or 24 with a date, of which the last nine are the fraction."""
        if time is None:
            return " " * 18
        if not (self.is_relative and self.reference):
            return time_text(time, self.zone)[5 if self.has_dates else 11 : 29].replace("T", " ")
        seconds, fraction = divmod(abs(time - self.reference[1]), BILLION)
        return f"{'-' if time < self.reference[1] else '+'}{seconds}.{fraction:09}".rjust(18)

    def terminal(self, width: int | None = None) -> Terminal:
        """Return one for the command line's views. `styled` reads what they write."""
        terminal = Terminal(io.BytesIO(), self.zone)
        terminal.has_colour, terminal.width = True, width
        return terminal


def styled(lines: Iterable[str]) -> list[Text]:
    """The only escapes in these lines are ours: a Terminal has spelt out the wire's."""
    return [Text.from_ansi(line, no_wrap=True) for line in lines]
