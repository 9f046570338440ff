"""Findings as text: worst first, with repeats folded."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby

from ilinkdissect.analysis.findings.folding import SAME_EVENT, pattern_of
from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.table import Record, Table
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


def _events(table: Table) -> Iterator[tuple[Record, list[str]]]:
    """Yield each event once, as the finding that says most, with the other codes that it has."""
    numbered = (finding | {"row": row} for row, finding in enumerate(table))
    for _, at_packet in groupby(numbered, lambda finding: (finding["file"], finding["packet"])):
        events = [(finding, list[str]()) for finding in at_packet]
        for lesser, greater in SAME_EVENT if len(events) > 1 else ():
            others: dict[object, list[list[str]]] = defaultdict(list)
            for finding, codes in events:
                if finding["code"] == greater:
                    others[_subject(finding)].append(codes)
            kept = []
            for finding, codes in events:
                if finding["code"] == lesser and others.get(_subject(finding)):
                    others[_subject(finding)].pop().extend([*codes, lesser])
                else:
                    kept.append((finding, codes))
            events = kept
        yield from events


def _subject(finding: Record) -> tuple[object, ...]:
    """One packet may hold the rejects of many orders."""
    return finding["session"], *finding["order_ids"], *finding["clordids"]


def folded(table: Table) -> list[Fold]:
    """Return the findings that share a code, an origin and a cause as one, worst first."""
    folds: dict[tuple[object, ...], Fold] = {}
    causes: Counter[str] = Counter()
    for finding, other_codes in _events(table):
        key: tuple[object, ...] = finding["code"], finding["origin"], pattern_of(finding["cause"] or "")
        is_mixed = key not in folds and causes[finding["code"]] >= MAX_CAUSES
        if is_mixed:
            key = finding["code"], finding["origin"]
        if key not in folds:
            folds[key] = Fold(finding, is_mixed=is_mixed)
            causes[finding["code"]] += 1
        fold = folds[key]
        fold.count += finding["count"]
        fold.rows.append(finding["row"])
        fold.other_codes.update(dict.fromkeys(other_codes))
        fold.packets[finding["packet"]] = None
        fold.sessions[finding["session"]] = None
        fold.orders.update(dict.fromkeys(finding["order_ids"] or finding["clordids"]))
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
