import numpy as np

from ilinkdissect.analysis.index import Index
from ilinkdissect.model.packets import Stamp
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import NO_TIME, MessageCol, PacketCol

STAMPS = [
    Stamp(0, 0, 1, NO_TIME),
    Stamp(1, 0, 300, 5),
    Stamp(70_000, 127, 1, 6),
    Stamp(2**31 - 1, 128, 2**31, 2**62),
    Stamp(2**40, 40_000, 2**33, 7),
]


def test_narrow_columns_widen_and_lose_nothing():
    index = Index()
    for stamp in STAMPS:
        packets, messages = (
            np.zeros((1, PacketCol.WIDTH), np.int64),
            np.zeros((3000, MessageCol.WIDTH), np.int64),
        )
        packets[0, PacketCol.ORDINAL :], messages[:, MessageCol.STREAM] = stamp, stamp.file
        index.extend(Batch(bytearray(), packets, messages), *[messages[:, 0]] * 3)

    lasts = np.arange(2999, index.count, 3000)
    assert [index.stamp(message) for message in lasts] == STAMPS
    assert index.packet_numbers(lasts).tolist() == [stamp.number for stamp in STAMPS]
    assert index["stream"][lasts].tolist() == [stamp.file for stamp in STAMPS]
