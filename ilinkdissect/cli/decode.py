"""The `decode` command: messages that were pasted, with no capture around them."""

import os
import sys
from typing import Annotated

from typer import Argument, Option

from ilinkdissect.cli.options import WRITE, Decoding, OutputFormat, Showing, Writing, option
from ilinkdissect.cli.printing import check_formats, print_messages
from ilinkdissect.cli.running import capture_options, say
from ilinkdissect.export.output import check_target
from ilinkdissect.model.errors import UsageError

Pasted = Annotated[
    list[str] | None,
    Argument(
        metavar="[TEXT]", help="FIX text or hex, in quotes. Default: standard input.", show_default=False
    ),
]


def decode(
    writing: Writing,
    decoding: Decoding,
    text: Pasted = None,
    hex: Annotated[bool, option("-x", "--hex", panel=WRITE, help="The hex dump too.")] = False,
    tree: Annotated[
        bool, Option("-V", "--tree", hidden=True)
    ] = False,  # It is the default, but people type it.
) -> None:
    """Show the tree of a pasted FIX message or iLink 3 hex dump, or of several."""
    from ilinkdissect.engine.pasted import MAX_PASTE, decode_pasted

    showing = Showing(tree or (writing.chosen_format() is OutputFormat.text and not writing.columns), hex)
    check_formats(writing, showing)
    is_given = bool(text) and text != ["-"]
    check_target(
        writing.output, list(filter(None, (decoding.schema, decoding.instruments, None if is_given else "-")))
    )
    pasted = _argument(text or []) if is_given else _standard_input(MAX_PASTE + 1)
    block, zone, notes = decode_pasted(pasted, **capture_options(decoding))
    print_messages([block], block, writing, showing, zone, False)
    for note in notes:
        say(note)


def _argument(words: list[str]) -> bytes:
    """Spaced hex needs no quotes."""
    if os.path.isfile(words[0]):  # noqa: PTH113 Path raises on a name that is too long.
        raise UsageError(f"{words[0]} is a file; use `ilinkdissect decode < {words[0]}`")
    return os.fsencode(" ".join(words))


def _standard_input(limit: int) -> bytes:
    if sys.stdin is None:
        return b""
    if sys.stdin.isatty():
        say("paste the message, then press Enter and Ctrl-D")
    return sys.stdin.buffer.read(limit)
