"""Send each message of a batch to its dialect's walker."""

from __future__ import annotations

import cython

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.fix.walker import FixWalker
from ilinkdissect.decode.plan import Plan
from ilinkdissect.decode.sbe.walker import SbeWalker
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.rows import view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_fix, is_ilink3, is_market


@cython.final
@cython.cclass
class Walker:
    """Lists the cells that one plan wants, batch after batch."""

    catalog: Catalog
    plan: Plan
    masks: bool
    sbe: SbeWalker
    market: SbeWalker
    fix: FixWalker | None  # made when the first FIX message comes
    sixteenths: c.i64  # of a cell for each message of the last batch, to size the next batch's table

    def __init__(self, catalog: Catalog, plan: Plan, masks: bool) -> None:
        self.catalog = catalog
        self.plan = plan
        self.masks = masks
        self.sbe = SbeWalker(catalog, plan)
        self.market = SbeWalker(catalog, plan, is_market=True)
        self.fix = None
        self.sixteenths = 16

    def walk(self, batch: Batch) -> Cells:
        count: c.i64 = len(batch)
        messages: c.Matrix = view(batch.messages)
        # The table grows if it must, but a little room to spare nearly always saves that copy.
        cells: Cells = Cells(batch.data, count * (self.sixteenths + 2) // 15 + 64)
        fix: FixWalker | None = None
        row: c.i64
        for row in range(count):
            c.prefetch(cells.data, messages[min(row + AHEAD, count - 1), MessageCol.START] + 4)
            cells.row = row
            at: c.i64 = messages[row, MessageCol.START]
            end: c.i64 = at + messages[row, MessageCol.LENGTH]
            protocol: c.i64 = messages[row, MessageCol.PROTOCOL]
            if is_ilink3(protocol):
                self.sbe.walk(cells, messages[row, MessageCol.TEMPLATE], at, end)
            elif is_fix(protocol):
                if fix is None:
                    fix = self._begin_fix()
                fix.walk(cells, at, end, 0)
            elif is_market(protocol):
                self.market.walk(cells, messages[row, MessageCol.TEMPLATE], at, end)
        self.sixteenths = min(16 * cells.table.count // max(count, 1), 2048)
        return cells

    def _begin_fix(self) -> FixWalker:
        if self.fix is None:
            self.fix = FixWalker(self.catalog, self.plan, self.masks)
        self.fix.begin()
        return self.fix
