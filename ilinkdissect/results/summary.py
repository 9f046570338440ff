"""One line about a message, in a trader's words."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.entry_facts import EntryReader
from ilinkdissect.decode.facts import REASONS, FactReader, Facts
from ilinkdissect.decode.trade_words import on_behalf_words, trade_words
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.results.entry_summary import WORDINGS, entry_summary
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


class Summaries:
    """Words each message of a batch. Only quotes and party details have their entries read."""

    def __init__(self, decoder: Decoder, instruments: Mapping[int, Instrument]) -> None:
        self._decoder = decoder
        self._instruments = instruments
        self._facts = FactReader(decoder)

    @cached_property
    def _entries(self) -> EntryReader:
        return EntryReader(self._decoder)

    @cached_property
    def _market(self) -> "MarketSummaries":
        from ilinkdissect.results.market_summary import MarketSummaries

        return MarketSummaries(self._decoder, self._instruments)

    def of(self, batch: Batch) -> list[str]:
        is_mdp = is_market(batch.messages[:, MessageCol.PROTOCOL])
        if not is_mdp.any():
            return self._of_order_entry(batch)
        lines = np.empty(len(batch), object)
        lines[is_mdp] = self._market.of(batch.view(np.flatnonzero(is_mdp)))
        lines[~is_mdp] = self._of_order_entry(batch.view(np.flatnonzero(~is_mdp)))
        return list(lines)

    def _of_order_entry(self, batch: Batch) -> list[str]:
        roles = roles_of(batch.messages[:, MessageCol.PROTOCOL], batch.messages[:, MessageCol.TEMPLATE])
        has_entries = np.isin(roles, list(WORDINGS))
        if not has_entries.any():
            return self._of_roots(batch)
        rows, others = np.flatnonzero(has_entries), np.flatnonzero(~has_entries)
        lines = np.empty(len(batch), object)
        lines[others] = self._of_roots(batch.view(others))
        read = list(zip(roles[rows].tolist(), self._entries.read(batch.view(rows)), strict=True))
        worded = {each: entry_summary(*each, self._instruments) for each in set(read)}
        lines[rows] = [worded[each] for each in read]
        return list(lines)

    def _of_roots(self, batch: Batch) -> list[str]:
        return [summary(facts, self._instruments) for facts in self._facts.read(batch)]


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
