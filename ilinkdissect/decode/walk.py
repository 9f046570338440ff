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
from ilinkdissect.wire.columns import MessageCol, ProtocolId


@cython.final
@cython.cclass
class Walker:
    catalog: Catalog
    plan: Plan
    masks: bool
    sbe: SbeWalker
    fix: FixWalker | None  # made when the first FIX message comes
    sixteenths: c.i64  # cells for each message in the last batch

    def __init__(self, catalog: Catalog, plan: Plan, masks: bool) -> None:
        self.catalog, self.plan, self.masks = catalog, plan, masks
        self.sbe, self.fix, self.sixteenths = SbeWalker(catalog, plan), None, 16

    def walk(self, batch: Batch) -> Cells:
        count: c.i64 = len(batch)
        messages: c.Matrix = view(batch.messages)
        cells: Cells = Cells(batch.data, count * (self.sixteenths + 2) // 15 + 64)
        fix: FixWalker | None = None
        row: c.i64
        for row in range(count):
            c.prefetch(cells.data, messages[min(row + AHEAD, count - 1), MessageCol.START] + 4)
            cells.row = row
            at: c.i64 = messages[row, MessageCol.START]
            if messages[row, MessageCol.PROTOCOL] == ProtocolId.ILINK3:
                self.sbe.walk(
                    cells, messages[row, MessageCol.TEMPLATE], at, at + messages[row, MessageCol.LENGTH]
                )
                continue
            if fix is None:
                if self.fix is None:
                    self.fix = FixWalker(self.catalog, self.plan, self.masks)
                fix = self.fix
                fix.begin()
            fix.walk(cells, at, at + messages[row, MessageCol.LENGTH], 0)
        self.sixteenths = min(16 * cells.table.count // max(count, 1), 2048)
        return cells
