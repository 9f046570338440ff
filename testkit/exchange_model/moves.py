"""The moves of the clients, the exchange and the market, and what each does to the book.

Requests wait in a queue, so fills cross replaces and cancels as they do on a real line. The book is kept from
the moves themselves, never from the messages, so it is what a reader of the capture should arrive at.
"""

import random
from collections import Counter

from testkit.exchange_model.book import Entry, Move, Trade
from testkit.ilink2 import Ilink2Session
from testkit.network import MILLISECOND
from testkit.trading import BUY, DAY, GOOD_TILL_CANCEL, SELL


class Trading:
    """Random trading on some desks. A subclass logs them on, and decides how often each move is made."""

    def __init__(self, seed, tape, refusal_rate):
        self.chance = random.Random(seed)
        self.tape = tape
        self.refusal_rate = refusal_rate
        self.desks = []
        self.sessions = []  # The desks' own, and any that trade nothing, such as Drop Copy.
        self.book: list[Entry] = []
        self.requests = []
        self.refusals = Counter()  # By the code of the finding that each deserves.
        self.moves: list[Move] = []

    @property
    def moves_made(self):
        return Counter(move.name for move in self.moves)

    @property
    def sent(self):
        return sorted(
            (each for session in self.sessions for each in session.sent), key=lambda each: each.time
        )

    @property
    def trades(self):
        return [each for entry in self.book for trade in entry.trades for each in (trade, *trade.legs)]

    def messages_on(self, subject):
        return [each for each in self.sent if each.subject is subject]

    def packets_of(self, entries):
        orders = {entry.order for entry in entries}
        return sorted(each.packet for each in self.sent if each.packet and orders.intersection(each.orders))

    def _make_one_of(self, moves, desk):
        """Make a move at random. `moves` gives each one's weight."""
        (move,) = self.chance.choices(list(moves), list(moves.values()))
        move(desk)

    def _note(self, desk, name):
        self.moves.append(Move(name, desk, self.tape.now))

    def _working(self, desk):
        return [entry for entry in self.book if entry.desk is desk and entry.status == "working"]

    def _pick(self, candidates):
        return self.chance.choice(candidates) if candidates else None

    def _price(self, instrument):
        """Spreads trade near zero, on either side of it."""
        ticks = self.chance.randint(-8, 8)
        return str(ticks * 5 if instrument.legs else 601_200 + ticks * 25)

    def _finish(self, entry, status, move):
        entry.status, entry.open_qty = status, 0
        self._note(entry.desk, move)

    # The clients' moves.

    def _fresh_clordid(self, desk):
        """Every desk counts from the same start, so each ID is in use on several sessions."""
        return f"C{next(desk.serials)}"

    def _free_clordid(self, desk):
        mine = [entry for entry in self.book if entry.desk is desk]
        busy = [entry for entry in mine if entry.status == "working" or entry.is_awaiting_answer]
        taken = {clordid for entry in busy for clordid in entry.clordids}
        free = [entry.clordids[-1] for entry in mine if entry.clordids[-1] not in taken]
        if free and self.chance.random() < 0.3:
            self._note(desk, "reuse")
            return self.chance.choice(free)
        return self._fresh_clordid(desk)

    def _enqueue(self, entry, request):
        entry.is_awaiting_answer = True
        entry.desk.queue.append((entry, request))
        self.requests.append(request)

    def _new(self, desk):
        chance, clordid = self.chance, self._free_clordid(desk)
        instrument = chance.choice(desk.instruments)
        qty, price = chance.randint(2, 20), self._price(instrument)
        stop_px = price if not instrument.legs and chance.random() < 0.15 else None
        time_in_force = GOOD_TILL_CANCEL if chance.random() < 0.35 else DAY
        side, party = chance.choice((BUY, SELL)), self._pick(desk.parties)
        request = desk.session.new(clordid, instrument, side, qty, price, stop_px, time_in_force, party)
        self.book.append(Entry(desk, request.order, [clordid], (qty, price), mitigates=chance.random() < 0.5))
        self._enqueue(self.book[-1], request)

    def _amendable(self, desk):
        return self._pick([entry for entry in self._working(desk) if not entry.is_awaiting_answer])

    def _replace(self, desk):
        if entry := self._amendable(desk):
            order = entry.order
            clordid = self._fresh_clordid(desk) if self.chance.random() < 0.5 else None
            price = order.price if order.stop_px else self._price(order.instrument)
            qty = self.chance.randint(1, 20)
            party = self._pick(desk.parties) if desk.parties and self.chance.random() < 0.5 else None
            self._enqueue(entry, desk.session.replace(order, clordid, qty, price, entry.mitigates, party))

    def _cancel(self, desk):
        if entry := self._amendable(desk):
            clordid = self._fresh_clordid(desk) if isinstance(desk.session, Ilink2Session) else None
            self._enqueue(entry, desk.session.cancel(entry.order, clordid))

    def _status(self, desk):
        if entry := self._amendable(desk):
            desk.session.status(entry.order)

    def _mass_cancel(self, desk):
        self._answer_all(desk)
        group = desk.instruments[0].group
        if victims := [entry for entry in self._working(desk) if entry.order.instrument.group == group]:
            desk.session.mass_cancel(group, per_fragment=2)
            for entry in victims:
                self._finish(
                    entry, "cancelled", "mass cancel in fragments" if len(victims) > 2 else "mass cancel"
                )

    def _skip_numbers(self, desk):
        self._answer_all(desk)
        skipped = self.chance.randint(1, 3)
        desk.session.skip_sequence_numbers(skipped)
        (self._cancel if self._working(desk) and self.chance.random() < 0.4 else self._new)(desk)
        entry, request = desk.queue.pop()
        entry.is_awaiting_answer = False
        self.requests.remove(request)
        desk.session.not_applied(request, skipped)
        self._refuse(entry, request, "not-applied", status="not-applied")

    # The exchange's answers.

    def _answer_all(self, desk):
        while desk.queue:
            self._answer(desk)

    def _answer(self, desk):
        if not desk.queue:
            return
        entry, request = desk.queue.popleft()
        entry.is_awaiting_answer = False
        luck = self.chance.random()
        if request.kind != "new" and entry.status != "working":
            desk.session.reject(request, 2045, "The order is not on the book")
            self._refuse(entry, request, "cancel-rejected")
        elif luck < self.refusal_rate / 2:
            desk.session.business_reject(request, 8, "Throttled")
            self._refuse(entry, request, "business-reject")
        elif luck < self.refusal_rate:
            desk.session.reject(request, 1003, "The market is paused")
            self._refuse(entry, request, "order-rejected" if request.kind == "new" else "cancel-rejected")
        else:
            desk.session.accept(request)
            self._apply(entry, request)

    def _refuse(self, entry, request, finding, status="rejected"):
        self.refusals[finding] += 1
        self._note(entry.desk, finding)
        if request.kind == "new":
            entry.status = status

    def _apply(self, entry, request):
        if request.clordid != entry.clordids[-1]:
            entry.clordids.append(request.clordid)
        if request.kind == "cancel":
            self._finish(entry, "cancelled", "cancel")
            return
        entry.accepted.append(request)
        traded = sum(trade.fill.qty for trade in entry.trades)  # A bust gives nothing back.
        entry.status, entry.terms = "working", (request.qty, request.price)
        entry.open_qty = request.qty - traded if entry.mitigates else request.qty
        if traded:
            self._note(entry.desk, "mitigated replace" if entry.mitigates else "unmitigated replace")
        if entry.open_qty <= 0:
            entry.terms = None
            self._finish(entry, "cancelled", "replace to less than has filled")

    # The market's moves.

    def _tradable(self, desk):
        return [entry for entry in self._working(desk) if entry.order.stop_px is None]

    def _execute(self, entry, qty):
        instrument = entry.order.instrument
        price = self._price(instrument)
        leg_prices = [str(601_200 + int(price)), "601200"] if instrument.legs else []
        fill = entry.desk.session.fill(entry.order, qty, price, leg_prices)
        in_force = entry.accepted[-1]
        legs = [Trade(leg, leg.price, in_force, leg.exec_id) for leg in fill.legs]
        entry.trades.append(Trade(fill, price, in_force, fill.exec_id, legs=legs))
        entry.open_qty -= qty
        self._note(entry.desk, fill.kind)
        if not entry.open_qty:
            self._finish(entry, "filled", "last fill")
        return entry.trades[-1]

    def _fill(self, desk):
        if entry := self._pick(self._tradable(desk)):
            self._execute(entry, min(self.chance.randint(1, 8), entry.open_qty))

    def _fill_unseen(self, desk):
        outrights = [
            each for each in self._tradable(desk) if each.open_qty > 1 and not each.order.instrument.legs
        ]
        if entry := self._pick(outrights):
            with self.tape.losing():
                self._execute(entry, self.chance.randint(1, entry.open_qty // 2)).is_hidden = True
            self._note(desk, "hidden fill")
            if self.chance.random() < 0.7:
                self._execute(entry, self.chance.randint(1, entry.open_qty))
            else:
                desk.session.eliminate(entry.order)
                self._finish(entry, "eliminated", "eliminate")

    def _trigger(self, desk):
        if entry := self._pick([entry for entry in self._working(desk) if entry.order.stop_px]):
            desk.session.trigger(entry.order)
            self._note(desk, "trigger")

    def _eliminate(self, desk):
        if entry := self._pick(self._working(desk)):
            desk.session.eliminate(entry.order)
            self._finish(entry, "eliminated", "eliminate")

    def _standing_trade(self, desk):
        trades = [trade for entry in self.book if entry.desk is desk for trade in entry.trades]
        return self._pick([trade for trade in trades if trade.state != "busted" and not trade.is_hidden])

    def _bust(self, desk):
        if trade := self._standing_trade(desk):
            desk.session.bust(trade.fill)
            for each in (trade, *trade.legs):
                each.state = "busted"
            self._note(desk, "bust")

    def _correct(self, desk):
        if trade := self._standing_trade(desk):
            trade = self._pick(trade.legs) or trade
            trade.state, trade.price = "corrected", str(int(trade.price) + 25)
            desk.session.correct(trade.fill, trade.price)
            self._note(desk, "correct")

    # The line.

    def _drop(self, desk):
        self._answer_all(desk)
        desk.session.drop(by_client=self.chance.random() < 0.5)
        self._note(desk, "drop")
        for entry in self._working(desk):
            if entry.order.time_in_force == DAY:
                self._finish(entry, "cancelled", "cancel on disconnect")

    def _reconnect(self, desk):
        self.tape.wait(20 * MILLISECOND)
        desk.session.reconnect(overlap=self.chance.choice((0, 0, 2, 5)))
        self._note(desk, "reconnect")
