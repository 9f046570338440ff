"""Sessions, their epochs and their connections, as the rest of the analysis sees them."""

from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property

from ilinkdissect.analysis.sessions.counters import Epoch
from ilinkdissect.analysis.sessions.runs import Entry, Place
from ilinkdissect.schema.roles import Role

LOGON_REQUESTS = {Role.NEGOTIATE, Role.ESTABLISH, Role.LOGON}
LOGON_ANSWERS = {Role.NEGOTIATE_ACCEPTED, Role.ESTABLISH_ACCEPTED, Role.LOGON}
LOGON_REJECTS = {Role.NEGOTIATE_REJECTED, Role.ESTABLISH_REJECTED}
TERMINATIONS = {Role.TERMINATE, Role.LOGOUT}
PRIMARY_LOST_CODES = (26, 27)  # With these, CME terminates a backup because its primary has gone.


@dataclass(eq=False)
class Session:
    """One Session ID of one firm on one market segment, over all its connections."""

    index: int  # what the order engine calls it; users see `Analysis.session_ids`
    protocol: int
    name: str | None = None
    firm: str | None = None
    segment: int | None = None
    members: list["Member"] = field(default_factory=list)
    epochs: list[Epoch] = field(default_factory=list)
    log: list[Entry] = field(default_factory=list)  # its session layer, less the plain heartbeats

    @property
    def label(self) -> str | None:
        """One Session ID trades on many segments, so people tell its sessions apart as ABC/64 and ABC/68."""
        return self.name if self.segment is None else f"{self.name or '?'}/{self.segment}"

    def primary_before(self, place: Place) -> "Member | None":
        """Return the connection that last began to act as the primary before a message."""
        count = bisect_left(self._primaries, place, key=lambda pair: pair[0])
        return self._primaries[count - 1][1] if count else None

    @cached_property
    def _primaries(self) -> list[tuple[Place, "Member"]]:
        return sorted(((each.began, each) for each in self.members if each.began), key=lambda pair: pair[0])


@dataclass(eq=False, slots=True)
class Member:
    """A connection's part in its session."""

    session: Session
    connection: int
    client_side: int
    was_backup: bool  # It began as the backup.
    promoted: Place | None  # the message that first shows the backup acting as the primary
    began: Place | None  # its first message as the primary, whether it was promoted or not
    latest: Place | None  # its last message
    ended_at: int | None  # the time of its Terminate or Logout, or else of its FIN or RST
    logon: Place | None  # its first message of a logon
    unanswered_logons: list[Entry]


def confirms_logout(logout: Entry) -> bool:
    """Tell whether a Logout is CME's answer to the client's own, which may be in another file."""
    return logout.facts.get("Text", "").lower().startswith("logout confirmed")
