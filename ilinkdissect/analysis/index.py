"""The little that is kept of every message: when, where and of what kind."""

from typing import Any

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.packets import Stamp
from ilinkdissect.native.memory import room_for
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, PacketCol

# Each column starts as narrow as this, and is widened when a value needs it.
TYPES = {
    "time": "i8",
    "ordinal": "i4",
    "earlier": "i1",  # the ordinal less the packet's place in its file: 0 in a capture of one file
    "file": "i1",
    "stream": "i1",
    "kind": "u1",
    "flagged": "?",
    "operator": "i1",  # as `OperatorNumbers` has it
}


class Index:
    """A column for each name in TYPES, with a row for each message: `index["time"][message]`."""

    def __init__(self) -> None:
        self.count = 0
        self._columns: dict[str, Any] = {name: np.zeros(1024, kind) for name, kind in TYPES.items()}

    def extend(self, batch: Batch, kinds: Ints, flagged: Ints, operators: Ints) -> None:
        end = self.count + len(batch)
        stamps = batch.packets[:, PacketCol.ORDINAL :].take(batch.messages[:, MessageCol.PACKET], axis=0)
        ordinals, files, numbers, times = stamps.T.copy()
        found = {"time": times, "ordinal": ordinals, "earlier": ordinals + 1 - numbers, "file": files}
        found |= {"stream": batch.messages[:, MessageCol.STREAM].copy(), "kind": kinds, "flagged": flagged}
        found["operator"] = operators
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
        columns = self._columns
        ordinal = columns["ordinal"].item(message)
        number = ordinal + 1 - columns["earlier"].item(message)
        return Stamp(ordinal, columns["file"].item(message), number, columns["time"].item(message))
