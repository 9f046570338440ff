"""List an archive's files in order of time, and say which of them can't be read."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ilinkdissect.capture.inputs import Input, expand, natural_order
from ilinkdissect.capture.merge import first_time
from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.wire.notices import Notices


class File(NamedTuple):
    name: str  # as typed
    path: str  # absolute, since a worker has a directory of its own
    size: int
    start: int  # the time of its first packet

    def input(self) -> Input:
        """A file that is still growing is read as far as it went when it was listed, by everyone."""
        found = Input(self.path)
        if found.size < self.size:
            raise InputError(f"{self.path}: it had {self.size:,} bytes, and now has {found.size:,}")
        found.size = found.end = self.size
        return found


class Listing(NamedTuple):
    files: list[File]  # those with packets, in the order that merging takes them
    names: list[str]  # of all, readable or not
    problems: dict[str, str]  # by name


def cause(error: InputError, *names: str) -> str:
    """Return what the error says, without the file's name."""
    text = str(error)
    return next((text.removeprefix(f"{name}: ") for name in names if text.startswith(f"{name}: ")), text)


def list_files(paths: Sequence[str]) -> Listing:
    files, names, problems = [], [], dict[str, str]()
    seen: set[tuple[int, int]] = set()
    for name in _names(paths, problems):
        if name == "-" or Path(name).is_fifo():
            raise UsageError(f"{name}: workers can't share a pipe; search takes files, directories and globs")
        try:
            found, notices = Input(name), Notices()
            if found.identity in seen:
                continue
            seen.add(found.identity)
            start = first_time(found, notices)
        except InputError as error:
            problems[name] = cause(error, name)
            continue
        names.append(name)
        if start is not None:
            files.append(File(name, str(Path(name).absolute()), found.size, start))
        for notice in notices.all:
            if notice.code == "capture-truncated":
                problems[name] = notice.detail
    files.sort(key=lambda file: (file.start, natural_order(file.name)))
    return Listing(files, list(dict.fromkeys([*names, *problems])), problems)


def _names(paths: Sequence[str], problems: dict[str, str]) -> Iterator[str]:
    for path in paths:
        try:
            yield from (name for name, _ in expand([path]))
        except InputError as error:
            problems[path] = cause(error, path)
        problems |= _passed_over(path, paths) if os.path.isdir(path) else {}  # noqa: PTH112 It never raises.


def _passed_over(folder: str, paths: Sequence[str]) -> dict[str, str]:
    """Return what `expand` leaves out in silence, though it may hide captures."""
    errors: list[OSError] = []
    found = {}
    for parent, folders, names in os.walk(folder, onerror=errors.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in (*folders, *(name for name in names if not name.startswith("."))):
            path = os.path.join(parent, name)  # noqa: PTH118 It must stay as typed.
            if not os.path.exists(path):  # noqa: PTH110
                found[path] = "it leads nowhere that can be read"
            elif name in folders and Path(path).is_symlink() and not _is_within(path, paths):
                found[path] = "a link to a directory is not followed; name it as a path of its own"
    return found | {error.filename: f"it can't be listed ({error.strerror})" for error in errors}


def _is_within(path: str, folders: Sequence[str]) -> bool:
    return any(Path(path).resolve().is_relative_to(os.path.realpath(folder)) for folder in folders)
