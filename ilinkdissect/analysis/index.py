"""The little that is kept of every message: when, where and of what kind."""

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.packets import Stamp
from ilinkdissect.native.rows import growth
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w

ROW = np.dtype(
    [
        ("time", "i8"),
        ("ordinal", "i8"),
        ("number", "u4"),
        ("file", "u4"),
        ("stream", "i4"),
        ("kind", "u1"),
        ("flagged", "?"),
    ]
)
FROM_PACKETS = {"time": w.P_TIME, "ordinal": w.P_ORDINAL, "number": w.P_NUMBER, "file": w.P_FILE}


class Index:
    def __init__(self) -> None:
        self.count = 0
        self._rows = np.empty(1024, ROW)

    def extend(self, batch: Batch, kinds: Ints, flagged: Ints) -> None:
        end = self.count + len(batch)
        if end > len(self._rows):
            larger = np.empty(growth(end), ROW)
            larger[: self.count] = self._rows[: self.count]
            self._rows = larger
        rows = self._rows[self.count : end]
        packets = batch.packets.take(batch.messages[:, w.M_PACKET], axis=0)
        for name, column in FROM_PACKETS.items():
            rows[name] = packets[:, column]
        rows["stream"], rows["kind"], rows["flagged"] = batch.messages[:, w.M_STREAM], kinds, flagged
        self.count = end

    def __getitem__(self, name: str) -> Ints:
        return self._rows[name][: self.count]

    def stamp(self, message: int) -> Stamp:
        time, ordinal, number, file, *_ = self._rows[message].item()
        return Stamp(ordinal, file, number, time)
