"""The words that a packet's tree shows for a header. dpkt reads the headers that it knows."""

from ipaddress import ip_address
from typing import Any

TCP_FLAGS = ("FIN", "SYN", "RST", "PSH", "ACK")  # from the lowest bit up


def number(header: bytes, start: int, end: int) -> int:
    """Read some bytes of a header as a big-endian number."""
    return int.from_bytes(header[start:end], "big")


def _unpacked(module: str, name: str, header: bytes) -> Any:
    """Read only the fixed header: dpkt's own unpacking would go on into the payload."""
    import dpkt  # It takes 50 ms to import.

    fields = getattr(getattr(dpkt, module), name)()
    dpkt.Packet.unpack(fields, header)
    return fields


def ipv4_text(header: bytes) -> str:
    ip = _unpacked("ip", "IP", header)
    return f"{ip_address(ip.src)} -> {ip_address(ip.dst)}"


def ipv6_text(header: bytes) -> str:
    ip = _unpacked("ip6", "IP6", header)
    return f"{ip_address(ip.src)} -> {ip_address(ip.dst)}"


def tcp_text(header: bytes) -> str:
    tcp = _unpacked("tcp", "TCP", header.ljust(20, b"\0"))
    flags = " ".join(name for bit, name in enumerate(TCP_FLAGS) if tcp.flags >> bit & 1)
    return f"{tcp.sport} -> {tcp.dport}  seq {tcp.seq}  ack {tcp.ack}  window {tcp.win}  {flags}"
