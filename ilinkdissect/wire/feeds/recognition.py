"""Tell MDP 3.0 by its content. It has no magic number, and its addresses and ports change."""

from __future__ import annotations

from ilinkdissect.native import c
from ilinkdissect.wire.feeds.columns import (
    BLOCK_LENGTH_AT,
    EARLIEST_SENDING_TIME,
    HEARTBEAT_SIZE,
    LATEST_SENDING_TIME,
    MARKET_SCHEMA_ID,
    MESSAGE_HEADER_SIZE,
    PACKET_HEADER_SIZE,
    SCHEMA_ID_AT,
    SENDING_TIME_AT,
)


def is_sending_time(time: c.i64) -> c.flag:
    """Capture time is no guide, since in real files the two can be years apart."""
    return EARLIEST_SENDING_TIME <= time < LATEST_SENDING_TIME


def message_size(data: bytearray, at: c.i64, end: c.i64) -> c.i64:
    """Return the MsgSize of the message at `at`, which may reach beyond `end`, or 0 if none starts there."""
    if end - at < MESSAGE_HEADER_SIZE:
        return 0
    header: c.Raw = c.window(data, at, MESSAGE_HEADER_SIZE)
    size: c.i64 = c.little(header, 0, 2)
    if c.little(header, SCHEMA_ID_AT, 2) != MARKET_SCHEMA_ID:
        return 0
    return size if size >= MESSAGE_HEADER_SIZE + c.little(header, BLOCK_LENGTH_AT, 2) else 0


def starts_like_market_data(data: bytearray, at: c.i64, end: c.i64, missing: c.i64) -> c.flag:
    """Judge a datagram by its header and its first message's. `missing` bytes follow `end` on the wire."""
    if end - at < HEARTBEAT_SIZE:
        return False
    size: c.i64 = message_size(data, at + PACKET_HEADER_SIZE, end)
    if size == 0 or at + PACKET_HEADER_SIZE + size > end + missing:
        return False
    return is_sending_time(c.little(c.window(data, at, PACKET_HEADER_SIZE), SENDING_TIME_AT, 8))
