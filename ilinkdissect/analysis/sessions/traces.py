# cython: wraparound=True
"""Sum up what one connection shows of itself: who logged on, in which role, and how its numbers ran."""

from __future__ import annotations

import cython

from ilinkdissect.analysis.sessions.columns import CLIENT, CME
from ilinkdissect.analysis.sessions.comp_ids import FixName, is_backup_id
from ilinkdissect.analysis.sessions.model import (
    LOGON_ANSWERS,
    LOGON_REJECTS,
    LOGON_REQUESTS,
    PRIMARY_LOST_CODES,
    TERMINATIONS,
    Member,
    Session,
    confirms_logout,
)
from ilinkdissect.analysis.sessions.runs import Entry, Place, Run
from ilinkdissect.native import c
from ilinkdissect.schema.roles import Role
from ilinkdissect.wire.columns import ProtocolId
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.stream_numbers import other_side

# The logon that each of CME's messages accepts or refuses.
ANSWERED = {
    Role.NEGOTIATE_ACCEPTED: Role.NEGOTIATE,
    Role.NEGOTIATE_REJECTED: Role.NEGOTIATE,
    Role.ESTABLISH_ACCEPTED: Role.ESTABLISH,
    Role.ESTABLISH_REJECTED: Role.ESTABLISH,
    Role.LOGON: Role.LOGON,
}


class Mark:
    """How far a sender's numbers had come at some message."""

    def __init__(self, place: Place, uuid: int | None, next_number: int) -> None:
        self.place = place
        self.uuid = uuid
        self.next = next_number


