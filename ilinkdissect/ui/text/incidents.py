"""Incidents as text: the weightiest first, and few enough to fit a screen."""

from collections.abc import Iterator
from typing import NamedTuple

from ilinkdissect.model.table import Record, Table, context_of, summary_of
from ilinkdissect.model.values import listed, plural, time_text
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.text.zones import zoned

MAX_TOLD = 7
MAX_LISTED = 5  # further kinds of incident, which get a line each
INDENT = 3
PAGE_WIDTH = 120  # This is prose, so it is wrapped in a mail or a file too.
FAULTS = {"client": "our side", "exchange": "CME's side", "network": "the network", None: "origin not shown"}
SERIOUS = 60  # From this weight on, a headline is red.


class Ranked(NamedTuple):
    """An incident's row, and those of any lighter ones of its kind that are not told by themselves."""

    row: int
    alike: list[int]


def ranked(table: Table, limit: int | None) -> list[Ranked]:
    """Return the weightiest first. If there are more than `limit`, each kind stands only once."""
    weights = table.column("weight")
    rows = sorted(range(len(table)), key=lambda row: -weights[row])
    if limit is None or len(rows) <= limit:
        return [Ranked(row, []) for row in rows]
    kinds = list(zip(table.column("headline"), table.column("origin"), strict=True))
    by_kind: dict[object, list[int]] = {}
    for row in rows:
        by_kind.setdefault(kinds[row], []).append(row)
    return [Ranked(first, sorted(rest)) for first, *rest in by_kind.values()]


def routine_sentence(table: Table) -> str:
    routine = summary_of(table)["routine"]
    return f"Routine, and no incident: {listed(routine)}." if routine else ""


def flaws_sentence(table: Table) -> str:
    flaws = summary_of(table)["flaws"]
    if not flaws:
        return ""
    return f"The recording has flaws of its own ({', '.join(flaws)}), so it may not show everything."


def _opening(terminal: Terminal, table: Table) -> str:
    summary, context = summary_of(table), context_of(table)
    scope = f"{plural(summary['messages'], 'message')} of {plural(summary['sessions'], 'session')}"
    if context and min(context.span) >= 0:
        first, last = (terminal.clock(time_text(time), 0).rstrip(".") for time in context.span)
        scope += f", from {first} to {last} {terminal.zone}"
    if summary["is_selected"]:
        return f"{plural(len(table), 'incident') if len(table) else 'No incident'} in what was selected."
    if not len(table):
        return f"No incident in {scope}." + ("" if summary["flaws"] else " It was a healthy day.")
    return f"{plural(len(table), 'incident')} in {scope}" + (
        ", the weightiest first." if len(table) > 1 else "."
    )


def _heading(terminal: Terminal, incident: Record) -> str:
    session = "" if incident["session"] is None else f"session {terminal.session(incident['session'])}"
    about = ", ".join(filter(None, (terminal.clock(incident["start"], 3), session)))
    style = "bold red" if incident["weight"] >= SERIOUS else "bold yellow"
    fault = terminal.paint(f"[{FAULTS.get(incident['origin'], incident['origin'])}]", "bold")
    return f"{terminal.paint(incident['headline'], style)} {fault}  {terminal.paint(about)}"


def alike_sentence(times: list[str]) -> str:
    if len(times) > 1:
        return f"There were {len(times):,} more like it, from {times[0]} to {times[-1]}."
    return f"There was one more like it, at {times[0]}." if times else ""


def incidents_text(terminal: Terminal, table: Table, tells_all: bool = False) -> Iterator[str]:
    terminal.describe(table)
    terminal.width = min(terminal.width or PAGE_WIDTH, PAGE_WIDTH)
    yield from terminal.wrapped(_opening(terminal, table), 0, "bold")
    limit = None if tells_all else MAX_TOLD
    order = ranked(table, limit)
    told, starts = order[:limit], table.column("start")
    for number, (row, alike) in enumerate(told, 1):
        (incident,) = table.records(row, row + 1)
        yield ""
        yield f"{number}. {_heading(terminal, incident)}"
        yield from terminal.wrapped(zoned(incident["text"], terminal.zone), INDENT)
        if alike:
            times = [terminal.clock(starts[each], 3) for each in alike]
            yield from terminal.wrapped(alike_sentence(times), INDENT, "yellow")
        yield " " * INDENT + terminal.paint(f"$ {incident['evidence']}", "dim")  # A command is never wrapped.
    closing = list(filter(None, (routine_sentence(table), flaws_sentence(table))))
    if len(told) < len(table):
        closing.insert(0, f"--all tells each of the {len(table):,} incidents.")
    if closing:
        yield ""
    for row, alike in order[len(told) :][:MAX_LISTED]:
        more = f", and {len(alike):,} like it" if alike else ""
        yield f"Also: {_heading(terminal, table.records(row, row + 1)[0])}{more}"
    for sentence in closing:
        yield from terminal.wrapped(sentence, 0, "dim")
