"""How a question becomes passes over a source.

There are three plans. A *stream* filters messages as they are read. A *look-up* keeps only the messages of a
few named orders, and analyses those. The third plan *analyses* the whole capture, and that result is kept for
later questions. It is all that an engine remembers: whatever else a question learns is in its answer.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ilinkdissect.decode.envelope import Coded
from ilinkdissect.engine.blocks import Block, BlockContext
from ilinkdissect.engine.decoders import Decoders
from ilinkdissect.engine.matching import Matcher, order_texts
from ilinkdissect.engine.sources import MarketPass, MessageSource, Pass
from ilinkdissect.engine.warnings import Warnings
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.secret_key import SecretKey
from ilinkdissect.model.selection import Selection
from ilinkdissect.query.times import parse_time
from ilinkdissect.store.batch import Batch, concatenate, merged, without_market
from ilinkdissect.store.reading import MarketUse, Progress, Reading
from ilinkdissect.wire.columns import MessageCol

# A plain stream needs no analysis, and starts sooner without it. So each plan imports its own.
if TYPE_CHECKING:
    from ilinkdissect.analysis.lookup.window import Lookup
    from ilinkdissect.analysis.market.market_data import MarketData
    from ilinkdissect.analysis.pipeline import Options
    from ilinkdissect.analysis.sessions.tracker import Hindsight
    from ilinkdissect.engine.analysed import AnalysedCapture
    from ilinkdissect.results.annotation import Annotator
    from ilinkdissect.results.trees import Context

BLOCK_SIZE = 4096  # messages


class MessageStream:
    """The answer that is messages. Iterate over it once; `warnings` covers what has been read so far."""

    def __init__(self, passes: Iterator[tuple[Warnings, Iterator[Block]]], warnings: Warnings) -> None:
        self.warnings = warnings
        self._passes = passes

    def __iter__(self) -> Iterator[Block]:
        for warnings, blocks in self._passes:
            self.warnings = warnings
            yield from blocks


class Engine:
    """Answers questions about one source. It is for one thread."""

    def __init__(
        self,
        source: MessageSource,
        decoders: Decoders,
        venue: str | None = None,
        zone: tzinfo = UTC,
        progress: Progress | None = None,
        notes: Sequence[str] = (),
        secret_keys: Sequence[SecretKey] = (),
    ) -> None:
        """`notes` say what is wrong with the side files, and are among the warnings of every answer."""
        self.source = source
        self.decoders = decoders
        self.decoder = decoders.decoder
        self.instruments = decoders.instruments
        self.venue = venue
        self.zone = zone
        self.progress = progress
        self.notes = notes
        self.secret_keys = secret_keys
        self._analysed: AnalysedCapture | None = None
        self._skipped: Mask | None = None

    def with_source(self, source: MessageSource) -> "Engine":
        """Return a new engine, which has this one's options."""
        return Engine(
            source, self.decoders, self.venue, self.zone, self.progress, self.notes, self.secret_keys
        )

    def skipping(self, messages: Mask) -> "Engine":
        """Return an engine that knows what this one does, but whose look-ups pass over some messages."""
        other = copy(self)
        other._skipped = messages
        return other

    @property
    def files(self) -> list[str]:
        return [file.name for file in self.source.inputs]

    @property
    def has_two_clocks(self) -> bool:
        return self.source.has_two_clocks

    @property
    def has_market(self) -> bool:
        """Tell whether market data was asked for."""
        return bool(self.decoder.catalog.market)

    @cached_property
    def market(self) -> "MarketData | None":
        if not self.has_market:
            return None
        from ilinkdissect.analysis.market.market_data import MarketData

        return MarketData(self.read_market, self.decoder.catalog.market, self.instruments)

    def read(self, is_live: bool = False, market: MarketUse = MarketUse.NONE) -> Pass:
        reading, batches = self.source.read(self.decoder, self.progress, is_live, market)
        if is_live and self.source.has_pipe and self.market:  # It can't be read again for the definitions.
            batches = self.market.learning(batches)
        return reading, batches

    def read_market(self) -> MarketPass:
        """Begin a pass over the market data alone. It needs `has_market`."""
        return self.source.read_market(self.decoder, self.progress)

    def warnings_of(self, reading: Reading | None, caveat: str | None = None) -> Warnings:
        of_market = self.market.warnings if self.market else ()
        return Warnings(self.source.inputs, self.notes, reading, caveat, False, self.has_market, of_market)

    # Selections.

    def time(self, given: int | str) -> int:
        return given if isinstance(given, int) else parse_time(given, self.zone, self.source.start)

    def ending_by(self, selection: Selection, at: int | str | None) -> Selection:
        """Return the selection with the earlier of its own end and `at`, so that both hold."""
        moment = None if at is None else self.time(at)
        end = None if selection.end is None else self.time(selection.end)
        if moment is None or (end is not None and end <= moment):
            return selection
        return replace(selection, end=at)

    def matcher(self, selection: Selection) -> Matcher:
        matcher = Matcher(selection, self.decoder, self.time)
        if matcher.filter and matcher.filter.needs_analysis:
            matcher.analysed = self.analysed(matcher.filter.needs_checks).filter_columns
        return matcher

    # Analyses.

    def _options(self, checks: bool = False, until: int | None = None) -> "Options":
        from ilinkdissect.analysis.pipeline import Options

        rules = self.decoders.rules if checks else None
        return Options(
            rules=rules,
            instruments=self.instruments,
            venue=self.venue,
            until=until,
            secret_keys=self.secret_keys,
            market=self.market if self.source.is_complete else None,
        )

    def analysed(self, checks: bool = False) -> "AnalysedCapture":
        """Return the analysis of the whole capture, which is kept. Findings and trees need the `checks`."""
        if self._analysed is None or (checks and not self._analysed.has_checks):
            self._analysed = None  # Its tables must go before the next ones are made.
            self._analysed, _ = self.analyse(checks)
        return self._analysed

    def analyse(
        self, checks: bool, until: int | None = None, matcher: Matcher | None = None
    ) -> "tuple[AnalysedCapture, Mask | None]":
        """Analyse the whole capture afresh. In the same pass, find the messages that a matcher accepts."""
        from ilinkdissect.analysis.orders.orders import Orders
        from ilinkdissect.analysis.pipeline import Analysis, analyse
        from ilinkdissect.engine.analysed import AnalysedCapture

        options = self._options(checks, until)
        matches: list[Mask] = []

        def read(hindsight: "Hindsight") -> Analysis:
            reading, batches = self.read(market=MarketUse.GAPS if checks else MarketUse.NONE)
            analysis = Analysis(self.decoder, reading, options, hindsight)
            envelope = self.decoders.envelope(reading)
            matches.clear()

            def matched(batch: Batch) -> Batch:
                if matcher:
                    matches.append(matcher.matches(batch, envelope))
                return batch

            analysis.feed_all(map(matched, batches))
            return analysis

        analysis = analyse(read)
        analysed = AnalysedCapture(analysis, Orders(analysis), self.decoders)
        return analysed, _joined(matches) if matcher else None

    def analysed_nothing(self, checks: bool) -> "AnalysedCapture":
        """Return the analysis of no messages. Its tables have their keys, and nothing is read for them."""
        from ilinkdissect.analysis.orders.orders import Orders
        from ilinkdissect.analysis.pipeline import Analysis
        from ilinkdissect.engine.analysed import AnalysedCapture

        analysis = Analysis(self.decoder, self._unread(), self._options(checks))
        analysis.finish()
        return AnalysedCapture(analysis, Orders(analysis), self.decoders)

    def matches(self, matcher: Matcher) -> Mask:
        """Read the capture, and tell for each message whether the matcher accepts it."""
        reading, batches = self.read()
        envelope = self.decoders.envelope(reading)
        return _joined([matcher.matches(batch, envelope) for batch in batches])

    def look_up(self, selection: Selection, until: int | None = None) -> "Lookup":
        from ilinkdissect.analysis.lookup.window import look_up

        options = self._options(until=until)._replace(keeps_steps=True)
        order_ids = order_texts(selection)
        read: Callable[[], Pass] = partial(self.source.read_unmasked, self.decoder, self.progress)
        if any("*" in text for text in (*order_ids, *selection.clordids)):  # It may match only once masked.
            read = self.read
        if self._skipped is not None:
            read = partial(_without, read, self._skipped)
        found = look_up(self.decoder, read, order_ids, selection.clordids, options)
        if found.may_hold_quotes:
            self._add_stories(found, selection, until)
        return found

    def _add_stories(self, found: "Lookup", selection: Selection, until: int | None) -> None:
        from ilinkdissect.engine.quote_lookup import add_stories, leave_untold

        if not self.source.is_complete:
            leave_untold(found)
        elif until is None:
            add_stories(found, selection, self.analysed, self.read)
        else:
            add_stories(found, selection, lambda: self.analyse(False, until)[0], self.read)

    # Messages.

    def messages(
        self,
        selection: Selection,
        *,
        is_live: bool = False,
        has_trees: bool = False,
        found: "Lookup | None" = None,
    ) -> MessageStream:
        """Raise a selection's mistake now, but read nothing more until the first block is asked for.

        `has_trees` says that trees will be wanted. `found` is the look-up, if it has been done already.
        """
        matcher = self.matcher(selection)

        def begin() -> Iterator[tuple[Warnings, Iterator[Block]]]:
            if selection.names_orders:
                yield self._looked_up(found or self.look_up(selection), selection, matcher)
            else:
                yield self._streamed(matcher, is_live, has_trees)

        return MessageStream(begin(), self.warnings_of(None))

    def prepare_columns(self, names: Sequence[str]) -> None:
        """Analyse the capture now if a column will need that, since a streamed pipe can't be read again."""
        if names and self.decoders.columns(tuple(names)).needs_orders:
            self.analysed()

    def block(self, reading: Reading, batch: Batch) -> Block:
        """Return some messages of a reading as a block."""
        return Block(self._context(reading), batch)

    def empty_block(self) -> Block:
        """Return a block without messages, which still knows its columns."""
        context = BlockContext(
            self.decoders, self._unread(), self._annotate, lambda: np.zeros(0, np.int64), self._order_column
        )
        return Block(context, concatenate([]))

    def _unread(self) -> Reading:
        catalog = self.decoder.catalog
        return Reading(self.source.inputs, catalog.templates, catalog.data_tags, False)

    def _context(self, reading: Reading) -> BlockContext:
        """The first tree, or the first `session.id`, has the whole capture analysed."""
        return BlockContext(
            self.decoders, reading, self._annotate, lambda: self.analysed().session_ids(), self._order_column
        )

    def _order_column(self, key: str, messages: Ints) -> Coded:
        """It holds from an order's first message on, so only the whole capture can tell it."""
        return self.analysed().order_keys.column(key, messages) if len(messages) else (messages, str)

    def _annotate(self, batch: Batch) -> "list[Context]":
        return self.analysed(checks=True).annotator.contexts(batch, batch.messages[:, MessageCol.ID])

    def _looked_up(
        self, found: "Lookup", selection: Selection, matcher: Matcher
    ) -> tuple[Warnings, Iterator[Block]]:
        indexes = found.batch.messages[:, MessageCol.ID].copy()

        @cache
        def annotator() -> "Annotator":
            from ilinkdissect.results.annotation import Annotator

            return Annotator(found.analysis, self.decoders.rules)

        def annotate(batch: Batch) -> "list[Context]":
            told = annotator().contexts(batch, indexes.searchsorted(batch.messages[:, MessageCol.ID]))
            rows = np.flatnonzero([context.rests_on_others for context in told])
            if len(rows) and self.source.is_complete:  # Other orders may show their venue.
                for row, context in zip(rows.tolist(), self._annotate(batch.view(rows)), strict=True):
                    told[row] = context
            return told

        reading, messages = found.analysis.reading, found.messages()
        if self.has_market:
            reading, public = self.public_messages(found, selection)
            messages = merged(messages, public)
        context = BlockContext(
            self.decoders, reading, annotate, lambda: found.analysis.session_ids()[0], self._order_column
        )
        if found.stories:  # The look-up's own analysis has not seen a story's messages.
            context = self._context(reading)
        blocks = _selected_blocks([messages], matcher, context)
        return self.warnings_of(reading, found.caveat), blocks

    def public_messages(self, found: "Lookup", selection: Selection) -> tuple[Reading, Batch]:
        """Read the capture again, for the market data messages that bear the looked-up orders' IDs."""
        from ilinkdissect.analysis.lookup.market_messages import bearing

        reading, batches = self.read(market=MarketUse.MESSAGES)
        return reading, bearing(self.decoder, batches, public_order_ids(found, selection))

    def _streamed(self, matcher: Matcher, is_live: bool, has_trees: bool) -> tuple[Warnings, Iterator[Block]]:
        is_piped = self.source.has_pipe
        if has_trees and not is_piped:  # A request's venue may show only in a later message.
            self.analysed(checks=True)
        if matcher.screens_unmasked and not (is_piped or self.has_market):
            reading, batches = self.source.read_unmasked(self.decoder, self.progress)
            batches = map(self.decoder.blank_strays, matcher.pooled(batches))
        else:
            reading, batches = self.read(is_live, MarketUse.MESSAGES)
            batches = batches if is_piped else matcher.pooled(batches)
        context = self._context(reading)
        if is_piped and has_trees:
            context, batches = self._analysing_on_the_way(reading, batches)
        return self.warnings_of(reading), _selected_blocks(batches, matcher, context)

    def _analysing_on_the_way(
        self, reading: Reading, batches: Iterable[Batch]
    ) -> tuple[BlockContext, Iterator[Batch]]:
        """A pipe's trees are annotated from what has been read so far, so that each comes at once."""
        from ilinkdissect.analysis.pipeline import Analysis
        from ilinkdissect.results.annotation import Annotator

        analysis = Analysis(self.decoder, reading, self._options(checks=True))
        annotator = Annotator(analysis, self.decoders.rules)

        def fed() -> Iterator[Batch]:
            for batch in batches:
                analysis.feed(without_market(batch) if self.has_market else batch)
                yield batch

        def annotate(batch: Batch) -> "list[Context]":
            return annotator.contexts(batch, batch.messages[:, MessageCol.ID])

        def session_ids() -> Ints:
            return analysis.session_ids()[0]

        return BlockContext(self.decoders, reading, annotate, session_ids, self._order_column), fed()


def public_order_ids(found: "Lookup", selection: Selection) -> list[int]:
    from ilinkdissect.analysis.lookup.market_messages import public_ids
    from ilinkdissect.analysis.lookup.window import order_keys

    return public_ids(found.orders, found.is_chosen, order_keys(order_texts(selection)))


def _without(read: Callable[[], Pass], skipped: Mask) -> Pass:
    reading, batches = read()
    is_skipped = np.append(skipped, False)  # The last is for any message that a growing file has gained.
    kept = (
        batch.view(np.flatnonzero(~is_skipped.take(batch.messages[:, MessageCol.ID], mode="clip")))
        for batch in batches
    )
    return reading, filter(len, kept)


def _joined(masks: list[Mask]) -> Mask:
    return np.concatenate(masks) if masks else np.zeros(0, np.bool_)


def _selected_blocks(batches: Iterable[Batch], matcher: Matcher, context: BlockContext) -> Iterator[Block]:
    for batch in batches:
        selected = matcher.narrow(batch, context.envelope)
        for start in range(0, len(selected), BLOCK_SIZE):
            yield Block(context, selected.view(slice(start, start + BLOCK_SIZE)))
