"""Blocks as Arrow tables of one schema. They wait in a temporary file until that schema is known."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO, Any

import numpy as np

from ilinkdissect.api.messages import Block
from ilinkdissect.api.toolkit import Origin
from ilinkdissect.model.arrow import pa
from ilinkdissect.model.errors import OutputError
from ilinkdissect.records.arrow import ArrowConverter
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.gather import gather
from ilinkdissect.wire import layout as w

MAX_ROWS = 1 << 16  # in one table
MAX_BYTES = 32 << 20  # of the messages in one table, and of those that wait in memory


def to_arrow(blocks: Iterable[Block], empty: Block, columns: Sequence[str]) -> Any:
    return pa.concat_tables(arrow_tables(blocks, empty, columns))


def arrow_tables(blocks: Iterable[Block], empty: Block, columns: Sequence[str]) -> Iterator[Any]:
    """Yield at least one table. `empty` is a block without messages."""
    toolkit = empty._origin.toolkit
    converter = ArrowConverter(toolkit.decoder, toolkit.columns(tuple(columns)) if columns else None)
    origins: list[Origin] = []
    with SpooledTemporaryFile(MAX_BYTES) as spool:
        for block in blocks:
            converter.survey(block._batch)
            _spool(block._batch, spool)
            origins.append(block._origin)
        if not origins:
            _spool(empty._batch, spool)
            origins.append(empty._origin)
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


def _spool(batch: Batch, spool: IO[bytes]) -> None:
    """Keep the messages' own bytes, and the stamps of their packets."""
    messages, lengths = batch.messages.copy(), batch.messages[:, w.M_LENGTH]
    data = gather(batch.data, messages[:, w.M_START], lengths)
    packets = batch.packets[messages[:, w.M_PACKET]]
    messages[:, w.M_START], messages[:, w.M_PACKET] = np.cumsum(lengths) - lengths, np.arange(len(batch))
    try:
        pickle.dump(Batch(data, packets, messages), spool, pickle.HIGHEST_PROTOCOL)
    except OSError as error:
        raise OutputError(
            f"{gettempdir()}: a temporary file can't be written ({error.strerror}); set TMPDIR to move it"
        ) from None
