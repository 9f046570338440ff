"""Reduce the quote messages of both dialects to the HeadCol and EntryCol columns."""

from collections.abc import Mapping

import numpy as np

from ilinkdissect.analysis.quotes.columns import EntryCol, HeadCol
from ilinkdissect.analysis.quotes.entries import DirectEntries
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.pivot import span_text
from ilinkdissect.decode.spans import SpanMark
from ilinkdissect.model.arrays import Ints
from ilinkdissect.native.constants import NONE
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch

HEAD_FIELDS = {
    "QuoteID": HeadCol.QUOTE_ID,
    "QuoteStatus": HeadCol.STATUS,
    "QuoteRejectReason": HeadCol.REASON,
    "NoProcessedEntries": HeadCol.PROCESSED,
    "QuoteCancelType": HeadCol.CANCEL_TYPE,
    "CancelledSymbol": HeadCol.GROUP,
    "UnsolicitedCancelType": HeadCol.PULL_TYPE,
    "MMProtectionReset": HeadCol.IS_RESET,
    "OrigOrderUser": HeadCol.OWNER,
    "CancelText": HeadCol.CANCELLER,
    "CxlLinkedSessions": HeadCol.IS_LINKED,
    "Text": HeadCol.TEXT,
}
ENTRY_FIELDS = {
    "SecurityID": EntryCol.SECURITY_ID,
    "SecurityDesc": EntryCol.SYMBOL,
    "SecurityGroup": EntryCol.GROUP,
    "Symbol": EntryCol.GROUP,  # In iLink 2, tag 55 is the group.
    "QuoteEntryID": EntryCol.ENTRY_ID,
    "QuoteSetID": EntryCol.SET_ID,
    "BidPx": EntryCol.PRICE,
    "OfferPx": EntryCol.PRICE + 1,
    "BidSize": EntryCol.QTY,
    "OfferSize": EntryCol.QTY + 1,
    "Price": EntryCol.PRICE,
    "OrderQty": EntryCol.QTY,
    "Side": EntryCol.SIDE,
    "QuoteEntryRejectReason": EntryCol.REASON,
}
# The columns that may hold text. The span of each is the column after it.
HEAD_TEXTS = (HeadCol.QUOTE_ID, HeadCol.GROUP, HeadCol.OWNER, HeadCol.CANCELLER, HeadCol.TEXT)
ENTRY_TEXTS = (EntryCol.SECURITY_ID, EntryCol.SYMBOL, EntryCol.GROUP, EntryCol.ENTRY_ID, EntryCol.SET_ID)
ROLES_WITH_ENTRIES = (
    Role.MASS_QUOTE,
    Role.MASS_QUOTE_ACK,
    Role.QUOTE_CANCEL,
    Role.QUOTE_CANCEL_ACK,
    Role.QUOTE_ACK,
)
HAS_ENTRIES = np.isin(np.arange(Role.END), ROLES_WITH_ENTRIES)


class QuoteReader:
    """Reads batches, and keeps the text behind each key that is no plain number."""

    def __init__(self, decoder: Decoder, texts: dict[int, str]) -> None:
        self._texts = texts
        self._heads = decoder.pick(_root_slots(decoder, HEAD_FIELDS), HEAD_TEXTS)
        self._entries = decoder.pick(decoder.slots(ENTRY_FIELDS), ENTRY_TEXTS)
        self.direct = DirectEntries(decoder.catalog.templates, ENTRY_FIELDS)

    def read(self, batch: Batch, roles: Ints) -> tuple[Ints, Ints]:
        """Return the heads of the batch's messages, stored column by column, and the entries of some.

        The others are plain, and `direct` reads the entries of each when its turn comes.
        """
        heads = self._heads.columns(batch, HeadCol.WIDTH)[0].T
        heads[HeadCol.ROLE] = roles
        self._keep_texts(batch, heads, HEAD_TEXTS)
        left = self.direct.choose(batch)
        entries = self.walk(batch, left[HAS_ENTRIES.take(roles[left])], roles)
        heads[HeadCol.FIRST_ENTRY, left] = entries[:, EntryCol.PLACE].searchsorted(left)
        heads[HeadCol.END_ENTRY, left] = entries[:, EntryCol.PLACE].searchsorted(left, "right")
        return heads, entries

    def walk(self, batch: Batch, places: Ints, roles: Ints) -> Ints:
        """Return the entries of some messages, by the general way."""
        if not len(places):
            return np.zeros((0, EntryCol.WIDTH), np.int64)
        entries: Ints = self._entries.columns(batch.view(places), EntryCol.WIDTH)[1]
        entries[:, EntryCol.PLACE] = places[entries[:, EntryCol.PLACE]]
        self._keep_texts(batch, entries.T, ENTRY_TEXTS)
        return _flatten_sets(entries, roles)

    def _keep_texts(self, batch: Batch, table: Ints, columns: tuple[int, ...]) -> None:
        """`table` is stored column by column."""
        for column in columns:
            spans = table[column + 1]
            if not np.bitwise_or.reduce(spans) & SpanMark.HASHED:
                continue
            is_hashed = spans & SpanMark.HASHED != 0
            by_key = dict(zip(table[column, is_hashed].tolist(), spans[is_hashed].tolist(), strict=True))
            for key, span in by_key.items():
                if key not in self._texts:
                    self._texts[key] = span_text(batch.data, span)


def _root_slots(decoder: Decoder, names: Mapping[str, int]) -> dict[int, int]:
    """Leave out what is inside a Drop Copy, which is another session's business."""
    return {row: slot for row, slot in decoder.slots(names).items() if not decoder.catalog.is_inner(row)}


def _flatten_sets(entries: Ints, roles: Ints) -> Ints:
    """A FIX mass quote nests its entries in sets. Give each entry its set, and drop the sets' own rows."""
    places = entries[:, EntryCol.PLACE]
    if not (roles[places] == Role.MASS_QUOTE).any():
        return entries
    names = entries[:, [EntryCol.SECURITY_ID, EntryCol.SYMBOL, EntryCol.ENTRY_ID]]
    is_set = (names == NONE).all(axis=1) & (roles[places] == Role.MASS_QUOTE)
    latest_set = np.maximum.accumulate(np.where(is_set, np.arange(len(entries)), 0))
    is_nested = is_set[latest_set] & (places[latest_set] == places)
    entries[is_nested, EntryCol.SET_ID] = entries[latest_set[is_nested], EntryCol.SET_ID]
    flat: Ints = entries[~is_set]
    return flat
