"""Mark the messages that may belong to the wanted orders, and learn keys from them.

Keys lead on only so far, so that a reused ClOrdID can't draw in the whole day:
a wanted ClOrdID -> OrderIDs -> their other ClOrdIDs -> the numbers and IDs of requests.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.analysis.orders.parties import DEFINITION_TYPE
from ilinkdissect.decode import columns as d
from ilinkdissect.decode.decoder import Decoder, Picker
from ilinkdissect.decode.events import EventReader, type_codes
from ilinkdissect.decode.prefilter.by_key import Glance
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.native import c
from ilinkdissect.native import constants as n
from ilinkdissect.native.keymap import KeyMap, mix
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import columns as w

SAMPLE, CANDIDATE = 1, 2
SAMPLES = 4  # of each type of message on each stream: enough to know its session and venue
# Kinds of key. A message is a candidate if one of its own is known.
ORDER, WANTED_CLORD, CLORD, REFUSED_SEQ, REFUSED_ID, STATUS_ID, MASS_ID, PARTY_SEQ = range(1, 9)
TRIGGERS = {
    ORDER: "OrderID AffectedOrderID",
    CLORD: "ClOrdID OrigClOrdID",
    REFUSED_SEQ: "RefSeqNum",
    REFUSED_ID: "BusinessRejectRefID",
    STATUS_ID: "OrdStatusReqID",
}
NAMELESS = (
    d.NOT_APPLIED,
    d.MASS_STATUS,
    d.MASS_CANCEL,
    d.MASS_REPORT,
    d.PARTY_REPORT,
    d.PARTY,
    d.BUSINESS_REJECT,
)
LOGONS = (500, 501, 503, 504, 507, ord("A"))


@cython.final
@cython.cclass
class Sieve:
    decoder: Decoder
    events: EventReader
    keys: KeyMap
    kinds_known: set[int]
    readers: dict[bool, tuple[Glance, Picker]]  # by whether any key but an OrderID is known
    counts: KeyMap  # by stream and type
    registrations: set[int]  # the SeqNum of each 518 that registers a list, since a reject may undo it

    def __init__(self, decoder: Decoder, order_keys: list[int], clord_keys: list[int]) -> None:
        self.decoder, self.events = decoder, EventReader(decoder)
        self.keys, self.kinds_known, self.readers = KeyMap(4096), set(), {}
        self.registrations = set()
        for kind, keys in ((ORDER, order_keys), (WANTED_CLORD, clord_keys), (CLORD, clord_keys)):
            for key in keys:
                self._learn(kind, key)

    def begin(self) -> None:
        self.counts = KeyMap(1024)

    def known(self) -> int:
        return self.keys.count

    @cython.cfunc
    def _learn(self, kind: c.i64, key: c.i64) -> None:
        if key != n.NONE:
            self.keys.put(mix(kind, key), 1)
            self.kinds_known.add(kind)

    @cython.cfunc
    def _knows(self, kind: c.i64, key: c.i64) -> c.flag:
        return key != n.NONE and self.keys.get(mix(kind, key)) >= 0

    def sample(self, batch: Batch) -> Ints:
        """Return a batch's first marks: on its samples and logons."""
        marks = np.zeros(len(batch), np.int64)
        mark: c.Vector = marks.data
        messages: c.Matrix = view(batch.messages)
        most: c.i64 = SAMPLES
        row: c.i64
        for row in range(len(batch)):
            message: c.Row = c.row(messages, row)
            template: c.i64 = message[w.M_TEMPLATE]
            key: c.i64 = message[w.M_STREAM] << 32 | template
            count: c.i64 = max(0, self.counts.get(key))
            if count < most:
                mark[row] = SAMPLE
                self.counts.put(key, count + (template not in LOGONS))
        return marks

    def sift(self, batch: Batch, marks: Ints) -> None:
        while True:
            known: c.i64 = self.keys.count
            glance, picker = self._readers()
            suspects = glance.suspects(batch)
            if not len(suspects):
                return
            rows = suspects[self._matches(picker, batch.view(suspects))]
            marks[rows] = CANDIDATE
            if len(rows):
                self._learn_from(batch.view(rows))
            if known == self.keys.count:
                break
        self._mark_nameless(
            batch, suspects[np.isin(self.events.kinds(batch.view(suspects)), NAMELESS)], marks
        )

    def _readers(self) -> tuple[Glance, Picker]:
        is_broad = self.kinds_known != {ORDER}
        if is_broad not in self.readers:
            wanted = TRIGGERS if is_broad else {ORDER: TRIGGERS[ORDER]}
            slots = self.decoder.slots(
                {name: kind for kind, names in wanted.items() for name in names.split()}
            )
            nameless = [code for kind in NAMELESS for code in type_codes(kind)]
            glance = Glance(self.decoder.catalog, slots, nameless, self.keys)
            self.readers[is_broad] = glance, self.decoder.pick(slots)
        return self.readers[is_broad]

    def _matches(self, picker: Picker, batch: Batch) -> Ints:
        slots: c.Vector = picker.plan.slots.data
        cells: Rows = picker.cells(batch).table
        found: Rows = Rows(1)
        cell: c.i64
        for cell in range(cells.count):
            kind: c.i64 = slots[cells.cell[cell, d.C_FIELD]]
            if cells.cell[cell, d.C_STATE] == d.SET and self._knows(kind, cells.cell[cell, d.C_NUMBER]):
                row: c.i64 = found.add()
                found.cell[row, 0] = cells.cell[cell, d.C_ROW]
        return distinct(found.array()[:, 0])

    def _learn_from(self, batch: Batch) -> None:
        events = self.events.read(batch)
        table: c.Matrix
        row: c.i64
        for rows in (events.messages, events.entries):
            table = view(rows)
            for row in range(len(rows)):
                clord: c.i64 = table[row, d.E_CLORD]
                old_clord: c.i64 = table[row, d.E_ORIG_CLORD]
                is_wanted: c.flag = self._knows(WANTED_CLORD, clord) or self._knows(WANTED_CLORD, old_clord)
                if is_wanted:
                    self._learn(ORDER, table[row, d.E_ORDER])
                if is_wanted or self._knows(ORDER, table[row, d.E_ORDER]):
                    self._learn(CLORD, clord)
                    self._learn(CLORD, old_clord)
                    self._learn(STATUS_ID, table[row, d.E_STATUS_REQUEST])
        table = view(events.messages)
        for row in range(len(batch)):
            kind: c.i64 = table[row, d.E_KIND]
            if d.NEW <= kind <= d.CROSS and table[row, d.E_SEQ] > 0:
                self._learn(REFUSED_SEQ, table[row, d.E_SEQ])
                self._learn(PARTY_SEQ, table[row, d.E_SEQ] - 1)
                for column in (d.E_REQUEST, d.E_STATUS_REQUEST, d.E_CLORD):
                    self._learn(REFUSED_ID, table[row, column])
            elif kind == d.MASS_REPORT:
                self._learn(
                    MASS_ID, table[row, d.E_CLORD if table[row, d.E_REQUEST] == n.NONE else d.E_REQUEST]
                )
            elif kind == d.STATUS:
                self._learn(MASS_ID, table[row, d.E_MASS_REQUEST])

    def _mark_nameless(self, batch: Batch, rows: Ints, marks: Ints) -> None:
        """Mark those of the rare messages that matter, though they carry none of an order's IDs."""
        if not len(rows):
            return
        table: c.Matrix = view(self.events.read(batch.view(rows)).messages)
        index: c.i64
        for index in range(len(rows)):
            kind: c.i64 = table[index, d.E_KIND]
            is_candidate: c.flag = kind == d.NOT_APPLIED
            if kind in (d.PARTY, d.PARTY_REPORT):
                is_candidate = table[index, d.E_PARTY] != 0 or self._knows(PARTY_SEQ, table[index, d.E_SEQ])
                if kind == d.PARTY and table[index, d.E_PARTY] != 0:
                    self.registrations.add(table[index, d.E_SEQ])
            elif kind == d.BUSINESS_REJECT:
                is_candidate = table[index, d.E_EXEC_TYPE] == DEFINITION_TYPE
                is_candidate = is_candidate or table[index, d.E_REF_SEQ] in self.registrations
            elif kind != d.NOT_APPLIED:
                column: c.i64 = d.E_CLORD if table[index, d.E_REQUEST] == n.NONE else d.E_REQUEST
                is_candidate = self._knows(
                    MASS_ID, table[index, d.E_MASS_REQUEST if kind == d.MASS_STATUS else column]
                )
            if is_candidate:
                marks[rows[index]] = CANDIDATE
