"""Encode CME's MDP 3.0. Prices are whole Globex prices, and times are nanoseconds on CME's clock."""

import struct
from socket import inet_aton
from typing import NamedTuple

from testkit.quick_tape import IPV4, MAC_PREFIX, ip_packet
from testkit.trading import Instrument

BID, OFFER, IMPLIED_BID, IMPLIED_OFFER = b"0", b"1", b"E", b"F"  # MDEntryTypes.
NEW, CHANGE, DELETE = 0, 1, 2  # MDUpdateActions.
HALTED, OPEN = 2, 17  # SecurityTradingStatuses.
BY_SCHEDULE, MARKET_EVENT = 0, 2  # HaltReasons.
# The bits of MatchEventIndicator.
LAST_TRADE, LAST_VOLUME, LAST_QUOTE, LAST_IMPLIED, END_OF_EVENT = 0x01, 0x02, 0x04, 0x10, 0x80

RESET, HEARTBEAT, STATUS, VOLUME = 4, 12, 30, 37
BOOK, ORDER_BOOK, TRADES, LIMITS, SNAPSHOT, FUTURE = 46, 47, 48, 50, 52, 54
# Before version 9 these had other numbers, with the same offsets, and prices in units of 10^-7.
OLD_TEMPLATES = {BOOK: 32, ORDER_BOOK: 43, TRADES: 42, LIMITS: 34, SNAPSHOT: 38, FUTURE: 27}

SCHEMA_ID = 1
PACKET_HEADER = struct.Struct("<IQ")  # MsgSeqNum, SendingTime.
MESSAGE_HEADER = struct.Struct("<5H")  # Size, block length, template, schema, version.
GROUP_HEADER, WIDE_GROUP_HEADER = "<HB", "<H5xB"
EVENT_ROOT = struct.Struct("<QB2x")  # TransactTime, MatchEventIndicator.
NULL_I8, NULL_I32, NULL_U8, NULL_U16, NULL_PRICE = 127, 2**31 - 1, 255, 2**16 - 1, 2**63 - 1
DAY = 86_400 * 10**9
UDP = 17
MULTICAST_MAC = b"\x01\x00\x5e"


class Listing(NamedTuple):
    """An instrument as its definition gives it."""

    instrument: Instrument
    depth: int = 10
    tick: int = 25
    point_value: int = 50


class Level(NamedTuple):
    """One price of a book. An implied level has no count of orders."""

    price: int
    qty: int
    orders: int | None


class LevelUpdate(NamedTuple):
    """An entry of the price book."""

    action: int
    side: bytes
    number: int  # 1 is the best.
    level: Level
    rpt_seq: int


class OrderUpdate(NamedTuple):
    """An entry of the order book."""

    action: int
    side: bytes
    price: int
    order_id: int
    priority: int
    qty: int


class TradeEntry(NamedTuple):
    """All that traded at one price in one event."""

    price: int
    qty: int
    order_count: int
    aggressor: bytes
    trade_id: int
    rpt_seq: int


def _group(form, entries, header=GROUP_HEADER):
    return struct.pack(header, struct.calcsize(form), len(entries)) + b"".join(
        struct.pack(form, *entry) for entry in entries
    )


