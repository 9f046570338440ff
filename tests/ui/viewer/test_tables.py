"""The tabs of a whole day. Expected values are from the bad afternoon in captures/README.md."""

import re

import pytest

from ilinkdissect import Selection
from ilinkdissect.query import patterns
from ilinkdissect.ui.viewer.keys import TABS
from ilinkdissect.ui.viewer.sorting import sort_word
from ilinkdissect.ui.viewer.tab import Sorting
from testkit.ilink3 import Ilink3Session
from testkit.network import Tape
from testkit.trading import BUY, ES_MARCH, SELL
from tests.ui.viewer.test_viewer import INCIDENT, viewing

AFTERNOON = INCIDENT.with_name("bad-afternoon.pcap.gz")
LATE_CANCEL = "6400000001032"
GOOD_TILL = "6400000001046"
RUNAWAY = r'matches r"^(.|..|...)*\d{9}$"'


@pytest.fixture
def three_orders(tmp_path):
    """B buys 4 of its 100 and then the rest. A and C stay working."""
    tape = Tape()
    session = Ilink3Session(tape)
    session.logon()
    order = session.place("B", ES_MARCH, BUY, 100, "99950")
    session.fill(order, 4)
    session.place("C", ES_MARCH, SELL, 9, "601300")
    session.fill(order, 96)
    session.place("A", ES_MARCH, BUY, 20, "601200")
    return tape.write(tmp_path / "a.pcap")


def listed(user, key):
    rows = user.app.page.rows
    return [rows.record(place)[key] for place in range(rows.count)]


def under_cursor(user):
    rows = user.app.page.rows
    return rows.record(rows.cursor)


async def test_incidents_are_marked_listed_and_opened():
    async with viewing(AFTERNOON, ready="Incidents (4)") as user:
        strip = next(line for line in user.screen.splitlines() if line.startswith(" incidents"))
        assert strip.count("!") == 4 and "W" not in strip
        await user.press("8")
        await user.sees("4 incidents", "ALGO_TREND sent", "3 cancels that lost fairly")
        assert listed(user, "cause")[0] == "throttled"
        await user.answer(":", "19:12")
        await user.until(lambda: under_cursor(user)["cause"] == "trade-bust")
        await user.press("enter")
        await user.sees("19:13:00", "Fields")
        assert user.app.messages.list.count < 5
        await user.press("escape")
        await user.sees("4 incidents")


async def test_findings_are_folded_until_a_key_unfolds_them(tmp_path):
    async with viewing(AFTERNOON, size=(80, 24)) as user:
        await user.press("5")
        await user.sees("▸ 751", "752 errors")
        folds = user.app.page.rows.count
        assert folds < 20
        await user.press(*"j" * listed(user, "code").index("throttled"), "x")
        await user.until(lambda: user.app.page.rows.count > 751)
        assert (under_cursor(user)["code"], under_cursor(user)["count"]) == ("throttled", 1)
        await user.press("j", "j", "x")
        await user.until(lambda: user.app.page.rows.count == folds)
        assert under_cursor(user)["count"] == 751
        await user.answer("e", str(tmp_path / "all.csv"))
        await user.sees("Wrote 1,5")
        await user.press("enter")
        await user.sees("throttled x751", "751 of")


async def test_positions_are_grouped_and_filtered_and_rates_name_the_throttled():
    async with viewing(AFTERNOON) as user:
        await user.press("9")
        await user.sees("by account", "FUND7", "PROP2")
        await user.press("v")
        await user.sees("Positions are by operator", "DESK_AGENCY")
        await user.answer("/", "account == fund7 && source == replay")
        await user.sees("bought 40, sold 0, net +40", "1 position ")
        await user.answer("/", "net > 200")
        await user.sees("1 of", "ALGO_TREND")
        await user.press("0")
        await user.sees("CME throttled session 1 ABC/64", "ALGO_TREND", "messages sent")
        assert listed(user, "peak_3s")[0] >= 2251
        await user.press("enter")
        await user.sees("The busiest 3 s of common messages in session 1")


