"""Find the messages that are in the input twice, and choose the copy that counts.

A session is recorded twice by a capture and a log, by both legs of a proxy, or by an event log that quotes
the message log. Two connections are twins only if they share a message that no two sessions could: heartbeats
are alike on every segment, and even a logon may be.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.index import Index
from ilinkdissect.analysis.sessions.columns import Telling
from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints, Mask, distinct, groups
from ilinkdissect.wire.columns import LATEST
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.stream_numbers import connection_of, other_side, side_of


class Copies(NamedTuple):
    """The messages of one connection that count for nothing, since a better recording has them."""

    repeats: Ints
    originals: Ints  # for each, the message that counts


@dataclass
class Recordings:
    """What was recorded twice."""

    copies: list[Copies] = field(default_factory=list)
    twins: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))  # by connection

    def repeats(self) -> Ints:
        """Return every message that counts for nothing, in order."""
        return distinct(np.concatenate([np.zeros(0, np.int64), *(own.repeats for own in self.copies)]))

    def is_repeat(self, count: int) -> Mask:
        """Return a mask of the first `count` messages."""
        found = np.zeros(count, np.bool_)
        for copies in self.copies:
            found[copies.repeats[copies.repeats < count]] = True
        return found

    def with_repeats(self, is_chosen: Mask) -> Mask:
        """Return a mask of messages, with the other copies of each."""
        found = is_chosen.copy()
        for copies in self.copies:
            found[copies.repeats] |= found[copies.originals]
        return found


def find_recordings(fingerprints: Ints, index: Index, connections: Sequence[Connection]) -> Recordings:
    """`fingerprints` has one for each message, as `repeats.py` makes them."""
    found = Recordings()
    own = groups(connection_of(index["stream"]))
    own = {connection: messages[fingerprints[messages] != 0] for connection, messages in own.items()}
    for connection, messages in own.items():
        if connections[connection].is_logged:  # On the wire, the same bytes again are a message sent again.
            originals = _same_as(fingerprints, messages, messages).originals
            if (is_repeat := originals != messages).any():
                found.copies.append(Copies(messages[is_repeat], originals[is_repeat]))
    telling = fingerprints & Telling.MASK
    has_orders = {
        connection: bool(np.any(telling[messages] == Telling.MUCH)) for connection, messages in own.items()
    }
    pairs = [
        pair for pair in _pairs(fingerprints, index, Telling.MUCH) if _are_twins(index, connections, *pair)
    ]
    for one, other in _pairs(fingerprints, index, Telling.SOME):
        first, second = (_connection(index, connections, message) for message in (one, other))
        if not (has_orders[first.index] and has_orders[second.index]) and _may_be_legs(first, second):
            pairs.append((one, other))
    betters: dict[int, list[int]] = defaultdict(list)  # by connection, its twins that are to be preferred
    for one, other in pairs:
        better, worse = (_connection(index, connections, message).index for message in (one, other))
        if worse in found.twins.get(better, ()):
            continue
        if _is_better(index, connections, other, one):
            better, worse = worse, better
        betters[worse].append(better)
        found.twins[better].append(worse)
        found.twins[worse].append(better)
    for worse, twins in betters.items():
        # Two recordings have two clocks, so their messages don't interleave in their true order. Where one
        # can stand alone it should, even if its times are poorer.
        ours = _business(fingerprints, index, own[worse])
        theirs = _business(fingerprints, index, np.concatenate([own[twin] for twin in twins]))
        is_fuller = len(ours) > len(theirs) and all(len(found.twins[twin]) == 1 for twin in twins)
        for twin in twins:
            loser, winner = (twin, worse) if is_fuller else (worse, twin)
            found.copies.append(_same_as(fingerprints, own[loser], own[winner]))
    return found


def _business(fingerprints: Ints, index: Index, messages: Ints) -> Ints:
    """Return the fingerprints of the business messages among these, each once."""
    return distinct(fingerprints[messages[index["kind"][messages] != EventKind.SESSION]])


def _same_as(fingerprints: Ints, messages: Ints, others: Ints) -> Copies:
    """Return the messages that are among the others, each with the first of those that is like it."""
    keys, firsts = np.unique(fingerprints[others], return_index=True)
    places = np.minimum(keys.searchsorted(fingerprints[messages]), len(keys) - 1)
    is_there = keys[places] == fingerprints[messages]
    return Copies(messages[is_there], others[firsts[places[is_there]]])


def _pairs(fingerprints: Ints, index: Index, telling: int) -> Iterator[tuple[int, int]]:
    """For each two connections that share a message that tells so much, yield the last such of each."""
    messages = np.flatnonzero(fingerprints & Telling.MASK == telling)
    owners = connection_of(index["stream"][messages].astype(np.int64))
    order = np.lexsort((owners, fingerprints[messages]))
    messages, owners, keys = messages[order], owners[order], fingerprints[messages[order]]
    is_first = np.append(True, (keys[1:] != keys[:-1]) | (owners[1:] != owners[:-1]))[: len(keys)]
    messages, owners, keys = messages[is_first], owners[is_first], keys[is_first]
    for distance in range(1, len(keys)):
        places = np.flatnonzero(keys[distance:] == keys[:-distance])
        if not len(places):
            return
        places = places[np.argsort(-messages[places], kind="stable")]
        _, firsts = np.unique(
            np.stack([owners[places], owners[places + distance]], 1), axis=0, return_index=True
        )
        for place in places[firsts].tolist():
            yield int(messages[place]), int(messages[place + distance])


def _is_from_cme(index: Index, connections: Sequence[Connection], message: int) -> bool:
    side = side_of(int(index["stream"][message]))
    return _connection(index, connections, message).client == other_side(side)


def _connection(index: Index, connections: Sequence[Connection], message: int) -> Connection:
    return connections[connection_of(int(index["stream"][message]))]


def _are_twins(index: Index, connections: Sequence[Connection], one: int, other: int) -> bool:
    """A client may send the very same request again on its next connection. CME flags what it sends again."""
    first, second = (_connection(index, connections, message) for message in (one, other))
    return _is_from_cme(index, connections, one) or _may_be_legs(first, second)


def _may_be_legs(one: Connection, other: Connection) -> bool:
    """A proxy's legs are open at the same time, and come from two hosts. A log may be of any connection."""
    if one.is_logged or other.is_logged:
        return True
    ends = [connection.ended.time if connection.ended else LATEST for connection in (one, other)]
    is_same_host = one.addresses[max(one.client_side, 0)] == other.addresses[max(other.client_side, 0)]
    return max(one.first.time, other.first.time) <= min(ends) and not is_same_host


def _is_better(index: Index, connections: Sequence[Connection], one: int, other: int) -> bool:
    """A capture is better than a log, for its times. Of a proxy's legs, the one nearer to CME is."""
    is_logged = [_connection(index, connections, message).is_logged for message in (one, other)]
    if is_logged[0] != is_logged[1]:
        return is_logged[1]
    lead = int(index["time"][other]) - int(index["time"][one])
    return lead > 0 if _is_from_cme(index, connections, one) else lead < 0
