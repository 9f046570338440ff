"""The words that a packet's tree shows for a header. dpkt reads the headers that it knows."""

from functools import lru_cache
from ipaddress import ip_address
from typing import Any

TCP_FLAGS = ("FIN", "SYN", "RST", "PSH", "ACK")  # from the lowest bit up


def number(header: bytes, start: int, end: int) -> int:
    """Read some bytes of a header as a big-endian number."""
    return int.from_bytes(header[start:end], "big")


def _unpacked(module: str, name: str, header: bytes) -> Any:
    """Read only the fixed header: dpkt's own unpacking would go on into the payload."""
    import dpkt  # It takes 50 ms to import.

    fields = object.__new__(getattr(getattr(dpkt, module), name))  # Its defaults would only be replaced.
    dpkt.Packet.unpack(fields, header)
    return fields


@lru_cache(1024)
def _address(packed: bytes) -> str:
    return str(ip_address(packed))


def ipv4_text(header: bytes) -> str:
    ip = _unpacked("ip", "IP", header)
    return f"{_address(ip.src)} -> {_address(ip.dst)}"


def ipv6_text(header: bytes) -> str:
    ip = _unpacked("ip6", "IP6", header)
    return f"{_address(ip.src)} -> {_address(ip.dst)}"


def tcp_text(header: bytes) -> str:
    tcp = _unpacked("tcp", "TCP", header.ljust(20, b"\0"))
    flags = " ".join(name for bit, name in enumerate(TCP_FLAGS) if tcp.flags >> bit & 1)
    return f"{tcp.sport} -> {tcp.dport}  seq {tcp.seq}  ack {tcp.ack}  window {tcp.win}  {flags}"
