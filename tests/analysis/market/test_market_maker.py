"""Quotes with market data: their groups come from the wire, and their stories have a market."""

import pytest

from ilinkdissect import Selection
from testkit.market.mdp import BID
from testkit.quoter.desk import QuotingDesk
from testkit.quoter.dialects import Ilink3Quoting
from tests.analysis.market.scripted_feed import change
from tests.analysis.quotes.moves import CALL, PUT, WEEKLY, entry, place, statuses


@pytest.fixture
def desk(tape):
    session = Ilink3Quoting(tape)
    session.logon()
    return QuotingDesk(session, ["EW", "E1"])


def test_a_definition_tells_that_a_quote_is_outside_the_group_that_was_cancelled(desk, feed, market):
    place(desk, entry(CALL), entry(PUT))
    place(desk, entry(WEEKLY))
    desk.reject(desk.send([entry(CALL)]), 20)
    for instrument in (CALL, PUT, WEEKLY):
        feed.define(instrument)

    assert statuses(market(market=False)) == ["cancelled", "cancelled", "unknown"]
    assert statuses(market()) == ["cancelled", "cancelled", "working"]


def test_each_step_of_a_quotes_story_has_its_market(desk, feed, market):
    feed.open(bids=(99,), offers=(111,), instrument=CALL)
    place(desk, entry(CALL))
    feed.update(change(BID, 1, 99, 4), security_id=CALL.security_id)
    desk.fill(next(iter(desk.book.at(desk.session.tape.now))), 1)
    capture = market()

    (order,) = capture.orders(Selection(capture.fills().column("order_id")))

    sizes = [(event["event"], event["market"]["bid_qty"]) for event in order["events"]]
    assert sizes == [("new", 10), ("accepted", 10), ("fill", 4)]
