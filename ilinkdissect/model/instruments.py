"""What market data knows of an instrument, and order entry does not."""

from decimal import Context, Decimal
from typing import NamedTuple

EXACT = Context(prec=400)


class Instrument(NamedTuple):
    symbol: str
    display_factor: Decimal | None = None

    def display_price(self, wire_price: str) -> str:
        """Return the price as a screen shows it; without a factor, as it is."""
        if self.display_factor is None:
            return wire_price
        return f"{EXACT.multiply(Decimal(wire_price), self.display_factor).normalize(EXACT):f}"
