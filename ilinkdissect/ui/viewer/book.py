"""The Book tab: a row for each price level, and the ladder of the instrument under the cursor."""

from collections import Counter

import numpy as np
from rich.text import Text

from ilinkdissect.model.table import Record, Table, summary_of
from ilinkdissect.model.values import plural
from ilinkdissect.ui.text.orders import Instruments, instrument_name, price_text, shown
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.viewer.clock import styled
from ilinkdissect.ui.viewer.tab import PreparedTable, Workbench

HEADERS = ("Instrument", "Side", ">Level", ">Price", ">Qty", ">Orders", "Note")


def cells(_: Terminal, level: Record, instruments: Instruments) -> list[str]:
    return [
        instrument_name(level),
        level["side"],
        str(level["level"]),
        price_text(level, "price", instruments),
        f"{level['qty']:,}",
        shown(level["orders"]),
        ", ".join(key for key in ("implied", "stale") if level[key]),
    ]


def style(level: Record) -> str:
    return "yellow" if level["stale"] else "green" if level["side"] == "bid" else "red"


def prepare(table: Table, _: Workbench) -> PreparedTable:
    from ilinkdissect.ui.text.books import books_text

    summary = summary_of(table)

    def ladder(terminal: Terminal, level: Record, instruments: Instruments) -> list[Text]:
        levels = summary["levels"](level["security_id"])
        return styled(books_text(terminal, levels, instruments, lambda: summary["ours"]))

    sizes: Counter[str] = Counter()
    for side, qty, is_implied in zip(*map(table.column, ("side", "qty", "implied")), strict=True):
        sizes[side] += 0 if is_implied else qty
    books = plural(len(set(table.column("security_id"))), "book")
    totals = f"{books}; {sizes['bid']:,} bid and {sizes['offer']:,} offered at the real levels that are known"
    traded = {order["security_id"] for order in summary["ours"]}
    ours_first = np.argsort([each not in traded for each in table.column("security_id")], kind="stable")
    return PreparedTable(table, table, totals, order=ours_first, details=ladder)


def rung_of(ladder: list[Text], level: Record) -> int:
    """Return the line that has a level's price. The first line has only the last trade's."""
    lines = (place for place, line in enumerate(ladder) if place and level["price"] in line.plain.split())
    return next(lines, 0)
