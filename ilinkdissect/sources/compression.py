"""Decompress by content. Output is drawn a buffer at a time, so a bomb costs no memory."""

import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from ilinkdissect.sources.inputs import Source
from ilinkdissect.sources.members import GZIP_MAGIC, MemberDecoder, open_frame, open_gzip
from ilinkdissect.wire.containers.container import CorruptError

LARGEST_READ = 1 << 18
TRAILER = 16  # bytes at the end of a member that may be its checksum
MAX_WINDOW = 256 << 20
# What a library says of sound data that we can't unpack, and what we say.
REFUSALS = {
    "too much memory": (
        f"needs a window above the limit of {MAX_WINDOW >> 20} MiB; pipe it in from `zstd -dc --long=31`"
    ),
    "Memory usage limit": f"needs memory above the limit of {MAX_WINDOW >> 20} MiB; pipe it in from `xz -dc`",
    "Dictionary mismatch": "needs a dictionary; pipe it in from `zstd -dc -D DICTIONARY`",
}


class UnsupportedError(CorruptError):
    """The data may well be sound, but we can't unpack it."""


def _zstd() -> Any:
    library = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    window_log = MAX_WINDOW.bit_length() - 1
    return library.ZstdDecompressor(options={library.DecompressionParameter.window_log_max: window_log})


def _lz4() -> Any:
    return import_module("lz4.frame").LZ4FrameDecompressor()


FORMATS: dict[tuple[bytes, ...], tuple[str, Callable[[], Any]]] = {
    (GZIP_MAGIC,): ("gzip", lambda: MemberDecoder(open_gzip)),
    (b"\x28\xb5\x2f\xfd",): ("zstd", lambda: MemberDecoder(partial(open_frame, _zstd))),
    (b"\x04\x22\x4d\x18",): ("lz4", lambda: MemberDecoder(partial(open_frame, _lz4))),
    (b"\xfd7zXZ\0",): ("xz", lambda: import_module("lzma").LZMADecompressor(memlimit=MAX_WINDOW)),
    tuple(b"BZh%d" % level for level in range(1, 10)): (
        "bzip2",
        lambda: import_module("bz2").BZ2Decompressor(),
    ),
}


class Decompressed:
    """A source that unpacks another. Damage is raised only after all the data before it has been given."""

    def __init__(self, source: Source, name: str, start: Callable[[], Any]) -> None:
        self.source = source
        self.name = name
        self.start = start  # makes the decoder of a member
        self.decoder: Any = None  # None between members
        self.input: list[bytes] = []
        self.output = memoryview(b"")
        self.read_size = 1024  # An error loses all of one call's output, so the calls start small.
        self.fault: CorruptError | None = None

    def readinto(self, target: memoryview) -> int | None:
        size = 0
        while size < len(target):
            if not self.output:
                if self.fault:
                    if size:
                        break
                    raise self.fault
                is_starved = not self.input and (self.decoder is None or self.decoder.needs_input)
                if is_starved and not (count := self._read()) and not self.fault:
                    return size or count
                if not self.fault:
                    self._decompress(len(target) - size)
            taken = min(len(self.output), len(target) - size)
            target[size : size + taken] = self.output[:taken]
            self.output, size = self.output[taken:], size + taken
        return size

    def _read(self) -> int | None:
        buffer = memoryview(bytearray(self.read_size))
        try:
            count = self.source.readinto(buffer)
        except CorruptError as fault:  # of an outer compression
            self.fault = fault.with_traceback(None)  # Its frames would pin the caller's buffer.
            return 0
        if count == 0 and self.decoder is not None:
            self.fault = CorruptError(f"its {self.name} data ends early")
        elif count:
            # A wrong checksum at the very end must not cost the data before it.
            cut = max(0, count - TRAILER) if count < self.read_size else count
            self.input = [part for part in (bytes(buffer[:cut]), bytes(buffer[cut:count])) if part]
            self.read_size = min(2 * self.read_size, LARGEST_READ)
        return count

    def _decompress(self, limit: int) -> None:
        data = self.input.pop(0) if self.input and (self.decoder is None or self.decoder.needs_input) else b""
        if self.decoder is None:
            data = data.lstrip(b"\0")  # Tapes and xz pad between members.
            if not data:
                return
            self.decoder = self.start()
        try:
            self.output = memoryview(self.decoder.decompress(data, limit))
        except Exception as error:  # Each library has its own class, and lz4 uses RuntimeError.
            refusal = next((ours for theirs, ours in REFUSALS.items() if theirs in str(error)), None)
            if refusal:
                self.fault = UnsupportedError(f"its {self.name} data {refusal}")
            else:
                cause = str(error).replace("Unable to decompress Zstandard data", "zstd decompressor error")
                self.fault = CorruptError(f"its {self.name} data is damaged ({cause})")
            return
        if self.decoder.eof:
            self.input[:0] = [bytes(self.decoder.unused_data)] if self.decoder.unused_data else []
            self.decoder = None


def decompressor(head: bytes) -> tuple[str, Callable[[], Any]] | None:
    return next((found for magics, found in FORMATS.items() if head.startswith(magics)), None)
