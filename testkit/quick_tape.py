"""A tape for long stories. It packs the bytes that scapy would, about a hundred times faster."""

import struct
from socket import inet_aton

from testkit.network import Endpoint, Tape

FLAG_BITS = {"F": 0x01, "S": 0x02, "R": 0x04, "P": 0x08, "A": 0x10}
IP_HEADER = struct.Struct(">BxHHHBBH8s")
TCP_HEADER = struct.Struct(">HHIIBBHH2x")
MAC_PREFIX, IPV4 = b"\x02\x00", b"\x08\x00"
DONT_FRAGMENT, TTL, TCP = 0x4000, 64, 6


def checksum(data: bytes) -> int:
    """The Internet checksum. A sum of 16-bit words with the carries added back is a remainder by 0xFFFF."""
    return -int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF


def ip_packet(addresses: bytes, protocol: int, ip_id: int, payload: bytes) -> bytes:
    """`addresses` are the source's four bytes and then the destination's."""
    header = (0x45, IP_HEADER.size + len(payload), ip_id, DONT_FRAGMENT, TTL, protocol)
    return IP_HEADER.pack(*header, checksum(IP_HEADER.pack(*header, 0, addresses)), addresses) + payload


class QuickTape(Tape):
    """A tape whose TCP segments are packed with `struct`."""

    def frame(self, sender: Endpoint, receiver: Endpoint, flags: str, payload: bytes) -> bytes:
        source, target = inet_aton(sender.address), inet_aton(receiver.address)
        ack = receiver.acknowledged if "A" in flags else 0
        bits = sum(FLAG_BITS[flag] for flag in flags)
        header = (sender.port, receiver.port, sender.next_seq, ack, 0x50, bits, 65535)
        pseudo_header = source + target + struct.pack(">HH", TCP, TCP_HEADER.size + len(payload))
        summed = checksum(pseudo_header + TCP_HEADER.pack(*header, 0) + payload)
        packet = ip_packet(source + target, TCP, sender.ip_id, TCP_HEADER.pack(*header, summed) + payload)
        return MAC_PREFIX + target + MAC_PREFIX + source + IPV4 + packet
