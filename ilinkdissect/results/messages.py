"""Chosen columns of messages, as a table."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import MARKET_RECORD_KEYS, RECORD_KEYS, Coded, Envelope
from ilinkdissect.model.arrays import distinct
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.fields import TIME_KINDS, Kind
from ilinkdissect.model.table import Column, ColumnType, Table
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
from ilinkdissect.results.columns import time_texts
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

    def table(self, batch: Batch, envelope: Envelope, analysed: AnalysedColumn | None) -> Table:
        cells = self.picker.cells(batch)
        columns = {}
        for name in self.names:
            kind: ColumnType = "integer" if canonical(name) in NUMERIC_KEYS else "text"
            if name in self.fields:
                kind, values = self._field(cells, len(batch), *self.fields[name])
            elif canonical(name) in ("time", "sending_time"):
                kind, values = "time", time_texts(envelope.column(batch, canonical(name))[0])
            elif canonical(name) in EITHER_END:
                ends = (envelope.values(batch, key) for key in EITHER_END[canonical(name)])
                kind = "list"
                values = [None if pair[0] is None else list(pair) for pair in zip(*ends, strict=True)]
            elif analysed and canonical(name) in ANALYSED_COLUMNS:
                codes, value = analysed(batch, canonical(name))
                values = list(map(value, codes.tolist()))
            else:
                values = envelope.values(batch, canonical(name))
            columns[name] = Column(kind, values.__getitem__, has_times=name in self._time_fields)
        return Table(len(batch), columns)

    def cells_of(self, cells: Cells, rows: list[int], unknown_tag: int | None) -> Cells:
        """Return the cells of one name that have a value."""
        table = cells.table.array()
        is_mine = np.isin(table[:, CellCol.FIELD], rows, kind="table")
        is_mine &= table[:, CellCol.STATE] < CellState.NULL
        if unknown_tag is not None:
            is_mine &= has_tag(self.decoder.catalog, table, unknown_tag)
        return cells.subset(np.flatnonzero(is_mine))

    def _field(
        self, cells: Cells, count: int, rows: list[int], unknown_tag: int | None
    ) -> tuple[ColumnType, list[Any]]:
        catalog = self.decoder.catalog
        speller = self.decoder.speller
        own = self.cells_of(cells, rows, unknown_tag)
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
        is_sound = not (own.table.array()[:, CellCol.STATE] == CellState.MALFORMED).any()
        kinds = {catalog.fields[row].kind for row in distinct(own.table.array()[:, CellCol.FIELD]).tolist()}
        return "price" if is_sound and kinds <= set(SIGNED_KINDS) else "text", values
