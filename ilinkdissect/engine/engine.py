"""How a question becomes readings of the capture: a stream, a look-up, or a study of the whole."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo
from functools import cache, cached_property

import numpy as np

from ilinkdissect.analysis.lookup.window import Lookup, look_up, order_keys, wire_text
from ilinkdissect.analysis.one_way import one_way_warnings
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.pipeline import Analysis, Options, analyse
from ilinkdissect.analysis.sessions.tracker import Hindsight
from ilinkdissect.api.messages import Block
from ilinkdissect.decode.envelope import Envelope
from ilinkdissect.engine.matching import Matcher
from ilinkdissect.engine.study import Study
from ilinkdissect.engine.toolkit import Origin, Toolkit
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.errors import InputError
from ilinkdissect.model.selection import Selection
from ilinkdissect.query.times import parse_time
from ilinkdissect.results.annotation import Annotator
from ilinkdissect.results.columns import Chosen
from ilinkdissect.results.trees import Context
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.merge import first_time
from ilinkdissect.store.batch import Batch, concatenate
from ilinkdissect.store.reading import Progress, Reading
from ilinkdissect.wire.columns import NO_TIME, MessageCol

BLOCK_SIZE = 4096


class Engine:
    reads_everything = True  # A reading gives every message of the capture.

    def __init__(
        self,
        inputs: list[Input],
        toolkit: Toolkit,
        venue: str | None,
        zone: tzinfo,
        hardware_time: bool,
        progress: Progress | None,
    ) -> None:
        self.inputs = inputs
        self.toolkit = toolkit
        self.zone = zone
        self.hardware_time = hardware_time
        self.progress = progress
        self.decoder = toolkit.decoder
        self.options = Options(instruments=toolkit.instruments, venue=venue)
        self.reading: Reading | None = None  # the latest
        self.caveat: str | None = None
        self.has_matched = True  # the last selection in the whole capture, even if it gave no rows
        self._study: Study | None = None

    def read(self, is_live: bool = False) -> tuple[Reading, Iterable[Batch]]:
        """Begin a reading. Unless it is live, a pipe is copied, so that it can be read again."""
        if not is_live:
            self._keep_pipes()
        self.reading = self.new_reading()
        return self.reading, self.reading.batches(self.progress, is_live)

    def new_reading(self) -> Reading:
        catalog = self.decoder.catalog
        reading = Reading(self.inputs, catalog.templates, catalog.data_tags, self.hardware_time)
        reading.mask = self.decoder.blank_strays
        return reading

    def one_way_warnings(self) -> list[str]:
        return one_way_warnings(self.reading) if self.reading else []

    def no_messages(self) -> Block:
        origin = Origin(self.toolkit, self.new_reading(), lambda _: Context(), lambda: np.zeros(0, np.int64))
        return Block(origin, concatenate([]))

    def _keep_pipes(self) -> None:
        for file in self.inputs:
            if file.pipe:
                file.pipe.keep()

    @cached_property
    def start(self) -> int:
        self._keep_pipes()
        times = []
        for file in self.inputs:
            try:
                times.append(first_time(file))
            except InputError:
                if len(self.inputs) == 1:  # Otherwise the reading itself deals with it.
                    raise
        return min((time for time in times if time is not None and time != NO_TIME), default=0)

    def time(self, given: int | str) -> int:
        return given if isinstance(given, int) else parse_time(given, self.zone, lambda: self.start)

    def matcher(self, selection: Selection) -> Matcher:
        matcher = Matcher(selection, self.decoder, self.time)
        if matcher.filter and matcher.filter.needs_analysis:
            matcher.analysed = self.study(checks=True).analysed
        return matcher

    def study(self, checks: bool = False) -> Study:
        """Return the analysis of the whole capture, which is kept. `checks` is what findings need besides."""
        if self._study is None or (checks and self._study.analysis.checks is None):
            self._study = None
            self._study = self._analyse(
                self.options._replace(rules=self.toolkit.rules if checks else None), None
            )[0]
        return self._study

    def _analyse(self, options: Options, matcher: Matcher | None) -> tuple[Study, Chosen]:
        masks: list[Mask] = []

        def read(hindsight: Hindsight) -> Analysis:
            reading, batches = self.read()
            analysis = Analysis(self.decoder, reading, options, hindsight)
            envelope = self.envelope(reading)
            masks[:] = [np.zeros(0, np.bool_)]
            for batch in batches:
                analysis.feed(batch)
                if matcher:
                    masks.append(matcher.matches(batch, envelope))
            return analysis

        study = Study(analyse(read), self.toolkit.rules)
        return study, Chosen(messages=np.concatenate(masks) if matcher else None)

    def envelope(self, reading: Reading) -> Envelope:
        return Envelope(self.decoder.catalog, [file.name for file in reading.inputs], reading.connections)

    def look_up(self, selection: Selection, until: int | None = None) -> Lookup:
        options = self.options._replace(keeps_steps=True, until=until)
        found = look_up(self.decoder, self.read, order_texts(selection), selection.clordids, options)
        self.reading, self.caveat = found.analysis.reading, found.caveat
        return found

    def whole(
        self, selection: Selection, checks: bool = False, until: int | None = None
    ) -> tuple[Study, Chosen]:
        """Study the whole capture, and work out what the selection comes to in it."""
        matcher = self.matcher(selection)
        if until is None and (not matcher.filter or matcher.analysed):
            study, chosen = self.study(checks), Chosen()
            if matcher.filter:
                reading, batches = self.read()
                masks = [matcher.matches(batch, self.envelope(reading)) for batch in batches]
                chosen = Chosen(messages=np.concatenate([np.zeros(0, np.bool_), *masks]))
        else:
            options = self.options._replace(rules=self.toolkit.rules if checks else None, until=until)
            study, chosen = self._analyse(options, matcher)
        if matcher.times and not matcher.filter:
            times = study.analysis.index["time"]
            chosen = Chosen(None, (times >= matcher.times[0]) & (times <= matcher.times[1]), matcher.times)
        if selection.names_orders:
            chosen = narrowed(study.orders, chosen._replace(orders=named(study.orders, selection)))
        self.has_matched = all(mask is None or mask.any() for mask in (chosen.orders, chosen.messages))
        return study, chosen

    def some(self, selection: Selection, until: int | None = None) -> tuple[Orders, Chosen, Lookup | None]:
        """Like `whole`, but a look-up is enough if the selection names orders."""
        if not selection.names_orders:
            study, chosen = self.whole(selection, until=until)
            return study.orders, chosen, None
        matcher = self.matcher(selection)
        found = self.look_up(selection, until)
        messages = matcher.matches(found.batch, self.envelope(found.analysis.reading)) if matcher else None
        chosen = Chosen(
            found.is_chosen,
            messages,
            None if matcher.filter else matcher.times,
            found.batch.messages[:, MessageCol.ID],
        )
        return found.orders, narrowed(found.orders, chosen), found

    def blocks(self, selection: Selection, is_live: bool, has_trees: bool) -> Iterator[Block]:
        matcher = self.matcher(selection)  # A mistake is raised now, not at the first block.
        return (
            self._looked_up(selection, matcher)
            if selection.names_orders
            else self._streamed(matcher, is_live, has_trees)
        )

    def _looked_up(self, selection: Selection, matcher: Matcher) -> Iterator[Block]:
        found = self.look_up(selection)
        ids = found.batch.messages[:, MessageCol.ID].copy()
        annotator = cache(lambda: Annotator(found.analysis, self.toolkit.rules))

        def context(batch: Batch) -> Context:
            message = int(batch.messages[0, MessageCol.ID])
            told = annotator().context(batch, int(ids.searchsorted(message)))
            if told.rests_on_others and self.reads_everything:  # Other orders may show this one's venue.
                return self.study(checks=True).annotator.context(batch, message)
            return told

        origin = Origin(
            self.toolkit, found.analysis.reading, context, lambda: found.analysis.session_ids()[0]
        )
        yield from in_blocks(origin, matcher.narrow(found.batch.view(found.rows()), origin.envelope))

    def _streamed(self, matcher: Matcher, is_live: bool, has_trees: bool) -> Iterator[Block]:
        is_piped = any(file.pipe for file in self.inputs)
        if has_trees and not is_piped:  # A request's venue may show only in a later message.
            self.study(checks=True)
        reading, batches = self.read(is_live)
        # A pipe's trees are annotated from what has been read so far, so that each comes at once.
        running = None
        if has_trees and is_piped:
            options = self.options._replace(rules=self.toolkit.rules)
            running = Annotator(Analysis(self.decoder, reading, options), self.toolkit.rules)

        def context(batch: Batch) -> Context:
            annotator = running or self.study(checks=True).annotator
            return annotator.context(batch, int(batch.messages[0, MessageCol.ID]))

        def sessions() -> Ints:
            return (running or self.study()).analysis.session_ids()[0]

        origin = Origin(self.toolkit, reading, context, sessions)
        if not is_piped:
            batches = matcher.pooled(batches)
        for batch in batches:
            if running:
                running.analysis.feed(batch)
            yield from in_blocks(origin, matcher.narrow(batch, origin.envelope))


def order_texts(selection: Selection) -> list[str]:
    return [str(order_id).strip() for order_id in selection.order_ids]


def named(orders: Orders, selection: Selection) -> Mask:
    return orders.named(order_keys(order_texts(selection)), list(map(wire_text, selection.clordids)))


def narrowed(orders: Orders, chosen: Chosen) -> Chosen:
    """With both orders and a filter, a message counts only if it is of those orders."""
    if chosen.messages is None or chosen.orders is None:
        return chosen
    return chosen._replace(messages=chosen.messages & orders.messages_of(chosen.orders))


def in_blocks(origin: Origin, batch: Batch) -> Iterator[Block]:
    return (
        Block(origin, batch.view(slice(start, start + BLOCK_SIZE)))
        for start in range(0, len(batch), BLOCK_SIZE)
    )
