"""Tables as CSV that a spreadsheet can open safely."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

import cython
import numpy as np

from ilinkdissect.export.flat_text import flat
from ilinkdissect.model.table import SEPARATOR, Column, ColumnType, Table
from ilinkdissect.model.text_column import TextColumn
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, NONE
from ilinkdissect.native.keymap import KeyMap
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


def _consecutive_cells(cells: list[str]) -> TextColumn:
    """Encode the cells as one text. No cell holds a NUL, so that can mark their ends."""
    data = _encoded("\0".join([*cells, ""]))
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
    return TextColumn(data, np.append(0, ends + 1)[:-1], ends)


def _spelled_cells(column: Column, numbers: c.Vector) -> TextColumn:
    """Spell each distinct number once."""
    assert column.spell is not None
    places = np.empty(len(numbers), np.int64)
    place_of: c.Vector = places.data
    known: KeyMap = KeyMap()
    values: list[Any] = [None]
    is_time: c.flag = column.type == "time"
    row: c.i64
    for row in range(len(numbers)):
        number: c.i64 = numbers[row]
        place: c.i64 = 0 if number == NONE or (is_time and number < 0) else known.get(number)
        if place < 0:
            place = len(values)
            known.put(number, place)
            values.append(column.spell(number))
        place_of[row] = place
    return _consecutive_cells(_cells(values, column.type)).take(places)


def _has_odd_byte(data: bytearray, start: c.i64, end: c.i64) -> bool:
    c.check(data, start, end)
    raw: c.Raw = c.raw(data)
    is_odd: c.u8 = 0
    index: c.i64
    for index in range(start, end):  # It has no branch, so that the compiler takes many bytes at a time.
        byte: c.u8 = raw[index]
        is_odd |= (byte < ord(" ")) | (byte > ord("~")) | (byte == ord('"')) | (byte == ord(","))
    return is_odd != 0


class OddBytes:
    """The flat columns of a table share their bytes, so those are looked through once."""

    def __init__(self) -> None:
        self._data, self._is_odd = bytearray(), False

    def are_in(self, data: bytearray) -> bool:
        if data is not self._data:
            self._data, self._is_odd = data, _has_odd_byte(data, 0, len(data))
        return self._is_odd


def _flat_cells(column: Column, rows: slice, texts: TextColumn, has_odd_byte: c.flag) -> TextColumn:
    """Replace the few texts that are not safe as they are."""
    data: bytearray = texts.data
    starts: c.Vector = view(texts.starts)
    ends: c.Vector = view(texts.ends)
    odd: list[int] = []
    safe: list[str] = []
    row: c.i64
    for row in range(len(starts) if data else 0):
        start: c.i64 = starts[row]
        first: c.i64 = data[min(start, len(data) - 1)]
        is_formula: c.flag = (
            (first == ord("=")) | (first == ord("+")) | (first == ord("-")) | (first == ord("@"))
        )
        if (is_formula or (has_odd_byte and _has_odd_byte(data, start, ends[row]))) and start < ends[row]:
            is_number = column.type == "price"
            if first == ord("-") and not is_number:
                is_number = isinstance(column.values(slice(rows.start + row, rows.start + row + 1))[0], int)
            odd.append(row)
            safe.append(_safe(data[start : ends[row]].decode("latin-1"), is_number))
    return texts.replaced(np.array(odd, np.int64), _consecutive_cells(safe)) if odd else texts


@cython.final
@cython.cclass
class Feed:
    """Some rows of one column, as text that is ready or as numbers, which never become Python's objects."""

    is_text: c.flag
    text: bytearray
    starts: c.Vector
    ends: c.Vector
    is_time: c.flag
    is_id: c.flag
    places: c.i64
    numbers: c.Vector

    def __init__(self, column: Column, rows: slice, odd_bytes: OddBytes) -> None:
        if column.flat:
            texts = column.flat(rows)
            self._set_text(_flat_cells(column, rows, texts, odd_bytes.are_in(texts.data)))
        elif not column.numbers:
            self._set_text(_consecutive_cells(_cells(column.values(rows), column.type)))
        elif column.spell:
            self._set_text(_spelled_cells(column, view(column.numbers(rows))))
        else:
            self.is_text, self.numbers = False, view(column.numbers(rows))
            self.is_time, self.is_id = column.type == "time", column.type == "id"
            self.places = 9 * (column.type == "price")

    def _set_text(self, cells: TextColumn) -> None:
        self.is_text = True
        self.text, self.starts, self.ends = cells.data, view(cells.starts), view(cells.ends)

    @cython.cfunc
    @cython.inline
    def write(self, out: Text, row: c.i64) -> None:
        if self.is_text:
            # There are more columns than the processor follows by itself.
            c.prefetch_item(self.starts, row + AHEAD)
            c.prefetch_item(self.ends, row + AHEAD)
            out.copy(self.text, self.starts[row], self.ends[row])
            return
        number: c.i64 = self.numbers[row]
        if number == NONE or (self.is_time and number < 0):
            return
        if self.is_time:
            out.time(number)
        elif 0 <= number < 10 and not self.places:
            out.byte(ord("0") + number)
        elif self.is_id:
            out.unsigned_integer(number)
        else:
            out.decimal(number, self.places)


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
    odd_bytes = OddBytes()
    feed: Feed
    row: c.i64
    for start in range(0, len(table), PART):
        rows = slice(start, start + PART)
        feeds: list[Feed] = [Feed(column, rows, odd_bytes) for column in table._columns.values()]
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
