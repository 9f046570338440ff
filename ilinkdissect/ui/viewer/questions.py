"""What the prompt can ask: a filter, a place to go to, and a file to export to."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ilinkdissect.export.output import check_target, open_output
from ilinkdissect.model.errors import FilterError, OutputError, UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.values import plural, time_text
from ilinkdissect.ui.viewer.backend.completion import Completion
from ilinkdissect.ui.viewer.backend.extracts import stepped
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.exporting import format_of, suffixes
from ilinkdissect.ui.viewer.messages_page import View
from ilinkdissect.ui.viewer.prompt import Question
from ilinkdissect.ui.viewer.table_page import TablePage

if TYPE_CHECKING:
    from ilinkdissect.ui.viewer.app import Viewer


def selection_title(selection: Selection) -> str:
    names = [*map(str, selection.order_ids), *selection.clordids]
    orders = f"order {' or '.join(names)}" if len(names) <= 3 else f"any of {len(names):,} orders"
    times = [
        f"{word} {time}"
        for word, time in (("from", selection.start), ("to", selection.end))
        if time is not None
    ]
    return ", ".join(filter(None, (orders * bool(names), selection.filter, " ".join(times))))


class Filtering:
    def __init__(self, app: "Viewer") -> None:
        self.app, self.browser = app, app.browser
        self.question = Question("Filter", self._explain, self.apply, self.browser.complete)

    def _explain(self, text: str) -> str:
        if not text:
            return "Type a filter such as Side == Buy, or paste an order's ID. Enter now shows every message."
        if order := self.browser.named_order(text):
            return f"Enter follows the order whose OrderID or ClOrdID is {order.clordids[0]}"
        self.browser.check(Selection(filter=text))
        return "Enter applies it"

    def apply(self, text: str) -> None:
        self.question.remember(text)
        if not text:
            self.app.messages.clear()
        elif order := self.browser.named_order(text):
            why = f"No order has the OrderID or ClOrdID {order.clordids[0]}.{self._as_filter(text)}"
            self.app.open_view(View(self.browser.select(order), f"Following {order.clordids[0]}", why))
        else:
            self.select(Selection(filter=text))

    def _as_filter(self, text: str) -> str:
        try:
            self.browser.check(Selection(filter=text))
        except FilterError as error:
            return f"\nAs a filter: {error.problem}" * ("did you mean" in error.problem)
        return ""

    def select(self, selection: Selection) -> None:
        """The tab stays, since a filter limits the tables too."""
        title = selection_title(selection)
        is_narrowed = selection != Selection(selection.order_ids, selection.clordids)
        is_typed = selection == Selection(filter=selection.filter)
        view = View(
            self.browser.select(selection),
            title,
            f"No message matches: {title}",
            title * is_typed,
            is_narrowed,
        )
        view.wanted = self.app.messages.list.message if self.app.messages.list.cursor else None
        self.app.messages.push(view)


class Going:
    def __init__(self, app: "Viewer") -> None:
        self.app, self.browser = app, app.browser
        self.question = Question("Go to", self._explain, self._go)

    def _file(self) -> str:
        line = self.app.messages.list.line
        return line.file if line else self.browser.capture.files[0]

    def _explain(self, text: str) -> str:
        if not text:
            return "Type a packet number, or a time such as 14:30:00.5"
        if number := self._packet(text):
            return f"Enter goes to packet {number} of {self._file()}"
        zone = self.app.clock.zone
        return f"Enter goes to {time_text(self.browser.time(text, zone), zone)}"

    def _packet(self, text: str) -> int | None:
        digits = text.replace(",", "")
        return max(1, int(digits)) if re.fullmatch(r"[0-9]{1,9}", digits) else None  # Ten are epoch seconds.

    def _go(self, text: str) -> None:
        self.question.remember(text)
        if number := self._packet(text):
            self._arrive(self.browser.first_from_packet(self._file(), number), number)
        elif text:
            self.to_time(self.browser.time(text, self.app.clock.zone))

    def to_time(self, time: int) -> None:
        self._arrive(self.browser.first_from_time(time), None)

    def _arrive(self, message: int | None, packet: int | None) -> None:
        """A time is looked for among what is listed. A packet is shown even if it is not listed."""
        page = self.app.messages
        self.app.action_tab("messages")
        page.poll()
        if message is not None and packet:
            page.go_to(message)
            if page.list.line and page.list.line.packet != packet:
                self.app.say(f"No message ends in packet {packet}, so this is the next")
            return
        row = page.list.count if message is None else page.view.listing.row_from(message)
        page.list.jump(row)
        if row >= page.list.count:
            self.app.say(
                "That is after the last message" + " so far" * (not self.browser.loader.loading.is_done)
            )


class Exporting:
    def __init__(self, app: "Viewer", protected: list[str]) -> None:
        self.app, self.browser, self._protected = app, app.browser, protected
        self.question = Question("Export to", self._explain, self._export, self._complete)

    @property
    def _is_table(self) -> bool:
        return isinstance(self.app.page, TablePage)

    def suggestion(self) -> str:
        return f"{self.app.page.id}{suffixes(self._is_table)[0]}"

    def _complete(self, text: str) -> Completion:
        stem, suffix = os.path.splitext(text)  # noqa: PTH122 The name stays as it was typed.
        known = suffixes(self._is_table)
        if suffix in known:
            return Completion(len(stem), known[known.index(suffix) + 1 :] + known[: known.index(suffix) + 1])
        return Completion(len(stem), [ending for ending in known if ending.startswith(suffix)])

    def _subject(self) -> str:
        page, rows, loading = self.app.page, self.app.messages.list, self.browser.loader.loading
        if isinstance(page, TablePage):
            count, noun, is_partial = page.rows.count, page.tab.noun, not loading.is_done
        elif rows.marks:
            count, noun, is_partial = len(rows.marks), "marked message", False
        else:
            count = rows.count
            noun = "message"
            is_partial = not (loading.is_done and rows.listing.is_complete)
        if not count:
            raise UsageError("there is nothing to export")
        return plural(count, noun) + " (only those found so far)" * is_partial

    def _explain(self, text: str) -> str:
        subject, name = self._subject(), os.path.expanduser(text)  # noqa: PTH111 An unknown user is no error.
        chosen = format_of(name, self._is_table)
        try:
            check_target(name, self._protected)
        except OutputError as error:  # The name is in view, and would leave no room for the cause.
            raise OutputError(str(error).removeprefix(f"{name}: ")) from None
        verb = "REPLACES that file with" if Path(name).exists() else "writes"
        return f"Enter {verb} {subject}, as {chosen.name}"

    def _export(self, text: str) -> None:
        self.question.remember(text)
        subject, name = self._subject(), os.path.expanduser(text)  # noqa: PTH111
        write = self._writer(name)

        def work(task: Task[str]) -> str:
            with open_output(name, self._protected) as file:
                notes = write(task, file) or ()
                task.step(1)
            return "; ".join([f"Wrote {subject} to {text}", *notes])

        self.app.wait_for(self.browser.crew.start(work), "Writing", self.app.say)

    def _writer(self, name: str) -> Callable[[Task[str], BinaryIO], list[str] | None]:
        page, rows, chosen = self.app.page, self.app.messages.list, format_of(name, self._is_table)
        if isinstance(page, TablePage) and page.rows.prepared and (write_table := chosen.write_table):
            table = page.rows.prepared.table
            return lambda task, file: write_table(stepped(table, task), file)
        ids = np.array(sorted(rows.marks)) if rows.marks else rows.listing.ids(0, rows.count)
        return lambda task, file: chosen.write_messages(self.browser.extract(ids, task), file)
