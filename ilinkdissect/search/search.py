"""A selection over an archive of many captures, which workers read side by side."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from ilinkdissect.analysis.findings.capture import damage_summary
from ilinkdissect.analysis.lookup.prefilter import OrderPrefilter
from ilinkdissect.analysis.lookup.window import Lookup, order_keys, sift_window
from ilinkdissect.api.capture import Capture
from ilinkdissect.api.messages import Block
from ilinkdissect.decode.values import text_key
from ilinkdissect.engine.engine import Engine, order_texts
from ilinkdissect.engine.matching import Matcher
from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.model.selection import Selection
from ilinkdissect.query.names import canonical
from ilinkdissect.query.times import parse_zone
from ilinkdissect.search.digest import Question
from ilinkdissect.search.files import File, list_files
from ilinkdissect.search.outline import Outline
from ilinkdissect.search.shortlist import ShortlistReading
from ilinkdissect.search.survey import Survey
from ilinkdissect.search.task import teach
from ilinkdissect.search.workers import Workers, local_workers, usable_cores
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.columns import LATEST, NO_TIME, PacketCol

# What no worker can know from one file.
REFUSED = {
    "session.id": "sessions are numbered from the first file on; use ip.addr and tcp.port",
    "tcp.stream": "connections are numbered from the first file on; use ip.addr and tcp.port",
    "finding": "a finding depends on all that came before it; run `ilinkdissect findings` instead",
}


def _refuse_history(names: Iterable[str]) -> None:
    for name in sorted(map(canonical, names)):
        if name in REFUSED:
            raise UsageError(f"search reads each file on its own, so it can't use {name}: {REFUSED[name]}")


class ShortlistEngine(Engine):
    """Answers from the shortlisted files, and from the outline of the others."""

    reads_everything = False
    outline: Outline
    shortlist: set[int]
    prefilter: OrderPrefilter | None = (
        None  # With the IDs that the workers learnt, a look-up needs only one reading.
    )
    found: Lookup | None = None

    def new_reading(self) -> ShortlistReading:
        reading = ShortlistReading(
            self.inputs, self.decoder.catalog, self.hardware_time, self.outline, self.shortlist
        )
        reading.has_digests, reading.mask = False, self.decoder.blank_strays
        return reading

    def read(self, is_live: bool = False) -> tuple[Reading, Iterable[Batch]]:
        reading = self.reading = self.new_reading()
        reading.has_digests = True
        batches = reading.batches(self.progress)
        return reading, [sift_window(self.prefilter, batches)[0]] if self.prefilter else batches

    def look_up(self, selection: Selection, until: int | None = None) -> Lookup:
        return self.found or super().look_up(selection, until)


class Search:
    """One selection, over files, directories or globs. `options` are those of `Capture`.

    Mistakes are raised at once. `run` does the reading, and `blocks` then gives the answer.
    """

    def __init__(self, paths: Sequence[str], selection: Selection, **options: Any) -> None:
        self.selection = selection
        log_time, zone = options.get("log_time", False), parse_zone(options.get("tz", "UTC"))
        self._files, self.names, self.problems = list_files(
            paths, log_time, zone, options.get("hardware_time", False)
        )
        self._require_some(self._files)
        self.capture = Capture(*(file.name for file in self._files), **options)
        plain = self.capture._engine
        if len(plain.inputs) != len(self._files):
            raise InputError(f"{paths[0]}: files were replaced while they were being listed")
        for file, opened in zip(self._files, plain.inputs, strict=True):
            opened.end = file.size
        self._engine = self.capture._engine = ShortlistEngine(
            plain.inputs, plain.toolkit, plain.options.venue, plain.zone, plain.hardware_time, plain.progress
        )
        self._engine.start = min((file.start for file in self._files if file.start != NO_TIME), default=0)
        self._question = self._ask(options.get("schema"))
        self._notes = list(self.capture._notes)
        self.hits: set[str] = set()  # the files in which `blocks` has found something

    def _require_some(self, readable: Sequence[object]) -> None:
        if not readable:
            name, why = next(iter(self.problems.items()), (self.names[0], "it holds no packets"))
            others = f"; nor can any of the other {len(self.names) - 1:,} be searched" * (len(self.names) > 1)
            raise InputError(f"{name}: {why}{others}")

    def _ask(self, schema: str | None) -> Question:
        selection, engine = self.selection, self._engine
        times: dict[
            int | str, int
        ] = {}  # Read here, since a worker knows neither the first day nor our zone.
        matcher = Matcher(
            selection, engine.decoder, lambda given: times.setdefault(given, engine.time(given))
        )
        _refuse_history(matcher.filter.keys if matcher.filter else ())
        return Question(
            order_keys(order_texts(selection)),
            [text_key(clordid) for clordid in selection.clordids],
            None if selection.names_orders else partial(Matcher, selection, read_time=times.__getitem__),
            schema and os.path.abspath(schema),  # noqa: PTH100
            engine.decoder.masks,
            engine.hardware_time,
        )

    def check_columns(self, names: Sequence[str]) -> None:
        """Raise now, rather than after all the reading, if a column can't be given."""
        _refuse_history(names)
        if names:
            self._engine.toolkit.columns(tuple(names))

    def run(
        self,
        scheduler: str | None = None,
        jobs: int | None = None,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> None:
        """Use the Dask cluster at `scheduler`, or else `jobs` processes here. `progress` is told of bytes."""
        engine = self._engine
        with _workers(scheduler, jobs, self._files) as workers:
            survey = Survey(self._files, self._question, engine.decoder, workers, progress)
            survey.run()
            engine.outline = Outline(survey)
            matched = set[int]().union(*(digest.matched for digest in survey.digests.values()))
            engine.shortlist = engine.outline.with_seams(matched)
            if self.selection.names_orders:
                self._follow_orders(survey)
        self.problems |= {self._files[index].name: why for index, why in sorted(survey.failures.items())}
        self._require_some(list(survey.digests))
        self._notes += survey.warnings()
        if not len(engine.outline.messages):
            self._notes.append("no file holds any iLink or FIX message")
        if damage := damage_summary(
            notice for notice in survey.damage() if notice.code != "capture-truncated"
        ):
            self._notes.append(f"the captures are damaged ({damage}), so this may be partial")

    def _follow_orders(self, survey: Survey) -> None:
        """Look the orders up in the outline, then in the files that it points to, until those hold it all."""
        engine = self._engine
        engine.prefilter = survey.question.prefilter(engine.decoder)
        while True:
            teach(engine.prefilter, survey.clues)
            found = engine.look_up(self.selection)
            chosen = found.batch.view(found.rows())
            began = (
                NO_TIME
                if found.lacks_beginning
                else int(chosen.of_packets(PacketCol.TIME).min(initial=LATEST))
            )
            if survey.go_back(began):
                engine.outline = Outline(survey)
                continue
            outline = engine.outline
            needed = outline.with_seams(outline.holders(chosen) | outline.alongside(chosen))
            if needed <= engine.shortlist:
                engine.found = found
                return
            engine.shortlist |= needed

    def blocks(self, trees: bool = False) -> Iterator[Block]:
        for block in self.capture.blocks(self.selection, trees=trees):
            self.hits.update(
                self._files[index].name for index in set(block._batch.of_packets(PacketCol.FILE).tolist())
            )
            yield block

    def warnings(self) -> list[str]:
        """Return what must be known before the answer is trusted, apart from `problems`."""
        return [*self._notes, *filter(None, [self._engine.caveat])]


def _workers(scheduler: str | None, jobs: int | None, files: list[File]) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return local_workers(min(jobs or usable_cores(), len(files)))
    from ilinkdissect.search.cluster import cluster_workers  # Dask is an extra, and slow to import.

    return cluster_workers(scheduler)
