"""What each table's tab shows, in the words of the command line."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from rich.text import Text

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.table import Record, Table, context_of
from ilinkdissect.model.values import duration_text, listed, plural, visible
from ilinkdissect.ui.text import incidents, latency, orders, positions, quotes, rates
from ilinkdissect.ui.text.orders import Instruments, shown
from ilinkdissect.ui.text.sessions import recovery, session_text
from ilinkdissect.ui.text.terminal import SEVERITY_STYLES, Terminal
from ilinkdissect.ui.text.zones import zoned
from ilinkdissect.ui.viewer import book, folds, totals
from ilinkdissect.ui.viewer.backend.ordering import grouped
from ilinkdissect.ui.viewer.clock import styled
from ilinkdissect.ui.viewer.details import fill_details, order_details
from ilinkdissect.ui.viewer.tab import PreparedTable, Sorting, Tab, Workbench

INSTRUMENT = {"Instrument": "symbol security_id"}
TRADE_KEYS = INSTRUMENT | {"OrderID": "order_id"}


def _prose(lines: Iterable[str]) -> list[Text]:
    return [Text.from_ansi(line) for line in lines]


def _order_cells(terminal: Terminal, order: Record, instruments: Instruments) -> list[str]:
    *cells, note = orders.order_cells(terminal, order, instruments)
    return [*cells, shown(order["account"]), shown(order["operator"]), note]


def _distribution(table: Table, bench: Workbench) -> PreparedTable:
    if not len(table):
        return PreparedTable(table, table)
    by_request, ordered = grouped(table, "request", "nanoseconds")
    rows = [[name, *latency.statistics(times)] for name, times in by_request]
    rows.append(["all", *latency.statistics(ordered)])
    lines = bench.terminal.grid(("Request", ">Count", ">Min", *latency.PERMILLES, ">Max"), rows)
    bars = latency.bars(bench.terminal, latency.histogram(ordered))
    median, slowest = (duration_text(int(latency.percentile(ordered, each))) for each in (500, 1000))
    words = f"{plural(len(table), 'request')}; median {median}, slowest {slowest}"
    return PreparedTable(table, table, words, styled([*lines, "", *bars]))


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


def _incident_cells(terminal: Terminal, incident: Record, _: Instruments) -> list[str]:
    return [
        terminal.clock(incident["start"], 3),
        "" if incident["session"] is None else terminal.session(incident["session"]),
        incidents.FAULTS.get(incident["origin"]) or str(incident["origin"]),
        f"{len(incident['order_ids']):,}",
        ", ".join(incident["operators"]),
        incident["cause"],
        incident["headline"],
    ]


def _incident_details(terminal: Terminal, incident: Record, _: Instruments) -> list[Text]:
    span = dict.fromkeys(terminal.clock(incident[key], 3) for key in ("start", "end") if incident[key])
    about = [" to ".join(span), f"Findings: {listed(incident['codes'])}"]
    return [
        Text(visible(zoned(incident["text"], terminal.zone))),
        Text(visible(". ".join(filter(None, about))), "dim"),
        Text(visible(f"$ {incident['evidence']}"), "dim"),
    ]


def _position_cells(terminal: Terminal, position: Record, instruments: Instruments) -> list[str]:
    def holder(key: str) -> str:
        if key not in position:
            return ""
        return terminal.session(position[key]) if key == "session" else position[key] or "unknown"

    figures = positions.position_figures(position, instruments.get(position["security_id"]))
    return [orders.instrument_name(position) or "unknown", *map(holder, positions.HOLDERS), *figures]


def _largest_first(table: Table) -> Ints:
    """As the command has them: the largest position first, and in it the largest holder."""
    instruments = list(zip(table.column("security_id"), table.column("symbol"), strict=True))
    nets, sums = table.column("net"), Counter[object]()
    for instrument, net in zip(instruments, nets, strict=True):
        sums[instrument] += net
    places = {each: place for place, each in enumerate(sorted(sums, key=lambda each: -abs(sums[each])))}
    return np.array(
        sorted(range(len(nets)), key=lambda row: (places[instruments[row]], -abs(nets[row]))), np.int64
    )


def _positions(table: Table, bench: Workbench) -> PreparedTable:
    context = context_of(table)
    notes = [context.scope_note] if context and context.scope_note else []
    notes += positions.footnotes(table.records(), bench.instruments) if len(table) else []
    summary = [Text(visible(" ".join(notes)))]
    return PreparedTable(table, table, totals.of_positions(table, bench), summary, _largest_first(table))


def _position_title(position: Record) -> str:
    holders = "".join(
        f", {key} {shown(position[key]) or 'unknown'}" for key in positions.HOLDERS if key in position
    )
    return f"The fills in {orders.instrument_name(position) or 'an unknown instrument'}{holders}"


def _rate_cells(terminal: Terminal, rate: Record, _: Instruments) -> list[str]:
    return [
        terminal.session(rate["session"]),
        rate["bucket"],
        *(f"{rate[key]:,}" for key in ("messages", "peak_3s", "limit_3s")),
        f"{rates.percent_used(rate)}%",
        terminal.clock(rate["peak_time"], 0).rstrip("."),
        rates.senders(rate, rates.SHOWN_OPERATORS),
    ]


def _rates(table: Table, bench: Workbench) -> PreparedTable:
    caveat = Text(f"{rates.PEAK_CAVEAT} Limits are the last published.", "dim")
    verdict = _prose(rates.verdict_lines(bench.terminal, table))
    return PreparedTable(table, table, totals.of_rates(table, bench), [*verdict, caveat])


TABLES = {
    "orders": Tab(
        "order",
        (*orders.ORDER_HEADERS[:-1], "Account", "Operator", "Note"),
        _order_cells,
        lambda order: orders.STATUS_STYLES.get(order["status"], ""),
        lambda terminal, order, instruments: order_details(order, instruments, terminal.labels),
        lambda order: f"Following order {order['order_id'] or ''.join(order['clordids'][:1])}",
        totals.totalled(totals.of_orders),
        "status == working",
        TRADE_KEYS | {"ClOrdID": "clordids", "Filled": "filled_qty", "Avg price": "avg_px", "Note": "reason"},
        narrow=("Time", "Side", "Qty", "Instrument", "Price", "Status", "Filled", "OrderID"),
    ),
    "fills": Tab(
        "fill",
        orders.FILL_HEADERS,
        orders.fill_cells,
        orders.fill_style,
        fill_details,
        lambda fill: f"The fill in packet {fill['packet']}",
        totals.totalled(totals.of_fills),
        "qty >= 10",
        TRADE_KEYS | {"Note": "source"},
        narrow=("Time", "Side", "Qty", "Instrument", "Price", "Account", "State", "Kind", "Session"),
    ),
    "sessions": Tab(
        "session",
        (">ID", "Label", "Protocol", "Venue", "Client", ">Messages", ">Logons", "Numbers", "Ended"),
        _session_cells,
        lambda session: "yellow" if session["missing_messages"] else "",
        _session_details,
        lambda session: f"Session {session['id']} {shown(session['label'] or session['name'])}",
        totals.totalled(totals.of_sessions),
        "logons > 1",
        {"Numbers": "missing_messages"},
        narrow=("ID", "Label", "Messages", "Numbers", "Ended"),
        time_key="first_time",
    ),
    "findings": Tab(
        "finding",
        folds.HEADERS,
        folds.cells,
        lambda finding: SEVERITY_STYLES[finding["severity"]].removeprefix("bold "),
        folds.details,
        folds.title,
        folds.prepare,
        "severity == error",
        {"Severity": lambda finding: SEVERITIES.index(finding["severity"]), "What happened": "text"},
        narrow=("Severity", "Code", "Count", "Time", "What happened"),
    ),
    "latency": Tab(
        "answered request",
        (">Took", *latency.ROW_HEADERS, "Note"),
        lambda terminal, row, _: latency.cells(terminal, row, 6),
        lambda _: "",
        None,
        lambda row: f"Request {row['packet']} and its response",
        _distribution,
        "nanoseconds > 5ms",
        {
            "Took": "nanoseconds",
            "Packets": "packet",
            "OrderID": "order_id",
            "To CME": "to_exchange_ns",
            "Inside": "in_exchange_ns",
            "From CME": "from_exchange_ns",
            "Note": "replayed",
        },
        Sorting("Took", is_descending=True),
        narrow=("Took", "Time", "Session", "Request", "To CME", "Inside", "From CME"),
        summary_title="Distribution",
    ),
    "quotes": Tab(
        "quote",
        quotes.SIDE_HEADERS,
        quotes.side_cells,
        lambda quote: quotes.QUOTE_STYLES[quote["status"]],
        _quote_details,
        lambda quote: f"The {quotes.SIDE_NAMES[quote['side']]} in {orders.instrument_name(quote)}",
        totals.totalled(totals.of_quotes),
        "status == working",
        INSTRUMENT | {"Quote": "price", "Sent": "time"},
        narrow=("Session", "Instrument", "Side", "Quote", "Status", "Sent", "Reason"),
    ),
    "incidents": Tab(
        "incident",
        ("Time", "Session", "Origin", ">Orders", "Operators", "Cause", "What happened"),
        _incident_cells,
        lambda incident: "red" if incident["weight"] >= incidents.SERIOUS else "yellow",
        _incident_details,
        lambda incident: str(incident["headline"]),
        totals.totalled(totals.of_incidents),
        "origin == client",
        {"Time": "start", "Orders": lambda incident: len(incident["order_ids"]), "What happened": "headline"},
        Sorting("weight", is_descending=True),
        narrow=("Time", "Session", "Origin", "What happened"),
        time_key="start",
        command="explain",
    ),
    "positions": Tab(
        "position",
        ("Instrument", *map(str.title, positions.HOLDERS), *positions.HEADERS[:-1], "Note"),
        _position_cells,
        lambda position: "yellow" if position["unseen_qty"] else "",
        None,
        _position_title,
        _positions,
        "side == buy, or net != 0",
        INSTRUMENT
        | {"Avg buy": "avg_buy_px", "Avg sell": "avg_sell_px", "Mark": "mark_px", "Note": "unseen_qty"},
        narrow=("Instrument", "Session", "Account", "Operator", "Net", "P&L", "P&L points", "Bought", "Sold"),
        time_key=None,
        summary_title="How to read them",
        groupings=("account", "operator", "session", "instrument"),
    ),
    "rates": Tab(
        "rate",
        rates.HEADERS,
        _rate_cells,
        lambda rate: (
            "yellow" if rates.percent_used(rate) >= rates.NEAR else "" if rate["messages"] else "dim"
        ),
        None,
        lambda rate: f"The busiest 3 s of {rate['bucket']} messages in session {rate['session']}",
        _rates,
        "peak_3s > 100",
        {
            "Sent": "messages",
            "Peak 3 s": "peak_3s",
            "Limit": "limit_3s",
            "Used": lambda rate: rate["peak_3s"] / rate["limit_3s"],
            "From": "peak_time",
            "By": "operators",
        },
        Sorting("Used", is_descending=True),
        time_key="peak_time",
        summary_title="Throttling",
    ),
    "book": Tab(
        "level",
        book.HEADERS,
        book.cells,
        book.style,
        None,
        lambda _: "All messages, at the time of the book",
        book.prepare,
        "level == 1",
        INSTRUMENT | {"Note": "stale implied"},
        time_key=None,
        summary_title="Ladder",
    ),
}
