"""The start of a gzip member or of a zstd or lz4 frame, which may arrive in any number of pieces.

isal misreads gzip's optional fields when they are split, so it is given a header without them. Skippable
frames, which zstd and lz4 share, are passed over here too.
"""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

SKIPPABLE_MAGICS = tuple(bytes([0x50 + low]) + b"\x2a\x4d\x18" for low in range(16))
SKIPPABLE_HEADER = 8
GZIP_MAGIC = b"\x1f\x8b\x08"
GZIP_HEADER = 10
HAS_CRC, HAS_EXTRA, HAS_NAME, HAS_COMMENT = 0x02, 0x04, 0x08, 0x10

# Takes a header off the front of the bytes. Yields None while it needs more, and then a decoder for the rest.
Opening = Callable[[bytearray], Iterator[Any]]


class MemberDecoder:
    """A decoder like those of `lzma` and `bz2`, which is chosen once the member's header has been read."""

    def __init__(self, opening: Opening) -> None:
        self._pending = bytearray()
        self._steps = opening(self._pending)
        self._decoder: Any = None
        self.needs_input = True
        self.eof = False
        self.unused_data = b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        if self._decoder is None:
            self._pending += data
            self._decoder = next(self._steps)
            if self._decoder is None:
                return b""
            data = bytes(self._pending)
        output: bytes = self._decoder.decompress(data, max_length)
        self.needs_input, self.eof = self._decoder.needs_input, self._decoder.eof
        self.unused_data = self._decoder.unused_data
        return output


class Skipped:
    """The decoder of a skippable frame, which has no output."""

    needs_input = False
    eof = True
    unused_data = b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        self.unused_data = data
        return b""


def skippable_size(header: bytes | bytearray) -> int:
    return SKIPPABLE_HEADER + int.from_bytes(header[4:SKIPPABLE_HEADER], "little")


def open_frame(start: Callable[[], Any], pending: bytearray) -> Iterator[Any]:
    yield from _wait(pending, SKIPPABLE_HEADER)
    if pending.startswith(SKIPPABLE_MAGICS):
        yield from _skip(pending, skippable_size(pending))
        yield Skipped()
    else:
        yield start()


def open_gzip(pending: bytearray) -> Iterator[Any]:
    yield from _wait(pending, GZIP_HEADER)
    if not pending.startswith(GZIP_MAGIC):
        raise ValueError("what follows a member is no gzip header")
    flags = pending[3]
    del pending[:GZIP_HEADER]
    if flags & HAS_EXTRA:
        yield from _wait(pending, 2)
        yield from _skip(pending, 2 + int.from_bytes(pending[:2], "little"))
    for text in (HAS_NAME, HAS_COMMENT):
        if flags & text:
            while 0 not in pending:
                pending.clear()
                yield None
            del pending[: pending.index(0) + 1]
    if flags & HAS_CRC:
        yield from _skip(pending, 2)
    pending[:0] = GZIP_MAGIC.ljust(GZIP_HEADER, b"\0")
    library = import_module("isal.igzip_lib")
    yield library.IgzipDecompressor(flag=library.DECOMP_GZIP)


def _wait(pending: bytearray, size: int) -> Iterator[None]:
    while len(pending) < size:
        yield None


def _skip(pending: bytearray, size: int) -> Iterator[None]:
    while len(pending) < size:
        size -= len(pending)
        pending.clear()
        yield None
    del pending[:size]
