"""The table of positions: what the trades add up to, what they cost, and what they are worth."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ilinkdissect.analysis.orders.columns import FillCol, NoteCol, OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.table import Column, ColumnType, Table, columns_of, with_warnings
from ilinkdissect.model.values import decimal_text
from ilinkdissect.native.constants import LOW_32, NONE
from ilinkdissect.results.columns import (
    SIDES,
    Chosen,
    Source,
    coded,
    instrument_columns,
    integers,
    order_ids,
    places,
)
from ilinkdissect.results.marks import GivenMarks, MarkPrice, marks_of
from ilinkdissect.results.orders import fills_table, listed_fills

HOLDERS = ("session", "account", "operator")
WHOLE_FIRM = "instrument"  # Every position is in one instrument, so this names no holder.

FillTest = Callable[[Table], Mask]  # tells which rows of a table of fills are to be added up


def holders_of(by: str | Sequence[str]) -> list[str]:
    """Return the keys that `by` names, in its order."""
    names = [name.strip().lower() for name in (by if isinstance(by, str) else ",".join(by)).split(",")]
    for name in names:
        if name not in (*HOLDERS, WHOLE_FIRM):
            raise UsageError(f"positions are by session, account, operator or instrument, not by {name!r}")
    return [name for name in dict.fromkeys(names) if name != WHOLE_FIRM]


class CountedTrades:
    """What positions add up: first the fills that stand, and then the quantities that only CumQty shows."""

    def __init__(self, orders: Orders, where: FillTest | None) -> None:
        self._orders = orders
        fills, jumps = orders.fills, orders.jumps
        self.fills = np.flatnonzero(orders.is_standing & (orders.reported_legs() == 0))
        unseen_qty = jumps.less_reported_legs()
        is_traded = (unseen_qty > 0) & ~orders.is_prior
        self._notes, self._unseen_qty = jumps.notes[is_traded], unseen_qty[is_traded]
        if where:
            self._keep(where)
        unseen = self._notes[:, NoteCol.ORDER]
        self.owners = np.append(fills[self.fills, FillCol.ORDER], unseen)
        self.securities = np.append(orders.fill_securities[self.fills], orders.securities[unseen])
        self.sides = np.append(fills[self.fills, FillCol.SIDE], orders.table[unseen, OrderCol.SIDE])
        self.quantities = np.append(fills[self.fills, FillCol.QTY], self._unseen_qty)
        self.prices = np.append(fills[self.fills, FillCol.PRICE], np.full(len(unseen), NONE))
        self.is_unseen = np.arange(len(self.owners)) >= len(self.fills)

    def _keep(self, where: FillTest) -> None:
        """Keep the trades that pass. An unseen quantity is tested as a fill of which less is known."""
        orders, table = self._orders, fills_table(self._orders, Chosen())
        passes = np.zeros(len(orders.fills), np.bool_)
        passes[listed_fills(orders, Chosen())] = where(table)
        self.fills = self.fills[passes[self.fills]]
        if len(self._notes):
            is_kept = where(self._unseen_as_fills(table))
            self._notes, self._unseen_qty = self._notes[is_kept], self._unseen_qty[is_kept]

    def _unseen_as_fills(self, fills: Table) -> Table:
        """An unseen quantity has its order's keys, and the place of the report that shows it."""
        orders, notes = self._orders, self._notes
        owners = notes[:, NoteCol.ORDER]

        def same(kind: ColumnType, value: Any) -> Column:
            return Column(kind, lambda part: [value] * len(owners[part]))

        def clordids(part: slice) -> list[str | None]:
            return [names[-1] if names else None for names in orders.names.of(owners[part])]

        columns = {name: same(column.type, None) for name, column in columns_of(fills).items()}
        columns |= {name: holder_column(orders, name, self._of_unseen(name).__getitem__) for name in HOLDERS}
        columns |= {
            **places(orders.analysis, notes[:, NoteCol.MESSAGE].__getitem__),
            **instrument_columns(orders.analysis, orders.securities[owners].__getitem__),
            "order_id": order_ids(orders.analysis, orders.table[owners, OrderCol.ORDER_ID].__getitem__),
            "clordid": Column("text", clordids),
            "side": coded("text", orders.table[owners, OrderCol.SIDE].__getitem__, SIDES.get),
            "qty": integers(self._unseen_qty.__getitem__),
            "state": same("text", "good"),
        }
        return Table(len(notes), columns)

    def _sessions(self, owners: Ints) -> Ints:
        found: Ints = self._orders.analysis.session_ids()[1][self._orders.table[owners, OrderCol.SESSION]]
        return found

    def _of_unseen(self, holder: str) -> Ints:
        owners = self._notes[:, NoteCol.ORDER]
        if holder == "session":
            return self._sessions(owners)
        if holder == "account":
            return self._orders.accounts.of_unseen(self._notes)
        return self._orders.operators.of_orders(owners)

    def holders(self, holder: str) -> Ints:
        """Return each trade's session, account or operator."""
        if holder == "session":
            return self._sessions(self.owners)
        named = self._orders.accounts if holder == "account" else self._orders.operators
        return np.append(named.of_fills(self.fills), self._of_unseen(holder))

    def is_side(self, wanted: str) -> Mask:
        return np.isin(self.sides, [code for code, side in SIDES.items() if side == wanted])


