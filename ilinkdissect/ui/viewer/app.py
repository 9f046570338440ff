"""The application: it holds the pages, routes keys, and polls the back end for progress."""

import gc
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal

from ilinkdissect.engine.engine import Engine
from ilinkdissect.model.errors import InputError
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.values import plural, visible
from ilinkdissect.ui.viewer import status
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.tabling import Tables
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.bars import RateStrip, tab_bar
from ilinkdissect.ui.viewer.clock import AsOf, ViewerClock
from ilinkdissect.ui.viewer.keys import bindings, footer, help_lines
from ilinkdissect.ui.viewer.messages_page import MessagesPage
from ilinkdissect.ui.viewer.panes import Lines, Pane
from ilinkdissect.ui.viewer.prompt import Prompt, PromptQuestion
from ilinkdissect.ui.viewer.questions import ExportCommand, FilterCommand, GoToCommand
from ilinkdissect.ui.viewer.sheet import Sheet
from ilinkdissect.ui.viewer.shell import LOOKING
from ilinkdissect.ui.viewer.table_page import TablePage
from ilinkdissect.ui.viewer.table_questions import RowFilterCommand, SortCommand
from ilinkdissect.ui.viewer.tabs import TABLES
from ilinkdissect.ui.viewer.tty import on_the_terminal
from ilinkdissect.ui.viewer.view import View

GC_THRESHOLD = 20_000  # objects between collections; unlike the commands, drawing makes many cycles
POLL_SECONDS = 0.03
SLOW_POLL_SECONDS = 0.25  # for what changes all the time during a load
PAUSE_AFTER_KEY_SECONDS = 0.04  # Loading stands still this long, so that the repaint comes first.
COPY_PREVIEW = 60  # characters


class Awaited(NamedTuple):
    """A background task that the user is waiting for, and what to do with its result."""

    task: Task[Any]
    label: str
    arrive: Callable[[Any], None]


