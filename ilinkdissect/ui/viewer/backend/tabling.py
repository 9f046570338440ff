"""The tables behind the tabs: of the whole capture or as of a moment, and filtered as by `--where`."""

from contextlib import suppress
from threading import Lock
from typing import Any, NamedTuple

from ilinkdissect.engine.analysed import AnalysedCapture, Scope
from ilinkdissect.engine.tables import TABLES, make_table
from ilinkdissect.engine.where import Where
from ilinkdissect.model.errors import FilterError
from ilinkdissect.model.table import Table, context_of, own_warnings, with_context, with_warnings
from ilinkdissect.native.memory import release_freed_memory
from ilinkdissect.query.names import canonical
from ilinkdissect.results.columns import Chosen
from ilinkdissect.ui.viewer.backend import completion
from ilinkdissect.ui.viewer.backend.analysed import FlaggedCapture
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.listing import Listing
from ilinkdissect.ui.viewer.backend.tasks import Task


class TableQuestion(NamedTuple):
    """What a tab asks for."""

    name: str  # of the command that prints the table
    where: str = ""
    within: Listing | None = None  # Only the rows that these messages have a part in are wanted.
    until: int | None = None  # as --at
    by: str | None = None  # as --by

    @property
    def options(self) -> dict[str, Any]:
        return {"by": self.by} if self.by else {}


def can_wind_back(name: str) -> bool:
    return TABLES[name].can_wind_back


class Tables:
    """Makes tables when they are first asked for. `make` is for a task, and the rest for the screen."""

    def __init__(self, browser: Browser) -> None:
        self._browser = browser
        self._blanks: dict[tuple[str, str | None], Table] = {}
        self._earlier: tuple[tuple[int, int], AnalysedCapture] | None = None  # with its size and its time
        self._winding = Lock()

    def _blank(self, name: str, by: str | None = None) -> Table:
        """Return a table that has its keys, and no rows."""
        if (name, by) not in self._blanks:
            nothing = self._browser.engine.analysed_nothing(TABLES[name].needs_checks)
            options = TableQuestion(name, by=by).options
            self._blanks[name, by] = make_table(name, Scope(nothing, Chosen()), **options)
        return self._blanks[name, by]

    def _where(self, question: TableQuestion) -> Where:
        return Where(question.where, self._browser.time, TABLES[question.name].choices())

    def check(self, question: TableQuestion) -> str:
        """Return what the filter chooses among, such as "fills", if not the rows. Or raise its mistake."""
        own = self._blank(question.name, question.by)
        if not (added := TABLES[question.name].adds_up):
            self._where(question)(own)
            return ""
        try:
            self._where(question)(self._blank(added))
        except FilterError:
            with suppress(FilterError):  # Keys such as `net` belong to the sums.
                self._where(question)(own)
                return ""
            raise
        return added

    def keys(self, question: TableQuestion) -> list[str]:
        return list(self._blank(question.name, question.by).types)

    def complete(self, question: TableQuestion, text: str, shown: Table | None) -> completion.Completion:
        """Offer keys, and the values that a key has in the first rows of the table that is `shown`."""
        kind = TABLES[question.name]
        keys = dict.fromkeys(
            [*(self._blank(kind.adds_up).types if kind.adds_up else ()), *self.keys(question)]
        )

        def values(name: str) -> list[str]:
            key = canonical(name)
            return list(kind.choices().get(key) or (completion.row_words(shown, key) if shown else ()))

        return completion.complete_among(text, lambda: keys, values)

    def make(self, question: TableQuestion, added: str, analysed: FlaggedCapture, task: Task[Any]) -> Table:
        """`added` is what `check` returned. The table's warnings say why its filter may have kept nothing."""
        chosen = Chosen(messages=None if question.within is None else analysed.mask_of(question.within.ids()))
        source = analysed if question.until is None else self._wound_back(question.until, analysed, task)
        where = self._where(question) if question.where else None
        is_on_sums = bool(TABLES[question.name].adds_up) and not added
        table = make_table(
            question.name, Scope(source, chosen), None if is_on_sums else where, **question.options
        )
        if where and is_on_sums and (context := context_of(table)):
            table = with_context(where.rows_of(table), context._replace(left_out=where.left_out))
        table.records(0, 1)  # The first row works out what all of them share.
        misses = [miss.removeprefix("--where: ") for miss in where.warnings] if where else []
        return with_warnings(table, [*own_warnings(table), *misses])

    def _wound_back(self, until: int, analysed: FlaggedCapture, task: Task[Any]) -> AnalysedCapture:
        """It takes a second analysis, which the tabs share."""
        task.wait_until(lambda: self._winding.acquire(blocking=False))
        try:
            earlier = self._earlier
            if earlier is None or earlier[0] != (analysed.size, until):
                earlier = None
                self.forget_the_past()
                release_freed_memory()
                engine = self._browser.loader.spilled(task, analysed.extent)
                earlier = self._earlier = (analysed.size, until), engine.analyse(False, until)[0]
            return earlier[1]
        finally:
            self._winding.release()

    def forget_the_past(self) -> None:
        self._earlier = None
