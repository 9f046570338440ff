"""Differences as text: a few of each kind, then what agreed and what could not be judged."""

from collections import defaultdict
from collections.abc import Iterator

from ilinkdissect.model.table import Record, Table, summary_of
from ilinkdissect.model.values import plural
from ilinkdissect.ui.text.terminal import Terminal

SHOWN = 8  # differences in all, though each kind shows at least one


def _difference_lines(terminal: Terminal, record: Record) -> Iterator[str]:
    names = {"order": "order_id", "line": "line", "packet": "packet"}
    where = ", ".join(f"{name} {record[key]}" for name, key in names.items() if record[key] is not None)
    yield f"{terminal.paint(record['problem'], 'bold red')}  {terminal.paint(where)}"
    exec_id = f" ExecID {record['exec_id']}." if record["exec_id"] else ""
    yield from terminal.wrapped(f"{record['text']}.{exec_id}", 2)


def reconcile_text(terminal: Terminal, table: Table) -> Iterator[str]:
    terminal.describe(table)
    sides = summary_of(table)["sides"]
    by_problem = defaultdict(list)
    for row, problem in enumerate(table.column("problem")):
        by_problem[problem].append(row)
    each = len(table) if len(table) <= SHOWN else max(1, SHOWN // len(by_problem))
    for problem, rows in by_problem.items():
        for row in rows[:each]:
            yield from _difference_lines(terminal, table.records(row, row + 1)[0])
        if len(rows) > each:
            yield terminal.paint(f"  and {len(rows) - each:,} more {problem}: -T csv has all", "dim")
    if by_problem:
        yield ""
    if not sides:
        yield "Nothing was compared."
        return
    yield terminal.paint(f"{plural(len(table), 'difference')}." if len(table) else "No differences.", "bold")
    for side in sides:
        text = f"Against {side['name']}: {side['agreed']} matched."
        if side["unjudged"]:
            text += f" Not judged: {'; '.join(side['unjudged'])}."
        yield from terminal.wrapped(text, 0)
