"""Put function bodies into a .pxd, the only place from which Cython inlines them into other modules.

A call into another compiled module costs more than most of these functions do.
"""

import ast
import re
import textwrap

from buildkit.recipe import BuildError
from buildkit.sources import path_of

RARE = -7  # After this result, the caller of an inline function looks for an exception.
INTEGERS = ("c.i64", "c.u8", "c.flag")
EXCEPTION_CLAUSES = {
    "c.i64": f" except? {RARE}",
    "c.flag": f" except? {RARE}",
    "c.u8": " except? 249",
    "c.Raw": " except NULL",
    "c.Row": " except NULL",
    "void": " except *",
}
# Arithmetic on C integers that is made only of these cannot raise.
HARMLESS = (
    ast.Name, ast.Attribute, ast.Constant, ast.Load, ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare,
    ast.IfExp, ast.Add, ast.Sub, ast.Mult, ast.LShift, ast.RShift, ast.BitAnd, ast.BitOr, ast.BitXor,
    ast.unaryop, ast.boolop, ast.cmpop,
)  # fmt: skip


def _statements(function: ast.FunctionDef) -> list[ast.stmt]:
    if ast.get_docstring(function) is None:
        return function.body
    return function.body[1:] or [ast.Pass()]


def _body(function: ast.FunctionDef) -> str:
    text = "\n".join(ast.unparse(statement) for statement in _statements(function))
    return textwrap.indent(text, " " * (function.col_offset + 4))


def _is_large(node: ast.AST) -> bool:
    """Tell whether this is a literal, or arithmetic on literals, that Cython keeps as a Python object."""
    if not isinstance(node, ast.expr) or any(isinstance(part, ast.Name) for part in ast.walk(node)):
        return False
    value = eval(ast.unparse(node))
    return not isinstance(value, int) or abs(value) >= 2**31


def _cannot_raise(function: ast.FunctionDef) -> bool:
    first = _statements(function)[0]
    if not isinstance(first, ast.Return) or first.value is None:
        return False
    return all(isinstance(node, HARMLESS) and not _is_large(node) for node in ast.walk(first.value))


def _signature(function: ast.FunctionDef, module: str) -> str:
    arguments = function.args
    where = f"{path_of(module)}:{function.lineno}: {function.name} is inlined, so"
    extras = (
        arguments.defaults,
        arguments.posonlyargs,
        arguments.kwonlyargs,
        arguments.vararg,
        arguments.kwarg,
    )
    if any(extras) or function.decorator_list:
        raise BuildError(f"{where} it can have only plain arguments, and no defaults or decorators")
    annotations = [argument.annotation for argument in arguments.args] + [function.returns]
    # In a .pxd, `int` and `float` would be C's, which have only 32 bits.
    if any(each is None or ast.unparse(each) in ("int", "bool", "float") for each in annotations):
        raise BuildError(f"{where} its arguments and result need types such as c.i64, c.flag or bytearray")
    *types, result = [ast.unparse(each) for each in annotations if each]
    if result == "None":
        result = "void"
    if all(each in INTEGERS for each in (*types, result)) and _cannot_raise(function):
        clause = " noexcept"
    else:
        clause = EXCEPTION_CLAUSES.get(result, "")
    typed = ", ".join(f"{kind} {argument.arg}" for kind, argument in zip(types, arguments.args, strict=True))
    return f"cdef inline {result} {function.name}({typed}){clause} nogil:"


def helper_declarations(code: str, module: str) -> list[str]:
    """Return every function of a helper module, as inline C."""
    lines = []
    for node in ast.parse(code).body:
        if isinstance(node, ast.FunctionDef):
            for part in ast.walk(node):
                if isinstance(part, ast.Name) and part.id == "IntOrArray":
                    part.id = "c.i64"
            lines += [_signature(node, module), _body(node)]
    return lines


def move_inline_bodies(code: str, declarations: str, module: str) -> tuple[str, str]:
    """Move what a hot module's .pxd declares `inline`. Blank lines keep the numbers in tracebacks."""
    functions: dict[tuple[str, str], ast.FunctionDef] = {}
    for node in ast.parse(code).body:
        owner, members = (node.name, node.body) if isinstance(node, ast.ClassDef) else ("", [node])
        functions |= {(owner, each.name): each for each in members if isinstance(each, ast.FunctionDef)}

    code_lines, declared_lines, owner = code.split("\n"), [], ""
    for line in declarations.split("\n"):
        if found := re.match(r"cdef class (\w+)", line):
            owner = found[1]
        elif found := re.match(r"( *)cp?def inline [^(]*?(\w+)\([^#]*", line):
            function = functions.get((owner if found[1] else "", found[2]))
            if function is None:
                raise BuildError(f"{path_of(module, '.pxd')} declares {found[2]}, which the module lacks")
            line = f"{found[0].rstrip()}:\n{_body(function)}"
            first = min(node.lineno for node in (function, *function.decorator_list))
            for index in range(first - 1, function.end_lineno):
                code_lines[index] = ""
            code_lines[first - 1] = " " * function.col_offset + "pass"  # A class may have no other method.
        declared_lines.append(line)
    return "\n".join(code_lines), "\n".join(declared_lines)
