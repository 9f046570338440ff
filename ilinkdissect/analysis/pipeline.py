"""Feed batches to the sessions, the order engine and the checks, and keep what they leave behind."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.checks import Checks
from ilinkdissect.analysis.index import Index
from ilinkdissect.analysis.orders.columns import NoteCol, NoteKind
from ilinkdissect.analysis.orders.linker import Linker
from ilinkdissect.analysis.orders.spellings import Spellings
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.analysis.sessions import Session
from ilinkdissect.analysis.sessions.tracker import Hindsight, Sessions
from ilinkdissect.analysis.venues.evidence import Venues
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.events import EventReader
from ilinkdissect.decode.summary import REASONS, TRADE, FactReader, Facts, trade_words
from ilinkdissect.model.arrays import Ints, Mask, distinct
from ilinkdissect.model.fields import Rule
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading

THROTTLING = {"BusinessRejectReason": ("8",), "SessionRejectReason": ("70", "71", "72", "73")}
IS_WORDED = np.isin(
    np.arange(NoteKind.AMENDED_AGAIN + 1), (NoteKind.REFUSAL, NoteKind.AMENDED_FILL, NoteKind.RESTATED)
)  # by note


class Options(NamedTuple):
    rules: Sequence[Rule] | None = None  # None skips the checks that only findings need
    instruments: Mapping[int, Instrument] = {}
    venue: str | None = None
    until: int | None = None  # Later events change no order.
    keeps_steps: bool = False


class Said(NamedTuple):
    """What a notable message says, kept after its batch is gone."""

    reason: str
    trade: str
    is_throttling: bool


NO_HINDSIGHT = Hindsight()


class Analysis:
    """One reading of a capture, and all that the analysis keeps of it."""

    def __init__(
        self, decoder: Decoder, reading: Reading, options: Options, hindsight: Hindsight = NO_HINDSIGHT
    ) -> None:
        self.decoder, self.reading, self.options = decoder, reading, options
        self.events, self.facts = EventReader(decoder), FactReader(decoder)
        self._reasons = FactReader(decoder, (*REASONS, *TRADE))
        self.index = Index()
        self.venues = Venues(decoder)
        self.sessions = Sessions(reading.connections, self.facts, self.venues.segments, hindsight)
        self.tables = OrderTables(options.keeps_steps)
        self.checks = None if options.rules is None else Checks(decoder, options.rules)
        self.said: dict[int, Said] = {}  # by message
        self.spellings = Spellings(self.tables, options.instruments)
        self._linker: Linker | None = Linker(self.tables, options.until)

    def feed(self, batch: Batch, is_linked: Mask | None = None) -> None:
        """Messages outside `is_linked` tell only of their session, its venue, and whether it quotes."""
        if not len(batch) or self._linker is None:
            return
        first, events = self.index.count, self.events.read(batch)
        self.index.extend(batch, events.messages[:, EventCol.KIND], events.messages[:, EventCol.IS_REPLAY])
        self.venues.feed(batch, events.messages, first)
        sessions, epochs = self.sessions.feed(batch, events.messages, first)
        if self.checks:
            self.checks.feed(batch, events, first, epochs)
        self.spellings.feed(batch, events)
        scopes = np.array([sessions, epochs, self.index["time"][first:]])
        if is_linked is not None:
            scopes[0, ~is_linked & (events.messages[:, EventCol.KIND] != EventKind.QUOTE)] = -1
        noted = self.tables.notes.count
        self._linker.feed(batch.data, events, first, scopes)
        notes = self.tables.notes.array()[noted:]
        if len(notes):
            messages = distinct(notes[IS_WORDED[notes[:, NoteCol.CODE]], NoteCol.MESSAGE])
            for message, facts in zip(
                messages.tolist(), self._reasons.read(batch.view(messages - first)), strict=True
            ):
                self.said[message] = self._said(facts)

    def finish(self) -> Hindsight | None:
        """Settle the sessions, and free the look-up tables. Nothing can be fed after this.

        If the order engine was told wrongly of some message's session, return what a new reading needs.
        """
        self._linker = None
        return self.sessions.settle(self.index)

    def _said(self, facts: Facts) -> Said:
        is_throttling = any(facts.get(name) in codes for name, codes in THROTTLING.items())
        return Said(
            sys.intern(facts.reason()),
            sys.intern(trade_words(facts, self.options.instruments)),
            is_throttling,
        )

    def ordered_sessions(self) -> list[Session]:
        """Return the sessions in order of first appearance. A session's place here is its public ID."""
        members = sorted(
            self.sessions.members.items(), key=lambda item: self.reading.connections[item[0]].first
        )
        return list(dict.fromkeys(member.session for _, member in members))

    def session_ids(self) -> tuple[Ints, Ints]:
        """Return the public IDs, by connection and by the sessions' own indexes."""
        numbers = {session: number for number, session in enumerate(self.ordered_sessions())}
        by_index = np.array([*(numbers.get(session, -1) for session in self.sessions.all), -1], np.int64)
        by_connection = np.full(len(self.reading.connections) + 1, -1, np.int64)
        for connection, member in self.sessions.members.items():
            by_connection[connection] = numbers[member.session]
        return by_connection, by_index

    def session_labels(self) -> dict[int, str]:
        """Return the labels of the sessions that have one, by public ID."""
        return {
            number: session.label for number, session in enumerate(self.ordered_sessions()) if session.label
        }

    def connections_of(self, session: Session) -> list[int]:
        return sorted(member.connection for member in session.members)

    def venue(self, connection: int) -> tuple[str | None, str]:
        """Return the venue of a connection's session, and the evidence."""
        if self.options.venue:
            return self.options.venue, "--venue"
        member = self.sessions.members[connection]
        gateway = self.reading.connections[connection].addresses[member.client_side ^ 1]
        return self.venues.verdict(self.connections_of(member.session), gateway)


def analyse(read: Callable[[Hindsight], Analysis]) -> Analysis:
    """Have the capture read until every message was in its right session: once, as a rule.

    `read` makes an analysis with the hindsight that it is given, and feeds it the whole capture.
    """
    hindsight = NO_HINDSIGHT
    while True:
        analysis = read(hindsight)
        if (learnt := analysis.finish()) is None:
            return analysis
        hindsight = learnt
        del analysis  # Its tables must go before the next reading makes its own.
