"""The tables behind the tabs: of the whole capture or as of a moment, and filtered as by `--where`."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from ilinkdissect.engine.analysed import AnalysedCapture, Scope
from ilinkdissect.engine.tables import BOOK, TABLES, TableKind, make_table
from ilinkdissect.engine.where import Where
from ilinkdissect.model.errors import FilterError
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import (
    Table,
    context_of,
    own_warnings,
    summary_of,
    table_of,
    with_context,
    with_summary,
    with_warnings,
)
from ilinkdissect.native.memory import release_freed_memory
from ilinkdissect.query.names import canonical
from ilinkdissect.results.columns import Chosen
from ilinkdissect.results.subsets import subset
from ilinkdissect.ui.viewer.backend import completion
from ilinkdissect.ui.viewer.backend.analysed import FlaggedCapture
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.extracts import engine_for_task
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


def _book_choices() -> Mapping[str, Collection[str]]:
    from ilinkdissect.engine.books import CHOICES

    return CHOICES


def _blank_book(_: Scope) -> Table:
    from ilinkdissect.results.books import TYPES

    return table_of([], TYPES)


# The book is made from market data and not from an analysis, so its kind only says what can be asked of it.
KINDS = TABLES | {BOOK: TableKind(_blank_book, can_wind_back=True, choices=_book_choices)}


def can_wind_back(name: str) -> bool:
    return KINDS[name].can_wind_back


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
            nothing = self._browser.engine.analysed_nothing(KINDS[name].needs_checks)
            options = TableQuestion(name, by=by).options
            self._blanks[name, by] = KINDS[name].make(Scope(nothing, Chosen()), **options)
        return self._blanks[name, by]

    def _where(self, question: TableQuestion) -> Where:
        return Where(question.where, self._browser.time, KINDS[question.name].choices())

    def check(self, question: TableQuestion) -> str:
        """Return what the filter chooses among, such as "fills", if not the rows. Or raise its mistake."""
        own = self._blank(question.name, question.by)
        if not (added := KINDS[question.name].adds_up):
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
        kind = KINDS[question.name]
        keys = dict.fromkeys(
            [*(self._blank(kind.adds_up).types if kind.adds_up else ()), *self.keys(question)]
        )

        def values(name: str) -> list[str]:
            key = canonical(name)
            return list(kind.choices().get(key) or (completion.row_words(shown, key) if shown else ()))

        return completion.complete_among(text, lambda: keys, values)

    def make(self, question: TableQuestion, added: str, analysed: FlaggedCapture, task: Task[Any]) -> Table:
        """`added` is what `check` returned. The table's warnings say why its filter may have kept nothing."""
        release_freed_memory()  # of the table that was made before
        chosen = Chosen(messages=None if question.within is None else analysed.mask_of(question.within.ids()))
        source = analysed if question.until is None else self._wound_back(question.until, analysed, task)
        where = self._where(question) if question.where else None
        if question.name == BOOK:
            table = self._books(question.until, source, task)
        else:
            table = make_table(
                question.name, Scope(source, chosen), where if added else None, **question.options
            )
        if where and not added and (context := context_of(table)):
            table = with_context(where.rows_of(table), context._replace(left_out=where.left_out))
        table.records(0, 1)  # The first row works out what all of them share.
        misses = [miss.removeprefix("--where: ") for miss in where.warnings] if where else []
        return with_warnings(table, [*own_warnings(table), *misses])

    def _books(self, until: int | None, analysed: AnalysedCapture, task: Task[Any]) -> Table:
        """Its summary adds `ours` that work, and an instrument's `levels`, which no filter narrows."""
        from ilinkdissect.engine.books import price_books

        table, _ = price_books(engine_for_task(self._browser.engine, task), Selection(end=until), None)
        scope = Scope(analysed, Chosen())
        orders, quotes = (make_table(name, scope, statuses=["working"]) for name in ("orders", "quotes"))
        ours = [*(order for order in orders if not order["is_quote"]), *quotes]

        @cache
        def levels(security: int) -> Table:
            securities = np.array(table.column("security_id"))
            return subset(table, np.flatnonzero(securities == security))

        return with_summary(table, summary_of(table) | {"levels": levels, "ours": ours})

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
