"""The price at which each instrument's open position is valued."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.last_prices import last_fills
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import distinct
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.values import decimal_text
from ilinkdissect.native.constants import BILLION, LARGEST, NONE
from ilinkdissect.query.literals import DECIMAL, nearest, number

FAR_OFF = 5  # A mark so many times above or below the last fill is probably in other units.

GivenMarks = Mapping[Any, int | str | Decimal]  # a SecurityID or a symbol -> a wire price


class MarkPrice(NamedTuple):
    """A price in billionths, and where it is from."""

    price: int
    source: str


def last_public_trades(orders: Orders) -> dict[int, int]:
    """Return the price of each traded instrument's last public trade, if market data was asked for."""
    market = orders.analysis.options.market
    securities = distinct(np.append(orders.securities[1:], orders.fill_securities[1:])).tolist()
    if market is None or not securities:
        return {}
    from ilinkdissect.analysis.market.public_fills import last_trades

    return last_trades(orders, market.books(securities, orders.analysis.options.until)[1].books.table.array())


# Where a mark comes from if the user gives none, best first. Each gives prices by the instrument's key.
MARK_SOURCES: dict[str, Callable[[Orders], dict[int, int]]] = {
    "public-trade": last_public_trades,
    "last-fill": last_fills,
}


def mark_price(name: int | str, given: int | str | Decimal) -> int:
    """Return a wire price in billionths."""
    if isinstance(given, float):
        raise UsageError(f"the mark of {name} is a float, which is not exact; give text or a Decimal")
    text = str(given).strip()
    price = number(text) if DECIMAL.fullmatch(text) else None
    if price is None or (price * BILLION).denominator != 1 or abs(price * BILLION) > LARGEST:
        raise UsageError(f"the mark of {name}, {text[:40]!r}, is no wire price, such as 601025 or -12.5")
    return int(price * BILLION)


def marks_of(orders: Orders, given: GivenMarks) -> tuple[dict[int, MarkPrice], list[str]]:
    """Return the marks by instrument, and warnings about those that were given."""
    marks: dict[int, MarkPrice] = {}
    for source, prices_of in reversed(MARK_SOURCES.items()):
        marks |= {security: MarkPrice(price, source) for security, price in prices_of(orders).items()}
    warnings = []
    for name, text in given.items():
        price, securities = mark_price(name, text), _named(orders, str(name).strip())
        if not securities:
            warnings.append(f"the capture has no order or fill in {name}, so its mark is not used")
        for security in securities:
            old = marks.get(security)
            if old and old.source == "given" and old.price != price:
                raise UsageError(f"{name} has two marks, {decimal_text(old.price)} and {decimal_text(price)}")
            if old and min(price, old.price) > 0 and max(price, old.price) > FAR_OFF * min(price, old.price):
                warnings.append(
                    f"the mark of {name}, {decimal_text(price)}, is far from its last price, "
                    f"{decimal_text(old.price)}; a mark is a wire price, not a display price"
                )
            marks[security] = MarkPrice(price, "given")
    return marks, warnings


def _named(orders: Orders, name: str) -> list[int]:
    """Return the capture's instruments that have this SecurityID or symbol."""
    spellings = orders.analysis.spellings
    securities = distinct(np.append(orders.securities[1:], orders.fill_securities[1:])).tolist()
    symbols = {security: spellings.symbol(security) or "" for security in securities if security != NONE}
    found = [
        security
        for security, symbol in symbols.items()
        if name.removeprefix("#") == str(spellings.security_id(security)) or name.upper() == symbol.upper()
    ]
    is_listed = any(name.upper() == known.symbol.upper() for known in spellings.instruments.values())
    if not (found or is_listed or name.removeprefix("#").isdecimal()) and symbols:
        hint = nearest(name, filter(None, symbols.values())) if any(symbols.values()) else ""
        raise UsageError(
            f"no instrument has the symbol {name[:40]!r}{hint or '; give its SecurityID, or --instruments'}"
        )
    return found
