"""A pytest plugin for the interpreted run, which `test_interpreted.py` starts.

Interpreted, `c.row` and `c.window` already refuse an index past their end. But Python forgives a negative
index and a slice that is too long, where C would touch other memory, and the package may catch an
IndexError that compiled code would never raise. Here each of these fails the test that caused it.

`--must-reach` names the modules in which at least one function must run.
"""

import importlib
import inspect
import sys
import threading
import traceback

import pytest

from ilinkdissect.native import c
from ilinkdissect.native.rows import is_compiled

overruns = []
unreached = {}  # module names, by their files


def check(start, end, size):
    if start < 0 or end > size:
        where = "".join(traceback.format_stack(limit=4)[:-1])
        overruns.append(f"overrun: {start} to {end} of {size}\n{where}")
        raise IndexError(overruns[-1])


class CheckedRow:
    """A row of a table that refuses any column outside it."""

    __slots__ = ("cells",)

    def __init__(self, cells):
        self.cells = cells

    def __getitem__(self, column):
        check(column, column + 1, len(self.cells))
        return self.cells[column]

    def __setitem__(self, column, value):
        check(column, column + 1, len(self.cells))
        self.cells[column] = value


class CheckedWindow(bytearray):
    """A range of bytes that refuses any index outside it, and any write, since it is a copy."""

    def __getitem__(self, at):
        check(at, at + 1, len(self))
        return super().__getitem__(at)

    __setitem__ = None


def tighten_primitives():
    row, window, search, copy = c.row, c.window, c.search, c.copy

    def checked_reader(read):
        def checked(raw, at, size):
            check(at, at + size, len(raw))
            return read(raw, at, size)

        return checked

    def checked_search(data, byte, at, end):
        check(at, end, len(data))
        return search(data, byte, at, end)

    def checked_copy(target, at, source, start, count):
        if count > 0:
            check(at, at + count, len(target))
            check(start, start + count, len(source))
            copy(target, at, source, start, count)

    c.row = lambda table, index: CheckedRow(row(table, index))
    c.window = lambda data, at, size: CheckedWindow(window(data, at, size))
    c.little = checked_reader(c.little)
    c.big = checked_reader(c.big)
    c.search = checked_search
    c.copy = checked_copy


def note_call(frame, event, _):
    """Tracing is slow, so it stops once every module has been reached."""
    if frame.f_code.co_flags & inspect.CO_NEWLOCALS:  # a function, and not a module's body
        unreached.pop(frame.f_code.co_filename, None)
    if not unreached:
        sys.settrace(None)


def pytest_addoption(parser):
    parser.addoption("--must-reach", action="append", default=[], metavar="MODULE")


def pytest_collection_finish(session):
    if is_compiled():
        raise pytest.UsageError("set ILINKDISSECT_INTERPRETED=1")
    tighten_primitives()
    for name in session.config.getoption("--must-reach"):
        unreached[importlib.import_module(name).__file__] = name
    threading.settrace(note_call)
    sys.settrace(note_call)


@pytest.fixture(autouse=True)
def no_overrun():
    yield
    found = overruns.copy()
    overruns.clear()
    assert not found, found[0]


def pytest_sessionfinish(session):
    if unreached:
        print(f"\nnever reached: {', '.join(unreached.values())}")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
