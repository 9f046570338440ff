"""The tables of orders, fills, positions and latency."""

from collections.abc import Collection

import numpy as np

from ilinkdissect.analysis.orders import columns as a
from ilinkdissect.analysis.orders.latency import REQUEST_NAMES, answered, latencies
from ilinkdissect.analysis.orders.orders import STATUS_NAMES, Orders
from ilinkdissect.decode import columns as d
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.table import Column, Table
from ilinkdissect.native import constants as n
from ilinkdissect.results.columns import (
    SIDES,
    Chosen,
    Source,
    coded,
    counters,
    instrument_columns,
    integers,
    of,
    order_ids,
    places,
    prices,
)
from ilinkdissect.results.timeline import Timelines

LEVELS = {d.OUTRIGHT: "outright", d.LEG: "leg", d.SPREAD: "spread"}
FILL_STATES = ("good", "corrected", "busted")


def _sessions(orders: Orders, rows: Ints) -> Column:
    _, by_index = orders.investigation.session_ids()
    return integers(lambda part: by_index[orders.table[:, a.O_SESSION][rows[part]]])


def _account(orders: Orders, source: Source) -> Column:
    return coded("text", source, lambda account: orders.accounts.names[account])


def _life(orders: Orders, order: int) -> Ints:
    return orders.links(orders=np.arange(len(orders.table)) == order)[0]


def orders_table(
    orders: Orders,
    chosen: Chosen,
    statuses: Collection[str],
    timelines: Timelines | None = None,
) -> Table:
    table, investigation = orders.table, orders.investigation
    rows = orders.listed[chosen.has_orders(orders.listed)]
    if chosen.orders is None:
        rows = rows[~orders.is_denied(rows)]
    if chosen.messages is not None:
        rows = rows[orders.owning(chosen.messages)[rows]]
    if statuses:
        rows = rows[np.isin(table[rows, a.O_STATUS], [STATUS_NAMES.index(status) for status in statuses])]
    columns = {
        "session": _sessions(orders, rows),
        "order_id": order_ids(investigation, of(table, rows, a.O_ID)),
        "clordids": Column("list", lambda part: orders.names.of(rows[part])),
        **instrument_columns(investigation, lambda part: orders.securities[rows[part]]),
        "side": coded("text", of(table, rows, a.O_SIDE), SIDES.get),
        "price": prices(of(table, rows, a.O_PRICE)),
        "qty": integers(of(table, rows, a.O_QTY)),
        "status": coded("text", of(table, rows, a.O_STATUS), STATUS_NAMES.__getitem__),
        "reason": Column("text", lambda part: orders.reasons(rows[part])),
        "filled_qty": integers(lambda part: orders.seen_qty[rows[part]] + orders.unseen_qty[rows[part]]),
        "unseen_qty": integers(lambda part: orders.unseen_qty[rows[part]]),
        "avg_px": prices(lambda part: orders.average_prices[rows[part]]),
        "leaves_qty": integers(of(table, rows, a.O_LEAVES)),
        "account": _account(orders, lambda part: orders.accounts.of_orders(rows[part])),
        "began_before": coded("flag", lambda part: orders.began_before(rows[part]).astype(np.int64), bool),
        **places(investigation, of(table, rows, a.O_FIRST)),
    }
    if timelines:
        columns["has_capture_gap"] = Column(
            "flag", lambda part: list(map(timelines.may_lack, rows[part].tolist()))
        )
        columns["events"] = Column("list", lambda part: list(map(timelines.events, rows[part].tolist())))
    columns["prior_qty"] = integers(lambda part: orders.prior_qty[rows[part]])
    columns["drop_copy_only"] = coded(
        "flag", lambda part: orders.is_copy_only(rows[part]).astype(np.int64), bool
    )
    return Table(len(rows), columns, lambda row: chosen.indexes(_life(orders, rows[row])))


def _amendments(orders: Orders) -> Ints:
    notes = orders.book.notes.array()
    return notes[np.flatnonzero(notes[:, a.N_CODE] == a.AMENDED_FILL)]


def _chosen_fills(orders: Orders, chosen: Chosen) -> Mask:
    fills, notes = orders.fills, _amendments(orders)
    is_chosen = np.append(False, chosen.has_messages(fills[1:, a.T_MESSAGE]))
    if chosen.times is None:  # A bust belongs to its fill, but the fill's time is its own.
        is_chosen[notes[chosen.has_messages(notes[:, a.N_MESSAGE]), a.N_OTHER]] = True
    is_chosen &= chosen.has_orders(fills[:, a.T_ORDER]) & (fills[:, a.T_FLAGS] & a.PHANTOM == 0)
    return is_chosen


def fills_table(orders: Orders, chosen: Chosen) -> Table:
    fills, investigation = orders.fills, orders.investigation
    is_chosen = _chosen_fills(orders, chosen)
    rows = orders.in_capture_order(np.flatnonzero(is_chosen), fills[is_chosen, a.T_MESSAGE])
    owners = fills[rows, a.T_ORDER]
    columns = {
        **places(investigation, of(fills, rows, a.T_MESSAGE)),
        "session": _sessions(orders, owners),
        "order_id": order_ids(investigation, of(orders.table, owners, a.O_ID)),
        **instrument_columns(investigation, lambda part: orders.fill_securities[rows[part]]),
        "side": coded("text", of(fills, rows, a.T_SIDE), SIDES.get),
        "qty": integers(of(fills, rows, a.T_QTY)),
        "price": prices(of(fills, rows, a.T_PRICE)),
        "kind": coded("text", of(fills, rows, a.T_LEVEL), LEVELS.get),
        "state": coded("text", of(fills, rows, a.T_STATE), FILL_STATES.__getitem__),
        "account": _account(orders, lambda part: orders.accounts.of_fills(rows[part])),
        "exec_id": coded("text", of(fills, rows, a.T_EXEC_TEXT), investigation.spellings.exec_id),
    }

    def messages_of(row: int) -> list[int]:
        notes = _amendments(orders)
        return chosen.indexes(
            [fills[rows[row], a.T_MESSAGE], *notes[notes[:, a.N_OTHER] == rows[row], a.N_MESSAGE]]
        )

    return Table(len(rows), columns, messages_of)


