"""Say what some fills traded, and what they are worth now."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache

from ilinkdissect.analysis.orders.columns import FillCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.instruments import listed_worth
from ilinkdissect.model.sides import SIDES
from ilinkdissect.model.values import decimal_text, listed, money_text, plural
from ilinkdissect.native.constants import BILLION, NONE

VERBS = {"buy": "bought", "sell": "sold", None: "traded"}
NAMED = 2  # Of more instruments or operators, only the number is told.
AVERAGE_PLACES = 10**7  # An average is rounded to hundredths of a wire price.

Lots = list[tuple[int, int]]  # quantities and their prices


class TradeWords:
    """Words fills by instrument and side."""

    def __init__(self, orders: Orders, marks: Callable[[], Mapping[int, int]]) -> None:
        self._marks = cache(marks)
        self._orders = orders
        self._spellings = orders.analysis.spellings

    def _lots(self, fills: Ints) -> dict[tuple[int, str | None], Lots]:
        found = defaultdict(list)
        rows = self._orders.fills[fills][:, [FillCol.SIDE, FillCol.QTY, FillCol.PRICE]].tolist()
        for security, (side, qty, price) in zip(
            self._orders.fill_securities[fills].tolist(), rows, strict=True
        ):
            found[security, SIDES.get(side)].append((qty, price))
        return found

    def who(self, fills: Ints) -> str:
        """Return such as "ALGO_1 (account A1)"."""
        orders = self._orders
        operators = _names(orders.operators.of_fills(fills), orders.operators.names)
        accounts = _names(orders.accounts.of_fills(fills), orders.accounts.names)
        who = listed(operators) if 0 < len(operators) <= NAMED else "the session"
        if not accounts:
            return who
        if len(accounts) > NAMED:
            return f"{who} ({len(accounts):,} accounts)"
        return f"{who} (account{'s' if len(accounts) > 1 else ''} {listed(accounts)})"

    def traded(self, fills: Ints) -> str:
        """Return such as "bought 340 ESH6 at an average of 601200"."""
        lots = self._lots(fills)
        instruments = {security for security, _ in lots}
        if len(instruments) <= NAMED:
            return listed(self._side_words(security, side, own) for (security, side), own in lots.items())
        totals: dict[str | None, int] = defaultdict(int)
        for (_, side), own in lots.items():
            totals[side] += sum(qty for qty, _ in own)
        sides = listed(f"{VERBS[side]} {plural(qty, 'lot')}" for side, qty in totals.items())
        return f"{sides} in {len(instruments):,} instruments"

    def instrument(self, security: int) -> str:
        return self._spellings.instrument(security) or "of an unknown instrument"

    def _side_words(self, security: int, side: str | None, lots: Lots) -> str:
        total = sum(qty for qty, _ in lots)
        words = f"{VERBS[side]} {total:,} {self.instrument(security)}"
        prices = {price for _, price in lots}
        if NONE in prices or not total:
            return words
        if len(prices) == 1:
            return f"{words} at {self._price(security, lots[0][1])}"
        average = Fraction(sum(qty * price for qty, price in lots), total)
        step = AVERAGE_PLACES if abs(average) >= 1000 * BILLION else 1000
        return f"{words} at an average of {self._price(security, round(average / step) * step)}"

    def _price(self, security: int, price: int) -> str:
        text, instrument = decimal_text(price), self._spellings.instruments.get(security)
        if instrument is None or instrument.display_factor in (None, 1):
            return text
        return f"{text} ({instrument.display_price(text)})"

    def value(self, fills: Ints) -> str:
        """Return their profit or loss at the capture's last prices, or nothing unless all of it is known."""
        sums: dict[str | None, Fraction] = defaultdict(Fraction)
        for (security, side), lots in self._lots(fills).items():
            worth = listed_worth(self._spellings.instruments.get(security))
            mark = self._marks().get(security) if worth else None
            if worth is None or mark is None or side is None or any(price == NONE for _, price in lots):
                return ""
            gain = Fraction(sum(qty * (mark - price) for qty, price in lots), BILLION)
            sums[worth.currency] += (gain if side == "buy" else -gain) * worth.money
        return listed(money_text(amount, currency) for currency, amount in sums.items())


def _names(places: Ints, names: list[str]) -> list[str]:
    """Return none if any is unknown, since the others would then seem to have traded it all."""
    known = distinct(places).tolist()
    return [] if NONE in known else [names[place] for place in known]
