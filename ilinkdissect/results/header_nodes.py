"""The nodes for the headers of an SBE message."""

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.model.tree import Node
from ilinkdissect.wire.columns import ProtocolId
from ilinkdissect.wire.protocols import is_market

SBE_HEADER = ("BlockLength", "TemplateID", "SchemaID", "Version")
SBE_HEADERS: dict[int, dict[str, tuple[str, ...]]] = {  # by protocol
    ProtocolId.ILINK3: {"Framing header": ("MessageLength", "EncodingType"), "SBE header": SBE_HEADER},
    ProtocolId.MDP3: {"Message header": ("MsgSize", *SBE_HEADER)},
}


def header_size(protocol: int) -> int:
    """Return 0 for FIX."""
    return 2 * sum(map(len, SBE_HEADERS.get(protocol, {}).values()))


def header_nodes(catalog: Catalog, wire: bytes, protocol: int, number: int) -> list[Node]:
    """Return an SBE message's headers, whose fields all have two bytes."""
    headers: list[Node] = []
    parts: dict[str, Node] = {}
    at = 0
    for label, names in SBE_HEADERS[protocol].items():
        header = Node(label, start=at, size=2 * len(names))
        headers.append(header)
        for name in names:
            parts[name] = node = Node(name, str(wire[at] | wire[at + 1] << 8), start=at, size=2)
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
