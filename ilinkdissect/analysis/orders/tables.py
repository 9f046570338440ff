"""The order engine's tables, and the current event."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    IDENTIFIED,
    LARGEST_QTY,
    LONGEST_EXCERPT,
    DefinitionCol,
    FillCol,
    MoveCol,
    NameCol,
    NoteCol,
    OrderCol,
    OrderFlag,
    OrderStatus,
    Origin,
    ReferenceCol,
    RequestCol,
    RequestValueCol,
    StepCol,
    UnseenCol,
)
from ilinkdissect.analysis.orders.packing import (
    code_byte,
    display_qty_of,
    make_excerpt,
    make_link,
    make_style,
    make_version,
    order_type_of,
    tier_of,
    time_in_force_of,
    with_origin,
)
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.spans import span_end, span_length, span_start
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows, SmallRows, view
from ilinkdissect.native.text import Text


def _table(width: c.i64) -> Rows:
    """Return a table with its unused row 0."""
    rows: Rows = Rows(width)
    rows.add()
    return rows


class OrderTables:
    """The tables that all parts of the engine write, and the event that they are working on."""

    events: c.Matrix
    entries: c.Matrix
    data: bytearray

    def __init__(self, keeps_steps: c.flag) -> None:
        self.orders = _table(OrderCol.WIDTH)
        self.requests = SmallRows(RequestCol.WIDTH)
        self.requests.append()
        self.request_values = _table(RequestValueCol.WIDTH)
        self.fills = _table(FillCol.WIDTH)
        self.fill_texts = Text()
        self.notes = _table(UnseenCol.WIDTH)
        self.references = _table(ReferenceCol.WIDTH)
        self.references.add()  # UNSEEN_LIST
        self.moves = _table(MoveCol.WIDTH)
        self.definitions = _table(DefinitionCol.WIDTH)
        self.links = Rows(1)  # See `make_link`. A request's own link is in its row.
        self.names = Rows(NameCol.WIDTH)
        self.text = Text()
        self.steps = Rows(StepCol.WIDTH)
        self.keeps_steps = keeps_steps
        self.start_time = NONE  # when the first message was captured

        # The current event, which `Linker.feed` sets.
        self.row = 0  # in its batch
        self.message = 0
        self.time = 0
        self.session = 0
        self.epoch = 0
        self.kind = 0
        self.first_entry = 0  # of its repeating groups
        self.end_entry = 0
        self.is_copy = False
        self.is_late = False
        self.reference = 0  # to the account that a report names
        self.request = 0  # that a report answers

    # The current event.

    def take_events(self, data: bytearray, events: Ints, entries: Ints) -> None:
        """`events` is stored column by column. Its shape is checked here, so that `get` needs no check."""
        self.data = data
        self.events = events.T.data
        self.entries = view(entries)
        in_one_row: c.Matrix = events.T.reshape(1, -1).data
        self._cells = c.row(in_one_row, 0)
        self.event_count = len(events)
        if events.shape[1] != EventCol.WIDTH:
            raise IndexError("these are no events")

    def get(self, column: c.i64) -> c.i64:
        return self._cells[column * self.event_count + self.row]

    def quantity(self, column: c.i64) -> c.i64:
        """Return a quantity that is safe to add up, which is 0 if the event has none."""
        return min(max(self.get(column), 0), LARGEST_QTY)

    def take_entry(self, entry: c.i64, columns: c.i64) -> None:
        """Make the current event stand for one of its entries. `columns` has a bit for each to take."""
        column: c.i64
        for column in range(EventCol.WIDTH):
            if columns >> column & 1:
                self.events[column, self.row] = self.entries[entry, column]

    def is_fresh(self) -> c.flag:
        """Tell whether the event is neither a replay nor a Drop Copy."""
        return not self.get(EventCol.IS_REPLAY) and not self.is_copy

    def is_trade_report(self) -> c.flag:
        return self.kind in (EventKind.FILL, EventKind.BUST, EventKind.CORRECTION)

    def is_pending_report(self) -> c.flag:
        return self.kind in (EventKind.PENDING_CANCEL, EventKind.PENDING_REPLACE)

    def origin(self) -> c.i64:
        return Origin.DROP_COPY if self.is_copy else Origin.SESSION

    def version(self) -> c.i64:
        """Return the event's place in its session, or 0 for a Drop Copy, whose numbers are another's."""
        return 0 if self.is_copy else make_version(self.epoch, self.get(EventCol.SEQ))

    # Orders.

    def order_of(self, request: c.i64) -> c.i64:
        return self.resolve(self.requests.cell[request, RequestCol.ORDER])

    def resolve(self, order: c.i64) -> c.i64:
        """Return the order that this one turned out to be. A failed look-up's -1 becomes 0."""
        while order > 0 and self.orders.cell[order, OrderCol.ALIAS]:
            order = self.orders.cell[order, OrderCol.ALIAS]
        return max(order, 0)

    def add_order(self) -> c.i64:
        order: c.i64 = self.orders.add()
        cells: c.Row = c.row(self.orders.cell, order)
        cells[OrderCol.SESSION] = self.session
        cells[OrderCol.FIRST_MESSAGE] = self.message
        cells[OrderCol.ORDER_ID] = NONE
        cells[OrderCol.CLORDID] = NONE
        cells[OrderCol.SECURITY_ID] = NONE
        cells[OrderCol.SIDE] = NONE
        cells[OrderCol.PRICE] = NONE
        cells[OrderCol.QTY] = NONE
        cells[OrderCol.LEAVES_QTY] = NONE
        cells[OrderCol.STOP_PX] = NONE
        return order

    def has(self, order: c.i64, flags: c.i64) -> c.flag:
        """Tell whether the order has any of these flags."""
        return self.orders.cell[order, OrderCol.FLAGS] & flags != 0

    def has_other_origin(self, order: c.i64) -> c.flag:
        """For a copy, tell whether the order has had reports from its session, and the other way round."""
        return self.has(order, OrderFlag.REPORTED if self.is_copy else OrderFlag.COPIED)

    def mark(self, order: c.i64, flags: c.i64) -> None:
        self.orders.cell[order, OrderCol.FLAGS] |= flags

    def unmark(self, order: c.i64, flags: c.i64) -> None:
        self.orders.cell[order, OrderCol.FLAGS] &= ~flags

    def set_flag(self, order: c.i64, flag: c.i64, is_set: c.flag) -> None:
        if is_set:
            self.mark(order, flag)
        else:
            self.unmark(order, flag)

    def learn(self, order: c.i64, column: c.i64, value: c.i64) -> None:
        """Fill in what is not known yet."""
        if self.orders.cell[order, column] == NONE:
            self.orders.cell[order, column] = value

    def learn_instrument_and_side(self, order: c.i64) -> None:
        """A SecurityID replaces a stand-in, and the stand-in of tag 107 replaces that of tag 55."""
        known: c.i64 = self.orders.cell[order, OrderCol.SECURITY_ID]
        if known < IDENTIFIED and tier_of(self.get(EventCol.SECURITY_ID)) > tier_of(known):
            self.orders.cell[order, OrderCol.SECURITY_ID] = self.get(EventCol.SECURITY_ID)
        self.learn(order, OrderCol.SIDE, self.get(EventCol.SIDE))

    def take_style(self, order: c.i64) -> None:
        """Take the type, duration, display quantity and stop price, as far as the event has them."""
        known: c.i64 = self.orders.cell[order, OrderCol.STYLE]
        self.orders.cell[order, OrderCol.STYLE] = make_style(
            code_byte(self.get(EventCol.ORD_TYPE)) or order_type_of(known),
            code_byte(self.get(EventCol.TIME_IN_FORCE)) or time_in_force_of(known),
            self.quantity(EventCol.DISPLAY_QTY) or display_qty_of(known),
        )
        if self.get(EventCol.STOP_PX) != NONE:
            self.orders.cell[order, OrderCol.STOP_PX] = self.get(EventCol.STOP_PX)

    def is_over(self, order: c.i64) -> c.flag:
        return self.orders.cell[order, OrderCol.STATUS] >= OrderStatus.FIRST_FINAL

    # What is recorded of the current event.

    def add_name(self, order: c.i64, span: c.i64, origin: c.i64) -> None:
        """Keep the text of a ClOrdID, with its `NameOrigin`."""
        self.text.copy(self.data, span_start(span), span_end(span))
        row: c.i64 = self.names.add()
        self.names.cell[row, NameCol.ORDER] = order
        self.names.cell[row, NameCol.TEXT_END] = with_origin(self.text.size, origin)

    def keep_excerpt(self, column: c.i64) -> c.i64:
        """Keep the text of a column that its span follows, for a fill. Return where it is, or 0."""
        span: c.i64 = self.get(column + 1)
        if self.get(column) == NONE or span == NONE:
            return 0
        length: c.i64 = min(span_length(span), LONGEST_EXCERPT)
        excerpt: c.i64 = make_excerpt(self.fill_texts.size, length)
        self.fill_texts.copy(self.data, span_start(span), span_start(span) + length)
        return excerpt

    def link(self, message: c.i64, order: c.i64, is_repeat: c.flag) -> None:
        """Make a message part of an order's life."""
        if order:
            row: c.i64 = self.links.add()
            self.links.cell[row, 0] = make_link(message, order)
            if self.keeps_steps and message == self.message:
                self._add_step(order, is_repeat)

    def _add_step(self, order: c.i64, is_repeat: c.flag) -> None:
        step: c.Row = self.steps.add_row()
        step[StepCol.MESSAGE] = self.message
        step[StepCol.ORDER] = order
        step[StepCol.KIND] = self.kind
        step[StepCol.IS_REPEAT] = int(is_repeat)
        step[StepCol.LEAVES_QTY] = self.orders.cell[order, OrderCol.LEAVES_QTY]
        step[StepCol.IS_COPY] = int(self.is_copy)
        step[StepCol.IS_LATE] = int(self.is_late)
        step[StepCol.EXEC_ID] = self.get(EventCol.EXEC_ID)
        step[StepCol.TRANSACT_TIME] = self.get(EventCol.TRANSACT_TIME)

    def note(self, kind: c.i64, order: c.i64) -> c.i64:
        """Add a note and return its row, where the caller writes the columns of that `NoteKind`."""
        row: c.i64 = self.notes.add()
        self.notes.cell[row, NoteCol.KIND] = kind
        self.notes.cell[row, NoteCol.MESSAGE] = self.message
        self.notes.cell[row, NoteCol.ORDER] = order
        return row
