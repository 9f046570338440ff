"""Which operator each message, order and fill is of."""

import numpy as np

from ilinkdissect.analysis.orders.columns import FillCol, OrderCol
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.constants import NONE

# These may come from somebody who manages the order for its owner.
ON_BEHALF = (EventKind.CANCEL, EventKind.STATUS_REQUEST, EventKind.CANCEL_REJECTED, EventKind.STATUS)


class Operators:
    """An operator is its place in `names`, which is sorted, or NONE where the capture can't tell."""

    def __init__(self, analysis: Analysis) -> None:
        self._index = analysis.index
        self._orders = analysis.tables.orders.array()
        self._fills = analysis.tables.fills.array()
        self.names = sorted(name for name in analysis.operators.names if name)
        places = {name: place for place, name in enumerate(self.names)}
        self._places = np.array([places[name] if name else NONE for name in analysis.operators.names])

    def of_messages(self, messages: Ints) -> Ints:
        found: Ints = self._places[self._index["operator"][messages]]
        return found

    def of_orders(self, orders: Ints) -> Ints:
        """Return who entered each order, or the first who is named of one that began before the capture."""
        firsts = self._orders[:, OrderCol.FIRST_MESSAGE][orders]
        found = self.of_messages(firsts)
        unsure = np.flatnonzero((found == NONE) | np.isin(self._index["kind"][firsts], ON_BEHALF))
        fills = self._orders[orders[unsure], OrderCol.LAST_FILL]
        traded_by = self.of_messages(self._fills[fills, FillCol.MESSAGE])
        found[unsure] = np.where((fills > 0) & (traded_by != NONE), traded_by, found[unsure])
        return found

    def of_fills(self, fills: Ints) -> Ints:
        """Return the operator that each fill's report names, or else its order's."""
        found = self.of_messages(self._fills[:, FillCol.MESSAGE][fills])
        rest = np.flatnonzero(found == NONE)
        found[rest] = self.of_orders(self._fills[fills[rest], FillCol.ORDER])
        return found
