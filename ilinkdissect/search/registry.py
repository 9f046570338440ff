"""Record what became of each stream's bytes in a file, for `coverage` to compare with other files."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ilinkdissect.model.fields import Template
from ilinkdissect.model.packets import Stamp
from ilinkdissect.search.summary import Track
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.framing.registry import Registry
from ilinkdissect.wire.notices import Notice, Notices
from ilinkdissect.wire.stream_numbers import connection_of, side_of

MAX_STRANGERS = 1024  # connections without a message that a summary describes
MAX_STRANGE_RANGES = 64  # on each of their streams
LOOSE = ("incomplete-message", "unframed-bytes")
TRACKED = (*LOOSE, "tcp-gap", "late-bytes")  # Another file may make these good.


class CoverageRegistry(Registry):
    """Follows unrecognised connections too: a file may hold only a handshake, or the middle of a message."""

    def __init__(self, templates: Mapping[int, Template], notices: Notices) -> None:
        super().__init__(templates, notices)
        self.tracks: dict[Connection, tuple[Track, Track]] = defaultdict(lambda: (Track(), Track()))
        self.strangers: list[Connection] = []

    def report(self, connection: Connection, notice: Notice) -> None:
        if notice.code not in TRACKED:
            super().report(connection, notice)
            return
        track = self.tracks[connection][notice.stream]
        ranges = track.loose if notice.code in LOOSE else track.gaps
        if notice.code == "late-bytes":
            track.has_late_bytes = True
        elif connection.index >= 0 or len(ranges) < MAX_STRANGE_RANGES:
            ranges.append((notice.position, notice.position + notice.size))

    def publish(self, notice: Notice) -> None:
        if notice.code in TRACKED:
            connection = self.connections[connection_of(notice.stream)]
            self.report(connection, notice._replace(stream=side_of(notice.stream)))
        else:
            super().publish(notice)

    def drop(self, connection: Connection, evicted_at: Stamp | None) -> None:
        super().drop(connection, evicted_at)
        if connection.index < 0:
            opens, ends = connection.opener >= 0, connection.ended is not None
            tells = opens or ends or connection in self.tracks
            if tells and not (opens and ends) and len(self.strangers) < MAX_STRANGERS:
                self.strangers.append(connection)
            else:
                self.tracks.pop(connection, None)

    def follow(self, batch: Batch) -> None:
        """Widen each stream's framed range. Within a stream, messages come in order."""
        streams, rows = batch.messages[:, MessageCol.STREAM], np.arange(len(batch))
        firsts, lasts = np.full(2 * len(self.connections), len(batch)), np.full(2 * len(self.connections), -1)
        np.minimum.at(firsts, streams, rows)
        np.maximum.at(lasts, streams, rows)
        for stream in np.flatnonzero(lasts >= 0).tolist():
            first, last = batch.messages[firsts[stream]], batch.messages[lasts[stream]]
            track = self.tracks[self.connections[connection_of(stream)]][side_of(stream)]
            start = track.framed[0] if track.framed else int(first[MessageCol.POSITION])
            track.framed = start, int(last[MessageCol.POSITION] + last[MessageCol.LENGTH])
