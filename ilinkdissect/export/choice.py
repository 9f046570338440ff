"""Which messages `-w` is to write, and which packets brought their bytes."""

import numpy as np

from ilinkdissect.engine.blocks import Block
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.store.batch import Batch, without_market
from ilinkdissect.wire.columns import FIRST_MARKET_ID, MessageCol, PacketCol
from ilinkdissect.wire.links.link_types import LINK_LOG
from ilinkdissect.wire.stream_numbers import connection_of

# The columns of `pieces_of`. A piece is the part of a message that one packet brought.
MESSAGE_ROW, ORDINAL, START, SIZE, OFFSET = range(5)


class NumberSet:
    """A bit for each number."""

    def __init__(self) -> None:
        self.bits = np.zeros(1, np.uint8)  # The last byte stays empty, and answers for larger numbers.

    def add(self, numbers: Ints | list[int]) -> None:
        numbers = np.asarray(numbers, np.int64)
        needed = (int(numbers.max(initial=0)) >> 3) + 2
        if needed > len(self.bits):
            self.bits = np.append(self.bits, np.zeros(needed, np.uint8))
        np.bitwise_or.at(self.bits, numbers >> 3, (1 << (numbers & 7)).astype(np.uint8))

    def has(self, numbers: Ints | list[int]) -> Mask:
        numbers = np.asarray(numbers, np.int64)
        found: Mask = self.bits.take(numbers >> 3, mode="clip") >> (numbers & 7) & 1 != 0
        return found


class Choice:
    """Is shown the selected messages, and then knows them and their packets in another reading."""

    def __init__(self) -> None:
        self.messages, self.ordinals = NumberSet(), NumberSet()
        self.count = 0
        self._found = 0
        self._seen: set[int] = set()  # connections
        self._firsts: dict[frozenset[str | None], int] = {}  # the first connection on each pair of ports

    def choose(self, block: Block) -> None:
        batch = block.batch
        logged = np.flatnonzero(batch.of_packets(PacketCol.LINK) == LINK_LOG)
        if len(logged):
            raise UsageError(
                f"{block[int(logged[0])].file}: a FIX log has no packets to write; -T fix prints its messages"
            )
        self.count += len(batch)
        self.messages.add(_numbers(batch))
        self.ordinals.add(pieces_of(batch)[:, ORDINAL])
        streams = without_market(batch).messages[:, MessageCol.STREAM]
        for index in sorted({*distinct(connection_of(streams)).tolist()} - self._seen):
            self._seen.add(index)
            connection = block.context.reading.connections[index]
            ends = frozenset(map(connection.endpoint, (0, 1)))
            first = self._firsts.setdefault(ends, connection.first.ordinal)
            if first != connection.first.ordinal and connection.opener >= 0:
                # Without its SYN, it would be read as more of the other connection.
                self.ordinals.add([max(first, connection.first.ordinal)])

    def recognise(self, batch: Batch, pieces: Ints) -> Mask:
        """Tell which messages of a batch were selected."""
        is_selected = self.messages.has(_numbers(batch))
        has_moved = is_selected[pieces[:, MESSAGE_ROW]] & ~self.ordinals.has(pieces[:, ORDINAL])
        self._found += int(is_selected.sum()) - int(has_moved.sum())
        return is_selected

    def message_ids(self) -> Ints:
        """Return the MessageCol.ID of each selected message that is not market data."""
        return np.flatnonzero(np.unpackbits(self.messages.bits, bitorder="little")[::2])

    def check_all_found(self, name: str) -> None:
        if self._found != self.count:
            raise InputError(f"{name}: the capture changed while it was being read")


def _numbers(batch: Batch) -> Ints:
    """Return a small number for each message: even for iLink and FIX, and odd for market data."""
    ids = batch.messages[:, MessageCol.ID]
    numbers: Ints = np.where(ids < FIRST_MARKET_ID, 2 * ids, 2 * (ids - FIRST_MARKET_ID) + 1)
    return numbers


def pieces_of(batch: Batch) -> Ints:
    """For each piece: its message, its packet's ordinal, its start and size, and its offset."""
    messages = batch.messages
    starts = messages[:, MessageCol.START] - batch.of_packets(PacketCol.START)
    rows = np.arange(len(batch))
    plain = np.stack(
        [
            rows,
            batch.of_packets(PacketCol.ORDINAL),
            starts,
            messages[:, MessageCol.LENGTH],
            np.zeros_like(rows),
        ],
        axis=1,
    )
    if not batch.joined:
        return plain
    is_joined, joined = np.isin(messages[:, MessageCol.PACKET], list(batch.joined)), []
    for row in rows[is_joined].tolist():
        offset = 0
        for packet, start, size in batch.pieces(row):
            joined.append((row, packet.stamp.ordinal, start, size, offset))
            offset += size
    return np.concatenate([plain[~is_joined], np.array(joined, np.int64).reshape(-1, 5)])
