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
    """Nearly every packet has one, and unpacking all its fields would cost several times as much."""
    return f"{_address(header[12:16])} -> {_address(header[16:20])}"


def ipv6_text(header: bytes) -> str:
    ip = _unpacked("ip6", "IP6", header)
    return f"{_address(ip.src)} -> {_address(ip.dst)}"


@lru_cache(64)
def _flag_names(flags: int) -> str:
    return " ".join(name for bit, name in enumerate(TCP_FLAGS) if flags >> bit & 1)


def tcp_text(header: bytes) -> str:
    tcp = _unpacked("tcp", "TCP", header.ljust(20, b"\0"))
    flags = _flag_names(tcp.flags)
    return f"{tcp.sport} -> {tcp.dport}  seq {tcp.seq}  ack {tcp.ack}  window {tcp.win}  {flags}"
