"""The table of sessions."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ilinkdissect.analysis.finding import NAMES, Evidence
from ilinkdissect.analysis.orders import Orders
from ilinkdissect.analysis.session_findings import gap_text
from ilinkdissect.analysis.sessions import CLIENT, CME, Entry, Session
from ilinkdissect.dialects import layout as d
from ilinkdissect.dialects.envelope import DIRECTIONS, PROTOCOLS
from ilinkdissect.model.arrays import Ints, groups, narrow
from ilinkdissect.model.packets import Stamp
from ilinkdissect.model.table import ColumnType, Record, Table, table_of
from ilinkdissect.model.values import time_text
from ilinkdissect.records.columns import Chosen
from ilinkdissect.wire.connection import Connection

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
}
# Template or MsgType -> the event's name, and its words.
WORDS: dict[int | str, tuple[str, str]] = {
    500: ("logon", "Negotiate, UUID {UUID}"),
    501: ("logon", "Negotiated"),
    502: ("refused", "Negotiate refused: {reason}"),
    503: ("logon", "Establish, UUID {UUID}; the client's next number is {NextSeqNo}"),
    504: ("logged-on", "Established{role}; CME's next number is {NextSeqNo}"),
    505: ("refused", "Establish refused: {reason}"),
    506: ("lapse", "Keep-alive lapsed: {who} heard nothing for an interval"),
    507: ("terminated", "Terminated by {who}: {reason}"),
    508: ("replay", "Replay asked for: {MsgCount} from number {FromSeqNo}"),
    509: ("replay", "Replay begins: {MsgCount} from number {FromSeqNo}"),
    510: ("refused", "Replay refused: {reason}"),
    "A": ("logon", "Logon from {who}, number {MsgSeqNum}"),
    "5": ("terminated", "Logout from {who}: {reason}"),
    "2": ("replay", "Resend asked for by {who}: {BeginSeqNo} to {EndSeqNo}"),
    "4": ("replay", "Sequence reset by {who}, to {NewSeqNo}"),
}


def peak(times: Ints, window: int) -> int:
    """Return the most of these sorted times that fall within any `window`."""
    return int((times.searchsorted(times + window) - np.arange(len(times))).max(initial=0))


def _time(nanoseconds: int) -> str | None:
    return time_text(nanoseconds) if nanoseconds >= 0 else None


def _entry_event(entry: Entry) -> tuple[Stamp, str, str]:
    name, words = WORDS.get(entry.template, ("other", "Message {template}"))
    role = " as the backup" if entry.facts.get("FaultToleranceIndicator") == "0" else ""
    facts = defaultdict(
        lambda: "?", entry.facts, reason=entry.facts.reason(), who=NAMES[entry.sender], role=role
    )
    facts["template"] = str(entry.template)
    is_logged_on = entry.template == "A" and entry.sender == CME
    return (
        entry.place.stamp,
        "logged-on" if is_logged_on else name,
        words.format_map(facts).removesuffix(": "),
    )


def _connection_events(evidence: Evidence, connection: Connection) -> Iterator[tuple[Stamp, str, str]]:
    client = evidence.members[connection.index].client_side
    if connection.number >= 0:
        how = "Connected" if connection.opener >= 0 else "Already connected when the capture shows it"
        yield (
            connection.first,
            "connected",
            f"{how}: {connection.endpoint(client)} -> {connection.endpoint(client ^ 1)}",
        )
    if connection.ended:
        who = evidence.who(2 * connection.index + connection.ended_by)
        name, words = ("reset", "reset from the side of") if connection.was_reset else ("closed", "closed by")
        yield connection.ended, name, f"Connection {words} {who}"


def _ending(events: list[tuple[Stamp, str, str]]) -> str:
    """Return what first went towards ending the last connection."""
    last: list[str] = []
    for _, name, text in events:
        if name in ("connected", "logged-on"):
            last = []
        elif name in ("terminated", "reset", "closed") or (
            name == "refused" and not text.startswith("Replay")
        ):
            last.append(text)
    return last[0] if last else "Still open when the capture ends"


def _record(
    evidence: Evidence, number: int, session: Session, connections: list[Connection], messages: Ints
) -> Record:
    investigation, index = evidence.investigation, evidence.index
    times, kinds = index["time"][messages], index["kind"][messages]
    requests = np.sort(times[(kinds >= d.NEW) & (kinds <= d.OTHER_REQUEST)])
    counters = [
        (epoch, sender, epoch.counters[sender]) for epoch in session.epochs for sender in (CLIENT, CME)
    ]
    events = [event for connection in connections for event in _connection_events(evidence, connection)]
    events += map(_entry_event, session.log)
    gaps = []
    for epoch, sender, counter in counters:
        for gap in counter.gaps:
            is_ours = evidence.is_capture_fault(session, sender, gap)
            fate = (
                "filled later"
                if not gap.unfilled
                else "the capture missed it"
                if is_ours
                else f"{gap.unfilled} never came"
            )
            events.append((gap.revealed.stamp, "gap", f"Gap from {NAMES[sender]}, {gap_text(gap)}: {fate}"))
            gaps.append(
                {
                    "uuid": epoch.uuid and str(epoch.uuid),
                    "direction": DIRECTIONS[sender + 1],
                    "first": gap.first,
                    "last": gap.end - 1,
                    "packet": gap.revealed.stamp.number,
                    "missing": gap.unfilled,
                    "capture_loss": is_ours,
                }
            )
    events.sort(key=lambda event: event[0])
    client = evidence.members[connections[0].index].client_side
    venue, why = investigation.venue(connections[0].index)
    return {
        "id": number,
        "name": session.name,
        "firm": session.firm,
        "protocol": PROTOCOLS[session.protocol],
        "venue": venue,
        "venue_evidence": why,
        "connections": sum(connection.number >= 0 for connection in connections),
        "messages": len(messages),
        "client": connections[0].host(client),
        "gateway": connections[0].endpoint(client ^ 1),
        "first_time": _time(int(times.min())),
        "last_time": _time(int(times.max())),
        "logons": sum(name == "logged-on" for _, name, _ in events),
        "ended": _ending(events),
        "missing_messages": sum(gap["missing"] for gap in gaps if not gap["capture_loss"]),
        **{name: peak(requests, window) for name, window in WINDOWS.items()},
        "uuids": list(dict.fromkeys(str(epoch.uuid) for epoch in session.epochs if epoch.uuid is not None)),
        "sequences": [
            {
                "uuid": None if epoch.uuid is None else str(epoch.uuid),
                "direction": DIRECTIONS[sender + 1],
                "first": counter.first,
                "last": counter.last,
            }
            for epoch, sender, counter in counters
            if counter.first is not None
        ],
        "gaps": gaps,
        "events": [
            {"packet": stamp.number, "time": _time(stamp.time), "event": name, "text": text}
            for stamp, name, text in events
        ],
    }


def sessions_table(orders: Orders, chosen: Chosen) -> Table:
    evidence, investigation = Evidence(orders), orders.investigation
    by_connection, _ = investigation.session_ids()
    ids = narrow(by_connection)[investigation.index["stream"] >> 1]
    is_chosen = chosen.messages
    if chosen.orders is not None:
        is_chosen = orders.messages_of(chosen.orders) & (True if is_chosen is None else is_chosen)
    sessions, connections = investigation.ordered_sessions(), groups(by_connection)
    records = [
        _record(
            evidence,
            number,
            sessions[number],
            [evidence.connections[index] for index in connections[number]],
            messages,
        )
        for number, messages in groups(ids).items()
        if is_chosen is None or is_chosen[messages].any()
    ]
    return table_of(
        records, TYPES, messages_of=lambda row: chosen.indexes(np.flatnonzero(ids == records[row]["id"]))
    )
