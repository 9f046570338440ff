"""Keep the words of the messages that findings and orders quote, after their batches are gone.

A storm has hundreds of thousands of rejects. So each distinct set of codes and each distinct trade is worded
once, and CME's own text, which often has another number each time, is kept as bytes.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ilinkdissect.decode.columns import UNSEEN
from ilinkdissect.decode.decoder import Decoder, Picker
from ilinkdissect.decode.facts import REASON_CODES, TRADE, FactReader, Facts
from ilinkdissect.decode.spans import span_length, span_start
from ilinkdissect.decode.trade_words import trade_words
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.native.constants import NONE, SPREAD_1
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.rows import Rows
from ilinkdissect.store.batch import Batch, concatenate
from ilinkdissect.store.gather import gather
from ilinkdissect.wire.columns import MessageCol

MESSAGE, CODES, TRADE_WORDS, TEXT_START, TEXT_END, WIDTH = range(6)  # the columns of what is kept
TEXT, INNER_TEXT, TEXTS_WIDTH = 1, 3, 5  # the picked columns, each with its span after it

POOL = 2048  # messages that are read together, since a few cost nearly as much

Words = TypeVar("Words")


class ReasonCodes(NamedTuple):
    """The codes that say why a request was refused, or an order ended."""

    meaning: str
    fields: tuple[tuple[str, str], ...]  # each as its name and its value


class Said(NamedTuple):
    """What a reject, a restatement, a bust or a correction says."""

    reason: str  # the meaning of its code, and its text
    trade: str  # such as "Buy 10 ESH6 @ 5012.25"
    codes: tuple[tuple[str, str], ...]


class Phrasebook(Generic[Words]):
    """Words some fields of messages, and does so once for messages in which they are the same."""

    def __init__(self, decoder: Decoder, names: tuple[str, ...], word: Callable[[Facts], Words]) -> None:
        self.phrases: list[Words] = []
        self._word = word
        self._reader = FactReader(decoder, names)
        self._numbers = KeyMap()  # by a hash of the fields
        # A Drop Copy may have a field twice, so those of its inner message have columns of their own.
        rows = decoder.slots({name: 2 * place + 1 for place, name in enumerate(names)})
        slots = {row: slot + int(decoder.catalog.is_inner(row)) for row, slot in rows.items()}
        self._picker, self._width = decoder.pick(slots, checks_text=True), 2 * len(names) + 1

    def numbers(self, batch: Batch, messages: Ints) -> Ints:
        """Return the place in `phrases` of each of a batch's messages."""
        columns = self._picker.columns(batch, self._width)[0].T
        keys = batch.messages[:, MessageCol.TEMPLATE] * SPREAD_1 + batch.messages[:, MessageCol.PROTOCOL]
        for column in columns[1:]:
            # A malformed value has no number, so its message is worded by itself.
            keys = (keys ^ keys >> 29) * SPREAD_1 + np.where(column == UNSEEN, messages, column)
        numbers, firsts = self._numbers.numbered(keys)
        if len(firsts):
            self.phrases += map(self._word, self._reader.read(batch.view(firsts)))
        return numbers


