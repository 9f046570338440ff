"""The text behind the quote engine's keys and codes."""

from collections.abc import Mapping

from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import InstrumentCol
from ilinkdissect.analysis.quotes.status import PULL_WORDS, TRANSITIONS
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.values import text_key
from ilinkdissect.model.instruments import Instrument, listed_group
from ilinkdissect.native.constants import NONE

REJECT_REASON_TAG = 300  # CME's list for a single entry's tag 368 is not public, and is taken to be the same.


class QuoteWording:
    """Spells IDs, instruments and reasons."""

    def __init__(self, decoder: Decoder, book: QuoteBook, instruments: Mapping[int, Instrument]) -> None:
        self._book = book
        self._listed = instruments
        self._reject_codes = decoder.catalog.fix.fields[REJECT_REASON_TAG].codes
        groups = set(map(listed_group, self._listed.values()))
        self.texts = {text_key(group): group for group in groups if group}  # The reader adds to these.

    def text(self, key: int) -> str | None:
        return None if key == NONE else self.texts.get(key) or str(key)

    def number(self, key: int) -> int | None:
        """In FIX, an ID that should be a number may be any text."""
        text = self.texts.get(key)
        if text is None:
            return key
        return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None

    def security_id(self, instrument: int) -> int | None:
        key = self._book.groups.instruments.array().item(instrument, InstrumentCol.SECURITY_ID)
        return None if key == NONE else self.number(key)

    def symbol(self, instrument: int) -> str | None:
        row = self._book.groups.instruments.array()[instrument].tolist()
        listed = self._listed.get(row[InstrumentCol.SECURITY_ID])
        if listed:
            return listed.symbol
        return self.text(row[InstrumentCol.SYMBOL]) or self.texts.get(row[InstrumentCol.SECURITY_ID])

    def instrument(self, instrument: int) -> str:
        """Name an instrument for a sentence."""
        return self.symbol(instrument) or f"SecurityID {self.security_id(instrument)}"

    def reject_code(self, code: int) -> str:
        if code == NONE:
            return "no reason is given"
        known = self._reject_codes.get(str(code))
        return f"{known.meaning.lower()} ({code})" if known else f"reason {code}"

    def pull_type(self, key: int) -> str:
        letter = chr(-key) if -256 < key < 0 else str(key)
        return PULL_WORDS.get(key) or f"cancel type {letter}, whose meaning is not known"

    def reason(self, cause: int, detail: int) -> str | None:
        """Return why a quote has its status, or None if that needs no reason."""
        words = TRANSITIONS[cause].words
        if words is None or "{" not in words:
            return words
        return words.format(
            text=self.text(detail) or "?", code=self.reject_code(detail), pull=self.pull_type(detail)
        )
