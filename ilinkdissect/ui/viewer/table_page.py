"""A tab with a table, its totals, and the details of the row under its cursor."""

from typing import Any, NamedTuple

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical

from ilinkdissect.model.table import own_warnings
from ilinkdissect.model.values import visible
from ilinkdissect.ui.text.terminal import nanoseconds
from ilinkdissect.ui.viewer.backend.analysed import FlaggedCapture
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.listing import Listing
from ilinkdissect.ui.viewer.backend.ordering import row_from
from ilinkdissect.ui.viewer.backend.tabling import TableQuestion, Tables, can_wind_back
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.book import rung_of
from ilinkdissect.ui.viewer.clock import AsOf, ViewerClock
from ilinkdissect.ui.viewer.folds import is_fold
from ilinkdissect.ui.viewer.keys import bindings
from ilinkdissect.ui.viewer.panes import Document, Lines, Pane
from ilinkdissect.ui.viewer.shell import LOOKING, Shell
from ilinkdissect.ui.viewer.sorting import order_of
from ilinkdissect.ui.viewer.tab import PreparedTable, Sorting, Workbench
from ilinkdissect.ui.viewer.table_pane import TablePane
from ilinkdissect.ui.viewer.tabs import TABLES
from ilinkdissect.ui.viewer.view import View


class Recipe(NamedTuple):
    """All that a table depends on, but for its order. It is made again when any of this changes."""

    question: TableQuestion
    is_folded: bool
    zone: object  # A summary has times.


