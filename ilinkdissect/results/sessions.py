"""The table of sessions."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.finding import NAMES, Evidence
from ilinkdissect.analysis.findings.sessions import (
    fate_text,
    gap_text,
    promoted_members,
    promotion_text,
    reason_text,
)
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.sessions import CLIENT, CME, Entry, Member, Session
from ilinkdissect.analysis.sessions.counters import Epoch, Gap
from ilinkdissect.analysis.sessions.model import TERMINATIONS
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.decode.envelope import DIRECTIONS, PROTOCOLS
from ilinkdissect.model.arrays import Ints, groups, narrow
from ilinkdissect.model.intervals import window_counts
from ilinkdissect.model.packets import Stamp
from ilinkdissect.model.table import ColumnType, Record, Table, table_of
from ilinkdissect.model.values import time_text
from ilinkdissect.results.columns import Chosen
from ilinkdissect.schema.roles import Role
from ilinkdissect.wire.columns import Direction, ProtocolId
from ilinkdissect.wire.protocols import is_fix
from ilinkdissect.wire.stream_numbers import connection_of, other_side, stream_of

SENT_IN = {CLIENT: Direction.TO_CME, CME: Direction.FROM_CME}
WINDOWS = {"peak_1ms": 10**6, "peak_1s": 10**9, "peak_3s": 3 * 10**9}
TYPES: dict[str, ColumnType] = {
    "id": "integer",
    "name": "text",
    "firm": "text",
    "protocol": "text",
    "venue": "text",
    "venue_evidence": "text",
    "connections": "integer",
    "messages": "integer",
    "client": "text",
    "gateway": "text",
    "first_time": "time",
    "last_time": "time",
    "logons": "integer",
    "ended": "text",
    "missing_messages": "integer",
    **dict.fromkeys(WINDOWS, "integer"),
    "uuids": "list",
    "sequences": "list",
    "gaps": "list",
    "events": "list",
    "segment": "integer",
    "label": "text",
}
# A message's role -> the event's name, and its words.
WORDS: dict[int, tuple[str, str]] = {
    Role.NEGOTIATE: ("logon", "Negotiate, UUID {UUID}"),
    Role.NEGOTIATE_ACCEPTED: ("logon", "Negotiated"),
    Role.NEGOTIATE_REJECTED: ("refused", "Negotiate refused: {reason}"),
    Role.ESTABLISH: ("logon", "Establish, UUID {UUID}; the client's next number is {NextSeqNo}"),
    Role.ESTABLISH_ACCEPTED: ("logged-on", "Established; CME's next number is {NextSeqNo}"),
    Role.ESTABLISH_REJECTED: ("refused", "Establish refused: {reason}"),
    Role.SEQUENCE: ("lapse", "Keep-alive lapsed: {who} heard nothing for an interval"),
    Role.TERMINATE: ("terminated", "Terminated by {who}: {reason}"),
    Role.RETRANSMIT_REQUEST: ("replay", "Replay asked for: {MsgCount} from number {FromSeqNo}"),
    Role.RETRANSMIT_ACCEPTED: ("replay", "Replay begins: {MsgCount} from number {FromSeqNo}"),
    Role.RETRANSMIT_REJECTED: ("refused", "Replay refused: {reason}"),
    Role.LOGON: ("logon", "Logon from {who}, number {MsgSeqNum}"),
    Role.LOGOUT: ("terminated", "Logout from {who}: {reason}"),
    Role.RESEND_REQUEST: ("replay", "Resend asked for by {who}: {BeginSeqNo} to {EndSeqNo}"),
    Role.SEQUENCE_RESET: ("replay", "Sequence reset by {who}, to {NewSeqNo}"),
}
REFUSED_BY_ENDING = ("refused", "Logon refused: {reason}")


class SessionEvent(NamedTuple):
    """A line of a session's history."""

    stamp: Stamp
    connection: int
    name: str
    text: str


