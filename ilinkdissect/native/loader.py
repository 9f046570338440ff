"""Choose between the compiled modules and their sources, before any of them is imported."""

import os
import sys
import zlib
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES, SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
SUFFIX = EXTENSION_SUFFIXES[0]


def why_stale() -> str | None:
    """Say how the compiled modules differ from their sources, if they do. Only in a checkout can they."""
    root = PACKAGE.parent
    compiled = _compiled_modules() if (root / "setup.py").exists() else set()
    if not compiled:
        return None
    # A build in place records every file that it read or made, with the time, size and checksum.
    record = (root / "build" / f"native{SUFFIX}").with_suffix("") / "record.txt"
    try:
        lines = record.read_text("utf-8").splitlines()
    except OSError:
        return "build/ has no record of the compiled modules"
    for line in lines:
        time, size, checksum, name = line.split(" ", 3)
        path = f"{root}{os.sep}{name}"  # Strings, as pathlib would take longer than the check.
        compiled.discard(path)
        try:
            status = os.stat(path)  # noqa: PTH116
        except OSError:
            return f"{name} was moved or deleted after the last build"
        is_untouched = status.st_mtime_ns == int(time) and status.st_size == int(size)
        if not is_untouched and zlib.crc32(Path(path).read_bytes()) != int(checksum):
            return f"{name} changed since it was compiled"
    if compiled:
        return f"{Path(min(compiled)).relative_to(root)} is left from another build"
    return None


def _compiled_modules() -> set[str]:
    found: set[str] = set()
    for folder, subfolders, names in os.walk(PACKAGE):
        subfolders[:] = [name for name in subfolders if name != "__pycache__"]
        found.update(f"{folder}{os.sep}{name}" for name in names if name.endswith(SUFFIX))
    return found


def _sources_only(folder: str) -> FileFinder:
    if not Path(folder).is_relative_to(PACKAGE):
        raise ImportError(folder)
    return FileFinder(folder, (SourceFileLoader, SOURCE_SUFFIXES))


def choose() -> None:
    """Run interpreted when asked to, or when a compiled module would hide an edit."""
    asked = os.environ.get("ILINKDISSECT_INTERPRETED") == "1"
    stale = None if asked else why_stale()
    if stale and sys.stderr:  # Without a standard error, `print` would write among the data.
        advice = "running interpreted until `python setup.py build_ext --inplace`"
        with suppress(OSError):
            print(f"ilinkdissect: {stale}; {advice}", file=sys.stderr)
    if asked or stale:
        sys.path_hooks.insert(0, _sources_only)
        for folder in [folder for folder in sys.path_importer_cache if Path(folder).is_relative_to(PACKAGE)]:
            del sys.path_importer_cache[folder]
