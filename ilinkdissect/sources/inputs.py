"""The files that make up a capture, opened for reading only."""

import glob
import os
import re
import select
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, tzinfo
from io import FileIO
from pathlib import Path
from typing import Protocol

from ilinkdissect.model.errors import InputError
from ilinkdissect.wire.containers.container import CorruptError

POLL_SECONDS = 0.1
CACHE_PROBES = 3
LOG_FORMAT = "FIX log"


class Source(Protocol):
    """The bytes of an input, from its start."""

    def readinto(self, target: memoryview, /) -> int | None:
        """Return how many bytes were read, 0 at the end, or None if a live source has none yet.

        Give no slice of `target` a name: a profiler that keeps the frame would keep the buffer from resizing.
        """


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CorruptError(f"it could not be read ({_reason(error)})") from None


class Pipe:
    """A stream that can be read once. With a spool, what was read can be read again."""

    def __init__(self, name: str, descriptor: int) -> None:
        self.name = name
        self.file = FileIO(descriptor, "r")
        self.spool: FileIO | None = None
        self.seen = 0
        self.is_over = False
        self.spool_error = "its beginning was not kept"

    def keep(self) -> None:
        """Copy all that is read to a temporary file, unless the beginning has already gone."""
        if self.spool is None and not self.seen:
            import tempfile  # Reading a file needs none, and it takes a millisecond to import.

            try:
                self.spool = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 Unlinked, and 0600.
            except OSError as error:
                self.spool_error = f"no temporary file can be made ({error.strerror})"

    def read_at(self, position: int, target: memoryview) -> int | None:
        if position < self.seen:
            if self.spool is None:
                raise InputError(f"{self.name}: a pipe can't be read again, because {self.spool_error}")
            return os.preadv(self.spool.fileno(), [target[: self.seen - position]], position)
        size = 0
        # Take all that is ready, but never wait while holding bytes.
        while size < len(target) and not self.is_over:
            if not select.select([self.file], [], [], 0 if size else POLL_SECONDS)[0]:
                break
            count = self.file.readinto(target[size:]) or 0
            self.is_over |= count == 0
            size += count
        self._spool(target, size)
        return size if size or self.is_over else None

    def _spool(self, data: memoryview, size: int) -> None:
        self.seen += size
        written = 0
        try:
            while self.spool and written < size:
                written += self.spool.write(data[written:size])
        except OSError as error:
            self.spool, self.spool_error = None, f"its copy could not be written ({error.strerror})"


class PipeReader:
    """One reading of a pipe, which starts in the spool if the pipe was read before."""

    def __init__(self, pipe: Pipe) -> None:
        self.pipe = pipe
        self.position = 0

    def readinto(self, target: memoryview) -> int | None:
        with _as_damage():
            size = self.pipe.read_at(self.position, target)
        self.position += size or 0
        return size


class FileReader:
    """One reading of a file. It stops where an earlier one did, so that a growing file gives one answer."""

    def __init__(self, owner: "Input", file: FileIO) -> None:
        self.owner, self.file = owner, file

    def readinto(self, target: memoryview) -> int | None:
        owner = self.owner
        with _as_damage():
            size = self.file.readinto(target if owner.end is None else target[: owner.end - self.file.tell()])
        owner.position = self.file.tell()
        if not size:
            if owner.end is not None and owner.position < owner.end:
                raise CorruptError("it has shrunk since it was first read")
            owner.end = owner.position
        return size


