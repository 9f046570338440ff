"""Compile the hot modules, which are plain Python, with Cython.

A module is compiled when it imports `cython`. It is staged in build/ with the declarations that Cython
needs, most of which are written here, so that no source is kept twice:

- each `layout.py` becomes C constants of the same names;
- the functions of `native/octets.py` become inline C: a call into another module costs more than they do;
- so does whatever a .pxd declares `inline`, whose body is moved there;
- a hot module without a .pxd of its own cimports whatever it imports that has declarations.

Without a C compiler the build goes on, and the package runs interpreted.
"""

import ast
import os
import re
import runpy
import sys
import textwrap
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

PACKAGE = Path("ilinkdissect")
STAGE = Path("build/stage")
C_TYPES = PACKAGE / "native/c.pxd"
INLINED = "ilinkdissect.native.octets"
RUNTIME = "ilinkdissect.native._runtime"  # Cython's support code, compiled once for all modules.
RARE = -7  # After this result, a caller of an inline function looks for an exception.
DIRECTIVES = {"language_level": 3, "boundscheck": True, "wraparound": False, "initializedcheck": False}
ALWAYS_INLINE = "inline __attribute__((always_inline))"  # Paths that raise make small functions look large.
# Wrapping makes arithmetic on hostile lengths and times defined behaviour.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fwrapv", f"-DCYTHON_INLINE={ALWAYS_INLINE}"]


def path_of(module: str) -> Path:
    return Path(*module.split(".")).with_suffix(".py")


def stage(path: Path, text: str) -> Path:
    """An unchanged file keeps its time, so that it is not compiled again."""
    target = STAGE / path
    target.parent.mkdir(parents=True, exist_ok=True)
    for folder in path.parents[:-1]:
        (STAGE / folder / "__init__.py").touch()
    if not target.exists() or target.read_text("utf-8") != text:
        target.write_text(text, "utf-8")
    return target


def declare(source: Path, lines: list[str]) -> None:
    stage(source.with_suffix(".pxd"), "\n".join(lines) + "\n")


def constants(layout: Path) -> list[str]:
    values = {name: value for name, value in runpy.run_path(str(layout)).items() if name.isupper()}
    small = [f"    {name} = {value}" for name, value in values.items() if abs(value) < 2**31]
    # C has no literal for the lowest int64, so negative values are written as complements.
    literals = {name: f"{value}LL" if value > 0 else f"~{~value}LL" for name, value in values.items()}
    large = [
        f'    const long long {name} "({literals[name]})"' for name in values if abs(values[name]) >= 2**31
    ]
    return ["cdef enum:", *small, *(["cdef extern from *:", *large] if large else [])]


def body_of(function: ast.FunctionDef) -> str:
    statements = function.body[bool(ast.get_docstring(function)) :]
    return textwrap.indent("\n".join(map(ast.unparse, statements)), " " * (function.col_offset + 4))


def inline_functions(source: Path) -> list[str]:
    lines = []
    for node in ast.parse(source.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef) and node.returns:
            arguments = [
                f"{ast.unparse(arg.annotation)} {arg.arg}" for arg in node.args.args if arg.annotation
            ]
            signature = f"{ast.unparse(node.returns)} {node.name}({', '.join(arguments)})"
            lines += [f"cdef inline {signature} except? {RARE}:", body_of(node)]
    return lines


def move_inline_bodies(code: str, declarations: str) -> tuple[str, str]:
    """Moved lines are blanked, so that tracebacks keep their numbers."""
    lines = code.split("\n")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.FunctionDef) and (
            found := re.search(rf"^ *cp?def inline .* {node.name}\(.*", declarations, re.MULTILINE)
        ):
            declarations = declarations.replace(found[0], f"{found[0]}:\n{body_of(node)}")
            lines[node.lineno - 1 : node.end_lineno] = [""] * len(lines[node.lineno - 1 : node.end_lineno])
    return "\n".join(lines), declarations


def is_declared(module: str, name: str) -> bool:
    """Tell whether `name` is a module with declarations, or is declared by `module`."""
    if name == "layout" or module == INLINED or path_of(f"{module}.{name}").with_suffix(".pxd").exists():
        return True
    declarations = path_of(module).with_suffix(".pxd")
    pattern = rf"^(cdef class {name}:|cpdef .*\b{name}\()"
    return declarations.exists() and bool(re.search(pattern, declarations.read_text("utf-8"), re.MULTILINE))


def cimports(source: Path) -> list[str]:
    return [
        f"from {node.module} cimport {alias.name} as {alias.asname or alias.name}"
        for node in ast.parse(source.read_text("utf-8")).body
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
        if is_declared(node.module, alias.name)
    ]


def without_inlined_imports(source: Path) -> str:
    statement = rf"^from {re.escape(INLINED)} import (\([^)]*\)|.*)"
    return re.sub(statement, lambda found: "\n" * found[0].count("\n"), source.read_text("utf-8"), flags=re.M)


def extensions() -> list[Extension]:
    for layout in PACKAGE.rglob("layout.py"):
        declare(layout, constants(layout))
    stage(C_TYPES, C_TYPES.read_text("utf-8"))
    declare(path_of(INLINED), cimports(path_of(INLINED)) + inline_functions(path_of(INLINED)))
    sources = {RUNTIME: "build/_runtime.c"}
    for source in sorted(PACKAGE.rglob("*.py")):
        if "\nimport cython" in source.read_text("utf-8"):
            own = source.with_suffix(".pxd")
            declarations = own.read_text("utf-8") if own.exists() else "\n".join(cimports(source))
            code, declarations = move_inline_bodies(without_inlined_imports(source), declarations)
            declare(source, [declarations])
            sources[".".join(source.with_suffix("").parts)] = str(stage(source, code))
    # Cython misses some changes to declarations, and stale column numbers would go unnoticed.
    newest = max(declarations.stat().st_mtime for declarations in STAGE.rglob("*.pxd"))
    for translated in STAGE.rglob("*.c"):
        if translated.stat().st_mtime < newest:
            translated.unlink()
    return cythonize(
        [Extension(name, [source], extra_compile_args=FLAGS) for name, source in sources.items()],
        include_path=[str(STAGE)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=RUNTIME,
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,  # Elsewhere workers would rerun this file.
        quiet=True,
    )


class BuildAllOrNothing(build_ext):
    """Compiled modules share C types, so a part of them is of no use."""

    def run(self) -> None:
        self.parallel = os.cpu_count()
        self.extensions = self.distribution.ext_modules = extensions()
        self.swig_opts = None  # Finalizing twice fails on this option alone.
        self.finalize_options()
        folders = [Path(self.build_lib), *([PACKAGE] if self.inplace else [])]
        try:
            super().run()
            for extension in self.extensions:  # The loader takes a module older than a source for stale.
                Path(self.get_ext_fullpath(extension.name)).touch()
        except (BaseError, CCompilerError) as error:
            for built in [built for folder in folders for built in folder.rglob("*.so")]:
                built.unlink()
            self.extensions.clear()
            print(f"warning: not compiled, so ilinkdissect will be slow: {error}", file=sys.stderr)
        # The loader compares times, and a source that was only touched is not compiled again.
        for extension in self.extensions if self.inplace else ():
            os.utime(self.get_ext_fullpath(extension.name))


# The placeholder marks the wheel as platform-specific; the real list is made only when building.
setup(ext_modules=[Extension(RUNTIME, [])], cmdclass={"build_ext": BuildAllOrNothing})
