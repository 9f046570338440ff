"""What a record says of a message besides its fields: where, when and what it was."""

from collections.abc import Callable, Sequence

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.model.arrays import Ints
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import NO_TIME, MessageCol, PacketCol, ProtocolId
from ilinkdissect.wire.connection import Connection

PROTOCOLS = ("ilink3", "ilink2", "fix")
DIRECTIONS = (None, "to-cme", "from-cme")

Value = str | int | None
Coded = tuple[Ints, Callable[[int], Value]]  # a code for each message, and what a code stands for


class Envelope:
    def __init__(self, catalog: Catalog, files: Sequence[str], connections: Sequence[Connection]) -> None:
        self.catalog, self.files, self.connections = catalog, files, connections

    def column(self, batch: Batch, key: str) -> Coded:
        """Return one of KEYS for each message. `time` and `packet` stand for themselves."""
        return COLUMNS[key](self, batch)

    def values(self, batch: Batch, key: str) -> list[Value]:
        codes, value = self.column(batch, key)
        distinct, places = np.unique(codes, return_inverse=True)
        values = [value(code) for code in distinct.tolist()]
        return [values[place] for place in places.tolist()]

    def _end(self, batch: Batch, is_target: int, part: Callable[[Connection, int], Value]) -> Coded:
        return batch.messages[:, MessageCol.STREAM], lambda code: part(
            self.connections[code >> 1], code & 1 ^ is_target
        )


def kinds(batch: Batch) -> Ints:
    """Return one code for each message's protocol and template."""
    return batch.messages[:, MessageCol.TEMPLATE] << 2 | batch.messages[:, MessageCol.PROTOCOL]


def versions(batch: Batch) -> Ints:
    """Return SBE's version, or for FIX the complement of the last character of tag 8, or of "T"."""
    data, starts = np.frombuffer(batch.data, np.uint8), batch.messages[:, MessageCol.START]
    sbe = data[starts + 10] | data[starts + 11].astype(np.int64) << 8
    fix = np.where(data[starts + 5] == ord("T"), ord("T"), data[starts + 8]).astype(np.int64)
    fix[(data[starts] != ord("8")) | (data[starts + 1] != ord("="))] = 0  # A pasted message may lack tag 8.
    return np.where(batch.messages[:, MessageCol.PROTOCOL] == ProtocolId.ILINK3, sbe, ~fix)


def version(code: int) -> Value:
    return code if code >= 0 else {0: None, ord("T"): "FIXT.1.1"}.get(~code, f"FIX.4.{chr(~code)}")


def _port(connection: Connection, side: int) -> Value:
    return connection.ports[side] if connection.number >= 0 else None


def _number(connection: Connection, side: int) -> Value:
    return connection.number if connection.number >= 0 else None


COLUMNS: dict[str, Callable[[Envelope, Batch], Coded]] = {
    "file": lambda e, batch: (batch.of_packets(PacketCol.FILE), e.files.__getitem__),
    "packet": lambda e, batch: (batch.of_packets(PacketCol.NUMBER), int),
    "time": lambda e, batch: (
        batch.of_packets(PacketCol.TIME),
        lambda time: None if time == NO_TIME else time,
    ),
    "src": lambda e, batch: e._end(batch, 0, Connection.endpoint),
    "dst": lambda e, batch: e._end(batch, 1, Connection.endpoint),
    "direction": lambda e, batch: (batch.messages[:, MessageCol.DIRECTION], DIRECTIONS.__getitem__),
    "protocol": lambda e, batch: (batch.messages[:, MessageCol.PROTOCOL], PROTOCOLS.__getitem__),
    "name": lambda e, batch: (kinds(batch), lambda code: e.catalog.message_name(code & 3, code >> 2)),
    "template": lambda e, batch: (
        kinds(batch),
        lambda code: code >> 2 if code & 3 == ProtocolId.ILINK3 else None,
    ),
    "version": lambda e, batch: (versions(batch), version),
    "ip.src": lambda e, batch: e._end(batch, 0, Connection.host),
    "ip.dst": lambda e, batch: e._end(batch, 1, Connection.host),
    "tcp.srcport": lambda e, batch: e._end(batch, 0, _port),
    "tcp.dstport": lambda e, batch: e._end(batch, 1, _port),
    "tcp.stream": lambda e, batch: e._end(batch, 0, _number),
}
KEYS = tuple(COLUMNS)
RECORD_KEYS = KEYS[:10]
