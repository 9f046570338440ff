"""The sample package, through setuptools, Cython and the C compiler."""

import ast
import os
from concurrent.futures import ThreadPoolExecutor
from importlib.machinery import EXTENSION_SUFFIXES

import pytest

SUFFIX = EXTENSION_SUFFIXES[0]
LEDGER = "sample/orders/engine/ledger.py"
IMPORTS = "from sample.orders.engine import book, ledger; from sample.orders import tables; import numpy\n"


def evaluate(project, expression, before="", **variables):
    result = project.python("-c", f"{IMPORTS}{before}\nprint(repr({expression}))", **variables)
    assert result.returncode == 0, result.stderr
    return ast.literal_eval(result.stdout)


@pytest.mark.parametrize("interpreted", ["0", "1"])
def test_one_source_gives_the_same_answers_compiled_and_interpreted(first_build, interpreted):
    expression = """(
        ledger.is_compiled(), ledger.cancel(book.Book(2), 1), ledger.numbers(7, 2), ledger.numbers(-1, 3)[:2],
        ledger.connections(numpy.arange(4)).tolist(), ledger.shadowed(type("Other", (), {"STATUS": 9})),
    )"""

    assert evaluate(first_build, expression, ILINKDISSECT_INTERPRETED=interpreted) == (
        interpreted == "0",
        [False, True, False],
        [1 + 4 + 7 + 100, 3, 2**30 + 2**31, -(2**63), 1, 3],
        [1 + 4 + 7, -1],
        [0, 0, 1, 1],
        9,
    )


def test_compiled_code_looks_up_no_constant_and_no_helper(first_build):
    sabotage = """
from sample.wire.tcp import packing
for module in (ledger, book, tables, packing):
    for name in "Order Status State Mark Side Stream LIMIT NONE connection_of is_final mark".split():
        setattr(module, name, None)
"""
    expression = "(ledger.cancel(book.Book(1), 0), ledger.numbers(7, 1)[:2])"

    assert evaluate(first_build, expression, sabotage) == ([False, True, False], [112, 3])


def test_an_inlined_helper_raises_and_the_traceback_has_the_line_of_the_source(first_build):
    lines = (first_build.root / LEDGER).read_text("utf-8").splitlines()

    errors = first_build.python("-c", f"{IMPORTS}ledger.first_byte(bytearray())").stderr

    assert f'"{LEDGER}", line {lines.index("    return byte_at(data, 0)") + 1},' in errors
    assert "IndexError" in errors


@pytest.mark.parametrize("interpreted", ["0", "1"])
def test_code_without_pythons_lock_gives_its_answers_and_raises_its_errors(first_build, interpreted):
    mode = {"ILINKDISSECT_INTERPRETED": interpreted}

    assert evaluate(first_build, "book.Book(3).cancel_first(2)", **mode) == [True, True, False]
    errors = first_build.python("-c", f"{IMPORTS}book.Book(1).cancel_first(2)", **mode).stderr
    assert errors.endswith("IndexError: no such row\n")


def test_touching_files_rebuilds_nothing_and_leaves_the_package_compiled(built):
    for path in (built.root / "sample").rglob("*.*"):
        os.utime(path, (0, 2**31))

    assert evaluate(built, "ledger.is_compiled()")
    assert built.build() == []


def test_an_edit_runs_interpreted_until_its_dependants_are_rebuilt(built):
    expression = "(ledger.is_compiled(), ledger.numbers(0, 1)[0])"
    built.edit("sample/orders/tables.py", "LIMIT = 100", "LIMIT = 200")

    assert "sample/orders/tables.py changed since it was compiled" in built.python("-c", IMPORTS).stderr
    assert evaluate(built, expression) == (False, 212)
    assert built.build() == ["orders/engine/ledger"]
    assert evaluate(built, expression) == (True, 212)


