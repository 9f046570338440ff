"""What market data knows of an instrument, and order entry does not."""

from decimal import Context, Decimal
from typing import TYPE_CHECKING, NamedTuple

from ilinkdissect.model.values import decimal_text

if TYPE_CHECKING:
    from fractions import Fraction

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


class Worth(NamedTuple):
    """The money that one contract gains when its wire price rises by 1."""

    money: "Fraction"
    currency: str | None = None


class DetailedInstrument(Instrument):
    """An instrument of which more is known. To a caller who unpacks it, it is still a pair."""

    group: str | None = None
    worth: Worth | None = None


def with_details(instrument: Instrument, group: str | None, worth: Worth | None) -> Instrument:
    if group is None and worth is None:
        return Instrument(*instrument)
    detailed = DetailedInstrument(*instrument)
    detailed.group, detailed.worth = group, worth
    return detailed


def price_words(price: int, instrument: Instrument | None) -> str:
    """Return a wire price that is in units of 10^-9, followed by the displayed one if that differs."""
    text = decimal_text(price)
    if instrument is None or instrument.display_factor in (None, 1):
        return text
    return f"{text} ({instrument.display_price(text)})"


def listed_worth(instrument: Instrument | None) -> Worth | None:
    return instrument.worth if isinstance(instrument, DetailedInstrument) else None


def listed_group(instrument: Instrument | None) -> str | None:
    """Return the product group, which a cancel of quotes may name."""
    return instrument.group if isinstance(instrument, DetailedInstrument) else None
