"""Group connections into sessions, and follow each session's logons and sequence numbers.

A session is its Session ID and firm at one gateway. A UUID alone is no key, since one value may be live on
every segment at once. An epoch is one run of sequence numbers: a UUID, or a FIX session between resets.
"""

from dataclasses import dataclass, field

import numpy as np

from ilinkdissect.analysis import layout as a
from ilinkdissect.analysis.counters import Counter, Place
from ilinkdissect.analysis.runs import find_runs
from ilinkdissect.dialects import layout as d
from ilinkdissect.dialects.catalog import type_text
from ilinkdissect.dialects.summary import FactReader, Facts
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.packets import Stamp
from ilinkdissect.native import layout as n
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w
from ilinkdissect.wire.connection import Connection

CLIENT, CME = 0, 1
NEGOTIATE, NEGOTIATED, ESTABLISH, ESTABLISHED, SEQUENCE = 500, 501, 503, 504, 506


@dataclass(eq=False)
class Epoch:
    number: int
    uuid: int | None = None
    # By CLIENT and CME.
    counters: tuple[Counter, Counter] = field(default_factory=lambda: (Counter(), Counter()))


@dataclass(eq=False)
class Session:
    index: int  # in order of discovery; users see `Sessions.public_ids`
    protocol: int
    epochs: list[Epoch]
    epoch: Epoch
    name: str | None = None
    firm: str | None = None
    segment: str | None = None
    line: Connection | None = None  # of iLink 3, the latest that joined it
    log: list["Entry"] = field(default_factory=list)

    @property
    def label(self) -> str | None:
        return f"{self.name or '?'}/{self.segment}" if self.segment else self.name


@dataclass
class Entry:
    """A message of the session layer."""

    place: Place
    sender: int
    template: int | str  # of FIX, the MsgType
    facts: Facts


@dataclass
class Member:
    """A connection's part in its session."""

    session: Session
    client_side: int
    is_backup: bool = False
    has_negotiated: bool = False


