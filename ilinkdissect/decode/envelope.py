"""What a record says of a message besides its fields: where, when and what it was."""

from collections.abc import Callable, Sequence

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.numbers import IntOrArray
from ilinkdissect.schema.dialects import DIALECTS, ILINK3, MDP3
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import NO_TIME, MessageCol, PacketCol
from ilinkdissect.wire.connection import Connection, ConnectionKind
from ilinkdissect.wire.protocols import is_market, is_sbe
from ilinkdissect.wire.stream_numbers import connection_of, flow_of, peer_of, side_of

PROTOCOLS = tuple(dialect.protocol for dialect in DIALECTS)  # by ProtocolId
DIRECTIONS = (None, "to-cme", "from-cme")  # by Direction
PROTOCOL_BITS = 2  # below the type code, in a type key

Value = str | int | None
Coded = tuple[Ints, Callable[[int], Value]]  # a code for each message, and what a code stands for


class Envelope:
    """Gives the keys of a record, such as `src` and `name`, for the messages of one reading."""

    def __init__(
        self,
        catalog: Catalog,
        files: Sequence[str],
        connections: Sequence[Connection],
        flows: Sequence[Connection] = (),
    ) -> None:
        self.catalog = catalog
        self.files = files
        self.connections = connections
        self.flows = flows  # of market data

    def connection(self, stream: int) -> Connection:
        return self.connections[connection_of(stream)] if stream >= 0 else self.flows[flow_of(stream)]

    def column(self, batch: Batch, key: str) -> Coded:
        """Return one of KEYS for each message. `time` and `packet` stand for themselves."""
        return COLUMNS[key](self, batch)

    def values(self, batch: Batch, key: str) -> list[Value]:
        codes, value = self.column(batch, key)
        distinct, places = np.unique(codes, return_inverse=True)
        values = [value(code) for code in distinct.tolist()]
        return [values[place] for place in places.tolist()]

    def at_source(self, batch: Batch, part: Callable[[Connection, int], Value]) -> Coded:
        """Return something about the sender of each message, such as its address."""
        return self._at_end(batch.messages[:, MessageCol.STREAM], part)

    def at_destination(self, batch: Batch, part: Callable[[Connection, int], Value]) -> Coded:
        return self._at_end(peer_of(batch.messages[:, MessageCol.STREAM]), part)

    def _at_end(self, streams: Ints, part: Callable[[Connection, int], Value]) -> Coded:
        return streams, lambda stream: part(self.connection(stream), side_of(stream))


def type_key(protocol: IntOrArray, code: IntOrArray) -> IntOrArray:
    """Return one number for a protocol and a type code, since each dialect numbers its own types."""
    return code << PROTOCOL_BITS | protocol


def split_type_key(key: int) -> tuple[int, int]:
    """Return the protocol and the type code."""
    return key & ((1 << PROTOCOL_BITS) - 1), key >> PROTOCOL_BITS


def kinds(batch: Batch) -> Ints:
    """Return the type key of each message."""
    return type_key(batch.messages[:, MessageCol.PROTOCOL], batch.messages[:, MessageCol.TEMPLATE])


def versions(batch: Batch) -> Ints:
    """Return SBE's version, or for FIX the complement of the last character of tag 8, or of "T"."""
    data = np.frombuffer(batch.data, np.uint8)
    starts = batch.messages[:, MessageCol.START]
    is_mdp = is_market(batch.messages[:, MessageCol.PROTOCOL])
    version_at = starts + np.where(is_mdp, MDP3.header.version_at, ILINK3.header.version_at)
    sbe: Ints = data[version_at] | data[version_at + 1].astype(np.int64) << 8
    has_sbe_version = is_sbe(batch.messages[:, MessageCol.PROTOCOL])
    if has_sbe_version.all():
        return sbe
    is_fixt = data[starts + len("8=FIX")] == ord("T")
    fix = np.where(is_fixt, ord("T"), data[starts + len("8=FIX.4.")]).astype(np.int64)
    fix[(data[starts] != ord("8")) | (data[starts + 1] != ord("="))] = 0  # A pasted message may lack tag 8.
    return np.where(has_sbe_version, sbe, ~fix)


