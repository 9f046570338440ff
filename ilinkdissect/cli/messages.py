"""The default command: a capture's messages."""

import os
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ilinkdissect.cli.options import Captures, Decoding, Selecting, Showing, Writing
from ilinkdissect.cli.printing import check_formats, print_messages, prints_messages, write_original_packets
from ilinkdissect.cli.running import ProgressBar, conclude, opened, side_files
from ilinkdissect.cli.scrubbing import check_scrubbing, redaction_of

if TYPE_CHECKING:
    from ilinkdissect.engine.blocks import Block


def messages(
    captures: Captures, selecting: Selecting, showing: Showing, writing: Writing, decoding: Decoding
) -> None:
    """Show the messages: in the viewer on a terminal, or one line each. This is the default command."""
    check_formats(writing, showing)
    check_scrubbing(selecting, showing, writing, decoding)
    with opened(captures, decoding, selecting, writing.output, showing.write) as (engine, selection, bar):
        is_plain = writing == Writing() and showing == Showing()
        if is_plain and can_browse():
            from ilinkdissect.ui.viewer.app import run_viewer

            bar.close()
            run_viewer(engine, selection, side_files(decoding, selecting))
            return
        notes: list[str] = []
        redaction = redaction_of(engine, selection, showing, lambda: engine.messages(selection))
        if showing.write is not None:
            stream = engine.messages(selection)
            tally, notes = write_original_packets(engine, selection, stream, showing, redaction)
        if prints_messages(writing, showing):
            needs_analysis = showing.tree or "session.id" in map(str.lower, writing.columns or ())
            engine.prepare_columns(writing.columns or ())
            stream = engine.messages(selection, is_live=not redaction, has_trees=needs_analysis)
            blocks = making_way(redaction.blocks(stream) if redaction else stream, bar, writing)
            names_files = len(engine.files) > 1
            tally = print_messages(blocks, engine.empty_block(), writing, showing, engine.zone, names_files)
            notes = notes or (redaction.notes() if redaction else [])
    warnings = stream.warnings.lines() if tally.is_complete else []  # They describe the whole capture.
    conclude([*notes, *warnings], selection, tally.count > 0, "message")


def can_browse() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


def making_way(blocks: "Iterable[Block]", bar: ProgressBar, writing: Writing) -> "Iterator[Block]":
    """Remove the progress bar before the first message is printed to its terminal."""
    shares_terminal = writing.output is None and sys.stdout.isatty()
    for block in blocks:
        if shares_terminal:
            bar.close()
        yield block