async def test_a_table_is_sorted_by_a_key_or_a_click(three_orders):
    async def shows(*names):
        await user.until(lambda: listed(user, "clordids") == [[name] for name in names])

    async with viewing(three_orders, ready="NewOrderSingle") as user:
        await user.press("2")
        await user.sees("2 working, 1 filled; quantity 129, filled 100")
        await user.answer("s", "qty")
        await shows(*"CAB")
        await user.sees("Qty▲")
        await user.press("S")
        await shows(*"BAC")
        await user.answer("s", "-pri")  # 99950 is the least, though not as a text.
        await shows(*"CAB")
        await user.answer("s", "-avg_price")  # Those without one come last.
        await shows(*"BCA")
        heading = next(line for line in user.screen.splitlines() if "ClOrdID" in line)
        await user.pilot.click("#orders #rows", (heading.index("ClOrdID"), 0))
        await shows(*"ABC")
        await user.answer("s", "")
        await shows(*"BCA")
        await user.answer("s", "colour")
        await user.sees("there is no such column")


@pytest.mark.parametrize("capture", ["market.pcap", "market-maker.pcap"])
async def test_every_column_of_every_tab_sorts(capture):
    async with viewing(INCIDENT.with_name(capture), market=True) as user:
        for name, page in list(user.app.pages.items())[1:]:
            await user.press(TABS[name])
            if user.app.page is not page:
                continue
            await user.until(lambda: page.rows.prepared is not None)  # noqa: B023
            keys = user.app.tables.keys(page.question)
            for heading in page.tab.headings:
                key = page.tab.sort_keys.get(heading, sort_word(heading))
                assert callable(key) or name == "positions" or set(key.split()) <= set(keys), heading
            for column in (*page.tab.headings, *keys):
                page.sort_by(Sorting(column, True))
                page.preparing.thread.join()
                assert sorted(page.preparing.result.order) == list(range(page.rows.count)), column


async def test_the_bar_filters_a_tables_rows_until_esc(three_orders):
    async with viewing(three_orders, ready="NewOrderSingle") as user:
        await user.press("2")
        await user.sees("3 orders")
        await user.press("/", *"stat", "tab", *"==w", "tab")
        await user.sees("Filter: status==working", "keeps the rows that pass")
        await user.press("enter")
        await user.sees("2 of 3 orders", "2 working; quantity 29")
        await user.answer("/", "status == wroking")
        await user.sees("No order passes", "did you mean working")
        await user.press("escape")
        await user.sees("quantity 129")
        await user.answer("/", "LastQty == 4")
        await user.sees("messages: LastQty == 4", "1 order")
        await user.answer("/", "staus == working")
        await user.sees("✗", "did you mean status")


async def test_going_to_a_packet_stays_on_the_tab(three_orders):
    async with viewing(three_orders, ready="NewOrderSingle") as user:
        await user.press("3")
        await user.sees("2 fills", "bought 100, sold 0")
        await user.answer(":", str(under_cursor(user)["packet"] + 1))
        await user.until(lambda: under_cursor(user)["qty"] == 96)
        await user.answer(":", "9999")
        await user.sees("That is after the last fill")
        assert user.app.page.id == "fills"


async def test_one_key_winds_orders_and_positions_back_to_a_message(three_orders):
    async with viewing(three_orders, Selection(filter="ClOrdID == C"), ready="2 of") as user:
        await user.press("a", "escape", "2")  # C has been sent, and not yet answered.
        await user.sees("As of ", "2 orders", "96 left")
        assert listed(user, "status") == ["working", "unanswered"]
        await user.press("j", "enter")
        await user.sees("Sent new order C")
        await user.press("escape", "9")
        await user.sees("As of ", "bought 4, sold 0")
        await user.press("a")
        await user.sees("bought 100, sold 0", "as of the end")
        assert "As of 1" not in user.screen


async def test_quotes_are_wound_back_too():
    fill = Selection(filter="LastQty == 15")
    async with viewing(INCIDENT.with_name("market-maker.pcap"), fill, ready="7 Quotes") as user:
        await user.sees("1 of")
        await user.press("a", "escape", "7")
        await user.sees("As of ", " Total ")
        assert "working" in listed(user, "status")
        await user.press("a")
        await user.sees("14 quotes", "Cancelled on request")
        assert "working" not in listed(user, "status")


