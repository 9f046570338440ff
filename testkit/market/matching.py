"""One instrument's orders, matched first by price and then by time."""

from dataclasses import dataclass, field
from itertools import count

from testkit.market.mdp import (
    BID,
    CHANGE,
    DELETE,
    IMPLIED_BID,
    IMPLIED_OFFER,
    NEW,
    OFFER,
    OPEN,
    Level,
    OrderUpdate,
)
from testkit.trading import Order

SIDES = (BID, OFFER, IMPLIED_BID, IMPLIED_OFFER)
OPPOSITE = {BID: OFFER, OFFER: BID}
BETTER = {BID: 1, OFFER: -1, IMPLIED_BID: 1, IMPLIED_OFFER: -1}  # The direction in which a price improves.


@dataclass(eq=False)
class BookOrder:
    """An order at the matching engine. `qty` is what is left of it."""

    order_id: int
    side: bytes
    price: int
    qty: int
    ours: Order | None = None
    priority: int = 0

    def update(self, action):
        return OrderUpdate(action, self.side, self.price, self.order_id, self.priority, self.qty)


@dataclass
class Match:
    """What traded at one price. `parts` has each order with its quantity, the aggressor first."""

    price: int
    trade_id: int
    parts: list[tuple[BookOrder, int]]


@dataclass
class Outcome:
    """What one input did to a book."""

    matches: list[Match] = field(default_factory=list)
    orders: list[OrderUpdate] = field(default_factory=list)


class Book:
    """The queue of orders at each price, and the implied size."""

    def __init__(self, listing, fair_price, trade_ids):
        self.listing, self.security_id = listing, listing.instrument.security_id
        self.fair_price = fair_price  # Other traders bid at or below it, and offer above it.
        self.queues = {BID: {}, OFFER: {}}
        self.implied = {IMPLIED_BID: {}, IMPLIED_OFFER: {}}
        self.status, self.volume = OPEN, 0
        self._priorities, self._trade_ids = count(1), trade_ids

    @property
    def orders(self):
        return [order for side in self.queues.values() for queue in side.values() for order in queue]

    def levels(self, side):
        """Return all of a side, however deep, with the best price first."""
        if side in self.implied:
            levels = [Level(price, qty, None) for price, qty in self.implied[side].items()]
        else:
            levels = [
                Level(price, sum(order.qty for order in queue), len(queue))
                for price, queue in self.queues[side].items()
            ]
        return tuple(sorted(levels, reverse=BETTER[side] > 0))

    def best(self, side):
        return (max if side == BID else min)(self.queues[side], default=None)

    def crosses(self, side, price):
        best = self.best(OPPOSITE[side])
        return best is not None and (price - best) * BETTER[side] >= 0

    def enter(self, order, may_rest=True):
        outcome = self._trade(order)
        if order.qty and may_rest:
            self._queue(order)
            outcome.orders.append(order.update(NEW))
        return outcome

    def cancel(self, order):
        self._unqueue(order)
        return Outcome(orders=[order.update(DELETE)])

    def modify(self, order, price, qty):
        """Only a smaller quantity at the same price keeps its place in the queue."""
        if price == order.price and qty <= order.qty:
            order.qty = qty
            return Outcome(orders=[order.update(CHANGE)])
        gone = self.cancel(order).orders
        order.price, order.qty = price, qty
        outcome = self._trade(order)
        if order.qty:
            self._queue(order)
        outcome.orders += [order.update(CHANGE)] if order.qty else gone
        return outcome

    def _queue(self, order):
        order.priority = next(self._priorities)
        self.queues[order.side].setdefault(order.price, []).append(order)

    def _unqueue(self, order):
        queues = self.queues[order.side]
        queues[order.price].remove(order)
        if not queues[order.price]:
            del queues[order.price]

    def _trade(self, aggressor):
        outcome, other_side = Outcome(), OPPOSITE[aggressor.side]
        while aggressor.qty and self.crosses(aggressor.side, aggressor.price):
            price, parts = self.best(other_side), []
            for order in list(self.queues[other_side][price]):
                if qty := min(aggressor.qty, order.qty):
                    parts.append((order, qty))
                    aggressor.qty -= qty
                    if qty == order.qty:
                        outcome.orders += self.cancel(order).orders
                    order.qty -= qty
                    if order.qty:
                        outcome.orders.append(order.update(CHANGE))
            traded = sum(qty for _, qty in parts)
            self.volume += traded
            outcome.matches.append(Match(price, next(self._trade_ids), [(aggressor, traded), *parts]))
        return outcome
