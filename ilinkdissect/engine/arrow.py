"""Blocks as Arrow tables of one schema. They wait in a temporary file until that schema is known."""

import pickle
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO, Any

import numpy as np

from ilinkdissect.api.messages import Block
from ilinkdissect.engine.toolkit import Origin
from ilinkdissect.model.arrow import pa
from ilinkdissect.model.errors import OutputError
from ilinkdissect.results.arrow import ArrowConverter
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.gather import gather
from ilinkdissect.wire.columns import MessageCol

MAX_ROWS = 1 << 16  # in one table
WAITING_WRITES = 8
MAX_BYTES = 32 << 20  # of the messages in one table, and of those that wait in memory


def to_arrow(blocks: Iterable[Block], empty: Block, columns: Sequence[str]) -> Any:
    return pa.concat_tables(arrow_tables(blocks, empty, columns))


def arrow_tables(blocks: Iterable[Block], empty: Block, columns: Sequence[str]) -> Iterator[Any]:
    """Yield at least one table. `empty` is a block without messages."""
    toolkit = empty._origin.toolkit
    converter = ArrowConverter(toolkit.decoder, toolkit.columns(tuple(columns)) if columns else None)
    origins: list[Origin] = []
    with SpooledTemporaryFile(MAX_BYTES) as spool, ThreadPoolExecutor(1) as thread:
        writes: deque[Future[None]] = deque()
        rest = iter(blocks)
        for block in chain([next(rest, empty)], rest):
            batch = _compact(block._batch)
            converter.survey(batch)
            origins.append(block._origin)
            writes.append(thread.submit(_spool, pickle.dumps(batch, pickle.HIGHEST_PROTOCOL), spool))
            if len(writes) > WAITING_WRITES:
                writes.popleft().result()
        for write in writes:
            write.result()
        converter.settle()
        spool.seek(0)
        size = 0
        for origin in origins:
            if converter.count >= MAX_ROWS or size >= MAX_BYTES:
                yield converter.take()
                size = 0
            batch = pickle.load(spool)
            converter.add(batch, origin.envelope, origin.sessions)
            size += len(batch.data)
        yield converter.take()


def _compact(batch: Batch) -> Batch:
    """Keep the messages' own bytes, and the stamps of their packets."""
    messages, lengths = batch.messages.copy(), batch.messages[:, MessageCol.LENGTH]
    data = gather(batch.data, messages[:, MessageCol.START], lengths)
    packets = batch.packets[messages[:, MessageCol.PACKET]]
    messages[:, MessageCol.START], messages[:, MessageCol.PACKET] = (
        np.cumsum(lengths) - lengths,
        np.arange(len(batch)),
    )
    return Batch(data, packets, messages)


def _spool(pickled: bytes, spool: IO[bytes]) -> None:
    try:
        spool.write(pickled)
    except OSError as error:
        raise OutputError(
            f"{gettempdir()}: a temporary file can't be written ({error.strerror}); set TMPDIR to move it"
        ) from None
