"""Tables as JSON lines, and their values as flat text."""

import json
from collections.abc import Iterable, Sequence
from itertools import chain
from json.encoder import encode_basestring_ascii as _quote
from types import NoneType
from typing import Any, BinaryIO

from ilinkdissect.model.table import SEPARATOR, Table, columns_of

PART = 4096  # rows
SAMPLE = 32  # values that show whether a column's texts repeat

_encode = json.JSONEncoder(separators=(",", ":")).encode


def write_jsonl(table: Table, file: BinaryIO) -> None:
    """Values are encoded a column at a time, which is three times as fast as a record at a time."""
    columns = columns_of(table)
    line = "{" + ",".join(f"{_encode(name).replace('%', '%%')}:%s" for name in columns) + "}\n"
    for start in range(0, len(table), PART):
        encoded = [_encoded(column.values(slice(start, start + PART))) for column in columns.values()]
        file.write("".join(map(line.__mod__, zip(*encoded, strict=True))).encode())


def _encoded(values: Sequence[Any]) -> Iterable[object]:
    """Return each value as JSON, or as something whose `str` is that."""
    types = set(map(type, values))
    if types == {int}:
        return values
    if types <= {int, NoneType}:
        return ["null" if value is None else value for value in values]
    if types <= {str, NoneType}:
        if len(values) > SAMPLE and len(set(values[:SAMPLE])) <= SAMPLE // 2:  # They repeat.
            return map({value: _encode(value) for value in set(values)}.__getitem__, values)
        return ["null" if value is None else _quote(value) for value in values]
    if types == {list} and set(map(type, chain.from_iterable(values))) <= {str}:
        return [f"[{','.join(map(_quote, texts))}]" if texts else "[]" for texts in values]
    if types <= {bool, NoneType}:
        return map({None: "null", True: "true", False: "false"}.__getitem__, values)
    return map(_encode, values)


def flat(value: Any) -> str:
    """Return any record value as one text."""
    if isinstance(value, str):
        return value
    if isinstance(value, list) and not (value and isinstance(value[0], dict)):
        return SEPARATOR.join(map(flat, value))
    return "" if value is None else _encode(value)
