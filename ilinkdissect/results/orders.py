"""The tables of orders and fills."""

from collections.abc import Collection
from functools import cache, partial

import numpy as np

from ilinkdissect.analysis.orders.columns import (
    FillCol,
    FillFlag,
    OrderCol,
    OrderFlag,
)
from ilinkdissect.analysis.orders.notes import Amendment
from ilinkdissect.analysis.orders.orders import STATUS_NAMES, Orders
from ilinkdissect.analysis.orders.packing import code_byte, display_qty_of, order_type_of, time_in_force_of
from ilinkdissect.decode.columns import FillKind
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.table import Column, Table
from ilinkdissect.native.constants import NONE
from ilinkdissect.results.columns import (
    SIDES,
    Chosen,
    Source,
    coded,
    instrument_columns,
    integers,
    of,
    order_ids,
    places,
    prices,
    time_texts,
)
from ilinkdissect.results.timeline import Timelines
from ilinkdissect.wire.columns import NO_TIME

FILL_KINDS = {FillKind.OUTRIGHT: "outright", FillKind.LEG: "leg", FillKind.SPREAD: "spread"}
FILL_STATES = ("good", "corrected", "busted")
AGGRESSORS = {FillFlag.AGGRESSOR: True, FillFlag.PASSIVE: False}
AGGRESSION = FillFlag.AGGRESSOR | FillFlag.PASSIVE
SOURCE_FLAGS = FillFlag.SESSION | FillFlag.REPLAYED
ORDER_TYPES = {"1": "market", "2": "limit", "3": "stop", "4": "stop-limit", "K": "market-limit"}
DURATIONS = {"0": "day", "1": "gtc", "3": "fak", "4": "fok", "6": "gtd", "99": "gfs"}


