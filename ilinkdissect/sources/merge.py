"""Merge several files by packet time. A file is opened only when its turn comes, and keeps its own order."""

from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.errors import InputError
from ilinkdissect.model.packets import Stamp
from ilinkdissect.sources.inputs import Input, natural_order
from ilinkdissect.sources.reader import CHUNK_SIZE, read_chunks
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.clocks import YEAR_2010
from ilinkdissect.wire.columns import LATEST, NO_TIME, PacketCol
from ilinkdissect.wire.notices import Notice, Notices

MAX_OVERLAPPING = 200
PROBE_SIZE = 1 << 12
SMALLEST_CHUNK = 1 << 16

Chunks = Generator[Chunk | None, None, None]


class MergeInput(NamedTuple):
    """A file, or the files of a split log, whose packets are in order."""

    start: int
    name: str
    read: Callable[[int], Chunks]  # takes the size of a chunk


def first_time(file: Input, notices: Notices | None = None, index: int = 0) -> int | None:
    """Return the time of the file's first packet, or None if it has none."""
    noticed = Notices()
    with closing(read_chunks(file, index, noticed, PROBE_SIZE)) as chunks:
        for chunk in chunks:
            if chunk is not None:
                times = chunk.packets.array()[:, PacketCol.TIME]
                if file.hardware_time:  # A packet without one keeps the time of a clock that may be unset.
                    is_set = times >= YEAR_2010 * 10**9
                    return int(times[is_set.argmax()])
                return int(times[0])
    if notices:  # The file will not be read again, so this is the only word of its damage.
        for notice in noticed.all:
            notices.add(notice)
    return None


class FileCursor:
    """The packets of one file that were read and not yet passed on."""

    def __init__(self, chunks: Chunks) -> None:
        self.chunks = chunks
        self.keys: Ints = np.zeros(0, np.int64)
        self.reached = NO_TIME

    def refill(self) -> bool:
        if not len(self.keys):
            chunk = next((chunk for chunk in self.chunks if chunk is not None), None)
            if chunk is None:
                return False
            self.chunk, self.packets = chunk, chunk.packets.array()
            # A clock that steps back must not reorder its own file.
            times = self.packets[:, PacketCol.TIME]
            self.keys = np.maximum.accumulate(np.maximum(np.where(times < LATEST, times, 0), self.reached))
            self.reached = int(self.keys[-1])
        return True

    def take(self, count: int) -> tuple[Ints, Ints]:
        taken = self.packets[:count], self.keys[:count]
        self.packets, self.keys = self.packets[count:], self.keys[count:]
        return taken


def _schedule(inputs: list[Input], notices: Notices) -> dict[int, MergeInput]:
    """Return the files that hold packets, by index, earliest first."""
    starts, refusals = [], []
    for index, file in enumerate(inputs):
        if file.pipe:
            file.pipe.keep()
        try:
            time = first_time(file, notices, index)
        except InputError as error:
            # A ring's newest file may still be empty.
            if not file.is_optional and (file.size or file.pipe):
                raise
            refusals.append(error)
            cause = str(error).removeprefix(f"{file.name}: ")
            notices.add(Notice("skipped-file", Stamp(-1, index, 0, NO_TIME), detail=cause))
        else:
            if time is not None:
                starts.append((time, natural_order(file.name), index))
    if len(refusals) == len(inputs):
        raise refusals[0]
    return {
        index: MergeInput(time, inputs[index].name, partial(read_chunks, inputs[index], index, notices))
        for time, _, index in sorted(starts)
    }


def _join_split_logs(inputs: list[Input], sources: dict[int, MergeInput]) -> None:
    """Put one source for both directions in the place of each split log's first file."""
    logs = {index: inputs[index] for index in sources if inputs[index].is_log}
    if len(logs) < 2:
        return
    from ilinkdissect.sources.text.split_logs import find_split_logs  # It is slow to import.

    for split in find_split_logs(logs):
        one, two = ([sources[index] for index in side] for side in split.sides)
        first, *others = split.sides[0] + split.sides[1]
        sources[first] = sources[first]._replace(read=partial(_both_directions, one, two))
        for index in others:
            del sources[index]


def _both_directions(one: list[MergeInput], two: list[MergeInput], size: int) -> Chunks:
    from ilinkdissect.sources.text.split_logs import interleaved

    with closing(_by_time(one, size)) as first, closing(_by_time(two, size)) as second:
        yield from interleaved(first, second)


def merged_chunks(inputs: list[Input], notices: Notices, size: int = CHUNK_SIZE) -> Chunks:
    if len(inputs) == 1:
        yield from read_chunks(inputs[0], 0, notices, size)
        return
    sources = _schedule(inputs, notices)
    _join_split_logs(inputs, sources)
    yield from _by_time(list(sources.values()), size)


def _by_time(sources: list[MergeInput], chunk_size: int) -> Chunks:
    unopened = deque(sources)
    cursors: list[FileCursor] = []  # Of two packets with one time, that of the earlier cursor goes first.
    try:
        while (cursors := [cursor for cursor in cursors if cursor.refill()]) or unopened:
            if not unopened or (cursors and min(cursor.keys[0] for cursor in cursors) <= unopened[0].start):
                yield _next_chunk(cursors, unopened[0].start if unopened else LATEST)
                continue
            source = unopened.popleft()
            if len(cursors) >= MAX_OVERLAPPING:
                raise InputError(
                    f"{source.name}: more than the limit of {MAX_OVERLAPPING} files overlap in time"
                )
            size = chunk_size if len(cursors) < 4 else max(SMALLEST_CHUNK, chunk_size // len(cursors))
            cursors.append(FileCursor(source.read(size)))
    finally:
        for cursor in cursors:
            cursor.chunks.close()


def _next_chunk(cursors: list[FileCursor], next_file: int) -> Chunk:
    """Take every packet that no unread one can precede."""
    horizon, limiting = min(
        [(cursor.reached, rank) for rank, cursor in enumerate(cursors)] + [(next_file, len(cursors))]
    )
    counts = [
        int(cursor.keys.searchsorted(horizon, "right" if rank <= limiting else "left"))
        for rank, cursor in enumerate(cursors)
    ]
    giving = [(cursor, count) for cursor, count in zip(cursors, counts, strict=True) if count]
    if len(giving) == 1:
        cursor, count = giving[0]
        if count == cursor.chunk.packets.count:  # A whole chunk needs no copying.
            cursor.take(count)
            return cursor.chunk
    merged = Chunk(bytearray())
    data = merged.data
    tables, keys = [], []
    for cursor, count in giving:
        packets, times = cursor.take(count)
        start = packets[:, PacketCol.START].min()
        end = (packets[:, PacketCol.START] + packets[:, PacketCol.LENGTH]).max()
        packets[:, PacketCol.START] += len(data) - start
        data += memoryview(cursor.chunk.data)[start:end]
        tables.append(packets)
        keys.append(times)
    merged.packets.extend(np.concatenate(tables)[np.argsort(np.concatenate(keys), kind="stable")])
    return merged
