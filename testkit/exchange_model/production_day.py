"""Two days of two firms on several segments. The first leaves partly filled good-till orders behind."""

from dataclasses import dataclass, replace

from testkit.exchange_model.book import Desk
from testkit.exchange_model.firms import ADDRESS_PLANS, SEGMENTS, Firm
from testkit.exchange_model.moves import Trading
from testkit.exchange_model.segment_session import SegmentSession
from testkit.network import MICROSECOND, MILLISECOND, SECOND, Tape
from testkit.session import Exchange, idle
from testkit.trading import DAY

NIGHT = 18 * 3600 * SECOND


@dataclass(frozen=True)
class Failover:
    """A promoted backup, with the numbers of the packets on the tape that bound the event."""

    desk: Desk
    last_standby_packet: int  # The last message on the backup while it was one.
    first_packet: int  # The first after the gateway failed.
    promotion_packet: int
    last_packet: int  # The end of the replay.


class ProductionDay(Trading):
    """On a healthy day CME refuses only what comes too late, and no line drops but in a failover."""

    def __init__(self, seed, is_healthy=True, steps=260):
        super().__init__(seed, Tape(seed=seed), 0 if is_healthy else 0.1)
        self.is_healthy = is_healthy
        self.failovers: list[Failover] = []
        self._found_firms()
        self._run_yesterday(steps // 3)
        self.tape.wait(NIGHT)
        self.dawn = len(self.tape.packets)  # How many packets are yesterday's.
        self._run_today(steps)

    def _found_firms(self):
        chance = self.chance
        exchanges = [Exchange(segment) for segment in chance.sample(sorted(SEGMENTS), chance.randint(2, 3))]
        self.firms = [
            Firm(self.tape, number, name, used, chance.choice(list(ADDRESS_PLANS)), chance.random() < 0.6)
            for number, (name, used) in enumerate([("ABC", exchanges), ("XYZ", exchanges[:1])])
        ]
        self.firm_of = {}
        for firm in self.firms:
            if chance.random() < 0.3:
                firm.add_fix_session(chance.choice(exchanges))
            if firm.drop_copy and chance.random() < 0.3:
                firm.add_untapped_session(chance.choice(exchanges))
            self.sessions += firm.sessions
            for session in firm.trading:
                desk = Desk(len(self.desks), session, SEGMENTS[session.exchange.segment], firm.parties)
                self.desks.append(desk)
                self.firm_of[desk] = firm

    # The two days.

    def _run_yesterday(self, steps):
        self._log_on()
        for firm in self.firms:
            firm.register_party()
        for _ in range(steps):
            moves = {self._new: 8, self._answer: 12, self._fill: 8, self._replace: 1}
            self._make_one_of(moves, self.chance.choice(self.desks))
        self._settle()
        for entry in self.book:
            if entry.status == "working" and entry.order.time_in_force == DAY:
                entry.desk.session.eliminate(entry.order)
                self._finish(entry, "eliminated", "eliminate")
        self._log_out()

    def _run_today(self, steps):
        self._log_on()
        self._log_on_backups()
        for firm in self._shuffled(self.firms):
            firm.register_party()
        self._ask_after_good_till_orders()
        self._trade(steps // 2)
        desk = self._pick([desk for desk in self.desks if desk.session.backup])
        if desk and self.chance.random() < 0.7:
            self._fail_over(desk)
        self._trade(steps // 2)
        self._settle()
        if self.chance.random() < 0.7:
            self._log_out()

    def _trade(self, steps):
        market = {self._fill: 18, self._trigger: 2, self._eliminate: 1, self._copy_some: 6}
        clients = {self._new: 14, self._replace: 10, self._cancel: 3, self._status: 1, self._mass_cancel: 0.5}
        others = {self._answer: 34, self._register: 1, self._pause: 1.5}
        if not self.is_healthy:
            market |= {self._bust: 1.5, self._correct: 1.5}
            others |= {self._drop: 1.5, self._register_again: 1}
        online, offline = market | clients | others, market | {self._reconnect: 15}
        for _ in range(steps):
            desk = self.chance.choice(self.desks)
            self._make_one_of(online if desk.session.connection else offline, desk)

    def _settle(self):
        for desk in self.desks:
            if not desk.session.connection:
                self._reconnect(desk)
            self._answer_all(desk)
        self._copy_all()

    def _shuffled(self, items):
        return self.chance.sample(items, len(items))

    # Start-up and shutdown.

    def _log_on(self):
        uuid = self.tape.now // MICROSECOND
        shares_uuid = self.chance.random() < 0.5  # Nothing stops two customers from choosing the same.
        logons = [(firm, session) for firm in self.firms for session in firm.sessions]
        for firm, session in self._shuffled(logons):
            self.tape.wait_about(MILLISECOND)
            if isinstance(session, SegmentSession):
                session.negotiate(uuid if shares_uuid else uuid + firm.number)
            else:
                session.reconnect()  # A FIX session keeps its numbers for the week.

    def _log_on_backups(self):
        for desk in self._shuffled(self.desks):
            if desk.session.backup_gateway and self.chance.random() < 0.85:
                self.tape.wait_about(MILLISECOND)
                desk.session.log_on_backup()

    def _ask_after_good_till_orders(self):
        """Some are left out, so that the first word of them is a fill, a replace or a cancel."""
        for desk in self.desks:
            working = self._working(desk)
            if working and isinstance(desk.session, SegmentSession) and self.chance.random() < 0.3:
                desk.session.mass_status()
                self._note(desk, "mass status")
            else:
                for entry in self.chance.sample(working, len(working) // 2):
                    desk.session.status(entry.order)
                    self._note(desk, "status at start-up")

    def _log_out(self):
        self._copy_all()
        for desk in self.desks:
            if desk.session.backup:
                self._note(desk, "logout with a backup")
        for session in self._shuffled(self.sessions):
            session.logout()

    # Moves that only a production day has.

    def _pause(self, desk):
        for each in self.desks:
            self._answer_all(each)
        idle(self.sessions, self.chance.randint(2, 40) * SECOND)

    def _register(self, desk):
        self.firm_of[desk].register_party()

    def _register_again(self, desk):
        firm = self.firm_of[desk]
        firm.service.fail_to_register(replace(self.chance.choice(firm.registered), account="REFUSED"))
        self._note(desk, "refused party list")

    def _copy_some(self, desk):
        if drop_copy := self.firm_of[desk].drop_copy:
            drop_copy.catch_up(self.chance.randint(1, 16))

    def _copy_all(self):
        for firm in self.firms:
            if firm.drop_copy:
                firm.drop_copy.catch_up()

    def _reconnect(self, desk):
        super()._reconnect(desk)
        if desk.session.backup_gateway:
            desk.session.log_on_backup()

    def _fail_over(self, desk):
        session = desk.session
        last_standby_packet = max(each.packet for each in session.sent if each.connection is session.backup)
        first_packet = len(self.tape.packets) + 1
        session.lose_gateway(with_reset=self.chance.random() < 0.7)
        for _ in range(self.chance.randint(0, 5)):
            self._make_one_of({self._fill: 2, self._answer: 1}, desk)
        if session.delivered < len(session.outbound):
            self._note(desk, "lost reports")
        promotion = len(session.sent)
        session.promote_backup(overlap=self.chance.choice((0, 0, 2)))
        packets = first_packet, session.sent[promotion].packet, session.sent[-1].packet
        self.failovers.append(Failover(desk, last_standby_packet, *packets))
        self._note(desk, "failover")