def _distinct_pairs(firsts: Ints, seconds: Ints) -> tuple[Ints, Ints]:
    """Return the distinct pairs in order, and each pair's place among them."""
    (first_values, first_ranks), (second_values, second_ranks) = (
        np.unique(v, return_inverse=True) for v in (firsts, seconds)
    )
    width = max(1, len(second_values))
    codes, groups = np.unique(first_ranks * width + second_ranks, return_inverse=True)
    return np.stack([first_values[codes // width], second_values[codes % width]], 1), groups


def positions_table(orders: Orders, chosen: Chosen, by_account: bool) -> Table:
    fills, table, investigation = orders.fills, orders.table, orders.investigation
    counted = np.flatnonzero(orders.is_standing & (orders.reported_legs() == 0))
    holes, unseen_qty = orders.holes, orders.holes.less_reported_legs()
    is_traded = (unseen_qty > 0) & ~orders.is_prior
    unseen = holes.orders[is_traded]
    owners = np.append(fills[counted, a.T_ORDER], unseen)
    sides = np.append(fills[counted, a.T_SIDE], table[unseen, a.O_SIDE])
    quantities = np.append(fills[counted, a.T_QTY], unseen_qty[is_traded])
    if by_account:
        holders = np.append(
            orders.accounts.of_fills(counted), orders.accounts.of_holes(holes.notes[is_traded])
        )
    else:
        holders = investigation.session_ids()[1][table[owners, a.O_SESSION]]
    keys, groups = _distinct_pairs(
        holders, np.append(orders.fill_securities[counted], orders.securities[unseen])
    )
    bought, sold, hidden = totals = np.zeros((3, len(keys)), np.int64)
    is_buy, is_sell = (
        np.isin(sides, [code for code in SIDES if SIDES[code] == side]) for side in ("buy", "sell")
    )
    for total, counts in zip(totals, (is_buy, is_sell, np.arange(len(owners)) >= len(counted)), strict=True):
        np.add.at(total, groups[counts], quantities[counts])
    is_chosen = chosen.has_orders(owners)
    if chosen.messages is not None:
        is_chosen = is_chosen & orders.owning(chosen.messages)[owners]
    rows = distinct(groups[is_chosen])
    holder = _account(orders, of(keys, rows, 0)) if by_account else integers(of(keys, rows, 0))
    columns = {
        "account" if by_account else "session": holder,
        **instrument_columns(investigation, of(keys, rows, 1)),
        "bought": integers(lambda part: bought[rows[part]]),
        "sold": integers(lambda part: sold[rows[part]]),
        "net": integers(lambda part: bought[rows[part]] - sold[rows[part]]),
        "unseen_qty": integers(lambda part: hidden[rows[part]]),
    }
    return Table(
        len(rows),
        columns,
        lambda row: chosen.indexes(fills[counted[groups[: len(counted)] == rows[row]], a.T_MESSAGE]),
    )


def latency_table(orders: Orders, chosen: Chosen) -> Table:
    investigation, table, rows = orders.investigation, orders.book.requests.array(), answered(orders)
    index, values = investigation.index, orders.book.request_values.array()
    if chosen.messages is not None:
        is_chosen = chosen.messages[table[rows, a.Q_MESSAGE]]
        rows = rows[is_chosen if chosen.times else is_chosen | chosen.messages[table[rows, a.Q_RESPONSE]]]
    if chosen.orders is not None:
        rows = rows[chosen.orders[orders.resolved[table[rows, a.Q_ORDER]]]]
    requests, responses, owners = (
        of(table, rows, column) for column in (a.Q_MESSAGE, a.Q_RESPONSE, a.Q_ORDER)
    )
    by_connection, _ = investigation.session_ids()

    def split(part: slice) -> Ints:
        """Return the time to the engine, in it and back. The first and last need the clocks to agree."""
        asked, told = index["time"][requests(part)], index["time"][responses(part)]
        transact, inside = values[rows[part], a.V_TRANSACT], values[rows[part], a.V_IN_EXCHANGE]
        fits = (inside >= 0) & (inside <= told - asked)
        agrees = fits & (transact >= asked) & (transact <= told - inside)
        return np.where([agrees, fits, agrees], [transact - asked, inside, told - inside - transact], n.NONE)

    columns = {
        **places(investigation, requests),
        "response_packet": counters(lambda part: index.packet_numbers(responses(part))),
        "nanoseconds": counters(lambda part: latencies(orders, rows[part])),
        "session": integers(lambda part: by_connection[index["stream"][requests(part)] >> 1]),
        "request": coded("text", of(table, rows, a.Q_KIND), REQUEST_NAMES.get),
        "order_id": order_ids(
            investigation, lambda part: orders.table[orders.resolved[owners(part)], a.O_ID]
        ),
        "replayed": Column("flag", lambda part: index["flagged"][responses(part)].tolist()),
        "to_exchange_ns": integers(lambda part: split(part)[0]),
        "in_exchange_ns": integers(lambda part: split(part)[1]),
        "from_exchange_ns": integers(lambda part: split(part)[2]),
    }
    return Table(
        len(rows), columns, lambda row: chosen.indexes(table[rows[row], [a.Q_MESSAGE, a.Q_RESPONSE]])
    )
