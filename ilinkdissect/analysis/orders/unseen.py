"""Quantity that only CumQty proves: how much of it stands, and which part traded before the capture."""

import numpy as np

from ilinkdissect.analysis.orders.columns import FillCol, FillFlag, FillState, NoteCol, NoteKind
from ilinkdissect.decode.columns import FillKind
from ilinkdissect.model.arrays import Ints, Mask, groups


class Holes:
    """Each jump in an order's CumQty that no report explains, in the order that they came to light."""

    def __init__(self, notes: Ints, fills: Ints, order_count: int) -> None:
        self.notes = notes[
            np.isin(notes[:, NoteCol.CODE], (NoteKind.HOLE, NoteKind.FIRST_HOLE))
            & (notes[:, NoteCol.AMOUNT] > 0)
        ]
        self.orders: Ints = self.notes[:, NoteCol.ORDER]
        self.is_first: Mask = self.notes[:, NoteCol.CODE] == NoteKind.FIRST_HOLE
        self.sizes: Ints = self.notes[:, NoteCol.AMOUNT].copy()  # net of busts
        has_holes = np.zeros(order_count, np.bool_)
        has_holes[self.orders] = True
        self._fills = fills[has_holes[fills[:, FillCol.ORDER]]]
        self._by_order = groups(self.orders) if len(self._fills) else {}
        self._take_busts()

    def _take_busts(self) -> None:
        fills = self._fills[self._fills[:, FillCol.KIND] != FillKind.LEG]
        is_phantom = fills[:, FillCol.FLAGS] & FillFlag.PHANTOM != 0
        busts, seen = fills[is_phantom & (fills[:, FillCol.STATE] == FillState.BUSTED)], fills[~is_phantom]
        seen_by_order = groups(seen[:, FillCol.ORDER]) if len(busts) else {}
        for bust in busts.tolist():
            holes = self._by_order[bust[FillCol.ORDER]]
            if len(holes) > 1:
                holes = self._by_fit(holes, bust, seen[seen_by_order.get(bust[FillCol.ORDER], [])])
            _take(self.sizes, holes, bust[FillCol.QTY])

    def _by_fit(self, holes: Ints, bust: list[int], seen: Ints) -> Ints:
        """Sort an order's holes by how likely each is to hold the fill that a bust names."""
        sizes, revealed = self.sizes[holes], self.notes[holes, NoteCol.MESSAGE]
        # Trade numbers rise, so the busted fill lies between the seen ones with lower and higher numbers.
        numbers, messages = seen[:, FillCol.TRADE_ID], seen[:, FillCol.MESSAGE]
        is_numbered = (numbers > 0) & (bust[FillCol.TRADE_ID] > 0)
        after = messages[is_numbered & (numbers < bust[FillCol.TRADE_ID])].max(initial=-1)
        before = messages[is_numbered & (numbers > bust[FillCol.TRADE_ID])].min(initial=revealed.max())
        doubts = (  # from the weightiest
            sizes < bust[FillCol.QTY],
            (revealed <= after) | (revealed > before),
            revealed > bust[FillCol.MESSAGE],
            sizes != bust[FillCol.QTY],
        )
        return holes[np.lexsort(doubts[::-1])]

    def less_reported_legs(self) -> Ints:
        """Return the sizes, less the spread fills that are missing but whose legs are not."""
        fills, left = self._fills, self.sizes.copy()
        fills = fills[
            (fills[:, FillCol.FLAGS] & FillFlag.PHANTOM == 0) & (fills[:, FillCol.STATE] != FillState.BUSTED)
        ]
        spreads: dict[tuple[int, int], tuple[int, int]] = {}
        columns = [FillCol.ORDER, FillCol.SEC_EXEC_ID, FillCol.KIND, FillCol.QTY, FillCol.MESSAGE]
        for order, sec_exec, level, qty, message in fills[:, columns].tolist():
            # A spread trades no more than its smallest leg.
            size, first = spreads.get((order, sec_exec), (qty, message))
            spreads[order, sec_exec] = min(size, qty if level == FillKind.LEG else 0), first
        for (order, _), (size, message) in spreads.items():
            if size:  # The next CumQty after the legs is the one that shows their spread.
                holes = self._by_order[order]
                is_next = self.notes[holes, NoteCol.MESSAGE] > message
                _take(left, np.append(holes[is_next], holes[~is_next][::-1]), size)
        return left


def _take(sizes: Ints, holes: Ints, qty: int) -> None:
    """Take a quantity out of some holes, emptying each in turn."""
    held = sizes[holes]
    sizes[holes] = (held.cumsum() - qty).clip(0, held)
