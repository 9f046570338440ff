"""One pass over a capture: each batch goes through the same steps, and the results stay in an `Analysis`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ilinkdissect.analysis.copies import DropCopies
from ilinkdissect.analysis.index import Index
from ilinkdissect.analysis.operators import OperatorNumbers
from ilinkdissect.analysis.orders.client_rejects import ClientRejects
from ilinkdissect.analysis.orders.columns import ScopeRow
from ilinkdissect.analysis.orders.linker import Linker
from ilinkdissect.analysis.orders.notes import Notes
from ilinkdissect.analysis.orders.spellings import Spellings
from ilinkdissect.analysis.orders.tables import OrderTables
from ilinkdissect.analysis.quoted import QuotedMessages
from ilinkdissect.analysis.quotes import has_quote_messages
from ilinkdissect.analysis.sessions import Session
from ilinkdissect.analysis.sessions.tracker import Hindsight, Sessions
from ilinkdissect.analysis.timestamps import Timestamps
from ilinkdissect.analysis.venues.evidence import Venues
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.events import EventReader, Events
from ilinkdissect.decode.facts import FactReader
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.fields import Rule
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.secret_key import SecretKey
from ilinkdissect.native.second_core import Job, SecondCore
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.stream_numbers import other_side

if TYPE_CHECKING:
    from ilinkdissect.analysis.findings.checks import Checks
    from ilinkdissect.analysis.market.market_data import MarketData
    from ilinkdissect.analysis.quotes.quotes import Quotes
    from ilinkdissect.analysis.quotes.tracker import QuoteTracker

NO_HINDSIGHT = Hindsight()
NO_SESSION = -1


class Options(NamedTuple):
    """What a question asks of the analysis, beyond sessions and orders."""

    rules: Sequence[Rule] | None = None  # None skips the checks that only findings and trees need
    instruments: Mapping[int, Instrument] = {}
    venue: str | None = None  # as the user gave it; it overrules the evidence
    until: int | None = None  # Events after this time change no order and no quote.
    keeps_steps: bool = False  # Keep each order's state after each of its messages, for a timeline.
    secret_keys: Sequence[SecretKey] = ()  # to check the signatures of refused logons
    market: "MarketData | None" = None  # if it was asked for; it is read apart, when a result needs it


class Prepared(NamedTuple):
    """A batch that is ready for the order engine."""

    batch: Batch
    events: Events
    first: int  # the number of its first message
    scopes: Ints  # as `ScopeRow` describes them
    is_whole: bool  # A look-up's batch has only some of the capture's messages.


class Analysis:
    """One reading of a capture, and all that is kept of it. Feed it every batch, and then call `finish`.

    Messages are numbered from 0 in the order that they are fed, and every table names them by that number.
    """

    def __init__(
        self, decoder: Decoder, reading: Reading, options: Options, hindsight: Hindsight = NO_HINDSIGHT
    ) -> None:
        self.decoder = decoder
        self.reading = reading
        self.options = options
        self.events = EventReader(decoder)
        self.facts = FactReader(decoder)

        self.index = Index()
        self.operators = OperatorNumbers(decoder)
        self.timestamps = Timestamps()
        self.venues = Venues(decoder)
        self.sessions = Sessions(reading.connections, self.facts, self.venues.segments, hindsight)
        self.checks = _checks(decoder, options.rules)
        self.tables = OrderTables(options.keeps_steps)
        self.spellings = Spellings(self.tables, options.instruments)
        self.said = QuotedMessages(decoder, options.instruments, has_trades=self.checks is not None)
        self.copies = DropCopies(decoder)
        self._client_rejects = ClientRejects()
        self._linker: Linker | None = Linker(self.tables, options.until)
        self._first_link = 0  # of the batch that was linked last
        self._quote_tracker: QuoteTracker | None = None
        self.quotes: Quotes | None = None  # set by `finish`, if the capture has quote messages

    def feed(self, batch: Batch) -> None:
        """Analyse the next batch."""
        if len(batch) and self._linker:
            prepared = self._prepare(batch, None)
            self._link(prepared)
            for job in self._after_linking(prepared):
                job()

    def feed_all(self, batches: Iterable[Batch], is_linked: Mask | None = None) -> None:
        """Like `feed` for each, but the engines take one batch on a second core while the next is read.

        So a batch's bytes must outlast the two batches that follow it. `is_linked` covers all the batches.
        Messages outside it tell only of their session, its venue, and whether it quotes.
        """
        previous: Prepared | None = None
        with SecondCore() as core:
            for batch in filter(len, batches):
                prepared = self._prepare(batch, is_linked)
                core.wait()
                core.start([*self._after_linking(previous), partial(self._link, prepared)])
                previous = prepared
            core.wait()
        for job in self._after_linking(previous):
            job()

    def _prepare(self, batch: Batch, is_linked: Mask | None) -> Prepared:
        """Do all that comes before the order engine. It may be busy, so its tables are not touched."""
        first = self.index.count

        # Reduce every message to an event, and note when and where it was.
        events = self.events.read(batch)
        kinds, flagged = events.messages[:, EventCol.KIND], events.messages[:, EventCol.IS_REPLAY]
        self.index.extend(batch, kinds, flagged, self.operators.of_batch(batch, events.messages))
        self.timestamps.keep_holds(events.messages, first)

        # Venues come before sessions, because its market segment is part of a session's identity.
        self.venues.feed(batch, events.messages, len(self.reading.connections))
        is_last = self.reading.is_finished and (is_linked is None or len(is_linked) == self.index.count)
        sessions, epochs = self.sessions.feed(batch, events.messages, first, is_last)

        if self.checks:
            self.checks.feed(batch, events, first, epochs)

        self.spellings.feed(batch, events)
        self.copies.feed(batch, events.messages, first)
        if is_linked is not None:
            is_fed = is_linked[first : first + len(batch)] | (kinds == EventKind.QUOTE)
            sessions = np.where(is_fed, sessions, NO_SESSION)
        scopes = np.array([sessions, epochs, self.index["time"][first:]])
        # A reject that the client sent refuses no request, so the engine passes over it.
        client_rejects = self._client_rejects.find(batch, kinds, first)
        scopes[ScopeRow.SESSION, client_rejects] = NO_SESSION
        return Prepared(batch, events, first, scopes, is_whole=is_linked is None)

    def _link(self, prepared: Prepared) -> None:
        """The order engine finds each event's order and applies it."""
        assert self._linker is not None
        self._first_link = self.tables.links.count
        self._linker.feed(prepared.batch.data, prepared.events, prepared.first, prepared.scopes)

    def _after_linking(self, prepared: Prepared | None) -> list[Job]:
        """Use what the order engine made of a batch. Return the quote engine's work on it, if any."""
        if prepared is None:
            return []
        batch, events, first, scopes, is_whole = prepared

        # The batch's bytes are about to go, so keep the words of the messages that the engine remarked on.
        self.said.keep(batch, first, Notes(self.tables, self.index).messages_with_reasons(first))

        # A quote's state needs every quote message, which a look-up does not keep.
        if not is_whole or (tracker := self._tracker_for(batch, first)) is None:
            return []
        self.timestamps.keep_of_quotes(events.messages, first)
        return tracker.prepare(batch, events, first, scopes, self._first_link)

    def _tracker_for(self, batch: Batch, first: int) -> "QuoteTracker | None":
        """Return the quote engine, which starts at the first batch that has a quote message."""
        kinds = self.index["kind"][first : first + len(batch)]
        if self._quote_tracker is None and has_quote_messages(batch, kinds):
            from ilinkdissect.analysis.quotes.tracker import QuoteTracker

            self._quote_tracker = QuoteTracker(self, self.options.instruments, self.options.until)
        return self._quote_tracker

    def finish(self) -> Hindsight | None:
        """Settle the sessions and quotes, and free the look-up tables. Nothing can be fed after this.

        If the order engine was told wrongly of some message's session, return what a new reading needs.
        """
        self._linker = None
        hindsight = self.sessions.settle(self.index)
        if self._quote_tracker and hindsight is None:
            self.quotes = self._quote_tracker.finish()
        self._quote_tracker = None
        return hindsight

    def quote_requests(self) -> Ints | None:
        """Return the quote engine's requests, even while it reads, or None if it never started."""
        if self._quote_tracker:
            return self._quote_tracker.requests()
        return self.quotes.requests if self.quotes else None

    def session_ids(self) -> tuple[Ints, Ints]:
        """Return the public IDs, by connection and by the sessions' own indexes."""
        numbers = {session: number for number, session in enumerate(self.sessions.in_order())}
        # Each array has one more place, so that an index of -1 finds NO_SESSION.
        ids = [numbers.get(session, NO_SESSION) for session in self.sessions.all]
        by_index = np.array([*ids, NO_SESSION], np.int64)
        by_connection = np.full(len(self.reading.connections) + 1, NO_SESSION, np.int64)
        for connection, member in self.sessions.members.items():
            by_connection[connection] = numbers[member.session]
        return by_connection, by_index

    def session_labels(self) -> dict[int, str]:
        """Return the labels of the sessions that have one, by public ID."""
        return {
            number: session.label for number, session in enumerate(self.sessions.in_order()) if session.label
        }

    def connections_of(self, session: Session) -> list[int]:
        return sorted(member.connection for member in session.members)

    def venue(self, connection: int) -> tuple[str | None, str]:
        """Return the venue of a connection's session, and the evidence."""
        if self.options.venue:
            return self.options.venue, "--venue"
        member = self.sessions.members[connection]
        gateway = self.reading.connections[connection].addresses[other_side(member.client_side)]
        return self.venues.verdict(self.connections_of(member.session), gateway)


def _checks(decoder: Decoder, rules: Sequence[Rule] | None) -> "Checks | None":
    if rules is None:
        return None
    from ilinkdissect.analysis.findings.checks import Checks  # A look-up need not pay for its imports.

    return Checks(decoder, rules)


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
