"""The table of a packet's layers: what leads to each, what follows it, and what it is called.

A new link layer, tag or tunnel is one more row of `Layer`; docs/adding-a-link-layer.md has an example.
"""

from collections.abc import Callable
from typing import NamedTuple

from ilinkdissect.wire.links.header_text import ipv4_text, ipv6_text, number, tcp_text
from ilinkdissect.wire.links.link_types import LINK_BAD_FCS, LINK_ERF, LINK_ETHERNET, LINK_LOG


class LayerSpec(NamedTuple):
    """One row of the table. Its functions are given the bytes of the header."""

    name: str = ""  # in trees and in `info`; a layer without one is not shown
    size: int = 0  # of the header's fixed part, at most 255; the walk ends at a layer that has none
    # The numbers by which a capture file or an outer header announces this layer.
    link_types: tuple[int, ...] = ()
    ether_types: tuple[int, ...] = ()
    ip_protocols: tuple[int, ...] = ()
    udp_ports: tuple[int, ...] = ()  # of the destination
    # What follows the header. A row has one of these three, or else code of its own in walker.py.
    ether_type_at: int | None = None  # the offset of an ethertype in the fixed part
    payload: int | None = None  # a layer that always follows
    choose_payload: Callable[[bytes], int] | None = None
    full_size: Callable[[bytes], int] | None = None  # for a header with options after its fixed part
    describe: Callable[[bytes], str] | None = None  # for the tree
    is_timestamp: bool = False  # `info` lists it under hardware time.
    counted_as: str = ""  # how `info` speaks of the packets whose walk ends here, short of TCP


LAYERS: list[LayerSpec] = []  # by `Layer`


def add_layer(spec: LayerSpec) -> int:
    """Add a row to the table, and return its number."""
    LAYERS.append(spec)
    return len(LAYERS) - 1


def _gpe_payload(header: bytes) -> int:
    return {1: Layer.IPV4, 2: Layer.IPV6, 3: Layer.ETHERNET}.get(header[3], Layer.OTHER)


def _pppoe_payload(header: bytes) -> int:
    is_ip = number(header, 6, 8) in (0x21, 0x57)  # PPP's numbers for IPv4 and IPv6
    return Layer.IP if is_ip else Layer.OTHER


def _network_text(header: bytes) -> str:
    return f"network {number(header, 4, 7)}"


def _erspan_text(header: bytes) -> str:
    return f"session {number(header, 2, 4) & 0x3FF}"


