"""Find what in a client's iLink 3 messages does not fit the schema, and may be undecodable to CME."""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Field, Kind
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SBE_HEADERS, Direction, MessageCol, ProtocolId

# The causes that are no field. Any other cause is the catalog's row of an enum.
UNKNOWN_TEMPLATE, WRONG_VERSION, CUT_SHORT = -1, -2, -3


def _is_enum(field: Field) -> bool:
    return field.size == 1 and field.kind in (Kind.UNSIGNED, Kind.CHARS) and bool(field.codes)


def _allowed_bytes(field: Field) -> bytes:
    """Return 256 flags."""
    if field.kind is Kind.CHARS:
        allowed = {ord(code[0]) for code in field.codes} | (set() if field.required else {0})
    else:
        allowed = {int(code) for code in field.codes if code.isdigit()}
    return bytes([byte in allowed or byte == field.null for byte in range(256)])


@cython.final
@cython.cclass
class Misfits:
    """Checks the SBE header and the root block's enums of each message that CME did not send."""

    starts: c.Vector  # by template: its first row in `enums`, or -1 if it is not a client's
    enums: c.Matrix  # offset in the block, first version and catalog row; an offset of -1 ends a template
    allowed: bytearray  # 256 flags for each row of `enums`
    oldest: c.i64
    newest: c.i64
    cme_versions: KeyMap  # by connection

    def __init__(self, catalog: Catalog) -> None:
        starts, self.allowed = np.full(1 << 16, -1, np.int64), bytearray()
        enums: list[list[int]] = []
        for template in catalog.templates.values():
            if template.sender != "cme":
                starts[template.id] = len(enums)
                for row in catalog.roots.get(template.id, []):
                    if _is_enum(catalog.fields[row]):
                        enums.append([catalog.fields[row].offset, catalog.fields[row].since, row])
                        self.allowed += _allowed_bytes(catalog.fields[row])
                enums.append([-1, 0, 0])
                self.allowed += bytes(256)
        self.starts, self.enums = starts.data, np.array(enums, np.int64).reshape(-1, 3).data
        self.oldest = min([template.since for template in catalog.templates.values()], default=0)
        self.newest = max([field.since for field in catalog.fields])
        self.cme_versions = KeyMap()

    def find(self, batch: Batch) -> Ints:
        """Return a row for each misfit: the message's row, the cause, and the value at fault."""
        found: Rows = Rows(3)
        messages: c.Matrix = view(batch.messages)
        data: bytearray = batch.data
        row: c.i64
        for row in range(len(batch)):
            message: c.Row = c.row(messages, row)
            if message[MessageCol.PROTOCOL] != ProtocolId.ILINK3 or message[MessageCol.LENGTH] < SBE_HEADERS:
                continue
            if message[MessageCol.DIRECTION] != Direction.FROM_CME:
                self._check(found, row, data, message)
            elif self.cme_versions.get(message[MessageCol.STREAM] >> 1) < 0:
                headers: c.Raw = c.window(data, message[MessageCol.START], SBE_HEADERS)
                self.cme_versions.put(message[MessageCol.STREAM] >> 1, c.little(headers, 10, 2))
        return found.array()

    @cython.cfunc
    def _check(self, found: Rows, row: c.i64, data: bytearray, message: c.Row) -> None:
        frame: c.Raw = c.window(data, message[MessageCol.START], message[MessageCol.LENGTH])
        block: c.i64 = min(c.little(frame, 4, 2), message[MessageCol.LENGTH] - SBE_HEADERS)
        version: c.i64 = c.little(frame, 10, 2)
        theirs: c.i64 = self.cme_versions.get(message[MessageCol.STREAM] >> 1)
        # A segment accepts two versions, and sends one of them.
        is_far: c.flag = theirs >= 0 and not -1 <= version - theirs <= 1
        if is_far or (version != theirs and not self.oldest <= version <= self.newest):
            _add(found, row, WRONG_VERSION, version)
        enum: c.i64 = self.starts[c.little(frame, 6, 2)]
        if enum < 0:
            _add(found, row, UNKNOWN_TEMPLATE, c.little(frame, 6, 2))
            return
        while 0 <= self.enums[enum, 0] < block:
            byte: c.i64 = frame[SBE_HEADERS + self.enums[enum, 0]]
            if not self.allowed[enum << 8 | byte] and self.enums[enum, 1] <= version:
                _add(found, row, self.enums[enum, 2], byte)
            enum += 1


@cython.cfunc
def _add(found: Rows, row: c.i64, cause: c.i64, value: c.i64) -> None:
    misfit: c.Row = found.add_row()
    misfit[0] = row
    misfit[1] = cause
    misfit[2] = value
