"""Choose the type that holds all of a column's values exactly, and make its buffers an Arrow array."""

from typing import Any

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.arrow import PRECISION, PRICE_PLACES, TIME, pa
from ilinkdissect.model.fields import Field, Kind
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.results.arrow_builder import OTHERS_NAME, ColumnBuffer

UNSIGNED = {Kind.UNSIGNED, Kind.BITS}
WHOLE = {*UNSIGNED, Kind.SIGNED, Kind.GROUP, Kind.FIX_INTEGER, Kind.FIX_QUANTITY}
NUMBERS = {*WHOLE, Kind.PRICE, Kind.DECIMAL, Kind.FIX_PRICE}
TIMES = {Kind.TIME, Kind.FIX_TIME, Kind.FIX_NANOSECONDS}
DATES = {Kind.DATE, Kind.FIX_DATE}
MANTISSA_DIGITS = 19


def settle(column: ColumnBuffer, catalog: Catalog) -> Any:
    """End a column's survey, and return its type."""
    if column.is_list and not column.children:  # Parquet has no empty struct.
        others = column.child(OTHERS_NAME, True)
        others.child("tag")
        others.child("value").is_text = True
    if column.children:
        members = pa.struct([(name, settle(child, catalog)) for (name, _), child in column.children.items()])
        return pa.list_(members) if column.is_list else members
    kind = None if column.is_text else _exact_type(column, catalog)
    column.is_text = kind is None
    return pa.string() if kind is None else kind


def _exact_type(column: ColumnBuffer, catalog: Catalog) -> Any:
    fields = [catalog.fields[row] for row in column.fields]
    kinds = {field.kind for field in fields}
    if kinds <= UNSIGNED or kinds == {Kind.SIGNED}:
        size = max(map(_integer_size, fields), default=4)
        return pa.type_for_alias(f"{'int' if Kind.SIGNED in kinds else 'uint'}{8 * size}")
    if kinds <= DATES:
        return pa.date32()
    if kinds <= TIMES:
        return None if column.has_top_bit else TIME  # A uint64 reaches past 2262, and a timestamp does not.
    may_overflow = column.has_top_bit and any(field.kind in UNSIGNED and field.size == 8 for field in fields)
    if may_overflow or not kinds <= NUMBERS:
        return None
    if kinds <= WHOLE and not column.places:
        return pa.int64()
    places = max(column.places, PRICE_PLACES)
    whole_digits = MANTISSA_DIGITS + column.exponent
    return pa.decimal128(PRECISION, places) if whole_digits + places <= PRECISION else None


def _integer_size(field: Field) -> int:
    """A constant takes no bytes on the wire, so its value decides."""
    if field.size:
        return field.size
    return 8 if int(field.constant or 0) > 255 else 1


def take_array(column: ColumnBuffer, kind: Any, count: int) -> Any:
    """Empty the column into an array of `count` rows."""
    if column.is_empty():
        return pa.nulls(count, kind)
    flags, numbers, scales, text, entries = column.take(count)
    is_set = np.frombuffer(flags, np.bool_)
    validity = pa.py_buffer(np.packbits(is_set, bitorder="little"))
    if column.is_list:
        members = _struct(column, kind.value_type, entries, None)
        return pa.Array.from_buffers(kind, count, [validity, offsets(numbers)], children=[members])
    if column.children:
        return _struct(column, kind, count, validity)
    if column.is_text:
        buffers = _utf8(numbers, text)
    elif pa.types.is_decimal(kind):
        buffers = [_decimals(numbers, scales, is_set, kind)]
    else:
        buffers = [pa.py_buffer(numbers.astype(f"i{kind.bit_width // 8}", copy=False))]
    return pa.Array.from_buffers(kind, count, [validity, *buffers])


def offsets(lengths: Ints) -> Any:
    ends = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=ends[1:])
    return pa.py_buffer(ends)


def _struct(column: ColumnBuffer, kind: Any, count: int, validity: Any) -> Any:
    members = zip(column.children.values(), kind, strict=True)
    arrays = [take_array(child, field.type, count) for child, field in members]
    return pa.Array.from_buffers(kind, count, [validity], children=arrays)


def _utf8(lengths: Ints, latin: bytearray) -> list[Any]:
    if latin.isascii():
        return [offsets(lengths), pa.py_buffer(latin)]
    wide = np.flatnonzero(np.frombuffer(latin, np.uint8) > 127)  # Each takes two bytes.
    owners = np.cumsum(lengths).searchsorted(wide, "right")
    longer = lengths + np.bincount(owners, minlength=len(lengths))
    return [offsets(longer), pa.py_buffer(latin.decode("latin-1").encode())]


def _decimals(mantissas: Ints, scales: Ints, is_set: Mask, kind: Any) -> Any:
    """Return 128-bit integers, in units of the type's last place."""
    halves = np.zeros((len(mantissas), 2), np.int64)
    halves[:, 0] = mantissas
    halves[mantissas < 0, 1] = -1
    rows = np.flatnonzero(is_set & (scales != kind.scale))
    shifts = kind.scale - scales[rows].astype(np.int64)
    factors = 10 ** np.minimum(shifts, MANTISSA_DIGITS - 1)
    bounds = LARGEST // factors
    fits = (shifts < MANTISSA_DIGITS) & (mantissas[rows] <= bounds) & (mantissas[rows] >= -bounds)
    halves[rows[fits], 0] *= factors[fits]
    for row, shift in zip(rows[~fits].tolist(), shifts[~fits].tolist(), strict=True):
        units = int(mantissas[row]) * 10**shift
        halves[row] = np.frombuffer(units.to_bytes(16, "little", signed=True), "<i8")
    return pa.py_buffer(halves)
