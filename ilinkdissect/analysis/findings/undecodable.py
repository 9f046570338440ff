"""Keep CME's rejects of undecodable messages, and the client's messages that may explain them."""

import numpy as np

from ilinkdissect.analysis.findings.picked import EventBatch
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.sbe.misfits import CUT_SHORT, UNKNOWN_TEMPLATE, Misfits
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.rows import Rows
from ilinkdissect.schema.dialects import ILINK3
from ilinkdissect.wire.columns import Direction, MessageCol

UNDECODABLE = 109  # a BusinessRejectReason
# The columns of `Undecodable.misfits`. CAUSE and VALUE are as `Misfits.find` gives them.
MESSAGE, STREAM, SEQ, CAUSE, VALUE, WIDTH = range(6)
SEQ_AT = ILINK3.header.size + 17  # where a client's business messages have their uint32 SeqNum


class Undecodable:
    """A reject can come any number of batches after its request, so each request is examined as it passes."""

    def __init__(self, decoder: Decoder) -> None:
        self.rejects: dict[int, int] = {}  # message -> RefSeqNum, or NONE
        self.misfits = Rows(WIDTH)
        self._finder = Misfits(decoder.catalog)
        self._reasons = decoder.pick(decoder.slots({"BusinessRejectReason": 1}))

    def feed(self, decoded: EventBatch) -> Ints:
        """Return the rows that do not fit the schema."""
        self._keep_rejects(decoded)
        batch = decoded.batch
        misfits = self._finder.find(batch)
        if short := _short_requests(decoded):
            misfits = np.concatenate([np.array(short, np.int64), misfits])
        if not len(misfits):
            return np.zeros(0, np.int64)
        rows, causes, values = misfits.T
        numbers = decoded.events[rows, EventCol.SEQ]
        # The decoder reads nothing of an unknown template, but CME may name the number in the usual place.
        for place in np.flatnonzero(causes == UNKNOWN_TEMPLATE).tolist():
            guess = batch.wire(rows[place])[SEQ_AT : SEQ_AT + 4]
            numbers[place] = int.from_bytes(guess, "little") or NONE
        streams = batch.messages[rows, MessageCol.STREAM]
        self.misfits.extend(np.stack([decoded.first + rows, streams, numbers, causes, values], axis=1))
        return np.array(rows, np.int64)

    def _keep_rejects(self, decoded: EventBatch) -> None:
        rows = decoded.rows_of_kind(EventKind.BUSINESS_REJECT)
        if not len(rows):
            return
        reasons = self._reasons.columns(decoded.batch.view(rows), 2)[0][:, 1]
        rows = rows[reasons == UNDECODABLE]
        named = decoded.events[rows, EventCol.REF_SEQ].tolist()
        self.rejects.update(zip(decoded.numbers(rows), named, strict=True))


def _short_requests(decoded: EventBatch) -> list[tuple[int, int, int]]:
    """Return a misfit for each request that lacks fields, with its BlockLength as the value at fault."""
    batch, at = decoded.batch, ILINK3.header.block_length_at
    return [
        (row, CUT_SHORT, int.from_bytes(batch.wire(row)[at : at + 2], "little"))
        for row in decoded.short_rows
        if batch.messages[row, MessageCol.DIRECTION] != Direction.FROM_CME
    ]
