"""Forms of the known headers that the table of wrappings lacks."""

import struct

import pytest

from testkit.encoder import sbe
from testkit.raw import ETHERNET, ipv4
from tests.wire.harness import Talk, dissect

MESSAGE = sbe(514, SeqNum=1)
SEGMENT = Talk().client(MESSAGE)
TCP = SEGMENT.tcp()
RAW_IP, ERF = 101, 197


def in_ipv4(protocol, payload):
    packet = ipv4(payload)
    return packet[:9] + bytes([protocol]) + packet[10:]


def in_ipv6(next_header, payload):
    return struct.pack(">IHBB", 6 << 28, len(payload), next_header, 64) + bytes(range(32)) + payload


def in_erf(record_type, packet):
    return struct.pack(">8xBBHHH", record_type, 0, 16 + len(packet), 0, len(packet)) + packet


PACKETS = {
    # Its length, 4, counts 32-bit words and leaves out two of them.
    "ipv6-authentication": (RAW_IP, in_ipv6(51, bytes([6, 4]) + bytes(22) + TCP)),
    "erf-ipv4": (ERF, in_erf(22, ipv4(TCP))),
    "erf-ipv6": (ERF, in_erf(23, in_ipv6(6, TCP))),
    "pppoe-ipv6": (1, ETHERNET[:12] + bytes.fromhex("8864 1100 0001 0000 0057") + in_ipv6(6, TCP)),
    "linux-vxlan": (RAW_IP, in_ipv4(17, struct.pack(">4H8x", 40000, 8472, 0, 0) + SEGMENT.frame())),
}


@pytest.mark.parametrize(("link", "packet"), PACKETS.values(), ids=PACKETS)
def test_the_message_is_found(link, packet):
    assert dissect([packet], link=link).wires == [MESSAGE]


@pytest.mark.parametrize(("flags", "wires"), [("0000", [MESSAGE]), ("0001", []), ("4000", [])])
def test_gre_of_another_version_or_with_routing_is_not_read(flags, wires):
    assert dissect([in_ipv4(47, bytes.fromhex(flags + "0800") + ipv4(TCP))], link=RAW_IP).wires == wires
