"""Which connections carry messages, and which end of each is CME.

Trouble on any other connection is nobody's concern, so a notice waits until its connection is recognised.
"""

import re
from collections.abc import Mapping

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Template
from ilinkdissect.model.packets import Stamp
from ilinkdissect.wire.columns import Direction, MessageCol
from ilinkdissect.wire.connection import Connection, ConnectionKind
from ilinkdissect.wire.framing.directions import direct
from ilinkdissect.wire.notices import Notice, Notices

SENDERS = {"client": Direction.TO_CME, "cme": Direction.FROM_CME}
FOLDED = {"clock-skew", "zero-window"}  # One for each stream says it all.
MAX_DEFERRED = 8
PARTY_TAGS = {tag: re.compile(rb"\x01%d=([^\x01]*)" % tag) for tag in (49, 56, 50, 57)}


def _value(tag: int, data: bytearray, at: int, end: int) -> bytes:
    found = PARTY_TAGS[tag].search(data, at, end)
    return bytes(found[1]) if found else b""


class Registry:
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
        if connection.index < 0:
            connection.index = len(self.connections)
            self.connections.append(connection)
            for notice in self._deferred.pop(connection, ()):
                self.report(connection, notice)
        return connection.index

    def report(self, connection: Connection, notice: Notice) -> None:
        """The notice's `stream` is only its side."""
        if connection.index >= 0:
            notice = notice._replace(stream=2 * connection.index + notice.stream)
            if notice.code in FOLDED:
                self.notices.fold(notice)
            else:
                self.notices.add(notice)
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

    def drop(self, connection: Connection, evicted_at: Stamp | None) -> None:
        self._deferred.pop(connection, None)
        if evicted_at and connection.index >= 0 and connection.ended is None:
            self.report(connection, Notice("connection-limit", evicted_at, 0))

    def fix_direction(self, data: bytearray, at: int, end: int) -> int:
        if _value(49, data, at, end) == b"CME":
            return Direction.FROM_CME
        return Direction.TO_CME if _value(56, data, at, end) == b"CME" else Direction.UNKNOWN

    def logged_stream(self, data: bytearray, at: int, end: int, stamp: Stamp) -> int:
        """A log has no connections, so each pair of parties stands for one."""
        sender, target = _value(49, data, at, end), _value(56, data, at, end)
        if b"CME" in (sender, target):
            side = int(sender == b"CME")
            customer, segment = (
                (target, _value(50, data, at, end)) if side else (sender, _value(57, data, at, end))
            )
            # The last letter is for fault tolerance, and can change at logon.
            key = (
                customer[:-1] if len(customer) > 6 else customer,
                b"CME",
                segment if segment.isdigit() else b"",
            )
        else:
            side = int(sender > target)
            key = min(sender, target), max(sender, target), b""
        if key not in self._logged:
            self._logged[key] = Connection(-1, (b"", b""), (0, 0), stamp, kind=ConnectionKind.LOG)
        connection = self._logged[key]
        connection.is_heard[side] = True
        return 2 * self.recognise(connection) + side

    def orient(self, messages: Ints) -> None:
        """Give iLink 3 messages their direction: by template, or else by which side is the customer."""
        self._is_oriented += bytes(len(self.connections) - len(self._is_oriented))
        telling, undirected = direct(messages, self._by_template, self._is_oriented)
        for row in telling:
            index, side = divmod(int(messages[row, MessageCol.STREAM]), 2)
            self.connections[index].client = side ^ int(
                messages[row, MessageCol.DIRECTION] == Direction.FROM_CME
            )
        for row in undirected:
            index, side = divmod(int(messages[row, MessageCol.STREAM]), 2)
            if (client := self.connections[index].client_side) >= 0:
                messages[row, MessageCol.DIRECTION] = (
                    Direction.TO_CME if side == client else Direction.FROM_CME
                )
