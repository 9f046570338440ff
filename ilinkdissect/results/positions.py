"""The table of positions."""

import numpy as np

from ilinkdissect.analysis.orders.columns import FillCol, OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.table import Table
from ilinkdissect.results.columns import SIDES, Chosen, coded, instrument_columns, integers, of


def _distinct_pairs(firsts: Ints, seconds: Ints) -> tuple[Ints, Ints]:
    """Return the distinct pairs in order, and each pair's place among them."""
    first_values, first_ranks = np.unique(firsts, return_inverse=True)
    second_values, second_ranks = np.unique(seconds, return_inverse=True)
    width = max(1, len(second_values))
    codes, groups = np.unique(first_ranks * width + second_ranks, return_inverse=True)
    return np.stack([first_values[codes // width], second_values[codes % width]], 1), groups


def _is_side(sides: Ints, wanted: str) -> Mask:
    return np.isin(sides, [code for code, side in SIDES.items() if side == wanted])


def positions_table(orders: Orders, chosen: Chosen, by_account: bool) -> Table:
    """Add up the trades by holder and instrument: first the fills that stand, then the unseen quantities."""
    fills, table, analysis = orders.fills, orders.table, orders.analysis
    counted = np.flatnonzero(orders.is_standing & (orders.reported_legs() == 0))
    jumps = orders.jumps
    unseen_qty = jumps.less_reported_legs()
    is_traded = (unseen_qty > 0) & ~orders.is_prior
    unseen = jumps.orders[is_traded]
    owners = np.append(fills[counted, FillCol.ORDER], unseen)
    sides = np.append(fills[counted, FillCol.SIDE], table[unseen, OrderCol.SIDE])
    quantities = np.append(fills[counted, FillCol.QTY], unseen_qty[is_traded])
    if by_account:
        holders = np.append(
            orders.accounts.of_fills(counted), orders.accounts.of_unseen(jumps.notes[is_traded])
        )
    else:
        holders = analysis.session_ids()[1][table[owners, OrderCol.SESSION]]
    keys, groups = _distinct_pairs(
        holders, np.append(orders.fill_securities[counted], orders.securities[unseen])
    )

    def total(is_counted: Mask) -> Ints:
        sums = np.zeros(len(keys), np.int64)
        np.add.at(sums, groups[is_counted], quantities[is_counted])
        return sums

    bought = total(_is_side(sides, "buy"))
    sold = total(_is_side(sides, "sell"))
    hidden = total(np.arange(len(owners)) >= len(counted))
    is_chosen = chosen.has_orders(owners)
    if chosen.messages is not None:
        is_chosen = is_chosen & orders.owning(chosen.messages)[owners]
    rows = distinct(groups[is_chosen])
    holder = integers(of(keys, rows, 0))
    if by_account:
        holder = coded("text", of(keys, rows, 0), orders.accounts.names.__getitem__)
    columns = {
        "account" if by_account else "session": holder,
        **instrument_columns(analysis, of(keys, rows, 1)),
        "bought": integers(lambda part: bought[rows[part]]),
        "sold": integers(lambda part: sold[rows[part]]),
        "net": integers(lambda part: bought[rows[part]] - sold[rows[part]]),
        "unseen_qty": integers(lambda part: hidden[rows[part]]),
    }
    return Table(
        len(rows),
        columns,
        lambda row: chosen.indexes(fills[counted[groups[: len(counted)] == rows[row]], FillCol.MESSAGE]),
    )
