"""Find the messages in the segments that TCP sent again."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.orders.columns import RequestCol
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.model.arrays import Ints, Mask, groups
from ilinkdissect.wire.columns import LATEST
from ilinkdissect.wire.connection import Resend
from ilinkdissect.wire.limits import MAX_RESENDS
from ilinkdissect.wire.stream_numbers import stream_of


class Resent(NamedTuple):
    """What became of one message that TCP sent again."""

    last: Resend
    times: int


class Resends:
    """The messages that TCP sent again, and the segments whose messages can't be told."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.by_message: dict[int, Resent] = {}
        self.untraced: list[tuple[int, Resend]] = []  # each with its stream
        connections = analysis.reading.connections
        # By connection: the time from which no more were remembered.
        self.known_until = np.full(len(connections), LATEST)
        by_stream: dict[int, list[Resend]] = {}
        for connection in connections:
            for resend in connection.resends:
                by_stream.setdefault(stream_of(connection.index, resend.side), []).append(resend)
            if len(connection.resends) == MAX_RESENDS:
                self.known_until[connection.index] = connection.resends[-1].stamp.time
        if by_stream:
            streams = analysis.index["stream"]
            messages = np.flatnonzero(np.isin(streams, list(by_stream)))
            own = {stream: messages[places] for stream, places in groups(streams[messages]).items()}
            for stream, resends in by_stream.items():
                self._trace(stream, own.get(stream, messages[:0]), resends)

    def _trace(self, stream: int, messages: Ints, resends: list[Resend]) -> None:
        ordinals = self._analysis.index["ordinal"][messages].astype(np.int64)
        order = np.argsort(ordinals, kind="stable")
        messages, ordinals = messages[order], ordinals[order]
        for resend in resends:
            if resend.first < 0:
                found = self._awaiting(stream, resend.stamp.time)
            else:
                first, last = sorted((resend.first, resend.last))
                found = messages[ordinals.searchsorted(first) : ordinals.searchsorted(last, "right")]
            if not len(found):
                self.untraced.append((stream, resend))
            for message in found.tolist():
                known = self.by_message.get(message)
                self.by_message[message] = Resent(resend, known.times + 1 if known else 1)

    def _awaiting(self, stream: int, time: int) -> Ints:
        """If the first copy lies too far back, TCP is sending the oldest request that still waits."""
        index, table = self._analysis.index, self._analysis.tables.requests.array()[1:]
        requests, responses = table[:, RequestCol.MESSAGE], table[:, RequestCol.RESPONSE]
        is_waiting = (responses >= 0) & (index["time"][responses] >= time) & (index["time"][requests] < time)
        found: Ints = requests[is_waiting & (index["stream"][requests] == stream)][:1]
        return found

    def has(self, messages: Ints) -> Mask:
        return np.isin(messages, list(self.by_message))
