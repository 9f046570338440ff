"""The default command: a capture's messages."""

import os
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ilinkdissect.cli.options import Captures, Decoding, Selecting, Showing, Writing
from ilinkdissect.cli.printing import check_formats, print_messages
from ilinkdissect.cli.running import ProgressBar, conclude, opened, side_files
from ilinkdissect.export.output import open_output

if TYPE_CHECKING:
    from ilinkdissect.api.messages import Block


def messages(
    captures: Captures, selecting: Selecting, showing: Showing, writing: Writing, decoding: Decoding
) -> None:
    """Show the messages: in the viewer on a terminal, or one line each. This is the default command."""
    check_formats(writing, showing)
    with opened(captures, decoding, selecting, writing.output, showing.write) as (capture, selection, bar):
        is_plain = writing == Writing() and showing == Showing()
        if is_plain and can_browse():
            from ilinkdissect.views.tui.app import run_viewer

            bar.close()
            run_viewer(capture, selection, side_files(decoding, selecting))
            return
        notes: list[str] = []
        if showing.write is not None:
            from ilinkdissect.export.pcapng import write_packets

            with open_output(showing.write) as file:
                count, notes = write_packets(capture, selection, file)
        if showing.write is None or writing != Writing() or showing.tree or showing.hex:
            needs_analysis = showing.tree or "session.id" in map(str.lower, writing.columns or ())
            blocks = capture.blocks(selection, live=True, trees=needs_analysis)
            blocks = making_way(blocks, bar) if writing.output is None and sys.stdout.isatty() else blocks
            count = print_messages(
                blocks, capture._no_messages(), writing, showing, capture.zone, len(capture.files) > 1
            )
    conclude([*notes, *capture.warnings()], selection, count, "message")


def can_browse() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


def making_way(blocks: "Iterable[Block]", bar: ProgressBar) -> "Iterator[Block]":
    for block in blocks:
        bar.close()
        yield block
