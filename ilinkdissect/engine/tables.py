"""The tables that can be asked for, and the one way in which they are all answered.

A new table is a function that makes it from a `Scope`, and a row of `TABLES`.
"""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from ilinkdissect.analysis.orders.orders import STATUS_NAMES
from ilinkdissect.engine.analysed import AnalysedCapture, Scope
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.warnings import Warnings, damage_of
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Table, TableContext, with_context
from ilinkdissect.results.columns import Chosen
from ilinkdissect.results.orders import fills_table, orders_table
from ilinkdissect.results.timeline import Timelines
from ilinkdissect.wire.columns import MessageCol

INFO = "info"  # the one table that is counted from a stream of messages, and needs no analysis


class Answer(NamedTuple):
    """A table, with what must be known before it is trusted."""

    table: Table
    warnings: Warnings
    selection: Selection  # as it was applied, which `at` may have ended sooner
    has_matched: bool  # whether the selection found anything of what the table is about


class TableKind(NamedTuple):
    """How a table is made, and how much of the capture must be analysed for it."""

    make: Callable[..., Table]  # from a scope, and the table's own options
    check_options: Callable[..., None] | None = None  # raises a mistake before anything is read
    can_look_up: bool = False  # If orders are named, their own messages are enough.
    can_wind_back: bool = False  # `at` gives the state of that time. Otherwise it ends the selection.
    needs_checks: bool = False
    is_empty_good: bool = False  # To have no rows is an answer, and no failure of the selection.
    compares_times: bool = False


def _orders(scope: Scope, statuses: Collection[str] = ()) -> Table:
    timelines = Timelines(scope.lookup) if scope.lookup else None
    return orders_table(scope.orders, scope.chosen, statuses, timelines)


def _check_statuses(statuses: Collection[str] = ()) -> None:
    _check_among([name for name in STATUS_NAMES if name], statuses)


def _check_among(known: Collection[str], statuses: Collection[str]) -> None:
    for name in statuses:
        if name not in known:
            raise UsageError(f"there is no status {name!r}; it can be {', '.join(known)}")


def _fills(scope: Scope) -> Table:
    return fills_table(scope.orders, scope.chosen)


def _positions(scope: Scope, by: str = "session") -> Table:
    from ilinkdissect.results.positions import positions_table

    return positions_table(scope.orders, scope.chosen, by == "account")


def _check_holder(by: str = "session") -> None:
    if by not in ("session", "account"):
        raise UsageError(f"positions are by session or by account, not by {by!r}")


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


def _latency(scope: Scope) -> Table:
    from ilinkdissect.results.latency import latency_table

    return latency_table(scope.orders, scope.chosen)


TABLES = {
    "orders": TableKind(_orders, _check_statuses, can_look_up=True, can_wind_back=True),
    "fills": TableKind(_fills, can_look_up=True, can_wind_back=True),
    "positions": TableKind(_positions, _check_holder, can_wind_back=True),
    "quotes": TableKind(_quotes, _check_quote_statuses, can_wind_back=True),
    "sessions": TableKind(_sessions),
    "findings": TableKind(_findings, needs_checks=True, is_empty_good=True),
    "latency": TableKind(_latency, can_look_up=True, compares_times=True),
}


def ask(
    engine: Engine, name: str, selection: Selection, at: int | str | None = None, **options: Any
) -> Answer:
    """Answer with `info` or one of `TABLES`. `options` are the table's own."""
    if name == INFO:
        return _info(engine, engine.ending_by(selection, at))
    kind = TABLES[name]
    selection = engine.ending_by(selection, None if kind.can_wind_back else at)
    if kind.check_options:
        kind.check_options(**options)
    until = engine.time(at) if kind.can_wind_back and at is not None else None
    if kind.can_look_up and selection.names_orders:
        scope = _named_orders(engine, selection, until)
    else:
        scope = _whole_capture(engine, selection, kind.needs_checks, until)
    table = make_table(name, scope, **options)
    warnings = engine.warnings_of(scope.analysed.reading, scope.lookup.caveat if scope.lookup else None)
    has_rows = len(table) > 0
    if kind.compares_times and has_rows and engine.has_two_clocks:
        warnings = warnings._replace(has_mixed_clocks=True)
    return Answer(table, warnings, selection, has_rows or (kind.is_empty_good and scope.has_matched))


def make_table(name: str, scope: Scope, **options: Any) -> Table:
    """Return one of `TABLES`, which also knows what its text needs to know about the whole capture."""
    reading = scope.analysed.reading
    table = TABLES[name].make(scope, **options)
    return with_context(table, TableContext(scope.analysed.labels, (reading.first_time, reading.last_time)))


def _info(engine: Engine, selection: Selection) -> Answer:
    from ilinkdissect.results.info import Census

    census = Census(engine.decoder.catalog)
    stream = engine.messages(selection)
    for block in stream:
        census.feed(block.batch)
    reading = stream.warnings.reading
    assert reading is not None
    table = census.table(reading, damage_of(reading))
    return Answer(table, stream.warnings, selection, table.column("messages")[0] > 0)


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
        return Scope(whole, _narrowed(whole, chosen), found)
    analysed = AnalysedCapture(found.analysis, found.orders, engine.decoders)
    messages = matcher.matches(found.batch, engine.decoders.envelope(analysed.reading)) if matcher else None
    times = None if matcher.filter else matcher.times
    chosen = Chosen(found.is_chosen, messages, times, found.batch.messages[:, MessageCol.ID])
    return Scope(analysed, _narrowed(analysed, chosen), found)


def _narrowed(analysed: AnalysedCapture, chosen: Chosen) -> Chosen:
    """With both orders and a filter, a message counts only if it is of those orders."""
    if chosen.messages is None or chosen.orders is None:
        return chosen
    return chosen._replace(messages=chosen.messages & analysed.orders.messages_of(chosen.orders))