class Input:
    """A file or pipe that the user gave, how its times are to be read, and how far it has been read."""

    def __init__(self, name: str, is_optional: bool = False) -> None:
        self.name = name  # as typed
        self.is_optional = is_optional  # It was found in a directory, which may hold other things too.
        self.pipe: Pipe | None = None
        self.position = 0
        self.end: int | None = None
        self.format = ""
        self.hardware_time = False  # The times that taps and switches put in its packets are its own.
        self.log_time = False  # If it is a log, the logger's own stamps are its capture time.
        self.log_zone: tzinfo = UTC  # of those stamps that name none
        self.log_warnings: list[str] = []  # about those stamps, once the log has been read to its end
        self.size = 0
        self.identity = -1, hash(name)  # device and inode, if they can be known
        try:
            status = os.fstat(sys.stdin.fileno()) if name == "-" else Path(name).stat()
            self.size = status.st_size
            self.identity = status.st_dev, status.st_ino
            if name == "-" and sys.stdin.isatty():
                raise InputError("-: standard input is a terminal; pipe a capture into it")
            if name == "-" or not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
                self.pipe = Pipe(
                    name, os.dup(sys.stdin.fileno()) if name == "-" else os.open(name, os.O_RDONLY)
                )
        except (OSError, ValueError, AttributeError) as error:
            # A file that was only found is refused when it is opened, so that the others are still read.
            if not (is_optional and isinstance(error, PermissionError)):
                raise InputError(f"{name}: {_reason(error)}") from None

    @property
    def is_log(self) -> bool:
        """It is known once the file has been opened."""
        return self.format.startswith(LOG_FORMAT)

    def is_in_page_cache(self) -> bool:
        """Tell by a few of its bytes whether reading it will wait for no disk. Only Linux can say so."""
        if not hasattr(os, "RWF_NOWAIT"):
            return False
        places = [self.size * part // (CACHE_PROBES + 1) for part in range(1, CACHE_PROBES + 1)]
        try:
            with FileIO(self.name) as file:
                return all(os.preadv(file.fileno(), [bytearray(1)], at, os.RWF_NOWAIT) for at in places)
        except OSError:  # The read would have waited, or the file system can't tell.
            return False

    @contextmanager
    def open(self) -> Iterator[Source]:
        if self.pipe:
            yield PipeReader(self.pipe)
            return
        try:
            file = FileIO(self.name)
        except OSError as error:
            raise InputError(f"{self.name}: {_reason(error)}") from None
        with file:
            yield FileReader(self, file)


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or "it can't be opened").lower()


def natural_order(name: str) -> list[tuple[int, str]]:
    """Sort ring.pcap9 before ring.pcap10."""
    return [(int(digits or -1), text) for text, digits in re.findall(r"([^0-9]*)([0-9]{0,30})", name)]


def _may_be_file(path: str) -> bool:
    try:
        return stat.S_ISREG(Path(path).stat().st_mode)
    except OSError as error:
        return isinstance(error, PermissionError)


def _files_under(folder: str, is_optional: bool) -> list[str]:
    """A folder that can't be listed, such as lost+found, stands for itself: a file that can't be read."""
    unlisted, found = [], []

    def note(error: OSError) -> None:
        if error.filename == folder and not is_optional:
            raise InputError(f"{folder}: {_reason(error)}")
        unlisted.append(error.filename)

    for parent, folders, names in os.walk(folder, onerror=note):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [os.path.join(parent, name) for name in names if not name.startswith(".")]  # noqa: PTH118
    return sorted([*filter(_may_be_file, found), *unlisted], key=natural_order)


def expand(names: Iterable[str]) -> list[tuple[str, bool]]:
    """Return each file that the names, directories and globs stand for, and whether it was only found."""
    found = []
    for name in names:
        matches = [name]
        if not os.path.lexists(name) and glob.has_magic(name):
            matches = sorted(glob.glob(name, recursive=True), key=natural_order)  # noqa: PTH207
            if not matches:
                raise InputError(f"{name}: no file matches")
        for match in matches:
            is_folder = match != "-" and os.path.isdir(match)  # noqa: PTH112
            paths = _files_under(match, match != name) if is_folder else [match]
            if not paths and len(matches) == 1:
                raise InputError(f"{name}: the directory holds no files")
            found += [(path, is_folder or match != name) for path in paths]
    return found


def find_inputs(names: Iterable[str]) -> list[Input]:
    """A file that is named twice, by any link, is read once."""
    inputs: dict[tuple[int, int], Input] = {}
    for name, is_optional in expand(names):
        found = Input(name, is_optional)
        inputs.setdefault(found.identity, found)
    return list(inputs.values())
