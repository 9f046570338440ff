"""What the prompt can ask: a filter, a place to go to, and a file to export to."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ilinkdissect.export.output import check_target, open_output
from ilinkdissect.model.errors import FilterError, OutputError, UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.values import plural, time_text
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.completion import Completion
from ilinkdissect.ui.viewer.backend.extracts import stepped
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.clock import AsOf
from ilinkdissect.ui.viewer.exporting import format_of, suffixes
from ilinkdissect.ui.viewer.messages_page import MessagesPage
from ilinkdissect.ui.viewer.prompt import PromptQuestion
from ilinkdissect.ui.viewer.shell import Shell
from ilinkdissect.ui.viewer.table_page import TablePage
from ilinkdissect.ui.viewer.view import View

MAX_NAMED_ORDERS = 3


def selection_title(selection: Selection) -> str:
    names = [*map(str, selection.order_ids), *selection.clordids]
    orders = ""
    if len(names) > MAX_NAMED_ORDERS:
        orders = f"any of {len(names):,} orders"
    elif names:
        orders = f"order {' or '.join(names)}"
    times = [
        f"{word} {time}"
        for word, time in (("from", selection.start), ("to", selection.end))
        if time is not None
    ]
    return ", ".join(filter(None, (orders, selection.filter, " ".join(times))))


class FilterCommand:
    """The `/` key: apply a display filter, or follow the order whose ID was typed."""

    def __init__(self, shell: Shell, messages: MessagesPage) -> None:
        self.shell = shell
        self.messages = messages
        self.browser = messages.browser
        self.question = PromptQuestion("Filter", self.explain, self.apply, self.browser.complete)

    def explain(self, text: str) -> str:
        if not text:
            return "Type a filter such as Side == Buy, or paste an order's ID. Enter now shows every message."
        if order := self.browser.named_order(text):
            return f"Enter follows the order whose OrderID or ClOrdID is {order.clordids[0]}"
        self.browser.check(Selection(filter=text))
        return "Enter applies it"

    def apply(self, text: str) -> None:
        self.question.remember(text)
        if not text:
            self.messages.clear()
        elif order := self.browser.named_order(text):
            why = f"No order has the OrderID or ClOrdID {order.clordids[0]}.{self._as_filter(text)}"
            self.shell.open_view(View(self.browser.select(order), f"Following {order.clordids[0]}", why))
        else:
            self.select(Selection(filter=text))

    def _as_filter(self, text: str) -> str:
        try:
            self.browser.check(Selection(filter=text))
        except FilterError as error:
            if "did you mean" in error.problem:
                return f"\nAs a filter: {error.problem}"
        return ""

    def select(self, selection: Selection) -> None:
        """The tab stays, since a filter limits the tables too."""
        title = selection_title(selection)
        is_narrowed = selection != Selection(selection.order_ids, selection.clordids)
        is_typed = selection == Selection(filter=selection.filter)
        view = View(
            self.browser.select(selection),
            title,
            why_empty=f"No message matches: {title}",
            filter=title if is_typed else "",
            limits_tables=is_narrowed,
        )
        view.wanted = self.messages.list.message if self.messages.list.cursor else None
        self.messages.push(view)


class GoToCommand:
    """The `:` key: go to a packet number or a time, on the tab that is showing."""

    def __init__(
        self, shell: Shell, messages: MessagesPage, current_page: Callable[[], MessagesPage | TablePage]
    ) -> None:
        self.shell = shell
        self.messages = messages
        self.browser = messages.browser
        self._current_page = current_page
        self.question = PromptQuestion("Go to", self._explain, self._go)

    def _file(self) -> str:
        line = self.messages.list.line
        return line.file if line else self.browser.engine.files[0]

    def _explain(self, text: str) -> str:
        if not text:
            return "Type a packet number, or a time such as 14:30:00.5"
        if number := self._packet(text):
            return f"Enter goes to packet {number} of {self._file()}"
        zone = self.messages.clock.zone
        return f"Enter goes to {time_text(self.browser.time(text, zone), zone)}"

    def _packet(self, text: str) -> int | None:
        digits = text.replace(",", "")
        return max(1, int(digits)) if re.fullmatch(r"[0-9]{1,9}", digits) else None  # Ten are epoch seconds.

    def _go(self, text: str) -> None:
        self.question.remember(text)
        page, number = self._current_page(), self._packet(text)
        if number and isinstance(page, TablePage):
            self._to_row_of_packet(page, number)
        elif number:
            self._arrive(self.browser.first_from_packet(self._file(), number), number)
        elif text:
            self.to_time(self.browser.time(text, self.messages.clock.zone))

    def _to_row_of_packet(self, page: TablePage, number: int) -> None:
        """Rows that have no packet, or are of several files, are found by the packet's time."""
        if len(self.browser.engine.files) == 1 and "packet" in page.tables.keys(page.question):
            page.go_to("packet", number)
            return
        message = self.browser.first_from_packet(self._file(), number)
        time = None if message is None else self.browser.block(np.array([message]))[0].time
        self.to_time(self.browser.loader.extent.last_time + 1 if time is None else time)

    def to_time(self, time: int) -> None:
        page = self._current_page()
        if not isinstance(page, TablePage):
            self._arrive(self.browser.first_from_time(time), None)
        elif page.tab.time_key:
            page.go_to(page.tab.time_key, time)
        else:  # Its rows have no times, but they all stood somehow at this one.
            self.shell.wind_back(AsOf(time, "the time that you chose"))

    def _arrive(self, message: int | None, packet: int | None) -> None:
        """A time is looked for among what is listed. A packet is shown even if it is not listed."""
        page = self.messages
        page.poll()
        if message is not None and packet:
            page.go_to(message)
            if page.list.line and page.list.line.packet != packet:
                self.shell.say(f"No message ends in packet {packet}, so this is the next")
            return
        row = page.list.count if message is None else page.view.listing.row_from(message)
        page.list.jump(row)
        if row >= page.list.count:
            so_far = "" if self.browser.loader.loading.is_done else " so far"
            self.shell.say(f"That is after the last message{so_far}")