class TablePage(Vertical):
    """Any tab but Messages. Its table is made in the background, when the tab is first shown."""

    BINDINGS = bindings("table")

    def __init__(self, name: str, shell: Shell, browser: Browser, tables: Tables, clock: ViewerClock) -> None:
        super().__init__(id=name)
        self.tab = TABLES[name]
        self.shell = shell
        self.browser = browser
        self.tables = tables
        self.clock = clock
        self.rows = TablePane(self.tab, browser, clock)
        self.rows.moved = self._moved
        self.rows.chosen = self._chosen
        self.rows.heading_clicked = self._heading_clicked
        self.about = Document("about")
        self.moment = Lines("moment", most=1)
        self.totals = Lines("totals", most=2)
        self.panes: list[Pane] = [self.rows, self.about]
        self.preparing: Task[PreparedTable] | None = None
        self.question = TableQuestion(self.tab.command or name, by=next(iter(self.tab.groupings), None))
        self.can_wind_back = can_wind_back(self.question.name)
        self.limit: View | None = None
        self._is_folded = True
        self._recipe: Recipe | None = None  # of the latest task
        self._analysed: FlaggedCapture | None = None  # that the latest task began with
        self._unsorted: tuple[Recipe, FlaggedCapture, PreparedTable] | None = None
        self._wanted_row: int | None = None  # of the table that is being made

    def compose(self) -> ComposeResult:
        yield from (self.moment, self.rows, self.totals, self.about)

    def poll(self, limit: View | None, as_of: AsOf | None) -> None:
        """`limit` is the filter on messages that is in force."""
        as_of = as_of if self.can_wind_back else None
        limit = self.limit = None if self.id == "book" else limit  # Every message has a part in a book.
        self.question = self.question._replace(
            within=limit.listing if limit else None, until=as_of.time if as_of else None
        )
        recipe, task = Recipe(self.question, self._is_folded, self.clock.zone), self.preparing
        if task is None or recipe != self._recipe:
            if self._recipe and recipe[:2] != self._recipe[:2]:
                self.forget()
            self._start(recipe)
        elif task.is_done and task.result is not self.rows.prepared:
            self._show(task.result)
        elif task.is_done and self._analysed is not self.browser.analysed:
            self._start(recipe)
        if as_of:
            words = f" As of {self.clock.moment(as_of.time)}, {as_of.name}. Press a for the end. "
            self.moment.show(Text(visible(words), "bold yellow reverse"))
        else:
            self.moment.show()
        self.rows.set_placeholder(*self._why_empty(limit, as_of))

    def _why_empty(self, limit: View | None, as_of: AsOf | None) -> list[Text]:
        prepared, noun = self.rows.prepared, self.tab.noun
        if self.preparing and self.preparing.error:
            return [Text(visible(str(self.preparing.error)), "red")]
        if prepared is None:
            return [Text("Working it out…" if self.browser.analysed else "Waiting for the analysis…", "dim")]
        tests = [f"passes {self.question.where}"] if self.question.where else []
        tests += [f"has a message that matches: {limit.title}"] if limit else []
        words = f"No {noun} {' and '.join(tests)}" if tests else f"The capture has no {noun}s"
        words += " by then." if as_of and not tests else "" if tests else "."
        return [Text(visible(line)) for line in (words, *own_warnings(prepared.whole))]

    def _show(self, prepared: PreparedTable | None) -> None:
        self.rows.show(prepared)
        if prepared and self._wanted_row is not None:
            place = self.rows.place_of(self._wanted_row)
            self.rows.place(place, 0 if prepared.firsts is not None else place - 1)
            self._wanted_row = None
        if prepared and prepared.totals and (len(prepared.table) or self.id == "incidents"):
            self.totals.show(Text.assemble((" Total ", "bold reverse"), " ", visible(prepared.totals)))
        else:
            self.totals.show()
        self.show_details()

    def forget(self) -> None:
        if self.preparing:
            self.preparing.cancel()
        self.preparing = self._unsorted = None
        self._show(None)

    def _start(self, recipe: Recipe) -> None:
        question, sorting = recipe.question, self.rows.sorting
        added = self.tables.check(question) if question.where else ""

        def prepare(analysed: FlaggedCapture, task: Task[PreparedTable]) -> PreparedTable:
            self._analysed = analysed
            bench = Workbench(self.clock.terminal(), self.browser.engine.instruments, task, recipe.is_folded)
            known = self._unsorted
            if known and known[0] == recipe and known[1] is analysed:
                prepared = known[2]
                bench.terminal.describe(prepared.table)
            else:
                table = self.tables.make(question, added, analysed, task)
                bench.terminal.describe(table)
                prepared = self.tab.prepare(table, bench)
                task.step()
                self._unsorted = recipe, analysed, prepared
            if sorting is None or not len(prepared.table):
                return prepared._replace()  # `poll` knows a new table by its identity.
            return prepared._replace(order=order_of(self.tab, prepared.table, sorting, bench))

        if self.preparing:
            self.preparing.cancel()
        self._recipe = recipe
        self.preparing = self.browser.ask(prepare, question.within)

    def show_details(self) -> None:
        rows, instruments = self.rows, self.browser.engine.instruments
        details = self.tab.details or (rows.prepared.details if rows.prepared else None)
        if rows.count and details:
            texts = details(rows.terminal(), rows.record(rows.cursor), instruments)
            self.about.show(self.tab.summary_title or self.tab.noun.capitalize(), texts)
            if self.id == "book":  # A short screen has room only for the prices near the cursor's.
                self.about.place(rung_of(texts, rows.record(rows.cursor)) - self.about.page // 2)
        else:
            summary = list(rows.prepared.summary) if rows.prepared else []
            if summary and self.id == "latency" and self.browser.engine.has_two_clocks:
                summary.insert(0, Text("By tag 52, so two clocks are mixed; see --log-time.", "yellow"))
            self.about.show(self.tab.summary_title or "Details", summary)

    @property
    def time(self) -> int | None:
        """Of the row under the cursor."""
        key = self.tab.time_key
        text = self.rows.record(self.rows.cursor)[key] if key and self.rows.count else None
        return nanoseconds(text) if text else None

    def _moved(self, _: Pane) -> None:
        self.show_details()
        self.shell.show_status()

    def _chosen(self, _: Pane) -> None:
        if not (self.rows.count and self.rows.prepared):
            return
        table, row = self.rows.prepared.table, self.rows.table_row(self.rows.cursor)
        record = self.rows.record(self.rows.cursor)
        listing: Listing = self.browser.everything
        wanted, notice = None, ""
        if self.id == "orders":
            listing = self.browser.follow_row(table, row)
        elif self.id == "book":
            until = self.question.until
            wanted = None if until is None else self.browser.first_from_time(until)
            wanted = len(listing) - 1 if wanted is None else wanted
        elif self.id not in ("findings", "incidents"):
            listing = self.browser.behind(table, row)
        elif not len(messages := self.browser.messages_of(table, row)):
            wanted = None if self.time is None else self.browser.first_from_time(self.time)
            wanted = len(listing) - 1 if wanted is None else wanted
            if not self.browser.analysed or wanted not in self.browser.analysed.flags:  # as market data has
                notice = f"That {self.tab.noun} is of a packet with no message, so this is the nearest"
        elif self.id == "incidents" or is_fold(record):
            listing = Listing(messages)
        else:
            wanted = int(messages[0])  # A finding makes sense only among what happened round it.
        self.shell.open_view(
            View(listing, self.tab.title(record), "No message is behind that row.", wanted=wanted)
        )
        if notice:
            self.shell.say(notice)

    # Filtering, sorting, folding and going to a place.

    def filter_by(self, where: str) -> None:
        self.question = self.question._replace(where=where)
        self.rows.place(0)
        self.shell.action_tab(str(self.id))

    def sort_by(self, sorting: Sorting | None) -> None:
        self.rows.sorting = sorting or self.tab.sorting
        self.rows.left = 0
        self.rows.place(0)
        if self._recipe:
            self._start(self._recipe)

    def _heading_clicked(self, name: str) -> None:
        self.sort_by(Sorting(name, self.rows.sorting == Sorting(name)))

    def action_reverse(self) -> None:
        name, is_descending = self.rows.sorting or Sorting(self.tab.headings[0])
        self.sort_by(Sorting(name, not is_descending))

    def action_fold(self) -> None:
        """The cursor stays on its finding."""
        prepared = self.rows.prepared
        if self.id != "findings":
            self.shell.say("Only findings are folded")
            return
        if prepared and self.rows.count and prepared.folds is not None:
            row = self.rows.table_row(self.rows.cursor)
            self._wanted_row = int(prepared.folds[row] if prepared.firsts is None else prepared.firsts[row])
        self._is_folded = not self._is_folded
        self.shell.action_tab(str(self.id))

    def action_group(self) -> None:
        groupings = self.tab.groupings
        if not groupings:
            self.shell.say("Only positions are grouped")
            return
        by = groupings[(groupings.index(self.question.by) + 1) % len(groupings)]
        self.question = self.question._replace(by=by)
        self.rows.sorting = self.tab.sorting  # Its column may be gone.
        self.shell.action_tab(str(self.id))
        self.shell.say(f"Positions are by {by}")

    def go_to(self, key: str, least: int) -> None:
        """Go to the row that is first in time, or by packet, from `least` on. The rows keep their order."""

        def arrive(found: tuple[int, bool] | None) -> None:
            if found is None or prepared is not self.rows.prepared:
                self.shell.say(f"There is no {self.tab.noun} to go to")
                return
            self.rows.jump(self.rows.place_of(found[0]))
            if not found[1]:
                self.shell.say(f"That is after the last {self.tab.noun}")

        def find(task: Task[Any]) -> tuple[int, bool] | None:
            return row_from(prepared.table, key, least, task) if prepared and len(prepared.table) else None

        prepared = self.rows.prepared
        self.shell.wait_for(self.browser.pool.start(find), LOOKING, arrive)
