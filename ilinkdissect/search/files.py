"""List an archive's files in order of time, and say which of them can't be read."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple

from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.search.folders import find_files
from ilinkdissect.sources.inputs import Input, natural_order
from ilinkdissect.sources.merge import first_time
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


def list_files(
    paths: Sequence[str], log_time: bool = False, log_zone: tzinfo = UTC, hardware_time: bool = False
) -> ArchiveFiles:
    files, names, problems = [], [], dict[str, str]()
    seen: set[tuple[int, int]] = set()
    for name in find_files(paths, problems):
        if name == "-" or _is_pipe(name):
            raise UsageError(f"{name}: workers can't share a pipe; search takes files, directories and globs")
        try:
            found, notices = Input(name), Notices()
            if found.identity in seen:
                continue
            seen.add(found.identity)
            found.log_time, found.log_zone, found.hardware_time = log_time, log_zone, hardware_time
            start = first_time(found, notices)
        except InputError as error:
            problems[name] = cause(error, name)
            continue
        names.append(name)
        if start is not None:
            files.append(
                File(name, str(Path(name).absolute()), found.size, start, log_time, log_zone, hardware_time)
            )
        for notice in notices.all:
            if notice.code == "capture-truncated":
                problems[name] = notice.detail
    files.sort(key=lambda file: (file.start, natural_order(file.name)))
    return ArchiveFiles(files, list(dict.fromkeys([*names, *problems])), problems)


def _is_pipe(name: str) -> bool:
    try:
        return Path(name).is_fifo()
    except OSError:  # Opening it will tell why.
        return False
