"""The text behind the numbers that stand for IDs, accounts and instruments in the order engine."""

from collections.abc import Collection, Mapping

import numpy as np

from ilinkdissect.analysis.orders.columns import IDENTIFIED
from ilinkdissect.analysis.orders.packing import excerpt_end, excerpt_start
from ilinkdissect.analysis.orders.symbols import Symbols
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.events import Events
from ilinkdissect.decode.pivot import span_text
from ilinkdissect.decode.spans import SpanMark
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_fix

SPELLED_COLUMNS = (
    (EventCol.ORDER_ID, EventCol.ORDER_ID_SPAN),
    (EventCol.SECURITY_ID, EventCol.SECURITY_ID_SPAN),
    (EventCol.ACCOUNT, EventCol.ACCOUNT_SPAN),
)


class Spellings:
    """Keeps each text when it is first seen, since its batch will be gone when a table needs it."""

    def __init__(self, tables: OrderTables, instruments: Mapping[int, Instrument]) -> None:
        self.tables = tables
        self.instruments = instruments
        self.spelled: dict[int, str] = {}  # the text of IDs that are no plain numbers, by key
        self.symbols = Symbols(instruments)
        self._returned: set[int] = set()  # accounts as CME spells them

    def feed(self, batch: Batch, events: Events) -> None:
        """Call this before the linker, which needs a stand-in for each SecurityID that is missing."""
        has_fix = bool(is_fix(batch.messages[:, MessageCol.PROTOCOL]).any())
        if has_fix:  # Outside its groups, iLink 3 has only numbers for these.
            self._keep_spellings(batch, events.messages)
        if len(events.entries):
            self._keep_spellings(batch, events.entries)
            is_report = (
                events.messages[events.entries[:, EventCol.ROW], EventCol.KIND] == EventKind.PARTY_REPORT
            )
            self._returned.update(distinct(events.entries[is_report, EventCol.PARTY_ID]).tolist())
        if has_fix:
            is_report = events.messages[:, EventCol.KIND] >= EventKind.ACCEPTED
            self._returned.update(distinct(events.messages[is_report, EventCol.ACCOUNT]).tolist())
            self.symbols.feed(batch, events)

    def _keep_spellings(self, batch: Batch, table: Ints) -> None:
        for column, span_column in SPELLED_COLUMNS:
            is_hashed = table[:, span_column] & SpanMark.HASHED != 0
            if is_hashed.any():
                _keep_texts(self.spelled, batch, table[is_hashed, column], table[is_hashed, span_column])

    def security_id(self, security: int) -> int | None:
        return None if security < IDENTIFIED or security in self.spelled else security

    def symbol(self, security: int) -> str | None:
        known = self.instruments.get(security)
        return known.symbol if known else self.symbols.name(security) or self.spelled.get(security)

    def instrument(self, security: int) -> str | None:
        """Return an instrument's name in a sentence: its symbol, or else its SecurityID, as in "#4214"."""
        number = self.security_id(security)
        return self.symbol(security) or (None if number is None else f"#{number}")

    def accounts(self, keys: Collection[int]) -> dict[int, str]:
        """Return each account's name. Of spellings that differ in case, CME's stands for all."""
        texts = {key: self.text(key) or "" for key in (*keys, *self._returned)}
        shown: dict[str, str] = {}
        # Upper case sorts first, and is how CME returns tag 1.
        for key in sorted(texts, key=lambda key: (key not in self._returned, texts[key])):
            shown.setdefault(texts[key].upper(), texts[key])
        return {key: shown[texts[key].upper()] for key in keys}

    def text(self, key: int) -> str | None:
        """Return an OrderID or an account."""
        return None if key == NONE else self.spelled.get(key) or str(key % 2**64)

    def fill_text(self, excerpt: int) -> str | None:
        """Return the text that a fill's FillCol.EXEC_ID_TEXT or CLORDID_TEXT points at."""
        text = self.tables.fill_texts.data[excerpt_start(excerpt) : excerpt_end(excerpt)]
        return text.decode("latin-1") or None


def _keep_texts(texts: dict[int, str], batch: Batch, keys: Ints, spans: Ints) -> None:
    keys, firsts = np.unique(keys, return_index=True)
    for key, span in zip(keys.tolist(), spans[firsts].tolist(), strict=True):
        if key != NONE and key not in texts:
            texts[key] = span_text(batch.data, span)
