"""The plot of an order's price and fills over the best bid and offer."""

from datetime import UTC

from ilinkdissect.engine.books import BestPrices, PriceSpan
from ilinkdissect.ui.report.clock import Clock
from ilinkdissect.ui.report.order_prices import OrderPrices, Point, own_prices
from ilinkdissect.ui.report.plots import LEFT, RIGHT
from ilinkdissect.ui.report.price_plot import price_plot
from tests.ui.report.test_plots import SECOND, at
from tests.ui.report.test_report import report

SAMPLE = "captures/market.pcap"
CLOCK = Clock(UTC, {"first_time": at(0), "last_time": at(48)})
SPAN = PriceSpan(1, 0, 48 * SECOND)
UNIT = 10**9  # A price of 1.
TITLE = "price and fills over the best bid and offer"


def x(second):
    return float(LEFT + (RIGHT - LEFT) * second // 48)


def prices_of(status, *events):
    records = [
        {"file": "a", "packet": packet, "time": at(second), "event": name, "Price": price, "LastPx": last}
        for packet, (second, name, price, last) in enumerate(events)
    ]
    return own_prices(
        {"security_id": 1, "status": status, "events": records}, records, range(48 * SECOND + 1)
    )


def test_an_order_keeps_its_price_until_a_replace_is_accepted_and_ends_with_its_last_fill():
    prices = prices_of(
        "filled",
        (8, "new", "100", None),
        (9, "replace", "105", None),
        (10, "replace-rejected", None, None),
        (11, "replaced", "101.5", None),
        (12, "fill", "101.5", "101"),
        (16, "cancel-rejected", None, None),
    )

    assert prices.own == [(8 * SECOND, 100 * UNIT), (11 * SECOND, 101_500_000_000), (12 * SECOND, None)]
    assert prices.fills == [(12 * SECOND, 101 * UNIT)]
    assert prices.refusals == [(10 * SECOND, 100 * UNIT), (16 * SECOND, 101_500_000_000)]
    assert prices.span == (1, 7 * SECOND, 17 * SECOND)


def test_a_working_order_is_drawn_to_the_end_of_the_capture_and_no_further():
    prices = prices_of("working", (8, "accepted", "100", None))

    assert prices.own == [(8 * SECOND, 100 * UNIT)]
    assert prices.span.end == 48 * SECOND


def test_a_line_breaks_where_the_book_is_not_known_and_a_price_of_zero_is_a_price():
    best = [BestPrices(0, -UNIT, 0), BestPrices(12 * SECOND, None, 0), BestPrices(24 * SECOND, 0, UNIT)]

    plot = price_plot(OrderPrices(SPAN, [], [Point(36 * SECOND, 0)], [], best), CLOCK)

    y = {label: height for height, label in plot.y_ticks}
    assert y["-1"] > y["0"] > y["1"]
    assert plot.paths["bid"] == f"M{x(0)} {y['-1']}H{x(12)}M{x(24)} {y['0']}H{RIGHT}"
    assert plot.paths["offer"] == f"M{x(0)} {y['0']}H{x(24)}V{y['1']}H{RIGHT}"
    assert plot.marks == [(x(36), y["0"], "fill")]


def test_an_order_replaced_all_day_still_makes_a_small_plot():
    own = [Point(number * SECOND // 1000, number % 7 * UNIT) for number in range(48_000)]

    plot = price_plot(OrderPrices(SPAN, own, [], [], [BestPrices(0, 0, UNIT)]), CLOCK)

    assert plot.paths["own"].count("V") <= RIGHT - LEFT


def test_the_report_plots_an_order_and_tells_its_market_only_with_market_data():
    page = report(SAMPLE, "--market", "--clordid", "QUEUE-1")

    assert page.html.count(TITLE) == 1
    assert page.html.count('class="mark fill"') == 3  # Two fills, and the key.
    assert "ahead of it in the queue" in page["orders"]
    assert TITLE not in report(SAMPLE, "--clordid", "QUEUE-1").html


def test_the_order_of_a_quote_is_reported_though_its_timeline_has_other_messages():
    page = report("captures/market-maker.pcap", "--market", "-Y", "name == ExecutionReportTradeOutright")

    assert "Filled" in page["orders"]


def test_an_order_whose_instrument_has_no_book_has_no_plot():
    assert TITLE not in report("captures/futures.pcap", "--market", "--clordid", "ORD-0001").html
