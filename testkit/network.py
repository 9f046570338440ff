"""A clock, TCP connections and the packets that they leave in a capture. scapy builds the packets."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from ipaddress import IPv4Address
from pathlib import Path

from scapy.layers.inet import IP, TCP
from scapy.layers.l2 import Ether
from scapy.utils import RawPcapWriter

MICROSECOND = 1_000
MILLISECOND = 1_000_000
SECOND = 1_000_000_000
MAX_SEGMENT = 1380  # CME's network has an MTU of 1420.
MIN_FRAME = 60
ETHERNET = 1


class Tape:
    """The capture being made. Time is in nanoseconds since the epoch, and moves only when told to."""

    def __init__(self, start: str = "2026-03-02T14:30:00Z", seed: int = 0, pure_acks: bool = True) -> None:
        self.start = self.now = int(datetime.fromisoformat(start).timestamp()) * SECOND
        self.random = random.Random(seed)
        self.pure_acks = pure_acks
        self.packets: list[tuple[int, bytes]] = []
        self.is_losing = False

    def wait(self, nanoseconds: int) -> None:
        self.now += nanoseconds

    def wait_about(self, nanoseconds: int) -> None:
        self.now += self.random.randint(nanoseconds * 4 // 5, nanoseconds * 6 // 5)

    @contextmanager
    def losing(self, really: bool = True) -> Iterator[None]:
        """Leave out of the capture whatever is sent meanwhile. The peers still receive it."""
        before, self.is_losing = self.is_losing, really
        try:
            yield
        finally:
            self.is_losing = before

    def frame(self, sender: "Endpoint", receiver: "Endpoint", flags: str, payload: bytes) -> bytes:
        ack = receiver.acknowledged if "A" in flags else 0
        return bytes(
            Ether(src=sender.mac, dst=receiver.mac)
            / IP(src=sender.address, dst=receiver.address, id=sender.ip_id, flags="DF")
            / TCP(
                sport=sender.port,
                dport=receiver.port,
                seq=sender.next_seq,
                ack=ack,
                flags=flags,
                window=65535,
            )
            / payload
        )

    def record(self, frame: bytes) -> int | None:
        """Capture a frame, and return its packet number, or None if it was lost."""
        self.wait_about(2 * MICROSECOND)
        if self.is_losing:
            return None
        self.packets.append((self.now, frame.ljust(MIN_FRAME, b"\0")))
        return len(self.packets)

    def write(self, path: Path) -> Path:
        with RawPcapWriter(str(path), linktype=ETHERNET, nano=True, endianness="<") as writer:
            writer.write_header(None)
            for time, frame in self.packets:
                writer.write_packet(frame, sec=time // SECOND, usec=time % SECOND)
        return path


@dataclass
class Endpoint:
    address: str
    port: int
    next_seq: int
    last_sent: int = 0  # When it last sent data.
    ip_id: int = 0
    undelivered: bytes = b""  # Its last bytes, if the network dropped them beyond the tap.

    @property
    def acknowledged(self) -> int:
        """The number with which the peer acknowledges this end's bytes."""
        return (self.next_seq - len(self.undelivered)) % 2**32

    @property
    def mac(self) -> str:
        return "02:00:" + IPv4Address(self.address).packed.hex(":")


class Connection:
    """One TCP connection, opened by the client on construction. Addresses are "host:port"."""

    def __init__(self, tape: Tape, client: str, server: str) -> None:
        self.tape = tape
        self.client, self.server = self._endpoint(client), self._endpoint(server)
        self._segment(self.client, "S")
        tape.wait_about(20 * MICROSECOND)
        self._segment(self.server, "SA")
        self._segment(self.client, "A")

    def send(self, sender: Endpoint, payload: bytes) -> int | None:
        """Send bytes, and return the number of the packet with the last of them, or None if it was lost."""
        packet = None
        for start in range(0, len(payload), MAX_SEGMENT):
            packet = self._segment(sender, "PA", payload[start : start + MAX_SEGMENT])
        sender.last_sent = self.tape.now
        if self.tape.pure_acks and sender is self.server:
            with self.tape.losing(False):
                self._segment(self.client, "A")
        return packet

    def send_again(self, sender: Endpoint) -> None:
        """Retransmit what the network dropped."""
        payload = sender.undelivered
        sender.next_seq, sender.undelivered = sender.acknowledged, b""
        self.send(sender, payload)

    def close(self) -> None:
        self._segment(self.client, "FA")
        self.tape.wait_about(20 * MICROSECOND)
        self._segment(self.server, "FA")
        self._segment(self.client, "A")

    def reset(self, sender: Endpoint) -> None:
        self._segment(sender, "RA")

    def _endpoint(self, address: str) -> Endpoint:
        host, port = address.split(":")
        return Endpoint(host, int(port), self.tape.random.getrandbits(32), self.tape.now)

    def _segment(self, sender: Endpoint, flags: str, payload: bytes = b"") -> int | None:
        receiver = self.server if sender is self.client else self.client
        sender.ip_id = (sender.ip_id + 1) % 2**16
        frame = self.tape.frame(sender, receiver, flags, payload)
        # SYN and FIN each take one sequence number.
        sender.next_seq = (sender.next_seq + len(payload) + ("S" in flags or "F" in flags)) % 2**32
        return self.tape.record(frame)
