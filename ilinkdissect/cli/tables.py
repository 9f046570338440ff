"""The commands that print rows.

To add one, give its table a row in `engine/tables.py`, a function here, and a row in `app.PANELS`.
`Selecting` and `_answer` give it --where.
"""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit

from ilinkdissect.cli.options import SELECT, At, Captures, Decoding, OutputFormat, Selecting, Writing, option
from ilinkdissect.cli.printing import check_formats, print_table
from ilinkdissect.cli.running import NOTHING_SELECTED, conclude, opened, say
from ilinkdissect.export.targets import check_target
from ilinkdissect.model.errors import FilterError, UsageError
from ilinkdissect.model.table import Table, context_of, summary_of
from ilinkdissect.ui.text.selections import with_selection_notes
from ilinkdissect.ui.text.terminal import Terminal

if TYPE_CHECKING:
    from ilinkdissect.engine.engine import Engine

# The lines of a table's text view. Each command imports its own, so that the others cost it no time.
View = Callable[[Terminal, Table, "Engine"], Iterable[str]]


class Severity(StrEnum):
    """The choices of --fail-on, worst first."""

    error = "error"
    warning = "warning"
    info = "info"


def _answer(
    name: str,
    noun: str,
    view: View,
    captures: list[str],
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    at: str | None,
    **options: Any,
) -> Table:
    """Ask for a table, and print it. `noun` is what the selection fails to match, if it does."""
    from ilinkdissect.engine.tables import ask

    check_formats(writing)
    with opened(captures, decoding, selecting, writing.output) as (engine, selection, _):
        try:
            answer = ask(engine, name, selection, at, selecting.where, **options)
        except FilterError as error:
            if error.text == selecting.filter and error.problem.startswith("there is no field"):
                raise UsageError(f"{error}\n-Y tests messages; --where tests a table's own keys") from None
            raise

    def text(terminal: Terminal, table: Table) -> Iterable[str]:
        return with_selection_notes(terminal, table, lambda: view(terminal, table, engine))

    is_selective = selection.names_orders or selection.filter
    is_miss = is_selective and not answer.has_matched and not len(answer.table)
    if not is_miss or writing.chosen_format() is not OutputFormat.text:  # A script still gets its CSV header.
        print_table(answer.table, writing, engine.zone, text)
    if answer.hint:
        say(answer.hint)
    warnings = answer.warnings.lines(damage=name != "findings")  # Findings are themselves the account of it.
    if writing.chosen_format() is OutputFormat.text and not writing.columns:
        warnings = [line for line in warnings if line not in summary_of(answer.table).get("told", ())]
    conclude(warnings, answer.selection, answer.has_matched, noun)
    return answer.table


def _statuses(given: list[str] | None) -> list[str]:
    """Each --status may list several, with commas."""
    return [name for names in given or () for name in names.lower().split(",")]


def _marks(given: list[str] | None) -> dict[str, str]:
    marks: dict[str, str] = {}
    for text in given or ():
        name, _, price = text.rpartition("=")
        if not name.strip():
            raise UsageError(f"--mark takes INSTRUMENT=PRICE, such as ESH6=601025, not {text!r}")
        if marks.setdefault(name, price) != price:
            raise UsageError(f"{name} has two marks, {marks[name]} and {price}")
    return marks


def info(
    captures: Captures, selecting: Selecting, writing: Writing, decoding: Decoding, at: At = None
) -> None:
    """What the capture holds: time span, packets, connections, protocols and message counts."""

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.info import info_text

        return info_text(terminal, table)

    _answer("info", "message", view, captures, selecting, writing, decoding, at)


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

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.orders import orders_text

        return orders_text(terminal, table, instruments=engine.instruments)

    _answer("orders", "order", view, captures, selecting, writing, decoding, at, statuses=_statuses(status))


def fills(
    captures: Captures, selecting: Selecting, writing: Writing, decoding: Decoding, at: At = None
) -> None:
    """Each trade once, after replays, busts and corrections."""

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.orders import fills_text

        return fills_text(terminal, table, instruments=engine.instruments)

    _answer("fills", "fill", view, captures, selecting, writing, decoding, at)


def positions(
    captures: Captures,
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    at: At = None,
    by: Annotated[
        str,
        option(
            "--by",
            metavar="KEYS",
            help="session (the default), account, operator, or several with commas; "
            "instrument for the whole firm.",
        ),
    ] = "session",
    mark: Annotated[
        list[str] | None,
        option(
            "--mark",
            metavar="INSTRUMENT=PRICE",
            help="Value a SecurityID or symbol at this wire price, and not at its last fill. Repeatable.",
        ),
    ] = None,
) -> None:
    """Who holds what, what it cost, and its profit or loss.

    --where takes the keys of `fills`, and chooses the fills that are added up.
    """

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.positions import positions_text

        return positions_text(terminal, table, instruments=engine.instruments)

    _answer(
        "positions", "position", view, captures, selecting, writing, decoding, at, by=by, marks=_marks(mark)
    )


