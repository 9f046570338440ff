"""Find our OrderIDs in the trade summaries.

A summary lists its trades, and then their orders: the first trade's, the second's, and so on. The orders can
run on into further packets. So an order is given its trade only when the summary has ended, and only if the
trades' counts add up to the orders that came.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython  # noqa: F401

from ilinkdissect.analysis.market.channels import Channel
from ilinkdissect.analysis.market.columns import (
    ABSENT,
    MAX_EVENT_ENTRIES,
    EventBit,
    LayoutCol,
    MatchCol,
    PublicFillCol,
    UpdateAction,
)
from ilinkdissect.analysis.market.fields import int32_in, price_in, qty_in
from ilinkdissect.analysis.market.parts import MessageParts
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.columns import PacketCol

if TYPE_CHECKING:
    from collections.abc import Iterable


class TradeSummaries:
    """Writes the table of public fills."""

    def __init__(self, order_ids: Iterable[int], message: MessageParts) -> None:
        self.fills = Rows(PublicFillCol.WIDTH)
        self._message = message
        self._ours = KeyMap()
        for order_id in order_ids:
            if order_id:  # An OrderID of 0 stands for any order that CME does not name.
                self._ours.put(order_id, 0)

    def read(self, layout: c.Row, channel: Channel, packet: c.Row) -> None:
        """Take the current message, which is a summary or a part of one."""
        if not self._ours.count or layout[LayoutCol.ORDER_ID_AT] == ABSENT:
            return
        message: MessageParts = self._message
        index: c.i64
        for index in range(message.entry_count):
            self._add_match(message.entry(index), layout, channel)
        for index in range(message.extra_count):
            order: c.Raw = message.extra(index)
            order_id: c.i64 = c.little(order, layout[LayoutCol.ORDER_ID_AT], 8)
            if self._ours.get(order_id) >= 0:
                fill: c.Row = channel.own_fills.add_row()
                fill[PublicFillCol.ORDER_ID] = order_id
                fill[PublicFillCol.QTY] = int32_in(order, layout[LayoutCol.ORDER_QTY_AT])
                fill[PublicFillCol.TRANSACT_TIME] = channel.transact_time
                fill[PublicFillCol.FILE] = packet[PacketCol.FILE]
                fill[PublicFillCol.NUMBER] = packet[PacketCol.NUMBER]
                fill[PublicFillCol.TIME] = packet[PacketCol.TIME]
                fill[PublicFillCol.PLACE] = channel.summary_orders + index
        channel.summary_orders += message.extra_count
        is_last: c.flag = message.root()[layout[LayoutCol.EVENT_BITS_AT]] & EventBit.LAST_TRADE != 0
        if is_last or channel.matches.count > MAX_EVENT_ENTRIES:
            self.close(channel)

    def _add_match(self, entry: c.Raw, layout: c.Row, channel: Channel) -> None:
        match: c.Row = channel.matches.add_row()
        match[MatchCol.SECURITY_ID] = int32_in(entry, layout[LayoutCol.SECURITY_ID_AT])
        match[MatchCol.PRICE] = price_in(entry, layout[LayoutCol.PRICE_AT], layout)
        match[MatchCol.QTY] = qty_in(entry, layout)
        match[MatchCol.ORDERS] = max(0, int32_in(entry, layout[LayoutCol.ORDERS_AT]))
        match[MatchCol.HAS_AGGRESSOR] = entry[layout[LayoutCol.AGGRESSOR_AT]] in (1, 2)
        match[MatchCol.IS_NEW] = entry[layout[LayoutCol.ACTION_AT]] == UpdateAction.NEW

    def close(self, channel: Channel) -> None:
        """End the channel's summary, if one is open."""
        if channel.own_fills.count:
            self._keep_fills(channel)
        channel.matches.count = 0
        channel.own_fills.count = 0
        channel.summary_orders = 0

    def _keep_fills(self, channel: Channel) -> None:
        counted: c.i64 = 0
        index: c.i64
        for index in range(channel.matches.count):
            counted += channel.matches.cell[index, MatchCol.ORDERS]
        is_whole: c.flag = counted == channel.summary_orders

        trade: c.i64 = 0
        first_order: c.i64 = 0  # of that trade
        for index in range(channel.own_fills.count):
            fill: c.Row = c.row(channel.own_fills.cell, index)
            column: c.i64
            for column in range(PublicFillCol.SECURITY_ID, PublicFillCol.WIDTH):
                fill[column] = NONE
            if is_whole:
                while fill[PublicFillCol.PLACE] >= first_order + channel.matches.cell[trade, MatchCol.ORDERS]:
                    first_order += channel.matches.cell[trade, MatchCol.ORDERS]
                    trade += 1
                match: c.Row = c.row(channel.matches.cell, trade)
                if not match[MatchCol.IS_NEW]:
                    continue
                fill[PublicFillCol.SECURITY_ID] = match[MatchCol.SECURITY_ID]
                fill[PublicFillCol.PRICE] = match[MatchCol.PRICE]
                fill[PublicFillCol.TRADE_QTY] = match[MatchCol.QTY]
                is_first: c.flag = fill[PublicFillCol.PLACE] == first_order
                fill[PublicFillCol.IS_AGGRESSOR] = match[MatchCol.HAS_AGGRESSOR] if is_first else 0
            kept: c.Row = self.fills.add_row()
            for column in range(PublicFillCol.WIDTH):
                kept[column] = fill[column]
