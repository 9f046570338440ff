"""Write lines to a terminal, a pipe or a file, in colour only where that is wanted."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from functools import cache
from itertools import islice
from typing import BinaryIO

from ilinkdissect.model.table import Table, context_of
from ilinkdissect.model.values import (
    BILLION,
    DATE_END,
    EPOCH,
    FRACTION_AT,
    FRACTION_END,
    HOUR_AT,
    MONTH_AT,
    SECOND_END,
    time_text,
    visible,
)

CATEGORY_STYLES = {
    "request": "cyan",
    "ack": "",
    "fill": "green",
    "reject": "bold red",
    "session": "dim",
    "market": "blue",
}
WIDEST_COLUMN = 48  # A longer cell pushes the rest of its own row along.
WIDEST_LABEL = 16  # Outside CME, a CompID may have any length.
LINES_PER_WRITE = 4096
SEVERITY_STYLES = {"error": "bold red", "warning": "yellow", "info": "dim"}


@cache
def _codes(style: str) -> tuple[str, str]:
    """Return the escape sequences that start and end a style. Only a terminal pays for importing Rich."""
    from rich.color import ColorSystem
    from rich.style import Style

    before, _, after = Style.parse(style).render("\0", color_system=ColorSystem.STANDARD).partition("\0")
    return before, after


def nanoseconds(text: str) -> int:
    """Read a record's time."""
    elapsed = datetime.fromisoformat(text[:SECOND_END]).replace(tzinfo=UTC) - EPOCH
    return (elapsed.days * 86400 + elapsed.seconds) * BILLION + int(text[FRACTION_AT:FRACTION_END])


def spans_days(first: int, last: int, zone: tzinfo) -> bool:
    """Tell whether a time of day alone would be ambiguous between these two times."""
    return first >= 0 and last >= 0 and time_text(first, zone)[:DATE_END] != time_text(last, zone)[:DATE_END]


def session_name(number: int, labels: Mapping[int, str]) -> str:
    """Return a session's number and its label, as in "0 ABC/64"."""
    label = labels.get(number, "")
    return f"{number} {label if len(label) <= WIDEST_LABEL else label[: WIDEST_LABEL - 3] + '...'}".rstrip()


class Terminal:
    """Where a view's lines go, and how they show times and sessions."""

    def __init__(self, file: BinaryIO, zone: tzinfo = UTC) -> None:
        self.file = file
        self.zone = zone
        is_terminal = file.isatty()
        self.has_colour = is_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        self.width = shutil.get_terminal_size().columns if is_terminal else None
        self._encoding = (sys.stdout.encoding if is_terminal else None) or "utf-8"
        self.has_dates = False
        self.labels: Mapping[int, str] = {}

    def describe(self, table: Table) -> None:
        """Show times and sessions as the capture behind this table needs. Every view begins with this."""
        if context := context_of(table):
            self.has_dates = spans_days(*context.span, self.zone)
            self.labels = context.labels

    def session(self, number: int) -> str:
        return session_name(number, self.labels)

    def paint(self, text: str, style: str = "") -> str:
        """Every text that may come from the wire must pass through here."""
        if not (style and self.has_colour and text):
            return visible(text)
        before, after = _codes(style)
        return f"{before}{visible(text)}{after}"

    def codes(self, style: str) -> tuple[str, str]:
        """Return what starts and ends a style, for text that is `visible` already."""
        return _codes(style) if style and self.has_colour else ("", "")

    def write_encoded(self, lines: bytearray) -> None:
        """Write whole lines that are in UTF-8."""
        is_same = self._encoding.lower() == "utf-8"
        self.file.write(lines if is_same else lines.decode().encode(self._encoding, "backslashreplace"))
        self.file.flush()

    def write(self, lines: Iterable[str]) -> None:
        remaining = iter(lines)
        while some := [line.rstrip(" ") for line in islice(remaining, LINES_PER_WRITE)]:
            self.file.write("\n".join([*some, ""]).encode(self._encoding, "backslashreplace"))
            self.file.flush()

    def time(self, text: str | None) -> str:
        """Return a record's time in the user's zone."""
        if text is None:
            return ""
        return text if self.zone is UTC else time_text(nanoseconds(text), self.zone)

    def clock(self, text: str | None, places: int = 9) -> str:
        """Return its time of day, after the month and day if the capture spans more than one."""
        start = MONTH_AT if self.has_dates else HOUR_AT
        return self.time(text)[start : FRACTION_AT + places].replace("T", " ")

    def wrapped(self, text: str, indent: int, style: str = "") -> Iterator[str]:
        import textwrap

        lines = textwrap.wrap(visible(text), max(30, self.width - indent - 1)) if self.width else [text]
        return (" " * indent + self.paint(line, style) for line in lines)

    def grid(
        self, headers: Sequence[str], rows: Iterable[Sequence[str]], styles: Iterable[str] = ()
    ) -> Iterator[str]:
        """Align columns: to the right if the header starts with ">". An empty column is left out."""
        cells = [[visible(cell) for cell in row] for row in rows]
        widths = [max((len(row[place]) for row in cells), default=0) for place in range(len(headers))]
        formats = []
        for place, (header, width) in enumerate(zip(headers, widths, strict=True)):
            if width:
                side = ">" if header.startswith(">") else "<"
                padded_width = min(max(width, len(header.removeprefix(">"))), WIDEST_COLUMN)
                formats.append(f"{{{place}:{side}{padded_width}}}")
        layout = "  ".join(formats)
        if any(header.lstrip(">") for header in headers) and cells:
            yield self.paint(layout.format(*(header.lstrip(">") for header in headers)).rstrip(), "bold")
        each_style = iter(styles)
        for row in cells:
            yield self.paint(layout.format(*row).rstrip(), next(each_style, ""))