class ExportCommand:
    """The `e` key: write what is showing to a file, which may be none of those that are `protected`."""

    def __init__(
        self,
        shell: Shell,
        browser: Browser,
        current_page: Callable[[], MessagesPage | TablePage],
        protected: list[str],
    ) -> None:
        self.shell = shell
        self.browser = browser
        self._current_page = current_page
        self._protected = protected
        self.question = PromptQuestion("Export to", self._explain, self._export, self._complete)

    @property
    def _is_table(self) -> bool:
        return isinstance(self._current_page(), TablePage)

    def suggestion(self) -> str:
        return f"{self._current_page().id}{suffixes(self._is_table)[0]}"

    def _complete(self, text: str) -> Completion:
        stem, suffix = os.path.splitext(text)  # noqa: PTH122 The name stays as it was typed.
        known = suffixes(self._is_table)
        if suffix in known:
            after = known.index(suffix) + 1  # Tab goes on from the ending that is there.
            return Completion(len(stem), known[after:] + known[:after])
        return Completion(len(stem), [ending for ending in known if ending.startswith(suffix)])

    def _subject(self) -> str:
        page = self._current_page()
        is_complete = self.browser.loader.loading.is_done
        if isinstance(page, TablePage):
            count, noun = len(page.rows.prepared.whole) if page.rows.prepared else 0, page.tab.noun
        elif page.list.marks:
            count, noun = len(page.list.marks), "marked message"
            is_complete = True
        else:
            count, noun = page.list.count, "message"
            is_complete = is_complete and page.list.listing.is_complete
        if not count:
            raise UsageError("there is nothing to export")
        subject = plural(count, noun)
        return subject if is_complete else f"{subject} (only those found so far)"

    def _explain(self, text: str) -> str:
        subject = self._subject()
        name = os.path.expanduser(text)  # noqa: PTH111 An unknown user is no error.
        chosen = format_of(name, self._is_table)
        try:
            check_target(name, self._protected)
        except OutputError as error:  # The name is in view, and would leave no room for the cause.
            raise OutputError(str(error).removeprefix(f"{name}: ")) from None
        verb = "REPLACES that file with" if Path(name).exists() else "writes"
        return f"Enter {verb} {subject}, as {chosen.name}"

    def _export(self, text: str) -> None:
        self.question.remember(text)
        subject = self._subject()
        name = os.path.expanduser(text)  # noqa: PTH111
        write = self._writer(name)

        def work(task: Task[str]) -> str:
            with open_output(name, self._protected) as file:
                notes = write(task, file) or ()
                task.step(1)
            return "; ".join([f"Wrote {subject} to {text}", *notes])

        self.shell.wait_for(self.browser.pool.start(work), "Writing", self.shell.say)

    def _writer(self, name: str) -> Callable[[Task[str], BinaryIO], list[str] | None]:
        page = self._current_page()
        chosen = format_of(name, self._is_table)
        if isinstance(page, TablePage):
            prepared, write_table = page.rows.prepared, chosen.write_table
            # `_subject` has refused an empty table, and `format_of` a format that takes none.
            assert prepared is not None and write_table is not None
            return lambda task, file: write_table(stepped(prepared.whole, task), file)
        rows = page.list
        ids = np.array(sorted(rows.marks)) if rows.marks else rows.listing.ids(0, rows.count)
        return lambda task, file: chosen.write_messages(self.browser.extract(ids, task), file)
