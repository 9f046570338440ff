"""The writer of tables as JSON lines, against the standard library's encoder."""

import io
import json
from pathlib import Path

import numpy as np
import pytest

from ilinkdissect import Capture
from ilinkdissect.export import json_rows
from ilinkdissect.export.json_rows import write_jsonl
from ilinkdissect.model.table import Column, Table, table_of

CAPTURES = Path(__file__).parents[2] / "captures"
NULL = -(2**63)


def written(table):
    file = io.BytesIO()
    write_jsonl(table, file)
    return file.getvalue().decode("ascii").splitlines()


def encoded(records):
    return [json.dumps(record, separators=(",", ":")) for record in records]


@pytest.mark.parametrize(
    "values",
    [
        ["plain", None, 'a "quote"', "\0", "]\0[", "\1", "\xe9\x7f\u20ac", ""],
        [[], ["a"], ["a", "]\0[", "b"], [1, None]],
        [["a", "b"], None, ["c"]],
        [[["a"], ["b"]], [], [[]]],
        [[{"a": [1, 2], "b": "c"}, {}], [{"d": None}]],
        [{"a": 1, "b": 2}, True, False, 2**64, None],
        [None],
    ],
)
def test_any_values_are_written_as_the_standard_encoder_would(values):
    records = [{'the "key"': value, "row": row} for row, value in enumerate(values)]

    assert written(table_of(records, {'the "key"': "text", "row": "integer"})) == encoded(records)


@pytest.mark.parametrize(
    ("kind", "numbers", "spell", "expected"),
    [
        ("integer", [0, -7, 2**63 - 1, NULL], None, [0, -7, 2**63 - 1, None]),
        ("id", [7, -1, NULL], None, ["7", str(2**64 - 1), None]),
        ("price", [6_012_250_000_000, -5, 0, NULL], None, ["6012.25", "-0.000000005", "0", None]),
        ("time", [1_772_461_800_000_000_001, -1], None, ["2026-03-02T14:30:00.000000001Z", None]),
        ("text", [1, 0, 1, NULL], ("buy", None).__getitem__, [None, "buy", None, None]),
    ],
)
def test_numbers_are_written_by_their_columns_type(kind, numbers, spell, expected):
    column = Column(kind, None, np.array(numbers).__getitem__, spell)

    assert written(Table(len(numbers), {"a": column})) == encoded({"a": value} for value in expected)


@pytest.mark.parametrize("name", ["incident.pcap", "ilink2.pcap", "market-maker.pcap"])
def test_each_table_of_a_capture_is_written_as_its_records(name, monkeypatch):
    monkeypatch.setattr(json_rows, "PART", 7)
    capture = Capture(CAPTURES / name)
    tables = [capture.orders(), capture.fills(), capture.findings(), capture.quotes(), capture.sessions()]
    tables.append(next(capture.blocks()).table())

    for table in tables:
        assert written(table) == encoded(table)
