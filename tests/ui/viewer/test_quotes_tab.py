"""The viewer on a market maker's capture. Expected values are from captures/README.md."""

from ilinkdissect import Selection
from tests.ui.viewer.test_viewer import INCIDENT, viewing

MARKET_MAKER = INCIDENT.with_name("market-maker.pcap")


async def test_the_quotes_tab_lists_each_side_and_opens_its_messages():
    async with viewing(MARKET_MAKER, size=(80, 24), ready="7 Quotes") as user:
        await user.press("7")
        await user.sees("14 quotes", "#43000101", "offer", "Cancelled on request")
        await user.press("enter")
        await user.sees("The bid in #43000101", "MassQuoteAck", "QuoteCancelAck")


async def test_without_quotes_there_is_no_such_tab():
    async with viewing() as user:
        await user.press("7")
        await user.sees("The capture has no quotes")
        assert "7 Quotes" not in user.screen


async def test_following_a_quotes_fill_tells_its_story():
    fills = Selection(filter="LastQty == 15")
    async with viewing(MARKET_MAKER, fills, ready="7 Quotes") as user:
        await user.sees("1 of")
        await user.press("f")
        await user.sees(
            "Quoted #43000103",
            "Quote accepted",
            " s old",
            "protection (F). This quote is in doubt",
        )
