"""Write a file whole or not at all."""

import atexit
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ilinkdissect.export.targets import check_target, reason
from ilinkdissect.model.errors import OutputError

__all__ = ["ClosedPipeError", "check_target", "open_output", "remove_unfinished"]

_unfinished: set[Path] = set()


class ClosedPipeError(OutputError):
    """The reader of a pipe has left, as `head` does when it has enough."""


@contextmanager
def open_output(name: str | None, inputs: Iterable[str] = ()) -> Iterator[BinaryIO]:
    """None and "-" are standard output."""
    check_target(name, inputs)
    try:
        if name is None or name == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif Path(name).exists() and not Path(name).is_file():  # A device or a pipe can't be renamed over.
            with Path(name).open("wb") as file:
                yield file
        else:
            with _replacing(Path(name).resolve()) as file:
                yield file
    except OSError as error:
        kind = ClosedPipeError if isinstance(error, BrokenPipeError) else OutputError
        raise kind(f"{name or 'standard output'}: {reason(error)}") from None


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    temporary = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.part")
    _unfinished.add(temporary)
    try:
        with temporary.open("xb") as file:
            if path.exists():
                temporary.chmod(stat.S_IMODE(path.stat().st_mode))
            yield file
        temporary.replace(path)
    finally:
        _remove(temporary)


def _remove(temporary: Path) -> None:
    with suppress(OSError):
        temporary.unlink()
    _unfinished.discard(temporary)


@atexit.register
def remove_unfinished() -> None:
    """The viewer writes on a thread that does not unwind, and a second signal can cut unwinding short."""
    for temporary in list(_unfinished):
        _remove(temporary)
