"""The facts of the messages whose meaning is in their repeating groups: quotes and party details."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.columns import CellCol
from ilinkdissect.decode.decoder import Decoder, meaning
from ilinkdissect.decode.facts import Facts
from ilinkdissect.store.batch import Batch

ROOT_FIELDS = """QuoteID QuoteStatus QuoteRejectReason Text NoProcessedEntries QuoteCancelType CancelledSymbol
    UnsolicitedCancelType MMProtectionReset CxlLinkedSessions OrigOrderUser CancelText PartyDetailsListReqID
    ListUpdateAction PartyDetailRequestStatus RequestResult PossRetransFlag PossDupFlag"""
ENTRY_FIELDS = """QuoteEntryID QuoteSetID SecurityID SecurityDesc SecurityGroup Symbol BidPx BidSize OfferPx
    OfferSize Side Price OrderQty QuoteEntryRejectReason QuoteErrorCode PartyDetailID PartyDetailRole"""


@dataclass(slots=True, eq=False)
class FactsAndEntries:
    """One message's root fields, and those of each of its group entries, in wire order."""

    root: Facts
    entries: list[Facts]


class EntryReader:
    """Reads the root fields and the entries of each message of a batch. Null fields are left out."""

    def __init__(self, decoder: Decoder, names: Sequence[str] = ()) -> None:
        """It reads the fields of quotes and party details, unless others are named."""
        self._decoder = decoder
        names = names or (*ROOT_FIELDS.split(), *ENTRY_FIELDS.split())
        self.picker = decoder.pick(decoder.slots(dict.fromkeys(names, 1)))

    def read(self, batch: Batch) -> list[FactsAndEntries]:
        """Messages that say the same share one object, as the party details before each order mostly do."""
        cells = self.picker.cells(batch)
        return self.facts(len(batch), cells, self._decoder.speller.texts(cells))

    def facts(self, count: int, cells: Cells, texts: list[str | None]) -> list[FactsAndEntries]:
        """Make them from the picker's cells of `count` messages, and the text of each cell."""
        table = cells.table.array()
        numbers, entries = table[:, CellCol.FIELD].tolist(), table[:, CellCol.ENTRY].tolist()
        starts = table[:, CellCol.ROW].searchsorted(np.arange(count + 1)).tolist()
        known: dict[tuple[object, ...], FactsAndEntries] = {}
        found = []
        for start, end in pairwise(starts):
            key = (*numbers[start:end], *texts[start:end])
            message = known.get(key)
            if message is None:
                message = known[key] = self._message(numbers[start:end], entries[start:end], texts[start:end])
            found.append(message)
        return found

    def _message(self, numbers: list[int], entries: list[int], texts: list[str | None]) -> FactsAndEntries:
        """Make one message from its cells' fields, entries and values."""
        fields = self._decoder.catalog.fields
        by_entry = {0: Facts()}  # The root is entry 0.
        for number, entry, text in zip(numbers, entries, texts, strict=True):
            if entry not in by_entry:
                by_entry[entry] = Facts()
            facts, field = by_entry[entry], fields[number]
            if text is not None and field.name not in facts:
                facts[field.name] = text
                if field.codes and (words := meaning(field, text)):
                    facts.meanings[field.name] = words
        root = by_entry.pop(0)
        return FactsAndEntries(root, list(by_entry.values()))
