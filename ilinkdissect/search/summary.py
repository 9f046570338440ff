"""What a worker is asked, and what it sends back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ilinkdissect.analysis.lookup.prefilter import OrderPrefilter
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.engine.matching import Matcher
from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.version import __version__
from ilinkdissect.schema.dialects import type_codes
from ilinkdissect.schema.roles import Role
from ilinkdissect.search.files import File
from ilinkdissect.store.batch import Batch, concatenate
from ilinkdissect.wire.columns import LATEST, MessageCol
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.limits import WAIT_UNACKNOWLEDGED
from ilinkdissect.wire.notices import Notice
from ilinkdissect.wire.stream_numbers import connection_of, side_of

# No byte waits longer for another, so packets that are further apart have no bearing on each other.
REACH = WAIT_UNACKNOWLEDGED
# These may begin or end a session.
LOGONS_AND_LOGOUTS = type_codes(
    Role.NEGOTIATE,
    Role.NEGOTIATE_ACCEPTED,
    Role.NEGOTIATE_REJECTED,
    Role.ESTABLISH,
    Role.ESTABLISH_ACCEPTED,
    Role.ESTABLISH_REJECTED,
    Role.TERMINATE,
    Role.LOGON,
    Role.LOGOUT,
)
NO_MESSAGES = concatenate([])

Range = tuple[int, int]  # of a stream's bytes, or of time
Group = tuple[int, ...]  # files that are read together


class SearchQuery(NamedTuple):
    """Orders by their keys, or else the messages that a matcher accepts."""

    order_keys: list[int]
    clord_keys: list[int]
    make_matcher: Callable[[Decoder], Matcher] | None
    schema: str | None
    masks: bool
    hardware_time: bool
    has_market: bool = False
    version: str = __version__
    times: Range | None = None  # This and the next tell what the matcher asks.
    has_filter: bool = False

    def for_indexing(self) -> "SearchQuery":
        """Return the question that reads the files in the same way, masked, and looks for nothing."""
        return SearchQuery([], [], None, self.schema, True, self.hardware_time)

    def prefilter(self, decoder: Decoder) -> OrderPrefilter:
        return OrderPrefilter(decoder, self.order_keys, self.clord_keys)


class FileTask(NamedTuple):
    """One job for a worker: some files, and what to look for in them."""

    question: SearchQuery
    files: dict[int, File]  # by index in the archive: one, or those that share a split message
    clues: Batch  # the messages that have taught IDs so far
    until: int = LATEST
    holes: tuple[Range, ...] = ()  # If there are any, only the messages that touch one are of interest.
    label: list[Any] | None = None  # If there is one, the answer is an entry for the index with that label.


@dataclass
class Track:
    """What became of one stream's bytes. Positions are as MessageCol.POSITION."""

    framed: Range | None = None  # from its first whole message to its last
    loose: list[Range] = field(default_factory=list)  # bytes in no message
    gaps: list[Range] = field(default_factory=list)
    has_late_bytes: bool = False  # They belong before its first byte, or in a gap.

    def ranges(self) -> list[Range]:
        return [*filter(None, [self.framed]), *self.loose, *self.gaps]

    def extent(self) -> Range | None:
        if not self.loose and not self.gaps:
            return self.framed
        lows, highs = zip(*self.ranges(), strict=True)
        return min(lows), max(highs)


@dataclass
class FileSummary:
    """What a worker keeps of its files: enough to stand in for them when they are not read again."""

    span: Range  # the times of its earliest and latest packets
    messages: Batch  # logons, samples of each stream, and those that may be the orders'
    is_candidate: Mask  # by message
    learnt_late: bool  # Some of it had left the look-up's window before the last ID was known.
    matched: set[int]  # the files in which the matcher accepted a message
    connections: list[Connection]  # by MessageCol.STREAM; then those that may carry messages in other files
    tracks: dict[int, Track]  # by stream
    notices: list[Notice]  # other than those that the tracks hold
    warnings: list[str]  # where it could not be timed as was asked
    has_market: bool = False  # It was asked to read market data, and found some.


# What a task comes to: a summary, an entry for the index, or why the files can't be read.
Outcome = FileSummary | bytes | str


class SummaryContents(NamedTuple):
    """What kinds of message a summary has, which tells whether they are needed without reading them."""

    samples: list[tuple[int, str, list[int]]]  # each stream that only carries on, its name and its types
    has_others: bool  # It has candidates, or messages of a connection that begins or ends in it.


def stream_name(connection: Connection, side: int) -> str:
    """Return a name that is the same in every file."""
    return ">".join(f"{connection.addresses[end].hex()}:{connection.ports[end]}" for end in (side, 1 - side))


def contents_of(summary: FileSummary) -> SummaryContents:
    types: dict[int, set[int]] = {}
    for stream, template in summary.messages.messages[:, [MessageCol.STREAM, MessageCol.TEMPLATE]].tolist():
        types.setdefault(stream, set()).add(template)
    changing = {connection_of(stream) for stream in types if not types[stream].isdisjoint(LOGONS_AND_LOGOUTS)}
    for index, connection in enumerate(summary.connections):
        if not connection.is_tcp or connection.opener >= 0 or connection.ended:
            changing.add(index)
    samples = [
        (
            stream,
            stream_name(summary.connections[connection_of(stream)], side_of(stream)),
            sorted(types[stream]),
        )
        for stream in types
        if connection_of(stream) not in changing
    ]
    return SummaryContents(samples, len(samples) < len(types) or bool(summary.is_candidate.any()))


def overlap(first: Range, second: Range) -> bool:
    return first[0] <= second[1] and second[0] <= first[1]
