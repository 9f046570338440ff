"""Dissect CME iLink 3, iLink 2 and Drop Copy captures. What `__all__` names is public; nothing else is."""

from importlib import import_module
from typing import TYPE_CHECKING

from ilinkdissect.native.loader import choose

if TYPE_CHECKING:
    from ilinkdissect.api.capture import Capture
    from ilinkdissect.api.messages import Block, Message
    from ilinkdissect.model.errors import Error, FilterError, InputError, OutputError, UsageError
    from ilinkdissect.model.selection import Selection
    from ilinkdissect.model.table import Table
    from ilinkdissect.model.tree import Node, Presence, Tree

__version__ = "0.1.0"
__all__ = [
    "Block", "Capture", "Error", "FilterError", "InputError", "Message", "Node", "OutputError", "Presence",
    "Selection", "Table", "Tree", "UsageError",
]  # fmt: skip

# Imported on first use, so that `--help` does not wait for numpy.
_HOMES = ("model.errors", "model.selection", "model.table", "model.tree", "api.capture")

choose()


def __getattr__(name: str) -> object:
    for home in _HOMES if name in __all__ else ():
        if found := getattr(import_module(f"{__name__}.{home}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
