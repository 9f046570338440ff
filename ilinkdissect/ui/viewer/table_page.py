"""A tab with a table, and the details of the row under its cursor."""

from rich.cells import cell_len
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical

from ilinkdissect.model.table import Record
from ilinkdissect.model.values import visible
from ilinkdissect.ui.text.terminal import Terminal, nanoseconds
from ilinkdissect.ui.viewer.backend.analysed import FlaggedCapture
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.listing import Listing
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.clock import ViewerClock
from ilinkdissect.ui.viewer.panes import Document, Pane, fitted
from ilinkdissect.ui.viewer.shell import Shell
from ilinkdissect.ui.viewer.tabs import TABLES, PreparedTable, Tab
from ilinkdissect.ui.viewer.view import View

MAX_CACHED = 2000
MAX_COLUMN = 40
NARROW_COLUMN = 24
NARROW = 110  # Below this many cells, a tab does without its spare columns and its display prices.


class TablePane(Pane):
    """The rows of a table. Its columns widen to fit the widest cell that has been on screen."""

    def __init__(self, tab: Tab, browser: Browser, clock: ViewerClock) -> None:
        super().__init__("rows")
        self.tab = tab
        self.browser = browser
        self.clock = clock
        self.prepared: PreparedTable | None = None
        self._records: dict[int, Record] = {}
        self._widths = [0] * len(tab.headers)

    def show(self, prepared: PreparedTable | None) -> None:
        self.prepared = prepared
        self._records.clear()
        self.set_count(len(prepared.table) if prepared else 0)

    def table_row(self, place: int) -> int:
        return place if not self.prepared or self.prepared.order is None else int(self.prepared.order[place])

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

    def _cells(self, place: int) -> list[str]:
        instruments = self.browser.engine.instruments if self.size.width >= NARROW else {}
        cells = self.tab.cells(self.terminal(), self.record(place), instruments)
        return list(map(visible, cells))

    def _aligned(self, cells: list[str]) -> str:
        """A column with nothing in it is left out, and the last is never cut."""
        is_narrow = self.size.width < NARROW
        parts = []
        for header, cell, widest in zip(self.tab.headers, cells, self._widths, strict=True):
            width = max(min(widest, NARROW_COLUMN if is_narrow else MAX_COLUMN), len(header.lstrip(">")))
            if not widest or (is_narrow and header in self.tab.spare):
                continue
            if header.startswith(">"):
                parts.append(cell.rjust(width))
            elif header == self.tab.headers[-1]:
                parts.append(cell)
            else:
                parts.append(fitted(cell, width))
        return " " + (" " if is_narrow else "  ").join(parts)

    def heading(self) -> Text:
        for place in range(self.top, min(self.top + self.page, self.count)):
            self._widths = list(map(max, self._widths, map(cell_len, self._cells(place))))
        headers = self._aligned([header.lstrip(">") for header in self.tab.headers])
        return Text(headers.ljust(self.left + self.size.width), "bold underline")

    def row(self, place: int) -> Text:
        return Text.assemble((self._aligned(self._cells(place)), self.tab.style(self.record(place))))


class TablePage(Vertical):
    """Any tab but Messages. Its table is made in the background, when the tab is first shown."""

    def __init__(self, name: str, shell: Shell, browser: Browser, clock: ViewerClock) -> None:
        super().__init__(id=name)
        self.tab = TABLES[name]
        self.shell = shell
        self.browser = browser
        self.clock = clock
        self.rows = TablePane(self.tab, browser, clock)
        self.rows.moved = self._moved
        self.rows.chosen = self._chosen
        self.about = Document("about")
        self.panes: list[Pane] = [self.rows]
        if name != "fills":  # A fill's row says all that is known of it.
            self.panes.append(self.about)
        self.preparing: Task[PreparedTable] | None = None
        self._limit: View | None = None
        self._analysed: FlaggedCapture | None = None  # that the latest task began with

    def compose(self) -> ComposeResult:
        yield from self.panes

    def poll(self, limit: View | None) -> None:
        """`limit` is the filter in force. The table is made again when it or the analysis changes."""
        task = self.preparing
        if task is None or limit is not self._limit:
            self.forget()
            self._start(limit)
        elif task.is_done and task.result is not self.rows.prepared:
            self.rows.show(task.result)
            self.show_details()
        elif task.is_done and self._analysed is not self.browser.analysed:
            self._start(limit)
        if self.rows.prepared is None:
            self.rows.set_placeholder(
                Text("Working it out…" if self.browser.analysed else "Waiting for the analysis…", "dim")
            )
        elif limit:
            self.rows.set_placeholder(
                Text(visible(f"No {self.tab.noun} has a message that matches: {limit.title}"))
            )
        else:
            self.rows.set_placeholder(Text(f"The capture has no {self.tab.noun}s."))

    def forget(self) -> None:
        if self.preparing:
            self.preparing.cancel()
        self.preparing = None
        self.rows.show(None)
        self.show_details()

    def _start(self, limit: View | None) -> None:
        def prepare(analysed: FlaggedCapture, task: Task[PreparedTable]) -> PreparedTable:
            self._analysed = analysed
            table = analysed.table(str(self.id), limit.listing.ids() if limit else None)
            return self.tab.prepare(table, self.clock.terminal(), task)

        self._limit = limit
        self.preparing = self.browser.ask(prepare, limit.listing if limit else None)

    def show_details(self) -> None:
        rows, instruments = self.rows, self.browser.engine.instruments
        if rows.count and self.tab.details:
            texts = self.tab.details(rows.terminal(), rows.record(rows.cursor), instruments)
            self.about.show(self.tab.noun.capitalize(), texts)
        else:
            summary = list(rows.prepared.summary) if rows.prepared else []
            if summary and self.browser.engine.has_two_clocks:
                summary.insert(0, Text("By tag 52, so two clocks are mixed; see --log-time.", "yellow"))
            self.about.show("Details" if self.tab.details else "Distribution", summary)

    def _moved(self, _: Pane) -> None:
        self.show_details()

    def _chosen(self, _: Pane) -> None:
        if not (self.rows.count and self.rows.prepared):
            return
        table, row = self.rows.prepared.table, self.rows.table_row(self.rows.cursor)
        record = self.rows.record(self.rows.cursor)
        wanted = None
        listing: Listing = self.browser.everything
        if self.id == "orders":
            listing = self.browser.follow_row(table, row)
        elif self.id != "findings":
            listing = self.browser.behind(table, row)
        elif len(messages := self.browser.messages_of(table, row)):
            wanted = int(messages[0])  # A finding makes sense only among what happened round it.
        else:
            wanted = self.browser.first_from_time(nanoseconds(record["time"])) if record["time"] else None
            if wanted is None:
                wanted = len(listing) - 1
            if (
                not self.browser.analysed or wanted not in self.browser.analysed.flags
            ):  # Market data has flags.
                self.shell.say("That finding is of a packet with no message, so this is the nearest")
        self.shell.open_view(
            View(listing, self.tab.title(record), "No message is behind that row.", wanted=wanted)
        )
