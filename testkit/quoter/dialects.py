"""Quote messages in iLink 3, in the forms that its version 9 added, and in iLink 2."""

from collections.abc import Iterable
from typing import Any

from testkit.ilink2 import Ilink2Session
from testkit.ilink3 import Fields, Ilink3Session
from testkit.network import MICROSECOND
from testkit.quoter.messages import (
    ACCEPTED,
    BY_GROUP,
    BY_INSTRUMENT,
    BY_SET,
    EVERYTHING,
    PROTECTION,
    REJECTED,
    UNKNOWN_QUOTE,
    CancelAck,
    Entry,
    MassQuote,
    QuoteAck,
    QuoteCancel,
)
from testkit.trading import BUY, SELL, Instrument

NO_TERMS = (None, None)
WAY_THERE = 50 * MICROSECOND  # From the capture of a request to its arrival at CME.
Pairs = list[tuple[int, Any]]


def sizes_to_cancel(cancel: QuoteCancel) -> tuple[int | None, int | None]:
    """Return BidSize and OfferSize for a cancel by set. A zero picks that side, and two nulls pick both."""
    return (0 if cancel.side == BUY else None), (0 if cancel.side == SELL else None)


class Ilink3Quoting(Ilink3Session):
    """Quotes with MassQuote, whose entries have both sides, and cancels with QuoteCancel."""

    def send_quote(self, quote: MassQuote) -> None:
        entries = []
        for entry in quote.entries:
            bid, bid_size = entry.sides.get(BUY, NO_TERMS)
            offer, offer_size = entry.sides.get(SELL, NO_TERMS)
            terms = {"BidPx": bid, "BidSize": bid_size, "OfferPx": offer, "OfferSize": offer_size}
            entries.append(self._named(entry) | terms)
        self._send_entries("MassQuote", quote, entries)

    def answer_quote(self, ack: QuoteAck) -> None:
        failures = [
            self._named(entry) | {"QuoteEntryRejectReason": why} for entry, why in ack.failures.items()
        ]
        self._answer_entries("MassQuoteAck", ack, failures, len(ack.accepted) - ack.uncounted)

    def refuse_unread(self, quote: MassQuote, code: int, text: str) -> None:
        fields = {"BusinessRejectRefID": quote.quote_id, "RefSeqNum": quote.seq, "RefMsgType": "i"}
        self.report("BusinessReject", fields | {"BusinessRejectReason": code, "Text": text})

    def send_cancel(self, quote_id: int, cancel: QuoteCancel) -> None:
        bid_size, offer_size = sizes_to_cancel(cancel)
        entries = [
            {"SecurityGroup": each.group, "SecurityID": each.security_id} for each in cancel.instruments
        ]
        sets = [{"QuoteSetID": each, "BidSize": bid_size, "OfferSize": offer_size} for each in cancel.set_ids]
        fields: Fields = {
            "QuoteID": quote_id,
            "QuoteCancelType": cancel.scope,
            "OrigOrderUser": cancel.owner,
            "NoQuoteEntries": entries or [{"SecurityGroup": group} for group in cancel.groups],
            "NoQuoteSets": sets,
        }
        self.ask("QuoteCancel", fields)

    def answer_cancel(self, ack: CancelAck) -> None:
        fields = {
            "RequestTime": self.tape.now + WAY_THERE,
            "QuoteID": ack.quote_id,
            "QuoteStatus": ack.status,
            "CancelledSymbol": ack.group,
            "NoProcessedEntries": ack.count,
            "QuoteRejectReason": ack.reason,
            "UnsolicitedCancelType": ack.cause or "0",
            "OrigOrderUser": ack.owner,
            "CancelText": ack.canceller,
            "NoQuoteEntries": [
                {"SecurityID": each.security_id, "QuoteEntryRejectReason": UNKNOWN_QUOTE}
                for each in ack.failed_instruments
            ],
            "NoQuoteSets": [{"QuoteSetID": each, "QuoteErrorCode": 1} for each in ack.failed_set_ids],
        }
        self.report("QuoteCancelAck", fields)

    def _named(self, entry: Entry) -> Fields:
        security_id = entry.instrument.security_id
        return {"SecurityID": security_id, "QuoteEntryID": entry.entry_id, "QuoteSetID": entry.set_id}

    def _send_entries(self, name: str, quote: MassQuote, entries: list[Fields]) -> None:
        fields = {"QuoteID": quote.quote_id, "MMProtectionReset": quote.resets_protection}
        self.ask(name, fields | {"TotNoQuoteEntries": len(entries), "NoQuoteEntries": entries})

    def _answer_entries(self, name: str, ack: QuoteAck, entries: list[Fields], processed: int) -> None:
        fields = {
            "RequestTime": self.tape.now + WAY_THERE,
            "QuoteID": ack.quote.quote_id,
            "QuoteStatus": REJECTED if ack.reason else ACCEPTED,
            "QuoteRejectReason": ack.reason,
            "Text": ack.text,
            "MMProtectionReset": ack.quote.resets_protection,
            "NoProcessedEntries": processed,
            "NoQuoteEntries": entries,
        }
        self.report(name, fields)