class QuotedMessages:
    """What each notable message says, by its number."""

    def __init__(self, decoder: Decoder, instruments: Mapping[int, Instrument], has_trades: bool) -> None:
        """Only findings quote a message's trade, so without `has_trades` that is left empty."""
        self._decoder = decoder
        self._instruments = instruments
        self._has_trades = has_trades
        self._kept = Rows(WIDTH)
        self._messages: Ints = np.zeros(0, np.int64)  # the first column, side by side for searching
        self._texts = bytearray()
        self._waiting: list[tuple[Batch, Ints]] = []  # each with the numbers of its messages
        self._waiting_count = 0

    @cached_property
    def _codes(self) -> Phrasebook[ReasonCodes]:
        return Phrasebook(
            self._decoder, REASON_CODES, lambda facts: ReasonCodes(facts.reason(), (*facts.items(),))
        )

    @cached_property
    def _trades(self) -> Phrasebook[str]:
        return Phrasebook(self._decoder, TRADE, lambda facts: trade_words(facts, self._instruments))

    @cached_property
    def _text_picker(self) -> Picker:
        is_inner = self._decoder.catalog.is_inner
        slots = {row: INNER_TEXT if is_inner(row) else TEXT for row in self._decoder.slots({"Text": TEXT})}
        return self._decoder.pick(slots, spans=(TEXT, INNER_TEXT))

    def keep(self, batch: Batch, first: int, messages: Ints) -> None:
        """Read some messages of a batch whose first message has the number `first`."""
        if not len(messages):
            return
        if len(messages) >= POOL and not self._waiting:
            self._read(batch.view(messages - first), messages)
            return
        self._waiting.append((batch.take(messages - first), messages))
        self._waiting_count += len(messages)
        if self._waiting_count >= POOL:
            self._read_waiting()

    def _read_waiting(self) -> None:
        batches, numbers = zip(*self._waiting, strict=True)
        self._waiting, self._waiting_count = [], 0
        self._read(concatenate(batches), np.concatenate(numbers))

    def _read(self, batch: Batch, messages: Ints) -> None:
        rows = np.zeros((len(messages), WIDTH), np.int64)
        rows[:, MESSAGE] = messages
        rows[:, CODES] = self._codes.numbers(batch, messages)
        if self._has_trades:
            rows[:, TRADE_WORDS] = self._trades.numbers(batch, messages)
        picked = self._text_picker.columns(batch, TEXTS_WIDTH)[0]
        has_inner = picked[:, [INNER_TEXT]] != NONE
        keys, spans = np.where(has_inner, picked[:, INNER_TEXT:], picked[:, TEXT:INNER_TEXT]).T
        places, firsts = KeyMap().numbered(keys)
        spans = np.where(keys[firsts] == NONE, 0, spans[firsts])
        lengths = span_length(spans)
        ends = len(self._texts) + np.cumsum(lengths)
        rows[:, TEXT_START], rows[:, TEXT_END] = (ends - lengths)[places], ends[places]
        self._texts += gather(batch.data, span_start(spans), lengths)
        self._kept.extend(rows)

    def _places(self, messages: Ints) -> Ints:
        if self._waiting:
            self._read_waiting()
        if len(self._messages) < self._kept.count:
            self._messages = self._kept.array()[:, MESSAGE].copy()
        return self._messages.searchsorted(messages)

    def _rows(self, messages: Ints) -> Ints:
        places = self._places(messages)
        found: Ints = self._kept.array().take(places, axis=0)
        return found

    def has(self, messages: Ints) -> Mask:
        places = self._places(messages)
        if not self._kept.count:
            return np.zeros(len(messages), np.bool_)
        found: Mask = self._messages.take(places, mode="clip") == messages
        return found

    def reasons(self, messages: Ints) -> list[str]:
        """Return the meaning of each message's codes, and its text."""
        rows = self._rows(messages)
        meanings = [codes.meaning for codes in self._codes.phrases] if len(rows) else []
        lengths = rows[:, TEXT_END] - rows[:, TEXT_START]
        texts, ends = gather(self._texts, rows[:, TEXT_START], lengths).decode("latin-1"), np.cumsum(lengths)
        places = zip(rows[:, CODES].tolist(), (ends - lengths).tolist(), ends.tolist(), strict=True)
        return [
            f'{meanings[codes]} "{texts[start:end]}"'.lstrip() if end > start else meanings[codes]
            for codes, start, end in places
        ]

    def trades(self, messages: Ints) -> list[str]:
        if not self._has_trades:
            return [""] * len(messages)
        numbers = self._rows(messages)[:, TRADE_WORDS]
        return list(map(self._trades.phrases.__getitem__, numbers.tolist()))

    def has_any_code(self, messages: Ints, codes: set[tuple[str, str]]) -> Mask:
        """Tell which messages have one of these values, each in the field that is named with it."""
        numbers = self._rows(messages)[:, CODES]
        is_wanted = np.array([not codes.isdisjoint(each.fields) for each in self._codes.phrases], np.bool_)
        found: Mask = is_wanted[numbers]
        return found

    def __getitem__(self, message: int) -> Said:
        one = np.array([message])
        number = self._rows(one)[0, CODES]
        codes = self._codes.phrases[number]
        return Said(self.reasons(one)[0], self.trades(one)[0], codes.fields)
