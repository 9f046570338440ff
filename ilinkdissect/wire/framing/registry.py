"""Which connections carry messages, and which end of each is CME.

Trouble on any other connection is nobody's concern, so a notice waits until its connection is recognised.
"""

from collections.abc import Mapping

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Template
from ilinkdissect.model.packets import Stamp
from ilinkdissect.wire.columns import SOH, Direction, MessageCol
from ilinkdissect.wire.connection import Connection, ConnectionKind
from ilinkdissect.wire.framing.directions import direct
from ilinkdissect.wire.notices import Notice, Notices
from ilinkdissect.wire.stream_numbers import connection_of, peer_of, side_of, stream_of

SENDERS = {"client": Direction.TO_CME, "cme": Direction.FROM_CME}
FOLDED = {"clock-skew", "zero-window"}  # One for each stream says it all.
MAX_DEFERRED = 8  # notices of a connection that is not recognised; later ones are folded
# How each field starts.
SENDER_COMP_ID, TARGET_COMP_ID = b"\x0149=", b"\x0156="
SENDER_SUB_ID, TARGET_SUB_ID = b"\x0150=", b"\x0157="  # CME's is the market segment.


def _value(field: bytes, data: bytearray, at: int, end: int) -> bytes:
    start = data.find(field, at, end)
    if start < 0:
        return b""
    start += len(field)
    stop = data.find(SOH, start, end)
    return bytes(data[start : end if stop < 0 else stop])


class Registry:
    """The connections that have shown a message, in that order, and the notices that wait for theirs."""

    def __init__(self, templates: Mapping[int, Template], notices: Notices) -> None:
        self.notices = notices
        self.connections: list[Connection] = []
        self.first_snapped: Notice | None = None  # on a connection that was not recognised
        self._deferred: dict[Connection, list[Notice]] = {}
        self._logged: dict[tuple[bytes, bytes, bytes], Connection] = {}
        self._by_template = bytearray(65536)
        for template in templates.values():
            self._by_template[template.id] = SENDERS.get(template.sender, Direction.UNKNOWN)
        self._is_oriented = bytearray()  # by connection

    def recognise(self, connection: Connection) -> int:
        """Note that the connection carries messages, and return its index."""
        if connection.index < 0:
            connection.index = len(self.connections)
            self.connections.append(connection)
            for notice in self._deferred.pop(connection, ()):
                self.report(connection, notice)
        return connection.index

    def report(self, connection: Connection, notice: Notice) -> None:
        """The notice's `stream` is only its side."""
        if connection.index >= 0:
            self.publish(notice._replace(stream=stream_of(connection.index, notice.stream)))
            return
        if notice.code == "snaplen" and not self.first_snapped:
            self.first_snapped = notice._replace(stream=-1)
        deferred = self._deferred.setdefault(connection, [])
        if len(deferred) >= MAX_DEFERRED:
            for index, old in enumerate(deferred):
                if (old.code, old.stream) == (notice.code, notice.stream):
                    deferred[index] = old.widened(notice)
                    return
        deferred.append(notice)

    def publish(self, notice: Notice) -> None:
        """Take a notice that names its stream in full."""
        if notice.code in FOLDED:
            self.notices.fold(notice)
        else:
            self.notices.add(notice)

    def drop(self, connection: Connection, evicted_at: Stamp | None) -> None:
        self._deferred.pop(connection, None)
        if evicted_at and connection.index >= 0 and connection.ended is None:
            self.report(connection, Notice("connection-limit", evicted_at, 0))

    def fix_direction(self, data: bytearray, at: int, end: int) -> int:
        if _value(SENDER_COMP_ID, data, at, end) == b"CME":
            return Direction.FROM_CME
        return Direction.TO_CME if _value(TARGET_COMP_ID, data, at, end) == b"CME" else Direction.UNKNOWN

    def logged_stream(self, data: bytearray, at: int, end: int, stamp: Stamp) -> int:
        """A log has no connections, so each pair of parties stands for one."""
        sender, target = _value(SENDER_COMP_ID, data, at, end), _value(TARGET_COMP_ID, data, at, end)
        if b"CME" in (sender, target):
            side = 1 if sender == b"CME" else 0
            customer = target if side else sender
            segment = _value(SENDER_SUB_ID if side else TARGET_SUB_ID, data, at, end)
            if len(customer) > 6:  # The last letter is for fault tolerance, and can change at logon.
                customer = customer[:-1]
            key = customer, b"CME", segment if segment.isdigit() else b""
        else:
            side = 1 if sender > target else 0
            key = min(sender, target), max(sender, target), b""
        if key not in self._logged:
            self._logged[key] = Connection(-1, (b"", b""), (0, 0), stamp, kind=ConnectionKind.LOG)
        connection = self._logged[key]
        connection.is_heard[side] = True
        return stream_of(self.recognise(connection), side)

    def orient(self, messages: Ints) -> None:
        """Give iLink 3 messages their direction: by template, or else by which side is the customer."""
        self._is_oriented += bytes(len(self.connections) - len(self._is_oriented))
        telling, undirected = direct(messages, self._by_template, self._is_oriented)
        streams, directions = messages[:, MessageCol.STREAM], messages[:, MessageCol.DIRECTION]
        for stream, direction in zip(streams[telling].tolist(), directions[telling].tolist(), strict=True):
            clients_stream = stream if direction == Direction.TO_CME else peer_of(stream)
            self.connections[connection_of(stream)].client = side_of(clients_stream)
        if undirected:
            streams = streams[undirected]
            clients = np.array(
                [self.connections[each].client_side for each in connection_of(streams).tolist()]
            )
            told = np.where(side_of(streams) == clients, Direction.TO_CME, Direction.FROM_CME)
            directions[undirected] = np.where(clients >= 0, told, Direction.UNKNOWN)
