"""A short day on one segment, in either dialect, captured from its first logon and perhaps with loss."""

import random
from collections import defaultdict
from fractions import Fraction

from testkit.exchange_model.book import Desk
from testkit.exchange_model.moves import Trading
from testkit.ilink2 import DropCopySession, Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import Tape
from testkit.session import Exchange
from testkit.trading import BUY, ES_CALENDAR, ES_JUNE, ES_MARCH, NQ_MARCH

INSTRUMENTS = (ES_MARCH, ES_MARCH, ES_JUNE, NQ_MARCH, ES_CALENDAR)
HEADERS_SIZE = 54  # Ethernet, IPv4 and TCP.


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


class ExchangeModel(Trading):
    """Two or three sessions that meet every kind of refusal, and lose their lines now and then."""

    def __init__(self, seed, dialect="ilink3", hides_fills=False, loss_rate=0, steps=220):
        super().__init__(seed, LossyTape(seed), refusal_rate=0.12)
        self.dialect, self.hides_fills, self.loss_rate = dialect, hides_fills, loss_rate
        self._log_on()
        self._trade(steps)
        self._close()

    # What a reader of the capture should say.

    def is_seen(self, trade):
        """A hidden fill may yet be seen, in a replay."""
        return not trade.is_hidden or any(each.packet for each in self.messages_on(trade.fill))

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
        self.desks = [Desk(number, session, INSTRUMENTS) for number, session in enumerate(self.sessions)]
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
            self.tape.loss_rate = self.loss_rate
            self._make_one_of(online if desk.session.connection else offline, desk)

    def _reconnect(self, desk):
        self.tape.loss_rate = 0
        super()._reconnect(desk)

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
