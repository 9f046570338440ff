"""One line about a message, in a trader's words."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ilinkdissect.decode.cells import Cells
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.entry_facts import EntryReader
from ilinkdissect.decode.facts import REASONS, FactReader, Facts
from ilinkdissect.decode.trade_words import on_behalf_words, trade_words
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.text_column import TextColumn, column_of, empty_column
from ilinkdissect.results.entry_summary import WORDINGS, entry_summary
from ilinkdissect.results.stencils import Stencils
from ilinkdissect.schema.role_table import roles_of
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_market

if TYPE_CHECKING:
    from ilinkdissect.results.market_summary import MarketSummaries

# How each field reads after the IDs and the trade, in this order. {} is its value and {m} its meaning.
# A field must be among `facts.EVERY_FACT` to be read at all.
PHRASES = {
    "OrdStatus": "{m}",
    "CumQty": "cum {}",
    "LeavesQty": "leaves {}",
    "Session": "session {}",
    "Firm": "firm {}",
    "HeartBtInt": "heartbeat {} s",
    "KeepAliveInterval": "keep-alive {} ms",
    "NextSeqNo": "next {}",
    "NewSeqNo": "next {}",
    "FromSeqNo": "from {}",
    "BeginSeqNo": "from {}",
    "EndSeqNo": "to {}",
    "MsgCount": "count {}",
    "RefSeqNum": "refuses #{}",
    "TestReqID": "test {}",
    "QuoteID": "quote {}",
    "QuoteStatus": "{m}",
    "MassActionScope": "scope: {m}",
    "MassActionResponse": "{m}",
    "TotalAffectedOrders": "{} affected",
}
FLAGS = {"PossRetransFlag": "replay", "PossDupFlag": "replay", "KeepAliveIntervalLapsed": "keep-alive lapsed"}
ALL_REASONS = frozenset(REASONS)

# No wording here or in entry_summary.py does more with these values than copy them and tell 0 from the rest.
# That lets `Stencils` word one message for many. A field that is not listed only makes that slower.
COPIED = """OrderID ExecID OrderQty LastQty CumQty LeavesQty QuoteID TotalAffectedOrders Text Reason SeqNum
    MsgSeqNum UUID PreviousUUID PreviousSeqNo LastUUID Session Firm SenderCompID TargetCompID SenderSubID
    TargetSubID TestReqID NextSeqNo NewSeqNo FromSeqNo BeginSeqNo EndSeqNo MsgCount RefSeqNum QuoteEntryID
    BidSize OfferSize NoProcessedEntries PartyDetailsListReqID PartyDetailID"""
COPIED_WITHOUT_INSTRUMENTS = "SecurityID SecurityDesc Price StopPx LastPx BidPx OfferPx"
COMPARED = ("ClOrdID", "OrigClOrdID")


class Summaries:
    """Words each message of a batch. Only quotes and party details have their entries read."""

    def __init__(self, decoder: Decoder, instruments: Mapping[int, Instrument]) -> None:
        self._decoder = decoder
        self._instruments = instruments
        self._are_fixed = isinstance(instruments, dict)  # Those that market data defines may yet change.
        self._copied = COPIED.split()
        if self._are_fixed and not instruments:
            self._copied += COPIED_WITHOUT_INSTRUMENTS.split()

    @cached_property
    def _roots(self) -> Stencils:
        reader = FactReader(self._decoder)

        def wording(batch: Batch, cells: Cells, texts: list[str | None]) -> list[str]:
            return [summary(facts, self._instruments) for facts in reader.facts(len(batch), cells, texts)]

        return Stencils(reader.picker, wording, self._copied, COMPARED)

    @cached_property
    def _entries(self) -> Stencils:
        reader = EntryReader(self._decoder)

        def wording(batch: Batch, cells: Cells, texts: list[str | None]) -> list[str]:
            messages = zip(_roles(batch).tolist(), reader.facts(len(batch), cells, texts), strict=True)
            return [entry_summary(role, message, self._instruments) for role, message in messages]

        return Stencils(reader.picker, wording, self._copied)

    @cached_property
    def _market(self) -> "MarketSummaries":
        from ilinkdissect.results.market_summary import MarketSummaries

        return MarketSummaries(self._decoder, self._instruments)

    def of(self, batch: Batch) -> TextColumn:
        is_mdp = is_market(batch.messages[:, MessageCol.PROTOCOL])
        has_entries = np.isin(_roles(batch), list(WORDINGS)) & ~is_mdp
        lines = empty_column(len(batch))
        if len(rows := np.flatnonzero(is_mdp)):
            lines = lines.replaced(rows, column_of(self._market.of(batch.view(rows))))
        if len(rows := np.flatnonzero(has_entries)):
            lines = lines.replaced(rows, self._lines(self._entries, batch.view(rows)))
        if len(rows := np.flatnonzero(~(is_mdp | has_entries))):
            lines = lines.replaced(rows, self._lines(self._roots, batch.view(rows)))
        return lines

    def _lines(self, stencils: Stencils, batch: Batch) -> TextColumn:
        if not self._are_fixed:
            stencils.forget()
        return stencils.lines(batch)


def _roles(batch: Batch) -> Ints:
    return roles_of(batch.messages[:, MessageCol.PROTOCOL], batch.messages[:, MessageCol.TEMPLATE])


def summary(facts: Facts, instruments: Mapping[int, Instrument]) -> str:
    """Return a line such as "A1  order 7  Buy 10 ESH6 @ 5012.25  New"."""
    return "  ".join(filter(None, _parts(facts, instruments)))


def _parts(facts: Facts, instruments: Mapping[int, Instrument]) -> Iterator[str]:
    if "ClOrdID" in facts:
        old = facts.get("OrigClOrdID", "0")
        yield facts["ClOrdID"] if old in ("0", facts["ClOrdID"]) else f"{old} -> {facts['ClOrdID']}"
    if facts.get("OrderID", "0") != "0":
        yield f"order {facts['OrderID']}"
    # An order that was not found is reported with a meaningless side and instrument.
    is_undefined = facts.get("OrdStatus") == "U"
    if not is_undefined:
        yield trade_words(facts, instruments)
    for name in PHRASES:
        if name in facts and not (name == "OrdStatus" and is_undefined):
            yield _phrase(facts, name)
    if "OrigOrderUser" in facts:
        yield on_behalf_words(facts)
    if not ALL_REASONS.isdisjoint(facts):
        yield from (facts.reason_in(name) for name in REASONS if name in facts)
    for name, words in FLAGS.items():
        if name in facts and facts.is_true(name):
            yield f"[{words}]"
    if facts.is_copy:
        yield "[drop copy]"


def _phrase(facts: Facts, name: str) -> str:
    before, has_meaning, after = PHRASES[name].partition("{m}")
    if not has_meaning:
        return before.replace("{}", facts[name])
    return before + facts.meanings[name] + after if name in facts.meanings else f"{name} {facts[name]}"
