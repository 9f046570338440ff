"""Attempts to connect that never opened, folded so that a port scan takes little memory."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ilinkdissect.model.packets import Stamp

# One scanner or one flooded server fills only its own share.
MAX_FOR_PAIR = 64
MAX_FOR_HOST = 1024
MAX_ATTEMPTS = 1 << 15


class Attempt(NamedTuple):
    """One client's tries at one port of a server, which were either all refused or all ignored."""

    client: bytes
    server: bytes
    port: int
    first: Stamp  # of the first SYN
    reset: Stamp | None  # of the first RST; None if nothing came back
    syns: int  # with retransmissions, but without a mirror port's copies
    last_time: int  # of the last SYN
    tries: int = 1

    def joined(self, other: "Attempt") -> "Attempt":
        earlier = self if self.first <= other.first else other
        return earlier._replace(
            syns=self.syns + other.syns,
            last_time=max(self.last_time, other.last_time),
            tries=self.tries + other.tries,
        )


class Attempts:
    """The failed attempts, in capture order. An ignored one is known only once the capture has been read."""

    def __init__(self) -> None:
        self.dropped = 0  # tries that were past a limit
        self._kept: dict[tuple[bytes, bytes, int, bool], Attempt] = {}
        self._by_pair: Counter[tuple[bytes, bytes]] = Counter()
        self._by_host: Counter[bytes] = Counter()

    def __iter__(self) -> Iterator[Attempt]:
        return iter(sorted(self._kept.values(), key=lambda attempt: attempt.first))

    def __len__(self) -> int:
        return len(self._kept)

    def add(self, attempt: Attempt) -> None:
        client, server = pair = attempt.client, attempt.server
        key = client, server, attempt.port, attempt.reset is None
        if key in self._kept:
            self._kept[key] = self._kept[key].joined(attempt)
        elif (
            self._by_pair.get(pair, 0) < MAX_FOR_PAIR
            and max(self._by_host.get(client, 0), self._by_host.get(server, 0)) < MAX_FOR_HOST
            and len(self._kept) < MAX_ATTEMPTS
        ):
            self._kept[key] = attempt
            self._by_pair[pair] += 1
            self._by_host.update(pair)
        else:
            self.dropped += 1
