"""Packets and capture files from `struct` alone, for tests and fuzzers that need thousands a second."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10
START = 1_772_461_800 * 10**9  # 2026-03-02T14:30:00Z
CLIENT, SERVER = 0, 1
ADDRESSES = bytes([10, 1, 0, 5]), bytes([10, 2, 0, 64])
ETHERNET = bytes.fromhex("020000000002 020000000001 0800")

Timed = Iterable[tuple[int, bytes]]  # nanoseconds since the epoch, and a frame


class Segment(NamedTuple):
    side: int
    seq: int
    payload: bytes = b""
    ack: int | None = None
    flags: int = 0
    window: int = 65535
    port: int = 50001  # the client's

    def tcp(self) -> bytes:
        ports = (31000, self.port) if self.side else (self.port, 31000)
        numbers = self.seq % 2**32, (self.ack or 0) % 2**32
        flags = self.flags | (0 if self.ack is None else ACK)
        return struct.pack(">HHIIBBH4x", *ports, *numbers, 0x50, flags, self.window) + self.payload

    def frame(self) -> bytes:
        return ETHERNET + ipv4(self.tcp(), self.side)


def ipv4(payload: bytes, side: int = CLIENT, identification: int = 0, fragment: int = 0) -> bytes:
    header = struct.pack(">BxHHHBB2x", 0x45, 20 + len(payload), identification, fragment, 64, 6)
    return header + ADDRESSES[side] + ADDRESSES[1 - side] + payload


def timed(frames: Iterable[bytes | Segment], step: int = 1000, start: int = START) -> list[tuple[int, bytes]]:
    return [
        (start + index * step, frame.frame() if isinstance(frame, Segment) else frame)
        for index, frame in enumerate(frames)
    ]


def pcap(packets: Timed, link: int = 1, snap_length: int = 262144) -> bytes:
    records = [
        struct.pack("<4I", *divmod(time, 10**9), min(len(frame), snap_length), len(frame))
        + frame[:snap_length]
        for time, frame in packets
    ]
    return struct.pack("<IHH8xII", 0xA1B23C4D, 2, 4, snap_length, link) + b"".join(records)


def erf(packets: Timed) -> bytes:
    return b"".join(
        struct.pack("<Q", (time << 32) // 10**9)
        + struct.pack(">BBHHH2x", 2, 0, 18 + len(frame), 0, len(frame))
        + frame
        for time, frame in packets
    )


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


class Blocks:
    """Writes pcapng's blocks in one byte order. Options are a dict from code to value."""

    def __init__(self, order: str = "<") -> None:
        self.order = order

    def pack(self, form: str, *values: int) -> bytes:
        return struct.pack(self.order + form, *values)

    def block(self, kind: int, body: bytes, options: dict[int, bytes] | None = None) -> bytes:
        body = _padded(body)
        for code, value in (options or {}).items():
            body += self.pack("HH", code, len(value)) + _padded(value)
        return self.pack("II", kind, len(body) + 12) + body + self.pack("I", len(body) + 12)

    def section(self) -> bytes:
        return self.block(0x0A0D0D0A, self.pack("IHHq", 0x1A2B3C4D, 1, 0, -1))

    def interface(self, link: int = 1, options: dict[int, bytes] | None = None, snap: int = 0) -> bytes:
        return self.block(1, self.pack("HHI", link, 0, snap), options)

    def packet(
        self, ticks: int, frame: bytes, interface: int = 0, options: dict[int, bytes] | None = None
    ) -> bytes:
        head = self.pack("5I", interface, *divmod(ticks, 2**32), len(frame), len(frame))
        return self.block(6, head + frame, options)

    def file(self, packets: Timed) -> bytes:
        blocks = [self.packet(time, frame) for time, frame in packets]
        return self.section() + self.interface(1, {9: b"\x09"}) + b"".join(blocks)
