"""End on a signal by unwinding, which removes half-written files, stops workers and restores the terminal."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ilinkdissect.export.output import remove_unfinished

ENDING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
SIGNALLED = 128  # A shell adds the signal's number to this.


@contextmanager
def ending_on_signals() -> Iterator[None]:
    statuses: list[int] = []

    def unwind(number: int, _: object) -> None:
        statuses.append(SIGNALLED + number)
        raise SystemExit(statuses[0])

    def end_at_once(unraisable: Any) -> None:
        """Python drops an exception that is raised inside a finalizer, and would carry on."""
        if statuses and unraisable.exc_type is SystemExit:
            remove_unfinished()
            os._exit(statuses[0])
        if not statuses:
            sys.__unraisablehook__(unraisable)

    sys.unraisablehook = end_at_once
    for number in ENDING:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup, or in a background job
            signal.signal(number, unwind)
    try:
        yield
    finally:
        if statuses:  # An import that is interrupted, such as numpy's, may raise an error of its own.
            raise SystemExit(statuses[0])
