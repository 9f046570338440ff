"""A small exchange that trades at random with its clients, and keeps its own book.

At each step a client sends a request, or the exchange answers the oldest one, or the market acts. Requests
wait in a queue, so fills cross replaces and cancels as they do on a real line. The book is kept from the
moves themselves, never from the messages, so it is what a reader of the capture should arrive at.
"""

import random
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count

from captures.ilink2 import DropCopySession, Ilink2Session
from captures.ilink3 import Ilink3Session
from captures.network import MILLISECOND, Tape
from captures.session import Exchange, Session
from captures.trading import (
    BUY,
    DAY,
    ES_CALENDAR,
    ES_JUNE,
    ES_MARCH,
    GOOD_TILL_CANCEL,
    NQ_MARCH,
    SELL,
    Fill,
    Order,
)

INSTRUMENTS = (ES_MARCH, ES_MARCH, ES_JUNE, NQ_MARCH, ES_CALENDAR)
SIDES = {BUY: "buy", SELL: "sell"}
HEADERS_SIZE = 54  # Ethernet, IPv4 and TCP.


@dataclass(eq=False)
class Trade:
    fill: Fill
    price: str
    state: str = "good"
    is_hidden: bool = False  # Left out of the capture on purpose, where a later CumQty proves it.
    legs: list["Trade"] = field(default_factory=list)


@dataclass(eq=False)
class Entry:
    """An order in the model's book."""

    desk: "Desk"
    order: Order
    clordids: list[str]
    terms: tuple[int, str] | None  # Quantity and price. None where a reader could fairly say either of two.
    mitigates: bool
    status: str = "unanswered"
    open_qty: int = 0
    trades: list[Trade] = field(default_factory=list)
    is_awaiting_answer: bool = False


@dataclass(eq=False)
class Desk:
    number: int
    session: Session
    queue: deque = field(default_factory=deque)
    serials: count = field(default_factory=count)


class LossyTape(Tape):
    """Loses packets with data at `loss_rate`. Its dice are its own, so that loss changes nothing else."""

    def __init__(self, seed):
        super().__init__(seed=seed, pure_acks=False)
        self.loss_rate = 0
        self.dice = random.Random(f"loss {seed}")

    def record(self, frame):
        with self.losing(
            self.is_losing or (len(frame) > HEADERS_SIZE and self.dice.random() < self.loss_rate)
        ):
            return super().record(frame)