def _time(nanoseconds: int) -> str | None:
    return time_text(nanoseconds) if nanoseconds >= 0 else None


def _entry_event(entry: Entry, is_on_backup: bool) -> SessionEvent:
    name, words = WORDS[entry.role]
    if entry.role in TERMINATIONS and entry.refuses_logon:
        name, words = REFUSED_BY_ENDING
    elif entry.role == Role.LOGON and entry.sender == CME:
        name = "logged-on"
    if entry.role == Role.ESTABLISH_ACCEPTED and entry.facts.get("FaultToleranceIndicator") == "0":
        words = "Established as the backup"
    elif is_on_backup:
        words = f"Backup: {words}"
    facts = defaultdict(lambda: "?", entry.facts, reason=reason_text(entry), who=NAMES[entry.sender])
    return SessionEvent(
        entry.place.stamp, entry.place.connection, name, words.format_map(facts).removesuffix(": ")
    )


def _is_backup(member: Member, stamp: Stamp) -> bool:
    return member.was_backup and (member.promoted is None or stamp < member.promoted.stamp)


def _connection_events(evidence: Evidence, member: Member) -> Iterator[SessionEvent]:
    connection, client = evidence.connections[member.connection], member.client_side
    if connection.is_tcp:
        how = "Connected" if connection.opener >= 0 else "Already connected when the capture shows it"
        role = ", the backup" if member.was_backup else ""
        ends = f"{connection.endpoint(client)} -> {connection.endpoint(other_side(client))}"
        yield SessionEvent(connection.first, connection.index, "connected", f"{how}: {ends}{role}")
    if connection.ended:
        who = NAMES[CLIENT if connection.ended_by == client else CME]
        if member.session.protocol == ProtocolId.OTHER_FIX:
            who = evidence.who(stream_of(connection.index, connection.ended_by))
        name, words = ("reset", "reset from the side of") if connection.was_reset else ("closed", "closed by")
        what = "Backup: connection" if _is_backup(member, connection.ended) else "Connection"
        yield SessionEvent(connection.ended, connection.index, name, f"{what} {words} {who}")


def _history(evidence: Evidence, session: Session) -> list[SessionEvent]:
    """Return all but the gaps, in no order."""
    events = [event for member in session.members for event in _connection_events(evidence, member)]
    for entry in session.log:
        member = evidence.members[entry.place.connection]
        events.append(_entry_event(entry, _is_backup(member, entry.place.stamp)))
    for member in promoted_members(session):
        assert member.promoted is not None
        events.append(
            SessionEvent(
                member.promoted.stamp, member.connection, "failover", promotion_text(evidence, member)
            )
        )
    return events


def _carriers(session: Session) -> list[Member]:
    """Return the connections that carried the session or tried to: not its idle backups, if it has others."""
    carriers = [
        member for member in session.members if member.latest and (member.began or not member.was_backup)
    ]
    return carriers or session.members


def _ending(session: Session, events: list[SessionEvent]) -> str:
    """Return what first went towards ending the connection that carried the session last."""
    last = max(_carriers(session), key=lambda member: member.latest.message if member.latest else -1)
    endings: list[str] = []
    for event in events:
        if event.connection != last.connection:
            continue
        if event.name in ("connected", "logged-on"):
            endings = []
        elif event.name in ("terminated", "reset", "closed", "refused") and not event.text.startswith(
            "Replay"
        ):
            endings.append(event.text)
    return endings[0] if endings else "Still open when the capture ends"


def _gap_record(session: Session, epoch: Epoch, sender: int, gap: Gap, is_capture_loss: bool) -> Record:
    # A FIX gap fill routinely stands for heartbeats, so what it passes over is not counted as missing.
    missing = gap.unfilled - gap.skipped if is_fix(session.protocol) else gap.unfilled
    return {
        "uuid": epoch.uuid and str(epoch.uuid),
        "direction": DIRECTIONS[SENT_IN[sender]],
        "first": gap.first,
        "last": gap.end - 1,
        "packet": gap.revealed.stamp.number,
        "missing": missing,
        "capture_loss": is_capture_loss,
        "skipped": 0 if is_capture_loss else gap.skipped,
    }


