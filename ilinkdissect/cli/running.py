"""What every command does around its question: open the capture, show progress, warn, and set the status."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from typer import Exit

from ilinkdissect.cli.options import Decoding, Selecting
from ilinkdissect.export.targets import check_not_input, check_target
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.values import visible

if TYPE_CHECKING:
    from ilinkdissect.engine.engine import Engine

NOTHING_SELECTED, BAD_INPUT, PARTIAL = 1, 2, 3
PROGRESS_DELAY = 0.5  # seconds
MAX_NAMED = 3  # IDs that a message spells out


def say(text: str) -> None:
    print("ilinkdissect:", "\n".join(map(visible, text.split("\n"))), file=sys.stderr)


class ProgressBar:
    """Appears on a terminal's standard error once a read proves long, and leaves no trace."""

    def __init__(self, label: str = "Reading") -> None:
        self.label, self.is_wanted = label, sys.stderr.isatty()
        self._due = time.monotonic() + PROGRESS_DELAY
        self._bar: Any = None

    def __call__(self, done: int, total: int | None) -> None:
        if not self.is_wanted or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 0.1
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            columns = (
                self.label,
                progress.BarColumn(),
                progress.DownloadColumn(),
                progress.TimeRemainingColumn(),
            )
            self._bar = progress.Progress(
                *columns, console=Console(stderr=True), transient=True, auto_refresh=False,
                redirect_stdout=False, redirect_stderr=False,
            )  # fmt: skip
            self._bar.add_task("")
            self._bar.start()
        self._bar.update(0, completed=done, total=total, refresh=True)

    def close(self) -> None:
        """Make way for output."""
        self.is_wanted = False
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def selection_of(selecting: Selecting) -> Selection:
    order_ids = list(selecting.order_id or ())
    if selecting.order_ids is not None:
        from ilinkdissect.engine.pasted import read_order_ids

        listed, notes = read_order_ids(selecting.order_ids)
        order_ids += listed
        for note in notes:
            say(note)
    return Selection(order_ids, selecting.clordid or (), selecting.filter, selecting.start, selecting.end)


def capture_options(decoding: Decoding) -> dict[str, Any]:
    """Return the options that every reader takes. Only one that makes findings has a use for the keys."""
    options = {**decoding._asdict(), "venue": decoding.venue and decoding.venue.value}
    del options["secret_key"]
    return options


def side_files(decoding: Decoding, selecting: Selecting) -> list[str]:
    """Return the inputs that are no captures."""
    return list(
        filter(None, (decoding.schema, decoding.instruments, selecting.order_ids, decoding.secret_key))
    )


@contextmanager
def opened(
    captures: list[str], decoding: Decoding, selecting: Selecting, *outputs: str | None
) -> Iterator[tuple["Engine", Selection, ProgressBar]]:
    from ilinkdissect.engine.opening import open_capture
    from ilinkdissect.native.rows import is_compiled

    for output in outputs:
        check_target(output, [*captures, *side_files(decoding, selecting)])
    bar = ProgressBar()
    selection = selection_of(selecting)
    engine = open_capture(
        *captures, **capture_options(decoding), secret_key=decoding.secret_key, progress=bar
    )
    for output in outputs:
        check_not_input(output, engine.files)  # Directories and globs are now expanded.
    if not is_compiled():
        say("running interpreted, over 100 times slower; install with a C compiler at hand to compile it")
    if engine.source.has_pipe:
        end_program = signal.getsignal(signal.SIGINT)

        def end_input(*_: object) -> None:  # The first Ctrl-C ends the input, and the second the program.
            signal.signal(signal.SIGINT, end_program)
            engine.source.stop()

        signal.signal(signal.SIGINT, end_input)
    try:
        yield engine, selection, bar
    finally:
        bar.close()


def conclude(warnings: list[str], selection: Selection, has_matched: bool, noun: str) -> None:
    """Print the warnings. If the selection matched no `noun`, say so and exit with 1."""
    for warning in warnings:
        say(warning)
    if has_matched or not (selection.names_orders or selection.filter):
        return
    named = [f"OrderID {order_id}" for order_id in selection.order_ids]
    named += [f"ClOrdID {name}" for name in selection.clordids]
    asked = []
    if named:
        asked.append(" or ".join(named) if len(named) <= MAX_NAMED else f"any of {len(named):,} IDs")
    if selection.filter:
        asked.append("the filter")
    if selection.start is not None or selection.end is not None:
        asked.append("the times")
    say(f"no {noun} matches {' and '.join(asked)}")
    raise Exit(NOTHING_SELECTED)
