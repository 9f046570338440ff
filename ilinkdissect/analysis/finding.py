"""One finding, and what every maker of findings needs."""

from typing import NamedTuple

from ilinkdissect.analysis.losses import Losses
from ilinkdissect.analysis.orders import Orders
from ilinkdissect.analysis.sessions import Session
from ilinkdissect.model.packets import Stamp

PARTIES = ("client", "exchange")  # by sender
NAMES = ("the client", "CME")
DEFAULT = "default"


class Finding(NamedTuple):
    code: str
    stamp: Stamp
    message: int  # -1 if it points at a packet
    connection: int  # -1 if it is of the capture as a whole
    text: str
    gist: str  # what its repeats have in common
    origin: str | None = DEFAULT
    repeats: int = 1


class Evidence:
    def __init__(self, orders: Orders) -> None:
        self.orders, self.investigation = orders, orders.investigation
        self.index, self.members = self.investigation.index, self.investigation.sessions.members
        self.connections = self.investigation.reading.connections
        self.losses = Losses(self.investigation)

    def at(self, code: str, message: int, text: str, gist: str = "", origin: str | None = DEFAULT) -> Finding:
        connection = int(self.index["stream"][message]) >> 1
        return Finding(code, self.index.stamp(message), message, connection, text, gist, origin)

    def session(self, message: int) -> Session:
        return self.members[int(self.index["stream"][message]) >> 1].session

    def sender(self, stream: int) -> int | None:
        """Return CLIENT or CME, if the messages show which."""
        connection = self.connections[stream >> 1]
        return None if connection.client < 0 else int(stream & 1 != connection.client)

    def party(self, stream: int) -> str | None:
        sender = self.sender(stream)
        return None if sender is None or self.connections[stream >> 1].number < 0 else PARTIES[sender]

    def who(self, stream: int) -> str:
        sender = self.sender(stream)
        return (
            self.connections[stream >> 1].endpoint(stream & 1) or "a peer"
            if sender is None
            else NAMES[sender]
        )
