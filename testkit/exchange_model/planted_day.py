"""A day of ordinary trading and routine mishaps, with incidents planted in it at random."""

from dataclasses import dataclass

from testkit.exchange_model import incidents
from testkit.exchange_model.firms import SEGMENTS
from testkit.exchange_model.floor import Floor, Trader
from testkit.exchange_model.timed_sessions import TimedSession
from testkit.exchange_model.timing import COLOCATED, Parts
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from testkit.quick_tape import QuickTape
from testkit.session import Exchange

REMOTE = Parts(20 * MICROSECOND, 700 * MICROSECOND, 180 * MICROSECOND, 800 * MICROSECOND)
ROUTES = (COLOCATED, COLOCATED, REMOTE)
ROUTINE = (Floor.lose_a_race_fairly, Floor.lose_a_race_anyway, Floor.match_itself)
WARM_UP_MOVES = 16  # So many of each trader's show what is usual on its session.
CALM = 120 * SECOND  # A session has no two incidents closer than this. Different sessions may.


def _any_session(floor, session):
    return True


def _in_ilink3(floor, session):
    return isinstance(session, TimedSession)


def _with_backup(floor, session):
    return session.backup is not None


def _with_drop_copy(floor, session):
    return floor.drop_copy is not None


# Each kind of incident, and the sessions that it can befall.
KINDS = {
    incidents.throttle: _any_session,
    incidents.throttle_and_termination: _any_session,
    incidents.failover: _with_backup,
    incidents.reset: _any_session,
    incidents.reset_without_replay: _with_drop_copy,
    incidents.lapse: _in_ilink3,
    incidents.lapse_and_termination: _in_ilink3,
    incidents.refused_logons: _any_session,
    incidents.quote_protection: _any_session,
    incidents.reject_storm: _any_session,
    incidents.cancel_held_before_the_wire: _any_session,
    incidents.cancel_dropped_by_the_network: _any_session,
    incidents.cancel_queued_in_the_network: _any_session,
    incidents.refusal_slow_inside_cme: _any_session,
    incidents.refusal_slow_on_its_way_back: _any_session,
    incidents.slow_response: _any_session,
    incidents.bust: _any_session,
    incidents.fill_only_in_drop_copy: _with_drop_copy,
}


@dataclass(frozen=True)
class Planted:
    """An incident, whom it befell, and the capture times between which it played out."""

    kind: str
    trader: Trader
    start: int
    end: int
    verdict: incidents.Verdict


class PlantedDay:
    """One seed gives the same events at the same capture times, whatever `cme_ahead` is."""

    def __init__(self, seed, incident_count, cme_ahead=0):
        self.tape = tape = QuickTape(seed=seed)
        self.chance = tape.random
        prices = {instruments[0]: 601_200 for instruments in SEGMENTS.values()}
        self.floor = floor = Floor(tape, prices, cme_ahead)
        self.planted: list[Planted] = []
        self._open()
        for _ in range(incident_count):
            self._carry_on()
            self._plant()
        for _ in range(1 if incident_count else 8):
            self._carry_on()
        floor.close()

    def _open(self):
        floor, chance = self.floor, self.chance
        if chance.random() < 0.7:
            floor.add_drop_copy(takes_only_trades=chance.random() < 0.5)
        for number, segment in enumerate(chance.sample(sorted(SEGMENTS), 3)):
            is_fix = number == 2 and chance.random() < 0.7
            name, route = ("ABC", "DEF", "GHI")[number], chance.choice(ROUTES)
            session = floor.add_session(name, Exchange(segment), route, is_fix, chance.random() < 0.7)
            for letter in "AB":
                floor.add_trader(f"ALGO_{name}{letter}", f"ACCT{letter}", session, SEGMENTS[segment][0])
        for trader in floor.traders * WARM_UP_MOVES:
            floor.wait(chance.randint(1, 200) * MILLISECOND)
            floor.make_a_move(trader)

    def _carry_on(self):
        floor, chance = self.floor, self.chance
        floor.trade_for(chance.randint(2, 20) * SECOND, floor.traders, SECOND)
        routine = Floor.restart if chance.random() < 0.15 else chance.choice(ROUTINE)
        routine(floor, chance.choice(floor.traders))
        floor.trade_for(chance.randint(2, 20) * SECOND, floor.traders, SECOND)

    def _plant(self):
        floor, chance = self.floor, self.chance
        trader = chance.choice(floor.traders)
        earlier = [each.end for each in self.planted if each.trader.session is trader.session]
        if earlier:
            floor.trade_for(earlier[-1] + CALM - self.tape.now, floor.traders, 4 * SECOND)
        kind = chance.choice([kind for kind, befalls in KINDS.items() if befalls(floor, trader.session)])
        start = self.tape.now
        verdict = kind(floor, trader)
        floor.wait(100 * MILLISECOND)
        self.planted.append(Planted(kind.__name__, trader, start, self.tape.now, verdict))
