"""One line about a message, in a trader's words."""

from collections.abc import Iterator, Mapping

from ilinkdissect.decode.facts import REASONS, Facts
from ilinkdissect.decode.trade_words import trade_words
from ilinkdissect.model.instruments import Instrument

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
    for name in REASONS:
        if name in facts:
            yield facts.reason_in(name)
    for name, words in FLAGS.items():
        if facts.is_true(name):
            yield f"[{words}]"
    if facts.is_copy:
        yield "[drop copy]"


def _phrase(facts: Facts, name: str) -> str:
    if "{m}" in PHRASES[name] and name not in facts.meanings:
        return f"{name} {facts[name]}"
    return PHRASES[name].format(facts[name], m=facts.meanings.get(name))
