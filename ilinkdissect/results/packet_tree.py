"""Describe the layers of the packet that carried a message. dpkt reads the headers that it knows."""

from collections.abc import Callable, Sequence
from ipaddress import ip_address
from typing import Any

from ilinkdissect.model.packets import Packet, Piece
from ilinkdissect.model.tree import Node
from ilinkdissect.model.values import duration_text, plural, time_text
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import LINK_LOG, NO_TIME, Layer
from ilinkdissect.wire.links.unwrapper import Unwrapper
from ilinkdissect.wire.notices import Notices

LAYER_NAMES = {
    Layer.ETHERNET: "Ethernet", Layer.VLAN: "VLAN", Layer.IPV4: "IPv4", Layer.IPV6: "IPv6", Layer.MPLS: "MPLS",
    Layer.VNTAG: "VN-Tag", Layer.ARISTA: "Arista timestamp", Layer.COOKED: "Linux cooked",
    Layer.COOKED2: "Linux cooked v2", Layer.LOOPBACK: "Loopback", Layer.ERF: "ERF", Layer.GRE: "GRE",
    Layer.ERSPAN2: "ERSPAN II", Layer.ERSPAN3: "ERSPAN III", Layer.UDP: "UDP", Layer.VXLAN: "VXLAN",
    Layer.VXLAN_GPE: "VXLAN-GPE", Layer.GENEVE: "Geneve", Layer.PPPOE: "PPPoE", Layer.TCP: "TCP",
    Layer.METAMAKO: "Metamako trailer", Layer.EXABLAZE: "Exablaze trailer", Layer.TTAG: "Cisco ttag",
}  # fmt: skip
SHOWN_PIECES = 12


def _header(module: str, name: str, data: bytes) -> Any:
    """Read only the fixed header: dpkt's own unpacking would go on into the payload."""
    import dpkt  # It takes 50 ms to import.

    header = getattr(getattr(dpkt, module), name)()
    dpkt.Packet.unpack(header, data)
    return header


def _ip(module: str, name: str, data: bytes) -> str:
    header = _header(module, name, data)
    return f"{ip_address(header.src)} -> {ip_address(header.dst)}"


def _tcp(data: bytes) -> str:
    header = _header("tcp", "TCP", data.ljust(20, b"\0"))
    flags = " ".join(
        name for bit, name in enumerate(("FIN", "SYN", "RST", "PSH", "ACK")) if header.flags >> bit & 1
    )
    return (
        f"{header.sport} -> {header.dport}  seq {header.seq}  ack {header.ack}  window {header.win}  {flags}"
    )


def _number(data: bytes, start: int, end: int) -> int:
    return int.from_bytes(data[start:end], "big")


DESCRIPTIONS: dict[int, Callable[[bytes], str]] = {
    Layer.ETHERNET: lambda data: f"{data[6:12].hex(':')} -> {data[:6].hex(':')}",
    Layer.VLAN: lambda data: f"ID {_number(data, 0, 2) & 0xFFF}",
    Layer.TTAG: lambda data: f"counter {_number(data, 0, 6):,} ns",
    Layer.MPLS: lambda data: f"label {_number(data, 0, 3) >> 4}",
    Layer.IPV4: lambda data: _ip("ip", "IP", data),
    Layer.IPV6: lambda data: _ip("ip6", "IP6", data),
    Layer.UDP: lambda data: f"{_number(data, 0, 2)} -> {_number(data, 2, 4)}",
    Layer.VXLAN: lambda data: f"network {_number(data, 4, 7)}",
    Layer.GENEVE: lambda data: f"network {_number(data, 4, 7)}",
    Layer.ERSPAN2: lambda data: f"session {_number(data, 2, 4) & 0x3FF}",
    Layer.ERSPAN3: lambda data: f"session {_number(data, 2, 4) & 0x3FF}",
    Layer.METAMAKO: lambda data: f"device {_number(data, 9, 11)}  port {data[11]}",
    Layer.EXABLAZE: lambda data: f"device {data[4]}  port {data[5]}",
    Layer.TCP: _tcp,
}


class LayerReader:
    def __init__(self) -> None:
        self._unwrapper = Unwrapper(Notices())

    def layers(self, packet: Packet) -> list[tuple[int, int, int, int]]:
        chunk = Chunk(bytearray(packet.data), 1)
        chunk.add(
            0, len(packet.data), packet.wire_length, packet.link, packet.stamp.number, packet.stamp.time
        )
        return self._unwrapper.layers(chunk)

    def payload(self, packet: Packet) -> tuple[int, int]:
        """Return where the bytes that no header explains start and end."""
        return next((start, end) for layer, start, end, _ in self.layers(packet) if layer not in LAYER_NAMES)

    def nodes(self, pieces: list[Piece], files: Sequence[str]) -> tuple[list[Node], bytes]:
        """Return a node for the last packet and one for each of its layers, and their bytes."""
        packet = max(piece.packet for piece in pieces)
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
            if layer in LAYER_NAMES:
                data = packet.data[start:end]
                words = DESCRIPTIONS[layer](data) if layer in DESCRIPTIONS else ""
                nodes.append(
                    Node(LAYER_NAMES[layer], words, start=len(headers), size=len(data), in_packet=True)
                )
                if time != NO_TIME:
                    nodes[-1].value = f"{time_text(time)}  {words}".rstrip()
                    nodes[-1].meaning = f"{duration_text(time - stamp.time)} from the capture time"
                headers += data
        return nodes, headers
