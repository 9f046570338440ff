"""A batch of messages: the packets that hold them, and a table of where they are."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.errors import Error
from ilinkdissect.model.packets import Piece, Stamp
from ilinkdissect.store.gather import gather
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import MessageCol, PacketCol
from ilinkdissect.wire.protocols import is_market
from ilinkdissect.wire.stream_numbers import connection_of

SMALL = 200  # messages
POOL = 32  # batches that a message waits, at the most


@dataclass(slots=True, eq=False)
class Batch:
    """Some messages, as rows that point into the bytes of their packets."""

    data: bytearray
    packets: Ints  # PacketCol columns
    messages: Ints  # MessageCol columns
    joined: dict[int, list[Piece]] = field(default_factory=dict)  # as `Chunk.joined`

    def __len__(self) -> int:
        return len(self.messages)

    def of_packets(self, column: int) -> Ints:
        """Return a PacketCol column, for the last packet of each message."""
        return self.packets[:, column][self.messages[:, MessageCol.PACKET]]

    def stamp(self, row: int) -> Stamp:
        packet = self.messages[row, MessageCol.PACKET]
        return Stamp(*self.packets[packet, PacketCol.ORDINAL : PacketCol.TIME + 1].tolist())

    def wire(self, row: int) -> bytes:
        start, length = self.messages[row, MessageCol.START : MessageCol.LENGTH + 1].tolist()
        return bytes(self.data[start : start + length])

    def wires(self) -> list[bytes]:
        places = self.messages[:, MessageCol.START : MessageCol.LENGTH + 1].tolist()
        return [bytes(self.data[start : start + length]) for start, length in places]

    def pieces(self, row: int) -> list[Piece]:
        packet, start, length = self.messages[row, MessageCol.PACKET : MessageCol.LENGTH + 1].tolist()
        chunk = Chunk(self.data, 1)
        chunk.packets.extend(self.packets[packet : packet + 1])
        if packet in self.joined:
            chunk.joined[0] = self.joined[packet]
        return chunk.pieces(0, start, length)

    def pieces_of_each(self) -> Iterator[list[Piece]]:
        packets = self.messages[:, MessageCol.PACKET]
        chunk = Chunk(self.data, len(self))
        chunk.packets.extend(self.packets[packets])
        places = self.messages[:, MessageCol.PACKET : MessageCol.LENGTH + 1].tolist()
        for row, (packet, start, length) in enumerate(places):
            if packet in self.joined:
                chunk.joined[row] = self.joined[packet]
            yield chunk.pieces(row, start, length)

    def view(self, rows: Ints | slice) -> "Batch":
        """Return some of the messages, sharing this batch's bytes."""
        messages = self.messages[rows] if isinstance(rows, slice) else self.messages.take(rows, axis=0)
        return Batch(self.data, self.packets, messages, self.joined)

    def take(self, rows: Ints | slice) -> "Batch":
        """Return some of the messages, with only their own packets."""
        messages = self.view(rows).messages.copy()
        kept = distinct(messages[:, MessageCol.PACKET])
        packets = self.packets.take(kept, axis=0)
        new_rows = kept.searchsorted(messages[:, MessageCol.PACKET])
        starts = np.cumsum(packets[:, PacketCol.LENGTH]) - packets[:, PacketCol.LENGTH]
        data = gather(self.data, packets[:, PacketCol.START], packets[:, PacketCol.LENGTH])
        messages[:, MessageCol.START] += (starts - packets[:, PacketCol.START])[new_rows]
        messages[:, MessageCol.PACKET] = new_rows
        packets[:, PacketCol.START] = starts
        joined = {}
        if self.joined:
            joined = {new: self.joined[old] for new, old in enumerate(kept.tolist()) if old in self.joined}
        return Batch(data, packets, messages, joined)


def concatenate(batches: Sequence[Batch]) -> Batch:
    whole = Batch(
        bytearray().join(batch.data for batch in batches),
        np.concatenate([np.zeros((0, PacketCol.WIDTH), np.int64), *(batch.packets for batch in batches)]),
        np.concatenate([np.zeros((0, MessageCol.WIDTH), np.int64), *(batch.messages for batch in batches)]),
    )
    size = packet = message = 0
    for batch in batches:
        whole.packets[packet : packet + len(batch.packets), PacketCol.START] += size
        whole.messages[message : message + len(batch), MessageCol.START] += size
        whole.messages[message : message + len(batch), MessageCol.PACKET] += packet
        whole.joined.update((packet + row, pieces) for row, pieces in batch.joined.items())
        size += len(batch.data)
        packet += len(batch.packets)
        message += len(batch)
    return whole


def interleaved(batch: Batch, others: Ints) -> Batch:
    """Add more messages of the same packets, in capture order. Each of the two lists keeps its own order."""
    if not len(batch) or not len(others):
        return replace(batch, messages=others) if len(others) else batch
    ordinals = batch.packets[:, PacketCol.ORDINAL]
    own = np.maximum.accumulate(batch.of_packets(PacketCol.ORDINAL))
    places = np.maximum.accumulate(ordinals[others[:, MessageCol.PACKET]]).searchsorted(own)
    return replace(batch, messages=np.insert(others, places, batch.messages, axis=0))


def merged(one: Batch, other: Batch) -> Batch:
    """Return the messages of two batches of one capture, in capture order."""
    both = concatenate([one.take(slice(None)), other])
    return interleaved(both.view(slice(len(one))), both.messages[len(one) :])


def without_market(batch: Batch) -> Batch:
    return batch.view(np.flatnonzero(~is_market(batch.messages[:, MessageCol.PROTOCOL])))


def capture_order(ordinals: Ints, streams: Ints) -> Ints:
    """Return the order that puts messages as they were captured, but never out of their connection's order.

    They are given as they were framed, when those behind a hole come late.
    """
    if np.all(ordinals[1:] >= ordinals[:-1]):
        return np.arange(len(ordinals))
    connections = connection_of(streams).astype(np.int64)
    by_connection = np.argsort(connections, kind="stable")
    # Each connection is lifted above the one before it, so that one running maximum serves them all.
    base = connections[by_connection] * (int(ordinals.max()) + 1)
    keys = np.empty(len(ordinals), np.int64)
    keys[by_connection] = np.maximum.accumulate(base + ordinals[by_connection]) - base
    return np.argsort(keys, kind="stable")


def pooled(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Join runs of small batches, since each costs as much as a few hundred messages."""
    waiting: list[Batch] = []
    try:
        for count, batch in enumerate(batches, 1):
            is_small = len(batch) < SMALL
            if is_small and len(batch):
                waiting.append(batch.take(slice(None)))
            if waiting and (not is_small or count % POOL == 0):
                joined, waiting = concatenate(waiting), []
                yield joined
            if not is_small:
                yield batch
    except (Error, KeyboardInterrupt):  # What was read before is still shown.
        yield concatenate(waiting)
        raise
    yield concatenate(waiting)
