"""Turn the integers of the constants modules into C constants.

A name at a module's top level is declared in a generated .pxd. Cython has no such thing for an attribute
of a class, so `Order.STATUS` is replaced by its number in the staged copy of the code that uses it.
"""

import ast
import builtins
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from buildkit.recipe import BuildError, Recipe
from buildkit.sources import Import, Sources, absolute, path_of


class _Runner:
    """Runs modules from their sources, without the package's `__init__.py` or its dependencies."""

    def __init__(self, sources: Sources, package: str) -> None:
        self._sources = sources
        self._package = package
        self._modules: dict[str, ModuleType] = {}

    def run(self, name: str) -> ModuleType:
        if name not in self._modules:
            module = self._modules[name] = ModuleType(name)
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            if self._sources.exists(name):  # Otherwise it is a package, which stays empty.
                code = compile(self._sources.text(name), path_of(name), "exec", dont_inherit=True)
                exec(code, vars(module))
        return self._modules[name]

    def _import(
        self, name: str, importer: dict[str, Any], _locals: object, names: Sequence[str], level: int
    ) -> ModuleType:
        """Stand in for `__import__`."""
        if not level and name.partition(".")[0] in sys.stdlib_module_names:
            return __import__(name, fromlist=names)
        name = absolute(name, level, importer["__name__"])
        if name.partition(".")[0] != self._package or not names:
            raise BuildError(
                f"{path_of(importer['__name__'])} is run by the build for its constants, so it cannot import "
                f"{name}: only the standard library and `from {self._package}... import` are at hand"
            )
        module = self.run(name)
        for each in names:
            if self._sources.exists(f"{name}.{each}"):
                setattr(module, each, self.run(f"{name}.{each}"))
        return module


def _integers(holder: object) -> dict[str, int]:
    members = {name: getattr(holder, name, None) for name in dir(holder) if name.isupper()}
    members |= getattr(holder, "__members__", {})  # `dir` leaves out the aliases of an enum.
    return {name: int(value) for name, value in members.items() if isinstance(value, int)}


def _is_small(value: int) -> bool:
    """Cython takes a literal beyond 32 bits for a Python object, and a C enum cannot hold one."""
    return abs(value) < 2**31


class Constants:
    """The values of all the constants modules."""

    def __init__(self, sources: Sources, recipe: Recipe) -> None:
        self.declared: dict[str, dict[str, int]] = {}  # What each module's .pxd declares.
        self._attributes: dict[str, tuple[str, str, int]] = {}  # Module, C name and value, by full name.
        runner = _Runner(sources, recipe.package)
        for name in recipe.constants:
            self._add(runner.run(name))
            if name in recipe.inline:  # It is never cimported whole, so `module.NAME` is replaced too.
                for c_name, value in self.declared[name].items():
                    self._attributes[f"{name}.{c_name}"] = (name, c_name, value)

    def _add(self, module: ModuleType) -> None:
        declared = self.declared[module.__name__] = _integers(module)
        classes = {title: value for title, value in vars(module).items() if isinstance(value, type)}
        for title, holder in classes.items():
            for name, value in _integers(holder).items():
                c_name = f"{title}__{name}"
                self._attributes[f"{module.__name__}.{title}.{name}"] = (module.__name__, c_name, value)
                if not _is_small(value):
                    declared[c_name] = value
        for name, value in declared.items():
            if not -(2**63) <= value < 2**63:
                raise BuildError(f"{path_of(module.__name__)}: {name.replace('__', '.')} does not fit int64")

    def declarations(self, module: str) -> list[str]:
        """Return the lines of the module's .pxd."""
        small, large = [], []
        for name, value in self.declared[module].items():
            if _is_small(value):
                small.append(f"    {name} = {value}")
            else:
                # C has no literal for the lowest int64, so negative values are written as complements.
                literal = f"{value}LL" if value > 0 else f"~{~value}LL"
                large.append(f'    const long long {name} "({literal})"')
        return (["cdef enum:", *small] if small else []) + (["cdef extern from *:", *large] if large else [])

    def fold(self, code: str, module: str, imports: list[Import]) -> tuple[str, list[Import]]:
        """Replace class attributes in `code`, line for line. Also return what it must now cimport."""
        lines = code.encode().split(b"\n")  # The parser counts columns in bytes.
        targets = {each.alias: each.target for each in imports}
        needed = []
        uses = self._uses(ast.parse(code), module, targets, frozenset())
        for node, full_name in sorted(uses, key=lambda use: (use[0].lineno, -use[0].col_offset)):
            home, c_name, value = self._attributes[full_name]
            if _is_small(value):
                replacement = str(value)
            elif home == module:
                replacement = c_name
            else:
                replacement = f"{home.replace('.', '_')}_{c_name}"
                needed.append(Import(home, c_name, replacement))
            line = lines[node.lineno - 1]
            lines[node.lineno - 1] = (
                line[: node.col_offset] + f"({replacement})".encode() + line[node.end_col_offset :]
            )
        return b"\n".join(lines).decode(), needed

    def _uses(
        self, node: ast.AST, module: str, targets: dict[str, str], local_names: frozenset[str]
    ) -> list[tuple[ast.Attribute, str]]:
        """Find the attributes that are constants, with their full names."""
        if isinstance(node, ast.JoinedStr):  # Before Python 3.12, positions in an f-string are unreliable.
            return []
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            local_names |= _bound_names(node)
        if isinstance(node, ast.Attribute) and node.attr.isupper() and isinstance(node.ctx, ast.Load):
            first, _, rest = ast.unparse(node).partition(".")
            full_name = f"{targets.get(first, f'{module}.{first}')}.{rest}"
            if full_name in self._attributes and first not in local_names and node.lineno == node.end_lineno:
                return [(node, full_name)]
        children = ast.iter_child_nodes(node)
        return [use for child in children for use in self._uses(child, module, targets, local_names)]


def _bound_names(function: ast.AST) -> set[str]:
    nodes = list(ast.walk(function))
    assigned = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return assigned | {node.arg for node in nodes if isinstance(node, ast.arg)}
