import numpy as np
import pytest

from ilinkdissect.model.errors import InputError
from ilinkdissect.store.batch import Batch, capture_order, concatenate, pooled
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.columns import MessageCol, PacketCol
from testkit.encoder import sbe
from testkit.raw import timed
from tests.wire.harness import Talk, catalog, chunks

MESSAGES = [sbe(506, NextSeqNo=number) for number in range(5)]


def test_messages_keep_their_bytes_and_packets_when_batches_are_joined_and_thinned():
    talk, data = Talk(), b"".join(MESSAGES)
    packets = timed([talk.client(data[at : at + 60]) for at in (0, 60, 120)])
    reading = Reading([], catalog().templates, catalog().data_tags, False)

    batch = concatenate(list(reading.dissect(chunks(packets, 2, 1, 2**16)))).take(np.array([4, 1, 3]))

    assert [batch.wire(row) for row in range(3)] == [MESSAGES[4], MESSAGES[1], MESSAGES[3]]
    assert [
        [(packet.stamp.number, start, size) for packet, start, size in batch.pieces(row)] for row in range(3)
    ] == [[(2, 54 + 44, 16), (3, 54, 10)], [(1, 54 + 26, 26)], [(2, 54 + 18, 26)]]


def test_capture_order_never_reorders_one_connection():
    ordinals, streams = np.array([2, 9, 4, 1, 5]), np.array([0, 2, 3, 4, 0])

    assert capture_order(ordinals, streams).tolist() == [3, 0, 4, 1, 2]


def numbered(first, count):
    packets, messages = (
        np.zeros((1, PacketCol.WIDTH), np.int64),
        np.zeros((count, MessageCol.WIDTH), np.int64),
    )
    messages[:, MessageCol.ID] = np.arange(first, first + count)
    return Batch(bytearray(), packets, messages)


def test_pooling_keeps_order_and_loses_nothing_before_an_error():
    sizes = [1, 0, 3] * 20 + [500, 2, 500, 500, 1]

    def batches():
        yield from map(numbered, np.cumsum([0, *sizes]), sizes)
        raise InputError("cut")

    found = []
    with pytest.raises(InputError):
        for batch in pooled(batches()):
            found.append(batch.messages[:, MessageCol.ID])

    assert np.concatenate(found).tolist() == list(range(sum(sizes)))
    assert len(found) < 10
