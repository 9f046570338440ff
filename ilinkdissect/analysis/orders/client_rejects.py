"""Find the rejects that a client sent, where the CompIDs do not say which side is the exchange."""

import numpy as np

from ilinkdissect.decode.columns import EventKind
from ilinkdissect.model.arrays import Ints
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId


class ClientRejects:
    """A side that has sent orders is the client. Its rejects name the other side's messages, not requests."""

    def __init__(self) -> None:
        self._first_requests: dict[int, int] = {}  # by stream: its first request's message

    def find(self, batch: Batch, kinds: Ints, first: int) -> list[int]:
        """Return their rows in a batch whose first message has the number `first`."""
        rows = np.flatnonzero(batch.messages[:, MessageCol.PROTOCOL] == ProtocolId.OTHER_FIX)
        if not len(rows):
            return []
        streams = batch.messages[:, MessageCol.STREAM]
        requests = rows[(kinds[rows] >= EventKind.NEW) & (kinds[rows] <= EventKind.CROSS)]
        senders, places = np.unique(streams[requests], return_index=True)
        for stream, row in zip(senders.tolist(), requests[places].tolist(), strict=True):
            self._first_requests.setdefault(stream, first + row)
        found = []
        for row in rows[kinds[rows] == EventKind.BUSINESS_REJECT].tolist():
            first_request = self._first_requests.get(int(streams[row]))
            if first_request is not None and first_request < first + row:
                found.append(row)
        return found
