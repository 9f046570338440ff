"""Chosen columns of messages, as a table."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState, FieldCol
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import MARKET_RECORD_KEYS, RECORD_KEYS, Coded, Envelope
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.fields import TIME_KINDS, Kind
from ilinkdissect.model.table import Column, ColumnType, Table
from ilinkdissect.native.rows import view
from ilinkdissect.native.text import rfc_3339
from ilinkdissect.query.literals import nearest
from ilinkdissect.query.names import (
    EITHER_END,
    ORDER_KEYS,
    all_names,
    canonical,
    field_rows,
    has_tag,
    key_names,
    market_advice,
)
from ilinkdissect.results.field_texts import FieldTexts
from ilinkdissect.store.batch import Batch

DEFAULT_FIELDS = """SeqNum MsgSeqNum ClOrdID OrigClOrdID OrderID ExecID SecurityID Side OrdType TimeInForce
    OrderQty Price StopPx OrdStatus ExecType LastQty LastPx CumQty LeavesQty TransactTime Text"""
DEFAULT_COLUMNS = (*RECORD_KEYS, *DEFAULT_FIELDS.split())
MARKET_FIELDS = """MatchEventIndicator RptSeq MDUpdateAction MDEntryType MDPriceLevel MDEntryPx MDEntrySize
    MDDisplayQty"""
NUMERIC_KEYS = (
    "packet", "template", "sequence", "session.id", "tcp.stream",
    "tcp.srcport", "tcp.dstport", "udp.srcport", "udp.dstport",
)  # fmt: skip
SIGNED_KINDS = (Kind.SIGNED, Kind.PRICE, Kind.DECIMAL, Kind.FIX_INTEGER, Kind.FIX_QUANTITY, Kind.FIX_PRICE)
ANALYSED_COLUMNS = ("session.id", *ORDER_KEYS)

AnalysedColumn = Callable[[Batch, str], Coded]  # gives one of those for some messages


def default_columns(catalog: Catalog) -> tuple[str, ...]:
    """Return the columns of CSV when none is chosen. Those of market data come last."""
    if not catalog.market:
        return DEFAULT_COLUMNS
    fields = (
        name for name in MARKET_FIELDS.split() if name.lower() in catalog.by_name
    )  # --schema may lack some.
    return (*DEFAULT_COLUMNS, *MARKET_RECORD_KEYS, *fields)


class ColumnReader:
    """Reads the names that `-e` chose. A field that a message has several times gives a list."""

    def __init__(self, decoder: Decoder, names: Sequence[str]) -> None:
        self.decoder = decoder
        self.names = list(names)
        catalog = decoder.catalog
        self.fields: dict[str, tuple[list[int], int | None]] = {}
        for name in names:
            if canonical(name) not in key_names(catalog) or canonical(name) == "finding":
                self.fields[name] = field_rows(catalog, name)
                if not self.fields[name][0]:
                    known = [known for known in all_names(catalog) if known != "finding"]
                    hint = market_advice(catalog, name) or nearest(name, known)
                    raise UsageError(f"there is no field {name!r}{hint}")
        self.picker = decoder.pick({row: 1 for rows, _ in self.fields.values() for row in rows})
        self._time_fields = {
            name
            for name, (rows, _) in self.fields.items()
            if any(catalog.fields[row].kind in TIME_KINDS for row in rows)
        }
        self.needs_orders = any(canonical(name) in ORDER_KEYS for name in names)
        # Each name has a slot of `FieldTexts`, unless an earlier name has its field or it is an unknown tag.
        self._slots = np.full(len(catalog.fields), -1, np.int64)
        self._slot_of: dict[str, int] = {}
        for name, (rows, unknown_tag) in self.fields.items():
            if unknown_tag is None and (self._slots[rows] < 0).all():
                self._slots[rows] = self._slot_of[name] = len(self._slot_of)
        self._is_signed = np.isin(catalog.table[:, FieldCol.KIND], SIGNED_KINDS).astype(np.int64)

    def table(self, batch: Batch, envelope: Envelope, analysed: AnalysedColumn | None) -> Table:
        """Values become Python's objects only if they are asked for, which CSV does not do."""
        texts = FieldTexts(self.picker, batch, self._slots, self._is_signed)
        cells = cache(partial(self.picker.cells, batch))
        columns = {}
        for name in self.names:
            key = canonical(name)
            kind: ColumnType = "integer" if key in NUMERIC_KEYS else "text"
            if name in self.fields:
                column = self._field(name, len(batch), cells, texts)
            elif key in ("time", "sending_time"):
                column = _times(envelope.column(batch, key)[0])
            elif key in EITHER_END:
                ends = (envelope.values(batch, end) for end in EITHER_END[key])
                pairs = [None if pair[0] is None else list(pair) for pair in zip(*ends, strict=True)]
                column = Column("list", pairs.__getitem__)
            elif analysed and key in ANALYSED_COLUMNS:
                codes, value = analysed(batch, key)
                column = Column(kind, list(map(value, codes.tolist())).__getitem__)
            else:
                codes, value = envelope.column(batch, key)
                values = _lazily(partial(envelope.values, batch, key))
                column = Column(kind, values, codes.__getitem__, None if value is int else value)
            columns[name] = column._replace(has_times=name in self._time_fields)
        return Table(len(batch), columns)

    def cells_of(self, cells: Cells, rows: list[int], unknown_tag: int | None) -> Cells:
        """Return the cells of one name that have a value."""
        table = cells.table.array()
        is_mine = np.isin(table[:, CellCol.FIELD], rows, kind="table")
        is_mine &= table[:, CellCol.STATE] < CellState.NULL
        if unknown_tag is not None:
            is_mine &= has_tag(self.decoder.catalog, table, unknown_tag)
        return cells.subset(np.flatnonzero(is_mine))

    def _field(self, name: str, count: int, cells: Callable[[], Cells], texts: FieldTexts) -> Column:
        values = _lazily(lambda: self._values(self.cells_of(cells(), *self.fields[name]), count))
        if (slot := self._slot_of.get(name)) is not None:
            return Column(
                "price" if texts.is_all_signed(slot) else "text", values, flat=texts.column(slot).take
            )
        own = self.cells_of(cells(), *self.fields[name]).table.array()
        is_signed = self._is_signed[own[:, CellCol.FIELD]] & (own[:, CellCol.STATE] != CellState.MALFORMED)
        return Column("price" if is_signed.all() else "text", values)

    def _values(self, own: Cells, count: int) -> list[Any]:
        speller = self.decoder.speller
        values: list[Any] = [None] * count
        found = own.table.array()[:, CellCol.ROW].tolist(), speller.texts(own), speller.numbers(own)
        for row, text, is_number in zip(*found, strict=True):
            value = int(text or 0) if is_number else text
            old = values[row]
            if old is None:
                values[row] = value
            elif isinstance(old, list):
                old.append(value)
            else:
                values[row] = [old, value]
        return values


def _lazily(make: Callable[[], list[Any]]) -> Callable[[slice], list[Any]]:
    made: list[list[Any]] = []  # Every block makes dozens of these, and `cache` is slow to wrap a function.

    def values(rows: slice) -> list[Any]:
        if not made:
            made.append(make())
        return made[0][rows]

    return values


def _times(times: Ints) -> Column:
    def values(rows: slice) -> list[str | None]:
        texts = zip(times[rows].tolist(), rfc_3339(view(times[rows])), strict=True)
        return [text if time >= 0 else None for time, text in texts]

    return Column("time", values, times.__getitem__)
