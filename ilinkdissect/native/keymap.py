"""A hash table from int64 to a non-negative int64, at 16 bytes a slot and no Python object."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import cython  # noqa: F401
import numpy as np

from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, SPREAD_1, SPREAD_2

if TYPE_CHECKING:
    from ilinkdissect.model.arrays import Ints


def mix(first: c.i64, second: c.i64) -> c.i64:
    """Hash two keys into one of 63 bits."""
    key: c.i64 = (first * SPREAD_1 + second) & LARGEST
    key = ((key ^ key >> 31) * SPREAD_2) & LARGEST
    return key ^ key >> 29


class KeyMap:
    """Open addressing with linear probing. A slot holds its key, then its value plus one."""

    def __init__(self, size: c.i64 = 64) -> None:
        """`size` is a power of two. A sparse table is quicker when most keys are absent."""
        self.count = 0
        self._allocate(size)

    def _allocate(self, size: c.i64) -> None:
        slots = np.full((size, 2), 0, np.int64)  # An untouched page would fault twice: read, then written.
        self._slots = slots.data
        self._mask = size - 1
        self._shift = 64 - slots.shape[0].bit_length()

    def _home(self, key: c.i64) -> c.i64:
        return ((key * SPREAD_1) & LARGEST) >> self._shift

    def _find(self, key: c.i64) -> c.i64:
        slot: c.i64 = self._home(key)
        entry: c.Row = c.row(self._slots, slot)
        while entry[1] and entry[0] != key:
            slot = (slot + 1) & self._mask
            entry = c.row(self._slots, slot)
        return slot

    def get(self, key: c.i64) -> c.i64:
        """Return the value of `key`, or -1."""
        return c.row(self._slots, self._find(key))[1] - 1

    def prefetch(self, key: c.i64) -> None:
        c.prefetch_cell(self._slots, self._home(key), 0)
        c.prefetch_cell(
            self._slots, self._home(key) + 3, 0
        )  # A search often runs on into the next cache line.

    def put(self, key: c.i64, value: c.i64) -> None:
        entry: c.Row = c.row(self._slots, self._find(key))
        if entry[1] == 0:
            self.count += 1
        entry[0] = key
        entry[1] = value + 1
        if self.count * 4 > self._mask * 3:  # more than three quarters full
            self._grow()

    def numbered(self, keys: Ints) -> tuple[Ints, Ints]:
        """Number keys from 0 as they first come. Return each one's number, and the places of the new ones."""
        wanted: c.Vector = np.ascontiguousarray(keys).data
        numbers, firsts = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
        number_at: c.Vector = numbers.data
        first_at: c.Vector = firsts.data
        known: c.i64 = self.count
        place: c.i64
        for place in range(len(wanted)):
            number_at[place] = self.get(wanted[place])
            if number_at[place] < 0:
                number_at[place] = self.count
                first_at[self.count - known] = place
                self.put(wanted[place], self.count)
        return numbers, firsts[: self.count - known]

    def remove(self, key: c.i64) -> None:
        hole: c.i64 = self._find(key)
        if self._slots[hole, 1] == 0:
            return
        self.count -= 1
        # Later keys of the same run move up, so that none is cut off from its home.
        slot: c.i64 = (hole + 1) & self._mask
        while self._slots[slot, 1]:
            if (slot - self._home(self._slots[slot, 0])) & self._mask >= (slot - hole) & self._mask:
                self._slots[hole, 0] = self._slots[slot, 0]
                self._slots[hole, 1] = self._slots[slot, 1]
                hole = slot
            slot = (slot + 1) & self._mask
        self._slots[hole, 1] = 0

    def _grow(self) -> None:
        old: c.Matrix = self._slots
        size: c.i64 = self._mask + 1
        self._allocate(2 * size)
        slot: c.i64
        for slot in range(size):
            if old[slot, 1]:
                free: c.i64 = self._find(old[slot, 0])
                self._slots[free, 0] = old[slot, 0]
                self._slots[free, 1] = old[slot, 1]


def keymap_of(table: Mapping[int, int]) -> KeyMap:
    """Return a dictionary in the form that code without Python's lock can read."""
    keys: KeyMap = KeyMap()
    for key, value in table.items():
        keys.put(key, value)
    return keys
