"""Choose between the compiled modules and their sources, before any of them is imported."""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from pathlib import Path

PACKAGE = Path(__file__).parent.parent


def stale_modules() -> list[Path]:
    """Return sources that were edited, moved or deleted after a build. Only a checkout can have any."""
    if not (PACKAGE.parent / "setup.py").exists():
        return []
    suffix = EXTENSION_SUFFIXES[0]
    sources: dict[Path, Path] = {}
    shared = []  # Declarations and constants are compiled into every module that uses them.
    for folder, subfolders, names in os.walk(PACKAGE):
        subfolders[:] = [name for name in subfolders if name != "__pycache__"]
        for name in names:
            if name.endswith(suffix) and name != f"_runtime{suffix}":
                sources[Path(folder, name)] = Path(folder, name.removesuffix(suffix) + ".py")
            elif name.endswith(".pxd") or name in ("layout.py", "octets.py"):
                shared.append(Path(folder, name))
    stale = [
        source for built, source in sources.items() if not source.exists() or _time(source) > _time(built)
    ]
    last_build = max(map(_time, sources), default=float("inf"))
    return stale + [source for source in shared if _time(source) > last_build]


def _time(path: Path) -> float:
    return path.stat().st_mtime


def _sources_only(folder: str) -> FileFinder:
    if not Path(folder).is_relative_to(PACKAGE):
        raise ImportError(folder)
    return FileFinder(folder, (SourceFileLoader, SOURCE_SUFFIXES))


def choose() -> None:
    """Run interpreted when asked to, or when a compiled module would hide an edit."""
    asked = os.environ.get("ILINKDISSECT_INTERPRETED") == "1"
    stale = [] if asked else stale_modules()
    if stale:
        advice = "running interpreted until `python setup.py build_ext --inplace`"
        print(f"ilinkdissect: {stale[0].name} changed since it was compiled; {advice}", file=sys.stderr)
    if asked or stale:
        sys.path_hooks.insert(0, _sources_only)
        for folder in [folder for folder in sys.path_importer_cache if Path(folder).is_relative_to(PACKAGE)]:
            del sys.path_importer_cache[folder]
