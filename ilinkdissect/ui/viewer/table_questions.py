"""What the prompt can ask on a table's tab: a filter on its rows, and a column to sort by."""

from contextlib import suppress

from ilinkdissect.model.errors import FilterError, UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.ui.viewer.backend.completion import Completion
from ilinkdissect.ui.viewer.prompt import PromptQuestion
from ilinkdissect.ui.viewer.questions import FilterCommand
from ilinkdissect.ui.viewer.sorting import sort_word
from ilinkdissect.ui.viewer.tab import Sorting
from ilinkdissect.ui.viewer.table_page import TablePage


class RowFilterCommand:
    """The `/` key on a table. What is no filter on its rows is taken as the Messages tab would take it."""

    def __init__(self, page: TablePage, on_messages: FilterCommand, history: list[str]) -> None:
        self.page = page
        self.browser = page.browser
        self.on_messages = on_messages
        self.question = PromptQuestion("Filter", self._explain, self._apply, self._complete, history)

    def _check(self, text: str) -> str:
        return self.page.tables.check(self.page.question._replace(where=text))

    def _explain(self, text: str) -> str:
        if not text:
            return f"Type a filter such as {self.page.tab.example}. Enter now shows every row."
        try:
            added = self._check(text)
        except FilterError as mistake:
            if self.browser.named_order(text):
                return self.on_messages.explain(text)
            try:
                self.browser.check(Selection(filter=text))
            except FilterError as other:  # The reading that got further is likelier to be the one meant.
                raise (other if other.position > mistake.position else mistake) from None
            return "That is a filter on messages. Enter keeps, on every tab, the rows that have a match."
        return f"Enter adds up only the {added} that pass" if added else "Enter keeps the rows that pass"

    def _apply(self, text: str) -> None:
        self.question.remember(text)
        if text:
            with suppress(FilterError):
                self._check(text)
                self.page.filter_by(text)
                return
        elif self.page.question.where:
            self.page.filter_by("")
            return
        self.on_messages.apply(text)

    def _complete(self, text: str) -> Completion:
        prepared = self.page.rows.prepared
        own = self.page.tables.complete(self.page.question, text, prepared.whole if prepared else None)
        return own if own.words else self.browser.complete(text)


class SortCommand:
    """The `s` key: sort by a column, or by a key that has none."""

    def __init__(self, page: TablePage) -> None:
        self.page = page
        self._names = {sort_word(heading): heading for heading in page.rows.shown_headings}
        headings = {key: heading for heading, key in page.tab.sort_keys.items() if isinstance(key, str)}
        for key in page.tables.keys(page.question):
            self._names.setdefault(key, headings.get(key, key))
        self.question = PromptQuestion("Sort by", self._explain, self._sort, self._complete)

    def _matching(self, text: str) -> list[str]:
        return [word for word in self._names if word.startswith(sort_word(text.removeprefix("-")))]

    def _sorting(self, text: str) -> Sorting:
        """The beginning of a name is enough, since the hint says which one it is taken for."""
        word, matching = sort_word(text.removeprefix("-")), self._matching(text)
        if not matching:
            raise UsageError(f"there is no such column; it can be {', '.join(self._names)}")
        return Sorting(self._names[word if word in matching else matching[0]], text.startswith("-"))

    def _explain(self, text: str) -> str:
        if not text:
            return "Type a column, with - before it for the largest first. Enter now resets."
        name, is_descending = self._sorting(text)
        return f"Enter sorts by {name}, the {'largest' if is_descending else 'smallest'} first"

    def _sort(self, text: str) -> None:
        self.page.sort_by(self._sorting(text) if text else None)

    def _complete(self, text: str) -> Completion:
        return Completion(int(text.startswith("-")), self._matching(text))
