"""The report's opening summary. Flaws of the recording are told apart from those of the traffic."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.model.table import Record
from ilinkdissect.model.values import duration_text, listed, plural
from ilinkdissect.ui.report.clock import Clock
from ilinkdissect.ui.report.contents import Contents
from ilinkdissect.ui.text.findings import Fold
from ilinkdissect.ui.text.incidents import alike_sentence, routine_sentence
from ilinkdissect.ui.text.latency import percentile
from ilinkdissect.ui.text.orders import outcome, terms

MAX_NAMED = 3


def _clause(title: str) -> str:
    """Lower the first letter, unless it is a name's, such as CME or CumQty."""
    return title[0].lower() + title[1:] if title.split()[0].istitle() else title


def _limits(contents: Contents) -> Iterator[str]:
    selection = contents.selection
    names = [f"OrderID {each}" for each in selection.order_ids]
    names += [f"ClOrdID {each}" for each in selection.clordids]
    if names:
        yield listed(names) if len(names) <= MAX_NAMED else f"the orders of {len(names):,} IDs"
    if selection.filter:
        yield f"what matches the filter \u201c{selection.filter}\u201d"
    if selection.start is not None:
        yield f"the time from {selection.start}"
    if selection.end is not None:
        yield f"the time until {selection.end}"
    if contents.at:
        yield f"how things stood at {contents.at}"


def scope(contents: Contents, clock: Clock, waits: list[int]) -> list[str]:
    """`waits` are the response times, sorted."""
    info = contents.info
    sentences = []
    if info["first_time"]:
        span = f"from {clock.second(info['first_time'])} to {clock.time_of_day(info['last_time'])}"
        sentences.append(f"The {'log' if contents.is_log else 'capture'} runs {span} ({clock.zone}).")
    if contents.is_limited:
        sentences.append(f"This report is limited to {listed(_limits(contents))}.")
        holder = "That comes to"
    else:
        holder = "It holds" if sentences else "The input holds"
    if not info["messages"]:
        return [*sentences, f"{holder} no iLink or FIX messages."]
    sentences.append(
        f"{holder} {plural(info['messages'], 'message')} on {plural(len(contents.sessions), 'session')}, "
        f"with {plural(contents.order_count, 'order')} and {plural(contents.fill_count, 'fill')}."
    )
    if contents.secrecy:
        sentences.append("Whatever tells of other orders is left out.")
    if len(waits) > 2 and not contents.has_two_clocks:
        median, slowest = duration_text(percentile(waits, 500)), duration_text(waits[-1])
        sentences.append(f"The median response took {median}, and the slowest {slowest}.")
    return sentences


def outcomes(contents: Contents) -> Iterator[str]:
    """Say how each selected order ended, if only a few were selected."""
    if not contents.selects_orders or contents.candidates > MAX_NAMED:
        return
    for history in contents.histories:
        order = history.order
        name = order["order_id"] or "".join(order["clordids"][-1:])
        head = ", ".join(filter(None, (f"Order {name}".strip(), terms(order, contents.instruments))))
        yield f"{head}. {outcome(order, contents.instruments)}"


def _by_code(folds: Iterable[Fold]) -> dict[str, list[Fold]]:
    found = defaultdict(list)
    for fold in folds:
        found[fold.first["code"]].append(fold)
    return found


class ToldIncident(NamedTuple):
    """An incident, and a sentence on any more like it."""

    incident: Record
    alike: str


def incidents(contents: Contents, clock: Clock) -> tuple[list[ToldIncident], str]:
    """Return the weightiest incidents, and some sentences on the rest of the day."""
    table, order = contents.incidents, contents.weightiest
    starts = table.column("start")
    told = [
        ToldIncident(
            table.records(row, row + 1)[0],
            alike_sentence([clock.time_of_day(starts[each]) for each in alike]),
        )
        for row, alike in order
    ]
    if contents.secrecy:
        told = [each._replace(incident=contents.secrecy.incident(each.incident)) for each in told]
    rest = []
    if others := len(table) - sum(1 + len(each.alike) for each in order):
        rest.append(f"The findings below have {plural(others, 'lighter incident')} too.")
    elif not told and contents.info["messages"]:
        part = "this part of the traffic" if contents.is_limited else "the traffic that was recorded"
        rest.append(f"No incident was found in {part}.")
    return told, " ".join(filter(None, (*rest, routine_sentence(table))))


def losses(contents: Contents) -> str:
    kinds = _by_code(
        fold
        for fold in contents.missed
        if fold.first["origin"] == "capture" and fold.first["severity"] != "info"
    )
    if not kinds:
        return ""
    titles = [_clause(FINDING_KINDS[code].title) for code in kinds]
    if len(titles) > MAX_NAMED:
        titles = [*titles[:MAX_NAMED], "more"]
    return (
        f"The recording has flaws of its own: {'; '.join(titles)}. "
        "These show no fault of the client or of CME, but the counts in this report may be too low."
    )
