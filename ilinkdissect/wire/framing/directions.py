"""Give iLink 3 messages the direction that their templates imply."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.wire.columns import Direction, MessageCol
from ilinkdissect.wire.protocols import is_ilink3
from ilinkdissect.wire.stream_numbers import connection_of


def direct(table: Ints, by_template: bytearray, is_oriented: bytearray) -> tuple[list[int], list[int]]:
    """Return the rows that first show a connection's customer side, and those with no direction.

    `is_oriented` is by connection, and is brought up to date.
    """
    messages: c.Matrix = table.data
    telling, undirected = [], []
    row: c.i64
    for row in range(len(table)):
        message: c.Row = c.row(messages, row)
        if is_ilink3(message[MessageCol.PROTOCOL]):
            message[MessageCol.DIRECTION] = by_template[message[MessageCol.TEMPLATE] & 0xFFFF]
            if message[MessageCol.DIRECTION] == Direction.UNKNOWN:
                undirected.append(row)
        connection: c.i64 = connection_of(message[MessageCol.STREAM])
        if message[MessageCol.DIRECTION] != Direction.UNKNOWN and not is_oriented[connection]:
            is_oriented[connection] = True
            telling.append(row)
    return telling, undirected
