"""Make the copy of the package that Cython reads, and tell what each hot module depends on."""

import ast
import re
from pathlib import Path

from buildkit.constants import Constants
from buildkit.inlining import helper_declarations, move_inline_bodies
from buildkit.recipe import Recipe
from buildkit.sources import Import, Sources, imports_of, path_of
from buildkit.unlocking import unlock


def cimports_in(declarations: str) -> list[Import]:
    """Parse the cimport statements of a .pxd. In `cimport a.b`, the module is `a` and the name is `b`."""
    found = []
    pattern = r"^(?:from +(\S+) +)?cimport +(\([^)]*\)|.*)"
    for module, names in re.findall(pattern, re.sub("#.*", "", declarations), re.MULTILINE):
        for name, alias in re.findall(r"([\w.]+)(?:\s+as\s+(\w+))?", names):
            home, _, last = f"{module}.{name}".lstrip(".").rpartition(".")
            found.append(Import(home, last, alias or name))
    return found


class Stage:
    """The code of each hot module and every .pxd, as Cython is to see them."""

    def __init__(self, sources: Sources, recipe: Recipe) -> None:
        self._sources = sources
        self._recipe = recipe
        self._constants = Constants(sources, recipe)
        self.code: dict[str, str] = {}
        # Each .pxd is kept without its constants, as a module depends only on those that it names.
        self.declarations = dict.fromkeys(recipe.constants, "")
        for module in sources.modules(recipe.package, ".pxd"):
            self.declarations[module] = sources.text(module, ".pxd")
        for module in recipe.inline:
            self._add_helpers(module)
        for module in recipe.hot:
            self._add_hot(module)

    def _add_helpers(self, module: str) -> None:
        imports = self._sources.imports(module)
        code, needed = self._constants.fold(self._sources.text(module), module, imports)
        needed.append(Import(f"{self._recipe.package}.native", "c", "c"))  # `IntOrArray` becomes `c.i64`.
        functions = "\n".join(helper_declarations(code, module))
        self.declarations[module] = self._with_cimports(functions, imports + needed)

    def _add_hot(self, module: str) -> None:
        imports = self._sources.imports(module)
        code, needed = self._constants.fold(self._sources.text(module), module, imports)
        own = self.declarations.get(module, "")
        if module in self._recipe.unlocked:
            code, own = unlock(code, own, module)
        code, own = move_inline_bodies(code, own, module)
        self.code[module] = self._without_copied_imports(code, module)
        self.declarations[module] = self._with_cimports(own, imports + needed)

    def _is_copied(self, imported: Import) -> bool:
        """Tell whether this is an inline function or a constant, which compiled code has only in C."""
        if imported.name in self._constants.declared.get(imported.module, ()):
            return True
        return imported.module in self._recipe.inline and self._has(
            imported, ".py", rf"def {imported.name}\("
        )

    def _is_declared(self, imported: Import) -> bool:
        if imported.target in self._recipe.inline:  # `module.helper(...)` stays Python, and so takes arrays.
            return False
        if imported.target in self._recipe.constants or self._sources.exists(imported.target, ".pxd"):
            return True
        pattern = rf"cdef class {imported.name}\b|cp?def [^(\n]*\b{imported.name}\("
        return self._is_copied(imported) or self._has(imported, ".pxd", pattern)

    def _has(self, imported: Import, suffix: str, line_start: str) -> bool:
        if not self._sources.exists(imported.module, suffix):
            return False
        text = self._sources.text(imported.module, suffix)
        return re.search(f"^(?:{line_start})", text, re.MULTILINE) is not None

    def _with_cimports(self, declarations: str, imports: list[Import]) -> str:
        """Cimport whatever is imported and has declarations, unless the .pxd does so itself."""
        bound = {each.alias for each in cimports_in(declarations)}
        lines = ["cimport cython"] if "@cython." in declarations and "cython" not in bound else []
        for each in imports:
            if each.alias not in bound and self._is_declared(each):
                bound.add(each.alias)
                lines.append(f"from {each.module} cimport {each.name} as {each.alias}")
        return "\n".join([*lines, declarations])

    def _without_copied_imports(self, code: str, module: str) -> str:
        lines = code.split("\n")
        for statement in ast.parse(code).body:
            imports = imports_of(statement, module)
            kept = [f"{each.name} as {each.alias}" for each in imports if not self._is_copied(each)]
            if len(kept) < len(imports):
                for index in range(statement.lineno - 1, statement.end_lineno):
                    lines[index] = ""
                if kept:
                    lines[statement.lineno - 1] = f"from {imports[0].module} import {', '.join(kept)}"
        return "\n".join(lines)

    def _cimported(self, module: str) -> list[str]:
        """Return the modules whose .pxd Cython reads for this one, directly or not."""
        reached = [module]
        for each in reached:  # The list grows as it is walked.
            for imported in cimports_in(self.declarations[each]):
                for name in (imported.module, imported.target):
                    if name in self.declarations and name not in reached:
                        reached.append(name)
        return reached

    def inputs(self, module: str) -> list[str]:
        """Return everything that a hot module's machine code depends on."""
        cimported = self._cimported(module)
        texts = [self.code[module], *(self.declarations[each] for each in cimported)]
        words = set(re.findall(r"\w+", "\n".join(texts)))
        values = [
            f"{each}.{name} = {value}"
            for each in cimported
            for name, value in self._constants.declared.get(each, {}).items()
            if name in words
        ]
        return texts + values

    def write(self, folder: Path) -> None:
        files = {path_of(module): code for module, code in self.code.items()}
        for module, text in self.declarations.items():
            constants = self._constants.declarations(module) if module in self._recipe.constants else []
            files[path_of(module, ".pxd")] = "\n".join([*constants, text, ""])
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text, "utf-8")
            for package in path.parents[:-1]:
                (folder / package / "__init__.py").touch()
