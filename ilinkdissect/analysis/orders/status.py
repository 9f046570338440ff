"""An order's status, and every way in which it can change.

Theory of operation
-------------------

We only watch, so a status says what the capture has shown, and any status may be the first that we see. An
order starts as UNKNOWN. Its new-order request makes it UNANSWERED, and any report that shows it on the book
makes it WORKING. FILLED, CANCELLED, ELIMINATED and REJECTED are final. NOT_APPLIED is not, since the client
may send the request again, or CME may answer it after all.

The rest of the engine turns each message into at most one `Trigger` for each order, and calls
`Lifecycle.advance`. Nothing else writes a status. Three rules shape the table below.

1. A trigger that has no entry for the order's status changes nothing. Reports come late, as replays and as
   Drop Copies, so an acknowledgement after a cancel is ordinary. Whether a report is suspicious is judged
   elsewhere, and ends up in a note.
2. The first ending stands. A fill after a cancel adds its quantity, and the order stays cancelled.
3. A status report overrules everything, because the exchange knows best. But it does not say why an order
   ended, so the order's own cancel or elimination, if it comes afterwards, first reopens the order and then
   ends it. That is the one message with two triggers.

An order that is really a quote gets no report when it ends, so `quotes/quote_orders.py` overrules its status
once the capture has been read.

There are no pending statuses: an open cancel or replace is a row of the request table. A refused cancel or
replace, a bust and a correction have no trigger, since they leave the status as it is.

docs/order-engine.md has the same table, and a test keeps the two alike.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import OrderCol, OrderFlag, OrderStatus, Trigger
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.values import text_key
from ilinkdissect.native import c
from ilinkdissect.native.keymap import keymap_of
from ilinkdissect.native.rows import Rows

UNCONFIRMED = {OrderStatus.UNKNOWN, OrderStatus.UNANSWERED, OrderStatus.NOT_APPLIED}
OPEN = UNCONFIRMED | {OrderStatus.WORKING}
FINAL = {OrderStatus.FILLED, OrderStatus.CANCELLED, OrderStatus.ELIMINATED, OrderStatus.REJECTED}
ANY = OPEN | FINAL

# Trigger -> the statuses in which it has an effect, and the status that it leads to.
TRANSITIONS = {
    Trigger.SENT: ({OrderStatus.UNKNOWN}, OrderStatus.UNANSWERED),
    Trigger.SENT_AGAIN: ({OrderStatus.NOT_APPLIED}, OrderStatus.UNANSWERED),
    # These two name a request by its number alone, which is weaker evidence than a report on the order.
    Trigger.NOT_APPLIED: (UNCONFIRMED, OrderStatus.NOT_APPLIED),
    Trigger.BUSINESS_REJECTED: (UNCONFIRMED, OrderStatus.REJECTED),
    Trigger.ON_THE_BOOK: (UNCONFIRMED, OrderStatus.WORKING),
    Trigger.FILLED: (OPEN, OrderStatus.FILLED),
    Trigger.CANCELLED: (OPEN, OrderStatus.CANCELLED),
    Trigger.ELIMINATED: (OPEN, OrderStatus.ELIMINATED),
    Trigger.REJECTED: (OPEN, OrderStatus.REJECTED),
    # A status report that agrees with us leaves the ending with the report that told of it first.
    Trigger.SAID_WORKING: (ANY - {OrderStatus.WORKING}, OrderStatus.WORKING),
    Trigger.SAID_FILLED: (ANY - {OrderStatus.FILLED}, OrderStatus.FILLED),
    Trigger.SAID_CANCELLED: (ANY - {OrderStatus.CANCELLED}, OrderStatus.CANCELLED),
    Trigger.SAID_ELIMINATED: (ANY - {OrderStatus.ELIMINATED}, OrderStatus.ELIMINATED),
    Trigger.SAID_REJECTED: (ANY - {OrderStatus.REJECTED}, OrderStatus.REJECTED),
    Trigger.REOPENED: (FINAL, OrderStatus.WORKING),
}

# A status report's OrdStatus -> its trigger. Other values (undefined, busted, corrected) say nothing.
STATUS_REPORT_TRIGGERS = {
    text_key("0"): Trigger.SAID_WORKING,  # new
    text_key("1"): Trigger.SAID_WORKING,  # partly filled
    text_key("5"): Trigger.SAID_WORKING,  # replaced
    text_key("6"): Trigger.SAID_WORKING,  # pending cancel
    text_key("E"): Trigger.SAID_WORKING,  # pending replace
    text_key("2"): Trigger.SAID_FILLED,
    text_key("4"): Trigger.SAID_CANCELLED,
    text_key("C"): Trigger.SAID_ELIMINATED,
    text_key("8"): Trigger.SAID_REJECTED,
}


class Lifecycle:
    """Moves orders from status to status, by TRANSITIONS."""

    def __init__(self, tables: OrderTables) -> None:
        self._tables = tables
        self._orders = tables.orders
        # By status and trigger. Nothing leads to UNKNOWN, so that value stands for no change.
        self._following = Rows(Trigger.END)
        for _ in range(OrderStatus.END):
            self._following.add()
        trigger: c.i64
        status: c.i64
        for trigger, (statuses, following) in TRANSITIONS.items():
            for status in statuses:
                self._following.cell[status, trigger] = following
        self._said = keymap_of(STATUS_REPORT_TRIGGERS)

    def status_report_trigger(self) -> c.i64:
        """Return the trigger of the current status report, or -1 if it says nothing."""
        return self._said.get(self._tables.get(EventCol.ORD_STATUS))

    def advance(self, order: c.i64, trigger: c.i64) -> None:
        """Apply a trigger of the current event. If it ends the order, record that this message did."""
        cells: c.Row = c.row(self._orders.cell, order)
        status: c.i64 = self._following.cell[cells[OrderCol.STATUS], trigger]
        if status != OrderStatus.UNKNOWN:
            cells[OrderCol.STATUS] = status
        if status >= OrderStatus.FIRST_FINAL or status == OrderStatus.NOT_APPLIED:
            cells[OrderCol.ENDED_BY] = self._tables.message
            self._tables.set_flag(order, OrderFlag.ENDED_BY_STATUS, self._tables.kind == EventKind.STATUS)
        if status >= OrderStatus.FIRST_FINAL:
            cells[OrderCol.LEAVES_QTY] = 0
