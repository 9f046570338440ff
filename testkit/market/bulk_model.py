"""The size of the benchmark's market day, and its answers. This imports neither numpy nor scapy."""

from dataclasses import dataclass, field

from testkit.bulk.model import Truth


@dataclass(frozen=True)
class MarketShape:
    """The fewest market data packets that it has, on both lines together."""

    packets: int


@dataclass
class MarketTruth(Truth):
    """The answers of the order flow, and those of the market."""

    market_packets: int = 0
    levels: list[dict] = field(default_factory=list)  # Every book at the end.
    midday_markets: list[dict] = field(
        default_factory=list
    )  # The market at each message of the midday order.
