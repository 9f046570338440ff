"""Fetch the timelines and trees of the orders that the report follows."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from io import BytesIO
from itertools import islice
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from ilinkdissect.engine.blocks import Block, Line
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.long_orders import is_long, seeing_only_ends
from ilinkdissect.engine.tables import ask
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Record, Table
from ilinkdissect.ui.report.featured import MAX_ORDERS, Featured, OrderKey, key_of, order_keys
from ilinkdissect.ui.report.order_prices import PRICE_FIELDS, OrderPrices, own_prices, with_best_prices
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.text.trees import tree_lines

if TYPE_CHECKING:
    from ilinkdissect.export.scrubbing.redaction import Redaction

MAX_STEPS = 24
MAX_TREES = 8
MAX_TREE_LINES = 150

Item = TypeVar("Item")


class Ends(NamedTuple, Generic[Item]):
    """A list without its middle."""

    first: Sequence[Item]
    left_out: int
    last: Sequence[Item]


class Shown(NamedTuple):
    """A message as the report shows it."""

    line: Line
    tree: Ends[str]


class OrderHistory(NamedTuple):
    """One order, with its timeline and the trees of its messages."""

    order: Record
    steps: Ends[Record]
    messages: Ends[Shown]
    incident: int | None  # its number on the page
    prices: OrderPrices | None  # Only if the capture has its instrument's book.


class FoundOrder(NamedTuple):
    """An order's record, and as much of its life as the report shows."""

    order: Record
    steps: Ends[Record]
    messages: Ends[int]
    life: list[int] | None  # all its messages, unless it is so long that its middle was skipped


def ends(items: Sequence[Item], limit: int) -> Ends[Item]:
    if len(items) <= limit:
        return Ends(items, 0, ())
    return Ends(items[: limit // 2], len(items) - limit, items[-limit // 2 :])


def histories(
    engine: Engine, featured: Featured, at: str | None, redaction: "Redaction | None", seen: range
) -> tuple[list[OrderHistory], str | None]:
    """Return the orders' histories, and why some of their messages may be missing.

    `seen` has the capture times that the report covers.
    """
    keys = featured.incidents
    named = Selection(
        [key.order_id for key in keys if key.order_id], [key.clordid for key in keys if key.clordid]
    )
    if not named.names_orders:
        return [], None
    orders, finder, caveat = _orders(engine, named, at, keys)
    wanted = {index for each in orders for index in (*each.messages.first, *each.messages.last)}
    price_fields: dict[int, Record] = {}
    blocks = _narrowed(_noting_prices(finder, named, price_fields), wanted)
    shown, plain = {}, Terminal(BytesIO(), engine.zone)
    for block in redaction.blocks(blocks) if redaction else blocks:
        for message, line in zip(block, block.lines(), strict=True):
            shown[message.index] = Shown(line, ends(list(tree_lines(plain, message.tree())), MAX_TREE_LINES))
    told = []
    plotted = _plotted(engine, orders, price_fields, seen)
    for (order, steps, life, _), prices in zip(orders, plotted, strict=True):
        trees = Ends([shown[each] for each in life.first], life.left_out, [shown[each] for each in life.last])
        told.append(OrderHistory(order, steps, trees, keys[key_of(order)], prices))
    return told, caveat


def _orders(
    engine: Engine, named: Selection, at: str | None, keys: Collection[OrderKey]
) -> tuple[list[FoundOrder], Engine, str | None]:
    """Return each order's record, steps and some messages, an engine that finds those, and any caveat."""
    whole = None
    if is_long(engine, named):
        whole = ask(engine, "orders", named, at, looks_up=False).table
        engine = seeing_only_ends(engine, named, map(whole.message_indexes, _rows(whole, keys).values()))
    answer = ask(engine, "orders", named, at)
    table, orders = answer.table, []
    whole_rows = _rows(whole, keys) if whole else {}
    for key, row in _rows(table, keys).items():
        (order,) = table.records(row, row + 1)
        steps, life = ends(order["events"], MAX_STEPS), table.message_indexes(row)
        messages = ends(life, MAX_TREES)
        skipped = 0
        if whole and key in whole_rows:
            order |= whole.records(whole_rows[key], whole_rows[key] + 1)[0]
            skipped = max(0, len(whole.message_indexes(whole_rows[key])) - len(life))
            steps = steps._replace(left_out=steps.left_out + skipped)
            messages = messages._replace(left_out=messages.left_out + skipped)
        orders.append(FoundOrder(order, steps, messages, None if skipped else life))
    return orders, engine, answer.warnings.caveat


def _noting_prices(engine: Engine, named: Selection, price_fields: dict[int, Record]) -> Iterator[Block]:
    """Yield the orders' messages, and with market data note the prices of each on the way."""
    for block in engine.messages(named):
        if engine.has_market:
            price_fields.update(zip((each.index for each in block), block.table(PRICE_FIELDS), strict=True))
        yield block


def _plotted(
    engine: Engine, orders: Sequence[FoundOrder], price_fields: dict[int, Record], seen: range
) -> list[OrderPrices | None]:
    if not engine.has_market:
        return [None] * len(orders)
    own = [
        own_prices(each.order, [price_fields[index] for index in each.life], seen) if each.life else None
        for each in orders
    ]
    return with_best_prices(engine, own)


def _rows(orders: Table, keys: Collection[OrderKey]) -> dict[tuple[OrderKey, int], int]:
    """Return some orders' rows in the order of `keys`. Orders with one key are numbered."""
    by_key = defaultdict(list)
    for row, key in enumerate(order_keys(orders)):
        by_key[key].append(row)
    rows = (((key, number), row) for key in keys for number, row in enumerate(by_key[key]))
    return dict(islice(rows, MAX_ORDERS))


def _narrowed(blocks: Iterable[Block], wanted: Collection[int]) -> Iterator[Block]:
    for block in blocks:
        if places := [place for place, message in enumerate(block) if message.index in wanted]:
            yield Block(block.context, block.batch.take(np.array(places)))
