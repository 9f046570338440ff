"""Read the package's files, and check them against the lists of modules."""

import ast
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from buildkit.recipe import LISTS, Recipe


class Import(NamedTuple):
    """One name of a top-level `from module import name as alias`."""

    module: str
    name: str
    alias: str

    @property
    def target(self) -> str:
        return f"{self.module}.{self.name}"


def path_of(module: str, suffix: str = ".py") -> Path:
    return Path(module.replace(".", "/") + suffix)


def absolute(imported: str | None, level: int, importer: str) -> str:
    """Return the full name of the module in an import statement, which may be relative."""
    parents = importer.split(".")[:-level] if level else []
    return ".".join([*parents, imported] if imported else parents)


def imports_of(statement: ast.stmt, importer: str) -> list[Import]:
    if not isinstance(statement, ast.ImportFrom):
        return []
    module = absolute(statement.module, statement.level, importer)
    return [Import(module, alias.name, alias.asname or alias.name) for alias in statement.names]


class Sources:
    """The files under a project's root. Each is read once, so a build sees one version of it."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._contents: dict[Path, bytes] = {}
        self._record: list[str] = []

    def modules(self, package: str, suffix: str = ".py") -> list[str]:
        paths = sorted((self.root / package).rglob(f"*{suffix}"))
        return [".".join(path.relative_to(self.root).with_suffix("").parts) for path in paths]

    def exists(self, module: str, suffix: str = ".py") -> bool:
        return (self.root / path_of(module, suffix)).is_file()

    def text(self, module: str, suffix: str = ".py") -> str:
        return self.read(path_of(module, suffix)).decode().replace("\r\n", "\n")

    def imports(self, module: str) -> list[Import]:
        tree = ast.parse(self.text(module), path_of(module))
        return [each for statement in tree.body for each in imports_of(statement, module)]

    def read(self, path: Path) -> bytes:
        if path not in self._contents:
            time = (self.root / path).stat().st_mtime_ns  # Taken first, so that an edit meanwhile shows.
            content = self._contents[path] = (self.root / path).read_bytes()
            self._record.append(f"{time} {len(content)} {zlib.crc32(content)} {path}\n")
        return self._contents[path]

    def record(self) -> str:
        """Return the time, size and checksum of each file that was read, for `native/loader.py`."""
        return "".join(self._record)


def listing_problems(root: Path, recipe: Recipe) -> list[str]:
    """Compare the lists with the files. An unlisted module would work, but slowly and with no warning."""
    sources = Sources(root)
    texts = {module: sources.text(module) for module in sources.modules(recipe.package)}
    imports_cython = re.compile(r"^(import|from) cython\b", re.MULTILINE)
    imports_columns = re.compile(rf"^from {re.escape(recipe.columns)} import ", re.MULTILINE)
    problems = []

    def report(module: str, problem: str, action: str) -> None:
        name = module.removeprefix(f"{recipe.package}.")
        problems.append(f"{path_of(module)} {problem}. In {LISTS}, {action.format(name=name)}.")

    for title, listed in (("HOT", recipe.hot), ("CONSTANTS", recipe.constants), ("INLINE", recipe.inline)):
        for module in listed:
            if module not in texts:
                report(module, "does not exist", f'correct or remove "{{name}}" in {title}')
            elif title != "HOT" and module in recipe.hot:
                report(module, "cannot be compiled and copied too", f'remove "{{name}}" from HOT or {title}')
    for module in recipe.unlocked:
        if module not in recipe.hot:
            report(module, "is not compiled", 'correct or remove "{name}" in UNLOCKED')
    for module, text in texts.items():
        if imports_cython.search(text) and module not in recipe.hot:
            report(module, "imports cython but is not listed", 'add "{name}" to HOT')
        if module in recipe.hot and not imports_cython.search(text):
            report(module, "does not import cython", 'remove "{name}" from HOT')
        if imports_columns.search(text) and module not in recipe.constants:
            report(module, "declares columns or codes but is not listed", 'add "{name}" to CONSTANTS')
    return problems
