"""The nodes for the fields and headers of messages.

Most fields are just as in some earlier message, so the messages of a batch share those nodes.
"""

from dataclasses import fields
from operator import attrgetter

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import CellCol, CellState, FieldCol
from ilinkdissect.decode.decoder import meaning
from ilinkdissect.decode.fix.tags import MAX_TAG_DIGITS, tag_of
from ilinkdissect.model.fields import Field, Kind
from ilinkdissect.model.time_units import COARSE_UNITS, PLAUSIBLE_SPAN
from ilinkdissect.model.tree import Node, Presence, SharedNode
from ilinkdissect.model.values import time_text
from ilinkdissect.wire.columns import SOH, ProtocolId
from ilinkdissect.wire.protocols import is_fix, is_market

PRESENCES = {
    CellState.MASKED: Presence.MASKED, CellState.MALFORMED: Presence.MALFORMED, CellState.NULL: Presence.NULL,
    CellState.NOT_IN_VERSION: Presence.NOT_IN_VERSION, CellState.CUT_OFF: Presence.CUT_OFF,
}  # fmt: skip
SBE_HEADER = ("BlockLength", "TemplateID", "SchemaID", "Version")
SBE_HEADERS: dict[int, dict[str, tuple[str, ...]]] = {  # by protocol
    ProtocolId.ILINK3: {"Framing header": ("MessageLength", "EncodingType"), "SBE header": SBE_HEADER},
    ProtocolId.MDP3: {"Message header": ("MsgSize", *SBE_HEADER)},
}
MAX_SHARED = 64  # nodes of one field. One with more values, such as an ID, is not worth sharing.
SET, GROUP, TIME = Presence.SET, Kind.GROUP, Kind.TIME  # Each field needs them, and an enum is slow to ask.
VALUES_OF = attrgetter(*(field.name for field in fields(Node)))


class FieldNodes:
    """Makes the nodes of one type of message. If `shares`, some of them are a SharedNode."""

    def __init__(self, catalog: Catalog, protocol: int, template: int, shares: bool) -> None:
        self._catalog, self._protocol, self._template = catalog, protocol, template
        self._has_tags = is_fix(protocol)
        self._header_size = 2 * sum(map(len, SBE_HEADERS.get(protocol, {}).values()))
        self._most = MAX_SHARED if shares else 0
        self._headers: dict[bytes, list[Node]] = {}
        self._shared: dict[tuple[int, int, int, int, bytes], Node] = {}
        self._counts = [0] * len(catalog.fields)
        self._sizes: list[int] = catalog.table[:, FieldCol.SIZE].tolist()
        self.groups = set(np.flatnonzero(catalog.table[:, FieldCol.KIND] == GROUP).tolist())  # of the catalog

    def headers(self, wire: bytes) -> list[Node]:
        key = wire[: self._header_size]
        if key in self._headers:
            return self._headers[key]
        nodes = _headers(self._catalog, wire, self._protocol, self._template)
        if len(self._headers) < self._most:
            nodes = self._headers[key] = [copied(node, SharedNode) for node in nodes]
        return nodes

    def field(self, wire: bytes, cell: list[int], text: str | None, at: int) -> Node:
        """`at` is where the cell starts in the message."""
        row, length = cell[CellCol.FIELD], cell[CellCol.LENGTH]
        if self._has_tags:
            own = wire[wire.rfind(SOH, 0, at) + 1 : at + length + 1]
        else:
            own = wire[at : at + (self._sizes[row] or length)]
        key = row, cell[CellCol.STATE], at, length, own
        node = self._shared.get(key)
        if node is None:
            definition = self._catalog.fields[row]
            node = _field_node(definition, cell, text, at)
            if self._has_tags:
                _add_tag(node, wire, tag_of(cell[CellCol.TAG]))
            if self._counts[row] < self._most and not _is_completed_later(definition, text):
                self._counts[row] += 1
                node = self._shared[key] = copied(node, SharedNode)
        return node


def _is_completed_later(definition: Field, text: str | None) -> bool:
    """A group gets its entries, and a price may get its displayed value."""
    return definition.kind is GROUP or (text is not None and is_price(definition))


def is_price(definition: Field | None) -> bool:
    return definition is not None and (definition.kind is Kind.PRICE or definition.type_name == "Price")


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


def _headers(catalog: Catalog, wire: bytes, protocol: int, number: int) -> list[Node]:
    """Return an SBE message's headers, whose fields all have two bytes."""
    headers: list[Node] = []
    parts: dict[str, Node] = {}
    at = 0
    for label, names in SBE_HEADERS[protocol].items():
        header = Node(label, "", "", SET, at, 2 * len(names))
        headers.append(header)
        for name in names:
            parts[name] = node = Node(name, str(wire[at] | wire[at + 1] << 8), "", SET, at, 2)
            header.children.append(node)
            at += 2
    block = parts["BlockLength"]
    if encoding := parts.get("EncodingType"):
        encoding.value = f"0x{int(encoding.value):04X}"
        encoding.meaning = "CME SBE"
    template = catalog.template(protocol, number)
    parts["TemplateID"].meaning = template.name if template else "unknown template"
    if template is None:
        return headers
    version = int(parts["Version"].value)
    needed = catalog.block_length(protocol, number, version)
    if int(block.value) < needed:
        block.faults.append(f"The block is short: version {version} needs {needed} bytes")
    elif int(block.value) > needed and not is_market(protocol):  # Its blocks are padded.
        block.remarks.append(f"the tables know {needed} bytes of it; a later version may have added the rest")
    return headers


def _field_node(definition: Field, cell: list[int], text: str | None, at: int) -> Node:
    state = cell[CellCol.STATE]
    size = definition.size if definition.size and state <= CellState.NULL else cell[CellCol.LENGTH]
    node = Node(definition.name, text or "", "", PRESENCES.get(state, SET), at, size, False, definition)
    if state <= CellState.CONSTANT and text is not None:
        if definition.codes:
            node.meaning = meaning(definition, text) or (
                "" if definition.kind is Kind.BITS else "unknown code"
            )
        if definition.kind is TIME and (coarse := coarse_unit(cell[CellCol.NUMBER])):
            node.remarks.append(f"looks like {coarse[0]}: {time_text(cell[CellCol.NUMBER] * coarse[1])}")
    return node


def _add_tag(node: Node, wire: bytes, tag: int) -> None:
    """A FIX field's bytes include its tag and its separator."""
    before = wire[max(0, node.start - MAX_TAG_DIGITS - 1) : node.start]
    prefix = len(before) - len(before[:-1].rstrip(b"0123456789")) if before.endswith(b"=") else 0
    node.start -= prefix
    node.size += prefix + 1
    if node.definition and not node.definition.name:
        node.label = "Unknown" if prefix else "No tag"
        node.definition = node.definition._replace(tag=tag, name=node.label)
