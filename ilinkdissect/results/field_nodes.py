"""The nodes for the fields of messages.

Most fields are just as in some earlier message, so the messages of a batch share those nodes.
"""

from __future__ import annotations

from dataclasses import fields
from operator import attrgetter

import cython
import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState, FieldCol
from ilinkdissect.decode.decoder import Decoder, meaning
from ilinkdissect.decode.fix.tags import MAX_TAG_DIGITS, tag_of
from ilinkdissect.model.fields import Field, Kind
from ilinkdissect.model.time_units import COARSE_UNITS, PLAUSIBLE_SPAN
from ilinkdissect.model.tree import Node, Presence, SharedNode
from ilinkdissect.model.values import time_text
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.octets import text_hash
from ilinkdissect.native.text import Text
from ilinkdissect.results.header_nodes import header_nodes, header_size
from ilinkdissect.wire.columns import SOH
from ilinkdissect.wire.protocols import is_fix

PRESENCES = {
    CellState.MASKED: Presence.MASKED, CellState.MALFORMED: Presence.MALFORMED, CellState.NULL: Presence.NULL,
    CellState.NOT_IN_VERSION: Presence.NOT_IN_VERSION, CellState.CUT_OFF: Presence.CUT_OFF,
}  # fmt: skip
MAX_SHARED = 64  # nodes of one field. One with more values, such as an ID, is not worth sharing.
# Each field needs these, and an enum is slow to ask.
SET, GROUP, PRICE, TIME = Presence.SET, Kind.GROUP, Kind.PRICE, Kind.TIME
VALUES_OF = attrgetter(*(field.name for field in fields(Node)))


class FieldNodes:
    """Makes the nodes of one type of message. If `shares`, some of them are a SharedNode."""

    def __init__(self, decoder: Decoder, protocol: c.i64, template: int, shares: bool) -> None:
        self._catalog, self._protocol, self._template = decoder.catalog, protocol, template
        self._speller = decoder.speller
        self._definitions = decoder.catalog.fields
        self._fields = decoder.catalog.table.data
        self._has_tags = is_fix(protocol)
        self._header_size = header_size(protocol)
        self._most = MAX_SHARED if shares else 0
        self._headers: dict[bytes, list[Node]] = {}
        self._shared: list[Node] = []
        self._by_key = KeyMap()  # a field's place and bytes -> its index in `_shared`
        self._counts = np.zeros(len(self._definitions), np.int64).data  # of shared nodes, by field
        self._text = Text()

    def headers(self, wire: bytes) -> list[Node]:
        key = wire[: self._header_size]
        if key in self._headers:
            return self._headers[key]
        nodes = header_nodes(self._catalog, wire, self._protocol, self._template)
        if len(self._headers) < self._most:
            nodes = self._headers[key] = [copied(node, SharedNode) for node in nodes]
        return nodes

    def field(self, wire: bytes, start: c.i64, cells: Cells, index: c.i64) -> Node:
        """The message, whose bytes are `wire`, is at `start` in the cells' data."""
        cell: c.Row = c.row(cells.table.cell, index)
        key: c.i64 = self._key(cells.data, cell, start, start + len(wire))
        if self._by_key.get(key) >= 0:
            return self._shared[self._by_key.get(key)]
        row: c.i64 = cell[CellCol.FIELD]
        definition = self._definitions[row]
        text = None
        if cell[CellCol.STATE] < CellState.NULL:
            self._speller.write(self._text, cells, index, False)
            text = self._text.take()
        is_shared: c.flag = self._counts[row] < self._most and not _is_completed_later(definition, text)
        node = _field_node(SharedNode if is_shared else Node, definition, cell, text, start)
        if self._has_tags:
            _add_tag(node, wire, tag_of(cell[CellCol.TAG]))
        if is_shared:
            self._counts[row] += 1
            self._by_key.put(key, len(self._shared))
            self._shared.append(node)
        return node

    def _key(self, data: bytearray, cell: c.Row, start: c.i64, end: c.i64) -> c.i64:
        """Hash a field's place in its message and its bytes, which in FIX include its tag and separator."""
        first: c.i64 = cell[CellCol.START]
        size: c.i64 = self._fields[cell[CellCol.FIELD], FieldCol.SIZE] or cell[CellCol.LENGTH]
        stop: c.i64 = min(end, first + (cell[CellCol.LENGTH] + 1 if self._has_tags else size))
        while self._has_tags and first > start and data[first - 1] != SOH:
            first -= 1
        key: c.i64 = mix(
            cell[CellCol.FIELD] * CellState.END + cell[CellCol.STATE], cell[CellCol.START] - start
        )
        return mix(mix(key, cell[CellCol.LENGTH]), text_hash(data, min(first, stop), stop))


@cython.cfunc
def _is_completed_later(definition: Field, text: str | None) -> c.flag:
    """A group gets its entries, and a price may get its displayed value."""
    return definition.kind is GROUP or (text is not None and is_price(definition))


def is_price(definition: Field | None) -> bool:
    return definition is not None and (definition.kind is PRICE or definition.type_name == "Price")


def copied(node: Node, kind: type[Node] = Node) -> Node:
    """Return a node that has lists of its own."""
    copy = kind(*VALUES_OF(node))
    copy.faults, copy.remarks, copy.children = [*node.faults], [*node.remarks], [*node.children]
    return copy


def coarse_unit(nanoseconds: int) -> tuple[str, int] | None:
    """Return the unit and its factor, if a time reads as early in 1970 because it counts a coarser unit."""
    for lowest, unit, factor in COARSE_UNITS:
        if lowest <= nanoseconds < PLAUSIBLE_SPAN * lowest:
            return unit, factor
    return None


@cython.cfunc
def _field_node(kind: type[Node], definition: Field, cell: c.Row, text: str | None, start: c.i64) -> Node:
    state: c.i64 = cell[CellCol.STATE]
    size = definition.size if definition.size and state <= CellState.NULL else cell[CellCol.LENGTH]
    at: c.i64 = cell[CellCol.START] - start
    presence = PRESENCES.get(state, SET)
    node = kind(definition.name, text or "", "", presence, at, size, False, definition, (), [], [], [])
    if state <= CellState.CONSTANT and text is not None:
        if definition.codes:
            node.meaning = meaning(definition, text) or (
                "" if definition.kind is Kind.BITS else "unknown code"
            )
        if definition.kind is TIME and (coarse := coarse_unit(cell[CellCol.NUMBER])):
            node.remarks.append(f"looks like {coarse[0]}: {time_text(coarse[1] * cell[CellCol.NUMBER])}")
    return node


def _add_tag(node: Node, wire: bytes, tag: int) -> None:
    """A FIX field's bytes include its tag and its separator."""
    before = wire[max(0, node.start - MAX_TAG_DIGITS - 1) : node.start]
    prefix = (
        len(before) - len(before.removesuffix(b"=").rstrip(b"0123456789")) if before.endswith(b"=") else 0
    )
    node.start -= prefix
    node.size += prefix + 1
    if node.definition and not node.definition.name:
        node.label = "Unknown" if prefix else "No tag"
        node.definition = node.definition._replace(tag=tag, name=node.label)
