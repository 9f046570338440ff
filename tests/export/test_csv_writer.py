"""The CSV writer, called directly so that the interpreted run sees it. Values are from captures/README.md."""

import csv
import io
from pathlib import Path

import pytest

from ilinkdissect import Capture
from ilinkdissect.export.csv_rows import write_csv
from ilinkdissect.model.table import table_of
from testkit.encoder import fix
from tests.decode.traffic import HEADER, opened

FUTURES = Path(__file__).parents[2] / "captures" / "futures.pcap"


def test_several_tables_are_written_under_one_header():
    fills = Capture(FUTURES).fills()
    file = io.BytesIO()

    write_csv(fills.types, [fills, fills], file)

    rows = csv.DictReader(io.StringIO(file.getvalue().decode()))
    assert [row["qty"] for row in rows if row["order_id"] == "6400000000101"] == ["4", "6", "4", "6"]


def test_the_fields_of_messages_are_safe_and_lists_are_joined(tmp_path):
    fields = [
        (11, "=1+1"),
        (44, "-2.50"),
        (38, -3),
        (58, 'a,"b"'),
        (1, "\xe9\x1b"),
        (41, "-7"),
        (55, "A"),
        (55, "B"),
    ]
    (block,) = opened(tmp_path, fix("D", [*HEADER, *fields]), fix("D", [*HEADER, (38, "x")])).blocks()
    table = block.table(
        ["ClOrdID", "Price", "OrderQty", "Text", "Account", "OrigClOrdID", "Symbol", "symbol"]
    )
    file = io.BytesIO()

    write_csv(table.types, [table], file)

    assert file.getvalue().decode().splitlines()[1:] == [
        "'=1+1,-2.5,-3," + '"a,""b""",' + "\xe9\\x1b,'-7,A;B,A;B",
        ",,x,,,,,",
    ]


@pytest.mark.parametrize("name", ["ilink2.pcap", "market-maker.pcap"])
def test_flat_text_gives_the_same_cells_as_values(name):
    block = next(Capture(FUTURES.with_name(name)).blocks())
    table = block.table([*block.table().types, "BidPx", "NoQuoteEntries", "PartyDetailID"])
    quick, general = io.BytesIO(), io.BytesIO()

    write_csv(table.types, [table], quick)
    write_csv(table.types, [table_of(list(table), table.types)], general)

    assert quick.getvalue() == general.getvalue()
