"""The CSV writer, called directly so that the interpreted run sees it. Values are from captures/README.md."""

import csv
import io
from pathlib import Path

from ilinkdissect import Capture
from ilinkdissect.export.csv_rows import write_csv

FUTURES = Path(__file__).parents[2] / "captures" / "futures.pcap"


def test_several_tables_are_written_under_one_header():
    fills = Capture(FUTURES).fills()
    file = io.BytesIO()

    write_csv(fills.types, [fills, fills], file)

    rows = csv.DictReader(io.StringIO(file.getvalue().decode()))
    assert [row["qty"] for row in rows if row["order_id"] == "6400000000101"] == ["4", "6", "4", "6"]
