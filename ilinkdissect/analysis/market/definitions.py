"""Keep the newest definition of each instrument. The definition feed sends them all again and again."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython  # noqa: F401

from ilinkdissect.analysis.market.columns import (
    ABSENT,
    CURRENCY_SIZE,
    FEED_TYPE_SIZE,
    GROUP_NAME_SIZE,
    IMPLIED_FEED_TYPE,
    MAX_DEFINITIONS,
    MAX_DEPTH,
    REAL_FEED_TYPE,
    SYMBOL_SIZE,
    TEXT_PER_COLUMN,
    DefinedCol,
    LayoutCol,
)
from ilinkdissect.analysis.market.fields import int32_in, price_in, text_in
from ilinkdissect.analysis.market.parts import MessageParts
from ilinkdissect.native import c
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows

if TYPE_CHECKING:
    from ilinkdissect.model.arrays import Ints


class Definitions:
    """A row of DefinedCol for each SecurityID."""

    def __init__(self) -> None:
        self.table = Rows(DefinedCol.WIDTH)
        self.is_full = False
        self.renamed: set[int] = set()  # SecurityIDs that were defined with more than one symbol
        self._by_security = KeyMap()

    def of(self, security: c.i64) -> Ints | None:
        row: c.i64 = self._by_security.get(security)
        return None if row < 0 else self.table.array()[row]

    def read(self, message: MessageParts, layout: c.Row) -> None:
        root: c.Raw = message.root()
        security: c.i64 = int32_in(root, layout[LayoutCol.SECURITY_ID_AT])
        row: c.i64 = self._by_security.get(security)
        is_new: c.flag = row < 0
        if is_new and self.table.count == MAX_DEFINITIONS:
            self.is_full = True
            return
        if security == NONE:
            return
        if is_new:
            row = self.table.add()
            self._by_security.put(security, row)
        defined: c.Row = c.row(self.table.cell, row)
        time: c.i64 = c.little(root, layout[LayoutCol.UPDATE_TIME_AT], 8)
        is_newest: c.flag = is_new or time >= defined[DefinedCol.UPDATE_TIME]

        place: c.i64
        for place in range(0, SYMBOL_SIZE, TEXT_PER_COLUMN):
            size: c.i64 = min(TEXT_PER_COLUMN, SYMBOL_SIZE - place)
            text: c.i64 = text_in(root, layout[LayoutCol.SYMBOL_AT] + place, size)
            column: c.i64 = DefinedCol.SYMBOL + place // TEXT_PER_COLUMN
            if not is_new and text != defined[column]:
                self.renamed.add(security)
            if is_newest:
                defined[column] = text
        if not is_newest:
            return
        defined[DefinedCol.SECURITY_ID] = security
        defined[DefinedCol.UPDATE_TIME] = time
        defined[DefinedCol.GROUP] = text_in(root, layout[LayoutCol.GROUP_AT], GROUP_NAME_SIZE)
        defined[DefinedCol.ASSET] = text_in(root, layout[LayoutCol.ASSET_AT], GROUP_NAME_SIZE)
        if layout[LayoutCol.CURRENCY_AT] != ABSENT:
            defined[DefinedCol.CURRENCY] = text_in(root, layout[LayoutCol.CURRENCY_AT], CURRENCY_SIZE)
        defined[DefinedCol.DISPLAY_FACTOR] = price_in(root, layout[LayoutCol.DISPLAY_FACTOR_AT], layout)
        defined[DefinedCol.TICK] = price_in(root, layout[LayoutCol.TICK_AT], layout)
        defined[DefinedCol.TICK_VALUE] = price_in(root, layout[LayoutCol.TICK_VALUE_AT], layout)
        defined[DefinedCol.HIGH_LIMIT] = price_in(root, layout[LayoutCol.HIGH_LIMIT_AT], layout)
        defined[DefinedCol.LOW_LIMIT] = price_in(root, layout[LayoutCol.LOW_LIMIT_AT], layout)
        defined[DefinedCol.BAND] = price_in(root, layout[LayoutCol.BAND_AT], layout)
        if layout[LayoutCol.FEED_TYPE_AT] != ABSENT and layout[LayoutCol.DEPTH_AT] != ABSENT:
            self._read_depths(message, layout, defined)

    def _read_depths(self, message: MessageParts, layout: c.Row, defined: c.Row) -> None:
        index: c.i64
        for index in range(message.extra_count):
            entry: c.Raw = message.extra(index)
            feed_type: c.i64 = text_in(entry, layout[LayoutCol.FEED_TYPE_AT], FEED_TYPE_SIZE)
            depth: c.i64 = entry[layout[LayoutCol.DEPTH_AT]]
            if feed_type in (REAL_FEED_TYPE, IMPLIED_FEED_TYPE) and depth <= MAX_DEPTH:
                defined[DefinedCol.DEPTH + (feed_type == IMPLIED_FEED_TYPE)] = depth
