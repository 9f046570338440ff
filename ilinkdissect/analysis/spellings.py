"""The text behind the numbers that stand for IDs, accounts and instruments in the order engine."""

from collections.abc import Mapping

import numpy as np

from ilinkdissect.analysis.book import Book
from ilinkdissect.dialects import layout as d
from ilinkdissect.dialects.events import Events
from ilinkdissect.dialects.pivot import span_text
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.native import layout as n
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w


class Spellings:
    """Keeps each text when it is first seen, since its batch will be gone when a table needs it."""

    def __init__(self, book: Book, instruments: Mapping[int, Instrument]) -> None:
        self.book, self.instruments = book, instruments
        self.spelled: dict[int, str] = {}  # the text of IDs that are no plain numbers, by key
        self.symbols: dict[int, str] = {}  # by SecurityID, as FIX messages give them

    def feed(self, batch: Batch, events: Events) -> None:
        has_fix = bool(batch.messages[:, w.M_PROTOCOL].any())
        for table in (events.messages, events.entries) if has_fix else (events.entries,):
            for slot in (d.E_ORDER, d.E_SECURITY, d.E_ACCOUNT) if len(table) else ():
                is_hashed = table[:, slot + 1] & 1 != 0
                _keep_texts(self.spelled, batch, table[is_hashed, slot], table[is_hashed, slot + 1])
        if has_fix:
            named = np.flatnonzero(events.messages[:, d.E_SYMBOL] != n.NONE)
            _keep_texts(
                self.symbols,
                batch,
                events.messages[named, d.E_SECURITY],
                events.messages[named, d.E_SYMBOL_SPAN],
            )

    def symbol(self, security: int) -> str | None:
        known = self.instruments.get(security)
        return known.symbol if known else self.symbols.get(security) or self.spelled.get(security)

    def text(self, key: int) -> str | None:
        """Return an OrderID or an account."""
        return None if key == n.NONE else self.spelled.get(key) or str(key % 2**64)

    def exec_id(self, packed: int) -> str | None:
        """Return the ExecID that a fill's T_EXEC_TEXT points at."""
        return self.book.exec_ids.data[packed >> 8 : (packed >> 8) + (packed & 255)].decode("latin-1") or None


def _keep_texts(texts: dict[int, str], batch: Batch, keys: Ints, spans: Ints) -> None:
    keys, firsts = np.unique(keys, return_index=True)
    for key, span in zip(keys.tolist(), spans[firsts].tolist(), strict=True):
        if key != n.NONE and key not in texts:
            texts[key] = span_text(batch.data, span)
