"""Write packets into a nanosecond pcap, quickly. Checksums are zero, as offload leaves them."""

import struct
from typing import BinaryIO

from testkit.bulk.model import SECOND, Side

SYN, ACK, PUSH, FIN = 0x02, 0x10, 0x08, 0x01
FILE_HEADER = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 65535, 1)
RECORD_HEADER = struct.Struct("<4I")
ETHERNET_AND_IP_START = bytes.fromhex("020000000002 020000000001 0800 4500")
TCP_PACKET = struct.Struct(">16sH8s8s4sIIBB10sII")
IP_TCP_MIDDLE = bytes.fromhex("0000 4000 40 06 0000")  # ID, don't fragment, TTL, protocol, checksum.
TCP_END = bytes.fromhex("ffff 0000 0000 0101080a")  # Window, checksum, urgent, a timestamp option's start.
TCP_HEADER_WORDS = 8 << 4
ETHERNET_SIZE = 14

# A multicast datagram of about the size of one book update, in MDP 3.0's schema (1), not iLink's (8).
MARKET_DATA = bytes.fromhex(
    "01005e001f01 020000000003 0800"
    "4500 0088 0000 4000 10 11 0000 0a030001 e0001f01"
    "37e6 37e6 0074 0000"
    "01000000 0000000000000000 6000 0b00 2e00 0100 0900"
).ljust(150, b"\x01")


class PacketWriter:
    def __init__(self, file: BinaryIO) -> None:
        self.write = file.write
        self.packets = 0
        self.write(FILE_HEADER)

    def segment(
        self, time: int, sender: Side, receiver: Side, flags: int, payload: bytes = b"", is_lost: bool = False
    ) -> None:
        seq, size = sender.tcp_seq, TCP_PACKET.size + len(payload)
        sender.tcp_seq = (seq + (1 if flags & (SYN | FIN) else len(payload))) & 0xFFFFFFFF
        if is_lost:
            return
        tick = time >> 20 & 0xFFFFFFFF
        headers = TCP_PACKET.pack(
            ETHERNET_AND_IP_START,
            size - ETHERNET_SIZE,
            IP_TCP_MIDDLE,
            sender.addresses,
            sender.ports,
            seq,
            receiver.tcp_seq if flags & ACK else 0,
            TCP_HEADER_WORDS,
            flags,
            TCP_END,
            tick,
            tick,
        )
        self.write(RECORD_HEADER.pack(time // SECOND, time % SECOND, size, size) + headers + payload)
        self.packets += 1

    def market_data(self, time: int, count: int) -> None:
        size = len(MARKET_DATA)
        self.write((RECORD_HEADER.pack(time // SECOND, time % SECOND, size, size) + MARKET_DATA) * count)
        self.packets += count
