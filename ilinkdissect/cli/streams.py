"""Standard output and error that may be closed, full, or without a reader.

Left to themselves, Python, typer and rich turn each of these into a traceback or into status 1, which a
script takes for "no match".
"""

import errno
import io
import os
import sys
from typing import Any, TextIO

from ilinkdissect.export.output import ClosedPipeError
from ilinkdissect.export.targets import reason
from ilinkdissect.model.errors import OutputError


class StandardOutput(io.FileIO):
    """Raises our own error at the first failure, and discards whatever is flushed after it."""

    has_failed = False

    def write(self, data: Any) -> int:
        if self.has_failed:
            return len(data)
        try:
            return super().write(data)
        except OSError as error:
            self.has_failed = True
            kind = ClosedPipeError if error.errno == errno.EPIPE else OutputError
            cause = "it is closed" if error.errno == errno.EBADF else reason(error)
            raise kind(f"standard output: {cause}") from None


class StandardError(io.FileIO):
    """Drops what it can't write, since there is nowhere left to complain."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def guard_streams() -> None:
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # The next file to be opened would take its number, and receive what is printed.
            os.open(os.devnull, os.O_RDONLY)
    sys.stdout = _like(sys.stdout, StandardOutput(1, "w", closefd=False))
    sys.stderr = _like(sys.stderr, StandardError(2, "w", closefd=False))


def _like(original: TextIO | None, raw: io.FileIO) -> TextIO:
    encoding, errors = (original.encoding, original.errors) if original else ("utf-8", "backslashreplace")
    return io.TextIOWrapper(io.BufferedWriter(raw), encoding, errors, line_buffering=True)
