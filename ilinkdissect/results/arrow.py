"""Messages as Arrow tables. All are surveyed before any is converted, so that one schema fits them all."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.decoder import WIDE_STRIDE, Decoder
from ilinkdissect.decode.envelope import (
    MARKET_RECORD_KEYS,
    RECORD_KEYS,
    Envelope,
    Value,
    kinds,
    split_type_key,
    versions,
)
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.arrow import TIME, arrow_table, pa, text_array
from ilinkdissect.model.fields import Kind
from ilinkdissect.query.names import ANALYSED, EITHER_END, canonical
from ilinkdissect.results.arrow_builder import CellSorter, ColumnBuffer
from ilinkdissect.results.arrow_types import offsets, settle, take_array
from ilinkdissect.results.messages import AnalysedColumn, ColumnReader
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import protocols
from ilinkdissect.wire.columns import NO_TIME, MessageCol

KEY_TYPES = {
    "template": pa.uint16(), "version": pa.uint16(), "tcp.srcport": pa.uint16(), "tcp.dstport": pa.uint16(),
    "tcp.stream": pa.int64(), "session.id": pa.int64(), "packet": pa.int64(), "time": TIME,
    "sequence": pa.int64(), "sending_time": TIME, "udp.srcport": pa.uint16(), "udp.dstport": pa.uint16(),
}  # fmt: skip
VERSION_COUNT = 1 << 16  # An SBE version is a uint16.


class AllFields:
    """A column for each field of the kinds of message that were seen."""

    def __init__(self, decoder: Decoder) -> None:
        self.decoder = decoder
        self.root = ColumnBuffer()
        self.sorter = CellSorter(decoder, self.root)
        self.seen: set[int] = set()  # layouts: a type key and a version in one number
        catalog = decoder.catalog
        # Only the values of these can decide an SBE column's type.
        self.telling = decoder.pick(
            dict.fromkeys(catalog.rows(lambda f: f.kind in (Kind.TIME, Kind.DECIMAL)), 1)
        )

    def survey(self, batch: Batch) -> None:
        is_sbe = protocols.is_sbe(batch.messages[:, MessageCol.PROTOCOL])
        sbe_rows = np.flatnonzero(is_sbe)
        sbe = batch.view(sbe_rows)
        layouts = set(distinct(kinds(sbe) * VERSION_COUNT + versions(sbe)).tolist())
        for layout in sorted(layouts - self.seen):
            kind, version = divmod(layout, VERSION_COUNT)
            self._declare(self.root, self.decoder.catalog.root_rows(*split_type_key(kind)), version)
        self.seen |= layouts
        cells = self.telling.cells(sbe).table.array()
        is_odd = (cells[:, CellCol.STATE] == CellState.SET) & (
            (cells[:, CellCol.NUMBER] < 0) | (cells[:, CellCol.SCALE] != 0)
        )
        # FIX, and SBE with a value that may not fit its usual type, must be surveyed field by field.
        needs_walk = ~is_sbe
        needs_walk[sbe_rows[cells[is_odd, CellCol.ROW]]] = True
        if needs_walk.any():
            self.sorter.survey(self.decoder.everything.cells(batch.view(np.flatnonzero(needs_walk))))

    def _declare(self, owner: ColumnBuffer, rows: Sequence[int], version: int) -> None:
        catalog = self.decoder.catalog
        for row in rows:
            if catalog.fields[row].since <= version:
                column = owner.child(catalog.fields[row].name, row in catalog.members)
                column.fields.add(row)
                self._declare(column, catalog.members.get(row, ()), version)

    def settle(self) -> None:
        self.types = [settle(column, self.decoder.catalog) for column in self.root.children.values()]

    def add(self, batch: Batch, first_row: int) -> None:
        for start in range(0, len(batch), WIDE_STRIDE):
            cells = self.decoder.everything.cells(batch.view(slice(start, start + WIDE_STRIDE)))
            self.sorter.fill(cells, first_row + start)

    def take(self, count: int) -> dict[str, Any]:
        columns = zip(self.root.children.items(), self.types, strict=True)
        return {name: take_array(column, kind, count) for ((name, _), column), kind in columns}


class ChosenFields:
    """Fields by name, wherever they are in a message. One that is in a group, or repeats, is a list."""

    def __init__(self, reader: ColumnReader) -> None:
        self.reader = reader
        self.catalog = reader.decoder.catalog
        self.columns = {name: ColumnBuffer() for name in reader.fields}
        self.lengths: dict[str, list[Ints]] = {}  # of the lists in each row
        self.filled = dict.fromkeys(reader.fields, 0)

    def _cells(self, batch: Batch) -> dict[str, Cells]:
        cells = self.reader.picker.cells(batch)
        return {name: self.reader.cells_of(cells, *rows) for name, rows in self.reader.fields.items()}

    def survey(self, batch: Batch) -> None:
        for name, cells in self._cells(batch).items():
            self.columns[name].survey_all(cells)
            table = cells.table.array()
            if table[:, CellCol.ENTRY].any() or not np.diff(table[:, CellCol.ROW]).all():
                self.lengths[name] = []

    def settle(self) -> None:
        for name, column in self.columns.items():
            rows = self.reader.fields[name][0]
            column.fields = (
                column.fields or {row for row in rows if row < self.catalog.fix_start} or set(rows)
            )
        self.types = {name: settle(column, self.catalog) for name, column in self.columns.items()}

    def add(self, batch: Batch, first_row: int) -> None:
        for name, cells in self._cells(batch).items():
            messages = cells.table.array()[:, CellCol.ROW]
            rows = first_row + messages
            if name in self.lengths:
                self.lengths[name].append(np.bincount(messages, minlength=len(batch)))
                rows = self.filled[name] + np.arange(len(messages))
                self.filled[name] += len(messages)
            self.columns[name].put_all(rows, self.reader.decoder.speller, cells)

    def take(self, count: int) -> dict[str, Any]:
        return {name: self._array(name, count) for name in self.columns}

    def _array(self, name: str, count: int) -> Any:
        if name not in self.lengths:
            return take_array(self.columns[name], self.types[name], count)
        values = take_array(self.columns[name], self.types[name], self.filled[name])
        lengths = np.concatenate(self.lengths[name])
        self.lengths[name] = []
        self.filled[name] = 0
        return _lists(values, lengths)


class ArrowConverter:
    """Turns batches into Arrow tables that all have one schema.

    Call `survey` with every batch, then `settle`, then `add` each again and `take` tables as they fill.
    """

    def __init__(self, decoder: Decoder, chosen: ColumnReader | None) -> None:
        self.fields = ChosenFields(chosen) if chosen else AllFields(decoder)
        self.names = chosen.names if chosen else None
        usual = RECORD_KEYS + MARKET_RECORD_KEYS if decoder.catalog.market else RECORD_KEYS
        keys = [name for name in chosen.names if name not in chosen.fields] if chosen else usual
        self.keys = {name: KeyColumn(canonical(name)) for name in keys}
        self.has_fix = False
        self.count = 0

    def survey(self, batch: Batch) -> None:
        self.fields.survey(batch)
        self.has_fix |= bool(protocols.is_fix(batch.messages[:, MessageCol.PROTOCOL]).any())

    def settle(self) -> None:
        self.fields.settle()

    def add(self, batch: Batch, envelope: Envelope, analysed: AnalysedColumn) -> None:
        self.fields.add(batch, self.count)
        self.count += len(batch)
        for column in self.keys.values():
            column.add(batch, envelope, analysed)

    def take(self) -> Any:
        columns = {name: column.take(self.has_fix) for name, column in self.keys.items()}
        columns |= self.fields.take(self.count)
        self.count = 0
        return arrow_table({name: columns[name] for name in self.names or columns})


class KeyColumn:
    """One of a record's keys besides its fields. Each distinct value in a table is worked out once."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.ends = [KeyColumn(end) for end in EITHER_END.get(key, ())]
        self.runs: list[tuple[Envelope, Callable[[int], Value], list[Ints]]] = []

    def add(self, batch: Batch, envelope: Envelope, analysed: AnalysedColumn) -> None:
        for end in self.ends:
            end.add(batch, envelope, analysed)
        if self.ends:
            return
        coded = analysed(batch, self.key) if self.key in ANALYSED else envelope.column(batch, self.key)
        if not self.runs or self.runs[-1][0] is not envelope:  # Codes mean the same within one reading.
            self.runs.append((envelope, coded[1], []))
        self.runs[-1][2].append(coded[0].astype(np.int64))

    def take(self, has_fix: bool) -> Any:
        if self.ends:
            sources, targets = (end.take(has_fix) for end in self.ends)
            pairs = pa.concat_arrays([sources, targets]).take(
                np.arange(2 * len(sources)).reshape(2, -1).T.ravel()
            )
            has_ends = sources.is_valid().to_numpy(zero_copy_only=False)
            return _lists(pairs.drop_null(), np.where(has_ends, 2, 0))
        kind = None if self.key == "version" and has_fix else KEY_TYPES.get(self.key)
        arrays = [self._array(np.concatenate(codes), value, kind) for _, value, codes in self.runs]
        self.runs = []
        return arrays[0] if len(arrays) == 1 else pa.concat_arrays(arrays)

    def _array(self, codes: Ints, value: Callable[[int], Value], kind: Any) -> Any:
        if self.key in ("time", "packet", "sending_time", "sequence"):
            return pa.array(codes, kind, mask=codes == NO_TIME)
        coded = pa.array(codes).dictionary_encode()
        values = [value(code) for code in coded.dictionary.to_pylist()]
        return (text_array(values) if kind is None else pa.array(values, kind)).take(coded.indices)


def _lists(values: Any, lengths: Ints) -> Any:
    validity = pa.py_buffer(np.packbits(lengths > 0, bitorder="little"))
    buffers = [validity, offsets(lengths)]
    return pa.Array.from_buffers(pa.list_(values.type), len(lengths), buffers, children=[values])
