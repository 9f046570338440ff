"""Orders, timelines and fills as text."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.table import SLICE, Record, Table
from ilinkdissect.model.values import DATE_END, duration_text, plural
from ilinkdissect.ui.text.market import public_trade_cell, with_market_lines
from ilinkdissect.ui.text.terminal import Terminal

STATUS_STYLES = {
    "working": "cyan",
    "filled": "green",
    "rejected": "red",
    "not-applied": "red",
    "unanswered": "yellow",
}
EVENT_STYLES = {"fill": "green", "leg": "green", "bust": "yellow", "correction": "yellow", "repeat": "dim"}
EVENT_STYLES |= dict.fromkeys(
    ("rejected", "cancel-rejected", "replace-rejected", "business-reject", "not-applied"), "red"
)
ORDER_HEADERS = (
    "Time",
    "Session",
    "OrderID",
    "ClOrdID",
    "Side",
    ">Qty",
    "Instrument",
    ">Price",
    "Status",
    ">Filled",
    ">Avg price",
    "Note",
)
FILL_HEADERS = (
    "Time",
    ">Packet",
    "Session",
    "OrderID",
    "Side",
    ">Qty",
    "Instrument",
    ">Price",
    "Kind",
    "State",
    "Account",
    "Operator",
    "Public packet",
    "Note",
)
SOURCE_WORDS = {"live": "", "replay": "replayed", "drop-copy": "only in Drop Copy"}
MAX_TOTALS = 5  # instruments under a list of fills
MAX_RACES = 3
MAX_CLORDIDS = 6  # Of a longer chain, a timeline's heading shows the first three and the last two.

Instruments = Mapping[int, Instrument]


def shown(value: object) -> str:
    return "" if value is None else str(value)


def instrument_name(row: Record) -> str:
    return row["symbol"] or ("" if row["security_id"] is None else f"#{row['security_id']}")


def price_text(row: Record, key: str, instruments: Instruments) -> str:
    instrument = instruments.get(row["security_id"])
    if row[key] is None or instrument is None or instrument.display_factor in (None, 1):
        return shown(row[key])
    return f"{row[key]} ({instrument.display_price(row[key])})"


def provenance(order: Record) -> str:
    """Say in a few words why an order's first messages are not there, if they are not."""
    if order["drop_copy_only"]:
        return "known only from Drop Copy"
    return "began before the capture" if order["began_before"] else ""


def provenance_sentence(order: Record) -> str:
    if order["drop_copy_only"]:
        return "Only its Drop Copy is in the capture, not its own session's messages."
    return "It began before the capture, so its first messages are not here." if order["began_before"] else ""


def order_cells(terminal: Terminal, order: Record, instruments: Instruments) -> list[str]:
    names = order["clordids"]
    prior, unseen = order["prior_qty"], order["unseen_qty"] - order["prior_qty"]
    has_leaves = order["status"] == "working" and order["leaves_qty"] is not None
    notes = [
        "a quote" if order["is_quote"] else "",
        order["reason"],
        f"{prior} filled before the capture" if prior else "",
        f"{unseen} filled unseen" if unseen else "",
        f"{order['leaves_qty']} left" if has_leaves else "",
        provenance(order) if order["drop_copy_only"] or not prior else "",
    ]
    return [
        terminal.clock(order["time"], 6),
        terminal.session(order["session"]),
        order["order_id"] or "-",
        f"{names[0]} -> {names[-1]}" if len(names) > 1 else "".join(names),
        shown(order["side"]),
        shown(order["qty"]),
        instrument_name(order),
        price_text(order, "price", instruments),
        order["status"] or "unknown",
        str(order["filled_qty"]),
        price_text(order, "avg_px", instruments),
        "; ".join(filter(None, notes)),
    ]


def orders_text(terminal: Terminal, table: Table, instruments: Instruments) -> Iterator[str]:
    terminal.describe(table)
    if "events" in table.types:
        for place, order in enumerate(table):
            if place:
                yield ""
            yield from timeline_text(terminal, order, instruments)
        return
    counts: Counter[str] = Counter()
    for start in range(0, len(table), SLICE):
        orders = table.records(start, start + SLICE)
        counts.update(order["status"] or "unknown" for order in orders)
        cells = (order_cells(terminal, order, instruments) for order in orders)
        yield from terminal.grid(
            ORDER_HEADERS, cells, (STATUS_STYLES.get(order["status"], "") for order in orders)
        )
    by_status = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    yield terminal.paint(f"{plural(len(table), 'order')}: {by_status}".removesuffix(": "), "dim")


def _fills_in_words(order: Record, instruments: Instruments) -> str:
    prior, unseen = order["prior_qty"], order["unseen_qty"] - order["prior_qty"]
    parts = []
    if seen := order["filled_qty"] - order["unseen_qty"]:
        price = price_text(order, "avg_px", instruments)
        parts.append(f"{seen} at an average of {price}" if price else str(seen))
    if unseen:
        parts.append(f"{unseen} at an unknown price, in reports that the capture lacks")
    if prior:
        parts.append(f"{prior} before the capture")
    if parts:
        return f"Filled {' and '.join(parts)}."
    is_partial = order["began_before"] or order.get("has_capture_gap")
    return "No fill is in the capture." if is_partial else "Nothing filled."


def status_sentence(record: Record) -> str:
    """Give the status of an order or a quote, and its reason."""
    status, reason = record["status"] or "state unknown", record["reason"]
    if reason and reason.startswith(status):  # as in "cancelled on request"
        return f"{reason[0].upper()}{reason[1:]}."
    return f"{status.capitalize()}: {reason}." if reason else f"{status.capitalize()}."


