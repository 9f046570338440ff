"""The orders that the messages of findings belong to."""

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_MESSAGE
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints, matches


class Owners:
    """Knows the orders of the messages that it is made with. NO_MESSAGE has none."""

    def __init__(self, orders: Orders, messages: Ints) -> None:
        is_wanted = np.zeros(orders.analysis.index.count, np.bool_)
        is_wanted[messages[messages != NO_MESSAGE]] = True
        linked, owners = orders.links(is_wanted) if len(messages) else (messages, messages)
        order = np.argsort(linked, kind="stable")
        self._messages, self._orders = linked[order], owners[order]

    def of(self, messages: Ints) -> tuple[Ints, Ints]:
        """Return the orders of each message in turn, and for each of those the message's place."""
        return matches(self._messages, self._orders, messages)

    def first_of(self, messages: Ints) -> Ints:
        """Return one order of each message, or 0."""
        orders, places = self.of(messages)
        found = np.zeros(len(messages), np.int64)
        found[places[::-1]] = orders[::-1]
        return found
