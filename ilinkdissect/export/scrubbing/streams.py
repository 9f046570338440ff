"""Rewritten messages by their place in a TCP stream, which is the same in every copy of a segment."""

from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

from ilinkdissect.native.octets import twos_complement
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.gather import gather
from ilinkdissect.wire.columns import MessageCol, PacketCol
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.stream_numbers import connection_of, other_side, side_of

Flow = tuple[bytes, bytes]  # the source and destination addresses, and then their ports, as on the wire


class Overlap(NamedTuple):
    """The part of a message that lies in a segment's payload."""

    start: int  # in the payload
    data: bytes
    message: int  # counts the messages as they were added
    ordinal: int  # of the packet that completed the message


class StreamCopy:
    """The kept messages of one direction of one connection, in order."""

    def __init__(self) -> None:
        self.positions, self.ends, self.offsets = array("q"), array("q"), array("q")
        self.messages, self.ordinals = array("q"), array("q")


def flow_of(connection: Connection, side: int) -> Flow:
    sides = (side, other_side(side))
    addresses = b"".join([connection.addresses[each] for each in sides])
    return addresses, b"".join([connection.ports[each].to_bytes(2) for each in sides])


class StreamCopies:
    """Keeps rewritten messages in a temporary file, and finds those that a segment carried."""

    def __init__(self, file: IO[bytes], connections: Sequence[Connection]) -> None:
        self._file = file
        self._connections = connections
        self._streams: dict[int, StreamCopy] = {}
        self._by_flow: defaultdict[Flow, list[StreamCopy]] = defaultdict(list)  # Ports can be used again.
        self._size = self._count = 0

    def add(self, batch: Batch) -> None:
        messages = batch.messages
        self._file.write(gather(batch.data, messages[:, MessageCol.START], messages[:, MessageCol.LENGTH]))
        heads = messages[:, [MessageCol.STREAM, MessageCol.POSITION, MessageCol.LENGTH]].T.tolist()
        for number, position, length, ordinal in zip(
            *heads, batch.of_packets(PacketCol.ORDINAL).tolist(), strict=True
        ):
            stream = self._streams.get(number)
            if stream is None or position < stream.ends[-1]:  # A search may join two readings of one stream.
                stream = self._streams[number] = StreamCopy()
                self._by_flow[flow_of(self._connections[connection_of(number)], side_of(number))].append(
                    stream
                )
            stream.positions.append(position)
            stream.ends.append(position + length)
            stream.offsets.append(self._size)
            stream.messages.append(self._count)
            # A message that waited behind a hole was completed only when the hole was filled.
            stream.ordinals.append(max(ordinal, stream.ordinals[-1]) if stream.ordinals else ordinal)
            self._size += length
            self._count += 1

    def overlaps(self, flow: Flow, ordinal: int, number: int, size: int) -> list[Overlap]:
        """`number` is the sequence number of the first of `size` bytes, which the packet `ordinal` had."""
        streams = self._by_flow.get(flow, [])
        later = bisect_left(streams, ordinal, key=lambda stream: stream.ordinals[-1])
        # The bytes are new, and so of the first stream that is not over, or else they are sent again.
        for stream in reversed(streams[max(0, later - 1) : later + 1]):
            near = stream.positions[min(bisect_left(stream.ordinals, ordinal), len(stream.ordinals) - 1)]
            if found := list(self._within(stream, near + twos_complement(number - near, 32), size)):
                return found
        return []

    def _within(self, stream: StreamCopy, position: int, size: int) -> Iterator[Overlap]:
        for index in range(
            bisect_right(stream.ends, position), bisect_left(stream.positions, position + size)
        ):
            low, high = max(position, stream.positions[index]), min(position + size, stream.ends[index])
            self._file.seek(stream.offsets[index] + low - stream.positions[index])
            data = self._file.read(high - low)
            yield Overlap(low - position, data, stream.messages[index], stream.ordinals[index])
