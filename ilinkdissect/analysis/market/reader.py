"""Walk the messages of the feeds' packets, and hand each to the books, the trades or the definitions.

An entry waits on its channel until its event has ended, so no book ever shows half an event. A message whose
lengths or counts do not fit it is as good as lost.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython  # noqa: F401

from ilinkdissect.analysis.market.books import Books
from ilinkdissect.analysis.market.channels import Channel
from ilinkdissect.analysis.market.columns import (
    ABSENT,
    MAX_EVENT_ENTRIES,
    BreakKind,
    EntryType,
    EventBit,
    LayoutCol,
    TemplateUse,
    UpdateAction,
    UpdateCol,
    UpdateKind,
)
from ilinkdissect.analysis.market.definitions import Definitions
from ilinkdissect.analysis.market.fields import int32_in, price_in, qty_in, side_of_entry
from ilinkdissect.analysis.market.parts import MessageParts
from ilinkdissect.analysis.market.snapshots import Snapshots
from ilinkdissect.analysis.market.statuses import Statuses
from ilinkdissect.analysis.market.trades import TradeSummaries
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, LARGEST
from ilinkdissect.native.octets import le16
from ilinkdissect.native.rows import Rows, view  # noqa: F401 Compiled, `pending` needs its type.
from ilinkdissect.wire.feeds.columns import TEMPLATE_AT, VERSION_AT, FeedCol, FeedEvent

if TYPE_CHECKING:
    from collections.abc import Iterable

    from ilinkdissect.model.arrays import Ints
    from ilinkdissect.store.feed_batch import FeedBatch


class MarketReader:
    """One pass over the market data. Call `feed` with each batch, and then `finish`."""

    def __init__(
        self, layouts: Ints, newest_version: int, books: Books, order_ids: Iterable[int], until: int | None
    ) -> None:
        """`order_ids` are sought in the trade summaries. After `until`, only definitions are read."""
        self._layouts = view(layouts)
        self._last_layout = len(layouts) - 1
        self._message = MessageParts(newest_version)
        self._snapshots = Snapshots(books, self._message)
        self._until = LARGEST if until is None else until
        self.books = books
        self.summaries = TradeSummaries(order_ids, self._message)
        self.definitions = Definitions()
        self.statuses = Statuses(books, self._message)
        self.damaged = 0  # messages

    def feed(self, batch: FeedBatch) -> None:
        count: c.i64 = len(batch.rows)
        if not count:
            return
        rows: c.Matrix = view(batch.rows)
        packets: c.Matrix = view(batch.packets)
        data: bytearray = batch.data
        self._message.data = data
        channels: list[Channel] = self.books.channels
        for feed in batch.feeds[len(channels) :]:
            channels.append(Channel(len(channels), feed.channel))

        index: c.i64
        for index in range(count):
            coming: c.i64 = c.row(rows, min(index + AHEAD, count - 1))[FeedCol.START]
            c.prefetch(data, coming)
            c.prefetch(data, coming + 64)
            row: c.Row = c.row(rows, index)
            channel: Channel = channels[row[FeedCol.FEED]]
            if row[FeedCol.READY_TIME] > self._until:
                channel.is_ahead = True
                self.read_definitions(data, row[FeedCol.START], row[FeedCol.STOP])
                continue
            # If the capture's clock has stepped back, the packets that were passed over are missing.
            if row[FeedCol.KIND] != FeedEvent.PACKET or channel.is_ahead:
                channel.is_ahead = False
                self._miss(channel, row)
            if row[FeedCol.KIND] == FeedEvent.PACKET:
                channel.arrive(row[FeedCol.SEQUENCE], row[FeedCol.READY_ORDINAL], row[FeedCol.READY_TIME])
                self._read_packet(channel, row, c.row(packets, row[FeedCol.PACKET]))

    def finish(self) -> None:
        channel: Channel
        for channel in self.books.channels:
            self.summaries.close(channel)
        row: c.i64
        for row in range(self.books.table.count):
            self.books.catch_up(row)

    def read_definitions(self, data: bytearray, at: c.i64, end: c.i64) -> None:
        """Read only the definitions among the messages in this range."""
        self._message.data = data
        while at < end:
            size: c.i64 = le16(data, at)
            layout: c.Row = self._layout(data, at)
            if layout[LayoutCol.USE] == TemplateUse.DEFINITION and self._message.measure(
                at, at + size, layout
            ):
                self.definitions.read(self._message, layout)
            at += max(1, size)

    def _layout(self, data: bytearray, at: c.i64) -> c.Row:
        return c.row(self._layouts, min(le16(data, at + TEMPLATE_AT), self._last_layout))

    def _miss(self, channel: Channel, row: c.Row) -> None:
        """The end of the open event may be among what is lost, so what has come of it is applied."""
        if channel.pending.count:
            channel.ordinal = row[FeedCol.READY_ORDINAL]
            channel.time = row[FeedCol.READY_TIME]
        self._end_event(channel)
        is_restart: c.flag = row[FeedCol.KIND] == FeedEvent.RESTART
        channel.miss(row[FeedCol.SEQUENCE], row[FeedCol.READY_ORDINAL], row[FeedCol.READY_TIME], is_restart)

    def _spoil(self, channel: Channel) -> None:
        """Treat the current message as lost."""
        self.damaged += 1
        self._end_event(channel)
        channel.add_break(BreakKind.LOSS, channel.sequence)

    def _end_event(self, channel: Channel) -> None:
        if channel.pending.count:
            self.books.end_event(channel)
        if channel.summary_orders or channel.matches.count:
            self.summaries.close(channel)

    def _read_packet(self, channel: Channel, row: c.Row, packet: c.Row) -> None:
        message: MessageParts = self._message
        at: c.i64 = row[FeedCol.START]
        while at < row[FeedCol.STOP]:
            end: c.i64 = at + le16(message.data, at)
            layout: c.Row = self._layout(message.data, at)
            if layout[LayoutCol.USE] == TemplateUse.UNKNOWN:
                # A later schema may have new templates, and RptSeq will show if they matter.
                if le16(message.data, at + VERSION_AT) <= message.newest_version:
                    self._spoil(channel)
            elif message.measure(at, end, layout):
                self._read_message(channel, layout, packet)
            else:
                self._spoil(channel)
            at = end

    def _read_message(self, channel: Channel, layout: c.Row, packet: c.Row) -> None:
        use: c.i64 = layout[LayoutCol.USE]
        if use == TemplateUse.SNAPSHOT:
            self._snapshots.apply(layout, channel)
            self.statuses.read_snapshot(layout, channel, packet)
            return
        root: c.Raw = self._message.root()
        if layout[LayoutCol.TRANSACT_TIME_AT] != ABSENT:
            transact_time: c.i64 = c.little(root, layout[LayoutCol.TRANSACT_TIME_AT], 8)
            if transact_time != channel.transact_time:  # An event has one time, so the last one is over.
                self._end_event(channel)
                channel.transact_time = transact_time

        if use >= TemplateUse.FIRST_NUMBERED:
            channel.is_incremental = True
            self._read_entries(channel, layout)
            if use == TemplateUse.TRADE:
                self.summaries.read(layout, channel, packet)
        elif use == TemplateUse.DEFINITION:
            self.definitions.read(self._message, layout)
        elif use == TemplateUse.STATUS:
            self.statuses.read_message(layout, channel, packet)
        elif use == TemplateUse.RESET:
            channel.is_incremental = True
            self._end_event(channel)
            channel.add_break(BreakKind.RESET, channel.sequence)

        bits_at: c.i64 = layout[LayoutCol.EVENT_BITS_AT]
        if bits_at != ABSENT and root[bits_at] & EventBit.END_OF_EVENT:
            self._end_event(channel)
        elif channel.pending.count > MAX_EVENT_ENTRIES:
            self._spoil(channel)

    def _read_entries(self, channel: Channel, layout: c.Row) -> None:
        use: c.i64 = layout[LayoutCol.USE]
        index: c.i64
        for index in range(self._message.entry_count):
            entry: c.Raw = self._message.entry(index)
            book: c.i64 = self.books.enter(int32_in(entry, layout[LayoutCol.SECURITY_ID_AT]))
            if book < 0:
                continue
            update: c.Row = channel.pending.add_row()
            update[UpdateCol.KIND] = UpdateKind.NOTHING
            update[UpdateCol.BOOK] = book
            update[UpdateCol.RPT_SEQ] = c.little(entry, layout[LayoutCol.RPT_SEQ_AT], 4)
            if use == TemplateUse.BOOK:
                self._read_level(entry, layout, update)
            elif use == TemplateUse.TRADE:
                is_new: c.flag = entry[layout[LayoutCol.ACTION_AT]] == UpdateAction.NEW
                update[UpdateCol.KIND] = UpdateKind.TRADE if is_new else UpdateKind.TRADE_AMENDED
                update[UpdateCol.PRICE] = price_in(entry, layout[LayoutCol.PRICE_AT], layout)
            elif use == TemplateUse.LIMITS:
                update[UpdateCol.KIND] = UpdateKind.LIMITS
                update[UpdateCol.HIGH_LIMIT] = price_in(entry, layout[LayoutCol.HIGH_LIMIT_AT], layout)
                update[UpdateCol.LOW_LIMIT] = price_in(entry, layout[LayoutCol.LOW_LIMIT_AT], layout)
                update[UpdateCol.BAND] = price_in(entry, layout[LayoutCol.BAND_AT], layout)

    def _read_level(self, entry: c.Raw, layout: c.Row, update: c.Row) -> None:
        entry_type: c.i64 = entry[layout[LayoutCol.ENTRY_TYPE_AT]]
        side: c.i64 = side_of_entry(entry_type)
        action: c.i64 = entry[layout[LayoutCol.ACTION_AT]]
        if side >= 0 and (action <= UpdateAction.DELETE or action == UpdateAction.OVERLAY):
            update[UpdateCol.KIND] = UpdateKind.LEVEL
            update[UpdateCol.SIDE] = side
            update[UpdateCol.ACTION] = action
            update[UpdateCol.LEVEL] = entry[layout[LayoutCol.LEVEL_AT]]
            update[UpdateCol.PRICE] = price_in(entry, layout[LayoutCol.PRICE_AT], layout)
            update[UpdateCol.QTY] = qty_in(entry, layout)
            update[UpdateCol.ORDERS] = int32_in(entry, layout[LayoutCol.ORDERS_AT])
        elif entry_type == EntryType.BOOK_RESET:
            update[UpdateCol.KIND] = UpdateKind.EMPTY
        elif entry_type not in (EntryType.MARKET_BEST_BID, EntryType.MARKET_BEST_OFFER):
            update[UpdateCol.KIND] = UpdateKind.FORGET
