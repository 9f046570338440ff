"""The fast lane for plain lines of a firm's fills, against the way that quoted lines take."""

import random
from decimal import Decimal

import pytest

from ilinkdissect.sources.text import fill_cells
from ilinkdissect.sources.text.fills_file import read_fills_file

HEADER = ["Account", "Exec ID", "Side", "Qty", "Price"]
ODD_ROWS = [
    HEADER,
    ["Total", "", "", "12", ""],
    ["NET", "64217:M:9TN0000009", "B", "1", "6012"],
    ["# a remark", "64217:M:8TN0000008", "B", "1", "6012"],
    ["---", "---", "---", "---", "---"],
    ["", "", "", "", ""],
    ["", "64217:M:7TN0000007", "S", "2", "6012"],
    ["A", "64217:M:6TN0000006", "S", "2"],
    ["A", "64217:M:5TN0000005", "S", "2", "6012", "25"],
    ["A", "n/a", "?", "two", "6012"],
]


def read(folder, rows, is_quoted):
    def line(row):
        # A line that begins with "#" or is all dashes is known by its bare look.
        return ",".join(f'"{cell}"' if is_quoted and row[0][:1] not in ("#", "-") else cell for cell in row)

    (folder / "fills.csv").write_text("".join(f"{line(row)}\n" for row in rows))
    return read_fills_file(str(folder / "fills.csv"))


def test_plain_lines_are_read_by_column(tmp_path):
    rows = [HEADER, ["A", " 64217:M:1TN0000001 ", "B", "3", "6012.25"], ["B", "X2", "S", "1", "-0.5"]]

    found = read(tmp_path, rows, is_quoted=False).rows

    assert [(row.line, row.exec_id, row.side, row.qty, row.prices) for row in found] == [
        (2, "64217:M:1TN0000001", "buy", 3, (Decimal("6012.25"),)),
        (3, "X2", "sell", 1, (Decimal("-0.5"),)),
    ]


@pytest.mark.parametrize("seed", range(10))
def test_plain_lines_give_the_same_rows_as_quoted_ones(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(fill_cells, "LINES_AT_ONCE", 3)
    chance = random.Random(seed)
    rows = [["A", f"64217:M:{number}TN00000{number}", "B", "1", "6012.25"] for number in range(10, 70)]
    for row in ODD_ROWS:
        rows.insert(chance.randrange(len(rows)), row)

    plain = read(tmp_path, [HEADER, *rows], is_quoted=False)

    assert plain == read(tmp_path, [HEADER, *rows], is_quoted=True)
    assert (len(plain.rows), len(plain.spoilt)) == (62, 3)
