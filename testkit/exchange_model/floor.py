"""A firm's traders on timed sessions: their ordinary trading, and the mishaps that are part of any day."""

from dataclasses import dataclass, field
from itertools import count

from testkit.exchange_model.timed_sessions import TimedDropCopy, TimedFixSession, TimedSession
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.session import idle
from testkit.trading import BUY, DAY, FILL_AND_KILL, SELL, Fill, Instrument, Party

FIRM = "123"
TICK = 25
NOT_ON_BOOK = 2045  # A CxlRejReason.
SELF_MATCH = 103  # An ExecRestatementReason.
MOST_RESTING = 3  # orders of one trader


@dataclass(eq=False)
class Trader:
    """An operator who trades one instrument for one account."""

    operator: str
    session: TimedSession | TimedFixSession
    party: Party
    instrument: Instrument
    serials: count = field(default_factory=lambda: count(1))

    @property
    def resting(self):
        session = self.session
        return [order for order in session.working if session.operators[order] == self.operator]

    def next_clordid(self):
        return f"{self.operator.removeprefix('ALGO_')}-{next(self.serials):04d}"


@dataclass(eq=False)
class Execution:
    """A fill, and what the firm could know of it."""

    trader: Trader
    fill: Fill
    time: int
    source: str  # "live", "replay" or "drop-copy"
    is_busted: bool = False


