"""Note what messages say of accounts. `accounts.py` works out what it comes to, once all is read.

A message gives a reference: an account, or the ID of a registered party list, whose definition may come later
or never. An order and a fill each keep two, their own session's and their Drop Copy's.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.tables import Book
from ilinkdissect.decode import columns as d
from ilinkdissect.decode.values import text_key
from ilinkdissect.native import c
from ilinkdissect.native import constants as n
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows

DEFINITION_TYPE = text_key("CX")  # a 518, as RefMsgType names it


class Parties:
    """Keeps the book's references, definitions of party lists, and moves of orders between accounts."""

    def __init__(self, book: Book) -> None:
        self._book, self._orders = book, book.orders
        self._references = KeyMap()  # session and value -> reference
        self._on_demand = KeyMap()  # epoch -> its last on-demand list's reference << 32 | the next SeqNum
        self._by_seq = KeyMap()  # epoch and SeqNum -> the definition that a 518 asked for
        self._by_list = KeyMap()  # session and list -> likewise

    def _intern(self, session: c.i64, value: c.i64) -> c.i64:
        key: c.i64 = mix(session, value)
        row: c.i64 = self._references.get(key)
        if row < 0:
            row = self._book.references.add()
            self._book.references.cell[row, a.R_SESSION] = session
            self._book.references.cell[row, a.R_VALUE] = value
            self._references.put(key, row)
        return row

    def reference(self) -> c.i64:
        """Return the event's reference, or 0. A report under on-demand details has none."""
        book: Book = self._book
        party: c.i64 = book.get(d.E_PARTY)
        if book.get(d.E_ACCOUNT) != n.NONE:
            return self._intern(a.NO_LIST, book.get(d.E_ACCOUNT))
        if party == n.NONE or book.is_copy:
            return 0
        if party:
            return self._intern(book.session, party)
        if book.kind >= d.ACCEPTED:
            return 0
        # An on-demand list serves only the next message.
        latest: c.i64 = self._on_demand.get(book.epoch)
        return latest >> 32 if latest >= 0 and latest & n.LOW_32 == book.get(d.E_SEQ) else a.UNSEEN_LIST

    def define(self) -> None:
        """Take a party list from a 518, a 519 or a 538."""
        book: Book = self._book
        party: c.i64 = book.get(d.E_PARTY)
        account: c.i64 = self._party_in_role(a.ACCOUNT_ROLE)
        if not party:
            if book.kind == d.PARTY:
                reference: c.i64 = a.UNSEEN_LIST if account == n.NONE else self._intern(a.NO_LIST, account)
                self._on_demand.put(book.epoch, reference << 32 | (book.get(d.E_SEQ) + 1) & n.LOW_32)
        elif book.get(d.E_STATUS) == a.DEFINITION_REJECTED:
            self._refuse(self._by_list.get(mix(book.session, party)))
        elif account != n.NONE:
            self._add_definition(party, account)

    def _party_in_role(self, role: c.i64) -> c.i64:
        entry: c.i64
        for entry in range(self._book.first_entry, self._book.end_entry):
            if self._book.entries[entry, d.E_VARIANT] == role:
                return self._book.entries[entry, d.E_ACCOUNT]
        return n.NONE

    def _add_definition(self, party: c.i64, account: c.i64) -> None:
        book: Book = self._book
        rows: Rows = book.definitions
        row: c.i64 = rows.add()
        rows.cell[row, a.D_MESSAGE] = book.message
        rows.cell[row, a.D_SESSION] = book.session
        rows.cell[row, a.D_EPOCH] = book.epoch
        rows.cell[row, a.D_SEQ] = book.get(d.E_SEQ)
        rows.cell[row, a.D_LIST] = party
        rows.cell[row, a.D_ACCOUNT] = account
        rows.cell[row, a.D_FIRM] = self._party_in_role(a.FIRM_ROLE)
        rows.cell[row, a.D_STATE] = a.PROPOSED if book.kind == d.PARTY else a.CONFIRMED
        if book.kind == d.PARTY:
            self._by_seq.put(mix(book.epoch, book.get(d.E_SEQ)), row)
            self._by_list.put(mix(book.session, party), row)

    def _refuse(self, definition: c.i64) -> None:
        if definition > 0:
            self._book.definitions.cell[definition, a.D_STATE] = a.REFUSED

    def business_reject(self) -> None:
        book: Book = self._book
        if book.get(d.E_REF_SEQ) > 0:
            self._refuse(self._by_seq.get(mix(book.epoch, book.get(d.E_REF_SEQ))))
        elif book.get(d.E_EXEC_TYPE) == DEFINITION_TYPE:
            named: c.i64 = book.get(d.E_PARTY if book.get(d.E_REQUEST) == n.NONE else d.E_REQUEST)
            self._refuse(self._by_list.get(mix(book.session, named)))

    def not_applied(self) -> None:
        book: Book = self._book
        rows: Rows = book.definitions
        first: c.i64 = max(0, book.get(d.E_REF_SEQ))
        row: c.i64
        for row in range(1, rows.count):
            is_open: c.flag = rows.cell[row, a.D_STATE] == a.PROPOSED
            is_covered: c.flag = 0 <= rows.cell[row, a.D_SEQ] - first < book.get(d.E_COUNT)
            if is_open and is_covered and rows.cell[row, a.D_EPOCH] == book.epoch:
                self._refuse(row)

    def suggest(self, order: c.i64, reference: c.i64) -> None:
        """Take the reference of a cancel or a status message, which need not be the order's own."""
        if reference > a.UNSEEN_LIST and not self._orders.cell[order, a.O_ACCOUNT] & n.LOW_32:
            self._orders.cell[order, a.O_ACCOUNT] |= reference
            self._book.mark(order, a.ACCOUNT_SUGGESTED)

    def merge(self, asked: c.i64, order: c.i64) -> None:
        """Hand a request's reference to the order that it turned out to be."""
        if self._orders.cell[order, a.O_ACCOUNT] & n.LOW_32:
            self._orders.cell[asked, a.O_FLAGS] &= ~a.ACCOUNT_SUGGESTED
        else:
            self._orders.cell[order, a.O_ACCOUNT] |= self._orders.cell[asked, a.O_ACCOUNT]

    def report(self, order: c.i64) -> None:
        """Take the reference of the report in hand."""
        book: Book = self._book
        if not book.account or book.kind in (d.REPLACE_REJECTED, d.PENDING_REPLACE):
            return
        is_binding: c.flag = book.kind in (d.ACCEPTED, d.MODIFIED, d.FILL)
        if book.is_copy:
            self._copy(order, is_binding)
        elif is_binding:
            self._bind(order)
        else:
            self.suggest(order, book.account)

    def _bind(self, order: c.i64) -> None:
        book: Book = self._book
        both: c.i64 = self._orders.cell[order, a.O_ACCOUNT]
        old: c.i64 = 0 if book.has(order, a.ACCOUNT_SUGGESTED) else both & n.LOW_32
        is_replace: c.flag = book.kind == d.MODIFIED
        if old == book.account != a.UNSEEN_LIST and not (is_replace and book.has(order, a.MOVED)):
            return
        if is_replace or (old and book.has(order, a.REPORTED)):
            self._move(order, old)
        self._orders.cell[order, a.O_ACCOUNT] = both >> 32 << 32 | book.account
        self._orders.cell[order, a.O_FLAGS] &= ~a.ACCOUNT_SUGGESTED

    def _copy(self, order: c.i64, is_binding: c.flag) -> None:
        book: Book = self._book
        both: c.i64 = self._orders.cell[order, a.O_ACCOUNT]
        old: c.i64 = both >> 32
        is_replace: c.flag = book.kind == d.MODIFIED
        has_moved: c.flag = book.has(order, a.MOVED)
        if (old and not is_binding) or (old == book.account and not (is_replace and has_moved)):
            return
        if old or is_replace or (has_moved and book.kind != d.ACCEPTED):
            self._move(order, old)
        self._orders.cell[order, a.O_ACCOUNT] = book.account << 32 | both & n.LOW_32

    def _move(self, order: c.i64, old: c.i64) -> None:
        book: Book = self._book
        transact: c.i64 = max(0, book.get(d.E_TRANSACT))
        latest: c.i64 = self._orders.cell[order, a.O_TRANSACT]
        is_overtaken: c.flag = 0 < transact < latest and book.get(d.E_FLAGGED) != 0
        # The reports that overtook this replay named the account that the order had by then.
        if old and is_overtaken and book.get(d.E_PARTY) != 0 and not book.has(order, a.MOVED):
            self._add_move(order, latest, 0, old)
        row: c.i64 = self._add_move(order, transact, old, book.account)
        book.moves.cell[row, a.M_EXEC] = book.get(d.E_EXEC)
        book.moves.cell[row, a.M_KIND] = book.kind
        book.mark(order, a.MOVED)

    def _add_move(self, order: c.i64, transact: c.i64, old: c.i64, reference: c.i64) -> c.i64:
        moves: Rows = self._book.moves
        row: c.i64 = moves.add()
        moves.cell[row, a.M_ORDER] = order
        moves.cell[row, a.M_TRANSACT] = transact
        moves.cell[row, a.M_MESSAGE] = self._book.message
        moves.cell[row, a.M_OLD] = old
        moves.cell[row, a.M_NEW] = reference
        moves.cell[row, a.M_IS_COPY] = int(self._book.is_copy)
        return row
