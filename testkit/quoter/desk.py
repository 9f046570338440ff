"""The moves of a quoting session and of the exchange. Each puts messages on the wire and keeps the book."""

from collections.abc import Mapping, Sequence
from itertools import count

from testkit.quoter import messages
from testkit.quoter.book import (
    CANCELLED,
    FILLED,
    PRESUMED_CANCELLED,
    REJECTED,
    UNANSWERED,
    UNKNOWN,
    WORKING,
    Place,
    QuoteBook,
    QuotedSide,
)
from testkit.quoter.dialects import Ilink3SideQuoting, QuotingSession
from testkit.quoter.messages import (
    BY_GROUP,
    BY_INSTRUMENT,
    BY_SET,
    EVERYTHING,
    WITHDRAWN,
    CancelAck,
    Entry,
    MassQuote,
    QuoteAck,
    QuoteCancel,
)
from testkit.session import THINKING_TIME
from testkit.trading import BUY, SELL, Order

SIDES = (BUY, SELL)
WHOLE_SESSION = (messages.DISCONNECT, messages.OPERATIONS_ALL)


class QuotingDesk:
    """A session that quotes some groups, and the exchange's book of it.

    Whether a refresh keeps a quote's OrderID and CumQty is not confirmed, so a desk can have it either way.
    """

    def __init__(self, session: QuotingSession, groups: Sequence[str], keeps_order_ids: bool = False) -> None:
        self.session, self.groups, self.keeps_order_ids = session, groups, keeps_order_ids
        self.tape = session.tape
        self.book = QuoteBook(session.tape)
        self.protected_groups: set[str] = set()
        self.traded_qty = dict.fromkeys(SIDES, 0)
        self._quote_ids = count(1)
        self._booked: dict[tuple[Entry, int], int] = {}  # The OrderID of each side that reached the book.

    @property
    def user(self) -> str:
        return self.session.name + self.session.firm

    # Quotes.

    def send(self, entries: Sequence[Entry], resets_protection: bool = False) -> MassQuote:
        self.tape.wait_about(THINKING_TIME)
        quote = MassQuote(next(self._quote_ids), self.session.next_client_seq, entries, resets_protection)
        self.session.send_quote(quote)
        return quote

    def book_entry(self, quote: MassQuote, entry: Entry) -> None:
        """Put an entry on the book, where it can trade before its acknowledgement is sent."""
        if not entry.sides:
            self._withdraw([(entry.instrument, side) for side in SIDES])
        for side, terms in entry.sides.items():
            place = (entry.instrument, side)
            if terms == WITHDRAWN:
                self._withdraw([place])
            elif not terms.qty:  # That a size of 0 with a price cancels is not confirmed.
                self.book.doubt(place, survives=False)
            elif (entry, side) not in self._booked:
                old = self.book.sides.get(place)
                if old and old.is_live and self.keeps_order_ids:
                    order_id, cum_qty = old.order_id, old.cum_qty
                else:
                    order_id, cum_qty = next(self.session.exchange.order_ids), 0
                names = (quote.quote_id, entry.entry_id, entry.set_id, order_id)
                self.book.put(
                    place, QuotedSide(frozenset({WORKING}), True, *terms, terms.qty, cum_qty, *names)
                )
                self._booked[entry, side] = order_id

    def accept(self, quote: MassQuote, failures: Mapping[Entry, int] | None = None) -> None:
        """Acknowledge a mass quote as accepted, though the entries in `failures` are not."""
        failures = failures or {}
        if quote.resets_protection:
            self.protected_groups.discard(quote.entries[0].instrument.group)
        for entry in quote.entries:
            if entry in failures:
                self._fail_entry(entry)
            else:
                self.book_entry(quote, entry)
        self.session.answer_quote(QuoteAck(quote, failures, self._booked))

    def accept_miscounted(self, quote: MassQuote) -> None:
        """Drop the last entry, and give no sign of it but a count that is one short."""
        for entry in quote.entries[:-1]:
            self.book_entry(quote, entry)
        for entry in quote.entries:
            for side in entry.sides:
                self.book.doubt((entry.instrument, side), survives=True)
                self.book.change((entry.instrument, side), set_id=entry.set_id)
        self.session.answer_quote(QuoteAck(quote, {}, self._booked, uncounted=1))

    def reject(self, quote: MassQuote, reason: int, text: str | None = None) -> None:
        for entry in quote.entries:
            self._reject_entry(entry)
        self.session.answer_quote(QuoteAck(quote, {}, {}, reason, text))

    def business_reject(self, quote: MassQuote, code: int, text: str) -> None:
        for entry in quote.entries:
            self._reject_entry(entry)
        self.session.refuse_unread(quote, code, text)

    def leave_unanswered(self, quote: MassQuote) -> None:
        for entry in quote.entries:
            for side in entry.sides:
                self.book.put((entry.instrument, side), QuotedSide(frozenset({UNANSWERED})))

    def fill(self, place: Place, qty: int) -> None:
        side = self.book.sides[place]
        order = Order(str(side.entry_id), *place, side.qty, str(side.price), order_id=side.order_id)
        order.cum_qty, order.leaves_qty = side.cum_qty, side.leaves_qty
        leaves_qty = side.leaves_qty - qty
        # A fill shows that a doubtful quote was there, and how much of it is left.
        readings = side.readings | {WORKING} if leaves_qty else frozenset({FILLED})
        self.book.change(
            place,
            readings=readings,
            is_live=leaves_qty > 0,
            leaves_qty=leaves_qty,
            cum_qty=side.cum_qty + qty,
        )
        self.traded_qty[place[1]] += qty
        self.session.fill(order, qty)

    def _withdraw(self, places: Sequence[Place]) -> None:
        self.book.cancel(places)
        for place in places:
            self.book.allow(place, CANCELLED)  # Also of a side that had already filled.

    def _fail_entry(self, entry: Entry) -> None:
        # That a rejected entry can cancel the resting quote is not confirmed for MassQuoteRequest.
        if self._cancels_old_quote(entry) and not isinstance(self.session, Ilink3SideQuoting):
            self.book.cancel((entry.instrument, side) for side in entry.sides)
        self._reject_entry(entry)

    def _cancels_old_quote(self, entry: Entry) -> bool:
        """Tell whether an entry has another QuoteEntryID than a resting quote, or changes its price to 0."""
        for side, terms in entry.sides.items():
            old = self.book.sides.get((entry.instrument, side))
            if old and old.is_surely_working and (old.entry_id != entry.entry_id or not terms.price):
                return True
        return False

    def _reject_entry(self, entry: Entry) -> None:
        survives = self.tape.random.random() < 0.5
        for side in entry.sides:
            place = (entry.instrument, side)
            self._doubt_if_resting(place, survives)
            if place not in self.book.sides or self.book.sides[place].readings != {UNKNOWN}:
                self.book.allow(place, REJECTED)

    # Cancels.

    def ask_to_cancel(self, cancel: QuoteCancel) -> int:
        self.tape.wait_about(THINKING_TIME)
        quote_id = next(self._quote_ids)
        self.session.send_cancel(quote_id, cancel)
        return quote_id

    def cancel(self, cancel: QuoteCancel, failed_set_ids: Sequence[int] = ()) -> None:
        """Ask for a cancel, and acknowledge it for each group."""
        quote_id = self.ask_to_cancel(cancel)
        for group in cancel.groups or self.groups:
            self.session.answer_cancel(self.apply_cancel(quote_id, cancel, group, failed_set_ids))

    def apply_cancel(
        self, quote_id: int, cancel: QuoteCancel, group: str, failed_set_ids: Sequence[int] = ()
    ) -> CancelAck:
        """Cancel what a request names in one group, and return the acknowledgement to send."""
        named = [place for place in self.book.places_in(group) if self._is_named(place, cancel)]
        live = {place[0] for place in named if self.book.sides[place].is_live}
        unquoted = [each for each in cancel.instruments if each not in live]
        failed = [
            each for each in named if each[0] in unquoted or self.book.sides[each].set_id in failed_set_ids
        ]
        if cancel.scope in (BY_GROUP, BY_SET):
            self.book.note_cancel_by_group()
        for place in failed:
            # CME's reasons for a failure are not known, so it need not mean that the quote still rests.
            self._doubt_if_resting(place, survives=self.tape.random.random() < 0.5)
        before = self.book.sides
        cancelled = self.book.cancel(place for place in named if place not in failed)
        if failed_set_ids and not cancelled:
            # Status 5 with a count of 0 is also how a total refusal looks.
            for place in named:
                self.book.allow(place, *before[place].readings)
        status = messages.REJECTED if failed_set_ids else cancel.scope
        return CancelAck(
            status, group, cancelled, quote_id, failed_instruments=unquoted, failed_set_ids=failed_set_ids
        )

    def _is_named(self, place: Place, cancel: QuoteCancel) -> bool:
        instrument, side = place
        if cancel.scope == BY_SET:
            return self.book.sides[place].set_id in cancel.set_ids and cancel.side in (None, side)
        return cancel.scope != BY_INSTRUMENT or instrument in cancel.instruments

    def refuse_cancel(self, cancel: QuoteCancel, reason: int) -> None:
        quote_id = self.ask_to_cancel(cancel)
        self.session.answer_cancel(CancelAck(messages.REJECTED, cancel.groups[0], 0, quote_id, reason=reason))

    def pull(self, cause: str, group: str) -> None:
        """Cancel a group's quotes unasked."""
        self.book.note_cancel_by_group()
        cancelled = self.book.cancel(self.book.places_in(group))
        if cause == messages.PROTECTION:
            self.protected_groups.add(group)
        status = EVERYTHING if cause in WHOLE_SESSION else BY_GROUP
        self.session.answer_cancel(CancelAck(status, group, cancelled, cause=cause))

    def prevent_self_match(self, place: Place) -> None:
        """Cancel one quote. The report names only its group, and how much that cancels is not confirmed."""
        group = place[0].group
        self.book.note_cancel_by_group()
        for each in self.book.places_in(group):
            self._doubt_if_resting(each, survives=each[0] != place[0])
        self.session.answer_cancel(CancelAck(BY_GROUP, group, 1, cause=messages.SELF_MATCH))

    def _doubt_if_resting(self, place: Place, survives: bool) -> None:
        if not self.book.may_rest(place):
            return
        if PRESUMED_CANCELLED in self.book.sides[place].readings:
            self.book.allow(place, UNKNOWN)
        else:
            self.book.doubt(place, survives)

    # The line.

    def drop(self) -> None:
        self.book.presume_cancelled()
        self.session.drop(by_client=self.tape.random.random() < 0.5)

    def reconnect(self) -> None:
        """Come back after `drop`, and hear that the quotes were cancelled."""
        self.session.reconnect()
        for group in self.groups:
            self.pull(messages.DISCONNECT, group)

    def logout(self) -> None:
        """Log out with quotes resting. No acknowledgement tells that CME cancelled them."""
        self.session.logout()
        self.book.presume_cancelled()
