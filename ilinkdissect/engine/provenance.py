"""Fingerprints of the files that an answer rests on."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ilinkdissect.api.capture import Capture
from ilinkdissect.model.errors import InputError
from ilinkdissect.sources.inputs import Input

BLOCK_SIZE = 1 << 20


class Digest(NamedTuple):
    name: str
    size: int | None  # Both are None if the bytes could not be read again.
    sha256: str | None


def digests(capture: Capture, side_files: Iterable[str] = ()) -> list[Digest]:
    """Call it after a question: then a file that is still growing is hashed as far as it was read."""
    return [
        *map(_digest, capture._engine.inputs),
        *(_digest(Input(name)) if Path(name).is_file() else Digest(name, None, None) for name in side_files),
    ]


def _digest(file: Input) -> Digest:
    total, size, buffer = hashlib.sha256(), 0, memoryview(bytearray(BLOCK_SIZE))
    try:
        with file.open() as source:
            while (count := source.readinto(buffer)) != 0:
                total.update(buffer[: count or 0])
                size += count or 0
    except (InputError, OSError):
        return Digest(file.name, None, None)
    return Digest(file.name, size, total.hexdigest())
