"""What the targets share: one decoder, a scratch folder, and the way from bytes to packets."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest.mock import patch

from ilinkdissect import Capture
from ilinkdissect.engine.decoders import Decoders, load_decoder
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.chunk import Chunk

SEPARATOR = b"\xa5NEXT"  # between the packets or messages of one input
MOST_PARTS = 64


@cache
def decoders() -> Decoders:
    return Decoders(load_decoder(None, False), {})


@cache
def folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def stored(data: bytes, name: str = "input") -> str:
    path = Path(folder().name, name)
    path.write_bytes(data)
    return str(path)


def new_reading(hardware_time: bool = False) -> Reading:
    catalog = decoders().decoder.catalog
    return Reading([], catalog.templates, catalog.data_tags, hardware_time)


def chunk_of(packets: list[tuple[int, bytes]], link: int = 1, cut: int = 0) -> Chunk:
    chunk = Chunk(bytearray())
    for number, (time, frame) in enumerate(packets, 1):
        chunk.add(len(chunk.data), len(frame), len(frame) + cut, link, number, time)
        chunk.data.extend(frame)
    return chunk


@contextmanager
def sharing_decoders() -> Iterator[None]:
    """Have captures opened with the decoders that are made already. Making them takes longer than reading."""
    with (
        patch("ilinkdissect.engine.opening.load_decoder", lambda *_: None),
        patch("ilinkdissect.engine.opening.Decoders", lambda *_: decoders()),
    ):
        yield


def opened(path: str) -> Capture:
    with sharing_decoders():
        return Capture(path)
