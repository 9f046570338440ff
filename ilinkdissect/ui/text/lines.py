"""One line for each message."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ilinkdissect.model.values import BILLION, time_text
from ilinkdissect.ui.text.terminal import CATEGORY_STYLES, Terminal

if TYPE_CHECKING:
    from ilinkdissect.api.messages import Line

ARROWS = {"to-cme": "-> CME", "from-cme": "<- CME", None: "->    "}
NAME_WIDTH = 28


def message_lines(terminal: Terminal, lines: "list[Line]", names_files: bool) -> Iterator[str]:
    second, stamp = None, ""
    for line in lines:
        when = " " * 30
        if line.time is not None:
            if line.time // BILLION != second:
                second, stamp = line.time // BILLION, time_text(line.time, terminal.zone)
            when = f"{stamp[:20]}{line.time % BILLION:09}{stamp[29:]}"
        place = f"{line.file}:{line.packet:<7}" if names_files else f"{line.packet:>7}"
        head = f"{place}  {when}  {line.session}{' ' * bool(line.session)}{ARROWS[line.direction]}"
        body = f"{line.name:<{NAME_WIDTH}}  {line.summary}".rstrip()
        yield f"{terminal.paint(head, 'dim')}  {terminal.paint(body, CATEGORY_STYLES[line.category])}"
