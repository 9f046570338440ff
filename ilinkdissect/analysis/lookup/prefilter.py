"""Mark the messages that may belong to the wanted orders, and learn keys from them.

Keys lead on only so far, so that a reused ClOrdID can't draw in the whole day:
a wanted ClOrdID -> OrderIDs -> their other ClOrdIDs -> the numbers and IDs of requests.
"""

from __future__ import annotations

import cython
import numpy as np

from ilinkdissect.analysis.lookup.columns import Kept, KeyKind
from ilinkdissect.analysis.lookup.samples import Sampler
from ilinkdissect.analysis.orders.parties import DEFINITION_TYPE
from ilinkdissect.decode.columns import CellCol, CellState, EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder, Picker
from ilinkdissect.decode.events import EventReader, type_codes
from ilinkdissect.decode.prefilter.by_key import KeyPrefilter
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import slotted
from ilinkdissect.native.rows import Rows, view
from ilinkdissect.store.batch import Batch

# The fields in which each kind of key is looked for.
KEY_FIELDS = {
    KeyKind.ORDER_ID: "OrderID AffectedOrderID",
    KeyKind.CLORDID: "ClOrdID OrigClOrdID",
    KeyKind.REQUEST_SEQ: "RefSeqNum",
    KeyKind.REQUEST_ID: "BusinessRejectRefID",
    KeyKind.STATUS_REQUEST_ID: "OrdStatusReqID",
}
# These can belong to an order without bearing any of its IDs.
NAMELESS = (
    EventKind.NOT_APPLIED,
    EventKind.MASS_STATUS,
    EventKind.MASS_CANCEL,
    EventKind.MASS_REPORT,
    EventKind.PARTY_REPORT,
    EventKind.PARTY,
    EventKind.BUSINESS_REJECT,
)


