"""Keep CME's rejects of undecodable messages, and the client's messages that may explain them."""

import numpy as np

from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.events import Events
from ilinkdissect.decode.sbe.misfits import CUT_SHORT, UNKNOWN_TEMPLATE, Misfits
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SBE_HEADERS, Direction, MessageCol

UNDECODABLE = 109  # a BusinessRejectReason
MESSAGE, STREAM, SEQ, CAUSE, VALUE = range(5)  # the columns of `misfits`
SEQ_AT = SBE_HEADERS + 17  # where a client's business messages have their SeqNum


class Undecodable:
    """A reject can come any number of batches after its request, so each request is examined as it passes."""

    def __init__(self, decoder: Decoder) -> None:
        self.rejects: dict[int, int] = {}  # message -> RefSeqNum, or NONE
        self.misfits = Rows(5)
        self._finder = Misfits(decoder.catalog)
        self._reasons = decoder.pick(decoder.slots({"BusinessRejectReason": 1}))

    def feed(self, batch: Batch, found: Events, first: int) -> Ints:
        """Return the rows that do not fit the schema."""
        events, messages = found.messages, batch.messages
        rows: Ints = np.flatnonzero(events[:, EventCol.KIND] == EventKind.BUSINESS_REJECT)
        if len(rows):
            rows = rows[self._reasons.columns(batch.view(rows), 2)[0][:, 1] == UNDECODABLE]
            self.rejects.update(
                zip((first + rows).tolist(), events[rows, EventCol.REF_SEQ].tolist(), strict=True)
            )
        misfits = self._finder.find(batch)
        short = [
            (row, CUT_SHORT, int.from_bytes(batch.wire(row)[4:6], "little"))
            for row in found.short_rows
            if messages[row, MessageCol.DIRECTION] != Direction.FROM_CME
        ]
        if not len(misfits) and not short:
            return np.zeros(0, np.int64)
        rows, causes, values = np.concatenate([np.array(short, np.int64).reshape(-1, 3), misfits]).T
        numbers = events[rows, EventCol.SEQ]
        for place in np.flatnonzero(causes == UNKNOWN_TEMPLATE).tolist():
            guess = batch.wire(rows[place])[SEQ_AT : SEQ_AT + 4]
            numbers[place] = int.from_bytes(guess, "little") or NONE
        self.misfits.extend(
            np.stack([first + rows, messages[rows, MessageCol.STREAM], numbers, causes, values], 1)
        )
        return np.array(rows, np.int64)
