"""`order.account` and its kin: what is known of a message through the orders whose life it is part of."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.orders.orders import STATUS_NAMES, Orders
from ilinkdissect.model.arrays import Ints, distinct, groups, narrow
from ilinkdissect.native.constants import NONE

Spelling = Callable[[int], str | None]
# For each name: the codes of some orders, and what a code stands for. The values are those of `orders`.
SOURCES: dict[str, Callable[[Orders, Ints], tuple[Ints, Spelling]]] = {
    "order.account": lambda orders, rows: (
        orders.accounts.of_orders(rows),
        orders.accounts.names.__getitem__,
    ),
    "order.operator": lambda orders, rows: (
        orders.operators.of_orders(rows),
        orders.operators.names.__getitem__,
    ),
    "order.symbol": lambda orders, rows: (orders.securities[rows], orders.analysis.spellings.symbol),
    "order.status": lambda orders, rows: (orders.table[rows, OrderCol.STATUS], STATUS_NAMES.__getitem__),
}


class OrderKeys:
    """Gives each message a text, None, or a list if its orders differ, as those of a mass cancel may."""

    def __init__(self, orders: Orders) -> None:
        self._orders = orders
        self._columns: dict[str, tuple[Ints, list[Any]]] = {}

    @cached_property
    def _links(self) -> tuple[Ints, Ints]:
        messages, owners = self._orders.links()
        return narrow(messages), narrow(owners)

    def column(self, key: str, messages: Ints) -> tuple[Ints, Callable[[int], Any]]:
        """Return a code for each message, and what a code stands for."""
        if key not in self._columns:
            self._columns[key] = self._by_message(key)
        codes, values = self._columns[key]
        return codes.take(messages, mode="clip").astype(np.int64), values.__getitem__

    def _by_message(self, key: str) -> tuple[Ints, list[Any]]:
        orders = self._orders
        codes, spell = SOURCES[key](orders, orders.listed)
        known = distinct(codes)
        texts = [None if code == NONE else spell(code) for code in known.tolist()]
        values: list[Any] = [None, *sorted(set(filter(None, texts)))]
        places = {value: place for place, value in enumerate(values)}
        by_order = np.zeros(len(orders.table), np.int32)
        by_order[orders.listed] = np.array([places[text or None] for text in texts])[
            known.searchsorted(codes)
        ]
        messages, owners = self._links
        linked = by_order[owners]
        messages, linked = messages[linked > 0], linked[linked > 0]
        # The last place is for any message that a growing file has gained since the analysis.
        found: Ints = np.zeros(orders.analysis.index.count + 1, np.int32)
        found[messages] = linked
        is_mixed = np.isin(messages, messages[found[messages] != linked])
        mixed = linked[is_mixed].astype(np.int64)
        for message, own in groups(messages[is_mixed]).items():
            found[message] = len(values)
            values.append([values[place] for place in distinct(mixed[own]).tolist()])
        return found, values