class Sessions:
    def __init__(self, connections: list[Connection], reader: FactReader) -> None:
        self.connections, self.reader = connections, reader
        self.all: list[Session] = []
        self.members: dict[int, Member] = {}  # by connection
        self._known: dict[tuple[object, ...], Session] = {}
        self._by_uuid: dict[tuple[str | None, str | None, int], list[Session]] = {}
        self._epochs = 0

    def feed(self, batch: Batch, events: Ints, first: int) -> tuple[Ints, Ints]:
        """Return each message's session and epoch."""
        runs, run_of = find_runs(batch.messages, events)
        heads = runs[:, a.U_FIRST]
        self._admit(batch, events, heads)
        layer = heads[runs[:, a.U_IS_LAYER] != 0]
        facts = (
            dict(zip(layer.tolist(), self.reader.read(batch.view(layer)), strict=True)) if len(layer) else {}
        )
        scopes = []
        for (row, size), (seq, uuid, is_replay), (protocol, template, direction), place, last in zip(
            runs[:, [a.U_FIRST, a.U_SIZE]].tolist(),
            events[heads][:, [d.E_SEQ, d.E_UUID, d.E_FLAGGED]].tolist(),
            batch.messages[heads, w.M_PROTOCOL : w.M_DIRECTION + 1].tolist(),
            _places(batch, heads, first),
            _places(batch, runs[:, a.U_LAST], first),
            strict=True,
        ):
            member = self.members[place.stream >> 1]
            sender = direction - w.TO_CME if direction else int(place.stream & 1 != member.client_side)
            if row in facts:
                kind = template if protocol == w.ILINK3 else type_text(template)
                self._layer(member, Entry(place, sender, kind, facts[row]))
            epoch = (
                member.session.epoch
                if uuid == n.NONE or row in facts
                else self._epoch_of(member, uuid, is_replay)
            )
            if seq > 0:
                epoch.counters[sender].see(seq, seq + size, bool(is_replay), place, last)
            scopes.append((member.session.index, epoch.number))
        sessions, epochs = np.array(scopes, np.int64).T.take(run_of, axis=1)
        return sessions, epochs

    def _admit(self, batch: Batch, events: Ints, rows: Ints) -> None:
        """Give each new connection its session, by the first of its messages that tells."""
        indexes = batch.messages[rows, w.M_STREAM] >> 1
        for index in [index for index in dict.fromkeys(indexes.tolist()) if index not in self.members]:
            own = rows[indexes == index]
            connection = self.connections[index]
            side = int(batch.messages[own[0], w.M_STREAM]) & 1
            protocol = int(batch.messages[own[0], w.M_PROTOCOL])
            if protocol != w.ILINK3:
                self._admit_fix(connection, side, protocol, self.reader.read(batch.view(own[:1]))[0])
            else:
                self._admit_sbe(connection, side, batch, events, own)

    def _admit_sbe(self, connection: Connection, side: int, batch: Batch, events: Ints, own: Ints) -> None:
        client = connection.client_side if connection.client_side >= 0 else side
        gateway = connection.addresses[client ^ 1], connection.ports[client ^ 1]
        logons = own[
            np.isin(batch.messages[own, w.M_TEMPLATE], (NEGOTIATE, NEGOTIATED, ESTABLISH, ESTABLISHED))
        ]
        told = self.reader.read(batch.view(logons[:4])) if len(logons) else []
        name, firm = next(
            ((said["Session"], said.get("Firm")) for said in told if "Session" in said), (None, None)
        )
        own = own[(events[own, d.E_UUID] != n.NONE) & (events[own, d.E_UUID] != 0)]
        is_replay = events[own, d.E_FLAGGED] != 0
        uuids = events[own[~is_replay][:1], d.E_UUID].tolist()
        # Under a new UUID, CME names the one before, and replays what was missed under it.
        older = [said.number("PreviousUUID") for said in told] + events[own[is_replay][:1], d.E_UUID].tolist()
        session = self._known.get((gateway, name, firm)) if name else None
        for uuid in uuids + older:
            same = None if session else self._known.get((gateway, uuid))
            if same and not (name and same.name) and not _is_rival(same, connection, batch, events):
                session = same
        session = session or self._add(w.ILINK3)
        session.line = connection
        self._known.update({(gateway, uuid): session for uuid in uuids})
        if name:
            session.name, session.firm = name, firm
            self._known[gateway, name, firm] = session
        self.members[connection.index] = Member(session, client)

    def _admit_fix(self, connection: Connection, side: int, protocol: int, facts: Facts) -> None:
        sender, target = facts.outer.get("SenderCompID", ""), facts.outer.get("TargetCompID", "")
        if protocol == w.ILINK2:
            is_cme = sender == "CME"
            customer = target if is_cme else sender
            segment = facts.outer.get("SenderSubID" if is_cme else "TargetSubID", "")
            # Three characters of session, then the firm, then a letter for fault tolerance.
            name, firm = customer[:3], customer[3:-1] if len(customer) > 6 else customer[3:]
            key: tuple[object, ...] = (name, firm, segment if segment.isdecimal() else None)
            client = side ^ is_cme
        else:
            key = (
                (*sorted((sender, target)), None)
                if sender and target
                else (None, None, None, connection.index)
            )
            known = self._known.get(key)
            client = (
                side ^ (known.name != sender)
                if known
                else max(connection.opener, side * (connection.opener < 0))
            )
            name, firm = (sender, target) if client == side else (target, sender)
        if key not in self._known:
            session = self._known[key] = self._add(protocol)
            session.name, session.firm = name or None, firm or None
            session.segment = None if key[2] is None else str(key[2])
        self.members[connection.index] = Member(self._known[key], client)

    def _add(self, protocol: int) -> Session:
        epoch = self._new_epoch(None)
        self.all.append(Session(len(self.all), protocol, [epoch], epoch))
        return self.all[-1]

    def _new_epoch(self, uuid: int | None) -> Epoch:
        self._epochs += 1
        return Epoch(self._epochs, uuid)

    def _epoch_of(self, member: Member, uuid: int, is_aside: bool, is_new: bool = False) -> Epoch:
        """Return the epoch of a UUID. Unless `is_aside`, as a replay is, it becomes the current one."""
        session, uuid = member.session, uuid % 2**64
        current = session.epoch
        is_unused = not any(counter.next for counter in current.counters)
        if current.uuid is None and not is_aside and (is_unused or not is_new):
            current.uuid = uuid or None  # 0 is CME's default, and never the session's own.
            return current
        if current.uuid == uuid and (is_unused or not is_new):
            return current
        epoch = None if is_new else next((old for old in reversed(session.epochs) if old.uuid == uuid), None)
        if epoch is None:
            epoch = self._new_epoch(uuid)
            session.epochs.append(epoch)
        if not is_aside and uuid:
            session.epoch = epoch
        return epoch

    def _layer(self, member: Member, entry: Entry) -> None:
        facts, template = entry.facts, entry.template
        if isinstance(template, str):
            self._fix_layer(member, entry)
        elif template in (NEGOTIATE, ESTABLISH):
            member.has_negotiated |= template == NEGOTIATE
            member.session.name = member.session.name or facts.get("Session")
        elif template in (NEGOTIATED, ESTABLISHED):
            self._logged_on(member, entry)
        elif template == SEQUENCE:
            member.is_backup = facts.get("FaultToleranceIndicator", "0" if member.is_backup else "1") == "0"
            if (
                not member.is_backup
                and (number := facts.number("NextSeqNo"))
                and (uuid := facts.number("UUID"))
            ):
                self._epoch_of(member, uuid, False).counters[entry.sender].expect(number, entry.place)
        if template != SEQUENCE or facts.is_true("KeepAliveIntervalLapsed"):
            member.session.log.append(entry)

    def _logged_on(self, member: Member, entry: Entry) -> None:
        facts, uuid = entry.facts, entry.facts.number("UUID") or 0
        member.is_backup = facts.get("FaultToleranceIndicator") == "0"
        if entry.template == ESTABLISHED:
            self._fail_over(member, uuid, facts.number("NextSeqNo"))
        session = member.session
        epoch = self._epoch_of(
            member, uuid, False, is_new=entry.template == NEGOTIATED and not member.is_backup
        )
        if session not in (peers := self._by_uuid.setdefault((session.name, session.firm, uuid), [])):
            peers.append(session)
        if member.is_backup:
            return
        request = next((old for old in reversed(session.log) if old.template == ESTABLISH), None)
        if entry.template == ESTABLISHED:
            if request and (number := request.facts.number("NextSeqNo")):
                epoch.counters[CLIENT].expect(number, request.place)
            if number := facts.number("NextSeqNo"):
                epoch.counters[CME].expect(number, entry.place)
        for old in session.epochs:
            if old.uuid and old is not epoch and old.uuid == facts.number("PreviousUUID"):
                old.counters[CME].expect((facts.number("PreviousSeqNo") or 0) + 1, entry.place)

    def _fail_over(self, member: Member, uuid: int, next_number: int | None) -> None:
        """Move a connection at another gateway into the session that it backs up or carries on."""
        own = member.session
        if member.has_negotiated and not member.is_backup:
            return
        is_blank = not any(counter.next for epoch in own.epochs for counter in epoch.counters)
        peers = [
            peer for peer in self._by_uuid.get((own.name, own.firm, uuid), ()) if peer is not own and own.name
        ]
        if not member.is_backup:  # Then only counters that go on, from a line that is down, show it.
            peers = [peer for peer in peers if 1 < (peer.epoch.counters[CME].next or 0) <= (next_number or 0)]
            peers = [peer for peer in peers if self._is_down(peer)]
        if is_blank and peers:
            peer = min(
                reversed(peers),
                key=lambda peer: abs((peer.epoch.counters[CME].next or 0) - (next_number or 0)),
            )
            peer.log += own.log
            for other in self.members.values():
                other.session = peer if other.session is own else other.session
            self._known.update({key: peer for key, session in self._known.items() if session is own})

    def _is_down(self, session: Session) -> bool:
        place = session.epoch.counters[CME].place
        is_terminated = bool(session.log) and session.log[-1].template == 507
        return place is None or is_terminated or self.connections[place.stream >> 1].ended is not None

    def _fix_layer(self, member: Member, entry: Entry) -> None:
        session, facts = member.session, entry.facts
        number, counter = facts.number("MsgSeqNum"), session.epoch.counters[entry.sender]
        if entry.template == "A" and number == 1 and (counter.next or 0) > 1:
            session.epoch = self._new_epoch(None)
            session.epochs.append(session.epoch)
        elif entry.template == "4" and number and (target := facts.number("NewSeqNo")):
            counter.cover(number if facts.is_true("GapFillFlag") else 0, target)
            if target > (counter.next or 0):
                counter.next, counter.place = target, entry.place


