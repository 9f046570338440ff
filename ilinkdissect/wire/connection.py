"""What is known of a connection that carries messages."""

from dataclasses import dataclass, field
from ipaddress import ip_address

from ilinkdissect.model.packets import Stamp


@dataclass(slots=True, eq=False)
class Connection:
    number: int  # among all TCP connections, like Wireshark's tcp.stream; -1 in a log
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

    def host(self, side: int) -> str | None:
        return str(ip_address(self.addresses[side])) if self.addresses[side] else None

    def endpoint(self, side: int) -> str | None:
        host = self.host(side)
        return host and (f"[{host}]:{self.ports[side]}" if ":" in host else f"{host}:{self.ports[side]}")

    @property
    def client_side(self) -> int:
        """Customers connect to CME, never the reverse. -1 if nothing shows it."""
        return self.client if self.client >= 0 else self.opener
