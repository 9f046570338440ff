"""What the framer and the decoder made of a conversation, as a set of numbers that stands in for coverage."""

from itertools import pairwise

import numpy as np

from fuzz.common import chunk_of, decoders, new_reading
from fuzz.conversations import Conversation, segments_of
from ilinkdissect.decode.columns import CellCol, EventCol, FieldCol
from ilinkdissect.store.batch import Batch
from testkit import raw

LEAST_ID = 1 << 32  # A smaller number's bytes turn up all over a message.
COMPARED = [EventCol.SEQ, EventCol.ORDER_ID, EventCol.CLORDID, EventCol.EXEC_ID, EventCol.CUM_QTY]
TOLD = [EventCol.KIND, EventCol.IS_REPLAY, EventCol.UUID, *COMPARED]


def traits_of(conversation: Conversation) -> tuple[set[object], list[int]]:
    """Return the traits, and the conversation's UUIDs and OrderIDs."""
    reading, decoder = new_reading(), decoders().decoder
    packets = raw.timed([segment.frame() for segment in segments_of(conversation)])
    traits: set[object] = set()
    ids: set[int] = set()
    for batch in filter(len, reading.dissect([chunk_of(packets)])):
        batch = decoder.blank_strays(batch)
        traits.update(_of_fields(batch))
        events = decoders().events.read(batch).messages[:, TOLD].tolist()
        for (kind, _, _, *old), (next_kind, is_replay, _, *new) in pairwise(events):
            traits.add((kind, next_kind))
            for column, before, after in zip(COMPARED, old, new, strict=True):
                traits.add((next_kind, is_replay, column, (after > before) - (after < before)))
        ids.update(value for _, _, uuid, _, order_id, *_ in events for value in (uuid, order_id))
    traits.update(notice.code for notice in reading.notices.all)
    return traits, sorted(value for value in ids if LEAST_ID <= value < 2**63 - 1)


def _of_fields(batch: Batch) -> list[int]:
    """One trait is a field in a state. Another is a kind of field with a value of a sign, size and scale."""
    decoder = decoders().decoder
    cells = decoder.everything.cells(batch).table.array()
    fields, states, numbers = (cells[:, column] for column in (CellCol.FIELD, CellCol.STATE, CellCol.NUMBER))
    kinds = decoder.catalog.table[:, FieldCol.KIND].take(fields, mode="clip")
    sizes = np.frexp(numbers)[1] // 4 * 2 + (numbers < 0)
    values = ((kinds * 16 + states) * 64 + sizes) * 32 + cells[:, CellCol.SCALE] % 32
    return [*((fields + 1) * 16 + states).tolist(), *(~values).tolist()]