class Ilink3SideQuoting(Ilink3Quoting):
    """Quotes with MassQuoteRequest, a side to an entry, and has a message for each scope of cancel."""

    def send_quote(self, quote: MassQuote) -> None:
        entries = [
            self._named(entry) | {"Side": side, "Price": price, "OrderQty": qty}
            for entry in quote.entries
            for side, (price, qty) in entry.sides.items()
        ]
        self._send_entries("MassQuoteRequest", quote, entries)

    def answer_quote(self, ack: QuoteAck) -> None:
        entries = [
            self._named(entry)
            | {
                "Side": side,
                "OrderID": ack.order_ids.get((entry, side)),
                "QuoteEntryRejectReason": ack.failures.get(entry),
            }
            for entry in (() if ack.reason else ack.quote.entries)
            for side in entry.sides
        ]
        processed = sum(len(entry.sides) for entry in ack.accepted) - ack.uncounted
        self._answer_entries("MassQuoteResponse", ack, entries, processed)

    def send_cancel(self, quote_id: int, cancel: QuoteCancel) -> None:
        if cancel.scope == EVERYTHING or cancel.side or cancel.owner:
            super().send_cancel(quote_id, cancel)  # The new messages can't say these.
        elif cancel.scope == BY_SET:
            sets = [{"QuoteSetID": each} for each in cancel.set_ids]
            self.ask("QuoteCancelBySet", {"QuoteID": quote_id, "NoQuoteSets": sets})
        elif cancel.scope == BY_GROUP:
            groups = [{"SecurityGroup": each} for each in cancel.groups]
            self.ask("QuoteCancelByGroup", {"QuoteID": quote_id, "NoQuoteEntries": groups})
        else:
            instruments = [{"SecurityID": each.security_id} for each in cancel.instruments]
            self.ask("QuoteCancelByInstrument", {"QuoteID": quote_id, "NoQuoteEntries": instruments})


class Ilink2Quoting(Ilink2Session):
    """Quotes with 35=i, whose entries are nested in sets, and cancels with 35=Z. 35=b answers both."""

    def send_quote(self, quote: MassQuote) -> None:
        entries = {}
        for entry in quote.entries:
            bid, bid_size = entry.sides.get(BUY, NO_TERMS)
            offer, offer_size = entry.sides.get(SELL, NO_TERMS)
            entries[entry] = [(132, bid), (133, offer), (134, bid_size), (135, offer_size)]
        reset = "Y" if quote.resets_protection else None
        root = [(117, quote.quote_id), (9771, self.account), (1028, "N"), (9773, reset)]
        self.ask("i", [*root, *self._sets(entries)])

    def answer_quote(self, ack: QuoteAck) -> None:
        root = [(297, REJECTED if ack.reason else ACCEPTED), (117, ack.quote.quote_id), (300, ack.reason)]
        root += [(9772, len(ack.accepted) - ack.uncounted)]
        failures = self._sets({entry: [(368, why)] for entry, why in ack.failures.items()})
        self.report(
            "b", [*root, (58, ack.text), (9773, "Y" if ack.quote.resets_protection else None), *failures]
        )

    def refuse_unread(self, quote: MassQuote, code: int, text: str) -> None:
        self.report("j", [(45, quote.seq), (58, text), (372, "i"), (379, quote.quote_id), (380, code)])

    def send_cancel(self, quote_id: int, cancel: QuoteCancel) -> None:
        bid_size, offer_size = sizes_to_cancel(cancel)
        (group,) = cancel.groups or ["[N/A]"]
        entries: list[Pairs] = [[(55, group)]]
        if cancel.scope == BY_INSTRUMENT:
            entries = [[(55, group), (107, each.symbol)] for each in cancel.instruments]
        elif cancel.scope == BY_SET:
            entries = [
                [(55, group), (302, each), (134, bid_size), (135, offer_size)] for each in cancel.set_ids
            ]
        self.ask("Z", [(117, quote_id), (298, cancel.scope), (1028, "N"), *self._group(295, entries)])

    def answer_cancel(self, ack: CancelAck) -> None:
        root: Pairs = [(297, ack.status), (117, ack.quote_id), (300, ack.reason), (9772, ack.count)]
        root += [(9773, "Y" if ack.cause == PROTECTION else None), (9774, ack.group), (9775, ack.cause)]
        failures = [
            [(299, "CME"), *self._option(each), (368, UNKNOWN_QUOTE)] for each in ack.failed_instruments
        ]
        self.report("b", [*root, *self._group(295, failures)])

    def _option(self, instrument: Instrument) -> Pairs:
        return [(55, instrument.group), (107, instrument.symbol), (167, "OPT"), (48, instrument.security_id)]

    def _group(self, count_tag: int, entries: Iterable[Pairs]) -> Pairs:
        listed = list(entries)
        return [(count_tag, len(listed) or None), *(pair for entry in listed for pair in entry)]

    def _sets(self, entries: dict[Entry, Pairs]) -> Pairs:
        sets: dict[int, list[Pairs]] = {}
        for entry, tags in entries.items():
            sets.setdefault(entry.set_id, []).append(
                [(299, entry.entry_id), *self._option(entry.instrument), *tags]
            )
        return self._group(
            296, ([(302, set_id), (304, len(each)), *self._group(295, each)] for set_id, each in sets.items())
        )


QuotingSession = Ilink3Quoting | Ilink2Quoting
DIALECTS: dict[str, type[QuotingSession]] = {
    "ilink3": Ilink3Quoting,
    "ilink3-by-side": Ilink3SideQuoting,
    "ilink2": Ilink2Quoting,
}
