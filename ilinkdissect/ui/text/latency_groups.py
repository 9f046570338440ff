"""Response times side by side, and how each group's median differs from the first's."""

from collections.abc import Iterator

from ilinkdissect.model.table import Record, Table
from ilinkdissect.model.values import DATE_END, HOUR_AT, MINUTE_END, MONTH_AT, duration_text, plural
from ilinkdissect.ui.text.orders import instrument_name
from ilinkdissect.ui.text.terminal import Terminal

HEADINGS = {
    "day": "Day", "minute": "Minute", "session": "Session", "operator": "Operator",
    "security_id": "Instrument", "request": "Request",
}  # fmt: skip
FIGURES = {
    "median_ns": ">Median", "p90_ns": ">90%", "p99_ns": ">99%", "max_ns": ">Max",
    "median_network_ns": ">Network", "median_in_exchange_ns": ">Inside CME",
}  # fmt: skip
MAX_ROWS = 40
KEPT_SLOWEST = 20


def _name(terminal: Terminal, row: Record, key: str) -> str:
    if key == "session":
        return terminal.session(row[key])
    if key == "security_id":
        return instrument_name(row) or "-"
    if key == "minute":
        start = MONTH_AT if terminal.has_dates else HOUR_AT
        return str(row[key][start:MINUTE_END].replace("T", " "))
    return str(row[key][:DATE_END] if key == "day" else row[key] or "-")


def _change(median: int | None, base: int | None) -> str:
    if median is None or base is None or base <= 0:
        return ""
    return f"{(200 * (median - base) + base) // (2 * base):+,}%"


def latency_groups_text(terminal: Terminal, table: Table) -> Iterator[str]:
    if not len(table):
        yield "No request in the capture has a response"
        return
    terminal.describe(table)
    keys = [key for key in table.types if key in HEADINGS]
    every_row = table.records()
    rows = every_row
    if len(rows) > MAX_ROWS:
        places = sorted(range(len(rows)), key=lambda place: -(rows[place]["p99_ns"] or 0))[:KEPT_SLOWEST]
        rows = [rows[place] for place in sorted(places)]
    # Days are compared with the day before, other things being equal.
    earlier: dict[tuple[object, ...], int | None] = {}
    changes = {}
    for row in every_row if "day" in keys else ():
        others = tuple(row[key] for key in keys if key != "day")
        changes[id(row)] = _change(row["median_ns"], earlier.get(others))
        earlier[others] = row["median_ns"]
    cells = (
        [
            *(_name(terminal, row, key) for key in keys),
            f"{row['count']:,}",
            *("" if row[key] is None else duration_text(row[key]) for key in FIGURES),
            changes.get(id(row), ""),
        ]
        for row in rows
    )
    yield from terminal.grid(
        [*map(HEADINGS.__getitem__, keys), ">Count", *FIGURES.values(), ">Change"], cells
    )
    notes = ["Network and Inside CME are medians; the network is the way there and back."]
    if any(changes.values()):
        notes.append("Change is of the median, since the day before.")
    if replayed := sum(row["replayed"] for row in every_row):
        notes.append(f"{plural(replayed, 'response')} came by replay, and count in no figure.")
    if len(rows) < len(every_row):
        notes.append(
            f"These are the {len(rows)} of {len(every_row):,} with the worst 99%; -T csv has them all."
        )
    yield from terminal.wrapped(" ".join(notes), 0, "dim")
