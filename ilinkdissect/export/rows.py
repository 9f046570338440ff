"""Tables as JSON lines, and their values as flat text."""

import json
from typing import Any, BinaryIO

from ilinkdissect.model.table import SLICE, Table

SEPARATOR = ";"  # between the values of a list

_encode = json.JSONEncoder(separators=(",", ":")).encode


def write_jsonl(table: Table, file: BinaryIO) -> None:
    for start in range(0, len(table), SLICE):
        file.write(
            "".join([f"{_encode(record)}\n" for record in table.records(start, start + SLICE)]).encode()
        )


def flat(value: Any) -> str:
    """Return any record value as one text."""
    if isinstance(value, str):
        return value
    if isinstance(value, list) and not (value and isinstance(value[0], dict)):
        return SEPARATOR.join(map(flat, value))
    return "" if value is None else _encode(value)
