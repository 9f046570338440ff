"""Tell which connections of different files are one."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.limits import WAIT_ACKNOWLEDGED
from ilinkdissect.wire.stream_numbers import peer_of, stream_of

Ends = tuple[tuple[bytes, int], ...]
SAME_HANDSHAKE = WAIT_ACKNOWLEDGED  # Two taps, or two files, can each show a part of one.


def ends_of(connection: Connection) -> tuple[Ends, int]:
    """Return its two ends in sorted order, and 1 if that swaps its sides."""
    first, second = zip(connection.addresses, connection.ports, strict=True)
    return ((first, second), 0) if first <= second else ((second, first), 1)


class Stitcher:
    """A connection is its addresses and ports, from one handshake until the next."""

    def __init__(self, parts: Iterable[Connection]) -> None:
        self.connections: list[Connection] = []
        self._whole: dict[tuple[Ends, tuple[int, ...]], Connection] = {}
        self._handshakes: dict[Ends, list[int]] = defaultdict(list)
        parts = sorted(parts, key=lambda part: part.first.time)
        self._carrying = {ends_of(part)[0] for part in parts if part.index >= 0}
        parts = [part for part in parts if ends_of(part)[0] in self._carrying]
        for part in parts:
            times = self._handshakes[ends_of(part)[0]]
            if part.opener >= 0 and (not times or part.first.time > times[-1] + SAME_HANDSHAKE):
                times.append(part.first.time)
        self.streams(parts)

    def streams(self, parts: Iterable[Connection]) -> Ints:
        """Return the archive's number for each of the parts' streams, or -1 if it has no message."""
        found: list[int] = []
        for part in parts:
            ends, is_swapped = ends_of(part)
            if part.index < 0 and ends not in self._carrying:
                found += -1, -1
                continue
            stream = stream_of(self._join(part, ends, is_swapped).index, is_swapped)
            found += stream, peer_of(stream)
        return np.array(found, np.int64)

    def _join(self, part: Connection, ends: Ends, is_swapped: int) -> Connection:
        first = part.first
        key: tuple[Ends, tuple[int, ...]]
        if part.is_logged:  # A log has no addresses; its sessions are told by their names.
            key = ends, (first.file, first.number)
        else:
            key = ends, (bisect_right(self._handshakes[ends], first.time),)
        if key not in self._whole:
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
        whole = self._whole[key]
        if whole.opener < 0 <= part.opener:
            whole.opener = part.opener ^ is_swapped
        if whole.client < 0 <= part.client:
            whole.client = part.client ^ is_swapped
        for side, is_heard in enumerate(part.is_heard):
            whole.is_heard[side ^ is_swapped] |= is_heard
        if part.ended and not whole.ended:
            whole.ended = part.ended
            whole.ended_by = part.ended_by ^ is_swapped
            whole.was_reset = part.was_reset
        return whole
