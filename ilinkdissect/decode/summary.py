"""One line about a message, in a trader's words, and the few fields that such words are made of."""

from collections.abc import Iterable, Iterator, Mapping

from ilinkdissect.decode.columns import CellCol
from ilinkdissect.decode.decoder import Decoder, meaning
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.store.batch import Batch

# Field -> how it reads after the IDs and the trade; {} is its value and {m} its meaning.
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
    "ExecRestatementReason": "{m} ({})",
    "OrdRejReason": "{m} ({})",
    "CxlRejReason": "{m} ({})",
    "BusinessRejectReason": "{m} ({})",
    "SessionRejectReason": "{m} ({})",
    "QuoteRejectReason": "{m} ({})",
    "ErrorCodes": "{m} ({})",
    "Text": '"{}"',
    "Reason": '"{}"',
}
REASONS = {name for name in PHRASES if name.endswith(("Reason", "ErrorCodes")) or name == "Text"}
FLAGS = {"PossRetransFlag": "replay", "PossDupFlag": "replay", "KeepAliveIntervalLapsed": "keep-alive lapsed"}
TRADE = ("Side", "OrderQty", "Price", "StopPx", "LastQty", "LastPx", "SecurityID", "SecurityDesc", "OrdType")
# What findings, sessions and timelines read besides.
OTHERS = """MsgType SeqNum MsgSeqNum UUID PreviousUUID PreviousSeqNo LastUUID FaultToleranceIndicator ExecID
    SenderCompID TargetCompID SenderSubID TargetSubID ResetSeqNumFlag GapFillFlag RefMsgType RefTagID
    OFMOverride TimeInForce MultiLegReportingType"""
EVERY_FACT = (*PHRASES, *FLAGS, *TRADE, "ClOrdID", "OrigClOrdID", "OrderID", *OTHERS.split())


class Facts(dict[str, str]):
    """Some root fields of one message as text, by name. Those of a Drop Copy are its inner message's."""

    __slots__ = ("_outer", "meanings")

    def __init__(self) -> None:
        self.meanings: dict[str, str] = {}
        self._outer: dict[str, str] | None = None  # of a Drop Copy, the fields before its inner message

    @property
    def is_copy(self) -> bool:
        return self._outer is not None

    @property
    def outer(self) -> dict[str, str]:
        return self if self._outer is None else self._outer

    def enter_copy(self) -> None:
        self._outer = dict(self)

    def number(self, name: str) -> int | None:
        text = self.get(name, "")
        return int(text) if text.isascii() and text.isdigit() and len(text) <= 20 else None

    def is_true(self, name: str) -> bool:
        return self.get(name) in ("1", "Y")

    def reason(self) -> str:
        """Return why a request was refused, or an order or session ended: the code's meaning and any text."""
        words = [phrase(self, name) for name in self if name in REASONS]
        return " ".join(sorted(words, key=lambda part: part.startswith('"')))


def phrase(facts: Facts, name: str) -> str:
    words = facts.meanings.get(name)
    return (
        PHRASES[name].format(facts[name], m=words)
        if words or "{m}" not in PHRASES[name]
        else f"{name} {facts[name]}"
    )


class FactReader:
    def __init__(self, decoder: Decoder, names: Iterable[str] = EVERY_FACT) -> None:
        self.decoder, self.picker = decoder, decoder.pick(decoder.slots(dict.fromkeys(names, 1)))

    def read(self, batch: Batch) -> list[Facts]:
        catalog = self.decoder.catalog
        fields, first_inner = catalog.fields, catalog.fix_start + catalog.inner_shift
        cells = self.picker.cells(batch)
        found = [Facts() for _ in range(len(batch))]
        places = cells.table.array()[:, [CellCol.ROW, CellCol.FIELD, CellCol.ENTRY]].T.tolist()
        for row, number, entry, text in zip(*places, self.decoder.speller.texts(cells), strict=True):
            field, facts = fields[number], found[row]
            if number >= first_inner and not facts.is_copy:
                facts.enter_copy()
            if text is not None and not entry and (field.name not in facts or number >= first_inner):
                facts[field.name] = text
                if field.codes and (words := meaning(field, text)):
                    facts.meanings[field.name] = words
        return found


def instrument_of(facts: Facts, instruments: Mapping[int, Instrument]) -> Instrument:
    security = facts.number("SecurityID")
    known = instruments.get(security) if security is not None else None
    return known or Instrument(
        facts.get("SecurityDesc") or (f"#{facts['SecurityID']}" if "SecurityID" in facts else "")
    )


def shown_price(facts: Facts, name: str, instrument: Instrument) -> str:
    price = facts[name]
    if instrument.display_factor in (None, 1) or not price.lstrip("-").replace(".", "", 1).isdecimal():
        return price
    return f"{price} ({instrument.display_price(price)})"


def trade_words(facts: Facts, instruments: Mapping[int, Instrument]) -> str:
    """Return "Buy 10 ESH6 @ 5012.25": of a fill, what traded; otherwise the order."""
    instrument = instrument_of(facts, instruments)
    is_fill = facts.get("LastQty", "0") != "0" and "LastPx" in facts
    quantity, price = ("LastQty", "LastPx") if is_fill else ("OrderQty", "Price")
    words = [facts.meanings.get("Side") or facts.get("Side"), facts.get(quantity), instrument.symbol]
    if price in facts:
        words += ["@", shown_price(facts, price, instrument)]
    elif "OrderQty" in facts and "OrdType" in facts.meanings:
        words.append(facts.meanings["OrdType"].lower())
    if "StopPx" in facts and not is_fill:
        words += ["stop", shown_price(facts, "StopPx", instrument)]
    return " ".join(filter(None, words))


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
            yield phrase(facts, name)
    for name, words in FLAGS.items():
        if facts.is_true(name):
            yield f"[{words}]"
    if facts.is_copy:
        yield "[drop copy]"


def summary(facts: Facts, instruments: Mapping[int, Instrument]) -> str:
    return "  ".join(filter(None, _parts(facts, instruments)))