@cython.final
@cython.cclass
class OrderPrefilter:
    """Knows the keys of the wanted orders, and learns more from each message that bears one."""

    decoder: Decoder
    events: EventReader
    keys: KeyMap
    learnt: list[tuple[int, int]]  # each kind and key, in turn
    asked: Rows | None
    kinds_known: set[int]
    readers: dict[bool, tuple[KeyPrefilter, Picker]]  # by `_is_broad`
    sampler: Sampler
    registrations: set[int]  # the SeqNum of each request that registers a list, since a reject may undo it

    def __init__(
        self, decoder: Decoder, order_keys: list[int], clord_keys: list[int], lists_keys: bool = False
    ) -> None:
        """One that is given no keys and `lists_keys` notes all that it meets, for `take_keys`."""
        self.learnt, self.asked = [], Rows(2) if lists_keys else None
        self.decoder, self.events = decoder, EventReader(decoder)
        self.keys, self.kinds_known, self.readers = KeyMap(512), set(), {}
        self.registrations = set()
        for kind, keys in (
            (KeyKind.ORDER_ID, order_keys),
            (KeyKind.WANTED_CLORDID, clord_keys),
            (KeyKind.CLORDID, clord_keys),
        ):
            for key in keys:
                self._learn(kind, key)

    def begin(self) -> None:
        """Begin a reading. The keys of earlier readings stay."""
        self.sampler = Sampler()

    def learnt_since(self, known: int) -> list[tuple[int, int]]:
        """Return the kinds and keys that it has learnt since it knew that many."""
        return self.learnt[known:]

    def take_keys(self) -> Ints:
        """Return each kind and key that it has looked for since the last call. No other could match."""
        assert self.asked is not None
        found = self.asked.array().copy()
        self.asked.count = 0  # Both cells of a row are always written, so none need be cleared.
        return found

    def known(self) -> int:
        """Return how many keys it knows."""
        return self.keys.count

    @cython.cfunc
    def _learn(self, kind: c.i64, key: c.i64) -> None:
        if key != NONE and self.keys.get(slotted(kind, key)) < 0:
            self.keys.put(slotted(kind, key), 1)
            self.learnt.append((kind, key))
            self.kinds_known.add(kind)

    @cython.cfunc
    def _knows(self, kind: c.i64, key: c.i64) -> c.flag:
        if self.asked is not None:
            row: c.Row = self.asked.add_row()
            row[0] = kind
            row[1] = key
        return key != NONE and self.keys.get(slotted(kind, key)) >= 0

    def sample(self, batch: Batch) -> Ints:
        """Return a batch's first marks: on the messages that tell of its sessions."""
        return self.sampler.enter(batch)

    def sample_ends(self, batch: Batch, marks: Ints) -> None:
        """Mark the last messages of streams, as a batch leaves the window."""
        self.sampler.leave(batch, marks)

    def sift(self, batch: Batch, marks: Ints) -> None:
        """Mark the candidates. A new key may lead to earlier messages, so each one means another look."""
        while True:
            known: c.i64 = self.keys.count
            key_prefilter, picker = self._readers()
            suspects = key_prefilter.passing(batch)
            if not len(suspects):
                return
            passed = batch.view(suspects)
            kinds = self.events.kinds(passed)
            has_known, has_unknown = self._matches(picker, passed)
            marks[suspects[has_known]] = Kept.CANDIDATE
            # An order may have very many fills, and one whose keys are all known has nothing to teach.
            may_teach = has_unknown | (kinds != EventKind.FILL) | (not self._is_broad())
            if len(rows := suspects[has_known & may_teach]):
                self._learn_from(batch.view(rows))
            if known == self.keys.count:
                break
        self._mark_nameless(batch, suspects[np.isin(kinds, NAMELESS)], marks)

    def _is_broad(self) -> bool:
        """Tell whether any key but an OrderID is known, so that every field of KEY_FIELDS is read."""
        return self.kinds_known != {KeyKind.ORDER_ID}

    def _readers(self) -> tuple[KeyPrefilter, Picker]:
        is_broad = self._is_broad()
        if is_broad not in self.readers:
            wanted = KEY_FIELDS if is_broad else {KeyKind.ORDER_ID: KEY_FIELDS[KeyKind.ORDER_ID]}
            slots = self.decoder.slots(
                {name: kind for kind, names in wanted.items() for name in names.split()}
            )
            nameless = [code for kind in NAMELESS for code in type_codes(kind)]
            key_prefilter = KeyPrefilter(self.decoder.catalog, slots, nameless, self.keys, self.asked)
            self.readers[is_broad] = key_prefilter, self.decoder.pick(slots)
        return self.readers[is_broad]

    def _matches(self, picker: Picker, batch: Batch) -> tuple[Mask, Mask]:
        """Return which messages bear a known key, and which bear an unknown one."""
        slots: c.Vector = picker.plan.slots.data
        cells: Rows = picker.cells(batch).table
        tallies = np.zeros((2, len(batch)), np.int64)
        tally: c.Matrix = tallies.data
        place: c.i64
        for place in range(cells.count):
            cell: c.Row = c.row(cells.cell, place)
            if cell[CellCol.STATE] == CellState.SET:
                is_known: c.flag = self._knows(slots[cell[CellCol.FIELD]], cell[CellCol.NUMBER])
                tally[0 if is_known else 1, cell[CellCol.ROW]] += 1
        return tallies[0] > 0, tallies[1] > 0

    def _learn_from(self, batch: Batch) -> None:
        events = self.events.read(batch)
        table: c.Matrix
        row: c.i64
        for rows in (events.messages, events.entries):
            table = view(rows.T)
            for row in range(len(rows)):
                clord: c.i64 = table[EventCol.CLORDID, row]
                old_clord: c.i64 = table[EventCol.ORIG_CLORDID, row]
                is_wanted: c.flag = self._knows(KeyKind.WANTED_CLORDID, clord) or self._knows(
                    KeyKind.WANTED_CLORDID, old_clord
                )
                if is_wanted:
                    self._learn(KeyKind.ORDER_ID, table[EventCol.ORDER_ID, row])
                if is_wanted or self._knows(KeyKind.ORDER_ID, table[EventCol.ORDER_ID, row]):
                    self._learn(KeyKind.CLORDID, clord)
                    self._learn(KeyKind.CLORDID, old_clord)
                    self._learn(KeyKind.STATUS_REQUEST_ID, table[EventCol.STATUS_REQUEST_ID, row])
        table = view(events.messages.T)
        for row in range(len(batch)):
            kind: c.i64 = table[EventCol.KIND, row]
            if EventKind.NEW <= kind <= EventKind.CROSS and table[EventCol.SEQ, row] > 0:
                self._learn(KeyKind.REQUEST_SEQ, table[EventCol.SEQ, row])
                self._learn(KeyKind.PARTY_SEQ, table[EventCol.SEQ, row] - 1)
                for column in (EventCol.REQUEST_ID, EventCol.STATUS_REQUEST_ID, EventCol.CLORDID):
                    self._learn(KeyKind.REQUEST_ID, table[column, row])
            elif kind == EventKind.MASS_REPORT:
                self._learn(KeyKind.MASS_REQUEST_ID, _mass_request_id(table, row))
            elif kind == EventKind.STATUS:
                self._learn(KeyKind.MASS_REQUEST_ID, table[EventCol.MASS_STATUS_REQUEST_ID, row])

    def _mark_nameless(self, batch: Batch, rows: Ints, marks: Ints) -> None:
        """Mark those of the rare messages that matter, though they carry none of an order's IDs."""
        if not len(rows):
            return
        table: c.Matrix = view(self.events.read(batch.view(rows)).messages.T)
        index: c.i64
        for index in range(len(rows)):
            kind: c.i64 = table[EventCol.KIND, index]
            is_candidate: c.flag = kind == EventKind.NOT_APPLIED
            if kind in (EventKind.PARTY, EventKind.PARTY_REPORT):
                is_candidate = table[EventCol.PARTY_LIST, index] != 0 or self._knows(
                    KeyKind.PARTY_SEQ, table[EventCol.SEQ, index]
                )
                if kind == EventKind.PARTY and table[EventCol.PARTY_LIST, index] != 0:
                    self.registrations.add(table[EventCol.SEQ, index])
            elif kind == EventKind.BUSINESS_REJECT:
                is_candidate = table[EventCol.REF_MSG_TYPE, index] == DEFINITION_TYPE
                is_candidate = is_candidate or table[EventCol.REF_SEQ, index] in self.registrations
                # One that names nothing may be of the order's request, or of its party list.
                if table[EventCol.REF_SEQ, index] <= 0 and table[EventCol.REJECTED_REQUEST_ID, index] == NONE:
                    is_candidate = True
            elif kind != EventKind.NOT_APPLIED:
                is_candidate = self._knows(KeyKind.MASS_REQUEST_ID, _mass_request_id(table, index))
            if is_candidate:
                marks[rows[index]] = Kept.CANDIDATE


@cython.cfunc
def _mass_request_id(events: c.Matrix, row: c.i64) -> c.i64:
    """Return the ID that a mass request shares with its answers. `events` is stored column by column."""
    if events[EventCol.KIND, row] == EventKind.MASS_STATUS:
        return events[EventCol.MASS_STATUS_REQUEST_ID, row]
    request_id: c.i64 = events[EventCol.REQUEST_ID, row]
    return events[EventCol.CLORDID, row] if request_id == NONE else request_id
