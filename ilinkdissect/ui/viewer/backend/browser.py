"""A capture that is looked through while it is read."""

from collections.abc import Callable, Iterator, Sequence
from datetime import tzinfo
from functools import cache, cached_property
from threading import Lock
from typing import NamedTuple, NoReturn, TypeVar

import numpy as np

from ilinkdissect.analysis.lookup.window import order_keys
from ilinkdissect.decode.envelope import kinds
from ilinkdissect.decode.rules import RuleChecker
from ilinkdissect.engine.blocks import Block, BlockContext
from ilinkdissect.engine.decoders import Decoders
from ilinkdissect.engine.engine import BLOCK_SIZE, Engine
from ilinkdissect.engine.matching import Matcher, order_texts
from ilinkdissect.engine.sources import StoredMessages
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.model.errors import Error, UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Table
from ilinkdissect.model.tree import Node
from ilinkdissect.query.times import parse_time, parse_zone
from ilinkdissect.results.annotation import broken_rules
from ilinkdissect.results.trees import Context
from ilinkdissect.store.batch import Batch
from ilinkdissect.ui.viewer.backend import completion, following
from ilinkdissect.ui.viewer.backend.analysed import FlaggedCapture
from ilinkdissect.ui.viewer.backend.captions import Captions
from ilinkdissect.ui.viewer.backend.extracts import Extract, engine_for_task
from ilinkdissect.ui.viewer.backend.listing import Everything, Listing, Story
from ilinkdissect.ui.viewer.backend.loader import Loader
from ilinkdissect.ui.viewer.backend.tasks import Task, TaskPool
from ilinkdissect.wire.columns import NO_TIME, MessageCol

T = TypeVar("T")
PATIENCE = 0.3  # seconds that closing waits for the tasks


class Rate(NamedTuple):
    """The capture's time in equal slices."""

    edges: list[int]
    counts: list[int]  # of messages; an estimate in a large capture
    incidents: list[int]  # how many began in each


