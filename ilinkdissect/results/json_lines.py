"""Write messages as JSON records, straight from their cells."""

from __future__ import annotations

import json

import cython
import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState, FieldCol, FieldKind
from ilinkdissect.decode.decoder import WIDE_STRIDE, Decoder, meaning
from ilinkdissect.decode.envelope import DIRECTIONS, PROTOCOLS, RECORD_KEYS, Envelope, kinds, versions
from ilinkdissect.decode.fix.tags import FixTag, repeats_of, tag_of
from ilinkdissect.decode.spelling import Speller
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.fields import Kind
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.native.text import Text
from ilinkdissect.results.stencil_columns import NO_CHANGE
from ilinkdissect.results.stencilled import Stencilled
from ilinkdissect.schema.dialects import type_code
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import NO_TIME, Direction, MessageCol, PacketCol, ProtocolId
from ilinkdissect.wire.protocols import is_market

MAX_CACHED = 1 << 16
LINE_SIZE = 1400  # bytes; the buffer grows if lines are longer


def _member(name: str) -> bytearray:
    """Return a key with its comma and colon."""
    return bytearray(f",{json.dumps(name)}:", "ascii")


def _members(**values: object) -> bytearray:
    return bytearray(json.dumps(values, separators=(",", ":"))[1:].removesuffix("}") + ",", "ascii")