class ExchangeModel:
    def __init__(self, seed, dialect="ilink3", hides_fills=False, loss_rate=0, steps=220):
        self.chance = random.Random(seed)
        self.tape = LossyTape(seed)
        self.dialect, self.hides_fills, self.loss_rate = dialect, hides_fills, loss_rate
        self.book: list[Entry] = []
        self.requests = []
        self.refusals = Counter()  # By the code of the finding that each deserves.
        self.moves_made = Counter()
        self._log_on()
        self._trade(steps)
        self._close()

    # What a reader of the capture should say.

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

    def is_seen(self, trade):
        """A hidden fill may yet be seen, in a replay."""
        return not trade.is_hidden or any(each.packet for each in self.messages_on(trade.fill))

    def packets_of(self, entries):
        orders = {entry.order for entry in entries}
        return sorted(each.packet for each in self.sent if each.packet and orders.intersection(each.orders))

    def quantities(self, entry):
        """Return an order's filled quantity, its unseen quantity, and the average price of what was seen."""
        standing = [trade for trade in entry.trades if trade.state != "busted"]
        seen = [trade for trade in standing if self.is_seen(trade)]
        filled_qty, seen_qty = (sum(trade.fill.qty for trade in trades) for trades in (standing, seen))
        value = sum(trade.fill.qty * Fraction(trade.price) for trade in seen)
        return filled_qty, filled_qty - seen_qty, round(value / seen_qty, 9) if seen else None

    def positions(self):
        totals = defaultdict(lambda: {"bought": 0, "sold": 0, "net": 0, "unseen_qty": 0})
        for entry in self.book:
            for trade in (leg for whole in entry.trades for leg in whole.legs or [whole]):
                if trade.state != "busted":
                    fill = trade.fill
                    total = totals[entry.desk.number, fill.instrument.security_id]
                    total["bought" if fill.side == BUY else "sold"] += fill.qty
                    total["net"] += fill.qty if fill.side == BUY else -fill.qty
                    total["unseen_qty"] += 0 if self.is_seen(trade) else fill.qty
        return dict(totals)

    # The day.

    def _log_on(self):
        exchange = Exchange()
        kind = Ilink3Session if self.dialect == "ilink3" else Ilink2Session
        self.sessions = [
            kind(self.tape, exchange, f"S{n}X", f"10.1.0.{n + 1}:50001", f"10.2.0.64:{31000 + n}")
            for n in range(self.chance.randint(2, 3))
        ]
        self.desks = [Desk(number, session) for number, session in enumerate(self.sessions)]
        if self.dialect == "ilink2":
            copies = DropCopySession(self.tape, exchange, "DC1", "10.1.0.20:50020", "10.2.0.90:9400")
            self.sessions[0].copies_to = copies
            self.sessions.append(copies)
        for session in self.sessions:
            session.logon()

    def _trade(self, steps):
        market = {self._fill: 14, self._trigger: 3, self._eliminate: 1, self._bust: 2, self._correct: 2}
        offline = market | {self._reconnect: 8}
        online = market | {
            self._new: 16,
            self._replace: 9,
            self._cancel: 4,
            self._answer: 36,
            self._status: 1,
        }
        online |= {self._mass_cancel: 1, self._drop: 1}
        if self.dialect == "ilink3":
            online[self._skip_numbers] = 1
        if self.hides_fills:
            online[self._fill_unseen] = 6
        for _ in range(steps):
            desk = self.chance.choice(self.desks)
            moves = online if desk.session.connection else offline
            (move,) = self.chance.choices(list(moves), list(moves.values()))
            self.tape.loss_rate = self.loss_rate
            move(desk)

    def _close(self):
        self.tape.loss_rate = 0
        for desk in self.desks:
            if not desk.session.connection:
                self._reconnect(desk)
            self._answer_all(desk)
        # A last word from each side shows whether the one before it was lost.
        for session in self.sessions:
            session.heartbeat(to_cme=True)
            session.heartbeat(to_cme=False)
        self._new(self.desks[0])  # The capture ends before its answer.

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
        self.moves_made[move] += 1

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
            self.moves_made["reuse"] += 1
            return self.chance.choice(free)
        return self._fresh_clordid(desk)

    def _enqueue(self, entry, request):
        entry.is_awaiting_answer = True
        entry.desk.queue.append((entry, request))
        self.requests.append(request)

    def _new(self, desk):
        chance, clordid = self.chance, self._free_clordid(desk)
        instrument = chance.choice(INSTRUMENTS)
        qty, price = chance.randint(2, 20), self._price(instrument)
        stop_px = price if not instrument.legs and chance.random() < 0.15 else None
        time_in_force = GOOD_TILL_CANCEL if chance.random() < 0.35 else DAY
        request = desk.session.new(
            clordid, instrument, chance.choice((BUY, SELL)), qty, price, stop_px, time_in_force
        )
        self.book.append(Entry(desk, request.order, [clordid], (qty, price), mitigates=chance.random() < 0.5))
        self._enqueue(self.book[-1], request)

    def _amendable(self, desk):
        return self._pick([entry for entry in self._working(desk) if not entry.is_awaiting_answer])

    def _replace(self, desk):
        if entry := self._amendable(desk):
            order = entry.order
            clordid = self._fresh_clordid(desk) if self.chance.random() < 0.5 else None
            price = order.price if order.stop_px else self._price(order.instrument)
            self._enqueue(
                entry,
                desk.session.replace(order, clordid, self.chance.randint(1, 20), price, entry.mitigates),
            )

    def _cancel(self, desk):
        if entry := self._amendable(desk):
            clordid = self._fresh_clordid(desk) if self.dialect == "ilink2" else None
            self._enqueue(entry, desk.session.cancel(entry.order, clordid))

    def _status(self, desk):
        if entry := self._amendable(desk):
            desk.session.status(entry.order)

    def _mass_cancel(self, desk):
        self._answer_all(desk)
        if victims := [entry for entry in self._working(desk) if entry.order.instrument.group == "ES"]:
            desk.session.mass_cancel("ES", per_fragment=2)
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
        elif luck < 0.06:
            desk.session.business_reject(request, 8, "Throttled")
            self._refuse(entry, request, "business-reject")
        elif luck < 0.12:
            desk.session.reject(request, 1003, "The market is paused")
            self._refuse(entry, request, "order-rejected" if request.kind == "new" else "cancel-rejected")
        else:
            desk.session.accept(request)
            self._apply(entry, request)

    def _refuse(self, entry, request, finding, status="rejected"):
        self.refusals[finding] += 1
        self.moves_made[finding] += 1
        if request.kind == "new":
            entry.status = status

    def _apply(self, entry, request):
        if request.clordid != entry.clordids[-1]:
            entry.clordids.append(request.clordid)
        if request.kind == "cancel":
            self._finish(entry, "cancelled", "cancel")
            return
        traded = sum(trade.fill.qty for trade in entry.trades)  # A bust gives nothing back.
        entry.status, entry.terms = "working", (request.qty, request.price)
        entry.open_qty = request.qty - traded if entry.mitigates else request.qty
        if traded:
            self.moves_made["mitigated replace" if entry.mitigates else "unmitigated replace"] += 1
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
        legs = [Trade(leg, leg_price) for leg, leg_price in zip(fill.legs, leg_prices, strict=True)]
        entry.trades.append(Trade(fill, price, legs=legs))
        entry.open_qty -= qty
        self.moves_made[fill.kind] += 1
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
            self.moves_made["hidden fill"] += 1
            if self.chance.random() < 0.7:
                self._execute(entry, self.chance.randint(1, entry.open_qty))
            else:
                desk.session.eliminate(entry.order)
                self._finish(entry, "eliminated", "eliminate")

    def _trigger(self, desk):
        if entry := self._pick([entry for entry in self._working(desk) if entry.order.stop_px]):
            desk.session.trigger(entry.order)
            self.moves_made["trigger"] += 1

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
            self.moves_made["bust"] += 1

    def _correct(self, desk):
        if trade := self._standing_trade(desk):
            trade = self._pick(trade.legs) or trade
            trade.state, trade.price = "corrected", str(int(trade.price) + 25)
            desk.session.correct(trade.fill, trade.price)
            self.moves_made["correct"] += 1

    # The line.

    def _drop(self, desk):
        self._answer_all(desk)
        desk.session.drop(by_client=self.chance.random() < 0.5)
        for entry in self._working(desk):
            if entry.order.time_in_force == DAY:
                self._finish(entry, "cancelled", "cancel on disconnect")

    def _reconnect(self, desk):
        self.tape.loss_rate = 0
        self.tape.wait(20 * MILLISECOND)
        desk.session.reconnect(overlap=self.chance.choice((0, 0, 2, 5)))
        self.moves_made["reconnect"] += 1
