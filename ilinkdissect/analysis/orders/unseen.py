"""Quantity that only CumQty proves: how much of it stands, and which part traded before the capture."""

import numpy as np

from ilinkdissect.analysis.orders.columns import FillCol, FillFlag, FillState, NoteCol, NoteKind, UnseenCol
from ilinkdissect.decode.columns import FillKind
from ilinkdissect.model.arrays import Ints, Mask, groups


class CumQtyJumps:
    """Each jump in an order's CumQty that no report explains, in the order that they came to light."""

    def __init__(self, notes: Ints, fills: Ints, order_count: int) -> None:
        is_unseen = np.isin(notes[:, NoteCol.KIND], (NoteKind.UNSEEN, NoteKind.UNSEEN_EARLIER))
        self.notes = notes[is_unseen & (notes[:, UnseenCol.QTY] > 0)]
        self.orders: Ints = self.notes[:, NoteCol.ORDER]
        self.is_first: Mask = self.notes[:, NoteCol.KIND] == NoteKind.UNSEEN_EARLIER
        self.sizes: Ints = self.notes[:, UnseenCol.QTY].copy()  # net of busts
        has_jumps = np.zeros(order_count, np.bool_)
        has_jumps[self.orders] = True
        self._fills = fills[has_jumps[fills[:, FillCol.ORDER]]]
        self._by_order = groups(self.orders) if len(self._fills) else {}
        self._take_busts()

    def _take_busts(self) -> None:
        """Take each bust of a fill that was never seen out of the jumps of its order."""
        fills = self._fills[self._fills[:, FillCol.KIND] != FillKind.LEG]
        is_unreported = fills[:, FillCol.FLAGS] & FillFlag.UNREPORTED != 0
        busts = fills[is_unreported & (fills[:, FillCol.STATE] == FillState.BUSTED)]
        seen = fills[~is_unreported]
        seen_by_order = groups(seen[:, FillCol.ORDER]) if len(busts) else {}
        for bust in busts.tolist():
            jumps = self._by_order[bust[FillCol.ORDER]]
            if len(jumps) > 1:
                jumps = self._by_fit(jumps, bust, seen[seen_by_order.get(bust[FillCol.ORDER], [])])
            _take(self.sizes, jumps, bust[FillCol.QTY])

    def _by_fit(self, jumps: Ints, bust: list[int], seen: Ints) -> Ints:
        """Sort an order's jumps by how likely each is to hold the fill that a bust names."""
        sizes, revealed = self.sizes[jumps], self.notes[jumps, NoteCol.MESSAGE]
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
        return jumps[np.lexsort(doubts[::-1])]

    def less_reported_legs(self) -> Ints:
        """Return the sizes, less the spread fills that are missing but whose legs are not."""
        fills = self._fills
        left = self.sizes.copy()
        fills = fills[
            (fills[:, FillCol.FLAGS] & FillFlag.UNREPORTED == 0)
            & (fills[:, FillCol.STATE] != FillState.BUSTED)
        ]
        spreads: dict[tuple[int, int], tuple[int, int]] = {}
        columns = [FillCol.ORDER, FillCol.SEC_EXEC_ID, FillCol.KIND, FillCol.QTY, FillCol.MESSAGE]
        for order, sec_exec, fill_kind, qty, message in fills[:, columns].tolist():
            # A spread trades no more than its smallest leg.
            size, first = spreads.get((order, sec_exec), (qty, message))
            spreads[order, sec_exec] = min(size, qty if fill_kind == FillKind.LEG else 0), first
        for (order, _), (size, message) in spreads.items():
            if size:  # The next CumQty after the legs is the one that shows their spread.
                jumps = self._by_order[order]
                is_next = self.notes[jumps, NoteCol.MESSAGE] > message
                _take(left, np.append(jumps[is_next], jumps[~is_next][::-1]), size)
        return left


def _take(sizes: Ints, jumps: Ints, qty: int) -> None:
    """Take a quantity out of some jumps, emptying each in turn."""
    held = sizes[jumps]
    sizes[jumps] = (held.cumsum() - qty).clip(0, held)
