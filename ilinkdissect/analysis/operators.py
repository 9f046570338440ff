"""The operator that each message names: SenderID in iLink 3, and tag 50 or 57 in FIX."""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.facts import FactReader, Facts
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.store.batch import Batch

NOBODY = 0
NO_NAMES = ("", "NULL")  # CME writes NULL in tag 57 where it knows no operator.
FIELDS = ("SenderID", "SenderSubID", "TargetSubID")


class OperatorNumbers:
    """Numbers the operators as they appear. Spellings that differ in case are one, as they are to CME."""

    def __init__(self, decoder: Decoder) -> None:
        self.names: list[str | None] = [None]  # by number
        self._decoder = decoder
        self._reader: FactReader | None = None
        self._by_name = dict.fromkeys(NO_NAMES, NOBODY)
        self._by_key = KeyMap()
        self._by_key.put(NONE, NOBODY)

    def of_batch(self, batch: Batch, events: Ints) -> Ints:
        """Return the number of each message's operator."""
        keys = np.ascontiguousarray(events[:, EventCol.OPERATOR])
        numbers = _values(self._by_key, keys)
        if numbers.min() < 0:
            unknown = np.flatnonzero(numbers < 0)
            self._learn(batch, events, np.sort(unknown[np.unique(keys[unknown], return_index=True)[1]]))
            numbers = _values(self._by_key, keys)
        return numbers

    def _learn(self, batch: Batch, events: Ints, rows: Ints) -> None:
        self._reader = self._reader or FactReader(self._decoder, FIELDS)
        heads = events[rows][:, [EventCol.OPERATOR, EventCol.KIND]].tolist()
        for (key, kind), facts in zip(heads, self._reader.read(batch.view(rows)), strict=True):
            name = _spelling(facts, kind).upper()
            if name not in self._by_name:
                self._by_name[name] = len(self.names)
                self.names.append(name)
            self._by_key.put(key, self._by_name[name])


@cython.cfunc
def _values(table: KeyMap, keys: Ints) -> Ints:
    found = np.empty(len(keys), np.int64)
    wanted: c.Vector = keys.data
    values: c.Vector = found.data
    row: c.i64
    for row in range(len(keys)):
        values[row] = table.get(wanted[row])
    return found


def _spelling(facts: Facts, kind: int) -> str:
    is_request = EventKind.NEW <= kind <= EventKind.OTHER_REQUEST
    return facts.get("SenderID") or facts.get("SenderSubID" if is_request else "TargetSubID", "")
