"""The look-up of a quote's fill. Expected values are from what each test sends, or captures/README.md."""

import re

import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.engine.engine import Engine
from testkit.network import SECOND, Tape
from testkit.quoter.desk import QuotingDesk
from testkit.quoter.dialects import DIALECTS
from testkit.quoter.messages import BY_INSTRUMENT, Entry, QuoteCancel, Terms
from testkit.quoter.random_day import RandomQuoting
from testkit.session import Exchange
from testkit.trading import BUY, SELL, Instrument
from tests.decode.traffic import run

SAMPLE = "captures/market-maker.pcap"
CALL, PUT = Instrument(41, "EWH6 C6000", "EW", "0.01"), Instrument(42, "EWH6 P6000", "EW", "0.01")


def entries(price):
    sides = {BUY: Terms(price, 10), SELL: Terms(price + 50, 10)}
    return [Entry(PUT, 2, 1, {BUY: Terms(777, 7)}), Entry(CALL, 1, 1, sides)]


def quoting_desk(dialect="ilink3"):
    session = DIALECTS[dialect](Tape(), Exchange(54), "MM1", "10.1.0.5:50001", "10.2.0.54:31000")
    session.logon()
    return QuotingDesk(session, ["EW"])


def saved(desk, folder):
    desk.tape.write(folder / "quotes.pcap")
    return Capture(folder / "quotes.pcap")


def story(capture, **options):
    (fill,) = capture.fills()
    (order,) = capture.orders(Selection([fill["order_id"]]), **options)
    return order


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_fill_is_told_with_the_quote_that_it_hit_and_the_cancel_that_removed_it(tmp_path, dialect):
    desk = quoting_desk(dialect)
    for price in range(100, 800, 100):  # A look-up samples only the first few.
        desk.accept(desk.send(entries(price)))
    desk.tape.wait(2 * SECOND)
    desk.fill((CALL, BUY), 4)
    desk.accept(desk.send(entries(0)[:1]))
    desk.cancel(QuoteCancel(BY_INSTRUMENT, ["EW"], [CALL]))
    capture = saved(desk, tmp_path)
    order = story(capture)

    assert [event["event"] for event in order["events"]] == ["new", "accepted", "fill", "cancel", "cancelled"]
    quoted, _, filled, _, cancelled = (event["text"] for event in order["events"])
    assert "bid 10 @ 700" in quoted
    assert "777" not in quoted
    assert re.search(r"Quote \w*7 was 2(\.0\d*)? s old", filled)
    assert cancelled == "Cancelled on request, by instrument"
    assert (order["is_quote"], order["status"]) == (True, "cancelled")
    packets = [message.packet for message in capture.messages(Selection([order["order_id"]]))]
    assert packets == [event["packet"] for event in order["events"]]


def test_a_story_ends_with_the_refresh_but_not_before_it_is_sent(tmp_path):
    desk = quoting_desk()
    desk.accept(desk.send(entries(100)))
    desk.fill((CALL, BUY), 4)
    desk.tape.wait(SECOND)
    for price in (200, 300):
        desk.accept(desk.send(entries(price)))
    capture = saved(desk, tmp_path)
    events = story(capture)["events"]
    earlier = story(capture, at=events[2]["time"])

    assert [event["text"] for event in events[3:]] == [
        "Refreshed #41 bid 10 @ 200, offer 10 @ 250, in quote 2",
        "Refresh accepted",
    ]
    assert (earlier["events"], earlier["status"], earlier["leaves_qty"]) == (events[:3], "working", 6)


def test_a_fill_that_fits_two_quotes_is_tied_to_neither(tmp_path):
    desk = quoting_desk()
    desk.accept(desk.send(entries(100)))
    refresh = desk.send(entries(100))
    desk.fill((CALL, BUY), 4)
    desk.accept(refresh)
    (event,) = story(saved(desk, tmp_path))["events"]
    assert event["text"].endswith("The capture does not show which mass quote was hit")


def test_an_ordinary_order_of_a_quoting_session_needs_no_whole_analysis(tmp_path, monkeypatch):
    desk = quoting_desk()
    desk.accept(desk.send(entries(100)))
    order = desk.session.place("1", CALL, BUY, 5, "90")
    desk.session.fill(order, 2)
    capture = saved(desk, tmp_path)
    monkeypatch.delattr(Engine, "analyse")
    (found,) = capture.orders(Selection([order.order_id]))
    assert (found["is_quote"], found["status"]) == (False, "working")


@pytest.mark.parametrize("dialect", DIALECTS)
def test_look_ups_agree_with_the_whole_analysis(tmp_path, dialect):
    capture = saved(RandomQuoting(3, dialect), tmp_path)
    whole = list(capture.orders())
    found = list(Capture(tmp_path / "quotes.pcap").orders(Selection([order["order_id"] for order in whole])))
    assert len(whole) > 5
    assert [{key: order[key] for key in whole[0]} for order in found] == whole
    assert all(any(event["event"] == "fill" for event in order["events"]) for order in found)


def test_an_extract_holds_the_story_and_a_search_says_that_it_does_not(tmp_path):
    order_id = list(Capture(SAMPLE).fills())[-1]["order_id"]
    run(
        SAMPLE,
        "--instruments",
        "captures/options.csv",
        "--order-id",
        order_id,
        "-w",
        tmp_path / "story.pcapng",
    )
    names = [message.name for message in Capture(tmp_path / "story.pcapng").messages()]
    assert names == ["MassQuote", "MassQuoteAck", "ExecutionReportTradeOutright", "QuoteCancelAck"]
    assert "the quote that was hit is not shown" in run("search", SAMPLE, "--order-id", order_id).stderr
