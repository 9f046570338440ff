"""Two desks of one firm that quote the same options, and meet every kind of event at random."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from testkit.network import MILLISECOND, SECOND, Tape
from testkit.quoter import messages
from testkit.quoter.book import MAY_REST, Place
from testkit.quoter.desk import SIDES, QuotingDesk
from testkit.quoter.dialects import DIALECTS, Ilink2Quoting, Ilink3SideQuoting
from testkit.quoter.messages import (
    BY_GROUP,
    BY_INSTRUMENT,
    BY_SET,
    EVERYTHING,
    WITHDRAWN,
    Entry,
    QuoteCancel,
    Terms,
)
from testkit.session import Exchange
from testkit.trading import BUY, SELL, Instrument

GROUPS = ("EW", "E1")
STRIKES = 5
OPTIONS = [
    Instrument(43_000_000 + 1000 * number + strike, f"{group}H6 C{6000 + 10 * strike}", group, "0.01")
    for number, group in enumerate(GROUPS)
    for strike in range(STRIKES)
]
SET_IDS = (1, 2)  # Each group has both.
TICK = 25
OTHER_BUSINESS_REASON = 0
LOGON_MESSAGES = {"Negotiate", "NegotiationResponse", "Establish", "EstablishmentAck", "Logon"}


class RandomQuoting:
    """A seeded day. `pauses` are the moments at which every message so far has had its answer."""

    def __init__(self, seed: int, dialect: str, steps: int = 120, pure_acks: bool = True) -> None:
        self.tape = Tape(seed=seed, pure_acks=pure_acks)
        self.chance = self.tape.random
        exchange = Exchange(segment=54)
        self.desks = [
            QuotingDesk(
                DIALECTS[dialect](self.tape, exchange, name, client, gateway), GROUPS, keeps_order_ids
            )
            for name, client, gateway, keeps_order_ids in (
                ("MM1", "10.1.0.5:50001", "10.2.0.54:31000", False),
                ("MM2", "10.1.0.6:50002", "10.2.0.54:31001", True),
            )
        ]
        self.is_fix = DIALECTS[dialect] is Ilink2Quoting
        self.is_by_side = DIALECTS[dialect] is Ilink3SideQuoting
        # The desks use the same QuoteIDs and QuoteEntryIDs, as nothing stops them from doing.
        self.entry_ids = {(desk, each): 1 + OPTIONS.index(each) for desk in self.desks for each in OPTIONS}
        self.fresh_entry_ids = count(100)
        self.pauses: list[tuple[int, str]] = []  # With the name of the move that had just ended.
        self.made: Counter[str] = Counter()
        self._run(steps)

    @property
    def weights(self) -> dict[Callable[[QuotingDesk, str], None], int]:
        """How often each move is made."""
        return {
            self.refresh: 16,
            self.update_one_side: 5,
            self.send_two_before_an_answer: 3,
            self.withdraw: 3,
            self.fail_an_entry: 3,
            self.fail_an_entry_and_its_old_quote: 2,
            self.reject_a_message: 1,
            self.miscount: 1,
            self.trade: 8,
            self.trade_before_the_ack: 3,
            self.trade_the_old_quote_during_a_refresh: 3,
            self.cancel_instruments: 2,
            self.cancel_sets: 3,
            self.cancel_groups: 1,
            self.cancel_everything: 1,
            self.refuse_a_cancel: 1,
            self.cancel_on_behalf: 2,
            self.pull: 1,
            self.self_match: 1,
            self.breach_protection: 2,
            self.disconnect: 1,
            self.log_out_and_on: 1,
        }

    def _run(self, steps: int) -> None:
        for desk in self.desks:
            desk.session.logon()
        for move in self.chance.choices(list(self.weights), list(self.weights.values()), k=steps):
            desk, group = self.chance.choice(self.desks), self.chance.choice(GROUPS)
            if group in desk.protected_groups:
                move = self.quote_while_protected
            elif not self._live(desk, group):
                move = self.chance.choice((self.refresh, self.refresh, self.fail_an_entry))
            move(desk, group)
            self._pause(move.__name__)
        desk = self.desks[0]
        desk.leave_unanswered(desk.send(self._entries(desk, GROUPS[0])))
        self._pause("leave_unanswered")
        # A heartbeat from each side shows whether the capture lost that side's last messages.
        for desk in self.desks:
            desk.session.heartbeat(to_cme=True)
            desk.session.heartbeat(to_cme=False)

    def _pause(self, name: str) -> None:
        self.made[name] += 1
        self.pauses.append((self.tape.now + MILLISECOND, name))
        self.tape.wait_about(50 * MILLISECOND)

    def losable_packets(self) -> list[int]:
        """Return the number of each message's packet, but for the logons and the last heartbeats."""
        return sorted(
            each.packet
            for desk in self.desks
            for each in desk.session.sent[:-2]
            if each.packet and each.name not in LOGON_MESSAGES
        )

    # Quotes.

    def refresh(self, desk: QuotingDesk, group: str) -> None:
        desk.accept(desk.send(self._entries(desk, group)))

    def update_one_side(self, desk: QuotingDesk, group: str) -> None:
        entries = []
        for entry in self._entries(desk, group):
            side = self.chance.choice(SIDES)
            entries.append(replace(entry, sides={side: entry.sides[side]}))
        desk.accept(desk.send(entries))

    def send_two_before_an_answer(self, desk: QuotingDesk, group: str) -> None:
        first = desk.send(self._entries(desk, group))
        second = desk.send(self._entries(desk, group, may_rename=False))
        desk.accept(first)
        desk.accept(second)

    def withdraw(self, desk: QuotingDesk, group: str) -> None:
        """Cancel with an entry: by a size of 0 with a price, by zeros for one side or both, or by nulls."""
        instrument, side = self.chance.choice(self._live(desk, group))
        entry = self._entry(desk, instrument)
        ways = [{side: Terms(entry.sides[side].price, 0)}]
        if not self.is_by_side:
            ways.append({side: WITHDRAWN})
            if all((instrument, each) in desk.book.sides for each in SIDES):
                ways += [{}, dict.fromkeys(SIDES, WITHDRAWN), {**entry.sides, side: WITHDRAWN}]
        desk.accept(desk.send([replace(entry, sides=self.chance.choice(ways))]))

    def fail_an_entry(self, desk: QuotingDesk, group: str) -> None:
        entries = self._entries(desk, group, fewest=2, may_rename=False)
        desk.accept(desk.send(entries), {self.chance.choice(entries): messages.BAD_PRICE})

    def fail_an_entry_and_its_old_quote(self, desk: QuotingDesk, group: str) -> None:
        """Send another QuoteEntryID while a quote rests, or change its price to 0."""
        instrument, side = self.chance.choice(self._live(desk, group))
        if not desk.book.sides[instrument, side].is_surely_working:
            return
        bad = self._entry(desk, instrument)
        if self.chance.getrandbits(1):
            bad = replace(bad, entry_id=next(self.fresh_entry_ids))
        else:
            bad = replace(bad, sides={**bad.sides, side: Terms(0, 5)})
        others = [each for each in self._entries(desk, group, fewest=2) if each.instrument != instrument]
        desk.accept(desk.send([*others, bad]), {bad: messages.OTHER})

    def reject_a_message(self, desk: QuotingDesk, group: str) -> None:
        quote = desk.send(self._entries(desk, group, may_rename=False))
        if self.chance.getrandbits(1):
            desk.reject(quote, messages.NOT_AUTHORISED)
        else:
            desk.business_reject(quote, OTHER_BUSINESS_REASON, "Malformed message")

    def miscount(self, desk: QuotingDesk, group: str) -> None:
        if not self.is_by_side:  # That answer lists every side, so it leaves no doubt.
            desk.accept_miscounted(desk.send(self._entries(desk, group, fewest=2, may_rename=False)))

    # Trades.

    def trade(self, desk: QuotingDesk, group: str) -> None:
        self._fill(desk, self.chance.choice(self._live(desk, group)))

    def trade_before_the_ack(self, desk: QuotingDesk, group: str) -> None:
        quote = desk.send(self._entries(desk, group))
        for entry in quote.entries:
            desk.book_entry(quote, entry)
        self._fill(desk, (self.chance.choice(quote.entries).instrument, self.chance.choice(SIDES)))
        desk.accept(quote)

    def trade_the_old_quote_during_a_refresh(self, desk: QuotingDesk, group: str) -> None:
        place = self.chance.choice(self._live(desk, group))
        quote = desk.send([self._entry(desk, place[0])])
        self._fill(desk, place)
        desk.accept(quote)

    def breach_protection(self, desk: QuotingDesk, group: str) -> None:
        """The fill that goes over the limit may be of an arriving message, which is then rejected."""
        for place in self._live(desk, group)[:2]:
            self._fill(desk, place)
        if self.chance.getrandbits(1):
            desk.pull(messages.PROTECTION, group)
            return
        quote = desk.send(self._entries(desk, group))
        desk.book_entry(quote, quote.entries[0])
        self._fill(desk, (quote.entries[0].instrument, BUY))
        desk.pull(messages.PROTECTION, group)
        desk.reject(quote, messages.PROTECTED)

    def quote_while_protected(self, desk: QuotingDesk, group: str) -> None:
        if self.chance.getrandbits(1):
            desk.accept(desk.send(self._entries(desk, group), resets_protection=True))
        else:
            desk.reject(desk.send(self._entries(desk, group, may_rename=False)), messages.PROTECTED)

    # Cancels.

    def cancel_instruments(self, desk: QuotingDesk, group: str) -> None:
        """Name an instrument that is quoted, and perhaps others, which need not be."""
        quoted, _ = self.chance.choice(self._live(desk, group))
        others = [each for each in self._some_options(group, 1)[:2] if each != quoted]
        desk.cancel(QuoteCancel(BY_INSTRUMENT, [group], [quoted, *others]))

    def cancel_sets(self, desk: QuotingDesk, group: str) -> None:
        side, set_ids = self.chance.choice((None, None, BUY, SELL)), self.chance.sample(SET_IDS, 2)
        # QuoteCancelBySet names no group.
        groups = GROUPS if self.is_by_side and side is None else [group]
        if self.is_fix or self.chance.getrandbits(1):
            desk.cancel(QuoteCancel(BY_SET, groups, set_ids=set_ids[:1], side=side))
        else:
            desk.cancel(QuoteCancel(BY_SET, groups, set_ids=set_ids, side=side), failed_set_ids=set_ids[1:])

    def cancel_groups(self, desk: QuotingDesk, group: str) -> None:
        desk.cancel(
            QuoteCancel(BY_GROUP, GROUPS if self.is_by_side and self.chance.getrandbits(1) else [group])
        )

    def cancel_everything(self, desk: QuotingDesk, group: str) -> None:
        desk.cancel(QuoteCancel(EVERYTHING))

    def refuse_a_cancel(self, desk: QuotingDesk, group: str) -> None:
        desk.refuse_cancel(QuoteCancel(BY_GROUP, [group]), messages.NOT_AUTHORISED)

    def cancel_on_behalf(self, owner: QuotingDesk, group: str) -> None:
        """Both sessions get the acknowledgement, and the owner may quote again before the other's arrives."""
        if self.is_fix:
            return
        (canceller,) = (desk for desk in self.desks if desk is not owner)
        cancel = QuoteCancel(BY_GROUP, [group], owner=owner.user)
        ack = owner.apply_cancel(canceller.ask_to_cancel(cancel), cancel, group)
        ack = replace(ack, owner=owner.user, canceller=canceller.user)
        owner.session.answer_cancel(ack)
        if self.chance.getrandbits(1):
            self.refresh(owner, group)
        canceller.session.answer_cancel(ack)

    def pull(self, desk: QuotingDesk, group: str) -> None:
        cause = self.chance.choice((messages.OPERATIONS_ALL, messages.OPERATIONS_GROUP, messages.CLOSE))
        for each in GROUPS if cause == messages.OPERATIONS_ALL else [group]:
            desk.pull(cause, each)

    def self_match(self, desk: QuotingDesk, group: str) -> None:
        desk.prevent_self_match(self.chance.choice(self._live(desk, group)))

    # The line.

    def disconnect(self, desk: QuotingDesk, group: str) -> None:
        desk.drop()
        self._pause("drop")
        self.tape.wait(SECOND)
        desk.reconnect()

    def log_out_and_on(self, desk: QuotingDesk, group: str) -> None:
        desk.logout()
        self._pause("logout")
        self.tape.wait(SECOND)
        # iLink 3 may start a new UUID, whereas iLink 2 keeps its numbers all week.
        if self.is_fix:
            desk.session.reconnect()
        else:
            desk.session.logon()

    # Choices.

    def _live(self, desk: QuotingDesk, group: str) -> list[Place]:
        return [place for place in desk.book.places_in(group) if desk.book.sides[place].is_live]

    def _fill(self, desk: QuotingDesk, place: Place) -> None:
        leaves_qty = desk.book.sides[place].leaves_qty
        desk.fill(place, min(leaves_qty, self.chance.choice((1, 3, leaves_qty))))

    def _some_options(self, group: str, fewest: int) -> list[Instrument]:
        options = [each for each in OPTIONS if each.group == group]
        return self.chance.sample(options, self.chance.randint(fewest, STRIKES))

    def _entries(
        self, desk: QuotingDesk, group: str, fewest: int = 1, may_rename: bool = True
    ) -> list[Entry]:
        """Return new quotes. An instrument with nothing resting may get a new QuoteEntryID."""
        options = self._some_options(group, fewest)
        for option in options:
            sides = [desk.book.sides.get((option, side)) for side in SIDES]
            is_clear = all(MAY_REST.isdisjoint(side.readings) for side in sides if side)
            if may_rename and is_clear and self.chance.random() < 0.2:
                self.entry_ids[desk, option] = next(self.fresh_entry_ids)
        return [self._entry(desk, option) for option in options]

    def _entry(self, desk: QuotingDesk, option: Instrument) -> Entry:
        """Return a quote whose prices differ from the resting one's, so that a fill shows which was hit."""
        sides = {}
        for side, lowest in ((BUY, 3000), (SELL, 3500)):
            old = desk.book.sides.get((option, side))
            prices = [price for price in range(lowest, lowest + 500, TICK) if not old or price != old.price]
            sides[side] = Terms(self.chance.choice(prices), self.chance.randint(5, 40))
        return Entry(option, self.entry_ids[desk, option], SET_IDS[option.security_id % 2], sides)
