"""Compile the hot modules, which are plain Python, with Cython.

A module is compiled when it imports `cython`. Two kinds of declaration file are written into build/,
so that no source is kept twice:

- each `layout.py` becomes C constants of the same names;
- each hot module cimports whatever it imports that has declarations.

Without a C compiler the build goes on, and the package runs interpreted.
"""

import ast
import os
import re
import runpy
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

PACKAGE = Path("ilinkdissect")
GENERATED = Path("build/declarations")
RUNTIME = "ilinkdissect.native._runtime"  # Cython's support code, compiled once for all modules.
DIRECTIVES = {"language_level": 3, "boundscheck": True, "wraparound": False, "initializedcheck": False}
# Wrapping makes arithmetic on hostile lengths and times defined behaviour.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fwrapv"]


def declare(source: Path, lines: list[str]) -> None:
    target = GENERATED / source.with_suffix(".pxd")
    target.parent.mkdir(parents=True, exist_ok=True)
    for folder in source.parents[:-1]:
        (GENERATED / folder / "__init__.py").touch()
    text = "\n".join(lines) + "\n"
    if not target.exists() or target.read_text() != text:
        target.write_text(text)


def constants(layout: Path) -> list[str]:
    values = {name: value for name, value in runpy.run_path(str(layout)).items() if name.isupper()}
    small = [f"    {name} = {value}" for name, value in values.items() if abs(value) < 2**31]
    # C has no literal for the lowest int64, so negative values are written as complements.
    literals = {name: f"{value}LL" if value > 0 else f"~{~value}LL" for name, value in values.items()}
    large = [
        f'    const long long {name} "({literals[name]})"' for name in values if abs(values[name]) >= 2**31
    ]
    return ["cdef enum:", *small, *(["cdef extern from *:", *large] if large else [])]


def is_declared(module: str, name: str) -> bool:
    """Tell whether `name` is a module with declarations, or is declared by `module`."""
    path = Path(*module.split("."))
    if name == "layout" or (path / f"{name}.pxd").exists():
        return True
    declarations = path.with_suffix(".pxd")
    pattern = rf"^(cdef class {name}:|cpdef .*\b{name}\()"
    return declarations.exists() and bool(re.search(pattern, declarations.read_text(), re.MULTILINE))


def cimports(source: Path) -> list[str]:
    return [
        f"from {node.module} cimport {alias.name} as {alias.asname or alias.name}"
        for node in ast.parse(source.read_text()).body
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
        if is_declared(node.module, alias.name)
    ]


def extensions() -> list[Extension]:
    for layout in PACKAGE.rglob("layout.py"):
        declare(layout, constants(layout))
    hot = [source for source in sorted(PACKAGE.rglob("*.py")) if "\nimport cython" in source.read_text()]
    for source in hot:
        if not source.with_suffix(".pxd").exists():
            declare(source, cimports(source))
    sources = {".".join(source.with_suffix("").parts): str(source) for source in hot}
    sources[RUNTIME] = "build/_runtime.c"
    return cythonize(
        [Extension(name, [source], extra_compile_args=FLAGS) for name, source in sources.items()],
        build_dir="build/c",
        include_path=[".", str(GENERATED)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=RUNTIME,
    )


class BuildAllOrNothing(build_ext):
    """Compiled modules share C types, so a part of them is of no use."""

    def run(self) -> None:
        self.parallel = os.cpu_count()
        self.extensions = self.distribution.ext_modules = extensions()
        self.swig_opts = None  # Finalizing twice fails on this option alone.
        self.finalize_options()
        try:
            super().run()
        except (BaseError, CCompilerError) as error:
            for built in Path(self.build_lib).rglob("*.so"):
                built.unlink()
            self.extensions.clear()
            print(f"warning: not compiled, so ilinkdissect will be slow: {error}", file=sys.stderr)


# The placeholder marks the wheel as platform-specific; the real list is made only when building.
setup(ext_modules=[Extension(RUNTIME, [])], cmdclass={"build_ext": BuildAllOrNothing})
