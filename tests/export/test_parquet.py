import random
import subprocess
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ilinkdissect import Capture, Presence, Selection
from ilinkdissect.engine import arrow, engine
from ilinkdissect.export.parquet import write_messages
from ilinkdissect.model.table import table_of
from testkit.encoder import NUMBERS, drop_copy, fix, layouts, sbe
from testkit.network import Connection, Tape

INCIDENT = Path(__file__).parents[2] / "captures" / "incident.pcap"
PARTIES = [(49, "CME"), (56, "ABC123N")]
BIG_ID = 2**64 - 2
TIME = pa.timestamp("ns", "UTC")
PRICE = pa.decimal128(38, 9)
FIX_VALUES = {
    11: ["A1", "007", "caf\xe9", ""],
    37: ["6400000000301", "NONE"],
    38: ["5", "12"],
    44: ["5012.25", "-0.5", "13.000", "922337203685477.5"],
    60: ["20260302-14:30:00.123456789", "20260302-14:30:01"],
    75: ["20260302", "0"],
    554: ["hunter2"],
    7777: ["unknown", ""],
}
ODD_FIX_VALUES = {38: ["1.5", "many"], 44: ["0.000000000001", "1e3"], 60: ["soon"], 1362: ["x"]}


def captured(folder, *messages):
    tape = Tape(pure_acks=False)
    lines = [Connection(tape, f"10.1.0.5:{port}", "10.2.0.64:31000") for port in (50001, 50002)]
    for line, is_fix in zip(lines, (False, True), strict=True):
        line.send(line.server, b"".join(each for each in messages if each.startswith(b"8=FIX") == is_fix))
    return tape.write(folder / "in.pcap")


def written(source, *columns, selection=Selection()):  # noqa: B008
    capture, target = Capture(source), source.with_suffix(".parquet")
    with target.open("wb") as file:
        count = write_messages(capture.blocks(selection), capture._engine.empty_block(), columns, file)
    table = pq.read_table(target)
    table.validate(full=True)
    assert count == len(table)
    return table


def run(*arguments, before=""):
    script = f"{before}\nfrom ilinkdissect.__main__ import main\nmain()"
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True
    )


def random_value(chance, field, is_odd):
    if chance.random() < 0.2:
        return None
    if field.kind not in NUMBERS:
        return bytes(chance.choices(b'AZ09 ",\xe9\xff\x01', k=chance.randint(0, field.size)))
    if field.kind == "px":
        return Decimal(chance.randint(-(2**63), 2**63 - 2) >> chance.randrange(64)).scaleb(-9)
    if field.kind.startswith("dec"):
        exponent = chance.randint(-120, 120) if is_odd else chance.randint(-12, 4)
        return Decimal(chance.randint(-(2**30), 2**30)).scaleb(exponent)
    largest = NUMBERS[field.kind][1]
    return chance.randint(-largest if field.kind == "i32" else 0, largest) >> (0 if is_odd else 1)


def random_sbe(chance, is_odd):
    layout = chance.choice(list(layouts().values()))

    def block(fields):
        return {field.name: random_value(chance, field, is_odd) for field in fields}

    groups = {
        name: [block(fields) for _ in range(chance.randrange(3))] for name, fields in layout.groups.items()
    }
    return sbe(layout.template, chance.choice([8, 9]), **block(layout.root), **groups)


def random_fix(chance, is_odd):
    choices = [*FIX_VALUES.items(), *(ODD_FIX_VALUES.items() if is_odd else ())]
    pairs = [(tag, chance.choice(values)) for tag, values in chance.sample(choices, 5)]
    parties = chance.randrange(3)
    pairs += [(453, parties), *[(448, "P"), (452, 1), (802, 2), (523, "S1"), (523, "S2")] * parties]
    message = fix("8", PARTIES + pairs)
    return drop_copy(message, PARTIES) if chance.random() < 0.3 else message


def spelled(array):
    """Return Arrow's values as records spell them, with nothing for a null."""
    kind = array.type
    if pa.types.is_struct(kind):
        members = {field.name: spelled(array.field(field.name)) for field in kind}
        values = [{name: column[row] for name, column in members.items()} for row in range(len(array))]
    elif pa.types.is_list(kind):
        items, ends = spelled(array.values), array.offsets.to_pylist()
        values = [items[ends[row] : ends[row + 1]] for row in range(len(array))]
    elif pa.types.is_timestamp(kind):
        values = [f"{np.datetime64(time or 0, 'ns')}Z" for time in array.cast(pa.int64()).to_pylist()]
    elif pa.types.is_decimal(kind):
        values = [f"{value or 0:.{kind.scale}f}".rstrip("0").rstrip(".") for value in array.to_pylist()]
    else:
        values = list(map(str, array.to_pylist()))
    return [
        value if valid else None for value, valid in zip(values, array.is_valid().to_pylist(), strict=True)
    ]


