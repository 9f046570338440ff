"""Put fragmented IP datagrams together. The first copy of a byte wins, as in TCP."""

from bisect import bisect_left, insort
from collections import OrderedDict

from ilinkdissect.model.packets import Piece, Stamp, cut_pieces
from ilinkdissect.wire.chunk import piece_bytes
from ilinkdissect.wire.limits import MAX_FRAGMENT_BYTES, WAIT_FRAGMENTS
from ilinkdissect.wire.notices import Notice, Notices

TCP_PROTOCOL = 6
OVERHEAD = 1000  # what Python spends on keeping one fragment
MAX_FRAGMENTS = 8192  # A datagram has at most 65,535 bytes, in steps of 8.
REMEMBERED_DATAGRAMS = 8192
REMEMBERED_FRAGMENTS = 64


class Datagram:
    """The fragments of one IP datagram that have come so far."""

    def __init__(self, first: Stamp, is_tcp: bool) -> None:
        self.first = first
        self.is_tcp = is_tcp
        self.parts: list[tuple[int, int, list[Piece]]] = []  # start, end and bytes; sorted and disjoint
        self.held = 0  # bytes
        self.total = -1  # Its last fragment tells.
        self.cost = 0  # in memory
        self.seen: set[int] = set()  # the hash of each fragment
        self.is_doubled = False  # A fragment came twice.

    def add(self, start: int, end: int, pieces: list[Piece]) -> None:
        at = start
        new = []
        first = max(0, bisect_left(self.parts, (start,)) - 1)
        last = bisect_left(self.parts, (end,))
        for old_start, old_end, _ in self.parts[first:last]:
            new.append((at, old_start))
            at = max(at, old_end)
        for low, high in [*new, (at, end)]:
            if low < high:
                insort(self.parts, (low, high, cut_pieces(pieces, low - start, high - low)))
                self.held += high - low


class Defragmenter:
    """Holds fragments until their datagram is whole, or is too old or too large."""

    def __init__(self, notices: Notices) -> None:
        self.notices = notices
        self.waiting: OrderedDict[bytes, Datagram] = OrderedDict()  # oldest first
        # Recently completed datagrams, with the fragments of which a mirror port may yet show copies.
        self.done: OrderedDict[bytes, tuple[int, ...]] = OrderedDict()
        self.cost = 0

    def add(
        self, key: bytes, start: int, more: bool, pieces: list[Piece], stamp: Stamp
    ) -> list[Piece] | None:
        """Take one fragment, and return the datagram's payload if that completes it.

        `key` is the protocol, then the addresses and the identification.
        """
        while self.waiting and self._is_overdue(next(iter(self.waiting.values())), stamp):
            self._abandon(next(iter(self.waiting)))
        mark = hash((start, piece_bytes(pieces)))
        datagram = self.waiting.get(key)
        if datagram is None:
            if mark in self.done.get(key, ()):  # Kept, it would end up in the next datagram with this ID.
                return None
            datagram = self.waiting[key] = Datagram(stamp, key[0] == TCP_PROTOCOL)
        datagram.is_doubled |= mark in datagram.seen
        datagram.seen.add(mark)
        end = start + sum(piece.size for piece in pieces)
        cost = OVERHEAD + sum(len(piece.packet.data) for piece in pieces)
        datagram.cost += cost
        self.cost += cost
        datagram.add(start, end, pieces)
        if not more:
            datagram.total = end
        if datagram.parts and datagram.held == datagram.total == datagram.parts[-1][1]:
            self.cost -= self.waiting.pop(key).cost
            self.done[key] = tuple(datagram.seen)[:REMEMBERED_FRAGMENTS] if datagram.is_doubled else ()
            if len(self.done) > REMEMBERED_DATAGRAMS:
                self.done.popitem(last=False)
            return [piece for _, _, part in datagram.parts for piece in part]
        if datagram.cost > MAX_FRAGMENTS * (OVERHEAD + 128):
            self._abandon(key)
        return None

    def _is_overdue(self, datagram: Datagram, now: Stamp) -> bool:
        return self.cost > MAX_FRAGMENT_BYTES or now.time - datagram.first.time > WAIT_FRAGMENTS

    def _abandon(self, key: bytes) -> None:
        datagram = self.waiting.pop(key)
        self.cost -= datagram.cost
        # A late copy of one fragment starts a datagram that never ends.
        if datagram.is_tcp and key not in self.done:
            self.notices.fold(Notice("lost-fragments", datagram.first, size=1))

    def finish(self) -> None:
        for key in list(self.waiting):
            self._abandon(key)
