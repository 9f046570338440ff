"""Run packets through the wire stages, in chunks of any size."""

from functools import cache
from typing import NamedTuple

from ilinkdissect.engine.decoders import load_decoder
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.stream_numbers import connection_of, side_of
from testkit import raw

MILLISECOND, SECOND = 10**6, 10**9


class Seen(NamedTuple):
    wire: bytes
    side: int
    packet: int
    time: int
    connection: int


class Result(NamedTuple):
    messages: list[Seen]
    reading: Reading

    @property
    def wires(self):
        return [message.wire for message in self.messages]

    @property
    def notices(self):
        return [(notice.code, notice.stamp.number, notice.size) for notice in self.reading.notices.all]

    @property
    def codes(self):
        return {notice.code for notice in self.reading.notices.all}

    def sent_by(self, side):
        return [message.wire for message in self.messages if message.side == side]


@cache
def catalog():
    return load_decoder(None, False).catalog


def chunks(packets, per_chunk, link, snap_length):
    for first in range(0, len(packets), per_chunk):
        chunk = Chunk(bytearray())
        for number, (time, frame) in enumerate(packets[first : first + per_chunk], first + 1):
            chunk.add(len(chunk.data), min(len(frame), snap_length), len(frame), link, number, time)
            chunk.data.extend(frame[:snap_length])
        yield chunk


def dissect(packets, per_chunk=10_000, link=1, snap_length=2**20, hardware_time=False):
    """Packets are segments or frames, which come a microsecond apart, or what `raw.timed` returns."""
    packets = packets if type(packets[0]) is tuple else raw.timed(packets)
    reading = Reading([], catalog().templates, catalog().data_tags, hardware_time)
    messages = []
    for batch in reading.dissect(chunks(packets, per_chunk, link, snap_length)):
        for row, stream in enumerate(batch.messages[:, MessageCol.STREAM].tolist()):
            connection = connection_of(stream)
            port = reading.connections[connection].ports[side_of(stream)]
            stamp = batch.stamp(row)
            messages.append(Seen(batch.wire(row), int(port == 31000), stamp.number, stamp.time, connection))
    return Result(messages, reading)


class Talk:
    """A connection whose segments are numbered, and acknowledge all that the peer has sent."""

    def __init__(self, client=1000, server=9000, port=50001):
        self.next, self.port = [client, server], port
        self.handshake = [
            raw.Segment(raw.CLIENT, client - 1, flags=raw.SYN, port=port),
            raw.Segment(raw.SERVER, server - 1, ack=client, flags=raw.SYN, port=port),
        ]

    def send(self, side, payload=b"", flags=0):
        segment = raw.Segment(side, self.next[side], payload, self.next[1 - side], flags, port=self.port)
        self.next[side] += len(payload) + (flags & raw.FIN)
        return segment

    def client(self, payload=b"", flags=0):
        return self.send(raw.CLIENT, payload, flags)

    def server(self, payload=b"", flags=0):
        return self.send(raw.SERVER, payload, flags)
