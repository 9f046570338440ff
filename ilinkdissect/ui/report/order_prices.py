"""An order's own prices and the market's best ones, over its life. Times are capture times."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ilinkdissect.engine.books import BestPrices, PriceSpan, best_prices
from ilinkdissect.engine.engine import Engine
from ilinkdissect.model.instruments import EXACT
from ilinkdissect.model.table import Record
from ilinkdissect.model.values import BILLION
from ilinkdissect.ui.text.terminal import nanoseconds

PRICE_FIELDS = ["file", "packet", "Price", "LastPx"]
LOOKS = 300  # at the book, across a plot
MARGIN_SHARE = 8  # A plot begins and ends this fraction of the order's life away from it,
LEAST_MARGIN = BILLION // 1000  # and at least so far.
# By the names of events.
PRICED = ("new", "accepted", "triggered", "replaced", "status", "fill")
ENDINGS = ("cancelled", "eliminated", "rejected")
REFUSALS = ("rejected", "replace-rejected", "cancel-rejected", "business-reject")


class Point(NamedTuple):
    """A price from a time on, in units of 10^-9. None says that there is none."""

    time: int
    price: int | None


class OrderPrices(NamedTuple):
    """What an order's plot shows."""

    span: PriceSpan
    own: list[Point]
    fills: list[Point]
    refusals: list[Point]
    best: Sequence[BestPrices] = ()


def _units(price: str | None) -> int | None:
    return None if price is None else int(EXACT.multiply(Decimal(price), BILLION))


def _with_prices(events: Sequence[Record], messages: Sequence[Record]) -> Iterator[tuple[Record, Record]]:
    """Pair each event with its message. The mass quotes in a quote's timeline are not among its messages."""
    by_packet: dict[tuple[str, int], deque[Record]] = defaultdict(deque)
    for message in messages:
        by_packet[message["file"], message["packet"]].append(message)
    for event in events:
        own = by_packet[event["file"], event["packet"]]
        yield event, own.popleft() if own else dict.fromkeys(PRICE_FIELDS)


def own_prices(order: Record, messages: Sequence[Record], seen: range) -> OrderPrices | None:
    """`messages` are the order's, with their PRICE_FIELDS. `seen` has the times that the report covers."""
    timed = [(event, each) for event, each in _with_prices(order["events"], messages) if event["time"]]
    if order["security_id"] is None or not timed:
        return None
    own, fills, refusals = [], [], []
    price = None
    for event, prices in timed:
        time, name = nanoseconds(event["time"]), event["event"]
        if name in PRICED and prices["Price"] is not None:
            price = _units(prices["Price"])
        if name == "fill":
            fills.append(Point(time, _units(prices["LastPx"])))
        elif name in REFUSALS:
            refusals.append(Point(time, price))
        if name in PRICED or name in ENDINGS:
            own.append(Point(time, price))
    times = [nanoseconds(event["time"]) for event, _ in timed]
    first, last = min(times), max(times)
    if order["status"] == "working":
        last = max(last, seen.stop - 1)
    elif own:
        own[-1] = Point(own[-1].time, None)
    margin = max((last - first) // MARGIN_SHARE, LEAST_MARGIN)
    start, end = min(first, max(first - margin, seen.start)), max(last, min(last + margin, seen.stop - 1))
    return OrderPrices(PriceSpan(order["security_id"], start, max(end, start + 1)), own, fills, refusals)


def with_best_prices(engine: Engine, orders: Sequence[OrderPrices | None]) -> list[OrderPrices | None]:
    """Add the market's prices to each. An order whose instrument has no book becomes None."""
    spans = [each.span for each in orders if each]
    found = dict(zip(spans, best_prices(engine, spans, LOOKS), strict=True)) if spans else {}
    return [each._replace(best=found[each.span]) if each and found[each.span] else None for each in orders]
