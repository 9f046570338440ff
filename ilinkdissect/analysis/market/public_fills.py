"""Join our fills to the order entries of the public trade summaries.

A fill and its summary have the same OrderID and TransactTime. iLink 2 can give that time in whole
milliseconds, so the two are first grouped by OrderID and millisecond, and nearly every group has one of each.
"""

from collections import defaultdict

import numpy as np

from ilinkdissect.analysis.market.columns import MILLISECOND, BookCol, MarketClock, PublicFillCol
from ilinkdissect.analysis.orders.columns import IDENTIFIED, FillCol, FillState, OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.decode.columns import FillKind
from ilinkdissect.model.arrays import Ints, distinct, groups
from ilinkdissect.native.constants import BILLION, NONE

NO_SUMMARY = -1
LONGEST_LAG = BILLION  # of a public trade behind its fill


def is_coarse(transact_time: int) -> bool:
    """Tell whether a time seems to have been cut to whole milliseconds."""
    return transact_time % MILLISECOND == 0


def order_ids_of(orders: Orders, fills: Ints) -> list[int]:
    order_ids = distinct(orders.table[orders.fills[fills, FillCol.ORDER], OrderCol.ORDER_ID])
    found: list[int] = order_ids[order_ids != NONE].tolist()
    return found


def last_trades(orders: Orders, books: Ints) -> dict[int, int]:
    """Return the price of each book's last trade, unless a later fill of ours shows that the book is old."""
    fills, securities = orders.fills[1:], orders.fill_securities[1:]
    is_outright = fills[:, FillCol.KIND] != FillKind.LEG  # A leg's price is assigned, and is no public trade.
    times = fills[is_outright, FillCol.TRANSACT_TIME]
    newest = {key: int(times[rows].max()) for key, rows in groups(securities[is_outright]).items()}
    columns = [BookCol.SECURITY_ID, BookCol.LAST_TRADE, BookCol.CHANGED + MarketClock.EXCHANGE]
    return {
        security: price
        for security, price, changed in books[:, columns].tolist()
        if price != NONE and newest.get(security, NONE) <= changed + LONGEST_LAG
    }


def public_rows(orders: Orders, public: Ints) -> Ints:
    """Return for each fill its row of `public`, a table of PublicFillCol, or NO_SUMMARY."""
    found = np.full(len(orders.fills), NO_SUMMARY)
    fills = orders.fills
    order_ids = orders.table[fills[:, FillCol.ORDER], OrderCol.ORDER_ID]
    ours = np.flatnonzero(
        np.isin(order_ids, public[:, PublicFillCol.ORDER_ID]) & (fills[:, FillCol.TRANSACT_TIME] > 0)
    )
    if not len(ours):
        return found
    ids = np.append(order_ids[ours], public[:, PublicFillCol.ORDER_ID])
    times = (
        np.append(fills[ours, FillCol.TRANSACT_TIME], public[:, PublicFillCol.TRANSACT_TIME]) // MILLISECOND
    )
    keys = distinct(ids).searchsorted(ids) * len(times) + distinct(times).searchsorted(times)
    keys = distinct(keys).searchsorted(keys)
    our_keys, their_keys = keys[: len(ours)], keys[len(ours) :]

    is_pair = (np.bincount(our_keys, minlength=len(keys)) == 1) & (
        np.bincount(their_keys, minlength=len(keys)) == 1
    )
    by_key = np.zeros(len(keys), np.int64)
    by_key[their_keys] = np.arange(len(public))
    paired, partners = ours[is_pair[our_keys]], by_key[our_keys[is_pair[our_keys]]]
    fits = _fit(orders, paired, public[partners])
    found[paired[fits]] = partners[fits]

    others = np.flatnonzero(~is_pair[their_keys])
    entries = groups(their_keys[others])
    rest = np.flatnonzero(~is_pair[our_keys])
    for key, places in groups(our_keys[rest]).items():
        if key in entries:
            _share_out(orders, ours[rest[places]], public, others[entries[key]], found)
    return found


def _fit(orders: Orders, rows: Ints, entries: Ints) -> np.ndarray:
    """Tell whether fills agree with entries of their own order and millisecond. The two broadcast."""
    fills, securities = orders.fills, orders.fill_securities[rows]
    times = fills[rows, FillCol.TRANSACT_TIME]
    is_same_event = (times == entries[..., PublicFillCol.TRANSACT_TIME]) | (times % MILLISECOND == 0)
    is_leg = fills[rows, FillCol.KIND] == FillKind.LEG
    is_same_trade = (
        (securities == entries[..., PublicFillCol.SECURITY_ID]) | ((securities < IDENTIFIED) & ~is_leg)
    ) & (
        (fills[rows, FillCol.PRICE] == entries[..., PublicFillCol.PRICE])
        | (fills[rows, FillCol.STATE] == FillState.CORRECTED)
    )
    # In a summary that lacks a part, an entry's trade is not known. Its quantity must then tell.
    may_be = (
        (entries[..., PublicFillCol.PRICE] == NONE)
        & ~is_leg
        & (fills[rows, FillCol.QTY] == entries[..., PublicFillCol.QTY])
    )
    fits: np.ndarray = is_same_event & (is_same_trade | may_be)
    return fits


def _share_out(orders: Orders, rows: Ints, public: Ints, entries: Ints, found: Ints) -> None:
    """Join the several fills and entries of one order and millisecond.

    iLink can split an entry into several fills, or merge several, so like fills go by the sums before them.
    """
    like: dict[tuple[int, ...], list[int]] = defaultdict(list)  # fills, by the entries that they fit
    for row in rows.tolist():
        like[tuple(entries[_fit(orders, np.array(row), public[entries])].tolist())].append(row)
    for fitting, fills in like.items():
        if not fitting:
            continue
        theirs = public[list(fitting)]
        quantities = orders.fills[fills, FillCol.QTY]
        ends = np.cumsum(theirs[:, PublicFillCol.QTY])
        if ends[-1] == quantities.sum():
            places = ends.searchsorted(np.cumsum(quantities) - quantities, "right")
            found[fills] = np.array(fitting)[np.minimum(places, len(fitting) - 1)]
        elif not is_coarse(int(orders.fills[fills[0], FillCol.TRANSACT_TIME])):
            found[fills] = fitting[0]
