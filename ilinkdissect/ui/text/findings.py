"""Findings as text: worst first, with repeats folded."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.model.findings import SAME_EVENT, SEVERITIES, pattern_of
from ilinkdissect.model.table import SLICE, Record, Table
from ilinkdissect.model.values import plural
from ilinkdissect.ui.text.terminal import SEVERITY_STYLES, Terminal, session_name

LISTED = 4  # packets, sessions and orders in a fold
MAX_CAUSES = 5  # folds of one code; the rest share one
INDENT = len("warning  ")


@dataclass
class Fold:
    """Findings of one code, origin and cause, shown as one. Its dictionaries serve as ordered sets."""

    first: Record
    count: int = 0
    is_mixed: bool = False  # It holds every cause past `MAX_CAUSES`.
    other_codes: dict[str, None] = field(default_factory=dict)  # that the same events have too
    packets: dict[object, None] = field(default_factory=dict)
    sessions: dict[int | None, None] = field(default_factory=dict)
    orders: dict[object, None] = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)  # of the table, one for each event

    @property
    def text(self) -> str:
        if self.is_mixed:
            return f"For other causes, such as: {self.first['text']}"
        return f"First: {self.first['text']}" if self.count > 1 else str(self.first["text"])


def _other_codes(table: Table) -> dict[int, str | None]:
    """Pair the findings that are one event. By row, the greater has the lesser's code, and that None."""
    codes = table.column("code")
    pairs = [pair for pair in SAME_EVENT if set(pair) <= set(codes)]
    if not pairs:
        return {}
    paired = {code for pair in pairs for code in pair}
    found: dict[int, str | None] = {}
    # One packet may hold the rejects of many orders.
    rows = _rows(table, "file", "packet", "code", "session", "order_ids", "clordids")
    for _, at_packet in groupby(enumerate(rows), lambda item: item[1][:2]):
        subjects = [
            (row, code, (session, *ids, *names))
            for row, (_, _, code, session, ids, names) in at_packet
            if code in paired
        ]
        for lesser, greater in pairs if len(subjects) > 1 else ():
            greaters: dict[object, list[int]] = defaultdict(list)
            for row, code, subject in subjects:
                if code == greater:
                    greaters[subject].append(row)
            for row, code, subject in subjects:
                if code == lesser and greaters.get(subject):
                    also = found.get(row)
                    found[greaters[subject].pop()], found[row] = f"{also}, {lesser}" if also else lesser, None
    return found


def _rows(table: Table, *keys: str) -> Iterator[tuple[Any, ...]]:
    for start in range(0, len(table), SLICE):
        yield from zip(*(table.column(key, start, start + SLICE) for key in keys), strict=True)


def folded(table: Table) -> list[Fold]:
    """Return the findings that share a code, an origin and a cause as one, worst first."""
    folds: dict[tuple[object, ...], Fold] = {}
    causes: Counter[str] = Counter()
    other_codes = _other_codes(table)
    rows = _rows(table, "code", "origin", "cause", "count", "packet", "session", "order_ids", "clordids")
    for row, (code, origin, cause, count, packet, session, order_ids, clordids) in enumerate(rows):
        also = other_codes.get(row, "")
        if also is None:
            continue
        key: tuple[object, ...] = code, origin, cause and pattern_of(cause)
        if key not in folds:
            is_mixed = causes[code] >= MAX_CAUSES
            key = (code, origin) if is_mixed else key
            if key not in folds:
                folds[key] = Fold(table.records(row, row + 1)[0], is_mixed=is_mixed)
                causes[code] += 1
        fold = folds[key]
        fold.count += count
        fold.rows.append(row)
        fold.packets[packet] = fold.sessions[session] = None
        for order in order_ids or clordids:
            fold.orders[order] = None
        if also:
            fold.other_codes[also] = None
    return sorted(folds.values(), key=lambda fold: SEVERITIES.index(fold.first["severity"]))


def _some(noun: str, values: Iterable[object]) -> str:
    known = [str(value) for value in values if value is not None]
    if not known:
        return ""
    if len(known) == 1:
        return f"{noun} {known[0]}"
    more = f" and {len(known) - LISTED:,} more" if len(known) > LISTED else ""
    return f"{noun}s {', '.join(known[:LISTED])}{more}"


def evidence(fold: Fold, labels: Mapping[int, str]) -> str:
    sessions = [session_name(session, labels) for session in fold.sessions if session is not None]
    parts = _some("packet", fold.packets), _some("session", sessions), _some("order", fold.orders)
    return "; ".join(filter(None, parts))


def severity_counts(counts: Counter[str]) -> str:
    return ", ".join(
        plural(counts[name], name) if name != "info" else f"{counts[name]:,} info"
        for name in SEVERITIES
        if counts[name]
    )


def findings_text(terminal: Terminal, table: Table, names_files: bool = False) -> Iterator[str]:
    terminal.describe(table)
    counts: Counter[str] = Counter()
    advised = set()
    for fold in folded(table):
        first = fold.first
        counts[first["severity"]] += fold.count
        title = f"{first['severity']:<7}  {first['code']}"
        if fold.count > 1:
            title += f" x{fold.count:,}"
        if fold.other_codes:
            title += f" (also {', '.join(fold.other_codes)})"
        where = evidence(fold, terminal.labels)
        if names_files:
            where = f"{first['file']}, {where}"
        about = f"[{first['origin'] or 'origin unknown'}]  {terminal.clock(first['time'], 6)}  {where}"
        yield f"{terminal.paint(title, SEVERITY_STYLES[first['severity']])}  {terminal.paint(about)}"
        yield from terminal.wrapped(fold.text, INDENT)
        if first["code"] not in advised:
            advised.add(first["code"])
            yield from terminal.wrapped(FINDING_KINDS[first["code"]].advice, INDENT, "dim")
    yield terminal.paint(severity_counts(counts) or "No findings", "bold")
