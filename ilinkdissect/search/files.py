"""List an archive's files in order of time, and say which of them can't be read."""

import os
import stat
from collections.abc import Callable, Sequence, Sized
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple

from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.search.folders import find_files
from ilinkdissect.sources.inputs import Input, natural_order
from ilinkdissect.sources.merge import first_time
from ilinkdissect.wire.columns import NO_TIME
from ilinkdissect.wire.notices import Notices


class File(NamedTuple):
    """One file of an archive, in a form that can be sent to a worker."""

    name: str  # as typed
    path: str  # absolute, since a worker has a directory of its own
    size: int
    start: int  # the time of its first packet
    log_time: bool = False  # This and the next two are as in `Input`.
    log_zone: tzinfo = UTC
    hardware_time: bool = False
    fingerprint: tuple[int, ...] = ()

    def input(self) -> Input:
        """A file that is still growing is read as far as it went when it was listed, by everyone."""
        found = Input(self.path)
        if found.size < self.size:
            raise InputError(f"{self.path}: it had {self.size:,} bytes, and now has {found.size:,}")
        found.size = found.end = self.size
        found.log_time, found.log_zone = self.log_time, self.log_zone
        found.hardware_time = self.hardware_time
        return found


class ArchiveFiles(NamedTuple):
    """What the paths of a search come to."""

    files: list[File]  # those with packets, in the order that merging takes them
    names: list[str]  # of all, readable or not
    problems: dict[str, str]  # by name


def cause(error: InputError, *names: str) -> str:
    """Return what the error says, without the file's name."""
    text = str(error)
    return next((text.removeprefix(f"{name}: ") for name in names if text.startswith(f"{name}: ")), text)


def fingerprint(status: os.stat_result) -> tuple[int, ...]:
    """Return what changes with a file's content. A program can set its mtime, but not its ctime."""
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def list_files(
    paths: Sequence[str],
    log_time: bool = False,
    log_zone: tzinfo = UTC,
    hardware_time: bool = False,
    known_start: Callable[[File], int | None] | None = None,
) -> ArchiveFiles:
    """A file is opened for the time of its first packet, unless `known_start` gives that."""
    files, names, problems = [], [], dict[str, str]()
    seen: set[tuple[int, int]] = set()
    for name in find_files(paths, problems):
        notices = Notices()
        try:
            status = _status(name)
            if (status.st_dev, status.st_ino) in seen:
                continue
            seen.add((status.st_dev, status.st_ino))
            path = name if os.path.isabs(name) else str(Path(name).absolute())  # noqa: PTH117
            file = File(
                name, path, status.st_size, NO_TIME, log_time, log_zone, hardware_time, fingerprint(status)
            )
            start = known_start(file) if known_start else None
            if start is None:
                start = first_time(file._replace(path=name).input(), notices)
        except InputError as error:
            problems[name] = cause(error, name)
            continue
        names.append(name)
        if start is not None:
            files.append(file._replace(start=start))
        for notice in notices.all:
            if notice.code == "capture-truncated":
                problems[name] = notice.detail
    files.sort(key=lambda file: (file.start, natural_order(file.name)))
    return ArchiveFiles(files, list(dict.fromkeys([*names, *problems])), problems)


def _status(name: str) -> os.stat_result:
    try:
        status = None if name == "-" else os.stat(name)  # noqa: PTH116
    except (OSError, ValueError) as error:
        raise InputError((getattr(error, "strerror", None) or "it can't be opened").lower()) from None
    if status is None or stat.S_ISFIFO(status.st_mode):
        raise UsageError(f"{name}: workers can't share a pipe; search takes files, directories and globs")
    return status


def require_some(readable: Sized, names: list[str], problems: dict[str, str]) -> None:
    if not len(readable):
        name, why = next(iter(problems.items()), (names[0], "it holds no packets"))
        if len(names) > 1:
            why += f"; nor can any of the other {len(names) - 1:,} be searched"
        raise InputError(f"{name}: {why}")
