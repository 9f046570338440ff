"""A copy of some messages that is rewritten field by field. No length changes, so nothing moves."""

from dataclasses import replace

import numpy as np

from ilinkdissect.decode.columns import DATA_HEADER_SIZE, CellCol, CellState, FieldCol
from ilinkdissect.decode.decoder import BLANK, Decoder
from ilinkdissect.decode.fix.tags import FixTag
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.fields import Kind
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import SBE_HEADERS, MessageCol
from ilinkdissect.wire.protocols import is_sbe

STAR = ord(BLANK)
STRIDE = 2048  # messages in a draft; each has some 2 kB of cells
ENTRY_LENGTH_SIZE = 2  # An SBE group's header begins with the length of an entry.
CHECKSUM_DIGITS = np.array([100, 10, 1])
UNUSED = ("Reserved", "Reserved1")  # A sender may leave anything in these.


def byte_places(starts: Ints, lengths: Ints) -> Ints:
    """Return the offset of every byte of some ranges."""
    places: Ints = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
    return places


class Draft:
    """The messages, with their credentials blanked, and every byte that the tables do not explain.

    The arrays have an element for each cell. iLink 3 is blanked with nulls, and FIX with stars.
    """

    def __init__(self, decoder: Decoder, batch: Batch) -> None:
        self.catalog = catalog = decoder.catalog
        original = batch.take(slice(None))
        self._original = np.frombuffer(original.data, np.uint8)
        masked = decoder.blank_strays(original)
        self.batch = replace(masked, data=bytearray(masked.data))
        self.bytes = np.frombuffer(self.batch.data, np.uint8)
        self.cells = decoder.everything.cells(masked).table.array()
        columns = (CellCol.ROW, CellCol.FIELD, CellCol.STATE, CellCol.START, CellCol.LENGTH, CellCol.NUMBER)
        self.row, self.field, self.state, self.start, self.length, self.key = self.cells[:, columns].T.copy()
        self.kind = catalog.table[self.field, FieldCol.KIND]
        self.is_fix = self.field >= catalog.fix_start
        self.is_inner = self.field >= catalog.fix_start + catalog.inner_shift
        # The cell of a Drop Copy's XmlData spans those of the message inside it.
        self._is_wrapper = np.append(self.state[1:] == CellState.INNER, False)[: len(self.state)]
        self.has_value = (self.state == CellState.SET) & (self.kind != Kind.GROUP) & ~self._is_wrapper
        self.unexplained = 0  # bytes that were blanked for that reason
        self._blank_sbe_remainder()
        self._blank_fix_remainder()
        self._blank_secrets()

    def named(self, *names: str) -> Mask:
        """Tell which cells are of the fields that have these names, in either dialect."""
        wanted = np.zeros(len(self.catalog.fields), np.bool_)
        for name in names:
            wanted[self.catalog.by_name.get(name.lower(), [])] = True
        is_named: Mask = wanted[self.field] & (self.state < CellState.ENTRY)
        return is_named

    def blank(self, chosen: Mask) -> None:
        """Blank the values among the chosen cells. A number becomes null if it can, and otherwise 0."""
        chosen = chosen & self.has_value
        self.has_value &= ~chosen
        self._fill(chosen & self.is_fix, STAR)
        self._fill(chosen & ~self.is_fix, 0)
        table = self.catalog.table
        nullable = np.flatnonzero(
            chosen & (self.kind <= Kind.MONTH) & (table[self.field, FieldCol.HAS_NULL] > 0)
        )
        sizes = self.length[nullable] - (self.kind[nullable] == Kind.DECIMAL)  # without the exponent
        places = byte_places(self.start[nullable], sizes)
        shifts = 8 * (places - np.repeat(self.start[nullable], sizes))
        self.bytes[places] = np.repeat(table[self.field[nullable], FieldCol.NULL], sizes) >> shifts & 0xFF

    def blank_unexplained(self, chosen: Mask) -> None:
        """Blank some FIX values, and count them."""
        self.has_value &= ~chosen
        self.unexplained += int(self.length[chosen].sum())
        self._fill(chosen, STAR)

    def finish(self) -> Batch:
        """Move each FIX checksum with its bytes, so that a right one stays right and a wrong one wrong."""
        is_checksum = self.named("CheckSum") & (self.length == len(CHECKSUM_DIGITS))
        if is_checksum.any():
            firsts = self.batch.messages[self.row, MessageCol.START]
            opener = np.maximum.accumulate(np.where(self.state == CellState.INNER, np.arange(len(firsts)), 0))
            firsts = np.where(self.is_inner, self.start[opener], firsts)
            for chosen in (is_checksum & self.is_inner, is_checksum & ~self.is_inner):
                self._move_checksums(firsts[chosen], self.start[chosen])
        return self.batch

    def _move_checksums(self, firsts: Ints, starts: Ints) -> None:
        changes = np.append(np.uint8(0), np.cumsum(self.bytes - self._original, dtype=np.uint8))
        places = starts[:, None] + np.arange(len(CHECKSUM_DIGITS))
        digits = self.bytes[places].astype(np.int64) - ord("0")
        change = changes[starts] - changes[firsts]
        is_moved = ((digits >= 0) & (digits <= 9)).all(axis=1) & (change != 0)
        sums = (digits @ CHECKSUM_DIGITS + change) % 256
        self.bytes[places[is_moved]] = sums[is_moved, None] // CHECKSUM_DIGITS % 10 + ord("0")

    def _fill(self, chosen: Mask, byte: int) -> None:
        self.bytes[byte_places(self.start[chosen], self.length[chosen])] = byte

    def _blank_sbe_remainder(self) -> None:
        """That is padding, whatever follows a text's NUL, newer fields, and an unknown template's body."""
        messages = self.batch.messages[is_sbe(self.batch.messages[:, MessageCol.PROTOCOL])]
        if not len(messages):
            return
        is_unknown = np.zeros(len(self.bytes), np.bool_)
        starts, lengths = messages[:, MessageCol.START], messages[:, MessageCol.LENGTH]
        is_unknown[byte_places(starts + SBE_HEADERS, lengths - SBE_HEADERS)] = True
        is_there = ~self.is_fix & (self.state <= CellState.NULL)
        is_unused = self.named(*UNUSED)
        self.has_value &= ~is_unused
        is_value = is_there & (self.kind != Kind.GROUP) & ~is_unused
        is_unknown[byte_places(self.start[is_value], self.length[is_value])] = False
        is_group = is_there & (self.kind == Kind.GROUP)
        is_unknown[self.start[is_group, None] + np.arange(ENTRY_LENGTH_SIZE)] = False
        is_unknown[self.start[is_group] + self.catalog.table[self.field[is_group], FieldCol.COUNT_AT]] = False
        is_cut_data = (self.state == CellState.CUT_OFF) & (self.length > 0)
        is_data = (self.kind == Kind.VARIABLE) & (is_there | is_cut_data)
        is_unknown[self.start[is_data, None] - 1 - np.arange(DATA_HEADER_SIZE)] = False
        self.unexplained += int(np.count_nonzero(self.bytes[is_unknown]))
        self.bytes[is_unknown] = 0

    def _blank_fix_remainder(self) -> None:
        """That is unknown tags, values that are not of their type, and data other than a Drop Copy's."""
        is_unknown = self.catalog.table[self.field, FieldCol.TAG] == 0
        is_opaque = self.has_value & (self.kind == Kind.FIX_DATA)
        is_opaque &= self.catalog.table[self.field, FieldCol.IS_SECRET] == 0
        is_checksum = self.catalog.table[self.field, FieldCol.TAG] == FixTag.CHECKSUM
        is_unclear = is_unknown | (is_checksum & (self.length > len(CHECKSUM_DIGITS)))
        self.blank_unexplained(
            self.is_fix & ((self.has_value & is_unclear) | is_opaque | (self.state == CellState.MALFORMED))
        )

    def _blank_secrets(self) -> None:
        is_secret = (self.state == CellState.MASKED) & ~self._is_wrapper
        is_empty = np.zeros(len(is_secret), np.bool_)  # A signature of NULs is a mistake worth showing.
        for cell in np.flatnonzero(is_secret & (self.kind == Kind.BINARY)).tolist():
            is_empty[cell] = not self.bytes[self.start[cell] : self.start[cell] + self.length[cell]].any()
        self._fill(is_secret & ~is_empty, STAR)
