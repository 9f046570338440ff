"""What each table's tab shows, in the words of the command line."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from rich.text import Text

from ilinkdissect.model.arrays import Ints, narrow
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.table import Record, Table
from ilinkdissect.model.values import visible
from ilinkdissect.ui.text import latency, orders, quotes
from ilinkdissect.ui.text.orders import Instruments, shown
from ilinkdissect.ui.text.sessions import recovery, session_text
from ilinkdissect.ui.text.terminal import SEVERITY_STYLES, Terminal
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.clock import styled
from ilinkdissect.ui.viewer.details import order_details

SLICE = 10_000  # rows between a task's steps


class PreparedTable(NamedTuple):
    """A table that is ready to show: sorted, and with any summary that goes below it."""

    table: Table
    order: Ints | None = None  # of its rows, if it is not the table's own
    summary: Sequence[Text] = ()


class Tab(NamedTuple):
    """How one tab words, colours and sorts the records of its table."""

    noun: str
    headers: Sequence[str]  # ">" before one is for numbers
    cells: Callable[[Terminal, Record, Instruments], list[str]]
    style: Callable[[Record], str]
    details: Callable[[Terminal, Record, Instruments], list[Text]] | None
    title: Callable[[Record], str]  # of the listing of its messages
    prepare: Callable[[Table, Terminal, Task[PreparedTable]], PreparedTable] = lambda table, *_: (
        PreparedTable(table)
    )
    spare: Sequence[str] = ()  # the headers of the columns that a narrow screen does without


def _numbers(table: Table, name: str, task: Task[PreparedTable], code: Callable[[Any], int] = int) -> Ints:
    numbers = np.empty(len(table), np.int64)
    for start in range(0, len(table), SLICE):
        task.step(start / len(table))
        numbers[start : start + SLICE] = list(map(code, table.column(name, start, start + SLICE)))
    return numbers


def _worst_first(table: Table, _: Terminal, task: Task[PreparedTable]) -> PreparedTable:
    return PreparedTable(
        table, np.argsort(_numbers(table, "severity", task, SEVERITIES.index), kind="stable")
    )


def _slowest_first(table: Table, terminal: Terminal, task: Task[PreparedTable]) -> PreparedTable:
    if not len(table):
        return PreparedTable(table)
    names: dict[str, int] = {}
    times = _numbers(table, "nanoseconds", task)
    requests = narrow(_numbers(table, "request", task, lambda name: names.setdefault(name, len(names))))

    def row(name: str, own: Any) -> list[str]:
        own.sort()
        return [name, *latency.statistics(own)]

    rows = [row(name, times[requests == code]) for name, code in names.items()]
    # Negating in place and back again sorts slowest first without a copy of millions of times.
    order = np.argsort(np.negative(times, out=times), kind="stable")
    ordered: Any = np.negative(times, out=times)
    rows.append(row("all", ordered))
    lines = terminal.grid(("Request", ">Count", ">Min", *latency.PERMILLES, ">Max"), rows)
    return PreparedTable(
        table, order, styled([*lines, "", *latency.bars(terminal, latency.histogram(ordered))])
    )


def _session_cells(terminal: Terminal, session: Record, _: Instruments) -> list[str]:
    return [
        str(session["id"]),
        terminal.labels.get(session["id"]) or shown(session["name"]),
        session["protocol"],
        session["venue"] or "unknown",
        shown(session["client"]),
        f"{session['messages']:,}",
        str(session["logons"]),
        recovery(session),
        session["ended"],
    ]


def _session_details(terminal: Terminal, session: Record, _: Instruments) -> list[Text]:
    return styled(session_text(terminal, session))


def _finding_cells(terminal: Terminal, finding: Record, _: Instruments) -> list[str]:
    time = terminal.clock(finding["time"], 6)
    return [finding["severity"], finding["code"], time, shown(finding["packet"]), finding["text"]]


def _finding_details(terminal: Terminal, finding: Record, _: Instruments) -> list[Text]:
    about = [f"origin: {finding['origin'] or 'unknown'}"]
    if finding["count"] > 1:
        about.append(f"{finding['count']:,} times")
    if finding["session"] is not None:
        about.append(f"session {terminal.session(finding['session'])}")
    about += [f"order {name}" for name in (finding["order_ids"] or finding["clordids"])[:4]]
    where = Text(visible(", ".join(about)), "dim")
    return [Text(visible(finding["text"]), "bold"), where, Text(finding["advice"])]


def _quote_details(terminal: Terminal, quote: Record, instruments: Instruments) -> list[Text]:
    side = quotes.SIDE_NAMES[quote["side"]]
    head = f"{orders.instrument_name(quote)} {side} {quotes.quote_terms(quote, instruments)}"
    names = {"quote": quote["quote_id"], "entry": quote["entry_id"], "set": quote["set_id"]}
    about = [f"session {terminal.session(quote['session'])}"]
    about += [f"{name} {value}" for name, value in names.items() if value is not None]
    return [
        Text.assemble((visible(head), "bold"), (visible(f"  {', '.join(about)}"), "dim")),
        Text(visible(orders.status_sentence(quote))),
    ]


TABLES = {
    "orders": Tab(
        "order",
        orders.ORDER_HEADERS,
        orders.order_cells,
        lambda order: orders.STATUS_STYLES.get(order["status"], ""),
        lambda terminal, order, instruments: order_details(order, instruments, terminal.labels),
        lambda order: f"Following order {order['order_id'] or ''.join(order['clordids'][:1])}",
        spare=("Time", "Session", ">Avg price"),
    ),
    "fills": Tab(
        "fill",
        orders.FILL_HEADERS,
        orders.fill_cells,
        orders.fill_style,
        None,
        lambda fill: f"The fill in packet {fill['packet']}",
        spare=(">Packet", "Session", "Account", "Operator", "Note"),
    ),
    "sessions": Tab(
        "session",
        (">ID", "Name", "Protocol", "Venue", "Client", ">Messages", ">Logons", "Numbers", "Ended"),
        _session_cells,
        lambda session: "yellow" if session["missing_messages"] else "",
        _session_details,
        lambda session: f"Session {session['id']} {shown(session['name'])}",
        spare=("Protocol", "Venue", "Client", ">Logons"),
    ),
    "findings": Tab(
        "finding",
        ("Severity", "Code", "Time", ">Packet", "What happened"),
        _finding_cells,
        lambda finding: SEVERITY_STYLES[finding["severity"]].removeprefix("bold "),
        _finding_details,
        lambda finding: f"All messages, at the {finding['code']}",
        _worst_first,
    ),
    "latency": Tab(
        "answered request",
        (">Took", *latency.ROW_HEADERS, "Note"),
        lambda terminal, row, _: latency.cells(terminal, row, 6),
        lambda _: "",
        None,
        lambda row: f"Request {row['packet']} and its response",
        _slowest_first,
        spare=(">There", ">Inside", ">Back"),
    ),
    "quotes": Tab(
        "quote",
        quotes.SIDE_HEADERS,
        quotes.side_cells,
        lambda quote: quotes.QUOTE_STYLES[quote["status"]],
        _quote_details,
        lambda quote: f"The {quotes.SIDE_NAMES[quote['side']]} in {orders.instrument_name(quote)}",
        spare=(">Packet",),
    ),
}
