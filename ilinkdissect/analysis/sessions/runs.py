"""What the messages of a capture are reduced to for its sessions. A storm of logons has very many of each."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.decode.facts import Facts
from ilinkdissect.model.packets import Stamp
from ilinkdissect.native import c
from ilinkdissect.wire.columns import MessageCol, PacketCol
from ilinkdissect.wire.stream_numbers import connection_of


class Place:
    """A message, and how whole its stream was by then."""

    message: c.i64
    stream: c.i64
    losses: c.i64
    position: c.i64  # of its bytes in the stream
    length: c.i64
    # Its packet.
    ordinal: c.i64
    file: c.i64
    number: c.i64
    time: c.i64

    def point_at(self, number: c.i64, message: c.Row, packet: c.Row) -> None:
        """Take a message's number in the capture, and its rows in a batch."""
        self.message = number
        self.stream = message[MessageCol.STREAM]
        self.losses = message[MessageCol.LOSSES]
        self.position = message[MessageCol.POSITION]
        self.length = message[MessageCol.LENGTH]
        self.ordinal = packet[PacketCol.ORDINAL]
        self.file = packet[PacketCol.FILE]
        self.number = packet[PacketCol.NUMBER]
        self.time = packet[PacketCol.TIME]

    @property
    def stamp(self) -> Stamp:
        return tuple.__new__(Stamp, (self.ordinal, self.file, self.number, self.time))

    @property
    def connection(self) -> int:
        return connection_of(self.stream)

    def __lt__(self, other: Place) -> bool:
        return self.message < other.message


class Entry:
    """A message of the session layer."""

    def __init__(self, place: Place, sender: c.i64, role: c.i64, facts: Facts) -> None:
        self.place = place
        self.sender = sender
        self.role = role
        self.facts = facts
        self.request: Entry | None = None  # the client's logon that this message accepts or refuses
        self.is_void = False  # It is a logon that CME refused, or that the client had to send again.
        self.refuses_logon = False


class Run:
    """Messages of one stream that say one thing of their session.

    It is business messages whose numbers follow each other, or a heartbeat and its repeats, or one other
    message of the session layer.
    """

    def __init__(self, start: Place, sender: c.i64) -> None:
        self.connection = connection_of(start.stream)
        self.sender = sender
        self.start = self.stop = start
        self.size = 0
        self.number = 0  # the sequence number of its first message; not above 0 if it has none
        self.is_replay = False
        self.uuid: int | None = None
        self.is_business = False
        self.is_refusal = False  # Its messages are BusinessRejects.
        self.names_backup: bool | None = None  # of FIX heartbeats: whether their TargetCompID is a backup's
        self.entry: Entry | None = None
