"""The viewer's frame: tabs, the prompt, progress and notices round the page that is showing."""

import gc
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal

from ilinkdissect.api.capture import Capture
from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.values import plural, visible
from ilinkdissect.ui.text.terminal import SEVERITY_STYLES
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.bars import RateStrip, progress_bar, tab_bar
from ilinkdissect.ui.viewer.clock import Clock
from ilinkdissect.ui.viewer.keys import TABS, bindings, footer, help_lines
from ilinkdissect.ui.viewer.messages_page import MessagesPage, View
from ilinkdissect.ui.viewer.prompt import Prompt, Question
from ilinkdissect.ui.viewer.questions import Exporting, Filtering, Going
from ilinkdissect.ui.viewer.rows import Lines, Rows
from ilinkdissect.ui.viewer.sheet import Sheet
from ilinkdissect.ui.viewer.table_page import TablePage

T = TypeVar("T")
GARBAGE = 20_000  # objects between collections; unlike the commands, drawing makes many cycles
# Seconds.
POLL = 0.03
SLOW_POLL = 0.25  # for what changes all the time during a load
AFTER_KEY = 0.04  # for which loading stands still


class Awaited(NamedTuple):
    task: Task[Any]
    label: str
    arrive: Callable[[Any], None]


class Viewer(App[None]):
    CSS_PATH = "viewer.tcss"
    BINDINGS = bindings("app")
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    VERTICAL_BREAKPOINTS = [(0, "short"), (32, "tall")]  # noqa: RUF012

    def __init__(self, browser: Browser, selection: Selection, side_files: Sequence[str] = ()) -> None:
        super().__init__(ansi_color=True)  # Otherwise NO_COLOR turns the default colours to black on black.
        self.theme = "ansi-dark"  # The style sheet uses no colour of the theme, so it is as good on light.
        self.browser, self.clock, self._selection = browser, Clock(browser.zones, self._span), selection
        self.messages = MessagesPage(browser, self.clock)
        self.pages: dict[str, MessagesPage | TablePage] = {"messages": self.messages}
        self.pages |= {name: TablePage(name, browser, self.clock) for name in TABS[1:]}
        self.page: MessagesPage | TablePage = self.messages
        self.filtering, self.going = Filtering(self), Going(self)
        self.exporting = Exporting(self, [*browser.protected, *side_files])
        self.tabs, self.label, self.status, self.hints = map(Lines, ("tabs", "label", "status", "hints"))
        self.banner, self.keys = Lines("banner", 3), Lines("keys", 3)
        self.prompt, self.rate = Prompt(self.hints, self._answered), RateStrip(browser, self.clock)
        self.awaited: list[Awaited] = []
        self._notice: Text | None = None
        self._pane: Rows = self.messages.list  # to return to from the prompt
        self._seen: object = None
        self._due = 0.0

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
        self.set_interval(POLL, self.poll)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.MouseDown | events.MouseScrollDown | events.MouseScrollUp):
            self.browser.crew.make_way(AFTER_KEY)
            self._notice, self._due = self._notice if event.is_forwarded else None, 0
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
        browser, loader = self.browser, self.browser.loader
        if browser.crew.failure:
            raise browser.crew.failure
        if isinstance(loader.loading.error, InputError) and not len(browser.everything):
            self.exit()
        for awaited in [awaited for awaited in self.awaited if awaited.task.is_done]:
            self.awaited.remove(awaited)
            if awaited.task.error:
                self.say(str(awaited.task.error), "bold red")
            elif not awaited.task.is_cancelled:
                awaited.arrive(awaited.task.result)
        is_busy = not (loader.loading.is_done and browser.is_settled(self.messages.view.listing))
        if is_busy and self.messages.list.count >= self.messages.list.page and time.monotonic() < self._due:
            return
        self._due = time.monotonic() + SLOW_POLL
        self.messages.poll()
        if isinstance(self.page, TablePage):
            self.page.poll(self.limit)
        if self._seen != (seen := (loader.extent, browser.survey, loader.loading.is_done)):
            self._seen = seen
            self.rate.on_resize()
            self.banner.show(*map(self._warning, browser.warnings()))
        self.show_status()

    @property
    def limit(self) -> View | None:
        """The latest filter, which limits the tables."""
        return next((view for view in reversed(self.messages.trail) if view.limits_tables), None)

    def _warning(self, text: str) -> Text:
        text = text.removeprefix(f"{self.browser.capture.files[0]}: ").replace(
            "see `ilinkdissect findings`", "see Findings"
        )
        return Text(f" ! {visible(text[0].upper() + text[1:])}", "bold yellow")

    def _progress(self) -> Text:
        loader, page = self.browser.loader, self.page
        own = page.making if isinstance(page, TablePage) else page.view.listing.task
        tasks: list[tuple[str, Task[Any] | None]] = [
            (awaited.label, awaited.task) for awaited in self.awaited
        ]
        tasks += [
            ("Live" if loader.is_live else "Reading", loader.loading),
            ("Looking", own),
            ("Analysing", loader.analysing),
        ]
        for label, task in tasks:
            if task and not (task.is_done or task.is_waiting):
                return progress_bar(label, task.fraction)
        return Text()

    def show_status(self) -> None:
        page, rows, survey, width = self.page, self.messages.list, self.browser.survey, self.size.width
        view = self.limit if isinstance(page, TablePage) else page.view
        if isinstance(page, TablePage):
            count = plural(page.rows.count, page.tab.noun) * (page.rows.prepared is not None)
        else:
            count = f"{rows.count:,} of " * (rows.listing is not self.browser.everything)
            count += plural(len(self.browser.everything), "message") + f", {len(rows.marks):,} marked" * bool(
                rows.marks
            )
        status = (
            Text() if self.prompt.question else Text.assemble(" ", self._progress(), "  ", (count, "dim"))
        )
        self.status.styles.width = len(status) + 1
        self.status.show(status)
        if self.prompt.question:
            label = Text(f" {self.prompt.question.label}:", "bold")
        else:
            label = Text.assemble(
                (" / ", "bold"),
                (visible(view.title), "green")
                if view and view.title
                else ("Filter, or paste an order's ID", "dim"),
            )
            label.truncate(max(4, width - len(status) - 1), overflow="ellipsis")
            label.apply_meta({"@click": "app.filter"})
        self.label.styles.width = len(label) + 1 if self.prompt.question else "1fr"
        self.label.show(label)
        counts = {name: len(survey.finding_times[name]) if survey else 0 for name in SEVERITIES}
        badges = [
            Text(f" ({sum(counts.values()):,})", SEVERITY_STYLES[name]) for name in counts if counts[name]
        ]
        files = self.browser.capture.files
        name = visible(Path(files[0]).name) + f" and {len(files) - 1} more" * (len(files) > 1)
        self.tabs.show(tab_bar(str(page.id), {"findings": badges[0]} if badges else {}, name, width))
        self.rate.point_at(rows.line and rows.line.time)
        place = "table" if isinstance(page, TablePage) else "list" if self.focused is rows else "field"
        can_go_back = len(self.messages.trail) > 1 or page is not self.messages
        self.keys.show(
            self._notice or footer("prompt" if self.prompt.question else place, width, can_go_back)
        )

    # For the pages.

    def say(self, words: str, style: str = "bold") -> None:
        """It takes the footer's place until the next key."""
        self._notice = Text(f" {visible(words)} ", f"{style} reverse")
        self.show_status()

    def wait_for(self, task: Task[T], label: str, arrive: Callable[[Any], None]) -> None:
        self.awaited.append(Awaited(task, label, arrive))
        if not self.browser.survey and label == "Looking":
            self.say("That needs the analysis, which is under way. Esc cancels.")

    def open_view(self, view: View) -> None:
        view.from_tab = str(self.page.id)
        self.messages.push(view)
        self.action_tab("messages")

    def apply_filter(self, text: str) -> None:
        self.filtering.apply(text)

    def copy(self, text: str) -> None:
        """The terminal is asked to, by OSC 52. What is pasted later must be as harmless as what is shown."""
        lines = list(map(visible, text.split("\n"))) if text else []
        if lines:
            self.copy_to_clipboard("\n".join(lines))
        self.say(
            f"Copied {lines[0][:60] if len(lines) == 1 else plural(len(lines), 'line')}"
            if lines
            else "Nothing to copy"
        )

    # The prompt.

    def _ask(self, question: Question, text: str = "") -> None:
        if isinstance(self.focused, Rows):
            self._pane = self.focused
        self.screen.add_class("asking")
        self.prompt.ask(question, text)
        self.screen.set_focus(self.prompt)
        self.show_status()

    def _answered(self, question: Question, answer: str | None) -> None:
        if self.focused is self.prompt:
            self.screen.set_focus(self._pane)
        self.screen.remove_class("asking")
        if answer is not None:
            question.accept(answer)
        self.show_status()

    def action_filter(self) -> None:
        self._ask(self.filtering.question, self.limit.filter if self.limit else "")

    def action_go_to(self) -> None:
        self._ask(self.going.question)

    def action_export(self) -> None:
        self._ask(self.exporting.question, self.exporting.suggestion())

    def on_rate_strip_picked(self, event: RateStrip.Picked) -> None:
        self.going.to_time(event.nanoseconds)

    # Other keys.

    def action_tab(self, name: str) -> None:
        self.page = self.pages[name]
        for page in self.pages.values():
            page.display = page is self.page
        self._focus_pane(self.page.panes[0])
        self._due = 0
        self.poll()

    def action_pane(self, way: int) -> None:
        panes = self.page.panes
        place = next((place for place, pane in enumerate(panes) if pane is self.focused), 0)
        self._focus_pane(panes[(place + way) % len(panes)])

    def _focus_pane(self, pane: Rows) -> None:
        if self.messages.classes:
            self.messages.zoom(pane if pane in self.messages.panes else None)
        self.screen.set_focus(pane)

    def action_go_back(self) -> None:
        page = self.page
        if self.awaited:
            self.awaited.pop().task.cancel()
            self.say("Cancelled")
        elif isinstance(page, TablePage):
            if page.making and not page.making.is_done:
                page.forget()
            self.action_tab("messages")
        elif page.classes:
            page.zoom(None)
        elif len(page.trail) > 1:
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

    def action_clock(self) -> None:
        line = self.messages.list.line
        self.clock.turn((line.packet, line.time) if line and line.time is not None else None)
        self.rate.on_resize()  # Another zone may need dates, or need them no longer.
        for widget in self.page.panes:
            widget.refresh()
        if isinstance(self.page, TablePage):
            self.page.show_details()
        self.say(
            f"Times of messages are seconds {self.clock.name}"
            if self.clock.is_relative
            else f"Times are {self.clock.name}"
        )

    def action_copy(self) -> None:
        self.copy(self.focused.copied() if isinstance(self.focused, Rows) else "")

    def action_help(self) -> None:
        self.push_screen(Sheet("Keys", help_lines()))


