"""Put the commands together, and turn errors into a line and an exit status."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperGroup

from ilinkdissect import __version__
from ilinkdissect.cli.options import with_groups
from ilinkdissect.cli.running import BAD_INPUT, say
from ilinkdissect.cli.signals import ending_on_signals
from ilinkdissect.cli.streams import guard_streams
from ilinkdissect.export.output import ClosedPipeError
from ilinkdissect.model.errors import Error, UsageError

# The help's groups, in its order. Each command is the function of its name in that module of `cli`.
PANELS = {
    "What happened?": {
        "explain": "tables",
        "findings": "tables",
        "report": "report",
    },
    "What did we trade, and what do we hold?": {
        "orders": "tables",
        "fills": "tables",
        "positions": "tables",
        "reconcile": "tables",
        "quotes": "tables",
    },
    "How did the sessions do?": {
        "sessions": "tables",
        "rates": "tables",
        "latency": "tables",
    },
    "What was on the wire?": {
        "messages": "messages",
        "search": "search",
        "index": "search",
        "book": "tables",
        "info": "tables",
        "decode": "decode",
        "fields": "reference",
    },
}
COMMANDS = {name: module for commands in PANELS.values() for name, module in commands.items()}
DEFAULT_COMMAND = "messages"
OWN_OPTIONS = ("--help", "-h", "--version", "--install-completion", "--show-completion")
HELP = """Explain a day of CME iLink 3, iLink 2 and Drop Copy traffic, down to each order and byte.

\b
ilinkdissect explain day.pcap                  what happened, and whose fault
ilinkdissect orders day.pcap --order-id N      one order's story, in words
ilinkdissect day.pcap --order-id N -V          its messages, as trees
ilinkdissect day.pcap -Y 'OrderQty > 100'      a display filter
ilinkdissect day.pcap                          browse it in the viewer
ilinkdissect fills day.pcap --where 'qty > 9'  some rows of any table

A capture on its own also takes --clordid, -x, -T, -e, -o, -w and more:
see `ilinkdissect messages --help`.
"""


class DefaultToMessages(TyperGroup):
    """Takes a command line that names no command as one for `messages`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        is_completing = ctx.resilient_parsing and len(args) < 2
        if (
            args
            and args[0] not in (*self.commands, *OWN_OPTIONS)
            and not (is_completing and not Path(args[0]).exists())
        ):
            if not ctx.resilient_parsing:
                self._refuse_misspelt(args[0])
            args = [DEFAULT_COMMAND, *args]
        return super().parse_args(ctx, args)

    def _refuse_misspelt(self, word: str) -> None:
        if word.isalpha() and not os.path.lexists(word):
            from difflib import get_close_matches

            for name in get_close_matches(word.lower(), COMMANDS, n=1, cutoff=0.7):
                raise UsageError(f"{word}: no such file or command; did you mean {name}?")


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from ilinkdissect.native.rows import is_compiled

        print(f"ilinkdissect {__version__} ({'compiled' if is_compiled() else 'interpreted, and slow'})")
        raise Exit


def _root(
    version: Annotated[
        bool,
        Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version, and whether it is compiled.",
        ),
    ] = False,
) -> None:
    pass


def build(first: str | None = None) -> Typer:
    """Given a command line's first word, build only the command that it calls for: that starts sooner."""
    needs_all = first is None or first in OWN_OPTIONS
    app = Typer(
        add_completion=needs_all,
        cls=DefaultToMessages,
        callback=_root,
        help=HELP,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    names = list(COMMANDS)
    if not needs_all:
        names = [first if first in COMMANDS else DEFAULT_COMMAND]
    for name in names:
        module = import_module(f"ilinkdissect.cli.{COMMANDS[name]}")
        panel = next(title for title, commands in PANELS.items() if name in commands)
        app.command(rich_help_panel=panel)(with_groups(getattr(module, name)))
    return app


def run() -> int:
    guard_streams()
    try:
        # A command with a status to give catches a closed pipe itself. What is left is help and the like.
        with ending_on_signals(), suppress(ClosedPipeError):
            build(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="ilinkdissect")
    except Error as error:
        say(str(error))
        return BAD_INPUT
    except MemoryError:
        say("out of memory: give fewer files, or follow one order with --order-id")
        return BAD_INPUT
    return 0