def version(code: int) -> Value:
    """Return what one of the codes of `versions` stands for."""
    if code >= 0:
        return code
    character = chr(~code)
    if character == "\0":
        return None
    return "FIXT.1.1" if character == "T" else f"FIX.4.{character}"


def _of_market(batch: Batch, column: int) -> Coded:
    """Return a column that only market data has."""
    is_mdp = is_market(batch.messages[:, MessageCol.PROTOCOL])
    return np.where(is_mdp, batch.messages[:, column], -1), _unless_negative


def sessions(by_connection: Ints, batch: Batch) -> Coded:
    """Return `session.id`. The last place of `by_connection` is for no session, as market data has."""
    return by_connection[
        np.maximum(connection_of(batch.messages[:, MessageCol.STREAM]), -1)
    ], _unless_negative


def _unless_negative(number: int) -> Value:
    return None if number < 0 else number


def _template(key: int) -> Value:
    protocol, code = split_type_key(key)
    return code if is_sbe(protocol) else None


def _time(time: int) -> Value:
    return None if time == NO_TIME else time


def _port(connection: Connection, side: int) -> Value:
    return connection.ports[side] if connection.is_tcp else None


def _udp_port(connection: Connection, side: int) -> Value:
    return connection.ports[side] if connection.kind is ConnectionKind.DATAGRAM else None


def _number(connection: Connection, side: int) -> Value:
    return connection.number if connection.is_tcp else None


COLUMNS: dict[str, Callable[[Envelope, Batch], Coded]] = {
    "file": lambda e, batch: (batch.of_packets(PacketCol.FILE), e.files.__getitem__),
    "packet": lambda e, batch: (batch.of_packets(PacketCol.NUMBER), int),
    "time": lambda e, batch: (batch.of_packets(PacketCol.TIME), _time),
    "src": lambda e, batch: e.at_source(batch, Connection.endpoint),
    "dst": lambda e, batch: e.at_destination(batch, Connection.endpoint),
    "direction": lambda e, batch: (batch.messages[:, MessageCol.DIRECTION], DIRECTIONS.__getitem__),
    "protocol": lambda e, batch: (batch.messages[:, MessageCol.PROTOCOL], PROTOCOLS.__getitem__),
    "name": lambda e, batch: (kinds(batch), lambda key: e.catalog.message_name(*split_type_key(key))),
    "template": lambda e, batch: (kinds(batch), _template),
    "version": lambda e, batch: (versions(batch), version),
    "ip.src": lambda e, batch: e.at_source(batch, Connection.host),
    "ip.dst": lambda e, batch: e.at_destination(batch, Connection.host),
    "tcp.srcport": lambda e, batch: e.at_source(batch, _port),
    "tcp.dstport": lambda e, batch: e.at_destination(batch, _port),
    "tcp.stream": lambda e, batch: e.at_source(batch, _number),
    "sequence": lambda e, batch: _of_market(batch, MessageCol.SEQUENCE),
    "sending_time": lambda e, batch: _of_market(batch, MessageCol.SENDING_TIME),
    "udp.srcport": lambda e, batch: e.at_source(batch, _udp_port),
    "udp.dstport": lambda e, batch: e.at_destination(batch, _udp_port),
}
MARKET_RECORD_KEYS = ("sequence", "sending_time")  # They follow the others, in the records of market data.
MARKET_KEYS = (*MARKET_RECORD_KEYS, "udp.srcport", "udp.dstport")  # These are known only under --market.
KEYS = tuple(key for key in COLUMNS if key not in MARKET_KEYS)
RECORD_KEYS = KEYS[: KEYS.index("version") + 1]  # The rest are only for filters and -e.


def keys_of(catalog: Catalog) -> tuple[str, ...]:
    """Return the keys that filters and -e may name."""
    return KEYS + MARKET_KEYS if catalog.market else KEYS
