"""Read the fields of a market data block whose length has been checked. A null is NONE.

The build copies these functions into the hot modules that import them.
"""

from __future__ import annotations

from ilinkdissect.analysis.market.columns import (
    ABSENT,
    NULL_INT32,
    NULL_PRICE,
    BookSide,
    EntryType,
    LayoutCol,
)
from ilinkdissect.native import c
from ilinkdissect.native.constants import LARGEST, NONE


def int32_in(block: c.Raw, at: c.i64) -> c.i64:
    value: c.i64 = c.little(block, at, 4)
    if value == NULL_INT32:
        return NONE
    return value - 2 * (value >> 31 << 31)


def price_in(block: c.Raw, at: c.i64, layout: c.Row) -> c.i64:
    """Return a price in units of 10^-9. One that is too large for them counts as null."""
    if at == ABSENT:
        return NONE
    value: c.i64 = c.little(block, at, 8)
    scale: c.i64 = layout[LayoutCol.PRICE_SCALE]
    if scale == 1:
        return NONE if value == NULL_PRICE else value
    largest: c.i64 = LARGEST // scale
    return value * scale if -largest <= value <= largest else NONE


def qty_in(block: c.Raw, layout: c.Row) -> c.i64:
    """Return an entry's MDEntrySize. A negative one counts as null."""
    at: c.i64 = layout[LayoutCol.QTY_AT]
    value: c.i64 = c.little(block, at, 8) if layout[LayoutCol.QTY_SIZE] == 8 else int32_in(block, at)
    return value if value >= 0 else NONE


def text_in(block: c.Raw, at: c.i64, size: c.i64) -> c.i64:
    """Return a text of up to seven bytes, as far as its first NUL, as a little-endian number."""
    text: c.i64 = 0
    place: c.i64
    for place in range(size):
        byte: c.i64 = block[at + place]
        if byte == 0:
            break
        text |= byte << 8 * place
    return text


def side_of_entry(entry_type: c.i64) -> c.i64:
    """Return the BookSide of an MDEntryType, or -1."""
    if entry_type == EntryType.BID:
        return BookSide.BID
    if entry_type == EntryType.OFFER:
        return BookSide.OFFER
    if entry_type == EntryType.IMPLIED_BID:
        return BookSide.IMPLIED_BID
    return BookSide.IMPLIED_OFFER if entry_type == EntryType.IMPLIED_OFFER else -1
