"""The facts of the messages whose meaning is in their repeating groups: quotes and party details."""

from typing import NamedTuple

from ilinkdissect.decode.columns import CellCol
from ilinkdissect.decode.decoder import Decoder, meaning
from ilinkdissect.decode.facts import Facts
from ilinkdissect.store.batch import Batch

ROOT_FIELDS = """QuoteID QuoteStatus QuoteRejectReason Text NoProcessedEntries QuoteCancelType CancelledSymbol
    UnsolicitedCancelType MMProtectionReset CxlLinkedSessions OrigOrderUser CancelText PartyDetailsListReqID
    ListUpdateAction PartyDetailRequestStatus RequestResult PossRetransFlag PossDupFlag"""
ENTRY_FIELDS = """QuoteEntryID QuoteSetID SecurityID SecurityDesc SecurityGroup Symbol BidPx BidSize OfferPx
    OfferSize Side Price OrderQty QuoteEntryRejectReason QuoteErrorCode PartyDetailID PartyDetailRole"""


class FactsAndEntries(NamedTuple):
    """One message's root fields, and those of each of its group entries, in wire order."""

    root: Facts
    entries: list[Facts]


class EntryReader:
    """Reads the root fields and the entries of each message of a batch. Null fields are left out."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        names = (*ROOT_FIELDS.split(), *ENTRY_FIELDS.split())
        self._picker = decoder.pick(decoder.slots(dict.fromkeys(names, 1)))

    def read(self, batch: Batch) -> list[FactsAndEntries]:
        fields = self._decoder.catalog.fields
        cells = self._picker.cells(batch)
        found = [FactsAndEntries(Facts(), []) for _ in range(len(batch))]
        entries: dict[int, Facts] = {}  # by their number in the batch
        places = cells.table.array()[:, [CellCol.ROW, CellCol.FIELD, CellCol.ENTRY]].T.tolist()
        for row, number, entry, text in zip(*places, self._decoder.speller.texts(cells), strict=True):
            if entry and entry not in entries:
                entries[entry] = Facts()
                found[row].entries.append(entries[entry])
            facts = entries[entry] if entry else found[row].root
            field = fields[number]
            if text is not None and field.name not in facts:
                facts[field.name] = text
                if field.codes and (words := meaning(field, text)):
                    facts.meanings[field.name] = words
        return found
