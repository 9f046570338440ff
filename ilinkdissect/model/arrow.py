"""Tables as Arrow, with exact types. Every module gets pyarrow from here, since it is optional."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import accumulate
from typing import Any

from ilinkdissect.model.errors import UsageError

try:
    import pyarrow as pa
except ImportError:
    raise UsageError("Parquet and Arrow need the extra ilinkdissect[parquet]: pip install pyarrow") from None

__all__ = ["PRECISION", "PRICE_PLACES", "TIME", "arrow_table", "columns_to_arrow", "pa", "text_array"]

PRECISION, PRICE_PLACES = 38, 9
TIME = pa.timestamp("ns", "UTC")
EXACT_TYPES = {"id": pa.uint64(), "price": pa.decimal128(PRECISION, PRICE_PLACES), "time": TIME}
# Inside lists and objects, these keys hold strings that stand for something else.
NESTED_KINDS: dict[str, str] = {"time": "time", "order_ids": "id", "uuid": "id", "uuids": "id"}
NESTED_KINDS |= {"bid": "price", "offer": "price"}


def columns_to_arrow(types: Mapping[str, str], slices: Callable[[str], Iterable[list[Any]]]) -> Any:
    """`types` are a table's, and `slices` gives the values of one of its columns, some at a time."""
    return arrow_table({name: _column(name, kind, slices(name)) for name, kind in types.items()})


def arrow_table(columns: Mapping[str, Any]) -> Any:
    """Tell pandas to use its nullable types. Left alone, it makes floats of integers that have nulls."""
    described = [
        {
            "name": name,
            "field_name": name,
            "pandas_type": str(column.type),
            "numpy_type": dtype,
            "metadata": None,
        }
        for name, column in columns.items()
        if (dtype := _nullable_type(column.type))
    ]
    pandas = {"index_columns": [], "column_indexes": [], "columns": described}
    return pa.table(dict(columns), metadata={"pandas": json.dumps(pandas)})


def _nullable_type(kind: Any) -> str | None:
    if pa.types.is_integer(kind):
        return f"{'Int' if pa.types.is_signed_integer(kind) else 'UInt'}{kind.bit_width}"
    return "boolean" if pa.types.is_boolean(kind) else None


def text_array(values: Sequence[Any]) -> Any:
    """Whatever is not text is written as JSON has it."""
    with suppress(pa.ArrowException, UnicodeError):  # The name of a file need not be Unicode.
        return pa.array(values, pa.string())
    texts = [value if isinstance(value, str | None) else json.dumps(value) for value in values]
    return pa.array([text and text.encode(errors="backslashreplace") for text in texts], pa.string())


def _column(name: str, kind: str, parts: Iterable[list[Any]]) -> Any:
    if kind == "list":
        return _nested(name, [value for part in parts for value in part])
    if kind in ("integer", "flag"):
        plain = pa.int64() if kind == "integer" else pa.bool_()
        return pa.chunked_array([pa.array(part, plain) for part in parts], plain)
    return _exact(pa.chunked_array(list(map(text_array, parts)), pa.string()), kind)


def _exact(texts: Any, kind: str) -> Any:
    """Return the values that the texts stand for, or the texts if any would change."""
    if kind not in EXACT_TYPES:
        return texts
    with suppress(pa.ArrowInvalid):
        values = texts.cast(EXACT_TYPES[kind])
        if kind == "id" and not values.cast(pa.string()).equals(texts):  # FIX's "007" is not 7.
            return texts
        distinct = texts.unique().drop_null().to_pylist() if kind == "price" else ()
        if all(Decimal(text).adjusted() < PRECISION - PRICE_PLACES for text in distinct):
            return values
    return texts


def _nested(name: str, values: list[Any]) -> Any:
    """Objects become structs, but for those that count things by name, which become maps."""
    present = [value for value in values if value is not None]
    nulls = pa.array([value is None for value in values], pa.bool_())
    if present and all(isinstance(value, list) for value in present):
        items = [item for value in present for item in value]
        offsets = pa.array(accumulate((len(value or ()) for value in values), initial=0), pa.int32())
        return pa.ListArray.from_arrays(offsets, _nested_items(name, items), mask=nulls)
    if present and all(isinstance(value, dict) for value in present):
        return pa.array(values, pa.map_(pa.string(), pa.int64()))
    return _nested_items(name, values) if present else pa.nulls(len(values), pa.list_(pa.string()))


def _nested_items(name: str, items: list[Any]) -> Any:
    kinds = {type(item) for item in items if item is not None}
    if kinds == {dict}:
        keys = list(dict.fromkeys(key for item in items for key in item))
        return pa.StructArray.from_arrays(
            [_nested_items(key, [item.get(key) for item in items]) for key in keys], keys
        )
    if kinds == {list}:
        return _nested(name, items)
    if kinds in ({int}, {bool}):
        return pa.array(items)
    return _exact(text_array(items), NESTED_KINDS.get(name, "text"))
