"""With market data among the messages, the viewer's places differ from the analysis's numbers."""

from contextlib import closing
from pathlib import Path

import pytest

from ilinkdissect import Capture, Selection
from ilinkdissect.engine.analysed import Scope
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.engine.tables import make_table
from ilinkdissect.results.columns import Chosen
from ilinkdissect.ui.viewer.backend.browser import Browser

SAMPLE = Path(__file__).parents[4] / "captures" / "market.pcap"
ORDER = Selection(["6400000000701"])


@pytest.fixture
def browser():
    with closing(Browser(open_capture(SAMPLE, market=True))) as browser:
        browser.loader.analysing.thread.join()
        yield browser
    assert browser.pool.failure is None


def listed(browser, listing):
    listing.task.thread.join()
    return [message.record() for message in browser.block(listing.ids())]


def printed(selection):
    return [message.record() for message in Capture(SAMPLE, market=True).messages(selection)]


@pytest.mark.parametrize(
    "text", ["template in {48, 525}", "finding", "order.status == filled", "session.id == 0"]
)
def test_a_filter_lists_what_the_command_line_prints(browser, text):
    assert listed(browser, browser.select(Selection(filter=text))) == printed(Selection(filter=text)) != []


def test_an_order_is_listed_with_its_market_data_however_it_is_reached(browser):
    expected, table = printed(ORDER), make_table("orders", Scope(browser.analysed, Chosen()))
    named = browser.select(ORDER)
    assert listed(browser, named) == expected
    public = next(
        place for place, each in zip(named.ids(), expected, strict=True) if each["protocol"] == "mdp3"
    )

    assert listed(browser, browser.follow(int(public))) == expected
    assert (
        listed(browser, browser.follow_row(table, table.column("order_id").index("6400000000701")))
        == expected
    )
    own = [place for place, each in zip(named.ids(), expected, strict=True) if each["protocol"] == "ilink3"]
    assert sorted(named.story.events) == own
    assert browser.analysed.counterpart(own[0]) == own[1]
    browser.loader.analysed = None
    assert listed(browser, browser.select(ORDER)) == expected


def test_findings_and_packets_lead_to_the_right_messages(browser):
    packets = {each["code"]: each["packet"] for each in Capture(SAMPLE, market=True).findings()}

    for code in ("feed-gap", "order-rejected"):
        place = browser.first_from_packet(str(SAMPLE), packets[code])
        assert browser.block(browser.everything.ids(place, place + 1))[0].packet == packets[code]
        assert code in [flag.code for flag in browser.analysed.flags[place]]
