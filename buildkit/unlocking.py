"""Let a module's C functions run without Python's lock, so that a second core can run them.

Cython allows that only where no Python object is made or counted. Two habits of plain Python would break the
rule for no reason, so the staged copy does without them: returning None, and a short name for an attribute.
"""

import ast
import re

from buildkit.inlining import RARE
from buildkit.recipe import BuildError
from buildkit.sources import path_of

DECLARATION = re.compile(
    r"^(?P<head> *cp?def (?:inline )?)(?P<result>[\w.]+ )?(?P<name>\w+)(?P<arguments>\(.*\))"
    r"(?P<exception> except\?? \S+| noexcept)?(?P<lock> with gil)?(?= *#|$)",
    re.MULTILINE,
)

# Each replaces the text from one column of a line to another. The parser counts columns in bytes.
Edit = tuple[int, int, int, str]


def unlock(code: str, declarations: str, module: str) -> tuple[str, str]:
    """Return a module's code and its .pxd, with the lock needed only by what is declared `with gil`."""
    declared = {found["name"] for found in DECLARATION.finditer(declarations)}
    edits: list[Edit] = []
    for function in ast.walk(ast.parse(code)):
        if isinstance(function, ast.FunctionDef) and function.name in declared:
            edits += _without_none(function) + _without_short_names(function, module)
    return _edited(code, edits), DECLARATION.sub(_unlocked_declaration, declarations)


def _unlocked_declaration(found: re.Match[str]) -> str:
    result, exception = found["result"], found["exception"] or ""
    if result is None:
        result, exception = "int ", " except -1"
    elif exception.startswith(" except?"):  # Looking for an exception takes the lock, and -1 is common.
        exception = f" except? {RARE}"
    lock = found["lock"] or " nogil"
    return f"{found['head']}{result}{found['name']}{found['arguments']}{exception}{lock}"


def _replacing(node: ast.expr | ast.stmt, text: str) -> Edit:
    return node.lineno, node.col_offset, node.end_col_offset or 0, text


def _without_none(function: ast.FunctionDef) -> list[Edit]:
    """Have a function that returns nothing return 0."""
    if function.returns is None or ast.unparse(function.returns) != "None":
        return []
    returns = [node for node in ast.walk(function) if isinstance(node, ast.Return)]
    return [_replacing(function.returns, "cython.int"), *(_replacing(node, "return 0") for node in returns)]


def _is_short_name(node: ast.AST) -> bool:
    """Tell whether this is a line such as `tables: OrderTables = self._tables`."""
    return (
        isinstance(node, ast.AnnAssign)
        and isinstance(node.annotation, ast.Name)
        and isinstance(node.value, ast.Attribute)
    )


def _without_short_names(function: ast.FunctionDef, module: str) -> list[Edit]:
    """Write the attribute wherever its short name is used."""
    edits = []
    attributes: dict[str, str] = {}
    for line in sorted(filter(_is_short_name, ast.walk(function)), key=lambda line: line.lineno):
        first, dot, rest = ast.unparse(line.value).partition(".")
        attributes[ast.unparse(line.target)] = attributes.get(first, first) + dot + rest
        edits.append(_replacing(line, "pass"))
    dropped = {edit[0] for edit in edits}
    for node in ast.walk(function):
        if not isinstance(node, ast.Name | ast.Attribute) or node.lineno in dropped:
            continue
        text = ast.unparse(node)
        if isinstance(node.ctx, ast.Store) and (text in attributes or text in attributes.values()):
            raise BuildError(
                f"{path_of(module)}:{node.lineno}: {function.name} runs without Python's lock, "
                f"so it cannot assign to {text} while an attribute has a short name"
            )
        if text in attributes:
            edits.append(_replacing(node, attributes[text]))
    return edits


def _edited(code: str, edits: list[Edit]) -> str:
    lines = code.encode().split(b"\n")
    for number, start, end, text in sorted(edits, reverse=True):
        lines[number - 1] = lines[number - 1][:start] + text.encode() + lines[number - 1][end:]
    return b"\n".join(lines).decode()
