"""Rows of results. Values are worked out a slice at a time, so that half a million rows cost little."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import Any, Literal, NamedTuple

from ilinkdissect.model.errors import UsageError

SLICE = 20_000
SEPARATOR = ";"  # between the values of a list, in flat text

# "text" may come from the wire; "id", "price" and "time" are strings of our own making.
ColumnType = Literal["integer", "flag", "text", "id", "price", "time", "list"]
Record = dict[str, Any]


class Column(NamedTuple):
    """One column of a table: its type, and how to work out a slice of its values."""

    type: ColumnType
    values: Callable[[slice], Sequence[Any]]
    # The int64 behind each value, if there is one. Without `spell`, the type says how it is written.
    numbers: Callable[[slice], Any] | None = None
    spell: Callable[[int], Any] | None = None
    has_times: bool = False  # Its texts are times, except where the wire has something else.
    # The values as flat text, in a TextColumn whose bytes are Latin-1, if that is quicker than `values`.
    flat: Callable[[slice], Any] | None = None


class TableContext(NamedTuple):
    """What the text of a table needs to know about the whole capture."""

    labels: Mapping[int, str]  # such as "ABC/64", by session number; a session that nothing names has none
    span: tuple[int, int]  # the first and last time, which are negative if no packet has one
    left_out: int = 0  # how many rows did not pass --where
    scope_note: str = ""  # a sentence, if the rows add up something other than what was selected


class Table:
    """The rows of `orders`, `fills` and the like. Iterating gives the records that `-T jsonl` prints."""

    def __init__(
        self,
        size: int,
        columns: Mapping[str, Column],
        messages_of: Callable[[int], Sequence[int]] | None = None,
    ) -> None:
        self._size, self._columns, self._messages_of = size, dict(columns), messages_of
        self._context: TableContext | None = None
        self._warnings: Sequence[str] = ()
        self._summary: Record = {}

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Record]:
        for start in range(0, self._size, SLICE):
            yield from self.records(start, start + SLICE)

    @property
    def types(self) -> dict[str, ColumnType]:
        return {name: column.type for name, column in self._columns.items()}

    def column(self, name: str, start: int = 0, stop: int | None = None) -> list[Any]:
        return list(self._columns[name].values(slice(start, stop)))

    def records(self, start: int = 0, stop: int | None = None) -> list[Record]:
        columns = [self.column(name, start, stop) for name in self._columns]
        return [dict(zip(self._columns, row, strict=True)) for row in zip(*columns, strict=True)]

    def select(self, names: Iterable[str]) -> "Table":
        """Return only these columns, in this order. Names ignore case."""
        known = {name.lower(): column for name, column in self._columns.items()}
        chosen = {}
        for name in names:
            if name.lower() not in known:
                from difflib import get_close_matches

                nearest = get_close_matches(name.lower(), known) or known
                raise UsageError(f"there is no column {name!r}; try {', '.join(nearest)}")
            chosen[name] = known[name.lower()]
        table = Table(self._size, chosen, self._messages_of)
        table._context = self._context
        return table

    def message_indexes(self, row: int) -> list[int]:
        """Return `Message.index` of each message behind a row."""
        return list(self._messages_of(row)) if self._messages_of else []

    def to_arrow(self) -> Any:
        """Return a `pyarrow.Table`, with IDs as uint64, prices as decimals and times in nanoseconds."""
        from ilinkdissect.model.arrow import columns_to_arrow

        return columns_to_arrow(self.types, self._slices)

    def _slices(self, name: str) -> Iterator[list[Any]]:
        for start in range(0, self._size, SLICE):
            yield self.column(name, start, start + SLICE)


def with_context(table: Table, context: TableContext) -> Table:
    table._context = context
    return table


def context_of(table: Table) -> TableContext | None:
    return table._context


def with_warnings(table: Table, warnings: Sequence[str]) -> Table:
    """Note what making the table brought to light. It joins the warnings of the answer."""
    table._warnings = warnings
    return table


def own_warnings(table: Table) -> Sequence[str]:
    return table._warnings


def with_summary(table: Table, summary: Record) -> Table:
    """Note what the table's text tells beside its rows, such as how many fills agreed."""
    table._summary = summary
    return table


def summary_of(table: Table) -> Record:
    return table._summary


def columns_of(table: Table) -> Mapping[str, Column]:
    return table._columns


def with_rows(
    table: Table, size: int, columns: Mapping[str, Column], messages_of: Callable[[int], Sequence[int]]
) -> Table:
    """Return a table with other rows, and all else that this one knows."""
    other = copy(table)
    other._size, other._columns, other._messages_of = size, dict(columns), messages_of
    return other


def table_of(records: Sequence[Record], types: Mapping[str, ColumnType], **more: Any) -> Table:
    def column(name: str) -> Column:
        return Column(types[name], lambda rows: [record[name] for record in records[rows]])

    return Table(len(records), {name: column(name) for name in types}, **more)
