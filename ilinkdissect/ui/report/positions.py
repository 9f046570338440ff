"""The report's table of positions: each account's, in each instrument, with what it cost."""

from collections import defaultdict
from typing import NamedTuple

from ilinkdissect.model.table import Record
from ilinkdissect.ui.report.contents import Contents
from ilinkdissect.ui.text.orders import instrument_name
from ilinkdissect.ui.text.positions import HEADERS, footnotes, money_line, position_figures

MAX_POSITIONS = 100
UNSEEN_WORDS = "includes {:,} whose reports are not in the capture"
UNMARKED = {"mark_px": None, "mark_source": None, "pnl": None}  # A mark is the price of anybody's last fill.


class PositionTable(NamedTuple):
    """The cells after the account and the instrument are figures, except for the last, which is a remark."""

    headers: list[str]
    rows: list[tuple[str, str, list[str], str]]
    left_out: int
    total: str
    notes: list[str]


def position_table(contents: Contents) -> PositionTable | None:
    """The accounts are in alphabetical order, and each one's largest position is first."""
    if not contents.positions:
        return None
    instruments = contents.instruments
    rows = sorted(contents.positions, key=lambda row: -abs(row["net"]))[:MAX_POSITIONS]
    if contents.secrecy:
        rows = [row | UNMARKED for row in rows]
    by_account: dict[str, list[Record]] = defaultdict(list)
    for row in rows:
        by_account[row["account"] or "unknown"].append(row)
    rows = [row for account in sorted(by_account) for row in by_account[account]]
    figures = [position_figures(row, instruments.get(row["security_id"]))[:-1] for row in rows]
    headers = [header.lstrip(">") for header in HEADERS[:-1]]
    shown = [
        place
        for place, header in enumerate(headers)
        if any(cells[place] for cells in figures) and not (contents.secrecy and header.startswith("P&L"))
    ]
    lines = [
        (
            (row["account"] or "unknown") if row is by_account[row["account"] or "unknown"][0] else "",
            instrument_name(row) or "unknown",
            [cells[place] for place in shown],
            UNSEEN_WORDS.format(row["unseen_qty"]) if row["unseen_qty"] else "",
        )
        for row, cells in zip(rows, figures, strict=True)
    ]
    units, *points, _ = footnotes(rows, instruments)
    return PositionTable(
        [headers[place] for place in shown],
        lines,
        len(contents.positions) - len(rows),
        "" if contents.secrecy else money_line(contents.positions, instruments),
        [units] if contents.secrecy else [units, *points],
    )
