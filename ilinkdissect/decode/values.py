"""Read the value of each cell as an integer: a number, a mantissa, a time, or a key that stands for text."""

from __future__ import annotations

import cython

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import (
    HASHED,
    MAX_DECIMAL_PLACES,
    NULL_YEAR,
    PRICE_SCALE,
    UNPRINTABLE,
    CellCol,
    CellState,
    FieldCol,
    FieldKind,
)
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD, LARGEST
from ilinkdissect.native.dates import fix_days, fix_time
from ilinkdissect.native.octets import (
    digits,
    find,
    integer,
    is_printable,
    key_of,
    other_key,
    plain_number,
    twos_complement,
)
from ilinkdissect.native.rows import Rows


def text_key(text: str) -> int:
    """Return the CellCol.NUMBER of a cell that holds `text`."""
    encoding = "latin-1" if max(text, default="") < "\u0100" else "utf-8"
    data = bytearray(text.encode(encoding, "backslashreplace"))
    return key_of(data, 0, len(data))


def read_values(cells: Cells, table: Ints, constant_keys: Ints, masks: c.flag, checks_text: c.flag) -> None:
    """Give each cell its NUMBER and SCALE, and find those that are null, masked or malformed."""
    fields: c.Matrix = table.data
    constants: c.Vector = constant_keys.data
    found: Rows = cells.table
    rows: c.Matrix = found.cell
    data: bytearray = cells.data
    count: c.i64 = found.count
    place: c.i64
    for place in range(count):
        c.prefetch(data, rows[min(place + AHEAD, count - 1), CellCol.START])
        cell: c.Row = c.row(rows, place)
        field: c.Row = c.row(fields, cell[CellCol.FIELD])
        state: c.i64 = cell[CellCol.STATE]
        kind: c.i64 = field[FieldCol.KIND]
        at: c.i64 = cell[CellCol.START]
        size: c.i64 = cell[CellCol.LENGTH]
        if state == CellState.CONSTANT:
            cell[CellCol.NUMBER] = constants[cell[CellCol.FIELD]]
        if state != CellState.SET or kind == FieldKind.GROUP:
            continue
        if kind <= FieldKind.MONTH:  # SBE's numbers
            if kind == FieldKind.DECIMAL:
                size -= 1
                cell[CellCol.SCALE] = -twos_complement(data[at + size], 8)
            is_signed: c.flag = kind in (FieldKind.SIGNED, FieldKind.DECIMAL, FieldKind.PRICE)
            number: c.i64 = integer(data, at, size, is_signed)
            cell[CellCol.NUMBER] = number
            # Compare before scaling: a null price would otherwise read as 9223372036.854775807.
            is_null: c.flag = field[FieldCol.HAS_NULL] != 0 and number == field[FieldCol.NULL]
            if is_null or (kind == FieldKind.MONTH and number & 0xFFFF == NULL_YEAR):
                state = CellState.NULL
            elif kind == FieldKind.PRICE:
                places: c.i64 = field[FieldCol.PLACES]
                # Every price becomes billionths, unless it is too large for that.
                while places < PRICE_SCALE and -(LARGEST // 10) <= number <= LARGEST // 10:
                    number *= 10
                    places += 1
                cell[CellCol.NUMBER] = number
                cell[CellCol.SCALE] = places
        else:
            if kind == FieldKind.CHARS:
                size = find(data, 0, at, at + size) - at
                cell[CellCol.LENGTH] = size
            if size == 0:
                state = CellState.NULL
            elif masks and field[FieldCol.IS_SECRET]:
                state = CellState.MASKED
            elif FieldKind.FIX_INTEGER <= kind <= FieldKind.FIX_DATE:  # FIX's numbers, times and dates
                state = _fix_value(cell, data, kind, at, at + size)
                if state == CellState.MALFORMED:
                    _text(cell, data, at, at + size, checks_text)
            else:
                _text(cell, data, at, at + size, checks_text)
        cell[CellCol.STATE] = state


@cython.cfunc
@cython.inline
def _text(cell: c.Row, data: bytearray, at: c.i64, end: c.i64, checks_text: c.flag) -> None:
    number: c.i64 = plain_number(data, at, end)
    if number < 0:
        number = other_key(data, at, end)
        cell[CellCol.SCALE] = UNPRINTABLE if checks_text and not is_printable(data, at, end) else HASHED
    cell[CellCol.NUMBER] = number


@cython.cfunc
def _fix_value(cell: c.Row, data: bytearray, kind: c.i64, at: c.i64, end: c.i64) -> c.i64:
    """Set the cell's number, and return its state."""
    number: c.i64
    if kind == FieldKind.FIX_TIME:
        number = fix_time(data, at, end)
    elif kind == FieldKind.FIX_NANOSECONDS:
        number = digits(data, at, end)
    elif kind == FieldKind.FIX_DATE:
        if digits(data, at, end) == 0:
            return CellState.NULL
        number = fix_days(digits(data, at, end)) if end - at == 8 else -1
    else:
        return _decimal(cell, data, at, end, kind == FieldKind.FIX_INTEGER)
    cell[CellCol.NUMBER] = number
    return CellState.SET if number >= 0 else CellState.MALFORMED


@cython.cfunc
def _decimal(cell: c.Row, data: bytearray, at: c.i64, end: c.i64, is_whole: c.flag) -> c.i64:
    sign: c.i64 = -1 if data[at] == ord("-") else 1
    if data[at] in (ord("-"), ord("+")):
        at += 1
    point: c.i64 = find(data, ord("."), at, end)
    if at == end or (point == at and end == at + 1):  # There is no digit.
        return CellState.MALFORMED
    while end > point + 1 and data[end - 1] == ord("0"):
        end -= 1
    places: c.i64 = max(0, end - point - 1)
    mantissa: c.i64 = 0
    index: c.i64
    for index in range(at, end):
        if index != point:
            digit: c.i64 = data[index] - ord("0")
            # Only a mantissa of 59 bits can overflow, so the others are spared the division.
            if not 0 <= digit <= 9 or (mantissa >> 59 and mantissa > (LARGEST - digit) // 10):
                return CellState.MALFORMED
            mantissa = mantissa * 10 + digit
    if places > (0 if is_whole else MAX_DECIMAL_PLACES):
        return CellState.MALFORMED
    cell[CellCol.NUMBER] = sign * mantissa
    cell[CellCol.SCALE] = places
    return CellState.SET