class Trace:
    """The evidence on one connection. It grows run by run, and is the same wherever the batches end."""

    def __init__(
        self, connection: Connection, protocol: c.i64, client_side: c.i64, fix: FixName | None
    ) -> None:
        self.connection = connection
        self.protocol = protocol
        self.client_side = client_side
        self.fix = fix
        self.name: str | None = None
        self.firm: str | None = None
        self.uuids: list[int] = []  # those that it worked under, in order
        self.asked_uuid: int | None = None  # in the client's first logon, which CME may have refused
        self.older_uuids: list[int] = []  # named as the previous one, or replayed
        self.begins_anew = False  # CME accepted a Negotiate on it before anything else.
        self.segments: set[int] = set()  # those that its reports show
        # By sender, while it was the primary.
        self.firsts: list[Mark | None] = [None, None]
        self.lasts: list[Mark | None] = [None, None]
        self.latest: Place | None = None
        self.logon: Place | None = None
        self.unanswered_logons: list[Entry] = []
        self.termination: Entry | None = None  # the first since its last logon
        self.promoted: Place | None = None
        self._cme_says_backup: bool | None = None  # CME's first word on its role
        self._client_says_backup = False
        self._has_business = False
        self._opens_as_primary = False  # Its very first message is a Sequence that calls it the primary.
        # An iLink 2 CompID ends in the connection's role. A log mixes the primary and the backup.
        self._has_letters = protocol == ProtocolId.ILINK2 and connection.is_tcp

    @property
    def client(self) -> bytes:
        return self.connection.addresses[self.client_side]

    @property
    def gateway(self) -> tuple[bytes, int]:
        side = other_side(self.client_side)
        return self.connection.addresses[side], self.connection.ports[side]

    @property
    def was_backup(self) -> bool:
        """Clients need not send the indicator, and some leave it 0, so CME's word comes first."""
        if self._cme_says_backup is None:
            return self._client_says_backup and not self._has_business
        return self._cme_says_backup

    @property
    def began(self) -> Place | None:
        """The first message in which it acts as the primary."""
        if self.was_backup:
            return self.promoted
        clients: Mark | None = self.firsts[CLIENT]
        cmes: Mark | None = self.firsts[CME]
        if clients is None or (cmes is not None and cmes.place.message < clients.place.message):
            return cmes.place if cmes else None
        return clients.place

    @property
    def ended_at(self) -> int | None:
        """The time of its Terminate or Logout, or else of its FIN or RST."""
        if self.termination:
            return self.termination.place.time
        return self.connection.ended.time if self.connection.ended else None

    @property
    def may_be_promoted(self) -> bool:
        """It would be a promoted backup, if the capture began after its last heartbeat as one."""
        return self._opens_as_primary and self.connection.opener < 0

    def is_standby(self, place: Place) -> c.flag:
        """Tell whether it was a backup, not yet promoted, at one of its messages."""
        return self.was_backup and (self.promoted is None or place.message < self.promoted.message)

    def as_member(self, session: Session) -> Member:
        return Member(
            session,
            self.connection.index,
            self.client_side,
            was_backup=self.was_backup,
            promoted=self.promoted,
            began=self.began,
            latest=self.latest,
            ended_at=self.ended_at,
            logon=self.logon,
            unanswered_logons=self.unanswered_logons,
        )

    def add(self, run: Run) -> None:
        if run.entry is not None:
            self._add_entry(run.entry)
        elif run.is_business:
            self._add_business(run)
        elif run.sender == CME and self._has_letters and run.names_backup is not None:
            self._add_role(run.start, run.names_backup)
        self._add_uuid(run)
        self.extend(run)

    def extend(self, run: Run) -> None:
        """Take note of how far a run has come. It may go on from one batch to the next."""
        if self.latest is None or run.stop.message > self.latest.message:
            self.latest = run.stop
        first, end = _numbers(run)
        if not first or run.is_replay:
            return
        uuid = run.uuid or (self.uuids[-1] if self.uuids else None)
        if not (self._cme_says_backup and self.is_standby(run.start)):
            if self.firsts[run.sender] is None:
                self.firsts[run.sender] = Mark(run.start, uuid, first)
            self.lasts[run.sender] = Mark(run.stop, uuid, end)

    def _add_business(self, run: Run) -> None:
        self._has_business = True
        # All that CME sends on a backup is the BusinessReject of what should not have been sent there.
        if run.sender == CME and self._cme_says_backup and run.number > 0 and not run.is_refusal:
            self.promoted = self.promoted or run.start

    def _add_uuid(self, run: Run) -> None:
        if not run.uuid:  # 0 is CME's default, and never a session's own.
            return
        role: c.i64 = run.entry.role if run.entry else -1
        if role in LOGON_REQUESTS:
            self.asked_uuid = self.asked_uuid or run.uuid
        elif run.is_replay:
            _append_new(self.older_uuids, run.uuid)
        elif not (run.entry and run.entry.refuses_logon):
            _append_new(self.uuids, run.uuid)

    def _add_entry(self, entry: Entry) -> None:
        role: c.i64 = entry.role
        facts = entry.facts
        is_request: c.flag = role in LOGON_REQUESTS
        is_acceptance: c.flag = role in LOGON_ANSWERS
        is_termination: c.flag = role in TERMINATIONS
        if is_request or is_acceptance:
            self.logon = self.logon or entry.place
            self.termination = None
        if is_termination:
            self.termination = self.termination or entry
        if entry.sender == CLIENT:
            self._client_says_backup |= facts.get("FaultToleranceIndicator") == "0"
            if is_request:
                self._add_logon_request(entry)
            return
        if is_acceptance or is_termination or role in LOGON_REJECTS:
            self._add_logon_answer(entry)
        if (is_backup := self._calls_it_backup(entry)) is not None:
            self._opens_as_primary |= not is_backup and self.latest is None and role == Role.SEQUENCE
            self._add_role(entry.place, is_backup)
        if role == Role.NEGOTIATE_ACCEPTED and not self._cme_says_backup and not self.uuids:
            self.begins_anew = True
        if previous := facts.number("PreviousUUID"):
            _append_new(self.older_uuids, previous)

    def _add_logon_request(self, entry: Entry) -> None:
        if self.name is None and "Session" in entry.facts:
            self.name, self.firm = entry.facts["Session"], entry.facts.get("Firm")
        waiting = self.unanswered_logons
        if waiting and waiting[-1].role == entry.role:
            last: Entry = waiting[-1]
            last.is_void = self._is_silent_since(last, CLIENT) and self._is_silent_since(last, CME)
        waiting.append(entry)

    def _add_logon_answer(self, entry: Entry) -> None:
        waiting = self.unanswered_logons
        if entry.role in TERMINATIONS:
            # If the session went on, the capture lacks the answer, and this ends something else.
            is_answer = (
                bool(waiting) and self.termination is entry and self._is_silent_since(waiting[-1], CME)
            )
            entry.request = waiting.pop() if is_answer else None
            entry.refuses_logon = is_answer or self._refuses_unseen_logon(entry)
        else:  # A client may send its Establish before its Negotiate is answered.
            entry.refuses_logon = entry.role in LOGON_REJECTS
            asked = [request for request in waiting[-2:] if request.role == ANSWERED[entry.role]]
            if asked:
                entry.request = waiting.pop(-1 if asked[-1] is waiting[-1] else -2)
        if entry.request:
            entry.request.is_void = entry.refuses_logon
            if entry.refuses_logon:
                self._forget(entry.request)

    def _refuses_unseen_logon(self, logout: Entry) -> bool:
        """The client's side may be in another log. CME refuses a wrong number by a Logout with tag 789."""
        is_logged_out = self.latest is None or self.termination is not logout
        is_alone = self.lasts[CLIENT] is None and "NextExpectedMsgSeqNum" in logout.facts
        return is_logged_out and is_alone and not confirms_logout(logout)

    def _forget(self, logon: Entry) -> None:
        """A refused logon's number proves nothing, and its connection never was the primary."""
        first = self.firsts[CLIENT]
        if first and first.place is logon.place:
            self.firsts[CLIENT] = self.lasts[CLIENT] = None

    def _is_silent_since(self, logon: Entry, sender: c.i64) -> c.flag:
        """Tell whether a side has used no sequence number since a logon."""
        mark: Mark | None = self.lasts[sender]
        return mark is None or mark.place.message <= logon.place.message

    def _calls_it_backup(self, entry: Entry) -> bool | None:
        """Return whether a message of CME's calls this connection the backup, if it tells."""
        if self._has_letters and entry.role == Role.LOGON:
            return is_backup_id(entry.facts.get("TargetCompID", ""))
        if entry.role == Role.TERMINATE and entry.facts.number("ErrorCodes") in PRIMARY_LOST_CODES:
            return True
        if entry.role not in (Role.NEGOTIATE_ACCEPTED, Role.ESTABLISH_ACCEPTED, Role.SEQUENCE):
            return None
        if "FaultToleranceIndicator" in entry.facts:
            return entry.facts["FaultToleranceIndicator"] == "0"
        return True if entry.facts.get("NextSeqNo") == "0" else None  # A backup has no number of its own.

    def _add_role(self, place: Place, is_backup: c.flag) -> None:
        if self._cme_says_backup is None:
            self._cme_says_backup = is_backup and self.lasts[CME] is None
            if self._cme_says_backup:  # What the client has said here was of the primary's numbers.
                self.firsts[CLIENT] = self.lasts[CLIENT] = None
        elif self._cme_says_backup and not is_backup:
            self.promoted = self.promoted or place


@cython.cfunc
def _numbers(run: Run) -> tuple[int, int]:
    """Return the number that was its sender's next before a run, and after it; or 0 if it does not tell."""
    if run.number > 0:
        return run.number, run.number + run.size
    if run.entry and run.entry.role in (Role.ESTABLISH, Role.ESTABLISH_ACCEPTED, Role.SEQUENCE):
        number = run.entry.facts.number("NextSeqNo") or 0
        return number, number
    return 0, 0


@cython.cfunc
def _append_new(values: list[int], value: int) -> None:
    if value not in values[-2:]:
        values.append(value)
