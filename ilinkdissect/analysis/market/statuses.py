"""Keep what the feed says of the trading status of the watched instruments, and of every group."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.analysis.market.books import Books
from ilinkdissect.analysis.market.channels import Channel
from ilinkdissect.analysis.market.columns import (
    GROUP_NAME_SIZE,
    MAX_STATUSES,
    BookCol,
    LayoutCol,
    MarketClock,
    StatusCol,
)
from ilinkdissect.analysis.market.fields import int32_in, text_in
from ilinkdissect.analysis.market.parts import MessageParts
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.columns import PacketCol


class Statuses:
    """Writes rows of StatusCol. An instrument's group may be learnt late, so they are sorted out last."""

    def __init__(self, books: Books, message: MessageParts) -> None:
        self.table = Rows(StatusCol.WIDTH)
        self.is_full = False
        self._books = books
        self._message = message

    def read_message(self, layout: c.Row, channel: Channel, packet: c.Row) -> None:
        root: c.Raw = self._message.root()
        security: c.i64 = int32_in(root, layout[LayoutCol.SECURITY_ID_AT])
        if (security != NONE and self._books.find(security) < 0) or not self._has_room():
            return
        status: c.Row = self._add(layout, channel, packet)
        status[StatusCol.GROUP] = text_in(root, layout[LayoutCol.GROUP_AT], GROUP_NAME_SIZE)
        status[StatusCol.ASSET] = text_in(root, layout[LayoutCol.ASSET_AT], GROUP_NAME_SIZE)
        status[StatusCol.HALT_REASON] = root[layout[LayoutCol.HALT_REASON_AT]]
        status[StatusCol.WHEN + MarketClock.EXCHANGE] = channel.transact_time

    def read_snapshot(self, layout: c.Row, channel: Channel, packet: c.Row) -> None:
        root: c.Raw = self._message.root()
        row: c.i64 = self._books.find(int32_in(root, layout[LayoutCol.SECURITY_ID_AT]))
        if row < 0:
            return
        book: c.Row = c.row(self._books.table.cell, row)
        if book[BookCol.SNAPSHOT_STATUS] != root[layout[LayoutCol.STATUS_AT]] and self._has_room():
            book[BookCol.SNAPSHOT_STATUS] = root[layout[LayoutCol.STATUS_AT]]
            self._add(layout, channel, packet)

    def _has_room(self) -> c.flag:
        if self._books.on_alarm is None:  # Only a watcher asks for a status.
            return False
        self.is_full = self.table.count == MAX_STATUSES
        return not self.is_full

    def _add(self, layout: c.Row, channel: Channel, packet: c.Row) -> c.Row:
        root: c.Raw = self._message.root()
        status: c.Row = self.table.add_row()
        status[StatusCol.CHANNEL] = channel.index
        status[StatusCol.SECURITY_ID] = int32_in(root, layout[LayoutCol.SECURITY_ID_AT])
        status[StatusCol.STATUS] = root[layout[LayoutCol.STATUS_AT]]
        status[StatusCol.HALT_REASON] = NONE
        status[StatusCol.WHEN + MarketClock.ORDINAL] = channel.ordinal
        status[StatusCol.WHEN + MarketClock.CAPTURE] = channel.time
        status[StatusCol.WHEN + MarketClock.EXCHANGE] = NONE
        status[StatusCol.FILE] = packet[PacketCol.FILE]
        status[StatusCol.NUMBER] = packet[PacketCol.NUMBER]
        return status
