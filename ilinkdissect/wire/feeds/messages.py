"""List the messages of market data packets, as rows of `MessageCol`."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.octets import le16, le32, le64
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.wire.columns import Direction, MessageCol, ProtocolId
from ilinkdissect.wire.feeds.columns import PACKET_HEADER_SIZE, SENDING_TIME_AT, TEMPLATE_AT, CopyCol
from ilinkdissect.wire.feeds.recognition import message_size
from ilinkdissect.wire.stream_numbers import flow_stream


def list_messages(data: bytearray, packets: Ints, first_id: c.i64) -> Ints:
    """`packets` are rows of `CopyCol`. Of a damaged one, the whole messages before the damage are listed."""
    copies: c.Matrix = view(packets)
    messages: Rows = Rows(MessageCol.WIDTH, 2 * len(packets))
    row: c.i64
    for row in range(len(packets)):
        copy: c.Row = c.row(copies, row)
        at: c.i64 = copy[CopyCol.START]
        header: c.i64 = at - PACKET_HEADER_SIZE
        end: c.i64 = copy[CopyCol.STOP]
        size: c.i64 = message_size(data, at, end)
        while 0 < size <= end - at:
            message: c.Row = messages.add_row()
            message[MessageCol.ID] = first_id + messages.count - 1
            message[MessageCol.PACKET] = copy[CopyCol.PACKET]
            message[MessageCol.START] = at
            message[MessageCol.LENGTH] = size
            message[MessageCol.STREAM] = flow_stream(copy[CopyCol.FLOW])
            message[MessageCol.PROTOCOL] = ProtocolId.MDP3
            message[MessageCol.TEMPLATE] = le16(data, at + TEMPLATE_AT)
            message[MessageCol.DIRECTION] = Direction.FROM_CME
            message[MessageCol.SEQUENCE] = le32(data, header)
            message[MessageCol.SENDING_TIME] = le64(data, header + SENDING_TIME_AT)
            at += size
            size = message_size(data, at, end)
    return messages.array()
