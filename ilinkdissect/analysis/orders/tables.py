"""The order engine's tables, and the event in hand."""

from __future__ import annotations

from collections.abc import Iterable

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    IDENTIFIED,
    TIER_BITS,
    DefinitionCol,
    FillCol,
    MoveCol,
    NoteCol,
    OrderCol,
    OrderStatus,
    ReferenceCol,
    RequestCol,
    RequestValueCol,
    StepCol,
)
from ilinkdissect.decode.columns import SPAN_BITS, EventCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows, SmallRows, view
from ilinkdissect.native.text import Text


def _table(width: c.i64) -> Rows:
    rows: Rows = Rows(width)
    rows.add()
    return rows


class OrderTables:
    events: c.Matrix
    entries: c.Matrix
    data: bytearray

    def __init__(self, keeps_steps: c.flag) -> None:
        self.orders, self.requests = _table(OrderCol.WIDTH), SmallRows(RequestCol.WIDTH)
        self.request_values = _table(RequestValueCol.WIDTH)
        self.requests.append()
        self.fills, self.notes = _table(FillCol.WIDTH), _table(NoteCol.WIDTH)
        self.references, self.moves = _table(ReferenceCol.WIDTH), _table(MoveCol.WIDTH)
        self.references.add()  # UNSEEN_LIST
        self.definitions = _table(DefinitionCol.WIDTH)
        self.links = Rows(1)  # message << 32 | order; a request's own link is in its row
        self.names = Rows(2)  # order; then the ClOrdID's end in `text`, << 2 | how it came by it
        self.text, self.exec_ids = Text(), Text()
        self.steps = Rows(StepCol.WIDTH)
        self.keeps_steps = keeps_steps
        # The event in hand.
        self.row = self.message = self.time = self.session = self.epoch = self.kind = 0
        self.first_entry = self.end_entry = 0
        self.account = 0  # a report's reference
        self.is_copy = self.is_late = False

    def take_events(self, data: bytearray, events: Ints, entries: Ints) -> None:
        """`events` is stored column by column. Its shape is checked here, so that `get` needs no check."""
        self.data, self.events, self.entries = data, events.T.data, view(entries)
        in_one_row: c.Matrix = events.T.reshape(1, -1).data
        self._cells, self._count = c.row(in_one_row, 0), len(events)
        if events.shape[1] != EventCol.WIDTH:
            raise IndexError("these are no events")

    def get(self, column: c.i64) -> c.i64:
        return self._cells[column * self._count + self.row]

    def enter(self, entry: c.i64, columns: Iterable[int]) -> None:
        """Make the event in hand stand for one of its entries."""
        column: c.i64
        for column in columns:
            self.events[column, self.row] = self.entries[entry, column]

    def is_fresh(self) -> c.flag:
        return not self.get(EventCol.IS_REPLAY) and not self.is_copy

    def order_of(self, request: c.i64) -> c.i64:
        return self.resolve(self.requests.cell[request, RequestCol.ORDER])

    def resolve(self, order: c.i64) -> c.i64:
        while order > 0 and self.orders.cell[order, OrderCol.ALIAS]:
            order = self.orders.cell[order, OrderCol.ALIAS]
        return max(order, 0)

    def add_order(self) -> c.i64:
        orders: Rows = self.orders
        order: c.i64 = orders.add()
        orders.cell[order, OrderCol.SESSION] = self.session
        orders.cell[order, OrderCol.FIRST_MESSAGE] = self.message
        column: c.i64
        for column in range(OrderCol.SECURITY_ID, OrderCol.LEAVES_QTY + 1):
            orders.cell[order, column] = NONE
        orders.cell[order, OrderCol.ORDER_ID] = orders.cell[order, OrderCol.CLORDID] = NONE
        return order

    def has(self, order: c.i64, flags: c.i64) -> c.flag:
        return self.orders.cell[order, OrderCol.FLAGS] & flags != 0

    def mark(self, order: c.i64, flags: c.i64) -> None:
        self.orders.cell[order, OrderCol.FLAGS] |= flags

    def learn(self, order: c.i64, column: c.i64, value: c.i64) -> None:
        """Fill in what is not known yet."""
        if self.orders.cell[order, column] == NONE:
            self.orders.cell[order, column] = value

    def learn_instrument(self, order: c.i64) -> None:
        """A SecurityID replaces a stand-in, and the stand-in of tag 107 replaces that of tag 55."""
        known: c.i64 = self.orders.cell[order, OrderCol.SECURITY_ID]
        if known < IDENTIFIED and self.get(EventCol.SECURITY_ID) >> TIER_BITS > known >> TIER_BITS:
            self.orders.cell[order, OrderCol.SECURITY_ID] = self.get(EventCol.SECURITY_ID)

    def is_over(self, order: c.i64) -> c.flag:
        return self.orders.cell[order, OrderCol.STATUS] >= OrderStatus.FILLED

    def end(self, order: c.i64, status: c.i64) -> None:
        if not self.is_over(order):
            self.orders.cell[order, OrderCol.STATUS] = status
            self.orders.cell[order, OrderCol.CAUSE] = self.kind
            self.orders.cell[order, OrderCol.ENDED_BY] = self.message
            if status != OrderStatus.NOT_APPLIED:
                self.orders.cell[order, OrderCol.LEAVES_QTY] = 0

    def name(self, order: c.i64, span: c.i64, how: c.i64) -> None:
        start: c.i64 = span >> (SPAN_BITS + 2)
        self.text.copy(self.data, start, start + (span >> 2 & (1 << SPAN_BITS) - 1))
        row: c.i64 = self.names.add()
        self.names.cell[row, 0] = order
        self.names.cell[row, 1] = self.text.size << 2 | how

    def link(self, message: c.i64, order: c.i64, is_repeat: c.flag) -> None:
        if order:
            row: c.i64 = self.links.add()
            self.links.cell[row, 0] = message << 32 | order
            if self.keeps_steps and message == self.message:
                row = self.steps.add()
                self.steps.cell[row, StepCol.MESSAGE] = message
                self.steps.cell[row, StepCol.ORDER] = order
                self.steps.cell[row, StepCol.KIND] = self.kind
                self.steps.cell[row, StepCol.IS_REPEAT] = int(is_repeat)
                self.steps.cell[row, StepCol.LEAVES_QTY] = self.orders.cell[order, OrderCol.LEAVES_QTY]
                self.steps.cell[row, StepCol.IS_COPY] = int(self.is_copy)
                self.steps.cell[row, StepCol.IS_LATE] = int(self.is_late)
                self.steps.cell[row, StepCol.EXEC_ID] = self.get(EventCol.EXEC_ID)
                self.steps.cell[row, StepCol.TRANSACT_TIME] = self.get(EventCol.TRANSACT_TIME)

    def note(self, code: c.i64, order: c.i64, amount: c.i64, other: c.i64) -> c.i64:
        row: c.i64 = self.notes.add()
        self.notes.cell[row, NoteCol.CODE] = code
        self.notes.cell[row, NoteCol.MESSAGE] = self.message
        self.notes.cell[row, NoteCol.ORDER] = order
        self.notes.cell[row, NoteCol.AMOUNT] = amount
        self.notes.cell[row, NoteCol.OTHER] = other
        return row
