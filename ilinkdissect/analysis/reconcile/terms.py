"""Compare a row of the firm's file with a fill. The two may spell prices and instruments differently."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.columns import FillCol, FillFlag, OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.orders.packing import excerpt_end, excerpt_start
from ilinkdissect.analysis.reconcile.spreads import heads_of
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fills_file import FileRow
from ilinkdissect.model.instruments import EXACT
from ilinkdissect.model.named_tuples import from_columns
from ilinkdissect.model.sides import SIDES
from ilinkdissect.native.constants import NONE

PRICE_PLACES = 9
# A spreadsheet keeps a price as a float, and may write 6012.249999999999 for 6012.25.
FLOAT_DIGITS = 14


class CapturedFill(NamedTuple):
    """A fill or a leg, in the terms of the file."""

    fill: int  # its row of the fill table
    head: int  # the fill that stands for its whole trade, as a spread does for its legs
    exec_id: str
    order_id: str
    security: int
    side: str | None
    qty: int
    price: int  # in billionths
    state: int  # FillState


def captured_fills(orders: Orders) -> list[CapturedFill]:
    """Return every fill but row 0. One that is known only from its bust or correction has no ExecID."""
    fills, spellings = orders.fills[1:], orders.analysis.spellings
    texts = orders.tables.fill_texts.data[: orders.tables.fill_texts.size].decode("latin-1")
    excerpts = np.where(fills[:, FillCol.FLAGS] & FillFlag.UNREPORTED, 0, fills[:, FillCol.EXEC_ID_TEXT])
    places = zip(excerpt_start(excerpts).tolist(), excerpt_end(excerpts).tolist(), strict=True)  # type: ignore[arg-type, attr-defined]
    order_ids = orders.table[:, OrderCol.ORDER_ID][orders.resolved[fills[:, FillCol.ORDER]]]
    is_plain = not spellings.spelled and order_ids.min(initial=0) >= 0  # Every ID is its own key.
    numbers = np.arange(len(orders.fills)).astype(object)
    columns = (
        numbers[1:].tolist(),
        numbers[heads_of(orders)[1:]].tolist(),
        [texts[start:end] for start, end in places],
        _spelt(order_ids, str if is_plain else lambda key: spellings.text(key) or ""),
        _spelt(orders.fill_securities[1:], int),
        _spelt(fills[:, FillCol.SIDE], SIDES.get),
        *(_spelt(fills[:, column], int) for column in (FillCol.QTY, FillCol.PRICE, FillCol.STATE)),
    )
    return list(from_columns(CapturedFill, *columns))


def _spelt(keys: Ints, spell: Callable[[int], object]) -> list[object]:
    """Make one object for each distinct value, which saves tens of megabytes on a busy day."""
    values, places = np.unique(keys, return_inverse=True)
    found: list[object] = np.fromiter(map(spell, values.tolist()), object, len(values))[places].tolist()
    return found


def wire_price(billionths: int) -> Decimal:
    return Decimal(billionths).scaleb(-PRICE_PLACES, EXACT)


def _without_float_noise(price: Decimal) -> Decimal:
    is_long = len(price.as_tuple().digits) > FLOAT_DIGITS
    return round(price, FLOAT_DIGITS - 1 - price.adjusted()) if is_long and price else price


@cache
def digits_of(price: Decimal) -> Decimal:
    """Return what a price has in common with its tenfolds and tenths."""
    price = _without_float_noise(price)
    return price.scaleb(-price.adjusted(), EXACT) if price else Decimal(0)


class Terms:
    """Knows what the file calls each instrument, and in what unit it gives that instrument's prices."""

    def __init__(self, orders: Orders, fills: list[CapturedFill]) -> None:
        analysis = orders.analysis
        self._instruments = analysis.options.instruments
        self._named: dict[str, set[int]] = defaultdict(set)  # by each symbol and SecurityID that is known
        self._has_symbol = set()
        for security in {fill.security for fill in fills} | set(self._instruments):
            if security != NONE:
                self._named[str(security)].add(security)
                if symbol := analysis.spellings.symbol(security):
                    self._named[_plain(symbol)].add(security)
                    self._has_symbol.add(security)
        self.shifts: dict[int, int] = {}  # where no factor is known: the power of ten from wire to file
        self.unknown_names: set[str] = set()
        self.compares_order_ids = True
        self.has_price = cache(self._has_price)
        self.has_instrument = cache(self._has_instrument)

    def factor(self, security: int) -> Decimal | None:
        known = self._instruments.get(security)
        return known.display_factor if known else None

    def learn_units(self, pairs: Iterable[tuple[FileRow, CapturedFill, int]]) -> None:
        """Take rows, each with the fill that it seems to be, and the number of rows that it stands for."""
        votes: dict[int, Counter[int]] = defaultdict(Counter)
        for row, fill, count in pairs:
            wire = wire_price(fill.price)
            for price in (
                row.prices if fill.price not in (0, NONE) and self.factor(fill.security) is None else ()
            ):
                if digits_of(price) == digits_of(wire):
                    votes[fill.security][_without_float_noise(price).adjusted() - wire.adjusted()] += count
        self.shifts = {security: count.most_common(1)[0][0] for security, count in votes.items()}

    def in_file_units(self, billionths: int, security: int) -> list[Decimal]:
        """Return each way in which the file may give a wire price."""
        wire = wire_price(billionths)
        factor = self.factor(security) or Decimal(1).scaleb(self.shifts.get(security, 0))
        return [wire, EXACT.multiply(wire, factor)]

    def _has_price(self, prices: tuple[Decimal, ...], billionths: int, security: int) -> bool:
        if not prices or billionths == NONE:
            return True
        if self.factor(security) is None and security not in self.shifts:
            return digits_of(wire_price(billionths)) in map(digits_of, prices)
        allowed = list(map(_without_float_noise, self.in_file_units(billionths, security)))
        return any(_without_float_noise(price) in allowed for price in prices)

    def _has_instrument(self, name: str, security: int) -> bool:
        """A name differs only if it is known to be another instrument's. Firms have names of their own."""
        if not name or security == NONE:
            return True
        named = self._named.get(_plain(name), ())
        if security in named:
            return True
        if named and (security in self._has_symbol or name.isdigit()):
            return False
        self.unknown_names.add(name)
        return True

    def agree(self, row: FileRow, fill: CapturedFill) -> bool:
        return not self.mismatches(row, fill)

    def mismatches(self, row: FileRow, fill: CapturedFill) -> list[str]:
        """Name the terms that both give, and give differently."""
        found = []
        if row.order_id != fill.order_id and row.order_id and fill.order_id and self.compares_order_ids:
            found.append("OrderID")
        if not self.has_instrument(row.instrument, fill.security):
            found.append("instrument")
        if row.side != fill.side and row.side and fill.side:
            found.append("side")
        if row.qty != fill.qty and row.qty:
            found.append("quantity")
        if not self.has_price(row.prices, fill.price, fill.security):
            found.append("price")
        return found


def _plain(name: str) -> str:
    return "".join(name.upper().split()).removeprefix("#")
