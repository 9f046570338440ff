"""The firm's own table of fills, from a CSV as somebody saved it."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from operator import itemgetter
from typing import TypeVar

from ilinkdissect.model.errors import InputError
from ilinkdissect.model.fills_file import FileRow, FillsFile
from ilinkdissect.sources.text.cell_numbers import (
    MARKS,
    decimal_marks,
    identifier,
    is_negative,
    price_readings,
    quantity,
)
from ilinkdissect.sources.text.csv_tables import (
    MAX_CSV,
    NO_VALUE,
    CsvLayout,
    data_rows,
    first_lines,
    heading,
    possible_headers,
)
from ilinkdissect.sources.text.side_files import (
    cells_of,
    line_blocks,
    line_notes,
    lines_of,
    quoted,
    whole_number,
)

# Each column's headings, best first, as `heading` reduces them. OrderQty is not a fill's quantity.
HEADINGS = {
    "ExecID": """execid 17 executionid exchangeexecid exchexecid cmeexecid globexexecid execref executionref
        execno executionno executionnumber fillid tradeid""",
    "OrderID": """exchangeorderid exchorderid cmeorderid globexorderid cmeglobexorderid hostorderid orderid 37
        ordid exchangeordernumber ordernumber orderno ordernum ordernr order""",
    "instrument": """symbol contract instrument securitydesc 107 ticker globexsymbol sym securityid 48 secid
        instrumentid security product 55""",
    "side": "side bs buysell 54 buysellindicator bors buyorsell direction action way",
    "quantity": """fillqty lastqty 32 fillquantity filledqty filledquantity lastshares lastquantity execqty
        executedqty executedquantity execquantity tradeqty tradedqty tradequantity fillsize qty quantity
        signedqty lots contracts size volume filled""",
    "price": """fillprice lastpx 31 fillpx lastprice execprice execpx executionprice executedprice tradeprice
        tradedprice tradepx filledprice price px""",
    "time": """transacttime 60 filltime exectime executiontime tradetime timestamp datetime tradedatetime time
        timeutc utctime localtime exchangetime exchtime""",
    "date": "date filldate execdate executiondate tradedate 75",
    "state": "state status fillstatus tradestatus exectype",
    "bought": "buyqty bought buys buy",  # A statement may have a column for each side.
    "sold": "sellqty sold sells sell",
}
SIDE_WORDS = {
    **dict.fromkeys(["b", "buy", "1", "+1", "+", "bot", "bought", "long", "bid", "buy to cover"], "buy"),
    **dict.fromkeys(["s", "sell", "2", "-1", "-", "sld", "sold", "short", "ask", "offer"], "sell"),
    **dict.fromkeys(["5", "ss", "sell short"], "sell"),
}
BUST_WORDS = {"bust", "busted", "h", "trade cancel", "trade cancelled", "trade canceled", "reversed", "void"}
TOTAL = re.compile(
    r"\W*(grand |sub-? ?)?(totals?|sum|summe|gesamt|count|average|net)\b|.* total$", re.IGNORECASE
)
CME_EXEC_ID = re.compile(r"\S*TN\d+")
CME_ORDER_ID = re.compile(r"\d{10,}")

Value = TypeVar("Value")


def read_fills_file(path: str) -> FillsFile:
    lines = lines_of(path, line_blocks(path), MAX_CSV)
    layout = _layout(path, lines)
    places = dict(zip(HEADINGS, layout.columns, strict=True))
    # A column that is absent reads the empty cell that is added to each row.
    pick = itemgetter(*(-1 if place is None else place for place in layout.columns))
    problems: list[tuple[int, str]] = []
    picked: list[tuple[int, tuple[str, ...]]] = []
    spoilt = []
    shared: dict[str, str] = {}
    for line, cells in data_rows(lines, layout):
        first = cells[0] or next(filter(None, cells))
        if not first[0].isdigit() and TOTAL.match(first) and not _has_id(cells):
            continue
        if any(cells[layout.width :]) or (layout.delimiter == " " and len(cells) < layout.width):
            problems.append(
                (line, f"it has {len(cells)} cells for {layout.width} columns; the row is left out")
            )
            spoilt.append(_shifted_row(line, cells))
            continue
        cells += [""] * (layout.width + 1 - len(cells))
        exec_id, order_id, instrument, side, qty, price, *rest = pick(cells)
        terms = (shared.setdefault(instrument, instrument), side, qty, shared.setdefault(price, price))
        picked.append((line, (exec_id, order_id, *terms, *rest)))
    del lines
    reader = RowReader({name for name in places if places[name] is not None}, picked, problems)
    rows: list[FileRow] = []
    picked.reverse()
    while picked:  # Each row's cells go as it is read, so that a large file is not held twice.
        row, is_whole = reader.read(*picked.pop())
        (rows if is_whole else spoilt).append(row)
    notes = line_notes(path, sorted(problems))
    if spoilt and not rows:
        raise InputError("\n".join([f"{path}: it holds no fill that can be read", *notes]))
    return FillsFile(path, rows, spoilt, [*(f"{path}: {note}" for note in reader.notes), *notes])


def _has_id(cells: list[str]) -> bool:
    """An account may be called NET or TOTAL, but then its row has an ID."""
    return any(form.fullmatch(cell) for cell in cells for form in (CME_EXEC_ID, CME_ORDER_ID))


def _shifted_row(line: int, cells: list[str]) -> FileRow:
    """Its columns are unknown, but CME's IDs can be told by their look."""
    exec_id, order_id = (next(filter(form.fullmatch, cells), "") for form in (CME_EXEC_ID, CME_ORDER_ID))
    return FileRow(line, exec_id, order_id, "", None, None, (), "", False)


