"""Apply a report to its order: status, terms, and the fills that CumQty proves.

Reports can come late, as replays. A stale one still adds its trade, but changes nothing else.
"""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.requests import Requests
from ilinkdissect.analysis.orders.tables import Book
from ilinkdissect.analysis.orders.trades import Trades, quantity
from ilinkdissect.decode import columns as d
from ilinkdissect.decode.values import text_key
from ilinkdissect.native import c
from ilinkdissect.native import constants as n
from ilinkdissect.native.rows import Rows

# A status report's OrdStatus. Others (undefined, busted, corrected) say nothing of the order's state.
STATUSES = {
    text_key(code): status
    for codes, status in (
        ("0156E", a.WORKING), ("2", a.FILLED), ("4", a.CANCELLED), ("C", a.ELIMINATED), ("8", a.REJECTED),
    )
    for code in codes
}  # fmt: skip


class Ledger:
    """Brings an order up to date with each report on it."""

    def __init__(self, book: Book, requests: Requests) -> None:
        self._book, self._orders, self._requests = book, book.orders, requests
        self.trades = Trades(book)

    def is_stale(self, order: c.i64) -> c.flag:
        book: Book = self._book
        if book.is_copy and book.has(order, a.REPORTED):  # Its own session is the better witness.
            return book.kind != d.MODIFIED or not self._is_copy_ahead(order)
        version: c.i64 = self._orders.cell[order, a.O_VERSION]
        if not book.is_copy and version >> 32 == book.epoch:
            return book.get(d.E_FLAGGED) != 0 and book.get(d.E_SEQ) < version & n.LOW_32
        if not book.is_copy and book.get(d.E_FLAGGED) and book.epoch < version >> 32:
            return True
        is_older: c.flag = 0 < book.get(d.E_TRANSACT) < self._orders.cell[order, a.O_TRANSACT]
        # While only copies were seen, the session's own reports may lag them.
        return is_older and (book.get(d.E_FLAGGED) != 0 or book.has(order, a.COPIED))

    def is_late(self, order: c.i64) -> c.flag:
        """Tell whether a newer report on the order came before this one."""
        book: Book = self._book
        if book.is_copy and book.has(order, a.REPORTED):
            return not self._is_copy_ahead(order)
        return (book.get(d.E_FLAGGED) != 0 or book.has(order, a.COPIED)) and self.is_stale(order)

    def _lead(self, order: c.i64) -> c.i64:
        """Return by how many milliseconds the report follows the order's newest, or 0 if it has no time."""
        transact: c.i64 = self._book.get(d.E_TRANSACT)
        latest: c.i64 = self._orders.cell[order, a.O_TRANSACT]
        return transact // a.MILLISECOND - latest // a.MILLISECOND if min(transact, latest) > 0 else 0

    def _is_copy_ahead(self, order: c.i64) -> c.flag:
        """A Drop Copy has only milliseconds. Within one, an open replace's terms or the copy before tell."""
        lead: c.i64 = self._lead(order)
        if lead:
            return lead > 0
        return self._book.has(order, a.COPY_LEADS) or self._requests.is_asking_for_terms(order)

    def confirm(self, order: c.i64) -> None:
        """Take a replace from its own session, if its copy came first and seemed late."""
        book: Book = self._book
        if book.kind == d.MODIFIED and book.has(order, a.COPY_PASSED_OVER) and not self.is_stale(order):
            self._take_terms(order)
            if book.get(d.E_CUM) == self._orders.cell[order, a.O_CUM]:
                self._take_leaves(order)

    def _is_asking(self, order: c.i64) -> c.flag:
        return self._book.requests.cell[self._orders.cell[order, a.O_LAST_REQUEST], a.Q_SLOT] != 0

    def apply(self, order: c.i64) -> c.flag:
        """Tell whether the report was news."""
        book: Book = self._book
        kind: c.i64 = book.kind
        level: c.i64 = book.get(d.E_LEVEL)
        if kind in (d.CANCEL_REJECTED, d.REPLACE_REJECTED):
            book.note(a.REFUSAL, order, 0, 0)
            return True
        if level != d.LEG or kind not in (d.FILL, d.BUST, d.CORRECTION):
            if kind == d.STATUS and book.get(d.E_STATUS) not in STATUSES:
                return True
            book.learn_instrument(order)
            book.learn(order, a.O_SIDE, book.get(d.E_SIDE))
        if kind in (d.BUST, d.CORRECTION):
            return self.trades.amend(order, level, kind == d.BUST, True)
        if kind == d.FILL and level == d.LEG:
            return self.trades.fill(order, level)
        is_stale: c.flag = self.is_stale(order)
        if not is_stale:
            self._take_terms(order)
        if kind == d.FILL:
            return self._fill(order, level, is_stale)
        if kind == d.REJECTED:
            if not book.is_over(order):
                book.note(a.REFUSAL, order, 0, 0)
            book.end(order, a.REJECTED)
        elif kind in (d.CANCELLED, d.ELIMINATED):
            self._check_cum(order, 0, is_stale)
            if book.is_over(order) and self._orders.cell[order, a.O_CAUSE] == d.STATUS:
                self._orders.cell[order, a.O_STATUS] = a.WORKING  # Its own report tells why it ended.
            if book.get(d.E_RESTATEMENT) > 0 and not book.is_over(order):
                book.note(a.RESTATED, order, book.get(d.E_RESTATEMENT), 0)
            book.end(order, a.CANCELLED if kind == d.CANCELLED else a.ELIMINATED)
        elif kind == d.STATUS and not is_stale:
            self._status(order)
        else:
            if kind == d.MODIFIED:
                self._check_cum(order, 0, is_stale)
            if kind == d.MODIFIED and not is_stale:
                self._take_leaves(order)
            elif kind == d.MODIFIED:
                book.mark(order, a.COPY_PASSED_OVER)
            elif kind == d.ACCEPTED:  # A stop gets a second one when it triggers.
                book.learn(order, a.O_LEAVES, book.get(d.E_QTY))
                book.mark(order, a.ACKNOWLEDGED)
            self._work(order)
        return True

    def _work(self, order: c.i64) -> None:
        self._orders.cell[order, a.O_STATUS] = max(a.WORKING, self._orders.cell[order, a.O_STATUS])

    def _take_terms(self, order: c.i64) -> None:
        book: Book = self._book
        orders: Rows = self._orders
        if book.is_copy:
            book.mark(order, a.COPY_LEADS)
        else:
            orders.cell[order, a.O_FLAGS] &= ~a.COPY_LEADS
            orders.cell[order, a.O_VERSION] = self._version()
        if book.kind not in (d.PENDING_CANCEL, d.PENDING_REPLACE):  # These don't account for earlier fills.
            orders.cell[order, a.O_TRANSACT] = max(0, book.get(d.E_TRANSACT))
        # Any report repeats the terms, which mends a replace that the capture missed.
        if book.kind in (d.PENDING_REPLACE, d.REJECTED):
            book.learn(order, a.O_PRICE, book.get(d.E_PRICE))
            book.learn(order, a.O_QTY, book.get(d.E_QTY))
        elif book.get(d.E_QTY) > 0:
            orders.cell[order, a.O_QTY] = book.get(d.E_QTY)
            if book.get(d.E_PRICE) != n.NONE:
                orders.cell[order, a.O_PRICE] = book.get(d.E_PRICE)

    def _take_leaves(self, order: c.i64) -> None:
        if not self._book.is_over(order):
            self._orders.cell[order, a.O_LEAVES] = self._book.get(d.E_LEAVES)

    def _fill(self, order: c.i64, level: c.i64, is_stale: c.flag) -> c.flag:
        book: Book = self._book
        is_new: c.flag = self.trades.fill(order, level)
        if is_new:
            size: c.i64 = quantity(book.get(d.E_LAST_QTY))
            leaves: c.i64 = self._orders.cell[order, a.O_LEAVES]
            is_late: c.flag = self._mend_hole(order, size)
            is_overtaken: c.flag = is_stale and self._lead(order) < 0
            if is_overtaken and not is_late and book.has(order, a.HAS_CUM):
                self._add_forgotten(order, size)
            elif not is_late:
                self._check_cum(order, size, is_stale)
            # An order that works with nothing left had a LeavesQty that can't be trusted.
            is_excess: c.flag = 0 < leaves < size or (leaves == 0 < size and book.is_over(order))
            if (
                is_excess
                and book.has(order, a.ACKNOWLEDGED)
                and not (is_stale or is_late or self._is_asking(order))
            ):
                book.note(a.OVERFILL, order, size, leaves)
            is_outdated: c.flag = leaves >= 0 and (
                is_overtaken or (is_stale and leaves <= book.get(d.E_LEAVES))
            )
            if not is_late and not is_outdated:
                self._take_leaves(order)
        if book.get(d.E_STATUS) == 2 or (book.get(d.E_LEAVES) == 0 and book.get(d.E_STATUS) != 1):
            book.end(order, a.FILLED)
        self._work(order)
        return is_new

    def _add_forgotten(self, order: c.i64, size: c.i64) -> None:
        """Take a fill that a newer CumQty left out, so it is from before a replace started CumQty again."""
        forgotten: c.i64 = self._orders.cell[order, a.O_FORGOTTEN] + size
        cum: c.i64 = quantity(self._book.get(d.E_CUM))
        if self._book.has(order, a.CUM_RESTARTED) and cum > forgotten:
            self._add_hole(order, a.FIRST_HOLE, cum - forgotten, cum - size)
            forgotten = cum
        self._orders.cell[order, a.O_FORGOTTEN] = forgotten

    def _version(self) -> c.i64:
        return 0 if self._book.is_copy else self._book.epoch << 32 | self._book.get(d.E_SEQ) & n.LOW_32

    def _precedes(self, hole: c.i64) -> c.flag:
        """Tell whether the event was sent before the report that revealed a hole."""
        notes: Rows = self._book.notes
        version: c.i64 = notes.cell[hole, a.N_VERSION]
        if version >> 32 == self._book.epoch and not self._book.is_copy:
            return self._version() < version
        # A Drop Copy has only milliseconds.
        transact: c.i64 = notes.cell[hole, a.N_TRANSACT]
        return transact <= 0 or self._book.get(d.E_TRANSACT) // a.MILLISECOND <= transact // a.MILLISECOND

    def _mend_hole(self, order: c.i64, size: c.i64) -> c.flag:
        """Tell whether the fill is one that a later report's CumQty had already proved."""
        notes: Rows = self._book.notes
        if not (self._book.get(d.E_FLAGGED) or self._book.has(order, a.COPIED) or self._book.is_copy):
            return False
        hole: c.i64 = self._orders.cell[order, a.O_LAST_HOLE]
        found: c.i64 = 0
        newer: c.i64 = 0
        while hole:
            older: c.i64 = notes.cell[hole, a.N_THIRD]
            if notes.cell[hole, a.N_AMOUNT]:
                if 0 < self._book.get(d.E_CUM) <= notes.cell[hole, a.N_OTHER] and self._precedes(hole):
                    found = hole  # The chain runs backwards, and the earliest hole is the fill's own.
                newer = hole
            elif newer:  # It is mended, so it leaves the chain.
                notes.cell[newer, a.N_THIRD] = older
            else:
                self._orders.cell[order, a.O_LAST_HOLE] = older
            hole = older
        if found:
            size = min(size, notes.cell[found, a.N_AMOUNT])
            notes.cell[found, a.N_AMOUNT] -= size
            self._orders.cell[order, a.O_UNSEEN] -= size
        return found != 0

    def _check_cum(self, order: c.i64, size: c.i64, is_stale: c.flag) -> None:
        """Compare the report's CumQty with ours. `size` is what the report itself adds."""
        book: Book = self._book
        orders: Rows = self._orders
        ours: c.i64 = orders.cell[order, a.O_CUM] + size
        if book.get(d.E_CUM) < size or (is_stale and book.get(d.E_CUM) < ours):
            orders.cell[order, a.O_CUM] += size * (not is_stale)
            return
        theirs: c.i64 = quantity(book.get(d.E_CUM))
        if theirs < ours:  # Without in-flight mitigation a replace starts CumQty again.
            orders.cell[order, a.O_FORGOTTEN] += ours - theirs
        elif theirs == ours and size:  # A fill has gone on from the new start, so the old total won't return.
            orders.cell[order, a.O_FORGOTTEN] = 0
        elif theirs > ours and is_stale and not size:
            return
        elif theirs > ours:
            missed: c.i64 = theirs - ours
            if self._is_running_total(order, size, missed):
                missed -= orders.cell[order, a.O_FORGOTTEN]
                orders.cell[order, a.O_FORGOTTEN] = 0
            earlier: c.i64 = self._filled_earlier(order, size, missed)
            self._add_hole(order, a.FIRST_HOLE, earlier, theirs - size - missed + earlier)
            self._add_hole(order, a.HOLE, missed - earlier, theirs - size)
        if size or theirs:
            orders.cell[order, a.O_FLAGS] &= ~a.CUM_RESTARTED
        elif book.kind == d.MODIFIED and not book.has(order, a.HAS_CUM | a.ASKED | a.ACKNOWLEDGED):
            book.mark(order, a.CUM_RESTARTED)
        book.mark(order, a.HAS_CUM)
        orders.cell[order, a.O_CUM] = theirs

    def _filled_earlier(self, order: c.i64, size: c.i64, missed: c.i64) -> c.i64:
        """Return how much of what CumQty proves had filled before the order's first report."""
        book: Book = self._book
        if not book.has(order, a.HAS_CUM):
            return missed
        leaves: c.i64 = self._orders.cell[order, a.O_LEAVES]
        if not book.has(order, a.CUM_RESTARTED) or leaves < 0:
            return 0
        # CumQty may have gone back to the running total. Only what LeavesQty has lost traded since.
        if self._shows_leaves():
            return missed - min(missed, max(0, leaves - size - book.get(d.E_LEAVES)))
        return missed if missed > leaves else 0

    def _shows_leaves(self) -> c.flag:
        """Tell whether the report's LeavesQty falls by fills alone."""
        book: Book = self._book
        if book.get(d.E_LEAVES) < 0:
            return False
        return book.kind == d.FILL or (book.kind == d.STATUS and STATUSES[book.get(d.E_STATUS)] <= a.FILLED)

    def _add_hole(self, order: c.i64, code: c.i64, size: c.i64, cum: c.i64) -> None:
        book: Book = self._book
        if size:
            hole: c.i64 = book.note(code, order, size, cum)
            book.notes.cell[hole, a.N_THIRD] = self._orders.cell[order, a.O_LAST_HOLE]
            book.notes.cell[hole, a.N_VERSION] = self._version()
            book.notes.cell[hole, a.N_TRANSACT] = book.get(d.E_TRANSACT)
            self._orders.cell[order, a.O_LAST_HOLE] = hole
            self._orders.cell[order, a.O_UNSEEN] += size

    def _is_running_total(self, order: c.i64, size: c.i64, excess: c.i64) -> c.flag:
        """Tell whether a CumQty that is too high includes the fills from before it started again.

        CME's fill reports may. Any other kind is taken to only if that explains the excess exactly.
        """
        book: Book = self._book
        forgotten: c.i64 = self._orders.cell[order, a.O_FORGOTTEN]
        leaves: c.i64 = self._orders.cell[order, a.O_LEAVES]
        if excess < forgotten or not forgotten:
            return False
        if leaves >= 0 and self._shows_leaves():
            return leaves - size - book.get(d.E_LEAVES) < excess
        return size > 0 or excess == forgotten

    def _status(self, order: c.i64) -> None:
        book: Book = self._book
        ours: c.i64 = self._orders.cell[order, a.O_STATUS]
        theirs: c.i64 = STATUSES[book.get(d.E_STATUS)]
        self._check_cum(order, 0, False)
        if ours >= a.WORKING and ours != theirs:
            book.note(a.STATUS_DIFFERS, order, ours, theirs)
        if ours != theirs:  # The exchange knows best.
            self._orders.cell[order, a.O_STATUS] = a.WORKING
            if theirs != a.WORKING:
                book.end(order, theirs)
        self._take_leaves(order)