def outcome(order: Record, instruments: Instruments) -> str:
    """Say in a sentence or two how an order stands."""
    parts = [status_sentence(order), _fills_in_words(order, instruments)]
    if order["status"] == "filled" and order["filled_qty"] == order["qty"]:
        del parts[0]
    if order["status"] == "working" and order["leaves_qty"] is not None:
        parts.append(f"{order['leaves_qty']} left.")
    return " ".join(parts)


def terms(order: Record, instruments: Instruments) -> str:
    price = f"@ {price_text(order, 'price', instruments)}" if order["price"] else ""
    return " ".join(filter(None, (order["side"], shown(order["qty"]), instrument_name(order), price)))


def elapsed_text(nanoseconds: int | None) -> str:
    """Return the time from one step of a timeline to another, with its sign."""
    if nanoseconds is None:
        return ""
    text = duration_text(nanoseconds)
    return text if nanoseconds < 0 else f"+{text}"


def _event_style(event: Record) -> str:
    return EVENT_STYLES.get(event["event"], "cyan" if event["direction"] == "to-cme" else "")


def timeline_text(terminal: Terminal, order: Record, instruments: Instruments) -> Iterator[str]:
    yield terminal.paint(
        f"Order {order['order_id'] or 'without an OrderID'}  {terms(order, instruments)}", "bold"
    )
    names = order["clordids"]
    if len(names) > MAX_CLORDIDS:
        names = [*names[:3], "...", *names[-2:]]
    about = [
        f"{'A quote, with entry ID' if order['is_quote'] else 'ClOrdID'} {' -> '.join(names)}"
        if names
        else "",
        f"session {terminal.session(order['session'])}",
        f"account {order['account']}" if order["account"] else "",
        terminal.time(order["time"])[:DATE_END],
    ]
    yield terminal.paint(", ".join(filter(None, about)), "dim")
    if sentence := provenance_sentence(order):
        yield terminal.paint(sentence, "yellow")
    yield ""
    rows = (
        [
            terminal.clock(event["time"]),
            elapsed_text(event["nanoseconds"]),
            str(event["packet"]),
            event["text"],
        ]
        for event in order["events"]
    )
    styles = map(_event_style, order["events"])
    lines = terminal.grid((f"Time ({terminal.zone})", ">After", ">Packet", "What happened"), rows, styles)
    if any("market" in event for event in order["events"]):
        lines = with_market_lines(terminal, lines, order["events"], instruments.get(order["security_id"]))
    yield from lines
    yield ""
    races = [event for event in order["events"] if event["race"]]
    for event in races[:MAX_RACES]:
        yield from terminal.wrapped(f"Too late (packet {event['packet']}). {event['race']}", 0, "yellow")
    if len(races) > MAX_RACES:
        yield terminal.paint(
            f"`findings` tells of {len(races) - MAX_RACES:,} more that came too late.", "yellow"
        )
    yield from terminal.wrapped(outcome(order, instruments), 0, "bold")
    if order.get("has_capture_gap"):
        words = "The capture lost bytes of this session while the order lived, so steps may be missing."
        yield from terminal.wrapped(words, 0, "yellow")


def fill_cells(terminal: Terminal, fill: Record, instruments: Instruments) -> list[str]:
    return [
        terminal.clock(fill["time"]),
        str(fill["packet"]),
        terminal.session(fill["session"]),
        shown(fill["order_id"]),
        shown(fill["side"]),
        str(fill["qty"]),
        instrument_name(fill),
        price_text(fill, "price", instruments),
        fill["kind"],
        fill["state"],
        shown(fill["account"]),
        shown(fill["operator"]),
        public_trade_cell(fill),
        SOURCE_WORDS[fill["source"]],
    ]


def fill_style(fill: Record) -> str:
    if fill["state"] != "good":
        return "yellow"
    return "dim" if fill["kind"] == "leg" else ""


def fills_text(terminal: Terminal, table: Table, instruments: Instruments) -> Iterator[str]:
    terminal.describe(table)
    traded: dict[str, Counter[str]] = defaultdict(Counter)  # by instrument and side
    for start in range(0, len(table), SLICE):
        fills = table.records(start, start + SLICE)
        for fill in fills:
            if fill["state"] != "busted":
                traded[instrument_name(fill)][fill["side"]] += fill["qty"]
        styles = map(fill_style, fills)
        yield from terminal.grid(
            FILL_HEADERS, (fill_cells(terminal, fill, instruments) for fill in fills), styles
        )
    if len(table) > len(traded):  # Otherwise the totals would only repeat the rows.
        yield from _fill_totals(terminal, traded)
    yield terminal.paint(plural(len(table), "fill"), "dim")


def _fill_totals(terminal: Terminal, traded: Mapping[str, Counter[str]]) -> Iterator[str]:
    """Add up the busiest instruments. A spread and its legs each count in their own."""
    busiest = sorted(traded, key=lambda name: -traded[name].total())
    for name in busiest[:MAX_TOTALS]:
        bought, sold = traded[name]["buy"], traded[name]["sell"]
        sums = f"bought {bought:,}, sold {sold:,}, net {bought - sold:+,}"
        yield terminal.paint(f"{name or 'Unknown instrument'} in these fills: {sums}", "bold")
    if more := len(busiest[MAX_TOTALS:]):
        yield terminal.paint(f"`positions` adds up {plural(more, 'more instrument')}.", "dim")
