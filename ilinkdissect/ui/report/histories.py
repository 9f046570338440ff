"""Fetch the timelines and trees of the orders that the report follows."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from io import BytesIO
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from ilinkdissect.engine.blocks import Block, Line
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.tables import ask
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Record
from ilinkdissect.ui.report.featured import MAX_ORDERS, Featured, OrderKey, key_of, order_keys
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


def ends(items: Sequence[Item], limit: int) -> Ends[Item]:
    if len(items) <= limit:
        return Ends(items, 0, ())
    return Ends(items[: limit // 2], len(items) - limit, items[-limit // 2 :])


def histories(
    engine: Engine, featured: Featured, at: str | None, redaction: "Redaction | None"
) -> tuple[list[OrderHistory], str | None]:
    """Return the orders' histories, and why some of their messages may be missing."""
    keys = featured.incidents
    named = Selection(
        [key.order_id for key in keys if key.order_id], [key.clordid for key in keys if key.clordid]
    )
    if not named.names_orders:
        return [], None
    orders, caveat = _orders(engine, named, at, keys)
    wanted = {index for _, life in orders for index in (*life.first, *life.last)}
    blocks = _narrowed(engine.messages(named), wanted)
    shown, plain = {}, Terminal(BytesIO(), engine.zone)
    for block in redaction.blocks(blocks) if redaction else blocks:
        for message, line in zip(block, block.lines(), strict=True):
            shown[message.index] = Shown(line, ends(list(tree_lines(plain, message.tree())), MAX_TREE_LINES))
    told = []
    for order, life in orders:
        steps = ends(order["events"], MAX_STEPS)
        steps = steps._replace(left_out=steps.left_out + order["events_left_out"])
        trees = Ends([shown[each] for each in life.first], life.left_out, [shown[each] for each in life.last])
        told.append(OrderHistory(order, steps, trees, keys[key_of(order)]))
    return told, caveat


def _orders(
    engine: Engine, named: Selection, at: str | None, keys: Collection[OrderKey]
) -> tuple[list[tuple[Record, Ends[int]]], str | None]:
    """Return each order's record and some of its messages. The look-up behind them is then let go."""
    answer = ask(engine, "orders", named, at, most_events=MAX_STEPS + 2)
    table, places = answer.table, {key: place for place, key in enumerate(keys)}
    found = sorted((places[key], row) for row, key in enumerate(order_keys(table)) if key in places)
    orders = []
    for _, row in found[:MAX_ORDERS]:
        (order,) = table.records(row, row + 1)
        life = table.message_indexes(row)
        is_cut = len(order["events"]) > MAX_STEPS
        order["events_left_out"] = max(0, len(set(life)) - len(order["events"])) if is_cut else 0
        orders.append((order, ends(life, MAX_TREES)))
    return orders, answer.warnings.caveat


def _narrowed(blocks: Iterable[Block], wanted: Collection[int]) -> Iterator[Block]:
    for block in blocks:
        if places := [place for place, message in enumerate(block) if message.index in wanted]:
            yield Block(block.context, block.batch.take(np.array(places)))
