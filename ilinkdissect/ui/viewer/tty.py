"""Give Textual the terminal, even when the capture comes on standard input."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from ilinkdissect.model.errors import UsageError


@contextmanager
def on_the_terminal() -> Iterator[None]:
    """Textual reads descriptor 0 and draws on 2. Either may be a pipe or a file, though 1 is the terminal."""
    saved = {descriptor: os.dup(descriptor) for descriptor in (0, 2) if not os.isatty(descriptor)}
    if saved:
        try:
            terminal = os.open("/dev/tty", os.O_RDWR)
        except OSError:
            raise UsageError("the viewer has no keyboard to read; -T text prints the messages") from None
        for descriptor in saved:
            os.dup2(terminal, descriptor)
        os.close(terminal)
    try:
        yield
    finally:
        for descriptor, original in saved.items():
            os.dup2(original, descriptor)
            os.close(original)
