"""Find the connections of which the capture has only one side."""

from collections.abc import Collection

from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.connection import Connection

LONGEST_SILENCE = 66 * 10**9  # No keep-alive interval is longer, so each side has spoken by then.


def one_way_connections(reading: Reading, busy: Collection[int] = ()) -> list[Connection]:
    """Return those with no packet, or no logged message, from one side.

    A quiet connection in a short capture may just have nothing to say on that side. It counts only if no
    connection has both sides, or if it is among the `busy` ones, whose other side must have answered.
    """
    lopsided = [connection for connection in reading.connections if not all(connection.is_heard)]
    if len(lopsided) == len(reading.connections):
        return lopsided
    return [
        connection
        for connection in lopsided
        if connection.index in busy or _lifetime(connection, reading) > LONGEST_SILENCE
    ]


def _lifetime(connection: Connection, reading: Reading) -> int:
    return (connection.ended.time if connection.ended else reading.last_time) - connection.first.time


def lacking_words(connection: Connection) -> str:
    """Name the side that is missing."""
    side = connection.is_heard.index(False)
    if connection.client < 0:
        return connection.endpoint(side) or "the other party"
    return "the client" if side == connection.client else "CME"


def one_way_warnings(reading: Reading) -> list[str]:
    """Return a sentence for standard error, if one is due."""
    lacking = dict.fromkeys(map(lacking_words, one_way_connections(reading) if reading.is_finished else ()))
    if not lacking:
        return []
    return [f"only one side of a session can be read: nothing from {' or '.join(list(lacking)[:2])} is there"]