class Browser:
    """Its methods are for one thread, and return at once. Anything slow comes as a task or a listing."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.pool = TaskPool()
        self._catalog = self.engine.decoder.catalog
        self.loader = Loader(self.engine, self.pool)
        self._checking = Lock()  # An export of trees checks rules too.
        self.everything: Listing = Everything(self.loader.spill)
        self._context = self._new_context(self.engine.decoders)

    def close(self) -> None:
        if self.pool.stop(PATIENCE):
            self.loader.spill.close()

    def stop_reading(self) -> None:
        """What has been read is kept, and analysed."""
        if self.loader.is_live:
            self.engine.source.stop()
        else:
            self.loader.loading.cancel()

    @property
    def analysed(self) -> FlaggedCapture | None:
        return self.loader.analysed

    @property
    def zones(self) -> list[tzinfo]:
        """The capture's own first."""
        zones = [self.engine.zone, parse_zone("UTC"), parse_zone("local")]
        return list({str(zone): zone for zone in zones}.values())

    @property
    def protected(self) -> list[str]:
        """Names for the inputs, which hold even when descriptor 0 has become the terminal."""
        return [
            f"/dev/fd/{file.pipe.file.fileno()}" if file.pipe else file.name
            for file in self.engine.source.inputs
        ]

    def warnings(self) -> list[str]:
        loading, count = self.loader.loading, len(self.everything)
        cause = loading.error or ("reading was stopped" if loading.is_cancelled else None)
        partial = (
            [f"Only the first {count:,} messages are here: {cause}"] if cause and loading.is_done else []
        )
        return partial + self.engine.warnings_of(self.loader.reading).lines()

    # Messages.

    def block(self, ids: Ints) -> Block:
        return Block(self._context, self.loader.spill.take(ids))

    @cached_property
    def captions(self) -> Captions:
        return Captions(self.engine.decoders)

    def extract(self, ids: Ints, task: Task[T]) -> Extract:
        """For use within a task."""
        engine = engine_for_task(self.engine, task)
        context, spill = self._new_context(engine.decoders), self.loader.spill

        def blocks() -> Iterator[Block]:
            for start in range(0, len(ids), BLOCK_SIZE):
                task.step(start / len(ids))
                yield Block(context, spill.take(ids[start : start + BLOCK_SIZE]))

        return Extract(engine, blocks(), Block(context, spill.take(ids[:0])))

    def _new_context(self, decoders: Decoders) -> BlockContext:
        def sessions() -> Ints:
            raise UsageError("the viewer has no column for session.id")

        def order_column(key: str, messages: Ints) -> NoReturn:
            raise UsageError(f"the viewer has no column for {key}")

        return BlockContext(decoders, self.loader.reading, self._annotate, sessions, order_column)

    @cached_property
    def _checker(self) -> RuleChecker:
        return RuleChecker(self.engine.decoder, self.engine.decoders.rules)

    def _annotate(self, batch: Batch) -> list[Context]:
        messages = batch.messages[:, MessageCol.ID]
        analysed = self.analysed
        with self._checking:
            if analysed and messages.max() < analysed.index.count:
                return analysed.annotator.contexts(batch, messages)
            rules = [self._checker.by_kind.get(kind, ()) for kind in kinds(batch).tolist()]
            broken = broken_rules(self._checker, batch)
        engine = self.engine
        return [
            Context(engine.venue, *own, engine.instruments, ["not analysed yet"])
            for own in zip(rules, broken, strict=True)
        ]

    # Places.

    def time(self, given: int | str, zone: tzinfo | None = None) -> int:
        if isinstance(given, int):
            return given
        return parse_time(given, zone or self.engine.zone, lambda: max(0, self.loader.reading.first_time))

    def first_from_time(self, time: int) -> int | None:
        return self._place(self.loader.spill.first_from_time(time))

    def first_from_packet(self, file: str, number: int) -> int | None:
        return self._place(self.loader.spill.first_from_packet(self.engine.files.index(file), number))

    def _place(self, message: int | None) -> int | None:
        return None if message is None else self.loader.places.of_one(message)

    def messages_of(self, table: Table, row: int) -> Ints:
        """Return the messages that a row of a table comes from."""
        return self.loader.places.of(np.array(table.message_indexes(row), np.int64))

    def rate(self, slices: int) -> Rate | None:
        first, last = self.loader.reading.first_time, self.loader.extent.last_time
        if NO_TIME in (first, last) or slices < 1:
            return None
        edges = [first + (last + 1 - first) * place // slices for place in range(slices + 1)]
        starts = self.analysed.incident_starts if self.analysed else np.zeros(0, np.int64)
        incidents = np.diff(starts.searchsorted(edges)).tolist()
        return Rate(edges, self.loader.rate(np.array(edges)).tolist(), incidents)

    # Filters.

    def complete(self, text: str) -> completion.Completion:
        return completion.complete(self._catalog, text)

    def column_name(self, node: Node) -> str | None:
        return completion.column_name(self._catalog, node)

    def node_filter(self, node: Node) -> str | None:
        return completion.node_filter(self._catalog, node)

    def named_order(self, text: str) -> Selection | None:
        """Return the selection that a word stands for, if it is no filter and so must be an ID."""
        name = completion.bare_id(text)
        try:
            self.check(Selection(filter=text))
        except UsageError:
            return None if name is None else Selection(name, name)
        return None

    def check(self, selection: Selection) -> None:
        """Raise the selection's mistake, if it has one."""
        self._matcher(selection)

    def _matcher(self, selection: Selection) -> Matcher:
        return Matcher(selection, self.engine.decoder, self.time)

    # Questions.

    def select(self, selection: Selection) -> Listing:
        return self._listing(lambda listing, task: self._select(selection, listing, task))

    def follow(self, message: int) -> Listing:
        """List the lives of the orders that a message is part of."""
        return self._following(
            lambda analysed: following.named_by(analysed, self.loader.spill, message), message + 1
        )

    def follow_row(self, orders: Table, row: int) -> Listing:
        """List the life of one order. An OrderID can be used again, so it is known by its messages too."""
        messages = cache(lambda: self.messages_of(orders, row))
        return self._following(
            lambda analysed: following.having(
                analysed, messages(), orders.column("order_id", row, row + 1)[0]
            ),
            0,
        )

    def _following(self, choose: Callable[[FlaggedCapture], Mask], size: int) -> Listing:
        def fill(listing: Listing, task: Task[None]) -> None:
            for analysed in self._analyses(task, size):
                ids, listing.story = self._followed(analysed, choose(analysed))
                listing.replace(ids)

        return self._listing(fill)

    def behind(self, table: Table, row: int) -> Listing:
        """List the messages that a row of a table comes from."""
        return self._listing(lambda listing, _: listing.replace(self.messages_of(table, row)))

    def ask(self, question: Callable[[FlaggedCapture, Task[T]], T], within: Listing | None = None) -> Task[T]:
        """Ask once the analysis is ready, and a listing that the question needs is too."""

        def work(task: Task[T]) -> T:
            task.wait_until(lambda: self.analysed and (within is None or self.is_settled(within)))
            if within is not None and within.task and within.task.error:
                raise within.task.error
            assert self.analysed is not None
            return question(self.analysed, task)

        return self.pool.start(work)

    def is_settled(self, listing: Listing) -> bool:
        """Tell whether a listing is complete, or has all that a pipe has brought so far."""
        task = listing.task
        return (
            task is None or task.is_done or (self.loader.is_live and task.is_waiting and bool(self.analysed))
        )

    def _listing(self, fill: Callable[[Listing, Task[None]], None]) -> Listing:
        def work(task: Task[None]) -> None:
            try:
                fill(listing, task)
            except Error:
                listing.replace(listing.ids(0, 0))  # What was found so far would pass for the whole answer.
                raise

        listing = Listing()
        listing.task = self.pool.start(work)
        return listing

    def _analyses(self, task: Task[None], size: int = 0) -> Iterator[FlaggedCapture]:
        """Yield the analysis when it is ready, and each later one of a pipe."""
        seen, analysing = -1, self.loader.analysing
        while True:
            task.wait_until(lambda: analysing.is_done or (self.analysed and self.analysed.size > seen))  # noqa: B023
            is_last, analysed = analysing.is_done, self.analysed
            if analysed and analysed.size > seen:
                seen = analysed.size
                if seen >= size:
                    yield analysed
            if is_last:
                return

    def _followed(
        self, analysed: FlaggedCapture, is_chosen: Mask, asked: Sequence[int] = ()
    ) -> tuple[Ints, Story]:
        return following.from_analysis(self.engine, self.loader.spill, analysed, is_chosen, asked)

    def _select(self, selection: Selection, listing: Listing, task: Task[None]) -> None:
        loader, envelope = self.loader, self._context.envelope
        task.wait_until(lambda: len(loader.spill) or loader.loading.is_done)  # A time of day needs the date.
        matcher = self._matcher(selection)

        def matching(batch: Batch) -> Ints:
            return loader.places.of(batch.messages[:, MessageCol.ID][matcher.matches(batch, envelope)])

        def show(ids: Ints, story: Story) -> None:
            listing.story = story
            listing.replace(matching(loader.spill.take(ids)) if matcher and len(ids) else ids)

        needs_analysis = matcher.filter is not None and matcher.filter.needs_analysis
        if selection.names_orders and not (needs_analysis or self.analysed or loader.is_live):
            spilled = StoredMessages(
                loader.reading, lambda: loader.follow(task, is_fleeting=False), self.engine.source
            )
            show(*following.by_look_up(self.engine.with_source(spilled), selection, loader.places))
        elif selection.names_orders or needs_analysis:
            for analysed in self._analyses(task):
                matcher.analysed = analysed.filter_columns
                if selection.names_orders:
                    asked = order_keys(order_texts(selection))
                    show(*self._followed(analysed, analysed.named_orders(selection), asked))
                    continue
                found = [listing.ids(0, 0)]  # A later analysis may judge old messages differently.
                for batch in loader.spill.batches(0, analysed.size, is_fleeting=True):
                    task.step(loader.places.of_one(batch.messages[0, MessageCol.ID]) / analysed.size)
                    found.append(matching(batch))
                listing.replace(np.concatenate(found))
        else:
            batches = loader.follow(task, is_fleeting=True)
            for batch in matcher.pooled(batches) if loader.loading.is_done else batches:
                listing.extend(matching(batch))