def holder_column(orders: Orders, holder: str, source: Source) -> Column:
    if holder == "session":
        return integers(source)
    return coded(
        "text", source, (orders.accounts if holder == "account" else orders.operators).names.__getitem__
    )


def _grouped(keys: Sequence[Ints]) -> tuple[Ints, Ints]:
    """Sort the distinct rows of some columns. Return where each is first, and each row's place among them."""
    groups = np.zeros(len(keys[0]), np.int64)
    for column in keys:
        values = distinct(column)
        codes = groups * len(values) + values.searchsorted(column)
        groups = distinct(codes).searchsorted(codes)
    firsts = np.zeros(groups.max(initial=-1) + 1, np.int64)
    firsts[groups[::-1]] = np.arange(len(groups))[::-1]
    return firsts, groups


class TradeSums:
    """Adds up some of the trades, by position."""

    def __init__(self, trades: CountedTrades, groups: Ints, count: int) -> None:
        self._trades, self._groups, self._count = trades, groups, count

    def _sum(self, is_counted: Mask, values: Ints) -> Ints:
        sums = np.zeros(self._count, values.dtype)
        np.add.at(sums, self._groups[is_counted], values)
        return sums

    def quantities(self, is_counted: Mask) -> Ints:
        return self._sum(is_counted, self._trades.quantities[is_counted])

    def amounts(self, is_counted: Mask) -> list[int]:
        """Return price times quantity, in billionths. It outgrows int64, so each half is added up apart."""
        prices, sizes = self._trades.prices[is_counted], self._trades.quantities[is_counted]
        if int(np.abs(sizes).max(initial=0)) * len(sizes) > LOW_32 // 2:
            sizes = sizes.astype(object)
        highs, lows = (
            self._sum(is_counted, half * sizes).tolist() for half in (prices >> 32, prices & LOW_32)
        )
        return [(high << 32) + low for high, low in zip(highs, lows, strict=True)]


def _price_columns(
    trades: CountedTrades, sums: TradeSums, marks: list[MarkPrice | None]
) -> dict[str, list[Any]]:
    """Return the average prices, the mark and the profit or loss of every position."""
    has_price = trades.prices != NONE
    is_buy, is_sale = trades.is_side("buy") & has_price, trades.is_side("sell") & has_price
    bought, sold = sums.quantities(is_buy).tolist(), sums.quantities(is_sale).tolist()
    paid, received = sums.amounts(is_buy), sums.amounts(is_sale)
    unvalued = sums.quantities(~is_buy & ~is_sale).tolist()

    def averages(amounts: list[int], sizes: list[int]) -> list[str | None]:
        """A Fraction rounds half to even."""
        pairs = zip(amounts, sizes, strict=True)
        return [decimal_text(round(Fraction(amount, size))) if size else None for amount, size in pairs]

    return {
        "avg_buy_px": averages(paid, bought),
        "avg_sell_px": averages(received, sold),
        "mark_px": [mark and decimal_text(mark.price) for mark in marks],
        "pnl": [
            decimal_text(received[row] - paid[row] + (bought[row] - sold[row]) * mark.price)
            if mark and not unvalued[row]
            else None
            for row, mark in enumerate(marks)
        ],
    }


def positions_table(
    orders: Orders, chosen: Chosen, holders: Sequence[str], given: GivenMarks, where: FillTest | None = None
) -> Table:
    """`where` chooses the trades that are added up, and `chosen` the positions that are shown."""
    trades = CountedTrades(orders, where)
    keys = {holder: trades.holders(holder) for holder in holders}
    firsts, groups = _grouped([*keys.values(), trades.securities])
    is_chosen = chosen.has_orders(trades.owners)
    if chosen.messages is not None:
        is_chosen = is_chosen & orders.owning(chosen.messages)[trades.owners]
    rows = distinct(groups[is_chosen])

    def shown(by_position: Ints) -> Source:
        return by_position[rows].__getitem__

    def listed(kind: ColumnType, by_position: list[Any]) -> Column:
        return Column(kind, [by_position[row] for row in rows.tolist()].__getitem__)

    sums = TradeSums(trades, groups, len(firsts))
    bought, sold = sums.quantities(trades.is_side("buy")), sums.quantities(trades.is_side("sell"))
    by_security, warnings = marks_of(orders, given)
    by_security.pop(NONE, None)  # Trades that name no instrument need not be in the same one.
    marks = [by_security.get(security) for security in trades.securities[firsts].tolist()]
    columns = {
        **{holder: holder_column(orders, holder, shown(keys[holder][firsts])) for holder in holders},
        **instrument_columns(orders.analysis, shown(trades.securities[firsts])),
        "bought": integers(shown(bought)),
        "sold": integers(shown(sold)),
        "net": integers(shown(bought - sold)),
        "unseen_qty": integers(shown(sums.quantities(trades.is_unseen))),
        **{name: listed("price", values) for name, values in _price_columns(trades, sums, marks).items()},
        "mark_source": listed("text", [mark and mark.source for mark in marks]),
    }

    def messages_of(row: int) -> list[int]:
        own = trades.fills[groups[: len(trades.fills)] == rows[row]]
        return chosen.indexes(orders.fills[own, FillCol.MESSAGE])

    return with_warnings(Table(len(rows), columns, messages_of), warnings)
