"""Fingerprints of the files that an answer rests on."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ilinkdissect.model.errors import InputError
from ilinkdissect.sources.inputs import Input

BLOCK_SIZE = 1 << 20


class FileHash(NamedTuple):
    """A file's size and SHA-256, by which a reader can tell that it is the same file."""

    name: str
    size: int | None  # Both are None if the bytes could not be read again.
    sha256: str | None


def file_hashes(inputs: Iterable[Input], side_files: Iterable[str] = ()) -> list[FileHash]:
    """Call it after a question: then a file that is still growing is hashed as far as it was read."""
    return [
        *map(_hash, inputs),
        *(_hash(Input(name)) if Path(name).is_file() else FileHash(name, None, None) for name in side_files),
    ]


def _hash(file: Input) -> FileHash:
    total, size, buffer = hashlib.sha256(), 0, memoryview(bytearray(BLOCK_SIZE))
    try:
        with file.open() as source:
            while (count := source.readinto(buffer)) != 0:
                total.update(buffer[: count or 0])
                size += count or 0
    except (InputError, OSError):
        return FileHash(file.name, None, None)
    return FileHash(file.name, size, total.hexdigest())
