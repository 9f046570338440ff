"""Dissect CME iLink 3, iLink 2 and Drop Copy captures. What `__all__` names is public; nothing else is."""

import os
import signal
import sys
from importlib import import_module

from ilinkdissect.model.version import __version__ as __version__

TYPE_CHECKING = False  # Importing `typing` would put off the handling of Ctrl-C below.
if TYPE_CHECKING:
    from ilinkdissect.api.capture import Capture
    from ilinkdissect.api.messages import Block, Message
    from ilinkdissect.model.errors import Error, FilterError, InputError, OutputError, UsageError
    from ilinkdissect.model.selection import Selection
    from ilinkdissect.model.table import Table
    from ilinkdissect.model.tree import Node, Presence, Tree
    from ilinkdissect.search.indexing import build_index

__all__ = [
    "Block", "Capture", "Error", "FilterError", "InputError", "Message", "Node", "OutputError", "Presence",
    "Selection", "Table", "Tree", "UsageError", "build_index",
]  # fmt: skip

# Imported on first use, so that `--help` does not wait for numpy.
_HOMES = {
    "api.capture": ("Capture",),
    "api.messages": ("Block", "Message"),
    "model.errors": ("Error", "FilterError", "InputError", "OutputError", "UsageError"),
    "model.selection": ("Selection",),
    "model.table": ("Table",),
    "model.tree": ("Node", "Presence", "Tree"),
    "search.indexing": ("build_index",),
}


def _end_quietly_on_ctrl_c() -> None:
    """This file runs before the command's own code. A program that imports us keeps its own handling."""
    is_command = sys.argv[0].rpartition(os.sep)[2] == __name__ or sys.orig_argv[1:3] == ["-m", __name__]
    if is_command and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda number, _: os._exit(128 + number))


_end_quietly_on_ctrl_c()
import_module(f"{__name__}.native.loader").choose()


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
