"""What is known of a connection that carries messages."""

from dataclasses import dataclass, field
from enum import Enum
from ipaddress import ip_address
from typing import NamedTuple

from ilinkdissect.model.packets import Stamp


class ConnectionKind(Enum):
    """How a connection's messages were carried, and so what can be known of it."""

    TCP = "tcp"  # It has addresses, a handshake, and sequence numbers that show what the capture missed.
    LOG = "log"  # It stands for a pair of parties in a FIX log, and has no addresses.
    DATAGRAM = "datagram"  # It is a UDP flow, which has addresses but no handshake and no acknowledgements.


class Resend(NamedTuple):
    """A segment that TCP sent again, and the ordinals of the first and last packet that had its bytes.

    Those are its own ordinal if the capture lacks the first copy, and -1 if that lies too far back to find.
    """

    side: int
    stamp: Stamp
    first: int
    last: int


@dataclass(slots=True, eq=False)
class Connection:
    """The two ends of a conversation, and how it began and ended. A side of -1 means that it is unknown."""

    number: int  # among all TCP connections, like Wireshark's tcp.stream; meaningless for other kinds
    addresses: tuple[bytes, bytes]  # by side; side 0 sent the first packet; empty in a log
    ports: tuple[int, int]
    first: Stamp
    opener: int = -1  # the side that sent the SYN
    client: int = -1  # the side that its messages show to be CME's customer
    index: int = -1  # among the connections that carry messages
    ended: Stamp | None = None
    ended_by: int = -1
    was_reset: bool = False
    is_heard: list[bool] = field(default_factory=lambda: [False, False])  # by side: has it any packet?
    kind: ConnectionKind = ConnectionKind.TCP
    resends: list[Resend] = field(default_factory=list)  # at most MAX_RESENDS
    is_doubled: bool = False  # The capture has most of its bytes twice, so a late copy proves nothing.

    @property
    def is_tcp(self) -> bool:
        return self.kind is ConnectionKind.TCP

    @property
    def is_logged(self) -> bool:
        return self.kind is ConnectionKind.LOG

    def host(self, side: int) -> str | None:
        return str(ip_address(self.addresses[side])) if self.addresses[side] else None

    def endpoint(self, side: int) -> str | None:
        host = self.host(side)
        if host is None:
            return None
        return f"[{host}]:{self.ports[side]}" if ":" in host else f"{host}:{self.ports[side]}"

    @property
    def client_side(self) -> int:
        """Customers connect to CME, never the reverse. -1 if nothing shows it."""
        return self.client if self.client >= 0 else self.opener
