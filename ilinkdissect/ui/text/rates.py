"""Message rates as text: who was throttled, and how close the others came."""

from collections.abc import Iterator

from ilinkdissect.model.table import Record, Table, summary_of
from ilinkdissect.model.values import plural
from ilinkdissect.ui.text.terminal import Terminal

NEAR = 80  # per cent of a limit
ROUTINE = 10  # Logons and heartbeats stay below so many per cent.
SHOWN_ROWS = 12
SHOWN_BREACHES = 4
SHOWN_OPERATORS = 3
HEADERS = ("Session", "Bucket", ">Sent", ">Peak 3 s", ">Limit", ">Used", "From", "By")
PEAK_CAVEAT = (
    "A peak is the fullest sliding window, so CME may have counted less: only its reject proves a breach."
)


def percent_used(row: Record) -> int:
    used: int = 100 * row["peak_3s"] // row["limit_3s"]
    return used


def senders(row: Record, most: int) -> str:
    """Name the busiest operators of a window, with their counts unless one sent it all."""
    counts = list(row["operators"].items())
    if len(counts) == 1 and counts[0][1] == row["peak_3s"]:
        return str(counts[0][0])
    named = ", ".join(f"{name} ({count:,})" for name, count in counts[:most])
    return named + (f" and {len(counts) - most} more" if len(counts) > most else "")


def _limit_name(row: Record, own_limits: list[str]) -> str:
    return "the limit that you set" if row["bucket"] in own_limits else "the last published limit"


def _breach_text(terminal: Terminal, breach: Record, own_limits: list[str]) -> str:
    acts = [f"refused {plural(breach['refused'], 'message')}"] if breach["refused"] else []
    acts += ["shut the session out"] if breach["is_shut_out"] else []
    text = (
        f"CME throttled session {terminal.session(breach['session'])} at {terminal.clock(breach['time'], 3)}"
    )
    text += f": it {' and '.join(acts)}."
    if breach["bucket"] is None:
        return f"{text} The capture has nothing that the client sent just before."
    text += f" From {terminal.clock(breach['peak_time'], 3)} the session sent"
    text += f" {plural(breach['peak_3s'], breach['bucket'] + ' message')} within 3 s,"
    text += f" against {breach['limit_3s']:,} at {_limit_name(breach, own_limits)}."
    if names := senders(breach, SHOWN_OPERATORS):
        text += f" They came from {names}."
    if breach["peak_3s"] <= breach["limit_3s"]:
        text += " So CME's limit was lower, as it is before the open, or the capture lacks messages."
    return text


def _warnings(terminal: Terminal, rows: list[Record], summary: Record) -> Iterator[str]:
    """Name those that came near a limit, and were not throttled for it."""
    proved = {(breach["session"], breach["bucket"]) for breach in summary["breaches"]}
    close = [
        row for row in rows if percent_used(row) >= NEAR and (row["session"], row["bucket"]) not in proved
    ]
    for row in close[:SHOWN_BREACHES]:
        how = "over" if row["peak_3s"] > row["limit_3s"] else "near"
        text = (
            f"Session {terminal.session(row['session'])} was {how} {_limit_name(row, summary['own_limits'])}"
        )
        text += f" for {row['bucket']} messages, at {percent_used(row)}%"
        yield f"{text}, but no reject of CME's shows a breach."
    if len(close) > SHOWN_BREACHES:
        yield f"{len(close) - SHOWN_BREACHES:,} more were at {NEAR}% or above."
    others = [row for row in rows if (row["session"], row["bucket"]) not in proved]
    if others and not close:
        row = others[0]
        nearest = f"session {terminal.session(row['session'])} ({row['bucket']}), at {percent_used(row)}%"
        yield f"Nothing {'else ' if proved else ''}came near a limit. The closest was {nearest}."


def _fullest_first(table: Table) -> list[Record]:
    return sorted(
        (row for row in table if row["messages"]), key=lambda row: -row["peak_3s"] / row["limit_3s"]
    )


def verdict_lines(terminal: Terminal, table: Table) -> Iterator[str]:
    """Say whom CME throttled, and who came near a limit."""
    summary = summary_of(table)
    listed = {(row["session"], bucket) for row in table for bucket in (row["bucket"], None)}
    breaches = [breach for breach in summary["breaches"] if (breach["session"], breach["bucket"]) in listed]
    for breach in breaches[:SHOWN_BREACHES]:
        yield from terminal.wrapped(_breach_text(terminal, breach, summary["own_limits"]), 0, "red")
    if len(breaches) > SHOWN_BREACHES:
        yield f"CME throttled {plural(len(breaches) - SHOWN_BREACHES, 'more time')}: see `findings`."
    if not summary["breaches"]:
        yield "The capture shows no throttling by CME."
    for text in _warnings(terminal, _fullest_first(table), summary):
        yield from terminal.wrapped(text, 0)


def rates_text(terminal: Terminal, table: Table) -> Iterator[str]:
    terminal.describe(table)
    yield from verdict_lines(terminal, table)
    yield ""
    rows = _fullest_first(table)
    busy = [row for row in rows if row["bucket"] != "admin" or percent_used(row) >= ROUTINE]
    shown = (busy or rows)[:SHOWN_ROWS]
    cells = (
        (
            terminal.session(row["session"]),
            row["bucket"],
            *(f"{row[key]:,}" for key in ("messages", "peak_3s", "limit_3s")),
            f"{percent_used(row)}%",
            terminal.clock(row["peak_time"], 0).rstrip("."),
            senders(row, 1),
        )
        for row in shown
    )
    yield from terminal.grid(HEADERS, cells, ("yellow" if percent_used(row) >= NEAR else "" for row in shown))
    notes = []
    if len(rows) > len(shown):
        notes.append(f"{plural(len(rows) - len(shown), 'quieter row')} left out: -T csv has all.")
    notes += [PEAK_CAVEAT, "Limits are the last published, unless --limit sets them."]
    yield from terminal.wrapped(" ".join(notes), 0, "dim")