class Viewer(App[None]):
    """The tabs, prompt, status line and footer round the page that is showing. It is the pages' `Shell`."""

    CSS_PATH = "viewer.tcss"
    BINDINGS = bindings("app")
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    VERTICAL_BREAKPOINTS = [(0, "short"), (32, "tall")]  # noqa: RUF012

    def __init__(self, browser: Browser, selection: Selection, side_files: Sequence[str] = ()) -> None:
        super().__init__(ansi_color=True)  # Otherwise NO_COLOR turns the default colours to black on black.
        self.theme = "ansi-dark"  # The style sheet uses no colour of the theme, so it is as good on light.
        self.browser = browser
        self.clock = ViewerClock(browser.zones, self._span)
        self._selection = selection

        self.messages = MessagesPage(self, browser, self.clock)
        self.pages: dict[str, status.Page] = {"messages": self.messages}
        self.tables = Tables(browser)
        self.pages |= {name: TablePage(name, self, browser, self.tables, self.clock) for name in TABLES}
        self.as_of: AsOf | None = None
        self.page: status.Page = self.messages

        self.filtering = FilterCommand(self, self.messages)
        self.going = GoToCommand(self, self.messages, lambda: self.page)
        self._row_filters: list[str] = []  # as they were typed, on any tab
        self.exporting = ExportCommand(self, browser, lambda: self.page, [*browser.protected, *side_files])

        self.tabs = Lines("tabs", most=2)
        self.label = Lines("label")
        self.status = Lines("status")
        self.hints = Lines("hints")
        self.banner = Lines("banner", most=3)
        self.keys = Lines("keys", most=3)
        self.prompt = Prompt(self.hints, self._answered)
        self.rate = RateStrip(browser, self.clock)

        self.awaited: list[Awaited] = []
        self._notice: Text | None = None
        self._pane: Pane = self.messages.list  # to return to from the prompt
        self._drawn_state: object = None  # of the back end, when the strip and the banner were last drawn
        self._next_slow_poll = 0.0

    def _span(self) -> tuple[int, int]:
        return self.browser.loader.reading.first_time, self.browser.loader.extent.last_time

    def compose(self) -> ComposeResult:
        yield self.tabs
        yield Horizontal(self.label, self.prompt, self.status, id="bar")
        yield from (self.hints, self.rate, self.banner, *self.pages.values(), self.keys)

    def on_mount(self) -> None:
        self.action_tab("messages")
        if self._selection != Selection():
            self.filtering.question.remember(self._selection.filter or "")
            self.filtering.select(self._selection)
        self.set_interval(POLL_SECONDS, self.poll)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.MouseDown | events.MouseScrollDown | events.MouseScrollUp):
            self.browser.pool.make_way(PAUSE_AFTER_KEY_SECONDS)
            self._next_slow_poll = 0
            if not event.is_forwarded:
                self._notice = None
        if self.prompt.question and isinstance(event, events.Paste):
            self.prompt.take(event.text)
        elif self.prompt.question and isinstance(event, events.Key) and event.is_printable:
            self.prompt.take(event.character or "")
        elif isinstance(event, events.Paste) and not isinstance(self.screen, Sheet):
            self.action_filter()
            self.prompt.take(event.text)
        else:
            await super().on_event(event)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """The prompt and the sheets have their own uses for Esc, Tab and the rest."""
        is_covered = self.prompt.question is not None or isinstance(self.screen, Sheet)
        return not is_covered or action in ("quit", "simulate_key")

    # Keeping up with the back end.

    def poll(self) -> None:
        if not self.is_running:  # Textual closes the screens before it stops the timers.
            return
        browser, loader = self.browser, self.browser.loader
        if browser.pool.failure:
            raise browser.pool.failure
        if isinstance(loader.loading.error, InputError) and not len(browser.everything):
            self.exit()
        for awaited in [awaited for awaited in self.awaited if awaited.task.is_done]:
            self.awaited.remove(awaited)
            if awaited.task.error:
                self.say(str(awaited.task.error), "bold red")
            elif not awaited.task.is_cancelled:
                awaited.arrive(awaited.task.result)
        is_busy = not (loader.loading.is_done and browser.is_settled(self.messages.view.listing))
        is_screen_full = self.messages.list.count >= self.messages.list.page
        if is_busy and is_screen_full and time.monotonic() < self._next_slow_poll:
            return
        self._next_slow_poll = time.monotonic() + SLOW_POLL_SECONDS
        self.messages.poll()
        if isinstance(self.page, TablePage):
            self.page.poll(self.limit, self.as_of)
        state = (loader.extent, browser.analysed, loader.loading.is_done)
        if state != self._drawn_state:
            self._drawn_state = state
            self.rate.on_resize()
            first_file = browser.engine.files[0]
            self.banner.show(*(status.banner_line(warning, first_file) for warning in browser.warnings()))
        self.show_status()

    @property
    def limit(self) -> View | None:
        """The latest filter, which limits the tables."""
        return next((view for view in reversed(self.messages.back_stack) if view.limits_tables), None)

    def show_status(self) -> None:
        self._show_filter_bar()
        name = status.capture_name(self.browser.engine.files)
        tabs, badges = status.shown_tabs(self.browser), status.tab_badges(self.browser)
        page, line = self.page, self.messages.list.line
        self.tabs.show(*tab_bar(tabs, str(page.id), badges, name, self.size.width))
        self.rate.point_at(page.time if isinstance(page, TablePage) else line.time if line else None)
        can_go_back = len(self.messages.back_stack) > 1 or page is not self.messages
        special = () if self.prompt.question else status.special_keys(page)
        self.keys.show(self._notice or footer(self._footer_place(), self.size.width, can_go_back, special))

    def _show_filter_bar(self) -> None:
        """The bar holds either the prompt, or the filter in force with the progress and the count."""
        page = self.page
        if self.prompt.question:
            right = Text()
            left = Text(f" {self.prompt.question.label}:", "bold")
            self.label.styles.width = len(left) + 1
        else:
            awaited = [(each.label, each.task) for each in self.awaited]
            count = status.row_count(self.browser, page)
            right = Text.assemble(" ", status.progress(self.browser, page, awaited), "  ", (count, "dim"))
            if self.as_of and page is self.messages:
                right.append(f"  as of {self.as_of.name}", "yellow")
            left = status.filter_label(page, self.size.width - len(right) - 1)
            self.label.styles.width = "1fr"
        self.status.styles.width = len(right) + 1
        self.status.show(right)
        self.label.show(left)

    def _footer_place(self) -> str:
        if self.prompt.question:
            return "prompt"
        if isinstance(self.page, TablePage):
            return "table"
        return "list" if self.focused is self.messages.list else "field"

    # What `Shell` promises the pages.

    def say(self, words: str, style: str = "bold") -> None:
        self._notice = Text(f" {visible(words)} ", f"{style} reverse")
        self.show_status()

    def wait_for(self, task: Task[Any], label: str, arrive: Callable[[Any], None]) -> None:
        self.awaited.append(Awaited(task, label, arrive))
        if not self.browser.analysed and label == LOOKING:
            self.say("That needs the analysis, which is under way. Esc cancels.")

    def open_view(self, view: View) -> None:
        view.from_tab = str(self.page.id)
        self.messages.push(view)
        self.action_tab("messages")

    def apply_filter(self, text: str) -> None:
        self.filtering.apply(text)

    def wind_back(self, as_of: AsOf | None) -> None:
        self.as_of = as_of
        for page in self.pages.values():
            if isinstance(page, TablePage) and page.can_wind_back:
                page.forget()  # Its table holds on to an analysis.
        self.tables.forget_the_past()
        self._next_slow_poll = 0
        self.poll()
        tabs = status.winding_tabs(self.browser)
        self.say(f"{tabs} are as of {as_of.name if as_of else 'the end'}")

    def copy(self, text: str) -> None:
        """Ask the terminal to copy, by OSC 52. What is pasted later must be as harmless as what is shown."""
        if not text:
            self.say("Nothing to copy")
            return
        lines = [visible(line) for line in text.split("\n")]
        self.copy_to_clipboard("\n".join(lines))
        what = lines[0][:COPY_PREVIEW] if len(lines) == 1 else plural(len(lines), "line")
        self.say(f"Copied {what}")

    # The prompt.

    def _ask(self, question: PromptQuestion, text: str = "") -> None:
        if isinstance(self.focused, Pane):
            self._pane = self.focused
        self.screen.add_class("asking")
        self.prompt.ask(question, text)
        self.screen.set_focus(self.prompt)
        self.show_status()

    def _answered(self, question: PromptQuestion, answer: str | None) -> None:
        if self.focused is self.prompt:
            self.screen.set_focus(self._pane)
        self.screen.remove_class("asking")
        if answer is not None:
            question.accept(answer)
        self.show_status()

    def action_filter(self) -> None:
        text = self.limit.filter if self.limit else ""
        if isinstance(self.page, TablePage):
            command = RowFilterCommand(self.page, self.filtering, self._row_filters)
            self._ask(command.question, self.page.question.where or text)
        else:
            self._ask(self.filtering.question, text)

    def action_sort(self) -> None:
        if isinstance(self.page, TablePage):
            self._ask(SortCommand(self.page).question)
        else:
            self.say("Messages stay in the capture's order; the other tabs can be sorted")

    def action_go_to(self) -> None:
        self._ask(self.going.question)

    def action_export(self) -> None:
        self._ask(self.exporting.question, self.exporting.suggestion())

    def on_rate_strip_time_clicked(self, event: RateStrip.TimeClicked) -> None:
        self.going.to_time(event.nanoseconds)

    # Other keys.

    def action_tab(self, name: str) -> None:
        if name == "book" and not self.browser.engine.has_market:
            self.say("The book needs market data: open the capture with --market")
            return
        if self.browser.analysed and name not in status.shown_tabs(self.browser):
            self.say(f"The capture has no {name}")
            return
        self.page = self.pages[name]
        for page in self.pages.values():
            page.display = page is self.page
        self._focus_pane(self.page.panes[0])
        self._next_slow_poll = 0
        self.poll()

    def action_pane(self, way: int) -> None:
        panes = self.page.panes
        place = next((place for place, pane in enumerate(panes) if pane is self.focused), 0)
        self._focus_pane(panes[(place + way) % len(panes)])

    def _focus_pane(self, pane: Pane) -> None:
        if self.messages.is_zoomed:
            self.messages.zoom(pane if pane in self.messages.panes else None)
        self.screen.set_focus(pane)

    def action_go_back(self) -> None:
        page = self.page
        if self.awaited:
            self.awaited.pop().task.cancel()
            self.say("Cancelled")
        elif isinstance(page, TablePage):
            if page.preparing and not page.preparing.is_done:
                page.forget()
            if page.question.where:
                page.filter_by("")
            else:
                self.action_tab("messages")
        elif page.is_zoomed:
            page.zoom(None)
        elif len(page.back_stack) > 1:
            self.action_tab(page.pop().from_tab)
        elif not self.browser.loader.loading.is_done:
            self.say("Ctrl-C stops the reading, and q quits")
        else:
            self._focus_pane(page.list)

    def action_interrupt(self) -> None:
        if self.awaited:
            self.action_go_back()
        elif not self.browser.loader.loading.is_done:
            self.browser.stop_reading()
        else:
            self.exit()

    def action_as_of(self) -> None:
        """On a table that is wound back already, or on the same message again, it stops."""
        page, line = self.page, self.messages.list.line
        if isinstance(page, TablePage) and self.as_of and page.can_wind_back:
            self.wind_back(None)
            return
        if isinstance(page, TablePage) and page.time is not None:
            as_of = AsOf(page.time, f"that {page.tab.noun}")
        elif line and line.time is not None:
            as_of = AsOf(line.time, f"packet {self.messages.list.packet(line)}")
        else:
            self.say("Choose a message that has a time first")
            return
        self.wind_back(None if as_of == self.as_of else as_of)

    def action_clock(self) -> None:
        line = self.messages.list.line
        self.clock.turn((line.packet, line.time) if line and line.time is not None else None)
        self.rate.on_resize()  # Another zone may need dates, or need them no longer.
        self.messages.link_panes()
        for widget in self.page.panes:
            widget.refresh()
        if isinstance(self.page, TablePage):
            self.page.show_details()
        if self.clock.is_relative:
            self.say(f"Times of messages are seconds {self.clock.name}")
        else:
            self.say(f"Times are {self.clock.name}")

    def action_copy(self) -> None:
        self.copy(self.focused.copied() if isinstance(self.focused, Pane) else "")

    def action_help(self) -> None:
        self.push_screen(Sheet("Keys", help_lines()))


def run_viewer(engine: Engine, selection: Selection, side_files: Sequence[str] = ()) -> None:
    """`side_files` are inputs too, which an export must not overwrite."""
    gc.freeze()
    gc.set_threshold(GC_THRESHOLD)
    browser = Browser(engine)
    try:
        browser.check(selection)
        viewer = Viewer(browser, selection, side_files)
        with on_the_terminal():
            viewer.run()
    finally:
        browser.close()
    if browser.loader.loading.error and not len(browser.everything):
        raise browser.loader.loading.error
    if viewer.return_code:
        sys.exit(viewer.return_code)
