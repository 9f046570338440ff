"""The `build_ext` command, through which setuptools and pip run the build."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

from setuptools import Extension
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

from buildkit.compiling import FLAGS, Builder
from buildkit.recipe import LISTS, BuildError, Recipe
from buildkit.sources import Sources, listing_problems, path_of
from buildkit.staging import Stage

SUFFIX = EXTENSION_SUFFIXES[0]
WORK = Path("build", f"native{SUFFIX}").with_suffix("")  # Each version of Python has its own.
RECORD = WORK / "record.txt"  # `native/loader.py` reads this, to tell whether a checkout has been edited.


def setup_arguments(recipe: Recipe) -> dict[str, Any]:
    command = type("build_ext", (BuildHotModules,), {"recipe": recipe})
    extensions = [Extension(module, []) for module in (recipe.runtime, *recipe.hot)]
    return {"ext_modules": extensions, "cmdclass": {"build_ext": command}}


def install(libraries: dict[str, Path], root: Path, package: str) -> None:
    """Make these the only compiled modules of the package under `root`."""
    targets = {root / path_of(module, SUFFIX): library for module, library in libraries.items()}
    for leftover in set((root / package).rglob(f"*{SUFFIX}")) - set(targets):
        leftover.unlink()
    for target, library in targets.items():
        if not target.exists() or target.read_bytes() != library.read_bytes():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)  # Overwriting would crash a process that has it loaded.
            shutil.copy(library, target)


@contextmanager
def _only_build() -> Iterator[None]:
    """Wait for any other build in this checkout: two commands that start after an edit each begin one."""
    WORK.mkdir(parents=True, exist_ok=True)
    with (WORK / "lock").open("w") as lock:
        if sys.platform != "win32":
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


class BuildHotModules(build_ext):
    """Compiles every hot module or none: they share C types, so a part of them is of no use."""

    recipe: Recipe

    def run(self) -> None:
        if os.environ.get("ILINKDISSECT_SKIP_BUILD") == "1":
            self.extensions.clear()
            return
        with _only_build():
            self._build_and_install()

    def _build_and_install(self) -> None:
        self._sources = Sources(Path())
        if Path(LISTS).exists():  # A newly listed module cannot run interpreted among compiled ones.
            self._sources.read(Path(LISTS))
        self._libraries: dict[str, Path] = {}
        is_in_place = self.inplace  # setuptools clears this while it builds, and an error leaves it so.
        try:
            if problems := listing_problems(Path(), self.recipe):
                raise BuildError("\n".join(problems))
            super().run()
        except BuildError as error:
            sys.exit(f"error: {error}")
        except (BaseError, CCompilerError) as error:
            self.extensions.clear()
            print(f"warning: not compiled, so {self.recipe.package} will be slow: {error}", file=sys.stderr)
        install(self._libraries, Path() if is_in_place else Path(self.build_lib), self.recipe.package)
        if is_in_place and self._libraries:
            for module in self._libraries:
                self._sources.read(path_of(module, SUFFIX))
            draft = RECORD.with_suffix(".new")  # A command that starts meanwhile must not read half of it.
            draft.write_text(self._sources.record(), "utf-8")
            draft.replace(RECORD)

    def build_extensions(self) -> None:
        """setuptools calls this from `run`, once it has chosen a compiler."""
        commands = [getattr(self.compiler, name, None) for name in ("compiler_so", "linker_so")]
        builder = Builder(self.recipe, WORK, self._compile_c, (commands, sys.version))
        self._libraries = builder.build(Stage(self._sources, self.recipe))

    def copy_extensions_to_source(self) -> None:
        """`install` does this, by content where setuptools would go by time."""

    def _compile_c(self, module: str, c_file: Path, library: Path) -> None:
        extension = self.ext_map[module]
        objects = self.compiler.compile([str(c_file)], str(WORK / "objects"), extra_postargs=FLAGS)
        self.compiler.link_shared_object(
            objects,
            str(library),
            libraries=self.get_libraries(extension),
            export_symbols=self.get_export_symbols(extension),
        )
