"""Turn columns of int64 into columns of record values."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ilinkdissect.analysis.investigation import Investigation
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.table import Column, ColumnType
from ilinkdissect.model.values import decimal_text
from ilinkdissect.native import layout as n
from ilinkdissect.wire import layout as w

SIDES = {1: "buy", 2: "sell", 3: "buy", 4: "sell", 5: "sell", 6: "sell"}  # FIX has kinds of each.

Source = Callable[[slice], Ints]


class Chosen(NamedTuple):
    """What a selection comes to in an investigation. None is no limit."""

    orders: Mask | None = None
    messages: Mask | None = None  # those that pass the filter and the times
    times: tuple[int, int] | None = None  # set if the times are all that limits the messages
    ids: Ints | None = None  # M_ID by message, unless they are the same

    def has_orders(self, orders: Ints) -> Mask:
        return np.ones(len(orders), np.bool_) if self.orders is None else self.orders[orders]

    def has_messages(self, messages: Ints) -> Mask:
        return np.ones(len(messages), np.bool_) if self.messages is None else self.messages[messages]

    def indexes(self, messages: Ints | Sequence[int]) -> list[int]:
        rows = distinct(np.asarray(messages, np.int64))
        found: list[int] = (rows if self.ids is None else self.ids[rows]).tolist()
        return found


def of(table: Ints, rows: Ints, column: int) -> Source:
    return lambda part: table[:, column][rows[part]]


def coded(kind: ColumnType, source: Source, value: Callable[[int], Any]) -> Column:
    """Work out each distinct value once. NONE is null."""

    def values(part: slice) -> list[Any]:
        codes, places = np.unique(source(part), return_inverse=True)
        known = np.fromiter(
            (None if code == n.NONE else value(code) for code in codes.tolist()), object, len(codes)
        )
        found: list[Any] = known[places].tolist()
        return found

    return Column(kind, values)


def integers(source: Source) -> Column:
    def values(part: slice) -> list[int | None]:
        numbers = source(part).astype(np.int64)
        found: list[int | None] = np.where(numbers == n.NONE, None, numbers).tolist()  # type: ignore[call-overload]
        return found

    return Column("integer", values)


def prices(source: Source) -> Column:
    return coded("price", source, decimal_text)


def time_texts(nanoseconds: Ints) -> list[str | None]:
    texts = np.datetime_as_string(nanoseconds.astype("datetime64[ns]"), timezone="UTC").tolist()
    if len(texts) and nanoseconds.min() <= w.NO_TIME:
        return [
            text if time > w.NO_TIME else None for text, time in zip(texts, nanoseconds.tolist(), strict=True)
        ]
    return texts  # type: ignore[no-any-return]


def places(investigation: Investigation, messages: Source) -> dict[str, Column]:
    """Return `file`, `packet` and `time` of some messages."""
    index, inputs = investigation.index, investigation.reading.inputs
    return {
        "file": coded("text", lambda part: index["file"][messages(part)], lambda file: inputs[file].name),
        "packet": integers(lambda part: index["number"][messages(part)]),
        "time": Column("time", lambda part: time_texts(index["time"][messages(part)])),
    }


def order_ids(investigation: Investigation, source: Source) -> Column:
    def values(part: slice) -> list[str | None]:
        keys = source(part)
        texts: list[str | None] = list(map(str, keys.tolist()))
        for place in range(len(keys)) if investigation.spelled else np.flatnonzero(keys < 0).tolist():
            texts[place] = investigation.text(int(keys[place]))
        return texts

    return Column("id", values)


def instrument_columns(investigation: Investigation, securities: Source) -> dict[str, Column]:
    return {
        "security_id": coded(
            "integer", securities, lambda key: None if key in investigation.spelled else key
        ),
        "symbol": coded("text", securities, investigation.symbol),
    }
