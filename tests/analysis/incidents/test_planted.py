"""Incidents that the model exchange plants are each explained once, whatever the offset of CME's clock.

MODEL_SEEDS=300 in the environment tries that many days in place of a few.
"""

import os
import random
from datetime import datetime
from functools import lru_cache

import pytest

from ilinkdissect import Capture
from testkit import raw
from testkit.exchange_model import PlantedDay
from testkit.exchange_model.planted_day import KINDS
from testkit.exchange_model.timed_sessions import TimedFixSession
from testkit.network import MICROSECOND, MILLISECOND, SECOND
from tests.analysis.trial import sessions_by_packet

FEW_SEEDS = range(10)
SEEDS = range(int(os.environ.get("MODEL_SEEDS", len(FEW_SEEDS))))
INCIDENTS_A_DAY = 9
OFFSET_SIZES = (30 * MICROSECOND, 2 * MILLISECOND, 300 * MILLISECOND, 4 * SECOND, 420 * SECOND)


def offset_of(seed):
    """Take each size in turn, with either sign."""
    size = OFFSET_SIZES[seed % len(OFFSET_SIZES)]
    return (-1) ** seed * random.Random(seed).randint(size // 2, size)


@lru_cache(len(FEW_SEEDS))
def day_of(seed):
    return PlantedDay(seed, INCIDENTS_A_DAY, offset_of(seed))


def read(day, path):
    path.write_bytes(raw.pcap(day.tape.packets))
    return Capture(path)


def nanoseconds(time):
    whole, fraction = time.removesuffix("Z").split(".")
    return int(datetime.fromisoformat(whole + "Z").timestamp()) * SECOND + int(fraction)


def ids_of(orders):
    return {str(order.order_id) for order in orders if order.order_id}


class Explained:
    """A planted day, and the package's incidents sorted under the planted ones in which they begin."""

    def __init__(self, seed, folder):
        self.seed, self.day = seed, day_of(seed)
        self.capture = read(self.day, folder / "day.pcap")
        self.records = self.capture.explain().records()

    def found_in(self, planted):
        return [each for each in self.records if planted.start <= nanoseconds(each["start"]) <= planted.end]

    def pairs(self):
        return [(planted, record) for planted in self.day.planted for record in self.found_in(planted)]


@pytest.fixture(scope="module", params=SEEDS, ids="seed{}".format)
def explained(request, tmp_path_factory):
    return Explained(request.param, tmp_path_factory.mktemp("planted"))


def test_the_seeds_plant_every_kind_of_incident_and_many_in_ilink2():
    planted = [each for seed in FEW_SEEDS for each in day_of(seed).planted]

    assert {each.kind for each in planted} == {kind.__name__ for kind in KINDS}
    assert len({each.kind for each in planted if isinstance(each.trader.session, TimedFixSession)}) >= 8


def test_each_incident_is_found_once_and_nothing_else_is(explained):
    planted = explained.day.planted

    assert [(each.kind, len(explained.found_in(each))) for each in planted] == [
        (each.kind, 1) for each in planted
    ]
    assert explained.records == [record for _, record in explained.pairs()]


def test_each_has_its_cause_and_origin(explained):
    for planted, record in explained.pairs():
        assert record["cause"] in planted.verdict.causes, (planted.kind, record)
        assert record["origin"] in planted.verdict.origins, (planted.kind, record)


def test_each_holds_all_that_followed_and_ends_in_time(explained):
    for planted, record in explained.pairs():
        assert {record["cause"], *planted.verdict.codes} <= set(record["codes"]), (planted.kind, record)
        assert nanoseconds(record["end"]) <= planted.end, (planted.kind, record)


def test_each_names_its_session_orders_and_operator(explained):
    session_of = sessions_by_packet(explained.capture)
    for planted, record in explained.pairs():
        session, verdict, told = planted.trader.session, planted.verdict, (planted.kind, record)
        during = [each for each in session.sent if planted.start <= each.time <= planted.end]
        involved = [order for each in during for order in each.orders]

        assert record["session"] in {session_of[each.packet] for each in during}, told
        assert ids_of(verdict.orders) <= set(record["order_ids"]) <= ids_of(involved), told
        if verdict.operator:
            assert record["operators"] == [verdict.operator], told


def test_a_refused_cancel_has_an_origin_only_if_a_delay_cost_it_the_race(explained):
    blamed = {
        str(each.verdict.orders[0].order_id): each.verdict.race_origin
        for each in explained.day.planted
        if each.verdict.race_origin
    }

    refusals = [each for each in explained.capture.findings() if each["code"] == "cancel-rejected"]

    assert {each["order_ids"][0]: each["origin"] for each in refusals if each["origin"]} == blamed


def test_a_lost_race_has_the_margin_that_the_exchange_knows(explained):
    cancels = {each["order_id"]: each for each in explained.capture.latency() if each["request"] == "cancel"}
    for planted in explained.day.planted:
        if planted.verdict.lost_by:
            record = cancels[str(planted.verdict.orders[0].order_id)]
            # FIX gives TransactTime in whole milliseconds.
            slack = MILLISECOND if isinstance(planted.trader.session, TimedFixSession) else 0
            assert record["lost_by_ns"] == pytest.approx(planted.verdict.lost_by, abs=slack, rel=0), record
            assert record["retransmitted"] == (planted.kind == "cancel_dropped_by_the_network"), record


def test_the_offset_of_cmes_clock_changes_no_incident(explained, tmp_path):
    def verdicts(records):
        return [
            {key: value for key, value in each.items() if key not in ("text", "evidence")} for each in records
        ]

    in_step = read(PlantedDay(explained.seed, INCIDENTS_A_DAY), tmp_path / "in-step.pcap")

    assert verdicts(explained.records) == verdicts(in_step.explain())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_healthy_day_has_routine_findings_and_no_incident(seed, tmp_path):
    capture = read(PlantedDay(seed, 0, offset_of(seed)), tmp_path / "healthy.pcap")

    codes = {each["code"] for each in capture.findings() if each["severity"] != "info"}

    assert codes and codes <= {"cancel-rejected", "self-match-cancel"}
    assert capture.explain().records() == []
