"""The little that is kept of every message: when, where and of what kind."""

from typing import Any

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.packets import Stamp
from ilinkdissect.native.memory import room_for
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w

# Each column starts as narrow as this, and is widened when a value needs it.
TYPES = {
    "time": "i8",
    "ordinal": "i4",
    "number": "i4",
    "file": "i1",
    "stream": "i2",
    "kind": "u1",
    "flagged": "?",
}
FROM_PACKETS = {"ordinal": w.P_ORDINAL, "file": w.P_FILE, "number": w.P_NUMBER, "time": w.P_TIME}


class Index:
    def __init__(self) -> None:
        self.count = 0
        self._columns: dict[str, Any] = {name: np.zeros(1024, kind) for name, kind in TYPES.items()}

    def extend(self, batch: Batch, kinds: Ints, flagged: Ints) -> None:
        end = self.count + len(batch)
        packets = batch.packets.take(batch.messages[:, w.M_PACKET], axis=0)
        found = {name: packets[:, column] for name, column in FROM_PACKETS.items()}
        found |= {"stream": batch.messages[:, w.M_STREAM], "kind": kinds, "flagged": flagged}
        for name, values in found.items():
            column = self._columns[name]
            if column.dtype.kind == "i" and values.max() >> 8 * column.itemsize - 1 > 0:
                column = column[: self.count].astype(np.int64 if values.max() >> 31 else np.int32)
            self._columns[name] = room_for(end, column, self.count)
            self._columns[name][self.count : end] = values
        self.count = end

    def __getitem__(self, name: str) -> Ints:
        column: Ints = self._columns[name][: self.count]
        return column

    def stamp(self, message: int) -> Stamp:
        return Stamp(*[self._columns[name].item(message) for name in FROM_PACKETS])
