"""The line under each table, which adds up all of its rows and not only those on screen."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from ilinkdissect.model.table import SLICE, Table
from ilinkdissect.model.values import plural
from ilinkdissect.ui.text.incidents import flaws_sentence, routine_sentence
from ilinkdissect.ui.text.orders import instrument_name
from ilinkdissect.ui.text.positions import money_line
from ilinkdissect.ui.viewer.tab import PreparedTable, Workbench

MAX_INSTRUMENTS = 6


def _rows(table: Table, bench: Workbench, *keys: str) -> Iterator[tuple[Any, ...]]:
    for start in range(0, len(table), SLICE):
        bench.task.step(start / len(table))
        yield from zip(*(table.column(key, start, start + SLICE) for key in keys), strict=True)


def _counted(counts: Counter[Any]) -> str:
    return ", ".join(f"{count:,} {name or 'unknown'}" for name, count in counts.most_common())


def _by_instrument(traded: dict[tuple[Any, Any], Counter[str]]) -> str:
    """Lots of different instruments are not added together. A spread and its legs each count in their own."""
    busiest = sorted(traded, key=lambda instrument: -traded[instrument].total())
    parts = []
    for security, symbol in busiest[:MAX_INSTRUMENTS]:
        bought, sold = traded[security, symbol]["buy"], traded[security, symbol]["sell"]
        name = instrument_name({"security_id": security, "symbol": symbol}) or "Unknown instrument"
        parts.append(f"{name} bought {bought:,}, sold {sold:,}, net {bought - sold:+,}")
    if more := len(busiest[MAX_INSTRUMENTS:]):
        parts.append(plural(more, "more instrument"))
    return "; ".join(parts)


def of_orders(table: Table, bench: Workbench) -> str:
    statuses: Counter[str] = Counter()
    ordered = filled = 0
    for (status, qty, filled_qty), count in Counter(
        _rows(table, bench, "status", "qty", "filled_qty")
    ).items():
        statuses[status] += count
        ordered += (qty or 0) * count
        filled += filled_qty * count
    return f"{_counted(statuses)}; quantity {ordered:,}, filled {filled:,}"


def of_fills(table: Table, bench: Workbench) -> str:
    traded: dict[tuple[Any, Any], Counter[str]] = defaultdict(Counter)
    busted = 0
    for security, symbol, side, qty, state in _rows(
        table, bench, "security_id", "symbol", "side", "qty", "state"
    ):
        if state == "busted":
            busted += 1
        else:
            traded[security, symbol][side] += qty or 0
    return "; ".join(
        filter(None, (_by_instrument(traded), f"{busted:,} busted, not counted" if busted else ""))
    )


def of_positions(table: Table, bench: Workbench) -> str:
    traded: dict[tuple[Any, Any], Counter[str]] = defaultdict(Counter)
    for security, symbol, bought, sold in _rows(table, bench, "security_id", "symbol", "bought", "sold"):
        traded[security, symbol].update(buy=bought, sell=sold)
    return "; ".join(filter(None, (money_line(table, bench.instruments), _by_instrument(traded))))


def of_quotes(table: Table, bench: Workbench) -> str:
    return _counted(Counter(status for (status,) in _rows(table, bench, "status")))


def of_sessions(table: Table, _: Workbench) -> str:
    messages, logons, missing = (sum(table.column(key)) for key in ("messages", "logons", "missing_messages"))
    return f"{plural(messages, 'message')}, {plural(logons, 'logon')}, {missing:,} missing"


def of_rates(table: Table, bench: Workbench) -> str:
    sent: Counter[str] = Counter()
    for bucket, messages in _rows(table, bench, "bucket", "messages"):
        sent[bucket] += messages
    return f"{plural(sent.total(), 'message')} sent: {_counted(+sent)}".removesuffix(": ")


def of_incidents(table: Table, _: Workbench) -> str:
    orders = {order for own in table.column("order_ids") for order in own}
    touched = f"{plural(len(table), 'incident')}, with {plural(len(orders), 'OrderID')}."
    return " ".join(filter(None, (touched, flaws_sentence(table), routine_sentence(table))))


def totalled(totals: Callable[[Table, Workbench], str]) -> Callable[[Table, Workbench], PreparedTable]:
    """Return the preparation of a table that needs nothing but its totals."""
    return lambda table, bench: PreparedTable(table, table, totals(table, bench))
