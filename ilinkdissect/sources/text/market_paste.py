"""Find market data in pasted bytes: a whole packet, a datagram's payload, or messages without its header."""

from typing import NamedTuple

from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import NO_TIME, SegmentCol
from ilinkdissect.wire.feeds.columns import PACKET_HEADER_SIZE, SENDING_TIME_AT
from ilinkdissect.wire.feeds.recognition import is_sending_time, message_size
from ilinkdissect.wire.links.link_types import LINK_LOG
from ilinkdissect.wire.links.unwrapper import Unwrapper
from ilinkdissect.wire.notices import Notices


class PastedDatagram(NamedTuple):
    """Where the market data lies in some pasted bytes."""

    link: int  # LINK_LOG if no headers of the network were pasted
    header: tuple[int, int]  # MsgSeqNum and SendingTime, which are -1 without the packet's header
    messages: list[tuple[int, int]]  # the start and the MsgSize of each; the last may be cut
    end: int


def find_datagram(data: bytearray, links: tuple[int, ...]) -> PastedDatagram | None:
    """`links` are the link types whose headers the bytes may start with."""
    for link in links:
        chunk, unwrapper = Chunk(bytearray(data)), Unwrapper(Notices())
        chunk.add(0, len(data), len(data), link, 1, NO_TIME)
        unwrapper.datagrams().are_kept = True
        unwrapper.segments(chunk)
        for row in unwrapper.datagrams().rows.array().tolist():
            start = row[SegmentCol.START]
            if found := _payload(data, link, start, start + row[SegmentCol.LENGTH]):
                return found
    return _payload(data, LINK_LOG, 0, len(data))


def _payload(data: bytearray, link: int, at: int, end: int) -> PastedDatagram | None:
    sent = int.from_bytes(data[at + SENDING_TIME_AT : at + PACKET_HEADER_SIZE], "little")
    header = -1, -1
    if is_sending_time(sent) and message_size(data, at + PACKET_HEADER_SIZE, end):
        header = int.from_bytes(data[at : at + SENDING_TIME_AT], "little"), sent
        at += PACKET_HEADER_SIZE
    messages = []
    while size := message_size(data, at, end):
        messages.append((at, size))
        at += size
    return PastedDatagram(link, header, messages, end) if messages else None