class Encoder:
    """The messages of one schema version, from 8 to 13."""

    def __init__(self, version=13):
        self.version = version
        self.scale = 10**9 if version >= 9 else 10**7

    def _message(self, template, root, *groups):
        if self.version < 9:
            template = OLD_TEMPLATES.get(template, template)
        body = root + b"".join(groups)
        size = MESSAGE_HEADER.size + len(body)
        return MESSAGE_HEADER.pack(size, len(root), template, SCHEMA_ID, self.version) + body

    def heartbeat(self):
        return self._message(HEARTBEAT, b"")

    def reset(self, time, indicator, channel):
        return self._message(RESET, struct.pack("<QB", time, indicator), _group("<h", [(channel,)]))

    def status(self, time, indicator, instrument, is_for_group, status):
        group = instrument.group.encode() if is_for_group else b""
        security_id = NULL_I32 if is_for_group else instrument.security_id
        reason = MARKET_EVENT if status == HALTED else BY_SCHEDULE
        fields = (time, group, b"", security_id, time // DAY, indicator, status, reason, 0)
        return self._message(STATUS, struct.pack("<Q6s6siHBBBB", *fields))

    def volume(self, time, indicator, security_id, qty, rpt_seq):
        entries = _group("<iiIB3x", [(qty, security_id, rpt_seq, NEW)])
        return self._message(VOLUME, EVENT_ROOT.pack(time, indicator), entries)

    def limits(self, time, indicator, security_id, prices, rpt_seq):
        """`prices` are the high limit, the low limit and the width of the band."""
        entries = _group("<qqqiI", [(*(price * self.scale for price in prices), security_id, rpt_seq)])
        return self._message(LIMITS, EVENT_ROOT.pack(time, indicator), entries)

    def book(self, time, indicator, security_id, updates=(), orders=()):
        """Each order refers to the entry of its own side and price, counted from 1."""
        tradeable_size = NULL_I32 if self.version >= 10 else 0  # Before that, these bytes are padding.
        entries = [
            (
                *(each.level.price * self.scale, each.level.qty, security_id, each.rpt_seq),
                NULL_I32 if each.level.orders is None else each.level.orders,
                *(each.number, each.action, each.side, tradeable_size),
            )
            for each in updates
        ]
        places = [(each.side, each.level.price) for each in updates]
        order_entries = [
            (each.order_id, each.priority, each.qty, 1 + places.index((each.side, each.price)), each.action)
            for each in orders
        ]
        groups = _group("<qiiIiBBcix", entries), _group("<QQiBB2x", order_entries, WIDE_GROUP_HEADER)
        return self._message(BOOK, EVENT_ROOT.pack(time, indicator), *groups)

    def order_book(self, time, indicator, security_id, orders):
        entries = [
            (
                each.order_id,
                each.priority,
                each.price * self.scale,
                each.qty,
                security_id,
                each.action,
                each.side,
            )
            for each in orders
        ]
        return self._message(ORDER_BOOK, EVENT_ROOT.pack(time, indicator), _group("<QQqiiBc6x", entries))

    def trades(self, time, indicator, security_id, trades, orders):
        """`orders` are pairs of an OrderID and its quantity. They may run on in a message with no trades."""
        entries = [
            (
                *(each.price * self.scale, each.qty, security_id, each.rpt_seq, each.order_count),
                *(1 if each.aggressor == BID else 2, NEW, each.trade_id),
            )
            for each in trades
        ]
        groups = _group("<qiiIiBBI2x", entries), _group("<Qi4x", orders, WIDE_GROUP_HEADER)
        return self._message(TRADES, EVENT_ROOT.pack(time, indicator), *groups)

    def snapshot(self, time, security_id, sides, status, rpt_seq, last_sequence, count):
        """`sides` has the levels of each MDEntryType, and `count` is how many snapshots a loop has."""
        numbers = (last_sequence, count, security_id, rpt_seq, time, time, time // DAY, status)
        entries = [
            (
                *(level.price * self.scale, level.qty, NULL_I32 if level.orders is None else level.orders),
                *(number, NULL_U16, NULL_U8, 0, side),
            )
            for side, levels in sides.items()
            for number, level in enumerate(levels, 1)
        ]
        root = struct.pack("<IIiIQQHBqqq", *numbers, NULL_PRICE, NULL_PRICE, NULL_PRICE)
        return self._message(SNAPSHOT, root, _group("<qiibHBBc", entries))

    def definition(self, time, listing, channel, count):
        instrument, scale = listing.instrument, self.scale
        group, hundredth = instrument.group.encode(), scale // 100
        root = bytearray(224 if self.version >= 13 else 216)
        fields = {
            0: ("BIcQBhBB4s", 0, count, b"A", time, OPEN, channel, 64, 5, b"XCME"),
            23: ("6s6s20si", group, group, instrument.symbol.encode(), instrument.security_id),
            59: ("6s6s", b"FUT", b"FFIXSX"),
            71: ("HBBB3s3sc", NULL_U16, NULL_U8, NULL_U8, NULL_U8, b"USD", b"", b"F"),
            83: ("IIqqBBB", 1, 3000, listing.tick * scale, hundredth, NULL_U8, NULL_U8, NULL_U8),
            110: ("30sqqBii", b"IPNT", listing.point_value * scale, NULL_PRICE, 0, NULL_I32, NULL_I32),
            165: ("qqqiHii", NULL_PRICE, NULL_PRICE, NULL_PRICE, NULL_I32, NULL_U16, NULL_I32, NULL_I32),
            203: ("bbqcH", NULL_I8, NULL_I8, listing.tick * listing.point_value * hundredth, b"N", NULL_U16),
        }  # fmt: skip
        for offset, (form, *values) in fields.items():
            struct.pack_into("<" + form, root, offset, *values)
        depths = _group("<3sb", [(b"GBX", listing.depth), (b"GBI", 2)])
        return self._message(
            FUTURE, bytes(root), _group("<BQ", []), depths, _group("<I", []), _group("<bi", [])
        )


def packet(sequence, sending_time, messages):
    return PACKET_HEADER.pack(sequence, sending_time) + b"".join(messages)


def multicast(source, group, port, payload):
    """Return the Ethernet frame of a datagram. Its checksum is 0, which in UDP means none."""
    sender, target = inet_aton(source), inet_aton(group)
    datagram = struct.pack(">4H", port, port, 8 + len(payload), 0) + payload
    addresses = MULTICAST_MAC + target[1:] + MAC_PREFIX + sender
    return addresses + IPV4 + ip_packet(sender + target, UDP, 0, datagram)
