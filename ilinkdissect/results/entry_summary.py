"""One line about a quote message or party details, whose meaning is in their entries."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ilinkdissect.decode.entry_facts import FactsAndEntries
from ilinkdissect.decode.facts import Facts
from ilinkdissect.decode.trade_words import instrument_of, on_behalf_words, shown_price
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.schema.roles import Role

Instruments = Mapping[int, Instrument]

MAX_QUOTES = 2  # entries of a mass quote that its line shows
MAX_NAMES = 4  # of the instruments, groups, sets or failures that a line lists
SIDE_FIELDS = {"bid": ("BidSize", "BidPx"), "offer": ("OfferSize", "OfferPx")}
WIRE_SIDES = {"1": "bid", "2": "offer"}
BY_INSTRUMENT = "1"  # QuoteCancelType
BY_GROUP = "3"
BY_SET = "100"
ACCEPTED = "0"  # QuoteStatus
REJECTED = "5"
SOLICITED = "0"  # UnsolicitedCancelType
PARTY_ROLES = {
    "24": "account",
    "1": "firm",
    "118": "operator",
    "96": "take-up firm",
    "1000": "take-up account",
}


def entry_summary(role: int, message: FactsAndEntries, instruments: Instruments) -> str:
    """Return the line of a message that has one of the roles of `WORDINGS`."""
    parts = list(WORDINGS[role](message, instruments))
    if message.root.is_true("PossRetransFlag") or message.root.is_true("PossDupFlag"):
        parts.append("[replay]")
    return "  ".join(filter(None, parts))


def quoted_entries(message: FactsAndEntries) -> list[Facts]:
    """Return the entries of a quote message, without the sets in which FIX nests them."""
    return [entry for entry in message.entries if set(entry) != {"QuoteSetID"}]


def entry_words(entry: Facts, instruments: Instruments) -> str:
    """Return a mass quote's entry, such as "ESH6 C5000 bid 10 @ 12.25, offer 5 @ 12.5"."""
    instrument = instrument_of(entry, instruments)
    fields = SIDE_FIELDS
    if "Side" in entry:
        fields = {WIRE_SIDES.get(entry["Side"], f"side {entry['Side']}"): ("OrderQty", "Price")}
    sides = []
    for side, (size, price) in fields.items():
        if entry.get(size) == entry.get(price) == "0" and "Side" not in entry:
            sides.append(f"{side} withdrawn")
        elif size in entry or price in entry:
            shown = shown_price(entry, price, instrument) if price in entry else "no price"
            sides.append(f"{side} {entry.get(size, 'no size')} @ {shown}")
    return f"{instrument.symbol} {', '.join(sides) or 'withdrawn'}".lstrip()


def _first_few(
    entries: Sequence[Facts], words: Callable[[Facts], str], most: int = MAX_NAMES, separator: str = ", "
) -> str:
    shown = [words(entry) for entry in entries[:most]]
    if len(entries) > most:
        shown.append(f"and {len(entries) - most} more")
    return separator.join(shown)


def _quote_id(root: Facts) -> str:
    return f"quote {root['QuoteID']}" if "QuoteID" in root else ""


def _coded(facts: Facts, name: str) -> str:
    """Return what a field means, or its name and value if the tables don't know."""
    if name not in facts:
        return ""
    return facts.meanings.get(name, f"{name} {facts[name]}")


def _mass_quote(message: FactsAndEntries, instruments: Instruments) -> Iterator[str]:
    yield _quote_id(message.root)
    if message.root.is_true("MMProtectionReset"):
        yield "resets protection"
    yield _first_few(quoted_entries(message), lambda entry: entry_words(entry, instruments), MAX_QUOTES, "; ")


def _set_words(entry: Facts) -> str:
    """A size of 0 picks that side of the set, and no size at all picks both."""
    name = f"set {entry['QuoteSetID']}"
    sides = [side for side, (size, _) in SIDE_FIELDS.items() if entry.get(size) == "0"]
    return f"{sides[0]}s of {name}" if len(sides) == 1 else name


def _group_of(entry: Facts) -> str:
    return entry.get("SecurityGroup") or entry.get("Symbol", "")  # In iLink 2, tag 55 is the group.


