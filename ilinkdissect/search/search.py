"""A selection over an archive of many captures, which workers read side by side."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from ilinkdissect.analysis.findings.capture import damage_summary
from ilinkdissect.analysis.lookup import window as lookup
from ilinkdissect.analysis.lookup.window import Lookup, order_keys
from ilinkdissect.decode.values import text_key
from ilinkdissect.engine.blocks import Block
from ilinkdissect.engine.engine import public_order_ids
from ilinkdissect.engine.matching import Matcher, order_texts
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.engine.sources import Files
from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.query.names import ORDER_KEYS, canonical
from ilinkdissect.query.times import parse_zone
from ilinkdissect.search.archive import ArchiveMap
from ilinkdissect.search.dispatch import Dispatcher
from ilinkdissect.search.files import list_files, require_some
from ilinkdissect.search.index.folder import ArchiveIndex
from ilinkdissect.search.placing import workers_for
from ilinkdissect.search.shortlist import Shortlist
from ilinkdissect.search.summary import SearchQuery
from ilinkdissect.search.task import teach
from ilinkdissect.wire.columns import LATEST, NO_TIME, PacketCol

# What no worker can know from one file.
REFUSED = {
    "session.id": "sessions are numbered from the first file on; use ip.addr and tcp.port",
    "tcp.stream": "connections are numbered from the first file on; use ip.addr and tcp.port",
    "finding": "a finding depends on all that came before it; run `ilinkdissect findings` instead",
    **dict.fromkeys(
        ORDER_KEYS, "an order's life may span files; give them to `ilinkdissect messages` instead"
    ),
}


def _refuse_history(names: Iterable[str]) -> None:
    for name in sorted(map(canonical, names)):
        if name in REFUSED:
            raise UsageError(f"search reads each file on its own, so it can't use {name}: {REFUSED[name]}")


class Search:
    """One selection, over files, directories or globs. `options` are those of `open_capture`.

    Mistakes are raised at once. `run` does the reading, and `blocks` then gives the answer.
    """

    def __init__(
        self, paths: Sequence[str], selection: Selection, index: ArchiveIndex | None = None, **options: Any
    ) -> None:
        self.selection = selection
        # An entry says nothing of market data, so a file may matter whatever its entry says.
        self._index = index = None if options.get("market") else index
        log_time, zone = options.get("log_time", False), parse_zone(options.get("tz", "UTC"))
        self._files, self.names, self.problems = list_files(
            paths, log_time, zone, options.get("hardware_time", False), index.start_of if index else None
        )
        require_some(self._files, self.names, self.problems)
        opened = open_capture(*(file.name for file in self._files), **options)
        inputs = opened.source.inputs
        if len(inputs) != len(self._files):
            raise InputError(f"{paths[0]}: files were replaced while they were being listed")
        for file, given in zip(self._files, inputs, strict=True):
            given.end = file.size
        start = min((file.start for file in self._files if file.start != NO_TIME), default=0)
        self._everything = Files(inputs, options.get("hardware_time", False), start)
        self.engine = opened.with_source(self._everything)  # After `run`, its source is the shortlist.
        self._question = self._ask(options.get("schema"))
        self._notes = list(opened.notes)
        self._found: Lookup | None = None
        self.hits: set[str] = set()  # the files in which `blocks` has found something

    def _ask(self, schema: str | None) -> SearchQuery:
        selection, engine = self.selection, self.engine
        # Times are read here, since a worker knows neither the first day nor our zone.
        times: dict[int | str, int] = {}
        matcher = Matcher(
            selection, engine.decoder, lambda given: times.setdefault(given, engine.time(given))
        )
        _refuse_history(matcher.filter.keys if matcher.filter else ())
        return SearchQuery(
            order_keys(order_texts(selection)),
            [text_key(clordid) for clordid in selection.clordids],
            None if selection.names_orders else partial(Matcher, selection, read_time=times.__getitem__),
            schema and os.path.abspath(schema),  # noqa: PTH100
            engine.decoder.masks,
            self._everything.hardware_time,
            engine.has_market,
            times=matcher.times,
            has_filter=bool(matcher.filter),
        )

    def check_columns(self, names: Sequence[str]) -> None:
        """Raise now, rather than after all the reading, if a column can't be given."""
        _refuse_history(names)
        if names:
            self.engine.decoders.columns(tuple(names))

    def run(
        self,
        scheduler: str | None = None,
        jobs: int | None = None,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> None:
        """Use the Dask cluster at `scheduler`, or else `jobs` processes here. `progress` is told of bytes."""
        with workers_for(scheduler, jobs, len(self._files)) as workers:
            dispatcher = Dispatcher(
                self._files, self._question, self.engine.decoder, workers, progress, self._index
            )
            dispatcher.run()
            archive = ArchiveMap(dispatcher)
            matched = set[int]().union(*(summary.matched for summary in dispatcher.summaries.values()))
            shortlist = Shortlist(self._everything, archive, archive.with_seams(matched))
            if self.selection.names_orders:
                shortlist, self._found = self._follow_orders(dispatcher, shortlist)
        self.engine = self.engine.with_source(shortlist)
        if self.engine.market:  # It would take too long to read the whole archive for them.
            self.engine.market.supply_definitions()
        self.problems |= {self._files[index].name: why for index, why in sorted(dispatcher.failures.items())}
        require_some(dispatcher.summaries, self.names, self.problems)
        self._notes += dispatcher.warnings()
        if self._index and self._index.trouble:
            self._notes.append(f"{self._index.trouble}, so files that it lacks were read in full")
        if not len(shortlist.archive.messages) and not _with_market(dispatcher):
            sought = "iLink, FIX or MDP 3.0" if self.engine.has_market else "iLink or FIX"
            self._notes.append(f"no file holds any {sought} message")
        if damage := damage_summary(
            notice for notice in dispatcher.damage() if notice.code != "capture-truncated"
        ):
            self._notes.append(f"the captures are damaged ({damage}), so this may be partial")
        if self._found and self._found.caveat:
            self._notes.append(self._found.caveat)

    def _follow_orders(self, dispatcher: Dispatcher, first: Shortlist) -> tuple[Shortlist, Lookup]:
        """Look the orders up in the summaries, then in the files that they point to, until those hold all."""
        archive, listed = first.archive, first.listed | _first_guess(dispatcher, first.archive)
        prefilter = dispatcher.question.prefilter(self.engine.decoder)
        has_asked_market = False
        while True:
            teach(prefilter, dispatcher.clues)
            shortlist = Shortlist(self._everything, archive, listed, prefilter)
            found = self.engine.with_source(shortlist).look_up(self.selection)
            chosen = found.batch.view(found.rows())
            began = NO_TIME
            if not found.lacks_beginning:
                began = int(chosen.of_packets(PacketCol.TIME).min(initial=LATEST))
            if dispatcher.go_back(began):
                archive = ArchiveMap(dispatcher)
                continue
            needed = archive.with_seams(archive.holders(chosen) | archive.alongside(chosen))
            if needed <= listed and self.engine.has_market and not has_asked_market:
                has_asked_market = True
                needed |= self._publishing(dispatcher, public_order_ids(found, self.selection))
            if needed <= listed:
                return shortlist, found
            listed |= needed

    def _publishing(self, dispatcher: Dispatcher, order_ids: list[int]) -> set[int]:
        """Return the files whose market data bears these OrderIDs, which only now are all known."""
        if not order_ids:
            return set()
        listed = ", ".join(str(order_id % 2**64) for order_id in order_ids)
        selection = Selection(filter=f"protocol == mdp3 && OrderID in {{{listed}}}")
        question = self._question._replace(make_matcher=partial(Matcher, selection, read_time=int))
        return dispatcher.matching(question, _with_market(dispatcher))

    def blocks(self, trees: bool = False) -> Iterator[Block]:
        for block in self.engine.messages(self.selection, has_trees=trees, found=self._found):
            files = set(block.batch.of_packets(PacketCol.FILE).tolist())
            self.hits.update(self._files[index].name for index in files)
            yield block

    def warnings(self) -> list[str]:
        """Return what must be known before the answer is trusted, apart from `problems`."""
        return list(self._notes)


def _first_guess(dispatcher: Dispatcher, archive: ArchiveMap) -> set[int]:
    """Return the files with candidates, if reading them takes less than finding out which are the order's."""
    files = {
        index
        for group, summary in dispatcher.summaries.items()
        if summary.is_candidate.any()
        for index in group
    }
    is_little = sum(dispatcher.files[index].size for index in files) <= lookup.WINDOW // 2
    return archive.with_seams(files) if files and is_little else set()


def _with_market(dispatcher: Dispatcher) -> list[int]:
    """Return the files in which market data was found."""
    return [
        group[0] for group, summary in dispatcher.summaries.items() if len(group) == 1 and summary.has_market
    ]
