"""Put a message's nodes together: its headers and fields, its groups, and any message that it copies."""

from __future__ import annotations

from collections.abc import Mapping

import cython
import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol, CellState, FieldCol, FieldKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import kinds
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.tree import Node
from ilinkdissect.model.values import plural
from ilinkdissect.native import c
from ilinkdissect.native.rows import view
from ilinkdissect.results.field_nodes import SET, FieldNodes, copied, is_price
from ilinkdissect.schema.dialects import DIALECTS, type_code
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId
from ilinkdissect.wire.protocols import is_market, is_sbe

SECURITY_IDS = frozenset({"SecurityID", "LegSecurityID"})
COPIED = "Copied message"
# These have the type of a price, but no display factor applies to them.
NOT_PRICES = frozenset({
    "DisplayFactor", "MinPriceIncrementAmount", "UnitOfMeasureQty", "MinLotSize", "PriceRatio", "CouponRate",
    "ParValue", "LegOptionDelta", "StrikePrice",
})  # fmt: skip


@cython.final
@cython.cclass
class Assembler:
    """Makes the trees of one batch's messages, as far as their bytes and the instruments tell them."""

    decoder: Decoder
    shares: bool
    cells: Cells
    fields: c.Matrix
    messages: c.Matrix
    types: c.Vector
    bounds: c.Vector  # of each message's cells
    known: dict[int, tuple[FieldNodes, str]]  # by type key, with the type's name

    def __init__(self, decoder: Decoder, batch: Batch) -> None:
        self.decoder, self.shares, self.known = decoder, len(batch) > 1, {}
        self.cells, self.fields = decoder.everything.cells(batch), decoder.catalog.table.data
        self.messages, self.types = view(batch.messages), view(kinds(batch))
        self.bounds = view(self.cells.table.array()[:, CellCol.ROW].searchsorted(np.arange(len(batch) + 1)))

    def root(self, row: c.i64, instruments: Mapping[int, Instrument]) -> Node:
        message: c.Row = c.row(self.messages, row)
        protocol: c.i64 = message[MessageCol.PROTOCOL]
        start: c.i64 = message[MessageCol.START]
        if self.types[row] not in self.known:
            template = message[MessageCol.TEMPLATE]
            name = self.decoder.catalog.message_name(protocol, template) or "Unknown message"
            self.known[self.types[row]] = FieldNodes(self.decoder, protocol, template, self.shares), name
        maker: FieldNodes
        maker, name = self.known[self.types[row]]
        wire: bytes = bytes(self.cells.data[start : start + message[MessageCol.LENGTH]])
        root = Node(DIALECTS[protocol].title, name, "", SET, 0, len(wire))
        if is_sbe(protocol):
            root.children += maker.headers(wire)
        has_copy: c.flag = self._add_fields(root, maker, wire, row)
        _add_instruments(root, None, instruments, NOT_PRICES if is_market(protocol) else frozenset())
        for node in root.children if has_copy else ():
            if node.label == COPIED:
                inner_type = next((child.value for child in node.children if child.label == "MsgType"), "")
                node.value = self.decoder.catalog.message_name(ProtocolId.ILINK2, type_code(inner_type)) or ""
        return root

    @cython.cfunc
    def _add_fields(self, root: Node, maker: FieldNodes, wire: bytes, row: c.i64) -> c.flag:
        """Tell whether there was a copied message among them."""
        start: c.i64 = self.messages[row, MessageCol.START]
        path: list[Node] = [root]  # from the message to the entry being read
        has_copy: c.flag = False
        index: c.i64
        for index in range(self.bounds[row], self.bounds[row + 1]):
            cell: c.Row = c.row(self.cells.table.cell, index)
            state: c.i64 = cell[CellCol.STATE]
            parent = path[len(path) - 1]
            if state in (CellState.ENTRY, CellState.GROUP_END) and parent.definition is None:
                _close(path.pop())
                parent = path[len(path) - 1]
            if state in (CellState.GROUP_END, CellState.INNER_END):
                _close(path.pop())
                continue
            opens: c.flag = state != CellState.LEFT_OVER
            if state < CellState.ENTRY:
                node = maker.field(wire, start, self.cells, index)
                opens = (
                    state == CellState.SET
                    and self.fields[cell[CellCol.FIELD], FieldCol.KIND] == FieldKind.GROUP
                )
            else:
                node = Node("", "", "", SET, cell[CellCol.START] - start, cell[CellCol.LENGTH])
                _name_part(node, state, parent, wire, self.messages[row, MessageCol.PROTOCOL])
                has_copy = has_copy or state == CellState.INNER
            siblings: list[Node] = parent.children
            siblings.append(node)
            if opens:
                path.append(node)
        return has_copy


@cython.cfunc
def _name_part(node: Node, state: c.i64, parent: Node, wire: bytes, protocol: c.i64) -> None:
    """Name an entry, a copied message, or bytes that no table describes."""
    if state == CellState.ENTRY:
        node.label = f"Entry {len(parent.children) + 1}"
    elif state == CellState.INNER:
        node.label = COPIED
        wrapper = copied(parent.children.pop())
        parent.children.append(wrapper)
        if wrapper.presence is SET:
            inner = wire[node.start : node.start + node.size].decode("latin-1")
            wrapper.value, wrapper.meaning = wrapper.value.replace(inner, "..."), "the message below"
    elif is_market(protocol) and not any(wire[node.start : node.start + node.size]):
        node.label, node.value = "Padding", plural(node.size, "byte")
    else:
        node.label, node.value, node.meaning = "Other bytes", plural(node.size, "byte"), "not in the tables"


@cython.cfunc
def _close(node: Node) -> None:
    """Stretch a group or an entry over its children, and check a group's count."""
    ends = [child.start + child.size for child in node.children if child.size]
    node.size = max(node.size, max(ends, default=0) - node.start)
    is_group = node.definition is not None and node.value.isdigit()
    if is_group and int(node.value) != len(node.children):
        node.faults.append(f"The count is {node.value}, but the message has {len(node.children)}")


@cython.cfunc
def _add_instruments(
    parent: Node, instrument: Instrument | None, known: Mapping[int, Instrument], unscaled: frozenset[str]
) -> None:
    """The prices in a group entry are in its own instrument, or else in its message's."""
    for node in parent.children:
        if node.label in SECURITY_IDS and node.presence is SET:
            instrument = (
                known.get(int(node.value)) if node.value.isdecimal() and len(node.value) < 20 else None
            )
            node.meaning = instrument.symbol if instrument else ""
    factor = instrument.display_factor if instrument else None
    is_scaled: c.flag = factor is not None and factor != 1
    for node in parent.children:
        if node.children:
            if node.presence is SET:
                _add_instruments(node, instrument, known, unscaled)
        elif is_scaled and node.presence is SET and node.label not in unscaled and is_price(node.definition):
            assert instrument is not None
            node.meaning = f"displayed as {instrument.display_price(node.value)}"


def places_of_tags(root: Node) -> dict[int, int]:
    """Return where each tag first is among a message's own nodes."""
    places: dict[int, int] = {}
    children: list[Node] = root.children
    place: c.i64
    for place in range(len(children) - 1, -1, -1):
        if (definition := children[place].definition) is not None:
            places[definition.tag] = place
    return places