def _is_rival(session: Session, newcomer: Connection, batch: Batch, events: Ints) -> bool:
    """Two customers can share a gateway and a UUID. Then both lines work at once, or their numbers clash."""
    old = session.line
    if old is None or (old.ended is not None and old.ended < newcomer.first):
        return False
    lines = batch.messages[:, w.M_STREAM] >> 1
    is_numbered = (events[:, d.E_SEQ] > 0) & (events[:, d.E_FLAGGED] == 0)
    olds, news = (np.flatnonzero(is_numbered & (lines == line.index)) for line in (old, newcomer))
    if len(olds) and len(news) and olds[-1] > news[0]:
        return True
    olds, news = (events[rows[events[rows, d.E_UUID] != n.NONE]] for rows in (olds, news))  # CME's
    if not len(news):
        return set(old.addresses) != set(newcomer.addresses)
    last = olds[-1, d.E_SEQ] if len(olds) else session.epoch.counters[CME].last or 0
    uuid = olds[-1, d.E_UUID] if len(olds) else session.epoch.uuid
    return bool(news[0, d.E_UUID] == uuid and news[0, d.E_SEQ] <= last)


def _places(batch: Batch, rows: Ints, first: int) -> list[Place]:
    messages = batch.messages[rows]
    stamps = batch.packets[messages[:, w.M_PACKET], w.P_ORDINAL : w.P_TIME + 1].tolist()
    rest = messages[:, [w.M_STREAM, w.M_LOSSES, w.M_POSITION, w.M_LENGTH]].tolist()
    return [
        Place(message, Stamp(*stamp), *own)
        for message, stamp, own in zip((rows + first).tolist(), stamps, rest, strict=True)
    ]
