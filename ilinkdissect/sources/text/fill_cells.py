"""Find the columns of the firm's own table of fills, and the cells of each row that may be a fill."""

import re
from collections.abc import Iterable, Iterator, Sequence

from ilinkdissect.model.errors import InputError
from ilinkdissect.model.fills_file import FileRow
from ilinkdissect.sources.text.csv_tables import (
    MAX_CSV,
    CsvLayout,
    data_rows,
    first_lines,
    heading,
    plain_columns,
    possible_headers,
)
from ilinkdissect.sources.text.side_files import (
    cells_of,
    line_blocks,
    lines_of,
    quoted,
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
TOTAL = re.compile(
    r"\W*(grand |sub-? ?)?(totals?|sum|summe|gesamt|count|average|net)\b|.* total$", re.IGNORECASE
)
CME_EXEC_ID = re.compile(r"\S*TN\d+")
CME_ORDER_ID = re.compile(r"\d{10,}")
SELDOM_REPEATED = ("ExecID", "OrderID", "time")  # Of other cells, equal ones share an object.
LINES_AT_ONCE = 1024


class FillCells:
    """The cells of the rows that may be fills, by column."""

    def __init__(self, layout: CsvLayout) -> None:
        self._layout = layout
        self._places = {name: at for name, at in zip(HEADINGS, layout.columns, strict=True) if at is not None}
        self._shared: dict[str, str] = {}
        self.columns: dict[str, list[str]] = {name: [] for name in self._places}  # those that the file has
        self.lines: list[int] = []  # each row's
        self.shifted: list[FileRow] = []  # rows with too many cells or too few
        self.problems: list[tuple[int, str]] = []

    def __getitem__(self, name: str) -> list[str]:
        return self.columns.get(name) or [""] * len(self.lines)

    def add(self, lines: list[str], numbers: range) -> None:
        """Take the lines that have these numbers."""
        columns = plain_columns(lines, self._layout, numbers)
        if columns and not any(map(_is_total, set(columns[0]))):
            self._extend(numbers, columns)
        elif rows := dict(self._full_rows(lines, numbers)):
            self._extend(rows, list(zip(*rows.values(), strict=True)))

    def _full_rows(self, lines: list[str], numbers: range) -> Iterator[tuple[int, list[str]]]:
        width = self._layout.width
        for line, cells in data_rows(lines, self._layout, numbers):
            if _is_total(next(filter(None, cells))) and not _has_id(cells):
                continue
            if any(cells[width:]) or (self._layout.delimiter == " " and len(cells) < width):
                self.problems.append(
                    (line, f"it has {len(cells)} cells for {width} columns; the row is left out")
                )
                self.shifted.append(_shifted_row(line, cells))
            else:
                yield line, cells[:width] + [""] * (width - len(cells))

    def _extend(self, numbers: Iterable[int], columns: Sequence[Sequence[str]]) -> None:
        self.lines += numbers
        for name, place in self._places.items():
            cells = columns[place]
            self.columns[name] += (
                cells if name in SELDOM_REPEATED else map(self._shared.setdefault, cells, cells)
            )


def read_cells(path: str) -> FillCells:
    lines = lines_of(path, line_blocks(path), MAX_CSV)
    layout = _layout(path, lines)
    cells = FillCells(layout)
    numbers = range(layout.header_line + 1, len(lines) + 1)
    for start in range(0, len(numbers), LINES_AT_ONCE):
        cells.add(lines, numbers[start : start + LINES_AT_ONCE])
    return cells


def _is_total(first_cell: str) -> bool:
    return not first_cell[0].isdigit() and TOTAL.match(first_cell) is not None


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
    found = sum(column is not None for column in layout.columns)
    return layout.delimiter != " " and found > 2, found
