"""Tables as JSON lines."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, BinaryIO

import cython

from ilinkdissect.decode.columns import PRICE_SCALE
from ilinkdissect.model.table import Column, Table, columns_of
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import find
from ilinkdissect.native.rows import view
from ilinkdissect.native.text import Text

PART = 4096  # rows

_encode = json.JSONEncoder(separators=(",", ":")).encode
# JSON text never has a control character as it is, so one can mark where a value ends.
_encode_apart = json.JSONEncoder(separators=("\0", ":"), check_circular=False).encode


def _encoded(values: Sequence[Any]) -> str:
    """Return each value as JSON, with a NUL between them. One call for them all is several times quicker."""
    text = _encode_apart(list(values))[1:-1]
    if set(map(type, values)) == {list}:
        text = text.replace("]\0[", "]\1[").replace("\0", ",").replace("\1", "\0")
    is_split_well = text.count("\0") == len(values) - 1  # Otherwise a value holds others.
    return text if is_split_well else "\0".join(map(_encode, values))


@cython.final
@cython.cclass
class JsonFeed:
    """Some rows of one column, which are written in turn. Numbers never become Python's objects."""

    column: Column
    key: bytearray  # with the brace or the comma before it
    has_numbers: c.flag
    is_spelled: c.flag
    is_time: c.flag
    is_id: c.flag
    is_price: c.flag
    numbers: c.Vector
    known: KeyMap  # a number -> its place in `spelled`
    spelled: list[bytearray]
    text: bytearray  # of a column without numbers, as `_encoded` gives it
    at: c.i64

    def __init__(self, key: str, column: Column) -> None:
        self.column, self.key = column, bytearray(key, "ascii")
        self.has_numbers, self.is_spelled = bool(column.numbers), bool(column.spell)
        self.is_time, self.is_id, self.is_price = (column.type == kind for kind in ("time", "id", "price"))

    def take(self, rows: slice) -> None:
        if self.column.numbers:
            self.numbers = view(self.column.numbers(rows))
            self.known, self.spelled = KeyMap(), [bytearray(b"null")]
            self.known.put(NONE, 0)
        else:
            self.text, self.at = bytearray(_encoded(self.column.values(rows)), "ascii"), 0

    @cython.cfunc
    @cython.inline
    def write(self, out: Text, row: c.i64) -> None:
        out.add(self.key)
        if not self.has_numbers:
            end: c.i64 = find(self.text, 0, self.at, len(self.text))
            out.copy(self.text, self.at, end)
            self.at = end + 1
            return
        number: c.i64 = self.numbers[row]
        if self.is_time and number < 0:
            number = NONE
        if self.is_spelled or number == NONE:
            out.add(self._spelling(number))
        elif self.is_time or self.is_id or self.is_price:
            out.byte(ord('"'))
            if self.is_time:
                out.time(number)
            elif self.is_id:
                out.unsigned_integer(number)
            else:
                out.decimal(number, PRICE_SCALE)
            out.byte(ord('"'))
        else:
            out.integer(number)

    @cython.cfunc
    def _spelling(self, number: c.i64) -> bytearray:
        if self.known.get(number) < 0:
            assert self.column.spell is not None
            self.known.put(number, len(self.spelled))
            self.spelled.append(bytearray(_encode(self.column.spell(number)), "ascii"))
        return self.spelled[self.known.get(number)]


def write_jsonl(table: Table, file: BinaryIO) -> None:
    feeds: list[JsonFeed] = []
    for name, column in columns_of(table).items():
        feeds.append(JsonFeed(f"{',' if feeds else '{'}{_encode(name)}:", column))
    out: Text = Text()
    feed: JsonFeed
    row: c.i64
    for start in range(0, len(table), PART):
        for feed in feeds:
            feed.take(slice(start, start + PART))
        out.size = 0
        for row in range(min(PART, len(table) - start)):
            for feed in feeds:
                feed.write(out, row)
            out.byte(ord("}"))
            out.byte(ord("\n"))
        file.write(out.data[: out.size])
