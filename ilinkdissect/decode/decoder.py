"""The entry to the decoder: ask for some fields of a batch, and get cells or columns."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState, FieldCol
from ilinkdissect.decode.credentials.strays import Span, StrayFinder
from ilinkdissect.decode.credentials.suspects import StrayPrefilter
from ilinkdissect.decode.pivot import pivot
from ilinkdissect.decode.plan import Plan
from ilinkdissect.decode.sbe.direct_columns import DirectColumns
from ilinkdissect.decode.spelling import Speller
from ilinkdissect.decode.values import read_values, text_key
from ilinkdissect.decode.walk import Walker
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Field, FixTables, Kind, Template
from ilinkdissect.native.memory import scratch_table
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol

STRIDE = 384  # messages whose cells fit a core's cache
WIDE_STRIDE = 128  # likewise, if every field is wanted
BLANK = b"*"


class Decoder:
    """The field tables of one capture, ready to decode with. If `masks`, it hides credentials."""

    def __init__(
        self,
        templates: Mapping[int, Template],
        fix: FixTables,
        masks: bool = True,
        market: Mapping[int, Template] | None = None,
    ) -> None:
        self.catalog = Catalog(templates, fix, market)
        self.masks = masks
        self.constant_keys = np.zeros(len(self.catalog.fields), np.int64)  # by row of the catalog
        for row in np.flatnonzero(self.catalog.table[:, FieldCol.IS_CONSTANT]).tolist():
            if constant := self.catalog.fields[row].constant:
                self.constant_keys[row] = text_key(constant)

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.catalog)

    @cached_property
    def everything(self) -> "Picker":
        return Picker(self, Plan(self.catalog, None))

    def pick(
        self,
        slots: Mapping[int, int],
        spans: Collection[int] = (),
        checks_lengths: bool = False,
        checks_text: bool = False,
    ) -> "Picker":
        """Return a picker for some rows of the catalog. `Plan` explains the arguments."""
        return Picker(self, Plan(self.catalog, slots, spans, checks_lengths, checks_text))

    def slots(self, names: Mapping[str, int]) -> dict[int, int]:
        """Give every field of each name, in either dialect and inside a Drop Copy, that name's slot."""
        return {
            row: slot for name, slot in names.items() for row in self.catalog.by_name.get(name.lower(), ())
        }

    @cached_property
    def _secrets(self) -> "Picker":
        return self.pick(dict.fromkeys(self.catalog.rows(lambda field: field.secret), 1))

    def secret_spans(self, batch: Batch) -> list[tuple[int, int, int]]:
        """Return the message, offset in it and size of each credential, if they are masked."""
        if not self.masks:
            return []
        spans = []
        for cell in self._secrets.cells(batch).table.array().tolist():
            row = cell[CellCol.ROW]
            field = self.catalog.fields[cell[CellCol.FIELD]]
            size = cell[CellCol.LENGTH]
            if field.size and cell[CellCol.STATE] in (CellState.MASKED, CellState.NULL):
                size = field.size  # Old bytes may follow a NUL, so a fixed field is blanked whole.
            spans.append((row, cell[CellCol.START] - int(batch.messages[row, MessageCol.START]), size))
        return spans

    @cached_property
    def strays(self) -> StrayFinder:
        return StrayFinder(self.catalog)

    @cached_property
    def _stray_prefilter(self) -> StrayPrefilter:
        return StrayPrefilter(self.catalog)

    def stray_spans(self, batch: Batch) -> dict[int, list[Span]]:
        """Return, by message, the bytes that may be credentials out of their fields, if those are masked."""
        if not self.masks or not len(batch):
            return {}
        found = {}
        for row in self._stray_prefilter.rows(batch):
            if spans := self.strays.spans(batch.wire(row), int(batch.messages[row, MessageCol.PROTOCOL])):
                found[row] = spans
        return found

    def blank_strays(self, batch: Batch) -> Batch:
        """Return the batch with its stray spans blanked. TCP still needs the old bytes, to compare copies."""
        strays = self.stray_spans(batch)
        if not strays:
            return batch
        data = bytearray(batch.data)
        for row, spans in strays.items():
            at = int(batch.messages[row, MessageCol.START])
            for start, end in spans:
                data[at + start : at + end] = BLANK * (end - start)
        return replace(batch, data=data)

    def masked_data(self, batch: Batch) -> bytearray:
        """Return a batch's bytes, with the credentials of its messages blanked."""
        spans = self.secret_spans(batch)
        data = bytearray(batch.data) if spans else batch.data
        for row, offset, size in spans:
            at = int(batch.messages[row, MessageCol.START]) + offset
            data[at : at + size] = BLANK * size
        return data

    def masked_wire(self, batch: Batch, row: int) -> bytes:
        """Return a message's bytes, with its credentials blanked."""
        wire = bytearray(batch.wire(row))
        for _, offset, size in self.secret_spans(batch.view(slice(row, row + 1))):
            wire[offset : offset + size] = BLANK * size
        return bytes(wire)


class Picker:
    """Finds one set of fields, batch after batch."""

    def __init__(self, decoder: Decoder, plan: Plan) -> None:
        self.decoder = decoder
        self.plan = plan
        self._walker = Walker(decoder.catalog, plan, decoder.masks)

    @cached_property
    def _direct(self) -> DirectColumns:
        return DirectColumns(self.decoder.catalog, self.plan, self.decoder.constant_keys)

    def cells(self, batch: Batch) -> Cells:
        return self.with_values(self._walker.walk(batch))

    def with_values(self, cells: Cells) -> Cells:
        """Read the values of cells whose places are known."""
        decoder = self.decoder
        read_values(cells, decoder.catalog.table, decoder.constant_keys, decoder.masks, self.plan.checks_text)
        return cells

    def columns(self, batch: Batch, width: int) -> tuple[Ints, Ints, list[int]]:
        """Return a row for each message, one for each group entry, and the messages that are too short.

        Column 0 is the message, and NONE is no value. The messages' table is stored column by column.
        """
        columns = scratch_table(width, len(batch))
        entries: list[Ints] = [np.zeros((0, width), np.int64)]
        short_rows: list[int] = []
        left = self._direct.fill(batch, columns)  # The walker takes what the fast lane leaves.
        for first in range(0, len(left), STRIDE):
            rows = left[first : first + STRIDE]
            cells = self.cells(batch.view(rows))
            entries += pivot(cells, self.plan, self.decoder.catalog.table, columns, rows)
            short_rows += rows[cells.short_rows].tolist()
        return columns.T, np.concatenate(entries), short_rows


def meaning(field: Field, text: str) -> str | None:
    """Return what a value means, if the tables know."""
    if field.kind is Kind.BITS and field.codes:
        value = int(text) % 2**64
        bits = [str(bit) for bit in range(value.bit_length()) if value >> bit & 1]
        words = [field.codes[bit].meaning if bit in field.codes else f"bit {bit}" for bit in bits]
        return ", ".join(words) or None
    code = field.codes.get(text)
    return code.meaning if code else None