def leaves(fields, path=()):
    """Yield the place and text of each value, from a row of ours or a JSON record."""
    for name, value in fields.items():
        if name == "other_tags":
            yield from (((*path, "other"), entry["value"]) for entry in value or () if entry["value"])
        elif isinstance(value, list):
            for number, entry in enumerate(value):
                yield from leaves(entry, (*path, name, number))
        elif isinstance(value, dict):
            yield from leaves(value, (*path, name))
        elif value is not None:
            is_other = name.isdigit() or "#" in name or (name, value) == ("NoFills", "x")
            yield (*path, "other" if is_other else name), str(value)


@pytest.mark.parametrize("seed", range(12))
def test_parquet_agrees_with_the_records_and_the_trees(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(arrow, "MAX_ROWS", 20)
    monkeypatch.setattr(engine, "BLOCK_SIZE", 7)
    chance, makers = random.Random(seed), [[random_sbe], [random_fix], [random_sbe, random_fix]][seed % 3]
    source = captured(tmp_path, *(chance.choice(makers)(chance, seed % 2) for _ in range(80)))

    rows = spelled(written(source).to_struct_array().combine_chunks())

    assert len(rows) == 80
    assert pq.read_metadata(source.with_suffix(".parquet")).num_row_groups > 1
    for row, message in zip(rows, Capture(source).messages(), strict=True):
        record = message.record()
        fields, inner = record.pop("fields"), record.pop("inner", {}).get("fields")
        del record["meanings"]
        assert sorted(leaves(row), key=str) == sorted(leaves({**record, **fields, "inner": inner}), key=str)
        values = {text for _, text in leaves(row)}
        for node in message.tree().nodes[-1].walk():
            if node.definition and node.presence is Presence.SET and not node.label.startswith(("No", "Xml")):
                assert node.value in values, node.label


def test_pandas_and_duckdb_get_exact_values(tmp_path):
    report = sbe(
        "ExecutionReportTradeOutright", OrderID=BIG_ID, LastPx="-907199254.740993",
        TransactTime=1772461800_000000001, TradeDate=20514, NoFills=[{"FillPx": "0.000000001", "FillQty": 3}],
    )  # fmt: skip
    target, price = tmp_path / "out.parquet", Decimal("-907199254.740993")
    assert run(captured(tmp_path, report, sbe("Sequence")), "-o", target).returncode == 0

    frame = pd.read_parquet(target)
    assert frame["OrderID"].tolist() == [BIG_ID, pd.NA]
    assert frame["LastPx"][0] == price
    assert frame["TransactTime"][0] == pd.Timestamp("2026-03-02T14:30:00.000000001Z")
    assert frame["TradeDate"][0] == date(2026, 3, 2)
    query = f"SELECT OrderID, LastPx, TradeDate, NoFills[1].FillPx FROM '{target}' WHERE template = 525"
    assert duckdb.sql(query).fetchall() == [(BIG_ID, price, date(2026, 3, 2), Decimal("1e-9"))]


@pytest.mark.parametrize("is_chosen", [False, True])
@pytest.mark.parametrize(
    ("name", "messages", "kind", "values"),
    [
        ("Price", [sbe(514, Price="1.5"), fix("D", [(44, "-2")])], PRICE, [Decimal("1.5"), -2]),
        ("Price", [fix("D", [(44, "0.0000000001")])], pa.decimal128(38, 10), [Decimal("1e-10")]),
        ("Price", [sbe(514, Price="1.5"), fix("D", [(44, "1,5")])], pa.string(), ["1.5", "1,5"]),
        ("GrossTradeAmt", [sbe(525, GrossTradeAmt="123456789012e9")], PRICE, [123456789012 * 10**9]),
        ("GrossTradeAmt", [sbe(525, GrossTradeAmt="1e40")], pa.string(), [str(10**40)]),
        ("OrderQty", [sbe(514, OrderQty=1), fix("D", [(38, "2.5")])], PRICE, [1, Decimal("2.5")]),
        ("OrderID", [sbe(522, OrderID=BIG_ID), fix("8", [(37, "NONE")])], pa.string(), [str(BIG_ID), "NONE"]),
        ("TransactTime", [sbe(522, TransactTime=2**63)], pa.string(), ["2262-04-11T23:47:16.854775808Z"]),
        ("AccessKeyID", [sbe(500, AccessKeyID="KEY")], pa.string(), ["***"]),
    ],
)
def test_a_column_widens_until_it_holds_every_value(name, messages, kind, values, is_chosen, tmp_path):
    column = written(captured(tmp_path, *messages), *[name] * is_chosen)[name]

    assert (column.type, column.to_pylist()) == (kind, values)


def test_chosen_columns_keep_their_order_and_types(tmp_path):
    fills = [{"FillPx": "1.25"}, {"FillPx": "2"}]
    copied = drop_copy(fix("8", [(11, "INNER"), (7777, "x")]), PARTIES)
    source = captured(tmp_path, sbe(525, ClOrdID="A", NoFills=fills), sbe("Sequence"), copied)
    expected = {
        "fillpx": [[Decimal("1.25"), 2], None, None],
        "ClOrdID": ["A", None, "INNER"],
        "tag.7777": [None, None, "x"],
        "tcp.port": [[31000, 50001], [31000, 50001], [31000, 50002]],
        "session.id": [0, 0, 1],
        "version": ["9", "9", "FIX.4.2"],
    }

    assert list(written(source, *expected).to_pydict().items()) == list(expected.items())


@pytest.mark.parametrize("columns", [(), ("time", "OrderID", "ip.addr", "session.id")])
def test_an_empty_selection_is_a_file_without_rows(columns, tmp_path):
    table = written(captured(tmp_path, sbe(506)), *columns, selection=Selection(filter="Price > 1"))

    assert (len(table), table["time"].type) == (0, TIME)


def test_no_two_columns_differ_only_in_case(tmp_path):
    """DuckDB would rename one."""
    tags = Capture(INCIDENT)._engine.decoder.catalog.fix.fields
    every_tag = [fix("8", [(tag, 0)]) for tag in tags if tag not in (8, 9, 10)]
    names = written(captured(tmp_path, *(sbe(key) for key in layouts()), *every_tag)).column_names

    assert len({name.lower() for name in names}) == len(names) > 400


def test_the_api_converts_captures_and_blocks():
    capture, order = Capture(INCIDENT), Selection(order_ids=6400000000042)

    table = capture.to_arrow(order, ["LastQty"])

    assert table["LastQty"].drop_null().to_pylist() == [5, 3]
    assert next(capture.blocks(order)).to_arrow().equals(capture.to_arrow(order))


@pytest.mark.parametrize(
    "command", ["info", "orders", "fills", "positions", "sessions", "findings", "latency"]
)
def test_every_table_opens_in_pandas_and_duckdb(command, tmp_path):
    target = tmp_path / "out.parquet"

    assert run(command, INCIDENT, "-o", target).returncode == 0

    table = getattr(Capture(INCIDENT), command)()
    assert pd.read_parquet(target).shape == (len(table), len(table.types))
    assert duckdb.sql(f"SELECT * FROM '{target}'").to_arrow_table().column_names == list(table.types)


def test_an_order_and_its_timeline_have_exact_types():
    table = Capture(INCIDENT).orders(Selection(order_ids=6400000000042)).to_arrow()

    assert table["order_id"].equals(pa.chunked_array([[6400000000042]], pa.uint64()))
    assert table["price"].equals(pa.chunked_array([[Decimal(601200)]], PRICE))
    assert table["clordids"].to_pylist() == [["ALGO-0042", "ALGO-0042-R1"]]
    assert table["time"].type == table["events"].type.value_type.field("time").type == TIME


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("id", "NONE"), ("id", "007"), ("id", "0x10"), ("id", str(2**64)), ("price", "0.0000000001"),
        ("price", "1" + "0" * 40), ("time", "2500-01-01T00:00:00.000000000Z"),
    ],
)  # fmt: skip
def test_a_table_keeps_as_text_what_its_type_would_change(kind, text):
    assert table_of([{"x": text}, {"x": None}], {"x": kind}).to_arrow()["x"].to_pylist() == [text, None]


def test_without_pyarrow_the_extra_is_named_before_reading(tmp_path):
    junk = tmp_path / "junk"
    junk.write_bytes(b"\xff" * 100)

    done = run(junk, "-o", tmp_path / "out.parquet", before="import sys; sys.modules['pyarrow'] = None")

    assert done.returncode == 2
    assert "pip install pyarrow" in done.stderr
    assert list(tmp_path.iterdir()) == [junk]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_is_a_plain_error():
    done = run(INCIDENT, "-T", "parquet", "-o", "/dev/full")

    assert (done.returncode, done.stderr) == (2, "ilinkdissect: /dev/full: no space left on device\n")
