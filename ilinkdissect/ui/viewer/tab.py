"""What a table's tab is made from. `tabs` has one for each table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from rich.text import Text

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.table import Record, Table
from ilinkdissect.ui.text.orders import Instruments
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.viewer.backend.tasks import Task

SortKey = str | Callable[[Record], Any]  # one or more of the table's keys, or a function of a record


class Sorting(NamedTuple):
    """The order of a table's rows."""

    name: str  # a heading, or any key of the table
    is_descending: bool = False


class PreparedTable(NamedTuple):
    """A table that is ready to show."""

    table: Table
    whole: Table  # as the command has it, which differs if `table` is folded
    totals: str = ""
    summary: Sequence[Text] = ()  # goes below it, if its rows have no details
    order: Ints | None = None  # of its rows, if it is not the table's own
    firsts: Ints | None = None  # if it is folded, the first row of `whole` in each fold
    folds: Ints | None = None  # if it can be folded, the fold of each row of `whole`
    details: Callable[[Terminal, Record, Instruments], list[Text]] | None = (
        None  # if they need the other rows
    )


class Workbench(NamedTuple):
    """What a task needs to prepare a table."""

    terminal: Terminal
    instruments: Instruments
    task: Task[Any]
    is_folded: bool


class Tab(NamedTuple):
    """How one tab words, colours and sorts the records of its table."""

    noun: str
    headers: Sequence[str]  # ">" before one is for numbers
    cells: Callable[[Terminal, Record, Instruments], list[str]]
    style: Callable[[Record], str]
    details: Callable[[Terminal, Record, Instruments], list[Text]] | None
    title: Callable[[Record], str]  # of the listing of its messages
    prepare: Callable[[Table, Workbench], PreparedTable]
    example: str  # of a filter on its rows
    sort_keys: Mapping[str, SortKey] = {}  # by heading, where that is not the key's own name
    sorting: Sorting | None = None  # at first
    narrow: Sequence[str] = ()  # the headings that come first on a narrow screen
    time_key: str | None = "time"
    summary_title: str = ""
    command: str = ""  # that prints the table, if that is not the tab's name
    groupings: Sequence[str] = ()  # what --by can be

    @property
    def headings(self) -> list[str]:
        return [header.lstrip(">") for header in self.headers]
