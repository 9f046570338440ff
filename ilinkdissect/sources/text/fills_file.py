"""The firm's own table of fills, from a CSV as somebody saved it."""

import re
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from itertools import compress, count
from operator import itemgetter, not_
from typing import TypeVar

from ilinkdissect.model.errors import InputError
from ilinkdissect.model.fills_file import FileRow, FillsFile
from ilinkdissect.model.named_tuples import from_columns
from ilinkdissect.sources.text.cell_numbers import (
    MARKS,
    decimal_marks,
    identifier,
    is_negative,
    price_readings,
    quantity,
)
from ilinkdissect.sources.text.csv_tables import (
    NO_VALUE,
)
from ilinkdissect.sources.text.fill_cells import FillCells, read_cells
from ilinkdissect.sources.text.side_files import (
    line_notes,
    quoted,
    whole_number,
)

SIDE_WORDS = {
    **dict.fromkeys(["b", "buy", "1", "+1", "+", "bot", "bought", "long", "bid", "buy to cover"], "buy"),
    **dict.fromkeys(["s", "sell", "2", "-1", "-", "sld", "sold", "short", "ask", "offer"], "sell"),
    **dict.fromkeys(["5", "ss", "sell short"], "sell"),
}
BUST_WORDS = {"bust", "busted", "h", "trade cancel", "trade cancelled", "trade canceled", "reversed", "void"}

Value = TypeVar("Value")


def read_fills_file(path: str) -> FillsFile:
    cells = read_cells(path)
    reader = RowReader(cells)
    rows, spoilt = reader.rows()
    spoilt = [*cells.shifted, *spoilt]
    notes = line_notes(path, sorted(cells.problems))
    if spoilt and not rows:
        raise InputError("\n".join([f"{path}: it holds no fill that can be read", *notes]))
    return FillsFile(path, rows, spoilt, [*(f"{path}: {note}" for note in reader.notes), *notes])


class RowReader:
    """Reads cells, once the whole file has shown how it writes numbers and sides."""

    def __init__(self, table: FillCells) -> None:
        columns = set(table.columns)

        def cells(*names: str) -> set[str]:
            return set().union(*(table.columns.get(name, ()) for name in names))

        self._table = table
        self._has_two_sides = "quantity" not in columns and {"bought", "sold"} <= columns
        self._has_qty = "quantity" in columns or self._has_two_sides
        self._has_price = "price" in columns
        quantities = cells("bought", "sold") if self._has_two_sides else cells("quantity")
        self._marks = decimal_marks(cells("price") | quantities)
        self._has_plain_qty = any(cell.lstrip("+-").isdigit() for cell in quantities)
        self.notes: list[str] = []
        self._has_side = "side" in columns and not self._has_two_sides
        if self._has_side and "0" in cells("side"):
            self._has_side = False
            self.notes.append("its sides include 0, so 1 may mean either, and they are not compared")
        self._is_signed = self._has_two_sides or any(map(is_negative, quantities - NO_VALUE))
        has = {"instrument": "instrument" in columns, "side": "side" in columns or self._is_signed}
        has |= {"quantity": self._has_qty, "price": self._has_price}
        if lacking := [name for name in has if not has[name]]:
            self.notes.append(
                f"no column is headed as the {' or the '.join(lacking)}, so that is not compared"
            )

    def rows(self) -> tuple[list[FileRow], list[FileRow]]:
        """Return the rows that are whole enough to be matched, and the others."""
        table = self._table
        names = ("side", "quantity", "price", "bought", "sold")
        terms = list(map(cache(self._read_terms), *(table[name] for name in names)))
        lost: dict[int, list[str]] = defaultdict(list)  # by each row that has an unusual ID: what is wrong
        exec_ids = [
            cell if "TN" in cell else _id(cell, "ExecID", lost[place])
            for place, cell in enumerate(table["ExecID"])
        ]
        order_ids = [
            cell if cell.isdigit() and cell[0] != "0" else _id(cell, "OrderID", lost[place])
            for place, cell in enumerate(table["OrderID"])
        ]
        times = map(_dated, table["date"], table["time"]) if "date" in table.columns else table["time"]
        busts = map(cache(lambda state: state.lower() in BUST_WORDS), table["state"])
        sides, quantities, prices, faults = (map(itemgetter(place), terms) for place in range(4))
        columns = (
            table.lines,
            exec_ids,
            order_ids,
            table["instrument"],
            sides,
            quantities,
            prices,
            times,
            busts,
        )
        rows = list(from_columns(FileRow, *columns))
        is_whole = [True] * len(rows)
        for place in {*lost, *compress(count(), faults)}:
            is_whole[place] = self._judge(rows[place], lost[place], terms[place][-1])
        return list(compress(rows, is_whole)), list(compress(rows, map(not_, is_whole)))

    def _judge(self, row: FileRow, lost: list[str], faults: list[str]) -> bool:
        """Tell whether a row can be matched, and note what is wrong with it."""
        is_whole = not faults and bool(row.exec_id or (row.order_id and row.qty and row.prices))
        if lost or not is_whole:
            causes = [*lost, *faults] or ["it has no ID to match it by"]
            fate = "it is matched without that" if is_whole else "the row is left out"
            self._table.problems.append((row.line, f"{', and '.join(causes[:2])}; {fate}"))
        return is_whole

    def _read_terms(
        self, side_cell: str, qty_cell: str, price: str, bought: str, sold: str
    ) -> tuple[str | None, int | None, tuple[Decimal, ...], list[str]]:
        faults: list[str] = []
        prices = _tried(faults, price_readings, price, self._marks) if self._has_price else ()
        qty = None
        if self._has_two_sides:
            qty = _tried(faults, self._net_quantity, bought, sold)
        elif self._has_qty:
            qty = _tried(faults, self._quantity, qty_cell)
        side = None
        if self._has_side:
            side = SIDE_WORDS.get(re.sub(r"[.,]0+$", "", side_cell.lower()))
            if side is None:
                faults.append(f"the side {quoted(side_cell)} is neither buy nor sell")
            elif side == "buy" and qty and qty < 0:
                faults.append("it buys a quantity below zero")
        elif qty and self._is_signed:
            side = "buy" if qty > 0 else "sell"
        return side, qty and abs(qty), prices or (), faults

    def _quantity(self, cell: str) -> int:
        grouped = whole_number(cell.strip("+-()"))
        if grouped and self._marks == MARKS and self._has_plain_qty:
            # Beside a plain 5, 1,000 and 1.000 are a thousand.
            return -grouped if is_negative(cell) else grouped
        return quantity(cell, self._marks)

    def _net_quantity(self, bought: str, sold: str) -> int:
        given = [(sign, cell) for sign, cell in ((1, bought), (-1, sold)) if cell.strip("0.,-")]
        if len(given) != 1:
            raise ValueError("it must have a quantity either bought or sold")
        return given[0][0] * abs(self._quantity(given[0][1]))


def _dated(date: str, time: str) -> str:
    return f"{date} {time}" if date and (not time or re.match(r"\d\d?:", time)) else time


def _id(cell: str, name: str, lost: list[str]) -> str:
    if cell.lower() in NO_VALUE or not cell.strip("0"):
        return ""
    return _tried(lost, identifier, cell, name) or ""


def _tried(faults: list[str], read: Callable[..., Value], *cells: str) -> Value | None:
    try:
        return read(*cells)
    except ValueError as fault:
        faults.append(str(fault))
        return None
