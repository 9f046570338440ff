"""The report's opening summary. Flaws of the recording are told apart from those of the traffic."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.values import duration_text, plural
from ilinkdissect.ui.report.clock import Clock
from ilinkdissect.ui.report.contents import Contents
from ilinkdissect.ui.text.findings import Fold
from ilinkdissect.ui.text.latency import percentile
from ilinkdissect.ui.text.orders import outcome, terms
from ilinkdissect.ui.text.terminal import session_name

MAX_EVENTS = 6
MAX_NAMED = 3
MAX_CAUSE = 100
# What changes a position or stops trading is told before anything else.
MOST_SERIOUS = (
    "overfill", "session-terminated", "logon-failed", "cancel-on-disconnect", "trade-bust",
    "trade-correction", "unanswered-request",
)  # fmt: skip
WITH_CAUSE = ("session-terminated", "logon-failed")


def listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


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


def events(contents: Contents) -> tuple[list[tuple[str, str]], str]:
    """Return the most serious kinds of trouble with when each was first seen, and a sentence on the rest."""
    kinds = _by_code(
        fold
        for fold in contents.folds
        if fold.first["severity"] != "info" and fold.first["origin"] != "capture"
    )
    if not kinds:
        if not contents.info["messages"]:
            return [], ""
        part = "this part of the traffic" if contents.is_limited else "the traffic that was recorded"
        return [], f"No error or warning was found in {part}."
    codes = sorted(
        kinds,
        key=lambda code: (
            MOST_SERIOUS.index(code) if code in MOST_SERIOUS else len(MOST_SERIOUS),
            SEVERITIES.index(FINDING_KINDS[code].severity),
        ),
    )
    told = sorted(_event(kinds[code], contents.labels) for code in codes[:MAX_EVENTS])
    others = len(codes) - len(told)
    rest = f"The findings below have these and {plural(others, 'other kind')} of trouble." if others else ""
    return told, rest


def _event(folds: list[Fold], labels: Mapping[int, str]) -> tuple[str, str]:
    first = min((fold.first for fold in folds), key=lambda finding: finding["time"] or "")
    count = sum(fold.count for fold in folds)
    numbers = sorted({session for fold in folds for session in fold.sessions if session is not None})
    sessions = [session_name(number, labels) for number in numbers]
    notes = []
    if count > 1:
        notes.append(f"{count:,} times")
    if len(sessions) > MAX_NAMED:
        notes.append(f"{len(sessions):,} sessions")
    elif len(sessions) > 1:
        notes.append(f"sessions {listed(sessions)}")
    elif sessions:
        notes.append(f"session {sessions[0]}")
    sentence = FINDING_KINDS[first["code"]].title
    if notes:
        sentence += f" ({', '.join(notes)})"
    if first["code"] in WITH_CAUSE and len(folds) == 1 and 0 < len(first["cause"] or "") < MAX_CAUSE:
        sentence += f": {first['cause']}"
    return first["time"] or "", f"{sentence}."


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
