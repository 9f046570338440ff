"""Keep the words of the few messages that findings and orders quote, after their batches are gone."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.facts import REASONS, TRADE, FactReader
from ilinkdissect.decode.trade_words import trade_words
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.store.batch import Batch


class Said(NamedTuple):
    """What a reject, a restatement, a bust or a correction says."""

    reason: str  # the meaning of its code, and its text
    trade: str  # such as "Buy 10 ESH6 @ 5012.25"
    codes: tuple[tuple[str, str], ...]  # the fields that give the reason, each as its name and its value


class QuotedMessages(dict[int, Said]):
    """What each notable message says, by its number."""

    def __init__(self, decoder: Decoder, instruments: Mapping[int, Instrument], has_trades: bool) -> None:
        """Only findings quote a message's trade, so without `has_trades` that is left empty."""
        self._names = (*REASONS, *TRADE) if has_trades else tuple(REASONS)
        self._decoder = decoder
        self._instruments = instruments
        self._distinct: dict[Said, Said] = {}  # A storm of like rejects shares one record.

    @cached_property
    def _reader(self) -> FactReader:
        return FactReader(self._decoder, self._names)

    def keep(self, batch: Batch, first: int, messages: Ints) -> None:
        """Read some messages of a batch whose first message has the number `first`."""
        if not len(messages):
            return
        read = self._reader.read(batch.view(messages - first))
        for message, facts in zip(messages.tolist(), read, strict=True):
            codes = tuple(item for item in facts.items() if item[0] in REASONS)
            said = Said(facts.reason(), trade_words(facts, self._instruments), codes)
            self[message] = self._distinct.setdefault(said, said)
