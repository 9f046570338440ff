"""Describe the layers of the packet that carried a message."""

import struct
from collections.abc import Sequence

from ilinkdissect.model.packets import Packet, Piece
from ilinkdissect.model.tree import Node
from ilinkdissect.model.values import duration_text, plural, time_text
from ilinkdissect.results.field_nodes import SET
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import NO_TIME, MessageCol
from ilinkdissect.wire.links.layers import LAYERS
from ilinkdissect.wire.links.link_types import LINK_LOG
from ilinkdissect.wire.links.unwrapper import Unwrapper
from ilinkdissect.wire.notices import Notices

SHOWN_PIECES = 12


def add_packet_header(nodes: list[Node], headers: bytes, message: Batch) -> bytes:
    """Add the header of a market data message's packet to the layers, and return all their bytes."""
    sequence, sent = message.messages[0, [MessageCol.SEQUENCE, MessageCol.SENDING_TIME]].tolist()
    if sequence < 0:
        return headers
    header = struct.pack("<Iq", sequence, sent)
    words = f"MsgSeqNum {sequence}  SendingTime {time_text(sent)}"
    nodes.append(Node("MDP packet", words, start=len(headers), size=len(header), in_packet=True))
    return headers + header


class LayerReader:
    """Walks single packets again, to show their headers."""

    def __init__(self) -> None:
        self._unwrapper = Unwrapper(Notices())

    def layers(self, packet: Packet) -> list[tuple[int, int, int, int]]:
        """Return the layer, start, end and hardware time of each part of the packet."""
        chunk = Chunk(bytearray(packet.data), 1)
        chunk.add(
            0, len(packet.data), packet.wire_length, packet.link, packet.stamp.number, packet.stamp.time
        )
        return self._unwrapper.layers(chunk)

    def nodes(self, pieces: list[Piece], files: Sequence[str]) -> tuple[list[Node], bytes]:
        """Return a node for the last packet and one for each of its layers, and their bytes."""
        packet = max(pieces).packet
        stamp = packet.stamp
        when = time_text(stamp.time) if stamp.time != NO_TIME else "no time"
        if packet.link == LINK_LOG:
            return [Node(f"Line {stamp.number}", f"{when}  {files[stamp.file]}")], b""
        nodes = [
            Node(f"Packet {stamp.number}", f"{when}  {plural(len(packet.data), 'byte')}  {files[stamp.file]}")
        ]
        if len(pieces) > 1:
            parts = [f"{piece.packet.stamp.number} ({piece.size})" for piece in pieces[:SHOWN_PIECES]]
            more = f" and {len(pieces) - SHOWN_PIECES} more" if len(pieces) > SHOWN_PIECES else ""
            nodes[0].remarks.append(f"reassembled from packets (bytes) {', '.join(parts)}{more}")
        headers = b""
        for layer, start, end, time in self.layers(packet):
            spec = LAYERS[layer]
            if not spec.name:
                continue
            header = packet.data[start:end]
            words = spec.describe(header) if spec.describe else ""
            node = Node(spec.name, words, "", SET, len(headers), len(header), True)
            if time != NO_TIME:
                node.value = f"{time_text(time)}  {words}".rstrip()
                node.meaning = f"{duration_text(time - stamp.time)} from the capture time"
            nodes.append(node)
            headers += header
        return nodes, headers
