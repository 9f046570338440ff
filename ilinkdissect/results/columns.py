"""Turn columns of int64 into columns of record values."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.sides import SIDES as SIDES
from ilinkdissect.model.table import Column, ColumnType
from ilinkdissect.model.values import decimal_text
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import view
from ilinkdissect.native.text import rfc_3339
from ilinkdissect.wire.columns import NO_TIME

NO_ID = NONE % 2**64

Source = Callable[[slice], Ints]  # gives a column's numbers for a part of a result's rows


class Chosen(NamedTuple):
    """What a selection comes to in an analysis. None is no limit."""

    orders: Mask | None = None
    messages: Mask | None = None  # those that pass the filter and the times
    times: tuple[int, int] | None = None  # set if the times are all that limits the messages
    ids: Ints | None = None  # MessageCol.ID by message, unless they are the same

    def has_orders(self, orders: Ints) -> Mask:
        return np.ones(len(orders), np.bool_) if self.orders is None else self.orders[orders]

    def has_messages(self, messages: Ints) -> Mask:
        return np.ones(len(messages), np.bool_) if self.messages is None else self.messages[messages]

    def all_messages(self, orders: Orders) -> Mask | None:
        """Return the messages that pass the filter and the times, and are of the named orders."""
        if self.orders is None:
            return self.messages
        return orders.messages_of(self.orders) & (True if self.messages is None else self.messages)

    def indexes(self, messages: Ints | Sequence[int]) -> list[int]:
        rows = distinct(np.asarray(messages, np.int64))
        found: list[int] = (rows if self.ids is None else self.ids[rows]).tolist()
        return found


def of(table: Ints, rows: Ints, column: int) -> Source:
    """Return the source that reads one column in some rows of a table."""
    return lambda part: table[:, column][rows[part]]


def coded(kind: ColumnType, source: Source, value: Callable[[int], Any]) -> Column:
    """Work out each distinct value once. NONE is null."""

    def values(part: slice) -> list[Any]:
        numbers = source(part).astype(np.int64)
        codes = distinct(numbers)
        known = (None if code == NONE else value(code) for code in codes.tolist())
        found: list[Any] = np.fromiter(known, object, len(codes))[codes.searchsorted(numbers)].tolist()
        return found

    return Column(kind, values, source, value)


def integers(source: Source) -> Column:
    def values(part: slice) -> list[int | None]:
        numbers = source(part).astype(np.int64)
        found: list[int | None] = numbers.tolist()
        for place in np.flatnonzero(numbers == NONE).tolist():
            found[place] = None
        return found

    return Column("integer", values, source)


def counters(source: Source) -> Column:
    """For integers that seldom repeat, and are never null."""
    return Column("integer", lambda part: source(part).tolist(), source)


def prices(source: Source) -> Column:
    return coded("price", source, decimal_text)._replace(spell=None)


def time_texts(nanoseconds: Ints) -> list[str | None]:
    texts: list[str | None] = list(rfc_3339(view(nanoseconds)))
    for place in np.flatnonzero(nanoseconds <= NO_TIME).tolist():
        texts[place] = None
    return texts


def places(analysis: Analysis, messages: Source) -> dict[str, Column]:
    """Return `file`, `packet` and `time` of some messages."""
    index, inputs = analysis.index, analysis.reading.inputs

    def times(part: slice) -> Ints:
        return index["time"][messages(part)]

    return {
        "file": coded("text", lambda part: index["file"][messages(part)], lambda file: inputs[file].name),
        "packet": counters(lambda part: index.packet_numbers(messages(part))),
        "time": Column("time", lambda part: time_texts(times(part)), times),
    }


def order_ids(analysis: Analysis, source: Source) -> Column:
    def values(part: slice) -> list[str | None]:
        keys = source(part)
        if analysis.spellings.spelled:
            return list(map(analysis.spellings.text, keys.tolist()))
        unsigned = keys.astype(np.uint64).tolist()  # An ID may be above the range of int64.
        return [None if key == NO_ID else str(key) for key in unsigned]

    return Column("id", values, None if analysis.spellings.spelled else source)


def instrument_columns(analysis: Analysis, securities: Source) -> dict[str, Column]:
    return {
        "security_id": coded("integer", securities, analysis.spellings.security_id),
        "symbol": coded("text", securities, analysis.spellings.symbol),
    }
