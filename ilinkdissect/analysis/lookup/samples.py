"""Choose the few messages that tell a look-up of each connection's session and venue.

They are every logon and logout, the first few messages of each type, and the last of each stream. With those,
a look-up puts connections in the same sessions as a whole analysis does.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.analysis.lookup.columns import SAMPLES_OF_A_TYPE, Kept, StreamEndCol
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.schema.role_lookup import role_at
from ilinkdissect.schema.role_table import role_table
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_ilink3


@cython.final
@cython.cclass
class Sampler:
    """Batches enter the look-up's window, and leave it in the same order."""

    roles: c.Matrix
    counts: Rows  # by stream and role: how many were kept
    ends: Rows  # by stream
    entered: c.i64
    left: c.i64

    def __init__(self) -> None:
        self.roles = role_table().data
        self.counts = Rows(Role.END)
        self.ends = Rows(StreamEndCol.WIDTH)
        self.entered = self.left = 0

    def enter(self, batch: Batch) -> Ints:
        """Return a `Kept` for each message."""
        marks = np.zeros(len(batch), np.int64)
        mark: c.Vector = marks.data
        messages: c.Matrix = view(batch.messages)
        row: c.i64
        for row in range(len(batch)):
            message: c.Row = c.row(messages, row)
            stream: c.i64 = message[MessageCol.STREAM]
            role: c.i64 = role_at(self.roles, message[MessageCol.PROTOCOL], message[MessageCol.TEMPLATE])
            while self.counts.count <= stream:
                self.counts.add()
                self.ends.add()
            self.entered += 1
            if self.counts.cell[stream, role] < SAMPLES_OF_A_TYPE:
                mark[row] = Kept.SAMPLE
                if not _begins_or_ends(role):
                    self.counts.cell[stream, role] += 1
            if not is_ilink3(message[MessageCol.PROTOCOL]):  # FIX names its session in every message.
                continue
            if role == Role.SEQUENCE:
                self.ends.cell[stream, StreamEndCol.SEQUENCE] = self.entered
            elif not Role.NEGOTIATE <= role <= Role.RETRANSMIT_REJECTED:
                self.ends.cell[stream, StreamEndCol.BUSINESS] = self.entered
        return marks

    def leave(self, batch: Batch, marks: Ints) -> None:
        """Mark the messages of the oldest batch that nothing in the window has followed on their stream."""
        mark: c.Vector = marks.data
        size: c.i64 = len(batch)
        stream: c.i64
        column: c.i64
        for stream in range(self.ends.count):
            for column in range(StreamEndCol.WIDTH):
                row: c.i64 = self.ends.cell[stream, column] - 1 - self.left
                if 0 <= row < size:
                    mark[row] = max(mark[row], Kept.SAMPLE)
        self.left += size


@cython.cfunc
def _begins_or_ends(role: c.i64) -> c.flag:
    return Role.NEGOTIATE <= role <= Role.ESTABLISH_REJECTED or role in (
        Role.TERMINATE,
        Role.LOGON,
        Role.LOGOUT,
    )
