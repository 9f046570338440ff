"""Choose the orders that the report follows, and fetch their timelines and trees."""

from collections import defaultdict
from collections.abc import Sequence
from io import BytesIO
from itertools import chain, islice, zip_longest
from typing import Generic, NamedTuple, TypeVar

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.engine.blocks import Line
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.tables import ask
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Record, Table
from ilinkdissect.ui.report.order_prices import PRICE_FIELDS, OrderPrices, own_prices, with_best_prices
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.text.trees import tree_lines

MAX_ORDERS = 20
MAX_STEPS = 24
MAX_TREES = 8
MAX_TREE_LINES = 150

Item = TypeVar("Item")


class Ends(NamedTuple, Generic[Item]):
    """A list without its middle."""

    first: Sequence[Item]
    left_out: int
    last: Sequence[Item]


class OrderKey(NamedTuple):
    """An OrderID or else, for an order that never got one, a ClOrdID in its session."""

    order_id: str | None
    session: int | None = None
    clordid: str | None = None


class Shown(NamedTuple):
    """A message as the report shows it."""

    line: Line
    tree: Ends[str]


class OrderHistory(NamedTuple):
    """One order, with its timeline and the trees of its messages."""

    order: Record
    steps: Ends[Record]
    messages: Ends[Shown]
    prices: OrderPrices | None  # Only if the capture has its instrument's book.


def ends(items: Sequence[Item], limit: int) -> Ends[Item]:
    if len(items) <= limit:
        return Ends(items, 0, ())
    return Ends(items[: limit // 2], len(items) - limit, items[-limit // 2 :])


def _key(order: Record) -> OrderKey:
    if order["order_id"]:
        return OrderKey(order["order_id"])
    return OrderKey(None, order["session"], "".join(order["clordids"][-1:]))


def selected_orders(orders: Table) -> list[OrderKey]:
    return [
        _key(order) for order in orders.select(("order_id", "session", "clordids")).records(0, MAX_ORDERS)
    ]


def affected_orders(findings: Table) -> tuple[list[OrderKey], int]:
    """Return some orders of each kind of error and warning, worst first, and how many there are in all."""
    by_code: dict[str, list[OrderKey]] = defaultdict(list)
    for finding in findings.select(("code", "severity", "session", "order_ids", "clordids")):
        if finding["severity"] != "info":
            unnumbered = [OrderKey(None, finding["session"], name) for name in finding["clordids"]]
            by_code[finding["code"]] += [
                OrderKey(order_id) for order_id in finding["order_ids"]
            ] or unnumbered
    codes = sorted(by_code, key=lambda code: SEVERITIES.index(FINDING_KINDS[code].severity))
    keys = dict.fromkeys(filter(None, chain.from_iterable(zip_longest(*(by_code[code] for code in codes)))))
    return list(islice(keys, MAX_ORDERS)), len(keys)


def histories(
    engine: Engine, keys: list[OrderKey], at: str | None, seen: range
) -> tuple[list[OrderHistory], str | None]:
    """Return the orders' histories, and why some of their messages may be missing.

    `seen` has the capture times that the report covers.
    """
    named = Selection(
        [key.order_id for key in keys if key.order_id], [key.clordid for key in keys if key.clordid]
    )
    if not named.names_orders:
        return [], None
    answer = ask(engine, "orders", named, at)
    table = answer.table
    found = enumerate(table.select(("order_id", "session", "clordids")))
    rows = [row for row, order in found if _key(order) in keys][:MAX_ORDERS]
    lives = [ends(table.message_indexes(row), MAX_TREES) for row in rows]
    wanted = {index for life in lives for index in (*life.first, *life.last)}
    shown, plain = {}, Terminal(BytesIO(), engine.zone)
    price_fields: dict[int, Record] = {}
    for block in engine.messages(named):
        if engine.has_market:
            price_fields.update(zip((each.index for each in block), block.table(PRICE_FIELDS), strict=True))
        places = [place for place, message in enumerate(block) if message.index in wanted]
        lines = block.lines() if places else []
        for place in places:
            tree = list(tree_lines(plain, block[place].tree()))
            shown[block[place].index] = Shown(lines[place], ends(tree, MAX_TREE_LINES))
    orders = [table.records(row, row + 1)[0] for row in rows]
    plotted: list[OrderPrices | None] = [None] * len(rows)
    if engine.has_market:
        fields = [[price_fields[index] for index in table.message_indexes(row)] for row in rows]
        plotted = with_best_prices(
            engine, [own_prices(*each, seen) for each in zip(orders, fields, strict=True)]
        )
    told = []
    for order, life, prices in zip(orders, lives, plotted, strict=True):
        first = [shown[index] for index in life.first]
        last = [shown[index] for index in life.last]
        steps = ends(order["events"], MAX_STEPS)
        told.append(OrderHistory(order, steps, Ends(first, life.left_out, last), prices))
    return told, answer.warnings.caveat