@cython.final
@cython.cclass
class JsonWriter:
    """Writes a line of JSON for each message. Whatever recurs from line to line is encoded only once."""

    decoder: Decoder
    envelope: Envelope
    speller: Speller
    fields: c.Matrix
    names: bytearray  # ',"Name":' of each field; nothing for an unknown tag
    name_starts: c.Vector
    code_tables: c.Vector  # by field; 0 if it has no codes
    meaning_index: KeyMap  # code table and code -> its place in `meanings`
    meanings: list[bytearray]
    files: list[bytearray]  # how the lines of each file start
    middle_index: KeyMap
    middles: list[bytearray]  # the keys from `src` to `version`
    null: bytearray
    time_key: bytearray
    fields_key: bytearray
    meanings_key: bytearray
    sequence_key: bytearray
    sending_time_key: bytearray
    out: Text
    line_size: c.i64  # the room that a line is given: a little more than the last batch's took
    stencilled: Stencilled
    cells: Cells

    def __init__(self, decoder: Decoder, envelope: Envelope) -> None:
        catalog = decoder.catalog
        self.decoder = decoder
        self.line_size = 0
        self.envelope = envelope
        self.speller = decoder.speller
        self.fields = catalog.table.data
        known = {name: _member(name) for name in {field.name for field in catalog.fields} if name}
        names = [known.get(field.name, b"") for field in catalog.fields]
        self.names = bytearray().join(names)
        self.name_starts = view(np.cumsum([0, *map(len, names)]))
        self.files = [bytearray(b"{") + _members(file=name) + b'"packet":' for name in envelope.files]
        self.null = bytearray(b"null")
        self.time_key = bytearray(b',"time":')
        self.fields_key = bytearray(b'"fields":{')
        self.meanings_key = bytearray(b',"meanings":{')
        self.sequence_key = bytearray(b',"sequence":')
        self.sending_time_key = bytearray(b',"sending_time":"')
        self.middle_index = KeyMap()
        self.middles = []
        self.meaning_index = KeyMap()
        self.meanings = []
        self._index_meanings()
        self.stencilled = Stencilled(decoder, self.code_tables)

    def _index_meanings(self) -> None:
        catalog = self.decoder.catalog
        tables = np.zeros(len(catalog.fields), np.int64)
        numbers: dict[int, int] = {}
        for row, field in enumerate(catalog.fields):
            if field.codes and id(field.codes) not in numbers:
                number = numbers[id(field.codes)] = len(numbers) + 1
                # Each of a bit set's 256 values has a meaning of its own.
                codes = map(str, range(256)) if field.kind is Kind.BITS else field.codes
                for code in codes:
                    if words := meaning(field, code):
                        self.meaning_index.put(mix(number, text_key(code)), len(self.meanings))
                        self.meanings.append(bytearray(json.dumps(words), "ascii"))
            tables[row] = numbers[id(field.codes)] if field.codes else 0
        self.code_tables = tables.data

    def _add_bits(self, field: c.i64, value: c.i64) -> int:
        """Word a bit set that is wider than a byte, and return its place in `meanings`."""
        words = bytearray(json.dumps(meaning(self.decoder.catalog.fields[field], str(value))), "ascii")
        if len(self.meanings) > MAX_CACHED:  # From here on the last place is used again and again.
            self.meanings[MAX_CACHED] = words
            return MAX_CACHED
        if len(self.meanings) < MAX_CACHED:
            self.meaning_index.put(mix(self.code_tables[field], value), len(self.meanings))
        self.meanings.append(words)
        return len(self.meanings) - 1

    def write(self, batch: Batch) -> bytearray:
        """Return one line for each message."""
        self.out = Text(max(LINE_SIZE, self.line_size) * len(batch))
        # One number for each message's type and version. A version is a uint16, or negative for FIX.
        codes = kinds(batch) << 17 | (versions(batch) & 0x1FFFF)
        for first in range(0, len(batch), WIDE_STRIDE):
            rows = slice(first, first + WIDE_STRIDE)
            self._lines(batch.view(rows), view(codes[rows]))
        self.line_size = min(self.out.size // max(1, len(batch)) + 16, 4 * LINE_SIZE)
        del self.out.data[self.out.size :]
        return self.out.data

    def _lines(self, batch: Batch, codes: c.Vector) -> None:
        stencilled: Stencilled = self.stencilled
        stencilled.begin(batch)
        messages: c.Matrix = view(batch.messages)
        packets: c.Matrix = view(batch.packets)
        out: Text = self.out
        change: c.i64
        row: c.i64
        for row in range(len(batch)):
            message: c.Row = c.row(messages, row)
            self._packet(c.row(packets, message[MessageCol.PACKET]))
            route: c.i64 = message[MessageCol.STREAM] * Direction.END + message[MessageCol.DIRECTION]
            key: c.i64 = mix(route, codes[row])
            if self.middle_index.get(key) < 0:
                self._add_middle(key, batch.view(slice(row, row + 1)))
            out.add(self.middles[self.middle_index.get(key)])
            if stencilled.advance(out):
                while (change := stencilled.copy_to_change(out)) != NO_CHANGE:
                    self._value(out, stencilled.changes, change)
            else:
                self.cells = stencilled.cells
                self._body(stencilled.first, stencilled.end)
                stencilled.cut(out)
            if is_market(message[MessageCol.PROTOCOL]) and message[MessageCol.SEQUENCE] >= 0:
                self._packet_header(message[MessageCol.SEQUENCE], message[MessageCol.SENDING_TIME])
            out.byte(ord("\n"))

    @cython.cfunc
    def _packet(self, packet: c.Row) -> None:
        """Write the keys from `file` to `time`."""
        out: Text = self.out
        out.add(self.files[packet[PacketCol.FILE]])
        out.integer(packet[PacketCol.NUMBER])
        out.add(self.time_key)
        if packet[PacketCol.TIME] == NO_TIME:
            out.add(self.null)
        else:
            out.byte(ord('"'))
            out.time(packet[PacketCol.TIME])
            out.byte(ord('"'))

    @cython.cfunc
    def _packet_header(self, sequence: c.i64, sent: c.i64) -> None:
        """Open the record again, and end it with the header of its market data packet."""
        out: Text = self.out
        out.size -= 1
        out.add(self.sequence_key)
        out.integer(sequence)
        out.add(self.sending_time_key)
        out.time(sent)
        out.byte(ord('"'))
        out.byte(ord("}"))

    def _add_middle(self, key: int, message: Batch) -> None:
        """Keep the keys from `src` to `version`, which all of one kind on one stream share."""
        if len(self.middles) > MAX_CACHED:
            self.middles = []
            self.middle_index = KeyMap()
        coded = {name: self.envelope.column(message, name) for name in RECORD_KEYS[3:]}
        values = {name: value(int(codes[0])) for name, (codes, value) in coded.items()}
        self.middle_index.put(key, len(self.middles))
        self.middles.append(bytearray(b",") + _members(**values))

    @cython.cfunc
    def _body(self, first: c.i64, end: c.i64) -> None:
        self.out.add(self.fields_key)
        inner: c.i64 = self._values(first, end)
        self.out.add(self.meanings_key)
        self._meanings(first, end)
        if inner >= 0:
            inner_end: c.i64 = self._skip(inner, CellState.INNER, CellState.INNER_END)
            self.out.add(self._inner_head(inner + 1, inner_end))
            self._body(inner + 1, inner_end)
        self.out.byte(ord("}"))

    def _inner_head(self, first: int, end: int) -> bytearray:
        rows = self.cells.table.array()[first:end, [CellCol.TAG, CellCol.START, CellCol.LENGTH]].tolist()
        tags = {tag: self.cells.data[at : at + size].decode("latin-1") for tag, at, size in rows}
        if tags.get(FixTag.SENDER_COMP_ID) == "CME":
            protocol, direction = ProtocolId.ILINK2, Direction.FROM_CME
        elif tags.get(FixTag.TARGET_COMP_ID) == "CME":
            protocol, direction = ProtocolId.ILINK2, Direction.TO_CME
        else:
            protocol, direction = ProtocolId.OTHER_FIX, Direction.UNKNOWN
        name = self.decoder.catalog.message_name(protocol, type_code(tags.get(FixTag.MSG_TYPE, "")))
        return bytearray(b',"inner":{') + _members(
            direction=DIRECTIONS[direction],
            protocol=PROTOCOLS[protocol],
            name=name,
            template=None,
            version=tags.get(FixTag.BEGIN_STRING),
        )

    @cython.cfunc
    def _skip(self, cell: c.i64, opening: c.i64, closing: c.i64) -> c.i64:
        """Return the mark that closes the group or inner message at `cell`."""
        table: Rows = self.cells.table
        field: c.i64 = table.cell[cell, CellCol.FIELD]
        depth: c.i64 = 1
        while depth:
            cell += 1
            if table.cell[cell, CellCol.FIELD] == field:
                if table.cell[cell, CellCol.STATE] == opening:
                    depth += 1
                elif table.cell[cell, CellCol.STATE] == closing:
                    depth -= 1
        return cell

    @cython.cfunc
    def _has_codes(self, cell: c.i64, end: c.i64) -> c.flag:
        table: Rows = self.cells.table
        while cell < end:
            if (
                table.cell[cell, CellCol.STATE] <= CellState.NULL
                and self.code_tables[table.cell[cell, CellCol.FIELD]]
            ):
                return True
            cell += 1
        return False

    @cython.cfunc
    def _values(self, cell: c.i64, end: c.i64) -> c.i64:
        """Write a message's values, and close the object. Return its inner message, or -1."""
        cells: Cells = self.cells
        table: Rows = cells.table
        out: Text = self.out
        inner: c.i64 = -1
        is_first: c.flag = True  # in the object or array being written
        while cell < end:
            current: c.Row = c.row(table.cell, cell)
            field: c.i64 = current[CellCol.FIELD]
            state: c.i64 = current[CellCol.STATE]
            if state <= CellState.NULL:
                self._name(out, field, current[CellCol.TAG], is_first)
                is_first = False
                start: c.i64 = out.size
                if state == CellState.SET and self._is_group(field):
                    out.byte(ord("["))
                else:
                    self._value(out, cells, cell)
                self.stencilled.mark(cell, start, out.size)
            elif state in (CellState.ENTRY, CellState.GROUP_END):
                is_first = _next_entry(out, state)
            elif state == CellState.INNER:
                inner = cell if inner < 0 else inner
                cell = self._skip(cell, CellState.INNER, CellState.INNER_END)
            cell += 1
        out.byte(ord("}"))
        return inner

    @cython.cfunc
    @cython.inline
    def _value(self, out: Text, cells: Cells, cell: c.i64) -> None:
        if c.row(cells.table.cell, cell)[CellCol.STATE] == CellState.NULL:
            out.add(self.null)
        elif self.speller.is_number(cells, cell):
            self.speller.write(out, cells, cell, True)
        else:
            out.byte(ord('"'))
            self.speller.write(out, cells, cell, True)
            out.byte(ord('"'))

    @cython.cfunc
    def _meanings(self, cell: c.i64, end: c.i64) -> None:
        """Write the meanings of a message's codes, and close the object."""
        table: Rows = self.cells.table
        out: Text = self.out
        is_first: c.flag = True
        while cell < end:
            current: c.Row = c.row(table.cell, cell)
            field: c.i64 = current[CellCol.FIELD]
            state: c.i64 = current[CellCol.STATE]
            if state == CellState.SET and self._is_group(field):
                group_end: c.i64 = self._skip(cell, CellState.SET, CellState.GROUP_END)
                if self._has_codes(cell, group_end):
                    self._name(out, field, current[CellCol.TAG], is_first)
                    out.byte(ord("["))
                else:
                    cell = group_end
            elif state <= CellState.CONSTANT:
                found: c.i64 = (
                    self._meaning_of(field, current[CellCol.NUMBER]) if self.code_tables[field] else -1
                )
                if found >= 0:
                    self._name(out, field, current[CellCol.TAG], is_first)
                    out.add(self.meanings[found])
                    is_first = False
            elif state in (CellState.ENTRY, CellState.GROUP_END):
                is_first = _next_entry(out, state)
            elif state == CellState.INNER:
                cell = self._skip(cell, CellState.INNER, CellState.INNER_END)
            cell += 1
        out.byte(ord("}"))

    @cython.cfunc
    @cython.inline
    def _meaning_of(self, field: c.i64, code: c.i64) -> c.i64:
        """Return its place in `meanings`, or -1."""
        found: c.i64 = self.meaning_index.get(mix(self.code_tables[field], code))
        if found < 0 and code and self.fields[field, FieldCol.KIND] == FieldKind.BITS:
            return self._add_bits(field, code)
        return found

    @cython.cfunc
    @cython.inline
    def _is_group(self, field: c.i64) -> c.flag:
        return c.row(self.fields, field)[FieldCol.KIND] == FieldKind.GROUP

    @cython.cfunc
    @cython.inline
    def _name(self, out: Text, field: c.i64, tag: c.i64, is_first: c.flag) -> None:
        start: c.i64 = self.name_starts[field]
        end: c.i64 = self.name_starts[field + 1]
        skipped: c.i64 = 1 if is_first else 0  # The first member has no comma before it.
        if start < end and repeats_of(tag) == 0:
            out.copy(self.names, start + skipped, end)
        else:
            out.add(self._odd_name(field, tag)[skipped:])

    def _odd_name(self, field: int, tag: int) -> bytearray:
        """An unknown tag goes by its number, and a repeated one is counted."""
        name = self.decoder.catalog.fields[field].name or str(tag_of(tag))
        repeats = repeats_of(tag)
        return _member(f"{name}#{repeats + 1}" if repeats else name)


@cython.cfunc
def _next_entry(out: Text, state: c.i64) -> c.flag:
    """Close any open entry. Then open the next or close the group, and tell whether an entry is open."""
    if out.data[out.size - 1] != ord("["):
        out.byte(ord("}"))
        if state == CellState.ENTRY:
            out.byte(ord(","))
    out.byte(ord("{") if state == CellState.ENTRY else ord("]"))
    return state == CellState.ENTRY