async def test_a_narrow_screen_has_the_trade_before_the_ids():
    async with viewing(AFTERNOON, Selection(filter=f"OrderID == {GOOD_TILL}"), size=(80, 24)) as user:
        await user.sees("Copy: ExecReport")
        assert re.search(r"ABC/64 +← ExecTradeOutright Buy 40 #\d+ @ \d+", user.screen)
        await user.press("2")
        await user.sees("1 order")
        assert re.search(rf"19:\d\d:\d\d\.\d+ buy +\d+ \S+ +\d+ \w+ +40 {GOOD_TILL}", user.screen)
        await user.press("3")
        await user.sees("1 fill")
        assert re.search(r"buy +40 \S+ +\d+ FUND7", user.screen)


async def test_following_a_late_cancel_gives_the_verdict():
    async with viewing(AFTERNOON, size=(80, 24)) as user:
        await user.answer("/", LATE_CANCEL)
        await user.sees("Too late (packet", "on the way to CME", "would have won")


async def test_two_messages_are_compared_field_by_field(three_orders):
    async with viewing(three_orders, Selection(filter="name == NewOrderSingle"), ready="3 of") as user:
        await user.press("d")
        await user.sees("Mark two messages")
        await user.press("m", "m", "d")
        await user.sees("Different: ")
        different, same = user.screen.split("The same: ")
        assert re.search(r"38 OrderQty +100 +9\b", different)
        assert re.search(r"54 Side +1 \(Buy\) +2 \(Sell\)", different)
        assert "SecurityID" in same and "SecurityID" not in different


async def test_a_fill_is_compared_with_the_report_inside_its_drop_copy():
    fills = Selection(filter=f"OrderID == {GOOD_TILL} && LastQty == 40")
    async with viewing(AFTERNOON, fills, size=(160, 120), ready="2 of") as user:
        await user.press("m", "d")
        await user.sees("Copy of ExecutionReport", "The same: ")
        same = user.screen.split("The same: ")[1]
        assert re.search(r"32 LastQty +40 +40", same) and "ManualOrderIndicator" in same


async def test_credentials_are_not_said_to_be_the_same():
    async with viewing(selection=Selection(filter="name == Negotiate"), ready=" of 280") as user:
        await user.until(lambda: user.app.messages.list.count > 1)
        await user.press("m", "m", "d")
        await user.sees("Masked, so not compared: 2 fields")


async def test_a_runaway_pattern_ends_in_an_error_and_can_be_cancelled(monkeypatch):
    async with viewing() as user:
        monkeypatch.setattr(patterns, "SPARE_SECONDS", 0.05)
        await user.answer("/", f"Text {RUNAWAY}")
        await user.sees("takes too long")
        await user.press("2")  # A table that it limits is no answer either.
        await user.sees("takes too long", "messages: Text")
        await user.press("escape", "escape", "5")
        await user.answer("/", f"text {RUNAWAY}")
        await user.sees("takes too long")
        await user.press("1")

        monkeypatch.setattr(patterns, "SPARE_SECONDS", 4)
        await user.answer("/", f"Text {RUNAWAY}")
        search = user.app.messages.view.listing.task
        await user.press("escape")
        await user.sees(" 280 messages", "Negotiate")
        assert search.is_cancelled


async def test_the_book_is_wound_back_with_our_orders_in_it():
    late = Selection(filter="ClOrdID == REST-1")
    async with viewing(INCIDENT.with_name("market.pcap"), late, market=True) as user:
        await user.sees("2 of")
        await user.press("b")
        await user.sees("2 books", "REST-1", "REST-2")
        assert not any(listed(user, "stale"))
        await user.answer(":", "14:30:13.9")  # Both lines have lost a packet.
        await user.sees("As of 14:30:13.9", "2 books")
        await user.answer("/", "symbol == ESH6 && level == 1 && !implied")
        await user.sees("2 of ", "1 book", "Stale: ")
        assert listed(user, "side") == ["bid", "offer"]
        await user.press("1", "G", "a", "b")
        await user.sees("As of 14:30:19", "(REST-1)")
        assert "REST-2" not in user.screen


async def test_without_market_data_there_is_no_book():
    async with viewing() as user:
        await user.press("b")
        await user.sees("open the capture with --market")
