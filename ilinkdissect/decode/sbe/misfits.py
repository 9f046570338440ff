"""Find what in a client's iLink 3 messages does not fit the schema, and may be undecodable to CME."""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.sbe.misfit_columns import BYTE_VALUES, EnumCol, MisfitCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Field, Kind
from ilinkdissect.native import c
from ilinkdissect.native.constants import AHEAD
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.schema.roles import TYPE_CODES
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SBE_HEADERS, Direction, MessageCol
from ilinkdissect.wire.protocols import is_ilink3
from ilinkdissect.wire.stream_numbers import connection_of

# The causes that are no field. Any other cause is the catalog's row of an enum.
UNKNOWN_TEMPLATE, WRONG_VERSION, CUT_SHORT = -1, -2, -3


def _is_enum(field: Field) -> bool:
    return field.size == 1 and field.kind in (Kind.UNSIGNED, Kind.CHARS) and bool(field.codes)


def _allowed_bytes(field: Field) -> bytearray:
    """Return a flag for each value of a byte."""
    if field.kind is Kind.CHARS:
        values = [ord(code[0]) for code in field.codes]
        if not field.required:
            values.append(0)
    else:
        values = [int(code) for code in field.codes if code.isdigit()]
    if field.null is not None:
        values.append(field.null)
    flags = bytearray(BYTE_VALUES)
    for value in values:
        if 0 <= value < BYTE_VALUES:
            flags[value] = 1
    return flags


@cython.final
@cython.cclass
class Misfits:
    """Checks the SBE header and the root block's enums of each message that CME did not send.

    It runs on every request, though few captures have a reject for it to explain. The request's batch may be
    gone when the reject comes, and a second reading would double the time of just the captures that matter.
    """

    starts: c.Vector  # by template: its first row in `enums`, or -1 if it is not a client's
    enums: c.Matrix  # EnumCol columns; a row whose OFFSET is -1 ends a template
    allowed: bytearray  # BYTE_VALUES flags for each row of `enums`
    oldest: c.i64  # the versions that the schema knows
    newest: c.i64
    cme_versions: KeyMap  # by connection: the version of CME's first message
    block_length_at: c.i64  # offsets in the header
    template_at: c.i64
    version_at: c.i64

    def __init__(self, catalog: Catalog) -> None:
        starts = np.full(TYPE_CODES, -1, np.int64)
        enums: list[list[int]] = []
        self.allowed = bytearray()
        for template in catalog.templates.values():
            if template.sender != "cme":
                starts[template.id] = len(enums)
                for row in catalog.roots.get(template.id, []):
                    if _is_enum(catalog.fields[row]):
                        enums.append([catalog.fields[row].offset, catalog.fields[row].since, row])
                        self.allowed += _allowed_bytes(catalog.fields[row])
                enums.append([-1, 0, 0])
                self.allowed += bytes(BYTE_VALUES)
        self.starts = starts.data
        self.enums = np.array(enums, np.int64).reshape(-1, EnumCol.WIDTH).data
        self.oldest = min([template.since for template in catalog.templates.values()], default=0)
        self.newest = max([field.since for field in catalog.fields])
        self.cme_versions = KeyMap()
        self.block_length_at = ILINK3.header.block_length_at
        self.template_at = ILINK3.header.template_at
        self.version_at = ILINK3.header.version_at

    def find(self, batch: Batch) -> Ints:
        """Return a row of MisfitCol columns for each misfit."""
        found: Rows = Rows(MisfitCol.WIDTH)
        messages: c.Matrix = view(batch.messages)
        data: bytearray = batch.data
        count: c.i64 = len(batch)
        row: c.i64
        for row in range(count):
            # Nearly all the time goes in waiting for a request's bytes, which span three cache lines.
            coming: c.Row = c.row(messages, min(row + 2 * AHEAD, count - 1))
            if coming[MessageCol.DIRECTION] != Direction.FROM_CME:
                c.prefetch(data, coming[MessageCol.START])
                c.prefetch(data, coming[MessageCol.START] + 64)
                c.prefetch(data, coming[MessageCol.START] + 128)
            message: c.Row = c.row(messages, row)
            if not is_ilink3(message[MessageCol.PROTOCOL]) or message[MessageCol.LENGTH] < SBE_HEADERS:
                continue
            connection: c.i64 = connection_of(message[MessageCol.STREAM])
            theirs: c.i64 = self.cme_versions.get(connection)
            if message[MessageCol.DIRECTION] != Direction.FROM_CME:
                self._check(found, row, data, message, theirs)
            elif theirs < 0:
                headers: c.Raw = c.window(data, message[MessageCol.START], SBE_HEADERS)
                self.cme_versions.put(connection, c.little(headers, self.version_at, 2))
        return found.array()

    @cython.cfunc
    @cython.inline
    def _check(self, found: Rows, row: c.i64, data: bytearray, message: c.Row, theirs: c.i64) -> None:
        """`theirs` is the version that CME sends on this connection, or -1 if it has sent nothing yet."""
        frame: c.Raw = c.window(data, message[MessageCol.START], message[MessageCol.LENGTH])
        block: c.i64 = min(c.little(frame, self.block_length_at, 2), message[MessageCol.LENGTH] - SBE_HEADERS)
        version: c.i64 = c.little(frame, self.version_at, 2)
        template: c.i64 = c.little(frame, self.template_at, 2)
        # A segment accepts two versions, and sends one of them.
        is_far: c.flag = theirs >= 0 and not -1 <= version - theirs <= 1
        if is_far or (version != theirs and not self.oldest <= version <= self.newest):
            _add(found, row, WRONG_VERSION, version)
        place: c.i64 = self.starts[template]
        if place < 0:
            _add(found, row, UNKNOWN_TEMPLATE, template)
            return
        enum: c.Row = c.row(self.enums, place)
        while 0 <= enum[EnumCol.OFFSET] < block:
            byte: c.i64 = frame[SBE_HEADERS + enum[EnumCol.OFFSET]]
            allowed: c.Raw = c.window(self.allowed, place * BYTE_VALUES, BYTE_VALUES)
            if not allowed[byte] and enum[EnumCol.SINCE] <= version:
                _add(found, row, enum[EnumCol.FIELD], byte)
            place += 1
            enum = c.row(self.enums, place)


@cython.cfunc
def _add(found: Rows, row: c.i64, cause: c.i64, value: c.i64) -> None:
    misfit: c.Row = found.add_row()
    misfit[MisfitCol.ROW] = row
    misfit[MisfitCol.CAUSE] = cause
    misfit[MisfitCol.VALUE] = value
