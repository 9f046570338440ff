"""Blocks as Arrow tables of one schema. They wait in a temporary file until that schema is known."""

import pickle
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO, Any, Protocol

import numpy as np

from ilinkdissect.decode.envelope import Coded, Envelope
from ilinkdissect.engine.decoders import Decoders
from ilinkdissect.model.arrow import pa
from ilinkdissect.model.errors import OutputError
from ilinkdissect.results.arrow import ArrowConverter
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.gather import gather
from ilinkdissect.wire.columns import MessageCol

MAX_ROWS = 1 << 16  # in one table
WAITING_WRITES = 8
MAX_BYTES = 32 << 20  # of the messages in one table, and of those that wait in memory


class SharedContext(Protocol):
    """What is needed here of a `blocks.BlockContext`."""

    decoders: Decoders
    envelope: Envelope

    def analysed_column(self, batch: Batch, key: str) -> Coded: ...


class Convertible(Protocol):
    """What is needed here of a `blocks.Block`, which itself calls this module."""

    @property
    def batch(self) -> Batch: ...

    @property
    def context(self) -> SharedContext: ...


def to_arrow(blocks: Iterable[Convertible], empty: Convertible, columns: Sequence[str]) -> Any:
    return pa.concat_tables(arrow_tables(blocks, empty, columns))


def arrow_tables(blocks: Iterable[Convertible], empty: Convertible, columns: Sequence[str]) -> Iterator[Any]:
    """Yield at least one table. `empty` is a block without messages."""
    decoders = empty.context.decoders
    converter = ArrowConverter(decoders.decoder, decoders.columns(tuple(columns)) if columns else None)
    contexts: list[SharedContext] = []
    with SpooledTemporaryFile(MAX_BYTES) as spool, ThreadPoolExecutor(1) as thread:
        writes: deque[Future[None]] = deque()
        rest = iter(blocks)
        for block in chain([next(rest, empty)], rest):
            batch = _compact(block.batch)
            converter.survey(batch)
            contexts.append(block.context)
            writes.append(thread.submit(_spool, batch, spool))
            if len(writes) > WAITING_WRITES:
                writes.popleft().result()
        for write in writes:
            write.result()
        converter.settle()
        spool.seek(0)
        size = 0
        for context in contexts:
            if converter.count >= MAX_ROWS or size >= MAX_BYTES:
                yield converter.take()
                size = 0
            batch = pickle.load(spool)
            converter.add(batch, context.envelope, context.analysed_column)
            size += len(batch.data)
        yield converter.take()


def _compact(batch: Batch) -> Batch:
    """Keep the messages' own bytes, and the stamps of their packets."""
    messages, lengths = batch.messages.copy(), batch.messages[:, MessageCol.LENGTH]
    data = gather(batch.data, messages[:, MessageCol.START], lengths)
    packets = batch.packets.take(messages[:, MessageCol.PACKET], axis=0)
    messages[:, MessageCol.START] = np.cumsum(lengths) - lengths
    messages[:, MessageCol.PACKET] = np.arange(len(batch))
    return Batch(data, packets, messages)


def _spool(batch: Batch, spool: IO[bytes]) -> None:
    try:
        pickle.dump(batch, spool, pickle.HIGHEST_PROTOCOL)
    except OSError as error:
        raise OutputError(
            f"{gettempdir()}: a temporary file can't be written ({error.strerror}); set TMPDIR to move it"
        ) from None