def _record(evidence: Evidence, number: int, session: Session, messages: Ints) -> Record:
    analysis, index = evidence.analysis, evidence.index
    times, kinds = index["time"][messages], index["kind"][messages]
    requests = np.sort(times[(kinds >= EventKind.NEW) & (kinds <= EventKind.OTHER_REQUEST)])
    counters = [
        (epoch, sender, epoch.counters[sender]) for epoch in session.epochs for sender in (CLIENT, CME)
    ]
    events, gaps = _history(evidence, session), []
    for epoch, sender, counter in counters:
        for gap in counter.gaps:
            is_ours = evidence.is_capture_fault(session, sender, gap)
            fate = "the capture missed it" if is_ours and gap.unfilled else fate_text(session, gap)
            text = f"Gap from {NAMES[sender]}, {gap_text(gap)}: {fate}"
            events.append(SessionEvent(gap.revealed.stamp, gap.revealed.connection, "gap", text))
            gaps.append(_gap_record(session, epoch, sender, gap, is_ours))
    events.sort(key=lambda event: event.stamp)
    connections = [evidence.connections[member.connection] for member in session.members]
    first = min(_carriers(session), key=lambda member: (member.was_backup, member.connection))
    venue, why = analysis.venue(first.connection)
    return {
        "id": number,
        "name": session.name,
        "firm": session.firm,
        "protocol": PROTOCOLS[session.protocol],
        "venue": venue,
        "venue_evidence": why,
        "connections": sum(connection.is_tcp for connection in connections),
        "messages": len(messages),
        "client": evidence.connections[first.connection].host(first.client_side),
        "gateway": evidence.connections[first.connection].endpoint(other_side(first.client_side)),
        "first_time": _time(int(times.min())),
        "last_time": _time(int(times.max())),
        "logons": sum(event.name == "logged-on" for event in events),
        "ended": _ending(session, events),
        "missing_messages": sum(gap["missing"] for gap in gaps if not gap["capture_loss"]),
        **{name: int(window_counts(requests, window).max(initial=0)) for name, window in WINDOWS.items()},
        "uuids": list(dict.fromkeys(str(epoch.uuid) for epoch in session.epochs if epoch.uuid is not None)),
        "sequences": [
            {
                "uuid": None if epoch.uuid is None else str(epoch.uuid),
                "direction": DIRECTIONS[SENT_IN[sender]],
                "first": counter.first,
                "last": counter.last,
            }
            for epoch, sender, counter in counters
            if counter.first is not None
        ],
        "gaps": gaps,
        "events": [
            {"packet": stamp.number, "time": _time(stamp.time), "event": name, "text": text}
            for stamp, _, name, text in events
        ],
        "segment": session.segment,
        "label": session.label,
    }


def sessions_table(orders: Orders, chosen: Chosen) -> Table:
    evidence, analysis = Evidence(orders), orders.analysis
    by_connection, _ = analysis.session_ids()
    ids = narrow(by_connection)[connection_of(analysis.index["stream"])]
    recordings = analysis.sessions.recordings
    if recordings.copies:
        ids[recordings.is_repeat(len(ids))] = -1
    is_chosen = chosen.all_messages(orders)
    sessions = analysis.sessions.in_order()
    records = [
        _record(evidence, number, sessions[number], messages)
        for number, messages in groups(ids).items()
        if number >= 0 and (is_chosen is None or is_chosen[messages].any())
    ]
    return table_of(
        records, TYPES, messages_of=lambda row: chosen.indexes(np.flatnonzero(ids == records[row]["id"]))
    )