def reconcile(
    captures: Captures,
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    at: At = None,
    path: Annotated[
        str | None, option("--with", metavar="FILE", help="The firm's own table of fills, as CSV.")
    ] = None,
) -> None:
    """Where the fills differ from Drop Copy, or from the firm's own file. Exits with 1 if they do."""

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.reconcile import reconcile_text

        return reconcile_text(terminal, table)

    if path is not None:
        check_target(writing.output, [path])
    table = _answer("reconcile", "message", view, captures, selecting, writing, decoding, at, path=path)
    context = context_of(table)
    if len(table) or (context and context.left_out):  # --where never changes the exit status.
        raise Exit(NOTHING_SELECTED)


def quotes(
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
            help="working, filled, cancelled, rejected, unanswered, presumed-cancelled or unknown. "
            "Repeatable.",
        ),
    ] = None,
) -> None:
    """Each session's bid and offer in each instrument, and what became of them."""

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.quotes import quotes_text

        return quotes_text(terminal, table, instruments=engine.instruments)

    _answer("quotes", "quote", view, captures, selecting, writing, decoding, at, statuses=_statuses(status))


def book(
    captures: Captures, selecting: Selecting, writing: Writing, decoding: Decoding, at: At = None
) -> None:
    """The price books from CME's market data, with our working orders on them."""

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.engine.tables import working_orders
        from ilinkdissect.ui.text.books import books_text

        return books_text(terminal, table, engine.instruments, lambda: working_orders(engine, table))

    _answer("book", "book", view, captures, selecting, writing, decoding._replace(market=True), at)


def sessions(
    captures: Captures, selecting: Selecting, writing: Writing, decoding: Decoding, at: At = None
) -> None:
    """Each session: its logons, sequence numbers, gaps, peak rates, and how it ended."""

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.sessions import sessions_text

        return sessions_text(terminal, table)

    _answer("sessions", "session", view, captures, selecting, writing, decoding, at)


def _limits(given: list[str] | None) -> dict[str, int]:
    limits = {}
    for text in (each for texts in given or () for each in texts.split(",")):
        name, _, number = (part.strip() for part in text.partition("="))
        if not (number.isascii() and number.isdigit() and len(number) < 20):
            raise UsageError(
                f"--limit takes BUCKET=N, in messages a second, such as common=500, not {text!r}"
            )
        limits[name.lower()] = int(number)
    return limits


def rates(
    captures: Captures,
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    at: At = None,
    limit: Annotated[
        list[str] | None,
        option(
            "--limit",
            metavar="BUCKET=N",
            help="Messages a second for common, cancel, quote or admin, in place of the last published "
            "limit. Repeatable.",
        ),
    ] = None,
) -> None:
    """Who was throttled, and how close each session came to CME's message limits."""

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.rates import rates_text

        return rates_text(terminal, table)

    _answer("rates", "message", view, captures, selecting, writing, decoding, at, limits=_limits(limit))


def latency(
    captures: Captures,
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    at: At = None,
    by: Annotated[
        str | None,
        option(
            "--by",
            metavar="KEYS",
            help="Compare by day, minute, session, operator, instrument or request, or several with commas.",
        ),
    ] = None,
) -> None:
    """Request-to-response times: percentiles, where the time went, and the worst cases."""

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.latency import latency_text
        from ilinkdissect.ui.text.latency_groups import latency_groups_text

        return (latency_text if by is None else latency_groups_text)(terminal, table)

    name, options = ("latency", {}) if by is None else ("latency by", {"by": by})
    _answer(name, "answered request", view, captures, selecting, writing, decoding, at, **options)


def explain(
    captures: Captures,
    selecting: Selecting,
    writing: Writing,
    decoding: Decoding,
    at: At = None,
    fail: Annotated[bool, option("--fail", help="Exit with 1 if there is any incident.")] = False,
    tells_all: Annotated[
        bool, option("--all", help="Tell every incident in text, even if they don't fit a screen.")
    ] = False,
) -> None:
    """What happened: the incidents, whose fault each was, and what it did to the position."""

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.incidents import incidents_text

        return incidents_text(terminal, table, tells_all)

    table = _answer("explain", "message", view, captures, selecting, writing, decoding, at)
    if fail and len(table):
        raise Exit(NOTHING_SELECTED)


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

    def view(terminal: Terminal, table: Table, engine: "Engine") -> Iterable[str]:
        from ilinkdissect.ui.text.findings import findings_text

        return findings_text(terminal, table, names_files=len(engine.files) > 1)

    table = _answer("findings", "message", view, captures, selecting, writing, decoding, at)
    if fail_on:
        failing = list(Severity)[: list(Severity).index(fail_on) + 1]
        if any(severity in failing for severity in set(table.column("severity"))):
            raise Exit(NOTHING_SELECTED)
