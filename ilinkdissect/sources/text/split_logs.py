"""Put logs that each hold one direction of a session back into the order in which things happened.

Their times are not enough: tag 52 is coarse, and comes from two clocks. So the two directions are merged by
time, each in its own order, except that a message waits for whatever it proves that its sender had seen.
It waits only for a message that the other log holds, within MAX_SKEW of its own time.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.reader import read_chunks
from ilinkdissect.sources.text import causal_order as causes
from ilinkdissect.sources.text.causal_order import Fact, Route
from ilinkdissect.sources.text.log_stamps import MAX_SKEW
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import LATEST, NO_TIME, PacketCol
from ilinkdissect.wire.notices import Notices

SAMPLE_SIZE = 1 << 16
SAMPLE_MESSAGES = 200
CHUNK_MESSAGES = 4096

Chunks = Iterable[Chunk | None]


def _messages(chunks: Chunks) -> Iterator[tuple[list[int], bytes]]:
    for chunk in chunks:
        if chunk is not None:
            data = bytes(chunk.data)
            for row in chunk.packets.array().tolist():
                yield row, data[row[PacketCol.START] : row[PacketCol.START] + row[PacketCol.LENGTH]]


@dataclass
class SplitLog:
    """The files, by index, of the two directions of some sessions."""

    routes: set[Route]  # of the first direction
    sides: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))


def find_split_logs(logs: dict[int, Input]) -> list[SplitLog]:
    """Return the logs that begin in one direction only, each with those that hold the other."""
    found: list[SplitLog] = []
    for index, file in logs.items():
        with closing(read_chunks(file, index, Notices(), SAMPLE_SIZE)) as chunks:
            sample = [message for _, message in islice(_messages(chunks), SAMPLE_MESSAGES)]
        routes = {causes.route_of(causes.fields_of(message)) for message in sample}
        opposite = set(map(causes.opposite, routes))
        if routes & opposite:
            continue
        split = next((split for split in found if split.routes & (routes | opposite)), None)
        if split is None:
            found.append(split := SplitLog(routes))
        is_opposite = bool(split.routes & opposite)
        split.routes |= opposite if is_opposite else routes
        split.sides[1 if is_opposite else 0].append(index)
    return [split for split in found if all(split.sides)]


class Logged(NamedTuple):
    """A message, and what it tells of its place among those of the other direction."""

    row: list[int]
    message: bytes
    time: int  # never earlier than that of the message before it
    precedence: int
    offers: list[Fact]
    needs: list[Fact]


class OneWayLog:
    """One direction: the messages that were read ahead, and the facts of those that were passed on."""

    def __init__(self, chunks: Chunks) -> None:
        self._messages = _messages(chunks)
        self._waiting: deque[Logged] = deque()
        self._reached = NO_TIME
        self._last_kinds: dict[Route, bytes | None] = {}
        self._coming: dict[Fact, list[int]] = {}  # the times of the messages that offer each
        self._passed: dict[Fact, int] = {}
        self._tidied_at = NO_TIME

    def head(self) -> Logged | None:
        return self._waiting[0] if self._waiting or self._read() else None

    def _read(self) -> bool:
        found = next(self._messages, None)
        if found is None:
            return False
        row, message = found
        if row[PacketCol.TIME] < LATEST:
            self._reached = max(self._reached, row[PacketCol.TIME])
        fields = causes.fields_of(message)
        route = causes.route_of(fields)
        offers = causes.offers(fields, route)
        needs = causes.needs(fields, route, self._last_kinds.get(route) == causes.LOGON)
        self._last_kinds[route] = fields.get(b"35")
        self._waiting.append(
            Logged(row, message, self._reached, causes.precedence(fields, route), offers, needs)
        )
        for fact in offers:
            self._coming.setdefault(fact, []).append(self._reached)
        return True

    def take(self, other: "OneWayLog") -> Logged:
        """Pass on the head, which uses up the other side's request if it answers one."""
        taken = self._waiting.popleft()
        for fact in taken.offers:
            self._passed[fact] = self._coming[fact].pop(0)
            if not self._coming[fact]:
                del self._coming[fact]
        for fact in taken.needs:
            if fact[1] not in causes.LASTING:
                other._passed.pop(fact, None)
        if taken.time > self._tidied_at + MAX_SKEW:
            self._tidied_at, oldest = taken.time, taken.time - 2 * MAX_SKEW
            self._passed = {fact: time for fact, time in self._passed.items() if time >= oldest}
        return taken

    def holds_cause(self, effect: Logged) -> bool:
        """Tell whether a message that is still to come here led to one of the other side's."""
        earliest, latest = effect.time - MAX_SKEW, effect.time + MAX_SKEW
        for fact in effect.needs:
            if fact in self._passed and self._passed[fact] >= earliest:
                continue
            while fact not in self._coming and self._reached <= latest and self._read():
                pass
            if fact in self._coming and self._coming[fact][0] <= latest:
                return True
        return False


def _in_order(one: OneWayLog, two: OneWayLog) -> Iterator[Logged]:
    while (first := one.head()) and (second := two.head()):
        if (second.time, second.precedence) < (first.time, first.precedence):
            one, two, first, second = two, one, second, first
        # If each seems to wait for the other, an ID was used twice, and time decides.
        must_wait = two.holds_cause(first) and not one.holds_cause(second)
        yield two.take(one) if must_wait else one.take(two)
    for side, other in ((one, two), (two, one)):
        while side.head():
            yield side.take(other)


def interleaved(one: Chunks, two: Chunks) -> Iterator[Chunk]:
    """Merge the two directions. Every message keeps its own time, even if that is now out of order."""
    messages = _in_order(OneWayLog(one), OneWayLog(two))
    while some := list(islice(messages, CHUNK_MESSAGES)):
        chunk = Chunk(bytearray().join(logged.message for logged in some))
        rows = np.array([logged.row for logged in some], np.int64)
        rows[:, PacketCol.START] = rows[:, PacketCol.LENGTH].cumsum() - rows[:, PacketCol.LENGTH]
        chunk.packets.extend(rows)
        yield chunk