@contextmanager
def _on_the_terminal() -> Iterator[None]:
    """Textual reads descriptor 0 and draws on 2. Either may be a pipe or a file, though 1 is the terminal."""
    saved = {descriptor: os.dup(descriptor) for descriptor in (0, 2) if not os.isatty(descriptor)}
    if saved:
        try:
            terminal = os.open("/dev/tty", os.O_RDWR)
        except OSError:
            raise UsageError("the viewer has no keyboard to read; -T text prints the messages") from None
        for descriptor in saved:
            os.dup2(terminal, descriptor)
        os.close(terminal)
    try:
        yield
    finally:
        for descriptor, original in saved.items():
            os.dup2(original, descriptor)
            os.close(original)


def run_viewer(capture: Capture, selection: Selection, side_files: Sequence[str] = ()) -> None:
    """`side_files` are inputs too, which an export must not overwrite."""
    gc.freeze()
    gc.set_threshold(GARBAGE)
    browser = Browser(capture)
    try:
        browser.check(selection)
        viewer = Viewer(browser, selection, side_files)
        with _on_the_terminal():
            viewer.run()
    finally:
        browser.close()
    if browser.loader.loading.error and not len(browser.everything):
        raise browser.loader.loading.error
    if viewer.return_code:
        sys.exit(viewer.return_code)
