"""Where the entries are kept, and whether one is still true of its files."""

# ruff: noqa: PTH103, PTH105, PTH107, PTH112, PTH116, PTH118, PTH120
# There is an entry for each of thousands of files, and pathlib would take longer than reading it.

import os
import re
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any

from ilinkdissect.model.errors import InputError, OutputError
from ilinkdissect.model.version import __version__
from ilinkdissect.search.files import File, fingerprint
from ilinkdissect.search.index.entry import IndexEntry
from ilinkdissect.search.index.key_filter import DamagedError
from ilinkdissect.search.summary import Range
from ilinkdissect.wire.columns import MessageCol, PacketCol

# Raise the number with any change to what an entry holds. Another version's entries are made again.
VERSION = f"{__version__}/3/{MessageCol.WIDTH}/{PacketCol.WIDTH}"
OUR_NAMES = re.compile(r"[0-9a-f]{32}(\.[0-9a-f]{16}\.tmp)?")
ABANDONED_SECONDS = 86_400  # after which a temporary file is nobody's


def default_folder() -> str:
    base = os.environ.get("XDG_CACHE_HOME", "")
    if not Path(base).is_absolute():
        base = os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")  # noqa: PTH111
    return os.path.join(base, "ilinkdissect", "index")


def _digest(data: bytes) -> str:
    return blake2b(data, digest_size=16).hexdigest()


def _schema_digest(schema: str) -> str:
    from ilinkdissect.schema.xmlfile import MAX_BYTES  # Only `--schema` needs the XML parser.

    try:
        with Path(schema).open("rb") as file:
            return _digest(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise InputError(f"{schema}: {(error.strerror or 'it cannot be read').lower()}") from None


class ArchiveIndex:
    """The entries for one way of reading. Each folder of captures has a folder here, once it is indexed.

    If `is_building`, every file gets an entry. Otherwise only those do whose folder has been indexed.
    """

    def __init__(self, folder: str | None, schema: str | None, is_building: bool = False) -> None:
        self.folder = folder or default_folder()
        self.is_building = is_building
        self.trouble: str | None = None  # why entries can't be written
        self.written = 0  # entries of single files
        self._hides = False
        self._schema = cache(lambda: schema and _schema_digest(schema))
        self._homes: dict[str, tuple[str, str, bool]] = {}  # by a folder of captures
        self._paths: dict[tuple[tuple[str, ...], tuple[Range, ...]], str] = {}  # by files and holes
        self._entries: dict[str, IndexEntry | None] = {}  # by their paths

    def create(self, searched: Sequence[str]) -> None:
        """Among the captures, the entries go in hidden folders, or they would be taken for captures."""
        real = Path(self.folder).resolve()
        self._hides = any(
            real.is_relative_to(os.path.realpath(re.split(r"[*?[]", path)[0])) for path in searched
        )
        try:
            os.makedirs(self.folder, 0o700 if self.folder == default_folder() else 0o777, exist_ok=True)
        except OSError as error:
            raise OutputError(f"{self.folder}: it can't hold an index ({error.strerror})") from None

    def _home(self, file: File) -> tuple[str, str, bool]:
        """Return the file's path without links, the folder of its entry, and whether that is in use."""
        parent, _, name = file.path.rpartition(os.sep)
        if parent not in self._homes:
            real = os.path.realpath(parent or os.sep)
            home, hidden = (os.path.join(self.folder, dot + _digest(os.fsencode(real))) for dot in ("", "."))
            if not os.path.isdir(home) and (self._hides or os.path.isdir(hidden)):
                home = hidden
            self._homes[parent] = real, home, self.is_building or os.path.isdir(home)
        real, home, is_used = self._homes[parent]
        return f"{real}{os.sep}{name}", home, is_used

    def _path(self, files: Sequence[File], holes: Sequence[Range]) -> str:
        """Each way of reading has its own entry, so that two ways don't keep replacing each other's."""
        known = tuple([file.path for file in files]), tuple(holes)
        if known in self._paths:
            return self._paths[known]
        file = files[0]
        way = self._schema(), file.hardware_time, file.log_time and str(file.log_zone)
        homes = [self._home(file) for file in files]
        name = _digest(ascii(([path for path, _, _ in homes], way, list(holes))).encode())
        return self._paths.setdefault(known, f"{homes[0][1]}{os.sep}{name}")

    def label(self, files: Sequence[File], holes: Sequence[Range] = ()) -> list[Any]:
        """Return what an entry must say of itself to be true of these files."""
        described = ([self._home(file)[0], *file.fingerprint] for file in files)
        return [VERSION, self._path(files, holes).rpartition(os.sep)[2], *described]

    def covers(self, files: Sequence[File]) -> bool:
        return all(self._home(file)[2] for file in files)

    def entry(self, files: Sequence[File], holes: Sequence[Range] = ()) -> IndexEntry | None:
        """Return the entry of a file, or that of the messages in the holes between some, if it is good."""
        if not self.covers(files):
            return None
        path = self._path(files, holes)
        if path not in self._entries:
            self._entries[path] = None
            with suppress(DamagedError):
                entry = IndexEntry(path)
                if entry.label == self.label(files, holes):
                    if self.is_building:
                        entry.verify()
                    self._entries[path] = entry
        return self._entries[path]

    def start_of(self, file: File) -> int | None:
        entry = self.entry([file])
        return entry.start if entry and os.access(file.path, os.R_OK) else None

    def forget(self, entry: IndexEntry) -> None:
        self._entries[entry.path] = None

    def store(self, files: Sequence[File], holes: Sequence[Range], data: bytes) -> None:
        """Whoever reads it meanwhile gets the old entry or the new, and of two writers the later one wins.

        Nothing waits for the disk. After a crash, the checksums tell.
        """
        path = self._path(files, holes)
        temporary = f"{path}.{os.urandom(8).hex()}.tmp"
        try:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            mode = 0o644
            for (
                file
            ) in files:  # An entry has some of a capture's messages, so it is no more public than that.
                with suppress(OSError):
                    mode &= os.stat(file.path).st_mode | 0o600
            with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as target:
                target.write(data)
            os.replace(temporary, path)
        except OSError as error:
            self.trouble = f"{self.folder}: the index can't be written ({error.strerror})"
            if self.is_building:
                raise OutputError(self.trouble) from None
        else:
            self.written += len(files) == 1
            self._entries.pop(path, None)
        finally:
            with suppress(OSError):
                os.remove(temporary)

    def size(self) -> int:
        """Return the bytes in the entries that have been used."""
        return sum(_size(path) for path, entry in self._entries.items() if entry)

    def sweep(self) -> None:
        """In the folders that have been used, remove the entries that are true of no file any more."""
        for _, home, _ in self._homes.values():
            with suppress(OSError):
                for found in list(os.scandir(home)):
                    if OUR_NAMES.fullmatch(found.name) and not self._entries.get(found.path):
                        with suppress(OSError):
                            if _is_useless(found.path):
                                os.remove(found.path)


def _size(path: str) -> int:
    try:
        return os.stat(path).st_size
    except OSError:
        return 0


def _is_useless(path: str) -> bool:
    if path.endswith(".tmp"):
        return os.stat(path).st_mtime < time.time() - ABANDONED_SECONDS
    try:
        version, _, *files = IndexEntry(path).label
        return version != VERSION or any(list(fingerprint(os.stat(name))) != old for name, *old in files)
    except (DamagedError, FileNotFoundError, ValueError, TypeError):
        return os.access(path, os.R_OK)  # One that we may not read is somebody else's.
