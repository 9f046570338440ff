"""Read one input as chunks of packets."""

import ctypes
import queue
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.packets import Stamp
from ilinkdissect.sources.compression import Decompressed
from ilinkdissect.sources.formats import identify
from ilinkdissect.sources.inputs import Input, Source
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import NO_TIME, PacketCol
from ilinkdissect.wire.containers.clock import Note
from ilinkdissect.wire.containers.container import Container, CorruptError
from ilinkdissect.wire.notices import Notice, Notices

CHUNK_SIZE = 4 << 20
SMALLEST_READ_AHEAD = 2 << 20  # Smaller chunks are not worth a thread.
HEADROOM = 16 << 10  # for the end of the last chunk, so that joining the two copies little
READ_AHEAD = 2

Buffers = Generator[bytearray | None, None, None]

# bytearray(size) writes zeros first, which takes as long as the read itself.
_uninitialised: Callable[[None, int], bytearray] = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_char_p, ctypes.c_ssize_t
)(("PyByteArray_FromStringAndSize", ctypes.pythonapi))


def _buffers(source: Source, size: int) -> Buffers:
    """Yield what is read, each after HEADROOM spare bytes, or None when a live source is quiet."""
    while True:
        buffer = _uninitialised(None, HEADROOM + size)
        # A viewed bytearray cannot resize, and a profiler such as Dask's may keep the callee's argument.
        with memoryview(buffer)[HEADROOM:] as view:
            count = source.readinto(view)
        if count == 0:
            return
        del buffer[HEADROOM + (count or 0) :]
        yield buffer if count else None


def _read_ahead(buffers: Buffers) -> Buffers:
    """Wait for the disk and decompress on a second core: neither holds the GIL."""
    ready: queue.Queue[bytearray | BaseException | None] = queue.Queue(READ_AHEAD)
    is_wanted = True

    def produce() -> None:
        try:
            while is_wanted:
                ready.put(next(buffers))
        except BaseException as error:  # StopIteration too: the consumer ends on it.
            ready.put(error)

    thread = threading.Thread(target=produce, name="read-ahead", daemon=True)
    thread.start()
    try:
        while not isinstance(item := ready.get(), StopIteration):
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        is_wanted = False
        while thread.is_alive():
            while not ready.empty():
                ready.get()
            thread.join(0.002)


def read_chunks(
    file: Input, index: int, notices: Notices, size: int = CHUNK_SIZE
) -> Generator[Chunk | None, None, None]:
    """Yield the file's packets, and None whenever a live one is quiet. Damage ends it, with a notice."""
    with file.open() as raw:
        source, container = identify(file, raw)
        is_compressed = isinstance(source.source, Decompressed)
        if not file.pipe and not is_compressed:
            size = min(size, file.size + HEADROOM)
        buffers = _buffers(source, size)
        # Fetching bytes from another core's cache costs as much as copying them out of the page cache.
        if size >= SMALLEST_READ_AHEAD and not file.pipe and (is_compressed or not file.is_in_page_cache()):
            buffers = _read_ahead(buffers)
        restamper = None
        if file.hardware_time:
            from ilinkdissect.wire.containers.restamp import Restamper

            restamper = Restamper(container)
        last_time = NO_TIME
        with closing(buffers):
            for chunk in _with_fcs_checked(container, _parse(container, buffers)):
                if chunk is None:
                    yield None
                    continue
                if restamper:
                    restamper.restamp(chunk)
                packets = chunk.packets.array()
                if index:
                    packets[:, PacketCol.FILE] = index
                for code, number, count, detail in _take_notes(container, packets):
                    row = int(packets[:, PacketCol.NUMBER].searchsorted(number, "right")) - 1
                    time = int(packets[row, PacketCol.TIME]) if row >= 0 else last_time
                    notices.add(
                        Notice(code, Stamp(-1, index, max(number, 1), time), size=count, detail=detail)
                    )
                if len(packets):
                    last_time = int(packets[-1, PacketCol.TIME])
                    yield chunk


def _with_fcs_checked(container: Container, chunks: Iterator[Chunk | None]) -> Iterator[Chunk | None]:
    """Few files declare an FCS, so the checker is loaded only from the chunk in which one does."""
    for chunk in chunks:
        if container.declares_fcs:
            from ilinkdissect.wire.containers.fcs import FcsChecker

            yield from FcsChecker(container).checked(chain([chunk], chunks))
            return
        yield chunk


def _take_notes(container: Container, packets: Ints) -> list[Note]:
    """Leave the notes on later packets, which are there if this chunk waited for the check of an FCS."""
    notes = list(container.notes)
    container.notes.clear()
    if notes and len(packets) and (last := int(packets[-1, PacketCol.NUMBER])) < container.number:
        container.notes += [note for note in notes if note[1] > last]
        return [note for note in notes if note[1] <= last]
    return notes


def _parse(container: Container, buffers: Iterator[bytearray | None]) -> Iterator[Chunk | None]:
    rest = bytearray()  # the start of a record that the last buffer did not hold whole
    expected = 0  # packets in a chunk, so that its table seldom has to grow
    chunk = Chunk(rest)
    try:
        for buffer in buffers:
            if buffer is None:
                yield None
                continue
            if len(rest) <= HEADROOM:
                start = HEADROOM - len(rest)
                buffer[start:HEADROOM] = rest
            else:  # A huge block grows in place, or small reads would copy it over and over.
                rest += buffer[HEADROOM:]
                start = 0
                buffer = rest
            chunk = Chunk(buffer, expected or (len(buffer) - len(rest)) // 256)
            end = len(buffer)
            used = container.read(chunk, start)
            expected = chunk.packets.count + chunk.packets.count // 16
            rest = buffer[used:end] if used or len(buffer) > end else buffer
            yield chunk
            chunk = Chunk(rest)
        container.finish(chunk, 0)
    except CorruptError as fault:
        container.give_up(chunk)
        container.notes.append(("capture-truncated", container.number, 0, str(fault)))
    yield chunk
