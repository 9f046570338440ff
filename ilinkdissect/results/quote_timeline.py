"""A quote's story in plain words. Of a mass quote, it tells only the entry of the instrument that traded."""

from ilinkdissect.analysis.lookup.quote_stories import QuotePart, QuoteStep, QuoteStories
from ilinkdissect.analysis.losses import Losses
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.quotes.columns import QuoteCause, QuoteCol, QuoteStatus
from ilinkdissect.analysis.quotes.status import TRANSITIONS
from ilinkdissect.analysis.sessions import CLIENT
from ilinkdissect.decode.entry_facts import EntryReader, FactsAndEntries
from ilinkdissect.decode.facts import Facts
from ilinkdissect.decode.trade_words import on_behalf_words
from ilinkdissect.model.values import duration_text
from ilinkdissect.results.entry_summary import ACCEPTED, cancel_scope, entry_words, pull_words, quoted_entries
from ilinkdissect.wire.columns import MessageCol

UNTIED = ". The capture does not show which mass quote was hit"
# Part -> the event's name, and how its words begin.
SENDINGS = {
    QuotePart.QUOTE: ("new", "Quoted"),
    QuotePart.REFRESH: ("replace", "Refreshed"),
    QuotePart.REQUEST: ("replace", "Sent"),
}


class QuoteTimelines:
    """Words the stories of the orders that are quotes. Orders and messages are the whole analysis's."""

    def __init__(self, stories: QuoteStories) -> None:
        self._stories = stories
        self._analysis = stories.orders.analysis
        assert self._analysis.quotes is not None
        self._quotes = self._analysis.quotes
        self._instruments = self._analysis.options.instruments
        self._losses = Losses(self._analysis)
        read = EntryReader(self._analysis.decoder).read(stories.batch)
        self._read = dict(zip(stories.messages.tolist(), read, strict=True))
        self._directions = dict(stories.batch.messages[:, [MessageCol.ID, MessageCol.DIRECTION]].tolist())

    def steps(self, order: int) -> dict[int, tuple[int, str, str]]:
        """Return the direction, event name and text of each message of an order's story."""
        story = self._stories.by_order[order]
        told = {}
        for message, step in story.steps.items():
            if step.part is QuotePart.ENDING:
                words = self._ending(step, self._read[message].root)
            elif step.part is QuotePart.ANSWER:
                noun = "Quote" if story.steps[step.request].part is QuotePart.QUOTE else "Refresh"
                words = self._answer(story.quote, noun, self._read[step.request], self._read[message])
            else:
                words = self._request(story.quote, step.part, self._read[message])
            told[message] = (self._directions[message], *words)
        return told

    def age(self, order: int, fill: int) -> str:
        """Return the sentence that follows a fill: how old the quote was."""
        sent = self._stories.by_order[order].hit_quotes.get(fill)
        if sent is None:
            return UNTIED
        start, end = self._analysis.index["time"][[sent, fill]].tolist()
        session = int(self._stories.orders.table[order, OrderCol.SESSION])
        name = f"Quote {self._read[sent].root.get('QuoteID', 'without an ID')}"
        if end < start:  # The two directions of a log, or of two taps, have different clocks.
            return f". {name} was hit, but its age is unknown, since it is stamped after the fill"
        age = duration_text(end - start)
        if self._losses.between(session, CLIENT, start + 1, end):
            return f". {name} was sent {age} before, but the capture may lack a later one"
        return f". {name} was {age} old"

    def _own_entries(self, quote: int, message: FactsAndEntries) -> list[Facts]:
        instrument = self._quotes.table.item(quote, QuoteCol.INSTRUMENT)
        security_id = self._quotes.wording.security_id(instrument)
        symbol = self._quotes.wording.symbol(instrument)

        def is_own(entry: Facts) -> bool:
            if security_id is not None and "SecurityID" in entry:
                return entry.number("SecurityID") == security_id
            return symbol is not None and symbol in (entry.get("SecurityDesc"), entry.get("SecurityID"))

        return list(filter(is_own, message.entries))

    def _request(self, quote: int, part: QuotePart, message: FactsAndEntries) -> tuple[str, str]:
        root = message.root
        if "QuoteCancelType" in root:
            words = " ".join(filter(None, ("Asked to cancel quotes", on_behalf_words(root))))
            return "cancel", f"{words}. {cancel_scope(message, self._instruments)}"
        name, verb = SENDINGS[part]
        entries = [entry_words(entry, self._instruments) for entry in self._own_entries(quote, message)]
        words = "; ".join(entries) or "other instruments"
        return name, f"{verb} {words}, in quote {root.get('QuoteID', 'without an ID')}"

    def _answer(
        self, quote: int, noun: str, request: FactsAndEntries, answer: FactsAndEntries
    ) -> tuple[str, str]:
        root = answer.root
        for entry in self._own_entries(quote, answer):
            if "QuoteEntryRejectReason" in entry:
                return "rejected", f"{noun} rejected: {entry.reason_in('QuoteEntryRejectReason')}"
        failures = sum("QuoteEntryRejectReason" in entry for entry in answer.entries)
        if "QuoteRejectReason" in root or (root.get("QuoteStatus") != ACCEPTED and not failures):
            return "rejected", f"{noun} rejected: {root.reason()}".removesuffix(": ")
        if root.number("NoProcessedEntries") != len(quoted_entries(request)) - failures:
            return "status", f"{noun} acknowledged, with a count that disagrees with its entries"
        return "accepted" if noun == "Quote" else "replaced", f"{noun} accepted"

    def _ending(self, step: QuoteStep, root: Facts) -> tuple[str, str]:
        reason = self._quotes.wording.reason(step.cause, step.detail) or ""
        status = TRANSITIONS[step.cause].following
        if status == QuoteStatus.UNKNOWN:
            pull = pull_words(root) if step.cause == QuoteCause.GROUP_UNKNOWN else ""
            return "status", ". ".join(filter(None, (pull, f"This quote is in doubt: {reason}")))
        name = {QuoteStatus.CANCELLED: "cancelled", QuoteStatus.REJECTED: "rejected"}.get(status, "status")
        return name, reason[:1].upper() + reason[1:]
