"""The market around an order's events and fills, in words."""

from collections.abc import Iterator

from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.table import Record
from ilinkdissect.model.values import duration_text
from ilinkdissect.ui.text.terminal import Terminal

INDENT = 4
NO_BOOK = "The capture has no book for this instrument."


def prices_words(event: Record, instrument: Instrument | None) -> str:
    """Return the best prices of an event that has a `market`, as in "We saw 75 bid at 5012, ...\""""
    market = event["market"]
    if market is None:
        return ""

    def side(name: str, verb: str) -> str:
        price = market[name]
        if price is None:
            return f"no known {name}"
        if instrument and instrument.display_factor not in (None, 1):
            price = f"{price} ({instrument.display_price(price)})"
        return f"{market[f'{name}_qty']:,} {verb} at {price}"

    subject = "We saw" if event["direction"] == "to-cme" else "It met"
    return f"{subject} {side('bid', 'bid')} and {side('offer', 'offered')}."


def market_words(event: Record, instrument: Instrument | None) -> str:
    """Return all that market data tells of an event, which is nothing if that was not asked for."""
    if "market" not in event:
        return ""
    return " ".join(filter(None, (prices_words(event, instrument), event["market_text"])))


def with_market_lines(
    terminal: Terminal, lines: Iterator[str], events: list[Record], instrument: Instrument | None
) -> Iterator[str]:
    """Put the market under a timeline's lines, which begin with a heading. Prices show when they change."""
    yield next(lines)
    last = None
    for line, event in zip(lines, events, strict=True):
        yield line
        if event["market"] != last:
            yield from terminal.wrapped(prices_words(event, instrument), INDENT, "dim")
        if event["market_text"]:
            yield from terminal.wrapped(event["market_text"], INDENT, "magenta")
        last = event["market"]
    if last is None:
        yield terminal.paint(NO_BOOK, "dim")


def public_trade_cell(fill: Record) -> str:
    """Return the packet of a fill's public trade, and how long after the fill that came."""
    if fill.get("public_packet") is None:
        return ""
    lead = fill["lead_ns"]
    when = "" if lead is None else f" ({'+' if lead >= 0 else ''}{duration_text(lead)})"
    return f"{fill['public_packet']}{when}"