class Layer:
    """The number of each layer. `info` lists them in this order."""

    ETHERNET = add_layer(LayerSpec(
        "Ethernet", 14, link_types=(LINK_ETHERNET,), ether_types=(0x6558,), ether_type_at=12,
        describe=lambda header: f"{header[6:12].hex(':')} -> {header[:6].hex(':')}",
    ))  # fmt: skip
    VLAN = add_layer(LayerSpec(
        "VLAN", 4, ether_types=(0x8100, 0x88A8, 0x9100, 0x9200), ether_type_at=2,
        describe=lambda header: f"ID {number(header, 0, 2) & 0xFFF}",
    ))  # fmt: skip
    IPV4 = add_layer(LayerSpec(
        "IPv4", 20, link_types=(228,), ether_types=(0x0800,), ip_protocols=(4,), describe=ipv4_text,
    ))  # fmt: skip
    IPV6 = add_layer(LayerSpec(
        "IPv6", 40, link_types=(229,), ether_types=(0x86DD,), ip_protocols=(41,), describe=ipv6_text,
    ))  # fmt: skip
    IP = add_layer(LayerSpec(size=1, link_types=(12, 14, 101)))  # Its first byte tells the version.
    # A label has four bytes, and only the byte after the last one tells what follows.
    MPLS = add_layer(LayerSpec(
        "MPLS", 5, ether_types=(0x8847, 0x8848), ip_protocols=(137,),
        describe=lambda header: f"label {number(header, 0, 3) >> 4}",
    ))  # fmt: skip
    VNTAG = add_layer(LayerSpec("VN-Tag", 6, ether_types=(0x8926,), ether_type_at=4))
    ARISTA = add_layer(LayerSpec("Arista timestamp", 14, ether_types=(0xD28B,), is_timestamp=True))
    COOKED = add_layer(LayerSpec("Linux cooked", 16, link_types=(113,), ether_type_at=14))
    COOKED2 = add_layer(LayerSpec("Linux cooked v2", 20, link_types=(276,), ether_type_at=0))
    # Its header is an address family, whose number and byte order differ by system.
    LOOPBACK = add_layer(LayerSpec("Loopback", 4, link_types=(0, 108), payload=IP))
    ERF = add_layer(LayerSpec("ERF", 18, link_types=(LINK_ERF,)))
    GRE = add_layer(LayerSpec("GRE", 4, ip_protocols=(47,)))
    ERSPAN2 = add_layer(LayerSpec(
        "ERSPAN II", 8, ether_types=(0x88BE,), payload=ETHERNET, describe=_erspan_text,
    ))  # fmt: skip
    ERSPAN3 = add_layer(LayerSpec("ERSPAN III", 12, ether_types=(0x22EB,), describe=_erspan_text))
    UDP = add_layer(LayerSpec(
        "UDP", 8, ip_protocols=(17,),
        describe=lambda header: f"{number(header, 0, 2)} -> {number(header, 2, 4)}",
    ))  # fmt: skip
    VXLAN = add_layer(LayerSpec("VXLAN", 8, udp_ports=(4789, 8472), payload=ETHERNET, describe=_network_text))
    VXLAN_GPE = add_layer(LayerSpec("VXLAN-GPE", 8, udp_ports=(4790,), choose_payload=_gpe_payload))
    GENEVE = add_layer(LayerSpec("Geneve", 8, udp_ports=(6081,), describe=_network_text))
    PPPOE = add_layer(LayerSpec("PPPoE", 8, ether_types=(0x8864,), choose_payload=_pppoe_payload))
    TCP = add_layer(LayerSpec("TCP", ip_protocols=(6,), describe=tcp_text))
    TTAG = add_layer(LayerSpec(
        "Cisco ttag", 8, ether_types=(0x8905,), ether_type_at=6,
        describe=lambda header: f"counter {number(header, 0, 6):,} ns",
    ))  # fmt: skip

    # Trailers follow the IP packet, and trailers.py finds them.
    METAMAKO = add_layer(LayerSpec(
        "Metamako trailer", is_timestamp=True,
        describe=lambda trailer: f"device {number(trailer, 9, 11)}  port {trailer[11]}",
    ))  # fmt: skip
    EXABLAZE = add_layer(LayerSpec(
        "Exablaze trailer", is_timestamp=True,
        describe=lambda trailer: f"device {trailer[4]}  port {trailer[5]}",
    ))  # fmt: skip

    # Where a walk ends if it finds no TCP.
    DATAGRAM = add_layer(LayerSpec(counted_as="UDP"))  # UDP that is no tunnel
    FRAGMENT = add_layer(LayerSpec(counted_as="IP fragment"))
    OTHER = add_layer(LayerSpec(counted_as="neither TCP nor UDP"))
    UNKNOWN_LINK = add_layer(LayerSpec(counted_as="of an unsupported link type"))
    CUT = add_layer(LayerSpec(counted_as="cut before TCP"))
    TOO_DEEP = add_layer(LayerSpec(counted_as="nested too deeply"))
    BAD_FCS = add_layer(LayerSpec(link_types=(LINK_BAD_FCS,), counted_as="with a bad FCS"))
    LOG = add_layer(LayerSpec(link_types=(LINK_LOG,)))


ABSENT = 255  # stands for None in the byte tables that the walker makes of these rows