def _sessions(orders: Orders, rows: Ints) -> Column:
    _, by_index = orders.analysis.session_ids()
    return integers(lambda part: by_index[orders.table[:, OrderCol.SESSION][rows[part]]])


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
    table, analysis = orders.table, orders.analysis
    rows = orders.listed[chosen.has_orders(orders.listed)]
    if chosen.orders is None:
        rows = rows[~orders.is_denied(rows)]
    if chosen.messages is not None:
        rows = rows[orders.owning(chosen.messages)[rows]]
    if statuses:
        rows = rows[
            np.isin(table[rows, OrderCol.STATUS], [STATUS_NAMES.index(status) for status in statuses])
        ]
    columns = {
        "session": _sessions(orders, rows),
        "order_id": order_ids(analysis, of(table, rows, OrderCol.ORDER_ID)),
        "clordids": Column("list", lambda part: orders.names.of(rows[part])),
        **instrument_columns(analysis, lambda part: orders.securities[rows[part]]),
        "side": coded("text", of(table, rows, OrderCol.SIDE), SIDES.get),
        "price": prices(of(table, rows, OrderCol.PRICE)),
        "qty": integers(of(table, rows, OrderCol.QTY)),
        "status": coded("text", of(table, rows, OrderCol.STATUS), STATUS_NAMES.__getitem__),
        "reason": Column("text", lambda part: orders.reasons(rows[part])),
        "filled_qty": integers(lambda part: orders.seen_qty[rows[part]] + orders.unseen_qty[rows[part]]),
        "unseen_qty": integers(lambda part: orders.unseen_qty[rows[part]]),
        "avg_px": prices(lambda part: orders.average_prices[rows[part]]),
        "leaves_qty": integers(of(table, rows, OrderCol.LEAVES_QTY)),
        "account": _account(orders, lambda part: orders.accounts.of_orders(rows[part])),
        "began_before": coded("flag", lambda part: orders.began_before(rows[part]).astype(np.int64), bool),
        **places(analysis, of(table, rows, OrderCol.FIRST_MESSAGE)),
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
    columns["is_quote"] = coded("flag", lambda part: orders.is_quote(rows[part]).astype(np.int64), bool)
    columns |= _terms(orders, rows)
    return Table(len(rows), columns, lambda row: chosen.indexes(_life(orders, rows[row])))


def _terms(orders: Orders, rows: Ints) -> dict[str, Column]:
    """Return who sent each order, and how it was to trade."""
    styles = of(orders.table, rows, OrderCol.STYLE)

    def durations(part: slice) -> Ints:
        """A request that gives no TimeInForce is for the day."""
        stated = time_in_force_of(styles(part))
        is_asked = orders.table[:, OrderCol.FLAGS][rows[part]] & OrderFlag.ASKED != 0
        return np.where((stated == 0) & is_asked, code_byte(0), stated)

    def display_quantities(part: slice) -> Ints:
        stated = display_qty_of(styles(part))
        return np.where(stated > 0, stated, NONE)

    return {
        "operator": operator_column(orders, lambda part: orders.operators.of_orders(rows[part])),
        "order_type": coded("text", lambda part: order_type_of(styles(part)), _by_byte(ORDER_TYPES).get),
        "time_in_force": coded("text", durations, _by_byte(DURATIONS).get),
        "stop_px": prices(of(orders.table, rows, OrderCol.STOP_PX)),
        "display_qty": integers(display_quantities),
    }


def _by_byte(names: dict[str, str]) -> dict[int, str]:
    return {code_byte(text_key(code)): name for code, name in names.items()}


def operator_column(orders: Orders, source: Source) -> Column:
    return coded("text", source, lambda operator: orders.operators.names[operator])


def _fill_source(flags: int) -> str:
    if not flags & FillFlag.SESSION:
        return "drop-copy"
    return "replay" if flags & FillFlag.REPLAYED else "live"


def _amendments(orders: Orders) -> tuple[Ints, Ints]:
    """Return the message and the fill of each bust and correction."""
    notes = [note for note in orders.notes.of_type(Amendment) if not note.is_repeat]
    messages = np.array([note.message for note in notes], np.int64)
    return messages, np.array([note.fill for note in notes], np.int64)


def _chosen_fills(orders: Orders, chosen: Chosen) -> Mask:
    fills = orders.fills
    is_chosen = np.append(False, chosen.has_messages(fills[1:, FillCol.MESSAGE]))
    # A bust belongs to its fill, but the fill's time is its own.
    if chosen.messages is not None and chosen.times is None:
        messages, amended = _amendments(orders)
        is_chosen[amended[chosen.messages[messages]]] = True
    is_chosen &= chosen.has_orders(fills[:, FillCol.ORDER]) & (
        fills[:, FillCol.FLAGS] & FillFlag.UNREPORTED == 0
    )
    return is_chosen


def listed_fills(orders: Orders, chosen: Chosen) -> Ints:
    """Return the fill behind each row of their table."""
    is_chosen = _chosen_fills(orders, chosen)
    return orders.in_capture_order(np.flatnonzero(is_chosen), orders.fills[is_chosen, FillCol.MESSAGE])


def fills_table(orders: Orders, chosen: Chosen) -> Table:
    fills, analysis = orders.fills, orders.analysis
    rows = listed_fills(orders, chosen)
    owners = fills[rows, FillCol.ORDER]
    flags = of(fills, rows, FillCol.FLAGS)

    def transact_times(part: slice) -> Ints:
        times = fills[:, FillCol.TRANSACT_TIME][rows[part]]
        return np.where(times > 0, times, NO_TIME)

    columns = {
        **places(analysis, of(fills, rows, FillCol.MESSAGE)),
        "session": _sessions(orders, owners),
        "order_id": order_ids(analysis, of(orders.table, owners, OrderCol.ORDER_ID)),
        **instrument_columns(analysis, lambda part: orders.fill_securities[rows[part]]),
        "side": coded("text", of(fills, rows, FillCol.SIDE), SIDES.get),
        "qty": integers(of(fills, rows, FillCol.QTY)),
        "price": prices(of(fills, rows, FillCol.PRICE)),
        "kind": coded("text", of(fills, rows, FillCol.KIND), FILL_KINDS.get),
        "state": coded("text", of(fills, rows, FillCol.STATE), FILL_STATES.__getitem__),
        "account": _account(orders, lambda part: orders.accounts.of_fills(rows[part])),
        "exec_id": coded("text", of(fills, rows, FillCol.EXEC_ID_TEXT), analysis.spellings.fill_text),
        "clordid": coded("text", of(fills, rows, FillCol.CLORDID_TEXT), analysis.spellings.fill_text),
        "operator": operator_column(orders, lambda part: orders.operators.of_fills(rows[part])),
        "transact_time": Column("time", lambda part: time_texts(transact_times(part)), transact_times),
        "aggressor": coded("flag", lambda part: flags(part) & AGGRESSION, AGGRESSORS.get),
        "source": coded("text", lambda part: flags(part) & SOURCE_FLAGS, _fill_source),
    }
    if analysis.options.market:
        from ilinkdissect.results.public_fills import public_columns

        columns |= public_columns(analysis.options.market, orders, rows)

    amendments = cache(partial(_amendments, orders))

    def messages_of(row: int) -> list[int]:
        messages, amended = amendments()
        return chosen.indexes([fills[rows[row], FillCol.MESSAGE], *messages[amended == rows[row]]])

    return Table(len(rows), columns, messages_of)
