"""A worker's job: read a file, and boil it down to a summary."""

import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import cast

import numpy as np

from ilinkdissect.analysis.lookup.prefilter import OrderPrefilter
from ilinkdissect.analysis.lookup.window import sift_window
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import Envelope
from ilinkdissect.engine.decoders import load_decoder
from ilinkdissect.engine.matching import Matcher
from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.model.version import __version__
from ilinkdissect.search.coverage import in_holes
from ilinkdissect.search.files import cause
from ilinkdissect.search.index.entry import pack_entry
from ilinkdissect.search.index.scan import KeyLister, without_secrets
from ilinkdissect.search.part import read_part
from ilinkdissect.search.registry import CoverageRegistry
from ilinkdissect.search.summary import FileSummary, FileTask, Outcome
from ilinkdissect.store.batch import Batch, concatenate, without_market
from ilinkdissect.store.reading import MarketUse, Reading
from ilinkdissect.wire.columns import Direction, MessageCol, PacketCol
from ilinkdissect.wire.notices import Notice, Notices
from ilinkdissect.wire.protocols import is_ilink3
from ilinkdissect.wire.stream_numbers import stream_of

ENTRY_PER_THOUSAND = 19  # bytes of the capture
# These are the storage's faults and not the file's, so no entry may remember them.
PASSING_FAULTS = ("it could not be read", "it has shrunk")


@lru_cache(64)
def _decoder(schema: str | None, masks: bool, has_market: bool, thread: int) -> Decoder:
    return load_decoder(schema, not masks, has_market)


def run_task(task: FileTask, is_cancelled: Callable[[], bool] = bool) -> Outcome:
    question = task.question
    if question.version != __version__:
        raise UsageError(f"a worker has ilinkdissect {__version__}, but this is {question.version}")
    # A worker outlives a search, and a schema file can change between two.
    load = _decoder.__wrapped__ if question.schema else _decoder
    decoder = load(question.schema, question.masks, question.has_market, threading.get_ident())
    return run_with(decoder, task, is_cancelled)


def run_with(decoder: Decoder, task: FileTask, is_cancelled: Callable[[], bool] = bool) -> Outcome:
    try:
        return _index(task, decoder, is_cancelled) if task.label else _summarise(task, decoder, is_cancelled)
    except InputError as error:
        return cause(error, *(file.path for file in task.files.values()))


def _index(task: FileTask, decoder: Decoder, is_cancelled: Callable[[], bool]) -> bytes | str:
    assert task.label and decoder.masks
    files, lister = list(task.files.values()), KeyLister(decoder)
    summary = _summarise(task._replace(files=dict(enumerate(files))), decoder, is_cancelled, lister)
    for notice in summary.notices:
        if notice.code == "capture-truncated" and any(words in notice.detail for words in PASSING_FAULTS):
            return notice.detail
    summary.messages = without_secrets(summary.messages, decoder)
    room = sum(file.size for file in files) * ENTRY_PER_THOUSAND // 1000
    return pack_entry(task.label, files[0].start, summary, lister.hashes(), lister.order_ids, room)


def _summarise(
    task: FileTask, decoder: Decoder, is_cancelled: Callable[[], bool], lister: KeyLister | None = None
) -> FileSummary:
    question, catalog = task.question, decoder.catalog
    inputs = [file.input() for file in task.files.values()]
    registry = CoverageRegistry(catalog.templates, Notices())
    reading = Reading(
        inputs,
        catalog.templates,
        catalog.data_tags,
        question.hardware_time,
        mask=lister.mask if lister else decoder.blank_strays,
        registry=registry,
    )
    reading.read_market(catalog.market, MarketUse.MESSAGES if question.make_matcher else MarketUse.GAPS)

    def batches() -> Iterator[Batch]:
        for batch in read_part(reading, list(task.files), task.until):
            if is_cancelled():
                raise InterruptedError
            if len(batch):
                registry.follow(without_market(batch))
                if len(wanted := in_holes(without_market(batch), task.holes) if task.holes else batch):
                    yield wanted

    prefilter, matched, learnt_late = question.prefilter(decoder), set[int](), False
    if lister:
        messages, is_candidate, _ = sift_window(lister.prefilter, lister.watch(batches()))
    elif question.make_matcher:
        names = cast("list[str]", {index: file.name for index, file in task.files.items()})
        envelope = Envelope(catalog, names, reading.connections, reading.flows)
        messages = _sample(prefilter, _watch(batches(), question.make_matcher(decoder), envelope, matched))
        is_candidate = np.zeros(len(messages), np.bool_)
    else:
        teach(prefilter, task.clues)
        messages, is_candidate, learnt_late = sift_window(prefilter, batches())
    connections = [*registry.connections, *registry.strangers]
    tracks = {}
    for index, connection in enumerate(connections):
        if connection.is_tcp:
            for side, track in enumerate(registry.tracks[connection]):
                tracks[stream_of(index, side)] = track
    span = reading.first_time, reading.last_time
    notices = _folded(reading.notices.all)
    warnings = [*reading.warnings(), *(warning for file in inputs for warning in file.log_warnings)]
    return FileSummary(
        span,
        messages,
        is_candidate,
        learnt_late,
        matched,
        connections,
        tracks,
        notices,
        warnings,
        bool(reading.flows),
    )


def teach(prefilter: OrderPrefilter, clues: Batch) -> bool:
    """Return whether the prefilter learnt anything from the messages."""
    known = prefilter.known()
    if len(clues):
        prefilter.sift(clues, np.zeros(len(clues), np.int64))
    return prefilter.known() > known


def _watch(
    batches: Iterable[Batch], matcher: Matcher, envelope: Envelope, matched: set[int]
) -> Iterator[Batch]:
    for batch in batches:
        if len(matched) < len(envelope.files):
            files = batch.of_packets(PacketCol.FILE)[_may_match(batch, matcher, envelope)]
            matched.update(np.unique(files).tolist())
        if len(own := without_market(batch)):  # A summary needs no market data to stand in for its file.
            yield own


def _may_match(batch: Batch, matcher: Matcher, envelope: Envelope) -> Mask:
    """A heartbeat's direction may be known only from another file."""
    found = matcher.matches(batch, envelope)
    rows = np.flatnonzero(batch.messages[:, MessageCol.DIRECTION] == Direction.UNKNOWN)
    rows = rows[is_ilink3(batch.messages[rows, MessageCol.PROTOCOL])]
    if not len(rows):
        return found
    for direction in (Direction.TO_CME, Direction.FROM_CME):
        guess = replace(batch, messages=batch.messages[rows])
        guess.messages[:, MessageCol.DIRECTION] = direction
        found[rows] |= matcher.matches(guess, envelope)
    return found


def _sample(prefilter: OrderPrefilter, batches: Iterable[Batch]) -> Batch:
    prefilter.begin()
    return concatenate(
        [batch.take(rows) for batch in batches if len(rows := np.flatnonzero(prefilter.sample(batch)))]
    )


def _folded(notices: list[Notice]) -> list[Notice]:
    """Keep one of each code, with the count of all."""
    found: dict[str, Notice] = {}
    for notice in notices:
        old = found.get(notice.code, notice._replace(stream=-1, size=0, repeats=0))
        found[notice.code] = old._replace(size=old.size + notice.size, repeats=old.repeats + notice.repeats)
    return list(found.values())
