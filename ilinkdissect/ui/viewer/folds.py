"""The Findings tab, folded as the command folds it."""

from collections import Counter

import numpy as np
from rich.text import Text

from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.table import Record, Table, columns_of, table_of, with_rows
from ilinkdissect.model.values import visible
from ilinkdissect.ui.text.findings import Fold, evidence, folded, severity_counts
from ilinkdissect.ui.text.orders import Instruments, shown
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.viewer.tab import PreparedTable, Workbench

HEADERS = ("Severity", "Code", ">Count", "Time", ">Packet", "Session", "What happened")


def _fold_record(fold: Fold, terminal: Terminal) -> Record:
    return fold.first | {
        "count": fold.count,
        "events": len(fold.rows),
        "text": fold.text,
        "session": fold.first["session"] if len(fold.sessions) == 1 else None,
        "evidence": evidence(fold, terminal.labels),
        "also": list(fold.other_codes),
    }


def prepare(table: Table, bench: Workbench) -> PreparedTable:
    """Unfolded, each fold's findings stay together. A second code for an event is in no fold."""
    folds = folded(table)
    bench.task.step()
    numbers = np.full(len(table), len(folds))
    for number, fold in enumerate(folds):
        numbers[fold.rows] = number
    counts: Counter[str] = Counter()
    for fold in folds:
        counts[fold.first["severity"]] += fold.count
    totals = severity_counts(counts)
    if twice := int(np.count_nonzero(numbers == len(folds))):
        totals += f"; {twice:,} more are second codes for them" if twice > 1 else "; one has a second code"
    if not bench.is_folded:
        severities = np.array([SEVERITIES.index(name) for name in table.column("severity")], np.int64)
        return PreparedTable(table, table, totals, order=np.lexsort((numbers, severities)), folds=numbers)

    def messages_of(row: int) -> list[int]:
        return sorted({message for own in folds[row].rows for message in table.message_indexes(own)})

    records = [_fold_record(fold, bench.terminal) for fold in folds]
    columns = columns_of(
        table_of(records, table.types | {"events": "integer", "evidence": "text", "also": "list"})
    )
    firsts = np.array([fold.rows[0] for fold in folds], np.int64)
    return PreparedTable(
        with_rows(table, len(folds), columns, messages_of), table, totals, firsts=firsts, folds=numbers
    )


def is_fold(finding: Record) -> bool:
    return bool(finding.get("events", 1) > 1)


def cells(terminal: Terminal, finding: Record, _: Instruments) -> list[str]:
    return [
        finding["severity"],
        finding["code"],
        f"{'▸ ' if is_fold(finding) else ''}{finding['count']:,}",
        terminal.clock(finding["time"], 3),
        shown(finding["packet"]),
        "" if finding["session"] is None else terminal.session(finding["session"]),
        finding["text"],
    ]


def details(terminal: Terminal, finding: Record, _: Instruments) -> list[Text]:
    about = [f"origin: {finding['origin'] or 'unknown'}"]
    if finding["count"] > 1:
        about.append(f"{finding['count']:,} times")
    if finding.get("also"):
        about.append(f"also {', '.join(finding['also'])}")
    if is_fold(finding):
        about.append(finding["evidence"])
    else:
        if finding["session"] is not None:
            about.append(f"session {terminal.session(finding['session'])}")
        about += [f"order {name}" for name in (finding["order_ids"] or finding["clordids"])[:4]]
    where = Text(visible(", ".join(about)), "dim")
    return [Text(visible(finding["text"]), "bold"), where, Text(finding["advice"])]


def title(finding: Record) -> str:
    if is_fold(finding):
        return f"{finding['code']} x{finding['count']:,}"
    return f"All messages, at the {finding['code']}"
