"""The tables that can be asked for, and the one way in which they are all answered.

A new table is a function that makes it from a `Scope`, and a row of `TABLES`. `ask` gives it `--where`.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import TYPE_CHECKING, Any, NamedTuple

from ilinkdissect.analysis.orders.orders import STATUS_NAMES
from ilinkdissect.engine.analysed import AnalysedCapture, Scope
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.warnings import Warnings, damage_of
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.findings import ORIGINS, SEVERITIES
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import (
    Record,
    Table,
    TableContext,
    own_warnings,
    summary_of,
    table_of,
    with_context,
)
from ilinkdissect.results.columns import Chosen
from ilinkdissect.results.orders import fills_table, orders_table
from ilinkdissect.results.timeline import Timelines
from ilinkdissect.wire.columns import MessageCol

if TYPE_CHECKING:
    from ilinkdissect.engine.where import Where
    from ilinkdissect.results.marks import GivenMarks

INFO = "info"  # the one table that is counted from a stream of messages, and needs no analysis
BOOK = "book"  # the one table that is made from market data alone
TIMES_HINT = (
    "--from and --to choose positions, and each still adds up all of its trades; "
    "use --at, or --where 'time >= ... && time <= ...'"
)


class Answer(NamedTuple):
    """A table, with what must be known before it is trusted."""

    table: Table
    warnings: Warnings
    selection: Selection  # as it was applied, which `at` may have ended sooner
    has_matched: bool  # whether the selection found anything of what the table is about
    left_out: int = 0  # how many rows did not pass `where`
    hint: str | None = None  # a line for whoever typed the question, if they probably meant another


class TableKind(NamedTuple):
    """How a table is made, and how much of the capture must be analysed for it."""

    make: Callable[..., Table]  # from a scope, and the table's own options
    check_options: Callable[..., None] | None = None  # raises a mistake before anything is read
    can_look_up: bool = False  # If orders are named, their own messages are enough.
    can_wind_back: bool = False  # `at` gives the state of that time. Otherwise it ends the selection.
    needs_checks: bool = False
    is_empty_good: bool = False  # To have no rows is an answer, and no failure of the selection.
    compares_times: bool = False
    needs_zone: bool = False  # `make` takes the user's time zone.
    has_fixed_keys: bool = False  # `make` needs nothing but an analysis, so an empty one can check `where`.
    adds_up: str = ""  # such as "fills", if `where` chooses those and not rows; `make` then takes it
    choices: Callable[[], Mapping[str, Collection[str]]] = dict  # all that some keys can be, for `where`
    read_options: Callable[..., dict[str, Any]] | None = (
        None  # from an engine: reads the files that they name
    )
    whole_sums: str = ""  # what the text says if a selection chose the rows, but not what they add up


def _orders(scope: Scope, statuses: Collection[str] = ()) -> Table:
    whole = scope.whole
    timing = (lambda: whole().evidence.timing) if whole else None
    timelines = Timelines(scope.lookup, timing) if scope.lookup else None
    return orders_table(scope.orders, scope.chosen, statuses, timelines)


def _check_statuses(statuses: Collection[str] = ()) -> None:
    _check_among([name for name in STATUS_NAMES if name], statuses)


def _check_among(known: Collection[str], statuses: Collection[str]) -> None:
    for name in statuses:
        if name not in known:
            raise UsageError(f"there is no status {name!r}; it can be {', '.join(known)}")


def _fills(scope: Scope) -> Table:
    return fills_table(scope.orders, scope.chosen)


def _positions(
    scope: Scope,
    by: str | Sequence[str] = "session",
    marks: "GivenMarks | None" = None,
    where: "Where | None" = None,
) -> Table:
    from ilinkdissect.results.positions import holders_of, positions_table

    return positions_table(scope.orders, scope.chosen, holders_of(by), marks or {}, where)


def _check_positions(by: str | Sequence[str] = "session", marks: "GivenMarks | None" = None) -> None:
    from ilinkdissect.results.marks import mark_price
    from ilinkdissect.results.positions import holders_of

    holders_of(by)
    for name, price in (marks or {}).items():
        mark_price(name, price)


def _quotes(scope: Scope, statuses: Collection[str] = ()) -> Table:
    from ilinkdissect.results.quotes import quotes_table

    return quotes_table(scope.analysed.analysis, scope.chosen, statuses)


def _check_quote_statuses(statuses: Collection[str] = ()) -> None:
    from ilinkdissect.analysis.quotes import status

    _check_among(status.STATUS_NAMES.values(), statuses)


def _sessions(scope: Scope) -> Table:
    from ilinkdissect.results.sessions import sessions_table

    return sessions_table(scope.orders, scope.chosen)


def _findings(scope: Scope) -> Table:
    from ilinkdissect.results.findings import findings_table

    return findings_table(scope.orders, scope.analysed.findings, scope.chosen)


def _finding_choices() -> Mapping[str, Collection[str]]:
    """A nightly check with a misspelt code would pass for ever."""
    from ilinkdissect.analysis.findings.registry import FINDING_KINDS

    return {"code": list(FINDING_KINDS), "severity": SEVERITIES, "origin": ORIGINS}


def _latency(scope: Scope) -> Table:
    from ilinkdissect.results.latency import latency_table

    return latency_table(scope.orders, scope.chosen)


def _rates(scope: Scope, limits: Mapping[str, int] | None = None) -> Table:
    from ilinkdissect.analysis.buckets import with_limits
    from ilinkdissect.results.rates import rates_table

    return rates_table(scope.orders, scope.analysed.findings, scope.chosen, with_limits(limits or {}))


def _check_limits(limits: Mapping[str, int] | None = None) -> None:
    from ilinkdissect.analysis.buckets import with_limits

    with_limits(limits or {})


def _rate_choices() -> Mapping[str, Collection[str]]:
    from ilinkdissect.analysis.buckets import BUCKETS

    return {"bucket": [bucket.name for bucket in BUCKETS]}


def _latency_groups(
    scope: Scope, by: str | Sequence[str], zone: tzinfo, where: "Where | None" = None
) -> Table:
    from ilinkdissect.results.latency_groups import groupings_of, latency_groups

    requests = _latency(scope)
    return latency_groups(where.rows_of(requests) if where else requests, groupings_of(by), zone)


def _check_groupings(by: str | Sequence[str], zone: tzinfo) -> None:
    from ilinkdissect.results.latency_groups import groupings_of

    groupings_of(by)


def _explain(scope: Scope) -> Table:
    from ilinkdissect.results.incidents import incidents_table

    return incidents_table(scope.analysed.day, scope.chosen)


def _incident_choices() -> Mapping[str, Collection[str]]:
    codes = _finding_choices()["code"]
    return {"cause": codes, "codes": codes, "origin": ORIGINS}


def _reconcile(scope: Scope, **options: Any) -> Table:
    from ilinkdissect.results.reconcile import reconcile_table

    return reconcile_table(scope.orders, scope.chosen, **options)


def _read_fills_file(engine: Engine, path: str | None = None) -> dict[str, Any]:
    from ilinkdissect.sources.text.fills_file import read_fills_file

    if path == "-" and "-" in engine.files:
        raise UsageError("standard input can't be both a capture and the file of --with")
    return {"file": None if path is None else read_fills_file(path), "zone": engine.zone}


def _problem_choices() -> Mapping[str, Collection[str]]:
    from ilinkdissect.analysis.reconcile.difference import PROBLEMS

    return {"problem": PROBLEMS}


TABLES = {
    "explain": TableKind(
        _explain, needs_checks=True, is_empty_good=True, has_fixed_keys=True, choices=_incident_choices
    ),
    "latency by": TableKind(
        _latency_groups,
        _check_groupings,
        can_look_up=True,
        compares_times=True,
        has_fixed_keys=True,
        adds_up="requests",
        needs_zone=True,
    ),
    "orders": TableKind(
        _orders,
        _check_statuses,
        can_look_up=True,
        can_wind_back=True,
        has_fixed_keys=True,
        whole_sums="The selection chose these orders, but their states count all their messages.",
    ),
    "fills": TableKind(_fills, can_look_up=True, can_wind_back=True, has_fixed_keys=True),
    "positions": TableKind(
        _positions,
        _check_positions,
        can_wind_back=True,
        has_fixed_keys=True,
        adds_up="fills",
        whole_sums="The selection chose these rows, but each adds up all of its trades. "
        "--where adds up only some fills, and --at stops at a time.",
    ),
    "quotes": TableKind(_quotes, _check_quote_statuses, can_wind_back=True, has_fixed_keys=True),
    "sessions": TableKind(
        _sessions,
        has_fixed_keys=True,
        whole_sums="The selection chose these sessions, but their counts and peaks are of the whole capture.",
    ),
    "reconcile": TableKind(
        _reconcile, is_empty_good=True, choices=_problem_choices, read_options=_read_fills_file
    ),
    "rates": TableKind(
        _rates,
        _check_limits,
        needs_checks=True,
        has_fixed_keys=True,
        choices=_rate_choices,
        whole_sums="The selection chose these rows, but their counts and peaks are of the whole capture.",
    ),
    "findings": TableKind(
        _findings, needs_checks=True, is_empty_good=True, has_fixed_keys=True, choices=_finding_choices
    ),
    "latency": TableKind(_latency, can_look_up=True, compares_times=True, has_fixed_keys=True),
}


def ask(
    engine: Engine,
    name: str,
    selection: Selection,
    at: int | str | None = None,
    where: str | None = None,
    *,
    looks_up: bool = True,
    **options: Any,
) -> Answer:
    """Answer with `info`, `book` or one of `TABLES`. `where` filters its rows; `options` are the table's own.

    Unless it `looks_up`, named orders are found in the analysis of the whole capture, and have no events.
    """
    if name == INFO:
        return _info(engine, engine.ending_by(selection, at), _where(engine, where, {}), looks_up)
    if name == BOOK:
        return _book(engine, engine.ending_by(selection, at), where)
    kind = TABLES[name]
    selection = engine.ending_by(selection, None if kind.can_wind_back else at)
    if kind.needs_zone:
        options["zone"] = engine.zone
    if kind.check_options:
        kind.check_options(**options)
    if kind.read_options:
        options = kind.read_options(engine, **options)
    row_filter = _where(engine, where, kind.choices() if where else {})
    if row_filter and kind.has_fixed_keys and not selection.names_orders:  # Named orders have more keys.
        make_table(name, Scope(engine.analysed_nothing(kind.needs_checks), Chosen()), row_filter, **options)
    until = engine.time(at) if kind.can_wind_back and at is not None else None
    if kind.can_look_up and selection.names_orders and looks_up:
        scope = _named_orders(engine, selection, until)
    else:
        scope = _whole_capture(engine, selection, kind.needs_checks, until)
    table = make_table(name, scope, row_filter, **options)
    warnings = engine.warnings_of(scope.analysed.reading, scope.lookup.caveat if scope.lookup else None)
    left_out = row_filter.left_out if row_filter else 0
    notes = [*warnings.notes, *own_warnings(table), *(row_filter.warnings if row_filter else ())]
    warnings = warnings._replace(notes=notes)
    has_rows = len(table) > 0 or (left_out > 0 and not kind.adds_up)
    if left_out and not has_rows:  # `where` never changes the exit status, so ask what there is without it.
        has_rows = len(kind.make(scope, **options)) > 0
    if kind.compares_times and has_rows and engine.has_two_clocks:
        warnings = warnings._replace(has_mixed_clocks=True)
    has_matched = has_rows or (kind.is_empty_good and scope.has_matched)
    return Answer(
        table, warnings, selection, has_matched, left_out, _hint(selection, table, kind.adds_up == "fills")
    )


def _where(engine: Engine, text: str | None, choices: Mapping[str, Collection[str]]) -> "Where | None":
    if text is None or not text.strip():
        return None
    from ilinkdissect.engine.where import Where

    return Where(text, engine.time, choices)


def _hint(selection: Selection, table: Table, adds_up_fills: bool = False) -> str | None:
    if selection.filter is None or not selection.filter.strip():
        has_times = selection.start is not None or selection.end is not None
        return TIMES_HINT if adds_up_fills and has_times else None
    from ilinkdissect.engine.where import where_hint

    return where_hint(selection.filter, table.types, adds_up_fills)


def make_table(name: str, scope: Scope, where: "Where | None" = None, **options: Any) -> Table:
    """Return one of `TABLES`, which also knows what its text needs to know about the whole capture."""
    kind, reading = TABLES[name], scope.analysed.reading
    # To name an order is to ask for all of it, so a table that looks orders up has nothing to explain then.
    is_narrowed = scope.chosen.messages is not None or (
        scope.chosen.orders is not None and not kind.can_look_up
    )
    whole_sums = kind.whole_sums if is_narrowed else ""
    note, left_out = whole_sums, 0
    if where and kind.adds_up:
        table = kind.make(scope, where=where, **options)
        if where.left_out:
            note = f"Only the {kind.adds_up} that pass --where are added up."
            note += " The selection then chose among the rows, and changed no sum." if whole_sums else ""
    else:
        table = kind.make(scope, **options)
        if where:
            table, left_out = where.rows_of(table), where.left_out
    span = reading.first_time, reading.last_time
    return with_context(table, TableContext(scope.analysed.labels, span, left_out, note))


def _info(engine: Engine, selection: Selection, where: "Where | None", looks_up: bool) -> Answer:
    from ilinkdissect.engine.long_orders import of_named_orders
    from ilinkdissect.results.info import TYPES, Census

    if where:
        where(table_of([], TYPES))
    census = Census(engine.decoder.catalog)
    stream = engine.messages(selection if looks_up else replace(selection, order_ids=(), clordids=()))
    batches = (block.batch for block in stream)
    for batch in batches if looks_up else of_named_orders(engine, selection, batches):
        census.feed(batch)
    reading = stream.warnings.reading
    assert reading is not None
    table = census.table(reading, damage_of(reading))
    has_matched, left_out = table.column("messages")[0] > 0, 0
    if where:
        table, left_out = where.rows_of(table), where.left_out
        table = with_context(table, TableContext({}, (reading.first_time, reading.last_time), left_out))
    return Answer(table, stream.warnings, selection, has_matched, left_out, _hint(selection, table))


def _book(engine: Engine, selection: Selection, text: str | None) -> Answer:
    from ilinkdissect.engine.books import CHOICES, price_books

    where = _where(engine, text, CHOICES)
    table, warnings = price_books(engine, selection, where)
    left_out = where.left_out if where else 0
    warnings = warnings._replace(notes=[*warnings.notes, *(where.warnings if where else ())])
    return Answer(table, warnings, selection, len(table) + left_out > 0, left_out)


def working_orders(engine: Engine, books: Table) -> list[Record]:
    """Return the records of our orders and quotes that were working at the time of a table of books."""
    if not len(books) or not summary_of(books)["may_have_orders"]:
        return []
    scope = _whole_capture(engine, Selection(), False, summary_of(books)["until"])
    orders, quotes = (make_table(name, scope, statuses=["working"]) for name in ("orders", "quotes"))
    return [*(order for order in orders if not order["is_quote"]), *quotes]


def _whole_capture(engine: Engine, selection: Selection, checks: bool, until: int | None) -> Scope:
    matcher = engine.matcher(selection)
    if until is None and (not matcher.filter or matcher.analysed):
        analysed = engine.analysed(checks)
        chosen = Chosen(messages=engine.matches(matcher) if matcher.filter else None)
    else:
        analysed, messages = engine.analyse(checks, until, matcher)
        chosen = Chosen(messages=messages)
    if matcher.times and not matcher.filter:
        times = analysed.index["time"]
        start, end = matcher.times
        chosen = Chosen(None, (times >= start) & (times <= end), matcher.times)
    if selection.names_orders:
        chosen = _narrowed(analysed, chosen._replace(orders=analysed.named_orders(selection)))
    return Scope(analysed, chosen)


def _named_orders(engine: Engine, selection: Selection, until: int | None) -> Scope:
    matcher = engine.matcher(selection)
    found = engine.look_up(selection, until)
    if found.stories:  # Only the whole analysis knows how a quote stands.
        whole = AnalysedCapture(found.stories.orders.analysis, found.stories.orders, engine.decoders)
        matches = engine.matches(matcher)[: whole.size] if matcher else None
        chosen = Chosen(found.stories.is_chosen, matches, None if matcher.filter else matcher.times)
        return Scope(whole, _narrowed(whole, chosen), found, engine.analysed)
    analysed = AnalysedCapture(found.analysis, found.orders, engine.decoders)
    messages = matcher.matches(found.batch, engine.decoders.envelope(analysed.reading)) if matcher else None
    times = None if matcher.filter else matcher.times
    chosen = Chosen(found.is_chosen, messages, times, found.batch.messages[:, MessageCol.ID])
    return Scope(
        analysed, _narrowed(analysed, chosen), found, engine.analysed if engine.source.is_complete else None
    )


def _narrowed(analysed: AnalysedCapture, chosen: Chosen) -> Chosen:
    """With both orders and a filter, a message counts only if it is of those orders."""
    if chosen.messages is None or chosen.orders is None:
        return chosen
    return chosen._replace(messages=chosen.messages & analysed.orders.messages_of(chosen.orders))