def test_two_builds_at_once_do_the_work_once(built):
    built.edit(LEDGER, "total += index", "total -= index")

    with ThreadPoolExecutor() as threads:
        builds = [threads.submit(built.build), threads.submit(built.build)]

    assert sorted(build.result() for build in builds) == [[], ["orders/engine/ledger"]]


def test_a_change_to_the_lists_of_modules_needs_a_build(built):
    (built.root / "buildkit").mkdir()
    (built.root / "buildkit/modules.py").write_text("HOT = ()")
    built.build()

    built.edit("buildkit/modules.py", "()", "('new',)")

    assert not evaluate(built, "ledger.is_compiled()")


def test_a_module_whose_source_is_gone_is_not_imported_and_the_next_build_removes_it(built):
    (built.root / LEDGER).unlink()

    assert "cannot import name 'ledger'" in built.python("-c", IMPORTS).stderr

    built.edit("setup.py", ", 'orders.engine.ledger'", "")
    assert built.build() == []
    assert {path.name for path in built.root.glob("sample/**/*.so")} == {f"_runtime{SUFFIX}", f"book{SUFFIX}"}


def test_a_build_for_a_wheel_reuses_the_work_and_drops_leftovers(built):
    (built.root / "wheel/sample").mkdir(parents=True)
    (built.root / f"wheel/sample/moved{SUFFIX}").touch()

    result = built.python("setup.py", "-q", "build_ext", "--build-lib", "wheel")

    assert (result.returncode, result.stderr) == (0, "")
    names = [path.name.removesuffix(SUFFIX) for path in (built.root / "wheel").rglob("*.*")]
    assert sorted(names) == ["_runtime", "book", "ledger"]


def test_without_a_compiler_the_build_warns_and_the_package_runs_interpreted(built):
    result = built.try_build(CC="/nonexistent")

    assert result.returncode == 0
    assert "warning: not compiled" in result.stderr
    assert not list(built.root.glob("sample/**/*.so"))
    assert evaluate(built, "(ledger.is_compiled(), ledger.numbers(7, 3)[:2])") == (False, [12, 3])


def test_code_that_cython_refuses_fails_the_build_every_time(built):
    built.edit(LEDGER, "return byte_at(data, 0)", "return no_such_name")

    for result in (built.try_build(), built.try_build()):
        assert result.returncode == 1
        assert "no_such_name" in result.stderr
        assert f"error: Cython refused {LEDGER}" in result.stderr
    assert not evaluate(built, "ledger.is_compiled()")


def test_an_unlisted_hot_module_stops_the_build_with_advice(project):
    (project.root / "sample/wire/tcp/new.py").write_text("import cython\n")

    result = project.try_build()

    assert result.returncode == 1
    assert result.stderr == (
        "error: sample/wire/tcp/new.py imports cython but is not listed. "
        'In buildkit/modules.py, add "wire.tcp.new" to HOT.\n'
    )


def test_the_sample_passes_strict_type_checking(project):
    pytest.importorskip("mypy")
    root = project.python("-c", "import buildkit; print(buildkit.__path__[0])").stdout.strip()
    (project.root / "use.py").write_text(
        "import numpy as np\n"
        "from sample.orders.tables import Order\n"
        "from sample.wire.tcp.packing import connection_of\n"
        "from ilinkdissect.model.arrays import Ints\n"
        "one: int = connection_of(Order.STATUS + Order.WIDTH)\n"
        "many: Ints = connection_of(np.zeros(3, np.int64))\n"
        "Order.MISSPELT\n"
    )
    arguments = [
        "--strict",
        "--follow-imports=silent",
        "use.py",
        "sample/orders/tables.py",
        "sample/wire/tcp",
    ]

    result = project.python("-m", "mypy", *arguments, MYPYPATH=f"{root}/..:{root}/../stubs")

    assert [line for line in result.stdout.splitlines() if ": error" in line] == [
        'use.py:7: error: "type[Order]" has no attribute "MISSPELT"  [attr-defined]'
    ]
