"""The text behind the numbers that stand for IDs, accounts and instruments in the order engine."""

from collections.abc import Collection, Mapping

import numpy as np

from ilinkdissect.analysis.orders.columns import IDENTIFIED
from ilinkdissect.analysis.orders.symbols import Symbols
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.events import Events
from ilinkdissect.decode.pivot import span_text
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol


class Spellings:
    """Keeps each text when it is first seen, since its batch will be gone when a table needs it."""

    def __init__(self, tables: OrderTables, instruments: Mapping[int, Instrument]) -> None:
        self.tables, self.instruments = tables, instruments
        self.spelled: dict[int, str] = {}  # the text of IDs that are no plain numbers, by key
        self.symbols = Symbols(instruments)
        self._returned: set[int] = set()  # accounts as CME spells them

    def feed(self, batch: Batch, events: Events) -> None:
        """Call this before the linker, which needs a stand-in for each SecurityID that is missing."""
        has_fix = bool(batch.messages[:, MessageCol.PROTOCOL].any())
        for table in (events.messages, events.entries) if has_fix else (events.entries,):
            for slot in (EventCol.ORDER_ID, EventCol.SECURITY_ID, EventCol.ACCOUNT) if len(table) else ():
                is_hashed = table[:, slot + 1] & 1 != 0
                _keep_texts(self.spelled, batch, table[is_hashed, slot], table[is_hashed, slot + 1])
        if len(events.entries):
            is_report = (
                events.messages[events.entries[:, EventCol.ROW], EventCol.KIND] == EventKind.PARTY_REPORT
            )
            self._returned.update(distinct(events.entries[is_report, EventCol.ACCOUNT]).tolist())
        if has_fix:
            is_report = events.messages[:, EventCol.KIND] >= EventKind.ACCEPTED
            self._returned.update(distinct(events.messages[is_report, EventCol.ACCOUNT]).tolist())
            self.symbols.feed(batch, events)

    def security_id(self, security: int) -> int | None:
        return None if security < IDENTIFIED or security in self.spelled else security

    def symbol(self, security: int) -> str | None:
        known = self.instruments.get(security)
        return known.symbol if known else self.symbols.name(security) or self.spelled.get(security)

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

    def exec_id(self, packed: int) -> str | None:
        """Return the ExecID that a fill's FillCol.EXEC_ID_TEXT points at."""
        return (
            self.tables.exec_ids.data[packed >> 8 : (packed >> 8) + (packed & 255)].decode("latin-1") or None
        )


def _keep_texts(texts: dict[int, str], batch: Batch, keys: Ints, spans: Ints) -> None:
    keys, firsts = np.unique(keys, return_index=True)
    for key, span in zip(keys.tolist(), spans[firsts].tolist(), strict=True):
        if key != NONE and key not in texts:
            texts[key] = span_text(batch.data, span)
