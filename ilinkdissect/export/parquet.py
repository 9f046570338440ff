"""Tables and messages as Parquet."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from io import RawIOBase
from typing import Any, BinaryIO

from ilinkdissect.engine.arrow import arrow_tables
from ilinkdissect.engine.blocks import Block
from ilinkdissect.model.arrow import pa
from ilinkdissect.model.table import Table

# Times and IDs seldom repeat, and without dictionaries the file is both smaller and sooner written.
ENCODING = {"compression": "zstd", "use_dictionary": False, "write_batch_size": 1 << 14}
BUFFER_SIZE = 8 << 20  # Each write to a Python file must wait for the interpreter's lock.


def write_table(table: Table, file: BinaryIO) -> None:
    _write(iter([table.to_arrow()]), file)


def write_messages(blocks: Iterable[Block], empty: Block, columns: Sequence[str], file: BinaryIO) -> int:
    """Return how many were written. `empty` is a block without messages."""
    return _write(arrow_tables(blocks, empty, columns), file)


def _write(tables: Iterator[Any], file: BinaryIO) -> int:
    """A second thread encodes each table while the next is made."""
    table, count = next(tables), 0
    with (
        pa.BufferedOutputStream(pa.PythonFile(Borrowed(file), "w"), BUFFER_SIZE) as sink,
        import_module("pyarrow.parquet").ParquetWriter(sink, table.schema, **ENCODING) as writer,
        ThreadPoolExecutor(1) as thread,
    ):
        while table is not None:
            count += len(table)
            writing = thread.submit(writer.write_table, table)
            table = next(tables, None)
            writing.result()
    return count


class Borrowed(RawIOBase):
    """Arrow closes what it writes to, but the file is our caller's."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return self.file.write(data)
