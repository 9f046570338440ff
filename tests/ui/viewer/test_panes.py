"""What the viewer's widgets do at their edges."""

from datetime import UTC, timedelta, timezone

from ilinkdissect import Selection
from ilinkdissect.ui.viewer.clock import ViewerClock
from tests.ui.viewer.test_viewer import ORDER, viewing


def test_the_clock_goes_through_each_zone_and_relative_time_and_back():
    clock = ViewerClock([UTC, timezone(timedelta(hours=1))], lambda: (0, 1))
    shown = []
    for _ in range(3):
        clock.turn((7, 3 * 10**9))
        shown.append(clock.text(10**9).strip())

    assert shown == ["01:00:01.000000000", "-2.000000000", "00:00:01.000000000"]


async def test_a_row_that_is_cut_says_so_until_it_is_scrolled_to_its_end():
    async with viewing(selection=Selection(ORDER), size=(80, 24), ready="Sent new order") as user:

        def first_row():
            return user.app.messages.list.render_line(1).text.rstrip(" ┃")

        assert first_row().endswith("…")
        await user.press(*"l" * 12)
        assert not first_row().endswith("…")


async def test_a_field_is_added_to_the_filter_that_is_in_force():
    async with viewing(selection=Selection(filter="name == NewOrderSingle")) as user:
        await user.sees(" of 280", "ClOrdID")
        await user.field("ClOrdID")
        await user.press("&")
        await user.sees('(name == NewOrderSingle) && ClOrdID == "', " 1 of 280")
