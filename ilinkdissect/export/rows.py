"""Tables as JSON lines and as CSV."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO

from ilinkdissect.model.table import SLICE, ColumnType, Table

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NEEDS_QUOTES = re.compile(r'[",\r\n]')
# Tab, CR and LF are a spreadsheet's business; other controls could only harm a terminal.
CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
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


def _safe(text: str, is_number: bool) -> str:
    text = CONTROLS.sub(lambda control: f"\\x{ord(control[0]):02x}", text)
    if text.startswith(FORMULA_STARTS) and not is_number:
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def _texts(values: list[Any], kind: ColumnType) -> list[str]:
    with suppress(TypeError):  # Most lists are of texts, and need no look at each.
        if kind == "list" and all(value.__class__ is list for value in values):
            return list(map(SEPARATOR.join, values))
    return [value if value.__class__ is str else "" if value is None else flat(value) for value in values]


def _cells(values: list[Any], kind: ColumnType) -> list[str]:
    if kind == "integer":
        return ["" if value is None else str(value) for value in values]
    if kind == "time":
        return [value or "" for value in values]
    texts = _texts(values, kind)
    joined = ",".join(["", *texts])
    is_plain = joined.count(",") == len(texts) and '"' not in joined and joined.isprintable()
    if is_plain and not any(start in joined and f",{start}" in joined for start in FORMULA_STARTS):
        return texts
    safe = {text: _safe(text, kind == "price") for text in set(texts)}
    return [text if isinstance(value, int) else safe[text] for value, text in zip(values, texts, strict=True)]


def write_csv_header(names: Iterable[str], file: BinaryIO) -> None:
    _write_lines([[_safe(name, False) for name in names]], file)


def write_csv_rows(table: Table, file: BinaryIO) -> None:
    for start in range(0, len(table), SLICE):
        columns = [
            table._transformed(name, slice(start, start + SLICE), partial(_cells, kind=kind))
            for name, kind in table.types.items()
        ]
        _write_lines(zip(*columns, strict=True), file)


def _write_lines(rows: Iterable[Sequence[str]], file: BinaryIO) -> None:
    lines = [line or '""' for line in map(",".join, rows)]  # A blank line would be no row to a reader.
    file.write("\n".join([*lines, ""]).encode(errors="backslashreplace"))
