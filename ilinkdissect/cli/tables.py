"""The commands that print rows."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Exit

from ilinkdissect.cli.options import SELECT, At, Captures, Decoding, Selecting, Writing, option
from ilinkdissect.cli.printing import check_formats, print_table
from ilinkdissect.cli.running import NOTHING_SELECTED, conclude, opened
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Table
from ilinkdissect.ui.text.findings import findings_text
from ilinkdissect.ui.text.info import info_text
from ilinkdissect.ui.text.latency import latency_text
from ilinkdissect.ui.text.orders import fills_text, orders_text, positions_text
from ilinkdissect.ui.text.sessions import sessions_text
from ilinkdissect.ui.text.terminal import Terminal

if TYPE_CHECKING:
    from ilinkdissect.api.capture import Capture

Ask = Callable[["Capture", Selection], Table]
View = Callable[["Capture"], Callable[[Terminal, Table], Iterable[str]]]


class Severity(StrEnum):
    error = "error"
    warning = "warning"
    info = "info"


class Holder(StrEnum):
    session = "session"
    account = "account"


def _answer(
    captures: list[str],
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    noun: str,
    ask: Ask,
    view: View,
    until: str | None = None,
) -> Table:
    """`until` is the --at of a command that has no state to wind back, and so takes it as one more --to."""
    from ilinkdissect.engine.moments import ending_by

    check_formats(writing)
    with opened(captures, decoding, selecting, writing.output) as (capture, selection, _):
        selection = ending_by(capture, selection, until)
        table = ask(capture, selection)
    count = len(table)
    warnings = capture.warnings()
    if noun == "message":
        (count,) = table.column("messages")
    elif noun == "finding":  # None is a good answer, and they are themselves the account of any damage.
        count, noun, warnings = count or capture._has_matched(), "message", capture.warnings(damage=False)
    if (
        count
        or len(table)
        or writing.chosen_format() != "text"
        or not (selection.names_orders or selection.filter)
    ):
        print_table(table, writing, capture.zone, view(capture))
    conclude(warnings, selection, count, noun)
    return table


def info(
    captures: Captures, selecting: Selecting, writing: Writing, decoding: Decoding, at: At = None
) -> None:
    """What the capture holds: time span, packets, connections, protocols and message counts."""
    _answer(
        captures, selecting, writing, decoding, "message",
        lambda capture, selection: capture.info(selection),
        lambda _: info_text, until=at,
    )  # fmt: skip


def orders(
    captures: Captures,
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    at: At = None,
    status: Annotated[
        list[str] | None,
        option(
            "--status",
            panel=SELECT,
            metavar="STATUS",
            help="unanswered, working, filled, cancelled, eliminated, rejected or not-applied. Repeatable.",
        ),
    ] = None,
) -> None:
    """One row an order; with --order-id or --clordid, that order's timeline."""
    statuses = [name for given in status or () for name in given.lower().split(",")]
    _answer(
        captures, selecting, writing, decoding, "order",
        lambda capture, selection: capture.orders(selection, at=at, status=statuses),
        lambda capture: partial(orders_text, instruments=capture.instruments),
    )  # fmt: skip


def fills(
    captures: Captures, selecting: Selecting, writing: Writing, decoding: Decoding, at: At = None
) -> None:
    """Each trade once, after replays, busts and corrections."""
    _answer(
        captures, selecting, writing, decoding, "fill",
        lambda capture, selection: capture.fills(selection, at=at),
        lambda capture: partial(fills_text, instruments=capture.instruments),
    )  # fmt: skip


def positions(
    captures: Captures,
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    at: At = None,
    by: Annotated[
        Holder, option("--by", help="Add up by session (the default) or by account.")
    ] = Holder.session,
) -> None:
    """What the trades add up to, in each instrument."""
    _answer(
        captures, selecting, writing, decoding, "position",
        lambda capture, selection: capture.positions(selection, at=at, by=by),
        lambda capture: partial(positions_text, instruments=capture.instruments),
    )  # fmt: skip


def sessions(
    captures: Captures, selecting: Selecting, writing: Writing, decoding: Decoding, at: At = None
) -> None:
    """Each session: its logons, sequence numbers, gaps, peak rates, and how it ended."""
    _answer(
        captures, selecting, writing, decoding, "session",
        lambda capture, selection: capture.sessions(selection),
        lambda _: sessions_text, until=at,
    )  # fmt: skip


def latency(
    captures: Captures, selecting: Selecting, writing: Writing, decoding: Decoding, at: At = None
) -> None:
    """Request-to-response times: percentiles, a histogram and the worst cases."""
    _answer(
        captures, selecting, writing, decoding, "answered request",
        lambda capture, selection: capture.latency(selection),
        lambda _: latency_text, until=at,
    )  # fmt: skip


def findings(
    captures: Captures,
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    at: At = None,
    fail_on: Annotated[
        Severity | None, option("--fail-on", help="Exit with 1 if there is a finding this severe or worse.")
    ] = None,
) -> None:
    """Everything that went wrong or looks wrong, worst first."""
    table = _answer(
        captures, selecting, writing, decoding, "finding",
        lambda capture, selection: capture.findings(selection),
        lambda capture: partial(findings_text, names_files=len(capture.files) > 1), until=at,
    )  # fmt: skip
    if fail_on and not set(table.column("severity")).isdisjoint(SEVERITIES[: SEVERITIES.index(fail_on) + 1]):
        raise Exit(NOTHING_SELECTED)
