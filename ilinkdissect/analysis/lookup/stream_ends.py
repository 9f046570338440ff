"""Tell a look-up which messages are the last of their streams.

A look-up keeps few messages. To put connections in the same sessions as a whole analysis does, it needs to
know how far each one's numbers had come when it fell silent.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.analysis.sessions.model import NEGOTIATE, REPLAY_REFUSED, SEQUENCE
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId


@cython.final
@cython.cclass
class StreamEnds:
    """Batches enter the look-up's window, and leave it in the same order."""

    latest: Rows  # by stream: its latest business message and its latest Sequence, counted from 1
    entered: c.i64
    left: c.i64

    def __init__(self) -> None:
        self.latest, self.entered, self.left = Rows(2), 0, 0

    def enter(self, batch: Batch) -> None:
        messages: c.Matrix = view(batch.messages)
        first_layer: c.i64 = NEGOTIATE
        last_layer: c.i64 = REPLAY_REFUSED
        sequence: c.i64 = SEQUENCE
        row: c.i64
        for row in range(len(batch)):
            message: c.Row = c.row(messages, row)
            template: c.i64 = message[MessageCol.TEMPLATE]
            self.entered += 1
            if message[MessageCol.PROTOCOL] == ProtocolId.ILINK3 and (
                template == sequence or not first_layer <= template <= last_layer
            ):
                while self.latest.count <= message[MessageCol.STREAM]:
                    self.latest.add()
                column: c.i64 = 1 if template == sequence else 0
                self.latest.cell[message[MessageCol.STREAM], column] = self.entered

    def leave(self, batch: Batch) -> Ints:
        """Return the rows of the oldest batch that nothing in the window has followed on their stream."""
        rows = self.latest.array().ravel() - (self.left + 1)
        self.left += len(batch)
        found: Ints = rows[np.flatnonzero((rows >= 0) & (rows < len(batch)))]
        return found
