import numpy as np

from ilinkdissect.analysis.index import Index
from ilinkdissect.model.packets import Stamp
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import columns as w

STAMPS = [
    Stamp(0, 0, 1, w.NO_TIME),
    Stamp(1, 0, 300, 5),
    Stamp(70_000, 127, 1, 6),
    Stamp(2**31 - 1, 128, 2**31, 2**62),
    Stamp(2**40, 40_000, 2**33, 7),
]


def test_narrow_columns_widen_and_lose_nothing():
    index = Index()
    for stamp in STAMPS:
        packets, messages = np.zeros((1, w.P_WIDTH), np.int64), np.zeros((3000, w.M_WIDTH), np.int64)
        packets[0, w.P_ORDINAL :], messages[:, w.M_STREAM] = stamp, stamp.file
        index.extend(Batch(bytearray(), packets, messages), messages[:, 0], messages[:, 0])

    lasts = np.arange(2999, index.count, 3000)
    assert [index.stamp(message) for message in lasts] == STAMPS
    assert index.packet_numbers(lasts).tolist() == [stamp.number for stamp in STAMPS]
    assert index["stream"][lasts].tolist() == [stamp.file for stamp in STAMPS]
