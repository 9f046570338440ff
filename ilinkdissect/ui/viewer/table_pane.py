"""The rows of a table, in columns."""

from collections.abc import Callable
from typing import NamedTuple

from rich.cells import cell_len
from rich.text import Text
from textual import events

from ilinkdissect.model.table import Record
from ilinkdissect.model.values import visible
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.clock import ViewerClock
from ilinkdissect.ui.viewer.panes import Pane, fitted
from ilinkdissect.ui.viewer.tab import PreparedTable, Sorting, Tab

MAX_CACHED = 2000
MAX_COLUMN = 40
NARROW_COLUMN = 24
NARROW = 125  # Below this many cells, a tab puts its main columns first, and does without display prices.
PROSE = ("What happened", "Ended", "Reason", "Note", "By")  # columns that can be cut, and still be of use


class Slot(NamedTuple):
    """Where a column is drawn."""

    column: int
    start: int
    width: int | None  # The last column is never cut.


class TablePane(Pane):
    """The rows of a table. Its columns widen to fit the widest cell that has been on screen."""

    def __init__(self, tab: Tab, browser: Browser, clock: ViewerClock) -> None:
        super().__init__("rows")
        self.tab = tab
        self.browser = browser
        self.clock = clock
        self.prepared: PreparedTable | None = None
        self.sorting: Sorting | None = tab.sorting
        self.heading_clicked: Callable[[str], None] = lambda _: None
        self._records: dict[int, Record] = {}
        self._widths = [0] * len(tab.headers)
        self._slots: list[Slot] = []

    def show(self, prepared: PreparedTable | None) -> None:
        self.prepared = prepared
        self._records.clear()
        self._widths = [0] * len(self.tab.headers)
        self.set_count(len(prepared.table) if prepared else 0)

    def table_row(self, place: int) -> int:
        return place if not self.prepared or self.prepared.order is None else int(self.prepared.order[place])

    def place_of(self, row: int) -> int:
        order = self.prepared.order if self.prepared else None
        return row if order is None else int((order == row).argmax())

    def record(self, place: int) -> Record:
        assert self.prepared is not None
        if place not in self._records:
            if len(self._records) > MAX_CACHED:
                self._records.clear()
            row = self.table_row(place)
            # Rows in the table's own order are fetched a screenful at a time.
            count = self.page if self.prepared.order is None else 1
            self._records.update(enumerate(self.prepared.table.records(row, row + count), place))
        return self._records[place]

    def terminal(self) -> Terminal:
        terminal = self.clock.terminal()
        if self.prepared:
            terminal.describe(self.prepared.table)
        return terminal

    @property
    def _is_narrow(self) -> bool:
        return self.size.width < NARROW

    def _cells(self, place: int) -> list[str]:
        # The P&L of positions needs the instruments at any width.
        instruments = {} if self._is_narrow and not self.tab.groupings else self.browser.engine.instruments
        cells = list(map(visible, self.tab.cells(self.terminal(), self.record(place), instruments)))
        if self._is_narrow and self.tab.headers[0] == "Time":
            whole, point, fraction = cells[0].partition(".")
            cells[0] = f"{whole}{point}{fraction[:6]}"
        return cells

    def _labels(self) -> list[str]:
        sorting = self.sorting
        arrow = "▼" if sorting and sorting.is_descending else "▲"
        return [name + arrow if sorting and name == sorting.name else name for name in self.tab.headings]

    def _columns(self) -> list[int]:
        """A column with nothing in it is left out."""
        names = self.tab.headings
        if self._is_narrow and self.tab.narrow:
            first = list(self.tab.narrow)
            if self.sorting and self.sorting.name in names and self.sorting.name not in first:
                first.insert(1, self.sorting.name)
            names = list(dict.fromkeys([*first, *names]))
        return [column for column in map(self.tab.headings.index, names) if self._widths[column]]

    @property
    def shown_headings(self) -> list[str]:
        return [self.tab.headings[column] for column in self._columns()]

    def _lay_out(self) -> None:
        """A number or an ID that the edge of the screen would cut begins beyond it instead."""
        self._slots, start, edge = [], 1, self.width - 1
        columns, labels = self._columns(), self._labels()
        for column in columns:
            is_prose = self.tab.headers[column] in PROSE
            most = NARROW_COLUMN if self._is_narrow else MAX_COLUMN
            if is_prose and self._is_narrow:
                most = max(most, edge - start + MAX_COLUMN)
            width = self._widths[column]
            width = max(
                width if self.tab.headers[column][0] == ">" else min(width, most), len(labels[column])
            )
            if start - 1 <= edge < start + (len(labels[column]) if is_prose else width):
                start = edge + 2
            self._slots.append(Slot(column, start, None if is_prose and column == columns[-1] else width))
            start += width + (1 if self._is_narrow else 2)

    def _aligned(self, cells: list[str]) -> str:
        line = ""
        for column, start, width in self._slots:
            line += " " * (start - cell_len(line))
            if width is None:
                line += cells[column]
            elif self.tab.headers[column].startswith(">"):
                line += cells[column].rjust(width)
            else:
                line += fitted(cells[column], width)
        return line

    def heading(self) -> Text:
        for place in range(self.top, min(self.top + self.page, self.count)):
            self._widths = list(map(max, self._widths, map(cell_len, self._cells(place))))
        self._lay_out()
        return Text(self._aligned(self._labels()).ljust(self.left + self.size.width), "bold underline")

    def row(self, place: int) -> Text:
        return Text.assemble((self._aligned(self._cells(place)), self.tab.style(self.record(place))))

    def on_click(self, event: events.Click) -> None:
        before = [slot for slot in self._slots if slot.start <= self.left + event.x]
        if event.y == 0 and before:
            self.heading_clicked(self.tab.headings[before[-1].column])
