"""The geometry of the plot of an order's price and fills over the best bid and offer."""

import math
from collections.abc import Callable, Iterable, Sequence

from ilinkdissect.model.values import decimal_text, divide_up
from ilinkdissect.ui.report.clock import Clock
from ilinkdissect.ui.report.order_prices import OrderPrices, Point
from ilinkdissect.ui.report.plots import BOTTOM, RIGHT, TOP, WIDTH, Plot, Ticks, TimeAxis, TimeSpan

PRICE_TICKS = 7
LABEL_REACH = 56  # Half the width of a time to the microsecond.
INSET = 8  # Keeps the highest and lowest prices off the edges.


def _price_axis(prices: set[int]) -> tuple[Callable[[int], float], Ticks]:
    """Return the height of a price, and ticks at prices that could trade."""
    low, high = min(prices), max(prices)
    tick = math.gcd(*(price - low for price in prices)) or 1
    step = tick * max(divide_up((high - low) // tick, PRICE_TICKS), 1)

    def y(price: int) -> float:
        share = (price - low) / (high - low) if high > low else 0.5
        return round(BOTTOM - INSET - (BOTTOM - TOP - INSET) * share, 1)

    return y, [(y(price), decimal_text(price)) for price in range(low, high + 1, step)]


def _steps(points: Iterable[Point], axis: TimeAxis, y: Callable[[int], float]) -> str:
    """Draw each price until the next point, and leave a gap where there is none."""
    path, last = [], None
    for time, price in points:
        if price == last:
            continue
        if last is not None:
            path.append(f"H{axis.x(time)}")
        if price is not None:
            path.append(f"M{axis.x(time)} {y(price)}" if last is None else f"V{y(price)}")
        last = price
    return "".join(path) + ("" if last is None else f"H{RIGHT}")


def price_plot(prices: OrderPrices | None, clock: Clock) -> Plot | None:
    if prices is None:
        return None
    axis = TimeAxis(TimeSpan(prices.span.start, prices.span.end), clock)
    # The order's own line is wide and drawn first, so that the market's still shows at the same price.
    lines: dict[str, Sequence[Point]] = {
        "own": _one_a_column(prices.own, axis),
        "bid": [Point(each.time, each.bid) for each in prices.best],
        "offer": [Point(each.time, each.offer) for each in prices.best],
    }
    marked = {"fill": prices.fills, "fault": prices.refusals}
    known = {
        price for points in (*lines.values(), *marked.values()) for _, price in points if price is not None
    }
    if not known:
        return None
    y, ticks = _price_axis(known)
    marks = {  # What falls on one spot is drawn once.
        (round(axis.x(time) / 2) * 2, y(price), kind): None
        for kind, points in marked.items()
        for time, price in points
        if price is not None
    }
    paths = {style: _steps(points, axis, y) for style, points in lines.items()}
    times = [(x, label) for x, label in axis.ticks if x + LABEL_REACH <= WIDTH]
    return Plot(times, ticks, paths, marks=list(marks))


def _one_a_column(points: Sequence[Point], axis: TimeAxis) -> list[Point]:
    """Keep the last price in each unit of the width, since an order can be replaced 100,000 times."""
    return list({(round(axis.x(point.time)), point.price is None): point for point in points}.values())