def _layout(path: str, lines: list[str]) -> CsvLayout:
    layouts = possible_headers(first_lines(path, lines), [names.split() for names in HEADINGS.values()])
    # A title may hold a word or two of a heading, and a sentence more, so spaces are the last resort.
    layout = max(layouts, key=_fitness, default=None)
    if layout is None or _fitness(layout)[1] < 2:
        raise InputError(
            f"{path}: no line has headings by which its columns can be told; "
            "head them ExecID, OrderID, Symbol, Side, Qty and Price"
        )
    cells = cells_of(lines[layout.header_line - 1], layout.delimiter)
    where = f"{path}, line {layout.header_line}"
    places = dict(zip(HEADINGS, layout.columns, strict=True))
    for name, place in places.items():
        alike = [cell for cell in cells if place is not None and heading(cell) == heading(cells[place])]
        if len(alike) > 1 and name not in ("time", "date", "state"):
            raise InputError(
                f"{where}: {' and '.join(map(quoted, alike[:2]))} could each be the {name}; rename one"
            )
    if places["quantity"] is None and None not in (places["bought"], places["sold"]):
        places["quantity"] = places["bought"]
    lacking = [name for name in ("OrderID", "quantity", "price") if places[name] is None]
    if places["ExecID"] is None and lacking:
        raise InputError(
            f"{where}: no column is headed as the ExecID, nor as the {' or the '.join(lacking)}, so no row "
            f"can be matched; its headings are {', '.join(map(quoted, filter(None, cells[:20])))}"
        )
    return layout


def _fitness(layout: CsvLayout) -> tuple[bool, int]:
    count = sum(column is not None for column in layout.columns)
    return layout.delimiter != " " and count > 2, count


class RowReader:
    """Reads cells, once the whole file has shown how it writes numbers and sides."""

    def __init__(
        self,
        columns: set[str],
        picked: list[tuple[int, tuple[str, ...]]],
        problems: list[tuple[int, str]],
    ) -> None:
        def cells(*names: str) -> set[str]:
            places = [list(HEADINGS).index(name) for name in names if name in columns]
            return {row[place] for place in places for _, row in picked}

        self._problems = problems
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
        self._terms = cache(self._read_terms)

    def read(self, line: int, cells: tuple[str, ...]) -> tuple[FileRow, bool]:
        """Return a row, and whether it is whole enough to be matched."""
        exec_id, order_id, instrument, side_cell, qty_cell, price, time, date, state, bought, sold = cells
        side, qty, prices, faults = self._terms(side_cell, qty_cell, price, bought, sold)
        lost: list[str] = []
        if "TN" not in exec_id:
            exec_id = _id(exec_id, "ExecID", lost)
        if not order_id.isdigit() or order_id[0] == "0":
            order_id = _id(order_id, "OrderID", lost)
        is_whole = not faults and bool(exec_id or (order_id and qty and prices))
        if lost or not is_whole:
            causes = [*lost, *faults] or ["it has no ID to match it by"]
            fate = "it is matched without that" if is_whole else "the row is left out"
            self._problems.append((line, f"{', and '.join(causes[:2])}; {fate}"))
        if date and (not time or re.match(r"\d\d?:", time)):
            time = f"{date} {time}"
        is_busted = bool(state) and state.lower() in BUST_WORDS
        return FileRow(line, exec_id, order_id, instrument, side, qty, prices, time, is_busted), is_whole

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
            return (
                -grouped if is_negative(cell) else grouped
            )  # Beside a plain 5, 1,000 and 1.000 are a thousand.
        return quantity(cell, self._marks)

    def _net_quantity(self, bought: str, sold: str) -> int:
        given = [(sign, cell) for sign, cell in ((1, bought), (-1, sold)) if cell.strip("0.,-")]
        if len(given) != 1:
            raise ValueError("it must have a quantity either bought or sold")
        return given[0][0] * abs(self._quantity(given[0][1]))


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
