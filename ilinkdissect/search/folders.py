"""Find the files that directories and globs stand for, and name every place that may hide others."""

# ruff: noqa: PTH110, PTH112, PTH113, PTH118, PTH206, PTH207
# Names must stay as they were typed, and pathlib's tests raise where a folder can't be entered.

import glob
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ilinkdissect.sources.inputs import natural_order

Problems = dict[str, str]  # why each name can't be read


def find_files(paths: Sequence[str], problems: Problems) -> Iterator[str]:
    """What can't be listed is added to `problems`, and hides nothing else."""
    for path in paths:
        matches, known = [path], len(problems)
        if not os.path.lexists(path) and glob.has_magic(path):
            matches = sorted(glob.glob(path, recursive=True), key=natural_order)
            problems |= dict.fromkeys(_closed_to(path), "it can't be listed (Permission denied)")
        found = []
        for match in matches:
            is_folder = match != "-" and os.path.isdir(match)
            found += _files_under(match, paths, problems) if is_folder else [match]
        if not found and len(problems) == known:
            problems.setdefault(path, "the directory holds no files" if matches else "no file matches")
        yield from found


def _closed_to(pattern: str) -> Iterator[str]:
    """Yield the folders that a glob would look into and can't, which it passes over in silence."""
    parts = pattern.split(os.sep)
    for index, part in enumerate(parts):
        depth = index + 1 if part == "**" else index  # It looks into the folders that it matches, too.
        above = os.sep.join([*parts[:depth], ""]) or os.curdir
        needed = os.R_OK | os.X_OK if glob.has_magic(part) else os.X_OK
        for folder in sorted(glob.glob(above, recursive=True)):
            if not os.access(folder, needed):
                yield folder.rstrip(os.sep)


def _files_under(folder: str, paths: Sequence[str], problems: Problems) -> list[str]:
    def note(error: OSError) -> None:
        problems[error.filename] = f"it can't be listed ({error.strerror})"

    found = []
    for parent, folders, names in os.walk(folder, onerror=note):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in (*folders, *(name for name in names if not name.startswith("."))):
            path = os.path.join(parent, name)
            if os.path.isfile(path):
                found.append(path)
            elif not os.path.exists(path):
                problems[path] = "it leads nowhere that can be read"
            elif name in folders and Path(path).is_symlink() and not _is_within(path, paths):
                problems[path] = "a link to a directory is not followed; name it as a path of its own"
    return sorted(found, key=natural_order)


def _is_within(path: str, folders: Sequence[str]) -> bool:
    return any(Path(path).resolve().is_relative_to(os.path.realpath(folder)) for folder in folders)
