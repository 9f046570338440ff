"""Tables as CSV that a spreadsheet can open safely."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

import cython

from ilinkdissect.export.flat_text import flat
from ilinkdissect.model.table import SEPARATOR, Column, ColumnType, Table
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import find
from ilinkdissect.native.rows import view
from ilinkdissect.native.text import Text

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NEEDS_QUOTES = re.compile(r'[",\r\n]')
# Tab, CR and LF are a spreadsheet's business; other controls could only harm a terminal.
CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
PART = 4096  # rows


def _safe(text: str, is_number: bool) -> str:
    text = CONTROLS.sub(lambda control: f"\\x{ord(control[0]):02x}", text)
    if text.startswith(FORMULA_STARTS) and not is_number:
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def _texts(values: Sequence[Any], kind: ColumnType) -> list[str]:
    with suppress(TypeError):  # Most lists are of texts, and need no look at each.
        if kind == "list" and all(value.__class__ is list for value in values):
            return list(map(SEPARATOR.join, values))
    return [value if value.__class__ is str else "" if value is None else flat(value) for value in values]


def _cells(values: Sequence[Any], kind: ColumnType) -> list[str]:
    if kind in ("integer", "time"):
        return ["" if value is None else str(value) for value in values]
    texts = _texts(values, kind)
    joined = ",".join(["", *texts])
    is_plain = joined.count(",") == len(texts) and '"' not in joined and joined.isprintable()
    if is_plain and not any(start in joined and f",{start}" in joined for start in FORMULA_STARTS):
        return texts
    safe = {text: _safe(text, kind == "price") for text in set(texts)}
    return [text if isinstance(value, int) else safe[text] for value, text in zip(values, texts, strict=True)]


def _encoded(text: str) -> bytearray:
    return bytearray(text, "utf-8", "backslashreplace")


@cython.final
@cython.cclass
class Feed:
    """Some rows of one column, which are written in turn. Numbers never become Python's objects."""

    column: Column
    first_row: c.i64
    is_flat: c.flag
    is_text: c.flag
    is_spelled: c.flag
    is_time: c.flag
    is_id: c.flag
    places: c.i64
    numbers: c.Vector
    known: KeyMap  # a number -> its place in `spelled`
    spelled: list[bytearray]
    last: c.i64  # the number that was spelled last
    text: bytearray  # its spelling; or of a text column, each cell with a NUL after it
    at: c.i64
    starts: c.Vector  # of a flat column, where each cell is in `text`
    ends: c.Vector

    def __init__(self, column: Column, rows: slice) -> None:
        self.column, self.is_text, self.is_spelled = column, not column.numbers, bool(column.spell)
        self.is_time = column.type == "time"
        self.is_id = column.type == "id"
        self.places = 9 * (column.type == "price")
        self.first_row, self.is_flat = rows.start, bool(column.flat)
        if column.flat:
            self.text, starts, ends = column.flat(rows)
            self.starts, self.ends = view(starts), view(ends)
        elif column.numbers:
            self.numbers, self.known, self.spelled = view(column.numbers(rows)), KeyMap(), []
            self.last = NONE
        else:
            self.text, self.at = _encoded("\0".join([*_cells(column.values(rows), column.type), ""])), 0

    @cython.cfunc
    @cython.inline
    def write(self, out: Text, row: c.i64) -> None:
        if self.is_flat:
            if self.starts[row] < self.ends[row]:
                self._write_flat(out, row)
            return
        if self.is_text:
            end: c.i64 = find(self.text, 0, self.at, len(self.text))
            out.copy(self.text, self.at, end)
            self.at = end + 1
            return
        number: c.i64 = self.numbers[row]
        if number == NONE or (self.is_time and number < 0):
            return
        if self.is_spelled:
            if number != self.last:
                self._spell(number)
            out.add(self.text)
        elif self.is_time:
            out.time(number)
        elif 0 <= number < 10 and not self.places:
            out.byte(ord("0") + number)
        elif self.is_id:
            out.unsigned_integer(number)
        else:
            out.decimal(number, self.places)

    @cython.cfunc
    def _write_flat(self, out: Text, row: c.i64) -> None:
        start: c.i64 = self.starts[row]
        end: c.i64 = self.ends[row]
        c.check(self.text, start, end)
        raw: c.Raw = c.raw(self.text)
        is_plain: c.flag = raw[start] not in (ord("="), ord("+"), ord("@"))
        index: c.i64
        for index in range(start, end):
            if raw[index] < ord(" ") or raw[index] > ord("~") or raw[index] in (ord('"'), ord(",")):
                is_plain = False
        is_number: c.flag = self.places > 0
        if raw[start] == ord("-") and not is_number:
            row += self.first_row
            is_number = isinstance(self.column.values(slice(row, row + 1))[0], int)
            is_plain = False
        if is_plain:
            out.copy(self.text, start, end)
        else:
            out.add(_encoded(_safe(self.text[start:end].decode("latin-1"), is_number)))

    @cython.cfunc
    def _spell(self, number: c.i64) -> None:
        if self.known.get(number) < 0:
            assert self.column.spell is not None
            self.known.put(number, len(self.spelled))
            self.spelled.append(_encoded(_cells([self.column.spell(number)], self.column.type)[0]))
        self.last, self.text = number, self.spelled[self.known.get(number)]


def write_csv(names: Iterable[str], tables: Iterable[Table], file: BinaryIO) -> int:
    """Return the number of rows. The header waits for the first, since the input may yet be refused."""
    header, count = _encoded(",".join([_safe(name, False) for name in names]) + "\n"), 0
    for table in tables:
        file.write(header)
        _write_rows(table, file)
        file.flush()
        header, count = bytearray(), count + len(table)
    file.write(header)
    return count


def _write_rows(table: Table, file: BinaryIO) -> None:
    feed: Feed
    row: c.i64
    for start in range(0, len(table), PART):
        feeds: list[Feed] = [Feed(column, slice(start, start + PART)) for column in table._columns.values()]
        out: Text = Text(256 * min(PART, len(table)))
        for row in range(min(PART, len(table) - start)):
            first: c.i64 = out.size
            for feed in feeds:
                feed.write(out, row)
                out.byte(ord(","))
            if out.size == first + 1:  # A blank line would be no row to a reader.
                out.data[first] = ord('"')
                out.add(bytearray(b'",'))
            out.data[out.size - 1] = ord("\n")
        file.write(memoryview(out.data)[: out.size])