class Floor:
    """The sessions and traders of one firm. `prices` has the Globex price that each instrument is near."""

    def __init__(self, tape, prices, cme_ahead):
        self.tape, self.chance = tape, tape.random
        self.prices, self.cme_ahead = dict(prices), cme_ahead
        self.sessions = []
        self.drop_copy = None
        self.traders: list[Trader] = []
        self.executions: list[Execution] = []

    # Setting up. A Drop Copy comes first, if there is one.

    def add_drop_copy(self, takes_only_trades):
        self.drop_copy = TimedDropCopy(self.tape, "DC1", FIRM, "10.1.0.20:50020", "10.2.0.90:9400")
        self.drop_copy.operator, self.drop_copy.takes_only_trades = "RISK", takes_only_trades
        self.drop_copy.cme_ahead = self.cme_ahead
        self.drop_copy.logon()

    def add_session(self, name, exchange, usual, is_fix=False, has_backup=False):
        number, segment = len(self.sessions), exchange.segment
        client, port = f"10.1.0.{5 + number}:{40001 + number}", 31000 + 100 * number + segment
        primary, backup = f"10.2.0.{segment}:{port}", f"10.3.0.{segment}:{port}"
        if is_fix:
            session = TimedFixSession(self.tape, exchange, name, FIRM, client, primary)
        else:
            session = TimedSession(self.tape, exchange, name, FIRM, client, primary, has_backup and backup)
        session.usual, session.cme_ahead, session.copies_to = usual, self.cme_ahead, self.drop_copy
        self.tape.wait_about(200 * MILLISECOND)
        session.logon()
        if session.backup_gateway:
            session.log_on_backup()
        self.sessions.append(session)
        return session

    def add_trader(self, operator, account, session, instrument):
        trader = Trader(operator, session, Party(FIRM, account, 7001 + len(self.traders)), instrument)
        session.operator = operator
        if isinstance(session, TimedSession):
            session.register(trader.party)
            session.party_id = trader.party.list_id
        self.traders.append(trader)
        return trader

    def close(self):
        """Cancel what rests, and log everybody out."""
        for session in self.sessions:
            self.cancel_all(session)
        self.wait(SECOND)
        for session in self._lines():
            session.logout()

    # Time.

    def _lines(self):
        return [*self.sessions, *filter(None, [self.drop_copy])]

    def wait(self, nanoseconds):
        """Let time pass, in which Drop Copy catches up and idle lines are kept alive."""
        end = self.tape.now + nanoseconds
        if self.drop_copy and self.drop_copy.backlog:
            self.tape.wait_about(2 * MILLISECOND)
            self.drop_copy.catch_up()
        idle(self._lines(), end - self.tape.now)

    def trade_for(self, nanoseconds, traders, pause):
        """Let these traders go about their business, with about `pause` between two moves."""
        end = self.tape.now + nanoseconds
        while (step := self.chance.randint(pause // 10, pause * 2)) < end - self.tape.now:
            self.wait(step)
            if traders:
                self.make_a_move(self.chance.choice(traders))
        self.wait(end - self.tape.now)

    # Single moves.

    def price_for(self, trader, side, ticks_away):
        return str(self.prices[trader.instrument] + TICK * ticks_away * (-1 if side == BUY else 1))

    def send(self, trader, side, qty, ticks_away, time_in_force=DAY):
        trader.session.operator = trader.operator
        terms = (trader.instrument, side, qty, self.price_for(trader, side, ticks_away))
        return trader.session.new(
            trader.next_clordid(), *terms, time_in_force=time_in_force, party=trader.party
        )

    def rest(self, trader, time_in_force=DAY, side=None, qty=None):
        """Place an order a little away from the market."""
        side, qty = side or self.chance.choice((BUY, SELL)), qty or self.chance.randint(1, 10)
        return trader.session.accept(self.send(trader, side, qty, self.chance.randint(1, 3), time_in_force))

    def take(self, trader, side, qty, traded_qty):
        """Send a fill-and-kill order, of which so much trades at once."""
        session, request = trader.session, self.send(trader, side, qty, -1, FILL_AND_KILL)
        order = session.accept(request)
        with session.at(session.arrivals[request], is_aggressing=True):
            if traded_qty:
                self.fill(trader, order, traded_qty)
            if order.leaves_qty:
                session.eliminate(order)
        return order

    def fill(self, trader, order, qty=None):
        fill = trader.session.fill(order, qty or order.leaves_qty)
        source = "live" if trader.session.connection else "replay"
        self.executions.append(Execution(trader, fill, self.tape.now, source))
        return self.executions[-1]

    def ask_to_cancel(self, trader, order):
        is_fix = isinstance(trader.session, TimedFixSession)
        return trader.session.cancel(order, trader.next_clordid() if is_fix else None)

    def refuse_as_late(self, trader, request):
        trader.session.reject(request, NOT_ON_BOOK, "The order is not on the book")

    def cancel_all(self, session):
        for trader in self.traders:
            if trader.session is session:
                for order in trader.resting:
                    session.accept(self.ask_to_cancel(trader, order))

    def make_a_move(self, trader):
        session, chance, resting = trader.session, self.chance, trader.resting
        luck = chance.random()
        self.prices[trader.instrument] += TICK * chance.choice((-1, 0, 0, 1))
        if len(resting) < chance.randint(1, MOST_RESTING):
            self.rest(trader)
            return
        order = chance.choice(resting)
        if luck < 0.3:
            price = self.price_for(trader, order.side, chance.randint(1, 3))
            session.accept(session.replace(order, price=price))
        elif luck < 0.6:
            session.accept(self.ask_to_cancel(trader, order))
        elif luck < 0.9:
            self.fill(trader, order, chance.choice((None, chance.randint(1, order.leaves_qty))))
        else:
            qty = chance.randint(1, 5)
            self.take(trader, chance.choice((BUY, SELL)), qty, chance.randint(0, qty))

    # Routine: each raises a finding or looks as if it might, and is no incident.

    def lose_a_race_fairly(self, trader):
        """The order fills while its cancel is on the way, as quick as ever."""
        session, order = trader.session, self.rest(trader)
        self.wait(self.chance.randint(100, 900) * MILLISECOND)
        request = self.ask_to_cancel(trader, order)
        # No more than the fill's way to us and the cancel's way there, or we would have known of it.
        lost_by = self.chance.randint(session.usual.to_cme // 2 + 20 * MICROSECOND, sum(session.usual[1:]))
        with session.at(session.arrivals[request] - lost_by):
            self.fill(trader, order)
        self.refuse_as_late(trader, request)

    def lose_a_race_anyway(self, trader):
        """The cancel waits a little before the wire, but would have lost without that."""
        session, order = trader.session, self.rest(trader)
        self.wait(self.chance.randint(100, 900) * MILLISECOND)
        delay = session.usual.inside // 4
        with session.delayed(before_wire=delay):
            request = self.ask_to_cancel(trader, order)
        with session.at(session.arrivals[request] - delay - sum(session.usual[1:]) * 3 // 4):
            self.fill(trader, order)
        self.refuse_as_late(trader, request)

    def match_itself(self, trader):
        """An order would have traded with an older one of the same trader, which CME cancels."""
        session, older = trader.session, self.rest(trader, side=SELL)
        self.wait(self.chance.randint(100, 900) * MILLISECOND)
        request = self.send(trader, BUY, older.qty, -3)
        newer = session.accept(request)
        with session.at(session.arrivals[request]):
            session.cancel_unsolicited(older, SELF_MATCH)
        self.wait(self.chance.randint(10, 90) * MILLISECOND)
        session.accept(self.ask_to_cancel(trader, newer))

    def restart(self, trader):
        """The session logs out with nothing resting, and comes back."""
        self.cancel_all(trader.session)
        trader.session.logout()
        self.wait(self.chance.randint(2, 20) * SECOND)
        self.reconnect(trader.session)

    def reconnect(self, session):
        session.reconnect()
        if session.backup_gateway:
            session.log_on_backup()
