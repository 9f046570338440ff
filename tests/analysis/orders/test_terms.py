"""Who sent an order, how it was to trade, and how its fills came."""

import pytest

from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Ilink3Session
from testkit.network import MILLISECOND, SECOND
from testkit.trading import BUY, ES_MARCH, FILL_AND_KILL, GOOD_TILL_CANCEL, SELL
from tests.analysis.answers import rows
from tests.analysis.copies import Copier


@pytest.fixture(params=[Ilink3Session, Ilink2Session])
def session(request, tape):
    session = request.param(tape)
    session.logon()
    return session


def test_an_order_keeps_its_terms_and_the_operator_who_entered_it(session, read):
    display = {"DisplayQty": 2} if isinstance(session, Ilink3Session) else {"tag210": 2}
    session.operator = "Alice"
    iceberg = session.place("ICE", ES_MARCH, BUY, 10, "100", time_in_force=GOOD_TILL_CANCEL, **display)
    session.operator = "bob"
    session.trigger(session.place("STOP", ES_MARCH, SELL, 1, "90", stop_px="95"))
    session.place("FAK", ES_MARCH, BUY, 1, "100", time_in_force=FILL_AND_KILL)
    session.accept(session.cancel(iceberg))

    assert rows(read().orders(), "operator", "order_type", "time_in_force", "stop_px", "display_qty") == [
        ("ALICE", "limit", "gtc", None, 2),
        ("BOB", "stop-limit", "day", "95", None),
        ("BOB", "limit", "fak", None, None),
    ]


def test_a_fill_has_the_clordid_of_its_time_and_the_way_that_it_came(session, tape, read):
    copier = Copier(tape)
    order = session.place("FIRST", ES_MARCH, BUY, 10, "100", time_in_force=GOOD_TILL_CANCEL)
    session.fill(order, 1)
    session.accept(session.replace(order, "SECOND", price="101"))
    session.drop()
    copier.send(copier.of_fill(session.fill(order, 2)))
    tape.wait(SECOND)
    session.reconnect()
    session.drop()
    copier.send(copier.of_fill(session.fill(order, 3)))

    assert rows(read().fills(), "qty", "clordid", "source", "operator") == [
        (1, "FIRST", "live", "ALGO_DESK1"),
        (2, "SECOND", "replay", "ALGO_DESK1"),
        (3, "SECOND", "drop-copy", "ALGO_DESK1"),
    ]


def test_the_sessions_own_report_gives_the_time_even_after_its_copy(tape, read):
    session, copier = Ilink3Session(tape), Copier(tape)
    session.logon()
    order = session.place("A", ES_MARCH, BUY, 10, "100", time_in_force=GOOD_TILL_CANCEL)
    session.drop()
    traded_after = tape.now = tape.now // MILLISECOND * MILLISECOND + 5 * MILLISECOND
    copier.send(copier.of_fill(session.fill(order, 2)))
    session.reconnect()

    (fill,) = read().fills()

    assert 0 < int(fill["transact_time"][-10:-1]) - traded_after % SECOND < MILLISECOND
