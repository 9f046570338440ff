"""What a worker is asked, and what it sends back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ilinkdissect import __version__
from ilinkdissect.analysis.lookup.prefilter import OrderPrefilter
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.engine.matching import Matcher
from ilinkdissect.model.arrays import Mask
from ilinkdissect.search.files import File
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import LATEST
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.limits import WAIT_UNACKNOWLEDGED
from ilinkdissect.wire.notices import Notice

# No byte waits longer for another, so packets that are further apart have no bearing on each other.
REACH = WAIT_UNACKNOWLEDGED

Range = tuple[int, int]  # of a stream's bytes, or of time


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

    def prefilter(self, decoder: Decoder) -> OrderPrefilter:
        return OrderPrefilter(decoder, self.order_keys, self.clord_keys)


class FileTask(NamedTuple):
    """One job for a worker: some files, and what to look for in them."""

    question: SearchQuery
    files: dict[int, File]  # by index in the archive: one, or those that share a split message
    clues: Batch  # the messages that have taught IDs so far
    until: int = LATEST


@dataclass
class Track:
    """What became of one stream's bytes. Positions are as MessageCol.POSITION."""

    framed: Range | None = None  # from its first whole message to its last
    loose: list[Range] = field(default_factory=list)  # bytes in no message
    gaps: list[Range] = field(default_factory=list)
    has_late_bytes: bool = False  # They belong before its first byte, or in a gap.

    def ranges(self) -> list[Range]:
        return [*filter(None, [self.framed]), *self.loose, *self.gaps]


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


def overlap(first: Range, second: Range) -> bool:
    return first[0] <= second[1] and second[0] <= first[1]
