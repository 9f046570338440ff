"""What happened, in a few sentences. What the capture missed is told apart, and laid at nobody's door."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from ilinkdissect.model.findings import FINDING_KINDS, SEVERITIES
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
WEIGHTY = (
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


def scope(contents: Contents, clock: Clock, waits: list[int]) -> list[str]:
    """`waits` are the response times, sorted."""
    info, selection = contents.info, contents.selection
    sentences = []
    if info["first_time"]:
        span = f"from {clock.second(info['first_time'])} to {clock.time_of_day(info['last_time'])}"
        sentences.append(f"The {'log' if contents.is_log else 'capture'} runs {span} ({clock.zone}).")
    if contents.is_limited:
        names = [f"OrderID {each}" for each in selection.order_ids]
        names += [f"ClOrdID {each}" for each in selection.clordids]
        limits = [
            names and (listed(names) if len(names) <= MAX_NAMED else f"the orders of {len(names):,} IDs"),
            selection.filter and f"what matches the filter \u201c{selection.filter}\u201d",
            selection.start is not None and f"the time from {selection.start}",
            selection.end is not None and f"the time until {selection.end}",
            contents.at and f"how things stood at {contents.at}",
        ]
        sentences.append(f"This report is limited to {listed(limit for limit in limits if limit)}.")
    holder = "That comes to" if contents.is_limited else "It holds" if sentences else "The input holds"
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
    for history in contents.histories if contents.selects_orders and contents.candidates <= MAX_NAMED else ():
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
    """Return the weightiest kinds of trouble with when each was first seen, and a sentence on the rest."""
    kinds = _by_code(
        fold
        for fold in contents.folds
        if fold.first["severity"] != "info" and fold.first["origin"] != "capture"
    )
    if not kinds:
        part = "this part of the traffic" if contents.is_limited else "the traffic that was recorded"
        return [], f"No error or warning was found in {part}." * bool(contents.info["messages"])
    codes = sorted(
        kinds,
        key=lambda code: (
            WEIGHTY.index(code) if code in WEIGHTY else len(WEIGHTY),
            SEVERITIES.index(FINDING_KINDS[code].severity),
        ),
    )
    told = sorted(_event(kinds[code], contents.labels) for code in codes[:MAX_EVENTS])
    others = len(codes) - len(told)
    rest = f"The findings below have these and {plural(others, 'other kind')} of trouble." * bool(others)
    return told, rest


def _event(folds: list[Fold], labels: Mapping[int, str]) -> tuple[str, str]:
    first = min((fold.first for fold in folds), key=lambda finding: finding["time"] or "")
    count = sum(fold.count for fold in folds)
    numbers = sorted({session for fold in folds for session in fold.sessions if session is not None})
    sessions = [session_name(number, labels) for number in numbers]
    where = f"session{'s' * (len(sessions) > 1)} {listed(sessions)}" if sessions else ""
    notes = [
        f"{count:,} times" * (count > 1),
        where if len(sessions) <= MAX_NAMED else f"{len(sessions):,} sessions",
    ]
    sentence = FINDING_KINDS[first["code"]].title + f" ({', '.join(filter(None, notes))})" * any(notes)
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
    titles[MAX_NAMED:] = ["more"] * (len(titles) > MAX_NAMED)
    return (
        f"The recording has flaws of its own: {'; '.join(titles)}. "
        "These show no fault of the client or of CME, but the counts in this report may be too low."
    )
