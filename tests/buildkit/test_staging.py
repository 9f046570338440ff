"""What is handed to Cython, and what depends on what. None of this needs a compiler."""

import re
from pathlib import Path

import pytest

from buildkit.modules import RECIPE
from buildkit.recipe import BuildError
from buildkit.sources import Sources, listing_problems
from buildkit.staging import Stage

TABLES = "sample/orders/tables.py"
PACKING = "sample/wire/tcp/packing.py"
BOOK = "sample/orders/engine/book.py"
LEDGER = "sample/orders/engine/ledger.py"


def stage_of(project):
    return Stage(Sources(project.root), project.recipe)


def test_the_lists_of_modules_agree_with_the_package():
    assert listing_problems(Path(__file__).parents[2], RECIPE) == []


def test_each_way_of_disagreeing_with_the_lists_is_reported(project):
    (project.root / BOOK).unlink()
    project.recipe.unlocked.append("sample.orders.tables")
    project.edit(LEDGER, "import cython\n", "")
    (project.root / "sample/quotes.py").write_text("from sample.native.columns import Columns\n")
    (project.root / "sample/wire/fast.py").write_text("from cython import cfunc\n")

    assert [
        line.replace(" In buildkit/modules.py,", "")
        for line in listing_problems(project.root, project.recipe)
    ] == [
        f'{BOOK} does not exist. correct or remove "orders.engine.book" in HOT.',
        f'{TABLES} is not compiled. correct or remove "orders.tables" in UNLOCKED.',
        f'{LEDGER} does not import cython. remove "orders.engine.ledger" from HOT.',
        'sample/quotes.py declares columns or codes but is not listed. add "quotes" to CONSTANTS.',
        'sample/wire/fast.py imports cython but is not listed. add "wire.fast" to HOT.',
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "dependants"),
    [
        (TABLES, "UNUSED = 7", "UNUSED = 8\nNEW = 9  # and a comment", []),
        (TABLES, "LIMIT = 100", "LIMIT = 101", ["ledger"]),
        (TABLES, "SELL = -1", "SELL = 2", ["ledger"]),
        (TABLES, "    STREAM = column()", "    STREAM = column(2)", ["book", "ledger"]),
        (TABLES, "first=30", "first=31", ["book", "ledger"]),
        (PACKING, "has two streams", "has a stream each way", []),
        (PACKING, "SIDE_BITS = 1", "SIDE_BITS = 2", ["book", "ledger"]),
        (BOOK, "= Status.CANCELLED", "= Status.FILLED", ["book"]),
        (BOOK, "return False", "return True", ["book", "ledger"]),  # The body is inlined.
        (
            "sample/orders/engine/book.pxd",
            "cdef c.Matrix cell",
            "cdef c.Matrix spare, cell",
            ["book", "ledger"],
        ),
        (LEDGER, "total += index", "total -= index", ["ledger"]),
        ("sample/native/c.pxd", "bint flag", "int flag", ["book", "ledger"]),
    ],
)
def test_an_edit_changes_the_inputs_of_its_dependants_alone(project, name, old, new, dependants):
    before = stage_of(project)
    project.edit(name, old, new)
    after = stage_of(project)

    changed = [module for module in after.code if after.inputs(module) != before.inputs(module)]

    assert changed == [f"sample.orders.engine.{module}" for module in dependants]


def test_a_dependency_through_another_pxd_counts(project):
    (project.root / LEDGER).write_text("import cython\nfrom .book import Book\n")
    before = stage_of(project).inputs("sample.orders.engine.ledger")

    project.edit(PACKING, "data[at]", "data[at + 1]")

    assert stage_of(project).inputs("sample.orders.engine.ledger") != before


def test_class_constants_become_literals_on_the_same_line(project):
    source = (project.root / LEDGER).read_text("utf-8").split("\n")

    staged = stage_of(project).code["sample.orders.engine.ledger"].split("\n")

    line = source.index("    for index in range(Order.STATUS, 3 * Order.WIDTH, Order.WIDTH):")
    assert staged[line] == "    for index in range((1), 3 * (3), (3)):"
    assert staged[line + 2] == "    if status in ((1), (2)):"


@pytest.mark.parametrize(
    ("result", "clause"),
    [("stream >> 1", "noexcept"), ("1 // stream", "except? -7"), ("stream * (1 << 40)", "except? -7")],
)
def test_callers_look_for_an_exception_only_if_a_helper_can_raise(project, result, clause):
    project.edit(PACKING, "stream >> Stream.SIDE_BITS", result)

    declarations = stage_of(project).declarations["sample.wire.tcp.packing"]

    assert f"cdef inline c.i64 connection_of(c.i64 stream) {clause} nogil:" in declarations


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            PACKING,
            "status: c.i64",
            "status: int",
            "is_final is inlined, so its arguments and result need types",
        ),
        (PACKING, "at: c.i64", "at: c.i64 = 0", "byte_at is inlined, so it can have only plain arguments"),
        (TABLES, "UNUSED = 7", "UNUSED = 2**63", "tables.py: UNUSED does not fit int64"),
        (TABLES, "UNUSED = 7", "import numpy", "tables.py is run by the build for its constants"),
        (BOOK, "self.cancel(order)", "self.never = never", "_cancel_each runs without Python's lock"),
        (BOOK, "class Never", "class Other", "book.pxd declares is_over, which the module lacks"),
    ],
)
def test_what_cannot_be_staged_is_explained(project, name, old, new, message):
    project.edit(name, old, new)

    with pytest.raises(BuildError, match=re.escape(message)):
        stage_of(project)
