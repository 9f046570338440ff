"""One finding, and what every maker of findings needs."""

from typing import NamedTuple

from ilinkdissect.analysis.losses import Losses
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.sessions import CME, Session
from ilinkdissect.analysis.sessions.counters import Gap
from ilinkdissect.model.packets import Stamp
from ilinkdissect.wire.columns import ProtocolId

PARTIES = ("client", "exchange")  # by sender
NAMES = ("the client", "CME")
DEFAULT = "default"
SMALLEST_NUMBERED = 27  # bytes: every iLink 3 business message is longer than a Sequence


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
        self.orders, self.analysis = orders, orders.analysis
        self.index, self.members = self.analysis.index, self.analysis.sessions.members
        self.connections = self.analysis.reading.connections
        self.losses = Losses(self.analysis)
        self._real_gaps: dict[Session, list[Gap]] = {}

    def at(self, code: str, message: int, text: str, gist: str = "", origin: str | None = DEFAULT) -> Finding:
        connection = int(self.index["stream"][message]) >> 1
        return Finding(code, self.index.stamp(message), message, connection, text, gist, origin)

    def session(self, message: int) -> Session:
        return self.members[int(self.index["stream"][message]) >> 1].session

    def is_capture_fault(self, session: Session, sender: int, gap: Gap) -> bool:
        before, revealed = gap.before, gap.revealed
        if before.stream == revealed.stream:
            room = revealed.position - before.position - before.length
            # In FIX, one SequenceReset can stand for any number of messages.
            fits = session.protocol != ProtocolId.ILINK3 or room >= SMALLEST_NUMBERED * (gap.end - gap.first)
            return before.losses != revealed.losses and fits
        # The earlier connection's end, or the later one's start, may be missing.
        connection, member = self.connections[revealed.stream >> 1], self.members[revealed.stream >> 1]
        lacks_handshake = connection.number >= 0 and connection.opener < 0
        has_logon = member.logon is not None and member.logon.message <= revealed.message
        was_seen_idle = member.promoted is not None or connection.first < before.stamp
        is_joined_late = lacks_handshake and not has_logon and not was_seen_idle
        return is_joined_late or self.losses.between(
            session.index, sender, before.stamp.time + 1, revealed.stamp.time
        )

    def never_came(self, session: Session, start: int, end: int) -> bool:
        """Tell whether messages of CME's from this time are missing, and not by the capture's fault."""
        if session not in self._real_gaps:
            gaps = [gap for epoch in session.epochs for gap in epoch.counters[CME].gaps if gap.unfilled]
            self._real_gaps[session] = [gap for gap in gaps if not self.is_capture_fault(session, CME, gap)]
        return any(start <= gap.revealed.stamp.time <= end for gap in self._real_gaps[session])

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
