"""One finding, and the evidence from which a detector makes it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from ilinkdissect.analysis.findings.scans import Scan
from ilinkdissect.analysis.losses import Losses
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.sessions import CLIENT, CME, Session
from ilinkdissect.analysis.sessions.counters import Gap
from ilinkdissect.analysis.timing.verdicts import Timing
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.findings import FindingKind
from ilinkdissect.model.packets import Stamp
from ilinkdissect.model.stretches import Stretches
from ilinkdissect.native.constants import BILLION
from ilinkdissect.wire.protocols import is_ilink3
from ilinkdissect.wire.stream_numbers import connection_of, side_of

PARTIES = ("client", "exchange")  # a finding's origin, by sender
NAMES = ("the client", "CME")  # as a sentence names them, by sender
AS_DECLARED = "as declared"  # in place of an origin: the one that the kind of finding has
NO_MESSAGE = -1
NO_CONNECTION = -1
ANSWER_DUE = BILLION  # After so many nanoseconds, an answer from CME is overdue.
NEARBY = BILLION  # A loss within so many nanoseconds of a report may have taken the rest of it.
SMALLEST_NUMBERED = 27  # bytes: every iLink 3 business message is longer than a Sequence

Result = TypeVar("Result")


class Finding(NamedTuple):
    """One thing that went wrong or looks wrong, and where."""

    code: str
    stamp: Stamp
    message: int  # NO_MESSAGE if it points at a packet
    connection: int  # NO_CONNECTION if it is of the capture as a whole
    text: str
    gist: str  # what its repeats have in common; records call it the cause
    origin: str | None
    repeats: int = 1
    severity: str | None = None  # if it is not the one that its kind has


def always(text: str) -> Callable[[Ints], list[str]]:
    """Return the wording of findings that all say the same."""
    return lambda messages: [text] * len(messages)


class Alike(NamedTuple):
    """A finding of one kind at each of many messages. The functions word some of those when they are read."""

    kind: FindingKind
    messages: Ints
    texts: Callable[[Ints], list[str]]
    gists: Callable[[Ints], list[str]] = always("")


class Evidence:
    """A finished analysis as a detector sees it, with the questions that many detectors ask."""

    def __init__(self, orders: Orders) -> None:
        self.orders = orders
        self.analysis = orders.analysis
        self.index = self.analysis.index
        self.members = self.analysis.sessions.members
        self.connections = self.analysis.reading.connections
        self.losses = Losses(self.analysis)
        self._real_gaps: dict[Session, Stretches] = {}  # the moments at which they showed
        self._worked_out: dict[Callable[[Evidence], Any], Any] = {}

    @cached_property
    def timing(self) -> Timing:
        return Timing(self.orders)

    def at(
        self, kind: FindingKind, message: int, text: str, gist: str = "", origin: str | None = AS_DECLARED
    ) -> Finding:
        """Make a finding that points at a message."""
        if origin == AS_DECLARED:
            origin = kind.origin
        connection = connection_of(self.stream(message))
        return Finding(kind.code, self.index.stamp(message), message, connection, text, gist, origin)

    def at_packet(
        self,
        kind: FindingKind,
        stamp: Stamp,
        connection: int,
        text: str,
        gist: str = "",
        origin: str | None = AS_DECLARED,
        repeats: int = 1,
    ) -> Finding:
        """Make a finding that points at a packet, and so at any messages that end in it."""
        if origin == AS_DECLARED:
            origin = kind.origin
        return Finding(kind.code, stamp, NO_MESSAGE, connection, text, gist, origin, repeats)

    def scanned(self, scan: Scan[Result]) -> list[Result]:
        """Return all that a scan yielded, batch after batch."""
        checks = self.analysis.checks
        return checks.scanned[scan] if checks else []

    def once(self, work_out: Callable[["Evidence"], Result]) -> Result:
        """Return `work_out(evidence)`, which is called only the first time."""
        if work_out not in self._worked_out:
            self._worked_out[work_out] = work_out(self)
        result: Result = self._worked_out[work_out]
        return result

    def stream(self, message: int) -> int:
        return int(self.index["stream"][message])

    def time(self, message: int) -> int:
        return int(self.index["time"][message])

    def session(self, message: int) -> Session:
        return self.members[connection_of(self.stream(message))].session

    def sender(self, stream: int) -> int | None:
        """Return CLIENT or CME, if the messages show which."""
        client_side = self.connections[connection_of(stream)].client
        if client_side < 0:
            return None
        return CLIENT if side_of(stream) == client_side else CME

    def party(self, stream: int) -> str | None:
        """Return the origin of a fault in a stream's bytes. In a log, the logger may have spoilt them."""
        sender = self.sender(stream)
        if sender is None or self.connections[connection_of(stream)].is_logged:
            return None
        return PARTIES[sender]

    def who(self, stream: int) -> str:
        """Name a stream's sender for a sentence."""
        sender = self.sender(stream)
        if sender is not None:
            return NAMES[sender]
        return self.connections[connection_of(stream)].endpoint(side_of(stream)) or "a peer"

    def order_began(self, order: int) -> int:
        """Return the time of an order's first message."""
        return self.time(self.orders.table[order, OrderCol.FIRST_MESSAGE])

    def may_lack_history(self, order: int, message: int, sender: int = CME) -> bool:
        """Tell whether the capture may lack something that `sender` said of an order, up to a message."""
        session = self.session(message).index
        return self.losses.between(session, sender, self.order_began(order), self.time(message))

    def is_capture_fault(self, session: Session, sender: int, gap: Gap) -> bool:
        """Tell whether the messages of a sequence gap may have been sent, and missed by the capture."""
        before, revealed = gap.before, gap.revealed
        if before.stream == revealed.stream:
            if before.losses == revealed.losses:
                return False
            if not is_ilink3(session.protocol):
                return True  # In FIX, one SequenceReset can stand for any number of messages.
            room = revealed.position - before.position - before.length
            return room >= SMALLEST_NUMBERED * (gap.end - gap.first)
        # The earlier connection's end, or the later one's start, may be missing.
        connection = self.connections[connection_of(revealed.stream)]
        member = self.members[connection.index]
        lacks_handshake = connection.is_tcp and connection.opener < 0
        has_logon = member.logon is not None and member.logon.message <= revealed.message
        was_seen_idle = member.promoted is not None or connection.first < before.stamp
        if lacks_handshake and not has_logon and not was_seen_idle:
            return True
        return self.losses.between(session.index, sender, before.stamp.time + 1, revealed.stamp.time)

    def never_came(self, session: Session, start: int, end: int) -> bool:
        """Tell whether messages of CME's from this time are missing, and not by the capture's fault."""
        if session not in self._real_gaps:
            gaps = [gap for epoch in session.epochs for gap in epoch.counters[CME].gaps if gap.unfilled]
            times = [gap.revealed.stamp.time for gap in gaps if not self.is_capture_fault(session, CME, gap)]
            self._real_gaps[session] = Stretches((time, time) for time in times)
        return self._real_gaps[session].touch(start, end)
