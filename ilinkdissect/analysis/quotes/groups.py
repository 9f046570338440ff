"""The instruments that were quoted, and the product group of each.

Most cancels act on a group, yet an iLink 3 quote never names one. So a group is known from --instruments,
from tag 55 in iLink 2, or from a cancel by instrument. And since CME accepts entries together only if they
share a group, one name spreads to all the instruments that were ever accepted beside it.
"""

from __future__ import annotations

from collections.abc import Mapping

import cython  # noqa: F401

from ilinkdissect.analysis.quotes.columns import InstrumentCol, Membership
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.instruments import Instrument, listed_group
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows


class ProductGroups:
    """Numbers the instruments, and joins those of one group in a union-find forest."""

    def __init__(self, listed: Mapping[int, Instrument]) -> None:
        self.instruments = Rows(InstrumentCol.WIDTH)
        self.instruments.add()
        self._listed = listed
        self._listed_by_symbol: dict[int, int] | None = None
        self._by_id = KeyMap()
        self._by_symbol = KeyMap()

    def find(self, security: c.i64, symbol: c.i64) -> c.i64:
        """Return the instrument with this SecurityID or this tag 107, or 0. Either may be NONE."""
        found: c.i64 = self._by_id.get(security)
        if found > 0 or symbol == NONE:
            return max(found, 0)
        found = self._by_symbol.get(symbol)
        if found <= 0:
            return max(self._by_id.get(self._listed_id(symbol)), 0) if security == NONE else 0
        is_another: c.flag = (
            security != NONE and self.instruments.cell[found, InstrumentCol.SECURITY_ID] != NONE
        )
        return 0 if is_another else found

    def enter(self, security: c.i64, symbol: c.i64) -> c.i64:
        """Like `find`, but add the instrument if it is new, and learn whichever of its names it lacked."""
        instrument: c.i64 = self.find(security, symbol)
        if (instrument and symbol == NONE) or (security == NONE and symbol == NONE):
            return instrument
        if not instrument:
            instrument = self._add()
        cells: c.Row = c.row(self.instruments.cell, instrument)
        if symbol != NONE and cells[InstrumentCol.SYMBOL] == NONE:
            cells[InstrumentCol.SYMBOL] = symbol
            self._by_symbol.put(symbol, instrument)
            if security == NONE:
                security = self._listed_id(symbol)
        if security != NONE and cells[InstrumentCol.SECURITY_ID] == NONE:
            cells[InstrumentCol.SECURITY_ID] = security
            self._by_id.put(security, instrument)
            self._name_as_listed(instrument, security)
        return instrument

    def _name_as_listed(self, instrument: c.i64, security: c.i64) -> None:
        group = listed_group(self._listed.get(security))
        if group:
            self.name(instrument, text_key(group))

    def _add(self) -> c.i64:
        instrument: c.i64 = self.instruments.add()
        column: c.i64
        for column in range(InstrumentCol.WIDTH):
            self.instruments.cell[instrument, column] = NONE
        self.instruments.cell[instrument, InstrumentCol.SIBLING] = instrument
        return instrument

    def _listed_id(self, symbol: c.i64) -> c.i64:
        """Return the SecurityID that --instruments gives a symbol, or NONE unless there is just one."""
        if self._listed_by_symbol is None:
            self._listed_by_symbol = {}
            for security, listed in self._listed.items():
                key = text_key(listed.symbol)
                self._listed_by_symbol[key] = NONE if key in self._listed_by_symbol else security
        return self._listed_by_symbol.get(symbol, NONE)

    def may_be_same(self, one: c.i64, other: c.i64) -> c.flag:
        """Tell whether two rows may be one instrument: one has only a SecurityID, the other only a symbol."""
        first: c.Row = c.row(self.instruments.cell, one)
        second: c.Row = c.row(self.instruments.cell, other)
        lacks_id: c.flag = NONE in (first[InstrumentCol.SECURITY_ID], second[InstrumentCol.SECURITY_ID])
        return lacks_id and NONE in (first[InstrumentCol.SYMBOL], second[InstrumentCol.SYMBOL])

    def root(self, instrument: c.i64) -> c.i64:
        """Return the instrument that stands for all that are known to share this one's group."""
        cells: c.Row = c.row(self.instruments.cell, instrument)
        while cells[InstrumentCol.SIBLING] != instrument:
            instrument = self.instruments.cell[cells[InstrumentCol.SIBLING], InstrumentCol.SIBLING]
            cells[InstrumentCol.SIBLING] = instrument
            cells = c.row(self.instruments.cell, instrument)
        return instrument

    def name(self, instrument: c.i64, group: c.i64) -> None:
        """Take word of an instrument's group. The first word stands."""
        if group == NONE or self.instruments.cell[instrument, InstrumentCol.GROUP] != NONE:
            return
        self.instruments.cell[instrument, InstrumentCol.GROUP] = group
        root: c.i64 = self.root(instrument)
        if self.instruments.cell[root, InstrumentCol.SHARED_GROUP] == NONE:
            self.instruments.cell[root, InstrumentCol.SHARED_GROUP] = group

    def join(self, one: c.i64, other: c.i64) -> None:
        """Take word that two instruments share a group, unless their groups have different names."""
        first: c.i64 = self.root(one)
        second: c.i64 = self.root(other)
        if first == second:
            return
        first_name: c.i64 = self.instruments.cell[first, InstrumentCol.SHARED_GROUP]
        second_name: c.i64 = self.instruments.cell[second, InstrumentCol.SHARED_GROUP]
        if second_name in (NONE, first_name):
            self.instruments.cell[second, InstrumentCol.SIBLING] = first
        elif first_name == NONE:
            self.instruments.cell[first, InstrumentCol.SIBLING] = second

    def group_of(self, instrument: c.i64) -> c.i64:
        """Return the key of the group's name, or NONE."""
        own: c.i64 = self.instruments.cell[instrument, InstrumentCol.GROUP]
        return (
            own if own != NONE else self.instruments.cell[self.root(instrument), InstrumentCol.SHARED_GROUP]
        )

    def membership(self, instrument: c.i64, group: c.i64) -> c.i64:
        """A `group` of NONE stands for every group."""
        if group == NONE:
            return Membership.IN
        known: c.i64 = self.group_of(instrument)
        if known == NONE:
            return Membership.MAYBE
        return Membership.IN if known == group else Membership.OUT

    def membership_beside(self, instrument: c.i64, other: c.i64) -> c.i64:
        """Tell whether an instrument is in the group of another, which may have no name."""
        group: c.i64 = self.group_of(other)
        if group != NONE:
            return self.membership(instrument, group)
        return Membership.IN if self.root(instrument) == self.root(other) else Membership.MAYBE
