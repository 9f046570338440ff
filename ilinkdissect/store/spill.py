"""Keep every message of a capture on disk, and only a list of its pages in memory.

The file has no name and mode 0600, so nothing outlives the process. One thread appends while others read.
Messages are named by their places, from 0. Without market data, a message's place is its MessageCol.ID.
"""

import os
import pickle
import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from io import FileIO
from typing import NamedTuple

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.errors import OutputError
from ilinkdissect.model.packets import Piece
from ilinkdissect.store.batch import Batch, concatenate
from ilinkdissect.wire.columns import MessageCol, PacketCol

PAGE_SIZE = 256 << 10  # Smaller batches, such as a live capture's, are joined until they reach this.


class Page(NamedTuple):
    """A batch in the file. Its parts are at these offsets, in this order."""

    first: int  # message
    size: int  # messages
    messages: int
    packets: int
    data: int
    joined: int
    end: int
    latest_time: int
    highest_numbers: dict[int, int]  # of packets, by file


class SpillState(NamedTuple):
    """How much a spill holds. It is replaced whole, so that a reader never sees half of an append."""

    pages: int
    written: int  # messages
    tail: Batch


class Spill:
    """An append-only store of messages, in pages on disk and a tail in memory."""

    def __init__(self) -> None:
        self._file: FileIO | None = None  # A small capture never needs one.
        self._pages: list[Page] = []
        self._state = SpillState(0, 0, concatenate([]))

    def __len__(self) -> int:
        state = self._state
        return state.written + len(state.tail)

    def append(self, batch: Batch) -> None:
        """If the disk is full, the batch can still be read, but no other should follow it."""
        pages, written, tail = self._state
        if (
            4 * len(batch) < len(batch.packets)
            or len(batch.data) > 2 * batch.packets[:, PacketCol.LENGTH].sum()
        ):
            batch = batch.take(slice(None))  # Most of it is other traffic.
        tail = concatenate([tail, batch]) if len(tail) else batch
        self._state = SpillState(pages, written, tail)
        if len(tail.data) >= PAGE_SIZE:
            try:
                self._pages.append(self._write(tail, written))
            except OSError as error:
                raise OutputError(
                    f"the viewer can't write its temporary file ({(error.strerror or str(error)).lower()}); "
                    "set TMPDIR to a directory with room for 1.5 times the capture"
                ) from None
            self._state = SpillState(pages + 1, written + len(tail), concatenate([]))

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _write(self, batch: Batch, first: int) -> Page:
        self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        offsets = [self._file.tell()]
        joined = pickle.dumps(batch.joined) if batch.joined else b""
        for part in (batch.messages.ravel().data, batch.packets.ravel().data, batch.data, joined):
            rest = memoryview(part).cast("B")
            while rest:
                rest = rest[self._file.write(rest) :]
            offsets.append(self._file.tell())
        files, numbers = batch.of_packets(PacketCol.FILE), batch.of_packets(PacketCol.NUMBER)
        highest = {
            int(file): int(numbers[files == file].max()) for file in np.flatnonzero(np.bincount(files))
        }
        messages, packets, data, pieces, end = offsets
        latest = int(batch.of_packets(PacketCol.TIME).max())
        return Page(first, len(batch), messages, packets, data, pieces, end, latest, highest)

    def _bytes(self, start: int, end: int, buffer: bytearray | None = None) -> bytearray:
        assert self._file is not None
        buffer = buffer if buffer and len(buffer) >= end - start else bytearray(end - start)
        os.preadv(self._file.fileno(), [memoryview(buffer)[: end - start]], start)
        return buffer

    def _rows(self, table: int, width: int, start: int, end: int) -> Ints:
        assert self._file is not None
        rows = np.empty((end - start, width), np.int64)
        os.preadv(self._file.fileno(), [rows.data], table + 8 * width * start)
        return rows

    def _joined(self, page: Page) -> dict[int, list[Piece]]:
        return pickle.loads(self._bytes(page.joined, page.end)) if page.end > page.joined else {}

    def _whole(self, page: Page, buffer: bytearray | None = None) -> Batch:
        return Batch(
            self._bytes(page.data, page.joined, buffer),
            self._rows(page.packets, PacketCol.WIDTH, 0, (page.data - page.packets) // (8 * PacketCol.WIDTH)),
            self._rows(page.messages, MessageCol.WIDTH, 0, page.size),
            self._joined(page),
        )

    def _part(self, page: Page, rows: Ints) -> Batch:
        """Read only the stretch of a page that holds `rows`."""
        spanned = self._rows(page.messages, MessageCol.WIDTH, int(rows[0]), int(rows[-1]) + 1)
        messages = spanned[rows - rows[0]]
        low, high = int(messages[:, MessageCol.PACKET].min()), int(messages[:, MessageCol.PACKET].max())
        packets = self._rows(page.packets, PacketCol.WIDTH, low, high + 1)
        messages[:, MessageCol.PACKET] -= low
        used = packets[messages[:, MessageCol.PACKET]]
        start = int(used[:, PacketCol.START].min())
        end = int((used[:, PacketCol.START] + used[:, PacketCol.LENGTH]).max())
        messages[:, MessageCol.START] -= start
        packets[:, PacketCol.START] -= start
        joined = {row - low: pieces for row, pieces in self._joined(page).items()}
        data = self._bytes(page.data + start, page.data + end)
        return Batch(data, packets, messages, joined).take(slice(None))

    def _page_of(self, message: int, pages: int) -> int:
        return bisect_right(self._pages, message, hi=pages, key=lambda page: page.first) - 1

    def take(self, ids: Ints) -> Batch:
        """Return these messages, which are in ascending order."""
        pages, written, tail = self._state
        parts = []
        while len(ids) and ids[0] < written:
            page = self._pages[self._page_of(int(ids[0]), pages)]
            own, ids = np.split(ids, [ids.searchsorted(page.first + page.size)])
            parts.append(self._part(page, own - page.first))
        return concatenate([*parts, tail.take(ids - written)] if len(ids) else parts)

    def batches(self, start: int, end: int, is_fleeting: bool = False) -> Iterator[Batch]:
        """Yield a range of messages. A fleeting batch is overwritten by the next."""
        count, written, tail = self._state
        pages = self._pages[self._page_of(start, count) : count] if start < written else []
        pages = [page for page in pages if page.first < end]
        batches = self._in_one_buffer(pages) if is_fleeting else self._read_ahead(pages)
        for page, batch in zip(pages, batches, strict=True):
            yield batch.view(slice(max(0, start - page.first), end - page.first))
        if end > max(start, written):
            yield tail.view(slice(max(0, start - written), end - written))

    def _in_one_buffer(self, pages: list[Page]) -> Iterator[Batch]:
        """A filter does so little with each page that handing it over from another thread would cost more."""
        buffer = bytearray(max((page.joined - page.data for page in pages), default=0))
        return (self._whole(page, buffer) for page in pages)

    def _read_ahead(self, pages: list[Page]) -> Iterator[Batch]:
        with ThreadPoolExecutor(1) as pool:
            reads = (pool.submit(self._whole, page) for page in pages)
            ahead = next(reads, None)
            while ahead:
                batch, ahead = ahead.result(), next(reads, None)
                yield batch

    def first_from_time(self, time: int) -> int | None:
        """Return the ID of the first message captured at `time` or later."""
        for batch in self._candidates(lambda page: page.latest_time >= time):
            for message in batch.messages[batch.of_packets(PacketCol.TIME) >= time, MessageCol.ID]:
                return int(message)
        return None

    def first_from_packet(self, file: int, number: int) -> int | None:
        """Return the ID of the first message of that packet, or else of the nearest after it."""
        for batch in self._candidates(lambda page: page.highest_numbers.get(file, -1) >= number):
            numbers = batch.of_packets(PacketCol.NUMBER)
            rows = np.flatnonzero((batch.of_packets(PacketCol.FILE) == file) & (numbers >= number))
            if len(rows):
                return int(batch.messages[rows[numbers[rows].argmin()], MessageCol.ID])
        return None

    def _candidates(self, may_hold: Callable[[Page], bool]) -> Iterator[Batch]:
        count, _, tail = self._state
        yield from map(self._whole, filter(may_hold, self._pages[:count]))
        yield tail
