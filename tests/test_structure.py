"""The package keeps a shape that a newcomer can find their way in. These tests only read its source."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "ilinkdissect"


@pytest.fixture(scope="module")
def modules():
    """The syntax tree of each module, by its dotted name."""
    trees = {}
    for path in sorted(PACKAGE.rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        trees[name] = ast.parse(path.read_bytes())
    return trees


def imports_of(tree, modules):
    """Yield each of our modules that is imported anywhere: in a function and under TYPE_CHECKING too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in modules)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"the relative import of {node.module} would hide a circle"
            for alias in node.names:
                if f"{node.module}.{alias.name}" in modules:
                    yield f"{node.module}.{alias.name}"
                elif node.module in modules:
                    yield node.module


def find_circle(modules):
    graph = {name: sorted(imports_of(tree, modules)) for name, tree in modules.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " -> ".join(reversed(error.args[1]))
    return None


def classes(modules):
    for name, tree in modules.items():
        yield from ((name, node) for node in ast.walk(tree) if isinstance(node, ast.ClassDef))


def test_no_modules_import_each_other_in_a_circle(modules):
    assert find_circle(modules) is None


def test_a_circle_is_found_through_functions_and_type_checking():
    sources = {
        "app.a": "from app import b",
        "app.b": "def late():\n    import app.c",
        "app.c": "if TYPE_CHECKING:\n    from app.a import Name",
    }

    circle = find_circle({name: ast.parse(source) for name, source in sources.items()})

    assert circle == "app.a -> app.b -> app.c -> app.a"


def test_no_class_name_is_defined_twice(modules):
    homes = defaultdict(list)
    for module, node in classes(modules):
        homes[node.name].append(module)

    assert {name: found for name, found in homes.items() if len(found) > 1} == {}


def test_every_class_has_a_docstring(modules):
    assert [f"{module}.{node.name}" for module, node in classes(modules) if not ast.get_docstring(node)] == []


def test_every_package_folder_has_a_folder_of_tests():
    folders = [path.parent.relative_to(PACKAGE) for path in sorted(PACKAGE.rglob("__init__.py"))]

    assert [str(folder) for folder in folders if not any((ROOT / "tests" / folder).rglob("test_*.py"))] == []
