"""Tables and messages as Parquet."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import Any, BinaryIO

from ilinkdissect.api.arrow import arrow_tables
from ilinkdissect.api.messages import Block
from ilinkdissect.model.arrow import pa
from ilinkdissect.model.table import Table

BUFFER_SIZE = 8 << 20  # Each write to a Python file must wait for the interpreter's lock.


def write_table(table: Table, file: BinaryIO) -> None:
    _write(iter([table.to_arrow()]), file)


def write_messages(blocks: Iterable[Block], empty: Block, columns: Sequence[str], file: BinaryIO) -> int:
    """Return how many were written. `empty` is a block without messages."""
    return _write(arrow_tables(blocks, empty, columns), file)


def _write(tables: Iterator[Any], file: BinaryIO) -> int:
    """A second thread encodes each table while the next is made."""
    first = next(tables)
    count: int = len(first)
    sink = pa.BufferedOutputStream(pa.PythonFile(file, "w"), BUFFER_SIZE)
    writer = import_module("pyarrow.parquet").ParquetWriter(sink, first.schema, compression="zstd")
    with writer, ThreadPoolExecutor(1) as thread:
        writing = thread.submit(writer.write_table, first)
        del first
        for table in tables:
            writing.result()
            writing = thread.submit(writer.write_table, table)
            count += len(table)
        writing.result()
    sink.detach()
    return count
