"""One line for each message."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ilinkdissect.model.values import BILLION, FRACTION_AT, FRACTION_END, time_text
from ilinkdissect.ui.text.terminal import CATEGORY_STYLES, Terminal

if TYPE_CHECKING:
    from ilinkdissect.engine.blocks import Line

ARROWS = {"to-cme": "-> CME", "from-cme": "<- CME", None: "->    "}
NAME_WIDTH = 28
NO_TIME = " " * (FRACTION_END + len("Z"))


def message_lines(terminal: Terminal, lines: "list[Line]", names_files: bool) -> Iterator[str]:
    # Formatting a date is slow, so it is done once for each second.
    second = None
    stamp = ""
    for line in lines:
        when = NO_TIME
        if line.time is not None:
            if line.time // BILLION != second:
                second = line.time // BILLION
                stamp = time_text(line.time, terminal.zone)
            when = f"{stamp[:FRACTION_AT]}{line.time % BILLION:09}{stamp[FRACTION_END:]}"
        place = f"{line.file}:{line.packet:<7}" if names_files else f"{line.packet:>7}"
        session = f"{line.session} " if line.session else ""
        head = f"{place}  {when}  {session}{ARROWS[line.direction]}"
        body = f"{line.name:<{NAME_WIDTH}}  {line.summary}".rstrip()
        yield f"{terminal.paint(head, 'dim')}  {terminal.paint(body, CATEGORY_STYLES[line.category])}"
