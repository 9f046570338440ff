"""Tell FIX instruments apart by symbol where a message has no SecurityID: by tag 107, else by tag 55."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ilinkdissect.analysis.orders.columns import BY_DESCRIPTION, BY_SYMBOL, IDENTIFIED
from ilinkdissect.analysis.orders.packing import symbol_number
from ilinkdissect.decode.columns import EventCol
from ilinkdissect.decode.events import Events
from ilinkdissect.decode.pivot import span_text
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.native.constants import NONE
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol
from ilinkdissect.wire.protocols import is_fix


class Symbols:
    """Gives such a message a stand-in for its SecurityID, and joins the stand-ins to real ones at the end."""

    def __init__(self, instruments: Mapping[int, Instrument]) -> None:
        self._instruments = instruments
        self._texts: list[str] = []  # by a symbol's number
        self._numbers: dict[int, int] = {}  # by its key
        self._first_shown: dict[tuple[int, int], int] = {}  # a tier and a SecurityID -> a symbol's number
        self._shown_with: dict[int, set[int]] = defaultdict(set)  # a symbol's number -> better keys

    def feed(self, batch: Batch, events: Events) -> None:
        """Write the stand-ins into EventCol.SECURITY_ID."""
        table, securities = events.messages, events.messages[:, EventCol.SECURITY_ID]
        rows = np.flatnonzero(
            (table[:, EventCol.SYMBOL] != NONE) & is_fix(batch.messages[:, MessageCol.PROTOCOL])
        )
        named = np.append(rows, events.symbols[:, 0])
        securities[named[securities[named] == 0]] = NONE  # A SecurityID of 0 names no instrument.
        numbers = self._number(batch, table[rows, EventCol.SYMBOL], table[rows, EventCol.SYMBOL_SPAN])
        self._link(securities, rows, numbers, BY_DESCRIPTION)
        rows, keys, spans = events.symbols.T
        self._link(securities, rows, self._number(batch, keys, spans), BY_SYMBOL)

    def _number(self, batch: Batch, keys: Ints, spans: Ints) -> Ints:
        keys, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        for first in np.argsort(firsts).tolist():
            if int(keys[first]) not in self._numbers:
                self._numbers[int(keys[first])] = len(self._texts)
                self._texts.append(span_text(batch.data, int(spans[firsts[first]])))
        numbers: Ints = np.array([self._numbers[key] for key in keys.tolist()], np.int64)[places]
        return numbers

    def _link(self, securities: Ints, rows: Ints, numbers: Ints, tier: int) -> None:
        """Note the symbols that come with a better key, and let the others stand in."""
        is_alone = securities[rows] == NONE
        shown, known = numbers[~is_alone], securities[rows[~is_alone]]
        # Nearly every message repeats the pair that its symbol first came in.
        firsts = np.full(len(self._texts), len(shown))
        np.minimum.at(firsts, shown, np.arange(len(shown)))
        is_news = known != known[firsts[shown]]
        is_news[firsts[firsts < len(shown)]] = True
        for number, security in zip(shown[is_news].tolist(), known[is_news].tolist(), strict=True):
            self._shown_with[number].add(security)
            self._first_shown.setdefault((tier, security), number)
        securities[rows[is_alone]] = tier + numbers[is_alone]

    def join(self, securities: Ints) -> Ints:
        """Replace each stand-in by the one key of its instrument: its SecurityID, if only one fits."""
        rows = np.flatnonzero((securities < IDENTIFIED) & (securities != NONE))
        if not len(rows):
            return securities
        listed = defaultdict(set)
        for security, instrument in self._instruments.items():
            listed[instrument.symbol].add(security)
        stand_ins, places = np.unique(securities[rows], return_inverse=True)
        joined = securities.copy()
        joined[rows] = np.array([self._best(key, listed) for key in stand_ins.tolist()])[places]
        return joined

    def _best(self, key: int, listed: Mapping[str, set[int]], may_follow: bool = True) -> int:
        """Follow a stand-in from tag 55 to tag 107, and from either to a SecurityID."""
        if key >= IDENTIFIED:
            return key
        number = symbol_number(key)
        better = {
            self._best(other, listed, False)
            for other in self._shown_with.get(number, ())
            if other >= IDENTIFIED or may_follow
        } or listed.get(self._texts[number], set())
        return min(better) if len(better) == 1 else BY_SYMBOL + number

    def name(self, security: int) -> str | None:
        if security == NONE:
            return None
        if security < IDENTIFIED:
            return self._texts[symbol_number(security)]
        if (BY_DESCRIPTION, security) in self._first_shown:
            return self._texts[self._first_shown[BY_DESCRIPTION, security]]
        # Tag 55 names an instrument only if no other was seen with it.
        number = self._first_shown.get((BY_SYMBOL, security))
        return None if number is None or len(self._shown_with[number]) > 1 else self._texts[number]
