"""One line for each message."""

import numpy as np

from ilinkdissect.engine.blocks import Block, line_columns, tag_value_column
from ilinkdissect.engine.lines import LineColumns
from ilinkdissect.export.line_builder import LineBuilder, right_stripped, tidied
from ilinkdissect.model.values import BILLION, FRACTION_AT, FRACTION_END, time_text, visible
from ilinkdissect.ui.text.terminal import CATEGORY_STYLES, Terminal

ARROWS = {"to-cme": "-> CME", "from-cme": "<- CME", None: "->    "}
PACKET_WIDTH = 7
NAME_WIDTH = 28
NO_TIME = " " * (FRACTION_END + len("Z"))


def message_lines(terminal: Terminal, block: Block, names_files: bool) -> bytearray:
    """Return the lines in UTF-8. Whatever recurs, such as a name or a second, is worded once."""
    columns, lines = line_columns(block), LineBuilder(len(block))
    _add_head(lines, terminal, columns, names_files)
    summaries = tidied(columns.summaries(), lambda summary: visible(summary.rstrip()))
    types = columns.types(terminal.has_colour)

    def name(code: int) -> str:
        kind, has_summary = divmod(code, 2)
        text, category = columns.type(kind)
        text = f"{text:<{NAME_WIDTH}}  " if has_summary else text.rstrip()
        return terminal.codes(CATEGORY_STYLES[category])[0] + visible(text)

    lines.add_coded(2 * types + (summaries.ends > summaries.starts), name)
    lines.add(summaries)
    if terminal.has_colour:
        lines.add_coded(types, lambda kind: terminal.codes(CATEGORY_STYLES[columns.type(kind)[1]])[1])
    return lines.lines()


def _add_head(lines: LineBuilder, terminal: Terminal, columns: LineColumns, names_files: bool) -> None:
    """Add the packet, the time, the session and the direction."""
    dim, plain = terminal.codes("dim")
    files = columns.file_names
    lines.add_coded(columns.files, lambda file: f"{dim}{visible(files[file])}:" if names_files else dim)
    lines.add_digits(columns.packets, -PACKET_WIDTH if names_files else PACKET_WIDTH)

    def before_fraction(second: int) -> str:
        return f"  {NO_TIME if second < 0 else time_text(second * BILLION, terminal.zone)[:FRACTION_AT]}"

    def after_fraction(second: int) -> str:
        return "" if second < 0 else time_text(second * BILLION, terminal.zone)[FRACTION_END:]

    def route(code: int) -> str:
        direction, session = columns.route(code)
        return f"  {visible(session)}{' ' if session else ''}{ARROWS[direction]}{plain}  "

    seconds, fractions = np.divmod(columns.times, BILLION)
    lines.add_coded(seconds, before_fraction)
    lines.add_digits(np.where(seconds < 0, -1, fractions), FRACTION_END - FRACTION_AT, "0")
    lines.add_coded(seconds, after_fraction)
    lines.add_coded(columns.routes, route)


def tag_value_lines(block: Block) -> bytearray:
    """Return what `-T fix` prints, in UTF-8."""
    lines = LineBuilder(len(block))
    lines.add(right_stripped(tag_value_column(block)))
    return lines.lines()
