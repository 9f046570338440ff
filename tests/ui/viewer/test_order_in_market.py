"""The viewer follows an order through its market. Expected values are from captures/README.md."""

from ilinkdissect import Selection
from tests.ui.viewer.test_viewer import INCIDENT, viewing

SAMPLE = INCIDENT.with_name("market.pcap")


async def test_following_an_order_tells_what_it_saw_and_what_it_met():
    async with viewing(SAMPLE, Selection(clordids=["MISSED-1"]), size=(200, 40), market=True) as user:
        await user.sees("ESH6", "We saw 2 bid at 601150", "The offer that we saw was gone 41 µs before")
        await user.press("down")
        await user.sees("It met 2 bid at 601150")
