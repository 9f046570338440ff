"""What market data knows of an instrument, and order entry does not."""

from decimal import Context, Decimal
from typing import NamedTuple

EXACT = Context(prec=400)  # So many digits that no product is ever rounded.


class Instrument(NamedTuple):
    """A SecurityID's symbol, and the factor that turns its wire prices into those on a trader's screen."""

    symbol: str
    display_factor: Decimal | None = None

    def display_price(self, wire_price: str) -> str:
        """Return the price as a screen shows it; without a factor, as it is."""
        if self.display_factor is None:
            return wire_price
        return f"{EXACT.multiply(Decimal(wire_price), self.display_factor).normalize(EXACT):f}"


class GroupedInstrument(Instrument):
    """An instrument whose product group is known. To a caller who unpacks it, it is still a pair."""

    group: str


def with_group(instrument: Instrument, group: str) -> Instrument:
    grouped = GroupedInstrument(*instrument)
    grouped.group = group
    return grouped


def listed_group(instrument: Instrument | None) -> str | None:
    """Return the product group, which a cancel of quotes may name."""
    return instrument.group if isinstance(instrument, GroupedInstrument) else None
