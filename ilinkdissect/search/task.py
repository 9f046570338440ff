"""A worker's job: read a file, and boil it down to a digest."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import lru_cache
from typing import cast

import numpy as np

from ilinkdissect import __version__
from ilinkdissect.analysis.lookup.prefilter import OrderPrefilter
from ilinkdissect.analysis.lookup.window import sift_window
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.envelope import Envelope
from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.errors import InputError, UsageError
from ilinkdissect.schema import load_fix, load_templates
from ilinkdissect.search.digest import Digest, Matcher, Task
from ilinkdissect.search.files import cause
from ilinkdissect.search.part import read_part
from ilinkdissect.search.tracker import Tracker
from ilinkdissect.store.batch import Batch, concatenate
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.columns import Direction, MessageCol, PacketCol, ProtocolId
from ilinkdissect.wire.framing.fix_frames import FixRuler
from ilinkdissect.wire.framing.framer import Framer
from ilinkdissect.wire.framing.sbe_frames import Shapes
from ilinkdissect.wire.notices import Notice


@lru_cache(64)
def _decoder(schema: str | None, masks: bool, thread: int) -> Decoder:
    return Decoder(load_templates(schema), load_fix(), masks=masks)


def run_task(task: Task, is_cancelled: Callable[[], bool] = bool) -> Digest | str:
    """Return the digest, or why the files can't be read."""
    question = task.question
    if question.version != __version__:
        raise UsageError(f"a worker has ilinkdissect {__version__}, but this is {question.version}")
    # A worker outlives a search, and a schema file can change between two.
    load = _decoder.__wrapped__ if question.schema else _decoder
    decoder = load(question.schema, question.masks, threading.get_ident())
    try:
        return _digest(task, decoder, is_cancelled)
    except InputError as error:
        return cause(error, *(file.path for file in task.files.values()))


def _digest(task: Task, decoder: Decoder, is_cancelled: Callable[[], bool]) -> Digest:
    question, catalog = task.question, decoder.catalog
    inputs = [file.input() for file in task.files.values()]
    reading = Reading(inputs, catalog.templates, catalog.data_tags, question.hardware_time)
    reading.mask = decoder.blank_strays
    tracker = reading.registry = Tracker(catalog.templates, reading.notices)
    reading.connections = tracker.connections
    reading.framer = Framer(tracker, Shapes(catalog.templates), FixRuler(catalog.data_tags))

    def batches() -> Iterator[Batch]:
        for batch in read_part(reading, list(task.files), task.until):
            if is_cancelled():
                raise CancelledError
            if len(batch):
                tracker.follow(batch)
                yield batch

    prefilter, matched, learnt_late = question.prefilter(decoder), set[int](), False
    if question.make_matcher:
        names = cast("list[str]", {index: file.name for index, file in task.files.items()})
        envelope = Envelope(catalog, names, reading.connections)
        messages = _sample(prefilter, _watch(batches(), question.make_matcher(decoder), envelope, matched))
        is_candidate: Mask = np.zeros(len(messages), np.bool_)
    else:
        teach(prefilter, task.clues)
        messages, is_candidate, learnt_late = sift_window(prefilter, batches())
    connections = [*tracker.connections, *tracker.strangers]
    tracks = {
        2 * index + side: track
        for index, connection in enumerate(connections)
        for side, track in enumerate(tracker.tracks[connection] if connection.number >= 0 else ())
    }
    span = reading.first_time, reading.last_time
    notices = _folded(reading.notices.all)
    warnings = [*reading.warnings(), *(warning for file in inputs for warning in file.log_warnings)]
    return Digest(span, messages, is_candidate, learnt_late, matched, connections, tracks, notices, warnings)


def teach(prefilter: OrderPrefilter, clues: Batch) -> bool:
    """Return whether the sieve learnt anything from the messages."""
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
        yield batch


def _may_match(batch: Batch, matcher: Matcher, envelope: Envelope) -> Mask:
    """A heartbeat's direction may be known only from another file."""
    found = matcher.matches(batch, envelope)
    rows = np.flatnonzero(batch.messages[:, MessageCol.DIRECTION] == Direction.UNKNOWN)
    rows = rows[batch.messages[rows, MessageCol.PROTOCOL] == ProtocolId.ILINK3]
    for direction in (Direction.TO_CME, Direction.FROM_CME) if len(rows) else ():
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
