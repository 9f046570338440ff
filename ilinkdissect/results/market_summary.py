"""One line about a market data message, such as "seq 77  ESH6  new bid L1 5 @ 501225  order 64"."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.entry_facts import EntryReader, FactsAndEntries
from ilinkdissect.decode.facts import Facts
from ilinkdissect.decode.trade_words import instrument_of, shown_price
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol

FIELDS = """MatchEventIndicator SecurityID SecurityGroup Asset Symbol SecurityUpdateAction MinPriceIncrement
    SecurityTradingStatus MDSecurityTradingStatus HaltReason SecurityTradingEvent LastMsgSeqNumProcessed
    CurrentChunk NoChunks ApplID Text MDEntryType MDUpdateAction MDPriceLevel MDEntryPx MDEntrySize
    MDDisplayQty AggressorSide OrderID HighLimitPrice LowLimitPrice MaxPriceVariation OrderQty QuoteReqID
    CollateralMarketPrice"""
SHOWN_ENTRIES = 3
SHOWN_ORDERS = 2
END_OF_EVENT, RESENT = 1 << 7, 1 << 5  # bits of MatchEventIndicator
BOOK_TYPES = ("0", "1", "E", "F")  # of MDEntryType: the real and implied bids and offers
TRADE_TYPE, LIMITS_TYPE, RESET_TYPE = "2", "g", "J"
TRADE_ACTIONS = {"0": "trade", "1": "corrected trade", "2": "busted trade"}
AGGRESSORS = {"1": "(buyer took)", "2": "(seller took)"}
LIMITS = {"LowLimitPrice": "low limit", "HighLimitPrice": "high limit", "MaxPriceVariation": "band"}

Instruments = Mapping[int, Instrument]


class MarketSummaries:
    """Words each market data message of a batch."""

    def __init__(self, decoder: Decoder, instruments: Instruments) -> None:
        self._templates = decoder.catalog.market
        self._instruments = instruments
        self._reader = EntryReader(decoder, FIELDS.split())

    def of(self, batch: Batch) -> list[str]:
        heads = batch.messages[:, [MessageCol.TEMPLATE, MessageCol.SEQUENCE]].tolist()
        lines = []
        for (number, sequence), message in zip(heads, self._reader.read(batch), strict=True):
            template = self._templates.get(number)
            wording = WORDINGS.get(template.msg_type if template else "", _session)
            parts = [f"seq {sequence}" if sequence >= 0 else "", *wording(message, self._instruments)]
            indicator = message.root.number("MatchEventIndicator") or 0
            parts += [
                "[resent]" if indicator & RESENT else "",
                "[end of event]" if indicator & END_OF_EVENT else "",
            ]
            lines.append("  ".join(filter(None, parts)))
        return lines


def _update(message: FactsAndEntries, instruments: Instruments) -> Iterator[str]:
    """An instrument is named once for a run of its entries."""
    updates = [entry for entry in message.entries if "SecurityID" in entry or "ApplID" in entry]
    words, named = [], ""
    for entry in updates[:SHOWN_ENTRIES]:
        instrument = instrument_of(entry, instruments)
        name = instrument.symbol if instrument.symbol != named else ""
        words.append(_joined(name, *_entry(entry, instrument)))
        named = instrument.symbol
    yield _listed(words, len(updates))
    if orders := [entry for entry in message.entries if "MDEntryType" not in entry]:
        yield _orders(orders)


def _entry(entry: Facts, instrument: Instrument) -> Iterator[str | None]:
    kind, action = entry.get("MDEntryType"), entry.get("MDUpdateAction")
    if kind == RESET_TYPE:
        yield f"channel {entry['ApplID']} is emptied" if "ApplID" in entry else "book is emptied"
        return
    if kind == LIMITS_TYPE:
        limits = [
            f"{words} {shown_price(entry, name, instrument)}"
            for name, words in LIMITS.items()
            if name in entry
        ]
        yield " ".join(limits) or "no limits"
        return
    if kind == TRADE_TYPE:
        yield TRADE_ACTIONS.get(action or "0") or f"trade with action {action}"
    else:
        if kind in BOOK_TYPES or action != "0":
            yield _meaning(entry, "MDUpdateAction")
        yield _meaning(entry, "MDEntryType")
    if "MDPriceLevel" in entry:
        yield f"L{entry['MDPriceLevel']}"
    quantity = entry.get("MDEntrySize") or entry.get("MDDisplayQty")
    yield quantity
    for name in ("MDEntryPx", "CollateralMarketPrice"):
        if name in entry:
            yield _joined("@" if quantity else None, shown_price(entry, name, instrument))
    yield AGGRESSORS.get(entry.get("AggressorSide", ""))
    if "OrderID" in entry:
        yield f"order {entry['OrderID']}"


def _orders(entries: Iterable[Facts]) -> str:
    named = [entry["OrderID"] for entry in entries if entry.get("OrderID", "0") != "0"]
    if not named:
        return ""
    return f"{'order' if len(named) == 1 else 'orders'} {_listed(named[:SHOWN_ORDERS], len(named))}"


def _snapshot(message: FactsAndEntries, instruments: Instruments) -> Iterator[str]:
    root = message.root
    instrument = instrument_of(root, instruments)
    yield instrument.symbol
    best = [each for each in message.entries if each.get("MDPriceLevel") == "1"]
    yield ", ".join(_joined(*_entry(entry, instrument)) for entry in best)
    yield f"{len(message.entries):,} {'entry' if len(message.entries) == 1 else 'entries'}"
    if root.get("NoChunks", "1") != "1":
        yield f"part {root.get('CurrentChunk')} of {root['NoChunks']}"
    if "LastMsgSeqNumProcessed" in root:
        yield f"as of seq {root['LastMsgSeqNumProcessed']}"


def _status(message: FactsAndEntries, instruments: Instruments) -> Iterator[str | None]:
    root = message.root
    if "SecurityID" in root:
        yield instrument_of(root, instruments).symbol
    else:
        yield _joined(
            *(
                f"{word} {root[name]}"
                for word, name in (("group", "SecurityGroup"), ("asset", "Asset"))
                if name in root
            )
        )
    yield _meaning(root, "SecurityTradingStatus")
    if root.get("HaltReason", "0") != "0":
        yield f"reason: {_meaning(root, 'HaltReason')}"
    if root.get("SecurityTradingEvent", "0") != "0":
        yield _meaning(root, "SecurityTradingEvent")


def _definition(message: FactsAndEntries, instruments: Instruments) -> Iterator[str | None]:
    root = message.root
    yield _joined(_meaning(root, "SecurityUpdateAction"), root.get("Symbol"))
    for words, name in (("ID", "SecurityID"), ("group", "SecurityGroup"), ("tick", "MinPriceIncrement")):
        if name in root:
            yield f"{words} {root[name]}"
    yield _meaning(root, "MDSecurityTradingStatus")


def _quote_request(message: FactsAndEntries, instruments: Instruments) -> Iterator[str | None]:
    asked = [_joined(entry.get("OrderQty"), entry.get("Symbol")) for entry in message.entries[:SHOWN_ENTRIES]]
    yield message.root.get("QuoteReqID")
    yield _listed(asked, len(message.entries))


def _session(message: FactsAndEntries, instruments: Instruments) -> Iterator[str | None]:
    yield message.root.get("Text")


WORDINGS: dict[str, Callable[[FactsAndEntries, Instruments], Iterable[str | None]]] = {  # by FIX's MsgType
    "X": _update,
    "W": _snapshot,
    "f": _status,
    "d": _definition,
    "R": _quote_request,
}


def _meaning(facts: Facts, name: str) -> str | None:
    if name not in facts:
        return None
    words = facts.meanings.get(name)
    return f"{name} {facts[name]}" if words is None else words if words.isupper() else words.lower()


def _joined(*words: str | None) -> str:
    return " ".join(filter(None, words))


def _listed(shown: list[str], total: int) -> str:
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")
