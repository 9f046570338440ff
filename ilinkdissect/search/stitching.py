"""Tell which connections of different files are one."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable

from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.limits import WAIT_ACKNOWLEDGED
from ilinkdissect.wire.stream_numbers import peer_of, stream_of

Ends = tuple[tuple[bytes, int], ...]
SAME_HANDSHAKE = WAIT_ACKNOWLEDGED  # Two taps, or two files, can each show a part of one.


def ends_of(connection: Connection) -> tuple[Ends, int]:
    """Return its two ends in sorted order, and 1 if that swaps its sides."""
    (one, two), (port, other_port) = connection.addresses, connection.ports
    first, second = (one, port), (two, other_port)
    return ((first, second), 0) if first <= second else ((second, first), 1)


class Stitcher:
    """A connection is its addresses and ports, from one handshake until the next."""

    def __init__(self, parts: Iterable[Connection]) -> None:
        self.connections: list[Connection] = []
        self._whole: dict[tuple[Ends, tuple[int, ...]], Connection] = {}
        self._handshakes: dict[Ends, list[int]] = defaultdict(list)
        self._streams: dict[Connection, tuple[int, int]] = {}  # of the parts that it was made from
        ordered = [(part, *ends_of(part)) for part in sorted(parts, key=lambda part: part.first.time)]
        self._carrying = {ends for part, ends, _ in ordered if part.index >= 0}
        for part, ends, _ in ordered:
            if part.opener >= 0 and ends in self._carrying:
                times = self._handshakes[ends]
                if not times or part.first.time > times[-1] + SAME_HANDSHAKE:
                    times.append(part.first.time)
        for part, ends, is_swapped in ordered:
            self._streams[part] = self._place(part, ends, is_swapped)

    def streams(self, parts: Iterable[Connection]) -> list[int]:
        """Return the archive's number for each of the parts' streams, or -1 if it has no message."""
        found: list[int] = []
        for part in parts:
            found += self._streams.get(part) or self._place(part, *ends_of(part))
        return found

    def _place(self, part: Connection, ends: Ends, is_swapped: int) -> tuple[int, int]:
        if part.index < 0 and ends not in self._carrying:
            return -1, -1
        stream = stream_of(self._join(part, ends, is_swapped).index, is_swapped)
        return stream, peer_of(stream)

    def _join(self, part: Connection, ends: Ends, is_swapped: int) -> Connection:
        first = part.first
        key: tuple[Ends, tuple[int, ...]]
        if part.is_logged:  # A log has no addresses; its sessions are told by their names.
            key = ends, (first.file, first.number)
        else:
            key = ends, (bisect_right(self._handshakes[ends], first.time),)
        whole = self._whole.get(key)
        if whole is None:
            (low, low_port), (high, high_port) = ends
            index = len(self.connections)
            whole = Connection(
                index if part.is_tcp else -1,
                (low, high),
                (low_port, high_port),
                first,
                index=index,
                kind=part.kind,
            )
            self._whole[key] = whole
            self.connections.append(whole)
        if whole.opener < 0 <= part.opener:
            whole.opener = part.opener ^ is_swapped
        if whole.client < 0 <= part.client:
            whole.client = part.client ^ is_swapped
        whole.is_heard[is_swapped] |= part.is_heard[0]
        whole.is_heard[1 - is_swapped] |= part.is_heard[1]
        if part.ended and not whole.ended:
            whole.ended = part.ended
            whole.ended_by = part.ended_by ^ is_swapped
            whole.was_reset = part.was_reset
        return whole
