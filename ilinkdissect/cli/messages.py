"""The default command: a capture's messages."""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ilinkdissect.cli.options import Captures, Decoding, Selecting, Showing, Writing
from ilinkdissect.cli.printing import check_formats, print_messages
from ilinkdissect.cli.running import ProgressBar, conclude, opened

if TYPE_CHECKING:
    from ilinkdissect.api.messages import Block


def messages(
    captures: Captures, selecting: Selecting, showing: Showing, writing: Writing, decoding: Decoding
) -> None:
    """Show the messages: in the viewer on a terminal, or one line each. This is the default command."""
    check_formats(writing, showing)
    with opened(captures, decoding, selecting, writing.output, showing.write) as (capture, selection, bar):
        needs_analysis = showing.tree or "session.id" in map(str.lower, writing.columns or ())
        blocks = capture.blocks(selection, live=True, trees=needs_analysis)
        blocks = making_way(blocks, bar) if writing.output is None and sys.stdout.isatty() else blocks
        count = print_messages(
            blocks, capture._no_messages(), writing, showing, capture.zone, len(capture.files) > 1
        )
    conclude(capture.warnings(), selection, count, "message")


def making_way(blocks: "Iterable[Block]", bar: ProgressBar) -> "Iterator[Block]":
    for block in blocks:
        bar.close()
        yield block