def cancel_scope(message: FactsAndEntries, instruments: Instruments) -> str:
    """Return what a quote cancel asks for, such as "By group: OG"."""
    cancel_type, entries = message.root.get("QuoteCancelType"), message.entries
    names = ""
    if cancel_type == BY_INSTRUMENT:
        names = _first_few(entries, lambda entry: instrument_of(entry, instruments).symbol)
    elif cancel_type == BY_GROUP:
        names = _first_few(entries, _group_of)
    elif cancel_type == BY_SET:
        names = _first_few([entry for entry in entries if "QuoteSetID" in entry], _set_words)
        if groups := dict.fromkeys(filter(None, map(_group_of, entries))):
            names += f" in group {', '.join(groups)}"
    return ": ".join(filter(None, (_coded(message.root, "QuoteCancelType"), names)))


def _quote_cancel(message: FactsAndEntries, instruments: Instruments) -> Iterator[str]:
    yield _quote_id(message.root)
    yield cancel_scope(message, instruments)
    if message.root.is_true("CxlLinkedSessions"):
        yield "also for linked sessions"
    yield on_behalf_words(message.root)


def _failure_words(entry: Facts, instruments: Instruments) -> str:
    if "QuoteErrorCode" in entry:
        return f"set {entry.get('QuoteSetID', '?')}: {entry.reason_in('QuoteErrorCode')}"
    name = instrument_of(entry, instruments).symbol or f"entry {entry.get('QuoteEntryID', '?')}"
    side = WIRE_SIDES.get(entry.get("Side", ""), "")
    return f"{name} {side}".rstrip() + f": {entry.reason_in('QuoteEntryRejectReason')}"


def pull_words(root: Facts) -> str:
    """Return the cause of a cancel that nobody asked for, or nothing for any other message."""
    if root.get("UnsolicitedCancelType", SOLICITED) == SOLICITED:
        return ""
    return f"Pulled by CME: {root.reason_in('UnsolicitedCancelType')}"


def _acknowledgement(message: FactsAndEntries, instruments: Instruments) -> Iterator[str]:
    root = message.root
    if pull := pull_words(root):  # Its QuoteID names no request.
        yield pull
    else:
        yield _quote_id(root)
        yield _coded(root, "QuoteStatus")
    if "CancelledSymbol" in root:
        yield f"group {root['CancelledSymbol']}"
    count = root.get("NoProcessedEntries")
    if count and root.get("QuoteStatus") not in (ACCEPTED, REJECTED):
        yield f"{count} cancelled"
    elif count and (count != "0" or root["QuoteStatus"] == ACCEPTED):
        yield f"{count} processed"
    failures = [
        entry for entry in message.entries if "QuoteEntryRejectReason" in entry or "QuoteErrorCode" in entry
    ]
    if failures:
        listed = _first_few(failures, lambda entry: _failure_words(entry, instruments), separator="; ")
        yield f"{len(failures)} failed: {listed}"
    yield on_behalf_words(root)
    for name in ("QuoteRejectReason", "Text"):
        if name in root:
            yield root.reason_in(name)


def _party_details(message: FactsAndEntries, _: Instruments) -> Iterator[str]:
    root = message.root
    if list_id := root.get("PartyDetailsListReqID"):
        yield "on demand" if list_id == "0" else f"list {list_id}"
    if root.get("ListUpdateAction", "A") != "A":  # To add is the rule.
        yield _coded(root, "ListUpdateAction")
    parties = [entry for entry in message.entries if "PartyDetailID" in entry]
    for role, name in PARTY_ROLES.items():
        for party in parties:
            if party.get("PartyDetailRole") == role:
                yield f"{name} {party['PartyDetailID']}"
    yield _coded(root, "PartyDetailRequestStatus")
    yield _coded(root, "RequestResult")
    if "Text" in root:
        yield root.reason_in("Text")


WORDINGS: dict[int, Callable[[FactsAndEntries, Instruments], Iterator[str]]] = {
    Role.MASS_QUOTE: _mass_quote,
    Role.QUOTE_CANCEL: _quote_cancel,
    Role.MASS_QUOTE_ACK: _acknowledgement,
    Role.QUOTE_CANCEL_ACK: _acknowledgement,
    Role.QUOTE_ACK: _acknowledgement,
    Role.PARTY_DEFINITION: _party_details,
    Role.PARTY_DEFINITION_ACK: _party_details,
    Role.PARTY_LIST_REPORT: _party_details,
}
