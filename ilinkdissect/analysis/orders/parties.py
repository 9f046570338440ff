"""Note what messages say of accounts. `accounts.py` works out what it comes to, once all is read.

A message gives a reference: an account, or the ID of a registered party list, whose definition may come later
or never. An order and a fill each keep two, their own session's and their Drop Copy's.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders.columns import (
    ACCOUNT_ROLE,
    DEFINITION_REJECTED,
    FIRM_ROLE,
    NO_LIST,
    UNSEEN_LIST,
    DefinitionCol,
    DefinitionState,
    MoveCol,
    OrderCol,
    OrderFlag,
    ReferenceCol,
)
from ilinkdissect.analysis.orders.packing import (
    copied_reference,
    make_offer,
    make_references,
    offer_reference,
    offer_seq,
    own_reference,
)
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.values import text_key
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows

DEFINITION_TYPE = text_key("CX")  # PartyDetailsDefinitionRequest, as RefMsgType names it


class Parties:
    """Keeps account references, definitions of party lists, and moves of orders between accounts."""

    def __init__(self, tables: OrderTables) -> None:
        self._tables = tables
        self._orders = tables.orders
        self._references = KeyMap()  # session and value -> reference
        self._on_demand = KeyMap()  # epoch -> its last on-demand details; see `make_offer`
        self._by_seq = KeyMap()  # epoch and SeqNum -> the definition that the client asked for
        self._by_list = KeyMap()  # session and list -> likewise
        self._definition_type = DEFINITION_TYPE

    def _intern(self, session: c.i64, value: c.i64) -> c.i64:
        key: c.i64 = mix(session, value)
        row: c.i64 = self._references.get(key)
        if row < 0:
            row = self._tables.references.add()
            self._tables.references.cell[row, ReferenceCol.SESSION] = session
            self._tables.references.cell[row, ReferenceCol.NAME] = value
            self._references.put(key, row)
        return row

    def reference(self) -> c.i64:
        """Return the event's reference, or 0. A report under on-demand details has none."""
        tables: OrderTables = self._tables
        party: c.i64 = tables.get(EventCol.PARTY_LIST)
        if tables.get(EventCol.ACCOUNT) != NONE:
            return self._intern(NO_LIST, tables.get(EventCol.ACCOUNT))
        if party == NONE or tables.is_copy:
            return 0
        if party:
            return self._intern(tables.session, party)
        if tables.kind >= EventKind.ACCEPTED:
            return 0
        # An on-demand list serves only the next message.
        offer: c.i64 = self._on_demand.get(tables.epoch)
        if offer >= 0 and offer_seq(offer) == tables.get(EventCol.SEQ):
            return offer_reference(offer)
        return UNSEEN_LIST

    def define(self) -> None:
        """Take a party list from the client's definition, or from CME's acknowledgement or list report."""
        tables: OrderTables = self._tables
        party: c.i64 = tables.get(EventCol.PARTY_LIST)
        account: c.i64 = self._party_in_role(ACCOUNT_ROLE)
        if not party:
            if tables.kind == EventKind.PARTY:
                reference: c.i64 = UNSEEN_LIST if account == NONE else self._intern(NO_LIST, account)
                self._on_demand.put(tables.epoch, make_offer(reference, tables.get(EventCol.SEQ) + 1))
        elif tables.get(EventCol.PARTY_REQUEST_STATUS) == DEFINITION_REJECTED:
            self._refuse(self._by_list.get(mix(tables.session, party)))
        elif account != NONE:
            self._add_definition(party, account)

    def _party_in_role(self, role: c.i64) -> c.i64:
        entry: c.i64
        for entry in range(self._tables.first_entry, self._tables.end_entry):
            if self._tables.entries[entry, EventCol.PARTY_ROLE] == role:
                return self._tables.entries[entry, EventCol.PARTY_ID]
        return NONE

    def _add_definition(self, party: c.i64, account: c.i64) -> None:
        tables: OrderTables = self._tables
        rows: Rows = tables.definitions
        row: c.i64 = rows.add()
        rows.cell[row, DefinitionCol.MESSAGE] = tables.message
        rows.cell[row, DefinitionCol.SESSION] = tables.session
        rows.cell[row, DefinitionCol.EPOCH] = tables.epoch
        rows.cell[row, DefinitionCol.SEQ] = tables.get(EventCol.SEQ)
        rows.cell[row, DefinitionCol.LIST] = party
        rows.cell[row, DefinitionCol.ACCOUNT] = account
        rows.cell[row, DefinitionCol.FIRM] = self._party_in_role(FIRM_ROLE)
        rows.cell[row, DefinitionCol.STATE] = (
            DefinitionState.PROPOSED if tables.kind == EventKind.PARTY else DefinitionState.CONFIRMED
        )
        if tables.kind == EventKind.PARTY:
            self._by_seq.put(mix(tables.epoch, tables.get(EventCol.SEQ)), row)
            self._by_list.put(mix(tables.session, party), row)

    def _refuse(self, definition: c.i64) -> None:
        if definition > 0:
            self._tables.definitions.cell[definition, DefinitionCol.STATE] = DefinitionState.REFUSED

    def business_reject(self) -> None:
        tables: OrderTables = self._tables
        if tables.get(EventCol.REF_SEQ) > 0:
            self._refuse(self._by_seq.get(mix(tables.epoch, tables.get(EventCol.REF_SEQ))))
            return
        msg_type: c.i64 = tables.get(EventCol.REF_MSG_TYPE)
        named: c.i64 = tables.get(EventCol.REJECTED_REQUEST_ID)
        # A reject that names only a list may be of its definition, which then needs CME's word to count.
        if msg_type == self._definition_type or (msg_type == NONE and named == NONE):
            if named == NONE:
                named = tables.get(EventCol.PARTY_LIST)
            self._refuse(self._by_list.get(mix(tables.session, named)))

    def not_applied(self) -> None:
        tables: OrderTables = self._tables
        rows: Rows = tables.definitions
        first: c.i64 = max(0, tables.get(EventCol.FROM_SEQ))
        count: c.i64 = tables.get(EventCol.MSG_COUNT)
        row: c.i64
        for row in range(1, rows.count):
            is_open: c.flag = rows.cell[row, DefinitionCol.STATE] == DefinitionState.PROPOSED
            is_covered: c.flag = 0 <= rows.cell[row, DefinitionCol.SEQ] - first < count
            if is_open and is_covered and rows.cell[row, DefinitionCol.EPOCH] == tables.epoch:
                self._refuse(row)

    def suggest(self, order: c.i64, reference: c.i64) -> None:
        """Take the reference of a cancel or a status message, which need not be the order's own."""
        if reference > UNSEEN_LIST and not self._own(order):
            self._set_own(order, reference)
            self._tables.mark(order, OrderFlag.ACCOUNT_SUGGESTED)

    def merge(self, asked: c.i64, order: c.i64) -> None:
        """Hand a request's reference to the order that it turned out to be."""
        if self._own(order):
            self._tables.unmark(asked, OrderFlag.ACCOUNT_SUGGESTED)
        else:
            self._set_own(order, self._own(asked))

    def report(self, order: c.i64) -> None:
        """Take the reference of the current report."""
        tables: OrderTables = self._tables
        if not tables.reference or tables.kind in (EventKind.REPLACE_REJECTED, EventKind.PENDING_REPLACE):
            return
        is_binding: c.flag = tables.kind in (EventKind.ACCEPTED, EventKind.MODIFIED, EventKind.FILL)
        if tables.is_copy:
            self._copy(order, is_binding)
        elif is_binding:
            self._bind(order)
        else:
            self.suggest(order, tables.reference)

    def _own(self, order: c.i64) -> c.i64:
        return own_reference(self._orders.cell[order, OrderCol.REFERENCES])

    def _set_own(self, order: c.i64, reference: c.i64) -> None:
        copied: c.i64 = copied_reference(self._orders.cell[order, OrderCol.REFERENCES])
        self._orders.cell[order, OrderCol.REFERENCES] = make_references(reference, copied)

    def _bind(self, order: c.i64) -> None:
        """Take the reference of an acknowledgement, a replace or a fill on the order's own session."""
        tables: OrderTables = self._tables
        old: c.i64 = 0 if tables.has(order, OrderFlag.ACCOUNT_SUGGESTED) else self._own(order)
        is_replace: c.flag = tables.kind == EventKind.MODIFIED
        is_same: c.flag = old == tables.reference and old != UNSEEN_LIST  # Two unseen lists may differ.
        if is_same and not (is_replace and tables.has(order, OrderFlag.MOVED)):
            return
        if is_replace or (old and tables.has(order, OrderFlag.REPORTED)):
            self._move(order, old)
        self._set_own(order, tables.reference)
        tables.unmark(order, OrderFlag.ACCOUNT_SUGGESTED)

    def _copy(self, order: c.i64, is_binding: c.flag) -> None:
        """Take the reference of a Drop Copy."""
        tables: OrderTables = self._tables
        old: c.i64 = copied_reference(self._orders.cell[order, OrderCol.REFERENCES])
        is_replace: c.flag = tables.kind == EventKind.MODIFIED
        has_moved: c.flag = tables.has(order, OrderFlag.MOVED)
        if (old and not is_binding) or (old == tables.reference and not (is_replace and has_moved)):
            return
        if old or is_replace or (has_moved and tables.kind != EventKind.ACCEPTED):
            self._move(order, old)
        self._orders.cell[order, OrderCol.REFERENCES] = make_references(self._own(order), tables.reference)

    def _move(self, order: c.i64, old: c.i64) -> None:
        """Record that the order goes from the reference `old` to the report's."""
        tables: OrderTables = self._tables
        transact: c.i64 = max(0, tables.get(EventCol.TRANSACT_TIME))
        latest: c.i64 = self._orders.cell[order, OrderCol.TRANSACT_TIME]
        is_overtaken: c.flag = 0 < transact < latest and tables.get(EventCol.IS_REPLAY) != 0
        # The reports that overtook this replay named the account that the order had by then.
        if (
            old
            and is_overtaken
            and tables.get(EventCol.PARTY_LIST) != 0
            and not tables.has(order, OrderFlag.MOVED)
        ):
            self._add_move(order, latest, 0, old)
        row: c.i64 = self._add_move(order, transact, old, tables.reference)
        tables.moves.cell[row, MoveCol.EXEC_ID] = tables.get(EventCol.EXEC_ID)
        tables.moves.cell[row, MoveCol.KIND] = tables.kind
        tables.mark(order, OrderFlag.MOVED)

    def _add_move(self, order: c.i64, transact: c.i64, old: c.i64, reference: c.i64) -> c.i64:
        moves: Rows = self._tables.moves
        row: c.i64 = moves.add()
        moves.cell[row, MoveCol.ORDER] = order
        moves.cell[row, MoveCol.TRANSACT_TIME] = transact
        moves.cell[row, MoveCol.MESSAGE] = self._tables.message
        moves.cell[row, MoveCol.OLD] = old
        moves.cell[row, MoveCol.NEW] = reference
        moves.cell[row, MoveCol.IS_COPY] = int(self._tables.is_copy)
        return row
