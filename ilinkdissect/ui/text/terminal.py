"""Write lines to a terminal, a pipe or a file, in colour only where that is wanted."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from functools import cache
from typing import BinaryIO

from ilinkdissect.model.table import Table, context_of
from ilinkdissect.model.values import BILLION, EPOCH, time_text, visible

CATEGORY_STYLES = {"request": "cyan", "ack": "", "fill": "green", "reject": "bold red", "session": "dim"}
WIDEST_COLUMN = 48  # A longer cell pushes the rest of its own row along.
WIDEST_LABEL = 16  # Outside CME, a CompID may have any length.
SEVERITY_STYLES = {"error": "bold red", "warning": "yellow", "info": "dim"}


@cache
def _codes(style: str) -> tuple[str, str]:
    from rich.color import ColorSystem
    from rich.style import Style

    before, _, after = Style.parse(style).render("\0", color_system=ColorSystem.STANDARD).partition("\0")
    return before, after


def nanoseconds(text: str) -> int:
    """Read a record's time."""
    elapsed = datetime.fromisoformat(text[:19]).replace(tzinfo=UTC) - EPOCH
    return (elapsed.days * 86400 + elapsed.seconds) * BILLION + int(text[20:29])


def spans_days(first: int, last: int, zone: tzinfo) -> bool:
    """Tell whether a time of day alone would be ambiguous between these two times."""
    return first >= 0 and last >= 0 and time_text(first, zone)[:10] != time_text(last, zone)[:10]


def session_name(number: int, labels: Mapping[int, str]) -> str:
    """Return a session's number and its label, as in "0 ABC/64"."""
    label = labels.get(number, "")
    return f"{number} {label if len(label) <= WIDEST_LABEL else label[: WIDEST_LABEL - 3] + '...'}".rstrip()


class Terminal:
    """Where a view's lines go, and how they show times and sessions."""

    def __init__(self, file: BinaryIO, zone: tzinfo = UTC) -> None:
        self.file, self.zone = file, zone
        is_terminal = file.isatty()
        self.has_colour = is_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        self.width = shutil.get_terminal_size().columns if is_terminal else None
        self._encoding = (sys.stdout.encoding if is_terminal else None) or "utf-8"
        self.has_dates = False
        self.labels: Mapping[int, str] = {}

    def describe(self, table: Table) -> None:
        """Show times and sessions as the capture behind this table needs. Every view begins with this."""
        if context := context_of(table):
            self.has_dates, self.labels = spans_days(*context.span, self.zone), context.labels

    def session(self, number: int) -> str:
        return session_name(number, self.labels)

    def paint(self, text: str, style: str = "") -> str:
        """Every text that may come from the wire must pass through here."""
        if not (style and self.has_colour and text):
            return visible(text)
        before, after = _codes(style)
        return f"{before}{visible(text)}{after}"

    def write(self, lines: Iterable[str]) -> None:
        pending: list[str] = []
        for line in lines:
            pending.append(line.rstrip(" "))
            if len(pending) == 4096:
                self._flush(pending)
        self._flush(pending)

    def _flush(self, lines: list[str]) -> None:
        self.file.write("\n".join([*lines, ""]).encode(self._encoding, "backslashreplace"))
        self.file.flush()
        lines.clear()

    def time(self, text: str | None) -> str:
        """Return a record's time in the user's zone."""
        return "" if text is None else text if self.zone is UTC else time_text(nanoseconds(text), self.zone)

    def clock(self, text: str | None, places: int = 9) -> str:
        """Return its time of day, after the month and day if the capture spans more than one."""
        return self.time(text)[5 if self.has_dates else 11 : 20 + places].replace("T", " ")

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
            side, title = (">", header[1:]) if header.startswith(">") else ("<", header)
            formats += [f"{{{place}:{side}{min(max(width, len(title)), WIDEST_COLUMN)}}}"] * bool(width)
        layout = "  ".join(formats)
        if any(header.lstrip(">") for header in headers) and cells:
            yield self.paint(layout.format(*(header.lstrip(">") for header in headers)).rstrip(), "bold")
        each_style = iter(styles)
        for row in cells:
            yield self.paint(layout.format(*row).rstrip(), next(each_style, ""))
