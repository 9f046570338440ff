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
    "earlier": "i1",
    "file": "i1",
    "stream": "i1",
    "kind": "u1",
    "flagged": "?",
}
FROM_PACKETS = {"ordinal": w.P_ORDINAL, "file": w.P_FILE, "time": w.P_TIME}


class Index:
    def __init__(self) -> None:
        self.count = 0
        self._columns: dict[str, Any] = {name: np.zeros(1024, kind) for name, kind in TYPES.items()}

    def extend(self, batch: Batch, kinds: Ints, flagged: Ints) -> None:
        end = self.count + len(batch)
        packets = batch.packets.take(batch.messages[:, w.M_PACKET], axis=0)
        found = {name: packets[:, column] for name, column in FROM_PACKETS.items()}
        found |= {"stream": batch.messages[:, w.M_STREAM], "kind": kinds, "flagged": flagged}
        # The packets of other files, less the numbered blocks that are no packets: mostly none.
        found["earlier"] = packets[:, w.P_ORDINAL] + 1 - packets[:, w.P_NUMBER]
        for name, values in found.items():
            column = self._columns[name]
            if column.dtype.kind == "i" and column.itemsize < 8:
                needed = np.min_scalar_type(min(int(values.min()), ~int(values.max())))
                if needed.itemsize > column.itemsize:
                    column = column[: self.count].astype(needed)
            self._columns[name] = room_for(end, column, self.count)
            self._columns[name][self.count : end] = values
        self.count = end

    def __getitem__(self, name: str) -> Ints:
        column: Ints = self._columns[name][: self.count]
        return column

    def packet_numbers(self, messages: Any) -> Any:
        """Return the number in its file of one message's packet, or of several."""
        return self["ordinal"][messages].astype(np.int64) + 1 - self["earlier"][messages]

    def stamp(self, message: int) -> Stamp:
        ordinal, file, time, earlier = (
            self._columns[name].item(message) for name in (*FROM_PACKETS, "earlier")
        )
        return Stamp(ordinal, file, ordinal + 1 - earlier, time)
